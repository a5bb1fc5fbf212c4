"""An argon-filled sphere between a sine source and a lock-in."""

import math
import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Kelvin, Metres, Pascals, Ratio, Unit
from instrlab.core.report import Where
from instrlab.core.section import Section
from simulators.apparatus.ringing import Ringing
from simulators.apparatus.thermostat import room_on_a_cavity
from simulators.instruments.demodulator import Tone
from simulators.world import Apparatus, World

_GAS_CONSTANT = 8.314462618
_MOLAR_MASS = 0.039948
_RADIAL_MODES = 8
_CONDUCTIVITY = 0.01635552
"""W/(m K) at 273.16 K (Moldover et al., Metrologia 51 (2014) R1, supplement B)."""


def radial_eigenvalue(n: int) -> float:
    """The eigenvalue of the mode (0,n): a root of tan z = z."""
    z = (n - 0.5) * math.pi
    for _ in range(20):
        z = (n - 1) * math.pi + math.atan(z)
    return z


class ArgonSphere(Apparatus):
    """The radial modes (0,2) to (0,9) of an ideal gas with its thermal boundary layer."""

    class Settings(Section):
        radius: Metres = Field(0.062025, gt=0)
        temperature: Kelvin = Field(273.16, gt=0)
        pressure: Pascals = Field(100e3, gt=0)
        drift: Annotated[float, Unit("K/s", difference=True)] = 0.0
        response: Ratio = Field(4e-3, ge=0)
        """The microphone's voltage at a peak for each volt of drive."""
        crosstalk: Ratio = 5e-5
        noise: Annotated[float, Unit("V")] = Field(5e-7, ge=0)
        """The noise in a band of 1 Hz."""
        neighbour: Ratio = 0.0
        """If not zero, a non-radial mode lies this many half-widths above each radial one."""
        neighbour_strength: Ratio = Field(1.0, gt=0)
        """Its height over that of the radial mode."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        sources = [instrument for instrument in world.instruments.values() if hasattr(instrument, "reference")]
        if len(sources) != 1:
            raise InputError("The simulated sphere needs exactly one sine source in its station.")
        self._source: Any = sources[0]
        chance = world.chance("sphere")
        radius = settings.radius * (1 + chance.uniform(-3e-4, 3e-4))
        temperature = settings.temperature
        sound_speed = math.sqrt(5 / 3 * _GAS_CONSTANT * temperature / _MOLAR_MASS)
        ideal = np.array([radial_eigenvalue(n) for n in range(2, 2 + _RADIAL_MODES)])
        ideal *= sound_speed / (2 * math.pi * radius)
        diffusivity = _CONDUCTIVITY * (temperature / 273.16) ** 0.8 / (2.5 * settings.pressure / temperature)
        layer = (2 / 3) * np.sqrt(diffusivity / (math.pi * ideal)) / (2 * radius)
        self._modes = ideal * (1 + (-1 + 1j) * layer)
        if settings.neighbour:
            self._modes = np.concatenate([self._modes, self._modes + settings.neighbour * self._modes.imag])
        count = len(self._modes)
        self._gains = settings.response * chance.uniform(0.8, 1.2, count) * np.exp(2j * math.pi * chance.random(count))
        self._gains[len(ideal) :] *= settings.neighbour_strength
        self._crosstalk = settings.crosstalk * complex(np.exp(2j * math.pi * chance.random()))
        self._ringing = Ringing(count)

    def _kelvin_at(self, time: float) -> float:
        return float(self.settings.temperature + self.settings.drift * time + room_on_a_cavity(self.world, time))

    def _modes_at(self, time: float) -> NDArray[np.complex128]:
        return np.asarray(self._modes * math.sqrt(self._kelvin_at(time) / self.settings.temperature))

    def _rates(self) -> NDArray[np.complex128]:
        now = self.world.now
        return np.asarray(self._modes_at(now + 0.5) - self._modes_at(now - 0.5))

    def temperature(self, name: str, sensor: str) -> float:
        return self._kelvin_at(self.world.now)

    def air(self, name: str) -> tuple[float, float, float]:
        """What a pressure gauge on the sphere sees."""
        return self._kelvin_at(self.world.now), self.settings.pressure, 0.0

    def tone(self, name: str) -> Tone:
        frequency, drive = self._source.frequency, self._source.amplitude
        terms = self._ringing.terms(self._modes_at(self.world.now), self._gains, frequency, drive, self._rates())
        leak = self._crosstalk * drive * frequency / 5000
        return Tone(self._source.reference, [*terms, (leak, 0j)], self.settings.noise)

    def evolve(self, seconds: float) -> None:
        modes, source = self._modes_at(self.world.now), self._source
        self._ringing.evolve(modes, self._gains, source.frequency, source.amplitude, seconds, self._rates())

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        time = float(at.get("time", self.world.now))
        if name in ("temperature", "pressure"):
            return (self._kelvin_at(time), "K") if name == "temperature" else (self.settings.pressure, "Pa")
        label = str(at.get("mode"))
        named, placed = re.fullmatch(r"\(0, ?([2-9])\)", label), re.fullmatch(r"([\d.]+) Hz", label)
        if named:
            index = int(named[1]) - 2
        elif placed:
            index = int(np.abs(self._modes.real - float(placed[1])).argmin()) % _RADIAL_MODES
        else:
            return None
        modes = self._modes_at(time)[index::_RADIAL_MODES]
        if "component" in at:
            modes = np.sort(modes)[int(at["component"]) - 1 :]
        elif placed:
            modes = modes[np.abs(modes.real - float(placed[1])).argsort()]
        return resonance_truth(name, complex(modes[0])) if len(modes) else None


def resonance_truth(name: str, mode: complex) -> tuple[float, str] | None:
    """The true f, g or Q of a mode with the complex frequency f + ig."""
    return {"f": (mode.real, "Hz"), "g": (mode.imag, "Hz"), "Q": (mode.real / (2 * mode.imag), "")}.get(name)
