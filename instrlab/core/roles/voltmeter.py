"""The dc voltmeter."""

from typing import Protocol, runtime_checkable

from instrlab.core.reading import Reading


@runtime_checkable
class Voltmeter(Protocol):
    """Measures a dc voltage. `start` and `fetch` let several instruments integrate at the same time."""

    def set_range(self, voltage: float) -> float:
        """Choose the smallest range that holds this `voltage` in V, and return its full scale in V."""

    def set_integration(self, cycles: float) -> float:
        """Integrate for at least this many power-line cycles, and give the number in use."""

    def start(self) -> None:
        """Begin one reading."""

    def fetch(self) -> Reading[float]:
        """Wait for the reading that `start` began, and return it in V."""

    def measure(self) -> Reading[float]:
        """Take one fresh reading, in V."""
