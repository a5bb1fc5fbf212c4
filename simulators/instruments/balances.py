"""Balances: MT-SICS, the AX comparator with its turntable, and SBI.

The apparatus gives `pan_load(name)`: what a true balance would show now, in kg, with buoyancy, drift and noise, and
infinite beyond the weighing range. The simulator adds the station's `gain` and `offset`, takes off its zero and rounds
to `options.readability` (1 µg if the station gives none). The apparatus may also give `pan_stable(name)`, and
`pan_noise(name)`, the repeatability in kg, which sets the size of the rough bench's flicker and spikes.
"""

import math
import re
from typing import ClassVar, Literal

from instrlab.core.fields import Unit
from simulators.blemishes import BALANCE, BALANCE_FILTER_TIME
from simulators.instruments.instrument import SimulatedInstrument
from simulators.instruments.options import options_of
from simulators.world import World

_KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "ct": 2e-4}
_MOST_LINES = 100
"""Of a stream during one wait: about what a serial port holds."""


class SimulatedBalance(SimulatedInstrument):
    termination = b"\r\n"
    needs: ClassVar[tuple[str, ...]] = ("pan_load",)
    data_sheet = BALANCE
    printing: Literal["on request", "auto", "continuous"] = "on request"
    """`auto` prints each new load once it has settled, and `continuous` prints five lines a second."""
    _printed = math.nan

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        options = options_of(self)
        self.unit = str(options.get("unit", "g")).lower()
        """The unit on the display, which somebody may change at the keys."""
        self.readability = Unit("kg").number(options.get("readability", "1 ug"))

    def reset(self) -> None:
        self._zero = 0.0

    def printed_line(self) -> str:
        raise NotImplementedError

    def press_print(self) -> None:
        self.send_unasked(self.printed_line().encode("latin-1") + self.termination)

    def evolve(self, seconds: float) -> None:
        if self.printing == "continuous":
            for _ in range(min(math.ceil(5 * seconds), _MOST_LINES)):
                self.press_print()
        elif self.printing == "auto" and self.stable:
            load = float(self.apparatus.pan_load(self.name))
            if not abs(load - self._printed) < 100 * self.readability:
                self._printed = load
                self.press_print()

    @property
    def stable(self) -> bool:
        return bool(getattr(self.apparatus, "pan_stable", lambda name: True)(self.name))

    def gross(self) -> float:
        load = math.inf if self.take_overload() else float(self.apparatus.pan_load(self.name))
        shown = self.world.indicated(self.name, load, "kg")
        if not self.stable or load == 0:  # an apparatus gives exactly zero for a balance that is not in use
            return shown
        noise = self.apparatus.pan_noise(self.name) if hasattr(self.apparatus, "pan_noise") else 0.0
        return self.blemishes.reading(shown, max(noise, self.readability / 2), seconds=BALANCE_FILTER_TIME)

    def digits(self, gross: float) -> str:
        step = self.readability / _KILOGRAMS[self.unit]
        decimals = max(0, math.ceil(-math.log10(step) - 1e-6))
        return f"{round((gross - self._zero) / self.readability) * step:.{decimals}f}"


