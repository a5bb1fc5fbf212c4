"""The Signal Recovery 7265 in voltage mode. Its output filter is simulated by first-order stages, not as an FIR."""

import cmath
import math
import re

from simulators.instruments.demodulator import LOCK_IN, Demodulator, Tone
from simulators.instruments.instrument import SimulatedInstrument

# Each whole-number setting's value at power-on, its lowest and its highest.
_INDICES = {
    **{"IMODE": (0, 0, 2), "VMODE": (1, 0, 3), "FET": (0, 0, 1), "CP": (0, 0, 1), "FLOAT": (0, 0, 1)},
    **{"SEN": (26, 1, 27), "ACGAIN": (0, 0, 9), "AUTOMATIC": (0, 0, 1), "LF": (0, 0, 3), "IE": (0, 0, 2)},
    **{"REFN": (1, 1, 65535), "TC": (11, 0, 29), "SLOPE": (1, 0, 3), "DD": (44, 13, 125)},
    **{"XOF": (0, 0, 0), "YOF": (0, 0, 0)},
}
# The same for the settings that are counted in thousandths unless the command ends in a point.
_THOUSANDTHS = {"OF": (1000.0, 0.0, 250e3), "OA": (0.5, 0.0, 5.0), "REFP": (0.0, -360.0, 360.0)}
_COUNTS = 10_000
"""Full scale in fixed point. Floating-point replies are given the same resolution."""
_INVALID_COMMAND, _BAD_PARAMETER = 1 << 1, 1 << 2
_Y_OVERLOAD, _X_OVERLOAD, _INPUT_OVERLOAD, _UNLOCK = 1 << 3, 1 << 4, 1 << 6, 1 << 7


