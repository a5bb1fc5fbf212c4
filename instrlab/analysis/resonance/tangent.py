"""What further terms would gain in a linearised fit, in which every other parameter readjusts (Rao's score test).

The points are summed in bins, which are narrow on the lines and wide elsewhere. So a hundred terms can be tried for
about the work of one fit.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.curve import Curve
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.rows import Numbers, both_parts, norms

SLOW_LAGS = 2.0 + 1.5 * np.arange(40)
"""The phase lags of the waves that a line or a polynomial may partly take up. A slower wave makes under two thirds of a
turn across the sweep, and is left to the polynomial."""
NARROWEST = 0.06
"""The half-width of the narrowest line that the wide bins show."""
_WIDE_BINS = np.linspace(-1, 1, 97)[:-1]
_ON_A_LINE = np.sinh(np.linspace(-3, 3, 18))
"""The edges of the narrow bins, in half-widths."""


class Scores(NamedTuple):
    """For each of some rows, how the sum of squares depends on the row's complex factor β.

    It changes by `free` |β|² + Re(`skew` β²) − 2 Re(`pull` β).
    """

    free: Vector
    skew: Complexes
    pull: Complexes

    def best(self, damping: Vector | float = 0.0) -> tuple[Vector, Complexes]:
        """The gains and the factors that give them, where |β|² costs `damping` besides."""
        free = self.free + damping
        factors = (free * self.pull - self.skew * self.pull.conj()).conj() / (free**2 - np.abs(self.skew) ** 2 + 1e-300)
        return (factors * self.pull).real, factors


class Tangent:
    """All that small changes of a curve's parameters can do, and the residuals that they leave."""

    def __init__(self, curve: Curve, further: Complexes | None = None) -> None:
        """The bins also show lines at the `further` poles."""
        self.curve, x = curve, curve.points.x
        poles = curve.terms.poles if further is None else np.concatenate([curve.terms.poles, further])
        narrow = poles[np.abs(poles.imag) < NARROWEST, None]
        is_first = np.zeros(len(x) + 1, dtype=bool)
        is_first[x.searchsorted(np.append(_WIDE_BINS, narrow.real + narrow.imag * _ON_A_LINE))] = True
        is_first[[0, -1]] = True
        edges = np.flatnonzero(is_first)
        self._firsts, counts = edges[:-1], edges[1:] - edges[:-1]
        self._factors = counts**-0.5
        self.x = np.add.reduceat(x, self._firsts) / counts
        self.scale = 1 / self._factors if curve.scale is None else self.binned(curve.scale)
        self._basis = self._orthonormal()
        residuals = self.binned(curve.residuals).view(float)
        self._left = residuals - (self._basis @ residuals) @ self._basis
        self._adjoint = np.concatenate([self._basis, self._left[None]]).view(curve.residuals.dtype).conj()

    def binned(self, rows: Numbers) -> Numbers:
        """Sums over the bins, scaled so that white noise keeps its variance."""
        return np.asarray(np.add.reduceat(rows, self._firsts, axis=-1) * self._factors)

    def _orthonormal(self) -> Vector:
        """Real rows that span the derivatives. A step that the data say nothing about is held to its trusted reach."""
        curve = self.curve
        linear = self.binned(curve.rows)
        rows = np.concatenate([self.binned(curve.iterated), both_parts(linear) if curve.points.has_phase else linear])
        held = 1e-7 * np.sqrt(norms(rows)) + 1e-150
        held[: len(curve.reach)] += math.sqrt(curve.rss / max(curve.dof, 1)) / curve.reach
        columns = np.concatenate([rows.view(float).T, np.diag(held)])
        return np.linalg.qr(columns)[0][: -len(rows)].T.copy()

    def misfits(self, rows: Numbers) -> Vector:
        """The squared length of the part of each binned row that the parameters cannot take up."""
        parts = rows.view(float)
        return norms(parts - (parts @ self._basis.T) @ self._basis)

    def gains_in_turn(self, rows: Numbers) -> Vector:
        """What each of some binned rows gains together with those before it, with a complex factor if it may."""
        parts = self.curve.points.parts
        whole = (both_parts(rows) if parts == 2 else rows).view(float)
        overlaps = whole @ self._basis.T
        gram = whole @ whole.T
        gram += np.diag(1e-9 * gram.diagonal() + 1e-300) - overlaps @ overlaps.T
        steps = np.linalg.solve(np.linalg.cholesky(gram), whole @ self._left)
        return np.asarray((steps**2).cumsum()[parts - 1 :: parts])

    @cached_property
    def slow_waves(self) -> Complexes:
        """A row for each of `SLOW_LAGS` that turns by under half a cycle from point to point."""
        count = max(int(SLOW_LAGS.searchsorted(math.pi / self.curve.points.usual_step)), 1)
        waves = np.empty((count, len(self.x)), dtype=complex)
        waves[0], waves[1:] = np.exp(-1j * SLOW_LAGS[0] * self.x), np.exp(-1j * (SLOW_LAGS[1] - SLOW_LAGS[0]) * self.x)
        return np.asarray(np.multiply.accumulate(waves, out=waves))

    def overlaps(self, waves: Complexes, scale: Numbers, adjoint: Numbers) -> Complexes:
        """The products of each scaled wave with each row of `adjoint`. With a phase, the waves' conjugates follow."""
        rows = adjoint * scale
        if not self.curve.points.has_phase:
            return np.asarray(waves @ rows.T)
        both = waves @ np.concatenate([rows, rows.conj()]).T
        return np.concatenate([both[:, : len(rows)], both[:, len(rows) :].conj()])

    def scores(self, waves: Complexes, scale: Numbers) -> Scores:
        """Those of some waves, and of their conjugates if the sweep has a phase, each times a binned `scale`."""
        overlaps, power = self.overlaps(waves, scale, self._adjoint), np.abs(scale) ** 2
        taken, whole = overlaps[:, :-1], np.abs(waves) ** 2 @ power
        skew = np.einsum("ij,ij->i", taken, taken) / -2
        if self.curve.points.has_phase:
            whole = np.concatenate([whole, whole])
        else:
            whole, skew = whole / 2, skew + waves**2 @ power / 2
        free = np.maximum(whole - norms(taken) / 2, np.abs(skew)) + 1e-9 * whole
        return Scores(free, skew, overlaps[:, -1])
