"""The instrument that measures the air."""

from typing import NamedTuple, Protocol, runtime_checkable

from instrlab.core.reading import Reading


class Air(NamedTuple):
    """The state of the room's air."""

    temperature: float
    """In K."""
    pressure: float
    """In Pa."""
    humidity: float
    """The relative humidity, from 0 to 1."""


@runtime_checkable
class Climate(Protocol):
    """Measures the state of the air."""

    def measure_air(self) -> Reading[Air]:
        """The air as indicated, before the corrections `temperature`, `pressure` and `humidity` are added."""


@runtime_checkable
class Barometer(Protocol):
    """Measures the pressure of the air alone."""

    def measure_pressure(self) -> Reading[float]:
        """The absolute pressure in Pa as indicated, before the correction `pressure` is added."""