class SignalRecovery7265(SimulatedInstrument):
    termination = b"\r\n"
    needs = ("tone",)
    data_sheet = LOCK_IN
    _density, _reference = 0.0, 0.0
    """The noise density and the frequency that it has last followed."""
    echo = True
    """On RS-232 it then takes a character only when the last has been echoed, and loses any that come sooner."""
    _line = ""

    def reset(self) -> None:
        self.setting: dict[str, float] = {name: row[0] for name, row in (_INDICES | _THOUSANDTHS).items()}
        self.event_status = 0
        self._saturated = False
        self._filter = Demodulator(self.noise)

    @property
    def full_scale(self) -> float:
        decade, step = divmod(int(self.setting["SEN"]), 3)
        return (1, 2, 5)[step] * 10.0 ** (decade - 9)

    @property
    def time_constant(self) -> float:
        code = int(self.setting["TC"])
        decade, step = divmod(code - 5, 3)
        return 1e-5 * 2.0**code if code < 7 else (1, 2, 5)[step] * 10.0 ** (decade - 3)

    def evolve(self, seconds: float) -> None:
        tone: Tone = self.apparatus.tone(self.name)
        setting = self.setting
        measuring = setting["IE"] and setting["REFN"] == 1 and not setting["IMODE"] and setting["VMODE"] % 2
        terms = tone.terms if measuring and tone.reference is not None else ()
        self._density, self._reference = math.hypot(tone.noise, 2e-6 * self.full_scale), tone.reference or setting["OF"]
        self._filter.evolve(terms, self._density, self.time_constant, seconds)

    def _signal(self) -> complex:
        """X + iY in full scales, before it is clipped."""
        turn = cmath.rect(1, -math.radians(self.setting["REFP"]))
        signal = complex(self._filter.outputs[int(self.setting["SLOPE"])]) * turn
        return signal / (1 + self.world.correction(self.name, "gain", at=abs(signal), at_unit="V")) / self.full_scale

    def _overload_byte(self) -> int:
        signal = self._signal()
        saturated, self._saturated = self._saturated or abs(signal) * self.full_scale > 2, False
        unlocked = bool(self.setting["IE"]) and self.apparatus.tone(self.name).reference is None
        outputs = _X_OVERLOAD * (abs(signal.real) > 3) | _Y_OVERLOAD * (abs(signal.imag) > 3)
        return outputs | _INPUT_OVERLOAD * saturated | _UNLOCK * unlocked

    def next_message(self, received: bytearray) -> str | None:
        if not (self.on_serial and self.echo and received):
            return super().next_message(received)
        character = chr(received[0])
        received.clear()
        return character

    def respond(self, message: str) -> bytes:
        if not self.on_serial:
            return super().respond(message)
        echo = b""
        if self.echo:
            if message != "\r":
                self._line += message
                return message.encode("latin-1")
            echo, message, self._line = self.termination, self._line, ""
        reply = super().respond(message)
        return echo + reply + (b"?" if self.event_status else b"*")

    def handle(self, message: str) -> str | None:
        replies = []
        for text in filter(str.strip, message.upper().split(";")):
            match = re.fullmatch(r"([A-Z]+)(\.?)\s*(.*)", text.strip())
            try:
                if not match:
                    raise KeyError(text)
                if match[3]:
                    self._set(match[1], float(re.split(r"[ ,]+", match[3])[0]), bool(match[2]))
                else:
                    replies.append(self._query(match[1], bool(match[2])))
            except KeyError:
                self.event_status |= _INVALID_COMMAND
            except ValueError:
                self.event_status |= _BAD_PARAMETER
        return "\r\n".join(replies) or None

    def _set(self, name: str, value: float, floating: bool) -> None:
        _, low, high = _THOUSANDTHS[name] if name in _THOUSANDTHS else _INDICES[name]
        if name in _THOUSANDTHS and not floating:
            value /= 1000
        if not low <= value <= high or (name in _INDICES and value % 1):
            raise ValueError(value)
        self.setting[name] = round(value, 3)

    def _query(self, name: str, floating: bool) -> str:
        if name in ("X", "Y", "XY", "MAG", "PHA", "MP"):
            return self._outputs(name, floating)
        if name == "ID":
            return "7265"
        if name == "N":
            return str(self._overload_byte())
        if name == "ST":
            overloads, errors, self.event_status = self._overload_byte(), self.event_status, 0
            return str(1 | errors | bool(overloads & _UNLOCK) << 3 | bool(overloads & ~_UNLOCK) << 4)
        if name in ("SEN", "TC") and floating:
            return f"{self.full_scale if name == 'SEN' else self.time_constant:+.1E}"
        if name in _INDICES:
            return str(int(self.setting[name])) + (self._delimiter + "0") * (name in ("LF", "XOF", "YOF"))
        if name == "FRQ":
            value = (self.apparatus.tone(self.name).reference or 0.0) if self.setting["IE"] else self.setting["OF"]
        else:
            value = self.setting[name]
        return f"{value:+.8E}" if floating else str(round(value * 1000))

    @property
    def _delimiter(self) -> str:
        return chr(int(self.setting["DD"]))

    def _outputs(self, name: str, floating: bool) -> str:
        scale, poles = self.full_scale, int(self.setting["SLOPE"]) + 1
        volts = self._signal() * scale
        signal = (
            self.blemishes.demodulated(volts, self._density, scale, self._reference, self.time_constant, poles) / scale
        )
        if self.take_overload():
            signal, self._saturated = 3 + 3j, True
        x, y = (round(min(max(part, -3), 3) * _COUNTS) for part in (signal.real, signal.imag))
        counts = {"X": x, "Y": y, "MAG": round(math.hypot(x, y)), "PHA": round(100 * math.degrees(math.atan2(y, x)))}
        texts = []
        for item in {"XY": ("X", "Y"), "MP": ("MAG", "PHA")}.get(name, (name,)):
            size = 0.01 if item == "PHA" else self.full_scale / _COUNTS
            texts.append(f"{counts[item] * size:+.4E}\x00" if floating else str(counts[item]))
        return self._delimiter.join(texts)
