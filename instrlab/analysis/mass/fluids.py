"""The fluids that weighings are made in: the density of water, and the limits of its formula and the air's."""

from typing import NamedTuple

from instrlab.analysis.air import FORMULA_UNCERTAINTY, PRESSURE_RANGE, TEMPERATURE_RANGE
from instrlab.core.uncertainty import Uncertain


class FormulaLimits(NamedTuple):
    """Where a formula for density is recommended, in K and Pa, and its own uncertainty: relative, or in kg/m³."""

    temperature: tuple[float, float]
    pressure: tuple[float, float] = (0.0, float("inf"))
    relative_u: float = 0.0
    u: float = 0.0


DENSITY_FORMULAS: dict[str, FormulaLimits] = {
    **{name: FormulaLimits(TEMPERATURE_RANGE, PRESSURE_RANGE, u) for name, u in FORMULA_UNCERTAINTY.items()},
    "Tanaka": FormulaLimits((273.15, 313.15), u=0.42e-3),
}
"""The limits of the formulas of `air_density` and `water_density`, which those functions do not apply."""


def water_density(temperature: Uncertain, pressure: Uncertain = 101325.0, air_saturation: Uncertain = 0.0) -> Uncertain:
    """The density of standard mean ocean water, by Tanaka et al., Metrologia 38 (2001) 301.

    Args:
        temperature: In K, from 0 °C to 40 °C.
        pressure: In Pa.
        air_saturation: 0 for water free of air, and 1 for water saturated with it.

    Returns:
        The density in kg/m³, without the formula's own uncertainty.

    Examples:
        >>> round(water_density(293.15), 4)
        998.2067
    """
    t = temperature - 273.15
    offset = t - 3.983035
    air_free = 999.974950 * (1 - offset * offset * (t + 301.797) / (522528.9 * (t + 69.34881)))
    compressibility = (50.74 - 0.326 * t + 0.00416 * t * t) * 1e-11
    return air_free * (1 + compressibility * (pressure - 101325.0)) + air_saturation * (-4.612 + 0.106 * t) * 1e-3
