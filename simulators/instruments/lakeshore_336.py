"""Lake Shore 336.

It needs one method of the apparatus: `temperature(name, sensor)`, the true temperature in K, now, of the sensor on
input "A" to "D" of the instrument `name`. The loop's dynamics are the apparatus's own: in `evolve` it reads this
simulator's `target()`, which is the true temperature being aimed at, or None while the heater is off.
`simulators.apparatus.thermostat` is the simplest such apparatus. The station's `offset` is drawn and applied here.
"""

import re
from typing import ClassVar

from simulators.instruments.instrument import SimulatedInstrument

_INPUTS, _OUTPUTS = ("A", "B", "C", "D"), ("1", "2", "3", "4")
_EXECUTION_ERROR, _COMMAND_ERROR = 16, 32
# For each plain setting: what it applies to, and each field's power-on value, largest value and format.
_STORED: dict[str, tuple[tuple[str, ...], tuple[tuple[float, float, str], ...]]] = {
    "SETP": (_OUTPUTS, ((0, 9999, "+.3f"),)),
    "RANGE": (_OUTPUTS, ((0, 3, ".0f"),)),
    "MOUT": (_OUTPUTS, ((0, 100, "+.2f"),)),
    "RAMP": (_OUTPUTS, ((0, 1, ".0f"), (10, 100, "+.1f"))),
    "PID": (_OUTPUTS, ((50, 1000, "+.1f"), (20, 1000, "+.1f"), (0, 200, "+.1f"))),
    "OUTMODE": (_OUTPUTS, ((1, 5, ".0f"), (1, 4, ".0f"), (0, 1, ".0f"))),
    "INTYPE": (_INPUTS, ((2, 5, ".0f"), (1, 1, ".0f"), (3, 8, ".0f"), (1, 1, ".0f"), (1, 3, ".0f"))),
    "TLIMIT": (_INPUTS, ((0, 9999, "+.1f"),)),
}


class LakeShore336(SimulatedInstrument):
    """A ramp is stored but not followed: a new set point holds at once."""

    termination = b"\r\n"
    default_serial = "LSA0001"
    needs = ("temperature",)
    baud_rate = 57_600
    reading_noise: ClassVar[float] = 3e-4
    """In K. Illustrative, not a specification."""
    heater_error = 0
    """1 for an open heater, and 2 for a shorted one."""

    def reset(self) -> None:
        self.state = {
            (header, channel): [field[0] for field in fields]
            for header, (channels, fields) in _STORED.items()
            for channel in channels
        }
        self.event_status = 0
        self._status = dict.fromkeys(_INPUTS, 0)

    def target(self, output: int | None = None) -> float | None:
        """The true temperature that a loop aims at; by default, the first loop that is on."""
        for channel in _OUTPUTS[:2] if output is None else (str(output),):
            mode, sensor, _ = self.state["OUTMODE", channel]
            if mode == 1 and sensor and self.state["RANGE", channel][0]:
                celsius = self.state["INTYPE", _INPUTS[int(sensor) - 1]][4] == 2
                kelvin = float(self.state["SETP", channel][0]) + 273.15 * celsius
                return kelvin + self.world.correction(self.name, "offset", "K", at=kelvin)
        return None

    def handle(self, message: str) -> str | None:
        replies = []
        for unit in filter(str.strip, message.upper().split(";")):
            match = re.fullmatch(r":?(\*?[A-Z]+\??)(.*)", unit.strip())
            try:
                if not match:
                    raise LookupError
                reply = self._carry_out(match[1], *(part.strip() for part in match[2].split(",")))
            except LookupError:
                self.event_status |= _COMMAND_ERROR
            except ValueError:
                self.event_status |= _EXECUTION_ERROR
            else:
                replies += [] if reply is None else [reply]
        return ";".join(replies) or None

    def _carry_out(self, header: str, channel: str, *arguments: str) -> str | None:
        match header:
            case "*IDN?":
                return f"LSCI,MODEL336,{self.serial}/#######,2.9"
            case "*OPC?":
                return "1"
            case "*ESR?" | "*CLS":
                status, self.event_status = self.event_status, 0
                return f"{status:03d}" if header == "*ESR?" else None
            case "*RST":
                self.reset()
                return None
            case "KRDG?" | "CRDG?" if channel in _INPUTS:
                return f"{self._kelvin(channel) - 273.15 * (header == 'CRDG?'):+.3f}"
            case "RDGST?":
                return f"{self._status[channel]:03d}"
            case "HTRST?":
                return str(self.heater_error)
            case "RAMPST?":
                return "0"
        values, fields = self.state[header.rstrip("?"), channel], _STORED[header.rstrip("?")][1]
        if header.endswith("?"):
            return ",".join(format(value, field[2]) for value, field in zip(values, fields, strict=True))
        given = [float(format(float(text), field[2])) for text, field in zip(arguments, fields, strict=True)]
        if not all(0 <= value <= field[1] for value, field in zip(given, fields, strict=True)):
            raise ValueError
        values[:] = given
        return None

    def _kelvin(self, sensor: str) -> float:
        self._status[sensor] = 128 if self.take_overload() else 0
        if self._status[sensor]:
            return 0.0
        true = self.apparatus.temperature(self.name, sensor)
        kelvin = float(self.world.indicated(self.name, true, "K") + self.reading_noise * self.noise.standard_normal())
        return self.blemishes.reading(kelvin, self.reading_noise, seconds=0.1, channel=sensor)
