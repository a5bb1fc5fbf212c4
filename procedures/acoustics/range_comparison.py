"""Reads one signal on each two neighbouring ranges of the lock-in, so that their ratio need not be taken on trust."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from instrlab import Filter, LockIn, PooledScatter, Run, SineSource, settling_time, take_good_reading

MIN_AMPLITUDE = 0.005
"""The least that the source is asked for, in V."""
_FILL, _MIN_FILL = 0.75, 0.3
"""The signal as a fraction of the lower range: what is aimed at, and the least that the last digit allows."""
_REMEDY = "This was the comparison of its ranges. Check the sync cable and the insert voltage, and resume."


class RangesUsed(NamedTuple):
    """The lowest and highest full scale of one ratio, and its insert voltage at the full drive, all in V."""

    lowest: float
    highest: float
    insert: float


def compare_ranges(
    run: Run,
    source: SineSource,
    lockin: LockIn,
    record: Callable[..., None],
    *,
    used: RangesUsed,
    drive: float,
    low_pass: Filter,
    needed: Callable[[PooledScatter, float], int],
) -> None:
    """Work down the ranges with the insert voltage, which must be switched to the lock-in.

    `needed` gives the number of readings from the scatter of the two ranges above and the signal in V. Two ranges for
    which the source cannot make a fitting signal are passed over.
    """
    ranges = [lockin.set_range(used.lowest)]
    while ranges[-1] < min(used.highest, lockin.largest_range()):
        ranges.append(lockin.set_range(1.1 * ranges[-1]))
    scatter, before = PooledScatter(), lockin.largest_range()
    for upper, lower in zip(ranges[:0:-1], ranges[-2::-1], strict=True):
        signal = min(_FILL * lower, used.insert)
        if signal < _MIN_FILL * lower or drive * signal < MIN_AMPLITUDE * used.insert:
            continue
        source.set_amplitude(min(drive * signal / used.insert, drive))
        count, scatter = needed(scatter, signal), PooledScatter()
        for full_scale in (upper, lower):
            lockin.set_range(full_scale)
            run.wait(settling_time(1e-5 * min(signal / before, 1), *low_pass))
            lockin.clear_status()
            row = partial(record, lower=lower, upper=upper, full_scale=full_scale)
            scatter, before = scatter.plus(_readings(run, lockin, row, count, low_pass)), signal


def _readings(run: Run, lockin: LockIn, record: Callable[..., None], count: int, low_pass: Filter) -> list[complex]:
    values: list[complex] = []
    interval = settling_time(1e-2, *low_pass)
    for _ in range(count):
        if values:
            run.wait(interval)
        values.append(take_good_reading(record, lambda: {"voltage": lockin.measure()}, _REMEDY)["voltage"])
    return values
