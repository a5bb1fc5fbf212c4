"""A balance's uncertainty in calibration and in use, by EURAMET cg-18 v4.0. Units are SI.

The equations and their numbers are second-hand, from other laboratories' software: the guide itself was not at hand.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import fit_linear
from instrlab.analysis.mass.weights import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY

_SPACING = 0.1
"""A fraction of the largest load. Over a shorter distance, the slope of the errors is mostly their rounding."""


def air_change_u(temperature_range: float | None = None) -> float:
    """The relative standard uncertainty of a balance's scale from the change of the air since it was adjusted.

    Args:
        temperature_range: The room's highest less its lowest temperature, in K (7.1.2-5e). Without it, the air's
            density may have changed by up to 10 % (7.1.2-5d).

    Returns:
        A fraction of the load.

    Examples:
        >>> round(air_change_u(temperature_range=5.0) * 1e6, 2)
        1.78
    """
    change = 0.1 / math.sqrt(3)
    if temperature_range is not None:
        change = math.sqrt(1.07e-4 + 1.33e-6 * temperature_range**2)
    return change * CONVENTIONAL_AIR / CONVENTIONAL_DENSITY


class InUse(NamedTuple):
    """What a calibration says of later weighings. For a reading R, u²(W) = alpha² + beta² R².

    Attributes:
        capacity: In kg.
        slope: Of the line through zero that approximates the errors, a1.
        slope_u: Its standard uncertainty.
        alpha: In kg.
        beta: A fraction of the reading.
    """

    capacity: float
    slope: float
    slope_u: float
    alpha: float
    beta: float

    def expanded(self, reading: float) -> float:
        """U(W) in kg, for k = 2, of a `reading` in kg from which `slope` times that reading is subtracted."""
        return 2 * math.hypot(self.alpha, self.beta * reading)

    @property
    def global_slope(self) -> float:
        """By what fraction of the reading `global_uncertainty` grows (7.5.2-3e)."""
        return (self.expanded(self.capacity) - self.expanded(0.0)) / self.capacity + abs(self.slope)

    def global_uncertainty(self, reading: float) -> float:
        """The expanded uncertainty in kg of a `reading` in kg that is not corrected."""
        return self.expanded(0.0) + self.global_slope * reading

    def minimum_weight(self, accuracy: float, safety_factor: float) -> float:
        """The least net load in kg that is weighed to the fraction `accuracy`, or infinity if there is none (G-9).

        Its `global_uncertainty` is multiplied by `safety_factor` first.
        """
        room = accuracy - self.global_slope * safety_factor
        return self.expanded(0.0) * safety_factor / room if room > 0 else math.inf


def uncertainty_in_use(
    indications: ArrayLike,
    errors: ArrayLike,
    u: ArrayLike,
    capacity: float,
    reading_u: float,
    relative_u: Mapping[str, float],
    *,
    tare: bool,
) -> InUse:
    """Approximate a balance's errors by a line through zero, and combine what a later weighing is subject to.

    As in the guide's example H1, the errors count as independent in the fit. Beyond the guide, `beta` is raised if
    U(W) would otherwise be less than an error's distance from the line, and so is `alpha` for a significant error at a
    small load.

    Args:
        indications: At the calibration points, rising from zero, in kg.
        errors: Of those indications, in kg.
        u: The errors' standard uncertainties, in kg.
        capacity: In kg.
        reading_u: The standard uncertainty of one reading from its scatter and rounding, in kg.
        relative_u: The standard uncertainty of each effect that grows with the load, as a fraction of it.
        tare: Whether the balance is tared in use, so that any slope between two points may apply (7.4.4-5).

    Returns:
        The line and the coefficients of the uncertainty.

    Raises:
        AnalysisError: An uncertainty is zero, or there is no load.

    Examples:
        A 200 g balance that reads 2 ppm high:

        >>> loads = np.array([0.0, 0.05, 0.1, 0.2])
        >>> in_use = uncertainty_in_use(loads, 2e-6 * loads, [1e-7] * 4, 0.2, 1e-7, {"temperature": 1e-6}, tare=False)
        >>> round(in_use.slope * 1e6, 3)
        2.0
    """
    readings, found, spread = (np.asarray(each, dtype=float) for each in (indications, errors, u))
    line, least = fit_linear(readings[:, None], found, spread, absolute=True), _SPACING * readings[-1]
    spaced = [0]
    for index, reading in enumerate(readings):
        if reading - readings[spaced[-1]] >= least:
            spaced.append(index)
    tare_u = float(np.ptp(np.diff(found[spaced]) / np.diff(readings[spaced]))) / math.sqrt(12) if tare else 0.0
    distances, large = np.abs(line.residuals), readings >= least
    alpha = float(np.max(distances[~large & (distances > 3 * spread)] / 2, initial=reading_u))
    uncovered = ((distances[large] / 2) ** 2 - alpha**2) / readings[large] ** 2
    beta = math.hypot(line.u[0], tare_u, *relative_u.values())
    return InUse(capacity, float(line.values[0]), float(line.u[0]), alpha, math.sqrt(max(beta**2, *uncovered)))
