"""From the readings of the thermometer and the pressure to the conditions of each sweep."""

import math
from functools import partial
from typing import Any

import numpy as np

from instrlab import (
    AnalysisError,
    Check,
    PlatinumStandard,
    Report,
    Rows,
    RunData,
    Uncertain,
    screen_readings,
    type_b,
    value_of,
)
from instrlab.analysis.thermometry import GROUPS, Conditions, lagging_weights
from procedures.thermometry.conditions import STATE_COLUMNS
from procedures.thermometry.parameters import IsothermPlan, Parameters
from procedures.thermometry.standards import Resistor

_SET = 8
"""So many readings in a row are compared for spikes. The shell moves by less than their noise meanwhile."""
_NARROWEST = 45.0
"""The least width in s of the smoothing."""


class Gauges:
    """Turns indications into T90 and pressure, with the station's calibrations."""

    def __init__(self, data: RunData) -> None:
        certificate = data.standard("thermometer", PlatinumStandard)
        self._thermometer, self._nominal = (
            certificate.calibration(data, group=GROUPS.thermometry),
            certificate.nominal(),
        )
        resistance = data.standard("resistor", Resistor).resistance
        self._resistor = data.input(resistance, "standard resistor", unit="ohm", group=GROUPS.thermometry)
        self._data = data
        # One time constant stands for all of the heat equation's, and convection may shorten it.
        self.lag_error = type_b(0.0, 0.2, "relative error of the gas's lag behind the shell", group=GROUPS.thermometry)

    def t90(self, thermometer: float, resistor: float) -> Uncertain:
        """From the two voltages. Either pair of leads may be the other way round."""
        correction = partial(self._data.correction, "voltmeter", group=GROUPS.thermometry, at_unit="V")
        scale = self._resistor * (1 + correction("ratio", at=thermometer))
        first, second = correction("offset", "V", at=thermometer), correction("offset_2", "V", at=resistor)
        ratio = (thermometer + first) / (resistor + second)
        return self._thermometer.temperature(ratio * scale * math.copysign(1, thermometer * resistor))

    def pressure(self, indicated: float) -> Uncertain:
        correction = partial(self._data.correction, "regulator", group=GROUPS.properties, at=indicated, at_unit="Pa")
        return indicated * (1 + correction("gain")) + correction("offset", "Pa")

    def kelvin_per_fraction(self, t90: float) -> float:
        """R dT/dR."""
        resistance = self._nominal.resistance(t90)
        return value_of(resistance * 1e-3 / (self._nominal.resistance(t90 + 1e-3) - resistance))


