"""The report on a sweep that was made elsewhere."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.resonance.coupling import Coupling, coupling_width
from instrlab.analysis.resonance.doubts import TOO_NARROW
from instrlab.analysis.resonance.estimates import Quantity, Refit
from instrlab.analysis.resonance.faults import (
    GROSS,
    NON_LINEAR,
    gross_passes_fault,
    outliers,
    passes_fault,
    shape_fault,
)
from instrlab.analysis.resonance.findings import add_mode, sweep_plots
from instrlab.analysis.resonance.points import Points, points_of
from instrlab.analysis.resonance.rows import norms
from instrlab.analysis.resonance.survey import EDGE, NO_RESONANCE, Line, find_lines, why_none
from instrlab.analysis.resonance.windows import in_windows
from instrlab.core.errors import AnalysisError, InputError
from instrlab.core.plot import Plot
from instrlab.core.report import Report, first_few
from instrlab.core.uncertainty import UncertainNumber, correlated, type_b

MAX_MODES = 20
"""That can be asked for by number."""
MODEL = "window and background"
_MINOR = 0.1
"""A further line below this fraction of those reported is fitted and mentioned, and fails no check."""
_MEANINGS = {"Q_internal": "internal (unloaded) quality factor", "Q_coupling": "coupling (external) quality factor"}


def report_sweep(
    frequency: ArrayLike,
    response: ArrayLike,
    *,
    modes: int | Literal["auto"] = 1,
    order: int | None = None,
    coupling: Coupling | None = None,
    thru: float | None = None,
) -> Report:
    """The report on a sweep made elsewhere. Where no resonance is resolved, it has a failed check and no results.

    Args:
        frequency: Of each point, in Hz, in the order taken, so that passes can be compared.
        response: The complex response there, in any unit. One that is real and never negative is a magnitude.
        modes: How many modes to report, or "auto" for all that are found.
        order: That of the background polynomial. Without it, the data choose.
        coupling: "transmission", "reflection" or "notch", for the results `Q_internal` and `Q_coupling`.
        thru: For a transmission, the magnitude that a through connection gives. Without it, 1.

    Returns:
        The results `f`, `g` and the loaded `Q` of each mode, in rising frequency, with checks, plots and notes.

    Raises:
        InputError: `modes`, `coupling` or `thru` makes no sense.

    Examples:
        >>> frequency = np.linspace(990, 1010, 101)
        >>> noise = np.random.default_rng(1).normal(0, 1e-4, (2, 101))
        >>> report = report_sweep(frequency, 1 / (2 + 1j * (frequency - 1000)) + noise[0] + 1j * noise[1])
        >>> [round(report.result(name).value) for name in ("f", "g", "Q")]
        [1000, 2, 250]
    """
    check_options(modes, coupling, thru)
    report, wanted = Report(), None if modes == "auto" else int(modes)
    try:
        points = points_of(frequency, response)
    except AnalysisError as error:
        report.check("resonance", False, str(error))
        return report
    lines = find_lines(points, wanted, order)
    resolved = [line for line in lines if not line.doubt]
    if wanted and lines and lines[0].doubt == EDGE:
        # A wiggle in a filter's stop band is not the resonance that was asked for.
        resolved = [line for line in resolved if line.strength > lines[0].strength / 2]
    chosen = sorted(resolved[:wanted], key=lambda line: line.pole.real)
    report.plots += _plots(points, chosen)
    if len(chosen) < (wanted or 1):
        found = f"Only {len(chosen)} of {wanted} modes are resolved" if chosen else "No resonance is resolved"
        cause = (
            "lower --modes, or use --modes auto"
            if chosen and all(line.doubt in ("", NO_RESONANCE) for line in lines)
            else why_none(lines)
        )
        if wanted == 1 and cause == NO_RESONANCE:
            cause += ". For several modes side by side, give --modes"
        report.check("resonance", False, f"{found}: {cause}.")
        if fault := gross_passes_fault(points):
            report.check("passes", False, fault)
        else:
            _check_lines(report, [line for line in lines[:1] if line.doubt != NO_RESONANCE], only_faults=True)
        return report
    report.check("resonance", True, _describe(chosen))
    if _check_lines(report, chosen) > GROSS:
        return report
    # A distorted line breaks up into poles that are no modes.
    if report.passed:
        _check_the_rest(report, chosen, [line for line in lines if not any(line is each for each in chosen)])
    if not points.has_phase:
        coupling = None
    for number, (line, parts) in enumerate(zip(chosen, in_windows(chosen, wanted, order), strict=True), 1):
        _add_results(report, line, parts, number, coupling, thru or 1.0)
    report.notes += _notes(points, coupling, thru)
    return report


def check_options(modes: object, coupling: object, thru: float | None) -> None:
    """Refuse options of `report_sweep` that make no sense."""
    if modes != "auto" and modes not in range(1, MAX_MODES + 1):
        raise InputError(f"The number of modes is {modes!r}. Give one from 1 to {MAX_MODES}, or auto.")
    if coupling is not None and coupling not in get_args(Coupling):
        raise InputError(f"The type is {coupling!r}. Choose from {', '.join(get_args(Coupling))}.")
    if thru is not None and not (coupling == "transmission" and 0 < thru < math.inf):
        raise InputError("The through level must be a magnitude above zero, and goes with the type transmission.")


def _describe(lines: list[Line]) -> str:
    order = max(line.fit.curve.terms.order for line in lines)
    echoes = max(len(line.fit.curve.terms.lags) for line in lines)
    return f"Resolved, on a background of order {order}" + (f" with {echoes} wave(s) of ripple." if echoes else ".")


def _check_lines(report: Report, lines: list[Line], *, only_faults: bool = False) -> float:
    """Add the checks `passes`, where there are several, and `residuals`. Gives the misfit that fails the latter."""
    lines = [line for line in lines if abs(line.fit.curve.terms.poles[line.index].real) < 1]
    if not lines:
        return 0.0
    shapes = [(*shape_fault(line.fit, line.index, line.lines), line.pole.real) for line in lines]
    fault, size, frequency = max(shapes, key=lambda found: (NON_LINEAR in found[0], bool(found[0]), found[1]))
    passes = [passes_fault(line.fit, line.index) for line in lines]
    between, difference = max(passes, key=lambda found: (bool(found[0]), found[1]))
    if fault and not between:
        between = gross_passes_fault(lines[0].fit.curve.points)
    if between or (difference and not only_faults):
        agreement = f"They agree: the line differs by {2 * difference:.1e} of its height."
        report.check("passes", not between, between or agreement)
    if between or (only_faults and NON_LINEAR not in fault):
        return 0.0
    if fault:
        report.check("residuals", False, f"At {frequency:.10g} Hz: {fault}" if len(lines) > 1 else fault)
    elif all(line.fit.noise.white for line in lines):
        noise = max(math.sqrt(line.fit.noise.variance) / line.height for line in lines)
        report.check("residuals", True, f"They look like noise, at {noise:.1e} of the peak.")
    else:
        report.check("residuals", True, f"They show structure, of {size:.1e} of the peak on the line. u allows for it.")
    return size if fault else 0.0


def _check_the_rest(report: Report, chosen: list[Line], rest: list[Line]) -> None:
    """Say what the sweep holds besides the modes that are reported."""
    weakest = min(line.strength for line in chosen)
    rest = [line for line in rest if abs(line.fit.curve.terms.poles[line.index].real) < 1]
    further = [line for line in rest if not line.doubt]
    if further:
        places = first_few([f"{line.pole.real:.10g} Hz" for line in further])
        if further[0].strength > _MINOR * weakest:
            remedy = "Use --modes auto, or choose a mode with --window."
            report.check(
                "modes", False, f"The sweep holds at least {len(further)} further mode(s), at {places}. {remedy}"
            )
        else:
            report.notes.append(f"Faint further modes at {places} were fitted too. --modes auto reports them.")
    spikes = set()
    for line in chosen:
        spikes |= set(outliers(line.fit, line.index))
    for line in rest:
        if line.doubt in ("", NO_RESONANCE) or line.strength < _MINOR * weakest:
            continue
        if not line.doubt.startswith(TOO_NARROW):
            report.notes.append(f"Something at {line.pole.real:.10g} Hz is not reported as a mode: {line.doubt}.")
        elif line.strength > 10 * math.sqrt(line.fit.noise.variance):
            spikes.add(line.pole.real)
    if spikes:
        places = first_few([f"{frequency:.10g} Hz" for frequency in sorted(spikes)])
        remedy = "Look for interference, or sweep there in finer steps."
        report.check("outliers", False, f"There is an outlier or a line between the points at {places}. {remedy}")


def _quantities(line: Line, coupling: Coupling | None, thru: float) -> tuple[dict[str, Quantity], str]:
    """A line's place and half-widths in x, and why its loss cannot be divided, if it cannot."""
    quantities = {"f": line.fit.position(line.index), "g": line.fit.width(line.index)}
    try:
        if coupling:
            coupled = coupling_width(line, coupling, thru)
            quantities |= {"g_internal": quantities["g"] + coupled * -1.0, "g_coupling": coupled}
    except AnalysisError as error:
        return quantities, str(error)
    return quantities, ""


