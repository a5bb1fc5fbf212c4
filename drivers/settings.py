"""An instrument's settings, declared as its manual's command table lists them.

Assigning to one checks the range, sends every digit and reads the value back. Reading one asks the instrument.
"""

import math
from collections.abc import Mapping
from typing import Any, Generic, Protocol, Self, TypeVar, overload

from drivers.link import Link
from instrlab.core.errors import InstrumentError

T = TypeVar("T")


class Owner(Protocol):
    """What a setting needs of its driver."""

    link: Link
    limits: dict[str, tuple[float, float]]
    applied: dict[str, Any]

    def before_setting(self, name: str, value: Any) -> None: ...
    def write(self, command: str) -> None: ...
    def ask(self, command: str) -> str: ...
    def number(self, reply: str) -> float: ...


class Setting(Generic[T]):
    """A command with `{}` for the value, and its query, which is by default the command's first word and `?`."""

    def __init__(self, command: str, query: str = "", unit: str = "") -> None:
        self.command = command
        self.query = query or command.partition(" ")[0] + "?"
        self.unit = unit
        self.name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, driver: None, owner: type) -> Self: ...
    @overload
    def __get__(self, driver: Owner, owner: type) -> T: ...
    def __get__(self, driver: Owner | None, owner: type) -> "T | Self":
        return self if driver is None else self.decode(driver, driver.ask(self.query))

    def __set__(self, driver: Owner, value: T) -> None:
        self.apply(driver, value)

    def apply(self, driver: Owner, value: T) -> T:
        """Set the value, and give the one read back."""
        text = self.encode(driver, value)
        with driver.link.lock:
            driver.before_setting(self.name, value)
            driver.applied.pop(self.name, None)
            driver.write(self.command.format(text))
            actual = self.__get__(driver, type(driver))
            if not self.agrees(value, actual):
                raise driver.link.fault(
                    f"`{self.name}` was set to {value} and reads back as {actual}. Check that this model allows it"
                )
            driver.applied[self.name] = actual
        return actual

    def encode(self, driver: Owner, value: T) -> str:
        """The value as it is sent, or an error if it must not be."""
        raise NotImplementedError

    def decode(self, driver: Owner, reply: str) -> T:
        raise NotImplementedError

    def agrees(self, wanted: T, actual: T) -> bool:
        return wanted == actual


class Number(Setting[float]):
    """A numeric setting of a driver. Assigning to it checks the range, sends the value and reads it back.

    Args:
        command: The command, with `{}` for the value.
        low: The lowest value that the instrument takes, in `unit`.
        high: The highest, in `unit`.
        unit: The unit in which the value is sent.
        query: The query that reads it back. By default the command's first word with `?`.
        step: How far the instrument may round the value, in `unit`.
        digits: How many significant digits the instrument keeps.
    """

    def __init__(
        self,
        command: str,
        low: float,
        high: float,
        unit: str = "",
        *,
        query: str = "",
        step: float = 0,
        digits: int = 12,
    ) -> None:
        super().__init__(command, query, unit)
        self.low, self.high, self.step, self.digits = low, high, step, digits

    def encode(self, driver: Owner, value: float) -> str:
        """The `value` as it is sent. Raises `InstrumentError` if it is outside the range or the `driver`'s limits."""
        own = (self.low, self.high)
        for (low, high), whose in ((own, "its range"), (driver.limits.get(self.name, own), "the station's limits")):
            if not low <= value <= high:
                raise InstrumentError(
                    f"{driver.link.label}: {self.name} = {f'{value:.12g} {self.unit}'.strip()} is outside {whose},"
                    f" {f'{low:g} to {high:g} {self.unit}'.strip()}. Change the job."
                )
        return str(int(value)) if value == int(value) else repr(float(value))

    def decode(self, driver: Owner, reply: str) -> float:
        """The number in the `reply` that the `driver` got."""
        return driver.number(reply)

    def agrees(self, wanted: float, actual: float) -> bool:
        """Whether the `actual` value read back is the `wanted` one, but for the instrument's rounding."""
        last_digit = 10.0 ** (math.floor(math.log10(abs(wanted))) + 1 - self.digits) if wanted else 0.0
        return abs(actual - wanted) <= max(self.step, last_digit)


