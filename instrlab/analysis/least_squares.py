"""Linear and nonlinear least squares, with covariance, degrees of freedom and the tests on residuals.

`u` holds the observations' standard uncertainties, or is their covariance matrix. By default it only sets relative
weights and the scatter of the residuals sets the scale; with `absolute` it is taken as known.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import UncertainNumber, correlated

Vector = NDArray[np.float64]
Model = Callable[[Vector], Vector]

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Fit:
    """The result of `fit_linear` or `fit_nonlinear`: the parameters, their covariance and the residuals."""

    values: Vector
    """The fitted parameters."""
    residuals: Vector
    """Each observation minus its fitted value, in the observations' unit."""
    weighted_residuals: Vector
    """The residuals divided by the `u` that the fit was given."""
    absolute: bool
    """Whether that `u` was taken as known. Otherwise the residuals set the scale of the covariance."""
    _basis: Vector
    """An orthonormal basis of the weighted Jacobian's columns."""
    _solver: Vector
    """Takes coordinates in that basis to parameters."""
    _weigh: Model

    @property
    def dof(self) -> int:
        """The degrees of freedom of the residuals."""
        return len(self.residuals) - len(self.values)

    @cached_property
    def rss(self) -> float:
        """The weighted sum of squared residuals: chi-squared, if `u` is absolute."""
        return float(self.weighted_residuals @ self.weighted_residuals)

    @property
    def s(self) -> float:
        """The residual standard deviation, in units of `u`."""
        return math.sqrt(self.rss / self.dof) if self.dof else math.nan

    @property
    def unscaled_covariance(self) -> Vector:
        """The covariance that `u` implies as it stands."""
        return self._solver @ self._solver.T

    @cached_property
    def covariance(self) -> Vector:
        """The parameters' covariance matrix."""
        return self.unscaled_covariance * (1.0 if self.absolute else self.s**2)

    @property
    def u(self) -> Vector:
        """The parameters' standard uncertainties."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def estimator(self) -> Vector:
        """The derivative of each parameter by each observation, to carry other uncertainties through the fit."""
        return self._solver @ self._basis.T @ self._weigh(np.eye(len(self.residuals)))

    def shift_by(self, change: Vector) -> Vector:
        """How far the parameters would move if `change` were added to the observations."""
        return self._solver @ (self._basis.T @ self._weigh(change))

    def numbers(self, labels: Sequence[str], *, group: str = "") -> list[UncertainNumber]:
        """The first `len(labels)` parameters as correlated inputs, listed in the budget under `labels` in `group`."""
        count, dof = len(labels), math.inf if self.absolute else self.dof
        return correlated(self.values[:count], self.covariance[:count, :count], labels, dof=dof, group=group)

    def chi_squared_probability(self) -> float:
        """The chance of residuals this large, if the model and the absolute `u` are right."""
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.rss)) if self.dof else math.nan

    def outlier_probability(self) -> tuple[float, int]:
        """The chance that noise gives a residual as extreme as the worst one, and that one's index."""
        from scipy.special import stdtr

        freedom = np.maximum(1 - (self._basis**2).sum(axis=1), 1e-9)
        squares = self.weighted_residuals**2 / freedom
        worst = int(squares.argmax())
        if self.dof < 2 or not self.rss:
            return 1.0, worst
        t = math.sqrt(squares[worst] * (self.dof - 1) / max(self.rss - squares[worst], _EPSILON * self.rss))
        return min(1.0, 2 * len(squares) * float(stdtr(self.dof - 1, -t))), worst

    def omitted_terms_probability(self, columns: ArrayLike) -> float:
        """The chance that further terms would lower the residuals as far as they do, if none is real (F-test).

        Args:
            columns: The further terms, with a row for each observation and a column for each term.
        """
        extra = self._weigh(np.asarray(columns, dtype=float).reshape(len(self.residuals), -1))
        extra = extra / np.maximum(np.sqrt((extra**2).sum(axis=0)), 1e-300)
        basis, sizes, _ = np.linalg.svd(extra - self._basis @ (self._basis.T @ extra), full_matrices=False)
        gains = basis[:, sizes > 1e-9].T @ self.weighted_residuals
        return f_probability(self.rss, self.dof, self.rss - float(gains @ gains), self.dof - len(gains))


