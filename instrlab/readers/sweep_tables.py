"""Sweeps in tables: a network analyser's CSV with its traces, or any columns of frequency and response."""

import dataclasses
import re

import numpy as np
from numpy.typing import NDArray

from instrlab.core.errors import InputError, suggestion
from instrlab.core.quantities import USUAL_UNITS
from instrlab.readers.plain_rows import PlainTable
from instrlab.readers.tables import Line, TextTable, parse_table
from instrlab.readers.traces import HERTZ, Trace, complex_from, is_missing

_PARTS = ("re", "im", "db", "mag", "deg", "rad")
_PAIRS = (("re", "im"), ("db", "deg"), ("db", "rad"), ("mag", "deg"), ("mag", "rad"))
_WORDS = {
    "re": r"re|real|res\d\d|x|inphase",
    "im": r"im|imag|imaginary|ims\d\d|y|quadrature",
    "db": r"db|dbs\d\d|logmag",
    "deg": r"deg|degrees?|°",
    "rad": r"rad|radians?",
}
_SIZE = r"mag|magnitude|amplitude|linmag|abs|r"
_LINEAR = r"lin|linear|linmag|v"
_POWER = r"(?i)(\^|\*\*) ?2|²|(?<![a-z])([munpµμ]?w|watts?|power|squared?|sq|psd)(?![a-z])"
_TEMPERATURE = r"(?i)(?<![a-z])(temp|(deg|degrees?|°)[ _]?([cfk]|celsius)(?![a-z]))"
_BLOCK = r"(?m)^[ \t\"]*BEGIN[ \t]+(\w+?)_DATA\b"


def blocks_of(text: str, name: str) -> list[tuple[str, TextTable]]:
    """The name and table of each channel, where an analyser has written several one after the other."""
    starts = list(re.finditer(_BLOCK, text)) if "BEGIN" in text else []
    if len(starts) < 2:
        return []
    blocks = []
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(text)], strict=True):
        # Empty lines keep the numbering for the messages.
        part = "\n" * text.count("\n", 0, start.start()) + text[start.start() : end]
        blocks.append((start[1], parse_table(part.encode(), name)))
    return blocks


def table_traces(table: TextTable, columns: str) -> list[Trace]:
    """The traces that a table's header states, or the one that `columns` describes."""
    titles = _titles(table)
    if not columns:
        traces = _stated_traces(table, titles) or _formatted_trace(table, titles)
        if not traces:
            raise InputError(
                f"{table.name} does not state its frequency unit and its response beyond doubt. {_ask(table)}"
            )
        return traces
    kinds = _given_kinds(table, columns)
    stated = [_kind(title) for title in titles]
    if any(re.match(_BLOCK, line) for line in table.preamble) and any(
        given in (*HERTZ, *_PARTS) and kind and given != kind for given, kind in zip(kinds, stated, strict=False)
    ):
        note = f"--columns {columns} was not used, because the analyser's own header says {', '.join(titles)}."
        return [trace._replace(note=note) for trace in table_traces(table, "")]
    trace = _trace(table, kinds, "")
    if trace is None:
        raise InputError(
            f"--columns {columns}: name one frequency unit, and re and im, or else dB or mag with deg, rad or no phase."
        )
    names = {_trace_name(title) for title, kind in zip(titles, kinds, strict=False) if kind in _PARTS}
    return [trace._replace(name=names.pop()) if len(names) == 1 else trace]


def _stated_traces(table: TextTable, titles: list[str]) -> list[Trace]:
    kinds = [_kind(title) or _linear_by_values(table, index, title) for index, title in enumerate(titles)]
    names = [_trace_name(title) for title in titles]
    if len(set(filter(None, names))) == 1:
        names = [max(names)] * len(names)
    traces = []
    for name in dict.fromkeys(name for name, kind in zip(names, kinds, strict=True) if kind in _PARTS):
        own = [kind if kind in HERTZ or other == name else "-" for kind, other in zip(kinds, names, strict=True)]
        # A column that is not understood may be the phase, which must not be passed over.
        alone = not any(set(pair) <= set(own) for pair in _PAIRS)
        trace = None if alone and "" in own else _trace(table, own, name)
        if trace:
            traces.append(trace)
    return traces


