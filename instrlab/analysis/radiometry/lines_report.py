"""The mercury lines of one spectrum: their offsets and widths, what is wrong with any, and the correction curve."""

import math

import numpy as np

from instrlab.analysis.radiometry.curves import Vector
from instrlab.analysis.radiometry.line_quality import RESOLVED, centroid_estimate, is_clipped, saturated_lines
from instrlab.analysis.radiometry.lines import MERCURY, Candidate, MercuryLine, Profile, identify, measure_peak
from instrlab.analysis.radiometry.wavelength_scale import Estimate, ScaleError, worst_line
from instrlab.core.errors import AnalysisError
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report, Result, ResultRole, Where

_LOPSIDED = 0.25
"""How far apart, in widths, a clean line's centroid and the middle of its half-maximum points may be."""
_BROADENED = 1.4


def report_lines(
    x: Vector, raw: Vector, dark: Vector | None = None, search: float = 5.0
) -> tuple[Report, ScaleError | None]:
    """The offset (indicated minus true) and the width of each line, and the curve through those that can be trusted."""
    y = raw if dark is None else raw - dark
    report, found = Report(at_units={"line": "nm", "wavelength": "nm"}), identify(x, y, search)
    clipped = [line.wavelength for line, candidate in found.items() if is_clipped(raw, candidate.top)]
    profiles = _profiles(report, x, y, {line: each for line, each in found.items() if line.wavelength not in clipped})
    clipped += saturated_lines(x, raw, profiles)
    profiles = {line: profile for line, profile in profiles.items() if line not in clipped}
    shift = np.median([x[each.top] - line.wavelength for line, each in found.items()] or [0])
    known = [each + shift for line in MERCURY for each in (line.wavelength, line.neighbour) if each]
    offsets, separations = {}, {line.wavelength: line.separation() for line in MERCURY}
    for line, profile in profiles.items():
        centre = centroid_estimate(x, y, profile, [*known, profile.peak.centre], separations[line])
        offsets[line] = centre._replace(value=centre.value - line)
    marks = _blends(profiles)
    good = {line: offset for line, offset in offsets.items() if line not in marks}
    while (outlier := worst_line(good)) is not None and 3 * len(marks) <= len(offsets):
        marks[outlier] = "an outlier: it is far from the curve through the others"
        del good[outlier]
    curve = ScaleError(good) if good else None
    _add_lines(report, profiles, offsets, marks, curve)

    covered = sum(x[0] < line.wavelength < x[-1] for line in MERCURY)
    convincing = bool(profiles or clipped) and 3 * len(found) > covered
    remedy = "" if convincing else " Check that the lamp is mercury, and that the scale is right within `--search`."
    report.check("lines", convincing, f"{len(found)} of the {covered} lines in range were found.{remedy}")
    names = ", ".join(f"{line:.2f}" for line in sorted(clipped))
    detail = f"The detector is saturated at {names} nm. Shorten the integration."
    report.check("saturation", not clipped, detail if clipped else "No flat top.")
    if offsets:
        clean = 2 * len(good) > len(offsets)
        remedy = "" if clean else " Use a low-pressure lamp without a phosphor, or narrower slits."
        report.check("blends", clean, f"{len(marks)} of {len(offsets)} lines are blends or outliers.{remedy}")
    curve = curve if report.passed else None
    if curve:
        _add_curve(report, curve)
    report.plots.append(
        Plot("Spectrum", axis_label("Indicated wavelength", "nm"), "Signal", (Series("net", x, y, "line"),))
    )
    if offsets:
        report.plots.append(_error_plot(report, curve))
    return report, curve


