"""A mercury lamp behind a monochromator and a photodiode. The strengths of the lines are illustrative."""

import functools
import math
from typing import Annotated, Any

from instrlab.core.fields import Unit
from instrlab.core.report import Where
from instrlab.core.section import Section
from simulators.apparatus.optical_bench import OpticalBench
from simulators.world import World

_LINES = {
    253.6521: 1.0,
    296.7283: 0.03,
    302.1504: 0.01,
    312.5674: 0.04,
    313.1555: 0.03,
    313.1844: 0.04,
    334.1484: 0.006,
    365.0158: 0.09,
    365.4842: 0.02,
    404.6565: 0.12,
    407.7837: 0.009,
    434.7506: 0.015,
    435.8335: 0.35,
    546.0750: 0.6,
    576.9610: 0.09,
    579.0670: 0.09,
}
_BLUR = 0.1
"""The standard deviation of the aberrations, in slit widths."""
_DARK = 3e-12
_REPEATABILITY = 0.004
"""How differently, in nm, the drive seats itself each time that it has been reversed."""
_SCALE_PER_KELVIN, _THERMAL_LAG = 0.01, 1800.0
"""On the rough bench, how far in nm the scale moves with the housing's temperature, which lags by so many s."""


def _slit_function(x: float) -> float:
    """A triangle from -1 to 1 with a Gaussian blur: the second difference of a blurred ramp."""

    def ramp(at: float) -> float:
        z = at / _BLUR
        return at * (1 + math.erf(z / math.sqrt(2))) / 2 + _BLUR * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return ramp(x + 1) - 2 * ramp(x) + ramp(x - 1) if abs(x) < 2 else 0.0


@functools.cache
def _full_width() -> float:
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _slit_function(middle) > _slit_function(0) / 2 else (low, middle)
    return 2 * low


class MercuryLamp(OpticalBench):
    class Settings(Section):
        slit: Annotated[float, Unit("nm")] = 0.95
        """The slit's image. The bandwidth is 8 % more, by aberrations."""
        peak: Annotated[float, Unit("A")] = 4e-7
        """The current at the strongest line."""
        flicker: float = 0.005

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self._phase = float(world.chance("screw").uniform(0, 2 * math.pi))
        self._lamp_offset = self.stated(world.parameters, "lamp_offset", unit="nm", default=0.0)
        self._reversals = world.noise("reversals")
        self._last_setting, self._seating = math.inf, 0.0

    def _screw_error(self, wavelength: float) -> float:
        """What the drive adds to the station's constant offset."""
        return 0.02 * math.sin(wavelength / 95 + self._phase)

    def current(self, name: str) -> float:
        setting = self.monochromator.wavelength * 1e9
        if setting < self._last_setting:
            self._seating = _REPEATABILITY * float(self._reversals.standard_normal())
        self._last_setting = setting
        seen = setting + self._screw_error(setting) + self._seating - self._lamp_offset
        seen += _SCALE_PER_KELVIN * self.world.room_swing(_THERMAL_LAG)
        light = sum(
            efficiency * strength * self.filter_passes(line) * _slit_function((centre - line) / self.settings.slit)
            for centre, efficiency in self.orders(seen)
            for line, strength in _LINES.items()
            if abs(centre - line) < 2 * self.settings.slit
        )
        light *= self.source_level() * self.unblocked()
        amps = self.settings.peak * light * (1 + self.settings.flicker * self.flicker(name)) + _DARK * self.dark_level()
        return self.lagging(name, float(amps))

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name.endswith("bandwidth"):
            return self.settings.slit * _full_width(), "nm"
        lines = [float(at["line"])] if "line" in at else [*map(Unit("nm").number, self.world.parameters["lines"])]
        offsets = [self.world.correction(self.monochromator.name, "offset", "m", at=line * 1e-9) for line in lines]
        return -(sum(offsets) * 1e9 + sum(map(self._screw_error, lines))) / len(lines), "nm"