def _refit(part: Line, whole: Points, count: int, coupling: Coupling | None, thru: float) -> Refit:
    """The first `count` quantities of a line in a part of the sweep, in the x of the whole."""
    quantities = list(_quantities(part, coupling, thru)[0].values())[:count]
    points = part.fit.curve.points
    stretch = points.half_span / whole.half_span
    values, variances = np.full((2, count), np.nan)
    values[: len(quantities)] = [stretch * each.value for each in quantities]
    values[0] += (points.centre - whole.centre) / whole.half_span
    variances[: len(quantities)] = stretch**2 * part.fit.noise.floor * norms(part.fit.influence(quantities))
    return Refit(values, variances)


def _add_results(
    report: Report, line: Line, parts: list[Line], number: int, coupling: Coupling | None, thru: float
) -> None:
    """`parts` are the same line in parts of the sweep."""
    points = line.fit.curve.points
    quantities, why_not = _quantities(line, coupling, thru)
    if why_not:
        report.notes.append(f"Mode {number} has no Q_internal or Q_coupling. {why_not}")
    refits = [_refit(part, points, len(quantities), coupling, thru) for part in parts]
    found = line.fit.estimates(list(quantities.values()), line.index, refits)
    values = found.values * points.half_span
    values[0] += points.centre
    labels = [f"resonance fit: {quantity}" for quantity in quantities]
    numbers = correlated(values, found.covariance * points.half_span**2, labels, dof=found.dof, unit="Hz")
    for place, (quantity, u) in enumerate(zip(quantities, found.model_u * points.half_span, strict=True)):
        if u:
            numbers[place] += type_b(0.0, u, f"{MODEL}: {quantity}", distribution="rectangular", unit="Hz")
    f, g, *losses = numbers
    add_mode(report, f, g, {"mode": number})
    if losses:
        _add_losses(report, f, dict(zip(_MEANINGS, losses, strict=True)), number)