def _profiles(report: Report, x: Vector, y: Vector, found: dict[MercuryLine, Candidate]) -> dict[float, Profile]:
    """The lines that can be measured, with a note on each of the others."""
    profiles = {}
    for line, candidate in sorted(found.items()):
        limits = (-np.inf, np.inf)
        if line.blends and line.neighbour and line.separation() > 1:
            valley = x[candidate.top] + (line.neighbour - line.wavelength) / 2
            limits = (-np.inf, valley) if line.neighbour > line.wavelength else (valley, np.inf)
        try:
            profile = measure_peak(x, y, candidate.top, candidate.floor, limits)
        except AnalysisError as error:
            report.notes.append(f"{line.wavelength:.2f} nm is left out: {error}.")
            continue
        crowded = line.separation() < RESOLVED * profile.peak.width
        if crowded and line.blends:
            report.notes.append(f"{line.wavelength:.2f} nm is left out: it is blended with {line.neighbour:.2f} nm.")
            continue
        if crowded:
            report.notes.append(f"{line.wavelength:.2f} nm is pulled a little by the weak {line.neighbour:.2f} nm.")
        profiles[line.wavelength] = profile
    return profiles


def _blends(profiles: dict[float, Profile]) -> dict[float, str]:
    """The lines whose own shape shows that something else lies under them."""
    marks = {}
    for line, profile in profiles.items():
        others = [each.peak.width for other, each in profiles.items() if other != line]
        if abs(profile.peak.centre - profile.middle) > _LOPSIDED * profile.peak.width:
            marks[line] = "a blend: it is lopsided, as on a phosphor's band or beside another line"
        elif len(others) > 1 and profile.peak.width > _BROADENED * np.median(others):
            marks[line] = "a blend: it is much wider than the others"
    return marks


def _result(name: str, at: Where, estimate: Estimate, role: ResultRole = "item") -> Result:
    dof = estimate.dof if math.isfinite(estimate.dof) else None
    return Result(name, at, round(estimate.value, 4), estimate.u, "nm", dof, role=role).expanded()


def _add_lines(
    report: Report,
    profiles: dict[float, Profile],
    offsets: dict[float, Estimate],
    marks: dict[float, str],
    curve: ScaleError | None,
) -> None:
    for line, offset in offsets.items():
        if curve and line in marks:
            expected = curve.expected(line)
            offset = Estimate(offset.value, math.hypot(offset.u, offset.value - expected.value, expected.u), math.inf)
        elif curve:
            offset = curve.widened(offset)
        report.results.append(_result("offset", {"line": line}, offset, "diagnostic" if line in marks else "item"))
    for line, profile in profiles.items():
        role: ResultRole = "diagnostic" if line in marks else "item"
        report.add("width", round(profile.peak.width, 4), "nm", {"line": line}, role=role)
    for line, mark in sorted(marks.items()):
        report.notes.append(f"{line:.2f} nm is {mark}. The correction leaves it out.")


def _add_curve(report: Report, curve: ScaleError) -> None:
    for place in curve.places().tolist():
        offset = curve.at(place)
        report.results.append(_result("correction", {"wavelength": place}, offset._replace(value=-offset.value)))
    form = ("constant", "straight line", "parabola", "cubic")[curve.degree]
    report.notes.append(
        f"The correction, true less indicated, is a {form} through {len(curve.lines)} line(s), which scatter by"
        f" {curve.scatter:.2g} nm beyond their own uncertainties. How the lamp fills the slit is not in any u."
    )
    report.notes.append(f"For the station, in the monochromator's calibration:\n{curve.station_entry()}")


def _error_plot(report: Report, curve: ScaleError | None) -> Plot:
    series = []
    for label, role in (("centroid", "item"), ("blend or outlier", "diagnostic")):
        if own := [each for each in report.results if each.name == "offset" and each.role == role]:
            lines, values, u = np.transpose([(each.at["line"], each.value, each.u) for each in own])
            series.append(Series(label, lines, values, u=u))
    if curve:
        values, u, _ = np.transpose([curve.at(place) for place in curve.places()])
        series.append(Series("curve", curve.places(), values, "line", u))
    return Plot("Wavelength error", axis_label("Line", "nm"), axis_label("Indicated minus true", "nm"), tuple(series))
