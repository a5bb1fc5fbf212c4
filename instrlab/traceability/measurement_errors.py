"""The correction that follows from the measurement errors of another laboratory's DCC, at a point or as a table."""

import math
import re
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from instrlab.core.quantities import convert, format_quantity, parse_quantity

if TYPE_CHECKING:
    from instrlab.readers.dcc import CertifiedValue, DigitalCertificate
    from instrlab.readers.dcc_numbers import Stated

_BY_HAND = "Give the value and its uncertainty in the station instead"
_SEPARATE = re.compile("range|channel|input|sensor|probe|bereich|kanal|eingang|fühler", re.IGNORECASE)
"""In a heading, these may number things whose errors have nothing to do with each other."""


class Use(NamedTuple):
    """What a certified value is wanted for."""

    instrument: bool = False
    by_reading: bool = False
    """Whether a table will do, from which each reading gets its own correction."""
    sign: int = 0
    """What the user says an error is to be multiplied by. With 0 the certificate tells."""
    correction: bool = False
    """Whether it is for a key of a standard or a job that has `correction` in its name."""


def is_error_of_first_release(title: str) -> bool:
    """Whether a result with this title is an indication less the true value, which release 0.1.0 marked nowhere."""
    return bool(re.match(r"(error|mean_offset)(,| \(|$)|offset \(line ", title))


class Chosen(NamedTuple):
    """One value with its standard uncertainty, made of some certified `values` times `sign`."""

    value: float
    u: float
    unit: str
    sign: int
    values: tuple["CertifiedValue", ...]
    point: str = ""

    @classmethod
    def of(cls, value: "CertifiedValue", sign: int) -> "Chosen":
        return cls(sign * value.value, value.u, _unit(value), sign, (value,))

    @property
    def dof(self) -> float | None:
        return min((value.dof for value in self.values if value.dof), default=None)


class _ErrorPoint(NamedTuple):
    """A calibration point. `place` is where the instrument reads there; `names` adds its reference and nominal."""

    place: float
    names: tuple[float, ...]
    correction: Chosen


def sign_of(errors: Sequence["CertifiedValue"], use: Use) -> int:
    """What a series of errors is multiplied by to give true less indicated. Raises ValueError if that is not clear.

    An instrument's error is its indication less the reference. PTB's vocabulary has the same term for a weight's
    measured value less its nominal one, which is a correction as it stands.
    """
    first = errors[0]
    if use.sign or not first.is_error:
        return use.sign or 1
    shown = [_true_less_indicated(error) for error in errors]
    pairs = [(error, difference) for error, difference in zip(errors, shown, strict=True) if difference is not None]
    misfit = {sign: math.hypot(*(sign * error.value - shown for error, shown in pairs)) for sign in (1, -1)}
    usual = _usual_sign(first, use)
    clear = [sign for sign in (1, -1) if 3 * misfit[sign] < misfit[-sign]]
    if clear and not (first.reference and first.measured):
        return clear[0]
    if not usual:
        raise ValueError(
            "it does not show whether its error is the true value less the nominal one, or the reverse. Read the"
            " certificate, and add `sign = 1` to take the error as it stands or `sign = -1` to subtract it"
        )
    if clear == [-usual] and misfit[usual] > math.hypot(*(error.u for error, _ in pairs)):
        raise ValueError(
            "its errors are the reference less the indication, which is the sign of a correction. Ask which is meant,"
            " and add `sign = 1` to take them as they stand or `sign = -1` to subtract them"
        )
    return usual


def _usual_sign(error: "CertifiedValue", use: Use) -> int:
    if error.reference:
        return -1
    if (error.nominal and error.measured) or any(name.endswith("measurementDeviation") for name in error.names):
        return 1
    if use.instrument:
        return -1
    return 1 if _in_unit(1.0, _unit(error), "kg") is not None else 0


def _true_less_indicated(error: "CertifiedValue") -> float | None:
    """The correction by the other columns of an error's row, in the error's unit."""
    true, indicated = error.reference or error.measured, _indicated(error)
    if true is None or indicated is None or true is indicated:
        return None
    read = _in_unit(indicated.value, _unit(indicated), _unit(true))
    return None if read is None else _in_unit(true.value - read, _unit(true), _unit(error), difference=True)


