"""A balance above a bath, with a suspension that hangs into it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from instrlab.core.fields import Kelvin, Ratio, Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from simulators.apparatus.weighing_room import HANDLING_TIME, Kilograms, Solid, WeighingRoom
from simulators.world import World

_SUSPENSION = 0.012
_BATH_LAG = 36_000.0
"""The time constant, in s, with which the bath follows the rough bench's room."""


def _pure_water(celsius: float) -> float:
    """Free of air, at 101 325 Pa (Tanaka et al., Metrologia 38 (2001) 301)."""
    return 999.97495 * (1 - (celsius - 3.983035) ** 2 * (celsius + 301.797) / 522528.9 / (celsius + 69.34881))


class HydrostaticBath(WeighingRoom):
    """The sample is silicon unless the settings say otherwise (Patterson and Davis, J. Res. NBS 90 (1985) 285)."""

    class Settings(WeighingRoom.Settings):
        mass: Kilograms = Field(0.20657459, gt=0)
        """The sample's, unless the job states it."""
        density: Annotated[float, Unit("kg/m^3")] = Field(2329.0734, gt=0)
        bath_temperature: Kelvin = 296.85
        warming: Annotated[float, Unit("K/s", difference=True)] = 5e-6
        liquid: Ratio = Field(1.0, gt=0)
        """Its density over that of water."""
        meniscus: Ratio = Field(3.0, ge=0)
        """How much noisier the balance is with the suspension in use."""

    disturbances: ClassVar = {"bubble": (1e-10, 1e-9, 1e-8)}
    """The volume, in m³, of one that stays on the immersed sample."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        mass = self.stated(self.job, "mass", "sample mass", "kg", settings.mass)
        expansion = self.stated(self.job, "expansion", "sample expansion", "1/K")
        self._sample = Solid(mass, mass, mass / settings.density, expansion)
        self._saturation = self.stated(self.job, "air_saturation", "air saturation", "")
        self._impurity = self.stated(self.job, "water_correction", "water", "kg/m^3")
        self._impurity += 0.42e-3 * float(world.chance("water formula").standard_normal())
        self._depth = Unit("m").number(self.job.get("depth", "0 m"))
        self._linearity = Unit("kg").number(self.job.get("linearity", "0 kg"))
        self._load = "empty pan"

    def temperature(self, name: str = "", sensor: str = "") -> float:
        settings, world = self.settings, self.world
        return float(settings.bath_temperature + settings.warming * world.now + world.room_swing(_BATH_LAG))

    def _liquid_density(self) -> float:
        celsius = self.temperature() - 273.15
        excess_pressure = self.air()[1] + 998 * 9.81 * self._depth - 101325
        dissolved = self._saturation * (0.106e-3 * celsius - 4.612e-3)
        water = _pure_water(celsius) * (1 + 4.55e-10 * excess_pressure) + dissolved + self._impurity
        return float(water * self.settings.liquid)

    def force(self) -> float:
        if self._load.startswith("empty"):
            return _SUSPENSION
        if self._load == "sample in air":
            afloat = self._sample.afloat(self.air_density(self.world.now), self.air()[0])
        else:
            solid = self._sample if self._load == "sample" else self.solid(self.job["standard"])
            afloat = solid.afloat(self._liquid_density(), self.temperature())
            if self._load == "sample":
                afloat -= self.disturbance("bubble") * self._liquid_density()
        return _SUSPENSION + afloat + self._linearity * float(self.world.chance(self._load).standard_normal())

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action == "read bath":
            return {"temperature": round(self.temperature() - self.certified("bath", "offset", "K") - 273.15, 3)}
        if prompt.action == "hydrostatic load":
            self.world.advance(HANDLING_TIME)
            self._load = prompt.details["load"]
            self.disturb(1.0 if self._load in ("empty pan", "sample in air") else self.settings.meniscus)
        return super().operate(prompt)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        mass, volume = self._sample.mass, self._sample.volume
        return {"mass": (mass, "kg"), "volume": (volume, "m^3"), "density": (mass / volume, "kg/m^3")}.get(name)
