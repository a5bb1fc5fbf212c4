"""A platinum thermometer's readings at the fixed points of ITS-90, as a table."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.its90 import FIXED_POINTS, MARGIN, reference_ratio
from instrlab.analysis.its90_calibration import POINTS, PointReading, reference_slope
from instrlab.core.errors import AnalysisError, InputError, suggestion
from instrlab.core.quantities import convert, meant_unit
from instrlab.core.uncertainty import value_of
from instrlab.readers.numerals import split_unit
from instrlab.readers.tables import TextTable, parse_table
from instrlab.readers.text import read_bytes
from instrlab.readers.titles import folded, split_title

MAX_READINGS = 2000
_TITLES = {
    "point": ("point", "fixed point", "fixedpoint", "cell", "name"),
    "resistance": ("resistance", "r"),
    "W": ("w", "ratio", "resistance ratio"),
    "T90": ("t90", "temperature", "t"),
    "k": ("k", "coverage factor"),
}
_SYMBOLS = {
    "h2": "hydrogen", "eh2": "hydrogen", "ne": "neon", "o2": "oxygen", "ar": "argon", "hg": "mercury", "h2o": "water",
    "tpw": "water", "wtp": "water", "ga": "gallium", "in": "indium", "sn": "tin", "zn": "zinc", "al": "aluminium",
    "aluminum": "aluminium", "ag": "silver",
}  # fmt: skip
_FILLERS = {"triple", "freezing", "melting", "fixed", "point", "of", "tp", "fp", "mp", "e", "equilibrium", "cell"}
_UNCERTAINTY = re.compile(r"u($|[ (,_])|u[trw](90)?$|.*\bunc", re.IGNORECASE)
_FACTOR = re.compile(r"[,;]?\s*[(\[]?\bk\s*=\s*(\d+(?:[.,]\d+)?)[,;]?\s*")
Column = NDArray[np.float64]


def read_fixed_points(path: Path) -> list[PointReading]:
    """The readings in the file's order. docs/its90.md gives the format."""
    table = _table(path)
    if len(table.lines) > MAX_READINGS:
        raise InputError(f"{path} has over {MAX_READINGS} readings. Give the mean of each plateau.")
    named = _column(table, "point")
    names = [""] * len(table.lines) if named is None else table.texts(named)
    stated, resistances, ratios = (_numbers(table, *each) for each in (("T90", "K"), ("resistance", "ohm"), ("W", "")))
    readings = []
    for row, line in enumerate(table.lines):
        try:
            point, t90 = _place(names[row].strip(), float(stated[row]))
            readings.append(_reading(point, t90, float(resistances[row]), float(ratios[row])))
        except (ValueError, AnalysisError) as error:
            raise InputError(f"{path}, line {line.number}: {error}") from None
    water = next((each.resistance for each in readings if each.point == "water" and each.resistance), None)
    if water is None and any(each.resistance for each in readings):
        raise InputError(f"{path} has no resistance at the triple point of water. Add a row `water`.")
    for reading, line in zip(readings, table.lines, strict=True):
        ratio, expected = reading.ratio or (reading.resistance or 0.0) / (water or 1.0), reference_ratio(reading.t90)
        if abs(ratio - value_of(expected)) > 0.05 * max(1.0, ratio):
            raise InputError(
                f"{path}, line {line.number}: W is {ratio:.6g}, and platinum has {expected:.6g} at the {reading.point}"
                " point. Check the point's name, its reading and the water point's."
            )
    return _with_uncertainties(table, readings, water)


def _table(path: Path) -> TextTable:
    content = read_bytes(path)
    for expect in (("point",), ("resistance",), ("W",), ("R",)):
        try:
            table = parse_table(content, str(path), expect)
        except InputError:
            continue
        if table.has(expect[0]):
            break
    else:
        table = parse_table(content, str(path))
    for either in (("point", "T90"), ("resistance", "W")):
        if all(_column(table, name) is None for name in either):
            present = f"Its columns are {', '.join(table.titles)}." if table.titles else "Add a header row."
            raise InputError(f"{path} needs a column `{either[0]}` or `{either[1]}`. {present}")
    return table


def _column(table: TextTable, name: str) -> int | None:
    found = [index for index, title in enumerate(table.titles) if folded(split_title(title)[0]) in _TITLES[name]]
    if len(found) > 1:
        raise InputError(f"{table.name} has {len(found)} columns for `{name}`. Keep one.")
    return found[0] if found else None


def _numbers(table: TextTable, name: str, unit: str) -> Column:
    """NaN where the column or a cell is missing."""
    index = _column(table, name)
    if index is None:
        return np.full(len(table.lines), np.nan)
    if name == "resistance" and table.unit(index) is None and not split_unit(table.texts(index)[0])[1]:
        return table.numbers(index, blanks=True)
    return table.numbers(index, unit or None, blanks=True)


