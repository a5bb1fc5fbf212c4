"""The result, checks and plots of one temperature curve."""

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.calorimetry.periods import Periods, find_periods, noise_of
from instrlab.analysis.calorimetry.rise import CorrectedRise, RiseMethod, correct_rise
from instrlab.analysis.least_squares import Vector
from instrlab.core.errors import AnalysisError
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report
from instrlab.core.uncertainty import type_a, type_b

GAP_LIMIT = 1e-3
"""The largest fraction of the rise that a gap in the main period's readings may hide."""


def report_rise(
    times: ArrayLike, temperatures: ArrayLike, method: RiseMethod = "regnault-pfaundler", unit: str = "K"
) -> Report:
    """Find the three periods in a calorimeter's curve, and correct its rise for stirring and for the jacket.

    Args:
        times: Of the readings, rising, in s.
        temperatures: In K or °C, or a signal that is linear in the temperature.
        method: "regnault-pfaundler" or "dickinson".
        unit: Of a difference of `temperatures`.

    Returns:
        The `rise`, and as diagnostics the periods, their drifts and the rise by the other method.

    Raises:
        AnalysisError: The curve has no rise, or lacks a rating period.

    Examples:
        Continuing the example of `correct_rise`:

        >>> noise = np.random.default_rng(1).normal(0, 1e-4, len(times))
        >>> round(report_rise(times, kelvin + noise).result("rise").value, 2)
        2.0
    """
    t, y = np.asarray(times, dtype=float), np.asarray(temperatures, dtype=float)
    if t.shape != y.shape or not np.isfinite([t, y]).all() or (np.diff(t) <= 0).any():
        raise AnalysisError("Each temperature must be a number with a time of its own, and the times must rise.")
    periods = find_periods(t, y)
    found = correct_rise(t[periods.start :], y[periods.start :], t[periods.fired], t[periods.steady])
    rise = (
        type_a(found.by(method), found.u, found.dof, "scatter of the readings", unit=unit)
        + type_b(0.0, periods.unsettled, "settling in the initial period", unit=unit)
        + type_b(0.0, periods.unfinished, "late heat in the final period", unit=unit)
        + type_b(0.0, abs(found.by(method) - found.regnault_pfaundler), "Dickinson's approximation", unit=unit)
    )
    report = Report(meanings={"rise": "corrected temperature rise"})
    report.add("rise", rise, unit)
    diagnostics = {
        "rise_regnault_pfaundler": (found.regnault_pfaundler, unit),
        "rise_dickinson": (found.dickinson, unit),
        "initial_period_start": (t[periods.start], "s"),
        "main_period_start": (t[periods.fired], "s"),
        "final_period_start": (t[periods.steady], "s"),
        "initial_drift": (found.drifts[0] * 3600, f"{unit}/h"),
        "final_drift": (found.drifts[1] * 3600, f"{unit}/h"),
    }
    for name, (value, symbol) in diagnostics.items():
        report.add(name, float(f"{value:.7g}"), symbol, role="diagnostic")
    _add_checks(report, t, y, periods, found, unit)
    ends = {"settling": 0, "initial": periods.start, "main": periods.fired + 1, "final": periods.steady}
    pieces = zip(ends, *(np.split(values, list(ends.values())[1:]) for values in (t, y)), strict=True)
    time_axis = axis_label("Time", "s")
    reading_axis = axis_label("Reading", "" if unit == "K" else unit)
    report.plots += [
        Plot("The three periods", time_axis, reading_axis, tuple(Series(*piece) for piece in pieces if len(piece[1]))),
        Plot("Rating periods", time_axis, axis_label("Residual", unit), (Series("", found.times, found.residuals),)),
    ]
    if periods.unfinished > 2 * found.u:
        report.notes.append(
            f"Heat still arrives in the final period, and moves the rise by about {periods.unfinished:.2g} {unit}."
            " That is not corrected, and is a term of the uncertainty. A longer record makes it smaller."
        )
    report.notes.append("The uncertainty leaves out the thermometer's calibration.")
    return report


def _add_checks(report: Report, t: Vector, y: Vector, periods: Periods, found: CorrectedRise, unit: str) -> None:
    size, residuals = abs(found.regnault_pfaundler), np.abs(found.residuals)
    faults = []
    if not periods.settled[0]:
        faults.append("The drift was not steady before the firing. Let the calorimeter settle for longer.")
    if not periods.settled[1]:
        faults.append("The drift is not steady at the end. Record for longer, and check the jacket and the stirrer.")
    if residuals.max() > max(8 * noise_of(np.delete(y, slice(periods.fired, periods.steady))), 1e-4 * size):
        faults.append(
            f"The reading at {found.times[residuals.argmax()]:g} s is {residuals.max():.2g} {unit} off its period's"
            " drift. Look for a wrong reading, a second rise, or a change in the jacket."
        )
    steady = f"No reading is more than {residuals.max():.2g} {unit} off its period's drift."
    report.check("rating periods", not faults, " ".join(faults) or steady)

    main = slice(periods.fired, periods.steady + 1)
    steps = np.diff(y[main]) * np.sign(found.regnault_pfaundler)
    detail = f"Its widest gap can hide {found.gap_error:.2g} {unit} of the rise."
    fault = ""
    if found.gap_error > GAP_LIMIT * size:
        fault = " Read the temperature more often while it rises."
    elif steps.min() < -size / 10:
        fault = f" The curve turns back at {t[main][steps.argmin()]:g} s. Look for a wrong reading."
    report.check("main period", not fault, detail + fault)
