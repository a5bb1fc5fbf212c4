"""The terms that could be added to a curve, each with what it would gain.

Ripple that a wide line has partly taken up is still seen, and a term that cannot pay need not be fitted.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.curve import MAX_DEPTH, MAX_ORDER, Curve, Terms, distortions
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.points import Points, polynomials
from instrlab.analysis.resonance.rows import Numbers
from instrlab.analysis.resonance.tangent import SLOW_LAGS, Tangent

SLIGHT = 0.02
"""The fraction of a line's height by which any real line departs from the ideal, through its cables and its drift."""

_OFF_THE_GRID = 1.25
"""A pole or a lag is tried on a grid, and iteration raises its gain by up to this factor."""
_WIDE_POLES = np.concatenate([np.arange(-1 + width / 2, 1, width) + 1j * width for width in (0.5, 0.2, 0.08)])


class Scope(NamedTuple):
    """What a search may use. Up to `wanted` lines are taken even where they overlap and change little."""

    max_poles: int
    wanted: int = 0
    order: int | None = None
    cable_only: bool = False
    """Whether the background may have only what a cable gives it: a slope and ripples."""
    max_waves: int = 6
    """Of echoes and ripples together."""


class Offer(NamedTuple):
    """Terms with something added, which would lower the sum of squares by about `gain`."""

    gain: float
    terms: Terms


def offers(curve: Curve, scope: Scope) -> Iterator[Offer]:
    """The best further line, polynomial terms, echo and ripple, and leave for the lines to be distorted."""
    points, terms = curve.points, curve.terms
    if len(terms.poles) < scope.max_poles:
        poles = _likely_poles(curve)
        tangent = Tangent(curve, poles)
        yield _best_line(tangent, poles)
    else:
        tangent = Tangent(curve)
    highest = 1 if scope.cable_only else MAX_ORDER
    if scope.order is None and terms.order < highest:
        higher = polynomials(tangent.x, min(terms.order + 5, highest))[terms.order + 1 :]
        gains = tangent.gains_in_turn(higher * tangent.scale)
        rates = -np.log(np.maximum(1 - gains / curve.rss, 1e-12)) / np.arange(1, len(gains) + 1)
        last = int(np.flatnonzero(~(rates < 0.8 * rates.max()))[-1])
        yield Offer(float(gains[last]), replace(terms, order=terms.order + last + 1))
    if len(terms.lags) < scope.max_waves and len(points.distinct) >= 20:
        limit = min(_fastest_echo(curve), math.pi / points.usual_step)
        if not scope.cable_only:
            gain, lag, _ = _strongest_wave(tangent, curve.scale, terms.echoes, limit, 1.0)
            yield Offer(gain, replace(terms, echoes=np.append(terms.echoes, lag)))
        gain, lag, depth = _strongest_wave(tangent, curve.fitted, terms.ripples, limit, MAX_DEPTH)
        depth /= max(1.0, 2 * abs(depth) / MAX_DEPTH)
        yield Offer(gain, replace(terms, ripples=np.append(terms.ripples, lag), depths=np.append(terms.depths, depth)))
    if scope.max_poles and len(terms.poles) and not terms.distorted:
        waves = distortions(tangent.x, terms.poles, has_phase=points.has_phase) * tangent.scale
        gain = tangent.gains_in_turn(waves if points.has_phase else np.concatenate([waves.real, waves.imag]))[-1]
        yield Offer(float(gain), replace(terms, distorted=True))


def _fastest_echo(curve: Curve) -> float:
    """Faint ripple of many waves to a line does not move the line, and is left to count as noise."""
    poles = curve.terms.poles
    if not len(poles) or curve.rss / curve.dof > (SLIGHT * min(map(curve.height, range(len(poles))))) ** 2:
        return math.inf
    return max(20.0, 6 / float(np.abs(poles.imag).min()))


