"""Reads the chopped thermopile of `far-uv` on a lock-in."""

import math

from instrlab import LockIn, Run, settling_time
from procedures.radiometry.beam import Beam
from procedures.radiometry.far_uv_settings import FarUvSettings
from procedures.radiometry.pacing import Averaging, Row
from procedures.radiometry.signals import Channels, Readings, Record

_POLES = 2
_SETTLED = {"fixed": 1e-4, "adaptive": 1e-3}
"""What a set's first reading may lack. It is the same at every wavelength, so a transfer cancels it."""
_FASTER = {"fixed": 1, "adaptive": 10}
"""A short filter whose readings are averaged reaches the same noise, and spends a tenth as long on settling."""
_SPACING = 3.0
"""Time constants between two readings of the lock-in."""
_CORRELATION = 1.43
"""By how much the filter raises the variance of the mean of readings so spaced."""
_FIRST_SET = 4
"""Complex readings, which give six degrees of freedom."""
_TYPICAL_SET = 8


class ChoppedThermopile:
    def __init__(self, run: Run, job: FarUvSettings, lockin: LockIn, beam: Beam, monitor: Channels) -> None:
        self._run, self._job, self._lockin, self._beam, self._monitor = run, job, lockin, beam, monitor
        time_constant = lockin.set_filter(job.time_constant / _FASTER[job.timing], _POLES).time_constant
        self._spacing = _SPACING * time_constant
        self._settling = settling_time(_SETTLED[job.timing], time_constant, _POLES)
        self._averaging = Averaging(math.ceil(job.readings * _FASTER[job.timing] * _CORRELATION))
        lockin.set_range(job.thermopile_range)

    @staticmethod
    def seconds(job: FarUvSettings) -> float:
        """About how long one signal takes."""
        time_constant = job.time_constant / _FASTER[job.timing]
        count = _TYPICAL_SET if job.timing == "adaptive" else job.readings
        settling = settling_time(_SETTLED[job.timing], time_constant, _POLES) - _SPACING * time_constant
        return 2 * (job.settling + settling + count * (_SPACING * time_constant + job.reading_seconds()))

    def measure(self, record: Record, nominal: float, rest: float, *, backwards: bool) -> None:
        """Record dark and light rows, enough for the whole run's noise to be negligible beside the relative `rest`.

        With adaptive timing, a cycle's second signal is taken `backwards`, light first, which cancels a drifting zero.
        """
        here = self._beam.go_to(record, nominal)
        if self._job.timing == "fixed":
            for light in (0, 1):
                self._set(here, light, self._job.readings)
        else:
            rest *= math.sqrt(2 * self._job.cycles / _CORRELATION)
            count = self._averaging.count(nominal, rest) if self._averaging.knows(nominal) else _FIRST_SET
            rows = {light: self._set(here, light, count) for light in ((1, 0) if backwards else (0, 1))}
            self._averaging.learn(nominal, rows[1], rows[0])
        self._beam.shutter(0)

    def _set(self, record: Record, light: int, count: int) -> list[Row]:
        self._beam.shutter(light, self._job.settling)
        self._run.wait(self._settling - self._spacing)
        self._lockin.clear_status()
        return self._beam.take(record, self._read, light, count)

    def _read(self) -> Readings:
        self._run.wait(self._spacing)
        return {"signal": self._lockin.measure(), **self._monitor()}
