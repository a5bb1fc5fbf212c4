"""What may be wrong with a resolved line: its passes, its shape, its neighbours."""

import contextlib
import itertools
import math

import numpy as np

from instrlab.analysis.least_squares import Vector, fit_nonlinear
from instrlab.analysis.resonance.curve import Curve, distortions, fit_curve
from instrlab.analysis.resonance.estimates import Linearised, nonlinearity
from instrlab.analysis.resonance.growth import overlapping
from instrlab.analysis.resonance.noise import Noise
from instrlab.analysis.resonance.offers import SLIGHT
from instrlab.analysis.resonance.points import Points
from instrlab.analysis.resonance.rows import Numbers, inner, inverse_of
from instrlab.core.errors import AnalysisError

NON_LINEAR = "The line is non-linear"
_CHANCE = 1e-5
_HYSTERESIS = "and jump: this is hysteresis in a non-linear resonator. Lower the drive."
GROSS = 0.1
"""Of the height: a misfit that no line may have, whatever the noise."""
_NONLINEAR = 0.25
"""In half-widths: how far the pole may move between the tails and the peak."""


def _near(curve: Curve, index: int) -> Numbers:
    pole = curve.terms.poles[index]
    distances = np.abs(curve.points.x - pole.real)
    near = distances <= 2 * abs(pole.imag)
    return np.asarray(near if np.count_nonzero(near) > 3 else distances <= np.partition(distances, 3)[3])


def _fraction(curve: Curve, index: int, pattern: Numbers) -> float:
    """The rms on a line of something weighted, as a fraction of the line's height."""
    near = _near(curve, index)
    weights = curve.points.weighted(np.ones(len(near)))[near]
    return math.sqrt(float(np.sum(np.abs(pattern[near]) ** 2) / np.sum(weights**2))) / curve.height(index)


def _test(fit: Linearised, rows: Numbers, sequence: Numbers | slice = slice(None)) -> tuple[bool, Vector, Numbers]:
    """Whether some further rows are beyond the noise that they leave; their factors; and what they take up.

    The noise is taken to be correlated along the `sequence` of the points.
    """
    from scipy.special import fdtrc

    curve, free = fit.curve, fit.outside(rows)
    factors = inverse_of(inner(free, free)) @ inner(free, curve.residuals)
    pattern = factors @ free
    if curve.dof < len(rows) + 3:
        return False, factors, pattern
    gain = float(np.vdot(pattern, pattern).real) / len(rows)
    if gain < 2 * fit.noise.floor:
        return False, factors, pattern
    noise = Noise((curve.residuals - pattern)[sequence], curve.points.parts, curve.size + len(rows))
    ratio = gain / noise.level(pattern[sequence])
    return bool(fdtrc(len(rows), noise.dof, ratio) < _CHANCE), factors, pattern


def passes_fault(fit: Linearised, index: int) -> tuple[str, float]:
    """How the passes over a line disagree, or nothing; and the rms of their differences as a fraction of its height."""
    curve, points = fit.curve, fit.curve.points
    if (points.passes == points.passes[0]).all():
        return "", 0.0
    near = _near(curve, index)
    passes = [
        int(each) for each in np.unique(points.passes[near]) if np.count_nonzero(near & (points.passes == each)) > 2
    ]
    if len(passes) < 2:
        return "", 0.0
    pole = curve.terms.poles[index]
    line = abs(pole.imag) / (points.z - pole)
    shapes = curve.real_rows(np.array([line, line**2]))
    # Many passes are compared as a few groups: by direction, and early against late.
    numbers = np.abs(points.passes)
    groups = 2 * (numbers > np.median(np.abs(passes))) + (points.passes < 0)
    rows = np.concatenate([shapes * (groups == each) for each in np.unique(groups[near])[1:]])
    beyond, _, pattern = _test(fit, rows, np.lexsort([points.x * np.sign(points.passes), numbers]))
    size = _fraction(curve, index, pattern)
    if not beyond or size < SLIGHT / 2:
        return "", size
    found = f"The {len(passes)} passes disagree by {2 * size:.0%} of the line's height"
    if min(passes) < 0 < max(passes):
        if _jumps(points):
            return f"{found}, {_HYSTERESIS}", size
        by_direction = _fraction(curve, index, _test(fit, shapes * (points.passes < 0))[2])
        if by_direction > 0.7 * size:
            remedy = "Sweep more slowly; if that changes nothing, look for drift or lower the drive."
            return f"{found}, up against down: the readings lag, or show hysteresis. {remedy}", size
    return f"{found}: the resonance or the drive changed between them. Fit each pass alone.", size


def gross_passes_fault(points: Points) -> str:
    """How the passes disagree where no line could be fitted to them together; empty if they do not."""
    numbers, worst = sorted(np.unique(points.passes).tolist(), key=abs), 0.0
    for first, second in itertools.pairwise(numbers):
        (x, y), (x_next, y_next) = (
            (points.x[points.passes == n], points.y[points.passes == n]) for n in (first, second)
        )
        shared = (x >= x_next[0]) & (x <= x_next[-1])
        if np.count_nonzero(shared) > 5:
            gaps = y[shared] - np.interp(x[shared], x_next, y_next)
            if np.abs(gaps).max() > 20 * np.median(np.abs(np.diff(gaps))):
                worst = max(worst, float(np.abs(gaps).max() / np.abs(points.y - points.y[0]).max()))
    if worst < GROSS:
        return ""
    found = f"The {len(numbers)} passes disagree by up to {worst:.0%} of the response's range"
    if min(numbers) < 0 < max(numbers) and _jumps(points):
        return f"{found}, {_HYSTERESIS}"
    return f"{found}. Look for drift, lag or a change of drive, and fit each pass alone."


