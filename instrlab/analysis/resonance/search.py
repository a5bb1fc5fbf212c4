"""Builds the curve that a sweep calls for, from several starts, and lets cable ripple compete with every line."""

import cmath
import math
from dataclasses import replace

import numpy as np

from instrlab.analysis.resonance.curve import Curve, Terms, fit_curve
from instrlab.analysis.resonance.growth import (
    AS_WIDE_AS_A_WAVE,
    PRICE,
    advantage,
    grown,
    overlapping,
    price,
    price_of,
    pruned,
)
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.offers import Scope, delay_of, further_line
from instrlab.analysis.resonance.points import Points

_MARGINS = (0.2, 0.5), (0.12, 0.3)
"""At two half-widths, by what fraction of its whole price a curve must beat the best without the line. The more terms a
sweep needs, and the wider the line, the likelier it is that the search has missed a better choice of them."""
_DOUBTFUL_MARGIN = 0.3
"""The margin of a doubtful line, doubled if the sweep ends on one flank. Poles that stand in for echoes, drift or a
filter's skirt reach about 0.2, and few resonators lie below 0.35."""
_DOUBTFUL_WAVES = 10
"""That the rival of a doubtful line may have, since the pole may stand in for the waves that found no place."""
_IN_A_ROW = 4
"""How many lines are tried before any ripple, where their number is not known."""
_NARROW = 0.03
"""No polynomial or few echoes can follow a line narrower than this."""
_CLEAR_OF_RIPPLE = 0.08
"""The first terms that a search takes cannot stand in for a line narrower than this."""
_PULLS_THE_DELAY = 0.15
"""A line wider than this turns the phase over much of the sweep."""
_LAGS_FOR_A_PRICE = 0.4
"""How much of a line's Fourier transform a unit of price can cover. Echoes and polynomial terms cover 0.22."""


def search(points: Points, scope: Scope, seeds: Complexes | None = None) -> Curve:
    """The simplest curve that the points do not reject. `seeds` are poles to start from, in Hz."""
    terms = start = Terms(order=scope.order or 0, turn=delay_of(points) if points.has_delay else 0.0)
    if seeds is not None:
        terms = replace(terms, poles=(seeds - points.centre) / points.half_span)
    curve = pruned(grown(fit_curve(points, terms, 0.05 * len(points.x)), scope), scope)
    rivals = [] if len(curve.terms.poles) else [curve]
    if _may_be_mixed_up(curve, start):
        # What was taken first may have stood in for a wide line, or for the ripple that multiplies it.
        other = pruned(grown(_behind_a_cable(_line_first(points, start, curve), scope), scope), scope)
        if advantage(other, curve) > 0:
            curve = other
    elaborate = len(curve.terms.lags) or curve.terms.order > start.order + 2
    if elaborate and scope.wanted != 1 and (np.abs(curve.terms.poles.imag) > _NARROW).all():
        # A row of lines looks like a few waves of ripple, and no single line gains as much as a wave does.
        other = pruned(grown(_lines_first(points, start, scope), scope), scope)
        if advantage(other, curve) > 0:
            curve = other
    tried = 0
    while tried < len(curve.terms.poles):
        weakest_first = np.argsort([curve.height(index) for index in range(len(curve.terms.poles))])
        rival = _rival(curve, int(weakest_first[tried]), start, scope, rivals)
        curve, tried = (curve, tried + 1) if rival is None else (pruned(rival, scope), 0)
    return fit_curve(points, replace(curve.terms, distorted=False)) if curve.terms.distorted else curve


def _may_be_mixed_up(curve: Curve, start: Terms) -> bool:
    """Whether a curve has no narrow line, and a background that might be described in a better way."""
    terms = curve.terms
    if (np.abs(terms.poles.imag) < _CLEAR_OF_RIPPLE).any():
        return False
    if len(terms.poles) == 1:
        wide = abs(terms.poles[0].imag) > _PULLS_THE_DELAY
        return len(terms.echoes) > 0 or terms.order > start.order + 1 or (wide and len(terms.ripples) > 0)
    return len(terms.lags) > 0 or terms.order > start.order


def _line_first(points: Points, start: Terms, known: Curve) -> Curve:
    """The best single line on the simplest background. A wide line pulls the first estimate of the delay aside."""
    curves, poles = [], known.terms.poles
    in_doubt = points.has_delay and (np.abs(poles.imag) > _PULLS_THE_DELAY).all()
    for shift in (-3.0, 0.0, 3.0) if in_doubt else (0.0,):
        terms = replace(start, turn=start.turn + shift)
        if len(poles) == 1 and abs(poles[0]) < 0.8 and abs(poles[0].imag) < AS_WIDE_AS_A_WAVE:
            terms = replace(terms, poles=poles)
        else:
            terms = further_line(Curve(points, terms)).terms
        curves.append(fit_curve(points, terms, 0.01 * len(points.x)))
    return min(curves, key=lambda curve: curve.rss)


