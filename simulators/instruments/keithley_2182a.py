"""Keithley 2182A. The apparatus gives `voltage(name)` for channel 1, and may give `second_voltage(name)`."""

import math
from typing import ClassVar

from simulators.blemishes import DataSheet
from simulators.instruments.scpi import ScpiError, ScpiInstrument, Stored, Switch, Value, Word, command

_RANGES = {1: (0.01, 0.1, 1.0, 10.0, 100.0), 2: (0.1, 1.0, 10.0)}
_MAINS = 50.0
_FILTER_LENGTH = 10


def _channel_settings(channel: int, node: str) -> dict[str, Stored]:
    ranges = _RANGES[channel]
    return {
        f"[SENSe#]:VOLTage[:DC]{node}:RANGe[:UPPer]": Value(
            f"range {channel}", ranges[-1], 0.0, ranges[-1], "f", steps=ranges
        ),
        f"[SENSe#]:VOLTage[:DC]{node}:RANGe:AUTO": Switch(f"autorange {channel}", True),
        f"[SENSe#]:VOLTage[:DC]{node}:DFILter[:STATe]": Switch(f"filter {channel}", True),
        f"[SENSe#]:VOLTage[:DC]{node}:LPASs[:STATe]": Switch(f"low pass {channel}", False),
    }


class Keithley2182A(ScpiInstrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2182A,{serial},C02 /A02"
    default_serial = "1000001"
    needs = ("voltage",)
    data_sheet = DataSheet(gain_per_kelvin=1e-6, nonlinearity=1e-6, range_step=10e-6, mains=10e-6)
    stored: ClassVar[dict[str, Stored]] = {
        **_channel_settings(1, "[:CHANnel1]"),
        **_channel_settings(2, ":CHANnel2"),
        "[SENSe#]:CHANnel": Value("channel", 1, 1, 2, ".0f", decimals=0),
        "[SENSe#]:VOLTage[:DC]:NPLCycles": Value("nplc", 5.0, 0.01, _MAINS, ".2f"),
        "SYSTem:AZERo[:STATe]": Switch("autozero", True),
        "INITiate:CONTinuous": Switch("continuous", False),
        "TRIGger:SOURce": Word("trigger", "IMM", ("IMMediate", "BUS", "EXTernal")),
    }

    def reset(self) -> None:
        super().reset()
        gain = 1 + self.world.correction(self.name, "gain")
        self._gains = {1: gain, 2: gain / (1 + self.world.correction(self.name, "ratio"))}
        self._offsets = {n: self.world.correction(self.name, key, "V") for n, key in ((1, "offset"), (2, "offset_2"))}
        self._recent: list[float] = []
        self._latest: str | None = None
        self._due = self._fresh = False

    def changed(self, name: str) -> None:
        if name.startswith("range"):
            self.state[f"auto{name}"] = False
        self._recent.clear()

    @command("[SENSe#]:FUNCtion")
    def set_function(self, function: str) -> None:
        if function.upper().removesuffix(":DC") not in ("VOLT", "VOLTAGE"):
            raise ScpiError(-224, "Illegal parameter value")

    @command("[SENSe#]:FUNCtion?")
    def function(self) -> str:
        return '"VOLT:DC"'

    @command("SYSTem:LFRequency?")
    def mains(self) -> str:
        return f"{_MAINS:.0f}"

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        self.busy_until = self.world.now + self.state["nplc"] / _MAINS * (1 + self.state["autozero"])
        self._due = True

    def evolve(self, seconds: float) -> None:
        if self._due and self.world.now + seconds >= self.busy_until - 1e-9:
            self._latest, self._due, self._fresh = self._convert(), False, True

    @command("FETCh?")
    def latest(self) -> str:
        if self._latest is None:
            return self.fresh()
        return self._latest

    @command("[SENSe#]:DATA:FRESh?")
    def fresh(self) -> str:
        self.finish()
        if not self._fresh or self._latest is None:
            raise ScpiError(-230, "Data corrupt or stale")
        self._fresh = False
        return self._latest

    @command("READ?")
    def read(self) -> str:
        self.initiate()
        return self.fresh()

    def _convert(self) -> str:
        channel = int(self.state["channel"])
        source = self.apparatus.voltage if channel == 1 else getattr(self.apparatus, "second_voltage", lambda _: 0.0)
        volts = (source(self.name) - self._offsets[channel]) / self._gains[channel]
        if self.state[f"autorange {channel}"]:
            fitting = [full for full in _RANGES[channel] if abs(volts) <= 1.2 * full]
            self.state[f"range {channel}"] = min(fitting, default=_RANGES[channel][-1])
        full_scale = self.state[f"range {channel}"]
        if abs(volts) > 1.2 * full_scale or self.take_overload():
            return "+9.9E37"
        # Illustrative, not a specification.
        noise = math.hypot(6e-9, 1e-7 * full_scale) * math.sqrt(5 / self.state["nplc"])
        kept = self._recent[1 - _FILTER_LENGTH :] if self.state[f"filter {channel}"] else []
        volts += noise * self.noise.standard_normal()
        seconds = self.state["nplc"] / _MAINS
        volts = self.blemishes.reading(volts, noise, full_scale=full_scale, seconds=seconds, channel=str(channel))
        self._recent = [*kept, volts]
        return f"{sum(self._recent) / len(self._recent):+.8E}"
