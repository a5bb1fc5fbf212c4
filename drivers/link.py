"""The link that every driver talks through: locked, logged, and never out of step with its instrument."""

import contextlib
import functools
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from pymeasure.adapters import Adapter

from drivers import diagnosis
from drivers.diagnosis import decoded, shown
from drivers.identity import StatedIdentity
from drivers.port import Port, interface_at
from drivers.receiver import Receiver
from drivers.traffic import SENT, Traffic
from drivers.wire import Wire, open_wire
from instrlab.core.errors import FatalReply, InstrumentError, LinkError
from instrlab.core.libraries import LibraryError

MAX_BLOCK_BYTES = 100_000_000
FATAL = r"(?i)(?<!non-)(?<!non )(?<!no )\bfatal\b"
# Python reads the digits of any script as numbers, and a very long run of digits as infinity.
_NO_NUMBER = re.compile(r"[^\D0-9]|[0-9]{100}")


class Link(Adapter):  # type: ignore[misc]
    """A pymeasure adapter on pyvisa. After any fault it resynchronises before it sends anything else."""

    def __init__(self, name: str, model: str, port: Port, timeout: float, interface: str | None = None) -> None:
        self.wire: Wire | None = None
        super().__init__()
        self.name, self.model, self.port, self.timeout = name, model, port, timeout
        self.address = ""
        self.lock = threading.RLock()
        """Held for each exchange. A driver also holds it around exchanges that belong together."""
        self.open_wire: Callable[[str, str, Port, float], Wire] = functools.partial(
            open_wire, serial_instrument=interface == "serial"
        )
        self.resynchronise: Callable[[], object] = lambda: None
        self.on_unasked: Callable[[str], None] = lambda line: None
        self.before_sending: Callable[[str, bool], None] = lambda command, is_question: None
        self.fatal = re.compile(FATAL)
        self.stated_identity: StatedIdentity | None = None
        self.in_step = False
        self.settled = False
        """Whether the instrument has been identified since the link was opened or at fault. Until then, what comes
        unasked is a leftover and no news."""
        self.keeps_unread_replies = False
        """Whether the reply to a `write` that holds `?` waits for its `read`, whatever is sent meanwhile."""
        self._unread_replies = 0
        self._stated_interface = interface
        self._traffic = Traffic(name)
        self._commands: deque[str] = deque([""], maxlen=4)
        self._marker = ("", "")
        self._last_line = self._not_understood = b""
        self._trailer_due = self._reply_may_be_due = False

    @property
    def label(self) -> str:
        """How messages name this instrument."""
        return f"{self.name} ({self.model} at {self.address})" if self.address else f"{self.name} ({self.model})"

    @property
    def interface(self) -> str:
        """The instrument's own connector, as the station states it or else as its address shows it."""
        return self._stated_interface or interface_at(self.wire.address if self.wire else self.address)

    @property
    def serial(self) -> bool:
        return self.interface == "serial"

    @property
    def connection(self) -> Any:
        """The VISA resource, which some of PyMeasure's methods use directly."""
        self.before_sending("direct use of the connection", False)
        return self.wire and self.wire.lend(self._ending)

    @connection.setter
    def connection(self, nothing: None) -> None:
        """PyMeasure's constructor sets it to None."""

    def open(self, address: str, visa: str) -> None:
        """Open the link, closing it first if it is open."""
        with self.lock:
            self.close()
            self.address = address
            try:
                self.wire = self.open_wire(address, visa, self.port, self.timeout)
            except InstrumentError as error:
                raise InstrumentError(f"{self.label}: {error}") from None
            except LibraryError:
                raise
            except Exception as error:  # pyvisa-py raises a bare Exception where it cannot connect
                raise LinkError(f"{self.label}: {diagnosis.cannot_connect(error)}.", self.name) from None
            self._traffic.remark(f"opened {self.model} at {address}, interface {self.interface}")
            self._ending = ((self.serial and self.port.serial_read_termination) or self.port.read_termination)[-1]
            self._receiver = Receiver(self.wire, self._ending, self._traffic, self._lost)
            self._commands.clear()
            self._commands.append("")
            self._begin_afresh()

    def close(self) -> None:
        wire, self.wire, self.in_step = self.wire, None, False
        if wire:
            with contextlib.suppress(Exception):
                wire.close()

    def go_to_local(self) -> None:
        """Give the instrument's panel back, on a bus that has a message for that."""
        with self.lock, contextlib.suppress(Exception):
            self._open_wire().go_to_local()

    def write(self, command: str) -> None:
        """Send a command that has no reply, or whose reply `read` is to take."""
        with self.lock:
            self._send_line(command, is_question=False)
            if self.keeps_unread_replies and "?" in command:
                self._unread_replies += 1

    def query(self, command: str, timeout: float | None = None, *, skip: str | None = None) -> str:
        """Send a command and read its reply. Nothing that began to arrive before it was sent is taken for that."""
        with self.lock:
            self._send_line(command, is_question=True)
            if self._unread_replies:
                self._unread_replies += 1  # the earlier reply is read now, and this one is left
            return self.read(timeout, skip=skip)

    def read(self, timeout: float | None = None, *, skip: str | None = None) -> str:
        """Read one line, without its ending.

        `timeout` is the time that this reply may take on top of the usual. Lines that match `skip` are passed over.
        """
        seconds, passed = self.timeout + (timeout or 0), b""
        with self.lock:
            deadline = time.monotonic() + seconds
            while True:
                stale = self._open_wire() and self._receiver.cut
                line = self._next_line(seconds)
                if line is None or (passed and time.monotonic() > deadline + self.timeout):
                    raise self._unanswered(seconds, passed)
                spare_trailer, self._trailer_due = self._trailer_due and not line, False
                # A resynchronisation can leave a second copy of its own answer behind.
                spare_marker = line and line == self._marker[1] and self._commands[-1] != self._marker[0]
                if stale or (skip is not None and re.fullmatch(skip, line)):
                    self._pass_over(line)
                elif not spare_trailer and not spare_marker:
                    if (len(line) >= 100 or not line.isascii()) and _NO_NUMBER.search(line):
                        raise self.unexpected(line, "a reply that an instrument would send")
                    self._unread_replies = max(self._unread_replies - 1, 0)
                    return line
                passed = passed[:1000] + self._last_line

    def query_block(self, command: str) -> bytes:
        """Send a command and read the IEEE 488.2 definite-length block that answers it."""
        with self.lock:
            self._send_line(command, is_question=True)
            head = self.read_bytes(2)
            while self._trailer_due and head[0] in b"\r\n":
                head = head[1:] + self.read_bytes(1)
            digits = self.read_bytes(int(head[1:])) if re.fullmatch(rb"#[1-9]", head) else b""
            if not digits.isdigit() or int(digits) > MAX_BLOCK_BYTES:
                start = head + digits + self._receiver.remainder()
                self._refuse_fatal(decoded(start[:200]))
                raise self.unexpected(start, f"a binary block of at most {MAX_BLOCK_BYTES} bytes")
            block = self.read_bytes(int(digits))
            # Some instruments send no line ending after a block, and it may also come late.
            trailer = "" if self._receiver.exhausted else self._next_line(0.05)
            self._trailer_due = trailer is None
            if trailer:
                raise self.unexpected(trailer, "the end of the block")
            return block

    def write_bytes(self, content: bytes) -> None:
        """Send exactly these bytes."""
        with self.lock:
            self.before_sending(decoded(content), False)
            self._get_in_step()
            self._send(content)

    def read_bytes(self, count: int) -> bytes:
        """Read exactly this many bytes, whatever they are."""
        with self.lock:
            self._open_wire()
            self._reply_may_be_due, self._unread_replies = False, 0
            if (data := self._receiver.exactly(count, self.timeout)) is not None:
                return data
            if start := self._receiver.remainder():
                raise self.unexpected(start, f"{count} bytes")
            raise self._unanswered(self.timeout)

    def discard(self) -> None:
        """Pass over all that has come so far, and over the rest of a line that has begun."""
        with self.lock:
            self._open_wire()
            self._unread_replies = 0
            for line in map(decoded, self._receiver.unasked()):
                self._refuse_fatal(line)
                self._pass_over(line)

    def synchronise(self, command: str, pattern: str) -> re.Match[str] | StatedIdentity:
        """Send a harmless query and discard all that arrives before its answer, which `pattern` recognises.

        An instrument answers in order, so whatever was late or left over comes first.
        """
        with self.lock:
            if not self.in_step:
                self._begin_afresh()
            self._unread_replies = 0
            # Leftovers stay for the loop below, which shows them if no answer comes.
            self._send_line(command, is_question=True, discard=self.settled)
            seconds, deadline = self.timeout, time.monotonic() + 2 * self.timeout
            heard, stranger = b"", ""
            while time.monotonic() < deadline and (line := self._next_line(seconds)) is not None:
                match = re.search(pattern, line) or (self.stated_identity and self.stated_identity.match(command, line))
                if match and match[0].isascii() and match[0].isprintable():
                    self._marker, self._trailer_due, self._not_understood = (command, match[0]), False, b""
                    return match
                self._pass_over(line)
                heard = heard[:1000] + self._last_line
                if diagnosis.is_identity(line):
                    stranger, seconds = line, min(self.timeout, 0.5)
                if self._receiver.exhausted and stranger:
                    break
            # A driver may ask twice, and an instrument that sent rubbish the first time is not a silent one.
            heard = self._not_understood = heard + self._receiver.remainder() or self._not_understood
            if not heard:
                raise self._unanswered(self.timeout)
            streaming, parity = line is not None and not stranger, self.port.parity if self.serial else "none"
            cause = diagnosis.likely_cause(heard, self._ending, self._commands, streaming=streaming, parity=parity)
            if stranger:
                self.in_step = False
                raise InstrumentError(f"{self.label}: `{stranger}` answered. {cause}.")
            raise self.fault(f"{self._asked} was answered by {shown(heard)}, which is not understood. {cause}")

    def fault(self, cause: str) -> LinkError:
        """The error for a failed exchange. From here on, no reply is trusted until the link is resynchronised."""
        self.in_step = False
        return LinkError(f"{self.label}: {cause}.", self.name)

    def unexpected(self, reply: str | bytes, wanted: str) -> LinkError:
        """The error for a reply that cannot be understood."""
        cause = None
        if isinstance(reply, str):
            reply = self._last_line if reply and reply in decoded(self._last_line) else reply.encode(errors="replace")
            cause = diagnosis.framing_cause(reply)
        remedy = cause or "Check the instrument's output settings, and the cable"
        return self.fault(f"{self._asked} was answered by {shown(reply)}, not by {wanted}. {remedy}")

    def traffic(self) -> list[str]:
        """The latest exchanges, oldest first."""
        return self._traffic.latest()

    @property
    def _asked(self) -> str:
        return f"`{self._commands[-1].replace(chr(0x1B), 'ESC ')}`"

    def _open_wire(self) -> Wire:
        if self.wire is None:
            raise self.fault("it is not connected")
        return self.wire

    def _begin_afresh(self) -> None:
        """An instrument on a bus that was left with an unfinished query answers again only after a device clear."""
        wire = self._open_wire()
        if wire.is_bus and self.port.device_clear and not self.serial:
            self._receiver.remainder()
            self._traffic.remark("device clear")
            try:
                wire.clear()
            except BaseException as error:
                raise self._lost(error) from None
        self.in_step = self._reply_may_be_due = True
        self.settled = self._trailer_due = False
        self._unread_replies = 0

    def _get_in_step(self) -> None:
        if not self.in_step:
            self._begin_afresh()
            self.resynchronise()
            self.settled = True

    def _send_line(self, command: str, *, is_question: bool, discard: bool = True) -> None:
        if not command.isascii() or "\n" in command or "\r" in command:
            raise InstrumentError(f"{self.label}: {command!r} cannot be sent: a command is one line of ASCII.")
        with self.lock:
            self.before_sending(command, is_question)
            self._get_in_step()
            if discard and not self._unread_replies and (is_question or not self._reply_may_be_due):
                self.discard()
            self._commands.append(command)
            self._send((command + self.port.write_termination).encode("ascii"))

    def _send(self, data: bytes) -> None:
        wire, self._reply_may_be_due = self._open_wire(), True
        self._traffic.note(SENT, data)
        try:
            wire.send(data)
        except BaseException as error:
            raise self._lost(error) from None

    def _next_line(self, seconds: float) -> str | None:
        self._reply_may_be_due = False
        if (raw := self._receiver.line(seconds)) is None:
            return None
        self._last_line, line = raw, decoded(raw)
        self._refuse_fatal(line)
        return line

    def _pass_over(self, line: str) -> None:
        if self.settled and line.strip():
            self.on_unasked(line)

    def _refuse_fatal(self, line: str) -> None:
        if self.fatal.search(line):
            self.in_step = False
            raise FatalReply(
                f"{self.label} reports {line.strip()[:200]!r} after {self._asked}. Nothing was tried again."
                " Inspect the instrument before it is used further."
            )

    def _unanswered(self, seconds: float, passed: bytes = b"") -> LinkError:
        """The error for a reply that did not come whole. `passed` is what came and was passed over."""
        start = self._receiver.remainder()
        self._refuse_fatal(decoded(start))
        return self.fault(diagnosis.unanswered(self._asked, seconds, passed, start, self._ending, serial=self.serial))

    def _lost(self, error: BaseException) -> BaseException:
        """Backends raise all kinds of exception for a link that has gone."""
        self.in_step = False
        if not isinstance(error, Exception):
            return error
        at = f"at {self._asked}" if self._commands[-1] else "on connecting"
        return self.fault(f"the link was lost {at} ({error or type(error).__name__}). Check its power and its cable")