def _add_losses(report: Report, f: UncertainNumber, widths: dict[str, UncertainNumber], number: int) -> None:
    if any(width.x < -3 * width.u for width in widths.values()):
        remedy = "Check --type and --thru, and look for leakage past the resonator."
        cause = "Its circle is one that no passive resonator of this type gives."
        report.notes.append(f"Mode {number} has no Q_internal or Q_coupling. {cause} {remedy}")
        return
    for name, width in widths.items():
        if width.x > 3 * width.u:
            report.meanings[name] = _MEANINGS[name]
            report.add(name, f / (2 * width), "", {"mode": number})
        else:
            lowest = f.x / 2 / (max(width.x, 0) + 2 * width.u)
            report.notes.append(f"{name} of mode {number} is too high to be measured here. It is above {lowest:.2g}.")


def _notes(points: Points, coupling: Coupling | None, thru: float | None) -> list[str]:
    notes = ["Q is the loaded Q. The uncertainties hold the noise and the choice of model, and not the timebase."]
    if not points.has_phase:
        kind = "the magnitude" if points.squared else "one component"
        notes.append(
            f"The sweep has {kind} alone. Without the phase, over- and undercoupling cannot be told apart, nor"
            " asymmetry from loss, so Q_internal and Q_coupling cannot be determined."
        )
    elif coupling is None:
        notes.append("For Q_internal and Q_coupling, give --type transmission, reflection or notch.")
    elif coupling == "transmission":
        level = "a calibrated S21 (else give --thru)" if thru is None else f"a through level of {thru:.6g}"
        notes.append(
            f"Q_internal and Q_coupling assume two equal couplings and {level}. Q_coupling is of both together."
        )
    else:
        notes.append(
            f"Q_internal and Q_coupling are those of a {coupling}, with the diameter correction for asymmetry."
            " They assume that no signal leaks past the resonator, which matters the more the stronger the coupling."
        )
    return notes


def _plots(points: Points, lines: list[Line]) -> list[Plot]:
    """The measured sweep, with the curve of each line over the part that it was fitted on."""
    measured = points.centre + points.half_span * points.x
    expected = np.full(len(measured), np.nan, dtype=points.y.dtype)
    frequencies, responses = [], []
    for curve in {id(line.fit): line.fit.curve for line in lines}.values():
        part = curve.points
        own = [line.pole for line in lines if line.fit.curve is curve]
        close = [(pole.real + abs(pole.imag) * np.linspace(-4, 4, 81) - part.centre) / part.half_span for pole in own]
        x = np.unique(np.clip(np.concatenate([np.linspace(-1, 1, 601), *close]), -1, 1))
        frequencies.append(np.append(part.centre + part.half_span * x, np.nan))
        responses.append(np.append(curve.response(x), np.nan))
        first = int(np.searchsorted(measured, part.centre - part.half_span * (1 + 1e-9)))
        expected[first : first + len(part.x)] = curve.at_the_points()[: len(measured) - first]

    def restored(values: ArrayLike) -> np.ndarray:
        return np.asarray(points.scale * (np.sqrt(np.maximum(values, 0)) if points.squared else np.asarray(values)))

    centre = float(np.mean([line.pole.real for line in lines])) if lines else points.centre
    y = restored(points.y)
    if not lines:
        return sweep_plots("Sweep", "", centre, measured, y)
    fitted = np.concatenate(frequencies), restored(np.concatenate(responses)), y - restored(expected)
    return sweep_plots("Sweep", "", centre, measured, y, fitted)
