"""What all network analysers do. The apparatus gives `scattering(name, parameter, frequencies)`.

An analyser starts as its station describes it: with channel 1 and the station's `channel`, on the station's `timebase`,
and calibrated if the station asks for correction. Any other channel number reaches channel 1. The ports are ideal, so
a calibration changes the state and the number of passes, and not the data.
"""

import copy
import re
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.blemishes import DataSheet
from simulators.instruments.options import options_of
from simulators.instruments.scpi import (
    ScpiError,
    ScpiInstrument,
    Stored,
    Switch,
    Value,
    Word,
    block,
    command,
    number,
)

_BANDWIDTHS = [step * 10.0**power for power in range(7) for step in (1, 1.5, 2, 3, 5, 7)]
_NOISE_FLOOR = -115.0
"""dBm in 1 Hz. This and the overload level are illustrative, not specifications."""
_OVERLOAD = 12.0
VIEWS = ("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary", "POLar")
_STIMULUS = ("start", "stop", "points", "bandwidth", "power", "output", "averaging")
_OF_ALL_CHANNELS = ("order", "output", "trigger", "reference")
_OF_ONE_CHANNEL = ("state", "traces", "selected", "calibration", "_swept", "_sweeps_averaged")
_CHANNEL = re.compile(r":(?:SENS|CALC|SOUR|INIT|CONF[A-Z]*:CHAN)[A-Z]*(\d*)")


class Calibration(NamedTuple):
    """A two-port calibration, and the sweep that it was made on."""

    name: str
    start: float
    stop: float
    points: int


def shared_settings(low: float, high: float, order: str = "NORM", form: str = "+.11E") -> dict[str, Stored]:
    """The settings of every dialect. `form` is how the model prints its bandwidth."""
    bandwidth = Value("bandwidth", 1e4, 1.0, 1e6, form, _BANDWIDTHS)
    return {
        "[SENSe#]:FREQuency:STARt": Value("start", low, low, high, "+.15E", decimals=0),
        "[SENSe#]:FREQuency:STOP": Value("stop", high, low, high, "+.15E", decimals=0),
        "[SENSe#]:SWEep:POINts": Value("points", 201, 1, 100_001, "+.0f", decimals=0),
        "[SENSe#]:SWEep:TYPE": Word("sweep", "LIN", ("LINear",)),
        "[SENSe#]:BANDwidth[:RESolution]": bandwidth,
        "[SENSe#]:BWIDth[:RESolution]": bandwidth,
        "[SENSe#]:AVERage[:STATe]": Switch("averaging", False),
        "[SENSe#]:AVERage:COUNt": Value("averages", 1, 1, 1000, "+.0f", decimals=0),
        "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]": Value("power", -5.0, -90.0, 13.0, "+.11E", decimals=2),
        "OUTPut#[:STATe]": Switch("output", True),
        "CALCulate#[:SELected]:FORMat": Word("view", "MLOG", VIEWS),
        "[SENSe#]:SWEep:TIME": Value("sweep time", 0.0, 0.0, 86_400.0),
        "[SENSe#]:CORRection[:STATe]": Switch("correction", False),
        "[SENSe#]:ROSCillator[:SOURce]": Word("reference", "INT", ("INTernal", "EXTernal")),
        "FORMat:BORDer": Word("order", order, ("NORMal", "SWAPped")),
    }


