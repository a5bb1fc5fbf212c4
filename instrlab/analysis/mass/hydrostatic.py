"""A solid's mass and volume from its apparent mass in two fluids. Units are SI."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from instrlab.analysis.mass.weights import REFERENCE_TEMPERATURE, Ambient
from instrlab.analysis.scatter import REPEATABILITY
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, mean_of, value_of

DENSEST_SOLID = 23000.0


class Immersion(NamedTuple):
    """One weighing: apparent_mass = mass − buoyancy × volume. A known mass is a weighing with no buoyancy.

    Attributes:
        apparent_mass: In kg.
        buoyancy: The fluid's density in kg/m³, times the solid's volume at that temperature over its volume at 20 °C.
    """

    apparent_mass: Uncertain
    buoyancy: Uncertain

    @classmethod
    def of(cls, apparent_mass: Uncertain, fluid: Ambient, expansion: Uncertain) -> Self:
        """A weighing from its `apparent_mass` in kg, the `fluid`, and the solid's cubical `expansion` in 1/K."""
        return cls(apparent_mass, fluid.density * (1 + expansion * (fluid.temperature - REFERENCE_TEMPERATURE)))


def mass_and_volume(dry: Sequence[Immersion], wet: Sequence[Immersion]) -> tuple[Uncertain, Uncertain, list[float]]:
    """Solve a solid's weighings in two fluids. The scatter of repeated weighings enters the budget.

    Args:
        dry: One or more weighings in air, or its known mass.
        wet: One or more weighings in the liquid.

    Returns:
        The mass in kg, the volume at 20 °C in m³, and the residual of each weighing in the liquid in kg.

    Raises:
        AnalysisError: The solid or the liquid comes out with a density that none has.

    Examples:
        >>> mass, volume, _ = mass_and_volume(dry=[Immersion(0.99985, 1.2)], wet=[Immersion(0.875, 1000.0)])
        >>> round(value_of(mass), 6), round(value_of(mass / volume))
        (1.0, 8000)
    """
    mass, volume = map(value_of, _solve(_mean(dry), _mean(wet)))
    if not 0 < mass < DENSEST_SOLID * volume:
        raise AnalysisError("The readings give a density that no solid has. Check the loads, the units and the mass.")
    means = []
    for weighings, label in ((dry, "scatter in air"), (wet, "scatter in the liquid")):
        residuals = [value_of(each.apparent_mass) + value_of(each.buoyancy) * volume - mass for each in weighings]
        scatter = mean_of(residuals, label, unit="kg", group=REPEATABILITY) if len(residuals) > 1 else 0.0
        mean = _mean(weighings)
        means.append(mean._replace(apparent_mass=mean.apparent_mass + scatter))
    return *_solve(*means), residuals


def _mean(weighings: Sequence[Immersion]) -> Immersion:
    return Immersion(*(sum(numbers) / len(weighings) for numbers in zip(*weighings, strict=True)))


def _solve(dry: Immersion, wet: Immersion) -> tuple[Uncertain, Uncertain]:
    if value_of(wet.buoyancy) < 100:
        raise AnalysisError("The readings give the liquid a density that none has. Check the standard and the units.")
    volume = (dry.apparent_mass - wet.apparent_mass) / (wet.buoyancy - dry.buoyancy)
    return dry.apparent_mass + dry.buoyancy * volume, volume