def _linear_by_values(table: TextTable, index: int, title: str) -> str:
    """A magnitude without a unit is linear if it lies between 0 and 2, where no level in dB stays."""
    words = re.findall(r"[a-z]+", title.lower())
    if not any(re.fullmatch(_SIZE, word) for word in words) or any(word.startswith(("db", "log")) for word in words):
        return ""
    if re.search(_POWER, title):
        return ""
    values = _numbers(table, index)
    return "" if ((values < 0) | (values > 2)).any() else "mag"


def _formatted_trace(table: TextTable, titles: list[str]) -> list[Trace]:
    """An ENA saves what its screen shows, in Hz. A scalar format fills the second column with zeros."""
    if [title.lower() for title in titles] != ["frequency", "formatted data", "formatted data"]:
        return []
    frequency, first, second = (_numbers(table, index) for index in range(3))
    if np.nan_to_num(second).any() or not np.nanmin(first) < -1 or np.nanmax(first) > 3:
        return []
    note = "The formatted data are taken for a magnitude in dB. If the analyser showed another format, give --columns."
    return [Trace("", frequency, complex_from(("db",), first), note)]


def _trace(table: TextTable, kinds: list[str], name: str) -> Trace | None:
    """The response in the columns of these kinds; None unless they make exactly one."""
    units = [kind for kind in kinds if kind in HERTZ]
    parts = [kind for kind in kinds if kind in _PARTS]
    pair: tuple[str, ...] = next((pair for pair in _PAIRS if set(pair) <= set(parts)), ())
    if not pair and parts in (["db"], ["mag"]):
        pair = (parts[0],)
    if len(units) != 1 or not pair or any(parts.count(kind) > 1 for kind in pair):
        return None
    frequency, *values = (_numbers(table, kinds.index(kind)) for kind in (units[0], *pair))
    if pair == ("re", "im"):
        real, imaginary = (table.unit(kinds.index(kind)) or "" for kind in pair)
        if real != imaginary and real in USUAL_UNITS and imaginary in USUAL_UNITS:
            raise InputError(
                f"{table.name} has its real part in {real} and its imaginary in {imaginary}. Use one unit."
            )
    if pair[0] == "mag" and (values[0] < 0).any():
        raise InputError(f"{table.name} has negative magnitudes, so they may be in dB. {_ask(table)}")
    return Trace(name, frequency * HERTZ[units[0]], complex_from(pair, *values))


def _numbers(table: TextTable, index: int) -> NDArray[np.float64]:
    """A column, with NaN where a point is missing."""
    if isinstance(table, PlainTable) and index < table.width:
        return table.values[:, index]
    try:
        return table.numbers(index, blanks=True)
    except InputError:
        lines = [
            Line(line.number, ["nan" if is_missing(cell) else cell for cell in line.cells]) for line in table.lines
        ]
        return dataclasses.replace(table, lines=lines).numbers(index, blanks=True)


def _given_kinds(table: TextTable, columns: str) -> list[str]:
    kinds = [kind.strip().lower() for kind in columns.split(",")]
    for kind in kinds:
        if kind not in (*HERTZ, *_PARTS, "-", "_", ""):
            raise InputError(f"--columns {columns}: `{kind}` is not known. {suggestion(kind, [*HERTZ, *_PARTS])}")
    if len(kinds) > table.width:
        raise InputError(f"--columns {columns} names {len(kinds)} columns, and {table.name} has {table.width}.")
    if "mHz" in columns:
        raise InputError(f"--columns {columns}: mHz is millihertz. Write MHz for megahertz.")
    return kinds


def _titles(table: TextTable) -> list[str]:
    """The header, or else the last comment above the data that has a word for each column."""
    comments = [line.lstrip(' \t"#%!/').strip() for line in table.preamble[::-1][:3]]
    headers = [
        [title for title in re.split(split, re.sub(r"\s+(?=[(\[])", "", line)) if title]
        for line in comments
        for split in (r'"?\s*[,;\t]\s*"?', r"\s+")
    ]
    for titles in (table.titles, *headers):
        if len(titles) == table.width and any(_kind(title).strip("-") for title in titles):
            return titles
    return table.titles


