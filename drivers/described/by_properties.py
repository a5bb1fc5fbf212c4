"""A PyMeasure instrument in a shipped role, through the properties that the station names.

A station may come inside somebody else's run, so it can name no method and nothing private. It can only read and set
the properties of the instrument and of its channels, with plain values.
"""

import inspect
import math
import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from drivers.described import roles
from drivers.described.meter import OVERLOAD
from drivers.pymeasure_instrument import PyMeasureInstrument
from instrlab.core.errors import InputError, InstrlabError, InstrumentError, LinkError, suggestion
from instrlab.core.fields import Seconds, Unit
from instrlab.core.quantities import convert
from instrlab.core.reading import Flag, Reading
from instrlab.core.roles.instrument import ANY_OUTPUT, Identity
from instrlab.core.section import Section, validate
from instrlab.core.station import InstrumentEntry

ROLES = (
    *(roles.Voltmeter, roles.Picoammeter, roles.LockIn, roles.SineSource, roles.BiasSource, roles.Stage),
    *(roles.TemperatureController, roles.PressureController, roles.Balance),
    *(roles.Climate, roles.Thermometer, roles.Barometer, roles.Hygrometer, roles.DewPointMeter),
)
_NAME = r"[A-Za-z]\w*(\.[A-Za-z]\w*){0,2}"
_WORD = r"[\w +./-]{0,60}"
"""Text without the characters that could add a second command to the one that it goes into."""
_OPTIONAL = ("range", "integration", "autorange", "largest_range")
_ROUNDING = 1e-5
"""Most classes send six digits."""
_POLL_INTERVAL = 0.2

Plain = StrictBool | StrictInt | float | Annotated[str, Field(pattern=f"^{_WORD}$")]


class Mapped(Section):
    """One value of a role: a property with its unit, or a value that the instrument always has."""

    name: str = Field("", pattern=f"^({_NAME})?$")
    unit: str | None = None
    fixed: str | float | None = None
    step: str | float = 0.0
    overload_above: str | float | None = None
    on: Plain = True
    off: Plain = False


def _as_table(given: Any) -> Any:
    return {"name": given} if isinstance(given, str) else given


class RoleOptions(PyMeasureInstrument.Options):
    role: str
    properties: dict[str, Annotated[Mapped, BeforeValidator(_as_table)]] = {}
    setup: dict[str, Plain] = {}
    overload_when: dict[str, Plain] = {}
    unlocked_when: dict[str, Plain] = {}
    unstable_when: dict[str, Plain] = {}
    arrives_within: Seconds = Field(60.0, ge=0, le=3600)


