"""Druck PACE 5000."""

import re
from typing import Annotated, Any, ClassVar

from pydantic import Field

from drivers.driver import ScpiDriver
from drivers.settings import Choice, Number, named, switch
from instrlab.core.errors import InstrumentError, LinkError
from instrlab.core.fields import Ratio, Unit
from instrlab.core.reading import Flag, Reading
from instrlab.core.section import Section

_HECTOPASCAL = 100.0
_ABSOLUTE = r"(?i)^[0-9.]+ ?(?:m?bar|psi|[hkm]?pa)a$"
"""The name of an absolute range, like `2.00bara`. That of a gauge range ends in `g`."""


class Pace5000(ScpiDriver):
    model = "PACE 5000"
    identity_pattern = r"(?i)(?:GE )?Druck,PACE ?5000[^,]*,(?P<serial>[^,]*),.*"
    corrections: ClassVar = {"gain": "", "offset": "Pa"}
    # Safe is with the valves closed. The gas is not vented, which would let air into the cavity.
    outputs: ClassVar = {"controlling": False}

    class Options(Section):
        slew: Annotated[float, Unit("Pa/s")] = Field(1000.0, gt=0, description="How fast the pressure may change.")
        band: Ratio = Field(1e-4, ge=1e-6, le=0.1, description="The fraction of full scale that counts as settled.")
        range: str | None = Field(None, pattern=_ABSOLUTE, description="The absolute range to use, like 2.00bara.")

    _ranges: dict[str, str] | None = None

    unit = Choice(":UNIT:PRES {}", named("HPA", "MBAR", "BAR", "PA", "KPA", "MPA", "PSI"))
    pressure = Number(":SOUR:PRES {}", 0.0, 210_000.0, "hPa", step=0.01, digits=7)
    slew = Number(":SOUR:PRES:SLEW {}", 0.0, 210_000.0, "hPa/s", step=0.01, digits=6)
    slew_mode = Choice(":SOUR:PRES:SLEW:MODE {}", named("LIN", "MAX"), replies={"LINEAR": "LIN", "MAXIMUM": "MAX"})
    overshoot = switch(":SOUR:PRES:SLEW:OVER {}")
    band = Number(":SOUR:PRES:INL {}", 1e-4, 10.0, "%", step=1e-6, digits=6)
    controlling = switch(":OUTP:STAT {}")

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """A reply without the header that it repeats, which may be spelt out with its optional nodes."""
        reply = self.link.query(command)
        header = re.escape(command.strip(":?"))
        if not (match := re.fullmatch(rf":?{header}(?::LEV:IMM:AMPL|:STAT)? (.+)", reply.strip())):
            raise self.link.unexpected(reply, "its own header and a value")
        return match[1]

    def initialise(self) -> None:
        # There is no reset, and the controller stays as it is: a reconnection must not disturb the gas.
        self.queued_errors()
        self._choose_ranges()
        self.unit = "HPA"
        self.slew_mode = "LIN"
        self.slew = self.configured.slew / _HECTOPASCAL
        self.overshoot = False
        self.band = 100 * self.configured.band
        self.check_errors()

    def _range(self, subsystem: str) -> str:
        reply = self.ask(f":{subsystem}:PRES:RANG?")
        if not (match := re.fullmatch(r'"([ -~]+)"', reply)):
            raise self.link.unexpected(reply, "the name of a range")
        return match[1]

    def _choose_ranges(self) -> None:
        """It reads on one range and controls on another, and both must be absolute."""
        ranges, wanted = {}, self.configured.range
        for subsystem, use in (("SENS", "reads"), ("SOUR", "controls")):
            name = self._range(subsystem)
            if wanted and name != wanted:
                # Under control, the set point would take on another meaning.
                if self.controlling:
                    raise InstrumentError(f"{self.link.label} is controlling on `{name}`. Set it to measure first.")
                self.write(f':{subsystem}:PRES:RANG "{wanted}"')
                name = self._range(subsystem)
            if not re.match(_ABSOLUTE, name) or wanted not in (None, name):
                raise InstrumentError(
                    f"{self.link.label} {use} on its range `{name}`, and the run needs an absolute pressure, not a"
                    " gauge pressure. Name one of its absolute ranges in the station, spelt as it spells it:"
                    ' options = { range = "2.00bara" }.'
                )
            ranges[subsystem] = name
        self._ranges = ranges

    def _confirm_meaning(self) -> None:
        """A pressure is sent and read as a bare number, whatever the unit and the range."""
        if (unit := self.unit) != "HPA":
            raise self.link.fault(f"`unit` changed from HPA to {unit}. Check its power, and that nobody else uses it")
        for subsystem, name in (self._ranges or {}).items():
            if (actual := self._range(subsystem)) != name:
                raise self.link.fault(f"its range changed from {name} to {actual}. Check that nobody else uses it")

    def verify(self) -> None:
        self._confirm_meaning()
        super().verify()

    def snapshot(self) -> dict[str, Any]:
        ranges = self._ranges or {}
        return super().snapshot() | {"reading_range": ranges.get("SENS"), "control_range": ranges.get("SOUR")}

    def set_pressure(self, pressure: float) -> float:
        with self.link.lock:
            # After a power cut the same number could be taken in another unit.
            self.verify()
            try:
                actual = Pace5000.pressure.apply(self, pressure / _HECTOPASCAL)
            except LinkError:
                # A set point beyond the module's range is refused, and trying again would not help.
                self.check_errors()
                raise
            self.controlling = True
        return actual * _HECTOPASCAL

    def measure_pressure(self) -> Reading[float]:
        with self.link.lock:
            reply = self.ask(":SENS:PRES:INL?")
            if not (match := re.fullmatch(r"(\S+), ?([01])", reply)):
                raise self.link.unexpected(reply, "a pressure and a flag")
            pressure = self.number(match[1]) * _HECTOPASCAL
            if match[2] == "1" or not self.applied.get("controlling"):
                self._confirm_meaning()
                return Reading(pressure)
            self.verify()
        return self.flagged(pressure, {Flag.UNSTABLE: f"the pressure, {pressure / 1000:.3f} kPa, has not settled"})
