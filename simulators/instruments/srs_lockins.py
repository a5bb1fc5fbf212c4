"""The SR810, SR830 and SR860. Their commands are four-letter mnemonics and their settings are indices, not SCPI."""

import cmath
import math
import re
from collections.abc import Mapping
from typing import ClassVar

from simulators.instruments.demodulator import LOCK_IN, Demodulator, Tone
from simulators.instruments.instrument import SimulatedInstrument

_COMMAND = re.compile(r"(\*?[A-Z]+)\s*(\??)\s*(.*)")
_UNLOCK = 1 << 3
_RANGE_NOISE = 2e-6
"""The converter's noise density as a share of full scale, per √Hz. Illustrative, not a specification."""


class _SrsLockIn(SimulatedInstrument):
    needs = ("tone",)
    data_sheet = LOCK_IN
    _density, _reference = 0.0, 0.0
    """The noise density and the frequency that it has last followed."""
    identity: ClassVar[str]
    indices: ClassVar[Mapping[str, tuple[int, int]]]
    """Each indexed setting's default and highest index."""
    first_output: ClassVar[int]
    highest_frequency: ClassVar[float]
    frequency_digits: ClassVar[int]
    sine_range: ClassVar[tuple[float, float]]
    form: ClassVar[str]

    def reset(self) -> None:
        self.index = {name: default for name, (default, _) in self.indices.items()}
        self.frequency, self.sine, self.phase = 1000.0, self.sine_range[0], 0.0
        self.latched = self.event_status = 0
        self._filter = Demodulator(self.noise)

    @property
    def external(self) -> bool:
        raise NotImplementedError

    @property
    def full_scale(self) -> float:
        raise NotImplementedError

    @property
    def time_constant(self) -> float:
        raise NotImplementedError

    def overload_bits(self, amplitude: float) -> int:
        raise NotImplementedError

    def evolve(self, seconds: float) -> None:
        tone: Tone = self.apparatus.tone(self.name)
        in_step = self.external and tone.reference is not None and self.index["HARM"] == 1
        density = math.hypot(tone.noise, _RANGE_NOISE * self.full_scale)
        self._density, self._reference = density, tone.reference or self.frequency
        self._filter.evolve(tone.terms if in_step else (), density, self.time_constant, seconds)
        self.latched |= self.live_status()

    def live_status(self) -> int:
        unlocked = self.external and self.apparatus.tone(self.name).reference is None
        return self.overload_bits(abs(self._filter.outputs[self.index["OFSL"]])) | (_UNLOCK if unlocked else 0)

    def outputs(self) -> list[float]:
        """X, Y, R and θ, which clip a little above full scale."""
        signal = complex(self._filter.outputs[self.index["OFSL"]]) * cmath.rect(1, -math.radians(self.phase))
        signal /= 1 + self.world.correction(self.name, "gain", at=abs(signal), at_unit="V")
        signal = self.blemishes.demodulated(
            signal, self._density, self.full_scale, self._reference, self.time_constant, self.index["OFSL"] + 1
        )
        limit = 1.09 * self.full_scale
        if self.take_overload():
            signal, self.latched = complex(limit, limit), self.latched | self.overload_bits(math.inf)
        x, y = (min(max(part, -limit), limit) for part in (signal.real, signal.imag))
        return [x, y, math.hypot(x, y), math.degrees(math.atan2(y, x))]

    def handle(self, message: str) -> str | None:
        replies = []
        for text in filter(str.strip, message.upper().split(";")):
            match = _COMMAND.fullmatch(text.strip())
            try:
                if not match:
                    raise KeyError(text)
                arguments = [argument.strip() for argument in match[3].split(",") if argument.strip()]
                if match[2]:
                    replies.append(self.query(match[1], arguments))
                else:
                    self.set(match[1], arguments)
            except KeyError:
                self.event_status |= 1 << 5
            except (ValueError, IndexError, OverflowError):
                self.event_status |= 1 << 4
        return ";".join(replies) or None

    def set(self, name: str, arguments: list[str]) -> None:
        if name == "*RST":
            self.reset()
        elif name == "*CLS":
            self.latched = self.event_status = 0
        elif name == "FREQ":
            frequency = _within(arguments[0], 1e-3, self.highest_frequency)
            self.frequency = round(float(f"{frequency:.{self.frequency_digits}g}"), 4)
        elif name == "SLVL":
            self.sine = self.rounded_sine(_within(arguments[0], *self.sine_range))
        elif name == "PHAS":
            self.phase = (_within(arguments[0], -360, 730) + 180) % 360 - 180
        else:
            self.index[name] = int(_within(arguments[0], 0, self.indices[name][1]))

    def rounded_sine(self, volts: float) -> float:
        raise NotImplementedError

    def query(self, name: str, arguments: list[str]) -> str:
        if name == "*IDN":
            return self.identity.format(serial=self.serial)
        if name in ("OUTP", "SNAP"):
            outputs = self.outputs()
            return ",".join(format(self.item(argument, outputs), self.form) for argument in arguments)
        if name == "LIAS":
            mask = 1 << int(arguments[0]) if arguments else 0xFFFF
            bits = (self.latched | self.live_status()) & mask
            self.latched &= ~mask
            return str(int(bits > 0) if arguments else bits)
        if name == "*ESR":
            bits, self.event_status = self.event_status, 0
            return str(bits)
        numbers = {"FREQ": self.reference_frequency(), "SLVL": self.sine, "PHAS": self.phase, "ERRS": 0}
        return f"{numbers[name]:.10g}" if name in numbers else str(self.index[name])

    def reference_frequency(self) -> float:
        measured = self.apparatus.tone(self.name).reference if self.external else None
        return self.frequency if measured is None else float(f"{measured:.{self.frequency_digits}g}")

    def item(self, argument: str, outputs: list[float]) -> float:
        return outputs[int(_within(argument, self.first_output, self.first_output + 3)) - self.first_output]


