"""Keysight (HP, Agilent) 34970A, 34972A and DAQ970A, as switches."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import Field

from drivers.driver import ScpiDriver
from drivers.port import Port
from instrlab.core.errors import InstrumentError
from instrlab.core.section import Section

_RELAYS = {
    "900A": range(1, 21),
    "901A": range(1, 21),
    "902A": range(1, 17),
    "903A": range(1, 21),
    "904A": [10 * row + column for row in range(1, 5) for column in range(1, 9)],
    "908A": range(1, 41),
}
"""The channels of each module that can open them all, by the end of its name: 34901A or DAQM901A."""
_ACTUATOR = "903A"
"""Its relays share no terminal, and may be switching the power of something else."""
_MAKERS = "(?:HEWLETT-PACKARD|Agilent Technologies|Keysight Technologies)"


def _listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"


def _in_ranges(channels: Sequence[int]) -> str:
    """A short list of rising channels, like (@101:120,203)."""
    firsts = [channel for channel in channels if channel - 1 not in channels]
    lasts = [channel for channel in channels if channel + 1 not in channels]
    ranges = (f"{first}:{last}" if last > first else str(first) for first, last in zip(firsts, lasts, strict=True))
    return f"(@{','.join(ranges)})"


class Keysight34970A(ScpiDriver):
    _serial_local_command = "SYST:LOC"
    model = "34970A"
    # The serial field of the identity is always 0.
    identity_pattern = rf"{_MAKERS},34970A,[^,]*,.*"
    port = Port(baud_rate=57600, flow_control="xon_xoff")

    class Options(Section):
        leave: tuple[Annotated[int, Field(ge=101, le=399)], ...] = ()
        """Channels that belong to something else. They are never switched, and may change."""

    _selected: frozenset[int] = frozenset()
    """The channels last asked for. They outlive a reconnection, so that they can still be opened."""
    _modules: dict[int, str] | None = None
    _found: frozenset[int] | None = None
    """The channels that were closed before the run."""
    _others: frozenset[int] = frozenset()
    """Those that are closed and not selected."""

    def initialise(self) -> None:
        self.write("*CLS")
        self.write("ABOR")
        # A multiplexer with channels in the scan list closes only one channel at a time.
        self.write("ROUT:SCAN (@)")
        self.check_errors()
        self._open_selected()
        self._survey()

    def _survey(self) -> None:
        self._modules = {slot: self._module(slot) for slot in (1, 2, 3)}
        self._others = self._closed()
        if self._found is None:
            self._found = self._others

    def _module(self, slot: int) -> str:
        reply = self.ask(f"SYST:CTYP? {slot}00")
        if not (match := re.fullmatch(r'"?[ -~]+?,([0-9A-Z]+),[ -~]*,[ -~]*', reply)):
            raise self.link.unexpected(reply, "the name of a module")
        return match[1]

    def _kind(self, slot: int) -> str:
        return (self._modules or {}).get(slot, "")[-4:]

    def _closed(self) -> frozenset[int]:
        """The closed channels of every module, but for those that the station leaves to others."""
        channels = {100 * slot + number for slot in (1, 2, 3) for number in _RELAYS.get(self._kind(slot), ())}
        asked = sorted((channels | self._selected).difference(self.configured.leave))
        if not asked:
            return frozenset()
        # One query serves all modules: it is made twice at each selection, and any exchange can fail.
        reply = self.ask(f"ROUT:CLOS? {_in_ranges(asked)}")
        if not re.fullmatch(",".join(["[01]"] * len(asked)), reply):
            raise self.link.unexpected(reply, f"0 or 1 for each of {len(asked)} channels")
        return frozenset(channel for channel, state in zip(asked, reply[::2], strict=True) if state == "1")

    def check_reading(self) -> str:
        self._survey()
        closed = ", ".join(map(str, sorted(self._others))) or "none"
        return f"modules {', '.join(self._module_names())}; closed channels: {closed}"

    def _module_names(self) -> list[str]:
        return ["empty" if name == "0" else name for name in (self._modules or {}).values()]

    def select(self, channels: Sequence[int]) -> None:
        wanted = frozenset(channels)
        for channel in wanted:
            if not re.fullmatch(r"[123]\d\d", str(channel)):
                raise InstrumentError(
                    f"{self.link.label} has no channel {channel}. Write the slot and the number, like 101."
                )
            if channel in self.configured.leave:
                raise InstrumentError(
                    f"{self.link.label}: channel {channel} is in the station's `options.leave`. Use another channel."
                )
        with self.link.lock:
            # Relays that changed since the last selection spoilt the readings taken through them.
            self.verify()
            slots = {channel // 100 for channel in wanted}
            apart = {slot for slot in (1, 2, 3) if self._kind(slot) == _ACTUATOR and slot not in slots}
            staying = frozenset(channel for channel in self._others if channel // 100 in apart)
            if leaving := (self._selected | self._others) - wanted - staying:
                self.write(f"ROUT:OPEN {_listed(leaving)}")
            self._selected, self._others = wanted, staying
            for channel in sorted(wanted):
                self.switching_on(f"channel {channel}")
            for slot in sorted(slots):
                self._close(slot, sorted(channel for channel in wanted if channel // 100 == slot))
            self._await_relays()
            self.verify()

    def _close(self, slot: int, channels: list[int]) -> None:
        if self._kind(slot) not in _RELAYS:
            # This opens the channels that could not be listed. A DAQ970A is reported to take only one in it.
            self.write(f"ROUT:CLOS:EXCL {_listed(channels[:1])}")
        self.write(f"ROUT:CLOS {_listed(channels)}")

    def _await_relays(self) -> None:
        reply = self.ask("*OPC?;:SYST:ERR?")
        if not (match := re.fullmatch(r'\+?1; ?([+-]?\d+), ?"([ -~]*)"', reply.strip())):
            raise self.link.unexpected(reply, "1 and an entry of the error queue")
        if int(match[1]):
            wanted = ", ".join(map(str, sorted(self._selected)))
            self._open_selected()
            raise InstrumentError(
                f"{self.link.label} reports: {match[2]} ({match[1]}). Check that it has the channels {wanted}."
            )

    def verify(self) -> None:
        closed, expected = self._closed(), self._selected | self._others
        for changed, change in ((expected - closed, "opened"), (closed - expected, "closed")):
            if changed:
                raise self.link.fault(
                    f"channels {_listed(changed)} have {change}. Check its power, and that nobody else is using it."
                    " Name another user's channels in `options.leave` in the station"
                )

    def snapshot(self) -> dict[str, Any]:
        return {
            "closed": sorted(self._selected | self._others),
            "closed_before": sorted(self._found or ()),
            "modules": self._module_names(),
        }

    def make_safe(self) -> None:
        # A run that was killed knows its channels only from its record.
        recorded = (name.removeprefix("channel ") for name in self.switched_on if name.startswith("channel "))
        self._selected |= {int(channel) for channel in recorded}
        self._open_selected()

    def _open_selected(self) -> None:
        """Open the channels one by one, since a list with one that does not exist is refused whole."""
        if self._selected:
            for channel in sorted(self._selected):
                self.write(f"ROUT:OPEN {_listed([channel])}")
            self.integer("*OPC?")
            self.queued_errors()
            self._selected = frozenset()


class Keysight34972A(Keysight34970A):
    model = "34972A"
    identity_pattern = rf"{_MAKERS},34972A,(?P<serial>[^,]*),.*"


class KeysightDAQ970A(Keysight34970A):
    model = "DAQ970A"
    identity_pattern = rf"{_MAKERS},DAQ97[03]A,(?P<serial>[^,]*),.*"
