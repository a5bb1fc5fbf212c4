"""The procedure `weight-set`: how it fits a station, and what it shows of its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from instrlab import (
    Balance,
    Condition,
    Context,
    Estimate,
    InputError,
    Report,
    ResultTable,
    Role,
    Run,
    RunData,
    Standard,
    StatedMethod,
)
from procedures.mass.certificate import weight_part
from procedures.mass.weighing import HANDLING_TIME
from procedures.mass.weight_set.analysis import SetAnalysis
from procedures.mass.weight_set.bench import PLAN_STEP, Bench
from procedures.mass.weight_set.comparison import Comparator, Cycles
from procedures.mass.weight_set.parameters import MISSING, PlannedSet
from procedures.mass.weight_set.planner import Planner
from procedures.mass.weights import CONVENTIONAL_MASS, ReferenceWeight


class WeightSet(PlannedSet):
    """Calibrates a set of weights against its class, each by comparison with a standard or a sum of standards."""

    def fitted_to(self, setup: Context) -> Self:
        weights = self.contents()
        for weight in weights:
            if weight.name in setup.station.standards:
                raise InputError(
                    f"{setup.job_source.name}: `{weight.name}` is a weight of the set, and also a standard of"
                    f" {setup.station_source.name}. Rename the standard, or list the weight with another `name`."
                )
        if self.plan is None:
            fitted = self.model_copy(update={"plan": Planner(self, setup).plan()})
            fitted.model_fields_set.discard("plan")  # the job did not state it, so a job that is saved must not
            return fitted
        balances = {each.name for each in self.plan.balances}
        is_whole = self.plan.comparisons and all(each.balance in balances for each in self.plan.comparisons)
        if not is_whole or [(w.name, w.nominal) for w in weights] != [(w.name, w.nominal) for w in self.plan.weights]:
            raise InputError(f"{setup.job_source.name}: the `plan` is not of this set. Leave it out of a new job.")
        # A stored run may be analysed with another class or density.
        return self.model_copy(update={"plan": self.plan.model_copy(update={"weights": tuple(weights)})})

    def further_roles(self) -> Mapping[str, Role[Any]]:
        return {each.instrument: Role(Balance) for each in self.planned.balances if each.instrument}

    def scaled_balances(self, setup: Context) -> list[str]:
        instruments = [each for each in self.planned.balances if each.instrument]
        return [each.instrument for each in instruments if not setup.standard(each.name, Comparator).gain]

    def standards(self) -> Mapping[str, type[Standard]]:
        plan = self.planned
        own = {weight.name for weight in plan.weights}
        used = [name for each in plan.comparisons for name in (*each.standard, *each.weights) if name not in own]
        # A balance that is an instrument has its certificate there.
        by_eye = {each.name: Comparator for each in plan.balances if not each.instrument}
        return {**super().standards(), **by_eye, **dict.fromkeys(used, ReferenceWeight)}

    def _weighings(self) -> list[tuple[str, list[str]]]:
        """The balance and the loads of each cycle."""
        return [
            (comparison.balance, Cycles.of(self.sequence, comparison).loads(index))
            for comparison in self.planned.comparisons
            for index in range(comparison.cycles)
        ]

    def estimate(self) -> Estimate:
        weighings = self._weighings()
        return Estimate(len(weighings) + 1, sum(len(loads) for _, loads in weighings) * (self.settling + HANDLING_TIME))

    def exchanges(self) -> Mapping[str, float]:
        return {"operator": sum(len(loads) for _, loads in self._weighings())}

    def plan_in_words(self) -> Sequence[str]:
        tolerances = {weight.name: weight.tolerance for weight in self.planned.weights}
        rows = [("Weighing", "Balance", "Weight", "Against", "Expected U", "Tolerance")]
        for each, numbers in self.planned.numbered():
            tolerance = tolerances.get(each.weights[0])
            rows.append(
                (
                    f"{numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else str(numbers[0]),
                    each.balance,
                    ", ".join(each.weights),
                    " + ".join(each.standard),
                    f"{float(f'{each.U * 1e6:.2g}'):g} mg",
                    f"{tolerance * 1e6:.10g} mg" if tolerance else "(check)",
                )
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        weighings = self._weighings()
        heading = (
            f"The plan for class {self.accuracy_class}: {len(weighings)} cycle(s) of {self.sequence},"
            f" {sum(len(loads) for _, loads in weighings)} readings."
        )
        return [heading, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        weighings = self._weighings()
        return [
            {"balance": weighings[int(line["weighing"]) - 1][0], "round": 1, **line, "weight": "", "action": ""}
            for line in self.worksheet_of([loads for _, loads in weighings])
        ]

    def checklist_lines(self, finished: Mapping[str, Any], step: str) -> Sequence[Mapping[str, str]]:
        missing = {*self.known_missing(), *finished.get(PLAN_STEP, ())}
        done = {name.partition(":")[0] for name in finished}
        in_hand, _, round_ = step.partition(":")[0].partition(", ")
        lines = []
        for comparison, numbers in self.planned.numbered():
            weighings = [f"weighing {number}" for number in numbers]
            count = len(done.intersection(weighings))
            if in_hand in weighings:
                state = f"now, {round_}" if round_ else f"now, {weighings.index(in_hand) + 1} of {len(weighings)}"
            elif count == len(weighings):
                state = "done"
            else:
                state = f"{count} of {len(weighings)}" if count else ""
            against = {"Against": " + ".join(comparison.standard), "Balance": comparison.balance}
            for name in comparison.weights:
                lines.append({"Weight": name, "State": MISSING if name in missing else state, **against})
        return lines

    def main_tables(self) -> list[str]:
        return ["readings"]

    def acquire(self, run: Run) -> None:
        Bench(self, run).weigh_set()

    def analyse(self, data: RunData) -> Report:
        return SetAnalysis(self, data).report()

    def stated_method(self) -> StatedMethod:
        weights, missing = self.planned.weights, self.known_missing()
        kinds = {(weight.material, weight.density) for weight in weights}
        parts = [weight_part(weight, MISSING if weight.name in missing else "not weighed") for weight in weights]
        conditions = [Condition("accuracy class", self.accuracy_class), Condition("weighing cycle", self.sequence)]
        details = ["marking", "material", "density"]
        if len(kinds) == 1:
            # What all the weights share is stated once, and not in columns.
            details, shared = ["marking"], [each for each in parts[0].details if each.name in ("material", "density")]
            conditions += shared
            parts = [replace(part, details=[each for each in part.details if each not in shared]) for part in parts]
        return StatedMethod(
            "Each weight was compared by substitution with a standard of the same nominal value."
            f" {self.buoyancy_in_words()}",
            ["OIML R 111-1:2004, annex C"],
            conditions=conditions,
            tables=[
                ResultTable(
                    {"conventional_correction": "Conventional mass"},
                    across="state",
                    details=details,
                    added_to="nominal",
                )
            ],
            headings={"nominal": "Nominal value"},
            remarks=[CONVENTIONAL_MASS, "Densities and volumes are at 20 °C. They were given, and not measured."],
            part_key="weight",
            parts=parts,
        )