class Analyser(ScpiInstrument):
    needs = ("scattering",)
    data_sheet = DataSheet(gain_per_kelvin=1e-3, phase_per_kelvin=2e-3, gain_flicker=1e-4)
    count_digits: ClassVar[int] = 0

    def reset(self) -> None:
        super().reset()
        self.bits = 0
        """32 or 64 for binary data, and 0 for text."""
        self.traces = {"CH1_S11_1": "S11"}
        self.selected = "CH1_S11_1"
        self._swept: dict[str, NDArray[np.complex128]] = {}
        self._sweeps_averaged = 0
        self._started = self.world.now
        self._timebase = self.world.correction(self.name, "timebase")
        self.calibration: Calibration | None = None
        self.channel = 1
        """The channel whose state, traces and calibration the attributes hold: the one last addressed."""
        self._other_channels: dict[int, dict[str, Any]] = {}
        self._follow_station()

    def _follow_station(self) -> None:
        options = options_of(self)
        if options.get("timebase") == "external":
            self.state["reference"] = "EXT"
        whole_range = Calibration(options.get("calibration_set", "Cal"), self.state["start"], self.state["stop"], 201)
        self.stored_calibrations = {whole_range.name: whole_range}
        if (channel := int(options.get("channel", 1))) != 1:
            self._other_channels[channel] = {name: copy.copy(getattr(self, name)) for name in _OF_ONE_CHANNEL}
            self.use_channel(channel)
        if options.get("correction") in ("on", "exact") and "calibration_set" not in options:
            self.calibrate(whole_range)

    @property
    def channels(self) -> list[int]:
        return sorted([self.channel, *self._other_channels])

    def use_channel(self, channel: int) -> None:
        if channel != self.channel:
            shared = {name: self.state[name] for name in _OF_ALL_CHANNELS}
            self._other_channels[self.channel] = {name: getattr(self, name) for name in _OF_ONE_CHANNEL}
            vars(self).update(self._other_channels.pop(channel), channel=channel)
            self.state.update(shared)

    def _carry_out(self, header: str, arguments: list[str]) -> Any:
        if addressed := _CHANNEL.match(header):
            channel = int(addressed[1] or 1)
            self.use_channel(channel if channel in self.channels else 1)
        return super()._carry_out(header, arguments)

    def calibrate(self, calibration: Calibration) -> None:
        """Apply a calibration with its stimulus."""
        self.calibration = calibration
        self.state.update(start=calibration.start, stop=calibration.stop, points=calibration.points, correction=True)

    def recall(self, name: str) -> None:
        if name not in self.stored_calibrations:
            raise ScpiError(-256, "File name not found")
        self.calibrate(self.stored_calibrations[name])

    @property
    def interpolated(self) -> bool:
        sweep = (self.state["start"], self.state["stop"], self.state["points"])
        return self.calibration is not None and self.calibration[1:] != sweep

    def _within_calibration(self) -> bool:
        made = self.calibration
        return made is not None and made.start <= self.state["start"] and self.state["stop"] <= made.stop

    @property
    def free_running(self) -> bool:
        """Whether it sweeps over and over with no trigger."""
        raise NotImplementedError

    def changed(self, name: str) -> None:
        if name in _STIMULUS:
            self._sweeps_averaged, self._started = 0, self.world.now
        if name in ("start", "stop") and self.state["start"] > self.state["stop"]:
            self.state["start"] = self.state["stop"] = self.state[name]
        if self.state["correction"] and not self._within_calibration():
            self.state["correction"] = False
            if name == "correction":
                raise ScpiError(-221, "Settings conflict; no calibration for this sweep")

    @command("[SENSe#]:FREQuency:CENTer?")
    def centre(self) -> str:
        return f"{(self.state['start'] + self.state['stop']) / 2:+.15E}"

    @command("[SENSe#]:FREQuency:SPAN?")
    def span(self) -> str:
        return f"{self.state['stop'] - self.state['start']:+.15E}"

    @command("[SENSe#]:FREQuency:CENTer")
    def set_centre(self, centre: str) -> None:
        self._place(number(centre), float(self.span()))

    @command("[SENSe#]:FREQuency:SPAN")
    def set_span(self, span: str) -> None:
        self._place(float(self.centre()), number(span))

    def _place(self, centre: float, span: float) -> None:
        limits = self.stored["[SENSe#]:FREQuency:STARt"]
        assert isinstance(limits, Value)
        half = min(span / 2, centre - limits.low, limits.high - centre)
        self.state.update(start=round(centre - half), stop=round(centre + half))
        self.changed("start")

    @command("[SENSe#]:SWEep:TIME?")
    def sweep_time(self) -> str:
        return f"{max(self.state['sweep time'], 1.1 * self.state['points'] / self.state['bandwidth'] + 0.01):+.11E}"

    @command("[SENSe#]:AVERage:CLEar", "ABORt")
    def restart(self) -> None:
        self.busy_until = self._started = self.world.now
        self._sweeps_averaged = 0

    def frequencies(self) -> NDArray[np.float64]:
        return np.linspace(self.state["start"], self.state["stop"], int(self.state["points"]))

    def sweep(self, count: int = 1) -> None:
        """Begin this many sweeps. Each is one more term of the average, if averaging is on."""
        passes = 2 if self.state["correction"] else 1
        self.busy_until = self.world.now + passes * count * float(self.sweep_time())
        for _ in range(min(count, int(self.state["averages"]))):
            self._measure()

    def _measure(self) -> None:
        self._sweeps_averaged = min(self._sweeps_averaged + 1, self.state["averages"] if self.state["averaging"] else 1)
        true_frequencies = self.frequencies() * (1 + self._timebase)
        deviation = np.sqrt(10 ** ((_NOISE_FLOOR - self.state["power"]) / 10) * self.state["bandwidth"] / 2)
        overloaded = self.take_overload()
        for trace, parameter in self.traces.items():
            signal = self.apparatus.scattering(self.name, parameter, true_frequencies) * self.state["output"]
            limit = 10 ** ((_OVERLOAD - self.state["power"]) / 20)
            if overloaded:
                limit = np.abs(signal).max() / 2
            if np.abs(signal).max() > limit:
                signal = signal * np.minimum(1, limit / np.abs(signal))
                self.report_overload()
            signal = signal + deviation * self.noise.standard_normal(2 * len(signal)).view(complex)
            signal = self.blemishes.swept(signal, deviation, float(self.sweep_time()))
            if self._sweeps_averaged > 1:
                signal = self._swept[trace] + (signal - self._swept[trace]) / self._sweeps_averaged
            self._swept[trace] = signal

    def report_overload(self) -> None:
        """Unverified: each model is assumed to queue an error that names the overload."""
        self.errors.append((221, "Receiver overload"))

    def encoded(self, values: NDArray[np.float64]) -> str | bytes:
        if not self.bits:
            return ",".join(f"{value:+.11E}" for value in values)
        kind = f"{'>' if self.state['order'] == 'NORM' else '<'}f{self.bits // 8}"
        return block(values.astype(kind).tobytes(), self.count_digits)

    def trace(self) -> NDArray[np.complex128]:
        """The selected trace. Until a sweep has ended, its later points are still empty."""
        if self.selected not in self.traces:
            raise ScpiError(-221, "Settings conflict; no measurement is selected")
        if self.free_running:
            self._measure()
            self.busy_until = self._started + float(self.sweep_time())
        data = self._swept.get(self.selected, np.zeros(int(self.state["points"]), complex)).copy()
        if (left := (self.busy_until - self.world.now) / float(self.sweep_time())) > 1e-9:
            data[max(0, int(len(data) * (1 - left))) :] = 0
        return data

    def complex_data(self) -> str | bytes:
        return self.encoded(self.trace().view(float))

    def displayed(self) -> NDArray[Any]:
        """The selected trace as the screen shows it: complex in a polar chart, and otherwise real."""
        data = self.trace()
        views = {
            "MLOG": 20 * np.log10(np.abs(data) + 1e-20),
            "MLIN": np.abs(data),
            "PHAS": np.angle(data, deg=True),
            "UPH": np.degrees(np.unwrap(np.angle(data))),
            "REAL": data.real,
            "IMAG": data.imag,
            "POL": data,
            "COMP": data,
        }
        return np.ascontiguousarray(views[self.state["view"]])

    def define(self, name: str, parameter: str) -> None:
        if not re.fullmatch(r"S[12][12]", parameter.upper()):
            raise ScpiError(-224, "Illegal parameter value")
        self.traces[name] = parameter.upper()
        self._swept.pop(name, None)
        self._sweeps_averaged, self._started = 0, self.world.now
