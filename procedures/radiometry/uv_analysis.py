"""The analysis of `uv-irradiance`. Equation numbers are those of the NPL report."""

import math
from typing import NamedTuple

import numpy as np

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Plot,
    Report,
    Rows,
    RunData,
    Series,
    Uncertain,
    axis_label,
    check_agreement,
    effective_dof,
    type_a,
    type_b,
    value_of,
)
from instrlab.analysis.radiometry import (
    SignalShape,
    bandwidth_factor,
    mean_of_calibrations,
    split_budget,
    weighted_mean,
    weighted_shift,
)
from procedures.radiometry.parameters import NM
from procedures.radiometry.plots import WAVELENGTH_AXIS, by_wavelength
from procedures.radiometry.screening import Screening
from procedures.radiometry.signals import net_signal
from procedures.radiometry.uv_references import (
    ALIGNMENT,
    BLACKBODY_STABILITY,
    DAILY_ABSORPTION,
    CertifiedLamp,
    HotBlackbody,
    last_attempt,
)
from procedures.radiometry.uv_settings import SCANS, SHAPES, THERMOMETRY, Region, UvSettings

_OVERLAP, _LAMP_STABILITY = "overlap", "lamp stability"
UNCORRELATED = frozenset({REPEATABILITY, _OVERLAP, _LAMP_STABILITY, ALIGNMENT, BLACKBODY_STABILITY, DAILY_ABSORPTION})
"""The groups of a budget that are drawn anew for each calibration (Table 4)."""
_MEANINGS = {
    "temperature": "of the blackbody",
    "u_correlated": "relative standard uncertainty common to repeat calibrations",
    "u_uncorrelated": "relative standard uncertainty that averages down over them",
}
_MAX_CORRECTION = 0.15
"""Beyond this, the series of eq. (6) cannot be stopped at its second term."""


class _Irradiance(NamedTuple):
    irradiance: Uncertain
    noise: float
    """Its relative standard uncertainty from noise alone, which weights it."""


class _Correction(NamedTuple):
    """What the shapes of the two signals give at one wavelength of one region."""

    bandwidth: Uncertain
    slope: float


Spectrum = dict[float, _Irradiance]


