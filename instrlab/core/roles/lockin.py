"""The lock-in amplifier."""

from typing import NamedTuple, Protocol, runtime_checkable

from instrlab.core.reading import Reading


class Filter(NamedTuple):
    """A cascade of equal first-order low-pass filters; each pole gives 6 dB per octave."""

    time_constant: float
    """That of each pole, in s."""
    poles: int
    """How many poles there are."""


@runtime_checkable
class LockIn(Protocol):
    """Measures the complex rms voltage at the frequency of an external reference."""

    def set_filter(self, time_constant: float, poles: int) -> Filter:
        """Set the low-pass filter.

        Args:
            time_constant: In s. The shortest one that is at least this long is chosen.
            poles: How many poles, each of 6 dB per octave.

        Returns:
            The filter in use.
        """

    def set_range(self, amplitude: float) -> float:
        """Choose the smallest range that holds this rms `amplitude` in V, and return its full scale in V."""

    def largest_range(self) -> float:
        """The full scale of the least sensitive range, in V."""

    def clear_status(self) -> None:
        """Forget the overloads and unlocks so far. Call it after a change, once the transient is over."""

    def measure(self) -> Reading[complex]:
        """X + iY in V, flagged if it overloaded or lost lock since the last reading or `clear_status`."""