class IsothermStates:
    """One isotherm's readings without their spikes. Set `noise` before asking for `conditions`.

    Args:
        job: The job.
        plan: The isotherm.
        state: Its good rows from around the sweeps.
        approach: Those from the soaks. The last few of each say where the shell came from.
        gauges: The calibrations.
        relaxations: The time constant in s of the gas's lag at each pressure that was set.
    """

    noise: Any
    """What `thermometer_noise` gives for its `series`."""

    def __init__(
        self,
        job: Parameters,
        plan: IsothermPlan,
        state: Rows,
        approach: Rows,
        gauges: Gauges,
        relaxations: dict[float, float],
    ) -> None:
        self._job, self._plan, self._gauges, self._relaxations = job, plan, gauges, relaxations
        self._taken, self._screening = state, Report()
        rows = self._with_approach(state, approach)
        kept = np.ones(len(rows), dtype=bool)
        for column in STATE_COLUMNS:
            name = f"{column.replace('_', ' ')} ({plan.name})"
            good = screen_readings(self._screening, rows, column, sets=["setpoint", "set"], name=name)
            kept &= np.isin(rows["time"], good["time"])
        self._rows = rows.select(kept)
        ratios = self._rows["thermometer_voltage"] / self._rows["resistor_voltage"]
        self._kelvin = (ratios / np.median(ratios) - 1) * gauges.kelvin_per_fraction(plan.temperature)
        self._scatter = self._scatter_beside_sweeps()
        self._unsteady: list[str] = []
        self._farthest = self._fastest = 0.0

    def _with_approach(self, state: Rows, approach: Rows) -> Rows:
        """Both tables as one, in the order taken, and numbered in sets for `screen_readings`."""
        recent = np.zeros(len(approach), dtype=bool)
        for setpoint, own in state.groups("setpoint"):
            start = own["time"][0]
            since = start - 3 * self._relaxations[setpoint]
            recent |= (approach["setpoint"] == setpoint) & (since < approach["time"]) & (approach["time"] < start)
        polls, blank = approach.select(recent), np.full(int(recent.sum()), "")
        columns = {name: np.append(state[name], polls[name]) for name in ("time", "setpoint", *STATE_COLUMNS)}
        columns |= {name: np.append(state[name], blank) for name in ("mode", "moment")}
        order = np.argsort(columns["time"], kind="stable")
        columns = {name: column[order] for name, column in columns.items()}
        sets = np.zeros(len(order), dtype=int)
        for setpoint in np.unique(columns["setpoint"]):
            count = int((columns["setpoint"] == setpoint).sum())
            sets[columns["setpoint"] == setpoint] = 1 + np.arange(count) * max(count // _SET, 1) // count
        return Rows({**columns, "set": sets})

    def _scatter_beside_sweeps(self) -> float:
        """Of one reading in K, within the groups before and after the sweeps."""
        rows = Rows({**self._rows.columns, "kelvin": self._kelvin})
        groups = [
            sweep["kelvin"]
            for moment in ("before", "after")
            for _, point in rows.where(moment=moment).groups("setpoint")
            for _, sweep in point.groups("mode")
        ]
        dof = sum(len(group) - 1 for group in groups)
        return math.sqrt(sum(len(group) * float(group.var()) for group in groups) / dof) if dof else 0.0

    @property
    def series(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For `thermometer_noise`, in K."""
        return self._rows["time"], self._kelvin, self._rows["setpoint"]

    def conditions(self, mode: str, setpoint: float, time: float) -> tuple[Conditions, Conditions]:
        """At the `time` of a mode's sweep: those of the gas, and those that take it to follow the shell at once."""
        rows, relaxation = self._rows, self._relaxations[setpoint]
        taken, here = self._taken.where(setpoint=setpoint, mode=mode), rows["setpoint"] == setpoint
        moments = set(taken["moment"].tolist())
        if not ("during" in moments or {"before", "after"} <= moments):
            raise AnalysisError("It lacks a good reading of the temperature and pressure on one side.")
        width = max(relaxation, _NARROWEST, float(np.ptp(taken["time"])) / 3)
        shell, gas = np.zeros((2, len(rows)))
        shell[here], gas[here] = (lagging_weights(rows["time"][here] - time, lag, width) for lag in (0.0, relaxation))
        lag = np.zeros(len(rows)) if self._job.omit == "gas lag" else gas - shell
        own = here & (rows["mode"] == mode)
        before, after = (own & (rows["moment"] == moment) for moment in ("before", "after"))
        if before.any() and after.any():
            start, stop = rows["time"][before].mean(), rows["time"][after].mean()
            late = (time - start) / (stop - start)
            shell = (1 - late) * before / before.sum() + late * after / after.sum()
        else:
            before, after = own & (rows["time"] <= time), own & (rows["time"] > time)
        weights = shell + lag
        in_shell = self._t90(shell)
        self._judge(f"{mode} at {setpoint / 1e3:.10g} kPa", value_of(in_shell), before, after)
        t90 = self._t90(weights) + self._gauges.lag_error * float(lag @ self._kelvin)
        parts, pressure = self.noise.parts(weights), self._gauges.pressure(float(shell @ rows["pressure"]))
        return (
            Conditions(setpoint, pressure, t90, float(np.linalg.norm(parts)), parts, self.noise.dof),
            Conditions(setpoint, pressure, in_shell, self._scatter * float(np.linalg.norm(shell))),
        )

    def _t90(self, weights: np.ndarray) -> Uncertain:
        volts = (float(weights @ self._rows[name]) for name in ("thermometer_voltage", "resistor_voltage"))
        return self._gauges.t90(*volts)

    def _judge(self, place: str, t90: float, before: np.ndarray, after: np.ndarray) -> None:
        """Note a sweep that was too far from the isotherm, or in which the shell drifted too fast."""
        away, drifts = abs(t90 - self._plan.temperature), False
        if before.any() and after.any():
            difference = after / after.sum() - before / before.sum()
            change, duration = abs(float(difference @ self._kelvin)), float(difference @ self._rows["time"])
            drifts = bool(
                change - 5 * np.linalg.norm(self.noise.parts(difference)) > 2 * self._job.max_drift * duration
            )
            self._fastest = max(self._fastest, change)
        self._farthest = max(self._farthest, away)
        if drifts or away > 2 * self._job.temperature_tolerance:
            self._unsteady.append(place)

    @property
    def notes(self) -> list[str]:
        """One for each spike."""
        return self._screening.notes

    def checks(self) -> list[Check]:
        """Whether the gas was steady in the sweeps asked for so far, and whether its readings were sound."""
        name = self._plan.name
        steadiness = (
            f"T90 stayed within {self._farthest * 1e3:.1f} mK of the isotherm, and changed by at most"
            f" {self._fastest * 1e3:.2f} mK in a sweep."
        )
        if self._unsteady:
            steadiness += f" That is too much for {', '.join(self._unsteady[:5])}. Check the thermostat."
        faults = " ".join(f"{check.name}: {check.detail}" for check in self._screening.checks if not check.passed)
        sound = f"None is stuck, and {len(self.notes)} were left out as spikes."
        return [
            Check(f"stability {name}", not self._unsteady, steadiness),
            Check(f"readings {name}", not faults, faults or sound),
        ]
