"""The Washburn correction: from the states in the bomb to the standard states, for compounds of C, H, O and N.

It is derived here from the first law, and is not a transcription of the scheme of Hubbard, Scott and Waddington. The
contents of the bomb, before and after the burn, each have an energy above that of the same substances in their standard
states. The correction is the first less the second.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.calorimetry.reaction import GAS_CONSTANT, STANDARD_TEMPERATURE, Reaction
from instrlab.analysis.least_squares import Vector
from instrlab.core.errors import AnalysisError

_STANDARD_PRESSURE, _ATMOSPHERE = 1e5, 101_325.0
_IDEAL_VOLUME = GAS_CONSTANT * 273.15 / _ATMOSPHERE
_WATER_MOLAR_MASS, _WATER_DENSITY = 0.018015, 997.0

# The gases are O2, CO2 and N2, in this order. Their virial coefficients, and the properties of water, are from the
# reference equations of state in CoolProp 8.1 at these temperatures. An unlike pair's is that of a mixture with 10 % of
# the second gas.
_TEMPERATURES = (283.15, 298.15, 313.15)
_SECOND_VIRIAL = 1e-6 * np.array(
    [
        [[-19.24, -51.55, -13.85], [-51.55, -138.46, -61.34], [-13.85, -61.34, -8.01]],
        [[-15.86, -45.36, -10.61], [-45.36, -123.01, -52.42], [-10.61, -52.42, -4.91]],
        [[-12.86, -39.86, -7.74], [-39.86, -109.82, -44.79], [-7.74, -44.79, -2.16]],
    ]
)
_THIRD_VIRIAL = 1e-12 * np.array([[996.7, 5022.9, 1452.4], [946.0, 4747.3, 1414.4], [903.2, 4479.2, 1383.4]])
_WATER_VIRIAL = 1e-6 * np.array([-36.3, -223.7, -41.7])
"""Of a trace of water vapour with each gas at 25 °C, in m³/mol."""
_LOG_VAPOUR_DENSITY = np.log([0.52217, 1.28085, 2.84438])
"""Of saturated water vapour, in mol/m³."""
_VAPORISATION = np.array([42_275.0, 41_513.0, 40_748.0])
"""The energy, in J/mol."""
_WATER_COMPRESSION = np.array([-0.453e-6, -1.381e-6, -2.180e-6])
"""∂U/∂p of the liquid, in J/(mol Pa)."""
_SOLUBILITY = np.array([[-58.3877, 85.8079, 23.8439], [-58.0931, 90.5069, 22.2940], [-59.6274, 85.7661, 24.3696]])
"""ln K = a + b (100 K/T) + c ln(T/100 K) in fresh water (R. F. Weiss, 1970 for O2 and N2, and 1974 for CO2)."""
_SOLUBILITY_UNITS = np.array([1 / _IDEAL_VOLUME, 1e3, 1 / _IDEAL_VOLUME]) / _ATMOSPHERE
"""To mol/(m³ Pa): K is Bunsen's coefficient for O2 and N2, and in mol/(L atm) for CO2."""


class BombFilling(NamedTuple):
    """A bomb as it is closed, flushed and filled with oxygen.

    Attributes:
        volume: Inside it, in m³.
        water: The mass put in, in kg.
        pressure: Of the oxygen, absolute, in Pa.
        temperature: At which that was read, in K.
    """

    volume: float
    water: float
    pressure: float
    temperature: float = STANDARD_TEMPERATURE


class Fuel(NamedTuple):
    """One of the solids or liquids that burn together.

    Attributes:
        reaction: Its combustion.
        mass: In kg.
        density: In kg/m³.
        expansion: ∂v/∂T at constant pressure, in m³/(kg K).
    """

    reaction: Reaction
    mass: float
    density: float
    expansion: float = 0.0


def _at(temperature: float, table: Vector, order: int = 0) -> Vector:
    """A tabulated property, or a derivative of it by temperature, from the parabola through its three values."""
    coefficients = np.polynomial.polynomial.polyfit(np.subtract(_TEMPERATURES, temperature), table.reshape(3, -1), 2)
    return np.asarray(coefficients[order].reshape(table.shape[1:]))


def _solubilities(temperature: float) -> tuple[Vector, Vector]:
    """Each gas's concentration in water over that in the ideal gas, and its energy of solution in J/mol."""
    a, b, c = _SOLUBILITY.T
    per_pascal = _SOLUBILITY_UNITS * np.exp(a + b * 100 / temperature + c * math.log(temperature / 100))
    enthalpy = GAS_CONSTANT * (c * temperature - 100 * b)
    return per_pascal * GAS_CONSTANT * temperature, enthalpy + GAS_CONSTANT * temperature


