"""The balance or mass comparator, and the handler that loads it."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from instrlab.core.reading import Reading


@runtime_checkable
class Balance(Protocol):
    """Weighs what is on its pan. A power cut loses the zero, so set it in the step that relies on it."""

    def weigh(self) -> Reading[float]:
        """The indication in kg once it is stable, before the corrections `gain` and `offset` and before buoyancy."""

    def zero(self) -> None:
        """Take what is on the pan now as zero, once it is stable."""


@runtime_checkable
class WeightHandler(Protocol):
    """A balance with a turntable, whose positions count from 1."""

    positions: int
    """How many positions the turntable has."""

    def lower(self, position: int) -> None:
        """Set the load at this position on the pan, wherever the turntable was."""

    def lift(self) -> None:
        """Take the load off the pan."""


@runtime_checkable
class CentringHandler(WeightHandler, Protocol):
    """A weight handler that can make ready a table that has just been loaded."""

    def prepare(self, positions: Sequence[int]) -> None:
        """Try the load at each of these positions on the pan and centre it, as far as the station asks for that."""
