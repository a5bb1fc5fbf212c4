"""Finds acoustic modes: one from its tails, or several from a scan fine enough to show each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.resonance.fit import ResonanceFit, fit_resonance
from instrlab.analysis.resonance.scans import close_groups, rough_places
from instrlab.analysis.resonance.survey import find_modes
from instrlab.core.errors import AnalysisError
from instrlab.toolkit.lockin_visits import Scan, Visits

_MAX_SCANS = 7
_MAX_POINTS = 301
_MAX_CLOSER_LOOKS = 3
_WEAKEST = 3e-3
"""As a fraction of the strongest line. A scan's waits leave 10⁻³ unsettled, which mimics a neighbour of that size."""


class ResonanceLine(NamedTuple):
    """An acoustic mode as far as it is known, with its `frequency` and `half_width` in Hz.

    As a step's return value it comes back as a list: use `ResonanceLine(*value)`.
    """

    frequency: float
    half_width: float
    peak: float
    """The largest signal near it, in V."""
    noise: float
    """The scatter of one reading, in V."""


def lines_of(found: ResonanceFit) -> list[ResonanceLine]:
    """The modes of a fit."""
    return [
        ResonanceLine(f, g, float(np.abs(found.response(f + g * np.linspace(-3, 3, 61))).max()), found.fit.s)
        for f, g in zip(found.frequencies.tolist(), found.half_widths.tolist(), strict=True)
    ]


def glance(visits: Visits, frequency: float, half_width: float, reach: float) -> ResonanceLine | None:
    """One hasty scan, which is enough to lay a sweep out if a clear mode alone explains it. Else None."""
    points = 5 if reach < 4 * half_width else 7
    with visits.hurried():
        scan = visits.scan(np.linspace(frequency - reach, frequency + reach, points), half_width, 1e-2)
    found = _explaining_fit(scan, 1, 1e-3)
    if found is None or abs(found.shape.poles[0].real) > 1:
        return None
    (line,) = lines_of(found)
    if math.sqrt(found.covariance.diagonal().max()) > 0.03 * line.half_width or line.half_width < 0.6 * half_width:
        return None
    # The peak may lie between the points, and the readings had not quite settled.
    return line._replace(peak=1.15 * line.peak)


def close_in(visits: Visits, frequency: float, half_width: float, reach: float) -> ResonanceLine | None:
    """Follow the pole that each short scan points to. None as soon as one mode alone does not explain a scan."""
    centre, span, width, points = frequency, reach, half_width, 11
    for _ in range(_MAX_SCANS):
        scan = visits.scan(np.linspace(centre - span, centre + span, points), width)
        found = _single_pole(scan)
        if found is None:
            return None
        centre, g = float(found.frequencies[0]), float(found.half_widths[0])
        u = math.sqrt(found.covariance.diagonal().max())
        if not found.doubt and u < 0.05 * g and span < 5 * g and g > 0.7 * width:
            return lines_of(found)[0]
        # A narrower line rings for longer, so the next scan waits for the narrowest that this one allows.
        width, span, points = max(g - 2 * u, g / 2, width / 4), min(max(2 * g, 4 * u), 0.99 * reach), 7
        visits.set_range(5 * float(np.abs(scan[1]).max()))
    return None


def _single_pole(scan: Scan) -> ResonanceFit | None:
    """The pole that a scan points to, even if only its tails were sampled."""
    found = _explaining_fit(scan, 1, 0.1)
    return found if found and abs(found.shape.poles[0].real) < 1.1 else None


def _plain_modes(scan: Scan) -> list[tuple[float, float]]:
    """Up to three modes that explain nearly all of a scan. On so few points `find_modes` can take them for ripple."""
    for count in (1, 2, 3):
        found = _explaining_fit(scan, count, 0.01)
        if found and not found.doubt:
            return [(line.frequency, line.half_width) for line in lines_of(found)]
    return []


def _explaining_fit(scan: Scan, modes: int, unexplained: float) -> ResonanceFit | None:
    """A fit of so many modes, if it leaves less than this fraction of the scan's variance."""
    frequency, signal = scan
    try:
        found = fit_resonance(frequency, signal, modes=modes, order=0 if len(frequency) < 9 else 1, delay=False)
    except AnalysisError:
        return None
    return found if found.fit.rss < unexplained * float(np.sum(np.abs(signal - signal.mean()) ** 2)) else None


def lines_between(
    visits: Visits, low: float, high: float, half_width: float, looks: int = _MAX_CLOSER_LOOKS
) -> list[ResonanceLine]:
    """Every mode that a scan in steps of under a half-width shows, with closer `looks` at what it does not resolve."""
    points = min(max(math.ceil((high - low) / (0.8 * half_width)), 31), _MAX_POINTS)
    step = (high - low) / (points - 1)
    scan = visits.scan(np.linspace(low, high, points), half_width)
    seen = find_modes(*scan, delay=False)
    strongest = max((mode.height for mode in seen.modes), default=0.0)
    modes = [(mode.frequency, mode.half_width) for mode in seen.modes if mode.height > _WEAKEST * strongest]
    modes = modes or _plain_modes(scan)
    # A hint's width says little more than whether the line is narrower or wider than was thought.
    hints = [
        (place, min(max(width, half_width / 3), 3 * half_width))
        for place, width in seen.hints
        if low - 5 * half_width < place < high + 5 * half_width
    ]
    lines: list[ResonanceLine] = []
    for group in close_groups([*modes, *hints]):
        resolved = [line for line in group if line in modes]
        clear = all(g > max(0.6 * half_width, 0.7 * step) and low < f - 2 * g and f + 2 * g < high for f, g in resolved)
        fitted = _fitted(scan, resolved)
        if looks and not (fitted and clear and len(resolved) == len(group)):
            start, stop = min(f - 6 * g for f, g in group), max(f + 6 * g for f, g in group)
            narrowest = min(g for _, g in resolved or group)
            # Hints that stay beside resolved modes are worth one look only.
            left = 0 if fitted and clear else looks - 1
            fitted = lines_between(visits, max(start, low / 2), stop, narrowest, left) or fitted
        lines += [line for line in fitted if not any(_same(line, other) for other in lines)]
    if not lines and not hints and looks and step > 2 * half_width:
        for start, stop in rough_places(*scan)[:5]:
            lines += lines_between(visits, start, stop, half_width, looks - 1)
    return sorted(lines)


def _same(line: ResonanceLine, other: ResonanceLine) -> bool:
    return abs(line.frequency - other.frequency) < min(line.half_width, other.half_width) / 2


def _fitted(scan: Scan, modes: Sequence[tuple[float, float]]) -> list[ResonanceLine]:
    """Close neighbours with their peak and the noise, from the part of a scan around them."""
    if not modes:
        return []
    frequency, signal = scan
    near = np.any([np.abs(frequency - f) < 12 * g for f, g in modes], axis=0)
    frequency, signal = frequency[near], signal[near]

    def fit(starts: Sequence[Sequence[float]]) -> ResonanceFit | None:
        try:
            return fit_resonance(frequency, signal, lowest_order=1, highest_order=2, delay=False, near=starts)
        except AnalysisError:
            return None

    found = fit(modes)
    if found is None:
        return []
    # `find_modes` can take a weak neighbour for background. Here it shows as the largest residual.
    further = fit([*modes, (frequency[np.abs(found.residuals).argmax()], modes[0][1])])
    if further and not further.doubt and further.fit.s < found.fit.s / 3 and further.peak > _WEAKEST * found.peak:
        found = further
    return [] if found.doubt else lines_of(found)
