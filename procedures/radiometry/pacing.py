"""What adaptive timing learns from the bench: how many readings a signal needs, and how soon a detector settles."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from instrlab import Column, PooledScatter, Run, Table, take_good_reading
from procedures.radiometry.parameters import MIN_READINGS
from procedures.radiometry.signals import REMEDIES, Channels

Row = Mapping[str, Any]

DECAYS = Table(
    "decays", nominal=Column(float, "nm"), channel=Column(str), delay=Column(float, "s"), current=Column(float, "A")
)
"""A detector's readings from the moment that its light is taken away, each begun after `delay`."""

_MARGIN = 2.0
"""Twice the time squares what is left of an exponential decay."""


def mean_row(rows: Sequence[Row]) -> dict[str, Any]:
    return {column: sum(row[column] for row in rows) / len(rows) for column in rows[0]}


def time_to_settle(run: Run, has_settled: Callable[[float], bool], longest: float) -> float:
    """The wait in s that a step of the light needs, from following a fall that has just begun.

    `has_settled` is given the time since then, and takes a reading. The fall is watched, and not the rise, because the
    source's flicker hides the end of a rise.
    """
    start, delay = run.now(), 0.0
    while delay < longest and not has_settled(delay):
        delay = run.now() - start
    return min(_MARGIN * delay, longest)


def currents_settled(
    run: Run, read: Channels, nominal: float, final: Row, tolerances: Mapping[str, float], delay: float
) -> bool:
    """Take and record a reading of each channel, and say whether all are at their `final` currents."""

    def record(**row: Any) -> None:
        for column in read.columns:
            run.record(DECAYS, nominal=nominal, channel=column, delay=delay, current=row[column])

    row = take_good_reading(record, read, REMEDIES)
    return all(abs(row[column] - final[column]) <= tolerances[column] for column in read.columns)


class Averaging:
    """The relative noise of each signal that has been measured. It sizes the next set before that is taken."""

    def __init__(self, max_readings: int) -> None:
        self._max_readings = max_readings
        self._pools: dict[Hashable, PooledScatter] = {}

    def knows(self, signal: Hashable) -> bool:
        return signal in self._pools

    def learn(self, signal: Hashable, light: Sequence[Row], dark: Sequence[Row]) -> None:
        """From the first column of the rows, divided by the monitor's if there is one."""
        zero, pool = mean_row(dark), self._pools.get(signal, PooledScatter())
        column = next(iter(zero))
        net = np.array([row[column] - zero[column] for row in light])
        monitor = np.array([row.get("monitor", 0.0) - zero.get("monitor", 0.0) for row in light])
        if monitor.all():
            net = net / monitor
        self._pools[signal] = pool.plus(net, abs(net.mean())) if net.mean() else pool

    def noise(self, signal: Hashable) -> float:
        """The relative standard deviation of one light reading."""
        return self._pools[signal].deviation

    def count(self, signal: Hashable, rest: float, dark_noise: float = 1.0) -> int:
        """The light readings that make the noise negligible beside the relative `rest`.

        `dark_noise` is a dark reading's over a light one's. Their counts are best in that same ratio.
        """
        return self._pools[signal].readings_needed(
            rest=rest, scale=math.sqrt(1 + dark_noise), fewest=MIN_READINGS, most=self._max_readings
        )
