"""Any instrument class of PyMeasure's, or one written for it, on a station. It keeps PyMeasure's own adapter."""

import contextlib
import functools
import logging
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self, cast

from pyvisa import constants
from pyvisa.errors import VisaIOError

from drivers.diagnosis import decoded
from drivers.identity import StatedIdentity
from drivers.link import FATAL
from drivers.port import Port, clear_device, go_to_local, has_bytes_waiting, is_bus, is_serial, tune_socket
from drivers.traffic import RECEIVED, SENT, UNASKED, traffic_log
from instrlab.core.errors import FatalReply, InputError, InstrlabError, InstrumentError, LinkError
from instrlab.core.roles.instrument import Identity
from instrlab.core.section import Section, validate
from instrlab.core.station import InstrumentEntry
from instrlab.plugins import shipped

_REST_OF_LINE_MS = 200
"""How long a line that has begun is waited for."""


class _VisaFault(LinkError, VisaIOError):
    """A `LinkError` for the engine, and still a VISA error for a class that expects some timeouts."""

    def __init__(self, message: str, instrument: str, cause: VisaIOError) -> None:
        Exception.__init__(self, message)
        vars(self).update(vars(cause), instrument=instrument)


class PyMeasureInstrument:
    """Gives a PyMeasure instrument the life of a driver. A procedure's role gets `stock`, the instrument itself."""

    model: ClassVar[str] = "PyMeasure instrument"
    stock_class: ClassVar[Any] = None

    class Options(Section):
        arguments: dict[str, Any] = {}
        """Further arguments of the class's constructor."""
        identify: bool = True
        """False for an instrument that does not answer its class's `id`."""

    def __init__(self, name: str, entry: InstrumentEntry, port: Port, options: Options) -> None:
        self._name, self._entry, self._port, self._options = name, entry, port, options
        self._label = f"{name} ({self.model})"
        self._history: deque[str] = deque(maxlen=40)
        self.stock: Any = None
        self._unread_replies = 0
        """Commands with a `?` whose replies the class has yet to read."""
        self._reply_may_be_due = False

    @classmethod
    @functools.cache
    def wrapping(cls, stock_class: type) -> type:
        """The driver for one PyMeasure class."""
        members = {"stock_class": stock_class, "model": stock_class.__name__, "__doc__": stock_class.__doc__}
        return type(stock_class.__name__, (cls,), members)

    @classmethod
    def from_station(cls, name: str, entry: InstrumentEntry, source: str) -> Self:
        field = f"{source}: `instruments.{name}"
        if cls.stock_class is None:
            raise InputError(f'{field}.driver`: name the class, like "pymeasure.instruments.keithley.Keithley2400".')
        if "role" in map(str.lower, entry.options):
            # That module builds on this one.
            return cast(
                Self, shipped.import_module("drivers.described.by_properties").in_role(cls, name, entry, source)
            )
        if entry.limits:
            raise InputError(
                f"{field}.limits`: they cannot be enforced on a PyMeasure class. Remove them, or give it an"
                " `options.role`."
            )
        port = validate(Port, entry.port, source, "instruments", name, "port")
        return cls(name, entry, port, validate(cls.Options, entry.options, source, "instruments", name, "options"))

    def connect(self, address: str, visa: str, wait: Callable[[float], None]) -> Identity:
        self.close()
        self._label = f"{self._name} ({self.model} at {address})"
        try:
            self.stock = self._construct(address, visa)
            if hasattr(getattr(self.stock.adapter, "connection", None), "visalib"):
                self._configure(self.stock.adapter.connection, address)
        except InstrlabError:
            raise
        except TypeError as error:
            raise InstrumentError(f"{self._label}: {error}. Correct `options.arguments` in the station.") from error
        except Exception as error:  # neither PyMeasure nor pyvisa-py has a base class for its errors
            raise LinkError(
                f"{self._label}: cannot connect: {error}. Check that it is switched on, and its `address` and `port` in"
                " the station.",
                self._name,
            ) from error
        self._unread_replies, self._reply_may_be_due = 0, False
        for method in ("write", "write_bytes", "read", "read_bytes"):
            setattr(self.stock.adapter, method, self._watched(method, getattr(self.stock.adapter, method)))
        return self.identify()

    def _construct(self, address: str, visa: str) -> Any:
        """The class gets the address, so that its own line endings and serial settings apply."""
        offered = {"visa_library": visa, "timeout": self._entry.timeout * 1000, **self._port_settings(address)}
        if address.upper().endswith("SOCKET"):
            offered["tcpip"] = {"read_termination": "\n"}  # a socket marks no end; a class's own ending comes first
        while True:
            try:
                return self.stock_class(address, **(offered | self._options.arguments))
            except TypeError as error:
                # A class that fixes one of these itself, or passes none on, refuses it before it opens anything.
                refused = re.search(r"(?:unexpected|multiple values for) keyword argument '(\w+)'", str(error))
                if not refused or offered.pop(refused[1], None) is None:
                    raise

    def _port_settings(self, address: str) -> dict[str, Any]:
        """What the station's `port` states, in pyvisa's terms."""
        stated = self._port.model_dump(exclude_unset=True, exclude={"device_clear"})
        if not is_serial(address):
            return {key: stated[key] for key in ("read_termination", "write_termination") if key in stated}
        if ending := stated.pop("serial_read_termination", ""):
            stated["read_termination"] = ending
        enumerated = {
            "parity": constants.Parity[self._port.parity],
            "stop_bits": constants.StopBits(10 * self._port.stop_bits),
            "flow_control": constants.ControlFlow[self._port.flow_control],
        }
        return {key: enumerated.get(key, value) for key, value in stated.items()}

    def _configure(self, resource: Any, address: str) -> None:
        for key, value in self._port_settings(address).items():
            setattr(resource, key, value)
        if "timeout" in self._entry.model_fields_set:
            resource.timeout = self._entry.timeout * 1000
        if resource.resource_class == "SOCKET":
            tune_socket(resource)
        elif is_bus(resource) and self._port.device_clear and self._entry.interface != "serial":
            clear_device(resource)

    def _watched(self, method: str, exchange: Callable[..., Any]) -> Callable[..., Any]:
        def watched(*arguments: Any, **options: Any) -> Any:
            with self._link_faults():
                if method == "write":
                    self._before_command(str(arguments[0] if arguments else options.get("command")))
                elif method == "read":
                    self._unread_replies, self._reply_may_be_due = max(self._unread_replies - 1, 0), False
                else:
                    self._unread_replies, self._reply_may_be_due = 0, True  # bytes do not show where a reply ends
                reply = exchange(*arguments, **options)
            if reply is None:
                self._note(SENT, arguments[:1])
            else:
                self._note(RECEIVED, reply)
            return reply

        return watched

    def _before_command(self, command: str) -> None:
        """Pass over what was sent unasked, unless it may be a reply that the class is still to read."""
        is_question = "?" in command
        if not self._unread_replies and (is_question or not self._reply_may_be_due):
            self._discard()
        self._reply_may_be_due = True
        if is_question:
            self._unread_replies += 1

    def _discard(self) -> None:
        resource = getattr(self.stock.adapter, "connection", None)
        if resource is None or not hasattr(resource, "visalib") or not has_bytes_waiting(resource):
            return
        usual, resource.timeout = resource.timeout, _REST_OF_LINE_MS
        deadline = time.monotonic() + self._entry.timeout
        try:
            with contextlib.suppress(VisaIOError):
                while has_bytes_waiting(resource):
                    self._note(UNASKED, decoded(resource.read_raw()))
                    if time.monotonic() > deadline:
                        raise LinkError(f"{self._label} keeps sending. Switch its continuous output off.", self._name)
        finally:
            resource.timeout = usual

    def _note(self, mark: str, content: object) -> None:
        line = f"{self._name} {mark} {content!r}"
        self._history.append(line[:250])
        traffic_log.log(logging.DEBUG, "%s", line)
        if isinstance(content, str) and re.search(FATAL, content):
            raise FatalReply(f"{self._label} reports {content.strip()[:200]!r}. Inspect it before it is used further.")

    @contextlib.contextmanager
    def _link_faults(self) -> Iterator[None]:
        try:
            yield
        except NotImplementedError:
            raise
        # pyvisa-py raises RuntimeError for a lost HiSLIP link, and ValueError for a lost USB one.
        except (VisaIOError, OSError, ValueError, RuntimeError, EOFError) as error:
            message = (
                f"{self._label}: {str(error).rstrip('.')}. Check the cable, and `port` and `timeout` in the station."
            )
            if isinstance(error, VisaIOError):
                raise _VisaFault(message, self._name, error) from None
            raise LinkError(message, self._name) from None

    def identify(self) -> Identity:
        try:
            answer = getattr(self.stock, "id", "") if self._options.identify else ""
        except NotImplementedError:
            answer = ""
        except LinkError as error:
            error.add_note("If this model does not tell its identity, give it options = { identify = false }.")
            raise
        text = (",".join(map(str, answer)) if isinstance(answer, list | tuple) else str(answer)).strip()
        if (stated := self._entry.identity.strip()) and not StatedIdentity("", stated).match("", text):
            raise InstrumentError(
                f"{self._label} {f'answers `{text}`' if text else 'tells no identity'}, and the station's `identity`"
                f" is `{stated}`. Connect the right instrument, or correct or remove that key."
            )
        fields = [part.strip() for part in text.split(",")]
        serial = fields[2] if len(fields) == 4 and fields[2] != "0" else ""
        if (expected := self._entry.serial.strip()) and expected.upper() != serial.upper():
            raise InstrumentError(
                f"{self._label} tells {f'the serial number {serial}' if serial else 'no serial number'}, and the"
                f" station expects {expected}. Connect the right instrument, or correct or remove `serial`."
            )
        return Identity(text or f"{self.model} (not identified)", serial)

    def initialise(self) -> None:
        """Nothing is known of the settings that the procedure relies on."""

    def snapshot(self) -> dict[str, Any]:
        return {}

    def verify(self) -> None:
        """Nothing is known to compare with."""

    def traffic(self) -> list[str]:
        return list(self._history)

    def make_safe(self) -> None:
        self.stock.shutdown()

    def close(self) -> None:
        if self.stock is not None:
            with contextlib.suppress(Exception):
                if is_bus(self.stock.adapter.connection):
                    go_to_local(self.stock.adapter.connection)
            with contextlib.suppress(Exception):
                self.stock.adapter.close()
