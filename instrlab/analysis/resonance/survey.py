"""Finds the resonances in a sweep, however wide, without guesses."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.resonance.curve import Curve, Terms, fit_curve, refined
from instrlab.analysis.resonance.doubts import (
    at_an_edge,
    doubt_of,
    is_a_jump,
    is_like_its_background,
    is_like_the_drift,
)
from instrlab.analysis.resonance.estimates import Linearised
from instrlab.analysis.resonance.growth import advantage
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.offers import Scope
from instrlab.analysis.resonance.points import Points, points_of
from instrlab.analysis.resonance.search import search
from instrlab.core.errors import AnalysisError

_POLES_AT_ONCE = 6
_REACH = 30
"""In half-widths: how much of a wide sweep a mode is fitted on, where one curve cannot follow all of it."""
_FEWEST_POINTS = 60
_UNEVEN = {1: 6.5, 2: 4.0}
"""Real and complex noise pass this many times their median size once in about 100,000 values."""
_LONGEST_CABLE = 2e4
"""In wavelengths. Even a superconducting cable of this length is far longer than any laboratory's."""
NO_RESONANCE = (
    "a smooth background with cable ripple and noise explains the data as well as a resonance does."
    " Check the frequency range and the connections, and sweep over at least five times the line's width"
)
EDGE = (
    "the response steps from one level to another across the line, as at a filter's edge or where the analyser"
    " changes its band. Check what is connected, or sweep further on both sides of the line"
)


@dataclass(frozen=True)
class Line:
    """One pole of a fitted curve. `lines` are those of the curve's poles that are resolved."""

    fit: Linearised
    index: int
    lines: list[int]
    doubt: str

    @cached_property
    def pole(self) -> complex:
        """In Hz."""
        return complex(self.fit.curve.points.in_hertz(self.fit.curve.terms.poles)[self.index])

    @property
    def height(self) -> float:
        return self.fit.curve.height(self.index)

    @cached_property
    def strength(self) -> float:
        """The most that it adds to any point, which for a line between the points is less than its height."""
        curve = self.fit.curve
        return abs(curve.residue(self.index)) / float(np.abs(curve.points.x - curve.terms.poles[self.index]).min())


class FoundMode(NamedTuple):
    """A resonance, with its `frequency` and `half_width` and their standard uncertainties in Hz."""

    frequency: float
    half_width: float
    u_frequency: float
    u_half_width: float
    height: float
    """The diameter of its circle, in the response's unit."""


class Survey(NamedTuple):
    """The `modes` of a sweep in rising frequency, and what else it shows."""

    modes: list[FoundMode]
    hints: list[tuple[float, float]]
    """The frequency and half-width in Hz of each line that is there, but too narrow, weak or far out to be resolved."""
    doubt: str
    """Why there is no mode, and what to do about it; empty if there is one."""


def find_modes(frequency: ArrayLike, response: ArrayLike, *, u: ArrayLike | None = None, delay: bool = True) -> Survey:
    """Find every resonance in a sweep, without guesses. Modes that overlap are fitted together.

    Args:
        frequency: Of each point, in Hz. The points may have any order and spacing.
        response: The complex response there, or its magnitude, in any unit.
        u: The points' relative uncertainties. Without them they weigh alike.
        delay: Whether the signal may have passed a cable. For a lock-in it has not.

    Returns:
        The resolved `modes`, `hints` of others, and the `doubt` if there is no mode.

    Examples:
        >>> frequency = np.linspace(980, 1020, 161)
        >>> noise = np.random.default_rng(1).normal(0, 1e-4, (2, 161))
        >>> response = 1 / (2 + 1j * (frequency - 1000)) + noise[0] + 1j * noise[1]
        >>> [(round(mode.frequency), round(mode.half_width)) for mode in find_modes(frequency, response).modes]
        [(1000, 2)]
    """
    try:
        points = points_of(frequency, response, u=u, delay=delay)
    except AnalysisError as error:
        return Survey([], [], str(error))
    lines = find_lines(points, None)
    modes = []
    for line in lines:
        if not line.doubt:
            fit, index = line.fit, line.index
            u_f, u_g = fit.estimates([fit.position(index), fit.width(index)], index).u * fit.curve.points.half_span
            height = points.scale * (math.sqrt(line.height) if points.squared else line.height)
            modes.append(FoundMode(line.pole.real, abs(line.pole.imag), float(u_f), float(u_g), height))
    hints = [
        (line.pole.real, abs(line.pole.imag)) for line in lines if line.doubt and line.doubt not in (EDGE, NO_RESONANCE)
    ]
    return Survey(sorted(modes), sorted(hints), "" if modes else f"No resonance is resolved: {why_none(lines)}.")


