"""Newport ESP300 or ESP301 with a linear stage on each axis. It needs nothing from the apparatus.

It offers `position`: where the axis that the station names really is, in m from home. The travel and the speed
are illustrative.
"""

import math
import re
from dataclasses import dataclass

from simulators.instruments.instrument import SimulatedInstrument
from simulators.instruments.options import options_of
from simulators.world import World

_STATEMENT = re.compile(r"(\d?)(\*?[A-Z]{2,3})(\?|[-+.\dE]*)")
_SPEED = 100.0
_TRAVEL = (-10.0, 600.0)
_TEXTS = {
    0: "NO ERROR DETECTED",
    6: "COMMAND DOES NOT EXIST",
    9: "AXIS NUMBER OUT OF RANGE",
    106: "POSITIVE SOFTWARE LIMIT DETECTED",
    107: "NEGATIVE SOFTWARE LIMIT DETECTED",
    113: "MOTOR NOT ENABLED",
    120: "HOMING ABORTED",
}


@dataclass
class _Axis:
    """Lengths are in mm from home. The counter reads zero at `origin`."""

    place: float = 37.0
    target: float = 37.0
    origin: float = 0.0
    powered: bool = False


class ESP300(SimulatedInstrument):
    termination = b"\r\n"
    baud_rate = 19_200
    version = "ESP300 Version 3.08 09/09/02"
    has_index = True
    """Whether the stages' encoders give an index pulse."""

    def __init__(self, name: str, world: World) -> None:
        self.axes = {number: _Axis() for number in (1, 2, 3)}
        super().__init__(name, world)
        self._used = int(options_of(self).get("axis", 1))

    def reset(self) -> None:
        self.errors: list[int] = []
        for axis in self.axes.values():
            axis.target = axis.origin = axis.place
            axis.powered = False

    @property
    def position(self) -> float:
        return self.axes[self._used].place / 1e3

    def evolve(self, seconds: float) -> None:
        for axis in self.axes.values():
            if left := axis.target - axis.place:
                arrives = abs(left) <= _SPEED * seconds
                axis.place = axis.target if arrives else axis.place + math.copysign(_SPEED * seconds, left)

    def handle(self, message: str) -> str | None:
        replies = [self._carry_out(part) for part in message.upper().replace(" ", "").split(";") if part]
        del self.errors[10:]
        return "\r\n".join(reply for reply in replies if reply is not None) or None

    def _carry_out(self, statement: str) -> str | None:
        if statement in ("VE?", "VE", "*IDN?"):
            return self.version
        if statement in ("TE?", "TB?"):
            code = self.errors.pop(0) if self.errors else 0
            text = _TEXTS[code if code < 100 else 100 + code % 100]
            return str(code) if statement == "TE?" else f"{code}, {round(self.world.now * 2500)}, {text}"
        match = _STATEMENT.fullmatch(statement)
        if not match or int(match[1] or 0) not in self.axes:
            self.errors.append(9 if match else 6)
            return None
        return self._for_axis(int(match[1]), match[2], match[3])

    def _for_axis(self, number: int, command: str, argument: str) -> str | None:
        axis = self.axes[number]
        match command, argument:
            case "TP", "" | "?":
                return f"{axis.place - axis.origin:.5f}"
            case "MD", "?":
                return str(int(axis.place == axis.target))
            case "MO", "?":
                return str(int(axis.powered))
            case "SN", "?":
                return "2"
            case "MO" | "MF", "":
                axis.powered, axis.target = command == "MO", axis.place
            case "ST", "":
                axis.target = axis.place
            case "WS", _:
                self.world.advance(abs(axis.target - axis.place) / _SPEED + 1e-9)
            case "OR" | "PA", _ if not axis.powered:
                self.errors.append(100 * number + 13)
            case "OR", "1" if not self.has_index:
                self.errors.append(100 * number + 20)
            case "OR", _:
                axis.target = axis.origin = 0.0
            case "PA", _ if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", argument):
                if _TRAVEL[0] <= float(argument) <= _TRAVEL[1]:
                    axis.target = axis.origin + float(argument)
                else:
                    self.errors.append(100 * number + (6 if float(argument) > 0 else 7))
            case _:
                self.errors.append(6)
        return None


class ESP301(ESP300):
    version = "ESP301 Version 1.1.1 16/01/14"
