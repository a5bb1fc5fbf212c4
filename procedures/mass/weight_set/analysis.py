"""From a set's readings to each weight's conventional mass, as found and as left."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Condition,
    Plot,
    Report,
    Rows,
    RunData,
    Series,
    Uncertain,
    axis_label,
    suggestion,
    type_a,
)
from instrlab.analysis.mass import cycle_residual, f_test, indicated_to_apparent, pooled, t_test
from procedures.mass.air_record import AirRecord
from procedures.mass.cycles import fail_weighing
from procedures.mass.process import errors_of, report_deviation
from procedures.mass.weighing import by_weighing, instrument_gain, numbered_rows, require_loads
from procedures.mass.weight_box import WeightBox
from procedures.mass.weight_set.comparison import Comparator, Comparison, Cycles, correction_from
from procedures.mass.weight_set.contents import limits_at
from procedures.mass.weight_set.parameters import MISSING, TREATMENTS, PlannedSet
from procedures.mass.weight_set.room import check_air_was_read, check_room
from procedures.mass.weights import load_key, shapes

AS_FOUND, AS_LEFT = "as found", "as left"
_FROZEN_RUN = 8
"""So many equal readings come less than twice in 10 000 times from a balance that scatters by a digit or more."""


class SetAnalysis:
    """One analysis of a run."""

    def __init__(self, job: PlannedSet, data: RunData) -> None:
        self._job, self._data, self._plan = job, data, job.planned
        self._report, self._air = Report(), AirRecord(job, data)
        self._box = WeightBox(data, self._plan.weights)
        self._shape_of = shapes(self._plan.weights, data.standard)
        self._own = [weight.name for weight in self._plan.weights]
        self._actions = self._read_actions()
        self._missing = {*job.known_missing(), *(name for name, _, action in self._actions if action == MISSING)}
        self._scatters: dict[str, list[tuple[float, float]]] = defaultdict(list)
        """For each balance, the observed standard deviations of one reading, with their degrees of freedom."""
        self._corrections: dict[tuple[str, str], Uncertain] = {}
        self._not_weighed: list[str] = []

    def _read_actions(self) -> list[tuple[str, int, str]]:
        """What was done to which weight, with the round that followed."""
        rows, names = self._data.rows(self._job.actions), {load_key(name): name for name in self._own}
        found = []
        for weight, round_, typed in zip(rows["weight"], rows["round"].tolist(), rows["action"], strict=True):
            action = typed.strip().lower()
            if load_key(weight) not in names:
                raise AnalysisError(f"`actions`: the set has no `{weight}`. {suggestion(weight, self._own)}")
            if action != MISSING and (action not in TREATMENTS or round_ < 2):
                raise AnalysisError(
                    f"`actions`: write {MISSING} for {weight}, or one of {', '.join(TREATMENTS)} with the `round` in"
                    " which it was then weighed, from 2."
                )
            found.append((names[load_key(weight)], round_, action))
        return found

    def report(self) -> Report:
        report, readings = self._report, numbered_rows(self._data, self._job.readings)
        numbered = self._plan.numbered()
        weighings = by_weighing(readings, numbered[-1][1][-1])
        for comparison, numbers in numbered:
            self._reduce(comparison, {number: weighings[number] for number in numbers})
        for name in self._own:
            for state in (AS_FOUND, AS_LEFT):
                if (name, state) in self._corrections:
                    self._add(name, self._corrections[name, state], {"state": state})
        if self._not_weighed:
            detail = f"There is no result for {', '.join(self._not_weighed)}. Weigh each, or record it as missing."
            report.check("every weight", False, detail)
        self._check_balances_used()
        self._check_displays(readings)
        self._test_balances()
        self._check_class(readings)
        self._describe()
        return report

    def _add(self, name: str, correction: Uncertain, where: dict[str, str | int]) -> None:
        self._box.report(self._report, [name], correction, self._job.decision_rule, where, forms=())

    def _reduce(self, comparison: Comparison, weighings: dict[int, Rows]) -> None:
        cycles = Cycles.of(self._job.sequence, comparison, self._missing)
        # A weight that was cleaned and then adjusted is left as its last round finds it.
        last = {name: round_ for name, round_, action in sorted(self._actions) if action != MISSING}
        wanted = [(name, AS_FOUND, 1) for name in cycles.weights]
        wanted += [(name, AS_LEFT, last[name]) for name in cycles.weights if name in last]
        explained = {round_ for name, round_, _ in self._actions if name in cycles.weights} | {1} if wanted else set()
        for number, rows in weighings.items():
            if strays := set(rows["round"].tolist()) - explained:
                detail = f"It has readings in round {min(strays)}, which the `actions` do not explain. Correct either."
                self._report.check(f"round {min(strays)} of weighing {number}", False, detail)
        for round_ in sorted({round_ for _, _, round_ in wanted}):
            taken = {number: rows.where(round=round_) for number, rows in weighings.items()}
            differences = self._differences(comparison, cycles, taken, round_)
            for name, state, _ in (each for each in wanted if each[2] == round_):
                label = name if state == AS_FOUND else f"{name} {state}"
                if not differences:
                    self._not_weighed.append(label)
                    continue
                values = [each[name] for each in differences]
                correction = self._correction(comparison, cycles, name, label, values, list(taken.values()))
                self._corrections[name, state] = correction
                if name not in self._own:
                    self._test_check_standard(name, correction, comparison.balance)
        self._check_order(weighings)

    def _differences(
        self, comparison: Comparison, cycles: Cycles, weighings: dict[int, Rows], round_: int
    ) -> list[dict[str, float]]:
        """Each cycle's differences, once it is tested. None at all unless every cycle has its readings."""
        balance, suffix = self._data.standard(comparison.balance, Comparator), f", round {round_}" if round_ > 1 else ""
        found, residuals, sound = [], [], True
        for index, (number, rows) in enumerate(weighings.items()):
            cycle, indications = cycles.cycle(index, self._shape_of, balance), rows["indication"].tolist()
            try:
                require_loads(rows, number, cycle.loads)
            except AnalysisError as error:
                if len(rows):
                    self._report.check(f"weighing {number}{suffix}", False, str(error))
                return []
            found.append(cycles.differences(index, indications))
            if fault := cycles.fault(cycle, indications, balance):
                fail_weighing(self._report, f"{number}{suffix}", fault, rows)
                sound = False
            elif cycles.sequence == "ABBA":
                residuals.append((cycle_residual("ABBA", indications), 1.0))
        if sound and (fault := cycles.disagreement(found, balance)):
            self._report.check(f"weighings {min(weighings)} to {max(weighings)}{suffix}", False, fault)
        elif sound and len(found) > 1:
            # The weights of one cycle share the standard's readings, so together they count as one.
            variances = [np.var([each[name] for each in found], ddof=1) / cycles.noise(name) ** 2 for name in found[0]]
            residuals.append((math.sqrt(np.mean(variances)), len(found) - 1))
        self._scatters[comparison.balance] += residuals
        return found

    def _correction(
        self,
        comparison: Comparison,
        cycles: Cycles,
        name: str,
        label: str,
        differences: Sequence[float],
        weighings: Sequence[Rows],
    ) -> Uncertain:
        """A weight's true mass less its nominal mass."""
        box, balance = self._box, self._data.standard(comparison.balance, Comparator)
        air = self._air.during(np.concatenate([rows["time"] for rows in weighings]))
        deviation, dof = balance.accepted
        u = deviation * cycles.noise(name) / math.sqrt(len(differences))
        mean = type_a(float(np.mean(differences)), u, dof, f"weighing of {label}", unit="kg", group=REPEATABILITY)
        if balance.gain:
            gain = 1 + self._data.input(balance.gain, f"{comparison.balance} gain", group="balance")
        else:
            indications = np.concatenate([rows["indication"] for rows in weighings])
            gain = instrument_gain(self._data, indications, self._plan.balance(comparison.balance).instrument)
        apparent = (mean + errors_of(balance.lasting_terms(), label)) * gain * indicated_to_apparent(air.density)
        for standard in cycles.standard:
            apparent += box.body(standard).apparent_mass(box.correction(standard), air)
        correction = correction_from(box.body(name), apparent, air)
        if self._air.uncorrected:
            correction += box.omitted_buoyancy([name], cycles.standard, self._air.uncorrected)
        return correction

    def _test_check_standard(self, name: str, observed: Uncertain, balance: str) -> None:
        self._add(name, observed, {"balance": balance})
        observed, accepted = (self._box.conventional([name], each) for each in (observed, self._box.accepted(name)))
        check = t_test(f"t-test, {name} on {balance}", observed, accepted, observed - accepted, self._job.significance)
        self._report.checks.append(check)

    def _check_order(self, weighings: dict[int, Rows]) -> None:
        """A weight that has been treated cannot be weighed as found again, whatever has since been withdrawn."""
        stored = self._data.tables[self._job.readings.name]
        later = stored["time"][np.isin(stored["weighing"], list(weighings)) & (stored["round"] > 1)]
        for number, rows in weighings.items():
            if len(later) and (rows.where(round=1)["time"] > later.min()).any():
                detail = f"Weighing {number} was made after its weight was treated, so it does not show it as found."
                self._report.check(f"as found, weighing {number}", False, f"{detail} Start a new run for that weight.")

    def _check_balances_used(self) -> None:
        """The budget is that of the plan's balance, so a worksheet must not name another."""
        if self._job.balances_used.name not in self._data.tables:
            return
        rows = self._data.rows(self._job.balances_used)
        for comparison, numbers in self._plan.numbered():
            for number in numbers:
                named = rows.where(weighing=number)["balance"]
                if others := [name for name in named if load_key(name) != load_key(comparison.balance)]:
                    detail = (
                        f"It was made on {others[0]}, and its uncertainty is that of {comparison.balance}, which the"
                        " plan has. Weigh it there, or in a job of its own that names its balance in `balances`."
                    )
                    self._report.check(f"balance of weighing {number}", False, detail)

    def _check_displays(self, readings: Rows) -> None:
        """A frozen display makes every weight seem equal to its standard, and each cycle perfect."""
        for planned in self._plan.balances:
            balance = self._data.standard(planned.name, Comparator)
            if planned.typed_unit or balance.accepted[0] < balance.readability:
                continue
            numbers = [n for each, numbers in self._plan.numbered() if each.balance == planned.name for n in numbers]
            rows = readings.select(np.isin(readings["weighing"], numbers))
            # The port of an idle balance gives one reading throughout, which no `max_jump` is needed to rule out.
            if not (balance.max_jump or self._job.max_jump) and len(set(rows["indication"].tolist())) > 1:
                continue
            for _, same in itertools.groupby(
                zip(rows["indication"], rows["weighing"], strict=True), lambda row: row[0]
            ):
                weighings = [int(number) for _, number in same]
                if len(weighings) >= _FROZEN_RUN:
                    detail = (
                        f"It read exactly the same {len(weighings)} times in a row, from weighing {weighings[0]} to"
                        f" {weighings[-1]}. Check that its display follows the load, and take those weighings again."
                    )
                    self._report.check(f"display of {planned.name}", False, detail)

    def _test_balances(self) -> None:
        for planned in self._plan.balances:
            name, balance = planned.name, self._data.standard(planned.name, Comparator)
            if self._scatters[name]:
                observed, dof = pooled(self._scatters[name])
                report_deviation(self._report, observed, int(dof), balance.scatter[0], {"balance": name})
                check = f_test(f"F-test, {name}", observed, int(dof), *balance.scatter, self._job.significance)
                self._report.checks.append(check)
            if all(each.weights[0] in self._own for each in self._plan.comparisons if each.balance == name):
                self._report.notes.append(f"The station has no check standard for {name}, so there is no t-test.")

    def _check_class(self, readings: Rows) -> None:
        limits, name = self._job.weight_class(), self._job.accuracy_class
        outside = []
        for weight in self._plan.weights:
            allowed, density = limits_at(limits.limits, weight.nominal), weight.nominal / weight.size.value
            if (
                allowed
                and weight.name not in self._missing
                and not allowed.min_density <= density <= allowed.max_density
            ):
                outside.append(f"{weight.name} ({density:.0f} kg/m³)")
        detail = f"Class {name} allows each weight's stated density."
        if outside:
            detail = f"Class {name} does not allow the density of {', '.join(outside)}."
        if any(each.min_density or math.isfinite(each.max_density) for each in limits.limits.values()):
            self._report.check("density limits", not outside, detail, kind="conformity")
        if self._job.stated_air() is None:
            air = self._air.corrected_readings()
            check_air_was_read(self._report, air, readings)
            check_room(self._report, name, limits, air["time"], air)

    def _describe(self) -> None:
        report = self._report
        done = {(name, action) for name, _, action in self._actions} | {(name, MISSING) for name in self._missing}
        for action in (MISSING, *TREATMENTS):
            names = ", ".join(name for name in self._own if (name, action) in done)
            if names:
                report.notes.append(f"{action.capitalize()}: {names}.")
            if names or action == "adjusted":
                report.conditions.append(Condition(f"weights {action}", names or "none"))
        if any(comparison.cycles == 1 for comparison in self._plan.comparisons):
            report.notes.append(
                "A weight with one cycle cannot show that its loads were swapped, or that another weight of its nominal"
                " value was taken. Leave `cycles` out of the job for two."
            )
        self._air.describe(report)
        self._job.note_flagged(self._data, report)
        series = []
        for state in (AS_FOUND, AS_LEFT):
            found = [each for each in report.results if each.limits and each.at["state"] == state]
            places = [self._own.index(str(each.at["weight"])) for each in found]
            scales = np.array([100 / (each.limits[1] or 1.0) for each in found if each.limits])
            if found:
                values, u = (scales * [getattr(each, key) for each in found] for key in ("value", "u"))
                series.append(Series(f"{state} ± u", places, values, u=u))
        if series:
            axes = axis_label("Weight"), axis_label("Correction over tolerance", "%")
            report.plots.append(Plot("Conventional corrections", *axes, tuple(series), x_names=tuple(self._own)))