def is_background(frequency: ArrayLike, response: ArrayLike, modes: int) -> bool:
    """Whether ripple and a smooth background leave none of so many `modes` in a sweep to be resolved."""
    return all(line.doubt for line in find_lines(points_of(frequency, response), modes))


def why_none(lines: list[Line]) -> str:
    """The doubt about the strongest line that has one."""
    return next((line.doubt for line in lines if line.doubt), NO_RESONANCE)


def find_lines(points: Points, wanted: int | None, order: int | None = None) -> list[Line]:
    """The poles of a sweep, the strongest first. `wanted` is the number of modes expected, if that is known."""
    scope = Scope(_POLES_AT_ONCE if wanted is None else wanted + 3, wanted or 0, order)
    with np.errstate(all="ignore"):
        whole = search(points, scope)
        lines = _lines_of(whole, scope)
        resolved = sum(not line.doubt for line in lines)
        crowded = len(whole.terms.poles) >= scope.max_poles
        if crowded or not whole.noise.white:
            poles = [line.pole for line in lines if not line.doubt]
            if wanted is None or resolved < wanted:
                poles += _in_parts(points, scope)
            lines = _each_alone(points, lines, poles, scope)
        if all(line.doubt for line in lines) and order in (None, 0):
            lines = _beyond_any_cable(points, whole) or lines
    return sorted(lines, key=lambda line: -line.strength)


def _lines_of(curve: Curve, scope: Scope, *, against_drift: bool = True) -> list[Line]:
    """Judge each pole of a curve.

    Where a polynomial is needed at all, the first term that the data cannot show is seldom zero, and would bias the
    lines by about their uncertainty. So one term more is fitted than was chosen.
    """
    terms = curve.terms
    if not len(terms.poles):
        return []
    blended = [is_like_its_background(curve, index) for index in range(len(terms.poles))]
    if scope.order is None and (terms.order or len(terms.lags)) and curve.dof > 20:
        curve = fit_curve(curve.points, replace(terms, order=terms.order + 1))
    fit = Linearised(refined(curve, 0.003))
    doubts = [doubt_of(fit, index) or (NO_RESONANCE if blends else "") for index, blends in enumerate(blended)]
    lines = [index for index, doubt in enumerate(doubts) if not doubt]
    for index in at_an_edge(fit.curve, lines):
        doubts[index] = EDGE
    for index in lines:
        if against_drift and is_like_the_drift(fit, index):
            doubts[index] = NO_RESONANCE
        elif is_a_jump(fit, index):
            doubts[index] = EDGE
    left = [index for index, doubt in enumerate(doubts) if not doubt]
    if left != lines:
        # A pole that has turned out to be background may have hidden the step across another.
        for index in at_an_edge(fit.curve, left):
            doubts[index] = EDGE
    lines = [index for index, doubt in enumerate(doubts) if not doubt]
    return [Line(fit, index, lines, doubt) for index, doubt in enumerate(doubts)]


