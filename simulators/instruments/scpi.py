"""SCPI as instruments parse it: long or short keywords in any case, optional nodes, suffixes and chains."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from simulators.instruments.instrument import SimulatedInstrument

F = TypeVar("F", bound=Callable[..., Any])
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "V": 1, "MV": 1e-3, "S": 1, "MS": 1e-3, "DBM": 1}


class ScpiError(Exception):
    """A code and text for the error queue."""


def command(*headers: str) -> Callable[[F], F]:
    """Mark the method of a `ScpiInstrument` that handles some headers.

    The method gets the command's arguments as text, and returns the reply if there is one.

    Args:
        *headers: Each as a manual writes it, such as `[SENSe#]:VOLTage[:DC]:RANGe?`.

    Returns:
        The decorator.

    Examples:
        >>> class MeterSimulator(ScpiInstrument):
        ...     @command("READ?", "MEASure[:VOLTage]?")
        ...     def read(self):
        ...         return f"{self.apparatus.voltage(self.name):+.8E}"
        >>> MeterSimulator.read.headers
        ('READ?', 'MEASure[:VOLTage]?')
    """

    def mark(method: F) -> F:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


def _keyword(word: str) -> str:
    return f"(?:{word.upper()}|{re.sub('[a-z]', '', word)})"


def _pattern(header: str) -> re.Pattern[str]:
    nodes = re.findall(r"(\[?):?(\*?)(\w+)(#?)\]?", header)
    parts = [
        f"(?::{re.escape(star)}{_keyword(word)}{'[0-9]*' if suffix else ''}){'?' if optional else ''}"
        for optional, star, word, suffix in nodes
    ]
    return re.compile("".join(parts) + (r"\?" if header.endswith("?") else ""))


def number(text: str) -> float:
    """A numeric argument, with or without a unit."""
    match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", text.upper())
    if not match or match[2] not in _UNITS or not math.isfinite(float(match[1])):
        raise ScpiError(-104, "Data type error")
    return float(match[1]) * _UNITS[match[2]]


def word(text: str, words: Sequence[str]) -> str:
    """The short form of whichever keyword the argument is."""
    for candidate in words:
        if re.fullmatch(_keyword(candidate), text.upper()):
            return re.sub("[a-z]", "", candidate)
    raise ScpiError(-224, "Illegal parameter value")


def block(data: bytes, digits: int = 0) -> bytes:
    """A definite-length block."""
    count = str(len(data)).zfill(digits)
    return f"#{len(count)}{count}".encode() + data


@dataclass(frozen=True)
class Value:
    """A number that is clipped to its range, with an error, and then raised to the next of `steps`."""

    name: str
    """Its key in the simulator's `state`."""
    default: float
    """Its value after a reset."""
    low: float
    """The lowest value that it takes."""
    high: float
    """The highest value that it takes."""
    form: str = "+.8E"
    """The format of its reply, as for Python's `format`."""
    steps: Sequence[float] = ()
    """The only values that it can have, rising, as for a range."""
    decimals: int | None = None
    """How many decimals it is rounded to, if it has no `steps`."""

    def parse(self, text: str, instrument: "ScpiInstrument") -> float:
        """The value to store for an argument's `text`. One out of range adds to the `instrument`'s error queue."""
        limits = {"MIN": self.low, "MAX": self.high, "DEF": self.default, "INF": 9.9e37}
        value = limits[text.upper()[:3]] if text.upper()[:3] in limits else number(text)
        if not self.low <= value <= self.high:
            instrument.errors.append((-222, "Data out of range"))
            value = min(max(value, self.low), self.high)
        if self.steps:
            return next(step for step in self.steps if step >= value * (1 - 1e-9))
        return value if self.decimals is None else round(value, self.decimals)

    def show(self, value: float) -> str:
        """The reply for a stored `value`."""
        return format(value, self.form)


@dataclass(frozen=True)
class Word:
    """One of some keywords, held and reported in its short form."""

    name: str
    """Its key in the simulator's `state`."""
    default: str
    """Its keyword after a reset."""
    words: Sequence[str]
    """The keywords as a manual writes them, such as "IMMediate"."""

    def parse(self, text: str, instrument: "ScpiInstrument") -> str:
        """The keyword that the `instrument` stores for an argument's `text`."""
        return word(text, self.words)

    def show(self, value: str) -> str:
        """The reply for a stored `value`."""
        return value


@dataclass(frozen=True)
class Switch:
    """A stored setting that is set with ON, OFF, 1 or 0."""

    name: str
    """Its key in the simulator's `state`."""
    default: bool
    """Its value after a reset."""

    def parse(self, text: str, instrument: "ScpiInstrument") -> bool:
        """Whether an argument's `text` tells the `instrument` to switch it on."""
        return text.upper() == "ON" or (text.upper() != "OFF" and round(number(text)) != 0)

    def show(self, value: bool) -> str:
        """The reply for a stored `value`: 1 or 0."""
        return str(int(value))


Stored = Value | Word | Switch


