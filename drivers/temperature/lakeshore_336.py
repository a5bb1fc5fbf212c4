"""Lake Shore 336."""

import re
from typing import Any, ClassVar, Literal

from pydantic import Field
from pymeasure.instruments import lakeshore

from drivers.driver import Driver
from drivers.port import Port
from drivers.settings import Choice, Number
from instrlab.core.errors import InstrumentError
from instrlab.core.reading import Flag, Reading
from instrlab.core.section import Section

_PAUSE = 0.05
"""Lake Shore's manuals ask for this long between messages."""
_SETPOINT_DELAY = 0.5
"""Asked sooner than this, it may still give the earlier set point (QCoDeS)."""
_FAULTS = {
    1: "an invalid reading",
    16: "a temperature below its curve",
    32: "a temperature above its curve",
    64: "a sensor that reads zero",
    128: "a sensor beyond its range",
}
_HEATER_FAULTS = {"1": "an open circuit", "2": "a short circuit"}
_REFUSALS = {4: "a query error", 16: "a value that it cannot use", 32: "an unknown command"}


class LakeShore336(Driver, lakeshore.LakeShore3xx):  # type: ignore[misc]
    """One loop of the controller. In its commands `#` stands for the station's `output`."""

    model = "Lake Shore 336"
    identity_pattern = r"LSCI,MODEL336,(?P<serial>[^,/]*)(?:/[^,]*)?,[\d.]+"
    port = Port(baud_rate=57600, data_bits=7, parity="odd")
    corrections: ClassVar = {"offset": "K"}
    outputs: ClassVar = {"heater_range": "off"}

    class Options(Section):
        input: Literal["A", "B", "C", "D"] = "A"
        output: Literal[1, 2] = 1
        heater_range: Literal["low", "medium", "high"] = Field("low", description="The range to control on.")

    setpoint = Number("SETP #,{}", 0.0, 1500.0, "K", query="SETP? #", step=0.001, digits=6)
    heater_range = Choice("RANGE #,{}", {"off": 0, "low": 1, "medium": 2, "high": 3}, query="RANGE? #")
    # Closed loop on an input, with the heater staying off after a power cut.
    control_input = Choice(
        "OUTMODE #,{}", {letter: f"1,{number},0" for number, letter in enumerate("ABCD", 1)}, query="OUTMODE? #"
    )

    _input_type = ""
    """The sensor's type, autorange, range, compensation and preferred unit, as `INTYPE?` codes them."""

    def write(self, command: str) -> None:
        self.wait(_PAUSE)
        self.link.write(command.replace("#", str(self.configured.output)))
        if command.startswith("SETP "):
            self.wait(_SETPOINT_DELAY)

    def ask(self, command: str, query_delay: float | None = None) -> str:
        self.wait(_PAUSE)
        return self.link.query(command.replace("#", str(self.configured.output)))

    def initialise(self) -> None:
        # There is no reset: it would lose the sensor's curve and the loop's tuning, and drop the temperature.
        self.write("*CLS")
        self._input_type = self._matched(f"INTYPE? {self.configured.input}", r"(\d,\d,\d,\d,[123])", "an input's type")

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"input_type": self._input_type}

    def _require_kelvin(self) -> None:
        letter = self.configured.input
        if self._matched(f"INTYPE? {letter}", r"\d,\d,\d,\d,([123])", "an input's type") != "1":
            raise InstrumentError(
                f"{self.link.label}: input {letter} is not set to kelvin, so the set point would be in another unit."
                " Choose kelvin under Input Setup on its panel."
            )

    def set_temperature(self, temperature: float) -> float:
        with self.link.lock:
            self._require_kelvin()
            if "control_input" not in self.applied:
                # While it ramps, the set point reads back as wherever the ramp has got to.
                rate = self._matched("RAMP? #", r"[01], ?([+\d.]+)", "a ramp")
                self.write(f"RAMP #,0,{rate}")
                self.control_input = self.configured.input
            actual = type(self).setpoint.apply(self, temperature)
            self.heater_range = self.configured.heater_range
            self.check_errors()
        return actual

    def measure_temperature(self) -> Reading[float]:
        letter = self.configured.input
        with self.link.lock:
            value = self.number(self.ask(f"KRDG? {letter}"))
            status = int(self._matched(f"RDGST? {letter}", r"(\d{1,3})", "a status"))
            if self.applied.get("heater_range", "off") != "off" and self.heater_range == "off":
                if fault := _HEATER_FAULTS.get(self._matched("HTRST? #", "([012])", "a heater's status")):
                    raise InstrumentError(f"{self.link.label}: its heater has gone off, and is {fault}. Repair that.")
                raise self.link.fault("its heater has gone off. Check its power, its sensor and its temperature limit")
        if not status:
            return Reading(value)
        causes = " and ".join(text for bit, text in _FAULTS.items() if status & bit) or f"status {status}"
        return self.flagged(value, {Flag.INVALID: f"input {letter} reports {causes}"})

    def check_errors(self) -> None:
        """Raise if the instrument has refused anything."""
        status = int(self._matched("*ESR?", r"(\d{1,3})", "a status"))
        if refusals := [text for bit, text in _REFUSALS.items() if status & bit]:
            raise InstrumentError(f"{self.link.label} reports {' and '.join(refusals)}. Check its `options`.")

    def _matched(self, query: str, pattern: str, wanted: str) -> str:
        reply = self.ask(query)
        if not (match := re.fullmatch(pattern, reply.strip())):
            raise self.link.unexpected(reply, wanted)
        return match[1]
