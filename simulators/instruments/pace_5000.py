"""Druck PACE 5000 with an absolute and a gauge range. It is the source of `pressure`, in Pa, for an apparatus."""

import math
from typing import Any, ClassVar

from simulators.instruments.scpi import ScpiError, ScpiInstrument, Switch, Value, Word, command, number

_PASCALS = {"PA": 1.0, "HPA": 100.0, "MBAR": 100.0, "KPA": 1e3, "BAR": 1e5, "MPA": 1e6}
_ZEROS = {"10.00bara": 0.0, "3.50barg": 101_325.0}
"""The absolute pressure at which each range reads zero."""


class Pace5000(ScpiInstrument):
    identity = "GE Druck,Pace5000 User Interface,{serial},02.00.07"
    default_serial = "3000001"
    full_scale: ClassVar[float] = 1e6
    reading_noise: ClassVar[float] = 1.0
    """In Pa. Illustrative, not a specification."""
    stored: ClassVar = {
        "UNIT#[:PRESsure]": Word("unit", "BAR", tuple(_PASCALS)),
        "SOURce#[:PRESsure]:SLEW:MODE": Word("slew mode", "MAX", ("LINear", "MAXimum")),
        "SOURce#[:PRESsure]:SLEW:OVERshoot[:STATe]": Switch("overshoot", True),
        "SOURce#[:PRESsure]:INLimits": Value("band", 0.02, 1e-4, 10.0, ".7f"),
        "SOURce#[:PRESsure]:INLimits:TIME": Value("dwell", 2, 2, 999, ".0f", decimals=0),
        "OUTPut#[:STATe]": Switch("controlling", False),
    }
    pressure = 101_325.0
    """The true pressure, which a power cut does not change."""

    def reset(self) -> None:
        super().reset()
        self._setpoint, self._slew = 0.0, 1e4
        self._settled_for = 0.0
        self.ranges = {"SENS": "10.00bara", "SOUR": "10.00bara"}

    def _carry_out(self, header: str, arguments: list[str]) -> Any:
        """Every reply but the identity begins with its own header."""
        reply = super()._carry_out(header, arguments)
        return reply if reply is None or header.startswith(":*") else f"{header.rstrip('?')} {reply}"

    def _shown(self, pascals: float) -> str:
        return f"{pascals / _PASCALS[self.state['unit']]:.7f}"

    def _taken(self, text: str) -> float:
        pascals = number(text) * _PASCALS[self.state["unit"]]
        if not 0 <= pascals <= self.full_scale:
            raise ScpiError(-222, "Data out of range")
        return pascals

    @command("SOURce#[:PRESsure][:LEVel][:IMMediate][:AMPLitude]")
    def set_pressure(self, text: str) -> None:
        earlier, self._setpoint = self._setpoint, self._taken(text)
        self._settled_for *= earlier == self._setpoint

    @command("SOURce#[:PRESsure][:LEVel][:IMMediate][:AMPLitude]?")
    def setpoint(self) -> str:
        return self._shown(self._setpoint)

    @command("SOURce#[:PRESsure]:SLEW")
    def set_slew(self, text: str) -> None:
        self._slew = self._taken(text)

    @command("SOURce#[:PRESsure]:SLEW?")
    def slew(self) -> str:
        return self._shown(self._slew)

    @command("SENSe#:PRESsure:RANGe", "SOURce#:PRESsure:RANGe")
    def set_range(self, name: str) -> None:
        if name not in _ZEROS:
            raise ScpiError(-222, "Data out of range")
        self.ranges[self._header[1:5]] = name

    @command("SENSe#:PRESsure:RANGe?", "SOURce#:PRESsure:RANGe?")
    def range(self) -> str:
        return f'"{self.ranges[self._header[1:5]]}"'

    @command("SENSe#:PRESsure?")
    def reading(self) -> str:
        indicated = self.world.indicated(self.name, self.pressure - _ZEROS[self.ranges["SENS"]], "Pa")
        indicated += self.reading_noise * self.noise.standard_normal()
        return self._shown(self.blemishes.reading(indicated, self.reading_noise, seconds=0.1))

    @command("SENSe#:PRESsure:INLimits?")
    def reading_and_flag(self) -> str:
        settled = self._settled_for >= self.state["dwell"] and not self.take_overload()
        return f"{self.reading()}, {int(settled)}"

    @command("SYSTem:ERRor?")
    def next_error(self) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f"{code}, {text}"

    def evolve(self, seconds: float) -> None:
        if not self.state["controlling"]:
            self._settled_for = 0.0
            return
        rate = self._slew if self.state["slew mode"] == "LIN" else self.full_scale / 10
        gain = self.world.correction(self.name, "gain", at=self._setpoint, at_unit="Pa")
        offset = self.world.correction(self.name, "offset", "Pa", at=self._setpoint)
        gap = self._setpoint * (1 + gain) + offset + _ZEROS[self.ranges["SOUR"]] - self.pressure
        self.pressure += math.copysign(min(abs(gap), rate * seconds), gap)
        outside = abs(gap) - self.state["band"] / 100 * self.full_scale
        self._settled_for = self._settled_for + seconds if outside <= 0 else max(0, seconds - outside / (rate or 1e-9))
