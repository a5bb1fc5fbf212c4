"""Adds terms to a curve and takes them out, by what they gain.

A term stays if it lowers chi-squared by more than its price: a fixed amount for each parameter, and for a line or an
echo also what the best of all the places that were tried gains by chance.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from instrlab.analysis.resonance.curve import MAX_DEPTH, SLOWEST, Curve, Terms, fit_curve, refined
from instrlab.analysis.resonance.offers import SLIGHT, Scope, offers
from instrlab.analysis.resonance.points import Points
from instrlab.analysis.resonance.rows import Numbers
from instrlab.analysis.resonance.tangent import SLOW_LAGS

PRICE = 4.5
"""Of a real parameter, in chi-squared. Noise pays for a complex one once in a hundred times."""
_USUAL_DEPTH = 0.12
"""A ripple's price rises by the square of its depth in units of this, since few cables are worse."""
AS_WIDE_AS_A_WAVE = 0.35
"""One crest of a badly mismatched cable can look like a line that is wider than this."""
_ROUGH = 0.002
"""Beside a distorted line, a complex term of the background must take up about 2 % as much as the distortion does."""


def price(curve: Curve) -> float:
    """What a curve's terms must gain in chi-squared."""
    return price_of(curve.terms, curve.points)


def price_of(terms: Terms, points: Points) -> float:
    searched = len(terms.poles) + len(terms.echoes) + len(terms.ripples)
    depths = 0.0 if terms.bouncing else sum(abs(depth) ** 2 for depth in terms.depths.tolist())
    return PRICE * terms.size(points) + searched * math.log(len(points.distinct)) + depths / _USUAL_DEPTH**2


def advantage(curve: Curve, other: Curve) -> float:
    """By how much a curve beats another after paying its price, judged by the noise that the closer one leaves."""
    closer, looser = (curve, other) if curve.rss < other.rss else (other, curve)
    noise = closer.noise
    level = noise.variance if noise.white else noise.level(_change(closer, looser))
    if closer.terms.distorted and looser.terms.distorted and len(closer.terms.poles) == len(looser.terms.poles):
        # The distortion is only roughly described, and the background is not to chase what is left of it.
        level = max(level, _ROUGH * _distortion(closer))
    gain = abs(other.rss - curve.rss) / level
    if noise.dof < 100:
        # Few residuals give a poor variance. This is the likelihood ratio that allows for it.
        gain = noise.dof * math.log1p(gain / noise.dof)
    return math.copysign(gain, other.rss - curve.rss) - price(curve) + price(other)


def _distortion(curve: Curve) -> float:
    """The sum of squares that the lines' distortion takes up."""
    if not curve.terms.distorted:
        return 0.0
    return Curve(curve.points, replace(curve.terms, distorted=False)).rss - curve.rss


def _change(curve: Curve, other: Curve) -> Numbers:
    turn = curve.terms.turn - other.terms.turn
    left = other.residuals * curve.points.waves(np.array([-turn]))[0] if turn else other.residuals
    return np.asarray(curve.residuals - left)


def grown(curve: Curve, scope: Scope, max_price: float = math.inf) -> Curve:
    """Add the term that gains the most for its price, for as long as one pays."""
    while price(curve) < max_price and curve.rss > curve.points.least_rss:
        best, best_rate = None, 0.0
        for rate, terms in _rated_offers(curve, scope):
            if rate < best_rate:
                break
            if terms.size(curve.points) > curve.points.parts * len(curve.points.distinct) - 4:
                continue
            trial = fit_curve(curve.points, terms, max(1.0, 0.005 * curve.dof))
            drop, cost = math.log(curve.rss / trial.rss), price(trial) - price(curve)
            if drop * trial.dof < cost or drop / cost < best_rate:
                continue
            if scope.order is None and _slopes(trial.terms) > _slopes(curve.terms):
                continue
            added = len(terms.poles) > len(curve.terms.poles)
            if added and _only_reshapes(trial, curve, len(terms.poles) - 1, scope):
                continue
            # What is still to be fitted looks like coloured noise, so a large gain is taken on trust until pruning.
            if drop > 0.15 or advantage(trial, curve) > 0:
                best, best_rate = trial, drop / cost
        if best is None:
            break
        curve = best
    return curve


def _slopes(terms: Terms) -> int:
    """How many waves have slid down to the least lag. They stand in for a slope, and hinder every further step."""
    return sum(abs(lag) < 1.3 * SLOWEST for lag in terms.lags.tolist())


def _rated_offers(curve: Curve, scope: Scope) -> list[tuple[float, Terms]]:
    """The offers that may pay, the best first, each with the most that it lowers log(rss) for its price."""
    rated, least = [], _ROUGH * _distortion(curve)
    for gain, terms in offers(curve, scope):
        drop = -math.log(max(1 - gain / curve.rss, 1e-12))
        cost = price_of(terms, curve.points) - price(curve)
        is_a_line = len(terms.poles) > len(curve.terms.poles)
        if drop * curve.dof > 0.85 * cost and (is_a_line or gain > least * cost):
            rated.append((drop / cost, terms))
            if is_a_line and gain > curve.rss and abs(terms.poles[-1].imag) < AS_WIDE_AS_A_WAVE:
                # It is nearly all that there is, so the other offers need not be worked out.
                break
    return sorted(rated, key=lambda each: -each[0])


