"""The density of moist air, for floats or uncertain numbers. Temperatures are in K, pressures in Pa, humidity 0 to 1.

CIPM-2007 is Picard et al., Metrologia 45 (2008) 149. CIPM-81 is Giacomo, Metrologia 18 (1982) 33.
"""

from typing import Literal, NamedTuple

from instrlab.core.uncertainty import Uncertain
from instrlab.core.water_vapour import CIPM_2007, enhancement, saturated

Formula = Literal["CIPM-2007", "CIPM-81"]

TEMPERATURE_RANGE = (288.15, 300.15)
PRESSURE_RANGE = (60e3, 110e3)
"""With `TEMPERATURE_RANGE`, where the formulas are recommended."""


class _Constants(NamedTuple):
    gas_constant: float
    dry_air: float
    """The molar mass in kg/mol, with a CO2 fraction of 0.0004."""
    water: float
    vapour: tuple[float, float, float, float]
    virial: tuple[float, ...]


_CONSTANTS = {
    "CIPM-2007": _Constants(
        8.314472,
        28.96546e-3,
        18.01528e-3,
        CIPM_2007,
        (1.58123e-6, -2.9331e-8, 1.1043e-10, 5.707e-6, -2.051e-8, 1.9898e-4, -2.376e-6, 1.83e-11, -0.765e-8),
    ),
    "CIPM-81": _Constants(
        8.31441,
        28.9635e-3,
        18.015e-3,
        (1.2811805e-5, -1.9509874e-2, 34.04926034, -6.3536311e3),
        (1.62419e-6, -2.8969e-8, 1.0880e-10, 5.757e-6, -2.589e-8, 1.9297e-4, -2.285e-6, 1.73e-11, -1.034e-8),
    ),
}

FORMULA_UNCERTAINTY = {"CIPM-2007": 22e-6, "CIPM-81": 1e-4}
"""The relative standard uncertainty of each formula itself, which `air_density` does not include."""


def saturation_pressure(temperature: Uncertain, formula: Formula = "CIPM-2007") -> Uncertain:
    """The pressure of saturated water vapour."""
    return saturated(temperature, _CONSTANTS[formula].vapour)


def vapour_fraction(
    temperature: Uncertain, pressure: Uncertain, humidity: Uncertain, formula: Formula = "CIPM-2007"
) -> Uncertain:
    """The mole fraction of water vapour."""
    return humidity * enhancement(temperature, pressure) * saturation_pressure(temperature, formula) / pressure


def compressibility(
    temperature: Uncertain, pressure: Uncertain, vapour: Uncertain, formula: Formula = "CIPM-2007"
) -> Uncertain:
    """The compressibility factor Z of air that holds this mole fraction of water vapour."""
    a0, a1, a2, b0, b1, c0, c1, d, e = _CONSTANTS[formula].virial
    t, ratio = temperature - 273.15, pressure / temperature
    first = a0 + (a1 + a2 * t) * t + (b0 + b1 * t + (c0 + c1 * t) * vapour) * vapour
    return 1 - ratio * first + ratio * ratio * (d + e * vapour * vapour)


def air_density(
    temperature: Uncertain,
    pressure: Uncertain,
    humidity: Uncertain,
    co2: Uncertain = 0.0004,
    formula: Formula = "CIPM-2007",
) -> Uncertain:
    """The density of moist air, in kg/m³. Each quantity may be an uncertain number.

    The formula's own uncertainty is not included: 22 ppm for CIPM-2007, and 100 ppm for CIPM-81.

    Args:
        temperature: In K. The formulas are recommended from 15 °C to 27 °C.
        pressure: In Pa. They are recommended from 60 kPa to 110 kPa.
        humidity: The relative humidity, from 0 to 1.
        co2: The mole fraction of carbon dioxide.
        formula: "CIPM-2007" or "CIPM-81".

    Returns:
        The density in kg/m³, uncertain if any argument is.

    Examples:
        >>> round(air_density(293.15, 101325.0, 0.5), 4)
        1.1993
    """
    constants = _CONSTANTS[formula]
    vapour = vapour_fraction(temperature, pressure, humidity, formula)
    dry_air = constants.dry_air + 12.011e-3 * (co2 - 0.0004)
    molar_mass = dry_air + vapour * (constants.water - dry_air)
    z = compressibility(temperature, pressure, vapour, formula)
    return pressure * molar_mass / (z * constants.gas_constant * temperature)
