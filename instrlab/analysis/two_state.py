"""The two-state model of a phase transition, fitted to a ratio of intensities.

The source is Kirchhoff and Levin, J. Res. NBS 92 (1987) 113, whose equation numbers are used. Temperatures are in K.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Fit, Vector, f_probability, fit_linear, fit_nonlinear
from instrlab.core.errors import AnalysisError

SIGNIFICANCE = 2.0
"""The f of eq. (B3): how many standard deviations from both baselines put a point inside the transition."""
MIN_TEMPERATURES = 8
MAX_POINTS = 20_000
_MIDPOINTS_TRIED = 120
_REACH = 4.0
"""In units of D: the baselines must not meet this near to the midpoint."""


class TwoStateCurve(NamedTuple):
    """Eq. (5): r = (A + a(T − T0))/(1 + e^t) + (B + b(T − T0))/(1 + e^−t), with t = (T − T0)/D."""

    T0: float
    D: float
    A: float
    a: float
    B: float
    b: float

    def __call__(self, temperature: Vector) -> Vector:
        return np.asarray(_design(temperature, self.T0, self.D) @ self[2:])

    def baselines(self, temperature: Vector) -> tuple[Vector, Vector]:
        return self.A + self.a * (temperature - self.T0), self.B + self.b * (temperature - self.T0)

    def jacobian(self, temperature: Vector) -> Vector:
        design, (low, high) = _design(temperature, self.T0, self.D), self.baselines(temperature)
        cold, warm = design[:, 0], design[:, 2]
        by_t = (high - low) * cold * warm / self.D
        by_midpoint = -by_t - self.a * cold - self.b * warm
        return np.column_stack([by_midpoint, -by_t * (temperature - self.T0) / self.D, design])


@dataclass(frozen=True)
class Transition:
    """A fitted profile. As Appendix B says, D is held if under two points are inside, and T0 too if none is."""

    temperature: Vector
    ratio: Vector
    spread: Vector
    """1/√W of eq. (B2), which `fit.s` turns into each ratio's standard deviation."""
    curve: TwoStateCurve
    fit: Fit
    """Its covariance is that of A, a, B and b, after T0 and D if they were fitted."""
    inside: int
    """How many temperatures lie within the transition."""
    bracket: tuple[float, float]
    """The nearest temperatures below and above the transition."""
    extent: float
    """The F of eq. (B4): the visible part of the transition, in units of D."""


def _design(temperature: Vector, midpoint: ArrayLike, scale: float) -> Vector:
    offset = temperature - np.asarray(midpoint)[..., None]
    warm = (1 + np.tanh(offset / (2 * scale))) / 2
    return np.stack([1 - warm, (1 - warm) * offset, warm, warm * offset], axis=-1)


def fit_transition(temperature: ArrayLike, first: ArrayLike, second: ArrayLike) -> Transition:
    """Fit the ratio of two intensities that have one and the same noise."""
    t, i1, i2 = (np.asarray(values, dtype=float) for values in (temperature, first, second))
    if len(np.unique(t)) < MIN_TEMPERATURES or len(t) > MAX_POINTS:
        raise AnalysisError(
            f"There are {len(t)} points at {len(np.unique(t))} temperatures. The fit needs at least {MIN_TEMPERATURES}"
            f" temperatures, and takes at most {MAX_POINTS} points."
        )
    if not (np.isfinite([t, i1, i2]).all() and (i2 > 0).all()):
        raise AnalysisError("Every intensity must be a number, and I2 above zero. Check the signal and its background.")
    order = np.argsort(t, kind="stable")
    t, ratio = t[order], (i1 / i2)[order]
    return _Profile(t, ratio, np.hypot(1, ratio) / i2[order]).transition()


