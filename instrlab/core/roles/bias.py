"""The dc bias supply of a detector."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class BiasSource(Protocol):
    """Holds an electrode at a dc voltage. It is off at the start of a run, after a fault and when the run ends."""

    def set_bias(self, voltage: float | None) -> float:
        """Switch on at this `voltage` in V, or off with None, and return the voltage read back."""
