"""Finds and sweeps one microwave mode or triplet with a network analyser."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from instrlab.analysis.resonance.findings import resonance_checks
from instrlab.analysis.resonance.fit import ResonanceFit, fit_resonance
from instrlab.analysis.resonance.survey import find_modes
from instrlab.core.errors import AnalysisError
from instrlab.core.fields import Hertz, Unit
from instrlab.core.roles.network_analyser import NetworkAnalyser
from instrlab.core.section import Section
from instrlab.core.table import Column
from instrlab.toolkit.readings import take_good_reading

_REMEDY = "Lower `power` in the job if it overloads, and check its reference if it is unlocked."
_SEARCH_POINTS = 401
_MARGIN = 4.0
"""How many half-widths a sweep reaches beyond its outer components."""


class MicrowaveSweepSettings(Section):
    """The parameters of any procedure that sweeps microwave modes. Inherit from it beside `Procedure`."""

    parameter: Literal["S21", "S12", "S11", "S22"] = Field("S21", description="The S-parameter to measure.")
    power: Annotated[float, Unit("dBm")] = Field(0.0, description="The analyser's source power.")
    bandwidth: Hertz = Field(100.0, gt=0, description="The IF bandwidth, rounded up to one that the driver knows.")
    points: int = Field(201, ge=21, le=100_001, description="The number of points in each microwave sweep.")

    def trace_seconds(self, *, search: bool, half_widths: float = 100.0) -> float:
        """Roughly how many seconds one mode takes, with or without a `search` so many `half_widths` to either side."""
        return 1.1 * (self.points + (_pieces(2 * half_widths, 1.0) * _SEARCH_POINTS if search else 0)) / self.bandwidth


class MicrowaveSweeper:
    """Finds and sweeps microwave modes. Make one within each step: it sets the analyser up.

    Args:
        analyser: The network analyser.
        settings: The job's parameters.
        record: Stores a row of `COLUMNS`, adding whatever identifies the sweep. `fit_trace` takes those rows.
            Searches and sweeps need a table each, since their traces differ in length.
    """

    COLUMNS: ClassVar = {"frequency": Column(float, "Hz", trace=True), "response": Column(complex, trace=True)}
    """The columns of the rows that it records, each of which holds one whole trace."""

    def __init__(
        self, analyser: NetworkAnalyser, settings: MicrowaveSweepSettings, record: Callable[..., None]
    ) -> None:
        self._analyser, self._settings, self._record = analyser, settings, record
        analyser.set_measurement(settings.parameter, settings.power, settings.bandwidth)

    def find(
        self, frequency: float, half_width: float, reach: float, components: int = 1
    ) -> tuple[float, float] | None:
        """The start and stop of a sweep over a mode of so many `components`, if there is one.

        It is looked for within `reach` of a guess at its `frequency` and `half_width`. All are in Hz.
        """
        found = _fit_search(*self._search(frequency, half_width, reach), components)
        return self.span_of(_lines_of(found)) if found else None

    def find_all(
        self, frequency: float, half_width: float, reach: float, components: int = 1
    ) -> list[tuple[float, float]]:
        """As `find`, but give the frequency and half-width of every line there, however many they prove to be.

        The `frequency`, `half_width` and `reach` are in Hz, and `components` is the number of lines to expect.
        """
        x, response = self._search(frequency, half_width, reach)
        found = _fit_search(x, response, components)
        if found and all(check.passed for check in resonance_checks(found)):
            return _lines_of(found)
        seen = [(mode.frequency, mode.half_width) for mode in find_modes(x, response).modes]
        return _lines_of(found) if found and len(seen) <= components else seen

    @staticmethod
    def span_of(lines: Sequence[Sequence[float]]) -> tuple[float, float]:
        """The start and stop of a sweep over these `lines`, each a frequency and a half-width in Hz."""
        start, stop = min(f - _MARGIN * g for f, g in lines), max(f + _MARGIN * g for f, g in lines)
        return math.floor(start), math.ceil(stop)

    def sweep(self, start: float, stop: float) -> None:
        """Record one good sweep from `start` to `stop`, in Hz."""
        self._trace(start, stop, self._settings.points)

    def _search(self, frequency: float, half_width: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
        low, high = frequency - reach, frequency + reach
        edges = np.linspace(low, high, 1 + _pieces(high - low, half_width))
        traces = [self._trace(start, stop, _SEARCH_POINTS) for start, stop in pairwise(edges)]
        x, response = (np.concatenate([trace[name] for trace in traces]) for name in ("frequency", "response"))
        return x, response

    def _trace(self, start: float, stop: float, points: int) -> dict[str, Any]:
        return take_good_reading(
            self._record, lambda: self._analyser.sweep(round(start), round(stop), points)._asdict(), _REMEDY
        )


def _pieces(span: float, half_width: float) -> int:
    """A wide search is made in pieces, so that some points fall on a line a third as wide as was guessed."""
    return min(50, math.ceil(span / (_SEARCH_POINTS * half_width / 3)))


def _fit_search(frequency: np.ndarray, response: np.ndarray, components: int) -> ResonanceFit | None:
    try:
        found = fit_resonance(frequency, response, modes=components, lowest_order=1)
    except AnalysisError:
        return None
    return None if found.doubt else found


def _lines_of(found: ResonanceFit) -> list[tuple[float, float]]:
    return list(zip(found.frequencies.tolist(), found.half_widths.tolist(), strict=True))
