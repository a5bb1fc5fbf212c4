"""Weighing designs, solved by restrained least squares (Cameron, Croarkin and Raybold, NBS Technical Note 952)."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Vector, fit_linear
from instrlab.analysis.mass.weights import Ambient, Body
from instrlab.analysis.scatter import REPEATABILITY
from instrlab.core.errors import AnalysisError
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.uncertainty import Uncertain, correlated, value_of

Matrix = tuple[tuple[int, ...], ...]


def _all_pairs(count: int) -> Matrix:
    pairs = itertools.combinations(range(count), 2)
    return tuple(tuple((k == plus) - (k == minus) for k in range(count)) for plus, minus in pairs)


def _signs(rows: str) -> Matrix:
    return tuple(tuple("-0+".index(sign) - 1 for sign in row) for row in rows.split())


NAMED_DESIGNS: dict[str, Matrix] = {
    "1,1,1": _all_pairs(3),
    "1,1,1,1": _all_pairs(4),
    "1,1,1,1,1": _all_pairs(5),
    "5,3,2,1,1,1": _signs("+--+-0 +--0+- +---0+ +--000 +0---- 0+-+-- 0+--+- 0+---+ 00+--0 00+-0- 00+0--"),
    "5,2,2,1,1,1": _signs("+----+ +---+- +--+-- +-0--- +0---- 0+-+-0 0+--0+ 0+-0+-"),
}
"""The matrices of the usual designs, by the ratios of their weights' nominal masses."""


class Design:
    """A matrix of comparisons with its restraint. With `bias`, the first load's advantage is one more unknown.

    Arrays over the unknowns have the weights first, in the order of `names`, and then the bias.

    Args:
        matrix: A row for each comparison, with 1, -1 or 0 for each weight.
        restraint: 1 for each weight in the sum that is known, and 0 for the others.
        names: Of the weights, for budgets and messages.
        bias: Whether to solve for the order bias.
        covariance: Of the observed differences, as multiples of one variance. By default they are independent and
            count equally.

    Raises:
        AnalysisError: There is no restraint, or the comparisons leave a weight undetermined.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        restraint: ArrayLike,
        names: Sequence[str],
        *,
        bias: bool = False,
        covariance: ArrayLike | None = None,
    ) -> None:
        self.names = tuple(names)
        self.matrix = np.asarray(matrix, dtype=float)
        self.restraint = np.asarray(restraint, dtype=float)
        self.labels = (*self.names, "order bias") if bias else self.names
        self.model = np.column_stack([self.matrix, np.ones((len(self.matrix), int(bias)))])
        held = np.append(self.restraint, [0.0] * bias)
        self._refuse_if_unsolvable(held)
        pivot = int(np.flatnonzero(held)[-1])
        self._free = [index for index in range(len(held)) if index != pivot]
        self._expand = np.eye(len(held))[:, self._free]
        self._expand[pivot] = -held[self._free] / held[pivot]
        self._observed = None if covariance is None else np.asarray(covariance, dtype=float)
        fit = fit_linear(self.model @ self._expand, np.zeros(len(self.matrix)), self._observed, absolute=True)
        self.dof = fit.dof
        self.solution = _clean(self._expand @ fit.estimator)
        """Each unknown's derivative by each observed difference."""
        unexplained = np.eye(len(held))[pivot] - self.solution @ self.model[:, pivot]
        self.restraint_fractions = _clean(unexplained) / held[pivot]
        """Each unknown's derivative by the restraint's value."""

    def _refuse_if_unsolvable(self, held: Vector) -> None:
        if not held.any():
            raise AnalysisError("The design has no restraint. Name the weights whose mass is known.")
        _, sizes, axes = np.linalg.svd(np.vstack([self.model, held]))
        free = np.abs(axes[int((sizes > 1e-9).sum()) :]).sum(axis=0) > 1e-9
        if names := ", ".join(itertools.compress(self.labels, free)):
            raise AnalysisError(
                f"The design cannot be solved: it does not determine {names}. Add comparisons that tie each weight to"
                " the restraint."
            )

    @property
    def covariance(self) -> Vector:
        """Of the unknowns, for differences of unit variance."""
        if self._observed is None:
            return self.solution @ self.solution.T
        return np.asarray(self.solution @ self._observed @ self.solution.T)

    def estimates(self, differences: Sequence[Uncertain], restraint: Uncertain) -> list[Uncertain]:
        """The unknowns, from the `differences` of the rows and the value of the `restraint`, all in one unit."""
        return combine(np.column_stack([self.solution, self.restraint_fractions]), [*differences, restraint])

    def sum_of_squares(self, residuals: Vector) -> float:
        """Of the `residuals` of the differences, each weighted as it is in the solution."""
        weighted = residuals if self._observed is None else np.linalg.solve(self._observed, residuals)
        return float(residuals @ weighted)

    @property
    def day_effects(self) -> Vector:
        """Each unknown's derivative by a shift of each weight that lasts for the whole design."""
        return _clean(self.solution @ self.matrix)

    def repeatability(self, deviation: float, dof: float, label: str) -> list[Uncertain]:
        """Each unknown's error, of value zero, where one difference has the standard `deviation`, in kg.

        `dof` is the deviation's degrees of freedom, and `label` begins each line of the budget.
        """
        covariance = deviation**2 * self.covariance[np.ix_(self._free, self._free)]
        labels = [f"{label}: {self.labels[index]}" for index in self._free]
        errors = correlated(np.zeros(len(labels)), _clean(covariance), labels, dof=dof, group=REPEATABILITY, unit="kg")
        return combine(self._expand, errors)

    def lasting_errors(self, deviation: float, label: str, *, type: str = "A") -> list[Uncertain]:
        """Each unknown's error, of value zero, where every weight is off by its own amount throughout the design.

        `deviation` is that amount's standard deviation in kg, and `label` and `type` are for the budget.
        """
        if not deviation:
            return [0.0] * len(self.labels)
        labels = [f"{label}: {name}" for name in self.names]
        covariance = deviation**2 * np.eye(len(labels))
        shifts = correlated(np.zeros(len(labels)), covariance, labels, type=type, group=label, unit="kg")
        return combine(self.day_effects, shifts)


