"""How far one spectrum's lines can be trusted: the uncertainty of each centroid, and saturation."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from instrlab.analysis.radiometry.curves import Vector
from instrlab.analysis.radiometry.lines import BASELINE_REACH, Profile, crossings, noise_of
from instrlab.analysis.radiometry.wavelength_scale import Estimate
from instrlab.analysis.scatter import effective_dof
from instrlab.core.errors import AnalysisError

_SURROUNDINGS = 10
_SAMPLES = 4
"""In lengths of a line with its baseline: how far to each side its noise is looked for, and how much is used."""
RESOLVED = 1.6
"""The separation, in widths, from which two lines count as resolved."""
_ELECTRONS = 1e5
"""Taken to be at the spectrum's brightest point, since one spectrum does not show its detector's gain."""
_NEIGHBOUR, _SPOILT_BASELINE = 0.05, 0.03
"""Rectangular limits: a weak neighbour's relative strength, and the shift in widths if one reaches the baseline."""
_SPLINE_ERROR = 0.06
"""The rms error of a Gaussian's middle from a cubic spline, in widths, over (step / width)⁴."""
_BEYOND_CHANCE = 2.5
_FULL_SCALES = (4095, 16_383, 32_767, 65_535)
_LEAST_U = 1e-4
"""In nm: the last digit of the lines' wavelengths."""


def _noise_in_centroid(x: Vector, y: Vector, profile: Profile, lines: Sequence[float]) -> tuple[float, float]:
    """What the spectrum beside a line would do to its centroid, with the degrees of freedom.

    The centroid's weights are slid along the stretches without lines. That shows noise which smoothing has correlated,
    a fixed pattern of the pixels and a rough background, all of which differences between neighbours understate.
    """
    used = np.flatnonzero(profile.sensitivity)
    weights = profile.sensitivity[used[0] : used[-1] + 1]
    size = len(weights)
    near = slice(max(used[0] - _SURROUNDINGS * size, 0), used[-1] + _SURROUNDINGS * size)
    lit = np.abs(x[near, None] - np.array(lines)).min(axis=1) < 1.5 * profile.peak.width
    everywhere = np.correlate(y[near], weights)
    brighter = np.ptp(sliding_window_view(y[near], size), axis=1) > profile.peak.height
    free = np.flatnonzero(~sliding_window_view(lit, size).any(axis=1) & ~brighter)
    own = used[0] - near.start
    sides = [free[free < own][-_SAMPLES * size :], free[free > own][: _SAMPLES * size]]
    # Anything far larger than the rest is other light: a line that is not in the list, or a band on one side.
    typical = [np.median(np.abs(everywhere[side])) for side in sides if len(side) >= size]
    if not typical:
        return noise_of(y[near]) * float(np.linalg.norm(weights)), (len(lit) - lit.sum()) / 3 + 1
    shifts = everywhere[np.concatenate(sides)]
    shifts = shifts[np.abs(shifts) <= 8 * min(typical)]
    return float(np.sqrt(np.mean(shifts**2))), max(3 * len(shifts) / size, 1)


def centroid_estimate(x: Vector, y: Vector, profile: Profile, lines: Sequence[float], separation: float) -> Estimate:
    """A line's centroid with its standard uncertainty.

    `lines` are where all the known lines lie in this spectrum, and `separation` is that from its neighbour.
    """
    centre, width, _ = profile.peak
    noise, dof = _noise_in_centroid(x, y, profile, lines)
    brightest = profile.net.max()
    shot = math.sqrt(profile.sensitivity**2 @ profile.net.clip(0) * brightest / _ELECTRONS)
    step = float(np.interp(centre, x[1:], np.diff(x)))
    # A neighbour, a bent background and a skew slit function all part these two measures of position. So do noise and
    # the spline between the points, and a distance that those explain says nothing about the shape.
    by_chance = math.hypot(noise, shot, _SPLINE_ERROR * width * min(step / width, 1) ** 4)
    distance = abs(centre - profile.middle)
    shape = math.sqrt(distance**2 - by_chance**2) if distance > _BEYOND_CHANCE * by_chance else 0.0
    if separation < RESOLVED * width:
        # An unresolved neighbour moves both alike.
        shape = max(shape, _NEIGHBOUR * separation / math.sqrt(3))
    elif separation < (BASELINE_REACH + 1) * width:
        shape = max(shape, _SPOILT_BASELINE * width / math.sqrt(3))
    # A line that falls on one point may be anywhere within it. This allowance falls to nothing at two points a width.
    sampling = step / math.sqrt(12) * min(max(2 - width / step, 0), 1) ** 2
    parts = [(noise, dof), (math.hypot(shot, shape, sampling, _LEAST_U), math.inf)]
    return Estimate(centre, math.hypot(*(u for u, _ in parts)), effective_dof(parts))