class _Profile:
    def __init__(self, temperature: Vector, ratio: Vector, spread: Vector) -> None:
        self.t, self.r, self.spread = temperature, ratio, spread
        self.levels = np.unique(temperature)

    def transition(self) -> Transition:
        curve = self._search()
        try:
            curve, fit = self._fit(curve, 2)
        except AnalysisError:
            # With no point on the slope the fit has no minimum, and any steep curve serves to count the points.
            fit = None
        residuals = (self.r - curve(self.t)) / self.spread
        rss, dof = float(residuals @ residuals), len(self.t) - 6
        s = self._floored(math.sqrt(rss / dof))
        smooth = fit_linear(np.vander(self.t - self.t.mean(), 4), self.r, self.spread)
        # Few points could never reach the usual level of 1e-4.
        if f_probability(smooth.rss, smooth.dof, rss, dof) > 0.1 ** min(dof, 4) or self._floored(smooth.s) > smooth.s:
            raise AnalysisError("The ratio shows no step above its noise. Scan across the transition, or average more.")
        inside, bracket = self._inside(curve, s)
        if len(inside) >= 2 and fit is None:
            raise AnalysisError("The two-state model does not describe these data. Look for a second transition.")
        if fit is not None and len(inside) >= 2:
            extent = self._extent(curve, fit.s, bracket)
        else:
            # Eqs. (B7) and (B10): D is held at the middle of the range that is left to it. F depends on the fit.
            extent = self._extent(curve, s, bracket)
            for _ in range(3):
                scale = (bracket[1] - bracket[0]) / (2 * extent)
                midpoint = inside[0] if inside else sum(bracket) / 2
                curve, fit = self._fit(curve._replace(T0=midpoint, D=scale), len(inside))
                extent = self._extent(curve, fit.s, bracket)
            assert fit is not None
        # The model also fits a mere change of slope, with baselines that cross where the step should be.
        reach = max(_REACH * curve.D, bracket[1] - bracket[0] if len(inside) < 2 else 0.0)
        if abs(curve.B - curve.A) <= abs(curve.b - curve.a) * reach:
            raise AnalysisError(
                "The ratio bends but shows no step: its baselines meet within the supposed transition. Scan across"
                " the transition, and well beyond it on both sides."
            )
        return Transition(self.t, self.r, self.spread, curve, fit, len(inside), bracket, extent)

    def _floored(self, s: float) -> float:
        """Made-up data may have no noise but that of rounding."""
        return max(s, 1e-7 * float(np.abs(self.r / self.spread).max()))

    def _search(self) -> TwoStateCurve:
        """The best curve on a grid of T0 and D that closes in. A, a, B and b are linear, and solved for at each."""
        span, gaps = float(np.ptp(self.levels)), np.diff(self.levels)
        inner = np.sort(np.concatenate([self.levels[2:-2], (self.levels[1:-2] + self.levels[2:-1]) / 2]))
        midpoints = np.unique(np.quantile(inner, np.linspace(0, 1, min(len(inner), _MIDPOINTS_TRIED))))
        logs = np.linspace(math.log(max(gaps.min(), span * 1e-4) / 20), math.log(span / 8), 12)
        for _ in range(9):
            solved = [self._solve(midpoints, math.exp(log)) for log in logs]
            row, column = np.unravel_index(np.argmin([rss for rss, _ in solved]), (len(logs), len(midpoints)))
            curve = TwoStateCurve(float(midpoints[column]), math.exp(logs[row]), *solved[row][1][column].tolist())
            midpoints, logs = finer_grid(midpoints, int(column)), finer_grid(logs, int(row))
        return curve

    def _solve(self, midpoints: Vector, scale: float) -> tuple[Vector, Vector]:
        design, observed = _design(self.t, midpoints, scale) / self.spread[:, None], self.r / self.spread
        across = design.transpose(0, 2, 1)
        values = np.linalg.pinv(across @ design, hermitian=True) @ (across @ observed)[..., None]
        return (((design @ values)[..., 0] - observed) ** 2).sum(axis=1), values[..., 0]

    def _fit(self, start: TwoStateCurve, free: int) -> tuple[TwoStateCurve, Fit]:
        """Fit the baselines, and the first `free` of T0 and D."""
        linear = fit_linear(_design(self.t, start.T0, start.D), self.r, self.spread)
        if not free:
            return TwoStateCurve(start.T0, start.D, *linear.values.tolist()), linear
        # Counted from the starting midpoint, T0 keeps the digits that a steep slope needs.
        origin, t, columns = start.T0, self.t - start.T0, [*range(free), 2, 3, 4, 5]
        start = TwoStateCurve(0.0, start.D, *linear.values.tolist())

        def curve(values: Vector) -> TwoStateCurve:
            return TwoStateCurve(*values[:free].tolist(), *start[free:2], *values[free:].tolist())

        fit = fit_nonlinear(
            lambda values: curve(values)(t),
            np.array(start)[columns],
            self.r,
            self.spread,
            jacobian=lambda values: curve(values).jacobian(t)[:, columns],
            tolerance=1e-4,
        )
        if (found := curve(fit.values)).D <= 0 or not t[0] < found.T0 < t[-1]:
            raise AnalysisError("The fit left the range of the data. Scan further on both sides of the transition.")
        return found._replace(T0=origin + found.T0), fit

    def _inside(self, curve: TwoStateCurve, s: float) -> tuple[list[float], tuple[float, float]]:
        """The temperatures that meet eq. (B3), and the two that enclose them.

        Noise alone takes one baseline point in twenty that far from both lines. So a point must also lie between the
        lines, in an unbroken run from the midpoint.
        """
        low, high = curve.baselines(self.t)
        sign, weights, level = (
            math.copysign(1, curve.B - curve.A),
            self.spread**-2,
            np.searchsorted(self.levels, self.t),
        )
        margins = [np.bincount(level, weights * sign * gap) for gap in (self.r - low, high - self.r)]
        meets = np.minimum(*margins) > SIGNIFICANCE * s * np.sqrt(np.bincount(level, weights))
        above = int(np.searchsorted(self.levels, curve.T0))
        below = above - 1
        while below >= 0 and meets[below]:
            below -= 1
        while above < len(meets) and meets[above]:
            above += 1
        # Data with next to no noise are inside by eq. (B3) to their very ends.
        bracket = float(self.levels[max(below, 0)]), float(self.levels[min(above, len(meets) - 1)])
        return self.levels[below + 1 : above].tolist(), bracket

    def _extent(self, curve: TwoStateCurve, s: float, bracket: tuple[float, float]) -> float:
        near = (self.t >= bracket[0]) & (self.t <= bracket[1])
        contrast = abs(curve.B - curve.A) * math.sqrt((self.spread[near] ** -2).mean()) / self._floored(s)
        if contrast <= 2.2 * SIGNIFICANCE:
            raise AnalysisError(
                f"The step is only {contrast:.1f} times the noise, too little to tell which points lie within it."
                " Average more."
            )
        return 2 * math.log(contrast / SIGNIFICANCE - 1)


def finer_grid(grid: Vector, index: int) -> Vector:
    """Seven points between the neighbours of one point of a grid."""
    return np.linspace(grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)], 7)
