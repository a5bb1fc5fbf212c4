"""From a run's rows to fitted resonances, each with the temperature and pressure that it had."""

from typing import NamedTuple

import numpy as np

from instrlab import AnalysisError, Check, Rows
from instrlab.analysis.resonance import fit_sweep, fit_trace, resonance_checks
from instrlab.analysis.thermometry import AcousticPoint, MicrowavePoint
from procedures.thermometry.parameters import IsothermPlan, Parameters
from procedures.thermometry.states import IsothermStates


class Points(NamedTuple):
    acoustic: list[AcousticPoint]
    microwave: list[MicrowavePoint]


class IsothermSweeps:
    """A sweep that resolves no resonance is left out. That, and any other fault, is kept for the check."""

    def __init__(
        self, job: Parameters, plan: IsothermPlan, acoustic: Rows, microwave: Rows, states: IsothermStates
    ) -> None:
        self._name, self._states = plan.name, states
        self._temperature, self._max_drift = plan.temperature, job.max_drift
        self._microwave_modes = {mode.name: mode for mode in job.microwave_modes}
        self.lagging, self.prompt = Points([], []), Points([], [])
        """The same sweeps, with a gas that lags behind the shell and with one that follows it at once."""
        self.notes: list[str] = []
        self._faults: list[tuple[str, str]] = []
        for setpoint in job.pressures_of(plan):
            for modes, table, add in (
                (job.acoustic_modes, acoustic, self._add_acoustic),
                (job.microwave_modes, microwave, self._add_microwave),
            ):
                for mode in modes:
                    try:
                        sweep = table.where(isotherm=plan.name, setpoint=setpoint, mode=mode.name)
                        if not len(sweep):
                            raise AnalysisError("It was not found.")
                        checks = add(mode.name, setpoint, sweep)
                    except AnalysisError as error:
                        checks = [Check("", False, str(error))]
                    place = f"{mode.name} at {setpoint / 1e3:.10g} kPa"
                    self._faults += [(mode.name, f"{place}: {check.detail}") for check in checks if not check.passed]

    def _add_acoustic(self, mode: str, setpoint: float, rows: Rows) -> list[Check]:
        sweep = fit_sweep(rows)
        found = sweep.found
        self._note_spikes(mode, setpoint, found.spikes)
        if not found.doubt:
            conditions = self._states.conditions(mode, setpoint, sweep.time)
            f, g, u = found.frequencies[0], found.half_widths[0], np.sqrt(found.covariance.diagonal())
            for points, each in zip((self.lagging, self.prompt), conditions, strict=True):
                points.acoustic.append(AcousticPoint(mode, each, *map(float, (f, g, *u))))
            # The fit's last parameter is the line's drift, in half-spans each second.
            rate, u_rate = (each * found.sweep.half_span / f for each in (found.shape.drift, found.fit.u[-1]))
            if (drift := 2 * self._temperature * (abs(rate) - 5 * u_rate)) > 2 * self._max_drift:
                detail = (
                    f"It moves as if the gas's temperature drifted by over {drift * 6e4:.2g} mK/min. If the shell"
                    " holds still, look for a leak or outgassing, or lengthen the soak."
                )
                return [*sweep.checks(mode), Check("drift", False, detail)]
        return sweep.checks(mode)

    def _add_microwave(self, mode: str, setpoint: float, rows: Rows) -> list[Check]:
        found = fit_trace(rows, self._microwave_modes[mode].lines)
        self._note_spikes(mode, setpoint, found.spikes)
        if not found.doubt:
            conditions = self._states.conditions(mode, setpoint, float(rows["time"].mean()))
            for points, each in zip((self.lagging, self.prompt), conditions, strict=True):
                points.microwave.append(
                    MicrowavePoint(mode, each, found.frequencies, found.half_widths, found.covariance)
                )
        # One line cannot fit an unresolved triplet to its noise. The check on its width takes that one's place.
        if self._microwave_modes[mode].is_unresolved and not (found.doubt or found.stuck):
            return []
        return resonance_checks(found, mode)

    def _note_spikes(self, mode: str, setpoint: float, frequencies: tuple[float, ...]) -> None:
        place = f"{mode} at {setpoint / 1e3:.10g} kPa ({self._name})"
        self.notes += [f"Left out as a spike: the reading at {each:.10g} Hz of {place}." for each in frequencies]

    def check(self, left_out: list[str]) -> Check:
        """Whether the sweeps were good. Faults of the modes that are left out do not count."""
        faults = [text for mode, text in self._faults if mode not in left_out]
        detail = " ".join(faults[:3])
        if len(faults) > 3:
            detail += f" And {len(faults) - 3} more."
        count = len(self.lagging.acoustic) + len(self.lagging.microwave)
        good = f"{count} are resolved, settled and fitted to their noise."
        return Check(f"sweeps {self._name}", not faults, detail or good)
