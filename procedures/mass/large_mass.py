"""The procedure `large-mass`, after Schoonover, J. Res. NBS 90 (1985) 289."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Context,
    Estimate,
    InputError,
    Plot,
    Ratio,
    Report,
    Rows,
    Run,
    RunData,
    Series,
    Standard,
    StatedMethod,
    Uncertain,
    axis_label,
    correlated,
    type_b,
    uncertainty_of,
    value_of,
)
from instrlab.analysis.mass import (
    Design,
    Weighing,
    chance_limit,
    indicated_to_apparent,
    mass_text,
    solve,
    subtract_drift,
    t_test,
)
from procedures.mass.air_record import AirRecord
from procedures.mass.certificate import weights_method
from procedures.mass.cycles import Cycle, fail_weighing, grams, offer_again, window_for
from procedures.mass.loading import ask_for_load
from procedures.mass.process import History, PanEffects, accepted_deviation, errors_of, report_deviation
from procedures.mass.reading import Expected
from procedures.mass.weighing import MassComparison, by_weighing, numbered_rows, require_loads
from procedures.mass.weight_box import WeightBox
from procedures.mass.weights import (
    Kilograms,
    ReferenceWeight,
    ShapeOf,
    Weight,
    members,
    refuse_repeats,
    shapes,
)


class LargeMass(MassComparison, PanEffects):
    """Tests weights against their tolerances, a few at a time between two readings of a standard."""

    weights: tuple[Weight, ...] = Field(
        min_length=1, max_length=500, description="The weights, each with its tolerance."
    )
    standard: str = Field(
        min_length=1,
        description="The station's standard, or several as `A + B`.",
        json_schema_extra={"standards_with": "nominal"},
    )
    check_standard: str = Field(
        "",
        description="A standard of the station that is weighed last, and tested.",
        json_schema_extra={"standards_with": "nominal"},
    )
    group: int = Field(5, ge=1, le=20, description="How many weights are read between two readings of the standard.")
    repeatability: Kilograms | None = Field(None, gt=0, description="The accepted standard deviation of one reading.")
    repeatability_history: History = ()
    readability: Kilograms | None = Field(None, gt=0, description="The comparator's last digit, for its rounding.")
    largest_drift: Kilograms = Field(gt=0, description="How far two readings of the standard may differ.")
    significance: Ratio = Field(0.05, gt=0, lt=0.5, description="The chance that the t-test fails by chance.")

    @model_validator(mode="after")
    def _each_can_be_judged(self) -> Self:
        refuse_repeats([*members(self.standard), *self._tested])
        if not self._accepted[0]:
            raise ValueError("give the `repeatability`, or a `repeatability_history`")
        for weight in self.weights:
            if weight.tolerance is None:
                raise ValueError(f"`{weight.name}` needs a `tolerance`")
        return self

    @property
    def _accepted(self) -> tuple[float, float]:
        return accepted_deviation(self.repeatability, None, self.repeatability_history)

    @property
    def _tested(self) -> list[str]:
        names = [weight.name for weight in self.weights]
        return [*names, self.check_standard] if self.check_standard else names

    def sequences(self) -> list[list[str]]:
        """The loads of each weighing."""
        starts = range(0, len(self._tested), self.group)
        return [[self.standard, *self._tested[start : start + self.group], self.standard] for start in starts]

    def standards(self) -> Mapping[str, type[Standard]]:
        used = [*members(self.standard), *self._tested[len(self.weights) :]]
        return {**super().standards(), **dict.fromkeys(used, ReferenceWeight)}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        super().check_setup(setup, connected=connected)
        shape_of = shapes(self.weights, setup.standard)
        nominal = math.fsum(shape_of(name).nominal for name in members(self.standard))
        for name in self._tested:
            if abs(shape_of(name).nominal - nominal) > 0.01 * nominal:
                raise InputError(
                    f"{setup.job_source.name}: {name} ({shape_of(name).nominal:g} kg) cannot be compared with"
                    f" {self.standard} ({nominal:g} kg). Check its `nominal`, or choose another standard."
                )

    def estimate(self) -> Estimate:
        return Estimate(len(self.sequences()), sum(map(len, self.sequences())) * self.reading_time)

    def exchanges(self) -> Mapping[str, float]:
        return self.exchanges_for(sum(map(len, self.sequences())))

    def acquire(self, run: Run) -> None:
        for number, loads in enumerate(self.sequences(), 1):
            run.step(f"weighing {number}: {', '.join(loads[1:-1])}", self._weigh, run, number, loads)

    def _weigh(self, run: Run, number: int, loads: list[str]) -> None:
        cycle = self._cycle(loads, shapes(self.weights, run.standard))
        self.take_air(run, "typed")
        indications: list[float] = []
        for load, nominal in zip(loads, cycle.nominals, strict=True):
            ask_for_load(run, members(load))
            frozen_at = indications[-1] if indications and self.max_jump and self._seldom_repeats else None
            indications.append(self.take_reading(run, number, load, Expected(nominal, cycle.window, frozen_at)))
            self.take_air(run, "interface")
        self.take_air(run, "typed")
        steady, detail = self._drift(indications)
        if fault := cycle.far_reading(indications) or self._frozen(indications) or ("" if steady else detail):
            offer_again(run, number, fault)

    def _cycle(self, loads: list[str], shape_of: ShapeOf) -> Cycle:
        weights = [[shape_of(name) for name in members(load)] for load in loads]
        nominals = [math.fsum(weight.nominal for weight in load) for load in weights]
        window = window_for(nominals[0], [weight for load in weights for weight in load], self._accepted[0])
        return Cycle(loads, nominals, window + self.largest_drift)

    @property
    def _seldom_repeats(self) -> bool:
        """Whether even two equal loads show the same digits less than once in 17 times."""
        return self.readability is not None and self._accepted[0] >= 5 * self.readability

    def _frozen(self, indications: Sequence[float]) -> str:
        """Why the display seems to have stopped following the load; empty if it does not."""
        value, repeats = max(((value, len(list(same))) for value, same in groupby(indications)), key=lambda run: run[1])
        if repeats < 3 or not self._seldom_repeats:
            return ""
        return f"{repeats} loads in a row read exactly {grams(value)}. Check that the comparator follows its load."

    def _drift(self, indications: Sequence[float]) -> tuple[bool, str]:
        """Whether the standard's two readings agree, and that in words."""
        drift = indications[-1] - indications[0]
        shown = [mass_text(mass, self.largest_drift) for mass in (drift, self.largest_drift)]
        detail = "The standard's reading changed by {}, and {} is allowed.".format(*shown)
        if abs(drift) <= self.largest_drift:
            return True, detail
        return False, f"{detail} Let the comparator settle, or lower `group`, and weigh these again."

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        return self.worksheet_of(self.sequences())

    def stated_method(self) -> StatedMethod:
        return weights_method(
            "The weights were weighed a few at a time between two weighings of a standard, and corrected for the"
            f" drift of the comparator. {self.buoyancy_in_words()}",
            ["R. M. Schoonover, J. Res. Natl. Bur. Stand. 90 (1985) 289"],
            self.weights,
        )

    def analyse(self, data: RunData) -> Report:
        report, air, box = Report(), AirRecord(self, data), WeightBox(data, self.weights)
        corrections: dict[str, Uncertain] = {}
        sound: dict[int, Rows] = {}
        weighings = by_weighing(numbered_rows(data, self.readings), len(self.sequences()))
        for (number, rows), loads in zip(weighings.items(), self.sequences(), strict=True):
            try:
                require_loads(rows, number, loads)
                corrections |= self._compare(data, box, air, rows, number, loads)
            except AnalysisError as error:
                report.check(f"weighing {number}", False, str(error))
                continue
            indications = rows["indication"].tolist()
            cycle = self._cycle(loads, shapes(self.weights, data.standard))
            if fault := cycle.far_reading(indications) or self._frozen(indications):
                fail_weighing(report, number, fault, rows)
            else:
                sound[number] = rows
            report.check(f"drift, weighing {number}", *self._drift(indications))
        for name, correction in corrections.items():
            box.report(report, [name], correction, self.decision_rule, {})
        if self.check_standard in corrections:
            observed, accepted = corrections[self.check_standard], box.accepted(self.check_standard)
            report.checks.append(t_test("t-test", observed, accepted, observed - accepted, self.significance))
        self._observe_deviation(report, sound)
        if judged := [weight for weight in self.weights if weight.name in corrections]:
            report.plots.append(
                _tolerance_plot(judged, [box.body(w.name).conventional(corrections[w.name]) for w in judged])
            )
        air.describe(report)
        self.note_flagged(data, report)
        return report

    def _observe_deviation(self, report: Report, weighings: Mapping[int, Rows]) -> None:
        """From the standard's two readings in a row, which end one weighing and begin the next."""
        changes = []
        for before, after in ((rows, weighings[n + 1]) for n, rows in weighings.items() if n + 1 in weighings):
            change = after["indication"][0] - before["indication"][-1]
            pause = after["time"][0] - before["time"][-1]
            # After a break or a new zero, the change is not the comparator's scatter.
            is_prompt = 0 <= pause <= np.ptp(before["time"])
            if is_prompt and abs(change) <= self.largest_drift + chance_limit(math.sqrt(2) * self._accepted[0]):
                changes.append(change)
        if changes:
            observed = math.sqrt(np.mean(np.square(changes)) / 2)
            report_deviation(report, observed, len(changes), self._accepted[0], {"standard": self.standard})

    def _compare(
        self, data: RunData, box: WeightBox, air: AirRecord, rows: Rows, number: int, loads: list[str]
    ) -> dict[str, Uncertain]:
        """The corrections of the weights that lie between two readings of the standard."""
        names = [f"{self.standard} before weighing {number}", *loads[1:-1], f"{self.standard} after weighing {number}"]
        readings = correlated(
            rows["indication"] - rows["indication"][0],
            self._accepted[0] ** 2 * np.eye(len(rows)),
            [f"reading of {name}" for name in names],
            dof=self._accepted[1],
            group=REPEATABILITY,
            unit="kg",
        )
        if self.readability:
            spread = self.readability / math.sqrt(12)
            readings = [
                reading
                + type_b(0.0, spread, f"rounding: {name}", distribution="rectangular", unit="kg", group="rounding")
                for reading, name in zip(readings, names, strict=True)
            ]
        ambient = air.during(rows["time"])
        scale = self.gain(data, rows["indication"]) * indicated_to_apparent(ambient.density)
        standards = members(self.standard)
        known = sum(box.correction(name) for name in standards)
        pair = Design([[-1, 1]], [1, 0], ["standard", "weight"])
        found = {}
        for name, difference in zip(loads[1:-1], subtract_drift(readings, rows["time"].tolist()), strict=True):
            columns = [[box.body(standard) for standard in standards], [box.body(name)]]
            found[name] = solve(pair, columns, [Weighing(scale * difference, ambient)], known).values[1]
            found[name] += errors_of(self.pan_terms(), name) + box.omitted_buoyancy([name], standards, air.uncorrected)
        return found


def _tolerance_plot(weights: list[Weight], corrections: list[Uncertain]) -> Plot:
    places = np.arange(len(weights))
    values = [value_of(correction) * 1e3 for correction in corrections]
    u = [uncertainty_of(correction) * 1e3 for correction in corrections]
    edges = np.repeat(places, 2) + np.tile([-0.5, 0.5], len(weights))
    edges[-1] += 0.8 * len(weights)  # room for the legend
    limits = np.repeat([(weight.tolerance or 0.0) * 1e3 for weight in weights], 2)
    series = (
        Series("correction ± u of the weighing", places, values, u=u),
        Series("upper limit", edges, limits, "line"),
        Series("lower limit", edges, -limits, "line"),
    )
    names = tuple(weight.name for weight in weights)
    axes = axis_label("Weight"), axis_label("Conventional correction", "g")
    return Plot("Weights and their tolerances", *axes, series, x_names=names)
