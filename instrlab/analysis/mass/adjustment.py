"""Differences of unequal uncertainty, and standards that count as observations: weighted least squares."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Vector, fit_linear
from instrlab.analysis.mass.design import combine
from instrlab.core.uncertainty import Uncertain, value_of


class Adjustment(NamedTuple):
    """A design that was solved with its standards as observations, in kg.

    Attributes:
        values: Each column's correction, with the uncertainties of all that went in.
        residuals: Each observation less its fitted value: the differences, and then the standards.
        dof: The number of observations less that of the columns.
    """

    values: list[Uncertain]
    residuals: Vector
    dof: int


def adjust(
    matrix: ArrayLike, differences: Sequence[Uncertain], standards: Mapping[int, Uncertain], u: ArrayLike
) -> Adjustment:
    """Fit corrections to their differences and to the standards together. No buoyancy correction is made.

    Unlike a restraint, a standard is not held: it moves within its uncertainty.

    Args:
        matrix: A row for each comparison, with 1, -1 or 0 for each column.
        differences: For each row, the sum of the columns' corrections with those signs, in kg.
        standards: The known correction in kg, by the index of its column.
        u: The standard uncertainty of each difference and then of each standard, in kg. It sets only their weights in
            the fit: the results have the uncertainties and correlations of the numbers that are given.

    Returns:
        The corrections, with the residuals.

    Raises:
        AnalysisError: An uncertainty is zero, or a column is not tied to any standard.

    Examples:
        >>> adjust([[-1, 1]], [2.0], {0: 0.0, 1: 5.0}, [1.0, 1.0, 1.0]).residuals.round(9).tolist()
        [-1.0, -1.0, 1.0]
    """
    rows, observed = np.asarray(matrix, dtype=float), [*differences, *standards.values()]
    model = np.vstack([rows, np.eye(rows.shape[1])[list(standards)]])
    fit = fit_linear(model, [value_of(each) for each in observed], u, absolute=True)
    estimator = fit.estimator
    return Adjustment(combine(np.where(np.abs(estimator) > 1e-12, estimator, 0.0), observed), fit.residuals, fit.dof)
