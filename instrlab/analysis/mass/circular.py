"""Circular weighings: several loads in turn, cycle after cycle, with a polynomial drift fitted to all the readings.

The drift is a polynomial in the reading's number, as in the Mass-Circular-Weighing program of the Measurement Standards
Laboratory of New Zealand.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Fit, Vector, fit_linear
from instrlab.analysis.scatter import REPEATABILITY
from instrlab.core.errors import AnalysisError
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report
from instrlab.core.uncertainty import correlated

Drift = Literal["linear", "quadratic", "cubic"]
DRIFT_ORDERS: dict[str, int] = {"linear": 1, "quadratic": 2, "cubic": 3}
"""The degree of each drift's polynomial."""

_CHANCE = 0.002


class CircularWeighing:
    """The least-squares fit of one level for each load and one drift for all.

    Args:
        loads: The load of each reading, in the order weighed.
        indications: The readings, evenly spaced in time, in any one unit.
        drift: "linear", "quadratic" or "cubic".

    Attributes:
        loads: Each load once, in the order first weighed.
        differences: Each load but the last, less the next.
        covariance: Of the differences, for readings of unit variance.
        fit: Its `s` is the standard deviation of one reading, with `dof` and `residuals`.

    Raises:
        AnalysisError: There is only one load, or the readings cannot tell the loads from the drift and the scatter.

    Examples:
        >>> CircularWeighing("ABABAB", [10.0, 7.1, 10.2, 7.3, 10.4, 7.5]).differences.round(9).tolist()
        [3.0]
    """

    def __init__(self, loads: Sequence[str], indications: ArrayLike, drift: Drift = "linear") -> None:
        self.loads = tuple(dict.fromkeys(loads))
        count, order = len(self.loads), DRIFT_ORDERS[drift]
        if count < 2:
            raise AnalysisError("A circular weighing needs at least two different loads.")
        if len(loads) <= count + order:
            raise AnalysisError(
                f"{len(loads)} readings are too few for {count} loads, a {drift} drift and the scatter, which need"
                f" {count + order + 1}. Weigh another cycle."
            )
        readings = np.asarray(indications, dtype=float)
        place = {load: index for index, load in enumerate(self.loads)}
        self._levels = np.eye(count)[[place[load] for load in loads]]
        self._readings = readings - readings[0]
        self.fit = self.fitted(order)
        steps = np.eye(count - 1, count + order) - np.eye(count - 1, count + order, 1)
        self.differences: Vector = steps @ self.fit.values
        self.covariance: Vector = steps @ self.fit.unscaled_covariance @ steps.T

    def fitted(self, order: int) -> Fit:
        """The levels, then the drift's coefficients, for a polynomial of degree `order`."""
        return fit_linear(np.column_stack([self._levels, self._powers(order)]), self._readings)

    def _powers(self, order: int) -> Vector:
        return np.arange(len(self._readings), dtype=float)[:, None] ** np.arange(1, order + 1)

    def better_drift(self) -> str:
        """The drift of a higher degree that fits better than chance explains; empty if there is none."""
        order = len(self.fit.values) - len(self.loads)
        for name, higher in DRIFT_ORDERS.items():
            if higher > order and self.fit.omitted_terms_probability(self._powers(higher)[:, order:]) < 0.01:
                return name
        return ""


def report_circular(loads: Sequence[str], indications: ArrayLike, unit: str, drift: Drift, lines: list[int]) -> Report:
    """Each load less the next, and the last less the first. `lines` has each reading's line in its file."""
    weighing, report = CircularWeighing(loads, indications, drift), Report()
    fit, names = weighing.fit, weighing.loads
    pairs = list(zip(names, [*names[1:], names[0]], strict=True))
    labels = [f"scatter of {first} less {second}" for first, second in pairs[:-1]]
    covariance = fit.s**2 * weighing.covariance
    steps = correlated(weighing.differences, covariance, labels, dof=fit.dof, group=REPEATABILITY, unit=unit)
    for (first, second), difference in zip(pairs, [*steps, -sum(steps, 0.0)], strict=True):
        report.add("difference", difference, unit, {"load": first, "less": second})
    report.add("standard_deviation", fit.s, unit, role="diagnostic")
    for name, value, u in zip(DRIFT_ORDERS, fit.values[len(names) :], fit.u[len(names) :], strict=False):
        (coefficient,) = correlated([value], [[u**2]], [f"{name} drift"], dof=fit.dof, unit=unit)
        report.add("drift", coefficient, unit, {"term": name}, role="diagnostic")
    _check_readings(report, weighing, loads, _last_digit(indications), lines)
    if better := weighing.better_drift():
        report.notes.append(f"A {better} drift fits these readings significantly better. Try `--drift {better}`.")
    report.notes.append(
        "The drift is a polynomial in the reading's number, counted from 0. The uncertainties come from the scatter"
        " alone: they leave out the balance's rounding and scale, and buoyancy."
    )
    numbers, which = np.arange(1, len(loads) + 1), np.array(loads)
    points = tuple(Series(name, numbers[which == name], fit.residuals[which == name]) for name in names)
    report.plots.append(Plot(f"Residuals, {drift} drift", axis_label("Reading"), axis_label("Residual", unit), points))
    return report


def _last_digit(indications: ArrayLike) -> float:
    """The coarsest power of ten of which every reading is a multiple."""
    readings = np.asarray(indications, dtype=float)
    for decimals in range(13):
        if np.allclose(readings, readings.round(decimals), rtol=1e-14, atol=0):
            break
    return float(10.0**-decimals)


def _check_readings(
    report: Report, weighing: CircularWeighing, loads: Sequence[str], digit: float, lines: list[int]
) -> None:
    """A reading is a slip if it stands out beyond rounding, and no other drift explains it."""
    chance, worst = weighing.fit.outlier_probability()
    is_slip = chance < _CHANCE and abs(weighing.fit.residuals[worst]) > 3 * digit
    for order in range(len(weighing.fit.values) - len(weighing.loads) + 1, 4):
        if len(loads) - len(weighing.loads) - order >= 3:
            chance, index = weighing.fitted(order).outlier_probability()
            is_slip = is_slip and index == worst and chance < 10 * _CHANCE
    detail = "No reading stands out from the scatter of the others."
    if is_slip:
        detail = (
            f"The reading of {loads[worst]} on line {lines[worst]} is far beyond the scatter of the others. Look for a"
            " mistyped digit or a wrong load."
        )
    report.check("readings", not is_slip, detail)
