"""Two silicon photodiodes on a stage behind a monochromator, and a monitor. The curves are illustrative.

The picoammeters are the station's `standard`, `test` and `monitor`. Without a `test`, the `standard` reads whichever
detector is in the beam. A standard that is taken `from` an earlier run was that run's item, so the two change places.
"""

import math
from typing import Annotated, Any

import numpy as np

from instrlab.core.fields import Unit
from instrlab.core.report import Where
from instrlab.core.section import Section
from simulators.apparatus.optical_bench import ELECTRON, PHOTON_ENERGY, OpticalBench, Spectrum
from simulators.world import World

_BANDWIDTH = 2.0
_DARK = {"standard": 2e-11, "test": 3e-9, "monitor": 1e-10}
_SATURATION = 2e-4
_REPOSITIONING = 2e-4
_MONITOR_PER_KELVIN = 1e-3
"""On the rough bench, for the splitter and the monitor together."""


def standard_responsivity(wavelength: Any) -> Any:
    """What the standard's certificate tabulates, in A/W."""
    efficiency = (0.68 - 0.18 * np.exp(-(wavelength - 250) / 150)) / (1 + np.exp((wavelength - 1060) / 35))
    return efficiency * ELECTRON * wavelength / PHOTON_ENERGY


def _test_responsivity(wavelength: Any) -> Any:
    efficiency = 0.82 / (1 + np.exp((330 - wavelength) / 110)) / (1 + np.exp((wavelength - 1050) / 45))
    return efficiency * ELECTRON * wavelength / PHOTON_ENERGY


class Photodiodes(OpticalBench):
    places = {"stage": {"standard": 0.05, "test": 0.15}}

    class Settings(Section):
        power: Annotated[float, Unit("W")] = 1e-6
        flicker: float = 0.003
        monitor_drift: Annotated[float, Unit("1/h")] = 0.01

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        excess = self.stated(world.parameters, "uniformity") * self.stated(world.parameters, "linearity")
        scale = self.stated(self.standard("detector"), "scale")
        standard, self._item = standard_responsivity, _test_responsivity
        if not isinstance(self.standard("detector").get("responsivity", ""), str):
            standard, self._item = self._item, standard
        self._detectors: dict[str, Spectrum] = {
            "standard": lambda wavelength: scale * standard(wavelength),
            "test": lambda wavelength: excess * self._item(wavelength),
            "monitor": lambda wavelength: 0.08 * standard_responsivity(wavelength),
        }
        self._placing = world.noise("placing")
        self._placed = ("", 1.0)

    def current(self, name: str) -> float:
        return self.lagging(name, self._settled_current(name))

    def _settled_current(self, name: str) -> float:
        if (detector := self.in_beam()) != self._placed[0]:
            self._placed = detector, 1 + _REPOSITIONING * float(self._placing.standard_normal())
        if name == "standard" and "test" not in self.world.instruments:
            name = detector or name
        if name == "monitor":
            share = math.exp(-self.settings.monitor_drift * self.world.now / 3600)
            share *= 1 + _MONITOR_PER_KELVIN * self.world.room_swing(lag=300.0)
        elif name == detector:
            share = self._placed[1] * self.unblocked()
        else:
            return _DARK.get(name, 0.0) * self.dark_level()
        share *= self.source_level()
        power = self.settings.power * (
            1 + 0.02 * math.sin(self.world.now / 70) + self.settings.flicker * self.flicker(name)
        )
        response = self._detectors[name]
        amps = self.through_slit(lambda at: np.exp(-(((at - 550) / 400) ** 2)) * response(at), _BANDWIDTH)
        return _SATURATION * math.tanh(share * power * amps / _SATURATION) + _DARK[name] * self.dark_level()

    def current_noise(self, name: str) -> float:
        return 2e-12

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        wavelength = float(at["wavelength"])
        if name == "responsivity":
            return float(self._item(wavelength)), "A/W"
        return float(self._item(wavelength)) * PHOTON_ENERGY / (ELECTRON * wavelength), ""
