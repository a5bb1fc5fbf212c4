"""Whether a trace that the two-state curve can follow shows a transition at all.

With six parameters that curve also follows part of a wave, or one flank of a bump.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector, f_probability
from instrlab.analysis.two_state import Transition, finer_grid

_CHANCE = 0.01
_PARAMETERS = 5
"""Of each shape, with the straight line under it."""
_MAX_CYCLES = 40
_ZOOMS = 4
_MAX_UNDONE, _MAX_UNDONE_IN_WIDTH = 0.5, 0.1
"""The fraction of the step that the baselines may take back over the whole trace, or else within its width."""


class Rival(NamedTuple):
    name: str
    rss: float


def doubt_of(found: Transition) -> str:
    """Why the trace may hold no transition, as a sentence; empty if it shows one."""
    curve, t = found.curve, found.temperature
    against = [max(-slope / (curve.B - curve.A), 0.0) for slope in (curve.a, curve.b)]
    undone = against[0] * (curve.T0 - t[0]) + against[1] * (t[-1] - curve.T0)
    width = 4 * curve.D if found.inside >= 2 else found.bracket[1] - found.bracket[0]
    if undone > _MAX_UNDONE and sum(against) * width > _MAX_UNDONE_IN_WIDTH:
        return f"The baselines take back {undone:.0%} of the step, as the flanks of a bump or a wave do."
    rival, dof = best_rival(t, found.ratio, found.spread), len(t) - _PARAMETERS
    if rival.rss <= found.fit.rss or f_probability(rival.rss, dof, found.fit.rss, dof - 1) > _CHANCE:
        return f"A straight line with {rival.name} fits the ratio about as well as a transition does."
    return ""


def best_rival(temperature: Vector, ratio: Vector, spread: Vector) -> Rival:
    """Of a wave, a bump and a bend, each on a straight line, the one with the least weighted sum of squares."""
    x = (temperature - temperature.min()) / np.ptp(temperature)
    line, _ = np.linalg.qr(np.column_stack([np.ones(len(x)), x]) / spread[:, None])

    def off_line(weighted: Vector) -> Vector:
        return np.asarray(weighted - (weighted @ line) @ line.T)

    observed = off_line(ratio / spread)

    def least(shape: Callable[[Vector, float], Vector], places: Vector, sizes: Vector) -> float:
        """On a grid of a shape's place and size that closes in. Its height is solved for."""
        for _ in range(_ZOOMS):
            gains = []
            for size in sizes.tolist():
                columns = off_line(shape(places[:, None], size) / spread)
                gains.append((columns @ observed) ** 2 / np.maximum(np.sum(columns**2, axis=1), 1e-200))
            row, column = np.unravel_index(np.argmax(gains), (len(sizes), len(places)))
            best = off_line(shape(places[column], float(sizes[row])) / spread)
            sizes, places = finer_grid(sizes, int(row)), finer_grid(places, int(column))
        residuals = observed - best * (best @ observed) / max(float(best @ best), 1e-200)
        return float(residuals @ residuals)

    cycles = np.arange(0.25, min(len(np.unique(x)) / 2, _MAX_CYCLES), 0.125)
    places, log_widths = np.linspace(0, 1, 41), np.linspace(math.log(0.01), math.log(0.5), 12)
    rivals = [
        Rival("a wave", least(lambda at, count: np.sin(2 * np.pi * (count * (x - 0.5) + at)), places / 2, cycles)),
        Rival("a bump", least(lambda at, log: np.exp(-(((x - at) / math.exp(log)) ** 2)), places, log_widths)),
        Rival("a bend", least(lambda at, log: np.hypot(x - at, math.exp(log)), places, log_widths)),
    ]
    return min(rivals, key=lambda rival: rival.rss)