def f_probability(simple_rss: float, simple_dof: int, full_rss: float, full_dof: int) -> float:
    """The chance that the fuller of two nested models fits this much better though the simpler one is true."""
    from scipy.special import fdtrc

    extra = simple_dof - full_dof
    if extra < 1 or full_dof < 1 or full_rss >= simple_rss:
        return 1.0
    if full_rss <= 0:
        return 0.0
    return float(fdtrc(extra, full_dof, (simple_rss - full_rss) / extra / (full_rss / full_dof)))


def serial_correlation(residuals: ArrayLike) -> float:
    """The correlation of each real or complex residual with the next. White noise gives 0 ± 1/√(real values)."""
    values = np.asarray(residuals)
    total = np.vdot(values, values).real
    return float(np.vdot(values[:-1], values[1:]).real / total) if total else 0.0


def fit_linear(design: ArrayLike, observed: ArrayLike, u: ArrayLike | None = None, *, absolute: bool = False) -> Fit:
    """Solve observed ≈ design @ parameters by least squares, and give the `Fit`.

    Args:
        design: A row for each observation, and a column for each parameter.
        observed: The observations.
        u: The observations' standard uncertainties, or their covariance matrix. Without it they weigh alike.
        absolute: Whether `u` is known. Otherwise it sets the weights, and the residuals set the scale.

    Returns:
        The parameters, with their covariance and the residuals.

    Raises:
        AnalysisError: The observations are too few or not finite, or do not determine every parameter.

    Examples:
        >>> fit_linear([[1, 0], [1, 1], [1, 2]], [1.0, 3.0, 5.0]).values.round(9).tolist()
        [1.0, 2.0]
    """
    matrix, y = np.asarray(design, dtype=float), np.asarray(observed, dtype=float)
    weigh = _weigher(y, u, matrix.shape[1], absolute)
    a, b = weigh(matrix), weigh(y)
    basis, solver, condition = _factor(a)
    values = solver @ (basis.T @ b)
    if condition > 1e3:
        # Rounding costs up to twice as many digits as the condition number has. Refining the solution together with
        # its residual, on exactly summed defects, wins them back (Björck, BIT 7 (1967) 257).
        residual = b - a @ values
        for _ in range(3):
            defect = _exact_product(np.column_stack([a, residual, b]), np.append(-values, [-1.0, 1.0]))
            step = basis.T @ defect + solver.T @ _exact_product(a.T, residual)
            values, residual = values + solver @ step, residual + defect - basis @ step
    residuals = y - matrix @ values
    return Fit(values, residuals, weigh(residuals), absolute, basis, solver, weigh)


def fit_nonlinear(
    model: Model,
    start: ArrayLike,
    observed: ArrayLike,
    u: ArrayLike | None = None,
    *,
    jacobian: Model | None = None,
    absolute: bool = False,
    tolerance: float = 1e-7,
) -> Fit:
    """Solve observed ≈ model(parameters) by least squares, and give the `Fit`.

    Args:
        model: Gives the expected observations for an array of parameters.
        start: The parameters to start from.
        observed: The observations.
        u: The observations' standard uncertainties, or their covariance matrix. Without it they weigh alike.
        absolute: Whether `u` is known. Otherwise it sets the weights, and the residuals set the scale.
        jacobian: Gives the model's derivatives, a column for each parameter. Without it, differences are used, which
            needs starting values of the right order of magnitude.
        tolerance: It stops when a further step is below so many standard uncertainties.

    Returns:
        The parameters, with their covariance and the residuals.

    Raises:
        AnalysisError: The observations are too few or not finite, or the fit does not converge.

    Examples:
        >>> times = np.arange(5.0)
        >>> fit = fit_nonlinear(lambda p: p[0] * np.exp(-times / p[1]), [1.0, 1.0], 3 * np.exp(-times / 2))
        >>> fit.values.round(6).tolist()
        [3.0, 2.0]
    """
    first, y = np.asarray(start, dtype=float), np.asarray(observed, dtype=float)
    weigh = _weigher(y, u, len(first), absolute)
    slopes = jacobian or _differences(model, first)
    rounding = (30 * _EPSILON) ** 2 * float(weigh(y) @ weigh(y))

    def gauss_newton(values: Vector, steps: int, accept: float) -> Fit | None:
        """Undamped steps, given up as soon as one makes the fit worse."""
        lowest = math.inf
        for left in range(steps, -1, -1):
            residuals = y - model(values)
            weighted = weigh(residuals)
            rss = float(weighted @ weighted)
            if not rss <= lowest * (1 + 1e-9) + 2 * math.sqrt(rounding * lowest or 0) + rounding:
                return None
            basis, solver, _ = _factor(weigh(slopes(values)))
            step, lowest = basis.T @ weighted, rss
            allowed = (tolerance if left else accept) ** 2 * rss / max(len(y) - len(values), 1)
            if step @ step <= allowed + rounding:
                return Fit(values, residuals, weighted, absolute, basis, solver, weigh)
            values = values + solver @ step
        return None

    with np.errstate(all="ignore"):
        if not np.isfinite(model(first)).all():
            raise AnalysisError("The fit cannot start: the model is not finite at its starting values.")
        try:
            fit = gauss_newton(first, 8, tolerance)
        except AnalysisError:
            fit = None
        if fit is None:
            from scipy.optimize import leastsq

            values, *_ = leastsq(
                lambda p: np.nan_to_num(weigh(model(p) - y), nan=1e100, posinf=1e100, neginf=-1e100),
                first,
                Dfun=lambda p: weigh(slopes(p)),
                full_output=True,
                ftol=max(tolerance**2 / len(y), 1e-15),
                xtol=1e-15,
                maxfev=2000 if tolerance < 1e-5 else 100,
            )
            loose = max(tolerance, 1e-2)
            fit = gauss_newton(values, 15, loose) or gauss_newton(values, 0, loose)
    if fit is None:
        raise AnalysisError("The fit did not converge. The model does not describe these data; look at their plot.")
    return fit