def overlapping(curve: Curve, index: int) -> list[int]:
    """The other poles that lie on a line, and are not so wide as to be its background."""
    poles = curve.terms.poles.tolist()
    place, width = poles[index].real, abs(poles[index].imag)
    return [
        other
        for other, pole in enumerate(poles)
        if other != index and abs(pole.real - place) < 3 * width and abs(pole.imag) < 5 * width
    ]


def _only_reshapes(curve: Curve, without: Curve, index: int, scope: Scope) -> bool:
    """Whether a pole lies on another line, and merely takes up a distortion of it."""
    poles = curve.terms.poles
    energies = [curve.height(each) ** 2 * abs(pole.imag) for each, pole in enumerate(poles)]
    hosts = [
        each for each in range(len(poles)) if index in overlapping(curve, each) and energies[each] > energies[index]
    ]
    # A far wider pole that lies outside the sweep, or is wider than it, is background however large its amplitude.
    background = (np.abs(poles.real) > 1) | (np.abs(poles.imag) > 1)
    hosts = [each for each in hosts if not (background[each] and abs(poles[each].imag) > 5 * abs(poles[index].imag))]
    if not hosts:
        return False
    host = max(hosts, key=energies.__getitem__)
    if curve.points.has_phase and poles[host].imag * poles[index].imag < 0:
        return True
    near = np.abs(curve.points.x - poles[host].real) < 2 * abs(poles[host].imag)
    unresolved = np.count_nonzero(np.abs(curve.points.distinct - poles[index].real) < 2 * abs(poles[index].imag)) < 3
    if not near.any() or unresolved:
        return bool(near.any())
    if len(poles) <= scope.wanted or (curve.rss < without.rss / 2 and curve.noise.white):
        return False
    change = _change(curve, without) / curve.points.weighted(np.ones(len(near)))
    # Two close poles may have large amplitudes that cancel, so the height is that of the line alone.
    alone = int(np.abs(without.terms.poles - poles[host]).argmin())
    return bool(np.sqrt(np.mean(np.abs(change[near]) ** 2)) < SLIGHT * without.height(alone))


def pruned(curve: Curve, scope: Scope) -> Curve:
    """Take out every term that does not pay, now that the others are there."""
    curve = refined(curve)
    while True:
        for terms, dropped in _simpler(curve, scope):
            trial = fit_curve(curve.points, terms, hopeless=curve.rss if dropped is None else math.inf)
            # A change that costs the same must gain something, or two could undo each other for ever.
            if advantage(curve, trial) < -0.5:
                curve = refined(trial)
                break
            if dropped is not None and _only_reshapes(curve, trial, dropped, scope):
                curve = grown(trial, Scope(0, 0, scope.order))
                break
        else:
            return curve


def _simpler(curve: Curve, scope: Scope) -> Iterator[tuple[Terms, int | None]]:
    """Terms with something left out, and the index of the pole if that lies on another."""
    terms = curve.terms
    if scope.order is None:
        for order in sorted({0, terms.order // 2, terms.order - 1}):
            if 0 <= order < terms.order:
                yield replace(terms, order=order), None
    if terms.distorted:
        yield replace(terms, distorted=False), None
    for index, lag in enumerate(terms.echoes):
        others, size = np.delete(terms.echoes, index), curve.amplitudes[len(terms.poles) + index]
        yield replace(terms, echoes=others), None
        if scope.order is None and abs(lag) < SLOW_LAGS[0]:
            yield replace(terms, echoes=others, order=terms.order + 1), None
        if curve.points.has_delay and abs(size) > abs(curve.background[0]):
            # Most of the background came by this path, so it may be the direct one.
            yield replace(terms, echoes=others - lag, turn=terms.turn + lag), None
        elif len(terms.poles) and abs(size) < MAX_DEPTH * abs(curve.background[0]):
            # Until the lines were there, nothing could tell an echo from a ripple.
            ripples, depths = np.append(terms.ripples, lag), np.append(terms.depths, size / curve.background[0])
            yield replace(terms, echoes=others, ripples=ripples, depths=depths), None
    for index, lag in enumerate(terms.ripples):
        fewer = replace(terms, ripples=np.delete(terms.ripples, index), depths=np.delete(terms.depths, index))
        yield fewer, None
        if scope.order is None and abs(lag) < SLOW_LAGS[0]:
            yield replace(fewer, order=terms.order + 1), None
        if len(terms.poles):
            yield replace(fewer, echoes=np.append(terms.echoes, lag)), None
    crowded = {other for index in range(len(terms.poles)) for other in overlapping(curve, index)}
    for index in sorted(crowded, reverse=True):
        yield terms.without_pole(index), index
