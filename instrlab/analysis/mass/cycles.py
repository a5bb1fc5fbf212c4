"""Whether the readings of one cycle agree with each other, and the standard deviations that tell."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from instrlab.core.uncertainty import coverage_factor

_CHANCE = 1e-4
"""How often one sound cycle may fail a test. A set of weights has some tens of cycles."""
_EXCUSE_CHANCE = 0.003
_HALVES = {"five": (1, -1, 1, -1, 0), "four": (1, -1, 1, -1), "ABBA": (1, -1, 1, -1)}
"""From the readings to the second half's B − A less the first half's."""
_RESIDUALS = {"five": (0.5, -1, 1, -1, 0.5), "four": (0.5, -1.5, 1.5, -0.5), "ABBA": (1, -3, 3, -1)}
"""Sums that neither A − B nor a steady drift changes. That of `four` is the response to the sensitivity weight."""


def chance_limit(deviation: float, dof: float = math.inf) -> float:
    """The size that a random error exceeds once in 10 000 times.

    Args:
        deviation: Its standard deviation, in any unit.
        dof: The degrees of freedom of that.

    Returns:
        The size, in the same unit.

    Examples:
        >>> round(chance_limit(1.0), 2)
        3.89
    """
    return coverage_factor(dof, 1 - _CHANCE) * deviation


def cycle_residual(sequence: str, readings: Sequence[float]) -> float:
    """What a steady drift leaves unexplained in a cycle, scaled to have the standard deviation of one reading.

    Args:
        sequence: "five", "four" or "ABBA".
        readings: Evenly spaced, in kg, each less the mass of the sensitivity weight if that was on the pan.

    Returns:
        The residual in kg.

    Examples:
        A difference of 10 and a drift of 1 in each reading leave nothing:

        >>> round(abs(cycle_residual("ABBA", [0.0, 11.0, 12.0, 3.0])), 9)
        0.0
    """
    weights = np.array(_RESIDUALS[sequence])
    return float(weights @ (np.asarray(readings) - readings[0]) / np.linalg.norm(weights))


def halves_disagree(sequence: str, readings: Sequence[float], deviation: float, dof: float = math.inf) -> float | None:
    """Test a cycle within itself: its halves must give the same difference, but for noise and a steady drift.

    Args:
        sequence: "five", "four" or "ABBA".
        readings: As for `cycle_residual`.
        deviation: The standard deviation of one reading, in kg. That of one weighing is the same.
        dof: Its degrees of freedom.

    Returns:
        None if the cycle passes, and otherwise by how much its halves differ, in kg.

    Examples:
        >>> halves_disagree("ABBA", [0.0, 1e-6, 1e-6, 0.0], deviation=1e-8) is None
        True
        >>> halves_disagree("ABBA", [0.0, 1e-6, 2e-6, 0.0], deviation=1e-8) is None
        False
    """
    halves = abs(float(np.array(_HALVES[sequence]) @ (np.asarray(readings) - readings[0])))
    residual, limit = abs(cycle_residual(sequence, readings)), chance_limit(deviation, dof)
    # The residual of `four` also holds the error of the balance's scale, so it can only excuse a cycle.
    if sequence != "four" and residual > limit:
        return halves
    if halves > 2 * limit and residual > coverage_factor(dof, 1 - _EXCUSE_CHANCE) * deviation:
        return halves
    return None


def pooled(deviations: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Pool standard deviations of one process.

    Args:
        deviations: Each with its degrees of freedom, which are finite and not all zero.

    Returns:
        The pooled standard deviation, in their unit, and its degrees of freedom.

    Examples:
        >>> pooled([(1.0, 4), (7.0, 4)])
        (5.0, 8.0)
    """
    parts = list(deviations)
    dof = math.fsum(count for _, count in parts)
    return math.sqrt(math.fsum(deviation**2 * count for deviation, count in parts) / dof), dof
