"""Keysight PNA, PNA-L and PNA-X, and the E5080B and P937xA, which run the PNA's software."""

from typing import Any

from drivers.network_analyser.analyser import bandwidths, frequency_settings
from drivers.network_analyser.named_traces import TRACE_NAME, NamedTraceAnalyser
from drivers.settings import Choice, Number, named
from drivers.stock_classes import stock_class

StockPNA: Any = stock_class("keysight", "keysightPNA", "KeysightPNA")
_CORRECTION_STATES = {
    "NONE": "off",
    "MAST": "on",
    "MAIN": "on",
    "DELT": "on",
    "INT": "interpolated",
    "INV": "doubtful",
}
_NO_SET = "no calset selected"


class KeysightPNA(NamedTraceAnalyser, StockPNA):  # type: ignore[misc]
    model = "PNA"
    identity_pattern = r"(?:Agilent|Keysight) Technologies,(?:N52\d\d|E836\d)[A-C],(?P<serial>[^,]*),.*"
    data_query = "CALC#:DATA? SDATA"
    frequency_query = "SENS#:X?"
    catalogue_query = "CALC#:PAR:CAT:EXT?"
    panel_headers = ("FORM", "TRIG:SOUR", "SENS#:SWE:MODE")

    data_format = Choice("FORM {}", {"64-bit": "REAL,64", "32-bit": "REAL,32", "text": "ASC,0"})
    start_frequency, stop_frequency = frequency_settings(300e3, 70e9)
    points = Number("SENS#:SWE:POIN {}", 2, 100_001, step=1)
    power = Number("SOUR#:POW {}", -90.0, 13.0, "dBm", step=0.01)
    bandwidth = bandwidths((1, 2, 3, 5), 100e3)
    trigger_source = Choice("TRIG:SOUR {}", named("IMM", "EXT", "MAN"))

    _set_before = ""

    def has_channel(self, channel: int) -> bool:
        return str(channel) in self.answer("SYST:CHAN:CAT?", r'"[\d,]*"').strip('"').split(",")

    def _active_set(self) -> str:
        name = self.answer("SENS#:CORR:CSET:ACT? NAME", r'"[^"]*"').strip('"')
        return "" if name.lower() == _NO_SET else name

    def recall(self, name: str) -> None:
        # With its own stimulus, since a set is refused on a channel that sweeps outside its frequencies.
        self.write(f'SENS#:CORR:CSET:ACT "{name}",1')

    def read_panel(self) -> dict[str, str]:
        if self.configured.calibration_set:
            self._set_before = self._active_set()
        return super().read_panel()

    def restore_traces(self) -> None:
        super().restore_traces()
        if self._set_before:
            self.recall(self._set_before)
        elif self.configured.calibration_set:
            self.write("SENS#:CORR:CSET:DEAC")

    def verify(self) -> None:
        super().verify()
        if (wanted := self.configured.calibration_set) and (actual := self._active_set()).lower() != wanted.lower():
            raise self.link.fault(f"its calibration changed from `{wanted}` to `{actual}`. Check that nobody uses it")

    def hold(self) -> None:
        self.trigger_source = "IMM"
        self.write("SENS#:SWE:MODE HOLD")

    def define(self, parameter: str) -> None:
        self.delete_own_trace()
        self.write(f"CALC#:PAR:EXT '{TRACE_NAME}',{parameter}")
        self.select_own_trace(parameter)

    def trigger(self) -> None:
        self.write("SENS#:SWE:MODE SING")

    def correction_state(self) -> str:
        return _CORRECTION_STATES[self.answer("CALC#:CORR:IND?", "|".join(_CORRECTION_STATES))]


class KeysightE5080B(KeysightPNA):
    model = "E5080B"
    identity_pattern = r"Keysight Technologies,E5080B,(?P<serial>[^,]*),.*"

    start_frequency, stop_frequency = frequency_settings(9e3, 53e9)


class KeysightP937xA(KeysightPNA):
    model = "P937xA"
    identity_pattern = r"Keysight Technologies,P937[0-5]A,(?P<serial>[^,]*),.*"

    start_frequency, stop_frequency = frequency_settings(300e3, 26.5e9)
    power = Number("SOUR#:POW {}", -43.0, 20.0, "dBm", step=0.01)