def _behind_a_cable(line: Curve, scope: Scope) -> Curve:
    """A single line with only a slope and ripples.

    A ripple whose crests are about as wide as the line moves it too far for an offer to tell, so it is tried outright.
    """
    cable, pole = Scope(0, 0, scope.order, cable_only=True), complex(line.terms.poles[0])
    best = grown(line, cable)
    if best is line or abs(pole.imag) < _PULLS_THE_DELAY or (np.abs(best.terms.ripples) < 4.5).any():
        return best
    rippled = replace(line.terms, ripples=np.array([math.copysign(3.0, pole.imag)]), depths=np.zeros(1, dtype=complex))
    other = grown(fit_curve(line.points, rippled, 1.0), cable)
    return other if advantage(other, best) > 0 else best


def _lines_first(points: Points, start: Terms, scope: Scope) -> Curve:
    """The best few lines on the simplest background. Each line may have pulled the estimate of the delay aside."""
    best = Curve(points, start)
    for turn in (0.0, start.turn - 4, start.turn, start.turn + 4) if points.has_delay else (0.0,):
        curve = Curve(points, replace(start, turn=turn))
        while len(curve.terms.poles) < (scope.wanted or _IN_A_ROW) and curve.dof > 8:
            curve = fit_curve(points, further_line(curve).terms, 0.01 * len(points.x))
            if advantage(curve, best) > 0:
                best = curve
    return best


def _rival(curve: Curve, index: int, start: Terms, scope: Scope, known: list[Curve]) -> Curve | None:
    """A curve with polynomial terms and echoes in place of one pole, if it does about as well."""
    terms = curve.terms
    pole, poles = complex(terms.poles[index]), np.delete(terms.poles, index)
    scope = Scope(0, 0, scope.order)
    starts = [terms.without_pole(index)]
    wide = abs(pole.imag) > _NARROW or abs(pole.real) > 1
    if not len(poles) and abs(pole.imag) > AS_WIDE_AS_A_WAVE:
        known = [*known, fit_curve(curve.points, _mismatched_cable(start, pole))]
    own_price = price(curve) - PRICE * 4 * len(poles)
    margin = float(np.interp(abs(pole.imag), *_MARGINS)) * own_price
    max_price = price(curve) + margin
    if _is_doubtful(curve, pole, start):
        cut_off = abs(pole.imag) < AS_WIDE_AS_A_WAVE and abs(pole.real) + abs(pole.imag) > 1
        margin = _DOUBTFUL_MARGIN * own_price * (2 if cut_off else 1)
        max_price, scope = price(curve) + own_price, scope._replace(max_waves=_DOUBTFUL_WAVES)
    beyond = _is_out_of_reach(curve, index, max_price - price_of(replace(start, poles=poles), curve.points))
    if beyond and not len(poles):
        return None
    if wide and not beyond and (terms.order > start.order or len(terms.lags)):
        starts.append(replace(start, poles=poles))
    for rival in known:
        if advantage(curve, rival) < margin:
            return rival
    for first in starts:
        rival = fit_curve(curve.points, first, hopeless=curve.rss)
        if wide and not beyond:
            rival = grown(rival, scope, max_price)
        if advantage(curve, rival) < margin:
            return rival
    return None


def _is_doubtful(curve: Curve, pole: complex, start: Terms) -> bool:
    """Whether a wide line in the sweep stands on more than a cable's slope and ripple.

    Such a background is only approximated, term by term, and a pole is one more term that can take up what is left.
    """
    terms = curve.terms
    if abs(pole.imag) < _NARROW or abs(pole.real) > 1:
        return False
    if len(terms.echoes) or len(terms.ripples) > 2 or terms.order > start.order + 2:
        return True
    return len(terms.ripples) > 0 and not curve.noise.white


def _is_out_of_reach(curve: Curve, index: int, budget: float) -> bool:
    """Whether ripple and polynomial terms, up to a price, must leave far more of a line than that price.

    A line's Fourier transform falls as exp(−g lag), and the terms cover only so many lags. Near an end of the sweep
    it is easier to copy, and g is that of Bernstein's ellipse through the pole.
    """
    pole = complex(curve.terms.poles[index])
    if abs(pole.imag) > AS_WIDE_AS_A_WAVE or len(overlapping(curve, index)):
        return False
    line = curve.amplitudes[index] / (curve.points.z - pole)
    line = curve.scaled(line if curve.points.has_phase else line.real)
    left = math.exp(-2 * abs(cmath.acosh(pole).real) * (_LAGS_FOR_A_PRICE * budget + 2 * math.pi))
    return left * float(np.vdot(line, line).real) / curve.noise.level(line) > 2 * budget


def _mismatched_cable(start: Terms, pole: complex) -> Terms:
    """A cable with a crest in place of a line. Its multiple reflections have true poles, and one of them is this.

    It must do without further terms: with an echo that cancels the rest of its signal, it would copy any wide line.
    """
    round_trip = 0.2
    lag = -math.log(round_trip) / pole.imag
    return replace(start, ripples=np.array([lag]), depths=np.array([np.exp(1j * lag * pole)]), bouncing=True)