def _weigher(observed: Vector, u: ArrayLike | None, parameters: int, absolute: bool) -> Model:
    """The function that divides a vector, or each column of a matrix, by the observations' uncertainty."""
    if len(observed) < parameters + (not absolute):
        raise AnalysisError(
            f"{len(observed)} observations are too few to fit {parameters} parameters and their scatter."
        )
    if not np.isfinite(observed).all():
        raise AnalysisError("The data to be fitted hold a value that is not a finite number.")
    if u is None:
        return lambda values: values
    spread = np.asarray(u, dtype=float)
    if spread.ndim == 2:
        try:
            inverse_root = np.linalg.inv(np.linalg.cholesky(spread))
        except np.linalg.LinAlgError:
            raise AnalysisError("The covariance matrix of the observations is not positive definite.") from None
        return lambda values: inverse_root @ values
    if not (np.isfinite(spread).all() and (spread > 0).all()):
        raise AnalysisError("Every observation in a weighted fit needs an uncertainty above zero.")
    return lambda values: (values.T / spread).T


def _factor(matrix: Vector) -> tuple[Vector, Vector, float]:
    """The basis, solver and condition number of a matrix, from the SVD of its normalised columns."""
    norms = np.sqrt((matrix * matrix).sum(axis=0))
    if norms.min() > 0 and norms.max() < math.inf:
        basis, sizes, axes = np.linalg.svd(matrix / norms, full_matrices=False)
        if sizes[-1] > 1e-13 * sizes[0]:
            return basis, axes.T / sizes / norms[:, None], float(sizes[0] / sizes[-1])
    raise AnalysisError("The data do not determine every parameter of the fit.")


def _differences(model: Model, start: Vector) -> Model:
    """The Jacobian by five-point central differences."""
    floor = np.where(start == 0, 1.0, 1e-3 * np.abs(start))

    def jacobian(values: Vector) -> Vector:
        columns = []
        for shift in np.diag(1e-5 * np.maximum(np.abs(values), floor)):
            near, far = (model(values + k * shift) - model(values - k * shift) for k in (1, 2))
            columns.append((8 * near - far) / (12 * shift.sum()))
        return np.column_stack(columns)

    return jacobian


def _exact_product(matrix: Vector, vector: Vector) -> Vector:
    """matrix @ vector with a single rounding: each factor is split into halves whose products are exact."""

    def halves(values: Vector) -> tuple[Vector, Vector]:
        scaled = values * (2.0**27 + 1)
        high = scaled - (scaled - values)
        return high, values - high

    products = np.hstack([left * right for left in halves(matrix) for right in halves(vector)])
    return np.array([math.fsum(row) for row in products.tolist()])
