"""Vaisala PTU300 pressure, humidity and temperature transmitters, and the PTB330 barometer."""

import math
import re
from typing import ClassVar

from drivers.driver import Driver
from drivers.port import Port
from drivers.unasked import lines_answering
from instrlab.core.errors import InstrumentError
from instrlab.core.reading import Flag, Reading
from instrlab.core.roles.climate import Air
from instrlab.core.roles.instrument import Identity

# Some units give two decimals where three are asked for. One is the factory's form, which is too coarse.
_FIELD = r" *(-?[0-9]{1,6}\.[0-9]{2,3}|[*.]+) +([!-~]+) *"
_FORM_SHOWN = r"Output format *: *([ -~]*)"
_MAX_LINES = 60


class _Vaisala(Driver):
    """It is put in STOP mode without echo, and given an output form that labels each value and names its unit."""

    identity_query = "?"
    identity_pattern = r"PT(?:U30\w|B330) / \d[\d.]*$"
    port = Port(write_termination="\r", baud_rate=4800, data_bits=7, parity="even")
    family: ClassVar[str]
    form: ClassVar[str]
    units: ClassVar[dict[str, str]]
    """The unit of each field of the form, by its label."""
    fence: ClassVar[tuple[str, str]]
    """A query with an answer of one line, and that line's pattern. In RUN mode it is not answered."""

    def identify(self) -> Identity:
        with self.link.lock:
            # A power cut brings back RUN mode, if that is the start mode, and nothing but S is heard in it.
            self.write("S")
            self.write("ECHO OFF")
            version = self.link.synchronise(self.identity_query, self.identity_pattern)[0]
            if not version.startswith(self.family) and not self.accepted_by_station:
                other = "ptb330" if version.startswith("PTB") else "ptu300"
                raise InstrumentError(f'{self.link.label}: `{version}` answered. Set driver = "{other}" for it.')
            serial = self._read_up_to(r"Serial number *: *([!-~]+) *", "a serial number")[1]
            self._end_listing()
        return Identity(f"{version}, {serial}", serial)

    def _read_up_to(self, pattern: str, wanted: str) -> re.Match[str]:
        for _ in range(_MAX_LINES):
            line = self.link.read()
            if match := re.fullmatch(pattern, line):
                return match
        raise self.link.unexpected(line, wanted)

    def _end_listing(self) -> None:
        """Pass over the rest of the answer to `?`."""
        raise NotImplementedError

    def initialise(self) -> None:
        self._expect(f"FORM {self.form}", f"OK *|{_FORM_SHOWN}")

    def snapshot(self) -> dict[str, str]:
        return {"form": self._expect("FORM ?", _FORM_SHOWN)[1]}

    def verify(self) -> None:
        self._values()

    def _values(self) -> list[float]:
        """A fresh value for each field of the form, or NaN where it sends asterisks."""
        line = lines_answering(self.link, "SEND", *self.fence)[-1]
        if not (match := re.fullmatch(" ".join(f"{label}={_FIELD}" for label in self.units), line)):
            raise self.link.unexpected(line, f"what a {self.model} sends once it is set up")
        numbers, units = match.groups()[::2], match.groups()[1::2]
        if units != tuple(self.units.values()):
            raise self.link.fault(f"its units have changed to {', '.join(units)}. Check that nobody else uses it")
        return [math.nan if "*" in number else self.number(number) for number in numbers]

    def _expect(self, command: str, pattern: str) -> re.Match[str]:
        reply = self.ask(command)
        if not (match := re.fullmatch(pattern, reply)):
            raise self.link.unexpected(reply, f"what a {self.model} sends once it is set up")
        return match


class VaisalaPTU300(_Vaisala):
    model = "PTU300"
    family = "PTU30"
    corrections: ClassVar = {"temperature": "K", "pressure": "Pa", "humidity": ""}
    form = '"P=" 4.3 P " " U5 " T=" 3.3 T " " U3 " RH=" 3.3 RH " " U4 #r #n'
    units: ClassVar = {"P": "hPa", "T": "'C", "RH": "%RH"}
    fence = ("UNIT", r"Output units *:.*")

    def _end_listing(self) -> None:
        # The list's length depends on the modules fitted, so the answer to another query marks its end.
        self.link.synchronise(*self.fence)

    def initialise(self) -> None:
        self.link.synchronise("UNIT M", r"Output units *: *metric.*")
        self._expect("UNIT P hPa", r"[ -~]*hPa *")
        super().initialise()

    def measure_air(self) -> Reading[Air]:
        pressure, celsius, percent = self._values()
        air = Air(celsius + 273.15, pressure * 100, percent / 100)
        failed = [name for name, value in air._asdict().items() if math.isnan(value)]
        return self.flagged(air, {Flag.INVALID: f"it gives no {' or '.join(failed)}"} if failed else {})


class VaisalaPTB330(_Vaisala):
    model = "PTB330"
    family = "PTB330"
    corrections: ClassVar = {"pressure": "Pa"}
    form = '"P=" 4.3 P " " U5 #r #n'
    units: ClassVar = {"P": "hPa"}
    fence = ("FORM ?", _FORM_SHOWN)

    def _end_listing(self) -> None:
        self._read_up_to(r"Module 4 *:.*", "its four modules")

    def initialise(self) -> None:
        # It answers with a line for each quantity that it has.
        lines_answering(self.link, "UNIT P hPa", *self.fence)
        super().initialise()

    def measure_pressure(self) -> Reading[float]:
        (pressure,) = self._values()
        return self.flagged(pressure * 100, {Flag.INVALID: "it gives no pressure"} if math.isnan(pressure) else {})