def _kind(title: str) -> str:
    """What a title says that its column holds: empty if it is not understood, and - if it is no part of a sweep."""
    if title.startswith("ang:"):
        # Rohde & Schwarz write the phase in degrees under this name.
        return "deg"
    words = re.findall(r"[a-z]+\d*|°", title.lower())
    found = [word for word in words if word in HERTZ and "mHz" not in title]
    found += [kind for kind, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    linear = any(re.fullmatch(_LINEAR, word) for word in words) or "(MAG)" in title
    if not found and linear and not re.search(_POWER, title) and any(re.fullmatch(_SIZE, word) for word in words):
        return "mag"
    if found in ([], ["deg"]) and re.search(_TEMPERATURE, title) and "phase" not in words:
        return "-"
    return found[0] if len(found) == 1 else ""


def _trace_name(title: str) -> str:
    """The S-parameter in a title such as `S21(DB)` or `re:Trc2_S21`, with the trace's number if it has one."""
    parameter = re.search(r"(?i)(?:(?<![a-z])|(?<=re|im|db))s\d\d(?!\d)", title)
    trace = re.search(r"(?i)(?<![a-z])(?:trace|trc|tr|mem) ?\d+", title)
    return " ".join(found[0].upper().replace(" ", "") for found in (trace, parameter) if found)


def _ask(table: TextTable) -> str:
    """The question about a table's columns, with its first rows and a guess."""
    rows = [table.titles, *(line.cells for line in table.lines[:3])]
    shown = "".join(f"\n    {'  '.join(row)[:110]}" for row in rows if row)
    guess = _guess(table)
    example = (
        f"By their values, try --columns={guess}, and check its units."
        if guess
        else "An example is --columns=Hz,dB,deg."
    )
    if any(re.search(_POWER, title) and "db" not in title.lower() for title in table.titles):
        example = "A power is not a magnitude: convert it to dB, and give --columns=Hz,dB or the like."
    return (
        f"It begins:{shown}\nSay what the columns are with --columns: a frequency unit, then re,im, or dB or mag with"
        f" deg, rad or no phase; - skips a column. {example}"
    )


def _guess(table: TextTable) -> str:
    """What the columns look like. It is only ever offered."""
    try:
        columns = [_numbers(table, index) for index in range(min(table.width, 5))]
    except InputError:
        return ""
    columns = [column[np.isfinite(column)] for column in columns]
    if len(columns) < 2 or min(map(len, columns)) < 2:
        return ""
    # A clock or a count may stand before the frequency, which is positive and moves in even steps.
    steps = np.abs(np.diff(columns[1]))
    even = columns[1].min() > 0 and np.mean(np.abs(steps - np.median(steps)) < 0.02 * np.median(steps)) > 0.8
    skipped = ["-"] if even and len(columns) > 2 else []
    frequency, first, *others = columns[len(skipped) :]
    named = set(re.findall(r"(?<![a-z])[kmgt]?hz(?![a-z])", " ".join([*table.titles, *table.preamble[-1:]]).lower()))
    unit = "GHz" if frequency.max() < 100 else "Hz"
    if len(named) == 1:
        unit = next(each for each in ("Hz", "kHz", "MHz", "GHz", "THz") if each.lower() in named)
    # Some analysers repeat the frequency before each trace.
    repeated = ["-"] if others and np.array_equal(others[0], frequency) else []
    others = others[len(repeated) :]
    size = "dB" if first.min() < -1.5 or (first.max() < 0 and others and np.abs(others[0]).max() > 1.5) else "mag"
    if not others or not others[0].any():
        return ",".join([*skipped, unit, "dB" if first.min() < 0 else "mag"])
    largest = float(np.abs(others[0]).max())
    if size == "mag" and (first.min() < 0 or largest < 2 * first.max()):
        return ",".join([*skipped, unit, "re", *repeated, "im"])
    return ",".join([*skipped, unit, size, *repeated, "deg" if largest > 6.3 else "rad"])
