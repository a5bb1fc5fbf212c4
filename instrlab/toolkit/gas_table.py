"""A lab's own table of gas properties, which takes the place of the built-in data column by column."""

import dataclasses
import functools
import re

import numpy as np

from instrlab.analysis.thermometry.gas import PROPERTY_NAMES, Gas, GasProperty, tabulated
from instrlab.core.errors import InputError, suggestion
from instrlab.core.fields import File
from instrlab.readers.tables import TextTable, parse_table, split_title
from instrlab.readers.titles import folded

MAX_ROWS = 100_000
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?")
_KNOWN = ("T", *(prefix + name for name in PROPERTY_NAMES for prefix in ("", "U_")))


def with_gas_table(gas: Gas, file: File) -> Gas:
    r"""A gas with a laboratory's own properties. The manual's page on gas properties gives the table's format.

    Args:
        gas: The built-in data, such as `ARGON`.
        file: The table.

    Returns:
        A copy of `gas`, with each property replaced that the table has a column for.

    Raises:
        InputError: A column is unknown or lacks its uncertainty, or a value is impossible.

    Examples:
        >>> from instrlab.analysis.thermometry import ARGON
        >>> lines = ["T (K),B (cm^3/mol),u_B", "260,-24.6,0.1", "280,-19.5,0.1", "300,-15.1,0.1", "320,-11.4,0.1"]
        >>> gas = with_gas_table(ARGON, File("argon.csv", "\n".join(lines).encode()))
        >>> round(float(gas.curves["B"].value(300.0)) * 1e6, 1)
        -15.1
    """
    curves = _curves(file)
    return dataclasses.replace(gas, curves={**gas.curves, **curves}, caveat="" if "delta_a" in curves else gas.caveat)


@functools.lru_cache(maxsize=8)
def _curves(file: File) -> dict[str, GasProperty]:
    table = parse_table(file.content, file.name, ["T"])
    for index, (name, _) in enumerate(map(split_title, table.titles)):
        # A column of remarks does no harm. One of numbers may be a property, misspelt.
        if name and folded(name) not in map(folded, _KNOWN) and any(map(_NUMBER.fullmatch, table.texts(index))):
            raise InputError(f"{file.name}: unknown column `{name}`. {suggestion(name, _KNOWN)}")
    if len(table.lines) > MAX_ROWS:
        raise InputError(f"{file.name} has {len(table.lines)} rows, and the limit is {MAX_ROWS}. Thin it out.")
    if not any(map(table.has, PROPERTY_NAMES)):
        raise InputError(f"{file.name} has no property. Add any of the columns {', '.join(PROPERTY_NAMES)}.")
    return {name: _curve(table, name) for name in PROPERTY_NAMES if table.has(name) or table.has(f"U_{name}")}


def _curve(table: TextTable, name: str) -> GasProperty:
    unit, spread = PROPERTY_NAMES[name].unit, f"U_{name}"
    temperatures, values = table.numbers("T", "K"), table.numbers(name, unit, blanks=True)
    if not table.has(spread):
        raise InputError(f"{table.name}: `{name}` has no uncertainty. Add `U_{name}` (k = 2) or `u_{name}` (k = 1).")
    if table.unit(spread) is None and table.unit(name) is not None:
        titles = list(table.titles)
        titles[table.index(spread)] += f" ({table.unit(name)})"
        table = dataclasses.replace(table, titles=titles)
    u = table.numbers(spread, unit, blanks=True) / (2 if table.titles[table.index(spread)].startswith("U") else 1)
    rows = [row for row in np.argsort(temperatures, kind="stable").tolist() if not np.isnan(values[row])]
    for row, earlier in zip(rows, [None, *rows], strict=False):
        place = f"{table.name}, line {table.lines[row].number}"
        if not u[row] >= 0:
            raise InputError(f"{place}: `{name}` needs an uncertainty of zero or more. Fill it in.")
        if temperatures[row] <= 0 or (name in ("eta", "lambda") and values[row] <= 0):
            raise InputError(f"{place}: `T` and `{name}` must be above zero. Correct it.")
        if earlier is not None and temperatures[row] == temperatures[earlier]:
            raise InputError(f"{place}: {temperatures[row]:g} K is listed twice. Remove one row.")
    if len(rows) < 4:
        raise InputError(f"{table.name}: `{name}` has {len(rows)} values, and a cubic spline needs 4. Add rows.")
    return tabulated(temperatures[rows].tolist(), values[rows].tolist(), u[rows].tolist(), table.name)
