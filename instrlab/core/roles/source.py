"""The sine-wave source."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class SineSource(Protocol):
    """Drives a high-impedance load. Each method gives the value read back, which is the one to record."""

    def set_frequency(self, frequency: float) -> float:
        """Set the frequency in Hz."""

    def set_amplitude(self, amplitude: float) -> float:
        """Set the rms `amplitude` in V."""

    def set_output(self, on: bool) -> None:
        """Switch the output on, or off if `on` is false."""