class Choice(Setting[T]):
    """A setting of a driver that takes one of some values. Assigning to it sends the value's code and reads it back.

    Args:
        command: The command, with `{}` for the code.
        codes: Each value with the code that is sent for it.
        unit: The values' unit.
        query: The query that reads it back. By default the command's first word with `?`.
        replies: The value for each reply that differs from the code that was sent.
    """

    def __init__(
        self,
        command: str,
        codes: Mapping[T, Any],
        unit: str = "",
        *,
        query: str = "",
        replies: Mapping[str, T] | None = None,
    ) -> None:
        super().__init__(command, query, unit)
        self.codes = codes
        self._values = {_plain(str(code)): value for value, code in codes.items()}
        self._values |= {_plain(reply): value for reply, value in (replies or {}).items()}

    def encode(self, driver: Owner, value: T) -> str:
        """The code for a `value`. Raises `InstrumentError`, which names the `driver`, if there is none."""
        if value not in self.codes:
            choices = ", ".join(map(str, self.codes))
            raise InstrumentError(
                f"{driver.link.label}: {self.name} cannot be {value}. Choose from {choices} {self.unit}"
            )
        return str(self.codes[value])

    def decode(self, driver: Owner, reply: str) -> T:
        """The value for a `reply` that the `driver` got. Raises `InstrumentError` if there is none."""
        if _plain(reply) not in self._values:
            raise driver.link.unexpected(reply, f"a known value of `{self.name}`")
        return self._values[_plain(reply)]

    def at_least(self: "Choice[float]", driver: Owner, wanted: float) -> float:
        """Set the smallest value that is large enough, as for a range.

        Args:
            driver: The driver whose setting this is.
            wanted: The least that will do, in the setting's unit.

        Returns:
            The value in use.

        Raises:
            InstrumentError: No value is large enough.
        """
        enough = [value for value in self.codes if value >= wanted * (1 - 1e-9)]
        if not enough:
            raise InstrumentError(
                f"{driver.link.label}: {self.name} goes up to {f'{max(self.codes):g} {self.unit}'.strip()},"
                f" and {wanted:g} is needed. Change the job."
            )
        return self.apply(driver, min(enough))


def _plain(code: str) -> str | float:
    """A code without the differences that do not matter: quotes, letter case and the spelling of a number."""
    try:
        return float(code)
    except ValueError:
        return code.strip().strip("\"'").replace("+", "").replace(" ", "").upper()


def indexed(*values: T) -> dict[T, int]:
    """Codes for a `Choice` whose values the instrument counts from 0.

    Args:
        *values: The values, in the instrument's order.

    Returns:
        Each value with its code.

    Examples:
        >>> indexed(0.01, 0.03, 0.1)
        {0.01: 0, 0.03: 1, 0.1: 2}
    """
    return {value: index for index, value in enumerate(values)}


def named(*words: str) -> dict[str, str]:
    """Codes for a `Choice` whose values are sent as they are.

    Args:
        *words: The values.

    Returns:
        Each word with itself as its code.

    Examples:
        >>> named("AC", "DC")
        {'AC': 'AC', 'DC': 'DC'}
    """
    return {word: word for word in words}


def switch(command: str, *, query: str = "") -> Choice[bool]:
    """A setting that is off or on. It is sent as 0 or 1, and may also read back as OFF or ON.

    Args:
        command: The command, with `{}` for the code.
        query: The query that reads it back. By default the command's first word with `?`.

    Returns:
        A `Choice` of False and True.

    Examples:
        >>> switch("OUTP {}").codes
        {False: 0, True: 1}
    """
    return Choice(command, {False: 0, True: 1}, query=query, replies={"OFF": False, "ON": True})
