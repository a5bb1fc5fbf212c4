"""From the readings of a balance's three tests to its errors, its uncertainty in use and its minimum weight."""

import math
from typing import NamedTuple

import numpy as np

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Measured,
    Plot,
    Report,
    Rows,
    RunData,
    Series,
    Uncertain,
    axis_label,
    convert,
    suggestion,
    type_a,
    type_b,
    uncertainty_of,
    value_of,
)
from instrlab.analysis.mass import air_change_u, indicated_to_apparent, mass_text, uncertainty_in_use
from procedures.mass.air_record import AirRecord
from procedures.mass.balance_tests import ERROR, POSITIONS, REPEATED, BalanceTests, Baseline, Use, weights_in
from procedures.mass.cycles import grams, odd_one_out
from procedures.mass.process import report_deviation
from procedures.mass.weighing import numbered_rows
from procedures.mass.weight_box import WeightBox
from procedures.mass.weights import ReferenceWeight, load_key

_ROOT_3, _ROOT_12 = math.sqrt(3), math.sqrt(12)


class Point(NamedTuple):
    """One error of indication. All is in kg."""

    nominal: float
    indication: float
    error: Uncertain


def _key(test: str, load: str) -> tuple[str, tuple[str, ...]]:
    """The same for any way of writing one test and load."""
    word = "".join(filter(str.isalpha, test)).casefold().replace("center", "centre")
    return word, load_key(load) if weights_in(load) else ()


def _three_digits(number: float) -> float:
    return float(f"{number:.3g}")


