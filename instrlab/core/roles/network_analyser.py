"""The vector network analyser."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from instrlab.core.reading import Reading


class Trace(NamedTuple):
    """One sweep: the frequencies that the analyser reports, and the complex S-parameter at each."""

    frequency: NDArray[np.float64]
    """The frequency of each point, in Hz."""
    response: Reading[NDArray[np.complex128]]
    """The S-parameter at each point, with the flags of the whole sweep."""


@runtime_checkable
class NetworkAnalyser(Protocol):
    """Sweeps one S-parameter."""

    def set_measurement(self, parameter: str, power: float, bandwidth: float) -> None:
        """Choose the S-parameter ("S21"), the source power in dBm and the IF bandwidth in Hz."""

    def sweep(self, start: float, stop: float, points: int) -> Trace:
        """Switch the source on and take one fresh linear sweep.

        Args:
            start: The first frequency, in Hz.
            stop: The last frequency, in Hz.
            points: How many points to take.

        Returns:
            The frequencies, and the response at each.
        """
