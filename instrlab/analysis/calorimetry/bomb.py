"""The mass, the rise and the energy balance of one burn (Johnson and Prosen, J. Res. NBS 90 (1985) 295)."""

from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector, fit_linear
from instrlab.analysis.mass.weights import indicated_to_apparent
from instrlab.core.uncertainty import Uncertain


class RatingPeriod(NamedTuple):
    """The straight line through the temperatures before or after a burn.

    Attributes:
        times: Of the readings, in s from the ignition.
        residuals: Each reading less the line, in K.
        at_ignition: The line's temperature at the ignition, in K. The final line's less the initial one's is the rise.
        drift: The line's slope, in K/s.
    """

    times: Vector
    residuals: Vector
    at_ignition: float
    drift: float


def fit_rating_period(times: Vector, temperatures: Vector) -> RatingPeriod:
    """Fit the line through one rating period of an adiabatic calorimeter, and extrapolate it to the ignition.

    Args:
        times: Of the readings, in s from the ignition.
        temperatures: In K.

    Returns:
        The line with its residuals.

    Raises:
        AnalysisError: The readings do not fix a line.

    Examples:
        >>> times = np.array([-180.0, -120.0, -60.0])
        >>> round(fit_rating_period(times, 298.0 + 1e-5 * times).at_ignition, 6)
        298.0
    """
    fit = fit_linear(np.vander(times, 2, increasing=True), temperatures)
    return RatingPeriod(times, fit.residuals, *fit.values.tolist())


def mass_in_vacuum(indicated: Uncertain, density: Uncertain, air_density: Uncertain) -> Uncertain:
    """Correct a weighing for buoyancy, on a balance that is adjusted with weights of 8000 kg/m³.

    Args:
        indicated: What the balance shows for the pellet, in kg.
        density: The pellet's, in kg/m³.
        air_density: In kg/m³.

    Returns:
        The pellet's true mass in kg.

    Examples:
        >>> round(mass_in_vacuum(1e-3, density=1320.0, air_density=1.2) * 1e3, 5)
        1.00076
    """
    return indicated * indicated_to_apparent(air_density) / (1 - air_density / density)


def nitric_acid_correction(amount: float) -> float:
    """The energy to decompose aqueous nitric acid into nitrogen, oxygen and water: 59.7 kJ/mol (section 5).

    Args:
        amount: Of the nitric acid that the burn formed, in mol.

    Returns:
        The correction in J, which is positive.

    Examples:
        >>> round(nitric_acid_correction(1e-4), 2)
        5.97
    """
    return amount * 59.7e3


def energy_equivalent(
    energy: Uncertain, *, mass: Uncertain, rise: Uncertain, contents: Uncertain, corrections: Uncertain
) -> Uncertain:
    """The energy equivalent of the empty calorimeter, from one burn of a calibrant.

    It solves the balance (equivalent + contents) × rise = corrections − energy × mass.

    Args:
        energy: The calibrant's standard specific energy of combustion at the final temperature, in J/kg. Negative.
        mass: The pellet's mass in vacuum, in kg.
        rise: The corrected temperature rise, in K.
        contents: The heat capacity that the calorimeter has beyond the empty one's, in J/K.
        corrections: The sum of the ignition, nitric acid, Washburn and any other corrections, in J. Each is positive
            where it makes the energy of combustion less negative.

    Returns:
        The energy equivalent in J/K.

    Examples:
        >>> round(energy_equivalent(-26.4e6, mass=0.3e-3, rise=3.0, contents=5.0, corrections=30.0))
        2645
    """
    return (corrections - energy * mass) / rise - contents


def specific_energy(
    equivalent: Uncertain, *, mass: Uncertain, rise: Uncertain, contents: Uncertain, corrections: Uncertain
) -> Uncertain:
    """The standard specific energy of combustion, from one burn in a calibrated calorimeter.

    Args:
        equivalent: The energy equivalent of the empty calorimeter, in J/K.
        mass: The pellet's mass in vacuum, in kg.
        rise: The corrected temperature rise, in K.
        contents: The heat capacity that the calorimeter has beyond the empty one's, in J/K.
        corrections: As for `energy_equivalent`, in J.

    Returns:
        The energy at the final temperature, in J/kg. It is negative.

    Examples:
        >>> round(specific_energy(2645.0, mass=0.3e-3, rise=3.0, contents=5.0, corrections=30.0))
        -26400000
    """
    return (corrections - (equivalent + contents) * rise) / mass
