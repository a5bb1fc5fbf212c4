"""Laboratory standard microphones in plane-wave couplers, with the parameters that the job and station state."""

import cmath
import math
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from instrlab.core.fields import Unit
from instrlab.core.report import Where
from simulators.apparatus.coupler_field import RADII, uneven_field
from simulators.apparatus.reciprocity_bench import Gas, ReciprocityBench, folded, interpolated, moist_air
from simulators.world import World

_LEVELS = (-27.50, -27.38, -26.90)
"""In dB at low frequency. The first two are those of Barham, NPL Report CAIR 02 (2003), table B1."""
_HALF_INCH_LEVEL, _HALF_INCH_CAPACITANCE = -11.0, 20e-12
"""Illustrative: how much less sensitive a half-inch microphone is, in dB, and its capacitance."""
_COEFFICIENTS = {
    "level_per_pressure": "dB/kPa",
    "level_per_temperature": "dB/K",
    "phase_per_pressure": "deg/kPa",
    "phase_per_temperature": "deg/K",
}
_FIRST_MODE = 2.404826
_UNITS = {
    **{"depth": "m", "total_volume": "m^3", "compliance": "m^3/Pa", "mass": "kg/m^4", "resistance": "Pa*s/m^3"},
    **{"pressure_coefficient": "dB/kPa", "temperature_coefficient": "dB/K"},
}
Matrix = NDArray[np.complex128]


def _tube(omega: float, radius: float, length: float, gas: Gas) -> Matrix:
    """The chain matrix of a tube with viscous and thermal losses (Zwikker and Kosten)."""
    from scipy.special import ive

    def wall(diffusivity: float) -> complex:
        z = radius * cmath.sqrt(1j * omega / diffusivity)
        return complex(2 * ive(1, z) / (z * ive(0, z)))

    density = gas.density / (1 - wall(gas.viscosity / gas.density))
    modulus = gas.density * gas.sound_speed**2 / (1 + (gas.gamma - 1) * wall(gas.diffusivity))
    angle = omega * cmath.sqrt(density / modulus) * length
    wave = cmath.sqrt(density * modulus) / (math.pi * radius**2)
    return np.array(
        [[cmath.cos(angle), 1j * wave * cmath.sin(angle)], [1j * cmath.sin(angle) / wave, cmath.cos(angle)]]
    )


def _shunt(admittance: complex) -> Matrix:
    return np.array([[1, 0], [admittance, 1]])


