"""The base of every driver."""

import contextlib
import inspect
import math
import re
import time
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from pymeasure.instruments import Instrument

from drivers.identity import StatedIdentity
from drivers.link import FATAL, Link
from drivers.origin import Origin, is_shipped, may_set, only_asks, origin_of_command
from drivers.port import Port
from drivers.settings import Number, Setting
from instrlab.core.correction_tables import read_correction
from instrlab.core.errors import InputError, InstrumentError, suggestion
from instrlab.core.fields import Unit
from instrlab.core.reading import Flag, Reading, T
from instrlab.core.roles.instrument import ANY_OUTPUT, Identity
from instrlab.core.section import Section, validate
from instrlab.core.station import InstrumentEntry

_READINGS = ("weigh", "measure_air", "measure_temperature", "measure_pressure", "measure")
# PyMeasure 0.16 warns without this argument, and later versions with it.
_WITHOUT_SCPI = {"includeSCPI": False} if "includeSCPI" in inspect.signature(Instrument.__init__).parameters else {}


class Driver(Instrument):  # type: ignore[misc]
    """A pymeasure instrument on a `Link`. List it before pymeasure's own class for the model, where one exists.

    A subclass declares `model`, `identity_pattern` and its settings, defines `initialise`, and has the methods of a
    role. The engine makes the driver with `from_station`.

    Args:
        link: The connection to the instrument, which is not yet open.
        options: The station's `options` for it, as an instance of `Options`.
        serial: The serial number that the instrument must report, if the station states one.
    """

    model: ClassVar[str]
    """The model's name, for messages."""
    identity_query: ClassVar[str] = "*IDN?"
    """The query that the instrument answers with its identity."""
    identity_pattern: ClassVar[str]
    """Matches the whole answer to `identity_query`, with a group `serial` if the answer holds the serial number."""
    port: ClassVar[Port] = Port()
    """The line endings and serial settings that the instrument leaves the factory with."""
    corrections: ClassVar[Mapping[str, str]] = {}
    """The corrections that a station may state for this model, each with its unit."""
    outputs: ClassVar[Mapping[str, Any]] = {}
    """The settings that could do harm when nobody is watching, each with its safe value, in the order to set them."""
    fatal_pattern: ClassVar[str] = FATAL
    """Found in any line, this ends the run, and nothing is tried again."""
    _serial_local_command: ClassVar[str] = ""

    class Options(Section):
        """The model's `options` table in the station."""

    def __init__(self, link: Link, options: Any = None, serial: str = "") -> None:
        # The constructors of pymeasure's own classes are passed over, because some talk to the hardware.
        Instrument.__init__(self, link, link.name, **_WITHOUT_SCPI)
        self.link = link
        self.configured: Any = options or self.Options()
        """The station's options for this instrument."""
        self.limits: dict[str, tuple[float, float]] = {}
        self.applied: dict[str, Any] = {}
        """The value read back for each setting made since the link was opened."""
        self.wait: Callable[[float], None] = time.sleep
        """Waits on the run's clock. A driver never sleeps in any other way."""
        self.switched_on: set[str] = set()
        """The outputs that this run has switched on, with those that it had on when it was killed."""
        self.record_output: Callable[[str], None] = lambda name: None
        """Puts an output's name on the run's record."""
        self._serial = serial
        link.resynchronise, link.on_unasked, link.before_sending = self.identify, self.unasked, self._check_origin
        link.fatal = re.compile(self.fatal_pattern)
        link.keeps_unread_replies = not is_shipped(type(self).__module__)
        self._safe_values = self._declared_outputs()

    # pymeasure's own version guards a few reserved names, and slows every attribute access tenfold.
    __getattribute__ = object.__getattribute__

    def __setattr__(self, name: str, value: Any) -> None:
        if (
            "_serial" in self.__dict__
            and name[0] != "_"
            and name not in self.__dict__
            and not hasattr(type(self), name)
        ):
            raise AttributeError(f"{self.model} has no setting `{name}`. {suggestion(name, self.settings())}")
        object.__setattr__(self, name, value)

    @classmethod
    def settings(cls) -> dict[str, Setting[Any]]:
        """The declared settings, by name."""
        attributes = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        return {name: value for name, value in attributes.items() if isinstance(value, Setting)}

    @classmethod
    def _declared_outputs(cls) -> dict[str, Any]:
        """A laboratory's driver may use the name `outputs` for something else, such as a setting or a count."""
        for base in cls.__mro__:
            declared = vars(base).get("outputs")
            if isinstance(declared, Mapping) and all(hasattr(cls, str(name)) for name in declared):
                return dict(declared)
        return {}

    @classmethod
    def from_station(cls, name: str, entry: InstrumentEntry, source: str) -> Self:
        """The driver for a station's entry, which is checked against what the model supports.

        Args:
            name: The instrument's name in the station.
            entry: Its entry there.
            source: The station file's name, for messages.

        Raises:
            InputError: The entry does not fit the model.
        """
        port = validate(Port, entry.port, source, "instruments", name, "port")
        stated = port.model_dump(exclude_unset=True)
        if "read_termination" in stated:
            stated.setdefault("serial_read_termination", "")
        port = cls.port.model_copy(update=stated)
        options = validate(cls.Options, entry.options, source, "instruments", name, "options")
        driver = cls(Link(name, cls.model, port, entry.timeout, entry.interface), options, entry.serial)
        if entry.identity.strip():
            driver.link.stated_identity = StatedIdentity(cls.identity_query, entry.identity)
        field = ""
        try:
            for key, table in (entry.calibration.corrections if entry.calibration else {}).items():
                field = f"calibration.{key}"
                if key not in cls.corrections:
                    raise ValueError(f"unknown key. {suggestion(key, ['certificate', 'due', *cls.corrections])}")
                read_correction(table, cls.corrections[key])
            for key, given in entry.limits.items():
                field = f"limits.{key}"
                driver.limits[key.lower()] = cls._limits(key.lower(), given)
        except ValueError as error:
            raise InputError(f"{source}: `instruments.{name}.{field}`: {error}") from None
        return driver

    @classmethod
    def _limits(cls, key: str, given: Any) -> tuple[float, float]:
        numbers = {name: setting for name, setting in cls.settings().items() if isinstance(setting, Number)}
        if key not in numbers:
            raise ValueError(f"unknown key. {suggestion(key, numbers)}")
        setting = numbers[key]
        bounds = [Unit(setting.unit).number(bound) for bound in (given if isinstance(given, list) else [given])]
        if len(bounds) == 1:
            # The limit on a voltage or current of either sign is a limit on its size.
            bounds.insert(0, -bounds[0] if setting.low == -setting.high else setting.low)
        if len(bounds) != 2 or bounds[0] > bounds[1]:
            raise ValueError("give the largest value allowed, or [lowest, highest]")
        return bounds[0], bounds[1]

    def connect(self, address: str, visa: str = "@py", wait: Callable[[float], None] = time.sleep) -> Identity:
        """Open or reopen the link, discard whatever an earlier program left on it, and check who answers.

        Args:
            address: The VISA address.
            visa: The VISA library. "@py" is pyvisa-py.
            wait: Waits for so many seconds on the run's clock.

        Returns:
            The identity and the serial number that the instrument gave.

        Raises:
            InstrumentError: Nothing answers, or it is not the instrument that the station names.
        """
        self.wait = wait
        self.applied.clear()
        self.link.open(address, visa)
        self.greet()
        identity = self.identify()
        self.link.settled = True
        if self._serial and not identity.serial:
            raise InstrumentError(
                f"{self.link.label} does not tell its serial number, so `serial` cannot be checked."
                " Remove that key from the station, and name the unit in its `certificate`."
            )
        if self._serial and self._serial.strip().upper() != identity.serial.upper():
            raise InstrumentError(
                f"{self.link.label} has serial number {identity.serial}, and the station expects {self._serial}."
                " Connect the right instrument, or correct `serial` and the calibration in the station."
            )
        return identity

    def greet(self) -> None:
        """Send whatever the instrument needs before it will answer."""

    def unasked(self, line: str) -> None:
        """Look at a line that is being passed over. Raise `self.link.fault(...)` if it tells of a restart."""

    @property
    def accepted_by_station(self) -> bool:
        """Whether the instrument was accepted only because the station states its `identity`."""
        return bool(self.link.stated_identity and self.link.stated_identity.answer)

    def identify(self) -> Identity:
        """Resynchronise the link, and give the instrument's identity."""
        match = self.link.synchronise(self.identity_query, self.identity_pattern)
        return Identity(match[0].strip(), (match.groupdict().get("serial") or "").strip())

    def initialise(self) -> None:
        """Make every setting that the readings depend on, whatever state the instrument was left in."""

    def check_reading(self) -> Reading[Any] | str:
        """Set the instrument up and take one reading, with no output switched on and nothing moved.

        An instrument that only acts is not set up, since that may move it: its settings are read as they are. The
        same holds for a lab's own driver that has something to make safe and does not say what.
        """
        unknown_outputs = not self._safe_values and not is_shipped(self._module_of("make_safe"))
        for name in () if unknown_outputs else _READINGS:
            if hasattr(type(self), name) and not self._module_of(name).startswith("pymeasure."):
                self.initialise()
                reading: Reading[Any] = getattr(self, name)()
                return reading
        for name, setting in self.settings().items():
            if isinstance(setting, Number):
                return f"{name} = {getattr(self, name):.12g} {setting.unit}".strip()
        return f"{self.identify().text} answers"

    def _module_of(self, member: str) -> str:
        return next(base.__module__ for base in type(self).__mro__ if member in vars(base))

    def switching_on(self, name: str) -> None:
        """Log that the output `name` is about to be switched on or set moving, for `make_safe` to undo."""
        if name not in self.switched_on:
            self.record_output(name)
            self.switched_on.add(name)

    def was_switched_on(self, name: str) -> bool:
        """Whether this run has switched the output `name` on, or may have."""
        return name in self.switched_on or ANY_OUTPUT in self.switched_on

    def before_setting(self, name: str, value: Any) -> None:
        """Called before the setting `name` is given a `value`. It logs an output that is being switched on."""
        if name in self._safe_values and value != self._safe_values[name]:
            self.switching_on(name)

    def make_safe(self) -> None:
        """Switch off what this run has switched on. What somebody else has on stays on."""
        for name, safe in self._safe_values.items():
            if self.was_switched_on(name):
                setattr(self, name, safe)

    def restore_panel(self) -> None:
        """Leave the instrument usable from its panel, as it was found. This follows `make_safe`."""

    def go_to_local(self) -> None:
        """End remote control. Extend this for an instrument that needs a command for it on a serial line."""
        if self._serial_local_command and self.link.serial:
            self.write(self._serial_local_command)
        self.link.go_to_local()

    def close(self) -> None:
        """Hand the instrument back to its panel, and close the link."""
        try:
            if self.link.in_step:
                with contextlib.suppress(InstrumentError):
                    self.go_to_local()
        finally:
            self.link.close()

    def _check_origin(self, command: str, is_question: bool) -> None:
        """Keep inherited members within the station's limits, and note a command whose effect is not known."""
        if only_asks(command, is_question=is_question):
            return
        origin = origin_of_command(self)
        if Origin.INHERITED in origin:
            settings = self.settings()
            for name in self.limits:
                if Origin.DRIVER not in origin or may_set(command, settings[name].command):
                    raise InstrumentError(
                        f"{self.link.label}: `{command}` comes from a member inherited from PyMeasure, which cannot be"
                        f" held to the station's limit on `{name}`. Use the driver's own settings."
                    )
        # A driver that declares its own `outputs` knows what its commands do. One that extends a shipped one may not.
        if not is_shipped(self._module_of("outputs")):
            origin &= ~Origin.OUTSIDE
        if self._safe_values and origin != Origin.DRIVER:
            self.switching_on(ANY_OUTPUT)

    def snapshot(self) -> dict[str, Any]:
        """The settings that were made, as the instrument reported them."""
        return dict(self.applied)

    def verify(self) -> None:
        """Raise `LinkError` if a setting has changed since it was made, as after a power cut or at the panel."""
        for name, expected in self.applied.items():
            if (actual := getattr(self, name)) != expected:
                raise self.link.fault(
                    f"`{name}` changed from {expected} to {actual}. Check its power, and that nobody else is using it"
                )

    def traffic(self) -> list[str]:
        """The latest exchanges on the link, as lines of text."""
        return self.link.traffic()

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """Send a `command`, and return the line that answers it. PyMeasure's `query_delay` is ignored."""
        return self.link.query(command)

    def write(self, command: str) -> None:
        """Send a `command` without waiting for a reply."""
        self.link.write(command)

    def number(self, reply: str) -> float:
        """The `reply` as a float.

        Raises:
            InstrumentError: It is not one finite number. A run reconnects and takes the step again.
        """
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in reply:
            raise self.link.unexpected(reply, "a number")
        return value

    def numbers(self, command: str, count: int) -> list[float]:
        """Send the query `command`, and return the `count` comma-separated numbers of its reply.

        Raises:
            InstrumentError: The reply is anything else. A run reconnects and takes the step again.
        """
        reply = self.link.query(command)
        if reply.count(",") != count - 1:
            raise self.link.unexpected(reply, f"{count} numbers")
        return [self.number(part) for part in reply.split(",")]

    def integer(self, command: str) -> int:
        """Send the query `command`, and return its reply as an integer, such as a status word or a count."""
        return int(self.number(self.link.query(command)))

    def _yes_or_no(self, query: str) -> bool:
        if (reply := self.ask(query).strip()) not in ("0", "1"):
            raise self.link.unexpected(reply, "0 or 1")
        return reply == "1"

    def flagged(self, value: T, faults: Mapping[Flag, str]) -> Reading[T]:
        """A `Reading` of `value`, flagged with the `faults`. Each is a `Flag` with its description."""
        if not faults:
            return Reading(value)
        return Reading(value, Flag(sum(faults)), f"{self.link.label}: {' and '.join(faults.values())}")


class ScpiDriver(Driver):
    """A driver for an instrument with SCPI's error queue."""

    def queued_errors(self) -> list[str]:
        """Empty the error queue, and give what it held.

        Raises:
            InstrumentError: A reply is not an entry of the queue.
        """
        errors: list[str] = []
        while len(errors) < 100:
            reply = self.ask("SYST:ERR?")
            if not (match := re.fullmatch(r'([+-]?\d+), ?"?([ -~]*?)"?', reply.strip())):
                raise self.link.unexpected(reply, "an entry of the error queue")
            if int(match[1]) == 0:
                break
            errors.append(f"{match[2]} ({match[1]})")
        return errors

    def check_errors(self) -> None:
        """Empty the error queue, and raise `InstrumentError` if the instrument has refused anything."""
        if errors := self.queued_errors():
            raise InstrumentError(f"{self.link.label} reports: {'; '.join(errors)}. Look these up in its manual.")
