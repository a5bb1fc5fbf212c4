"""Fits in which each mode has a value of its own, and what their disagreement adds to the uncertainty."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Fit, Vector, fit_linear
from instrlab.core.uncertainty import Uncertain, correlated, type_a, uncertainty_of, value_of


def contrasts(of_points: Sequence[str], modes: Sequence[str]) -> Vector:
    """The design's columns for how far each mode but the last lies from the mean of all."""
    own = np.array([[point == mode for mode in modes] for point in of_points], dtype=float)
    return np.asarray(own[:, :-1] - own[:, -1:])


def with_last(departures: Sequence[Uncertain]) -> list[Uncertain]:
    """The fitted `contrasts`, and the last mode's, which makes their sum zero."""
    return [*departures, -sum(departures, 0.0)]


def scatter_of(fit: Fit, noise_dof: float | None) -> tuple[float, float]:
    """The factor on the noise that the residuals call for, and the degrees of freedom of the product.

    Without `noise_dof` the noise gives only relative weights. A measured one rests on hundreds of readings, and the
    residuals have about seven degrees of freedom. So residuals that are small by chance do not lower it, and only
    their excess has their few degrees of freedom.
    """
    if noise_dof is None:
        return fit.s, fit.dof
    if fit.s <= 1:
        return 1.0, noise_dof
    return fit.s, 1 / ((1 - fit.s**-2) ** 2 / fit.dof + fit.s**-4 / noise_dof)


def fit_uncertain(
    design: Vector,
    observed: Sequence[Uncertain],
    noise: ArrayLike,
    labels: Sequence[str],
    group: str,
    patterns: Sequence[Sequence[float]] = (),
    noise_dof: float | None = None,
) -> tuple[Fit, list[Uncertain]]:
    """A weighted fit whose parameters carry the observations' scatter, and every input that they depend on.

    `noise` is a relative weight for each observation, which the residuals scale, or else their measured covariance
    matrix with `noise_dof` degrees of freedom, which the residuals can only add to: see `scatter_of`.

    Each of the `patterns` is what one such input does to the observations when it is off by its uncertainty. The fit
    allows for that much of it, which would otherwise count as scatter too. It adds a last residual for each.
    """
    values, (count, width), extra = [value_of(each) for each in observed], design.shape, len(patterns)
    whole = np.block([[design, np.reshape(patterns, (extra, count)).T], [np.zeros((extra, width)), np.eye(extra)]])
    covariance = np.eye(count + extra)
    covariance[:count, :count] = noise if np.ndim(noise) == 2 else np.diag(np.square(noise))
    fit = fit_linear(whole, np.append(values, np.zeros(extra)), covariance)
    estimator = fit.estimator[:width, :count]
    scale, dof = scatter_of(fit, noise_dof)
    scatter = estimator @ covariance[:count, :count] @ estimator.T * scale**2
    numbers = correlated(fit.values[:width], scatter, labels, dof=dof, group=group)
    errors = [each - value for each, value in zip(observed, values, strict=True)]
    return fit, [
        sum((weight * error for weight, error in zip(weights, errors, strict=True)), number)
        for number, weights in zip(numbers, estimator.tolist(), strict=True)
    ]


def inconsistency(
    departures: Sequence[Uncertain], label: str, group: str, *, fitted: int = 1, gain: float | None = None
) -> Uncertain:
    """Zero, with the uncertainty that the mean of the modes has from their differing by more than is expected.

    For another result than their mean, give the number of `fitted` parameters, and its u for a unit error of each mode.
    """
    dof = len(departures) - fitted
    if dof < 1:
        return 0.0
    excess = sum(value_of(each) ** 2 - uncertainty_of(each) ** 2 for each in departures) / dof
    return type_a(0.0, math.sqrt(max(excess, 0.0)) * (gain or len(departures) ** -0.5), dof, label, group=group)
