"""Reads a long table of nothing but plain numbers quickly, for a folder of a thousand sweeps.

The reader of all tables sees both ends of the file, and decides what is header, delimiter and footer. The rows between
go to numpy in one piece. Anything unusual in either leaves the whole file to that reader, and to its messages.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from instrlab.core.errors import InputError
from instrlab.readers.delimited import MAX_CELLS, MAX_LINE_LENGTH
from instrlab.readers.numerals import decimal_marks
from instrlab.readers.tables import TextTable, parse_table

_AT_EACH_END = 8
_FIRST_ROWS = re.compile(rf"(?m)^(?:[ \t]*[-+.\d][-+.\deE,;\t ]*\n){{{_AT_EACH_END}}}")
_HEAD = 20_000
"""The characters within which the rows must begin."""


@dataclass(frozen=True)
class PlainTable(TextTable):
    """A table whose `lines` are only its first and last, and whose `values` hold every row."""

    values: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))


def plain_table(text: str, name: str) -> PlainTable | None:
    """The table in a text, if it is long and all of its cells are finite numbers with decimal points."""
    first_rows = _FIRST_ROWS.search(text, 0, _HEAD)
    if first_rows is None or len(text) > MAX_CELLS:
        return None
    head = text[: first_rows.end()]
    middle, *tail = text[len(head) :].rsplit("\n", _AT_EACH_END)
    rows, cut = middle.split("\n"), head.count("\n")
    if len(rows) < 10 * _AT_EACH_END or max(map(len, rows)) > MAX_LINE_LENGTH:
        return None
    if not middle.strip() or not middle.isascii() or middle.encode().translate(None, b"0123456789+-.eE,;\t \n"):
        return None
    try:
        ends = parse_table((head + "\n".join(tail)).encode(), name)
        outer = np.column_stack([ends.numbers(index) for index in range(ends.width)])
        inner = np.loadtxt(rows, delimiter=ends.delimiter.strip(" ") or None, ndmin=2)
    except (InputError, ValueError):
        return None
    numbers = [line.number for line in ends.lines]
    if cut not in numbers or cut + 1 not in numbers or inner.shape != (len(rows), ends.width):
        return None
    cells = [cell for line in ends.lines for cell in line.cells]
    if decimal_marks(cells) != {"."} or not np.isfinite(inner).all():
        return None
    before = numbers.index(cut) + 1
    values = np.concatenate([outer[:before], inner, outer[before:]])
    return PlainTable(name, ends.preamble, ends.titles, ends.lines, ends.delimiter, ends.footer, values)