class MicrophoneCoupler(ReciprocityBench):
    capacitance = 55e-12
    air_lag = 300.0
    disturbances: ClassVar = {"leak": (0.1, 1.0, 10.0)}
    """The frequency in Hz below which a leak at a seal takes the pressure away."""

    class Settings(ReciprocityBench.Settings):
        diaphragm: Literal["membrane", "bessel", "piston"] = "membrane"
        """A membrane goes from a parabola to its first mode, the Bessel shape. A piston makes no radial waves."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self._microphones = {}
        for stated, level in zip(self.job.get("microphones", ()), _LEVELS, strict=False):
            name = stated["name"]
            drawn = {key: world.draw(f"{name} {key}", stated[key], unit) for key, unit in _UNITS.items()}
            self._microphones[name] = drawn | {"level": level + world.chance(f"{name} level").uniform(-0.1, 0.1)}
        self._couplers = {}
        for name in (entry["name"] for entry in self.job.get("couplers", ())):
            stated = folded(world.station.standards[name])
            sizes = stated.keys() & {"length", "diameter", "capillary_length", "capillary_radius"}
            self._couplers[name] = stated | {key: world.draw(f"{name} {key}", stated[key], "m") for key in sizes}
        if any(coupler["diameter"] < 14e-3 for coupler in self._couplers.values()):
            self.capacitance = _HALF_INCH_CAPACITANCE
            for microphone in self._microphones.values():
                microphone["level"] += _HALF_INCH_LEVEL
        rows = self.job.get("coefficient_uncertainties", ())
        self._coefficient_errors = {
            key: sorted((Unit("Hz").number(row["frequency"]), self.scatter(key, row[key], unit)) for row in rows)
            for key, unit in _COEFFICIENTS.items()
        }

    def _unforeseen_change(self, frequency: float, kelvin: float, pascals: float) -> complex:
        """What the air does to a sensitivity beyond the lumped model, as a factor."""
        per_kilopascal, per_kelvin, turn_per_kilopascal, turn_per_kelvin = (
            interpolated(frequency, [(0.0, 0.0), *errors]) for errors in self._coefficient_errors.values()
        )
        kilopascals, kelvins = pascals / 1e3 - 101.325, kelvin - 296.15
        level = per_kilopascal * kilopascals + per_kelvin * kelvins
        turn = turn_per_kilopascal * kilopascals + turn_per_kelvin * kelvins
        return cmath.rect(10 ** (level / 20), math.radians(turn))

    def _shape(self, name: str, omega: float) -> NDArray[np.float64]:
        """A stretched membrane's displacement under a uniform pressure, without its damping."""
        from scipy.special import j0

        if self.settings.diaphragm == "piston":
            return np.ones(len(RADII))
        own, wavenumber = self._microphones[name], _FIRST_MODE
        if self.settings.diaphragm == "membrane":
            # Far above resonance the displaced volume passes through zero, where a lumped diaphragm has no meaning.
            wavenumber *= min(omega * math.sqrt(own["mass"] * own["compliance"]), 1.5)
        return np.asarray(j0(wavenumber * RADII) - j0(wavenumber))

    def _diaphragm(self, name: str, omega: float, kelvin: float, pascals: float) -> tuple[complex, complex]:
        """The sensitivity, and the volume that a unit pressure displaces."""
        own = self._microphones[name]
        change = own["pressure_coefficient"] * (pascals - 101325) / 1e3 + own["temperature_coefficient"] * (
            kelvin - 296.15
        )
        stiffness = 10 ** (-change / 20) / own["compliance"]
        displaced = 1 / complex(stiffness - omega**2 * own["mass"], omega * own["resistance"])
        return 10 ** (own["level"] / 20) * displaced / own["compliance"], displaced

    def transfer(self, frequency: float) -> complex:
        omega, (kelvin, pascals, humidity) = 2 * math.pi * frequency, self.air()
        gas, coupler = moist_air(kelvin, pascals, humidity), self._couplers[self.mounted["coupler"]]
        radius = coupler["diameter"] / 2
        length = coupler["length"] + self.scatter(f"seating {self.request}", coupler["seating"], "m")
        # A wall cools a layer of this complex depth. Along an edge two layers overlap, by 4/π of its square.
        layer = cmath.sqrt(gas.diffusivity / (1j * omega))
        cooled = math.pi * radius**2 * layer - 2 * math.pi * radius * 4 / math.pi * layer**2
        names = self.mounted["transmitter"], self.mounted["receiver"]
        product, diaphragms, ends, halves = self._unforeseen_change(frequency, kelvin, pascals) ** 2, [], [], []
        for name in names:
            own = self._microphones[name]
            sensitivity, displaced = self._diaphragm(name, omega, kelvin, pascals)
            recess = own["total_volume"] - own["compliance"] * 1.40076 * 101325 - math.pi * radius**2 * own["depth"]
            air = (recess + (gas.gamma - 1) * cooled) / (gas.density * gas.sound_speed**2)
            diaphragms.append(1 / (1j * omega * displaced))
            ends.append(_shunt(1j * omega * air))
            halves.append(_tube(omega, radius, length / 2 + own["depth"], gas))
            product *= sensitivity
        vents = 0j
        if count := int(coupler.get("capillaries", 0)):
            tube = _tube(omega, coupler["capillary_radius"], coupler["capillary_length"], gas)
            vents = count * tube[1, 1] / tube[0, 1]
        volume = math.pi * radius**2 * (length + sum(self._microphones[name]["depth"] for name in names))
        vents += 2 * math.pi * self.disturbance("leak") * volume / (gas.density * gas.sound_speed**2)
        chain = ends[0] @ halves[0] @ _shunt(vents) @ halves[1] @ ends[1]
        impedances = np.array([[chain[0, 0], 1], [1, chain[1, 1]]]) / chain[1, 0]
        between = length + sum(self._microphones[name]["depth"] for name in names)
        shapes = [self._shape(name, omega) for name in names]
        uneven = uneven_field(omega * radius / gas.sound_speed, between / radius, shapes)
        impedances += uneven * gas.density * gas.sound_speed / (math.pi * radius**2)
        # The transmitter pushes with its blocked pressure, and the receiver's pressure is what moves its diaphragm.
        flows = np.linalg.solve(impedances + np.diag(diaphragms), [diaphragms[0], 0])
        return complex(-product * diaphragms[1] * flows[1])

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        microphone = str(at.get("microphone"))
        if microphone not in self._microphones:
            return None
        if name == "total_volume":
            return self._microphones[microphone]["total_volume"], "m^3"
        sensitivity, _ = self._diaphragm(microphone, 2 * math.pi * float(at["frequency"]), 296.15, 101325)
        level, phase = 20 * math.log10(abs(sensitivity)), math.degrees(cmath.phase(sensitivity))
        return {"level": (level, "dB"), "phase": (phase, "deg")}.get(name)
