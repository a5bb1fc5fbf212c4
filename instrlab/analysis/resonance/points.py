"""A sweep's points as the search takes them: scaled, in rising frequency, and each with the number of its pass."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.analysis.least_squares import Vector
from instrlab.core.errors import AnalysisError

MIN_FREQUENCIES = 6
_RESOLUTION = 1e-7
"""No instrument resolves less of its reading than this. Below it, computed data would be fitted to their rounding."""
_EVEN = 1e-9
"""In x: how far points may lie from equal steps, for waves to be worked out as if they did not."""


@dataclass(frozen=True)
class Points:
    """Readings `y`, in units of `scale`, at x = (f − centre) / half_span.

    A magnitude is `squared`, since the square of a line's magnitude is again the real part of a line.
    """

    x: Vector
    y: NDArray[Any]
    centre: float
    half_span: float
    scale: float
    passes: NDArray[np.int64]
    """Counted from 1 in the order taken, and negative where the frequency fell."""
    weights: Vector | None = None
    squared: bool = False
    delay: bool = True
    _polynomials: list[NDArray[Any]] = field(default_factory=list, init=False, repr=False)

    @cached_property
    def has_phase(self) -> bool:
        return self.y.dtype.kind == "c"

    @cached_property
    def has_delay(self) -> bool:
        return self.delay and self.has_phase

    @cached_property
    def parts(self) -> int:
        """The real numbers in each reading."""
        return 2 if self.has_phase else 1

    @cached_property
    def distinct(self) -> Vector:
        """Each x once."""
        return np.append(self.x[0], self.x[1:][self.x[1:] > self.x[:-1]])

    @cached_property
    def finest_step(self) -> float:
        """The spacing where the points lie closest. Passes that all but coincide do not count."""
        return max(float(self._steps[len(self._steps) // 5]), 0.02 / len(self.distinct))

    @property
    def usual_step(self) -> float:
        return float(self._steps[len(self._steps) // 2])

    @cached_property
    def _steps(self) -> Vector:
        return np.sort(self.distinct[1:] - self.distinct[:-1])

    @cached_property
    def is_even(self) -> bool:
        """Whether the points lie at equal steps."""
        return bool(np.abs(self.x - np.linspace(-1, 1, len(self.x))).max() < _EVEN)

    @cached_property
    def z(self) -> NDArray[np.complex128]:
        """x as complex numbers, which spares each product with them a conversion."""
        return self.x.astype(complex)

    def waves(self, lags: Vector) -> NDArray[np.complex128]:
        """A row exp(−i lag x) for each lag. At equal steps it is the product of a coarse wave and a fine one."""
        if not self.is_even:
            return np.asarray(np.exp(-1j * lags[:, None] * self.z))
        coarse, fine = np.exp(lags[:, None] * self._coarse_and_fine)
        return np.asarray(coarse[:, :, None] * fine[:, None]).reshape(len(lags), -1)[:, : len(self.x)]

    @cached_property
    def _coarse_and_fine(self) -> NDArray[np.complex128]:
        side = math.isqrt(len(self.x) - 1) + 1
        fine = 2 / (len(self.x) - 1) * np.arange(side)
        return np.asarray(-1j * np.array([side * fine - 1, fine]))[:, None]

    @cached_property
    def ladder(self) -> list[tuple[float, NDArray[np.intp], NDArray[np.intp]]]:
        """Half-widths from 0.032 down to the finest step. Each has the first point of every stretch of that length,
        and the number of points in every two stretches."""
        rungs, width = [], 0.032
        while width > 0.4 * self.finest_step:
            edges = self.x.searchsorted(np.arange(-1 - width / 2, 1 + width, width))
            rungs.append((width, edges, np.maximum(edges[2:] - edges[:-2], 1)))
            width /= 2.5
        return rungs

    @cached_property
    def least_rss(self) -> float:
        return _RESOLUTION**2 * float(np.sum(np.abs(self.weighted(self.y)) ** 2))

    def weighted(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.weights is None else values * self.weights

    def polynomials(self, order: int) -> NDArray[Any]:
        """A row for each of Chebyshev's polynomials at the points."""
        if not self._polynomials or len(self._polynomials[0]) <= order:
            self._polynomials[:] = [polynomials(self.z if self.has_phase else self.x, order + 5)]
        return self._polynomials[0][: order + 1]

    def in_hertz(self, poles: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return self.centre + self.half_span * poles

    def between(self, low: float, high: float) -> "Points":
        """The points between two frequencies in Hz."""
        keep = np.abs(self.x - ((low + high) / 2 - self.centre) / self.half_span) <= (high - low) / 2 / self.half_span
        x = self.x[keep]
        middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
        return Points(
            (x - middle) / half,
            self.y[keep],
            self.centre + self.half_span * middle,
            self.half_span * half,
            self.scale,
            self.passes[keep],
            None if self.weights is None else self.weights[keep],
            self.squared,
            self.delay,
        )


def polynomials(x: NDArray[Any], order: int) -> NDArray[Any]:
    """A row for each of Chebyshev's polynomials."""
    rows = np.empty((order + 1, len(x)), dtype=x.dtype)
    rows[0], rows[1:2] = 1, x
    twice = 2 * x
    for degree in range(2, order + 1):
        rows[degree] = twice * rows[degree - 1] - rows[degree - 2]
    return rows


def points_of(frequency: ArrayLike, response: ArrayLike, *, u: ArrayLike | None = None, delay: bool = True) -> Points:
    """Prepare readings, given in the order taken. A response that is real and never negative is a magnitude."""
    f, y = np.asarray(frequency, dtype=float), np.asarray(response, dtype=complex)
    if f.ndim != 1 or f.shape != y.shape:
        raise AnalysisError(f"A sweep needs one reading for each frequency, and has {y.size} for {f.size}.")
    if not len(f) or not np.isfinite(y).all() or not 0 <= f.min() < f.max() < math.inf:
        raise AnalysisError("A sweep needs finite readings at several frequencies above zero.")
    rising = np.argsort(f, kind="stable")
    if 1 + np.count_nonzero(np.diff(f[rising])) < MIN_FREQUENCIES:
        raise AnalysisError(f"A fit needs at least {MIN_FREQUENCIES} different frequencies. Widen the sweep.")
    scale = float(np.abs(y).max())
    if np.abs(y - y[0]).max() <= 1e-12 * scale:
        raise AnalysisError("The response is the same at every frequency, so it was not measured. Check the columns.")
    centre, half_span = float(f.max() + f.min()) / 2, float(f.max() - f.min()) / 2
    values: NDArray[Any] = y[rising] * (1 / scale)
    weights = None if u is None else 1 / np.asarray(u, dtype=float)[rising]
    squared = False
    # A phase that never changes was not measured.
    turned = values * np.conj(values[np.abs(values).argmax()])
    if np.abs(turned.imag).max() < 1e-9:
        squared = bool(turned.real.min() >= 0)
        values = turned.real**2 if squared else turned.real.copy()
    if squared:
        weights = _power_weights(values) * (1 if weights is None else weights)
    if weights is not None:
        weights = weights / weights.mean()
    x = (f[rising] - centre) / half_span
    return Points(x, values, centre, half_span, scale, _passes(f)[rising], weights, squared, delay)


def _power_weights(power: Vector) -> Vector:
    """Noise σ on each part of S gives |S|² a variance of 4σ²(|S|² + σ²).

    The neighbours stand in for each point's own |S|², whose noise would favour the points that happen to be low.
    """
    padded = np.pad(power, 2, mode="reflect")
    near = (padded[:-4] + 2 * padded[1:-3] + 2 * padded[3:-1] + padded[4:]) / 6
    noise = float(np.median(np.abs(np.diff(np.sqrt(power), 2)))) / 1.65
    return np.asarray(1 / np.sqrt(near + 4 * noise**2 + 1e-8))


def _passes(frequency: Vector) -> NDArray[np.int64]:
    """Number the runs of rising or falling frequency. Points in no such order count as one pass."""
    steps = np.diff(frequency)
    if steps.min() > 0:
        return np.ones(len(frequency), dtype=np.int64)
    moves = np.flatnonzero(steps)
    senses = np.sign(steps[moves]).astype(np.int64)
    starts = np.flatnonzero(np.diff(senses, prepend=0))
    lengths = np.diff(starts, append=len(moves))
    # A short run is the return to the start of the next pass.
    long = lengths >= MIN_FREQUENCIES - 1
    numbers = np.ones(len(frequency), dtype=np.int64)
    if lengths[long].sum() > 0.8 * len(moves):
        for number, start in enumerate(starts[long], 1):
            numbers[moves[start] if number > 1 else 0 :] = number * senses[start]
    return numbers
