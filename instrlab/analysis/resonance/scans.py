"""What the scans of a search show: where to look closer, which modes belong together, and why none was found."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.resonance.findings import sweep_plots
from instrlab.analysis.resonance.survey import find_modes
from instrlab.core.plot import Plot
from instrlab.core.table import Rows

Line = TypeVar("Line", bound=Sequence[float])
CLOSE = 25
"""In half-widths. Beyond this, a quartic follows a neighbour's tail to about 10⁻⁶ of its height."""


def close_groups(lines: Iterable[Line]) -> list[list[Line]]:
    """Sort modes into groups of neighbours that must be fitted together.

    Args:
        lines: Each begins with its frequency and half-width in Hz.

    Returns:
        The groups, and the modes of each, in rising frequency. Groups are over 25 half-widths apart.

    Examples:
        >>> close_groups([(100.0, 1.0), (200.0, 1.0), (104.0, 1.0)])
        [[(100.0, 1.0), (104.0, 1.0)], [(200.0, 1.0)]]
    """
    groups: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: line[0]):
        if groups and any(line[0] - other[0] < CLOSE * max(line[1], other[1]) for other in groups[-1]):
            groups[-1].append(line)
        else:
            groups.append([line])
    return groups


def rough_places(frequency: NDArray[np.float64], signal: NDArray[np.complex128]) -> list[tuple[float, float]]:
    """The stretches of an evenly stepped scan in which a mode may lie, even one far narrower than the steps.

    The fourth difference removes a smooth background, and falls as the fifth power of the distance from a mode.
    """
    bend = np.abs(np.diff(signal, 4))
    # Noise alone passes 6.5 times its lower quartile once in 200 000 points.
    threshold = 6.5 * np.quantile(bend, 0.25)
    padded = np.pad(bend, 1)
    places: list[tuple[float, float]] = []
    peaks = (bend > threshold) & (bend >= padded[:-2]) & (bend >= padded[2:])
    for index in (np.flatnonzero(peaks) + 2).tolist():
        low, high = float(frequency[max(index - 3, 0)]), float(frequency[min(index + 3, len(frequency) - 1)])
        if places and low <= places[-1][1]:
            low = places.pop()[0]
        places.append((low, high))
    return places


def explain_search(rows: Rows, title: str) -> tuple[str, list[Plot]]:
    """Say what a search that gave no mode did see, and draw it.

    Args:
        rows: The good rows that either sweeper recorded in that search, at least one.
        title: For the plots, such as the mode's name.

    Returns:
        A few sentences with the remedy, and plots of the readings.

    Examples:
        A search that saw nothing but noise:

        >>> noise = np.random.default_rng(1).normal(0, 1e-7, (2, 21))
        >>> frequency = np.linspace(990, 1010, 21)
        >>> rows = Rows({"time": np.arange(21.0), "frequency": frequency, "signal": noise[0] + 1j * noise[1]})
        >>> words, plots = explain_search(rows, "(0,2)")
        >>> plots[0].title.startswith("(0,2), search")
        True
    """
    acoustic = "signal" in rows.columns
    if acoustic:
        # The first reading is taken again if its range was far too large.
        rows = rows.select(np.append(np.diff(rows["frequency"]) != 0, True))
    frequency, signal = rows["frequency"].ravel(), rows["signal" if acoustic else "response"].ravel()
    low, high, unit = float(frequency.min()), float(frequency.max()), "V" if acoustic else ""
    plots = sweep_plots(f"{title}, search", unit, (low + high) / 2, frequency, signal)
    seen = find_modes(frequency, signal, delay=not acoustic)
    sizes = np.abs(signal[frequency.argsort()])
    # The second difference of white noise has six times its variance, and 0.6745 is the normal's median size.
    noise = float(np.median(np.abs(np.diff(sizes, 2)))) / (0.6745 * math.sqrt(6)) if len(sizes) > 2 else math.inf
    level = f"{np.median(sizes):.2g} {unit}".strip()
    scatter = f"{noise:.2g} {unit}".strip()
    stronger = "raise `drive` or `time_constant`" if acoustic else "raise `power` or lower `bandwidth`"
    if seen.modes:
        places = ", ".join(f"{mode.frequency:.2f} Hz (half-width {mode.half_width:.2g} Hz)" for mode in seen.modes[:4])
        cause = f"They show a resonance at {places}. If that is the mode, give it as `frequency` and `half_width`."
    elif seen.hints:
        place, width = seen.hints[0]
        cause = (
            f"They hint at a line near {place:.2f} Hz, about {width:.1g} Hz in half-width, but do not resolve it."
            f" Try that as `frequency` and `half_width`; if it is weak, {stronger}."
        )
    elif np.median(sizes) <= 4 * noise:
        cause = f"They are only noise, of about {level}. Check the connections, and {stronger}."
    else:
        cause = (
            f"They show a signal of about {level} with a scatter of {scatter}, and no line in it. Either the mode lies"
            " elsewhere (correct `frequency`, or raise `search`), or this is only crosstalk (check the connections,"
            f" and {stronger})."
        )
    return f"The search took {len(frequency)} readings from {low:.2f} Hz to {high:.2f} Hz. {cause}", plots