def _in_parts(points: Points, scope: Scope) -> list[complex]:
    """The resolved poles in Hz of two overlapping parts of a sweep, and of their parts until a curve follows each."""
    x, found = points.distinct, []
    if len(x) < 2 * _FEWEST_POINTS:
        return []
    for low, high in ((x[0], x[len(x) * 11 // 20]), (x[len(x) * 9 // 20], x[-1])):
        part = points.between(points.centre + points.half_span * low, points.centre + points.half_span * high)
        curve = search(part, Scope(_POLES_AT_ONCE, 0, scope.order))
        poles = [line.pole for line in _lines_of(curve, scope) if not line.doubt]
        found += poles
        if len(curve.terms.poles) >= _POLES_AT_ONCE or (_has_more(curve) and _is_uneven(curve)):
            found += _in_parts(part, scope)
    return found


def _has_more(curve: Curve) -> bool:
    """Whether the residuals have structure well above their noise."""
    noise = curve.noise
    return noise.variance > 1.5 * noise.floor


def _is_uneven(curve: Curve) -> bool:
    """Whether the points or their residuals bend much more in one place than elsewhere, which drift does not."""
    points = curve.points
    for values in (curve.residuals, curve.fitted + curve.residuals):
        sums, length = np.concatenate([[0], values.cumsum()]), 1
        while 8 * length < len(points.x):
            bends = np.abs(
                sums[3 * length :] - 3 * (sums[2 * length : -length] - sums[length : -2 * length]) - sums[: -3 * length]
            )
            if bends.max() > _UNEVEN[points.parts] * np.median(bends):
                return True
            length *= 2
    return False


def _each_alone(points: Points, lines: list[Line], poles: list[complex], scope: Scope) -> list[Line]:
    """Fit each narrow mode on its own part of the sweep, together with its neighbours there."""
    distinct: list[complex] = []
    for pole in poles:
        if not any(same_mode(pole, other) for other in distinct):
            distinct.append(pole)
    hertz = points.centre + points.half_span * points.distinct
    found: list[Line] = []
    for pole in distinct:
        if any(same_mode(pole, line.pole) for line in found):
            continue
        distances = np.sort(np.abs(hertz - pole.real))
        reach = max(_REACH * abs(pole.imag), float(distances[min(_FEWEST_POINTS, len(hertz) - 1)]))
        known = any(same_mode(pole, line.pole) and not line.doubt for line in lines)
        if known and reach > points.half_span / 2:
            continue
        seeds: Complexes = np.array([each for each in distinct if abs(each.real - pole.real) < reach])
        part = points.between(pole.real - reach, pole.real + reach)
        local = Scope(len(seeds) + _POLES_AT_ONCE, min(scope.wanted, len(seeds)), scope.order)
        resolved = [line for line in _lines_of(search(part, local, seeds), local) if not line.doubt]
        earlier = [line.pole for line in found]
        for line in resolved:
            central = abs(line.pole.real - pole.real) < reach / 3 or same_mode(line.pole, pole)
            if central and not any(same_mode(line.pole, other) for other in earlier):
                found.append(line)
            elif not any(same_mode(line.pole, other) for other in distinct) and len(distinct) < len(hertz) / 5:
                # A neighbour that only shows here gets its own turn.
                distinct.append(line.pole)
    return found + [line for line in lines if not any(same_mode(line.pole, other.pole) for other in found)]


def same_mode(pole: complex, other: complex) -> bool:
    """Whether two fits' poles are one mode."""
    widths = sorted([abs(pole.imag), abs(other.imag)])
    return abs(pole.real - other.real) < widths[1] / 2 and widths[1] < 2 * widths[0]


def _beyond_any_cable(points: Points, rival: Curve) -> list[Line]:
    """A line as wide as the sweep, which ripple could mimic only if the cable were impossibly long.

    It must change the magnitude twofold, and on a constant background do as well as the best curve without it.
    """
    longest_turn = 2 * math.pi * _LONGEST_CABLE * points.half_span / points.centre
    sizes = np.abs(rival.response(points.x)) ** (0.5 if points.squared else 1)
    if longest_turn > 0.3 or not points.has_phase or sizes.max() < 2 * sizes.min():
        return []
    fixed = replace(points, delay=False)
    starts = [Terms(np.array([points.x[sizes.argmin()] + 1j * side])) for side in (1, -1)]
    curve = min((fit_curve(fixed, terms) for terms in starts), key=lambda curve: curve.rss)
    return _lines_of(curve, Scope(1, 1, 0), against_drift=False) if advantage(curve, rival) > -10 else []
