"""The field types of stations, jobs and procedure parameters."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel
from pydantic_core import core_schema

from instrlab.core.errors import suggestion
from instrlab.core.quantities import format_quantity, parse_quantity
from instrlab.core.uncertainty import Influence


@dataclass(frozen=True)
class Origin:
    """Where a value was taken from, and what its uncertainty is made of, so that it stays correlated with others."""

    description: str
    """The run or certificate, for people. Empty for a value that is only part of a covariance matrix."""
    shares: tuple[tuple[Influence, tuple[float, ...]], ...]
    """Each influence, with the contributions of its inputs as multiples of the value's standard uncertainty."""

    def as_json(self) -> dict[str, Any]:
        shares = [{"influence": vars(influence), "weights": weights} for influence, weights in self.shares]
        return {"description": self.description, "shares": shares}

    @classmethod
    def from_json(cls, stored: Any) -> "Origin":
        try:
            shares = [(Influence.from_json(share["influence"]), tuple(share["weights"])) for share in stored["shares"]]
            return cls(stored["description"], tuple(shares))
        except (KeyError, TypeError):
            raise ValueError("`origin` is filled in by instrlab. Name the run or certificate with `from`") from None


@dataclass(frozen=True)
class Measured:
    """A value with its standard uncertainty, as a station or job states it."""

    value: float
    """The value, in the unit of the field's `Unit`."""
    u: float
    """Its standard uncertainty, in the same unit."""
    dof: float = math.inf
    """The degrees of freedom of `u`."""
    distribution: Literal["normal", "rectangular"] = "normal"
    """"rectangular" if the file gave a `half_width`, and otherwise "normal"."""
    origin: Origin | None = field(default=None, repr=False)
    """For a value that brings correlations with it, such as one taken with `from`, what it depends on."""


def measured_in(given: object, path: str = "") -> Iterator[tuple[str, Measured]]:
    """Every `Measured` in a checked table, at any depth, with its dotted path."""
    if isinstance(given, Measured):
        yield path, given
    elif isinstance(given, BaseModel | dict | tuple | list):
        entries = enumerate(given, 1) if isinstance(given, tuple | list) else dict(given).items()
        for key, value in entries:
            yield from measured_in(value, f"{path}.{key}" if path else str(key))


@dataclass(frozen=True)
class Unit:
    """Marks a `float` or `Measured` field as a quantity: written with any unit, held in this one."""

    symbol: str
    """The unit in which the field holds its value, such as "kg", or "" for a plain number."""
    difference: bool = False
    """True for a temperature difference, where "1 degC" means 1 K."""

    def number(self, given: object) -> float:
        """The quantity `given` in a file, such as "5 mg", as a float in this unit.

        Raises:
            ValueError: It is no quantity, or its unit does not fit.
        """
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            wanted = "a number with its unit" if self.symbol else "a number"
            raise ValueError(f'write {wanted}, like "1.5 {self.symbol}"')
        return parse_quantity(str(given), self.symbol, difference=self.difference)

    def measured(self, given: object) -> Measured:
        """The value with its uncertainty that is `given` in a file, in this unit.

        The file gives a table of `value` with `u`, with `U` and `k`, or with a rectangular `half_width`.

        Raises:
            ValueError: The table has none of these forms, or a unit does not fit.
        """
        if isinstance(given, Measured):
            return given
        forms = "give `value` with one of `u` (standard), `U` and `k` (expanded), or `half_width` (rectangular)"
        if not isinstance(given, Mapping):
            raise ValueError(f'needs an uncertainty, like {{ value = "{given}", u = "..." }}: {forms}')
        table = {key if key == "U" else str(key).strip().lower(): value for key, value in given.items()}
        if "from" in table:
            raise ValueError("`from` is followed only when a station or job is loaded with the file that it names")
        known = ("value", "u", "U", "k", "half_width", "dof", "distribution", "origin")
        for key in table:
            if key not in known:
                raise ValueError(f"unknown key `{key}`. {suggestion(key, known)}")
        stated = table.keys() - {"dof", "distribution", "origin"}
        if len(table) != len(given) or stated not in ({"value", "u"}, {"value", "U", "k"}, {"value", "half_width"}):
            raise ValueError(forms)
        (key,) = stated - {"value", "k"}
        divisor = math.sqrt(3) if key == "half_width" else Unit("").number(table.get("k", 1))
        spread = Unit(self.symbol, difference=True).number(table[key])
        dof = Unit("").number(table["dof"]) if "dof" in table else math.inf
        if spread < 0 or divisor <= 0 or dof < 1:
            raise ValueError("an uncertainty cannot be negative, `k` must be positive and `dof` at least 1")
        distribution: Any = "rectangular" if key == "half_width" else table.get("distribution", "normal")
        if distribution not in ("normal", "rectangular"):
            raise ValueError("`distribution` is normal or rectangular")
        origin = Origin.from_json(table["origin"]) if "origin" in table else None
        return Measured(self.number(table["value"]), spread / divisor, dof, distribution, origin)

    def _dump_measured(self, measured: Measured) -> dict[str, Any]:
        table: dict[str, Any] = {
            "value": format_quantity(measured.value, self.symbol),
            "u": format_quantity(measured.u, self.symbol),
        }
        if math.isfinite(measured.dof):
            table["dof"] = measured.dof
        if measured.distribution != "normal":
            table["distribution"] = measured.distribution
        if measured.origin:
            table["origin"] = measured.origin.as_json()
        return table

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        if source is Measured:
            return core_schema.no_info_plain_validator_function(self.measured, serialization=_as(self._dump_measured))

        def read(given: object, info: core_schema.ValidationInfo) -> object:
            built_in_python = info.context is None and isinstance(given, int | float)
            return given if built_in_python else self.number(given)

        dump = _as(lambda value: format_quantity(value, self.symbol) if self.symbol else value)
        return core_schema.with_info_before_validator_function(read, handler(source), serialization=dump)


@dataclass(frozen=True)
class File:
    """A file that a station or job names. Its content is copied into the run file."""

    name: str
    """The file's name, for messages."""
    content: bytes = field(repr=False)
    """The file's bytes."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        def read(given: object, info: core_schema.ValidationInfo) -> File:
            if isinstance(given, File):
                return given
            if not isinstance(given, str) or not (info.context or {}).get("files"):
                raise ValueError("give the name of a file, in quotes")
            return File(given, (info.context or {})["files"](given))

        return core_schema.with_info_plain_validator_function(read, serialization=_as(lambda file: file.name))


def _as(dump: Callable[[Any], object]) -> core_schema.SerSchema:
    return core_schema.plain_serializer_function_ser_schema(dump, when_used="json")


Hertz = Annotated[float, Unit("Hz")]
"""A parameter that holds a frequency as a float in Hz. A job may write "1.5 kHz"."""
Volts = Annotated[float, Unit("V")]
"""A parameter that holds a voltage as a float in V. A job may write "50 mV"."""
Seconds = Annotated[float, Unit("s")]
"""A parameter that holds a duration as a float in s. A job may write "2 min"."""
Metres = Annotated[float, Unit("m")]
"""A parameter that holds a length as a float in m. A job may write "250 nm"."""
Kelvin = Annotated[float, Unit("K")]
"""A parameter that holds a temperature as a float in K. A job may write "20 degC", which is 293.15 K."""
Pascals = Annotated[float, Unit("Pa")]
"""A parameter that holds a pressure as a float in Pa. A job may write "100 kPa"."""
Ratio = Annotated[float, Unit("")]
"""A parameter that holds a plain number as a float. A job may write "0.2 %" or "5 ppm"."""
