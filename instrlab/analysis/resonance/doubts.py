"""Why a pole that the data call for may still be no resonance."""

import math
from dataclasses import replace

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.curve import Curve, fit_curve
from instrlab.analysis.resonance.estimates import Linearised
from instrlab.analysis.resonance.growth import overlapping
from instrlab.analysis.resonance.offers import SLIGHT
from instrlab.analysis.resonance.rows import Numbers, both_parts, inner, inverse_of, products

TOO_NARROW = "fewer than three points fall on the line"
_DISTINCT = 0.003
"""The least fraction of a line's sum of squares that must be its own."""
_BEYOND_A_JUMP = 9.0
"""In chi-squared: the price of the two parameters that a line has more than a jump."""
_BEYOND_WITHOUT_PHASE = 30.0
"""The same where there is no phase and a jump gains over three quarters of what the line does. An asymmetric line
then has much the shape of a jump, and the background was chosen to suit the line."""
_JUMPS_TRIED = 4
_CLIFF = 0.55
"""Of the largest magnitude. Ripple, leakage and a tilted circle part a resonator's two ends by less."""
_ACROSS = np.linspace(-1, 1, 101)


def doubt_of(fit: Linearised, index: int) -> str:
    """Why a pole is not a resonance that the sweep resolves; empty if it is."""
    curve = fit.curve
    pole = curve.terms.poles[index]
    width = abs(pole.imag)
    if abs(pole.real) > 1:
        return "the best fit puts a mode outside the sweep. Move or widen the sweep"
    if width > 2 or _is_cut_off(curve, index):
        return "the best fit is a line much wider than the sweep. Widen the sweep"
    if np.count_nonzero(np.abs(curve.points.distinct - pole.real) < 2 * width) < 3:
        place = curve.points.in_hertz(curve.terms.poles)[index].real
        return f"{TOO_NARROW} at {place:.10g} Hz. Sweep there in finer steps"
    variances = fit.noise.covariance(fit.influence([fit.position(index), fit.width(index)])).diagonal()
    if not variances.max() < (width / 5) ** 2:
        return "a fitted mode is lost in the noise. Average for longer, or raise the drive"
    if not variances.min() > 0:
        return "the fit has no uncertainty, so the data are no measurement. Check the columns"
    return ""


def at_an_edge(curve: Curve, lines: list[int]) -> list[int]:
    """Those of the resolved poles `lines` that belong to a step in the response, as a filter's do.

    A resonance returns to its background on both sides. A filter's poles come in a row, so one condemns its like.
    """
    poles = curve.terms.poles
    edges = poles[[index for index in lines if _is_an_edge(curve, index, lines)]]
    if not len(edges):
        return []
    found = []
    for index in lines:
        narrower, wider = (pick(np.abs(edges.imag), abs(poles[index].imag)) for pick in (np.minimum, np.maximum))
        if ((np.abs(edges.real - poles[index].real) < 3 * wider) & (wider < 5 * narrower)).any():
            found.append(index)
    return found


def _is_an_edge(curve: Curve, index: int, lines: list[int]) -> bool:
    if _is_a_step(curve, index, lines):
        return True
    if curve.terms.order == 0 and not len(curve.terms.echoes) and len(lines) == len(curve.terms.poles):
        # Nothing lies under the lines but a constant.
        return False
    outweighed = _change_under(curve, index, lines, 2) > 0.5
    return outweighed or _is_on_a_cliff(curve, index, lines) or _is_in_an_endless_row(curve, index)


def _is_a_step(curve: Curve, index: int, lines: list[int]) -> bool:
    """Whether the magnitude goes from one level to another across a line and its neighbours, and hardly turns back."""
    poles, points = curve.terms.poles[lines], curve.points
    pole = curve.terms.poles[index]
    close = poles[np.abs(poles.real - pole.real) < 4 * np.maximum(np.abs(poles.imag), abs(pole.imag))]
    reach = 4 * np.abs(close.imag)
    x = np.linspace(max((close.real - reach).min(), -1), min((close.real + reach).max(), 1), 101)
    if _steps(np.abs(curve.bare(x)), abs(curve.amplitudes[index] / pole.imag), points.squared):
        return True
    # The ripples may have been fitted to a filter's own. They are too shallow to make a step of a tall line.
    if not len(curve.terms.ripples):
        return False
    sizes = np.abs(curve.response(x))
    return bool(curve.height(index) > 0.3 * sizes.max()) and _steps(sizes, curve.height(index), points.squared)


def _steps(sizes: Vector, height: float, squared: bool) -> bool:
    if squared:
        sizes = np.sqrt(sizes)
        height = min(math.sqrt(height), height / sizes.max())
    step = abs(sizes[-1] - sizes[0])
    back = (np.abs(np.diff(sizes)).sum() - step) / 2
    return bool(step > 0.2 * sizes.max() and back < 0.18 * min(step, height) and height > 0.05 * step)


