"""A fit across isotherms (section 11): some coefficients are polynomials in the temperature, and each A0 stays free.

Constraining the isotherms' own fits by their covariances gives the same as fitting all their sweeps together.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.scatter import check_agreement
from instrlab.analysis.thermometry.gas import R
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.isotherm import IsothermFit
from instrlab.core.errors import AnalysisError
from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain, type_b, value_of

_UNITS = {"A1": "cm³/mol", "A2": "cm⁶/mol²", "accommodation": "in (2 − h)/h"}


class _Term(NamedTuple):
    """What is smooth of one coefficient: its `value` at `x`, which changes by `scale` for each unit of coefficient."""

    coefficient: int
    x: float
    value: Uncertain
    scale: float


def _term(name: str, fit: IsothermFit) -> _Term:
    t90 = fit.isotherm.t90
    if name == "A1":
        scale = 1e6 * R * t90 / value_of(fit.a0)
        return _Term(1, t90, fit.a1 * scale - fit.sample.at("beta_a", t90) * 1e6, scale)
    if name == "A2":
        scale = (1e6 * R * t90) ** 2 / value_of(fit.a0)
        return _Term(2, 1 / t90, fit.a2 * scale, scale)
    return _Term(3, t90, fit.jump_scale, 1 / value_of(fit.full_jump))


def _dot(weights: Sequence[float], numbers: Sequence[Uncertain]) -> Uncertain:
    return sum((weight * number for weight, number in zip(weights, numbers, strict=True)), 0.0)


def fit_across_isotherms(report: Report, fits: Sequence[IsothermFit], degrees: Mapping[str, int]) -> list[IsothermFit]:
    """Fit isotherms together, with the modes that all of them use, and add a check for each smooth term to a report.

    Args:
        report: Where the checks go.
        fits: Each isotherm's own fit.
        degrees: The polynomial's degree for each term that is to be smooth: "accommodation" for (2 − h)/h in T90,
            "A1" for the fitted less the gas's β_a in T90, and "A2" for A2 (RT)²/A0 in 1/T90.

    Returns:
        The isotherms in the same order, with the coefficients of the common fit.

    Raises:
        AnalysisError: There are too few isotherms for a degree, or they have too few modes in common.

    Examples:
        Continuing the example of `IsothermFit`:

        >>> fits = [fit, IsothermFit(sample, cavity, isotherm_at(300.0), Method())]
        >>> smoothed = fit_across_isotherms(Report(), fits, {"accommodation": 0})
        >>> [round(value_of(each.absolute_temperature())) for each in smoothed]
        [273, 300]
    """
    if len(fits) < max(degrees.values()) + 2:
        raise AnalysisError(
            f"The fit across isotherms needs {max(degrees.values()) + 2}, and {len(fits)} have a result."
        )
    common = set.intersection(*({*fit.modes, *fit.geometry.modes} for fit in fits))
    fits = [fit.restricted(common, "all isotherms") for fit in fits]
    for name, degree in degrees.items():
        terms = [_term(name, fit) for fit in fits]
        null, values = _null_space(terms, degree), [term.value for term in terms]
        residuals = {
            fit.isotherm.name: _dot(row, values) for fit, row in zip(fits, (null @ null.T).tolist(), strict=True)
        }
        remedy = f"Raise `smooth.{name}` or remove it, or look for a fault on that isotherm."
        check_agreement(report, f"smooth {name}", residuals, remedy, unit=_UNITS[name])
    changes = _changes(fits, degrees)
    if "A1" in degrees:
        # No theory makes A1's remainder a polynomial, and A0 follows it closely.
        error = type_b(0.0, 1.0, "degree of the polynomial for A1", group=GROUPS.acoustic)
        freer = _changes(fits, {**degrees, "A1": degrees["A1"] + 1})
        changes = [
            [change + error * value_of(other - change) for change, other in zip(own, others, strict=True)]
            for own, others in zip(changes, freer, strict=True)
        ]
    return [fit.moved(own) for fit, own in zip(fits, changes, strict=True)]


def _null_space(terms: Sequence[_Term], degree: int) -> Vector:
    """Each column combines the terms to zero if they lie on a polynomial of the degree."""
    x = np.array([term.x for term in terms])
    basis, sizes, _ = np.linalg.svd(np.vander(x / x.mean() - 1, degree + 1))
    return np.asarray(basis[:, int((sizes > 1e-12).sum()) :])


def _changes(fits: Sequence[IsothermFit], degrees: Mapping[str, int]) -> list[list[Uncertain]]:
    """What the polynomials add to each isotherm's A0, A1, A2 and A−1."""
    covariance = np.zeros((4 * len(fits), 4 * len(fits)))
    for number, fit in enumerate(fits):
        covariance[4 * number : 4 * number + 4, 4 * number : 4 * number + 4] = fit.fit.unscaled_covariance[:4, :4]
    slopes, misfits = [], []
    for name, degree in degrees.items():
        terms = [_term(name, fit) for fit in fits]
        for weights in _null_space(terms, degree).T:
            row = np.zeros((len(fits), 4))
            row[:, terms[0].coefficient] = weights * [term.scale for term in terms]
            size = float(np.sqrt(row.ravel() @ covariance @ row.ravel()))
            slopes.append(row.ravel() / size)
            misfits.append(_dot(weights.tolist(), [term.value for term in terms]) / size)
    if not slopes:
        return [[0.0] * 4 for _ in fits]
    rows = np.array(slopes)
    gains = np.linalg.solve(rows @ covariance @ rows.T, rows @ covariance).T.reshape(len(fits), 4, -1)
    return [[-_dot(row, misfits) for row in own] for own in gains.tolist()]
