"""Keysight 33522B and 33622A, channel 1."""

import math
from typing import ClassVar

from simulators.blemishes import DataSheet
from simulators.instruments.scpi import ScpiInstrument, Switch, Value, Word, command

_SHAPES = ("SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARB", "DC")


class Keysight33500B(ScpiInstrument):
    identity = "Agilent Technologies,33522B,{serial},2.09-1.19-2.00-52-00"
    default_serial = "MY00000001"
    stored: ClassVar = {
        "[SOURce#]:FUNCtion": Word("shape", "SIN", _SHAPES),
        "[SOURce#]:FREQuency": Value("frequency", 1e3, 1e-6, 30e6, "+.16E", decimals=6),
        "[SOURce#]:VOLTage": Value("amplitude", 0.1, 1e-3, 20.0, "+.16E"),
        "[SOURce#]:VOLTage:UNIT": Word("unit", "VPP", ("VPP", "VRMS", "DBM")),
        "[SOURce#]:VOLTage:OFFSet": Value("offset", 0.0, -10.0, 10.0, "+.16E"),
        "OUTPut#[:STATe]": Switch("output", False),
        "OUTPut#:LOAD": Value("load", 50.0, 1.0, 9.9e37, "+.16E"),
        "OUTPut:SYNC": Switch("sync", True),
        "ROSCillator:SOURce": Word("timebase", "INT", ("INTernal", "EXTernal")),
    }
    data_sheet = DataSheet(gain_per_kelvin=1e-4, gain_flicker=1e-5)
    reference_connected = True

    def reset(self) -> None:
        super().reset()
        self._timebase = self.world.correction(self.name, "timebase")
        self._gain = self.world.correction(self.name, "gain")
        self._open_circuit = 0.1 / math.sqrt(2)
        """The rms voltage of the sine without a load."""

    def changed(self, name: str) -> None:
        load, unit = self.state["load"], self.state["unit"]
        scale = (1 + 50 / load) / (2 * math.sqrt(2) if unit == "VPP" else 1)
        if name == "amplitude":
            stated = self.state["amplitude"]
            volts = math.sqrt(1e-3 * load * 10 ** (stated / 10)) if unit == "DBM" else stated
            self._open_circuit = volts * scale
        elif name in ("unit", "load"):
            # A new unit or load changes how the amplitude is stated, and not the signal.
            volts = self._open_circuit / scale
            self.state["amplitude"] = 10 * math.log10(volts**2 / load / 1e-3) if unit == "DBM" else volts

    @command("ROSCillator:SOURce:CURRent?")
    def timebase_in_use(self) -> str:
        return str(self.state["timebase"]) if self.reference_connected else "INT"

    @property
    def frequency(self) -> float:
        """The true frequency."""
        return float(self.state["frequency"]) * (1 + self._timebase)

    @property
    def reference(self) -> float | None:
        """The true frequency at the sync socket, if that is on."""
        return self.frequency if self.state["sync"] else None

    @property
    def amplitude(self) -> float:
        """The true rms voltage across a high impedance. The generator assumes its 50 ohm drives the stated load."""
        if not self.state["output"] or self.state["shape"] != "SIN":
            return 0.0
        return float(self._open_circuit * (1 + self._gain) * self.blemishes.gain().real)


class Keysight33600A(Keysight33500B):
    identity = "Agilent Technologies,33622A,{serial},A.02.03-3.15-03-64-02"
    stored: ClassVar = Keysight33500B.stored | {
        "[SOURce#]:FREQuency": Value("frequency", 1e3, 1e-6, 120e6, "+.16E", decimals=6)
    }
