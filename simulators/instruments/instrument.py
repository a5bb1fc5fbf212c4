"""The base of every simulated instrument."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from instrlab.core.errors import InputError
from instrlab.core.run import Prompt
from simulators.blemishes import Blemishes, DataSheet
from simulators.world import World

_LINE = re.compile(rb"([^\r\n]*)[\r\n]")


class SimulatedInstrument:
    """The base of a simulator, which takes bytes as the real instrument does and answers from the apparatus.

    Args:
        name: The instrument's name in the station.
        world: The simulated bench.
    """

    termination: ClassVar[bytes] = b"\n"
    """The bytes that end a reply."""
    default_serial: ClassVar[str] = "0"
    """The serial number that it reports if the station states none."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The methods that the apparatus must have for this instrument to measure it."""
    data_sheet: ClassVar[DataSheet] = DataSheet()
    """The limits of its blemishes on the rough bench, which `self.blemishes.reading` adds to a reading."""
    baud_rate: ClassVar[int] = 9600
    """On a serial line for which the station states none. It sets how long a message takes on the rough bench."""

    def __init__(self, name: str, world: World) -> None:
        self.name, self.world = name, world
        self.serial = world.station.instruments[name].serial or self.default_serial
        self.noise = world.noise(name)
        self.blemishes = Blemishes(world, name, self.data_sheet)
        self.busy_until = 0.0
        self.overloaded = False
        """Set by the fault injector: the next reading overloads. `take_overload` clears it."""
        self.unsent = bytearray()
        """What `send_unasked` has queued."""
        self.reset()

    @property
    def on_serial(self) -> bool:
        """Whether it is reached through its serial connector: as the station states, or on a pseudo-terminal."""
        station = self.world.station
        if interface := station.instruments[self.name].interface:
            return interface == "serial"
        return station.simulation is not None and station.simulation.transport == "pty"

    @property
    def apparatus(self) -> Any:
        """The bench's physics, which it asks for what it measures."""
        return self.world.apparatus

    def check_wiring(self, source: str) -> None:
        """Raise `InputError`, naming the station file `source`, if the apparatus lacks a method that it `needs`."""
        if not all(hasattr(self.apparatus, method) for method in self.needs):
            raise InputError(
                f"{source}: the simulated apparatus has no signal for `{self.name}`. Remove that instrument, or remove"
                " `[simulation]` to use the real bench."
            )

    def reset(self) -> None:
        """Go to the state after power-on."""

    def evolve(self, seconds: float) -> None:
        """Follow the apparatus from `world.now` to so many `seconds` later."""

    def send_unasked(self, data: bytes) -> None:
        """Send `data` that answer nothing, as a print key does. They are lost if nobody is on a socket or terminal."""
        self.unsent += data

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        """Do what a driver's prompt asks of the operator at this instrument, and give the numbers that it asks for."""
        return {}

    def device_clear(self) -> None:
        """Do what this model does at a bus's device clear, besides emptying its input and output."""

    def query_error(self, code: int, text: str) -> None:
        """Report an IEEE 488.2 query error, with the `code` -410 or -420 and its `text`, if this model does."""

    def take_overload(self) -> bool:
        """Whether an overload has been injected since the last call."""
        overloaded, self.overloaded = self.overloaded, False
        return overloaded

    def finish(self) -> None:
        """Let the bench's time pass until `busy_until`, as a reply that waits for an operation does."""
        self.world.advance(self.busy_until - self.world.now)

    def next_message(self, received: bytearray) -> str | None:
        """Take one whole message off the front of the received bytes, if there is one."""
        if match := _LINE.match(received):
            message = match[1].decode("latin-1")
            del received[: match.end()]
            return message
        return None

    def respond(self, message: str) -> bytes:
        """All the bytes that go back for one message."""
        reply = self.handle(message) if message.strip() else None
        if reply is None:
            return b""
        return (reply.encode("latin-1") if isinstance(reply, str) else reply) + self.termination

    def handle(self, message: str) -> str | bytes | None:
        """Carry out one `message`, and return its reply without the line ending, or None. A subclass defines this."""
        raise NotImplementedError
