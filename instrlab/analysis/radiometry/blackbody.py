"""A blackbody's radiance, and its temperature from a filter radiometer.

Equation numbers are those of Pegrum, Woolliams, Fox and Sibley, NPL measurement report for the UV scale (2004).
"""

import math
from typing import Any, NamedTuple, overload

import numpy as np

from instrlab.analysis.radiometry.curves import SpectralCurve, Vector
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, value_of

PLANCK = 6.62607015e-34
"""The Planck constant in J s, exact in the SI."""
LIGHT = 299_792_458.0
"""The speed of light in m/s, exact in the SI."""
BOLTZMANN = 1.380649e-23
"""The Boltzmann constant in J/K, exact in the SI."""
CHARGE = 1.602176634e-19
"""The elementary charge in C, exact in the SI."""
_C1 = 2 * PLANCK * LIGHT**2 * 1e36
_C2 = PLANCK * LIGHT / BOLTZMANN * 1e9
_TEMPERATURES = (500.0, 10_000.0)


@overload
def radiance(wavelength: float, temperature: Uncertain, index: Uncertain) -> Uncertain: ...
@overload
def radiance(wavelength: Vector, temperature: float, index: float) -> Vector: ...
def radiance(wavelength: Any, temperature: Any, index: Any) -> Any:
    """A blackbody's spectral radiance, by Planck's law in air (eq. 5).

    Args:
        wavelength: In air, in nm.
        temperature: In K.
        index: The air's refractive index.

    Returns:
        The radiance in W/m²/sr/nm.

    Examples:
        >>> round(radiance(500.0, 3000.0, 1.0))
        260
    """
    return _C1 / (index**2 * wavelength**5) / (math.e ** (_C2 / (index * wavelength * temperature)) - 1)


def air_index(wavelength: float, index: Uncertain, radiometer: SpectralCurve) -> Uncertain:
    """The air's refractive index at one wavelength, from that in a filter radiometer's band.

    The air's density sets n − 1, and the dispersion is that of Birch and Downs, Metrologia 31 (1994) 315, as others
    quote it. Their formula is for 200 nm and above, and its value there is used below that.

    Args:
        wavelength: In nm.
        index: The refractive index at the radiometer's mean wavelength.
        radiometer: Its responsivity.

    Returns:
        The refractive index at `wavelength`.

    Examples:
        Continuing the example of `radiometer_temperature`:

        >>> round(air_index(250.0, 1.00027, radiometer), 5)
        1.00029
    """

    def refractivity(at: float) -> float:
        squared = (1000 / max(at, 200.0)) ** 2
        return 8342.54 + 2_406_147 / (130 - squared) + 15_998 / (38.9 - squared)

    middle = float(np.average(radiometer.wavelength, weights=radiometer.values))
    return 1 + (index - 1) * refractivity(wavelength) / refractivity(middle)


def geometric_factor(first_radius: Uncertain, second_radius: Uncertain, distance: Uncertain) -> Uncertain:
    """The geometric factor g of two coaxial discs: a radiance L passes a flux of π g L between them (eq. 4).

    Args:
        first_radius: That of one disc, in m.
        second_radius: That of the other, in m.
        distance: Between them, in m.

    Returns:
        g in m².

    Examples:
        >>> round(geometric_factor(0.01, 0.01, 1.0) * 1e8, 2)
        3.14
    """
    product, total = (first_radius * second_radius) ** 2, first_radius**2 + second_radius**2 + distance**2
    return 2 * math.pi * product / (total + (total**2 - 4 * product) ** 0.5)


def _terms(wavelength: Vector, responsivity: Vector, temperature: float, index: float) -> Vector:
    """Each calibration point's fraction of the integral of responsivity × radiance, by the trapezium rule (eq. 14)."""
    edges = np.concatenate([wavelength[:1], (wavelength[1:] + wavelength[:-1]) / 2, wavelength[-1:]])
    return np.asarray(responsivity * radiance(wavelength, temperature, index) * np.diff(edges))


def radiometer_temperature(response: Uncertain, curve: SpectralCurve, index: Uncertain) -> Uncertain:
    """The temperature at which ∫ responsivity × radiance equals `response`, which is V/C in A/m²/sr (eqs. 15 to 21).

    Newton's method finds the value. One more step, on uncertain numbers, carries the uncertainties through.

    Args:
        response: The radiometer's signal over its constant, in A/m²/sr.
        curve: Its responsivity in A/W.
        index: The air's refractive index.

    Returns:
        The blackbody's temperature in K.

    Raises:
        AnalysisError: No temperature from 500 K to 10 000 K gives this response.

    Examples:
        >>> band = np.linspace(530.0, 570.0, 21)
        >>> radiometer = SpectralCurve("filter radiometer", band, 0.2 * np.exp(-(((band - 550) / 5) ** 2)))
        >>> response = float(np.sum(radiometer.values * radiance(band, 3000.0, 1.00027)) * 2.0)
        >>> round(value_of(radiometer_temperature(response, radiometer, 1.00027)), 2)
        3000.0
    """
    wanted, n = value_of(response), value_of(index)

    def integral(temperature: float) -> tuple[float, float]:
        """With its derivative by ln T."""
        terms = _terms(curve.wavelength, curve.values, temperature, n)
        x = _C2 / (n * curve.wavelength * temperature)
        return float(terms.sum()), float(terms @ (x / -np.expm1(-x)))

    if not integral(_TEMPERATURES[0])[0] < wanted < integral(_TEMPERATURES[1])[0]:
        raise AnalysisError(
            f"The filter radiometer's signal fits no temperature from {_TEMPERATURES[0]:g} to {_TEMPERATURES[1]:g} K."
            " Check its positions, its polarity and its gain."
        )
    temperature = 3000.0
    for _ in range(50):
        total, slope = integral(temperature)
        # The integral's logarithm is nearly linear in 1/T.
        step = math.log(total / wanted) * total / slope
        if abs(step) < 1e-13:
            break
        temperature /= 1 + step
    # The radiance depends on the index through n T, and through 1/n².
    by_index = (slope - 2 * total) / n
    return float(temperature) * (1 + (response - total - by_index * (index - n)) / slope)


class IntegralUncertainty(NamedTuple):
    """Relative standard uncertainties of the radiometer's integral."""

    points: float
    """From the calibration points, which are independent (eq. 20)."""
    trapezium: float
    """The change when every other point is left out (section 5.2.3)."""


def integral_uncertainty(curve: SpectralCurve, temperature: float, index: float) -> IntegralUncertainty:
    """The relative standard uncertainties of ∫ responsivity × radiance, from its `points` and the `trapezium` rule.

    Args:
        curve: The radiometer's responsivity.
        temperature: The blackbody's, in K.
        index: The air's refractive index.

    Returns:
        Two fractions of the integral: `points`, from the certified values, and `trapezium`, from their spacing.

    Examples:
        Continuing the example of `radiometer_temperature`:

        >>> bool(integral_uncertainty(radiometer, 3000.0, 1.00027).trapezium < 1e-4)
        True
    """
    terms = _terms(curve.wavelength, curve.values, temperature, index)
    alternate = np.unique(np.append(np.arange(0, len(terms), 2), len(terms) - 1))
    coarse = _terms(curve.wavelength[alternate], curve.values[alternate], temperature, index)
    scatter = np.linalg.norm(terms * curve.certified_u(curve.wavelength))
    return IntegralUncertainty(float(scatter / terms.sum()), float(abs(coarse.sum() / terms.sum() - 1)))
