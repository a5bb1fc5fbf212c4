"""Brings the sample to each temperature, and says how far it may then lag behind the sensor."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from instrlab import Ratio, Reading, Run, Seconds, TemperatureController, TimingSettings, Unit, wait_until_settled

Interval = Annotated[float, Unit("K", difference=True)]

FIXED_POLL, POLL, _DRIVEN_POLL = 20.0, 5.0, 2.0
LEFT_TO_THE_LOOP = 0.1
"""The fraction of a step that is still to go, at least, when an overdrive ends."""
_LAGS_IN_A_SOAK = 5
_ROOM = 296.15


class ApproachSettings(TimingSettings):
    """How a set point is reached."""

    old_keys: ClassVar = {"patience": "settling_timeout"}

    tolerance: Interval = Field(0.02, gt=0, description="How near its set point the sensor must stay.")
    soak: Seconds = Field(
        180.0, ge=0, description="The time at the set point before a scan. Adaptive timing may wait less."
    )
    max_drift: Annotated[float, Unit("K/s")] | None = Field(
        None, gt=0, description="The fastest drift during the soak; by default `tolerance` in the time of one scan."
    )
    settling_timeout: Seconds = Field(3600.0, gt=0, description="The longest wait for a set point, besides the soak.")
    max_lag: Seconds | None = Field(
        None,
        gt=0,
        description="The longest time constant with which the sample follows the sensor; by default `soak`/5.",
    )
    overdrive: Ratio = Field(
        0.0,
        ge=0,
        le=3,
        description="With adaptive timing, by how many steps the controller is first set beyond a set point.",
    )
    loop_time_constant: Seconds = Field(
        60.0, gt=0, description="The control loop's time constant. Only the dry run's estimate uses it."
    )

    @property
    def longest_lag(self) -> float:
        return self.max_lag or self.soak / _LAGS_IN_A_SOAK

    def settling_seconds(self, set_points: Sequence[float]) -> float:
        """For a loop that closes in exponentially, from a room at 23 °C."""
        loop, lag, total = self.loop_time_constant, self.longest_lag, 0.0
        for number, (earlier, later) in enumerate(pairwise([_ROOM, *set_points]), 1):
            decays = math.log(max(abs(later - earlier) / self.tolerance, 1.0))
            if self.timing == "fixed" or number == 1:
                total += loop * decays + max(self.soak, 3 * FIXED_POLL) + FIXED_POLL / 2
                continue
            driven, left = 0.0, decays
            if self.overdrive and number < len(set_points):
                driven = math.log((1 + self.overdrive) / (LEFT_TO_THE_LOOP + self.overdrive))
                left = max(decays + math.log(LEFT_TO_THE_LOOP), 0.0)
            total += loop * driven + max(loop * left + max(lag, 3 * POLL), min(lag * decays, loop * left + self.soak))
        return total


def lag_of(times: Sequence[float], temperatures: Sequence[float], time_constant: float) -> float:
    """The sensor less a sample that follows it with this time constant, at the last reading. They start level."""
    if not time_constant:
        return 0.0
    lag = 0.0
    for (start, before), (stop, after) in pairwise(zip(times, temperatures, strict=True)):
        elapsed = max(stop - start, 1e-9) / time_constant
        lag = lag * math.exp(-elapsed) - (after - before) * math.expm1(-elapsed) / elapsed
    return lag


class Approach:
    """The way to one set point. `record` stores a poll's `temperature`."""

    def __init__(
        self,
        run: Run,
        controller: TemperatureController,
        settings: ApproachSettings,
        scan_seconds: float,
        record: Callable[..., None],
    ) -> None:
        self._run, self._controller, self._settings, self._record = run, controller, settings, record
        self._max_drift = settings.max_drift or settings.tolerance / scan_seconds
        self._times: list[float] = []
        self._temperatures: list[float] = []

    def soak(self, set_point: float) -> None:
        """Wait until the sensor has held for the whole soak."""
        set_point = self._controller.set_temperature(set_point)
        self._hold(self._controller.measure_temperature, set_point, self._settings.soak, FIXED_POLL)

    def follow(self, earlier: float, set_point: float, driven_to: float, allowed_lag: float) -> None:
        """Go on from the set point `earlier`, and wait until the sample cannot lag by more than `allowed_lag`."""
        run, settings = self._run, self._settings
        self._poll()
        if driven_to != set_point:
            self._drive(earlier, set_point, driven_to)
        set_point = self._controller.set_temperature(set_point)
        self._hold(self._poll, set_point, 0.0, POLL)
        end = run.now() + settings.soak
        while abs(lag_of(self._times, self._temperatures, settings.longest_lag)) > allowed_lag and run.now() < end:
            run.wait(POLL)
            reading = self._poll()
            if reading.flags or abs(reading.value - set_point) > settings.tolerance:
                self._hold(self._poll, set_point, 0.0, POLL)

    def _drive(self, earlier: float, set_point: float, driven_to: float) -> None:
        """Hold the controller beyond the set point, until the next poll would find the sensor near that."""
        self._controller.set_temperature(driven_to)
        end, before = self._run.now() + self._settings.soak, 0.0
        while self._run.now() < end:
            reading = self._poll()
            done = (reading.value - earlier) / (set_point - earlier)
            if reading.flags or 2 * done - before >= 1 - LEFT_TO_THE_LOOP:
                return
            before = done
            self._run.wait(_DRIVEN_POLL)

    def _poll(self) -> Reading[float]:
        reading = self._controller.measure_temperature()
        self._record(temperature=reading)
        if not reading.flags:
            self._times.append(self._run.now())
            self._temperatures.append(reading.value)
        return reading

    def _hold(self, read: Callable[[], Reading[float]], set_point: float, soak: float, interval: float) -> None:
        settings = self._settings
        wait_until_settled(
            self._run,
            read,
            soak=soak,
            max_drift=self._max_drift,
            timeout=settings.settling_timeout + settings.soak,
            interval=interval,
            within=(set_point - settings.tolerance, set_point + settings.tolerance),
            what=f"The sample at {set_point - 273.15:.3f} °C",
            unit="K",
            remedy="Check the heater's range, the cooling and the loop's tuning.",
        )
