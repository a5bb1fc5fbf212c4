"""The scatter of many short sets of readings taken together, and how many readings the next set needs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

NEGLIGIBLE = 0.3
"""Noise of this fraction of the rest of a budget raises the combined uncertainty by 4.4 %."""
_MIN_DOF = 6
_CONFIDENCE = 0.8


def allowed_noise(target_u: float | None, rest: float) -> float:
    """The standard uncertainty from noise that is negligible beside `rest`, or with it meets `target_u`."""
    room = math.sqrt(max((target_u or 0.0) ** 2 - rest**2, 0.0))
    return max(room, NEGLIGIBLE * abs(rest))


class PooledScatter(NamedTuple):
    """The scatter of single readings about their own set's mean, pooled over sets that are alike in their noise.

    Begin with `PooledScatter()`. As a step's return value it comes back as a list: use `PooledScatter(*value)`.

    Examples:
        >>> pool = PooledScatter().plus([1.0, 2.0, 3.0]).plus([11.0, 12.0, 13.0])
        >>> pool.deviation, pool.dof
        (1.0, 4)
    """

    sum_of_squares: float = 0.0
    """The sum of the readings' squared deviations, each divided by its set's `scale` first."""
    dof: int = 0
    """The degrees of freedom of that sum."""

    @property
    def deviation(self) -> float:
        """The standard deviation of one reading whose `scale` is 1. It is infinite until a set has shown it."""
        return math.sqrt(self.sum_of_squares / self.dof) if self.dof else math.inf

    def plus(self, readings: ArrayLike, scale: float = 1.0) -> "PooledScatter":
        """This pool with one more set.

        Args:
            readings: Repeated readings of one quantity. A complex one counts as two, which are equally noisy.
            scale: What this set's noise is proportional to, such as its level or its range. Above zero.
        """
        values = np.ravel(readings)
        if values.size < 2:
            return self
        squares = float(np.sum(np.abs((values - values.mean()) / scale) ** 2))
        parts = 2 if np.iscomplexobj(values) else 1
        return PooledScatter(self.sum_of_squares + squares, self.dof + parts * (values.size - 1))

    def readings_needed(
        self, *, rest: float = 0.0, target_u: float | None = None, scale: float = 1.0, fewest: int = 1, most: int
    ) -> int:
        """How many readings the next set needs for its noise not to matter.

        The count is fixed before the set is taken, so the set's own scatter and mean are free of any stopping bias
        (C. Stein's two-stage rule). It allows for the pool's scatter being low by chance, at 80 % confidence.

        Args:
            rest: The standard uncertainty from the rest of the budget, in the readings' unit. Noise of 0.3 of it is
                negligible. Understate it if in doubt.
            target_u: A combined standard uncertainty that is good enough, in the same unit.
            scale: As for `plus`, for the next set.
            fewest: The smallest count to give. A set of one adds nothing to the pool.
            most: The largest count, which is also given while the pool has under six degrees of freedom.
        """
        from scipy.special import chdtri

        allowed = allowed_noise(target_u, rest)
        if self.dof < _MIN_DOF or not allowed > 0:
            return most
        variance = scale**2 * self.sum_of_squares / float(chdtri(self.dof, _CONFIDENCE))
        needed = variance / allowed**2
        return min(max(math.ceil(needed), fewest), most) if needed < most else most
