"""Reads detectors side by side, and gives the net signal in dark and light readings."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from instrlab import (
    AnalysisError,
    Column,
    Flag,
    Picoammeter,
    Reading,
    Rows,
    effective_dof,
)
from procedures.radiometry.parameters import MeterSettings

Record = Callable[..., None]
Readings = Mapping[str, Reading[Any]]

SIGNAL_COLUMNS = {"nominal": Column(float, "nm"), "wavelength": Column(float, "nm"), "light": Column(int)}
"""The wavelength asked for, the one read back, and 1 if the shutter was open."""

REMEDIES = {
    Flag.OVERLOAD: "Narrow the slits or attenuate the beam, or choose a higher range.",
    Flag.UNLOCKED: "Check the chopper and its reference cable.",
    Flag.INVALID: "Leave the instrument's panel alone during a run; resuming sets it up again.",
}
_MIN_SIGNAL = 3.0
"""In standard uncertainties."""


class Channel(NamedTuple):
    """A detector on its picoammeter."""

    meter: Picoammeter
    name: str
    linear_limit: float = math.inf

    def judged(self, reading: Reading[float]) -> Reading[float]:
        """Flagged if the detector is saturated."""
        if reading.flags or abs(reading.value) <= self.linear_limit:
            return reading
        complaint = f"{abs(reading.value):.3g} A is above its linear limit of {self.linear_limit:g} A"
        return Reading(reading.value, Flag.OVERLOAD, f"The {self.name} is saturated: {complaint}")


class Channels:
    """Detectors that integrate at the same time, each under its column's name. One that is absent reads zero."""

    def __init__(self, settings: MeterSettings, **channels: Channel | None) -> None:
        self._absent = {column: Reading(0.0) for column, channel in channels.items() if channel is None}
        self._present = {column: channel for column, channel in channels.items() if channel is not None}
        for channel in self._present.values():
            channel.meter.set_integration(settings.line_cycles())
            channel.meter.set_current_range(None)
        self.columns = tuple(self._present)

    def __call__(self) -> Readings:
        if not self._present:
            return self._absent
        (first, leader), *others = self._present.items()
        for _, channel in others:
            channel.meter.start()
        readings = {first: leader.judged(leader.meter.measure())}
        return readings | {column: channel.judged(channel.meter.fetch()) for column, channel in others} | self._absent


class Signal(NamedTuple):
    """Light less dark, with its relative standard uncertainty from the scatter of the readings."""

    value: float
    relative_u: float
    dof: float
    wavelength: float
    time: float


def net_signal(rows: Rows, column: str, what: str, *, monitor: bool = False) -> Signal:
    """The size of a signal, whatever its polarity. With `monitor`, each reading is divided by the monitor's."""
    lit = rows["light"] == 1
    if min(lit.sum(), (~lit).sum()) < 2:
        raise AnalysisError(f"{what} has not been measured.")
    light, dark = rows[column][lit], rows[column][~lit]
    if not np.ptp(rows[column]):
        raise AnalysisError(
            f"{what} has no signal: it reads exactly the same in the dark and the light. Check that its meter is"
            " triggered and not on hold, and then the source and the wiring."
        )
    level = np.ones(len(light))
    if monitor:
        net_signal(rows, "monitor", f"The monitor ({what[0].lower()}{what[1:]})")
        level = np.abs(rows["monitor"][lit] - rows["monitor"][~lit].mean())
    net = (light - dark.mean()) / level
    variances = np.array([net.var(ddof=1) / len(net), dark.var(ddof=1) / len(dark) / level.mean() ** 2])
    value, u = abs(float(net.mean())), math.sqrt(variances.sum())
    if value <= _MIN_SIGNAL * u:
        raise AnalysisError(f"{what} has no signal above its noise. Check the source, the positions and the wiring.")
    dof = effective_dof(zip(np.sqrt(variances), (len(net) - 1, len(dark) - 1), strict=True))
    return Signal(value, u / value, dof, float(rows["wavelength"][lit].mean()), float(rows["time"][lit].mean()))


def lit_reading(rows: Rows, column: str) -> float:
    """What the meter showed with the shutter open, at which its correction is looked up."""
    return float(rows.where(light=1)[column].mean())
