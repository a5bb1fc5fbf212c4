"""Plays a saved transcript back to a driver, so that what a real instrument once said becomes a test."""

import ast
import re
from collections import defaultdict, deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from drivers.driver import Driver
from drivers.traffic import RECEIVED, SENT
from drivers.wire import Wire
from instrlab.core.errors import InputError, suggestion
from instrlab.core.section import validate
from instrlab.core.station import InstrumentEntry
from instrlab.plugins import registry

_LINE = re.compile(r"(?:\d{4}-\d\d-\d\d [\d:,.]+ )?(?P<name>.+?) (?P<direction>[<>~#]) (?P<data>.*)")


class Exchange(NamedTuple):
    """A command, what was read in reply, and what came unasked before the next command."""

    command: bytes
    reply: bytes = b""
    unasked: bytes = b""


class Transcript(NamedTuple):
    exchanges: list[Exchange]
    interface: str | None


class ReplayWire(Wire):
    """Gives each command the replies that it had, in turn, and then the last one again. Any other gets none."""

    def __init__(self, exchanges: Iterable[Exchange]) -> None:
        self._exchanges: dict[bytes, deque[Exchange]] = defaultdict(deque)
        for exchange in exchanges:
            self._exchanges[exchange.command].append(exchange)
        self._reply = self._unasked = b""
        self.sent: list[bytes] = []
        """All that the driver has sent."""

    def send(self, data: bytes) -> None:
        self.sent.append(data)
        if turns := self._exchanges.get(data):
            exchange = turns.popleft() if len(turns) > 1 else turns[0]
            self._reply, self._unasked = self._reply + self._unasked + exchange.reply, exchange.unasked

    def receive(self, timeout: float, count: int | None = None) -> bytes:
        reply, self._reply = self._reply, b""
        return reply or self.waiting()

    def waiting(self) -> bytes:
        # A reply that is unread here was read later in the transcript too, so it had not arrived yet.
        unasked, self._unasked = self._unasked, b""
        return unasked


def read_transcript(transcript: str | Path, instrument: str | None = None) -> Transcript:
    """One instrument's part of a transcript, given as its text or its file."""
    source = str(transcript) if isinstance(transcript, Path) else "the transcript"
    parts: dict[str, list[Exchange]] = defaultdict(list)
    interfaces: dict[str, str] = {}
    for number, text in enumerate(_text_of(transcript).replace("\xa0", " ").splitlines(), 1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        line = _LINE.fullmatch(text.strip())
        if line and line["direction"] == "#":
            if stated := re.search(r", interface (\w+)$", line["data"]):
                interfaces[line["name"]] = stated[1]
        elif line and line["data"].startswith(("b'", 'b"')):
            _add(parts[line["name"]], line["direction"], _bytes_of(line["data"], f"{source}, line {number}"))
        elif instrument is None or (line and line["name"] == instrument):
            raise InputError(f"{source}, line {number}: write an exchange like meter > b'READ?\\n'.")
    if not parts:
        raise InputError(f"{source} holds no exchange. Give what `--traffic` wrote, and a file's name as a Path.")
    if instrument is None and len(parts) == 1:
        (instrument,) = parts
    if instrument is None or instrument not in parts:
        raise InputError(f"{source}: say which `instrument` to replay. {suggestion(instrument or '', parts)}")
    return Transcript(parts[instrument], interfaces.get(instrument))


def _text_of(transcript: str | Path) -> str:
    if isinstance(transcript, str):
        return transcript
    try:
        data = transcript.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {transcript}: {error.strerror}. Correct the name.") from None
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")


def _bytes_of(text: str, where: str) -> bytes:
    try:
        data = ast.literal_eval(text)
    except (SyntaxError, ValueError):
        data = None
    if not isinstance(data, bytes):
        raise InputError(f"{where}: these are not bytes as Python writes them. Write them like b'READ?\\n'.")
    return data


def _add(exchanges: list[Exchange], direction: str, data: bytes) -> None:
    if direction == SENT:
        exchanges.append(Exchange(data))
    elif exchanges:
        command, reply, unasked = exchanges[-1]
        if direction == RECEIVED and not unasked:
            exchanges[-1] = Exchange(command, reply + data)
        else:
            exchanges[-1] = Exchange(command, reply, unasked + data)


def replay(driver: str | type[Driver], transcript: str | Path, instrument: str | None = None, **entry: Any) -> Any:
    r"""Connect a driver to a transcript in place of its instrument.

    Each command gets the replies that it had in the transcript, in turn, and then the last one again. A command that
    the transcript lacks gets none. No time passes, and no address is opened.

    Args:
        driver: The driver's class, or its name in a station.
        transcript: What `--traffic` wrote: the text itself, or the `Path` of the file.
        instrument: The instrument's name in the transcript, if that holds several.
        **entry: Keys of the station's entry, such as `options` or `port`.

    Returns:
        The driver, connected and identified but not initialised. `driver.link.wire.sent` lists what it has sent.

    Raises:
        InputError: The transcript or the entry cannot be used.
        InstrumentError: The driver does not accept the identity in the transcript.

    Examples:
        >>> transcript = r'''
        ... meter > b'*IDN?\n'
        ... meter < b'HEWLETT-PACKARD,34401A,0,11-5-2\n'
        ... meter > b'READ?\n'
        ... meter < b'+1.5E+00\n'
        ... '''
        >>> replay("34401a", transcript).measure().good()
        1.5
    """
    exchanges, interface = read_transcript(transcript, instrument)
    kind = registry.find("drivers", driver, "replay") if isinstance(driver, str) else driver
    if not issubclass(kind, Driver):
        raise InputError(f"{kind.model} keeps PyMeasure's own adapter, so it cannot replay a transcript.")
    table = {"driver": kind.model, "address": "a transcript", "interface": interface} | entry
    checked = validate(InstrumentEntry, table, "replay")
    unit = kind.from_station(instrument or "unit", checked, "replay")
    wire = ReplayWire(exchanges)
    unit.link.open_wire = lambda *arguments: wire
    unit.connect(checked.address, wait=lambda seconds: None)
    return unit
