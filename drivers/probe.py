"""First contact with one address: raw exchanges, and a search through the settings of a serial line."""

import contextlib
import dataclasses
import re
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from drivers import diagnosis
from drivers.driver import Driver
from drivers.port import Port, is_serial
from drivers.traffic import RECEIVED, SENT, Traffic
from drivers.wire import Wire, open_wire
from instrlab.core.errors import InputError, InstrlabError, InstrumentError
from instrlab.core.probing import Heard
from instrlab.core.section import validate
from instrlab.plugins import registry

BAUD_RATES = (9600, 19200, 4800, 2400, 1200, 38400, 57600, 115200)
FRAMINGS = ((8, "none"), (7, "even"), (7, "odd"), (8, "even"), (8, "odd"))
MAX_BYTES = 1_000_000
_QUIET = 0.15
"""Seconds of silence that end an answer: longer than a character takes at 110 baud."""
_SERIAL_KEYS = {"baud_rate", "data_bits", "parity", "stop_bits", "flow_control"}


class VisaProbe:
    """Unless it is told what to send, it sends only `*IDN?`, or the identity query of the driver that is named.

    Other makes' queries are not tried, since one instrument's query can be another's command.
    """

    def __init__(self, address: str, visa: str, timeout: float, driver: str | None, port: Mapping[str, Any]) -> None:
        self._address, self._visa, self._timeout = address, visa, timeout
        self._driver = registry.find("drivers", driver, "--driver") if driver else None
        if self._driver and not issubclass(self._driver, Driver):
            raise InputError(f"--driver {driver}: a PyMeasure class states no identity query. Leave the option out.")
        usual = self._driver.port if self._driver else Port(write_termination="\r\n" if is_serial(address) else "\n")
        self._stated = validate(Port, dict(port), "probe", "port").model_dump(exclude_unset=True)
        self._traffic = Traffic("probe")
        self._open(usual.model_copy(update=self._stated))

    def identify(self) -> Heard:
        heard = self._ask_identity()
        lines = diagnosis.decoded(heard.received).splitlines()
        return dataclasses.replace(heard, drivers=tuple(_drivers_for(self._query, lines)) if heard.understood else ())

    def send(self, command: bytes, *, raw: bool = False) -> Heard:
        data = command if raw else command + self._port.write_termination.encode("latin-1")
        self._send(data)
        # To read from an instrument on a bus that has nothing to say is its error -420.
        if self._wire.is_bus and b"?" not in command and command != self._query.encode():
            return Heard(data, b"", self._settings())
        return self._judged(data, self._receive(self._timeout, until_quiet=True))

    def listen(self, seconds: float) -> Heard:
        return self._judged(b"", self._receive(seconds, until_quiet=False))

    def search(self, tried: Callable[[Heard], None]) -> Heard | None:
        if not is_serial(self._wire.address):
            raise InputError(f"{self._address} is not a serial port, so it has no settings to search through.")
        first, readable = self._port, None
        for baud_rate in self._choices(BAUD_RATES, "baud_rate"):
            for data_bits, parity in self._framings():
                update = {"baud_rate": baud_rate, "data_bits": data_bits, "parity": parity}
                heard = self._try(first.model_copy(update=update), tried)
                if shown := diagnosis.parity_of(heard.received):
                    heard = self._try(first.model_copy(update=update | {"data_bits": 7, "parity": shown}), tried)
                if heard.understood:
                    return self.identify()
                if diagnosis.is_text(heard.received) and not diagnosis.framing_cause(heard.received):
                    readable = readable or heard
        self.close()
        self._open(first)
        return readable

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._wire.go_to_local()
        with contextlib.suppress(Exception):
            self._wire.close()

    @property
    def _query(self) -> str:
        return str(self._driver.identity_query) if self._driver else "*IDN?"

    def _choices(self, usual: tuple[int, ...], key: str) -> list[int]:
        """The stated value alone, or else the present one and then the usual ones."""
        return [self._stated[key]] if key in self._stated else list(dict.fromkeys([getattr(self._port, key), *usual]))

    def _framings(self) -> list[tuple[int, str]]:
        """8N1 comes first, since it shows the parity of 7-bit characters."""
        bits, parity = self._stated.get("data_bits"), self._stated.get("parity")
        return list(dict.fromkeys((bits or usual[0], parity or usual[1]) for usual in FRAMINGS))

    def _try(self, port: Port, tried: Callable[[Heard], None]) -> Heard:
        self.close()
        self._open(port)
        # The line ending closes whatever rubbish the earlier settings left in the instrument.
        self._send(port.write_termination.encode("latin-1"))
        self._receive(_QUIET, until_quiet=False)
        heard = self._ask_identity()
        tried(heard)
        return heard

    def _ask_identity(self) -> Heard:
        heard = self.send(self._query.encode())
        lines = diagnosis.decoded(heard.received).splitlines()
        if not heard.received:
            return heard
        if self._driver:
            right = any(re.search(self._driver.identity_pattern, line) for line in lines)
        else:
            right = heard.understood and any(line.strip(" >") not in ("", self._query) for line in lines)
        if right:
            return dataclasses.replace(heard, understood=True)
        ending = "\n" if b"\n" in heard.received else "\r"
        advice = diagnosis.likely_cause(heard.received, ending, [self._query], parity=self._port.parity)
        return dataclasses.replace(heard, understood=False, advice=advice + ".")

    def _judged(self, sent: bytes, received: bytes) -> Heard:
        if not received:
            advice = f"Nothing came. {diagnosis.silence_remedy(serial=is_serial(self._wire.address))}."
            return Heard(sent, received, self._settings(), advice=advice)
        if re.match(rb"#[0-9]", received):
            return Heard(sent, received, self._settings(), understood=True)
        if cause := diagnosis.framing_cause(received):
            return Heard(sent, received, self._settings(), advice=f"{cause}.")
        settings = self._settings()
        if b"\n" not in received and b"\r" in received:
            settings["read_termination"] = "\r"
        advice = ""
        if not sent and len(received.splitlines()) > 2:
            advice = "It sends without being asked: its continuous output is on."
        return Heard(sent, received, settings, understood=True, advice=advice)

    def _settings(self) -> dict[str, Any]:
        keys = _SERIAL_KEYS if is_serial(self._wire.address) else set()
        return self._port.model_dump(include=keys | {"write_termination"})

    def _open(self, port: Port) -> None:
        self._port = port
        with self._errors(diagnosis.cannot_connect):
            self._wire: Wire = open_wire(self._address, self._visa, port, self._timeout)
            self._traffic.remark(f"opened {self._address} with {self._settings()}")
            if port.device_clear:
                self._wire.clear()

    def _send(self, data: bytes) -> None:
        self._traffic.note(SENT, data)
        with self._errors(_lost):
            self._wire.send(data)

    def _receive(self, seconds: float, *, until_quiet: bool) -> bytes:
        received, deadline = b"", time.monotonic() + seconds
        with self._errors(_lost):
            while (left := deadline - time.monotonic()) > 0 and len(received) < MAX_BYTES:
                data = self._wire.receive(min(left, _QUIET) if until_quiet and received else left)
                received += data
                if not data or self._wire.ended:
                    break
        if received:
            self._traffic.note(RECEIVED, received)
        return received

    @contextlib.contextmanager
    def _errors(self, explain: Callable[[Exception], str]) -> Iterator[None]:
        try:
            yield
        except InstrlabError as error:
            raise InstrumentError(f"{self._address}: {error}") from None
        except Exception as error:  # the backends have no base class for their errors
            raise InstrumentError(f"{self._address}: {explain(error)}.") from None


def _lost(error: Exception) -> str:
    return f"the link was lost ({error}). Check its power and its cable"


def _drivers_for(query: str, lines: list[str]) -> Iterator[str]:
    """The installed drivers that would accept one of these lines."""
    for name in registry.names("drivers"):
        with contextlib.suppress(InputError):
            kind = registry.find("drivers", name)
            if issubclass(kind, Driver) and kind.identity_query == query:
                pattern = getattr(kind, "identity_pattern", None)
                if pattern and any(re.search(pattern, line) for line in lines):
                    yield name
