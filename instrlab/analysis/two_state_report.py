"""The results, checks and plots of a two-state fit (Kirchhoff and Levin, J. Res. NBS 92 (1987) 113)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import serial_correlation
from instrlab.analysis.two_state import Transition, fit_transition
from instrlab.analysis.two_state_rivals import doubt_of
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain, correlated, type_b, value_of

GAS_CONSTANT = 8.314462618
CELSIUS = 273.15
_MEANINGS = {
    "T0": "midpoint of the transition",
    "width": "its width, 4D",
    "cooperative_unit": "molecules that change state together",
    "A": "the lower baseline of the ratio at T0",
    "a": "slope of the lower baseline",
    "B": "the upper baseline of the ratio at T0",
    "b": "slope of the upper baseline",
}
_FROM_THE_MODEL = ("vant_hoff_enthalpy", "cooperative_unit")
"""These and their bounds mean something only if the sample has two states."""
_BASELINE_POINTS = 3
_CLEAR_OF_MIDPOINT = 3.0
"""In units of D: from here on, 95 % of the sample is in one state."""


def report_two_state(
    temperature: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    *,
    enthalpy: Uncertain | None = None,
    offset: Uncertain = 0.0,
) -> Report:
    """Fit the two-state model to a ratio of intensities (Kirchhoff and Levin, J. Res. NBS 92 (1987) 113).

    Where under two temperatures lie within the transition, it gives bounds in place of the width. Where a baseline is
    missing, the residuals run in waves, or the trace could as well be a wave, a bump or a bend, a check fails and there
    is no enthalpy or cooperative unit.

    Args:
        temperature: Of each point, in K.
        first: The intensity I1 at each, in any unit.
        second: The intensity I2, in the same unit and with the same noise.
        enthalpy: The calorimetric enthalpy of the transition in J/mol, for the cooperative unit.
        offset: A correction that is added to every temperature, in K.

    Returns:
        The midpoint `T0` in °C, the `width` and what follows from them, and as diagnostics the baselines of I1/I2.

    Raises:
        AnalysisError: There are under eight temperatures, or the ratio shows no single step above its noise.

    Examples:
        >>> kelvin = np.linspace(304, 324, 41)
        >>> first = 1 + 0.4 / (1 + np.exp(314 - kelvin)) + np.random.default_rng(1).normal(0, 1e-3, 41)
        >>> midpoint = report_two_state(kelvin, first, np.ones(41)).result("T0")
        >>> round(midpoint.value), midpoint.unit
        (41, 'degC')
    """
    found, report = fit_transition(temperature, first, second), Report()
    if found.inside >= 2:
        _add_fit(report, found, enthalpy, offset)
    else:
        _add_bounds(report, found, enthalpy, offset)
    if not _add_checks(report, found):
        report.results = [result for result in report.results if not result.name.startswith(_FROM_THE_MODEL)]
        report.remark("The trace does not show one transition between two baselines, so no enthalpy is given.")
    covariance, values = found.fit.covariance[-4:, -4:], found.fit.values[-4:]
    labels = ["fitted A", "fitted a (1/K)", "fitted B", "fitted b (1/K)"]
    baselines = correlated(values, covariance, labels, dof=found.fit.dof)
    for name, number, unit in zip("AaBb", baselines, ("", "1/K", "", "1/K"), strict=True):
        report.add(name, number, unit, role="diagnostic")
    report.add("points_in_transition", found.inside, "", role="diagnostic")
    report.meanings |= {result.name: _MEANINGS[result.name] for result in report.results if result.name in _MEANINGS}
    _add_plots(report, found, value_of(offset))
    report.notes.append(
        "T0 is the midpoint of the ratio I1/I2. The sample is half converted at T0 + (width/4) ln(I2 above/I2 below)."
    )
    if enthalpy is None:
        report.notes.append("The cooperative unit needs the calorimetric enthalpy of the transition (`enthalpy`).")
    return report


def _add_fit(report: Report, found: Transition, enthalpy: Uncertain | None, offset: Uncertain) -> None:
    # Appendix B: only the points inside the transition count as degrees of freedom.
    dof, fit = min(found.inside, found.fit.dof), found.fit
    fitted, scale = correlated(found.curve[:2], fit.covariance[:2, :2], ["fitted T0", "fitted D"], dof=dof, unit="K")
    midpoint = fitted + offset
    report.add("T0", midpoint - CELSIUS, "degC", restates=midpoint)
    report.add("width", 4 * scale, "K", restates=scale)
    vant_hoff = GAS_CONSTANT * midpoint * midpoint / scale
    report.add("vant_hoff_enthalpy", vant_hoff / 1000, "kJ/mol", restates=vant_hoff)
    if enthalpy is not None:
        report.add("cooperative_unit", vant_hoff / enthalpy, "")


def _add_bounds(report: Report, found: Transition, enthalpy: Uncertain | None, offset: Uncertain) -> None:
    (below, above), curve = found.bracket, found.curve
    if found.inside:
        (midpoint,) = correlated([curve.T0], found.fit.covariance[:1, :1], ["T0 from one point"], dof=1, unit="K")
        # That point lies a fixed number of D from T0, and D may be anything from nothing to twice the value held.
        lone = found.temperature[(found.temperature > below) & (found.temperature < above)][0]
        u = abs(lone - curve.T0) / math.sqrt(3)
        midpoint = midpoint + type_b(0.0, u, "unknown width", distribution="rectangular", unit="K")
    else:
        u = (above - below) / math.sqrt(12)
        midpoint = type_b(curve.T0, u, "T0 between two points", distribution="rectangular", unit="K")
    midpoint = midpoint + offset
    widest = 4 * (above - below) / found.extent  # eqs. (B8a) and (B11)
    least = 4 * GAS_CONSTANT * value_of(midpoint) ** 2 / widest
    report.add("T0", midpoint - CELSIUS, "degC")
    report.add("T0_min", round(below + value_of(offset) - CELSIUS, 4), "degC")
    report.add("T0_max", round(above + value_of(offset) - CELSIUS, 4), "degC")
    report.add("width_max", _bound(widest), "K")
    report.add("vant_hoff_enthalpy_min", _bound(least / 1000), "kJ/mol")
    if enthalpy is not None:
        report.add("cooperative_unit_min", _bound(least / value_of(enthalpy)), "")
    how = "rests on that one point" if found.inside else "is not fitted either: it is the middle of the gap"
    report.remark(f"The width is not fitted, and only its bound is given. T0 {how}.")


def _bound(value: float) -> float:
    """F is known to a few percent, so further digits mean nothing."""
    return float(f"{value:.3g}")


def _add_checks(report: Report, found: Transition) -> bool:
    """Whether the trace has the shape of one transition between two baselines."""
    curve, fit, (below, above) = found.curve, found.fit, found.bracket
    detail = f"{found.inside} temperature(s) lie within the transition."
    if found.inside < 2:
        detail += (
            f" A width needs two, so only bounds are given. Take finer steps from {below - CELSIUS:.2f} °C to"
            f" {above - CELSIUS:.2f} °C."
        )
    report.check("resolved", found.inside >= 2, detail)

    levels = np.unique(found.temperature)
    clear = (levels - curve.T0) / (_CLEAR_OF_MIDPOINT * curve.D)
    if found.inside < 2:
        clear = np.where(levels <= below, -2.0, 2.0 * (levels >= above))
    counts = int((clear < -1).sum()), int((clear > 1).sum())
    enough = min(counts) >= _BASELINE_POINTS
    detail = f"{counts[0]} temperatures lie below the transition and {counts[1]} above it."
    if not enough:
        detail += f" Each baseline needs {_BASELINE_POINTS}. Scan further."
    report.check("baselines", enough, detail)

    doubt = doubt_of(found)
    detail = "A step between two baselines fits better than a wave, a bump or a bend."
    if doubt:
        detail = f"{doubt} Scan further on both sides of the transition, in finer steps, or average more."
    report.check("transition", not doubt, detail)

    chance, worst = fit.outlier_probability()
    relative = fit.weighted_residuals * found.spread / abs(curve.B - curve.A)
    # A held D leaves misfits by design at the ends of the gap, and below 0.01 % of the step nothing matters.
    by_design = found.inside < 2 and below <= found.temperature[worst] <= above
    detail = f"The scatter is {math.sqrt(float((relative**2).sum()) / fit.dof):.2%} of the step."
    matters = abs(relative).max() > 1e-4
    outlier = matters and chance < 1e-4 and not by_design
    waves = matters and serial_correlation(fit.weighted_residuals) * math.sqrt(len(relative)) > 3
    if outlier:
        detail += f" The point at {found.temperature[worst] - CELSIUS:.2f} °C is an outlier. Measure it again."
    elif waves:
        detail += " The residuals run in waves. Look for hysteresis, a second transition or a spread of domain sizes."
    report.check("residuals", not (outlier or waves), detail)
    return enough and not waves and not doubt


def _add_plots(report: Report, found: Transition, offset: float) -> None:
    t, u, shift = found.temperature, found.fit.s * found.spread, offset - CELSIUS
    series = [Series("measured", t + shift, found.ratio, u=u)]
    if found.inside >= 2:
        near = found.curve.T0 + found.curve.D * np.linspace(-8, 8, 100)
        fine = np.union1d(np.linspace(t[0], t[-1], 200), near[(near > t[0]) & (near < t[-1])])
        series.append(Series("two-state model", fine + shift, found.curve(fine), "line"))
    else:
        for side, (name, ends) in enumerate(
            (("below", [t[0], found.bracket[0]]), ("above", [found.bracket[1], t[-1]]))
        ):
            line = found.curve.baselines(np.array(ends))[side]
            series.append(Series(f"baseline {name}", np.array(ends) + shift, line, "line"))
    residuals = Series("measured − fitted", t + shift, found.fit.residuals, u=u)
    celsius = axis_label("Temperature", "°C")
    report.plots += [
        Plot("Temperature profile", celsius, axis_label("I1/I2"), tuple(series)),
        Plot("Residuals", celsius, axis_label("Residual of I1/I2"), (residuals,)),
    ]
