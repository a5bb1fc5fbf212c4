"""The procedure `microwave-resonance`."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Column,
    Context,
    Estimate,
    LivePlot,
    MicrowaveSweeper,
    MicrowaveSweepSettings,
    NetworkAnalyser,
    Report,
    ResultTable,
    Role,
    Rows,
    Run,
    RunData,
    StatedMethod,
    Table,
    value_of,
)
from instrlab.analysis.resonance import add_mode, close_groups, fit_trace, resonance_checks, resonance_plots
from procedures.resonance.gauges import STATE_HEADINGS, GaugedCavity, add_measured_conditions
from procedures.resonance.guesses import (
    ModeGuess,
    finished_steps,
    in_rising_frequency,
    note_others,
    remark_on_neighbours,
    report_not_found,
)

_CLEAR = 20
"""Below this ratio of signal to noise, a sweep that fails is put down to the noise."""


class MicrowaveGuess(ModeGuess):
    """A single mode, or a multiplet with its mean frequency as the guess."""

    components: int = Field(3, ge=1, le=3, description="The number of lines: 1 for a single mode, 3 for a triplet.")


class MicrowaveResonance(MicrowaveSweepSettings, GaugedCavity):
    """Finds each microwave mode or triplet of a cavity, sweeps it, and fits each line's frequency and half-width."""

    modes: tuple[MicrowaveGuess, ...] = Field(min_length=1, max_length=200, description="The modes to measure.")
    _sorted = field_validator("modes")(in_rising_frequency)

    analyser = Role(NetworkAnalyser)

    search = Table(mode=Column(str), **MicrowaveSweeper.COLUMNS)
    sweep = Table(mode=Column(str), **MicrowaveSweeper.COLUMNS)
    live_plots: ClassVar = (LivePlot("Sweep", "sweep", "frequency", "response", by="mode"),)

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return super().needed_corrections(setup) | {"analyser": ["timebase"]}

    def planned_settings(self) -> dict[str, list[float]]:
        return {
            "analyser.power": [self.power],
            "analyser.points": [self.points],
            "analyser.start_frequency": [mode.frequency for mode in self.modes],
            "analyser.stop_frequency": [mode.frequency for mode in self.modes],
        }

    def estimate(self) -> Estimate:
        seconds = (self.trace_seconds(search=True, half_widths=mode.reach / mode.half_width) for mode in self.modes)
        return Estimate(2 * len(self.modes), sum(seconds))

    def measurement_of(self, step: str) -> str:
        """A sweep is fitted by itself."""
        return step

    def depends_on(self, step: str, earlier: str) -> bool:
        """A sweep is laid out around what the search found."""
        return step == "sweep " + earlier.removeprefix("find ")

    def acquire(self, run: Run) -> None:
        for mode in self.modes:
            found = run.step(f"find {mode.name}", self._find, run, mode)
            if isinstance(found, list):  # a run of format 1 has the span alone here
                found = {"span": found, "components": mode.components}
            if found:
                run.step(f"sweep {mode.name}", self._sweep, run, mode, found)

    def _find(self, run: Run, mode: MicrowaveGuess) -> dict[str, Any] | None:
        """The lines nearest to the guess, as many as the job says, with any close neighbour of theirs."""
        sweeper = MicrowaveSweeper(self.analyser, self, partial(run.record, self.search, mode=mode.name))
        seen = sweeper.find_all(mode.frequency, mode.half_width, mode.reach, mode.components)
        nearest = sorted(seen, key=lambda line: abs(line[0] - mode.frequency))[: mode.components]
        lines = [line for group in close_groups(seen) if set(group) & set(nearest) for line in group]
        if not lines:
            return None
        others = [line[0] for line in seen if line not in lines]
        return {"lines": lines, "span": sweeper.span_of(lines), "components": len(lines), "others": others}

    def _sweep(self, run: Run, mode: MicrowaveGuess, found: dict[str, Any]) -> dict[str, Any]:
        """The analysis takes the number of lines, and the middle of the trace in time, from what this returns."""
        sweeper = MicrowaveSweeper(self.analyser, self, partial(run.record, self.sweep, mode=mode.name))
        self.read_state(run)
        start = run.now()
        sweeper.sweep(*found["span"])
        middle = (start + run.now()) / 2
        self.read_state(run)
        return found | {"time": middle}

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "Each microwave mode was swept with a network analyser, and a resonance fitted to each component.",
            ["M. R. Moldover et al., Metrologia 51 (2014) R1, section 2.2"],
            self.unmeasured_conditions(),
            [
                ResultTable(
                    {"f": "Resonance frequency", "g": "Half-width", "Q": "Loaded quality factor", **STATE_HEADINGS}
                )
            ],
        )

    def analyse(self, data: RunData) -> Report:
        report, steps = Report(), finished_steps(data)
        for guess in self.modes:
            rows = data.rows(self.sweep).where(mode=guess.name)
            if len(rows):
                self._add_mode(report, data, guess, rows, steps.get(rows["step"][0], {}))
            else:
                report_not_found(report, guess.name, guess.where, data.rows(self.search), steps)
        add_measured_conditions(report)
        return report

    def _add_mode(self, report: Report, data: RunData, guess: MicrowaveGuess, rows: Rows, plan: dict[str, Any]) -> None:
        name, count = guess.name, plan.get("components", guess.components)
        try:
            found = fit_trace(rows, count)
        except AnalysisError as error:
            report.check(f"resonance {name}", False, str(error))
            return
        report.checks += resonance_checks(found, name)
        report.plots += resonance_plots(found, name)
        if found.doubt:
            height = float(np.abs(found.sweep.y - found.sweep.y.mean()).max()) / found.fit.s
            if height < _CLEAR:
                detail = f"The response stands only {height:.0f} times above its scatter. Raise `power` or `points`, or"
                report.check(f"signal {name}", False, f"{detail} lower `bandwidth`.")
            return
        if count < guess.components:
            detail = (
                f"The job states {guess.components} components, and {count} can be resolved. One may be a blend, be too"
                " weakly coupled or lie outside the search. Correct `components`, or raise `search` or `power`."
            )
            report.check(f"components {name}", False, detail)
        if count > guess.components:
            remark_on_neighbours(report)
        note_others(report, name, plan.get("others", ()))
        time = plan.get("time", float(rows["time"][0]))
        state = self.state_at(data, int(rows["step"][0]), time, name)
        for number, (f, g) in enumerate(found.modes(f"fit of {name}", group=REPEATABILITY), 1):
            at: dict[str, Any] = {"mode": name, "component": number} if count > 1 else {"mode": name}
            timebase = 1 + data.correction("analyser", "timebase", at=value_of(f), at_unit="Hz")
            add_mode(report, f * timebase, g * timebase, at, time=time)
            for quantity, (value, unit) in state.items():
                report.add(quantity, value, unit, at, time=time)
