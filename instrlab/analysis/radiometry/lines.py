"""Mercury lines in a spectrum: where each is, and how wide."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from instrlab.analysis.radiometry.curves import Vector
from instrlab.core.errors import AnalysisError


class MercuryLine(NamedTuple):
    """A line of Hg I with the nearest `neighbour` that can disturb it. Wavelengths are in nm, in air."""

    wavelength: float
    neighbour: float | None = None
    blends: bool = False
    """Whether that neighbour is of like strength, and so makes the line useless unless the two are resolved."""

    def separation(self) -> float:
        """The distance to the neighbour in nm, which is infinite if there is none."""
        return np.inf if self.neighbour is None else abs(self.neighbour - self.wavelength)


MERCURY = (
    MercuryLine(253.6521),
    MercuryLine(296.7283, 302.15),
    MercuryLine(313.1555, 313.1844, blends=True),
    MercuryLine(334.1484),
    MercuryLine(365.0158, 365.4842, blends=True),
    MercuryLine(404.6565, 407.7837),
    MercuryLine(435.8335, 434.7506),
    MercuryLine(546.0750),
    MercuryLine(576.9610, 579.0670, blends=True),
    MercuryLine(579.0670, 576.9610, blends=True),
)
"""From the NIST Atomic Spectra Database and Sansonetti, Salit and Reader (1996), as others quote them."""


def mercury_line(wavelength: float) -> MercuryLine:
    """The known mercury line that is nearest to a wavelength.

    Args:
        wavelength: In nm, within 0.5 nm of the line.

    Returns:
        The line, with its `wavelength` in air and the `separation()` from its nearest neighbour, both in nm.

    Raises:
        ValueError: No known line is that close. The message lists them.

    Examples:
        >>> round(mercury_line(546.0).wavelength, 1)
        546.1
    """
    line = min(MERCURY, key=lambda known: abs(known.wavelength - wavelength))
    if abs(line.wavelength - wavelength) > 0.5:
        known = ", ".join(f"{known.wavelength:.2f}" for known in MERCURY)
        raise ValueError(f"{wavelength:g} nm is not a known mercury line. Choose from {known} nm")
    return line


CENTROID_REACH, BASELINE_REACH = 1.5, 2.0
"""In widths from the line's middle: the centroid is taken within the first, and the baseline out to the second."""
_SIGNIFICANT = 10.0
_SAME_SHIFT = 0.6
"""How far, in nm, one line's offset may be from that of the others."""
_STEEPEST = 0.02


class Peak(NamedTuple):
    """A spectral line as measured: its `centre` and `width` in nm, and its `height` above the baseline."""

    centre: float
    """The centroid."""
    width: float
    """The full width at half maximum."""
    height: float


class Profile(NamedTuple):
    """A `peak` with what it was measured from."""

    peak: Peak
    top: int
    middle: float
    """Half-way between the half-maximum points."""
    net: Vector
    """The whole spectrum, less this line's baseline."""
    sensitivity: Vector
    """The centroid's derivative by each point of the spectrum."""


def crossings(x: Vector, y: Vector, top: int, fraction: float = 0.5) -> tuple[float, float, float]:
    """Where a spline through the points crosses a fraction of its maximum on each side, and that maximum."""
    from scipy.interpolate import CubicSpline

    below = np.flatnonzero(y < y[top] * fraction)
    if y[top] <= 0 or not len(below) or not below[0] < top < below[-1]:
        raise AnalysisError("the signal does not fall to half on both sides")
    first, last = below[below < top][-1], below[below > top][0]
    around = slice(max(first - 2, 0), last + 3)
    fine = np.linspace(x[first], x[last], 40 * (last - first) + 1)
    curve = CubicSpline(x[around], y[around])(fine)
    half = curve.max() * fraction
    inside = np.flatnonzero(curve[1:-1] > half) + 1
    rising, falling = [inside[0] - 1, inside[0]], [inside[-1] + 1, inside[-1]]
    left, right = (float(np.interp(half, curve[edge], fine[edge])) for edge in (rising, falling))
    return left, right, float(curve.max())


