"""A mode against time: when it is swept, where it is expected, and how steady it was."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import Plot, Report, ResonanceLine, Seconds, Section, Series, axis_label
from instrlab.analysis.resonance import allan_deviation

_MAX_SWEEPS = 10_000
PUNCTUAL = 0.1
"""How far a sweep may be off its schedule, as a fraction of the interval."""


class Track(Section):
    """Sweeps every mode again and again, at even intervals."""

    duration: Seconds = Field(gt=0, description="How long to go on tracking: from 3 to 10 000 intervals.")
    interval: Seconds = Field(
        300.0,
        gt=0,
        description="The time from one sweep of a mode to its next. A sweep of every mode must fit into it.",
    )

    @model_validator(mode="after")
    def _gives_a_series(self) -> Self:
        if not 3 <= self.duration / self.interval <= _MAX_SWEEPS:
            raise ValueError(f"`duration` must be from 3 to {_MAX_SWEEPS} times `interval`. Change either.")
        return self

    @property
    def sweeps(self) -> int:
        return math.floor(self.duration / self.interval + 1e-9)


class Sighting(NamedTuple):
    """Where a mode and its close neighbours were last seen. A step returns it as a dict."""

    lines: Sequence[Sequence[float]]
    time: float
    temperature: float | None = None
    rate: float = 0.0
    """The relative change of frequency in each second."""

    def expected(self, time: float, temperature: float | None) -> list[ResonanceLine]:
        """The lines at a later time. The speed of sound goes as √T; without a thermometer the last drift goes on."""
        if temperature and self.temperature:
            ratio = math.sqrt(temperature / self.temperature)
        else:
            ratio = 1 + self.rate * (time - self.time)
        return [ResonanceLine(line[0] * ratio, *line[1:]) for line in self.lines]

    def followed_by(self, later: "Sighting") -> "Sighting":
        """The later one, with the drift between the two."""
        if len(later.lines) != len(self.lines) or later.time <= self.time:
            return later._replace(rate=self.rate)
        return later._replace(rate=(later.lines[0][0] / self.lines[0][0] - 1) / (later.time - self.time))


def add_series(report: Report, track: Track, at: dict[str, Any]) -> None:
    """Plot the tracked results of one mode against time, and add the Allan deviations of f and g."""
    title = f"{at['mode']}, component {at['component']}" if "component" in at else at["mode"]
    curves = []
    for name in ("f", "g", "temperature", "pressure"):
        results = [
            result
            for result in report.results
            if result.name == name and "sweep" in result.at and result.at == at | {"sweep": result.at["sweep"]}
        ]
        if not results:
            continue
        times, values = np.array([(result.time, result.value) for result in results]).T
        points = Series(name, (times - times[0]) / 3600, values, u=[result.u or 0.0 for result in results])
        axes = axis_label("Time since the first sweep", "h"), axis_label(name, results[0].unit)
        report.plots.append(Plot(f"{title}: {name} against time", *axes, (points,)))
        if name in ("f", "g"):
            slots = np.array([int(result.at["sweep"]) - 1 for result in results])
            deviations = _deviations(track, slots, times, values)
            for tau, deviation in deviations.items():
                report.add(f"allan_{name}", deviation, "Hz", at | {"tau": tau}, role="diagnostic")
            if deviations:
                curves.append(Series(name, list(deviations), list(deviations.values())))
    if curves:
        report.at_units["tau"] = "s"
        report.meanings |= {f"allan_{name}": f"Allan deviation of {name}" for name in "fg"}
        axes = axis_label("Averaging time", "s"), axis_label("Allan deviation", "Hz")
        report.plots.append(Plot(f"{title}: Allan deviation", *axes, tuple(curves), log_x=True, log_y=True))


def _deviations(track: Track, slots: np.ndarray, times: np.ndarray, values: np.ndarray) -> dict[float, float]:
    """By averaging time, doubling up to a third of the series. A sweep that was off its schedule counts as missing."""
    offsets = times - slots * track.interval
    punctual = np.abs(offsets - np.median(offsets)) <= PUNCTUAL * track.interval
    series = np.full(slots.max() + 1, np.nan)
    series[slots[punctual]] = values[punctual]
    counts = [2**power for power in range(15) if 3 * 2**power <= len(series)]
    found = {count * track.interval: allan_deviation(series, count) for count in counts}
    return {tau: deviation for tau, deviation in found.items() if not math.isnan(deviation)}
