"""A calorimeter's temperature curve, as a logger or a person saves it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab.core.errors import InputError
from instrlab.readers.tables import TextTable, read_table, split_title

MAX_READINGS = 200_000
_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?")
_STAMP = re.compile(r"(?:\d+[-/.]\w+[-/.]\d+[ T]+)?(\d\d?)(:\d\d:\d\d(?:[.,]\d+)?)(?: ?([AP])M|Z)?", re.IGNORECASE)
_DEGREES = re.compile(r"(.*?)(?:[ _,]*(?:°|deg(?:rees?)?)[ _.]?|[ _,]+)(C|F)(?:elsius|ahrenheit)?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"(.+?)[ _,]+(m?K|[muµ]?V|k?ohm)")
_FAHRENHEIT = re.compile(r"(?:°|deg(?:rees?)?)[ _.]?F\b|fahrenheit", re.IGNORECASE)
_TIME_TITLE = re.compile(r"t|.*\b(time|elapsed|sec(ond)?s?|min(ute)?s?)\b.*", re.IGNORECASE)
_TEMPERATURE_TITLE = re.compile(r"T|(?i:.*temp.*)")


class TemperatureCurve(NamedTuple):
    """Times in s, the readings, the unit of their differences, and what had to be assumed."""

    times: NDArray[np.float64]
    readings: NDArray[np.float64]
    unit: str
    notes: list[str]


def read_temperature_curve(path: Path, column: str = "") -> TemperatureCurve:
    """`column` is the title or the number, from 1, of the readings where the file has several that could be them."""
    table, notes = read_table(path), []
    if column and not column.isdecimal() and column in table.titles:
        column = str(table.titles.index(column) + 1)
    table = replace(table, titles=[_with_unit_in_brackets(title) for title in table.titles])
    if len(table.lines) > MAX_READINGS:
        raise InputError(
            f"{path} has {len(table.lines)} rows, and the limit is {MAX_READINGS}. Save fewer rows, at equal intervals."
        )
    wanted = _chosen(table, column) if column else None
    clocks = [index for index in range(table.width) if index != wanted and _is_time(table, index)]
    if not clocks:
        raise InputError(f"{path} has no column of times. Title one like `time (s)`.")
    if wanted is None:
        wanted = _readings_column(table, [index for index in range(table.width) if index not in clocks])
    # Beside a clock, a plain count of seconds is as good, and needs no guess at what 01:30 means.
    with_unit = [index for index in clocks if _converts(table, index, "s")]
    plain = [index for index in clocks if ":" not in table.texts(index)[0]]
    if with_unit and with_unit[0] in plain:
        times = table.numbers(with_unit[0], "s")
    elif clocked := [index for index in clocks if index not in plain]:
        times = _clock_seconds(table, clocked[0])
    else:
        times = table.numbers(plain[0])
        notes.append("The times state no unit, and are taken as seconds. The rise does not depend on that.")
    if (wrong := np.flatnonzero(np.diff(times) <= 0)).size:
        line = table.lines[wrong[0] + 1].number
        raise InputError(f"{path}, line {line}: the time is not later than on the line before. Correct it.")
    if table.unit(wanted) is None and _converts_none(table, wanted):
        if any(map(_FAHRENHEIT.search, table.preamble)):
            raise InputError(f"{path} may be in °F. Title the column with its unit, like `temperature (degF)`.")
        notes.append("The temperatures state no unit, and are taken as °C or K.")
        return TemperatureCurve(times, table.numbers(wanted), "K", notes)
    for symbol, difference in (("degC", "K"), ("V", "V"), ("ohm", "ohm")):
        if _converts(table, wanted, symbol):
            return TemperatureCurve(times, table.numbers(wanted, symbol), difference, notes)
    return TemperatureCurve(times, table.numbers(wanted, "degC"), "K", notes)


def _with_unit_in_brackets(title: str) -> str:
    """For a logger's `Temp °F`, `temp_degF` or `bridge_mV`. A lone C may be the name of a channel, and so may F."""
    if split_title(title)[1] is not None:
        return title
    if (match := _DEGREES.fullmatch(title)) and re.search("°|deg|temp|^T[ _]|celsius|fahrenheit", title, re.IGNORECASE):
        return f"{match[1]} (deg{match[2].upper()})".strip()
    match = _OTHER_UNIT.fullmatch(title)
    return f"{match[1]} ({match[2]})" if match else title


