"""The combustion of a compound of C, H, O, N and F to CO2(g), H2O(l), N2(g) and HF(aq)."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Self

from instrlab.core.uncertainty import Uncertain, value_of

GAS_CONSTANT = 8.314462618
STANDARD_TEMPERATURE = 298.15
ATOMIC_WEIGHTS = {
    "C": (12.0096, 12.0116),
    "H": (1.00784, 1.00811),
    "O": (15.99903, 15.99977),
    "N": (14.00643, 14.00728),
    "F": (18.9984032, 18.9984032),
}
"""IUPAC's standard atomic weights: the intervals within which normal materials lie."""
_CARBON_DIOXIDE, _WATER, _NITROGEN, _OXYGEN = 37.1, 75.4, 29.1, 29.4
"""Molar heat capacities at constant pressure and 25 °C, in J/(mol K) (NIST Chemistry WebBook)."""
_PART = re.compile(r"([A-Z][a-z]?|\))([1-9]\d{0,4})?|(\()")


class Reaction(NamedTuple):
    """The combustion of a compound of C, H, O, N and F to CO2(g), H2O(l), N2(g) and HF(aq). Make it with `of`.

    Attributes:
        atoms: How many of each element one molecule holds.
        carbon_dioxide: The moles formed for one mole burnt.
        water: The same. It is negative with more F than H, where this reaction does not hold.
        nitrogen: The same.
        acid: The same, of HF.
        oxygen: The moles consumed.
    """

    atoms: Mapping[str, int]
    carbon_dioxide: float
    water: float
    nitrogen: float
    acid: float
    oxygen: float

    @classmethod
    def of(cls, formula: str) -> Self:
        """The reaction of a formula such as C6H9O3N3 or C3N3(OCH3)3.

        Raises:
            ValueError: The formula is malformed or impossible, or holds another element.
        """
        atoms = _atoms(formula)
        c, h, o, n, f = (atoms[element] for element in "CHONF")
        return cls(atoms, c, (h - f) / 2, n / 2, f, c + (h - f) / 4 - o / 2)

    @property
    def gas(self) -> float:
        """The moles of gas gained."""
        return self.carbon_dioxide + self.nitrogen - self.oxygen

    @property
    def atomic_weights(self) -> dict[str, tuple[float, float]]:
        """For each of its elements, the interval of IUPAC's standard atomic weight."""
        return {element: limits for element, limits in ATOMIC_WEIGHTS.items() if element in self.atoms}

    @property
    def usual_molar_mass(self) -> float:
        """The molar mass in kg/mol, from the middle of each interval of atomic weight."""
        return value_of(self.molar_mass({element: sum(ends) / 2 for element, ends in ATOMIC_WEIGHTS.items()}))

    def molar_mass(self, weights: Mapping[str, Uncertain]) -> Uncertain:
        """The molar mass in kg/mol, from `weights`, the relative atomic mass of each of its elements."""
        return sum((count * weights[element] for element, count in self.atoms.items()), 0.0) / 1000

    def heat_capacity_change(self, specific_heat: Uncertain) -> Uncertain:
        """How the specific energy of combustion changes with temperature, by Kirchhoff's law at constant volume.

        Args:
            specific_heat: The compound's, in J/(kg K).

        Returns:
            d(ΔcU)/dT in J/(kg K), without the part of the dissolved HF.
        """
        gases = self.carbon_dioxide * _CARBON_DIOXIDE + self.nitrogen * _NITROGEN - self.oxygen * _OXYGEN
        return (gases - self.gas * GAS_CONSTANT + self.water * _WATER) / self.usual_molar_mass - specific_heat

    def enthalpy_of_combustion(
        self,
        energy: Uncertain,
        temperature: float,
        *,
        molar_mass: Uncertain,
        specific_heat: Uncertain,
        acid_heat_capacity: Uncertain = 0.0,
    ) -> Uncertain:
        """The standard molar enthalpy of combustion at 25 °C, with the gases taken as ideal.

        Args:
            energy: The standard specific energy of combustion, in J/kg.
            temperature: At which `energy` holds, in K.
            molar_mass: In kg/mol.
            specific_heat: The compound's, in J/(kg K).
            acid_heat_capacity: The apparent molar heat capacity of the dissolved HF, in J/(mol K).

        Returns:
            ΔcH° in J/mol.
        """
        warmer = temperature - STANDARD_TEMPERATURE
        at_25 = (energy - self.heat_capacity_change(specific_heat) * warmer) * molar_mass
        return at_25 - self.acid * acid_heat_capacity * warmer + self.gas * GAS_CONSTANT * STANDARD_TEMPERATURE

    def enthalpy_of_formation(
        self, combustion: Uncertain, *, carbon_dioxide: Uncertain, water: Uncertain, acid: Uncertain
    ) -> Uncertain:
        """The compound's standard enthalpy of formation, by Hess's law.

        Args:
            combustion: Its standard enthalpy of combustion, in J/mol.
            carbon_dioxide: ΔfH° of CO2(g), in J/mol.
            water: ΔfH° of H2O(l), in J/mol.
            acid: ΔfH° of HF at its dilution in the bomb, in J/mol.

        Returns:
            ΔfH° in J/mol.
        """
        return self.carbon_dioxide * carbon_dioxide + self.water * water + self.acid * acid - combustion


def _atoms(formula: str) -> Counter[str]:
    text = "".join(unicodedata.normalize("NFKC", formula).split())
    malformed = ValueError(f"`{formula}` is not a formula like C6H9O3N3 or C3N3(OCH3)3. Letter case matters.")
    if len(text) > 200 or _PART.sub("", text):
        raise malformed
    groups: list[Counter[str]] = [Counter()]
    for symbol, digits, opening in _PART.findall(text):
        if opening:
            groups.append(Counter())
            continue
        if symbol == ")" and len(groups) == 1:
            raise malformed
        if symbol != ")" and symbol not in ATOMIC_WEIGHTS:
            raise ValueError(f"`{formula}` holds {symbol}. Only compounds of C, H, O, N and F can be reduced.")
        part = groups.pop() if symbol == ")" else {symbol: 1}
        groups[-1].update({element: count * int(digits or 1) for element, count in part.items()})
    if len(groups) > 1 or not groups[0]:
        raise malformed
    (atoms,) = groups
    if atoms["H"] + atoms["F"] > 4 * (atoms["C"] + atoms["N"]) + 2 * atoms["O"]:
        raise ValueError(
            f"`{formula}` has more H and F than its other atoms can bind. Is a zero typed for the letter O?"
        )
    return atoms
