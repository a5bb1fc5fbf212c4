"""An evacuated copper quasi-sphere between the two ports of a network analyser."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from instrlab.core.fields import Kelvin, Metres, Ratio, Seconds, Unit
from instrlab.core.report import Where
from instrlab.core.section import Section
from simulators.apparatus.argon_sphere import resonance_truth
from simulators.apparatus.thermostat import room_on_a_cavity
from simulators.world import Apparatus, World

_LIGHT = 299_792_458.0
_MU0 = 4e-7 * math.pi
_EXPANSION = 16.5e-6


def _root(function: Any, low: float, high: float) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) * function(low) > 0 else (low, middle)
    return low


def triplet_eigenvalue(family: str, n: int) -> float:
    """The eigenvalue of TM1n, where (z j1(z))' = 0, or of TE1n, where j1(z) = 0."""
    if family == "TM":
        return _root(lambda z: z * math.cos(z) + (z * z - 1) * math.sin(z), (n - 0.5) * math.pi, n * math.pi)
    return _root(lambda z: math.sin(z) - z * math.cos(z), n * math.pi, (n + 0.5) * math.pi)


class MicrowaveCavity(Apparatus):
    """The triplets TM11 to TM13 and TE11 to TE13. The splitting is a setting, not a model of the cavity's shape."""

    class Settings(Section):
        radius: Metres = Field(0.062025, gt=0)
        conductivity: Annotated[float, Unit("S/m")] = Field(5.8e7, gt=0)
        splitting: Ratio = Field(3.5e-5, ge=0)
        """The spacing of a triplet's components as a fraction of its frequency. At zero it is a single mode."""
        transmission: Ratio = Field(0.01, ge=0)
        leakage: Ratio = 2e-4
        delay: Seconds = 12e-9
        temperature: Kelvin = Field(273.16, gt=0)
        """What a thermometer on the cavity sees. The modes follow only the rough bench's swing about it."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        chance = world.chance("cavity")
        radius = settings.radius * (1 + chance.uniform(-1e-4, 1e-4))
        self._triplets: dict[str, NDArray[np.complex128]] = {}
        for family, n in [(family, n) for family in ("TM", "TE") for n in (1, 2, 3)]:
            z = triplet_eigenvalue(family, n)
            ideal = z * _LIGHT / (2 * math.pi * radius)
            skin = 1 / math.sqrt(math.pi * ideal * _MU0 * settings.conductivity)
            width = ideal * skin / (2 * radius) / (1 - 2 / z**2 if family == "TM" else 1)
            spread = settings.splitting * np.array([-1, chance.uniform(-0.2, 0.2), 1])
            joint = chance.uniform(1, 1.05, 3) if settings.splitting else 1
            self._triplets[f"{family}1{n}"] = ideal * (1 + spread) - width + 1j * width * joint
        self._modes = np.concatenate(list(self._triplets.values()))
        count = len(self._modes)
        signs = chance.choice([-1, 1], count) if settings.splitting else 1 / 3
        self._peaks = settings.transmission * chance.uniform(0.6, 1.0, count) * signs
        self._leakage = settings.leakage * np.exp(2j * math.pi * chance.random())

    def _scale(self, time: float) -> float:
        """The factor on every frequency from the copper's expansion."""
        return 1 - _EXPANSION * room_on_a_cavity(self.world, time)

    def scattering(self, name: str, parameter: str, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        f, modes = frequencies[:, None], self._modes * self._scale(self.world.now)
        lines = 2j * f * modes.imag / (modes**2 - f**2)
        if parameter[1] == parameter[2]:
            inside = 2 * lines @ np.abs(self._peaks) - 1
        else:
            inside = lines @ self._peaks + self._leakage
        return np.asarray(inside * np.exp(-2j * math.pi * frequencies * self.settings.delay))

    def temperature(self, name: str, sensor: str) -> float:
        return float(self.settings.temperature + room_on_a_cavity(self.world, self.world.now))

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        time = float(at.get("time", self.world.now))
        if name == "temperature":
            return self.settings.temperature + room_on_a_cavity(self.world, time), "K"
        triplet = self._triplets.get(str(at.get("mode")))
        if triplet is None or ("component" in at) != bool(self.settings.splitting):
            return None
        return resonance_truth(name, complex(triplet[int(at.get("component", 1)) - 1]) * self._scale(time))