def _jumps(points: Points) -> bool:
    """Whether a pass has one large step, far larger than those on both sides of it."""
    large = np.abs(points.y - points.y[0]).max() / 4
    for number in np.unique(points.passes):
        steps = np.abs(np.diff(points.y[points.passes == number]))
        top = int(steps.argmax()) if len(steps) else 0
        if 0 < top < len(steps) - 1 and steps[top] > max(3 * steps[top - 1], 3 * steps[top + 1], large):
            return True
    return False


def shape_fault(fit: Linearised, index: int, lines: list[int]) -> tuple[str, float]:
    """How a line departs from a resonance's shape, or nothing; and its misfit as a fraction of its height.

    `lines` are the poles that are resolved resonances.
    """
    curve = fit.curve
    pole = curve.terms.poles[index]
    beyond, _, pattern = _test(
        fit, curve.real_rows(distortions(curve.points.z, np.array([pole]), has_phase=curve.points.has_phase))
    )
    size = _fraction(curve, index, pattern)
    others = overlapping(curve, index)
    bent, factors, _ = _test(fit, curve.real_rows(nonlinearity(curve, index)))
    # Beside a much taller line, that line's slight faults are large for this one.
    tallest = max(map(curve.height, [index, *lines]))
    distorted = beyond and size > min(SLIGHT * tallest / curve.height(index), GROSS)
    # What neighbouring residuals have in common is misfit, and not noise.
    near = _near(curve, index)
    shared = np.append((curve.residuals[1:] * curve.residuals[:-1].conj()).real, 0)
    smooth = max(float(shared[near].mean()) - 4 * fit.noise.floor * math.sqrt(2 / np.count_nonzero(near)), 0.0)
    rough = _fraction(curve, index, np.full(len(near), math.sqrt(smooth))) if smooth else 0.0
    if rough > GROSS:
        size = max(size, rough)
    if distorted or others or (bent and math.hypot(*factors) > _NONLINEAR / 2 and curve.height(index) > tallest / 2):
        shift = _nonlinear_shift(curve, index, others)
        if shift > (0 if distorted or others else _NONLINEAR):
            found = f"{NON_LINEAR}: its frequency or loss changes with its amplitude, by about {shift:.1f} half-widths."
            return f"{found} Lower the drive.", size
    remedy = "Look for an overload, a further mode (--modes), drift or too fast a sweep."
    if distorted or rough > GROSS:
        return f"The line departs from a resonance's shape by {size:.1%} of its height. {remedy}", size
    if any(each not in lines and abs(curve.terms.poles[each].imag) > curve.points.finest_step for each in others):
        return f"Something that is no resolved mode overlaps the line. {remedy}", size
    return "", size


def outliers(fit: Linearised, index: int) -> list[float]:
    """The frequencies of the points that miss the curve by much of a line's height, while their neighbours do not."""
    curve, points = fit.curve, fit.curve.points
    sizes = np.abs(curve.residuals)
    large = np.flatnonzero(sizes > points.weighted(np.full(1, GROSS * curve.height(index))))
    typical = float(np.median(sizes)) if len(large) else 0.0
    found = [
        each
        for each in large[sizes[large] > 10 * typical][:100]
        if sizes[each] > 10 * np.median(sizes[max(each - 5, 0) : each + 6])
    ]
    return [float(points.centre + points.half_span * points.x[each]) for each in found]


def _nonlinear_shift(curve: Curve, index: int, others: list[int]) -> float:
    """How many half-widths a line's pole moves with its amplitude, if that explains its shape, and else zero.

    The measured amplitude is put into Duffing's equation, so it also follows a line that jumps.
    """
    points, single = curve.points, curve
    if not points.has_phase:
        return 0.0
    if others:
        single = fit_curve(points, curve.terms.without_pole(others))
        index = int(np.abs(single.terms.poles - curve.terms.poles[index]).argmin())
    pole, residue = single.terms.poles[index], single.residue(index)
    width, height = abs(pole.imag), single.height(index)
    inside = np.abs(points.x - pole.real) < 6 * width
    t = (points.x[inside] - pole.real) / width
    left = single.residuals / points.weighted(np.ones(len(inside)))
    alone = (left + residue / (points.x - pole))[inside] / height

    def model(values: Vector) -> Vector:
        amplitude, place, shift, level, slope = values.view(complex)
        under = level + slope * t
        return np.asarray(under + amplitude / (t - place - shift * np.abs(alone - under) ** 2)).view(float)

    start = np.array([residue / width / height, 1j * math.copysign(1, pole.imag), 0, 0, 0]).view(float)
    with contextlib.suppress(AnalysisError):
        found = fit_nonlinear(model, start, alone.view(float), tolerance=0.3)
        linear = float(np.sum(np.abs(left[inside]) ** 2)) / height**2
        rival = float(np.sum(np.abs(curve.residuals / points.weighted(np.ones(len(inside))))[inside] ** 2)) / height**2
        noise = len(found.residuals) * curve.noise.floor / height**2
        explained = linear - found.rss > 0.7 * max(linear - noise, 0) and linear - found.rss > 25 * found.s**2
        if explained and (not others or found.rss < 1.3 * rival):
            _, place, shift, level, _ = found.values.view(complex)
            size = np.abs(alone - level).max()
            return float(abs(shift) * size**2 / abs(place.imag))
    return 0.0
