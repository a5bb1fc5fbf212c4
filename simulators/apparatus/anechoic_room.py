"""Half-inch microphones face to face in a nearly anechoic room."""

import cmath
import math
from typing import Any, ClassVar

from pydantic import Field

from instrlab.core.fields import Ratio
from instrlab.core.report import Where
from simulators.apparatus.reciprocity_bench import ReciprocityBench, moist_air
from simulators.world import World

_DIAPHRAGMS = ((386.7, 8.46e-13, 2.25e7), (378.0, 8.46e-13, 2.43e7), (392.7, 9.59e-13, 2.12e7))
"""Acoustic mass, compliance and resistance in SI units, from Barham, NPL Report CAIR 02 (2003), table B2."""
_SCALE = 1.87
"""The ratio of a one-inch to a half-inch microphone, by which the frequency axis is stretched."""
_ECHOES = 6


def _losses(frequency: float, kelvin: float, pascals: float, vapour: float, speed: float) -> complex:
    """What the air adds to ik, per metre: the classical loss, and a relaxation each of oxygen and nitrogen.

    The real part is the attenuation of IEC 61094-3:2016, annex B. The imaginary part is the dispersion that it implies.
    """
    atmospheres, warmth = pascals / 101325, kelvin / 293.15
    oxygen = 24 + 4.04e6 * vapour * (0.2 + 1e3 * vapour) / (3.91 + 1e3 * vapour)
    nitrogen = (9 + 28e3 * vapour * math.exp(4.17 - 4.17 / warmth ** (1 / 3))) / warmth**0.5
    loss = complex(18.42e-12 * warmth**0.5 / atmospheres * frequency**2)
    for strength, vibration, relaxation in ((4.3778, 2239.1, oxygen), (36.6624, 3352.0, nitrogen)):
        x = frequency / (relaxation * atmospheres)
        loss += strength * math.exp(-vibration / kelvin) / warmth**2 * frequency / speed * x / (1 + 1j * x)
    return loss


class AnechoicRoom(ReciprocityBench):
    capacitance = 20e-12
    air_lag = 0.0
    disturbances: ClassVar = {"blocked beam": (0.01, 0.1, 0.9)}
    """The fraction of the direct sound's pressure that something in its path takes away."""

    class Settings(ReciprocityBench.Settings):
        reflections: Ratio = Field(0.003, ge=0)
        """The rms pressure of all echoes, against the direct sound at 200 mm."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self._names = [entry["name"] for entry in self.job.get("microphones", ())]
        self._levels = [-27.4 + world.chance(f"{name} level").uniform(-0.5, 0.5) for name in self._names]
        self._forward = [self.scatter(f"{name} centre", self.job["centre_spread"], "m") for name in self._names]
        if self.job:
            self._zero = world.draw("distance zero", self.job["distance_zero"], "m")
            self._absorption = 1 + world.draw("absorption", self.job["absorption_error"])
            self._speed = 1 + world.draw("speed of sound", self.job["sound_speed_error"])
        chance = world.chance("echoes")
        # Each echo's path, and how it changes as the receiver moves away: shorter off the far wall.
        self._echoes = list(zip(chance.uniform(1.5, 4, _ECHOES), chance.uniform(-1, 0.2, _ECHOES), strict=True))

    def _sensitivity(self, place: int, frequency: float) -> complex:
        """The diaphragm's response, times an illustrative diffraction that reaches about 9 dB at 20 kHz."""
        mass, compliance, resistance = _DIAPHRAGMS[place]
        omega = 2 * math.pi * frequency / _SCALE
        response = 1 / complex(1 - omega**2 * mass * compliance, omega * resistance * compliance)
        diffraction = 10 * frequency**2 / (frequency**2 + 9000**2)
        return complex(10 ** ((self._levels[place] + diffraction) / 20) * response)

    def _centre(self, place: int, frequency: float) -> float:
        """In front of the grid. The curve follows table 1 of Burnett and Nedzelnitsky, J. Res. NBS 92 (1987) 129."""
        return 8e-3 * math.exp(-frequency / 36e3) - 5.2e-3 + self._forward[place]

    def transfer(self, frequency: float) -> complex:
        kelvin, pascals, humidity = self.air()
        gas = moist_air(kelvin, pascals, humidity)
        pair = [self._names.index(self.mounted[role]) for role in ("transmitter", "receiver")]
        setting = self.scatter(f"setting {self.request}", self.job["distance_setting"], "m")
        grids = self.mounted["distance"] + self._zero + setting
        centres = grids - sum(self._centre(place, frequency) for place in pair)
        k = 2 * math.pi * frequency / (gas.sound_speed * self._speed)
        loss = self._absorption * _losses(frequency, kelvin, pascals, gas.vapour, gas.sound_speed)
        wave = cmath.exp(-1j * k * centres - loss * grids) / centres * (1 - self.disturbance("blocked beam"))
        echoes = sum(cmath.exp(-1j * k * (path + slope * grids)) for path, slope in self._echoes)
        wave += self.settings.reflections / 0.2 / math.sqrt(_ECHOES) * echoes
        product = self._sensitivity(pair[0], frequency) * self._sensitivity(pair[1], frequency)
        return complex(0.5j * gas.density * frequency * product * wave)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        frequency = float(at["frequency"])
        if name == "acoustic_centre":
            return (self._centre(0, frequency) + self._centre(1, frequency)) / 2, "m"
        sensitivity = self._sensitivity(self._names.index(at["microphone"]), frequency)
        if name == "phase":
            return math.degrees(cmath.phase(sensitivity)), "deg"
        return 20 * math.log10(abs(sensitivity)), "dB"