def _clean(values: Vector) -> Vector:
    """Without the rounding errors that would show in a budget as lines of their own."""
    return np.where(np.abs(values) > 1e-12 * np.abs(values).max(), values, 0.0)


def combine(matrix: ArrayLike, numbers: Sequence[Uncertain]) -> list[Uncertain]:
    """A matrix times a vector of uncertain numbers."""
    rows = np.asarray(matrix, dtype=float).tolist()
    return [sum((k * number for k, number in zip(row, numbers, strict=True) if k), 0.0) for row in rows]


class Weighing(NamedTuple):
    """The apparent mass of a row's plus side less that of its minus side, and the air that they were in.

    Attributes:
        difference: In kg.
        air: The mean during the weighing.
    """

    difference: Uncertain
    air: Ambient


class Solution(NamedTuple):
    """A solved design, in kg.

    Attributes:
        values: The unknowns, without their random errors: see `Design.repeatability`.
        residuals: Each observed difference less the fitted one.
        deviation: The observed standard deviation of one difference. NaN with no degree of freedom.
    """

    values: list[Uncertain]
    residuals: Vector
    deviation: float

    def plot(self, name: str, numbers: Sequence[int], deviation: float) -> Plot:
        """The residuals of the design `name` against the weighings' `numbers`, with bars of `deviation`, in kg."""
        points = Series("observed − fitted", list(numbers), self.residuals * 1e6, u=[deviation * 1e6] * len(numbers))
        return Plot(f"Residuals, {name}", axis_label("Weighing"), axis_label("Residual", "mg"), (points,))


def solve(
    design: Design, columns: Sequence[Sequence[Body]], weighings: Sequence[Weighing], restraint: Uncertain
) -> Solution:
    """Correct each weighing for buoyancy and gravity, and solve the design.

    Args:
        design: The comparisons and the restraint.
        columns: For each column, the one weight or the several that are used together.
        weighings: One for each row.
        restraint: The restrained columns' true mass less their nominal mass, in kg.

    Returns:
        Each column's true mass less its nominal mass, then any order bias, with the residuals.

    Examples:
        >>> design = Design(NAMED_DESIGNS["1,1,1"], [1, 0, 0], ["S", "X", "Y"])
        >>> columns = [[Body(name, 1.0, density=8000.0)] for name in design.names]
        >>> weighings = [Weighing(difference, Ambient(1.2)) for difference in (-2e-6, 1e-6, 3e-6)]
        >>> [round(kilograms * 1e6) for kilograms in solve(design, columns, weighings, restraint=0.0).values]
        [0, 2, -1]
    """
    nominals = [math.fsum(body.nominal for body in column) for column in columns]
    estimates = np.zeros(len(design.labels))
    # Where a density is given, the volume depends on the mass that is sought. Each pass gains four digits.
    for _ in range(4):
        observed = []
        for row, (difference, air) in zip(design.matrix.tolist(), weighings, strict=True):
            total = difference - math.fsum(sign * nominal for sign, nominal in zip(row, nominals, strict=True))
            for index in np.flatnonzero(row).tolist():
                for body in columns[index]:
                    total += row[index] * body.loss(float(estimates[index]) * body.nominal / nominals[index], air)
            observed.append(total)
        values = design.estimates(observed, restraint)
        estimates = np.array([value_of(value) for value in values])
        if all(body.volume is not None for column in columns for body in column):
            break
    residuals = np.array([value_of(total) for total in observed]) - design.model @ estimates
    deviation = math.sqrt(design.sum_of_squares(residuals) / design.dof) if design.dof else math.nan
    return Solution(values, residuals, deviation)