def measure_peak(
    x: Vector, y: Vector, top: int, floor: float, limits: tuple[float, float] = (-np.inf, np.inf)
) -> Profile:
    """The line whose highest point is `top`, above a straight baseline. `floor` is a first guess of that baseline.

    No shape is assumed. Nothing beyond `limits` is used, which keeps a neighbour out.
    """
    left, right, _ = crossings(x, y - floor, top)
    middle, width = (left + right) / 2, right - left
    step = (x[top + 1] - x[top - 1]) / 2
    distance = np.where((x > limits[0]) & (x < limits[1]), np.abs(x - middle), np.inf)
    core = distance <= CENTROID_REACH * width
    wings = ~core & (distance <= max(BASELINE_REACH * width, CENTROID_REACH * width + 2 * step))
    sides = [side for side in (wings & (x < middle), wings & (x > middle)) if side.any()]
    if not sides or core.sum() < 3:
        raise AnalysisError("there are too few points on it and beside it")
    places = [x[side].mean() for side in sides]
    net = y - np.interp(x, places, [np.median(y[side]) for side in sides])
    left, right, height = crossings(x, net, top)
    areas = core * np.gradient(x)
    if areas @ net <= 0:
        raise AnalysisError("it has no area above its baseline")
    centre = float(areas * net @ x / (areas @ net))
    direct = areas * (x - centre) / (areas @ net)
    sensitivity = direct.copy()
    for side, alone in zip(sides, np.eye(len(sides)), strict=True):
        sensitivity[side] -= direct @ np.interp(x, places, alone) / side.sum()
    return Profile(Peak(centre, right - left, height), top, (left + right) / 2, net, sensitivity)


def noise_of(y: Vector) -> float:
    """The scatter of neighbouring points, which a few lines among them do not raise."""
    scatter = 1.48 * np.median(np.abs(np.diff(y, 2))) / np.sqrt(6)
    # Counts are whole numbers, and a quiet stretch of them has no scatter at all.
    return float(max(scatter, np.diff(np.unique(y)).min(initial=np.inf) / 2))


def only_peak(x: Vector, y: Vector) -> Peak:
    """The one line in a scan, of either polarity. The scan must reach two widths to each side of it.

    Args:
        x: The wavelengths, rising, in nm.
        y: The signal at each.

    Returns:
        Its `centre` (the centroid) and `width` (the FWHM) in nm, and its `height` above the baseline.

    Raises:
        AnalysisError: No line stands out from the noise, or the scan does not cover it.

    Examples:
        >>> x = np.linspace(544.0, 548.0, 81)
        >>> round(float(only_peak(x, np.exp(-(((x - 546.1) / 0.3) ** 2))).centre), 2)
        546.1
    """
    y = y if abs(y.max()) >= abs(y.min()) else -y
    if len(y) < 7 or y.max() - np.median(y) < _SIGNIFICANT * noise_of(y):
        raise AnalysisError("nothing stands out from the noise")
    return measure_peak(x, y, int(y.argmax()), float(y.min())).peak


class Candidate(NamedTuple):
    top: int
    floor: float
    significance: float


def _candidates(x: Vector, y: Vector, line: float, search: float) -> list[Candidate]:
    """The peaks near a line that stand out from the noise there."""
    from scipy.signal import find_peaks

    nearest = int(np.abs(x - line).argmin())
    near = np.flatnonzero((np.abs(x - line) < search + 8) | (np.abs(np.arange(len(x)) - nearest) <= 10))
    if len(near) < 7 or not x[0] < line < x[-1]:
        return []
    noise = noise_of(y[near])
    tops, found = find_peaks(y[near], prominence=_SIGNIFICANT * noise)
    return [
        Candidate(int(near[top]), float(y[near[top]] - prominence), float(np.log(prominence / noise)))
        for top, prominence in zip(tops, found["prominences"], strict=True)
        if abs(x[near[top]] - line) <= search
    ]


def identify(x: Vector, y: Vector, search: float) -> dict[MercuryLine, Candidate]:
    """The peaks that lie at the lines under one common shift: the one that accounts for the most and strongest."""
    near = {line: _candidates(x, y, line.wavelength, search) for line in MERCURY}

    def matched(shift: float, slope: float = 0.0) -> dict[MercuryLine, Candidate]:
        found = {}
        for line, candidates in near.items():
            expected = line.wavelength * (1 + slope) + shift
            close = [
                peak
                for peak in candidates
                if abs(x[peak.top] - expected) <= _SAME_SHIFT + (x[peak.top + 1] - x[peak.top]) / 2
            ]
            if close:
                found[line] = max(close, key=lambda peak: peak.significance)
        return found

    shifts = sorted((x[peak.top] - line.wavelength for line, peaks in near.items() for peak in peaks), key=abs)
    best = max(map(matched, shifts), key=lambda found: sum(peak.significance for peak in found.values()), default={})
    # The error may grow along the scale. Two more lines than a common shift finds are the evidence for that.
    tops = {
        line.wavelength: x[max(peaks, key=lambda peak: peak.significance).top] for line, peaks in near.items() if peaks
    }
    sloping = []
    for (first, at_first), (second, at_second) in combinations(tops.items(), 2):
        slope = (at_second - at_first) / (second - first) - 1
        if abs(slope) <= _STEEPEST:
            sloping.append(matched(at_first - first * (1 + slope), slope))
    most = max(sloping, key=len, default={})
    return most if len(most) >= max(len(best) + 2, 5) else best
