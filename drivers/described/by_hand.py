"""An instrument without an interface: the operator reads and sets it at prompts."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from drivers.described import roles
from drivers.described.unwired import Unwired
from drivers.monochromator.monochromator import OrderFilter
from instrlab.core.errors import InputError, InstrlabError, InstrumentError, suggestion
from instrlab.core.fields import Unit
from instrlab.core.quantities import convert
from instrlab.core.reading import Reading
from instrlab.core.roles.instrument import ANY_OUTPUT, Identity
from instrlab.core.run import Prompt, Run
from instrlab.core.section import Section, validate
from instrlab.core.station import InstrumentEntry

ROLES = (
    *(roles.Balance, roles.Climate, roles.Thermometer, roles.Barometer, roles.Hygrometer, roles.DewPointMeter),
    *(roles.Voltmeter, roles.Picoammeter, roles.TemperatureController, roles.PressureController),
    *(roles.BiasSource, roles.Stage, roles.Monochromator, roles.Switch),
)
_TYPED_IN = {"kg": "g", "K": "degC", "Pa": "hPa", "": "%", "V": "V", "A": "nA", "m": "mm"}
_AIR = {"temperature": (283.15, 308.15), "pressure": (60e3, 110e3), "humidity": (0.05, 0.95), "dew_point": (263, 303)}
_USUAL = _AIR | {"indication": (-1.0, 100.0), "voltage": (-1100.0, 1100.0), "current": (-0.021, 0.021)}
"""What is taken without a query, where the station does not say what it expects."""
_MAX_TRIES = 10
_NEAR = 0.01
"""A setting that is typed further from the one asked for than this fraction is queried."""
_NEAR_TEMPERATURE = 0.5
_SWITCHING = {
    "output": ("switch its output off", "switch its output on"),
    "shutter": ("block its light", "let its light through"),
    "autorange": ("switch its automatic ranging off", "switch its automatic ranging on"),
}


class _Options(Section):
    role: str = Field(
        default="",
        description="What kind of instrument it is.",
        examples=[role.__name__ for role in ROLES],
        json_schema_extra={"upfront": True},
    )
    model: str = Field(default="", description="Its make and model.", json_schema_extra={"upfront": True})
    unit: str = Field(
        default="", description="The unit in which its readings are typed.", json_schema_extra={"upfront": True}
    )
    units: dict[str, str] = {}
    expected: dict[str, tuple[str, str]] = {}
    filters: tuple[OrderFilter, ...] | None = None


class ByHand(Unwired, roles.RoleFiller):
    """A station's entry becomes the subclass for its `role`."""

    read_by_eye = True
    """So a procedure can spare the operator a reading that only confirms the last."""
    model = "by hand"
    Options = _Options

    def __init__(self, name: str, entry: InstrumentEntry, options: _Options, where: str) -> None:
        super().__init__(Identity(f"{options.model or type(self).__name__.strip('_')} (worked by hand)", entry.serial))
        self._name, self.label = name, f"{name} (by hand)"
        self._run: Run | None = None
        self._derived = False
        self._filters = sorted(options.filters or (), key=lambda each: each.start)
        if isinstance(self, roles.Monochromator) != (options.filters is not None):
            raise InputError(
                f"{where}.options.filters`: a monochromator, and nothing else, lists its order filters here, like"
                ' [{ position = 1, start = "0 nm" }, { position = 2, start = "370 nm" }]. Write [] if it needs none.'
            )
        self._state: dict[str, tuple[Any, float]] = {}
        """What was last asked for, and the answer, so that nobody is asked to set what is set."""
        self._si = {key: unit for key, unit in {**self.reads, **self.sets}.items() if key != "integration"}
        self._units = self._typed_units(options, where)
        self._expected = {} if self.outputs else dict(_USUAL)
        for key, bounds in options.expected.items():
            try:
                if key not in self.reads:
                    raise ValueError(f"unknown key. {suggestion(key, self.reads)}")
                low, high = sorted(Unit(self.reads[key]).number(bound) for bound in bounds)
            except ValueError as error:
                raise InputError(f"{where}.options.expected.{key}`: {error}") from None
            self._expected[key] = low, high
        self.check_entry(entry, where)

    def _typed_units(self, options: _Options, where: str) -> dict[str, str]:
        units = {key: "nm" if key == "wavelength" else _TYPED_IN[unit] for key, unit in self._si.items()}
        stated = dict.fromkeys(units if options.unit else (), options.unit) | options.units
        for key, unit in stated.items():
            field = f"{where}.options.{f'units.{key}' if key in options.units else 'unit'}`"
            if key not in units:
                raise InputError(f"{field}: unknown key. {suggestion(key, units)}")
            try:
                convert(1.0, unit, self._si[key])
            except ValueError:
                raise InputError(
                    f"{field}: `{unit}` is not a unit of {key}. Give each its own under `units`."
                ) from None
        return units | stated

    @classmethod
    def from_station(cls, name: str, entry: InstrumentEntry, source: str) -> Any:
        where = f"{source}: `instruments.{name}"
        options = validate(_Options, entry.options, source, "instruments", name, "options")
        why = "is not a role that can be worked by hand: it needs a driver."
        return _for_role(roles.role_named(options.role, ROLES, where, why))(name, entry, options, where)

    def attend(self, run: Run) -> None:
        self._run = run

    def mark_derived(self) -> None:
        """Its readings go into another value as they are typed, so they cannot be replaced afterwards."""
        self._derived = True

    def initialise(self) -> None:
        self._state.clear()
        if isinstance(self, roles.BiasSource | roles.Monochromator):
            self.switch(self.outputs[0], False)

    def check_reading(self) -> str:
        return "it is worked by hand, during a run"

    def make_safe(self) -> None:
        # A run that was stopped can put no more prompts.
        for name in self.outputs:
            known_off = self._state.get(name, (True,))[0] is False
            if self._run is not None and self.switched_on & {name, ANY_OUTPUT} and not known_off:
                with contextlib.suppress(InstrlabError):
                    self._run.note(f"{self._name} is worked by hand: {_SWITCHING[name][False]} now.")

    def _ask(self, text: str, numbers: Mapping[str, str], **details: Any) -> Mapping[str, float]:
        if self._run is None:
            raise InstrumentError(f"{self.label}: it is worked by hand, at the prompts of a run.")
        details |= {"name": self._name, "derived": self._derived}
        try:
            return self._run.ask(Prompt(text, numbers, "at instrument", details))
        except BaseException:
            self._state.clear()  # the operator may have gone back because a setting was wrong
            raise

    def _typed(self, text: str, expected: Mapping[str, tuple[float, float]], **details: Any) -> tuple[float, ...]:
        """Some numbers in SI units. One outside its bounds is queried, and taken if it is typed again."""
        query, doubted = "", None
        for _ in range(_MAX_TRIES):
            typed = self._ask(f"{query}{text}", {name: self._units[name] for name in expected}, **details)
            values = {name: float(convert(typed[name], self._units[name], self._si[name])) for name in expected}
            impossible = [name for name, value in values.items() if not self._is_possible(name, value)]
            odd = [name for name, (low, high) in expected.items() if not low <= values[name] <= high]
            if not impossible and (not odd or doubted == [values[name] for name in odd]):
                return tuple(values.values())
            doubted = [values[name] for name in odd]
            name = (impossible or odd)[0]
            query = f"{self._shown(name, values[name])} cannot be the {name.replace('_', ' ')}. "
            if not impossible:
                low, high = (self._shown(name, bound) for bound in expected[name])
                query = f"{self._shown(name, values[name])} is not within {low} to {high}. If it is right, repeat it. "
        raise InstrumentError(f"{self.label}: {_MAX_TRIES} entries in a row were in doubt. Check it, and resume.")

    def _is_possible(self, name: str, value: float) -> bool:
        if name == "humidity":
            return 0 <= value <= 1
        positive = self._si[name] in ("K", "Pa") or name in ("range", "largest_range", "wavelength")
        return math.isfinite(value) and (value > 0 or not positive)

    def _shown(self, name: str, value: float) -> str:
        unit = self._units[name]
        return f"{convert(value, self._si[name], unit):.10g} {unit.replace('degC', '°C')}"

    def get(self, *names: str) -> Reading[tuple[float, ...]]:
        if names == ("largest_range",):
            if "largest_range" not in self._state:
                text = f"Type the full scale of the largest range of {self._name}."
                self._state["largest_range"] = None, self._typed(text, {"largest_range": (0.0, 0.021)})[0]
            return Reading((self._state["largest_range"][1],))
        expected = {name: self._expected.get(name, (-math.inf, math.inf)) for name in names}
        if "range" in self._state and not self._state.get("autorange", (False,))[0]:
            full_scale = self._state["range"][1]
            expected = {
                name: (max(low, -1.2 * full_scale), min(high, 1.2 * full_scale))
                for name, (low, high) in expected.items()
            }
        return Reading(self._typed(f"Read {self._name}.", expected))

    def put(self, name: str, value: float, *, at_least: bool) -> float:
        if name == "integration":
            return value  # a person reads a display that has settled, whatever its rate
        if name not in self._state or self._state[name][0] != value:
            wanted, words = self._shown(name, value), name.replace("_", " ")
            if at_least:
                text = f"Set {self._name} to its smallest range that holds {wanted}, and type that range's full scale."
                bounds = value * (1 - 1e-9), 100 * value or math.inf
            else:
                how = ", coming from below" if name == "wavelength" else ""
                text = f"Set the {words} of {self._name} to {wanted}{how}, and type what it is set to."
                near = _NEAR_TEMPERATURE if self._si[name] == "K" else _NEAR * abs(value)
                bounds = value - near, value + near
            self._state[name] = value, self._typed(text, {name: bounds}, set={name: value})[0]
        return self._state[name][1]

    def switch(self, name: str, on: bool) -> None:
        if self._state.get(name, (None,))[0] != on:
            self._state.pop(name, None)
            self.do(_SWITCHING[name][on], switch={name: on})
            self._state[name] = on, 0.0
            if name == "autorange":
                self._state.pop("range", None)

    def do(self, what: str, **details: Any) -> None:
        self._ask(f"At {self._name}, {what}.", {}, **details)


class _Monochromator(ByHand, roles.Monochromator):
    def check_wavelength(self, wavelength: float, centre: float | None = None) -> None:
        super().check_wavelength(wavelength, centre)
        self._filter_for(centre or wavelength)

    def _filter_for(self, wavelength: float) -> int | None:
        begun = [each.position for each in self._filters if each.start <= wavelength * (1 + 1e-9)]
        if self._filters and not begun:
            raise InstrumentError(
                f"{self.label}: none of its `options.filters` serves {wavelength * 1e9:g} nm. Add one."
            )
        return begun[-1] if begun else None

    def set_wavelength(self, wavelength: float, centre: float | None = None) -> float:
        position = self._filter_for(centre or wavelength)
        if position and self._state.get("filter", (None,))[0] != position:
            self.do(f"put order filter {position} in the beam", switch={"filter": position})
            self._state["filter"] = position, 0.0
        return super().set_wavelength(wavelength, centre)


def _for_role(role: type[roles.RoleFiller]) -> Any:
    if role is roles.Monochromator:
        return _Monochromator
    return type(role.__name__, (ByHand, role), {})
