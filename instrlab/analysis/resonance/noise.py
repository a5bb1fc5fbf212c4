"""The noise that a fit's residuals show, which in a real sweep is seldom white."""

import math
from functools import lru_cache

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.rows import Numbers, inner

_CHANCE = 1e-3


@lru_cache(maxsize=16)
def _octaves(count: int, first: int) -> tuple[Numbers, Numbers]:
    """The band of each term of a Fourier transform, and the number of terms in each band."""
    cycles = np.minimum(np.arange(count), np.arange(count, 0, -1))
    bands = np.searchsorted(first * 2 ** np.arange(int(math.log2(count / 3 / first)) + 1), cycles)
    return bands, np.bincount(bands)


class Noise:
    """The residuals' variance in each octave of their spectrum along the sweep, or one variance if they are white.

    Drift, ripple and misfit all raise the slow octaves, to which a line's parameters are the most sensitive.
    """

    def __init__(self, residuals: Numbers, parts: int, size: int, least_rss: float = 0.0) -> None:
        """`parts` is the number of real values in a residual, and `size` that of the parameters fitted.

        Residuals whose sum of squares is below `least_rss` are rounding, and count as white noise of that size.
        """
        from scipy.special import chdtrc

        count, rss = len(residuals), float(np.vdot(residuals, residuals).real)
        self.dof = max(parts * count - size, 1)
        self.variance = max(rss, least_rss, 1e-290) / self.dof
        self.levels: Vector | None = None
        # The fit has taken its parameters' worth out of the slowest band, which is wide enough to keep some.
        first = math.ceil((size / parts + 5) / 2)
        if count < 6 * first or rss <= least_rss:
            return
        bands, terms = _octaves(count, first)
        dofs = float(parts) * terms
        dofs[0] -= size
        levels = np.maximum(np.bincount(bands, np.abs(np.fft.fft(residuals)) ** 2) / (count * dofs), 1e-300)
        # Bartlett's test of equal variances.
        if chdtrc(len(dofs) - 1, float(dofs @ np.log(self.variance / levels))) < _CHANCE:
            # A slow octave has few terms, and lies below the white part only by chance.
            self.levels, self._bands, self._dofs = (
                np.maximum(levels, min(levels[-1], self.variance))[bands],
                bands,
                dofs,
            )

    @property
    def white(self) -> bool:
        return self.levels is None

    @property
    def floor(self) -> float:
        """The variance of the noise's white part, which the fastest octave shows."""
        return self.variance if self.levels is None else min(self.variance, float(self.levels[len(self.levels) // 2]))

    def covariance(self, rows: Numbers) -> Vector:
        """That of the inner products of the noise with some rows."""
        if self.levels is None:
            return self.variance * inner(rows, rows)
        spectra = np.fft.fft(rows) * np.sqrt(self.levels / len(self.levels))
        return inner(spectra, spectra)

    def level(self, pattern: Numbers) -> float:
        """The variance of white noise that would mimic a pattern as readily as this noise does."""
        if self.levels is None:
            return self.variance
        power = np.abs(np.fft.fft(pattern)) ** 2 + 1e-300
        return float(power @ self.levels / power.sum())

    def dof_of(self, row: Numbers) -> float:
        """The degrees of freedom of the variance along a row (Welch and Satterthwaite)."""
        if self.levels is None:
            return self.dof
        parts = np.bincount(self._bands, np.abs(np.fft.fft(row)) ** 2 * self.levels)
        return float(1 / np.sum((parts / parts.sum()) ** 2 / self._dofs))