def _within(text: str, low: float, high: float) -> float:
    if not low <= float(text) <= high:
        raise ValueError(text)
    return float(text)


class SR830(_SrsLockIn):
    identity = "Stanford_Research_Systems,SR830,s/n{serial},ver1.07"
    default_serial = "00001"
    indices: ClassVar = {
        **{"FMOD": (1, 1), "RSLP": (0, 2), "HARM": (1, 19999), "ISRC": (0, 3), "ICPL": (0, 1), "IGND": (0, 1)},
        **{"ILIN": (0, 3), "RMOD": (2, 2), "SYNC": (0, 1), "SENS": (26, 26), "OFLT": (8, 19), "OFSL": (1, 3)},
        **{"OUTX": (1, 1), "SRAT": (4, 14)},
    }
    first_output, highest_frequency, frequency_digits, sine_range, form = 1, 102e3, 5, (0.004, 5.0), ".6g"

    @property
    def external(self) -> bool:
        return self.index["FMOD"] == 0

    @property
    def full_scale(self) -> float:
        decade, step = divmod(self.index["SENS"], 3)
        return (2, 5, 10)[step] * 10.0 ** (decade - 9)

    @property
    def time_constant(self) -> float:
        decade, step = divmod(self.index["OFLT"], 2)
        return (1, 3)[step] * 10.0 ** (decade - 5)

    def overload_bits(self, amplitude: float) -> int:
        return (0b100 if amplitude > self.full_scale else 0) | (0b001 if amplitude > 1.0 else 0)

    def rounded_sine(self, volts: float) -> float:
        return round(volts / 0.002) * 0.002

    def respond(self, message: str) -> bytes:
        reply = super().respond(message)
        # Replies go only to the interface that OUTX chose. A socket stands for GPIB.
        if self.on_serial != (self.index["OUTX"] == 0):
            return b""
        return reply.replace(b"\n", b"\r") if self.on_serial else reply

    def set(self, name: str, arguments: list[str]) -> None:
        if name != "OEXP":
            super().set(name, arguments)
        elif float(arguments[1]) or float(arguments[2]):
            raise ValueError("offset and expand are not simulated")
        if self.index["OFLT"] > 13 and self.reference_frequency() > 200:
            self.index["OFLT"] = 13

    def query(self, name: str, arguments: list[str]) -> str:
        return {"DDEF": "0,0", "OEXP": "0.00,0"}.get(name) or super().query(name, arguments)

    def item(self, argument: str, outputs: list[float]) -> float:
        return self.reference_frequency() if argument == "9" else super().item(argument, outputs)


class SR810(SR830):
    identity = "Stanford_Research_Systems,SR810,s/n{serial},ver1.07"


class SR860(_SrsLockIn):
    identity = "Stanford_Research_Systems,SR860,{serial},V1.51"
    default_serial = "000001"
    indices: ClassVar = {
        **{"RSRC": (0, 3), "RTRG": (0, 2), "HARM": (1, 99), "IVMD": (0, 1), "ISRC": (0, 1), "ICPL": (0, 1)},
        **{"IGND": (0, 1), "IRNG": (0, 4), "SCAL": (0, 27), "OFLT": (10, 21), "OFSL": (0, 3), "SYNC": (0, 1)},
        **{"ADVFILT": (1, 1), "REFZ": (0, 1), "COFA0": (0, 1), "COFA1": (0, 1), "CRAT0": (0, 1), "CRAT1": (0, 1)},
    }
    first_output, highest_frequency, frequency_digits, sine_range, form = 0, 500e3, 6, (0.0, 2.0), ".7e"

    @property
    def external(self) -> bool:
        return self.index["RSRC"] == 1

    @property
    def full_scale(self) -> float:
        decade, step = divmod(self.index["SCAL"], 3)
        return (1, 0.5, 0.2)[step] / 10.0**decade

    @property
    def time_constant(self) -> float:
        decade, step = divmod(self.index["OFLT"], 2)
        return (1, 3)[step] * 10.0 ** (decade - 6)

    def overload_bits(self, amplitude: float) -> int:
        peak = (1.0, 0.3, 0.1, 0.03, 0.01)[self.index["IRNG"]]
        return (0b11 if amplitude > self.full_scale else 0) | (1 << 4 if amplitude * math.sqrt(2) > peak else 0)

    def rounded_sine(self, volts: float) -> float:
        return round(float(f"{volts:.3g}"), 9)

    def set(self, name: str, arguments: list[str]) -> None:
        if name in ("COFA", "CRAT"):
            name, arguments = name + arguments[0], arguments[1:]
        super().set(name, [{"OFF": "0", "ON": "1"}.get(argument, argument) for argument in arguments])

    def query(self, name: str, arguments: list[str]) -> str:
        if name == "CUROVLDSTAT":
            return str(self.live_status())
        if name == "CAPTURERATEMAX":
            return "1250000"
        return super().query(name + arguments[0] if name in ("COFA", "CRAT") else name, arguments)

    def item(self, argument: str, outputs: list[float]) -> float:
        return super().item({"X": "0", "Y": "1", "R": "2", "TH": "3", "THETA": "3"}.get(argument, argument), outputs)