class MTSICS(SimulatedBalance):
    default_serial = "1127152890"
    kind = "XP2004S Excellence Plus 2300.0000 g"
    coarse_range = False
    """Whether it is a DeltaRange outside its fine range, which sends a space for its last digit."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._restarted = False

    def reset(self) -> None:
        super().reset()
        self._restarted = True

    def printed_line(self) -> str:
        return self._weight("S" if self.stable else "D")

    def next_message(self, received: bytearray) -> str | None:
        message = super().next_message(received)
        if message == "@":
            # It ignores a command that comes before it has answered.
            received.clear()
        return message

    def respond(self, message: str) -> bytes:
        greeting = b""
        if self._restarted and message.strip():
            greeting, self._restarted = super().respond("I4"), False
        return greeting + super().respond(message)

    def handle(self, message: str) -> str:
        if not message.isascii():
            return "ET"
        match message.split():
            case ["@"] | ["I4"]:
                return f'I4 A "{self.serial}"'
            case ["I2"]:
                return f'I2 A "{getattr(self.apparatus, "balance_kind", self.kind)}"'
            case ["SI"]:
                return self.printed_line()
            case ["S"]:
                return self._weight("S") if self._settles() else "S I"
            case ["Z"]:
                return self._take_zero("Z", "A")
            case ["T"]:
                return self._take_zero("T", "S")
            case ["M21", "0", "0"]:
                self.unit = "g"
                return "M21 A"
        return "ES"

    def _settles(self) -> bool:
        for _ in range(40):
            if not self.stable:
                self.world.advance(1.0)
        return self.stable

    def _weight(self, status: str) -> str:
        gross = self.gross()
        if not math.isfinite(gross):
            return f"S {_side(gross)}"
        digits = self.digits(gross)[:-1] + " " if self.coarse_range else self.digits(gross)
        return f"S {status} {digits:>10} {self.unit}"

    def _take_zero(self, command: str, status: str) -> str:
        if not self._settles():
            return f"{command} I"
        if not math.isfinite(gross := self.gross()):
            return f"{command} {_side(gross)}"
        tare = f" {self.digits(gross):>10} {self.unit}" if command == "T" else ""
        self._zero = gross
        return f"{command} {status}{tare}"


def _side(gross: float) -> str:
    return "+" if gross > 0 else "-"


class MettlerAX(MTSICS):
    """The apparatus also gives `turntable(name, position)`, called with the position set on the pan, or with None."""

    kind = "AX1006 Comparator 1011.000000 g"
    needs = ("pan_load", "turntable")
    heights: tuple[str, ...] = ("top", "weighing")
    """From the top down. The AX10005 has top, panbraking, weighing and calibration."""
    position, height = 1, "top"
    before_ready = ""
    """Lines that come ahead of the `ready` that ends a move."""
    lift_broken = False

    def handle(self, message: str) -> str:
        command = message.replace(" ", "")
        if command == "IDENTIFY":
            return "H1006, serial number #0040, software V 1.00. ready"
        if command == "STATUS":
            return f"{self.position} in {self.height} position. ready"
        if self.lift_broken and re.fullmatch(r"MOVE.|SINK|LIFT", command):
            return "FATAL ERROR: Top Position, but light barrier (lift) open!"
        if move := re.fullmatch(r"MOVE([1-4])", command):
            self._go("top", 0.0)
            self.position = int(move[1])
            return self._go("top", 12.0)
        if command in ("SINK", "LIFT") and self.height == self.heights[-1 if command == "SINK" else 0]:
            return f"ERROR: In {self.height} position already. ready"
        if command == "SINK":
            return self._go(self.heights[self.heights.index(self.height) + 1], 4.0)
        if command == "LIFT":
            return self._go("weighing" if self.height == "calibration" else "top", 4.0)
        return super().handle(message)

    def _go(self, height: str, seconds: float) -> str:
        self.world.advance(seconds)
        self.height = height
        self.apparatus.turntable(self.name, self.position if height == "weighing" else None)
        return f"{self.before_ready}ready"


class SartoriusSBI(SimulatedBalance):
    default_serial = "0031801165"
    baud_rate = 1200
    labelled = True
    """Whether frames have 22 characters and begin with a label, or have 16."""
    kind = "MSE1203S-100-DR"
    label, decimal_mark = "N", "."
    status = ""
    """What it shows in place of a weight, such as `APP.ERR`."""
    _COMMAND = re.compile(rb"\x1b([A-Z]|[a-z]\d+_)")

    def next_message(self, received: bytearray) -> str | None:
        # A command needs no line ending.
        if not (match := self._COMMAND.search(received)):
            return None
        command = match[1].decode()
        del received[: match.end()]
        return command

    def handle(self, message: str) -> str | None:
        if message in ("T", "U", "V") and math.isfinite(gross := self.gross()):
            self._zero = gross
        if message == "P":
            return self.printed_line()
        return {"x1_": self.kind, "x2_": self.serial, "x3_": "00-39-21"}.get(message)

    def printed_line(self) -> str:
        gross = self.gross()
        if self.status:
            label, text = "Stat", f"{self.status:^14}"
        elif math.isfinite(gross):
            digits = self.digits(gross).replace(".", self.decimal_mark)
            sign = "-" if digits[0] == "-" else "+"
            label, text = self.label, f"{sign}{digits.lstrip('-'):>9} {self.unit if self.stable else '':3}"
        else:
            label, text = "Stat", f"{'High' if gross > 0 else 'Low':^14}"
        return f"{label:6}{text}" if self.labelled else text
