"""An isotherm's results and plots."""

import numpy as np

from instrlab.analysis.thermometry.geometry import Geometry
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.isotherm import IsothermFit
from instrlab.analysis.thermometry.speed import Speed
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain, combined, uncertainty_of, value_of

_PRESSURE = axis_label("Pressure", "kPa")
_MEANINGS = {
    "T": "thermodynamic temperature",
    "T_minus_T90": "thermodynamic temperature less that on ITS-90",
    "epsilon1": "eccentricity of the cavity's longest axis",
    "epsilon2": "eccentricity of the cavity's middle axis",
    "A0": "squared speed of sound at zero pressure",
    "A1": "its coefficient of p",
    "A2": "its coefficient of p²",
    "A3": "its coefficient of p³, held fixed",
    "A_minus_1": "its coefficient of 1/p, from the temperature jump",
    "accommodation": "thermal accommodation coefficient",
}


def add_temperature(report: Report, fit: IsothermFit, temperature: Uncertain, how: str) -> None:
    """Add `T` and `T_minus_T90` to a report, and a note with the budget as a row of Table 3.

    Args:
        report: Where they go.
        fit: The isotherm's fit.
        temperature: Its thermodynamic temperature in K, absolute or relative to another isotherm's.
        how: The words that say which, such as "measured absolutely".

    Examples:
        Continuing the example of `IsothermFit`:

        >>> report = Report()
        >>> add_temperature(report, fit, fit.absolute_temperature(), "measured absolutely")
        >>> [(result.name, result.unit) for result in report.results]
        [('T', 'K'), ('T_minus_T90', 'mK')]
    """
    name, t90 = fit.isotherm.name, fit.isotherm.t90
    report.add("T", temperature, "K", {"isotherm": name})
    report.add("T_minus_T90", (temperature - t90) * 1e3, "mK", {"isotherm": name})
    result = report.result("T", isotherm=name)
    fractions = {group: combined(line for line in result.budget if line.group == group)[0] for group in GROUPS}
    row = "; ".join(f"{group} {u / t90 * 1e6:.2f}" for group, u in fractions.items())
    report.notes.append(
        f"{name}: T is that at T90 = {t90:.10g} K, {how}. Its standard uncertainty in ppm: {row};"
        f" root sum of squares {uncertainty_of(temperature) / t90 * 1e6:.2f}."
    )


def add_isotherm(report: Report, fit: IsothermFit, *, every_sweep: bool) -> None:
    """Add an isotherm's plots and diagnostics: the cavity's size and shape, the coefficients, u² and the corrections.

    Args:
        report: Where they go.
        fit: The isotherm's fit.
        every_sweep: Whether to give the corrections of every sweep, and not only of one.

    Examples:
        Continuing the example of `IsothermFit`:

        >>> report = Report()
        >>> add_isotherm(report, fit, every_sweep=False)
        >>> round(report.result("radius").value, 1)
        50.0
    """
    report.at_units["pressure"] = "kPa"
    report.meanings |= _MEANINGS
    at = {"isotherm": fit.isotherm.name}
    for name, size in fit.dimensions().items():
        report.add(name, size * 1e3, "mm", at, role="diagnostic")
    if isinstance(fit.geometry, Geometry):
        for number, eccentricity in enumerate(fit.geometry.eccentricities, 1):
            report.add(f"epsilon{number}", eccentricity, "", at, role="diagnostic")
    report.add("A0", fit.zero_pressure_speed_squared, "m^2/s^2", at, role="diagnostic")
    report.add("A1", fit.a1, "m^2/s^2/Pa", at, role="diagnostic")
    report.add("A2", fit.a2, "m^2/s^2/Pa^2", at, role="diagnostic")
    report.add("A3", fit.a3, "m^2/s^2/Pa^3", at, role="diagnostic")
    report.add("A_minus_1", fit.a_minus_1, "m^2/s^2*Pa", at, role="diagnostic")
    if value_of(fit.jump_scale) > 0:
        report.add("accommodation", 2 / (1 + fit.jump_scale), "", at, role="diagnostic")
    for setpoint in sorted({speed.point.conditions.setpoint for speed in fit.used}):
        report.add(
            "speed_of_sound_squared",
            fit.speed_squared(setpoint),
            "m^2/s^2",
            {**at, "pressure": setpoint / 1e3},
            role="diagnostic",
        )
    _add_corrections(report, fit, every_sweep)
    report.plots += _plots(fit)