def _indicated(error: "CertifiedValue") -> "Stated | None":
    """What an instrument reads at an error's point, or what a source is set to."""
    if error.reference:
        return error.measured or error.nominal or error.reference
    return error.nominal or error.measured


def _unit(stated: "CertifiedValue | Stated") -> str:
    try:
        return stated.unit
    except ValueError as error:
        raise ValueError(f"{error}. {_BY_HAND}") from None


def _in_unit(value: float, unit: str, to: str, *, difference: bool = False) -> float | None:
    try:
        return float(convert(value, unit, to, difference=difference))
    except ValueError:
        return None


def correction_from(
    errors: Sequence["CertifiedValue"], certificate: "DigitalCertificate", use: Use, point: str | None
) -> Chosen | dict[str, Any]:
    """The correction at `point`, or else as a station's `table`. Raises ValueError with a message for the user."""
    tables: dict[str, list[CertifiedValue]] = {}
    for error in errors:
        tables.setdefault(error.series, []).append(error)
    if len(tables) == len(errors) and _are_points_of_one_table(errors):
        tables = {"": list(errors)}
    if point is None and len(errors) == 1 and _indicated(errors[0]) is None:
        return Chosen.of(errors[0], sign_of(errors, use))
    if not tables:
        raise ValueError("`point` picks among measurement errors, and none matches. Pick a value by its `number`")
    found, refusals = [], []
    for table in tables.values():
        try:
            curve = _ErrorCurve(table, certificate, sign_of(table, use))
            found.append(curve.as_table() if point is None else curve.at(point))
        except _Outside as refusal:
            refusals.append(str(refusal))
    if not found:
        raise ValueError("; ".join(dict.fromkeys(refusals)))
    if len(found) > 1:
        names = [_title(table[0]) for table in tables.values()]
        raise ValueError(
            f"it has {len(found)} tables of errors that match: {'; '.join(names[:12])}. Name one with `result`, or give"
            " `item`, `point` or `number` in `at`"
        )
    return found[0]


def _are_points_of_one_table(errors: Sequence["CertifiedValue"]) -> bool:
    """Whether errors that stand alone differ only in their reference values and in the numbers in their headings."""
    titles = {re.sub(r"[-+−]?\d[\d.,]*", "", " ".join((*error.names, *error.headings))) for error in errors}
    items = {error.at.get("item") for error in errors}
    references = {error.reference.value for error in errors if error.reference}
    return len(titles) == len(items) == 1 and len(references) == len(errors) and not _SEPARATE.search(titles.pop())


def _title(error: "CertifiedValue") -> str:
    return f"{' / '.join((*error.names[:1], *error.headings[:2]))} (from number {error.at['number']})"


class _Outside(ValueError):
    """A table of errors does not reach the point that is asked for."""


