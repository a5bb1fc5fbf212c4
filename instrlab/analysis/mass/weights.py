"""A weight in air: its buoyancy, the fall of gravity with height, and its conventional mass. Units are SI."""

from dataclasses import dataclass
from typing import NamedTuple

from instrlab.core.uncertainty import Uncertain

REFERENCE_TEMPERATURE = 293.15
CONVENTIONAL_AIR = 1.2
CONVENTIONAL_DENSITY = 8000.0
"""With `CONVENTIONAL_AIR`, the densities that define conventional mass at 20 °C (OIML D 28)."""


class Ambient(NamedTuple):
    """The air or the liquid during one weighing.

    Attributes:
        density: In kg/m³.
        temperature: In K; by default 20 °C.
    """

    density: Uncertain
    temperature: Uncertain = REFERENCE_TEMPERATURE


def indicated_to_apparent(air_density: Uncertain) -> Uncertain:
    """The factor from a balance's indication to apparent mass, once it is adjusted to show conventional mass.

    Args:
        air_density: Of the air in which it was adjusted and is used, in kg/m³.

    Returns:
        The factor, a little below 1.

    Examples:
        >>> round(indicated_to_apparent(1.2), 6)
        0.99985
    """
    return 1 - air_density / CONVENTIONAL_DENSITY


@dataclass(frozen=True)
class Body:
    """A weight with either its `volume` or its `density`. A correction is its true mass less `nominal`, in kg.

    Attributes:
        name: What messages call it.
        nominal: In kg.
        volume: At 20 °C, in m³.
        density: At 20 °C, in kg/m³. It counts only without a `volume`.
        expansion: Cubical, per kelvin.
        gravity_loss: The fraction by which gravity is weaker at its centre of mass than at the pan.
    """

    name: str
    nominal: float
    volume: Uncertain | None = None
    density: Uncertain | None = None
    expansion: Uncertain = 0.0
    gravity_loss: Uncertain = 0.0

    def volume_at(self, correction: Uncertain, temperature: Uncertain = REFERENCE_TEMPERATURE) -> Uncertain:
        """Its volume in m³ at a `temperature` in K, given its true `correction` in kg.

        Raises:
            ValueError: It has neither a volume nor a density.
        """
        if self.volume is not None:
            volume = self.volume
        elif self.density is not None:
            volume = (self.nominal + correction) / self.density
        else:
            raise ValueError(f"{self.name} needs a volume or a density")
        return volume * (1 + self.expansion * (temperature - REFERENCE_TEMPERATURE))

    def loss(self, correction: Uncertain, air: Ambient) -> Uncertain:
        """Its true mass minus its apparent mass in this `air`, in kg, given its true `correction` in kg."""
        return air.density * self.volume_at(correction, air.temperature) + self.gravity_loss * self.nominal

    def apparent_mass(self, correction: Uncertain, air: Ambient) -> Uncertain:
        """The mass in vacuum, at the height of the pan, that would press on it as hard, in kg.

        Args:
            correction: Its true mass minus its nominal mass, in kg.
            air: The air that it is weighed in.
        """
        return self.nominal + correction - self.loss(correction, air)

    def conventional(self, correction: Uncertain) -> Uncertain:
        """Its conventional mass minus its nominal mass, in kg, given its true `correction` in kg."""
        excess = self.volume_at(correction) - self.nominal / CONVENTIONAL_DENSITY
        return (correction - CONVENTIONAL_AIR * excess) / indicated_to_apparent(CONVENTIONAL_AIR)

    def from_conventional(self, conventional: Uncertain) -> Uncertain:
        """Its true correction in kg, given its `conventional` correction in kg."""
        excess = self.volume_at(0.0) - self.nominal / CONVENTIONAL_DENSITY
        correction = conventional * indicated_to_apparent(CONVENTIONAL_AIR) + CONVENTIONAL_AIR * excess
        if self.volume is None and self.density is not None:
            return correction / (1 - CONVENTIONAL_AIR / self.density)
        return correction
