"""A detector's responsivity by substitution."""

from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import fit_linear
from instrlab.analysis.radiometry.blackbody import CHARGE, LIGHT, PLANCK
from instrlab.analysis.radiometry.curves import SpectralCurve, Vector
from instrlab.core.errors import InputError
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain

_GRIDS = (1.0, 0.5, 0.25, 0.1)
_READ_BACK = 0.025
"""How far, in nm, a monochromator's nearest motor step may be from its set point."""
_SAME_SCAN = 0.1


class Scan(NamedTuple):
    """Readings at rising wavelengths."""

    name: str
    wavelength: Vector
    signal: Vector


@overload
def quantum_efficiency(responsivity: Uncertain, wavelength: float) -> Uncertain: ...
@overload
def quantum_efficiency(responsivity: Vector, wavelength: Vector) -> Vector: ...
def quantum_efficiency(responsivity: Any, wavelength: Any) -> Any:
    """A detector's external quantum efficiency.

    Args:
        responsivity: In A/W.
        wavelength: In nm. It is taken as in vacuum, which for a wavelength in air is 0.03 % off.

    Returns:
        The electrons for each photon.

    Examples:
        >>> round(quantum_efficiency(0.5, 620.0), 3)
        1.0
    """
    return responsivity * (PLANCK * LIGHT / (CHARGE * wavelength * 1e-9))


def drift_free_ratio(times: ArrayLike, signals: ArrayLike, is_test: ArrayLike) -> tuple[float, float, int]:
    """A test detector's signal over a standard's, from four or more alternate readings of a steadily drifting source.

    Args:
        times: When each was taken, in s.
        signals: The readings, above zero and in one unit.
        is_test: Whether each is the test detector's.

    Returns:
        The ratio, its relative standard uncertainty, and the degrees of freedom.

    Raises:
        AnalysisError: There are too few readings, or all are of one detector.

    Examples:
        >>> ratio, _, dof = drift_free_ratio([0, 1, 2, 3], [1.0, 2.002, 1.002, 2.006], [False, True, False, True])
        >>> round(ratio, 4), dof
        (2.0, 1)
    """
    t = np.asarray(times, dtype=float)
    design = np.column_stack([np.asarray(is_test, dtype=float), np.ones_like(t), t - t.mean()])
    fit = fit_linear(design, np.log(np.asarray(signals, dtype=float)))
    return float(np.exp(fit.values[0])), float(fit.u[0]), fit.dof


def set_points(wavelengths: Vector) -> Vector:
    """The round wavelengths that a scan was sent to, if all those read back are within a motor step of them."""
    for grid in _GRIDS:
        nominal = np.round(np.round(wavelengths / grid) * grid, 6)
        if np.abs(nominal - wavelengths).max() <= min(_READ_BACK, grid / 10) and np.diff(nominal).all():
            return np.asarray(nominal)
    return wavelengths


def report_scans(test: Scan, reference: Scan, calibration: SpectralCurve, area_ratio: float = 1.0) -> Report:
    """Responsivity = the reference's × test current / reference current, wherever the calibration reaches.

    `area_ratio` is the test detector's area over the reference's, for a beam that overfills both.
    """
    pairs = _paired(test, reference)
    wavelength = set_points(test.wavelength[pairs[0]])
    signal, standard = test.signal[pairs[0]], reference.signal[pairs[1]]
    inside = calibration.covers(wavelength)
    if not inside.any():
        calibration.require(wavelength)
    # A picoammeter may be wired either way round, so each scan's own polarity counts as positive.
    signal, standard = (values * np.sign(values.sum()) for values in (signal, standard))
    usable = inside & (standard > 0) & (signal > 0)
    report = Report(at_units={"wavelength": "nm"})
    dark = ", ".join(f"{at:g}" for at in wavelength[inside & ~usable][:10])
    report.check(
        "signal",
        not dark,
        f"A scan has no signal, or one of the wrong sign, at {dark} nm. Subtract the dark current, or drop those rows."
        if dark
        else f"Both scans have a signal at all {usable.sum()} wavelengths.",
    )
    if left_out := len(test.wavelength) - int(inside.sum()):
        report.notes.append(f"{left_out} rows of {test.name} are outside the reference scan or the calibration.")
    if not np.array_equal(wavelength, test.wavelength[pairs[0]]):
        report.notes.append(f"Wavelengths are the scan's set points; those read back are within {_READ_BACK} nm.")
    wavelength = wavelength[usable]
    responsivity = calibration.at(wavelength) * signal[usable] / standard[usable] / area_ratio
    efficiency = quantum_efficiency(responsivity, wavelength)
    for name, values, unit in (("responsivity", responsivity, "A/W"), ("quantum_efficiency", efficiency, "")):
        for at, number in zip(wavelength, values, strict=True):
            report.add(name, float(f"{number:.7g}"), unit, {"wavelength": at})
    report.notes.append("Single scans show no scatter, so no uncertainty is given. The dark current is not subtracted.")
    curves = (
        Series("test", wavelength, responsivity, "line"),
        Series("reference", calibration.wavelength, calibration.values, "line"),
    )
    report.plots += [
        Plot("Responsivity", axis_label("Wavelength", "nm"), axis_label("Responsivity", "A/W"), curves),
        Plot(
            "Quantum efficiency",
            axis_label("Wavelength", "nm"),
            "Electrons per photon",
            (Series("test", wavelength, efficiency, "line"),),
        ),
    ]
    return report


def _paired(test: Scan, reference: Scan) -> tuple[Any, Any]:
    """The rows of each scan that were taken at the same wavelength. A lamp's lines forbid interpolating a scan."""
    nearest = np.rint(np.interp(test.wavelength, reference.wavelength, np.arange(len(reference.wavelength))))
    rows = nearest.astype(int)
    tolerance = min(_SAME_SCAN, np.diff(test.wavelength).min(initial=np.inf) / 4)
    matched = np.abs(reference.wavelength[rows] - test.wavelength) <= tolerance
    if not matched.any():
        raise InputError(
            f"{test.name} and {reference.name} have no wavelength in common, within {tolerance:g} nm."
            " Scan both detectors at the same wavelengths."
        )
    return np.flatnonzero(matched), rows[matched]