class BalanceAnalysis:
    """One analysis of a run."""

    def __init__(self, procedure: BalanceTests, data: RunData) -> None:
        self._procedure, self._data = procedure, data
        self._box, self._report = WeightBox(data, ()), Report(whole_dof=True)
        self._rows = numbered_rows(data, procedure.readings)
        self._keys = [_key(*cells) for cells in zip(self._rows["test"], self._rows["load"], strict=True)]
        self._air = AirRecord(procedure, data) if procedure.buoyancy_correction else None
        self._load_unit, self._error_unit = procedure.units
        self._per_load, self._per_error = (float(convert(1.0, "kg", unit)) for unit in procedure.units)
        self._references: dict[str, Uncertain] = {}

    def report(self) -> Report:
        procedure, report = self._procedure, self._report
        self._refuse_strays()
        report.at_units["load"] = self._load_unit
        baseline = self._repeatability()
        eccentricity = self._eccentricity()
        points = [
            self._error(load, baseline, eccentricity) for load in sorted(procedure.error_loads, key=self._nominal)
        ]
        for point in points:
            at = self._at(point.nominal)
            reference = point.indication - value_of(point.error)
            report.add("reference", self._in_digits(reference, self._load_unit), self._load_unit, at)
            report.add("indication", self._in_digits(point.indication, self._load_unit), self._load_unit, at)
            report.add("error", point.error * self._per_error, self._error_unit, at)
        is_sound = self._check_readings(baseline)
        if procedure.use and is_sound:
            self._in_use(procedure.use, points, baseline, eccentricity)
        self._note_departures(points)
        self._plot(points)
        if self._air:
            self._air.describe(report)
        procedure.note_flagged(self._data, report)
        return report

    def _refuse_strays(self) -> None:
        planned = {_key(each.test, each.load): f"{each.test} with {each.load}" for each in self._procedure.loadings()}
        for key, row, test, load in zip(
            self._keys, *(self._rows[name] for name in ("row", "test", "load")), strict=True
        ):
            if key not in planned:
                hint = suggestion(f"{test} with {load}", planned.values())
                raise AnalysisError(f"Row {row} of `readings` is {test} with {load}, which the job lacks. {hint}")

    def _readings(self, test: str, load: str, count: int = 1) -> Rows:
        rows = self._rows.select(np.array([key == _key(test, load) for key in self._keys], dtype=bool))
        if len(rows) < count:
            raise AnalysisError(f"The job needs {count} good reading(s) of {test} with {load}, and has {len(rows)}.")
        return rows

    def _nominal(self, load: str) -> float:
        return math.fsum(self._box.body(name).nominal for name in weights_in(load))

    def _at(self, nominal: float) -> dict[str, str | float]:
        return {"load": float(f"{nominal * self._per_load:.12g}")}

    def _in_digits(self, kilograms: float, unit: str) -> float:
        """A mass in a result's unit, with two more digits than the display has."""
        return round(float(convert(kilograms, "kg", unit)), self._procedure.decimals(unit) + 2) + 0.0

    def _reference(self, load: str) -> Uncertain:
        """What a true balance shows for a load: its conventional mass, with the buoyancy correction if one is made."""
        names = weights_in(load)
        if load in self._references or not names:
            return self._references.get(load, 0.0)
        box = self._box
        total: Uncertain = 0.0
        times = self._rows["time"][[key[1] == load_key(load) for key in self._keys]]
        air = self._air.during(times) if self._air else None
        for name in names:
            body, correction = box.body(name), box.correction(name)
            if air:
                total += body.apparent_mass(correction, air) / indicated_to_apparent(air.density)
            else:
                total += body.nominal + body.conventional(correction)
        self._references[load] = total + self._drift(names) + self._uncorrected_buoyancy(load)
        return self._references[load]

    def _shared_error(self, u: float, label: str, group: str) -> Uncertain:
        """An error with the standard uncertainty `u` in kg, which is one and the same at every load."""
        return u * self._data.input(Measured(0.0, 1.0, distribution="rectangular"), label, group=group) if u else 0.0

    def _drift(self, names: tuple[str, ...]) -> Uncertain:
        standards = [self._data.standard(name, ReferenceWeight) for name in names]
        expanded = sum(2 * standard.stated.u for standard in standards if standard.drift is None)
        return self._shared_error(
            self._procedure.drift_factor * expanded / _ROOT_3, "drift of the weights", "standards"
        )

    def _uncorrected_buoyancy(self, load: str) -> Uncertain:
        """cg-18, 7.1.2-5c to 5e, which add the weights' part and the air's part plainly."""
        procedure = self._procedure
        u = 0.0 if procedure.adjusted else air_change_u(procedure.temperature_range) * self._nominal(load)
        if not procedure.buoyancy_correction:
            nominals = [self._box.body(name).nominal for name in weights_in(load)]
            u += sum(map(procedure.class_tolerance, nominals)) / (4 * _ROOT_3)
        return self._shared_error(u, "buoyancy that is not corrected", "buoyancy")

    def _repeatability(self) -> Baseline:
        procedure, load = self._procedure, self._procedure.repeatability_load
        rows = self._readings(REPEATED, load, 3)
        baseline = Baseline.of(value_of(self._reference(load)), rows["indication"].tolist())
        at = self._at(self._nominal(load))
        self._report.add("repeatability", _three_digits(baseline.deviation * self._per_error), self._error_unit, at)
        report_deviation(self._report, baseline.deviation, len(rows) - 1, procedure.readability / _ROOT_12, {})
        if len(rows) != procedure.repeats:
            self._report.remark(f"The repeatability is from {len(rows)} readings.")
        return baseline

    def _eccentricity(self) -> float:
        """The largest difference from the centre, as a fraction of the load."""
        load = self._procedure.eccentricity_load
        centre, *others = (float(self._readings(position, load)["indication"].mean()) for position in POSITIONS)
        for position, indication in zip(POSITIONS[1:], others, strict=True):
            difference = self._in_digits(indication - centre, self._error_unit)
            at = {**self._at(self._nominal(load)), "pan_position": position}
            self._report.add("eccentricity", difference, self._error_unit, at)
        return max(abs(indication - centre) for indication in others) / self._nominal(load)

    def _error(self, load: str, baseline: Baseline, eccentricity: float) -> Point:
        rows, nominal = self._readings(ERROR, load), self._nominal(load)
        indication, rounding = float(rows["indication"].mean()), self._procedure.readability / _ROOT_12
        limits = {"rounding of zero": rounding}
        if nominal:
            limits |= {"rounding": rounding, "eccentricity": abs(indication) * eccentricity / (2 * _ROOT_3)}
        error = indication - self._reference(load)
        for term, u in limits.items():
            if u:
                group = term.partition(" ")[0]
                error += type_b(0.0, u, f"{term}: {load}", distribution="rectangular", unit="kg", group=group)
        if baseline.deviation:
            u = baseline.deviation / math.sqrt(len(rows))
            error += type_a(0.0, u, baseline.readings - 1, f"repeatability: {load}", unit="kg", group=REPEATABILITY)
        return Point(nominal, indication, error)

    def _check_readings(self, baseline: Baseline) -> bool:
        """Fail a check for each reading that cannot be believed, and say whether all are free of blunders."""
        procedure, rows, faults = self._procedure, self._rows, {}
        repeated = self._readings(REPEATED, procedure.repeatability_load)
        for index in odd_one_out(repeated["indication"].tolist(), procedure.readability):
            faults[repeated["row"][index]] = "is far beyond the scatter of the others."
        loads = {_key(each.test, each.load): each.load for each in procedure.loadings()}
        has_baseline, is_sound = not faults, True
        for key, row, indication in zip(self._keys, rows["row"], rows["indication"].tolist(), strict=True):
            load = value_of(self._reference(loads[key]))
            steps, limit = indication / procedure.readability, procedure.departure_limit(load, baseline)
            departure = indication - baseline.expected(load)
            is_odd = key[0] != REPEATED and has_baseline and abs(departure) > limit
            if abs(indication - load) > procedure.blunder_limit(load):
                is_sound = False
                faults[row] = f"is far from the load's {grams(float(f'{load:.6g}'))}, and beyond `max_error`."
            elif abs(steps - round(steps)) > 0.01:
                faults[row] = f"is no multiple of the `readability`, {grams(procedure.readability)}."
            elif is_odd and not load:
                faults[row] = "is far from the zero that was just set: the zero drifts, or the pan does not come back."
            elif is_odd and self._times_seen(key, indication, limit / 2) < 2:
                faults[row] = (
                    f"is {mass_text(abs(departure))} from what the repeatability test leads one to expect. If the"
                    " balance is really so, a second reading that agrees confirms it."
                )
        for row, fault in sorted(faults.items()):
            (test,), (name,), (indication,) = (rows.where(row=row)[each] for each in ("test", "load", "indication"))
            self._report.check(
                f"reading {row}",
                False,
                f"Row {row} of `readings` ({test}, {name}), {grams(indication)}, {fault} Look for a mistyped digit or a"
                " wrong weight, and correct the row or take its step again.",
            )
        if not faults:
            self._report.check("readings", True, "Every reading fits its load and the other readings.")
        return is_sound

    def _times_seen(self, key: tuple[str, tuple[str, ...]], indication: float, within: float) -> int:
        """How many readings agree with this one, counting itself and those that were taken again."""
        stored = self._data.tables[self._procedure.readings.name]
        agreeing = stored.select((stored["flags"] == 0) & (np.abs(stored["indication"] - indication) <= within))
        return [_key(*cells) for cells in zip(agreeing["test"], agreeing["load"], strict=True)].count(key)

    def _in_use(self, use: Use, points: list[Point], baseline: Baseline, eccentricity: float) -> None:
        procedure, report = self._procedure, self._report
        relative_u = {
            "temperature": use.temperature_coefficient * use.temperature_range / _ROOT_12,
            "buoyancy": air_change_u(use.temperature_range),
            "adjustment": use.adjustment_drift / procedure.capacity / _ROOT_3,
            "eccentricity": eccentricity / _ROOT_3 if use.off_centre else 0.0,
        }
        reading_u = math.hypot(baseline.deviation, procedure.readability / math.sqrt(6))
        columns = zip(*((p.indication, value_of(p.error), uncertainty_of(p.error)) for p in points), strict=True)
        indications, errors, u = columns
        found = uncertainty_in_use(indications, errors, u, procedure.capacity, reading_u, relative_u, tare=use.tare)
        for point in points:
            for name, expanded in (("corrected", found.expanded), ("global", found.global_uncertainty)):
                size = _three_digits(expanded(point.nominal) * self._per_error)
                report.add(f"{name}_uncertainty", size, self._error_unit, self._at(point.nominal))
        report.add("relative_error", _three_digits(found.slope * 1e6), "ppm")
        report.add("alpha", found.alpha * self._per_error, self._error_unit, role="diagnostic")
        report.add("beta", found.beta * 1e6, "ppm", role="diagnostic")
        report.add("global_slope", found.global_slope * 1e6, "ppm", role="diagnostic")
        least = found.minimum_weight(use.accuracy, use.safety_factor)
        if least > procedure.capacity:
            detail = f"No load reaches {use.accuracy * 100:g} % with a safety factor of {use.safety_factor:g}."
            report.check("minimum weight", False, f"{detail} That needs a better balance.", kind="conformity")
            return
        report.at_units["accuracy"] = "%"
        at = {"accuracy": float(f"{use.accuracy * 100:.12g}"), "safety_factor": use.safety_factor}
        report.add("minimum_weight", _three_digits(least * self._per_load), self._load_unit, at)

    def _note_departures(self, points: list[Point]) -> None:
        """Say where the job does less than the guide asks for."""
        procedure = self._procedure
        repeats = len(self._readings(REPEATED, procedure.repeatability_load))
        repeated = self._nominal(procedure.repeatability_load)
        shortfalls = {
            "The errors were found at fewer than the five loads that the guide asks for.": len(points) < 5,
            "The repeatability is from fewer than the five readings that the guide asks for.": (
                repeats < 5 and repeated < 100
            ),
            "The load of the repeatability test is well below half of the capacity.": repeated
            < 0.4 * procedure.capacity,
            "The load of the eccentricity test is well below a third of the capacity.": (
                self._nominal(procedure.eccentricity_load) < 0.25 * procedure.capacity
            ),
            "The results hold only up to the largest load.": points[-1].nominal < 0.9 * procedure.capacity,
        }
        for text, applies in shortfalls.items():
            if applies:
                self._report.remark(text)

    def _plot(self, points: list[Point]) -> None:
        loads = [point.nominal * self._per_load for point in points]
        errors = [point.error * self._per_error for point in points]
        series = Series("error", loads, list(map(value_of, errors)), u=list(map(uncertainty_of, errors)))
        axes = axis_label("Load", self._load_unit), axis_label("Error of indication", self._error_unit)
        self._report.plots.append(Plot("Errors of indication", *axes, (series,)))
