"""A far-UV beam on a windowless photodiode, a double ionisation chamber or a chopped thermopile.

The picoammeters are the station's `diode`, `plate1`, `plate2` and `monitor`, and any 6517B gives the bias. The gas has
the properties that the job states, within their uncertainties. The fluxes and the diode's curve are illustrative.
"""

import cmath
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from instrlab.core.fields import Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.apparatus.optical_bench import ELECTRON, PHOTON_ENERGY, OpticalBench
from simulators.instruments.demodulator import Tone
from simulators.world import World

_GAS_TEMPERATURE = 295.0
_THERMAL_ENERGY = 1.380649e-23 * _GAS_TEMPERATURE
_THERMOPILE = cmath.rect(1000.0, -1.1)
"""V/W, with its transformer and preamplifier, lagging the chopper."""
_CHOPPER = 13.0
_LEAKAGE = 2e-13
_CONTAMINATED = (20.0, 50.0)
"""Where the continuum holds second order, in nm."""
_ELECTRON_RANGE = 100.0
"""The pressure, in Pa, at which the gas stops most of the electrons."""
_AIR_CROSS_SECTION, _AIR_EDGE = 5e-22, 80.0
"""In m² and nm: round figures for what leaks in."""
_EDGES = {
    ("helium", "he"): 50.43,
    ("neon", "ne"): 57.49,
    ("argon", "ar"): 78.67,
    ("krypton", "kr"): 88.56,
    ("xenon", "xe"): 102.21,
}


def _efficiency(wavelength: float) -> float:
    return 0.2 * math.exp(-(((wavelength - 65) / (45 if wavelength < 65 else 34)) ** 2))


def _edge(gas: str) -> float:
    """The longest wavelength that ionises a gas, in nm. One that is not listed behaves like argon."""
    words = set(re.findall("[a-z]+", gas.lower()))
    return next((edge for names, edge in _EDGES.items() if words.intersection(names)), _EDGES["argon", "ar"])


def _secondary(wavelength: float, pressure: float, edge: float) -> float:
    """Ions for each one that a photon makes: its electron needs as much energy again to make another."""
    spare = PHOTON_ENERGY / ELECTRON * (1 / wavelength - 2 / edge)
    return 1 + max(spare, 0) / 45 * -math.expm1(-pressure / _ELECTRON_RANGE)


class _Light(NamedTuple):
    """What the job states about a wavelength, as it truly is."""

    cross_section: float = 5e-22
    ions: float = 1.0
    gas_absorption: float = 1.04
    heat: float = 0.95


