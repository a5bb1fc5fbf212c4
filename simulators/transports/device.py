"""A simulated instrument as every transport sees it: its replies, the faults injected, and IEEE 488.2's rules."""

import sys
from collections.abc import Callable

from simulators.faults import FaultInjector
from simulators.instruments.instrument import SimulatedInstrument

MAX_MESSAGE_BYTES = 1_000_000
MESSAGE_AVAILABLE = 0x10
"""The bit of the status byte."""


class Device:
    """On a bus, a reply waits in the output queue until it is read. A stream takes it straight from `answer`."""

    def __init__(self, instrument: SimulatedInstrument, faults: FaultInjector, before_message: Callable[[], None]):
        self.instrument = instrument
        self.output = b""
        self.output_ends = True
        """Whether END goes with the last byte of `output`. It is lost with the end of a truncated reply."""
        self.blocked = False
        """Waiting on a query that never finishes. It takes in nothing more until a device clear."""
        self.remote = False
        self.largest_part = MAX_MESSAGE_BYTES
        """How many bytes of a reply the latest HiSLIP client takes in one message."""
        self.query_errors: list[int] = []
        """Every -410 and -420 so far, which `*CLS` does not remove from here."""
        self.clears = 0
        self.after_message: Callable[[str, int, int], None] | None = None
        self._faults, self._before_message = faults, before_message
        self._input = bytearray()
        self._late = b""

    def answer(self, message: str) -> bytes:
        """The bytes that go back for one message. Raises `ConnectionResetError` for the fault `closed`."""
        instrument = self.instrument
        self._before_message()
        try:
            reply = instrument.respond(message)
            if self.after_message and (reply or message.strip()):
                self.after_message(instrument.name, len(message) + 1, len(reply))
        except Exception:  # a fault in one simulator must not silence the others
            sys.excepthook(*sys.exc_info())
            return b""
        if not reply:
            return b""
        # A late reply comes out ahead of the next one, even on a new connection, as through a serial bridge.
        late, self._late, self.output_ends = self._late, b"", True
        match self._faults.pick(instrument.name, message):
            case "late":
                self._late, reply = reply, b""
            case "dropped":
                reply = b""
            case "truncated":
                reply, self.output_ends = self._faults.truncated(reply), False
            case "garbled":
                reply = self._faults.garbled(reply)
            case "closed":
                raise ConnectionResetError
            case "power_cycle":
                instrument.reset()
            case "overload":
                instrument.overloaded = True
        return late + reply

    def listen(self, data: bytes, *, end: bool) -> None:
        """Take bytes from a bus. END finishes a message as a line ending does."""
        self.remote = True
        if self.blocked:
            return
        if len(self._input) + len(data) > MAX_MESSAGE_BYTES:
            self._input.clear()
            raise ConnectionResetError
        self._input += data + (b"\n" if end else b"")
        while not self.blocked and (message := self.instrument.next_message(self._input)) is not None:
            if message.strip():
                if self.output:
                    self.interrupt()
                self.output = self.answer(message)
                # On a bus, a late reply is a query that has not finished.
                self.blocked = bool(self._late)

    def interrupt(self) -> None:
        """A new message has come before the last reply was read, and that reply is lost."""
        self.output = b""
        self._report(-410, "Query INTERRUPTED")

    def talk(self, most: int, stop_at: int | None = None) -> tuple[bytes, bool]:
        """Up to `most` bytes of the output queue, as far as a character if one is given, and whether END came."""
        if not self.output and not self.blocked:
            self._report(-420, "Query UNTERMINATED")
        data = self.output[:most]
        if stop_at is not None and stop_at in data:
            data = data[: data.index(stop_at) + 1]
        self.output = self.output[len(data) :]
        return data, bool(data) and not self.output and self.output_ends

    def clear(self) -> None:
        """Empty the input and the output, and give up any query. No setting changes."""
        self._input.clear()
        self.output = self._late = b""
        self.blocked = False
        self.clears += 1
        self.instrument.device_clear()

    def status_byte(self) -> int:
        return MESSAGE_AVAILABLE if self.output else 0

    def _report(self, code: int, text: str) -> None:
        self.query_errors.append(code)
        self.instrument.query_error(code, text)
