"""Spreadsheets about weights: a reference set's certificate, and a table of accuracy classes."""

import difflib
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from instrlab.analysis.mass.classes import ClassLimits
from instrlab.core.errors import InputError
from instrlab.core.quantities import format_quantity
from instrlab.readers.tables import TextTable, parse_table, split_title
from instrlab.readers.titles import folded

MAX_WEIGHTS = 200
_SYNONYMS = {
    "nominal value": "nominal",
    "nominal mass": "nominal",
    "conventional mass correction": "conventional correction",
    "expanded uncertainty": "U",
    "standard uncertainty": "u",
    "coverage factor": "k",
    "instability": "drift",
}
_OPTIONAL = ("marking", "density", "density u", "volume", "volume u", "drift", "coverage factor")


class ListedWeight(NamedTuple):
    """One weight of a reference set. `keys` are those of a station's standard, and `u` is that of its mass, in kg."""

    nominal: float
    marking: str
    u: float
    keys: dict[str, Any]


def _with_usual_titles(content: bytes, name: str) -> TextTable:
    """The table, with each title that has a synonym replaced by the name that the code looks for."""
    for title in ("nominal value", "nominal mass", "nominal"):
        try:
            table = parse_table(content, name, [title])
            break
        except InputError as error:
            if title == "nominal" or f"no column `{title}`" not in str(error):
                raise
    titles = []
    for title in table.titles:
        column, unit = split_title(title)
        usual = _SYNONYMS.get(folded(column))
        if usual is None:
            titles.append(title)
        else:
            titles.append(f"{usual} ({unit})" if unit else usual)
    return replace(table, titles=titles)


def _refuse_near_titles(table: TextTable) -> None:
    """A misspelt column would be left out, and the set's own density or drift taken in its place."""
    for title in table.titles:
        column = folded(split_title(title)[0])
        near = difflib.get_close_matches(column, _OPTIONAL, 1, 0.75)
        near = near or [known for known in ("density", "volume", "drift") if known in column.split()]
        if near and column not in _OPTIONAL:
            raise InputError(
                f"{table.name}: the column `{title}` would not be used. Name it `{near[0]}`, or remove it."
            )


def _table(content: bytes, name: str) -> tuple[TextTable, list[float]]:
    table = _with_usual_titles(content, name)
    if len(table.lines) > MAX_WEIGHTS:
        raise InputError(f"{name} has {len(table.lines)} rows, and the limit is {MAX_WEIGHTS}. Is it the right file?")
    nominals = [float(f"{nominal:.12g}") for nominal in table.numbers("nominal", "kg")]
    if min(nominals) <= 0:
        raise InputError(f"{name}: every `nominal` must be above zero. Correct it.")
    return table, nominals


def _optional(table: TextTable, column: str, unit: str) -> list[float]:
    if not table.has(column):
        return [math.nan] * len(table.lines)
    return [float(number) for number in table.numbers(column, unit, blanks=True)]


def _standard_u(table: TextTable, prefix: str, unit: str) -> list[float]:
    """From the column `u`, or from `U` and `k`. Letter case tells the two apart."""
    names = [split_title(title)[0].replace("_", " ") for title in table.titles]
    for letter in "Uu":
        found = [i for i, name in enumerate(names) if name[-1:] == letter and name[:-1].strip().lower() == prefix]
        if found and letter == "u" and not prefix and table.has("k"):
            raise InputError(f"{table.name} has `u` beside `k`. Write `U` for an expanded uncertainty, or delete `k`.")
        if len(found) == 1:
            k = table.numbers("k") if letter == "U" and table.has("k") else np.array(2.0 if letter == "U" else 1.0)
            if (k < 1).any():
                raise InputError(f"{table.name}: a coverage factor `k` is below 1. Correct it.")
            return [float(u) for u in table.numbers(found[0], unit, blanks=bool(prefix)) / k]
    title = f"{prefix} U ({unit})" if prefix else "U (mg)"
    raise InputError(f"{table.name} needs one column `{title}` with the expanded uncertainty. Add it.")


