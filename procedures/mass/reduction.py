"""From the readings of substitution weighings to masses: differences, then each design in turn."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instrlab import AnalysisError, Check, Fit, Report, Rows, RunData, Uncertain, value_of
from instrlab.analysis.mass import (
    SEQUENCES,
    Ambient,
    Design,
    Weighing,
    cycle_residual,
    f_test,
    indicated_to_apparent,
    mass_text,
    rest_point,
    solve,
    t_test,
)
from procedures.mass.air_record import AirRecord
from procedures.mass.cycles import fail_weighing
from procedures.mass.differences import StatedDifferences
from procedures.mass.process import report_deviation
from procedures.mass.series import Comparison, Series
from procedures.mass.substitution import TURNING_POINTS, SubstitutionProcedure, Vector
from procedures.mass.weighing import by_weighing, has_loads, numbered_rows, require_loads
from procedures.mass.weight_box import WeightBox
from procedures.mass.weights import MG, shapes

SENSITIVITY_SPREAD = 0.02
"""How far one weighing's sensitivity may be from the median of its series, beyond what noise explains."""


class Reduced(NamedTuple):
    """One weighing as it was made. `scale` is the apparent mass for each unit of indication, where `s` gave it."""

    comparison: Comparison
    weighings: list[Weighing]
    """Each of its loads less the next."""
    indicated: float
    scale: float
    rows: Rows
    drift: Vector
    """The mass that brings each reading to the mean air."""
    circle: Fit | None = None