class ScpiInstrument(SimulatedInstrument):
    """The base of a simulator that speaks SCPI: long and short keywords, optional nodes, chains and the error queue.

    Plain settings are listed in `stored` and held in `state`. Anything else is a method marked with `command`.
    """

    identity: ClassVar[str]
    """The answer to `*IDN?`, with `{serial}` in its place."""
    stored: ClassVar[Mapping[str, Stored]] = {}
    """Each header, as a manual writes it, with its `Value`, `Word` or `Switch`. Its query is answered too."""
    fixed: ClassVar[Mapping[str, str]] = {}
    """Queries whose answer never changes."""
    _header = ""

    def reset(self) -> None:
        """Go to the state after power-on: the default settings, and an empty error queue."""
        self.state: dict[str, Any] = {setting.name: setting.default for setting in self.stored.values()}
        self.errors: list[tuple[int, str]] = []
        self.busy_until = 0.0

    def query_error(self, code: int, text: str) -> None:
        """Put a query error's `code` and `text` into the error queue."""
        self.errors.append((code, text))

    def changed(self, name: str) -> None:
        """Called when the stored setting `name` has been given a value."""

    def handle(self, message: str) -> bytes | None:
        """Carry out each command of a `message`, and return the replies, or None if there are none."""
        replies, path = [], ""
        for unit in re.findall(r"""(?:[^;"']|"[^"]*"|'[^']*')+""", message):
            header, _, rest = unit.strip().replace("\t", " ").partition(" ")
            if not header:
                continue
            header = header.upper() if header[0] == ":" else f"{'' if header[0] == '*' else path}:{header.upper()}"
            if header[1:2] != "*":
                path = header.rpartition(":")[0]
            arguments = re.findall(r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^,])+""", rest.strip())
            try:
                reply = self._carry_out(header, [argument.strip().strip("\"'") for argument in arguments])
            except ScpiError as error:
                self.errors.append(error.args)
                break
            if reply is not None:
                replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        del self.errors[20:]
        return b";".join(replies) if replies else None

    def suffix(self, keyword: str) -> int:
        """The number after a keyword, given in its short form, in the command that is being carried out."""
        match = re.search(rf":{keyword}[A-Z]*(\d+)", self._header)
        return int(match[1]) if match else 1

    def _carry_out(self, header: str, arguments: list[str]) -> Any:
        self._header = header
        target = _look_up(type(self), header)  # type: ignore[arg-type]
        if target is None:
            raise ScpiError(-113, "Undefined header")
        if isinstance(target, bytes):
            return target
        if isinstance(target, str):
            method = getattr(self, target)
            most = method.__code__.co_argcount - 1
            if len(arguments) < most - len(method.__defaults__ or ()):
                raise ScpiError(-109, "Missing parameter")
            if len(arguments) > most and not method.__code__.co_flags & 4:
                raise ScpiError(-108, "Parameter not allowed")
            return method(*arguments)
        if header.endswith("?"):
            return target.show(target.parse(arguments[0], self) if arguments else self.state[target.name])
        if len(arguments) != 1:
            raise ScpiError(-108, "Parameter not allowed") if arguments else ScpiError(-109, "Missing parameter")
        self.state[target.name] = target.parse(arguments[0], self)
        self.changed(target.name)
        return None

    @command("*IDN?")
    def identify(self) -> str:
        """Answer `*IDN?`."""
        return self.identity.format(serial=self.serial)

    @command("*RST")
    def restore_defaults(self) -> None:
        """Carry out `*RST`, which keeps the error queue."""
        errors = self.errors
        self.reset()
        self.errors = errors

    @command("*CLS")
    def clear_status(self) -> None:
        """Carry out `*CLS`, which empties the error queue."""
        self.errors.clear()

    @command("*OPC?")
    def operation_complete(self) -> str:
        """Answer `*OPC?`, once the operation in hand has ended."""
        self.finish()
        return "1"

    @command("*WAI")
    def wait(self) -> None:
        """Carry out `*WAI`, which waits for the operation in hand."""
        self.finish()

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        """Answer `SYSTem:ERRor?` with the oldest error in the queue."""
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f'{code:+d},"{text}"'


@functools.cache
def _table(kind: type[ScpiInstrument]) -> list[tuple[re.Pattern[str], Any]]:
    """Each header's pattern with its method's name, fixed answer or stored setting. A subclass's methods come first."""
    methods = [(name, method) for base in kind.__mro__ for name, method in vars(base).items()]
    table: list[tuple[re.Pattern[str], Any]] = [
        (_pattern(header), name) for name, method in methods for header in getattr(method, "headers", ())
    ]
    table += [(_pattern(header), answer.encode()) for header, answer in kind.fixed.items()]
    return table + [(_pattern(header + end), setting) for header, setting in kind.stored.items() for end in ("", "?")]


@functools.lru_cache(maxsize=4096)
def _look_up(kind: type[ScpiInstrument], header: str) -> Any:
    return next((target for pattern, target in _table(kind) if pattern.fullmatch(header)), None)  # type: ignore[arg-type]
