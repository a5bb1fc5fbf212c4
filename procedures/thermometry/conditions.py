"""Brings the gas to a temperature and pressure, and reads them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from instrlab import (
    AnalysisError,
    Column,
    Flag,
    InstrumentError,
    PlatinumThermometer,
    PressureController,
    RatioVoltmeter,
    Reading,
    Run,
    TemperatureController,
    take_good_reading,
    value_of,
    wait_until_settled,
)
from procedures.thermometry.parameters import RELAXATIONS, Stability
from procedures.thermometry.watch import State, Watch

STATE_COLUMNS = {
    "thermometer_voltage": Column(float, "V"),
    "resistor_voltage": Column(float, "V"),
    "pressure": Column(float, "Pa"),
}
_POLLS_IN_A_SOAK = 8
_LEAD_IN = 2
"""For so many relaxation times before the sweeps the thermometer is read without a pause: the gas remembers them."""
_DRIFT_INTERVAL = 60.0
"""The least time in s between the polls that judge the drift, unless `soak` is shorter than four of them."""
_SLEW_INTERVAL = 12.0
_REMEDY = "Check the gas supply and the thermometer's leads, and resume."
_Record = Callable[..., None]


class Controls(NamedTuple):
    thermostat: TemperatureController
    regulator: PressureController
    voltmeter: RatioVoltmeter


class Conditioner:
    """Make one for each pass through `acquire`.

    It remembers only what it has seen settle itself. After a fault or a crash it therefore waits for stability again,
    whichever step comes next, since the heater and the regulator may have been off.
    """

    def __init__(
        self, run: Run, controls: Controls, settings: Stability, thermometer: PlatinumThermometer, resistor: float
    ) -> None:
        self._run, self._settings, self._thermometer, self._resistor = run, settings, thermometer, resistor
        self._thermostat, self._regulator, self._voltmeter = controls
        self._held: tuple[float, float] | None = None
        self._channels = [1, 2]
        self._integration = 0.0

    def is_holding(self, temperature: float, pressure: float) -> bool:
        return self._held == (temperature, pressure)

    def settle(self, temperature: float, pressure: float, record: _Record) -> None:
        """Wait until both have held without drifting for the soak. `record` also takes `controller` and `t90`.

        Compression warms the gas, and it lags behind a drifting shell. The thermometer shows neither.
        """
        self._set(temperature, pressure)
        soak = self._settings.soak
        self._wait(temperature, pressure, lambda: self._poll(temperature, record), soak, soak / _POLLS_IN_A_SOAK)
        self._held = temperature, pressure

    def settle_for(
        self, relaxation: float, temperature: float, pressure: float, record: _Record, record_lead_in: _Record
    ) -> None:
        """As `settle`, but only until the gas has relaxed at this time constant in s, and the drift has died away."""
        self._set(temperature, pressure)
        run, hold = self._run, self._settings.hold(relaxation)
        lead_in = hold * _LEAD_IN / RELAXATIONS
        polls = min(max(math.floor((hold - lead_in) / _DRIFT_INTERVAL), 3), RELAXATIONS - _LEAD_IN)
        interval = max((hold - lead_in) / polls, min(_DRIFT_INTERVAL, self._settings.soak / 4))
        self._wait(temperature, pressure, self._regulator.measure_pressure, 0.0, _SLEW_INTERVAL, max_drift=math.inf)
        arrived = run.now() - 3 * _SLEW_INTERVAL  # it has been there for four polls

        def poll() -> Reading[float]:
            nonlocal arrived
            reading = self._poll(temperature, record)
            if reading.flags & Flag.UNSTABLE:
                arrived = run.now()
            # The drift is judged on the last four polls before the lead-in.
            if reading.flags or run.now() > arrived + hold - lead_in - 3.5 * interval:
                return reading
            return Reading(reading.value, Flag.UNSTABLE, "the gas is still relaxing")

        self._wait(temperature, pressure, poll, 0.0, max(interval - 4 * self._settings.cycles / 50, interval / 2))
        end = max(arrived + hold, run.now() + lead_in)
        run.wait(max(end - lead_in - run.now(), 0.0))
        self.read(1, record_lead_in)
        while run.now() < end:
            # A short integration would otherwise fill the file with readings that add nothing.
            run.wait(max(lead_in / 100 - 2 * self._integration, 0.0))
            self.read(1, record_lead_in)
        self._held = temperature, pressure

    def _set(self, temperature: float, pressure: float) -> None:
        self._thermostat.set_temperature(temperature)
        self._regulator.set_pressure(pressure)
        self._set_ranges(temperature)

    def _wait(
        self,
        temperature: float,
        pressure: float,
        poll: Callable[[], Reading[float]],
        soak: float,
        interval: float,
        max_drift: float | None = None,
    ) -> None:
        wait_until_settled(
            self._run,
            poll,
            soak=soak,
            max_drift=max_drift or self._settings.max_drift,
            timeout=self._settings.settling_timeout,
            interval=interval,
            what=f"The gas at {temperature:.10g} K and {pressure / 1e3:.10g} kPa",
            unit="K",
            remedy="Check the heater range, the controller's sensor and the gas supply, and resume.",
        )

    def _poll(self, temperature: float, record: _Record) -> Reading[float]:
        """T90, flagged if it or the pressure is not where it should be."""
        controller, state = self._thermostat.measure_temperature(), self._read()
        t90 = self._t90(state)
        record(**state, controller=controller, t90=t90)
        for reading in (controller, *state.values()):
            if reading.flags & ~Flag.UNSTABLE:
                return reading
        if state["pressure"].flags:
            return state["pressure"]
        if abs(t90 - temperature) <= self._settings.temperature_tolerance:
            return Reading(t90)
        shown = "is outside its calibration" if np.isnan(t90) else f"reads {t90:.4f} K"
        return Reading(
            t90, Flag.UNSTABLE, f"the thermometer {shown}, and the controller reads {controller.value:.4f} K"
        )

    def _set_ranges(self, temperature: float) -> None:
        """Both inputs take one range, which holds either voltage at the isotherm, so that its gain cancels."""
        voltmeter = self._voltmeter
        voltmeter.set_integration(self._settings.cycles)
        voltmeter.select_channel(2)
        voltmeter.set_range(10.0)
        # This reading only chooses the range, and no table has a place for it.
        remedy = "Check the standard resistor's leads."
        volts = take_good_reading(lambda **_: None, lambda: {"volts": voltmeter.measure()}, remedy)["volts"]
        if abs(volts) < 1e-4:
            raise InstrumentError(
                f"There is only {volts:.2g} V across the standard resistor. Switch the thermometer's current on, check"
                " that the resistor is on the voltmeter's channel 2, and resume."
            )
        largest = abs(volts) * max(1.0, value_of(self._thermometer.resistance(temperature)) / self._resistor)
        full_scale = voltmeter.set_range(largest / 1.1)
        voltmeter.select_channel(1)
        voltmeter.set_range(full_scale)
        self._channels = [1, 2]

    def _t90(self, state: dict[str, Reading[float]]) -> float:
        """Without the voltmeter's corrections. NaN while the thermometer is outside its calibration."""
        ratio = state["thermometer_voltage"].value / (state["resistor_voltage"].value or np.inf)
        try:
            return value_of(self._thermometer.temperature(abs(ratio) * self._resistor))
        except AnalysisError:
            return np.nan

    def _reading(self, *, pause: bool = True) -> Iterator[State | None]:
        """One reading of the state, for a `Watch`. The channels take turns at going first, so that a drift of the
        current cancels."""
        voltmeter, (first, second) = self._voltmeter, self._channels
        self._channels.reverse()
        voltmeter.select_channel(first)
        voltmeter.start()
        pressure = self._regulator.measure_pressure()
        yield None
        volts = {first: voltmeter.fetch()}
        voltmeter.select_channel(second)
        if pause:
            voltmeter.start()
            yield None
        volts[second] = voltmeter.fetch() if pause else voltmeter.measure()
        yield {"thermometer_voltage": volts[1], "resistor_voltage": volts[2], "pressure": pressure}

    def _read(self) -> State:
        return next(state for state in self._reading(pause=False) if state)

    def read(self, count: int, record: _Record) -> None:
        """Record this many good readings of the state. A flagged one is kept, and taken again."""
        for _ in range(count):
            start = self._run.now()
            take_good_reading(record, self._read, _REMEDY)
            self._integration = min(self._integration or math.inf, (self._run.now() - start) / 2)

    @contextlib.contextmanager
    def watching(self, count: int, record: _Record) -> Iterator[Callable[[float], None]]:
        """Record the state throughout a sweep, which must use the `wait` given. It takes at least `count` readings."""
        watch = Watch(self._run, self._reading, max(self._integration, 0.25), record)
        yield watch.wait
        watch.finish()
        self.read(count - watch.good, record)