class IrradianceAnalysis:
    def __init__(self, job: UvSettings, data: RunData) -> None:
        self._job, self._data, self._report = job, data, Report(at_units={"wavelength": "nm"}, meanings=dict(_MEANINGS))
        self._screening = Screening()
        self._scans, self._shapes = self._screened()
        self._reference = CertifiedLamp(data) if job.reference == "lamp" else HotBlackbody(job, data)
        self._corrections: dict[str, dict[float, _Correction]] = {}
        self._overlaps: dict[str, Uncertain] = {}
        self._faults: dict[str, str] = {}

    def _screened(self) -> tuple[Rows, Rows]:
        """The rows of the scans and of the shapes, without their spikes."""
        scans, shapes, thermometry = map(self._data.rows, (SCANS, SHAPES, THERMOMETRY))
        sweep, names = ["calibration", "region", "sweep", "attempt"], {"current": "photocurrent"}
        # The blackbody's wander, and not noise, scatters the radiometer's readings, so none is judged a spike.
        self._screening.only_stuck(thermometry, "voltage", "radiometer's voltage", [*sweep, "moment", "view"])
        return (
            self._screening.signals(scans, names, [*sweep, "nominal"]),
            self._screening.signals(shapes, names, ["region", "source", "centre"]),
        )

    def report(self) -> Report:
        for region in self._job.regions:
            self._corrections[region.name] = self._correct(region)
        calibrations = [
            self._calibration(number, rows)
            for number, rows in self._scans.groups("calibration")
            if len(set(rows["region"])) == len(self._job.regions)
        ]
        everywhere = sorted(set.intersection(*map(set, calibrations))) if calibrations else []
        if not everywhere:
            raise AnalysisError(next(iter(self._faults.values()), "No calibration is complete yet."))
        means = {at: mean_of_calibrations([spectrum[at] for spectrum in calibrations]) for at in everywhere}
        self._add_results(means)
        self._reference.add_to(self._report)
        self._judge(calibrations, means)
        self._screening.add_to(self._report)
        return self._report

    def _shape(self, rows: Rows, what: str) -> SignalShape:
        sides, dark = [rows["nominal"] == at for at in np.unique(rows["nominal"])], rows["light"] == 0
        # The three wavelengths may share their dark readings.
        if not all((side & dark).any() for side in sides):
            sides = [side | dark for side in sides]
        signals = [net_signal(rows.select(side), "current", what) for side in sides]
        if len(signals) != 3:
            raise AnalysisError(f"{what} has not been measured.")
        values, relative_u, _, wavelengths, _ = np.transpose(signals)
        return SignalShape.at_centre(wavelengths, values, relative_u)

    def _correct(self, region: Region) -> dict[float, _Correction]:
        """Eq. (6) for each source, and the slope of their ratio for eq. (24). It holds for every calibration."""
        width, corrections = region.bandwidth, {}
        bandwidth = self._data.input(width, f"bandwidth {width.value:g} ± {width.u:g} nm", unit="nm", group="bandwidth")
        for centre, rows in self._shapes.where(region=region.name).groups("centre"):
            where = f"{centre:g} nm, region {region.name}"
            try:
                lamp, reference = (
                    self._shape(rows.where(source=source), f"The {source} around {where}")
                    for source in ("lamp", "reference")
                )
            except AnalysisError as error:
                self._faults.setdefault(where, str(error))
                continue
            factor: Uncertain = 1.0
            if self._job.bandwidth_correction:
                u = math.hypot(lamp.curvature_u, reference.curvature_u)
                dof = 2 * max(rows["light"].sum() / 6 - 1, 1)
                noise = type_a(0.0, u, dof, f"curvatures at {where}", unit="1/nm^2", group="bandwidth")
                rest = [shape.neglected_term(width.value, self._job.side_step) for shape in (lamp, reference)]
                factor = bandwidth_factor(lamp.curvature + noise, bandwidth)
                factor /= bandwidth_factor(reference.curvature, bandwidth)
                factor *= type_b(1.0, abs(rest[0] - rest[1]), f"higher derivatives at {where}", group="bandwidth")
            corrections[centre] = _Correction(factor, lamp.slope - reference.slope)
        return corrections

    def _point(self, calibration: int, region: Region, wavelength: float, sweeps: dict[str, Rows]) -> _Irradiance:
        """Eq. (3), with the spectroradiometer's response interpolated to the time of the lamp's reading."""
        where = f"{wavelength:g} nm, region {region.name}, calibration {calibration}"
        before, lamp, after = (
            net_signal(rows.where(nominal=wavelength), "current", f"The {source} at {where}")
            for source, rows in zip(("reference", "lamp", "reference"), sweeps.values(), strict=True)
        )
        first, second = (
            self._reference.irradiance(calibration, region, sweep, wavelength) / signal.value
            for sweep, signal in (("before", before), ("after", after))
        )
        late = (lamp.time - before.time) / (after.time - before.time)
        # A day on which the two readings of the reference agree by luck is given no credit for it (section 5.3.3).
        scatter = math.hypot((1 - late) * before.relative_u, late * after.relative_u)
        change = math.log(after.value / before.value) - self._reference.rise(calibration, region, wavelength)
        repeatability = max(scatter, abs(change) / 2)
        noise = math.hypot(lamp.relative_u, repeatability)
        dof = effective_dof([(lamp.relative_u, lamp.dof), (repeatability, before.dof + after.dof)])
        signal = type_a(lamp.value, lamp.value * noise, dof, f"signals at {where}", unit="A", group=REPEATABILITY)
        offset = self._data.correction("monochromator", "offset", "m", group="wavelength", at=wavelength * NM) / NM
        correction = self._corrections[region.name][wavelength]
        at_nominal = 1 - correction.slope * (lamp.wavelength + offset - wavelength)
        return _Irradiance(signal * ((1 - late) * first + late * second) * correction.bandwidth * at_nominal, noise)

    def _region(self, calibration: int, region: Region, rows: Rows) -> Spectrum:
        sweeps = {sweep: last_attempt(rows.where(sweep=sweep)) for sweep in ("before", "lamp", "after")}
        label = f"lamp during region {region.name}, calibration {calibration}"
        level = self._data.input(self._job.stability_in_day, label, group=_LAMP_STABILITY)
        spectrum = {}
        for wavelength in self._corrections[region.name]:
            try:
                point = self._point(calibration, region, wavelength, sweeps)
                spectrum[wavelength] = _Irradiance(point.irradiance / level, point.noise)
            except AnalysisError as error:
                self._faults.setdefault(f"{wavelength:g} nm, region {region.name}", str(error))
        return spectrum

    def _shifted(self, spectrum: Spectrum, anchor: Spectrum, where: str) -> Spectrum:
        """Eqs. (9) to (11). Scatter beyond the noise of the overlap (eq. 26) is added to the budget."""
        shared = [wavelength for wavelength in spectrum if wavelength in anchor]
        if len(shared) < 2:
            self._faults[where] = f"Fewer than two wavelengths overlap for {where}."
            return {}
        ratios = [anchor[at].irradiance / spectrum[at].irradiance for at in shared]
        noises = [math.hypot(anchor[at].noise, spectrum[at].noise) for at in shared]
        shift = weighted_shift(ratios, noises, self._job.overlap_weights)
        self._overlaps |= {
            f"{at:g} nm, {where}": ratio / shift.factor - 1 for at, ratio in zip(shared, ratios, strict=True)
        }
        excess = math.sqrt(max(shift.scatter**2 - shift.noise**2, 0.0))
        factor = shift.factor * type_a(1.0, excess, len(shared) - 1, f"shift of {where}", group=_OVERLAP)
        return {
            at: _Irradiance(point.irradiance * factor, math.hypot(point.noise, shift.noise))
            for at, point in spectrum.items()
        }

    def _calibration(self, number: int, rows: Rows) -> dict[float, Uncertain]:
        job, data = self._job, self._data
        spectra = {region.name: self._region(number, region, rows.where(region=region.name)) for region in job.regions}
        for region, anchor in job.shifts():
            where = f"region {region.name} onto region {anchor.name}, calibration {number}"
            spectra[region.name] = self._shifted(spectra[region.name], spectra[anchor.name], where)
        excess = (
            data.input(job.linearity, "linearity", group="linearity")
            * data.input(job.geometry_match, "geometry match", group="geometry match")
            * data.input(job.alignment, f"lamp's alignment, calibration {number}", group=ALIGNMENT)
            * data.input(job.stability_between_days, f"switch-on, calibration {number}", group=_LAMP_STABILITY)
        )
        merged = {}
        for at in sorted(set().union(*spectra.values())):
            points = [spectrum[at] for spectrum in spectra.values() if at in spectrum]
            merged[at] = (
                weighted_mean([point.irradiance for point in points], [point.noise for point in points]) / excess
            )
        return merged

    def _add_results(self, means: dict[float, Uncertain]) -> None:
        report = self._report
        for at, irradiance in means.items():
            report.add("irradiance", irradiance, "W/m^2/nm", {"wavelength": at})
        parts = 100 * np.array([split_budget(irradiance, UNCORRELATED) for irradiance in means.values()]).T
        names = ("correlated", "uncorrelated")
        for name, percents in zip(names, parts, strict=True):
            for at, percent in zip(means, percents, strict=True):
                report.add(f"u_{name}", round(percent, 3), "%", {"wavelength": at})
        series = [Series(name, list(means), percents, "line") for name, percents in zip(names, parts, strict=True)]
        series.append(Series("combined", list(means), np.hypot(*parts), "line"))
        report.plots += [
            by_wavelength(report, "irradiance", "Spectral irradiance", axis_label("Irradiance", "W/m²/nm"), log_y=True),
            Plot("Uncertainty", WAVELENGTH_AXIS, axis_label("Relative standard uncertainty", "%"), tuple(series)),
        ]
        report.notes.append(f"The irradiance is at {self._job.distance * 1e3:g} mm, for wavelengths in air.")

    def _judge(self, calibrations: list[dict[float, Uncertain]], means: dict[float, Uncertain]) -> None:
        report = self._report
        for where, fault in self._faults.items():
            report.check(f"signal at {where}", False, fault)
        check_agreement(report, "overlap", self._overlaps, "Look for stray light, or a wrong `bandwidth`.")
        if len(calibrations) > 1:
            departures = [{at: spectrum[at] / mean - 1 for at, mean in means.items()} for spectrum in calibrations]
            named = {f"{at:g} nm, calibration {n}": d for n, each in enumerate(departures, 1) for at, d in each.items()}
            check_agreement(report, "repeats", named, "The lamp is less stable than the job states.")
            series = tuple(
                Series(f"calibration {number}", list(each), [100 * value_of(departure) for departure in each.values()])
                for number, each in enumerate(departures, 1)
            )
            report.plots.append(
                Plot("Repeat calibrations", WAVELENGTH_AXIS, axis_label("Departure from the mean", "%"), series)
            )
        if not self._job.bandwidth_correction:
            report.remark("The bandwidth is neither corrected for nor in the budget.")
            return
        sizes = {
            name: {at: value_of(correction.bandwidth) - 1 for at, correction in corrections.items()}
            for name, corrections in self._corrections.items()
        }
        largest = max((size for each in sizes.values() for size in each.values()), key=abs)
        passed = abs(largest) <= _MAX_CORRECTION
        detail = f"The largest correction is {largest:+.1%}; {_MAX_CORRECTION:.0%} passes."
        report.check("bandwidth", passed, detail if passed else f"{detail} Narrow the slits.")
        series = tuple(
            Series(f"region {name}", list(each), 100 * np.array([*each.values()])) for name, each in sizes.items()
        )
        report.plots.append(Plot("Bandwidth correction", WAVELENGTH_AXIS, axis_label("Correction", "%"), series))
