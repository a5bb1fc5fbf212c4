"""Takes the four readings of the filter radiometer in `uv-irradiance` (eq. 13 of the NPL report)."""

import math
import statistics
from functools import partial

from instrlab import InstrumentError, PooledScatter, Run, Voltmeter, take_good_reading
from procedures.radiometry.changer import Changer
from procedures.radiometry.pacing import time_to_settle
from procedures.radiometry.parameters import MIN_READINGS, relative_u
from procedures.radiometry.signals import REMEDIES, Record
from procedures.radiometry.standards import Blackbody
from procedures.radiometry.uv_settings import RADIOMETER_DECAY, VIEWS, UvSettings

RADIOMETER_CYCLES = {"fixed": 10, "adaptive": 1}
_UNSETTLED = 0.1
"""The fraction of the blackbody's stated stability that a first reading may still lack."""
_SLIDE_REQUESTS = {
    "light": "Take the shutter and the long-pass filter away from the filter radiometer.",
    "dark": "Put the shutter alone in front of the filter radiometer.",
    "out_of_band": "Put the long-pass filter alone in front of the filter radiometer.",
    "out_of_band_dark": "Put the long-pass filter and the shutter in front of the filter radiometer.",
}


class Radiometer:
    """With adaptive timing, its first signal takes the job's whole waits, and shows what the later ones need."""

    def __init__(self, run: Run, job: UvSettings, voltmeter: Voltmeter, slide: Changer) -> None:
        self._run, self._job, self._voltmeter, self._slide = run, job, voltmeter, slide
        voltmeter.set_range(job.radiometer_range)
        voltmeter.set_integration(RADIOMETER_CYCLES[job.timing])
        self._noise, self._wait = PooledScatter(), job.settling
        self._rest: float | None = None
        """In V: the uncertainty from the blackbody's stability, once a signal has been seen."""

    def signal(self, record: Record, moment: str) -> float:
        """The signal from within its band, in V. `moment` is `start` or `end`."""
        adaptive = self._job.timing == "adaptive"
        # Going back through the views saves the slide's return, and puts the two signals evenly about the scan.
        views = reversed(VIEWS) if adaptive and moment == "end" else VIEWS
        means = {view: self._mean(partial(record, moment=moment, view=view), view) for view in views}
        signal = sum(sign * means[view] for view, sign in VIEWS.items())
        if abs(signal) <= abs(means["light"]) / 2:
            raise InstrumentError(
                f"The filter radiometer reads {means['light']:.4g} V, and only {signal:.4g} V of that is light in its"
                " band. Check that the blackbody is on, and `positions` and `slide_positions` in the job."
            )
        if adaptive and self._rest is None:
            self._rest = abs(signal) * relative_u(self._run.standard("blackbody", Blackbody).stability)
            self._wait = self._settling(means["dark"], _UNSETTLED * self._rest)
        return signal

    def _place(self, view: str) -> None:
        self._slide.place(view, getattr(self._job.slide_positions, view), _SLIDE_REQUESTS[view])

    def _read(self, record: Record) -> float:
        return float(take_good_reading(record, lambda: {"voltage": self._voltmeter.measure()}, REMEDIES)["voltage"])

    def _mean(self, record: Record, view: str) -> float:
        self._place(view)
        self._run.wait(self._wait)
        count = self._job.readings
        if self._job.timing == "adaptive":
            most = count * RADIOMETER_CYCLES["fixed"]
            count = self._noise.readings_needed(
                rest=self._rest or 0.0, scale=math.sqrt(len(VIEWS)), fewest=MIN_READINGS, most=most
            )
        volts = [self._read(record) for _ in range(count)]
        self._noise = self._noise.plus(volts)
        return statistics.fmean(volts)

    def _settling(self, dark: float, tolerance: float) -> float:
        def has_settled(delay: float) -> bool:
            return abs(self._read(partial(self._run.record, RADIOMETER_DECAY, delay=delay)) - dark) <= tolerance

        self._place("light")
        self._run.wait(self._job.settling)
        self._place("dark")
        return time_to_settle(self._run, has_settled, self._job.settling)