class ByProperties(roles.RoleFiller):
    """A station's entry becomes the subclass for its `role`. The procedure never gets PyMeasure's own object."""

    accepted_by_station = False
    needs_setup = True
    """Nothing is known of what its properties mean until `initialise` has run."""
    _conditions: ClassVar = {"overload": Flag.OVERLOAD, "unlocked": Flag.UNLOCKED, "unstable": Flag.UNSTABLE}

    def __init__(self, name: str, instrument: PyMeasureInstrument, options: RoleOptions, where: str) -> None:
        self._name, self._instrument, self._options, self._where = name, instrument, options, where
        self.model, self.label = instrument.model, f"{name} ({instrument.model})"
        self.switched_on = set()
        self.record_output = lambda name: None
        self._applied: dict[str, Any] = {}
        """What each property that was set read back as."""
        self._check_mapping()
        self._check_names(instrument.stock_class)

    def _check_mapping(self) -> None:
        numbers, mapped = {**self.reads, **self.sets}, self._options.properties
        known = [*numbers, *self.outputs, *(["autorange"] if isinstance(self, roles.Picoammeter) else [])]
        for key in (*mapped, *known):
            try:
                if key not in known:
                    raise ValueError(f"a {type(self).__name__} has no such value. {suggestion(key, known)}")
                if key in mapped:
                    self._check_mapped(key, mapped[key], numbers.get(key))
                elif key not in _OPTIONAL:
                    raise ValueError(f"is missing. Name the property of {self.model} that holds it.")
            except ValueError as error:
                raise InputError(f"{self._where}.options.properties.{key}`: {error}") from None
        for name in self._options.setup.keys() & {each.name for each in mapped.values()}:
            raise InputError(
                f"{self._where}.options.setup.{name}`: the procedure sets that, within the station's limits. Remove it."
            )

    def _check_mapped(self, key: str, mapped: Mapped, unit: str | None) -> None:
        if mapped.fixed is not None and key not in (*_OPTIONAL, "time_constant", "slope"):
            raise ValueError("cannot be `fixed`. Name its property.")
        if bool(mapped.name) == (mapped.fixed is not None):
            raise ValueError("give either the property's `name` or a `fixed` value.")
        if unit is None:
            return
        if mapped.name and mapped.unit is None and (unit or key == "humidity"):
            raise ValueError(f'state its unit, like {{ name = "{mapped.name}", unit = "{unit or "%"}" }}.')
        if mapped.name:
            convert(1.0, mapped.unit or "", unit)
        for quantity in (mapped.fixed, mapped.step or None, mapped.overload_above):
            if quantity is not None:
                Unit(unit).number(quantity)

    def _check_names(self, holder: Any) -> None:
        """With the class, before it is constructed; and with the instrument, which has its channels too."""
        options = self._options
        names = [each.name for each in options.properties.values() if each.name]
        for name in (*names, *options.setup, *options.overload_when, *options.unlocked_when, *options.unstable_when):
            if not re.fullmatch(_NAME, name):
                raise InputError(f"{self._where}.options`: `{name}` is not the name of a public property.")
            if not isinstance(holder, type) or "." not in name:
                self._locate(holder, name)

    def _locate(self, holder: Any, path: str) -> tuple[Any, str]:
        """The instrument or channel that has a property, and the property's name. Nothing is called on the way."""
        *channels, name = path.split(".")
        for channel in channels:
            holder = inspect.getattr_static(holder, channel, None)
            bases = type(holder).__mro__
            if not any(base.__module__.startswith("pymeasure.instruments.") for base in bases):
                raise InputError(f"{self._where}.options`: {self.model} has no channel `{channel}`.")
        kind = holder if isinstance(holder, type) and not channels else type(holder)
        known = [each for each in dir(kind) if isinstance(inspect.getattr_static(kind, each, None), property)]
        if name not in known:
            raise InputError(
                f"{self._where}.options`: `{path}` is not a property of {self.model}, and a station can call no method."
                f" {suggestion(name, [each for each in known if each[0] != '_'])}"
            )
        return holder, name

    def _property(self, path: str, *value: Any) -> Any:
        """Read a property, or set it to a value."""
        holder, name = self._locate(self._instrument.stock, path)
        try:
            return setattr(holder, name, *value) if value else getattr(holder, name)
        except InstrlabError:
            raise
        except Exception as error:  # PyMeasure has no base class for its errors
            if value:
                refusal = f"{self.label}: `{path}` cannot be set to {value[0]!r}: {error}. Change the job or station."
                raise InstrumentError(refusal) from None
            raise self._fault(f"`{path}` cannot be read: {error}") from None

    def _fault(self, cause: str) -> LinkError:
        return LinkError(f"{self.label}: {cause.rstrip('.')}.", self._name)

    def _mapped(self, key: str) -> Mapped:
        if key not in self._options.properties:
            raise InstrumentError(
                f"{self.label}: the procedure needs its {key.replace('_', ' ')}. Name the property as"
                f" `options.properties.{key}` in the station, or give its `fixed` value there."
            )
        return self._options.properties[key]

    def _number(self, mapped: Mapped) -> float:
        reply = self._property(mapped.name)
        if isinstance(reply, bool) or not isinstance(reply, int | float):
            raise self._fault(f"`{mapped.name}` gave {str(reply)[:80]!r}, which is not one number. Check its `setup`")
        return float(reply)

    def get(self, *names: str) -> Reading[tuple[float, ...]]:
        values, faults = [], {}
        for key in names:
            mapped, unit = self._mapped(key), self.reads[key]
            if mapped.fixed is not None:
                values.append(Unit(unit).number(mapped.fixed))
                continue
            number = self._number(mapped)
            values.append(float(convert(number, mapped.unit or "", unit)))
            largest = math.inf if mapped.overload_above is None else Unit(unit).number(mapped.overload_above)
            if math.isnan(number):
                faults[Flag.INVALID] = f"`{mapped.name}` is not a number"
            elif abs(number) >= OVERLOAD or abs(values[-1]) > largest:
                faults[Flag.OVERLOAD] = f"overload (`{mapped.name}` is {number:g})"
        for word, flag in self._conditions.items() if names != ("largest_range",) else ():
            for path, value in getattr(self._options, f"{word}_when").items():
                if self._property(path) == value:
                    faults[flag] = f"{word} (`{path}` is {value})"
        complaint = f"{self.label}: {' and '.join(faults.values())}" if faults else ""
        return Reading(tuple(values), Flag(sum(faults)), complaint)

    def one(self, name: str) -> Reading[float]:
        reading = super().one(name)
        for _ in range(math.ceil(self._options.arrives_within / _POLL_INTERVAL) if name == "indication" else 0):
            if reading.flags != Flag.UNSTABLE:
                break
            self._wait(_POLL_INTERVAL)
            reading = super().one(name)
        return reading

    def do(self, what: str, **details: Any) -> None:
        raise InstrumentError(f"{self.label}: no property can {what}. For this procedure it needs a driver.")

    def put(self, name: str, value: float, *, at_least: bool) -> float:
        mapped, unit = self._mapped(name), self.sets[name]
        step = Unit(unit, difference=True).number(mapped.step) if mapped.step else 0.0
        slack = max(step, _ROUNDING * abs(value))

        def agrees(actual: float) -> bool:
            return actual >= value * (1 - _ROUNDING) if at_least else abs(actual - value) <= slack

        if mapped.fixed is not None:
            actual = Unit(unit).number(mapped.fixed)
        else:
            self._applied.pop(mapped.name, None)
            sent = float(f"{convert(value, unit, mapped.unit or ''):.14g}")
            self._property(mapped.name, int(sent) if sent.is_integer() else sent)
            moves = name == "position"
            for _ in range(1 + (math.ceil(self._options.arrives_within / _POLL_INTERVAL) if moves else 0)):
                number = self._number(mapped)
                actual = float(convert(number, mapped.unit or "", unit))
                if agrees(actual) or not moves:
                    break
                self._wait(_POLL_INTERVAL)
            if not moves:
                self._applied[mapped.name] = number
        if not agrees(actual):
            # Many classes clip a value to their range without a word.
            raise InstrumentError(
                f"{self.label}: {name} was to be {f'{value:.12g} {unit}'.strip()}, and is {actual:.12g}. Change the"
                f" job; or, if the instrument only rounds, state `options.properties.{name}.step`."
            )
        return actual

    def switch(self, name: str, on: bool) -> None:
        if name == "autorange" and not on and name not in self._options.properties:
            return  # setting a range ends automatic ranging
        mapped = self._mapped(name)
        if name == "autorange" and "range" in self._options.properties:
            self._applied.pop(self._options.properties["range"].name, None)
        self._assign(mapped.name, mapped.on if on else mapped.off)

    def _assign(self, path: str, value: Any) -> None:
        self._applied.pop(path, None)
        self._property(path, value)
        if _is_write_only(*self._locate(self._instrument.stock, path)):
            return
        actual = self._property(path)
        if isinstance(actual, int | float) and isinstance(value, int | float):
            agrees = math.isclose(actual, value, rel_tol=_ROUNDING)
        else:
            agrees = str(actual).strip('" ').lower() == str(value).lower()
        if not agrees:
            raise self._fault(f"`{path}` was set to {value!r} and reads back as {actual!r}. Check the station")
        self._applied[path] = actual

    def connect(self, address: str, visa: str, wait: Callable[[float], None]) -> Identity:
        self._wait, self.label = wait, f"{self._name} ({self.model} at {address})"
        self._applied.clear()
        identity = self._instrument.connect(address, visa, wait)
        self._check_names(self._instrument.stock)
        return identity

    def identify(self) -> Identity:
        return self._instrument.identify()

    def initialise(self) -> None:
        if isinstance(self, roles.BiasSource | roles.SineSource):
            self.switch(self.outputs[0], False)
        for path, value in self._options.setup.items():
            self._assign(path, value)

    def check_reading(self) -> Reading[Any] | str:
        if self.outputs or not self.reads:
            # Setting it up could move or switch something.
            mapped = [self._mapped(key) for key in (*self.reads, *self.sets)]
            return ", ".join(f"{each.name} = {self._number(each):.12g} {each.unit}" for each in mapped)
        self.initialise()
        if isinstance(self, roles.Climate):
            return self.measure_air()
        return self.one(next(iter(self.reads)))

    def snapshot(self) -> dict[str, Any]:
        return {path: value if isinstance(value, int | float) else str(value) for path, value in self._applied.items()}

    def verify(self) -> None:
        for path, expected in self._applied.items():
            if (actual := self._property(path)) != expected:
                raise self._fault(
                    f"`{path}` changed from {expected} to {actual}. Check its power, and that nobody else is using it"
                )

    def traffic(self) -> list[str]:
        return self._instrument.traffic()

    def make_safe(self) -> None:
        for name in self.outputs:
            if self.switched_on & {name, ANY_OUTPUT}:
                self.switch(name, False)

    def restore_panel(self) -> None:
        """`close` gives the panel back."""

    def close(self) -> None:
        self._instrument.close()


