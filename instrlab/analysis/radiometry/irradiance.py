"""The corrections of a spectral irradiance calibration, and how its regions and repeats are combined.

Equation numbers are those of Pegrum, Woolliams, Fox and Sibley, NPL measurement report for the UV scale (2004).
"""

import math
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.core.uncertainty import Uncertain, budget_of, combined, is_uncertain, value_of

Weighting = Literal["1/u", "1/u^2"]


class SignalShape(NamedTuple):
    """A signal's derivatives by wavelength, each divided by the signal."""

    slope: float
    """That of the signal's logarithm, in 1/nm."""
    curvature: float
    """V''/V, in 1/nm²."""
    curvature_u: float
    """The standard uncertainty of `curvature`, in 1/nm²."""

    @classmethod
    def at_centre(cls, wavelengths: ArrayLike, signals: ArrayLike, relative_u: ArrayLike) -> "SignalShape":
        """A signal's slope and curvature from three points. With equal steps these are eqs. (7) and (25).

        Args:
            wavelengths: Three, rising, in nm. Their steps need not be equal.
            signals: The signal at each, above zero.
            relative_u: The relative standard uncertainty of each.
        """
        x, y = np.asarray(wavelengths, dtype=float), np.asarray(signals, dtype=float)
        below, above = np.diff(x)
        outer = 2 / (below + above) * y[[0, 2]] / y[1] / (below, above)
        fractions = np.array([outer[0], -outer.sum(), outer[1]]) * relative_u
        slope = np.gradient(np.log(y), x)[1]
        return cls(float(slope), float(outer.sum() - 2 / (below * above)), float(np.linalg.norm(fractions)))

    def neglected_term(self, bandwidth: float, step: float) -> float:
        """The next term of eq. (6) with the error of the finite difference, both as for an exponential signal.

        It is relative. The `bandwidth` and the difference's `step` are in nm.
        """
        return (bandwidth**4 / 240 + bandwidth**2 * step**2 / 144) * self.curvature**2


def bandwidth_factor(curvature: Uncertain, bandwidth: Uncertain) -> Uncertain:
    """The correction from a signal through a triangular slit function to that through a narrow one (eq. 6).

    Args:
        curvature: The signal's V''/V, in 1/nm².
        bandwidth: The slit function's full width at half maximum, in nm.

    Returns:
        The factor to multiply the signal by.

    Examples:
        >>> round(bandwidth_factor(curvature=0.003, bandwidth=4.0), 6)
        0.996
    """
    return 1 - bandwidth**2 / 12 * curvature


class Shift(NamedTuple):
    """The factor that takes a relative region onto another."""

    factor: Uncertain
    noise: float
    """Its relative standard uncertainty from the noise of the overlapping points."""
    scatter: float
    """The same from their scatter (eq. 26, with weights that sum to 1)."""


def weighted_shift(ratios: Sequence[Uncertain], relative_u: ArrayLike, weighting: Weighting = "1/u") -> Shift:
    """The weighted mean of the ratios where two regions overlap (eqs. 10 and 11).

    Args:
        ratios: The anchor region's irradiance over the relative one's, at each shared wavelength.
        relative_u: Each ratio's relative standard uncertainty from noise.
        weighting: How the weights follow from those.

    Returns:
        The `factor`, and its relative standard uncertainty from the `noise` and from the ratios' `scatter`.

    Examples:
        >>> round(weighted_shift([1.0, 1.3], relative_u=[0.01, 0.02]).factor, 6)
        1.1
    """
    u = np.asarray(relative_u, dtype=float)
    weights = _normalised(u, 1 if weighting == "1/u" else 2)
    factor = sum(float(weight) * ratio for weight, ratio in zip(weights, ratios, strict=True))
    departures = np.array([value_of(ratio) for ratio in ratios]) / value_of(factor) - 1
    return Shift(factor, float(np.linalg.norm(weights * u)), float(np.linalg.norm(weights * departures)))


def weighted_mean(numbers: Sequence[Uncertain], relative_u: ArrayLike) -> Uncertain:
    """The inverse-variance weighted mean of the spectral regions' values at one wavelength (section 6.1).

    Args:
        numbers: Each region's value, in any one unit.
        relative_u: The relative standard uncertainty of each, which sets its weight.

    Returns:
        The mean, in the same unit.

    Examples:
        >>> round(weighted_mean([1.0, 1.5], relative_u=[0.01, 0.02]), 6)
        1.1
    """
    weights = _normalised(np.asarray(relative_u, dtype=float), 2)
    return sum(float(weight) * number for weight, number in zip(weights, numbers, strict=True))


def _normalised(u: ArrayLike, power: int) -> list[float]:
    weights = np.maximum(u, 1e-12) ** -power
    return list(weights / weights.sum())


def mean_of_calibrations(calibrations: Sequence[Uncertain]) -> Uncertain:
    """The simple average (section 6.2). Inputs that the calibrations share stay whole, and the others average down.

    Args:
        calibrations: The results of repeat calibrations at one wavelength, in any one unit.

    Returns:
        Their mean, in the same unit.

    Examples:
        >>> shared = type_b(0.0, 0.3, "standard")
        >>> repeats = [shared + type_a(10.0, 0.8, 9, f"noise {number}") for number in range(4)]
        >>> round(mean_of_calibrations(repeats).u, 6)
        0.5
    """
    return sum(calibrations) / len(calibrations)


def split_budget(number: Uncertain, uncorrelated_groups: Collection[str]) -> tuple[float, float]:
    """Split a result's uncertainty into the part that repeat calibrations share and the rest (Table 6).

    Args:
        number: The result.
        uncorrelated_groups: The groups of its budget whose inputs differ from one calibration to the next.

    Returns:
        The correlated and the uncorrelated relative standard uncertainty.

    Examples:
        >>> result = type_b(10.0, 0.3, "standard") + type_a(0.0, 0.4, 9, "noise", group=REPEATABILITY)
        >>> [round(part, 6) for part in split_budget(result, [REPEATABILITY])]
        [0.03, 0.04]
    """
    if not is_uncertain(number):
        return 0.0, 0.0
    lines = budget_of(number)
    shared, own = ([line for line in lines if (line.group in uncorrelated_groups) == kind] for kind in (False, True))
    return combined(shared)[0] / math.fabs(number.x), combined(own)[0] / math.fabs(number.x)
