"""How signals settle after a step, and how a lock-in's filter correlates its noise."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FEWEST_POLLS = 5


def unsettled(
    time: ArrayLike, time_constant: float, poles: int, ring_time: float = 0.0, detuning: ArrayLike = 0.0
) -> NDArray[np.float64]:
    """The fraction of a step that is still missing behind equal poles and one ring-down exp(-t/ring_time).

    A resonator that is driven `detuning` Hz off its frequency rings with that beat, which the filter weakens.
    """
    x = np.asarray(time, dtype=float) / time_constant
    orders = np.arange(poles)
    terms = x[..., None] ** orders / np.array([math.factorial(order) for order in orders])
    missing = np.exp(-x) * terms.sum(axis=-1)
    if ring_time > 0:
        # The ring-down convolved with the filter's impulse response. Equal time constants are a removable singularity.
        gap = 1 - time_constant / ring_time + 2j * math.pi * time_constant * np.asarray(detuning, dtype=float)
        gap = np.where(np.abs(gap) > 0.01, gap, 0.01)
        series = (terms * gap[..., None] ** orders).sum(axis=-1)
        missing = missing + (np.exp(-(1 - gap) * x) - np.exp(-x) * series) / gap**poles
    return np.asarray(np.minimum(np.abs(missing), 1))


def settling_time(
    tolerance: float, time_constant: float, poles: int, ring_time: float = 0.0, *, detuning: float = 0.0
) -> float:
    """The wait, in s, after which a lock-in's reading lacks at most the fraction `tolerance` of a step.

    Args:
        tolerance: The fraction of the step that may still be missing, above zero.
        time_constant: That of each of the filter's poles, in s.
        poles: How many equal poles the filter has, each of 6 dB per octave.
        ring_time: The time in s in which a resonator in front of it rings down to 1/e, or zero for none.
        detuning: How far from its own frequency that resonator is driven, in Hz. Zero gives the longest wait.

    Returns:
        The wait in s.

    Examples:
        >>> round(settling_time(0.01, 1.0, 1), 1)
        4.6
    """
    times = np.linspace(0, (poles + 25) * (time_constant + ring_time), 600)
    missing = np.maximum(unsettled(times, time_constant, poles, ring_time, detuning), 1e-300)
    # A beat passes through minima, so what counts is the most that is missing at any later time.
    missing = np.maximum.accumulate(missing[::-1])[::-1]
    return float(np.interp(-math.log(min(tolerance, 1.0)), -np.log(missing), times))


def variance_of_mean(times: ArrayLike, time_constant: float, poles: int) -> float:
    """The variance of the mean of readings of filtered white noise at these times, as a fraction of one reading's."""
    moments = np.asarray(times, dtype=float)
    x = np.abs(moments[:, None] - moments) / time_constant
    n = poles - 1
    polynomial = sum(
        math.comb(n, k) * math.factorial(2 * n - k) / math.factorial(2 * n) * (2 * x) ** k for k in range(poles)
    )
    return float((np.exp(-x) * polynomial).mean())


def bound_on_remainder(times: ArrayLike, values: ArrayLike, time_constant: float, resolution: float = 0.0) -> float:
    """How far from its final value a signal can still be at the last of its readings, at 99 % confidence.

    A decay with the given time constant is fitted to the last 5, 10, 20, ... readings, and the tightest bound counts.
    A faster decay has less left than that fit says.
    """
    from scipy.special import stdtrit

    moments, readings = np.asarray(times, dtype=float), np.asarray(values)
    bound, count = math.inf, _FEWEST_POLLS
    while count <= len(moments):
        decay = np.exp(np.minimum((moments[-1] - moments[-count:]) / time_constant, 100))
        decay, signal = decay - decay.mean(), readings[-count:] - readings[-count:].mean()
        if decay.any():
            left = decay @ signal / (decay @ decay)
            variance = float(np.sum(np.abs(signal - left * decay) ** 2)) / (count - 2)
            margin = stdtrit(count - 2, 0.995) * math.sqrt(variance / (decay @ decay))
            bound = min(bound, float(abs(left) + margin + resolution / np.ptp(decay)))
        count *= 2
    return bound
