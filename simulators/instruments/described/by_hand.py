"""Instruments without an interface, and an operator who reads and sets them without a slip."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from instrlab.core.errors import InputError, InstrumentError
from instrlab.core.quantities import convert
from instrlab.core.run import Prompt
from simulators.blemishes import BALANCE, BALANCE_FILTER_TIME
from simulators.instruments.described.air import UNITS, indication
from simulators.instruments.instrument import SimulatedInstrument
from simulators.instruments.monochromators import SimulatedMonochromator
from simulators.world import World

_SI_UNITS = UNITS | {"indication": "kg", "voltage": "V", "current": "A", "measured_pressure": "Pa", "setpoint": "K"}
_SI_UNITS |= {"source_voltage": "V", "position": "m", "wavelength": "m", "largest_range": "A"}
_READING_TIME = 3.0
"""Seconds that the operator takes over a prompt."""


class ByHand(SimulatedInstrument):
    """A station's entry becomes the subclass for its `role`, which has what an apparatus looks for in that role."""

    range_unit: ClassVar[str] = ""

    def __new__(cls, name: str, world: World) -> Any:
        options = {key.lower(): value for key, value in world.station.instruments[name].options.items()}
        role = "".join(filter(str.isalpha, str(options.get("role")))).lower()
        if role not in _ROLES:
            raise InputError(f"`instruments.{name}.options.role`: no person can fill `{options.get('role')}`.")
        return super().__new__(_ROLES[role])

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self.set_to: dict[str, Any] = {}

    def shown(self, name: str) -> float:
        """What the display shows, in SI units."""
        return indication(self, name)

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        settings = prompt.details.get("set", {})
        self.set_to |= settings | prompt.details.get("switch", {})
        self.world.advance(_READING_TIME)
        if "range" in settings:
            wanted = settings["range"]
            settings = {"range": 10.0 ** math.ceil(math.log10(wanted) - 1e-9) if wanted else 1.0}
        typed = {}
        for name, unit in prompt.numbers.items():
            value = settings[name] if name in settings else self.shown(name)
            if not math.isfinite(value):
                raise InstrumentError(f"The simulated {self.name} is off its scale. Check the job.")
            typed[name] = float(f"{convert(value, _SI_UNITS.get(name, self.range_unit), unit):.12g}")
        return typed


class _Air(ByHand):
    needs = ("air",)
    whole_air = True


class _Thermometer(ByHand):
    def check_wiring(self, source: str) -> None:
        if not hasattr(self.apparatus, "temperature") and not hasattr(self.apparatus, "air"):
            raise InputError(f"{source}: the simulated apparatus has no temperature for `{self.name}`. Remove it.")


class _Balance(ByHand):
    needs = ("pan_load",)
    data_sheet = BALANCE
    _zero = 0.0

    def shown(self, name: str) -> float:
        for _ in range(600):
            if hasattr(self.apparatus, "pan_stable") and not self.apparatus.pan_stable(self.name):
                self.world.advance(1.0)
        gross = self.world.indicated(self.name, self.apparatus.pan_load(self.name), "kg")
        noise = self.apparatus.pan_noise(self.name) if hasattr(self.apparatus, "pan_noise") else 0.0
        return self.blemishes.reading(gross, noise, seconds=BALANCE_FILTER_TIME, spikes=False) - self._zero

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.details.get("zero"):
            self._zero += self.shown("indication")
        return super().operate(prompt)


class _Voltmeter(ByHand):
    needs = ("voltage",)
    range_unit = "V"

    def shown(self, name: str) -> float:
        return self.world.indicated(self.name, self.apparatus.voltage(self.name), "V")


class _Picoammeter(ByHand):
    needs = ("current",)
    range_unit = "A"

    def shown(self, name: str) -> float:
        if name == "largest_range":
            return 0.02
        noise = self.apparatus.current_noise(self.name) if hasattr(self.apparatus, "current_noise") else 0.0
        # The noise is per √Hz, and an eye averages over about half a second.
        current = self.apparatus.current(self.name) + noise * self.noise.standard_normal()
        return self.world.indicated(self.name, current, "A")


class _TemperatureController(ByHand):
    needs = ("temperature",)

    def target(self) -> float | None:
        if not self.set_to.get("output"):
            return None
        kelvin = float(self.set_to["setpoint"])
        return kelvin + self.world.correction(self.name, "offset", "K", at=kelvin)


class _PressureController(ByHand):
    pressure = 101_325.0

    def evolve(self, seconds: float) -> None:
        if self.set_to.get("output"):
            wanted = self.set_to["pressure"]
            gain = self.world.correction(self.name, "gain", at=wanted, at_unit="Pa")
            self.pressure = wanted * (1 + gain) + self.world.correction(self.name, "offset", "Pa", at=wanted)

    def shown(self, name: str) -> float:
        return self.world.indicated(self.name, self.pressure, "Pa")


class _BiasSource(ByHand):
    @property
    def bias(self) -> float:
        return float(self.set_to["source_voltage"]) if self.set_to.get("output") else 0.0


class _Stage(ByHand):
    @property
    def position(self) -> float:
        return float(self.set_to.get("position", 0.0))


class _Monochromator(ByHand, SimulatedMonochromator):
    @property
    def is_open(self) -> bool:
        return bool(self.set_to.get("shutter"))

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        self.filter = prompt.details.get("switch", {}).get("filter", self.filter)
        self.indicated = prompt.details.get("set", {}).get("wavelength", self.indicated * 1e-9) * 1e9
        return super().operate(prompt)


class _Switch(ByHand):
    def reset(self) -> None:
        self.closed: set[int] = set()

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        self.closed = set(prompt.details["channels"])
        return super().operate(prompt)


_ROLES: dict[str, type[ByHand]] = {
    **dict.fromkeys(("climate", "barometer", "hygrometer", "dewpointmeter"), _Air),
    "thermometer": _Thermometer,
    "balance": _Balance,
    "voltmeter": _Voltmeter,
    "picoammeter": _Picoammeter,
    "temperaturecontroller": _TemperatureController,
    "pressurecontroller": _PressureController,
    "biassource": _BiasSource,
    "stage": _Stage,
    "monochromator": _Monochromator,
    "switch": _Switch,
}