def _strongest_wave(
    tangent: Tangent, scale: Numbers | None, taken: Vector, limit: float, largest: float
) -> tuple[float, float, complex]:
    """The gain, lag and factor of the best wave that multiplies `scale`, with a factor below about `largest`."""
    points = tangent.curve.points
    waves = tangent.slow_waves[: max(int(SLOW_LAGS.searchsorted(limit)), 1)]
    scores = tangent.scores(
        waves, tangent.scale if scale is None or scale is tangent.curve.scale else tangent.binned(scale)
    )
    gains, factors = scores.best(np.abs(scores.pull) / largest)
    lags = np.concatenate([SLOW_LAGS[: len(waves)], -SLOW_LAGS[: len(waves)]])[: len(gains)]
    for lag in taken:
        gains[_apart(points, lags, lag) < SLOW_LAGS[0]] = 0
    best = int(gains.argmax())
    found = _OFF_THE_GRID * float(gains[best]), float(lags[best]), complex(factors[best])
    if limit <= SLOW_LAGS[-1] + 1:
        return found
    whole = len(points.x) if scale is None else float(np.vdot(scale, scale).real)
    values = tangent.curve.residuals if scale is None else tangent.curve.residuals * scale.conj()
    lags, sizes = spectrum(points, values)
    sizes[(np.abs(lags) > limit) | (np.abs(lags) < SLOW_LAGS[-1])] = 0
    for lag in taken:
        sizes[_apart(points, lags, lag) < SLOW_LAGS[0]] = 0
    lag = float(lags[sizes.argmax()])
    factor = complex(np.vdot(points.waves(np.array([lag]))[0], values)) * 2 / points.parts / whole
    gain = _OFF_THE_GRID * abs(factor) ** 2 * whole * points.parts / 2
    return (gain, lag, factor) if gain > found[0] else found


def _apart(points: Points, lags: Vector, lag: float) -> Vector:
    """Without a phase, a lag has no sign."""
    return np.asarray(np.abs(lags - lag if points.has_phase else np.abs(lags) - abs(lag)))


def spectrum(points: Points, values: Numbers) -> tuple[Vector, Vector]:
    """Phase lags at most a quarter of a cycle apart, and the size of the values' Fourier transform at each."""
    if not points.is_even:
        count = min(round(2 / points.usual_step) + 1, 8 * len(points.x))
        values = np.interp(np.linspace(-1, 1, count), points.x, values)
    length = 1 << (2 * len(values) - 1).bit_length()
    return -math.pi * (len(values) - 1) * np.fft.fftfreq(length), np.abs(np.fft.fft(values, length))


def delay_of(points: Points) -> float:
    """A first estimate of the turn. With the peaks cut down, the delay stands out from the ringing of the lines."""
    size = np.abs(points.y)
    middle = np.partition(size, len(size) // 2)[len(size) // 2]
    lags, sizes = spectrum(points, points.y * (1 / (size + middle + 1e-12)))
    top = int(sizes.argmax())
    before, here, after = sizes[[top - 1, top, (top + 1) % len(sizes)]].tolist()
    return float(lags[top] + lags[1] * (after - before) / max(2 * (2 * here - before - after), 1e-300))


def further_line(curve: Curve) -> Offer:
    """The best further line."""
    poles = _likely_poles(curve)
    return _best_line(Tangent(curve, poles), poles)


def _likely_poles(curve: Curve) -> Complexes:
    """Wide lines everywhere, and a ladder of narrow ones where the residuals, averaged over each width, are largest."""
    sums = np.concatenate([[0], curve.residuals.cumsum()])
    narrow = []
    for width, edges, counts in curve.points.ladder:
        ends = sums[edges]
        sizes = np.abs(ends[2:] - ends[:-2]) ** 2 / counts
        top = int(sizes.argmax())
        narrow.append(complex(-1 + width * (top + 0.5), width))
        # The line may lie between two places, or the largest average may belong to one that is fitted already.
        sizes[top] = 0
        narrow.append(complex(-1 + width * (int(sizes.argmax()) + 0.5), width))
    return np.concatenate([_WIDE_POLES[_WIDE_POLES.imag > 0.4 * min(curve.points.finest_step, 1)], narrow])


def _best_line(tangent: Tangent, poles: Complexes) -> Offer:
    """The best of some lines and their mirror images."""
    terms = tangent.curve.terms
    scores = tangent.scores(np.reciprocal(tangent.x - poles[:, None]), tangent.scale)
    gains = scores.best()[0]
    best = int(gains.argmax())
    pole = np.concatenate([poles, poles.conj()])[best]
    return Offer(_OFF_THE_GRID * float(gains[best]), replace(terms, poles=np.append(terms.poles, pole)))
