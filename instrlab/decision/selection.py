"""Finds the results that a budget term, CMC or tolerance names, and works out its size for each."""

import difflib
import math
from collections.abc import Collection, Iterable
from typing import Generic, NamedTuple, TypeVar

from instrlab.core.decision_keys import RELATIVE_UNITS, Amount, Selection
from instrlab.core.errors import suggestion
from instrlab.core.quantities import parse_quantity, split_quantity
from instrlab.core.report import Report, Result, first_few, same_place, where

S = TypeVar("S", bound=Selection, covariant=True)

_ALIKE = 0.85
"""A name this close to a result's is a slip of the pen. No two results of different shipped procedures are as close."""


class Entry(NamedTuple, Generic[S]):
    """A selection, with where it is written. A station's may be meant for another procedure or another item."""

    keys: S
    path: str
    in_station: bool = False

    def __str__(self) -> str:
        return f"The {'station' if self.in_station else 'job'}'s `{self.path}`"


class Unusable(ValueError):
    """An entry is faulty. The message goes on from the entry's name."""


class NotHere(Exception):
    """A station's entry is sound, but names no result of this job. The message goes on from the entry's name."""


def numbered(listed: Iterable[S], path: str, *, in_station: bool = False) -> list[Entry[S]]:
    """The entries of a list, counted from 1."""
    return [Entry(keys, f"{path}[{number}]", in_station) for number, keys in enumerate(listed, 1)]


def _folded(name: str) -> str:
    return "".join(letter for letter in name.casefold() if letter not in " _-")


class Procedures(NamedTuple):
    """The name of the job's procedure, and of all that there are."""

    own: str
    known: Collection[str] = ()


def select(entry: Entry[Selection], report: Report, procedures: Procedures) -> list[int]:
    """The indices of the results that an entry names: none only if it says that it is for another procedure."""
    keys, names = entry.keys, {result.name for result in report.results}
    # `Q` and `q` may be two results, so letter case is overlooked only where that leaves one.
    alike = [name for name in names if _folded(name) == _folded(keys.result)]
    name = alike[0] if len(alike) == 1 else keys.result
    procedure = getattr(keys, "procedure", "")
    if procedure and _folded(procedure) != _folded(procedures.own):
        if not entry.in_station:
            raise Unusable(f"is for the procedure `{procedure}`, and this is {procedures.own}. Remove `procedure`.")
        if name in names and _folded(procedure) not in map(_folded, procedures.known):
            raise Unusable(f"is for `{procedure}`, which is not a procedure. {suggestion(procedure, procedures.known)}")
        return []
    remedy = " If it is for another procedure, name that with `procedure`." if entry.in_station else ""
    if name not in names:
        complaint = f"names the result `{name}`, which this analysis does not give."
        if entry.in_station and not procedure and not difflib.get_close_matches(name, names, 1, _ALIKE):
            raise NotHere(complaint)
        raise Unusable(f"{complaint} {suggestion(name, names)}{remedy}")
    named = {index: result for index, result in enumerate(report.results) if result.name == name}
    at_keys = {key for result in named.values() for key in result.at}
    for key in filter(None, (*keys.at, keys.of)):
        if _folded(key) not in map(_folded, at_keys):
            raise Unusable(f"names `{key}`, which the `at` of `{name}` lacks. {suggestion(key, at_keys)}{remedy}")
    found, errors = [], []
    for index, result in named.items():
        try:
            if _is_selected(result, keys, report):
                found.append(index)
        except ValueError as error:
            errors.append(error)
    # Weights may be named `200 g` and `200 g*`, of which only the first reads as a quantity.
    if errors and not found:
        raise Unusable(f"cannot be compared with the `at` of `{name}`: {errors[0]}.{remedy}")
    if not found:
        places = first_few([where(result.at, report.at_units) for result in named.values()])
        wanted = ", ".join(f"{key} {place}" for key, place in keys.at.items())
        complaint = f"is for `{name}` at {wanted}, and this analysis gives it at {places}."
        raise NotHere(complaint) if entry.in_station else Unusable(f"{complaint} Correct its `at`.")
    return found


def _own_key(result: Result, key: str) -> str | None:
    return key if key in result.at else next((own for own in result.at if _folded(own) == _folded(key)), None)


def _place(result: Result, key: str, report: Report) -> tuple[float, str]:
    """An entry of a result's `at` as a number and a unit, whether it is text like "1 kg" or a number."""
    place = result.at[key]
    return split_quantity(place) if isinstance(place, str) else (place, report.at_units.get(key, ""))


def _is_selected(result: Result, keys: Selection, report: Report) -> bool:
    for asked, wanted in keys.at.items():
        key = _own_key(result, asked)
        if key is None:
            return False
        if not isinstance(wanted, list) and same_place(result.at[key], wanted):
            continue
        is_text = isinstance(result.at[key], str)
        try:
            number, unit = _place(result, key, report)
            ends = [_in_unit(end, unit, is_text) for end in (wanted if isinstance(wanted, list) else [wanted])]
        except ValueError:
            if is_text and _are_names(str(result.at[key]), wanted):
                return False
            raise
        if not (ends[0] <= number <= ends[-1] or any(same_place(number, end) for end in ends)):
            return False
    return True


def _are_names(place: str, wanted: object) -> bool:
    """Whether two entries that cannot be compared as quantities are simply different names."""
    if isinstance(wanted, list):
        return False
    try:
        is_quantity = bool(split_quantity(place)[1]) and " " in place
    except ValueError:
        return True
    return not is_quantity or not str(wanted).strip()[:1].isdigit()


def _in_unit(given: str | float, unit: str, needs_unit: bool) -> float:
    """A bare number is in the unit of the result's own number, as `from` and the JSON have it."""
    return parse_quantity(str(given), unit) if isinstance(given, str) or needs_unit else given


def base_of(result: Result, keys: Selection, report: Report) -> float | None:
    """The place that `of` names, in the result's unit. None without `of`.

    A fraction of 100 °C is one of 100 K and not of 373.15 K, as in a thermometer's tolerance.
    """
    if not keys.of:
        return None
    key = _own_key(result, keys.of)
    if key is None:
        raise ValueError(f"its `at` has no `{keys.of}`")
    number, unit = _place(result, key, report)
    return parse_quantity(f"{number!r} {unit}", result.unit, difference=True)


def size_of(amount: Amount, result: Result, base: float | None, *, quadrature: bool = False) -> float:
    """An amount in a result's unit. Its relative part is of `base`, or else of the value. Raises ValueError."""
    absolute = parse_quantity(amount.absolute, result.unit, difference=True) if amount.absolute else 0.0
    if not amount.relative:
        return absolute
    if base is None and result.unit in RELATIVE_UNITS:
        relative = parse_quantity(amount.relative, result.unit)
    elif result.unit.startswith("dB"):
        raise ValueError(f"a fraction of a level in {result.unit} means nothing. State the size in dB")
    else:
        relative = amount.fraction * abs(result.value if base is None else base)
    return math.hypot(absolute, relative) if quadrature else absolute + relative


def misfit(result: Result, report: Report, error: ValueError) -> Unusable:
    """The complaint about an entry whose size cannot be put into a result's unit."""
    return Unusable(f"does not fit {result.title(report.at_units)}: {error}.")