def _is_write_only(holder: Any, name: str) -> bool:
    """PyMeasure's `setting` makes a property whose reader has no command."""
    reader = inspect.getattr_static(type(holder), name).fget
    command = inspect.signature(reader).parameters.get("get_command") if reader else None
    return reader is None or (command is not None and command.default is None)


def in_role(kind: type[PyMeasureInstrument], name: str, entry: InstrumentEntry, source: str) -> Any:
    """The driver for a station's entry that names a PyMeasure class and a `role`."""
    where = f"{source}: `instruments.{name}"
    options = validate(RoleOptions, entry.options, source, "instruments", name, "options")
    role = roles.role_named(options.role, ROLES, where, "is not a role that properties can fill: it needs a driver.")
    for key, value in options.arguments.items():
        # A VISA library is a file of code.
        if key in ("visa_library", "adapter") or not isinstance(value, str | int | float):
            raise InputError(f"{where}.options.arguments.{key}`: give only plain values, and no library or adapter.")
    plain = {"arguments": options.arguments, "identify": options.identify}
    instrument = kind.from_station(name, entry.model_copy(update={"options": plain, "limits": {}}), source)
    driver = type(role.__name__, (ByProperties, role), {})(name, instrument, options, where)
    driver.check_entry(entry, where)
    return driver