def parse_reference_set(content: bytes, name: str) -> list[ListedWeight]:
    """The weights of a certificate that was typed into a spreadsheet."""
    table, nominals = _table(content, name)
    _refuse_near_titles(table)
    kinds = [key for key in ("conventional_correction", "mass_correction") if table.has(key)]
    is_whole_mass = not kinds and table.has("conventional mass")
    if len(kinds) != 1 and not is_whole_mass:
        raise InputError(
            f"{name} needs one column `conventional correction (mg)`, `mass correction (mg)` or `conventional mass"
            f" (g)`. Its columns are {', '.join(table.titles)}."
        )
    markings = table.texts("marking") if table.has("marking") else [""] * len(nominals)
    spreads = _standard_u(table, "", "kg")
    weights = [ListedWeight(*row, {}) for row in zip(nominals, markings, spreads, strict=True)]
    if is_whole_mass:
        columns = [("conventional_correction", "kg", table.numbers("conventional mass", "kg") - nominals, spreads)]
    else:
        columns = [(kinds[0], "kg", table.numbers(kinds[0], "kg"), spreads)]
    for key, unit in (("density", "kg/m^3"), ("volume", "m^3")):
        if table.has(key):
            columns.append((key, unit, table.numbers(key, unit, blanks=True), _standard_u(table, key, unit)))
    for key, unit, values, u in columns:
        for line, weight, value, spread in zip(table.lines, weights, values.tolist(), u, strict=True):
            if math.isnan(value) != math.isnan(spread) or spread < 0:
                raise InputError(f"{name}, line {line.number}: give its {key} with an uncertainty of zero or more.")
            if not math.isnan(value):
                weight.keys[key] = {"value": format_quantity(value, unit), "u": format_quantity(spread, unit)}
    for weight, drift in zip(weights, _optional(table, "drift", "kg"), strict=True):
        if not math.isnan(drift):
            weight.keys["drift"] = {"value": "0 kg", "half_width": format_quantity(abs(drift), "kg")}
    return weights


def parse_weight_class(content: bytes, name: str, accuracy_class: str) -> dict[float, ClassLimits]:
    r"""Read one class from a laboratory's own table of tolerances.

    Args:
        content: A CSV or xlsx file with the column `nominal` and a column for each class, such as `class 1 (mg)`. It
            may also have `class 1 min density (kg/m^3)` and `class 1 max density (kg/m^3)`.
        name: The file's name, for messages.
        accuracy_class: The class, as its column names it, with or without the word "class".

    Returns:
        The limits for each nominal mass in kg that the class has.

    Raises:
        InputError: The file cannot be read, or lacks the class.

    Examples:
        >>> lines = ["nominal (g),class 1 (mg)", "1000,2.5", "500,1.2"]
        >>> limits = parse_weight_class("\n".join(lines).encode(), "classes.csv", "1")
        >>> round(limits[0.5].tolerance * 1e6, 3)
        1.2
    """
    table, nominals = _table(content, name)
    column = accuracy_class if table.has(accuracy_class) else f"class {accuracy_class}"
    tolerances = table.numbers(column, "kg", blanks=True).tolist()
    lowest, highest = (_optional(table, f"{column} {end} density", "kg/m^3") for end in ("min", "max"))
    found = {}
    for line, nominal, tolerance, low, high in zip(table.lines, nominals, tolerances, lowest, highest, strict=True):
        if math.isnan(tolerance):
            continue
        if nominal in found or not 0 < tolerance < nominal:
            raise InputError(f"{name}, line {line.number}: give each nominal value once, with a tolerance below it.")
        found[nominal] = ClassLimits(tolerance, 0.0 if math.isnan(low) else low, math.inf if math.isnan(high) else high)
    return found
