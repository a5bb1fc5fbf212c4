"""The whole thermometer, wired to its six instruments."""

import itertools
import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Ratio, Seconds, Unit
from instrlab.core.report import Where
from simulators.apparatus.gas_thermometer.argon import RANGE, Argon
from simulators.apparatus.gas_thermometer.cavity import Cavity, Modes, folded_keys
from simulators.apparatus.gas_thermometer.conduction import conduction_modes
from simulators.apparatus.gas_thermometer.cylinder import Cylinder
from simulators.apparatus.gas_thermometer.helium import HELIUM_RANGE, Helium
from simulators.apparatus.gas_thermometer.platinum import Capsule
from simulators.apparatus.gas_thermometer.resonator import Resonator
from simulators.apparatus.ringing import Ringing
from simulators.apparatus.thermostat import Thermostat, room_on_a_cavity
from simulators.instruments.demodulator import Tone
from simulators.world import World

_KELVIN = Unit("K")
_HYDROGEN = {"argon": 0.68, "helium": 0.23}
"""(1/u²) du²/dx (Moldover et al., Metrologia 51 (2014) R1, Table 2)."""
_WITHOUT_A_JOB = {
    "gas": "argon",
    "molar_mass": {"value": "39.9478 g/mol", "u": "0 g/mol"},
    "acoustic_modes": [{"name": f"(0,{n})"} for n in range(2, 6)],
    "microwave_modes": [{"name": name} for name in ("TM11", "TE11", "TM12")],
}
_CYLINDER_WITHOUT_A_JOB = {
    "acoustic_modes": [{"name": f"({n},0,0)"} for n in range(2, 5)],
    "microwave_modes": [{"name": f"TM01{n}"} for n in range(4)],
}