def _excess_energy(
    gases: Vector, water: float, acid: float, fuels: Sequence[Fuel], volume: float, temperature: float
) -> float:
    """The energy of a bomb's contents above that in their standard states. Amounts are in mol."""
    liquid_volume = water * _WATER_MOLAR_MASS / _WATER_DENSITY
    space = volume - liquid_volume - sum(fuel.mass / fuel.density for fuel in fuels)
    second, third = _at(temperature, _SECOND_VIRIAL), _at(temperature, _THIRD_VIRIAL)
    density, fractions = gases / space, gases / gases.sum()
    total = float(density.sum())
    # The mixture's third coefficient is the cube of the mean cube root.
    root = fractions @ np.cbrt(third)
    third_slope = root**2 * fractions @ (_at(temperature, _THIRD_VIRIAL, 1) / np.cbrt(third) ** 2)
    pressure = GAS_CONSTANT * temperature * (total + density @ second @ density + (root * total) ** 3)

    # The gases draw more water into the vapour, and so does their pressure. The acid's two ions hold some back.
    squeeze = pressure * _WATER_MOLAR_MASS / _WATER_DENSITY / (GAS_CONSTANT * temperature)
    saturated = math.exp(float(_at(temperature, _LOG_VAPOUR_DENSITY)) + squeeze - 2 * density @ _WATER_VIRIAL)
    vapour = min(saturated * space * water / (water + 2 * acid), water) if water else 0.0
    liquid = water - vapour

    partition, solution_energy = _solubilities(temperature)
    in_liquid = partition * np.exp(2 * second @ density) * liquid * _WATER_MOLAR_MASS / _WATER_DENSITY
    dissolved = gases * in_liquid / (in_liquid + space)
    density = (gases - dissolved) / space
    attraction = density @ _at(temperature, _SECOND_VIRIAL, 1) @ density + third_slope * density.sum() ** 3 / 2
    compression = liquid * _at(temperature, _WATER_COMPRESSION)
    compression -= temperature * sum(fuel.mass * fuel.expansion for fuel in fuels)
    return float(
        -GAS_CONSTANT * temperature**2 * space * attraction
        + vapour * _at(temperature, _VAPORISATION)
        + dissolved @ solution_energy
        + compression * (pressure - _STANDARD_PRESSURE)
    )


def _oxygen_filled(bomb: BombFilling, space: float) -> float:
    """In mol, with what dissolves in the water."""
    second, third = _at(bomb.temperature, _SECOND_VIRIAL)[0, 0], _at(bomb.temperature, _THIRD_VIRIAL)[0]
    density = ideal = bomb.pressure / (GAS_CONSTANT * bomb.temperature)
    for _ in range(6):
        density = ideal / (1 + second * density + third * density**2)
    return float(density * (space + _solubilities(bomb.temperature)[0][0] * bomb.water / _WATER_DENSITY))


def washburn_correction(
    bomb: BombFilling, fuels: Sequence[Fuel], temperature: float, nitric_acid: float = 0.0
) -> float:
    """The correction from the isothermal process in the bomb to the reaction in the standard states.

    It holds the gases' departure from the ideal, the gases that dissolve, the water that evaporates, and the
    compression of the fuels and the water. The dilution of the nitric acid is left out.

    Args:
        bomb: Its size and filling.
        fuels: All that burns in it: the sample, any auxiliary fuel and the fuse.
        temperature: Of the isothermal process, which is the final one of the experiment, in K.
        nitric_acid: The amount that the burn formed, in mol.

    Returns:
        The correction in J, positive where it makes the energy of combustion less negative.

    Raises:
        AnalysisError: A fuel holds fluorine, the bomb has too little room or oxygen, or a temperature is outside
            5 °C to 50 °C.

    Examples:
        One gram of benzoic acid, in a bomb of 0.33 L with 1 g of water:

        >>> bomb = BombFilling(volume=0.33e-3, water=1e-3, pressure=3.04e6, temperature=298.15)
        >>> pellet = Fuel(Reaction.of("C7H6O2"), mass=1e-3, density=1320.0, expansion=0.0)
        >>> round(washburn_correction(bomb, [pellet], 298.15), -1)
        20.0
    """
    if any(fuel.reaction.acid for fuel in fuels):
        raise AnalysisError("The Washburn correction of a fluorine compound cannot be computed. Enter it.")
    if not all(278.15 <= kelvin <= 323.15 for kelvin in (temperature, bomb.temperature)):
        raise AnalysisError("The Washburn correction can be computed from 5 °C to 50 °C only. Enter it.")
    space = bomb.volume - bomb.water / _WATER_DENSITY - sum(fuel.mass / fuel.density for fuel in fuels)
    if space < bomb.volume / 2:
        raise AnalysisError("The water and the fuel take up over half of the bomb. Check its `volume` and `water`.")
    before, water = np.array([_oxygen_filled(bomb, space), 0.0, 0.0]), bomb.water / _WATER_MOLAR_MASS
    # ½ N2 + 5/4 O2 + ½ H2O → HNO3. Where the fuel has no nitrogen, that came with the oxygen.
    after, formed = before - nitric_acid * np.array([1.25, 0.0, 0.5]), -nitric_acid / 2
    for fuel in fuels:
        reaction = fuel.reaction
        amount = fuel.mass / reaction.usual_molar_mass
        after += amount * np.array([-reaction.oxygen, reaction.carbon_dioxide, reaction.nitrogen])
        formed += amount * reaction.water
    if after[0] <= 0:
        raise AnalysisError("The bomb holds too little oxygen to burn this. Check its `volume` and `pressure`.")
    initial = _excess_energy(before, water, 0.0, fuels, bomb.volume, temperature)
    final = _excess_energy(np.maximum(after, 0), max(water + formed, 0), nitric_acid, (), bomb.volume, temperature)
    return initial - final