def _shifts(fit: IsothermFit, speed: Speed) -> dict[str, float]:
    """Each effect's Δf/f in ppm, with the temperature jump as it was fitted."""
    shifts = {name: value_of(effect.shift) * 1e6 for name, effect in speed.effects.items()}
    shifts["temperature jump"] *= value_of(fit.jump_scale)
    return shifts


def _add_corrections(report: Report, fit: IsothermFit, every_sweep: bool) -> None:
    """For every sweep, or else for the first mode at the lowest pressure. Their uncertainties are in T's budget."""
    speeds, radii = fit.used, fit.geometry.points
    if not every_sweep:
        speeds = [min(fit.speeds[fit.modes[0]], key=lambda speed: speed.pressure)]
        radii = [
            min((r for r in radii if r.point.mode == radii[0].point.mode), key=lambda r: r.point.conditions.setpoint)
        ]

    def place(mode: str, setpoint: float) -> dict[str, str | float]:
        return {"isotherm": fit.isotherm.name, "mode": mode, "pressure": setpoint / 1e3}

    for speed in speeds:
        at = place(speed.point.mode, speed.point.conditions.setpoint)
        widths = {name: value_of(effect.width) * 1e6 for name, effect in speed.effects.items()}
        for result, fractions in (("shift", _shifts(fit, speed)), ("width", {**widths, "excess": speed.excess * 1e6})):
            for name, fraction in fractions.items():
                if fraction:
                    report.add(f"{result}_{name.replace(' ', '_')}", round(fraction, 4), "ppm", at, role="diagnostic")
    for radius in radii:
        at = place(radius.point.mode, radius.point.conditions.setpoint)
        report.add("triplet_mean", radius.mean_frequency, "Hz", at, role="diagnostic")
        report.add("skin_depth", round(radius.skin_depth * 1e6, 4), "um", at, role="diagnostic")
        report.add("refractive_index", radius.refractive_index, "", at, role="diagnostic")


def _plots(fit: IsothermFit) -> list[Plot]:
    """The residuals, the excess half-widths and the corrections above 0.05 ppm, against pressure."""
    name = fit.isotherm.name
    of_points = np.array([speed.point.mode for speed in fit.used])
    kilopascals = {mode: [speed.pressure / 1e3 for speed in speeds] for mode, speeds in fit.speeds.items()}
    residuals = tuple(
        Series(
            mode,
            kilopascals[mode],
            (fit.residuals()[of_points == mode] + value_of(departure)) * 1e6,
            u=[speed.noise * 1e6 for speed in fit.speeds[mode]],
        )
        for mode, departure in zip(fit.modes, fit.departures, strict=True)
    )
    widths = tuple(
        Series(
            f"{mode} left out" if mode in fit.left_out else mode,
            kilopascals[mode],
            [speed.excess * 1e6 for speed in speeds],
            u=[speed.point.u_g / speed.point.f * 1e6 for speed in speeds],
        )
        for mode, speeds in fit.speeds.items()
    )
    first = sorted(fit.speeds[fit.modes[0]], key=lambda speed: speed.pressure)
    shifts = [_shifts(fit, speed) for speed in first]
    sizes = tuple(
        Series(effect, [speed.pressure / 1e3 for speed in first], [abs(each[effect]) for each in shifts], "line")
        for effect in shifts[0]
        if min(abs(each[effect]) for each in shifts) > 0.05
    )
    return [
        Plot(f"{name}: residuals about the mean A0", _PRESSURE, axis_label("Measured − fitted u²", "ppm"), residuals),
        Plot(f"{name}: excess half-widths", _PRESSURE, axis_label("(Measured − calculated g)/f", "ppm"), widths),
        Plot(f"{name}: corrections to {fit.modes[0]}", _PRESSURE, axis_label("|Δf/f|", "ppm"), sizes, log_y=True),
    ]
