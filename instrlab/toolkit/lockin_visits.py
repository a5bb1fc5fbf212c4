"""Takes a source to one frequency after another, and reads a lock-in at each."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.settling import settling_time
from instrlab.core.reading import Reading
from instrlab.core.roles.lockin import Filter, LockIn
from instrlab.core.roles.source import SineSource
from instrlab.core.run import Run
from instrlab.toolkit.readings import autorange, take_good_reading

Row = dict[str, Any]
Scan = tuple[NDArray[np.float64], NDArray[np.complex128]]
"""The source's frequencies, and one reading at each."""

_REMEDY = "This was at {:.2f} Hz. Lower `drive` in the job if it overloads, and check the sync cable if it is unlocked."
_HEADROOM = 100
"""A search starts on a range this many times its first reading, which is seldom near the peak."""


class Visits:
    """A visit is one stay at a frequency. Making this sets the lock-in up and switches the source on."""

    def __init__(
        self,
        run: Run,
        source: SineSource,
        lockin: LockIn,
        wanted: Filter,
        drive: float,
        record: Callable[..., None],
        wait: Callable[[float], None] | None = None,
    ) -> None:
        self._wait = wait or run.wait
        self._run, self._source, self._lockin, self._record = run, source, lockin, record
        self._filter = lockin.set_filter(*wanted)
        self._full_scale = lockin.set_range(lockin.largest_range())
        self._count = 0
        self._drive = source.set_amplitude(drive)
        source.set_output(True)

    def set_range(self, amplitude: float) -> None:
        """Choose the smallest range that holds this amplitude, or else the largest."""
        self._full_scale = self._lockin.set_range(min(max(amplitude, 1e-9), self._lockin.largest_range()))

    @contextlib.contextmanager
    def hurried(self) -> Iterator[None]:
        """Read behind a filter about three times as fast. A fault ends the step, whose next try sets the filter."""
        usual = self._filter
        self._filter = self._lockin.set_filter(0.3 * usual.time_constant, usual.poles)
        yield
        self._filter = self._lockin.set_filter(*usual)

    def wait_for(self, tolerance: float, half_width: float, detuning: float = 0.0) -> float:
        """The seconds until a line of this half-width, so many Hz away, lacks only this fraction of a step."""
        return settling_time(tolerance, *self._filter, 1 / (2 * math.pi * half_width), detuning=detuning)

    def visit(self, frequency: float, wait: float, readings: int) -> list[Row]:
        """So many good rows at one frequency."""
        rows, remedy = self._stay(frequency, wait), _REMEDY.format(frequency)
        return [
            take_good_reading(self._record, lambda: next(rows), remedy) | {"time": self._run.now()}
            for _ in range(readings)
        ]

    def scan(self, frequencies: NDArray[np.float64], half_width: float, tolerance: float = 1e-3) -> Scan:
        """One reading at each frequency, on a range found on the way.

        The waits leave the fraction `tolerance` of each step unsettled, for a line of this half-width.
        """
        wait = self.wait_for(tolerance, half_width)
        first = self._first_visit if self._count == 0 else self._ranging_visit
        points = [first(frequencies[0], wait), *(self._ranging_visit(each, wait) for each in frequencies[1:])]
        return np.array([point[0] for point in points]), np.array([point[1] for point in points])

    def _first_visit(self, frequency: float, wait: float) -> tuple[float, complex]:
        """Come down from the largest range, whose own noise would hide a weak signal."""
        for _ in range(3):
            actual, signal = self._ranging_visit(frequency, wait)
            earlier = self._full_scale
            self.set_range(min(max(_HEADROOM * abs(signal), 1e-4 * earlier), earlier))
            if self._full_scale > earlier / 200:
                break
        return actual, signal

    def _ranging_visit(self, frequency: float, wait: float) -> tuple[float, complex]:
        """The source's frequency and one reading there, on a larger range if need be."""
        row: Row = {}

        def read(full_scale: float, attempt: int) -> Iterator[Reading[complex]]:
            self._full_scale = full_scale
            row.update(next(self._stay(frequency, wait)))
            self._record(**row)
            yield row["signal"]

        largest, remedy = self._lockin.largest_range(), _REMEDY.format(frequency)
        (signal,), _ = autorange(self._lockin.set_range, read, self._full_scale, largest=largest, remedy=remedy)
        return row["frequency"], signal

    def _stay(self, frequency: float, wait: float) -> Iterator[Row]:
        """Go to a frequency, wait, and give as many rows as are asked for."""
        actual = self._source.set_frequency(float(frequency))
        arrived = self._run.now()
        self._count += 1
        # The reference takes a moment to lock again, and that must not count against the reading.
        self._wait(wait / 2)
        self._lockin.clear_status()
        for number in itertools.count():
            self._wait(0.75 * self._filter.poles * self._filter.time_constant if number else wait / 2)
            yield {
                "visit": self._count,
                "frequency": actual,
                "signal": self._lockin.measure(),
                "waited": self._run.now() - arrived,
                "time_constant": self._filter.time_constant,
                "poles": self._filter.poles,
                "full_scale": self._full_scale,
                "drive": self._drive,
            }
