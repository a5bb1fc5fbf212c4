"""A block that follows a temperature controller."""

import math
from typing import Any

from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Kelvin, Seconds
from instrlab.core.section import Section
from simulators.world import Apparatus, World


def room_on_a_cavity(world: World, time: float) -> float:
    """How many K of the rough bench's room swing reach a cavity in its thermostat.

    Assumed: a thousandth of it, behind a lag of five minutes.
    """
    return 1e-3 * world.room_swing(300.0, time)


class Thermostat(Apparatus):
    """The block relaxes towards the set point, or towards its surroundings while the heater is off."""

    class Settings(Section):
        surroundings: Kelvin = Field(293.15, gt=0)
        relaxation: Seconds = Field(120.0, gt=0)

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        controllers = [instrument for instrument in world.instruments.values() if hasattr(instrument, "target")]
        if len(controllers) != 1:
            raise InputError("The simulated thermostat needs exactly one temperature controller in its station.")
        self._controller: Any = controllers[0]
        self.block = float(settings.surroundings)
        """The block's true temperature now, in K on ITS-90."""

    def evolve(self, seconds: float) -> None:
        target = self._controller.target()
        goal = self.settings.surroundings if target is None else target
        self.block = goal + (self.block - goal) * math.exp(-seconds / self.settings.relaxation)

    def temperature(self, name: str, sensor: str) -> float:
        return self.block
