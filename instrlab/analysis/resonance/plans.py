"""Where an acoustic sweep puts its points, and how long it stays at each. A line begins with its f and g in Hz."""

import functools
from collections.abc import Sequence

import numpy as np

_OPTIMAL_OFFSETS = (-3.0, -2.2, -1.4, -0.65, 0.0, 0.65, 1.4, 2.2, 3.0)
"""In half-widths from the resonance."""
_SHORT_OFFSETS = (-3.0, -1.7, -0.7, 0.0, 0.7, 1.7, 3.0)
"""The fewest that fit and check a mode on a quadratic background. A short pass spends its time on the waits."""


@functools.cache
def _optimal_fractions(offsets: tuple[float, ...], order: int) -> list[float]:
    """The fraction of the readings at each offset that gives the least variance of f on a background of this order.

    This is the multiplicative algorithm for a c-optimal design, on the slopes of a/(x − p) + polynomial at p = i.
    The slopes are analytic, so f and g have the same variance and the complex information matrix serves for both.
    """
    x = np.array(offsets)
    slopes = np.column_stack([1 / (x - 1j) ** 2, 1 / (x - 1j), np.vander(x, order + 1)])
    fractions = np.full(len(x), 1 / len(x))
    for _ in range(200):
        information = slopes.conj().T @ (fractions[:, None] * slopes)
        fractions = fractions * np.abs(slopes @ np.linalg.inv(information)[:, 0])
        fractions /= fractions.sum()
    return list(fractions.tolist())


def classic_sweep(lines: Sequence[Sequence[float]]) -> list[float]:
    """Eleven frequencies over each f ± g, up and then down (Moldover et al., Metrologia 51 (2014) R1, section 2.2)."""
    up = sorted(line[0] + step / 5 * line[1] for line in lines for step in range(-5, 6))
    return [*up, *reversed(up)]


def optimal_pass(
    lines: Sequence[Sequence[float]], readings: int, order: int, *, short: bool = False
) -> list[tuple[float, int]]:
    """One pass up and down, as frequencies with their numbers of readings. Each mode gets `readings`.

    Every offset gets at least one reading each way, so that the model can be checked. Going back the same way makes
    a steady drift, and whatever lag remains, cancel. A `short` pass has seven offsets in place of nine.
    """
    offsets = _SHORT_OFFSETS if short else _OPTIMAL_OFFSETS
    up = sorted(
        (line[0] + x * line[1], max(1, round(fraction * readings / 2)))
        for line in lines
        for x, fraction in zip(offsets, _optimal_fractions(offsets, order), strict=True)
    )
    return [*up[:-1], (up[-1][0], 2 * up[-1][1]), *up[-2::-1]]
