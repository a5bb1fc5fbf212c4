"""HP 34401A on dc volts. The apparatus gives `voltage(name)`, the voltage at its input now."""

import math
import re
from typing import ClassVar

from simulators.blemishes import DataSheet
from simulators.instruments.scpi import ScpiError, ScpiInstrument, Stored, Switch, Value, Word, command

_RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
_MAINS = 50.0


class HP34401A(ScpiInstrument):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    needs = ("voltage",)
    data_sheet = DataSheet(gain_per_kelvin=5e-6, nonlinearity=2e-6, range_step=15e-6, mains=10e-6)
    range_noise: ClassVar[float] = 3e-7
    """The rms noise at 10 cycles as a share of the range. Illustrative, not a specification."""
    stored: ClassVar[dict[str, Stored]] = {
        "[SENSe]:VOLTage[:DC]:RANGe": Value("range", 10.0, 0.0, 1000.0, steps=_RANGES),
        "[SENSe]:VOLTage[:DC]:RANGe:AUTO": Switch("autorange", True),
        "[SENSe]:VOLTage[:DC]:NPLCycles": Value("nplc", 10.0, 0.02, 100.0, steps=(0.02, 0.2, 1.0, 10.0, 100.0)),
        "[SENSe]:ZERO:AUTO": Switch("autozero", True),
        "INPut:IMPedance:AUTO": Switch("high_impedance", False),
        "TRIGger:SOURce": Word("trigger", "IMM", ("IMMediate", "BUS", "EXTernal")),
        "CALCulate:STATe": Switch("math", False),
        "SAMPle:COUNt": Value("samples", 1, 1, 512, "+.0f", decimals=0),
    }

    def reset(self) -> None:
        super().reset()
        self._memory: list[str] | None = None
        self._initiated = False

    def changed(self, name: str) -> None:
        if name == "range":
            self.state["autorange"] = False

    @command("[SENSe]:FUNCtion")
    def set_function(self, function: str) -> None:
        if not re.fullmatch(r"VOLT(AGE)?(:DC)?", function.upper()):
            raise ScpiError(-224, "Illegal parameter value")

    @command("[SENSe]:FUNCtion?")
    def function(self) -> str:
        return '"VOLT"'

    @command("SYSTem:REMote", "SYSTem:LOCal")
    def remote(self) -> None:
        """A socket stands for GPIB, which needs neither."""

    @command("[SENSe]:VOLTage[:DC]:RESolution?")
    def resolution(self) -> str:
        share = {0.02: 1e-4, 0.2: 1e-5, 1.0: 3e-6, 10.0: 1e-6, 100.0: 3e-7}[self.state["nplc"]]
        return f"{self.state['range'] * share:+.8E}"

    @command("ROUTe:TERMinals?")
    def terminals(self) -> str:
        return "FRON"

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        duration = self.state["nplc"] / _MAINS * (2 if self.state["autozero"] else 1)
        self.busy_until = self.world.now + duration * self.state["samples"]
        self._initiated, self._memory = True, None

    def evolve(self, seconds: float) -> None:
        # A reading that ends within a longer wait must not see what is switched after that wait.
        if self._initiated and self._memory is None and self.world.now + seconds > self.busy_until + 1e-9:
            self._convert()

    @command("FETCh?")
    def fetch(self) -> str:
        if not self._initiated:
            raise ScpiError(-230, "Data stale")
        self.finish()
        return ",".join(self._memory or self._convert())

    @command("READ?")
    def read(self) -> str:
        self.initiate()
        return self.fetch()

    def _convert(self) -> list[str]:
        self._memory = [self._reading() for _ in range(int(self.state["samples"]))]
        return self._memory

    def _reading(self) -> str:
        volts = self.world.indicated(self.name, self.apparatus.voltage(self.name), "V")
        if self.state["autorange"]:
            self.state["range"] = next((full for full in _RANGES if abs(volts) <= 1.2 * full), _RANGES[-1])
        if abs(volts) > 1.2 * self.state["range"] or self.take_overload():
            return f"{math.copysign(9.9e37, volts):+.8E}"
        noise = self.range_noise * self.state["range"] * math.sqrt(10 / self.state["nplc"])
        volts += noise * self.noise.standard_normal()
        volts = self.blemishes.reading(
            volts, noise, full_scale=self.state["range"], seconds=self.state["nplc"] / _MAINS
        )
        if self.state["math"]:
            # Of the math functions only dBm is simulated, across the default 600 ohm.
            return f"{10 * math.log10(volts**2 / 600 / 1e-3):+.8E}"
        return f"{volts:+.8E}"
