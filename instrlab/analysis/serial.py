"""The type A uncertainty of a mean of readings that may be correlated in time."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.core.errors import AnalysisError

_FEWEST_TERMS = 3
_FEWEST_READINGS = 8
"""Fewer cannot show a correlation, and are taken as independent."""
_CHANCE = 0.03


def uncertainty_of_mean(readings: ArrayLike) -> tuple[float, float]:
    """The standard uncertainty of the mean of evenly spaced readings, whether or not their noise is correlated.

    The mean's variance is the noise's spectrum at zero frequency. It is estimated from the slowest cosine components
    of the series, each of which gives one degree of freedom: the equal-weighted cosine estimator. The more the
    readings are correlated, the fewer components are used. For white noise u is on average that of `mean_of`,
    and under eight readings are taken as independent.

    Noise that is slower than the whole series cannot show in it. Cancel that by interleaving, and pass the cycles'
    results here.

    Args:
        readings: In the order taken. Or several series of one length and like noise, one in each row, which are pooled.

    Returns:
        The standard uncertainty of one series' mean, in the readings' unit, and its degrees of freedom: for `type_a`.

    Raises:
        AnalysisError: A series has fewer than two readings, or one that is not finite.

    Examples:
        >>> u, dof = uncertainty_of_mean([1.0, 2.0, 3.0])
        >>> round(u, 3), dof
        (0.577, 2.0)
    """
    from scipy.fft import dct

    series = np.atleast_2d(np.asarray(readings, dtype=float))
    sets, count = series.shape
    if count < 2 or not sets or not np.isfinite(series).all():
        raise AnalysisError(f"{count} reading(s) give no scatter. Take at least two, each a finite number.")
    centred = series - series.mean(axis=1, keepdims=True)
    power = np.mean(dct(centred, norm="ortho")[:, 1:] ** 2, axis=0)
    fewest = math.ceil(_FEWEST_TERMS / sets)
    if count - 1 <= fewest or series.size < _FEWEST_READINGS or not power.any():
        return math.sqrt(power.mean() / count), float(sets * (count - 1))
    correlation = _lag_one_correlation(power, sets)
    power = power * _flattening(correlation, count)
    # A first-order process has a flat spectrum up to about (1 - r) / √r radians per reading.
    flat = count / math.pi * (1 - correlation) / math.sqrt(max(correlation, 1e-9))
    terms = max(fewest, round(min(flat, count ** (2 / 3))))
    terms = _without_slow_excess(power, min(terms, count - 1), fewest, sets)
    return math.sqrt(power[:terms].mean() / count), float(sets * terms)


def _lag_one_correlation(power: NDArray[np.float64], sets: int) -> float:
    """Zero unless it is a standard error above zero, so that white noise is mostly left as it is."""
    count = len(power) + 1
    found = float(power @ np.cos(np.pi * np.arange(1, count) / count) / power.sum())
    if found < 1 / math.sqrt(sets * count):
        return 0.0
    # The estimate is biased low, and a series cannot show a correlation that lasts for much of its length.
    return min(found * (1 + 2 / (sets * count)), max(1 - 6 / count, 0.3))


def _flattening(correlation: float, count: int) -> NDArray[np.float64]:
    """For a first-order process, the variance of the mean's own cosine component over that of each other one."""
    lags = np.arange(1, count)
    of_mean = 1 + 2 * np.sum((1 - lags / count) * correlation**lags)
    spectrum = (1 - correlation**2) / (1 - 2 * correlation * np.cos(np.pi * lags / count) + correlation**2)
    return np.asarray(np.maximum(of_mean / spectrum, 1.0))


def _without_slow_excess(power: NDArray[np.float64], terms: int, fewest: int, sets: int) -> int:
    """Fewer terms, if the slowest stand out from the others: a slow wander can hide under white noise."""
    from scipy.special import fdtrc

    slow = fewest
    while 2 * slow <= len(power) and slow < terms:
        others = power[slow : max(terms, 4 * slow)]
        if not others.any() or fdtrc(sets * slow, sets * len(others), power[:slow].mean() / others.mean()) < _CHANCE:
            return slow
        slow *= 2
    return terms
