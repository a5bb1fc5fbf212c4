"""A dispersion of lipid bilayers in a thermostatted cell, seen through a monochromator by a photomultiplier."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Kelvin, Metres, Ratio, Seconds, Unit
from instrlab.core.report import Where
from simulators.apparatus.thermostat import Thermostat
from simulators.world import World

_GAS_CONSTANT = 8.314462618
_CHARGE = 1.602176634e-19
_ENTHALPY = 8500 * 4.184
"""Of DPPC, in J/mol, where the job states none (Albon and Sturtevant, as quoted by Kirchhoff and Levin)."""
# Centre and standard deviation in 1/cm, and then for the gel and for the liquid crystal the height and its change per
# kelvin. The last two bands give the ratios of Kirchhoff and Levin's figure 4; all else is illustrative.
_BANDS = (
    (2850.0, 8.0, (0.80, 0.0), (0.74, 0.0)),
    (2885.0, 9.0, (1.0, 0.0), (0.75, 0.0)),
    (2940.0, 12.0, (0.474, 0.0074), (0.75 * 0.740, 0.75 * 0.0036)),
)
_LASER_FLICKER, _LASER_WARM_UP, _LASER_WARM_UP_TIME = 2e-3, 0.02, 600.0
_ROOM_COUPLING, _WINDOW_LAG = 0.01, 120.0
"""On the rough bench this fraction of the room's swing reaches the sample through the cell's window. All assumed."""


class LipidBilayer(Thermostat):
    """Domains of one size melt as a whole, by van 't Hoff's law. The sample lags behind the block."""

    class Settings(Thermostat.Settings):
        relaxation: Seconds = Field(60.0, gt=0)
        lag: Seconds = Field(25.0, gt=0)
        melting_point: Kelvin = Field(313.53, gt=0)
        """Each seed moves it by up to 0.1 K."""
        domain: float = Field(100.0, gt=0)
        """The molecules that melt together."""
        laser: Metres = Field(514.53e-9, gt=0)
        signal: Annotated[float, Unit("A")] = Field(1e-7, gt=0)
        """The anode current at the top of the strongest band."""
        background: Ratio = Field(0.3, ge=0)
        gain: float = Field(1e5, ge=0)
        """Of the photomultiplier, which sets the shot noise."""

    disturbances: ClassVar = {"blocked beam": (0.03, 0.3, 1.0)}
    """The fraction of the laser's light that is lost."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        optics = [instrument for instrument in world.instruments.values() if hasattr(instrument, "is_open")]
        if len(optics) != 1:
            raise InputError("The simulated bilayer needs exactly one monochromator in its station.")
        self._monochromator: Any = optics[0]
        job = world.parameters
        self._enthalpy = world.draw("enthalpy", job["enthalpy"], "J/mol") if job.get("enthalpy") else _ENTHALPY
        self._heating = (
            world.draw("heating", job["sample_offset"], "K", difference=True) if "sample_offset" in job else 0
        )
        self._melting_point = settings.melting_point + world.chance("lipid").uniform(-0.1, 0.1)
        self._cell = self.block

    def evolve(self, seconds: float) -> None:
        target, slow, fast = self._controller.target(), self.settings.relaxation, self.settings.lag
        goal = self.settings.surroundings if target is None else target
        fast *= 1.001 if fast == slow else 1
        following = (self.block - goal) * slow / (slow - fast)
        rest = self._cell - goal - following
        self._cell = goal + following * math.exp(-seconds / slow) + rest * math.exp(-seconds / fast)
        super().evolve(seconds)

    def _intensities(self, shift: float, temperature: float) -> list[float]:
        """Of the gel and of the liquid crystal."""
        warmer = temperature - self._melting_point
        return [
            sum(
                (states[state][0] + states[state][1] * warmer) * math.exp(-(((shift - centre) / width) ** 2) / 2)
                for centre, width, *states in _BANDS
            )
            for state in (0, 1)
        ]

    def current(self, name: str) -> float:
        light = 0.0
        if self._monochromator.is_open and self._monochromator.wavelength > self.settings.laser:
            shift = (1 / self.settings.laser - 1 / self._monochromator.wavelength) / 100
            temperature = self._cell + self._heating + _ROOM_COUPLING * self.world.room_swing(_WINDOW_LAG)
            exponent = (
                self.settings.domain * self._enthalpy / _GAS_CONSTANT * (1 / temperature - 1 / self._melting_point)
            )
            melted = 1 / (1 + math.exp(min(exponent, 700)))
            gel, liquid = self._intensities(shift, temperature)
            fluorescence = self.settings.background * max(0.0, 1 + (shift - 2900) / 1000)
            laser_power = 1 + 0.03 * math.sin(self.world.now / 2000)
            laser_power *= 1 + _LASER_FLICKER * self.world.flicker("laser")
            laser_power *= 1 - _LASER_WARM_UP * self.world.warm_up(_LASER_WARM_UP_TIME)
            laser_power *= 1 - self.disturbance("blocked beam")
            light = laser_power * (gel * (1 - melted) + liquid * melted + fluorescence)
        return -float(self.settings.signal * (light + 0.01))

    def current_noise(self, name: str) -> float:
        return math.sqrt(2 * _CHARGE * self.settings.gain * abs(self.current(name)))

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        vant_hoff = self.settings.domain * self._enthalpy
        scale = _GAS_CONSTANT * self._melting_point**2 / vant_hoff
        # The ratio is halfway when both states give equal shares of I2, which is not when half has melted.
        gel, liquid = self._intensities(
            Unit("1/cm").number(self.world.parameters.get("denominator", "2885 1/cm")), self._melting_point
        )
        return {
            "T0": (self._melting_point + scale * math.log(gel / liquid), "K"),
            "width": (4 * scale, "K"),
            "vant_hoff_enthalpy": (vant_hoff, "J/mol"),
            "cooperative_unit": (self.settings.domain, ""),
        }.get(name)
