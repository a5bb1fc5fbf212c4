"""Keysight 33500B and 33600A series waveform generators, channel 1."""

from typing import Any, ClassVar, Literal

from drivers.driver import ScpiDriver
from drivers.settings import Choice, Number, named, switch
from drivers.stock_classes import stock_class
from instrlab.core.errors import InstrumentError
from instrlab.core.section import Section

Agilent33500: Any = stock_class("agilent", "agilent33500", "Agilent33500")


class Keysight33500B(ScpiDriver, Agilent33500):  # type: ignore[misc]
    model = "33500B"
    identity_pattern = r"(?:Agilent|Keysight) Technologies,335\d\d[AB],(?P<serial>[^,]*),.*"
    corrections: ClassVar = {"timebase": "", "gain": ""}
    outputs: ClassVar = {"output": False}

    shape = Choice("SOUR1:FUNC {}", named("SIN", "SQU", "TRI", "RAMP", "PULS", "PRBS", "NOIS", "ARB", "DC"))
    frequency = Number("SOUR1:FREQ {}", 1e-6, 20e6, "Hz", step=1e-6)
    amplitude = Number("SOUR1:VOLT {}", 0.001, 7.07, "V", digits=4)
    amplitude_unit = Choice("SOUR1:VOLT:UNIT {}", named("VPP", "VRMS", "DBM"))
    offset = Number("SOUR1:VOLT:OFFS {}", -10.0, 10.0, "V", step=1e-4, digits=4)
    output_load = Choice("OUTP1:LOAD {}", {"50 ohm": 50, "high": "INF"}, replies={"9.9E37": "high"})
    output = switch("OUTP1 {}")
    sync_output = switch("OUTP:SYNC {}")
    timebase = Choice("ROSC:SOUR {}", {"internal": "INT", "external": "EXT"})

    class Options(Section):
        timebase: Literal["internal", "external"] = "internal"

    def initialise(self) -> None:
        self.output = False
        # A reset ends any modulation, sweep or burst.
        self.write("*RST")
        self.write("*CLS")
        self.shape = "SIN"
        # With the default 50 ohm, a high-impedance load would see twice the amplitude that was set.
        self.output_load = "high"
        self.amplitude_unit = "VRMS"
        self.offset = 0.0
        self.sync_output = True
        self.timebase = self.configured.timebase
        self.check_errors()
        self._require_timebase()

    def _require_timebase(self) -> None:
        if self.configured.timebase == "external":
            reply = self.ask("ROSC:SOUR:CURR?")
            if Keysight33500B.timebase.decode(self, reply) != "external":
                raise InstrumentError(f"{self.link.label} is not locked to its external 10 MHz reference. Connect it.")

    def verify(self) -> None:
        super().verify()
        self._require_timebase()

    def set_frequency(self, frequency: float) -> float:
        return type(self).frequency.apply(self, frequency)

    def set_amplitude(self, amplitude: float) -> float:
        with self.link.lock:
            # The number is sent without a unit, and would read back the same in dBm or peak to peak.
            if (unit := self.amplitude_unit) != "VRMS":
                raise self.link.fault(f"its amplitude is in {unit}, not VRMS. Check its power, and that nobody uses it")
            return Keysight33500B.amplitude.apply(self, amplitude)

    def set_output(self, on: bool) -> None:
        self.output = on


class Keysight33600A(Keysight33500B):
    model = "33600A"
    identity_pattern = r"(?:Agilent|Keysight) Technologies,336[12][12]A,(?P<serial>[^,]*),.*"

    frequency = Number("SOUR1:FREQ {}", 1e-6, 120e6, "Hz", step=1e-6, digits=15)