class IonisationChamber(OpticalBench):
    places = {"stage": {"diode": 0.0, "chamber": 0.05, "thermopile": 0.1}}
    disturbances = {**OpticalBench.disturbances, "leak": (0.01, 0.1, 1.0)}
    """A leak leaves this many Pa of air behind the exit slit, on which the gauge has been zeroed."""

    class Settings(Section):
        flux: float = 2e10
        """Photons/s."""
        second_order: float = 0.1
        """Its share of the photons where there is any."""
        flicker: float = 0.003

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        chamber = self.standard("chamber")
        self._plate = self.stated(chamber, "plate_length", unit="m", default=0.1016)
        self._gauge = self.stated(chamber, "gauge")
        self._thermometer = self.stated(chamber, "thermometer", unit="K", default=0.0)
        self._uniformity = self.stated(world.parameters, "uniformity")
        self._filling = world.noise("filling")
        self._pressure, self._double, self._edge = 0.0, False, 0.0
        self._lights: dict[float, _Light] = {}
        for key in ("short", "double_chamber", "thermopile_calibration", "transfer"):
            for point in world.parameters.get(key, ()):
                self._learn(point, self.stated(self.standard("thermopile"), "flatness") if key == "transfer" else 1.0)

    def _learn(self, point: Mapping[str, Any], flatness: float) -> None:
        wavelength = Unit("nm").number(point["wavelength"])
        known = self._lights.get(wavelength, _Light())
        self._lights[wavelength] = _Light(
            self.stated(point, "cross_section", f"sigma {wavelength}", "Mbarn", 5.0) * 1e-22,
            self.stated(point, "multiple_ionisation", f"ions {wavelength}"),
            self.stated(point, "gas_absorption", f"leak {wavelength}", default=known.gas_absorption),
            flatness * (1 - self.stated(point, "photoelectric_loss", f"loss {wavelength}", default=0.05)),
        )

    def _light(self, wavelength: float) -> _Light:
        return next((light for at, light in self._lights.items() if abs(at - wavelength) < 0.3), _Light())

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        scatter = float(self._filling.standard_normal())
        if prompt.action == "gas":
            self._double = prompt.details.get("fill") == "double"
            self._edge = _edge(prompt.details.get("gas") or "")
            nominal = 150.0 if self._double else prompt.details.get("pressure", 0.0)
            self._pressure = nominal * self._gauge * (1 + 0.01 * scatter)
        if prompt.action == "gauges":
            return {
                "pressure": float(f"{self._pressure / self._gauge * (1 + 0.001 * scatter):.4g}"),
                "temperature": round(_GAS_TEMPERATURE - self._thermometer - 273.15, 1),
            }
        return super().operate(prompt)

    def _beam(self, flicker: float = 0.0) -> list[tuple[float, float]]:
        """Each wavelength with its photons/s."""
        wavelength = self.monochromator.wavelength * 1e9
        if not self.monochromator.is_open or wavelength < 1:
            return []
        flux = self.settings.flux * (1 + 0.02 * math.sin(self.world.now / 400) + self.settings.flicker * flicker)
        flux *= self.source_level()
        half = self.settings.second_order * (_CONTAMINATED[0] < wavelength < _CONTAMINATED[1])
        return [(wavelength, flux * (1 - half)), (wavelength / 2, flux * half)]

    def _collected(self) -> float:
        """The share of the charge that the bias draws to its electrode."""
        supplies = [item.bias for item in self.world.instruments.values() if hasattr(item, "bias")]
        return -math.expm1(-max([0.0, *supplies]) / 2)

    def current(self, name: str) -> float:
        return self.lagging(name, self._settled_current(name))

    def _settled_current(self, name: str) -> float:
        beam, what, leakage = self._beam(self.flicker(name)), self.in_beam(), _LEAKAGE * self.dark_level()
        if name == "monitor":
            return 0.02 * ELECTRON * sum(flux for _, flux in beam) + leakage
        charges, air = 0.0, self.disturbance("leak")
        if name == what == "diode":
            # Gas in front of the cathode multiplies its current.
            gain = self._uniformity * (1 + (self._pressure + air) / 10)
            charges = -gain * sum(flux * _efficiency(wavelength) for wavelength, flux in beam)
        elif what == "chamber" and name in ("plate1", "plate2"):
            start = self._plate * (name == "plate2")
            for wavelength, flux in beam:
                if wavelength > self._edge:
                    continue
                light = self._light(wavelength)
                mu = light.cross_section * self._pressure / _THERMAL_ENERGY
                mu += _AIR_CROSS_SECTION * air / _THERMAL_ENERGY if wavelength < _AIR_EDGE else 0.0
                absorbed = math.exp(-mu * start) - math.exp(-mu * (start + self._plate))
                entering = flux / light.gas_absorption if self._double else flux
                charges += entering * absorbed * light.ions * _secondary(wavelength, self._pressure, self._edge)
        return ELECTRON * charges * self._collected() * self.unblocked() + leakage

    def tone(self, name: str) -> Tone:
        beam = self._beam() if self.in_beam() == "thermopile" and not self._pressure else []
        watts = sum(flux * PHOTON_ENERGY / wavelength * self._light(wavelength).heat for wavelength, flux in beam)
        # The chopper's blade radiates too, whatever the shutter does.
        return Tone(_CHOPPER, [(_THERMOPILE * watts * self.unblocked() + 2e-6j * self.dark_level(), 0j)], 1e-6)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name == "thermopile_responsivity":
            return abs(_THERMOPILE), "V/W"
        wavelength = float(at["wavelength"])
        high = Unit("Pa").number(self.world.parameters["high_pressure"]) * self._gauge
        half = self.settings.second_order * (_CONTAMINATED[0] < wavelength < _CONTAMINATED[1])
        known = {
            "quantum_efficiency": _efficiency(wavelength),
            "secondary_ionisation": _secondary(wavelength, high, _edge(self.world.parameters["short_gas"])),
            "first_order_fraction": 1 - half,
        }
        return known[name], ""