def is_clipped(raw: Vector, top: int) -> bool:
    """Whether the detector's largest reading repeats at this peak. Small whole counts may be equal by chance."""
    equal = int((raw[max(top - 2, 0) : top + 3] == raw.max()).sum())
    return equal >= 3 or (equal == 2 and raw.max() >= _FULL_SCALES[0]) or (equal == 1 and raw.max() in _FULL_SCALES[1:])


def _width_at(x: Vector, profile: Profile, fraction: float) -> float:
    """The width at a fraction of the height; infinite if the line does not fall that far."""
    try:
        left, right, _ = crossings(x, profile.net, profile.top, fraction)
    except AnalysisError:
        return math.inf
    return right - left


def _flanks(x: Vector, profile: Profile) -> float:
    """How much wider a line is at a quarter of its height than at half."""
    return _width_at(x, profile, 0.25) - profile.peak.width


def _has_plateau(x: Vector, profile: Profile) -> bool:
    """Whether the top is level, within the noise, over about twice the stretch that a Gaussian's would be."""
    net, top = profile.net, profile.top
    tolerance = max(5 * noise_of(net[max(top - 100, 0) : top + 100]) / net[top], 0.01)
    if not 0 < tolerance < 0.1:
        return False
    lower = np.flatnonzero(net < (1 - tolerance) * net[top])
    first, last = lower[lower < top][-1] + 1, lower[lower > top][0] - 1
    rounded_top = profile.peak.width * math.sqrt(-math.log2(1 - tolerance))
    return bool(last - first >= 2 and x[last] - x[first] > 1.8 * rounded_top)


def saturated_lines(x: Vector, raw: Vector, profiles: Mapping[float, Profile]) -> list[float]:
    """The strongest lines, where their shape shows a saturation that dark subtraction or smoothing has blurred.

    A slit function is the same for weak and strong lines, so a flat top that the weak lines share is not saturation.
    """
    highest = max((raw[each.top] for each in profiles.values()), default=0.0)
    weak = [each for each in profiles.values() if raw[each.top] < highest / 2]
    strong = {line: each for line, each in profiles.items() if raw[each.top] >= highest / 2}
    if not weak:
        return [line for line, profile in strong.items() if _has_plateau(x, profile)]
    widest = max(each.peak.width for each in weak)
    usual_top = np.median([_width_at(x, each, 0.8) / each.peak.width for each in weak])
    usual_flanks = np.median([_flanks(x, each) for each in weak])
    usual_shape = np.median([_flanks(x, each) / each.peak.width for each in weak])
    found = []
    for line, profile in strong.items():
        width = profile.peak.width
        flatter = _has_plateau(x, profile) and _width_at(x, profile, 0.8) / width > usual_top + 0.03
        # Cutting off the top widens a line and leaves its flanks steep. Other light under it would spread them too,
        # and so would a resolution that changes along the scale.
        steep = _flanks(x, profile) < min(1.15 * usual_flanks, 0.95 * usual_shape * width)
        cut_off = width > 1.1 * widest and steep
        if flatter or cut_off:
            found.append(line)
    return found
