"""The SCPI that the network analysers share. Nothing is preset, so the operator's calibration stays in force."""

import re
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.driver import ScpiDriver
from drivers.settings import Choice, Number, named, switch
from instrlab.core.errors import InstrumentError
from instrlab.core.reading import Flag
from instrlab.core.roles.network_analyser import Trace
from instrlab.core.section import Section

_MAX_PASSES = 4
"""A sweep takes one pass for each port that must be driven, and the reported sweep time is that of one pass."""
_ALLOWED_CORRECTION = {
    "on": ("on", "interpolated"),
    "exact": ("on",),
    "off": ("off",),
}


class AnalyserOptions(Section):
    channel: int = Field(1, ge=1, le=200)
    timebase: Literal["internal", "external"] | None = None
    """The frequency reference that the analyser must be using."""
    correction: Literal["on", "exact", "off"] | None = None
    """The error correction that each sweep must have. Without it, a correction that was on must stay on."""


class Analyser(ScpiDriver):
    """One channel of an analyser, read as little-endian 64-bit floats: 32 bits resolve only 1 kHz at 10 GHz.

    In a command's header, `#` stands for the station's `channel`.
    """

    corrections: ClassVar = {"timebase": ""}
    outputs: ClassVar = {"output": False}
    data_query: ClassVar[str]
    frequency_query: ClassVar[str]
    panel_headers: ClassVar[tuple[str, ...]]
    """The settings that the dialect changes besides the shared ones, in the order in which they are put back."""
    data_format: Choice[str]
    start_frequency: Number
    stop_frequency: Number
    points: Number
    power: Number
    bandwidth: Choice[float]

    byte_order = Choice("FORM:BORD {}", named("NORM", "SWAP"))
    sweep_type = Choice("SENS#:SWE:TYPE {}", named("LIN", "LOG", "SEGM", "POW", "CW"))
    averaging = switch("SENS#:AVER {}")
    output = switch("OUTP {}")
    timebase = Choice("SENS:ROSC:SOUR {}", {"internal": "INT", "external": "EXT"})
    correcting = switch("SENS#:CORR:STAT {}")

    class Options(AnalyserOptions):
        pass

    _panel: dict[str, str] | None = None
    """The analyser's own answers from before the run changed anything. They outlive a reconnection."""
    _timebase = ""
    _corrections_seen: frozenset[str] = frozenset()

    def write(self, command: str) -> None:
        self.link.write(self._for_channel(command))

    def ask(self, command: str, query_delay: float | None = None) -> str:
        return self.link.query(self._for_channel(command))

    def _for_channel(self, command: str) -> str:
        header, space, arguments = command.partition(" ")
        return header.replace("#", str(self.configured.channel)) + space + arguments

    def initialise(self) -> None:
        self.write("*CLS")
        self._require_channel()
        if self._panel is None:
            self._panel = self.read_panel()
        if name := getattr(self.configured, "calibration_set", None):
            self.recall(name)
            if errors := self.queued_errors():
                raise InstrumentError(
                    f"{self.link.label} cannot recall the calibration `{name}`: {'; '.join(errors)}."
                    " Correct `options.calibration_set` in the station."
                )
        if self.configured.correction == "off":
            self.correcting = False
        self.data_format = "64-bit"
        self.byte_order = "SWAP"
        self.sweep_type = "LIN"
        self.averaging = False
        self.hold()
        self.check_errors()
        self._require_timebase()

    def _require_channel(self) -> None:
        if not self.has_channel(self.configured.channel):
            raise InstrumentError(
                f"{self.link.label} has no channel {self.configured.channel} on its screen."
                " Add it at the panel, or correct `options.channel` in the station."
            )

    def _require_timebase(self) -> None:
        """The reference must be the station's, or else stay the one that the run began with."""
        actual = self.timebase
        wanted = self.configured.timebase or self._timebase or actual
        if actual != wanted:
            source = "the station's `options.timebase` is" if self.configured.timebase else "the run began on the"
            raise InstrumentError(
                f"{self.link.label} is on its {actual} frequency reference, and {source} {wanted} one."
                " Check the cable at its 10 MHz input, and the choice of reference at its panel."
            )
        self._timebase = actual

    def verify(self) -> None:
        super().verify()
        self._require_timebase()

    def snapshot(self) -> dict[str, Any]:
        state = {"channel": self.configured.channel, "timebase": self._timebase}
        if self._corrections_seen:
            state["correction"] = ", ".join(sorted(self._corrections_seen))
        if name := getattr(self.configured, "calibration_set", None):
            state["calibration_set"] = name
        return super().snapshot() | state

    def check_reading(self) -> str:
        # A sweep would switch the source on.
        self._require_channel()
        self._require_timebase()
        correction = "on" if self.correcting else "off"
        return f"channel {self.configured.channel}, {self._timebase} reference, error correction {correction}"

    def has_channel(self, channel: int) -> bool:
        """Whether this channel is there to be swept."""
        raise NotImplementedError

    def recall(self, name: str) -> None:
        """Apply a stored calibration to the channel."""
        raise NotImplementedError

    def hold(self) -> None:
        """Stop sweeping, and wait for a trigger."""
        raise NotImplementedError

    def define(self, parameter: str) -> None:
        """Measure this S-parameter, and select its trace."""
        raise NotImplementedError

    def trigger(self) -> None:
        """Begin one sweep, which `*OPC?` then waits for."""
        raise NotImplementedError

    def correction_state(self) -> str:
        """The trace's error correction: `on`, `interpolated`, `doubtful` or `off`."""
        return "on" if self.correcting else "off"

    def faults(self) -> dict[Flag, str]:
        """What went wrong during the last sweep. A trace itself carries no mark of an overload."""
        faults = {}
        for error in self.queued_errors():
            words = error.lower()
            faults[Flag.OVERLOAD if "overload" in words else Flag.UNLOCKED if "lock" in words else Flag.INVALID] = error
        return faults

    def set_measurement(self, parameter: str, power: float, bandwidth: float) -> None:
        if not re.fullmatch(r"S[1-4][1-4]", parameter):
            raise InstrumentError(f"{self.link.label}: {parameter!r} is not an S-parameter. Write it like S21.")
        self.power = power
        type(self).bandwidth.at_least(self, bandwidth)
        self.define(parameter)
        self.check_errors()

    def sweep(self, start: float, stop: float, points: int) -> Trace:
        kind = type(self)
        for setting, value in ((kind.start_frequency, start), (kind.stop_frequency, stop), (kind.points, points)):
            setting.encode(self, value)
        if start >= stop:
            raise InstrumentError(f"{self.link.label}: a sweep must rise, and {start} Hz to {stop} Hz does not.")
        with self.link.lock:
            # One end pushes the other along if it passes it, so the end that moves away goes first.
            if start >= self.stop_frequency:
                self.stop_frequency = stop
            self.start_frequency = start
            self.stop_frequency = stop
            self.points = points
            self.output = True
            self._take_sweep()
            frequency = self._floats(self.frequency_query, points)
            response = self._floats(self.data_query, 2 * points).view(np.complex128)
            if not np.allclose(frequency, np.linspace(start, stop, points), rtol=0, atol=2.0):
                raise self.link.fault("the frequencies of its trace are not those that were set")
            return Trace(frequency, self.flagged(response, self.faults() | self._state_faults()))

    def _take_sweep(self) -> None:
        one_pass = self.number(self.ask("SENS#:SWE:TIME?"))
        # Only the wait can be stopped, so it covers the two passes of a two-port correction.
        expected = 2 * one_pass if self.correcting else one_pass
        self.trigger()
        self.wait(expected)
        if self.number(self.link.query("*OPC?", 1.25 * _MAX_PASSES * one_pass - expected)) != 1:
            raise self.link.fault("the sweep did not finish")

    def _state_faults(self) -> dict[Flag, str]:
        """Whether the sweep had another reference or error correction than the run relies on."""
        faults = {}
        if (timebase := self.timebase) != self._timebase:
            faults[Flag.UNLOCKED] = f"it went from its {self._timebase} to its {timebase} frequency reference"
        state = self.correction_state()
        self._corrections_seen |= {state}
        was_on = self._panel is not None and self._panel["SENS#:CORR:STAT"].lstrip("+") in ("1", "ON")
        expects_correction = was_on or getattr(self.configured, "calibration_set", None)
        wanted = self.configured.correction or ("on" if expects_correction else None)
        if wanted and state not in _ALLOWED_CORRECTION[wanted]:
            reason = f"`options.correction` is `{wanted}`" if self.configured.correction else "the run began with it on"
            faults[Flag.INVALID] = (
                f"its error correction is {state} for this sweep, and {reason}. Calibrate it over the job's"
                ' frequencies, or state options = { correction = "off" } in the station'
            )
        return faults

    def _floats(self, query: str, count: int) -> NDArray[np.float64]:
        block = self.link.query_block(self._for_channel(query))
        if len(block) != 8 * count or not np.isfinite(values := np.frombuffer(block, "<f8")).all():
            raise self.link.unexpected(block, f"{count} 64-bit numbers")
        return values

    def read_panel(self) -> dict[str, str]:
        """Each header that the run will change, with the argument that puts it back, in order."""
        stimulus = ("SENS#:FREQ:STAR", "SENS#:FREQ:STOP", "SENS#:SWE:POIN", "SENS#:BAND", "SOUR#:POW")
        # Correction comes after the stimulus, since it cannot be switched on outside its own frequencies.
        headers = (*stimulus, "SENS#:SWE:TYPE", "SENS#:AVER", "SENS#:CORR:STAT", "FORM:BORD", *self.panel_headers)
        return {header: self.answer(f"{header}?", r"[A-Za-z0-9+.,-]+") for header in headers}

    def answer(self, query: str, pattern: str) -> str:
        """A reply that must match a pattern, since it may be sent back in a command."""
        reply = self.ask(query).strip()
        if not re.fullmatch(pattern, reply):
            raise self.link.unexpected(reply, "the value of a setting")
        return reply

    def restore_panel(self) -> None:
        """Put back what the run changed, but for the source, which stays off."""
        if self._panel is None:
            return
        self.applied.clear()
        self.write("*CLS")
        self.restore_traces()
        for header, argument in self._panel.items():
            self.write(f"{header} {argument}")
        self._panel = None
        self.check_errors()

    def restore_traces(self) -> None:
        """Put back the traces and the calibration that were in use."""


def bandwidths(steps: tuple[float, ...], highest: float) -> Choice[float]:
    """The IF bandwidths from 1 Hz up, with these steps in each decade."""
    values = [float(f"{step}e{power}") for power in range(7) for step in steps]
    return Choice("SENS#:BAND {}", {value: value for value in values if value <= highest}, "Hz")


def frequency_settings(low: float, high: float) -> tuple[Number, Number]:
    """The start and stop frequency. The limits are the family's widest; the read-back catches a narrower model."""
    start = Number("SENS#:FREQ:STAR {}", low, high, "Hz", step=1.0)
    return start, Number("SENS#:FREQ:STOP {}", low, high, "Hz", step=1.0)
