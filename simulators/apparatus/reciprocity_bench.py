"""What both simulated reciprocity benches share: the room, the switch's wiring and the insert-voltage circuit."""

import cmath
import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Kelvin, Pascals, Ratio, Unit
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.instruments.demodulator import Tone
from simulators.world import Apparatus, World

_OPERATOR_SECONDS = 40.0
_PROBE_LAG = 60.0
"""In s, behind the room's swing on the rough bench. It is assumed, as is each bench's `air_lag`."""


class Gas(NamedTuple):
    density: float
    sound_speed: float
    gamma: float
    viscosity: float
    diffusivity: float
    vapour: float
    """The mole fraction of water."""


def moist_air(kelvin: float, pascals: float, humidity: float) -> Gas:
    """Room air, good to about 1e-4 in density and stiffness within a few kelvin of 23 °C.

    The speed of sound and gamma are Cramer's (J. Acoust. Soc. Am. 93 (1993) 2510) leading terms; the vapour pressure is
    Magnus's, the viscosity Sutherland's, and the conductivity that of IEC 61094-2 for dry air.
    """
    t = kelvin - 273.15
    vapour = humidity * 1.004 * 611.2 * math.exp(17.62 * t / (243.12 + t)) / pascals
    density = pascals * (0.028965 - 0.01095 * vapour) / (0.99963 * 8.314462618 * kelvin)
    speed = 331.4683 + 0.60296 * t - 0.000528 * t * t + (51.47 + 0.1496 * t) * vapour + 3.0e-8 * (t - 6) * pascals
    gamma = 1.400774 - 1.78e-5 * t - 1.73e-7 * t * t - (0.0874 + 2.4e-4 * t) * vapour + 1.76e-8 * pascals
    viscosity = 1.458e-6 * kelvin**1.5 / (kelvin + 110.4)
    conductivity = 4.1868e-5 * (60.054 + 1.846 * kelvin)
    return Gas(density, speed, gamma, viscosity, conductivity / (density * (1006 + 550 * vapour)), vapour)


def interpolated(frequency: float, rows: list[tuple[float, float]]) -> float:
    """Between rows of a frequency and a value."""
    frequencies, values = np.transpose(sorted(rows))
    return float(np.interp(frequency, frequencies, values))


def folded(table: Mapping[str, Any]) -> dict[str, Any]:
    """A station's table with its keys as the procedures match them."""
    return {key.strip().lower().replace("-", "_"): value for key, value in table.items()}


