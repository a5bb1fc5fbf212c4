"""The method's own tests of an isotherm (section 11)."""

from collections.abc import Sequence

import numpy as np

from instrlab.analysis.scatter import check_agreement
from instrlab.analysis.thermometry.gas import R
from instrlab.analysis.thermometry.gas_temperature import relaxation_time
from instrlab.analysis.thermometry.geometry import Geometry
from instrlab.analysis.thermometry.isotherm import IsothermFit
from instrlab.analysis.thermometry.microwave import Triplet
from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain, uncertainty_of, value_of

RELAXATIONS = 13
"""Filling the cavity can warm its gas by some 30 K, and so many relaxation times leave less than 0.1 mK of that."""


def check_isotherm(report: Report, fit: IsothermFit, *, tolerance: float, soak: float) -> None:
    """Add the method's own checks of an isotherm to a report, each named with the isotherm.

    Args:
        report: Where they go.
        fit: The isotherm's fit.
        tolerance: The fraction of u² by which modes and theory may differ, on top of their uncertainty.
        soak: How long the gas was left to settle at each pressure, in s.

    Examples:
        Continuing the example of `IsothermFit`:

        >>> report = Report()
        >>> check_isotherm(report, fit, tolerance=1e-6, soak=1.0)  # far too short a soak
        >>> report.checks[0].passed
        False
    """
    own, geometry = Report(), fit.geometry
    _soak(own, fit, soak)
    _shell(own, fit)
    _half_widths(own, fit, tolerance)
    _modes(own, "acoustic", fit.modes, fit.departures, tolerance, "a wrongly named mode, a duct or a slit")
    _modes(own, "microwave", geometry.modes, geometry.departures, tolerance, "a wrong skin depth or long antennas")
    _residuals(own, fit, tolerance)
    _acoustic_virial(own, fit)
    if isinstance(geometry, Geometry) and geometry.spreads:
        _unresolved(own, geometry)
    saturation = max(speed.pressure for speed in fit.used) / fit.sample.gas.vapour_pressure(fit.isotherm.t90)
    if saturation > 0.5:
        report.notes.append(
            f"{fit.isotherm.name}: the pressure reaches {saturation:.0%} of the vapour pressure. A film on the wall"
            " can then shift the modes (section 13.2), so look at the excess half-widths."
        )
    for check in own.checks:
        report.check(f"{check.name} {fit.isotherm.name}", check.passed, check.detail)


def _soak(report: Report, fit: IsothermFit, soak: float) -> None:
    """Whether the gas had time to take the shell's temperature, by conduction alone (section 10)."""
    gas = fit.sample.state(fit.isotherm.t90, max(speed.pressure for speed in fit.used))
    relaxation = relaxation_time(gas, **{name: value_of(size) for name, size in fit.dimensions().items()})
    needed = RELAXATIONS * relaxation
    detail = f"The gas relaxes in {relaxation:.0f} s, so it needs {needed / 60:.1f} min, and had {soak / 60:.1f} min."
    _verdict(report, "soak", soak >= needed, detail, "Lengthen `soak`, and measure again.")


def _verdict(report: Report, name: str, passed: object, detail: str, remedy: str) -> None:
    report.check(name, passed, detail if passed else f"{detail} {remedy}")


def _shell(report: Report, fit: IsothermFit) -> None:
    detail = " ".join(f"{mode} is left out: {reason}." for mode, reason in fit.left_out.items())
    enough = len(fit.modes) > 1 or not fit.left_out
    _verdict(report, "shell resonance", enough, detail or "No mode is near one.", "Only one mode is left. Add others.")


def _half_widths(report: Report, fit: IsothermFit, tolerance: float) -> None:
    # What widens a mode by some fraction is likely to shift it by as much, and u² by twice that.
    widths = {mode: fit.width_at_zero_pressure(mode) for mode in fit.modes}
    passed = all(2 * abs(value_of(each)) <= tolerance + 6 * uncertainty_of(each) for each in widths.values())
    found = ", ".join(f"{mode} {value_of(each) * 1e6:+.2f}" for mode, each in widths.items())
    detail = f"At zero pressure the excess g/f is {found} ppm; {tolerance * 5e5:g} ppm is allowed."
    _verdict(
        report,
        "half-widths",
        passed,
        detail,
        "Look for a duct, a slit, an impure gas, or a pressure that is not absolute.",
    )


def _modes(
    report: Report, kind: str, modes: Sequence[str], departures: Sequence[Uncertain], tolerance: float, cause: str
) -> None:
    if len(modes) < 2:
        report.check(f"{kind} modes", False, f"Only {modes[0]} is usable, so nothing confirms it. Measure more modes.")
    else:
        named = {f"u² from {mode} against the mean": each for mode, each in zip(modes, departures, strict=True)}
        check_agreement(report, f"{kind} modes", named, f"Look for {cause}.", tolerance=tolerance, unit="ppm")


def _unresolved(report: Report, geometry: Geometry) -> None:
    """One line stands for a triplet only while its components overlap, by the shape and by the width that it shows."""
    overlaps, widths = [], []
    for each in geometry.points:
        if each.point.mode in geometry.spreads:
            skin = each.skin_depth / Triplet.named(each.point.mode).skin_depth(1.0, value_of(geometry.size))
            overlaps.append(geometry.spreads[each.point.mode] / skin)
            widths.append(float(each.point.g[0]) / each.mean_frequency / skin)
    detail = (
        f"The shape spreads the components by up to {max(overlaps):.2f} of their half-width, and 0.5 is allowed. The"
        f" lines are {min(widths):.2f} to {max(widths):.2f} times as wide as the skin effect, and 0.9 to 1.5"
        " is allowed."
    )
    passed = max(overlaps) <= 0.5 and 0.9 <= min(widths) <= max(widths) <= 1.5
    _verdict(report, "unresolved triplets", passed, detail, "Check `wall_conductivity`, or resolve the triplets.")


def _residuals(report: Report, fit: IsothermFit, tolerance: float) -> None:
    geometry = fit.geometry
    fractions = np.abs(np.append(fit.residuals(), geometry.residuals()))
    noise = np.array([speed.noise for speed in fit.used] + [2 * radius.noise for radius in geometry.points])
    detail = (
        f"The largest residual is {fractions.max() * 1e6:.2f} ppm of u². They scatter {fit.fit.s:.1f} times as much as"
        " the sweeps and the thermometer explain."
    )
    # The fit takes up most of a smooth error, so little of it shows in the residuals.
    passed = (fractions <= tolerance / 3 + 4 * noise).all()
    _verdict(
        report, "isotherm", passed, detail, "Look at their plot; lengthen `soak`, and check the gas for outgassing."
    )


def _acoustic_virial(report: Report, fit: IsothermFit) -> None:
    t90 = fit.isotherm.t90
    found, known = fit.a1 / fit.a0 * (R * t90), fit.sample.at("beta_a", t90)
    place = f"β_a is {value_of(found) * 1e6:.3f} from A1, and {value_of(known) * 1e6:.3f} in the table"
    remedy = "Check the pressure's calibration and `shell_compliance`."
    check_agreement(report, "acoustic virial", {place: (found - known) * 1e6}, remedy, unit="cm³/mol")