class Reduction:
    """One analysis of a run."""

    def __init__(self, procedure: SubstitutionProcedure, data: RunData) -> None:
        self._procedure, self._data = procedure, data
        self._box = WeightBox(data, procedure.weights, procedure.gravity_gradient)
        self._shape_of = shapes(procedure.weights, data.standard)
        self._found: dict[frozenset[str], Uncertain] = {}
        self._report = Report()

    @cached_property
    def _air(self) -> AirRecord:
        return AirRecord(self._procedure, self._data)

    def report(self) -> Report:
        plan = self._procedure.plan()
        by_number = by_weighing(self._readings(), sum(len(comparisons) for _, comparisons in plan))
        air = self._air if by_number else None
        for number, (series, comparisons) in enumerate(plan, 1):
            where = {"series": number} if len(plan) > 1 else {}
            try:
                if series.differences:
                    self._solve_stated(series, where)
                else:
                    reduce = self._reduce_circle if series.sequence == "circular" else self._reduce
                    self._solve(series, [reduce(series, each, by_number[each.number]) for each in comparisons], where)
            except AnalysisError as error:
                if number == 1:
                    raise
                self._report.check(f"series {number}", False, f"{error} No series from here on is solved.")
                break
        if air:
            air.describe(self._report)
        self._procedure.note_flagged(self._data, self._report)
        return self._report

    def _readings(self) -> Rows:
        if self._procedure.read_balance != "turning points":
            return numbered_rows(self._data, self._procedure.readings)
        rows = numbered_rows(self._data, self._procedure.swings)
        rests = [rest_point(points) for points in zip(*(rows[name] for name in TURNING_POINTS), strict=True)]
        return Rows({**rows.columns, "indication": np.array(rests)})

    def _reduce(self, series: Series, planned: Comparison, rows: Rows) -> Reduced:
        comparison = _as_weighed(series, planned, rows)
        sequence, air = SEQUENCES[series.sequence], self._air.during(rows["time"])
        readings = rows["indication"] - rows["indication"][0]
        airs = self._air.states(rows["time"])
        drift = self._procedure.buoyancy_drift(series, comparison, self._shape_of, airs, value_of(air.density))
        indicated = float(readings @ sequence.difference)
        if sequence.response is None:
            scale = self._scale(series, rows, air)
        elif response := float(readings @ sequence.response):
            scale = (self._apparent([series.sensitivity_weight], air) - float(drift @ sequence.response)) / response
        else:
            raise AnalysisError(f"In weighing {planned.number} the sensitivity weight did not move the reading.")
        difference = scale * indicated + float(drift @ sequence.difference)
        difference += self._added_difference(series, comparison.sides, air)
        return Reduced(comparison, [Weighing(difference, air)], indicated, value_of(scale), rows, drift)

    def _reduce_circle(self, series: Series, comparison: Comparison, rows: Rows) -> Reduced:
        require_loads(rows, comparison.number, [" + ".join(load) for load in series.loads(comparison)])
        air, airs = self._air.during(rows["time"]), self._air.states(rows["time"])
        drift = self._procedure.buoyancy_drift(series, comparison, self._shape_of, airs, value_of(air.density))
        scale = self._scale(series, rows, air)
        circle = series.circle(comparison, list(rows["indication"] - rows["indication"][0] + drift / value_of(scale)))
        weighings = [
            Weighing(scale * indicated + self._added_difference(series, pair, air), air)
            for indicated, pair in zip(circle.differences.tolist(), itertools.pairwise(comparison.sides), strict=True)
        ]
        return Reduced(comparison, weighings, 0.0, value_of(scale), rows, drift, circle.fit)

    def _scale(self, series: Series, rows: Rows, air: Ambient) -> Uncertain:
        return self._procedure.gain(self._data, rows["indication"], series.balance) * indicated_to_apparent(air.density)

    def _added_difference(self, series: Series, pair: Sequence[tuple[str, ...]], air: Ambient) -> Uncertain:
        """What takes the small standards that went with two loads out of their difference."""
        first, second = (series.with_added(load)[len(load) :] for load in pair)
        return self._apparent(second, air) - self._apparent(first, air)

    def _apparent(self, standards: Sequence[str], air: Ambient) -> Uncertain:
        return sum((self._box.body(name).apparent_mass(self._box.correction(name), air) for name in standards), 0.0)

    def _known(self, columns: Sequence[tuple[str, ...]]) -> Uncertain:
        """The correction of some columns together: from the station where all are its standards, else as found."""
        names = frozenset(name for column in columns for name in column)
        if names.isdisjoint(weight.name for weight in self._procedure.weights):
            return sum((self._box.correction(name) for name in sorted(names)), 0.0)
        for name, members in self._procedure.summations().items():
            if names == frozenset(members) and names not in self._found:
                self._found[names] = self._box.summation(name, members)
        if names in self._found:
            return self._found[names]
        parts = columns if len(columns) > 1 else [(name,) for name in columns[0]]
        return sum(self._known([part]) for part in parts)

    def _keep(self, series: Series, values: list[Uncertain], where: dict[str, int], air_excess: float = 0.0) -> None:
        """Report a series' weights, and keep them for later series. `air_excess` is the air's uncorrected density."""
        procedure, held = self._procedure, list(itertools.compress(series.columns, series.restraint_signs))
        own, sums = {weight.name for weight in procedure.weights}, procedure.reported_sums()
        forms = ("mass", "mass_correction") if procedure.whole_masses else ("mass_correction",)
        for index, column in enumerate(series.columns):
            is_given = column in held and (frozenset(column) in self._found or own.isdisjoint(column))
            if is_given and not series.weighted_restraint:
                continue
            if air_excess:
                values[index] += self._box.omitted_buoyancy(
                    column, [name for each in held for name in each], air_excess
                )
            self._found[frozenset(column)] = values[index]
            if len(column) == 1 or column in sums:
                self._box.report(self._report, column, values[index], procedure.decision_rule, where, forms=forms)

    def _solve_stated(self, series: Series, where: dict[str, int]) -> None:
        suffix = "".join(f", series {number}" for number in where.values())
        stated = StatedDifferences(series, self._data, self._box, suffix)
        held = dict(itertools.compress(enumerate(series.columns), series.restraint_signs))
        if series.weighted_restraint:
            values = stated.adjusted({index: self._known([column]) for index, column in held.items()})
        else:
            names = [name for column in held.values() for name in column]
            values = stated.restrained(names, self._known(list(held.values())))
        self._keep(series, values, where)
        stated.describe(self._report, where, self._procedure.significance)
        if series.check_standard:
            self._report.checks.append(self._t_test(series, values, [], f"t-test{suffix}"))

    def _solve(self, series: Series, reduced: list[Reduced], where: dict[str, int]) -> None:
        report, procedure, columns = self._report, self._procedure, series.columns
        suffix = "".join(f", series {number}" for number in where.values())
        design = series.solved([each.comparison for each in reduced])
        held = list(itertools.compress(columns, series.restraint_signs))
        bodies = [[self._box.body(name) for name in column] for column in columns]
        solution = solve(design, bodies, [one for each in reduced for one in each.weighings], self._known(held))
        observed, dof = solution.deviation, design.dof
        numbers = [each.comparison.number for each in reduced]
        circles = [each.circle for each in reduced if each.circle]
        if circles:
            # The scatter within each circular weighing counts together with that between them.
            dof += sum(circle.dof for circle in circles)
            observed = math.sqrt((design.sum_of_squares(solution.residuals) + sum(each.rss for each in circles)) / dof)
            numbers = [each.comparison.number for each in reduced for _ in range(len(each.rows))]
            solution = solution._replace(residuals=np.concatenate([circle.residuals for circle in circles]))
        errors = _random_errors(series, design, observed, dof, suffix)
        values = [value + error for value, error in zip(solution.values, errors, strict=True)]
        self._keep(series, values, where, self._air.uncorrected)
        if series.opposed:
            report.add("order_bias", values[-1] * MG, "mg", where, role="diagnostic")
        accepted, accepted_dof = series.accepted
        sound = self._test_cycles(series, reduced)
        if dof:
            at: dict[str, str | int] = {"standard": " + ".join(name for column in held for name in column), **where}
            report_deviation(report, observed, dof, series.with_rounding(accepted), at)
        if accepted and dof:
            remedy = "" if sound else "Deal first with each weighing that fails its own test."
            figures = observed, dof, accepted, accepted_dof
            report.checks.append(f_test(f"F-test{suffix}", *figures, procedure.significance, remedy))
        elif dof:
            report.notes.append(
                f"The observed standard deviation is used{suffix}: {mass_text(observed)}. The job gives no"
                " accepted one, so there is no F-test."
            )
        if series.check_standard:
            report.checks.append(self._t_test(series, values, errors, f"t-test{suffix}"))
        if series.sensitivity_weight:
            report.checks.append(self._sensitivity_check(series, reduced, accepted or observed, f"sensitivity{suffix}"))
        report.plots.append(solution.plot(suffix[2:] or "all weighings", numbers, accepted or observed))

    def _test_cycles(self, series: Series, reduced: list[Reduced]) -> bool:
        """Test each weighing within itself. Without an accepted deviation, the other weighings give one."""
        procedure, sound = self._procedure, True
        cycles = [series.cycle(each.comparison, self._shape_of) for each in reduced]
        residuals = np.array(
            [
                cycle_residual(
                    series.sequence, procedure.in_kilograms(series, cycle, each.rows["indication"], each.drift)
                )
                for cycle, each in zip(cycles, reduced, strict=True)
                if not each.circle
            ]
        )
        for index, (cycle, each) in enumerate(zip(cycles, reduced, strict=True)):
            deviation, dof = series.accepted
            if not deviation and not each.circle:
                others = np.delete(residuals, index)
                deviation, dof = series.with_rounding(float(np.sqrt(np.mean(others**2)))), len(others)
            if fault := procedure.cycle_fault(series, cycle, each.rows["indication"], each.drift, deviation, dof):
                table = procedure.swings if procedure.read_balance == "turning points" else procedure.readings
                fail_weighing(self._report, each.comparison.number, fault, each.rows, table.name)
                sound = False
        return sound

    def _t_test(self, series: Series, values: list[Uncertain], errors: list[Uncertain], name: str) -> Check:
        signs = series.check_signs
        certified: list[Uncertain] = []
        for column, sign, held in zip(series.columns, signs, series.restraint_signs, strict=True):
            known = self._box.correction if held else self._box.accepted
            certified.append(sum((known(name) for name in column if sign), 0.0))
        observed, accepted, error = (
            sum((sign * number for sign, number in zip(signs, vector, strict=False) if sign), 0.0)
            for vector in (values, certified, errors)
        )
        spread = error if series.check_against == "history" else observed - accepted
        return t_test(name, observed, accepted, spread, self._procedure.significance)

    def _sensitivity_check(self, series: Series, reduced: list[Reduced], deviation: float, name: str) -> Check:
        added = self._box.body(series.sensitivity_weight).nominal
        scales = np.array([each.scale for each in reduced])
        usual = float(np.median(scales))
        # The response to s is up to √5 times as noisy as a difference.
        allowed = SENSITIVITY_SPREAD + 4 * math.sqrt(5) * min(deviation, 0.02 * added) / added
        worst = reduced[int(np.abs(scales - usual).argmax())]
        largest = max(reduced, key=lambda each: abs(each.indicated * usual))
        if abs(worst.scale - usual) > allowed * abs(usual):
            cause = (
                f"In weighing {worst.comparison.number} the sensitivity is {worst.scale / usual:.3f} times the usual."
            )
            return Check(name, False, f"{cause} Was {series.sensitivity_weight} on the pan, and each reading right?")
        if self._procedure.read_balance != "turning points" and abs(usual - 1) > 0.1 + allowed:
            cause = f"{series.sensitivity_weight} moves the reading by {1 / usual:.3g} times its mass."
            return Check(name, False, f"{cause} Check that it is the right weight, and the unit of the readings.")
        if (gap := abs(largest.indicated * usual)) > added:
            cause = f"The loads of weighing {largest.comparison.number} differ by {mass_text(gap)}"
            return Check(name, False, f"{cause}, more than the sensitivity weight. Add weights, or use a larger one.")
        return Check(name, True, f"It is within {abs(worst.scale / usual - 1):.2%} of its median in every weighing.")


def _as_weighed(series: Series, planned: Comparison, rows: Rows) -> Comparison:
    """The planned comparison or its reverse, whichever the readings show."""
    forwards, backwards = ([" + ".join(load) for load in series.loads(each)] for each in (planned, planned.reversed()))
    if has_loads(rows, backwards):
        return planned.reversed()
    require_loads(rows, planned.number, forwards)
    return planned


def _random_errors(series: Series, design: Design, observed: float, observed_dof: int, suffix: str) -> list[Uncertain]:
    deviation, dof = series.accepted
    if not deviation:
        deviation, dof = observed, observed_dof
    parts = [
        design.lasting_errors(series.between_days, f"between days{suffix}"),
        # A steady balance rounds one load the same way every time, so repeating does not reduce this.
        design.lasting_errors((series.readability or 0.0) / math.sqrt(12), f"rounding{suffix}", type="B"),
    ]
    for term, u in series.pan_terms().items():
        # Half of a difference's variance belongs to each of its loads.
        parts.append(design.lasting_errors(u / math.sqrt(2), f"{term}{suffix}", type="B"))
    if deviation:
        parts.append(design.repeatability(deviation, dof, f"repeatability{suffix}"))
    return [sum(errors) for errors in zip(*parts, strict=True)]