class ReciprocityBench(Apparatus):
    """A subclass gives the acoustics: `transfer`, the receiver's open-circuit volts for each ampere."""

    capacitance: float
    """Of a microphone, roughly."""
    air_lag: float
    """The time constant in s with which the air between the microphones follows the room's."""

    class Settings(Section):
        temperature: Kelvin = Field(295.35, ge=283, le=308)
        pressure: Pascals = Field(100_600.0, ge=60e3, le=110e3)
        humidity: Ratio = Field(0.45, ge=0.05, le=0.95)
        noise: Annotated[float, Unit("V")] = Field(4e-8, ge=0)
        """At the receiver, in a band of 1 Hz at high frequency. Below 1 kHz it rises as 1/f."""
        crosstalk: Ratio = 2e-9
        """The receiver's volts for each volt on the transmitter, at 2.5 kHz; it rises with frequency."""
        insert_ratio: Ratio = Field(4e-3, gt=0)

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self.job = world.parameters
        self._source, self._switch, self._lockin = map(self._instrument_with, ("amplitude", "closed", "full_scale"))
        name = self.job.get("unit", "unit")
        self._unit = folded(world.station.standards.get(name, {}))
        channels = {"transmitter": 101, "insert": 102, "receiver": 201, "current": 202}
        self._channels = {key: int(at) for key, at in (channels | folded(self._unit.get("channels", {}))).items()}
        self._resistance, self._capacitance, self._loss, volts = (
            world.draw(f"{name} {key}", self._unit[key], unit) if key in self._unit else absent
            for key, unit, absent in (
                ("resistance", "ohm", math.inf),
                ("capacitance", "F", 0.0),
                ("loss_tangent", "", 0.0),
                ("polarisation", "V", 200.0),
            )
        )
        self._polarisation = volts / Unit("V").number(self.job.get("polarisation", "200 V"))
        self._range_u = (
            Unit("").number(self._unit.get("range_gain", 0)),
            Unit("rad").number(self._unit.get("range_phase", "0 rad")),
        )
        self._range_gains: dict[float, complex] = {}
        self._falsified: dict[tuple[str, float], complex] = {}
        self._leak = settings.crosstalk * cmath.rect(1, world.chance("crosstalk").uniform(0, 2 * math.pi))
        self.mounted: Mapping[str, Any] = {}
        self.request = ""
        self._circuit_for: tuple[float, float] | None = None
        self._circuit: dict[tuple[str, str], complex] = {}

    def _instrument_with(self, attribute: str) -> Any:
        found = [instrument for instrument in self.world.instruments.values() if hasattr(instrument, attribute)]
        if len(found) != 1:
            raise InputError("A simulated reciprocity bench needs one sine source, one switch and one lock-in.")
        return found[0]

    def air(self, name: str = "") -> tuple[float, float, float]:
        """At the probe `name`, or else between the microphones. The weather moves a little every minute."""
        swing = self.world.room_swing(_PROBE_LAG if name else self.air_lag)
        hours = self.world.now // 60 / 60
        settings = self.settings
        return (
            settings.temperature + 0.1 * math.sin(3 * hours) + swing,
            settings.pressure - 60 * math.sin(hours),
            settings.humidity,
        )

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action != "mount":
            return super().operate(prompt)
        self.world.advance(_OPERATOR_SECONDS)
        self.mounted, self.request, self._circuit_for = prompt.details, prompt.text, None
        return {}

    def scatter(self, label: str, stated: object, unit: str) -> float:
        """A draw about zero, with the standard deviation that a station or job states."""
        return Unit(unit).number(stated) * float(self.world.chance(label).standard_normal())

    def transfer(self, frequency: float) -> complex:
        raise NotImplementedError

    def _unmodelled(self, microphone: str, frequency: float) -> complex:
        """The factor by which the effects that the job allows for falsify a microphone's sensitivity."""
        if (microphone, frequency) not in self._falsified:
            errors = {"dB": 0.0, "deg": 0.0}
            for stated in self.job.get("allowances", ()):
                low, high = (Unit("Hz").number(stated[f"{end}_frequency"]) for end in ("lowest", "highest"))
                rows = [(Unit("Hz").number(row["frequency"]), row["factor"]) for row in stated["factors"]]
                factor = interpolated(frequency, rows) if rows else 1.0
                whose = microphone if stated["independent"] else "all"
                for key, unit in (("level", "dB"), ("phase", "deg")):
                    if stated.get(key) and low <= frequency <= high:
                        errors[unit] -= factor * self.world.draw(f"{stated['name']} {key} {whose}", stated[key], unit)
            self._falsified[microphone, frequency] = cmath.rect(10 ** (errors["dB"] / 20), math.radians(errors["deg"]))
        return self._falsified[microphone, frequency]

    def _solve_circuit(self, frequency: float) -> dict[tuple[str, str], complex]:
        """The lock-in's volts for each volt of the source, by each pair of channels."""
        omega = 2 * math.pi * frequency
        own = {
            role: self.capacitance * self.world.chance(f"{self.mounted.get(role)} capacitance").uniform(0.95, 1.05)
            for role in ("transmitter", "receiver")
        }
        admittance = 1 / self._resistance + omega * self._capacitance * (self._loss + 1j)
        series = 1 / admittance if admittance else 0j
        current = 1 / (series + 1 / (1j * omega * own["transmitter"]))
        sound = 0j
        if self.mounted.get("transmitter"):
            sound = current * self.transfer(frequency) * self._polarisation**2
            for role in own:
                sound *= self._unmodelled(self.mounted[role], frequency)
        preamplifier = (
            own["receiver"] / (own["receiver"] + 0.5e-12) / (1 + 1.5 / (1j * frequency) + 1j * frequency / 2e5)
        )
        amplifier = 0.98 / (1 + 1j * frequency / 3e5)
        insert = self.settings.insert_ratio / (1 + 1j * frequency / 5e5)
        return {
            ("transmitter", "receiver"): preamplifier * (sound + self._leak * frequency / 2500),
            ("transmitter", "current"): amplifier * current * series,
            ("insert", "receiver"): preamplifier * insert,
            ("insert", "current"): amplifier * insert,
        }

    def tone(self, name: str) -> Tone:
        frequency, closed = self._source.frequency, self._switch.closed
        if self._circuit_for != (state := (frequency, self.world.now // (5 if self.world.rough else 60))):
            self._circuit_for, self._circuit = state, self._solve_circuit(frequency)
        gain = sum(part for route, part in self._circuit.items() if {self._channels[end] for end in route} <= closed)
        if (full_scale := self._lockin.full_scale) not in self._range_gains:
            draws = self.world.chance(f"range {full_scale:g}").standard_normal(2) * self._range_u
            self._range_gains[full_scale] = cmath.exp(complex(*draws))
        noise = self.settings.noise * (math.hypot(1, 1000 / frequency) if self._channels["receiver"] in closed else 1)
        return Tone(
            self._source.reference, [(gain * self._source.amplitude * self._range_gains[full_scale], 0j)], noise
        )