def _change_under(curve: Curve, index: int, lines: list[int], reach: float) -> float:
    """How much what lies under some `lines` changes within so many half-widths of one, as a fraction of the signal."""
    pole, points = curve.terms.poles[index], curve.points
    x = np.linspace(max(pole.real - reach * abs(pole.imag), -1), min(pole.real + reach * abs(pole.imag), 1), 9)
    resonant = curve.amplitudes[lines] @ curve.terms.waves(x)[lines]
    sizes = np.abs(curve.bare(x) - (resonant if points.has_phase else resonant.real))
    return float(np.ptp(sizes) / max(abs(curve.amplitudes[index] / pole.imag), sizes.mean()))


def _is_on_a_cliff(curve: Curve, index: int, lines: list[int]) -> bool:
    """Whether the sweep's ends differ more than twofold, and much of that step lies under one of some `lines`."""
    ends = _magnitudes(curve)
    if abs(ends[0] - ends[-1]) < _CLIFF * ends.max():
        return False
    return _change_under(curve, index, lines, 4) > 0.25


def _is_in_an_endless_row(curve: Curve, index: int) -> bool:
    """Whether a wide line is one of three or more alike that go on beyond the sweep, as in a filter's pass band."""
    poles, pole = curve.terms.poles, curve.terms.poles[index]
    ratios = poles.imag / pole.imag
    alike = poles[(ratios > 0.6) & (ratios < 1.6)]
    outside = (np.abs(alike.real) > 1) & (np.abs(alike.real - pole.real) < 5 * abs(pole.imag))
    return bool(abs(pole.imag) > 0.2 and len(alike) > 2 and outside.any())


def _magnitudes(curve: Curve) -> Vector:
    sizes = np.abs(curve.response(_ACROSS))
    return np.asarray(np.sqrt(sizes) if curve.points.squared else sizes)


def is_a_jump(fit: Linearised, index: int) -> bool:
    """Whether a sudden change of gain, as where an analyser changes its band, does as well as a line."""
    curve, x = fit.curve, fit.curve.points.x
    pole, others = curve.terms.poles[index], overlapping(curve, index)
    rest = Curve(curve.points, curve.terms.without_pole([index, *others]))
    near = np.flatnonzero(np.abs(x[:-1] - pole.real) < 2 * abs(pole.imag))
    changes = np.abs(rest.residuals[near + 1] - rest.residuals[near])
    steepest = near[changes.argpartition(-_JUMPS_TRIED)[-_JUMPS_TRIED:]] if len(near) > _JUMPS_TRIED else near
    steps = x > np.append(x[steepest], pole.real)[:, None]
    rows = rest.fitted * steps
    gains = np.abs(products(rows, rest.residuals)) ** 2 / rest.norms_outside(rows)
    variance = (1 + 2 * len(others)) * fit.noise.variance
    enough = curve.rss + _BEYOND_A_JUMP * variance
    if not curve.points.has_phase:
        enough = max(enough, curve.rss + min(_BEYOND_WITHOUT_PHASE * variance, (rest.rss - curve.rss) / 4))
    if rest.rss - gains.max() < enough:
        return True
    return bool(gains.max() > (rest.rss - enough) / 2 and _with_a_jump(rest, steps[gains.argmax()]).rss < enough)


def _with_a_jump(curve: Curve, beyond: Numbers) -> Curve:
    """A curve refitted with another gain for some of its points. Its ripples may have been fitted to the jump."""
    for _ in range(3):
        points, row = curve.points, (curve.fitted * beyond)[None]
        free = Linearised(curve).outside(both_parts(row) if points.has_phase else row)
        parts = inverse_of(inner(free, free)) @ inner(free, curve.residuals)
        gain = 1 + beyond * (complex(*parts) if points.has_phase else parts[0])
        curve = fit_curve(replace(points, y=points.y / gain, weights=points.weighted(np.abs(gain))), curve.terms)
    return curve


def _is_cut_off(curve: Curve, index: int) -> bool:
    """Whether a pole lacks most of one flank in the sweep and changes the magnitude little, as any slow bend does."""
    pole = curve.terms.poles[index]
    if abs(pole.imag) < 0.6 or abs(pole.real) + abs(pole.imag) < 1.4:
        return False
    sizes = _magnitudes(curve)
    return bool(sizes.max() < 2 * sizes.min())


def is_like_its_background(curve: Curve, index: int) -> bool:
    """Whether the rest of a curve could stand in for all but a trace of a line.

    Such a pole describes how the background bends, as the poles of a filter do far down its skirt.
    """
    pole = curve.terms.poles[index]
    if abs(pole.imag) < 0.1:
        return False
    rest = Curve(curve.points, curve.terms.without_pole(index))
    rows = curve.as_rows(1 / (curve.points.x - pole)[None])
    return bool(rest.norms_outside(rows).sum() < _DISTINCT * np.sum(np.abs(rows) ** 2))


def is_like_the_drift(fit: Linearised, index: int) -> bool:
    """Whether a line is so wide that the drift which the residuals show could have made it."""
    slow = math.sqrt(fit.noise.variance - fit.noise.floor)
    return bool(abs(fit.curve.terms.poles[index].imag) > 0.4 and slow > SLIGHT / 2 * fit.curve.height(index))