class _ErrorCurve:
    """The corrections of one table of errors against the reading, and the range in which they hold."""

    def __init__(self, errors: Sequence["CertifiedValue"], certificate: "DigitalCertificate", sign: int) -> None:
        places = [place for place in map(_indicated, errors) if place]
        if len(places) < len(errors):
            raise ValueError("it does not say at which point each error was found. Pick one with `number` in `at`")
        self.unit = _unit(places[0])
        points = [
            self._point(error, place, sign, _unit(errors[0])) for error, place in zip(errors, places, strict=True)
        ]
        self.points = self._merged(sorted(points, key=lambda point: point.place))
        first, last = self.points[0].names, self.points[-1].names
        lowest, highest = self._number(certificate.lowest), self._number(certificate.highest)
        self.low, self.high = min(first), max(last)
        if len(self.points) == 1 and lowest is not None and highest is not None:
            self.low, self.high = min(self.low, lowest), max(self.high, highest)
        self.is_bounded = len(self.points) > 1 or (lowest is not None and highest is not None)
        # A range of validity is in round figures, so it cuts off only a point that lies wholly beyond it.
        if lowest is not None and lowest > max(first):
            self.low = lowest
        if highest is not None and highest < min(last):
            self.high = highest

    def _number(self, stated: "Stated | None") -> float | None:
        return _in_unit(stated.value, _unit(stated), self.unit) if stated else None

    def _point(self, error: "CertifiedValue", indicated: "Stated", sign: int, unit: str) -> _ErrorPoint:
        place = self._number(indicated)
        value, u = (_in_unit(each, _unit(error), unit, difference=True) for each in (error.value, error.u))
        if place is None or value is None or u is None:
            raise ValueError("the points of one table are of different quantities. Pick one with `number` in `at`")
        others = [each for each in map(self._number, (error.reference, error.nominal)) if each is not None]
        return _ErrorPoint(place, (place, *others), Chosen(sign * value, u, unit, sign, (error,)))

    def _merged(self, points: list[_ErrorPoint]) -> list[_ErrorPoint]:
        """A point that was visited twice, going up and going down, becomes one."""
        groups: list[list[_ErrorPoint]] = []
        for point in points:
            if groups and self._is_repeat(groups[-1][0], point):
                groups[-1].append(point)
            else:
                groups.append([point])
        return [_mean_of(group) for group in groups]

    def _is_repeat(self, first: _ErrorPoint, second: _ErrorPoint) -> bool:
        expanded = _in_unit(2 * first.correction.u, first.correction.unit, self.unit, difference=True) or 0.0
        return any(abs(one - other) <= expanded for one, other in zip(first.names, second.names, strict=False))

    def _interpolated(self, place: float) -> Chosen:
        """u is interpolated as the value is: a correction is known no better between two points than at them."""
        places = [point.place for point in self.points]
        corrections = [point.correction for point in self.points]
        value = float(np.interp(place, places, [each.value for each in corrections]))
        u = float(np.interp(place, places, [each.u for each in corrections]))
        above = int(np.searchsorted(places, place))
        used = tuple(value for each in corrections[max(above - 1, 0) : above + 1] for value in each.values)
        return corrections[0]._replace(value=value, u=u, values=used)

    def _written(self, place: float) -> str:
        return f"{place:.12g} {self.unit}".strip()

    def at(self, point: str) -> Chosen:
        try:
            place = parse_quantity(point, self.unit)
        except ValueError as error:
            raise _Outside(f"`point`: {error}. Its points are at {self._written(self.low)} and so on") from None
        for each in self.points:
            if any(math.isclose(place, name, rel_tol=1e-9, abs_tol=1e-300) for name in each.names):
                return each.correction._replace(point=point)
        if not self.low <= place <= self.high:
            raise _Outside(
                f"its errors hold from {self._written(self.low)} to {self._written(self.high)}, and are not"
                f" extrapolated to {point}. Have that point calibrated"
            )
        return self._interpolated(place)._replace(point=point)

    def as_table(self) -> Chosen | dict[str, Any]:
        if not self.is_bounded:
            return self.points[0].correction._replace(point=self._written(self.points[0].place))
        if self.low >= self.high:
            raise _Outside("its points lie outside its own range of validity. Pick one with `number` in `at`")
        inner = [point.place for point in self.points if self.low < point.place < self.high]
        rows = {self._written(place): self._interpolated(place) for place in (self.low, *inner, self.high)}
        table = [
            {
                "at": place,
                "value": format_quantity(each.value, each.unit),
                "u": format_quantity(each.u, each.unit),
                **({"dof": each.dof} if each.dof else {}),
            }
            for place, each in rows.items()
        ]
        return {"table": table, "correlation": 1} if len(self.points) == 1 else {"table": table}


def _mean_of(visits: list[_ErrorPoint]) -> _ErrorPoint:
    """Which way the instrument will come to a point is not known, so half the spread enters as a rectangular term."""
    if len(visits) == 1:
        return visits[0]
    values = [visit.correction.value for visit in visits]
    u = math.hypot(fmean(visit.correction.u for visit in visits), (max(values) - min(values)) / 2 / math.sqrt(3))
    used = tuple(value for visit in visits for value in visit.correction.values)
    correction = visits[0].correction._replace(value=fmean(values), u=u, values=used)
    names = tuple(name for visit in visits for name in visit.names)
    return _ErrorPoint(fmean(visit.place for visit in visits), names, correction)
