"""The mixer and low-pass filter of any lock-in, solved exactly between two commands."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.blemishes import DataSheet

LOCK_IN = DataSheet(
    gain_per_kelvin=5e-5,
    phase_per_kelvin=math.radians(0.01),
    nonlinearity=2e-5,
    range_step=2e-3,
    gain_flicker=1e-5,
    mains=1e-6,
)
_STAGES = 4
_ORDERS = np.arange(_STAGES)
_FACTORIALS = np.array([math.factorial(order) for order in range(2 * _STAGES)], dtype=float)


class Tone(NamedTuple):
    """What reaches a lock-in from now until the next command. An apparatus gives it from `tone(name)`."""

    reference: float | None
    """The frequency at the reference input, or None if nothing is there."""
    terms: Sequence[tuple[complex, complex]]
    """The rms signal in the frame of the reference: the sum of amplitude × exp(rate × t) over these pairs."""
    noise: float
    """The noise density at that frequency, in V/√Hz."""


@functools.lru_cache(maxsize=256)
def _transition(x: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Over x time constants: how the stages' outputs carry over, and a root of the covariance that noise adds."""
    lag = _ORDERS[:, None] - _ORDERS
    carry = np.tril(math.exp(-x) * x ** np.abs(lag) / _FACTORIALS[np.abs(lag)])
    # The integral from 0 to x of the product of two stages' impulse responses, u^k exp(-u)/k!.
    power = _ORDERS[:, None] + _ORDERS
    beyond = np.cumsum((2 * x) ** np.arange(2 * _STAGES) / _FACTORIALS)[power] * math.exp(-2 * x)
    covariance = (1 - beyond) * _FACTORIALS[power] / 2.0 ** (power + 1) / np.outer(_FACTORIALS[:4], _FACTORIALS[:4])
    variances, axes = np.linalg.eigh(covariance)
    return carry, axes * np.sqrt(np.clip(variances, 0, None))


class Demodulator:
    """Four equal first-order stages; `outputs[n - 1]` is X + iY after n poles."""

    def __init__(self, noise: np.random.Generator) -> None:
        self.outputs = np.zeros(_STAGES, dtype=complex)
        self._noise = noise

    def evolve(
        self, terms: Sequence[tuple[complex, complex]], density: float, time_constant: float, seconds: float
    ) -> None:
        """Follow the signal and white noise of this density for some time."""
        carry, root = _transition(min(seconds / time_constant, 200.0))
        amplitudes, rates = np.array(terms or [(0, 0)], dtype=complex).T
        # A rate equal to the filter's own has no solution of this form, so it is moved off by a negligible amount.
        lags = 1 + rates * time_constant
        forced = amplitudes[:, None] / np.where(np.abs(lags) < 1e-3, 1e-3, lags)[:, None] ** (_ORDERS + 1)
        noise = root @ self._noise.standard_normal(2 * _STAGES).view(complex) * (density / math.sqrt(2 * time_constant))
        self.outputs = np.exp(rates * seconds) @ forced + carry @ (self.outputs - forced.sum(axis=0)) + noise
