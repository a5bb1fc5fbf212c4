"""HP 3458A on dc volts. The apparatus gives `voltage(name)`, the voltage at its input now.

A socket cannot address it to talk, so it sends a reading only after `TARM SGL` with the memory off, or for `RMEM`.
"""

import math

from simulators.blemishes import DataSheet
from simulators.instruments.instrument import SimulatedInstrument

_RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
_MAINS = 50.0
_NOISE = 2e-8
"""The rms noise at 10 cycles as a share of the range. Illustrative, not a specification."""
_SWITCH = {"OFF": 0, "ON": 1, "0": 0, "1": 1}
_EVENTS = {"AUTO": 1, "HOLD": 4, "SYN": 5}
_WITHOUT_EFFECT = {
    "END": ("ALWAYS", "ON", "OFF"),
    "INBUF": ("ON", "OFF"),
    "NDIG": tuple("345678"),
    "OFORMAT": ("ASCII",),
    "MFORMAT": ("ASCII", "DREAL"),
    "NRDGS": ("1", "1,AUTO"),
}


class HP3458A(SimulatedInstrument):
    termination = b"\r\n"
    needs = ("voltage",)
    data_sheet = DataSheet(gain_per_kelvin=1e-6, nonlinearity=1e-7, range_step=2e-6, mains=10e-6)

    def reset(self) -> None:
        self.errors: list[str] = []
        self._preset(10.0, "AUTO")

    def _preset(self, cycles: float, trigger: str) -> None:
        self.codes = {"TARM": 1, "TRIG": _EVENTS[trigger], "AZERO": 1, "FIXEDZ": 0}
        self.full_scale, self.cycles = 10.0, cycles
        self._storing = self._integrating = False
        self._memory: str | None = None

    def handle(self, message: str) -> str | None:
        replies = []
        for statement in filter(str.strip, message.upper().split(";")):
            header, _, argument = statement.strip().partition(" ")
            try:
                replies.append(self._carry_out(header, argument.replace(" ", "")))
            except (KeyError, ValueError, StopIteration):
                self.errors = [*self.errors[-19:], '103,"SYNTAX"']
        return "\r\n".join(reply for reply in replies if reply is not None) or None

    def _carry_out(self, header: str, argument: str) -> str | None:
        match header:
            case "ID?":
                return "HP3458A"
            case "ERRSTR?":
                return self.errors.pop(0) if self.errors else '0,"NO ERROR"'
            case "FUNC?":
                return f"1,{self.full_scale:.8E}"
            case "NPLC?":
                return f"{self.cycles:.8E}"
            case "TARM?" | "TRIG?" | "AZERO?" | "FIXEDZ?":
                return str(self.codes[header[:-1]])
            case "RESET":
                self._preset(10.0, "AUTO")
            case "PRESET" if argument in ("", "NORM"):
                self._preset(1.0, "SYN")
            case "DCV" | "FUNC":
                volts = float(argument.removeprefix("DCV,"))
                self.full_scale = next(full for full in _RANGES if volts <= 1.2 * full)
            case "NPLC" if 0 < float(argument) <= 1000:
                self.cycles = float(argument)
            case "AZERO" | "FIXEDZ":
                self.codes[header] = _SWITCH[argument]
            case "MEM" if argument in ("FIFO", "LIFO", "OFF"):
                self._storing, self._memory = argument != "OFF", None
            case "TARM" if argument in ("SGL", "SGL,1"):
                return self._arm()
            case "TARM" | "TRIG":
                self.codes[header] = _EVENTS[argument]
            case "RMEM" if argument in ("", "1", "1,1,1"):
                return self._recall()
            case _ if argument not in _WITHOUT_EFFECT[header]:
                raise ValueError
        return None

    def _arm(self) -> str | None:
        self.codes["TARM"] = _EVENTS["HOLD"]
        self.busy_until = self.world.now + self.cycles / _MAINS * (1 + self.codes["AZERO"])
        self._integrating = True
        return None if self._storing else self._recall()

    def _recall(self) -> str | None:
        self.finish()
        if self._integrating:
            self._convert()
        if self._memory is None:
            self.errors.append('107,"MEMORY ERROR"')
        self._storing = False
        return self._memory

    def evolve(self, seconds: float) -> None:
        if self._integrating and self.world.now + seconds > self.busy_until + 1e-9:
            self._convert()

    def _convert(self) -> None:
        volts = self.world.indicated(self.name, self.apparatus.voltage(self.name), "V")
        noise = _NOISE * self.full_scale * math.sqrt(10 / self.cycles)
        volts += noise * self.noise.standard_normal()
        volts = self.blemishes.reading(volts, noise, full_scale=self.full_scale, seconds=self.cycles / _MAINS)
        if abs(volts) > 1.2 * self.full_scale or self.take_overload():
            volts = math.copysign(1e38, volts)
        self._memory, self._integrating = f"{volts:+.8E}", False
