"""How steady a tracked quantity is."""

import math

import numpy as np
from numpy.typing import ArrayLike


def allan_deviation(values: ArrayLike, count: int) -> float:
    """The overlapping Allan deviation of evenly spaced values, in their unit. No drift is removed.

    It is the rms difference between the means of two adjacent runs of `count` values, over √2.

    Args:
        values: One for each interval, and NaN where it is missing. Runs that hold a NaN are left out.
        count: How many intervals make the averaging time, from 1.

    Returns:
        The deviation, or NaN if no two adjacent runs are whole.

    Examples:
        >>> round(allan_deviation([0.0, 1.0, 0.0, 1.0], 1), 4)
        0.7071
    """
    series = np.asarray(values, dtype=float)
    if len(series) < 2 * count:
        return math.nan
    changes = np.convolve(series[count:] - series[:-count], np.ones(count) / count, mode="valid")
    changes = changes[~np.isnan(changes)]
    return math.sqrt(float(np.mean(changes**2)) / 2) if len(changes) else math.nan
