"""From a run's readings to each scan's spectrum and temperature."""

from typing import NamedTuple

import numpy as np

from instrlab import AnalysisError, Plot, Report, Rows, Series, axis_label, screen_readings
from instrlab.analysis.raman import peak_height, raman_shift, subtract_background
from procedures.raman.approach import LEFT_TO_THE_LOOP, lag_of

EDGE_POINTS = 4
"""The points at each end of a scan that fix its background."""


class Scan(NamedTuple):
    """`signal` is the current above the background, and `drift` how far the sensor moved meanwhile.

    The sample is behind the sensor's `temperature` by anything from nothing to `lag`.
    """

    number: int
    temperature: float
    drift: float
    lag: float
    shift: np.ndarray
    signal: np.ndarray

    def height(self, shift: float) -> float:
        if not self.shift[EDGE_POINTS - 1] < shift < self.shift[-EDGE_POINTS]:
            raise AnalysisError(f"Scan {self.number} does not reach beyond {shift:g} /cm. Check `laser` and the scan.")
        return peak_height(self.shift, self.signal, shift)


def with_points(spectra: Rows, step: float) -> Rows:
    """With the column `point`, which counts along each scan from 1. A wavelength may be read back a little apart."""
    points = np.zeros(len(spectra), dtype=int)
    for scan in np.unique(spectra["scan"]):
        (own,) = np.nonzero(spectra["scan"] == scan)
        own = own[np.argsort(spectra["wavelength"][own])]
        points[own] = np.cumsum(np.diff(spectra["wavelength"][own], prepend=-np.inf) > step / 4)
    return Rows({**spectra.columns, "point": points})


def screened(report: Report, spectra: Rows) -> Rows:
    """The detector's readings without spikes. Those at one point of the scan are alike in their noise."""
    return screen_readings(report, spectra, "current", sets=["scan"], pools=["point"], name="detector current")


def scans_of(spectra: Rows, sensor: Rows, polls: Rows, longest_lag: float, laser: float, offset: float) -> list[Scan]:
    """Each scan, with `offset` added to its wavelengths. The signal has the detector's sign."""
    found = []
    for scan, rows in spectra.groups("scan"):
        own, approach = sensor.where(scan=scan), polls.where(scan=scan)
        if not len(own):
            raise AnalysisError(f"Scan {scan} has no temperature. Add it, or leave the scan out.")
        temperature, lag = float(own["temperature"].mean()), 0.0
        if len(approach):
            times = [*approach["time"], float(own["time"].mean())]
            lag = lag_of(times, [*approach["temperature"], temperature], longest_lag)
        _, point, counts = np.unique(rows["point"], return_inverse=True, return_counts=True)
        wavelengths, currents = (np.bincount(point, rows[column]) / counts for column in ("wavelength", "current"))
        shift = raman_shift(wavelengths + offset, laser)
        try:
            signal = subtract_background(shift, currents, EDGE_POINTS)
        except AnalysisError as error:
            raise AnalysisError(f"Scan {scan}: {error}") from None
        found.append(Scan(scan, temperature, float(np.ptp(own["temperature"])), lag, shift, signal))
    if not found:
        raise AnalysisError("No scan is finished yet.")
    return found


def check_overshoot(report: Report, polls: Rows, set_points: list[float], tolerance: float) -> None:
    """A sample with hysteresis remembers a temperature beyond that of its scan, also from an attempt given up."""
    worst, where, passed = 0.0, 0, True
    for scan, rows in polls.select(polls["flags"] == 0).groups("scan"):
        if 1 < scan <= len(set_points):
            step = set_points[scan - 1] - set_points[scan - 2]
            beyond = float(np.max((rows["temperature"] - set_points[scan - 1]) * np.sign(step)))
            passed &= beyond <= tolerance + LEFT_TO_THE_LOOP * abs(step)
            if beyond > worst:
                worst, where = beyond, scan
    detail = f"The sensor passed its set point by at most {worst * 1000:.0f} mK"
    report.check("overshoot", passed, f"{detail}." if passed else f"{detail} (scan {where}). Lower `overdrive`.")


def plot_of(scans: list[Scan]) -> Plot:
    coldest, warmest = (pick(scans, key=lambda scan: scan.temperature) for pick in (min, max))
    ends = [coldest] if coldest is warmest else [coldest, warmest]
    series = tuple(
        Series(f"{each.temperature - 273.15:.1f} °C", each.shift, each.signal * 1e9, "line") for each in ends
    )
    axes = axis_label("Raman shift", "1/cm"), axis_label("Current above background", "nA")
    return Plot("The coldest and warmest spectra", *axes, series)
