"""What Keithley's picoammeters and electrometers have in common."""

import re
from typing import Any, ClassVar

from drivers.driver import ScpiDriver
from drivers.port import Port
from drivers.settings import Choice, Number, switch
from instrlab.core.reading import Flag, Reading

OVERFLOW = 9e37
"""±9.9E37 stands for an overflow, and 9.91E37 for a reading that does not exist."""
NO_READING = 9.905e37
_OVER_RANGE = 1.05
_WITHOUT_UNIT = re.compile(r"([+-]?9\.91?0*E\+?37)[A-Z]?(?:,[ -~]*)?")
"""The manuals print the overflow and the missing reading without a unit."""


def ranges(lowest: int) -> Choice[float]:
    """The decades from 2 × 10^lowest A to 20 mA. Each may be reported as its nominal value or as its 105 %."""
    decades = {float(f"2e{power}"): f"2.1e{power}" for power in range(lowest, -1)}
    return Choice(
        "SENS:CURR:RANG {}", {full: full for full in decades}, "A", replies={top: full for full, top in decades.items()}
    )


class KeithleyAmmeter(ScpiDriver):
    """One unfiltered reading for each trigger."""

    _serial_local_command = "SYST:LOC"
    corrections: ClassVar = {"gain": "", "offset": "A"}
    # The shunt protects the input while somebody changes the wiring.
    outputs: ClassVar[dict[str, Any]] = {"zero_check": True}
    port = Port(write_termination="\r\n", serial_read_termination="\r")
    current_range: Choice[float]
    current_nplc: Number

    auto_range = switch("SENS:CURR:RANG:AUTO {}")
    zero_check = switch("SYST:ZCH {}")
    zero_correct = switch("SYST:ZCOR {}")

    def initialise(self) -> None:
        self.applied.clear()
        self.write("*RST")
        self.write("*CLS")
        self.zero_check = True
        self.configure()
        self.set_integration(5.0)
        self.correct_zero()
        self.check_errors()

    def configure(self) -> None:
        """Select current, without filters, while the input is shunted."""

    def acquire_zero(self) -> None:
        """Store the amplifier's offset, while the input is shunted."""
        self.write("SYST:ZCOR:ACQ")

    def correct_zero(self) -> None:
        """Measure the offset on the lowest range and subtract it from now on. It leaves the range automatic."""
        self.zero_check = True
        self.set_current_range(0.0)
        self.zero_correct = False
        self.acquire_zero()
        self.zero_correct = True
        self.set_current_range(None)
        self.zero_check = False

    def set_current_range(self, current: float | None) -> float:
        setting = type(self).current_range
        if self.applied.get("auto_range") != (current is None):
            self.auto_range = current is None
        if current is not None:
            return setting.at_least(self, abs(current))
        self.applied.pop("current_range", None)
        return max(setting.codes)

    def set_integration(self, cycles: float) -> float:
        return type(self).current_nplc.apply(self, cycles)

    def start(self) -> None:
        self.write("INIT")

    def fetch(self) -> Reading[float]:
        return self._reading("*WAI;FETC?")

    def measure(self) -> Reading[float]:
        return self._reading("READ?")

    def parse(self, reply: str) -> tuple[float, bool, bool]:
        """A reading's value, whether it overflowed, and whether zero check was on."""
        raise NotImplementedError

    def _reading(self, command: str) -> Reading[float]:
        # Autozero trebles the integration, which is longest on 50 Hz mains.
        duration = 3 * self.applied.get("current_nplc", 10.0) / 50
        reply = self.link.query(command, duration if duration > self.link.timeout / 4 else None)
        if sentinel := _WITHOUT_UNIT.fullmatch(reply):
            value = float(sentinel[1])
            overflow, shunted = True, value > NO_READING and self.zero_check
        else:
            value, overflow, shunted = self.parse(reply)
        if shunted:
            if self.applied.get("zero_correct") and not self.zero_correct:
                raise self.link.fault("it is in zero check and has lost its zero correction. Check its power")
            return self.flagged(value, {Flag.INVALID: "zero check is on, so the input is shunted"})
        if overflow or abs(value) >= OVERFLOW:
            held = self.applied.get("current_range")
            where = f"on the {held:g} A range, which reads to {held * _OVER_RANGE:g} A" if held else "of the input"
            return self.flagged(value, {Flag.OVERLOAD: f"overflow {where}"})
        return Reading(value)