def _place(name: str, stated: float) -> tuple[str, float]:
    """A row's point and T90, from its name, its temperature in K, or both."""
    words = [word for word in re.findall(r"[^\W_]+", name.casefold().replace("₂", "2")) if word not in _FILLERS]
    known = {_SYMBOLS.get(word, word) for word in words} & FIXED_POINTS.keys()
    if np.isnan(stated):
        if len(known) != 1 or {"17", "20"} & set(words):
            raise ValueError(f"`{name}` is not a fixed point. {suggestion(name, FIXED_POINTS)} Or state its `T90`.")
        (point,) = known
        return point, FIXED_POINTS[point]
    point = next((each for each, t90 in POINTS.items() if abs(stated - t90) < MARGIN), f"{stated:.7g} K")
    if known and point not in known and not (known == {"hydrogen"} and point in ("17 K", "20.3 K")):
        raise ValueError(f"{stated:.7g} K is not the temperature of `{name}`. Correct one of them.")
    if point not in FIXED_POINTS:
        return point, stated
    # Beside a point's name, 419.53 °C is its defined temperature, rounded.
    defined = FIXED_POINTS[point]
    forms = [
        round(defined - zero, places) + zero for zero in (0.0, 273.15) for places in ((1, 2, 3, 4) if known else (4,))
    ]
    return point, defined if any(abs(stated - form) < 1e-9 for form in forms) else stated


def _reading(point: str, t90: float, resistance: float, ratio: float) -> PointReading:
    """Where a row has both, W counts, since its water reading may not be in the file."""
    reference_ratio(t90)
    if resistance <= 0 or ratio <= 0 or (np.isnan(resistance) and np.isnan(ratio)):
        raise ValueError("the reading is missing or not above zero. Correct it, or remove the row.")
    if np.isnan(ratio) or (point == "water" and not np.isnan(resistance)):
        return PointReading(point, t90, resistance, None, None)
    return PointReading(point, t90, None, ratio, None)


def _with_uncertainties(table: TextTable, readings: list[PointReading], water: float | None) -> list[PointReading]:
    """Each uncertainty column, as a standard uncertainty in K. Several are independent parts of it."""
    columns = [index for index, title in enumerate(table.titles) if _UNCERTAINTY.match(title.strip())]
    if not columns:
        return readings
    if len({_is_expanded(table.titles[index]) for index in columns}) > 1:
        raise InputError(f"{table.name} has both standard and expanded uncertainties. Keep one kind.")
    slopes = np.array([reference_slope(each.t90) for each in readings])
    parts = np.array([_in_kelvin(table, index, slopes, water) / _coverage(table, index) for index in columns])
    for row, (reading, line) in enumerate(zip(readings, table.lines, strict=True)):
        exact = reading.point == "water" and reading.ratio is not None
        if (parts[:, row] < 0).any() or (np.isnan(parts[:, row]).all() and not exact):
            raise InputError(f"{table.name}, line {line.number}: state an uncertainty of zero or more.")
    total = np.sqrt(np.nansum(parts**2, axis=0)).tolist()
    return [reading._replace(u=u) for reading, u in zip(readings, total, strict=True)]


def _is_expanded(title: str) -> bool:
    return bool(re.match(r"U(?![a-z])|[Ee]xpanded", title.strip()))


def _coverage(table: TextTable, index: int) -> Column | float:
    title = table.titles[index]
    if match := _FACTOR.search(title):
        factors: Column | float = float(match[1].replace(",", "."))
    elif re.match(r"u(?!nc)|standard", title.strip()) or title.strip().startswith("Standard"):
        return 1.0
    elif _column(table, "k") is not None:
        factors = _numbers(table, "k", "")
    else:
        raise InputError(f"{table.name}: `{title}` has no coverage factor. Add a column `k`, or name it `u` for k = 1.")
    if not np.all(np.asarray(factors) >= 1):
        raise InputError(f"{table.name}: `{title}` needs a coverage factor of 1 or more in every row.")
    return factors


def _in_kelvin(table: TextTable, index: int, slopes: Column, water: float | None) -> Column:
    title = table.titles[index]
    # What is left of "U (mK, k=2)" or "U (k=2) / mK" without the factor.
    match = _FACTOR.search(title)
    if match and title[match.end() :].startswith((")", "]")) and re.search(r"[(\[]", match[0]):
        plain = title[: match.start()] + title[match.end() + 1 :]
    else:
        plain = _FACTOR.sub(lambda found: "".join(re.findall(r"[(\[]", found[0])), title)
    unit = split_title(plain)[1]
    if unit is None and split_unit(table.texts(index)[0])[1]:
        return table.numbers(index, "K", blanks=True, difference=True)
    values = table.numbers(index, blanks=True)
    if unit == "W" or (unit in (None, "1") and re.match(r"u[ _]?w\b", plain.strip(), re.IGNORECASE)):
        return values / slopes
    for wanted, per_kelvin in (("K", 1.0), ("ohm", slopes * (water or np.nan))):
        try:
            converted = convert(values, meant_unit(unit or "", wanted), wanted, difference=True)
        except ValueError:
            continue
        if wanted == "K" or water:
            return np.asarray(converted / per_kelvin, dtype=float)
    raise InputError(f"{table.name}: write `{title}` like `u (mK)`, `u (ohm)` beside resistances, or `u_W`.")
