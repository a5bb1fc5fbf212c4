"""The picoammeter."""

from typing import Protocol, runtime_checkable

from instrlab.core.reading import Reading


@runtime_checkable
class Picoammeter(Protocol):
    """Measures a small dc current. `start` and `fetch` let several instruments integrate at the same time.

    A run finds it zero-corrected, out of zero check and ranging by itself.
    """

    def set_current_range(self, current: float | None) -> float:
        """Choose the range.

        Args:
            current: In A. The smallest range that holds it is kept. With None the meter ranges by itself.

        Returns:
            The largest current that it can then read, in A.
        """

    def set_integration(self, cycles: float) -> float:
        """Integrate for this many power-line cycles, and give the number in use. Every model allows 0.01 to 5."""

    def start(self) -> None:
        """Begin one reading."""

    def fetch(self) -> Reading[float]:
        """Wait for the reading that `start` began, in A. It is flagged if it overflowed or was taken in zero check."""

    def measure(self) -> Reading[float]:
        """Take one fresh reading, in A."""