def _time_of_day(cell: str) -> str:
    """A time stamp on the 24-hour clock, without its date. Any other cell stays as it is."""
    if not (match := _STAMP.fullmatch(cell)):
        return cell
    hours, rest, half = match.groups("")
    if half:
        hours = str(int(hours) % 12 + (12 if half.upper() == "P" else 0))
    return hours + rest


def _converts_none(table: TextTable, index: int) -> bool:
    """Whether the cells have no unit typed beside them either."""
    return not any(_converts(table, index, symbol) for symbol in ("degC", "V", "ohm"))


def _converts(table: TextTable, index: int, unit: str) -> bool:
    """Whether the column's first cell is a quantity of this kind. A fault further down is then named by its line."""
    try:
        TextTable(table.name, [], table.titles, table.lines[:1], table.delimiter).numbers(index, unit)
    except InputError:
        return False
    return True


def _title(table: TextTable, index: int) -> str:
    return split_title(table.titles[index])[0] if index < len(table.titles) else ""


def _is_time(table: TextTable, index: int) -> bool:
    if _CLOCK.fullmatch(_time_of_day(table.texts(index)[0])) or _converts(table, index, "s"):
        return True
    if table.titles:
        title = _title(table, index).replace("_", " ")
        return title != "T" and table.unit(index) in (None, "s", "min") and bool(_TIME_TITLE.fullmatch(title))
    try:
        steps = np.diff(table.numbers(index))
    except InputError:
        return False
    # A temperature that always rises does so at very different rates.
    return bool(len(steps) and steps.min() > 0 and np.quantile(steps, 0.9) <= 7 * np.quantile(steps, 0.1))


def _chosen(table: TextTable, column: str) -> int:
    if not column.isdecimal():
        return table.index(split_title(column)[0])
    if not 1 <= int(column) <= table.width:
        raise InputError(f"{table.name} has {table.width} columns, so --column {column} is none of them.")
    return int(column) - 1


def _readings_column(table: TextTable, others: list[int]) -> int:
    others = [index for index in others if any(table.texts(index))]
    for likely in (
        [index for index in others if _converts(table, index, "degC")],
        [index for index in others if _TEMPERATURE_TITLE.fullmatch(_title(table, index))],
        others,
    ):
        if len(likely) == 1:
            return likely[0]
        if likely:
            names = ", ".join(_title(table, index) or str(index + 1) for index in likely)
            raise InputError(f"{table.name}: any of the columns {names} may be the curve. Pick one with --column.")
    raise InputError(f"{table.name} has no column of temperatures. Title one like `temperature (degC)`.")


def _clock_seconds(table: TextTable, index: int) -> NDArray[np.float64]:
    """From the first reading. Two fields are minutes and seconds, and three may pass midnight."""
    seconds = []
    for line, cell in zip(table.lines, table.texts(index), strict=True):
        match = _CLOCK.fullmatch(_time_of_day(cell))
        if not match:
            raise InputError(f"{table.name}, line {line.number}: `{cell}` is not a time like 0:05:20. Correct it.")
        hours, minutes, whole = (0, match[1], match[2]) if match[3] is None else match.group(1, 2, 3)
        seconds.append(3600 * int(hours) + 60 * int(minutes) + int(whole) + float((match[4] or "0").replace(",", ".")))
    steps = np.diff(seconds, prepend=seconds[0])
    return np.asarray(np.cumsum(np.where(steps < -43_200, steps + 86_400, steps)))
