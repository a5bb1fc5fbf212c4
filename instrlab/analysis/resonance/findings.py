"""A resonance fit's verdicts, results and plots."""

import numpy as np

from instrlab.analysis.resonance.fit import ResonanceFit
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Check, Report, Where
from instrlab.core.uncertainty import Uncertain


def resonance_checks(found: ResonanceFit, label: str = "") -> list[Check]:
    """The checks `resonance` and `residuals`: whether a fit resolves a resonance, and leaves only noise.

    Args:
        found: The fit.
        label: What is added to the checks' names, such as the mode's.

    Returns:
        The checks, to add to a report's. If no resonance is resolved, there is only the first.

    Examples:
        Continuing the example of `fit_trace`:

        >>> [(check.name, check.passed) for check in resonance_checks(found, "TM11")]
        [('resonance TM11', True), ('residuals TM11', True)]
    """
    suffix = f" {label}" if label else ""
    if found.doubt:
        remedy = "Check the frequency range, the number of modes and the connections."
        return [Check(f"resonance{suffix}", False, f"No resonance is resolved: {found.doubt}. {remedy}")]
    chance, worst = found.fit.outlier_probability()
    passed, detail = True, f"They look like noise, at {np.abs(found.residuals).std() / found.peak:.1e} of the peak."
    if found.correlation:
        passed = False
        detail = f"They show structure of {found.misfit:.1e} of the peak; u is widened {found.widening**0.5:.1f} times."
        detail += " Look for a further mode, drift or too short a wait."
    if found.truncation > 1:
        detail = (
            f"The background curves too much for order {found.order}, which may bias f by {found.truncation:.1f} u."
        )
        passed, detail = False, f"{detail} Another mode lies close by."
    if chance < 1e-6:
        frequency = found.sweep.centre + found.sweep.half_span * found.sweep.x[worst // 2]
        passed, detail = False, f"The point at {frequency:.10g} Hz is an outlier. Look for interference, and repeat."
    if found.stuck:
        passed = False
        detail = f"{found.stuck} readings in a row are exactly alike. Check that the instrument is not on hold."
    if found.spikes:
        detail += f" Left out as a spike: the reading at {' and '.join(f'{f:.10g} Hz' for f in found.spikes)}."
    return [
        Check(f"resonance{suffix}", True, f"Resolved, on a background of order {found.order}."),
        Check(f"residuals{suffix}", passed, detail),
    ]


def add_mode(report: Report, f: Uncertain, g: Uncertain, at: Where, *, time: float | None = None) -> None:
    """Add the results `f`, `g` and `Q` = f/2g of one mode to a report.

    Args:
        report: Where they go.
        f: The resonance frequency in Hz.
        g: The half-width in Hz.
        at: What tells the mode from the others, such as {"mode": "(0,2)"}.
        time: For a mode that drifts, when it had these values, in UTC seconds.

    Examples:
        >>> report = Report()
        >>> add_mode(report, type_a(1000.0, 0.001, 20, "f"), type_a(2.0, 0.001, 20, "g"), {"mode": "(0,2)"})
        >>> report.result("Q", mode="(0,2)").value
        250.0
    """
    report.meanings |= {"f": "resonance frequency", "g": "half-width", "Q": "quality factor, f/2g"}
    report.add("f", f, "Hz", at, time=time)
    report.add("g", g, "Hz", at, time=time)
    report.add("Q", f / (2 * g), "", at, time=time)


def resonance_plots(found: ResonanceFit, title: str, unit: str = "") -> list[Plot]:
    """Draw a fitted resonance.

    Args:
        found: The fit.
        title: What each plot's heading begins with.
        unit: The response's unit.

    Returns:
        Three plots: the response, its circle in the complex plane, and the residuals.

    Examples:
        Continuing the example of `fit_trace`:

        >>> len(resonance_plots(found, "TM11"))
        3
    """
    sweep = found.sweep
    centre = sweep.centre if found.doubt else float(found.frequencies.mean())
    smooth = sweep.centre + sweep.half_span * np.linspace(-1, 1, 601)
    fitted = smooth, found.response(smooth), found.residuals
    return sweep_plots(title, unit, centre, sweep.centre + sweep.half_span * sweep.x, sweep.y, fitted)


def sweep_plots(
    title: str,
    unit: str,
    centre: float,
    frequency: np.ndarray,
    response: np.ndarray,
    fitted: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
) -> list[Plot]:
    """A sweep's response, its circle if it has a phase, and its residuals if it was fitted.

    `fitted` holds a curve's frequencies and response, and the residual at each point.
    """
    half_span = float(np.ptp(frequency)) / 2
    scale, prefix = (1e6, "M") if half_span > 1e6 else (1e3, "k") if half_span > 1e3 else (1.0, "")
    axis = axis_label(f"f − {centre / scale:.10g} {prefix}Hz", f"{prefix}Hz")
    has_phase = np.iscomplexobj(response)
    size = np.abs if has_phase else np.asarray
    x = (frequency - centre) / scale
    magnitude = [Series("measured", x, size(response))]
    circle = [Series("measured", response.real, response.imag)]
    residuals = []
    if fitted:
        smooth, curve, left = fitted
        magnitude.append(Series("fit", (smooth - centre) / scale, size(curve), "line"))
        circle.append(Series("fit", curve.real, curve.imag, "line"))
        residuals = [Series("real", x, left.real), Series("imaginary", x, np.where(np.isnan(left), np.nan, left.imag))]
        residuals = residuals if has_phase else [Series("magnitude", x, left)]
    plots = [Plot(f"{title}: response", axis, axis_label("Magnitude", unit), tuple(magnitude))]
    if has_phase:
        parts = axis_label("Real", unit), axis_label("Imaginary", unit)
        plots.append(Plot(f"{title}: circle", *parts, tuple(circle), equal_axes=True))
    if residuals:
        plots.append(Plot(f"{title}: residuals", axis, axis_label("Measured − fit", unit), tuple(residuals)))
    return plots