class GasThermometer(Thermostat):
    """The station's standards are `resonator`, `thermometer` and `resistor`, and its modes are those of the job."""

    disturbances: ClassVar = {"leak": (1e-6, 1e-5, 1e-4)}
    """Hydrogen gets in, as from a steel wall: so much of the gas in an hour at 100 kPa. Air would hardly move u²."""

    class Settings(Thermostat.Settings):
        relaxation: Seconds = Field(300.0, gt=0)
        wander: Annotated[float, Unit("K", difference=True)] = 2e-4
        """How far the shell's temperature swings about the set point, once an hour."""
        gas_lags: bool = False
        """Whether the gas lags behind that swing, as a real one does. On the rough bench it always does."""
        scale_error: Ratio = 1.45e-4
        """The slope of T − T90 against T90. Illustrative: it gives 4.3 mK at the gallium point."""
        eccentricities: tuple[float, float] = (1e-3, 5e-4)
        accommodation: Ratio = Field(0.85, gt=0, le=1.5)
        shell_q: Ratio = Field(50.0, gt=0)
        joint_losses: Ratio = Field(2e-7, ge=0)
        mode_scatter: Ratio = Field(3e-8, ge=0)
        """The rms of shifts that no model accounts for, as a fraction of each acoustic mode's frequency."""
        response: Ratio = Field(8e-3, ge=0)
        """The microphone's voltage at a peak for each volt of drive, at 100 kPa."""
        noise: Annotated[float, Unit("V")] = Field(5e-7, ge=0)
        current: Annotated[float, Unit("A")] = 1e-3

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        standards = {name: folded_keys(table) for name, table in world.station.standards.items()}
        modes = _CYLINDER_WITHOUT_A_JOB if "length" in standards.get("resonator", ()) else {}
        job = {**_WITHOUT_A_JOB, **modes, **world.parameters}
        self._per_hydrogen = _HYDROGEN[job["gas"]]
        self._isotherms: Any = {isotherm["name"]: isotherm for isotherm in world.parameters.get("isotherms", ())}
        self._t90s = {name: _KELVIN.number(isotherm["temperature"]) for name, isotherm in self._isotherms.items()}
        low, high = HELIUM_RANGE if job["gas"] != "argon" else RANGE
        if not all(low <= t90 <= high for t90 in self._t90s.values()):
            raise InputError(f"The simulated gas thermometer holds {job['gas']} from {low:g} K to {high:g} K only.")
        self._source, self._regulator = (
            self._only("reference", "sine source"),
            self._only("pressure", "pressure controller"),
        )
        try:
            self._build(job, standards)
        except (KeyError, ValueError) as error:
            raise InputError(
                f"The simulated gas thermometer cannot be built ({error}). It needs the standards `resonator`,"
                " `thermometer` and `resistor`, with every key that the demo's station gives them."
            ) from None
        chance = world.chance("gas thermometer")
        self._phase = chance.uniform(0, 2 * math.pi)
        count = len(job["acoustic_modes"])
        self._gains = settings.response * chance.uniform(0.8, 1.2, count) * np.exp(2j * math.pi * chance.random(count))
        count = 3 * len(job["microwave_modes"])
        heights = 0.03 * chance.uniform(0.6, 1.0, count) * chance.choice([-1, 1], count)
        self._peaks = self.resonator.couplings(heights.tolist())
        self._ringing = Ringing(len(self._gains))
        self._pressure, self._warmth = float(self._regulator.pressure), 0.0
        self._lags, sizes = settings.gas_lags or world.rough, self.resonator.dimensions(293.15)
        aspect = sizes["length"][0] / sizes["radius"][0] if "length" in sizes else 0.0
        self._conduction_modes = conduction_modes(aspect) if self._lags else [(1.0, math.pi**2)]
        self._warmths = [0.0] * len(self._conduction_modes)
        self._hydrogen, self._rate = 0.0, 0.0
        """Its mole fraction from a leak, and the relative rate at which the acoustic modes move, in 1/s."""
        self._heard: tuple[tuple[float, ...], list[tuple[complex, complex]]] = (), []
        self._solved = (0.0, 0.0, np.empty(0, dtype=complex))

    def _only(self, attribute: str, kind: str) -> Any:
        found = [instrument for instrument in self.world.instruments.values() if hasattr(instrument, attribute)]
        if len(found) != 1:
            raise InputError(f"The simulated gas thermometer needs exactly one {kind} in its station.")
        return found[0]

    def _build(self, job: dict[str, Any], standards: dict[str, dict[str, Any]]) -> None:
        draw = self.world.draw
        impurities = {item["species"]: draw(item["species"], item["fraction"]) for item in job.get("impurities", ())}
        molar_mass = draw("molar mass", job["molar_mass"], "kg/mol")
        kind = Helium if job["gas"] != "argon" else Argon
        self.gas, self._pure_gas = kind(self.world, molar_mass, impurities), kind(self.world, molar_mass, {})
        self._conduction = {name: self.gas.state(t90, 1e3)[0].conductivity for name, t90 in self._t90s.items()}
        shape = Cylinder if "length" in standards["resonator"] else Resonator
        self.resonator: Cavity = shape(self.world, standards["resonator"], self.settings, job)
        self._capsule = Capsule(self.world, standards["thermometer"])
        self._resistor = draw("resistor", standards["resistor"]["resistance"], "ohm")
        self.gradients, self._conductivities, self._anchor = {}, {}, (273.16, 0.0)
        for name, isotherm in self._isotherms.items():
            self.gradients[name] = draw(f"{name} gradient", isotherm["gradient"], "K", difference=True)
            if isotherm["wall_conductivity"]:
                self._conductivities[name] = draw(f"{name} wall", isotherm["wall_conductivity"], "S/m")
            if isotherm["known_difference"]:
                self._anchor = self._t90s[name], draw(name, isotherm["known_difference"], "K", difference=True)

    def thermodynamic(self, t90: float) -> float:
        """T at a T90."""
        return float(t90 + self._anchor[1] + self.settings.scale_error * (t90 - self._anchor[0]))

    def _swing(self, time: float) -> float:
        """The shell's temperature less the block's."""
        wander = self.settings.wander * math.sin(self._phase + 2 * math.pi * time / 3600)
        return float(wander + room_on_a_cavity(self.world, time))

    def _shell(self) -> float:
        return float(self.block + self._swing(self.world.now))

    def _nearest_isotherm(self) -> str:
        return min(self._t90s, key=lambda name: abs(self._t90s[name] - self.block), default="")

    def _gas_temperature(self) -> float:
        return self.thermodynamic(self._shell() + self.gradients.get(self._nearest_isotherm(), 0.0) + self._warmth)

    def evolve(self, seconds: float) -> None:
        modes, gains, frequency, drive = self._drive()
        self._ringing.evolve(modes, gains, frequency, drive, seconds, modes * self._rate if drive else 0.0)
        earlier, pressure, now = self.block, float(self._regulator.pressure), self.world.now
        super().evolve(seconds)
        # Compression warms the gas, and it lags behind the shell. The thermometer in the shell sees neither.
        rise = 0.4 * self.block * math.log(max(pressure, 1.0) / max(self._pressure, 1.0)) - (self.block - earlier)
        diffusivity = self._conduction.get(self._nearest_isotherm(), 0.0164) * self.block / (2.5 * max(pressure, 1.0))
        per_square = diffusivity / self.resonator.radius(self.block, pressure) ** 2
        swings = [0.0, 0.0]
        if self._lags:
            pieces = min(math.ceil(seconds / 10), 100)
            swings = [self._swing(now + seconds * n / pieces) for n in range(pieces + 1)]
        rises = [rise / (len(swings) - 1) - (stop - start) for start, stop in itertools.pairwise(swings)]
        self._warmth = warming = 0.0
        for index, (weight, decay) in enumerate(self._conduction_modes):
            x = decay * per_square * seconds / len(rises)
            for each in rises:
                self._warmths[index] = self._warmths[index] * math.exp(-x) - each * math.expm1(-x) / x
            self._warmth += weight * self._warmths[index]
            warming -= weight * self._warmths[index] * decay * per_square
        inflow = self.disturbance("leak") / 3600 * 1e5 / max(pressure, 1.0)
        self._hydrogen = self._hydrogen * min(self._pressure / max(pressure, 1.0), 1.0) + inflow * seconds
        self._rate = (self._per_hydrogen * inflow + (warming / self.block if self._lags else 0.0)) / 2
        self._pressure = pressure

    def _drive(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128], float, float]:
        """The arguments of `Ringing`. The modes are solved again only while driven, and when the state has moved."""
        temperature, drive = self._gas_temperature(), self._source.amplitude
        at, pressure, modes = self._solved
        if not at or (drive and (abs(temperature - at) > 5e-5 or abs(self._pressure - pressure) > 0.5)):
            fluid, _ = self.gas.state(temperature, self._pressure)
            modes = self.resonator.acoustic_modes(fluid, self.gas.molar_mass, self._shell(), self._pressure)
            self._solved = at, _, _ = temperature, self._pressure, modes
        scale = math.sqrt(temperature / at * (1 + self._per_hydrogen * self._hydrogen))
        scaled = np.asarray(modes * scale, dtype=np.complex128)
        return scaled, self._gains * (self._pressure / 1e5), self._source.frequency, drive

    def tone(self, name: str) -> Tone:
        # The lock-in asks several times at each moment.
        moment = self.world.now, self._source.frequency, self._source.amplitude
        if self._heard[0] != moment:
            modes, gains, frequency, drive = self._drive()
            terms = self._ringing.terms(modes, gains, frequency, drive, modes * self._rate)
            self._heard = moment, [*terms, (1e-8j * drive * frequency, 0j)]
        return Tone(self._source.reference, self._heard[1], self.settings.noise)

    def conductivity(self, isotherm: str, t90: float) -> float:
        """The wall's, as the isotherm states it, or else that of copper with a residual resistance."""
        return float(self._conductivities.get(isotherm, 5.8e7 / max(1 + 3.9e-3 * (t90 - 293.15), 0.05)))

    def scattering(self, name: str, parameter: str, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        conductivity = self.conductivity(self._nearest_isotherm(), self.block)
        _, index = self.gas.state(self._gas_temperature(), self._pressure)
        modes = self.resonator.microwave_modes(index, conductivity, self._shell(), self._pressure)
        return self.trace(modes, parameter, frequencies)

    def trace(self, modes: Modes, parameter: str, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """What the analyser sees of the microwave modes."""
        f = frequencies[:, None]
        lines = 2j * f * modes.imag / (modes**2 - f**2)
        inside = 2 * lines @ np.abs(self._peaks) - 1 if parameter[1] == parameter[2] else lines @ self._peaks + 2e-4
        return np.asarray(inside * np.exp(-2j * math.pi * frequencies * 1e-9))

    def voltage(self, name: str) -> float:
        return float(self.settings.current * self._capsule.resistance(self._shell()))

    def second_voltage(self, name: str) -> float:
        return float(self.settings.current * self._resistor)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        t90 = self._t90s.get(str(at.get("isotherm")))
        if t90 is None:
            return None
        temperature = self.thermodynamic(t90)
        pure, _ = self._pure_gas.state(temperature, 1e3 * float(at.get("pressure", 1e-9)))
        return {
            "A0": (pure.sound_speed**2, "m^2/s^2"),
            "speed_of_sound_squared": (pure.sound_speed**2, "m^2/s^2"),
            "T": (temperature, "K"),
            "T_minus_T90": (temperature - t90, "K"),
            **self.resonator.dimensions(t90),
            "accommodation": (self.resonator.accommodation, ""),
        }.get(name)
