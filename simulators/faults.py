"""Faults that a simulated bench can inject, by seed."""

from typing import ClassVar, Literal

from pydantic import Field

from instrlab.core.section import Section
from simulators.world import World

Fault = Literal["late", "dropped", "truncated", "garbled", "closed", "power_cycle", "overload"]


class FaultRates(Section):
    """The station's `[simulation.faults]`: the chance of each fault at any one reply."""

    old_keys: ClassVar = {"most": "max_faults"}

    late: float = Field(0.0, ge=0, le=1)
    dropped: float = Field(0.0, ge=0, le=1)
    truncated: float = Field(0.0, ge=0, le=1)
    garbled: float = Field(0.0, ge=0, le=1)
    closed: float = Field(0.0, ge=0, le=1)
    power_cycle: float = Field(0.0, ge=0, le=1)
    overload: float = Field(0.0, ge=0, le=1)
    max_faults: int | None = Field(None, ge=0)
    """The largest number of faults in one stretch on the bench."""


class FaultInjector:
    """Decides which replies go wrong, and how."""

    def __init__(self, rates: FaultRates, world: World) -> None:
        self._rates = {kind: rate for kind, rate in rates.model_dump(exclude={"max_faults"}).items() if rate}
        self._max_faults = rates.max_faults
        self._chance = world.noise("faults")
        self.planned: list[tuple[str, str, Fault]] = []
        """Faults to inject once each: the instrument, text that the message must hold, and the fault."""
        self.injected: list[tuple[str, str, str]] = []

    def pick(self, instrument: str, message: str) -> str | None:
        """The fault for the reply to this message, if any."""
        fault: str | None = None
        for plan in self.planned:
            if plan[0] == instrument and plan[1] in message:
                self.planned.remove(plan)
                fault = plan[2]
                break
        if fault is None and (self._max_faults is None or len(self.injected) < self._max_faults):
            fault = next((kind for kind, rate in self._rates.items() if self._chance.random() < rate), None)
        if fault:
            self.injected.append((instrument, message, fault))
        return fault

    def truncated(self, reply: bytes) -> bytes:
        """The start of a reply; the rest, with the line ending, is lost."""
        return reply[: int(self._chance.integers(max(1, len(reply.rstrip(b"\r\n")))))]

    def garbled(self, reply: bytes) -> bytes:
        """A reply with one byte turned into junk, as by line noise. In a binary block that is a byte of its header.

        One valid digit turned into another is not modelled: these protocols have no checksum that would show it.
        """
        binary = reply[:1] == b"#" and reply[1:2].isdigit()
        place = int(self._chance.integers(2 + int(reply[1:2]) if binary else max(1, len(reply.rstrip(b"\r\n")))))
        return reply[:place] + bytes([int(self._chance.integers(0xC0, 0x100))]) + reply[place + 1 :]
