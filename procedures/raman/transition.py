"""A bilayer's phase transition from its C-H stretching bands (Kirchhoff and Levin, J. Res. NBS 92 (1987) 113)."""

import math
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    AnalysisError,
    Column,
    Condition,
    Context,
    Estimate,
    Kelvin,
    LivePlot,
    Measured,
    Metres,
    Monochromator,
    Picoammeter,
    Plot,
    Procedure,
    Report,
    ResultTable,
    Role,
    Rows,
    Run,
    RunData,
    Section,
    StatedMethod,
    Table,
    TemperatureController,
    Uncertain,
    Unit,
    report_two_state,
    take_good_reading,
    type_b,
    value_of,
)
from instrlab.analysis.raman import raman_shift, scattered_wavelength
from procedures.raman.approach import FIXED_POLL, POLL, Approach, ApproachSettings, Interval
from procedures.raman.scans import EDGE_POINTS, Scan, check_overshoot, plot_of, scans_of, screened, with_points

Wavenumber = Annotated[float, Unit("1/cm")]

MAX_TEMPERATURES = MAX_SCAN_POINTS = 2000
PASSES = 3
"""With adaptive timing, over the points that enter the ratio: the fewest readings that can outvote a spike."""
LAG_NUDGE = 0.1
NUDGE = 2e-12
"""In m: well within any band, and well above the fit's own tolerance in its effect."""


class Ramp(Section):
    """Evenly spaced temperatures, rising or falling."""

    start: Kelvin = Field(gt=0, description="The first temperature.")
    stop: Kelvin = Field(gt=0, description="The last temperature, if it falls on a step.")
    step: Interval = Field(ge=1e-3, description="The size of a step.")

    @property
    def count(self) -> int:
        return math.floor(abs(self.stop - self.start) / self.step + 1e-6) + 1

    def temperatures(self) -> list[float]:
        step = math.copysign(self.step, self.stop - self.start)
        return [round(self.start + index * step, 6) for index in range(self.count)]


class RamanTransition(ApproachSettings, Procedure):
    """The midpoint, width and cooperative unit of a phase transition, from a ratio of Raman peak heights."""

    temperatures: tuple[Ramp, ...] = Field(
        min_length=1, description="Rising or falling ramps, in order, with 8 to 2000 set points in all."
    )
    enthalpy: Annotated[Measured, Unit("J/mol")] | None = Field(
        None, description="The transition's molar enthalpy from calorimetry, for the cooperative unit."
    )
    sample_offset: Annotated[Measured, Unit("K", difference=True)] = Field(
        description="The illuminated sample's temperature minus the sensor's, laser heating included."
    )
    laser: Metres = Field(gt=0, description="The laser's wavelength in air.")
    numerator: Wavenumber = Field(2940.0, description="The Raman shift of I1, the numerator of the ratio.")
    denominator: Wavenumber = Field(2885.0, description="The Raman shift of I2, the denominator of the ratio.")
    scan_start: Wavenumber = Field(2790.0, gt=0, description="The lowest shift of a scan, clear of the bands.")
    scan_stop: Wavenumber = Field(3020.0, description="The highest shift of a scan, clear of the bands.")
    scan_step: Wavenumber = Field(5.0, gt=0, description="The step between the points of a scan.")
    current_range: Annotated[float, Unit("A")] = Field(gt=0, description="The largest detector current.")
    cycles: float = Field(5.0, ge=0.01, le=5, description="The integration at each point, in power-line cycles.")

    controller = Role(TemperatureController)
    monochromator = Role(Monochromator)
    detector = Role(Picoammeter)

    sensor = Table(scan=Column(int), set_point=Column(float, "K"), temperature=Column(float, "K"))
    """The sensor just before and just after each scan."""
    spectra = Table(scan=Column(int), wavelength=Column(float, "m"), current=Column(float, "A"))
    polls = Table(scan=Column(int), temperature=Column(float, "K"))
    """The sensor on its way to each scan whose soak was shortened."""

    live_plots = (
        LivePlot("Spectra", "spectra", "wavelength", "current", by="scan"),
        LivePlot("Temperature", "sensor", "time", "temperature"),
    )

    @model_validator(mode="after")
    def _is_a_plan(self) -> Self:
        if not 8 <= sum(ramp.count for ramp in self.temperatures) <= MAX_TEMPERATURES:
            raise ValueError(f"`temperatures` must hold from 8 to {MAX_TEMPERATURES} set points. Change a `step`")
        margin = (EDGE_POINTS + 1) * self.scan_step
        if not all(self.scan_start + margin <= each <= self.scan_stop - margin for each in self._peaks()):
            raise ValueError(
                f"the scan must reach {EDGE_POINTS + 1} steps beyond `numerator` and `denominator` on both sides, for"
                " the background. Widen it"
            )
        if self.numerator == self.denominator:
            raise ValueError("`numerator` and `denominator` are the same band. Change one")
        if self.scan_stop - self.scan_start > MAX_SCAN_POINTS * self.scan_step:
            raise ValueError(f"a scan has at most {MAX_SCAN_POINTS} points. Raise `scan_step`")
        if self.scan_stop * 100 * self.laser >= 1:
            raise ValueError("`scan_stop` is beyond the laser's own wavenumber. Check the units of both")
        if self.enthalpy and self.enthalpy.value <= 0:
            raise ValueError("`enthalpy` must be above zero")
        return self

    def _peaks(self) -> tuple[float, float]:
        return self.numerator, self.denominator

    def _set_points(self) -> list[float]:
        return [temperature for ramp in self.temperatures for temperature in ramp.temperatures()]

    def _wavelengths(self) -> list[float]:
        shifts = np.arange(self.scan_start, self.scan_stop + 1e-6 * self.scan_step, self.scan_step)
        return list(scattered_wavelength(shifts, self.laser).tolist())

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return {"controller": ["offset"]}

    def planned_settings(self) -> dict[str, list[float]]:
        return {"controller.setpoint": self._set_points(), "monochromator.wavelength": self._wavelengths()}

    def _visits(self) -> list[float]:
        """The wavelengths of a scan in the order read. Further passes interleave the bands, against laser flicker."""
        wavelengths = self._wavelengths()
        if self.timing == "fixed":
            return wavelengths
        shifts = raman_shift(np.array(wavelengths), self.laser)
        used = {*wavelengths[:EDGE_POINTS], *wavelengths[-EDGE_POINTS:]}
        for peak in self._peaks():
            used |= {wavelengths[point] for point in np.argsort(abs(shifts - peak))[:3]}
        return wavelengths + (PASSES - 1) * sorted(used)

    def _scan_time(self) -> float:
        """A reading with autozero takes three integrations."""
        return len(self._visits()) * (0.05 + 3 * self.cycles / 50)

    def estimate(self) -> Estimate:
        set_points = self._set_points()
        return Estimate(len(set_points), self.settling_seconds(set_points) + len(set_points) * self._scan_time())

    def exchanges(self) -> dict[str, float]:
        set_points = self._set_points()
        polls = self.settling_seconds(set_points) / (FIXED_POLL if self.timing == "fixed" else POLL)
        readings = len(set_points) * len(self._visits())
        return {"controller": 2 * polls, "monochromator": 2 * readings, "detector": readings}

    def acquire(self, run: Run) -> None:
        wavelengths = self._wavelengths()
        centre = wavelengths[len(wavelengths) // 2]
        for wavelength in (wavelengths[0], wavelengths[-1]):
            self.monochromator.check_wavelength(wavelength, centre)
        for scan, set_point in enumerate(self._set_points(), 1):
            run.step(f"scan {scan} at {set_point - 273.15:.2f} °C", self._scan, run, scan, set_point, centre)

    def _scan(self, run: Run, scan: int, set_point: float, centre: float) -> None:
        self._settle(run, scan, set_point)
        self.detector.set_current_range(self.current_range)
        self.detector.set_integration(self.cycles)
        self.monochromator.set_shutter(True)
        self._read_sensor(run, scan, set_point)
        for wanted in self._visits():
            wavelength = self.monochromator.set_wavelength(wanted, centre)
            take_good_reading(
                partial(run.record, self.spectra, scan=scan, wavelength=wavelength),
                lambda: {"current": self.detector.measure()},
                "Raise `current_range`, or lower the detector's gain.",
            )
        self._read_sensor(run, scan, set_point)
        run.memory["last scan"] = scan

    def _settle(self, run: Run, scan: int, set_point: float) -> None:
        """A soak is shortened only straight after the scan before, since the sample's history must be known."""
        approach = Approach(run, self.controller, self, self._scan_time(), partial(run.record, self.polls, scan=scan))
        last_scan = run.memory.pop("last scan", None)
        if self.timing == "fixed" or last_scan != scan - 1:
            approach.soak(set_point)
            return
        set_points = self._set_points()
        earlier = set_points[scan - 2]
        driven_to = min(max(set_point + self.overdrive * (set_point - earlier), min(set_points)), max(set_points))
        # A lag of up to u has a standard uncertainty of 0.29 u, which is negligible beside u.
        approach.follow(earlier, set_point, driven_to, min(self.tolerance, self.sample_offset.u))

    def _read_sensor(self, run: Run, scan: int, set_point: float) -> None:
        record = partial(run.record, self.sensor, scan=scan, set_point=set_point)
        take_good_reading(record, lambda: {"temperature": self.controller.measure_temperature()}, "Check the sensor.")

    def _spectra(self, data: RunData) -> Rows:
        return with_points(data.rows(self.spectra), float(np.diff(self._wavelengths()).min()))

    def _scans(self, data: RunData, spectra: Rows, offset: float) -> list[Scan]:
        found = scans_of(spectra, data.rows(self.sensor), data.rows(self.polls), self.longest_lag, self.laser, offset)
        # A photomultiplier's anode current is negative.
        sign = np.sign(np.median([each.height(self.denominator) for each in found]))
        return [each._replace(signal=sign * each.signal) for each in found]

    def _fit(self, data: RunData, scans: list[Scan], lag_fraction: float = 0.5) -> Report:
        first, second = ([each.height(shift) for each in scans] for shift in self._peaks())
        sensor = data.correction("controller", "offset", "K", at=[each.temperature for each in scans])
        return report_two_state(
            [each.temperature - lag_fraction * each.lag for each in scans],
            first,
            second,
            enthalpy=data.input(self.enthalpy, "calorimetric enthalpy", unit="J/mol") if self.enthalpy else None,
            offset=sensor + data.input(self.sample_offset, "sample offset", unit="K"),
        )

    def stated_method(self) -> StatedMethod:
        results = {
            "T0": "Midpoint of the transition",
            "T0_min": "Midpoint, at least",
            "T0_max": "Midpoint, at most",
            "width": "Width of the transition",
            "width_max": "Width, at most",
            "vant_hoff_enthalpy": "Van 't Hoff enthalpy",
            "vant_hoff_enthalpy_min": "Van 't Hoff enthalpy, at least",
            "cooperative_unit": "Cooperative unit",
            "cooperative_unit_min": "Cooperative unit, at least",
        }
        conditions = [
            Condition("laser wavelength", self.laser * 1e9, "nm"),
            Condition("laser power at the sample", unit="mW"),
            Condition("Raman shift of I1", self.numerator, "1/cm"),
            Condition("Raman shift of I2", self.denominator, "1/cm"),
        ]
        if self.enthalpy:
            kilojoules, u = self.enthalpy.value / 1000, self.enthalpy.u / 1000
            conditions.append(Condition("calorimetric enthalpy", kilojoules, "kJ/mol", U=2 * u))
        return StatedMethod(
            "A two-state model was fitted to the ratio I1/I2 of two Raman peak heights against temperature.",
            ["W. H. Kirchhoff and I. W. Levin, J. Res. Natl. Bur. Stand. 92 (1987) 113"],
            conditions,
            [ResultTable(results)],
            remarks=["The midpoint is that of the ratio, which is not corrected for the spectrometer's response."],
        )

    def analyse(self, data: RunData) -> Report:
        screening = Report()
        spectra = screened(screening, self._spectra(data))
        offset = data.correction("monochromator", "offset", "m", at=self._wavelengths(), required=False)
        scans = self._scans(data, spectra, value_of(offset))
        report = self._fit(data, scans)
        # These inputs act through the fit, so their sensitivities come from further fits in which they are moved.
        moved = self._fit(data, self._scans(data, spectra, value_of(offset) + NUDGE))
        nudges = [(moved, (offset - value_of(offset)) / NUDGE)]
        if any(each.lag for each in scans):
            fraction = type_b(0.5, 1 / math.sqrt(12), "lag of the sample", distribution="rectangular")
            nudges.append((self._fit(data, scans, 0.5 + LAG_NUDGE), (fraction - 0.5) / LAG_NUDGE))
        _carry(report, nudges)
        report.checks += screening.checks
        report.notes += screening.notes
        if self.overdrive and self.timing == "adaptive":
            check_overshoot(report, data.tables[self.polls.name], self._set_points(), self.tolerance)
        worst = max(scans, key=lambda each: each.drift)
        steady = worst.drift <= 2 * self.tolerance
        detail = f"The sensor moved by at most {worst.drift * 1000:.0f} mK during a scan (scan {worst.number})."
        if not steady:
            detail += " Tune the loop, or lengthen `soak`."
        report.check("steady", steady, detail)
        report.plots.append(plot_of(scans))
        report.notes.append(
            f"I1 and I2 are the heights at {self.numerator:g} and {self.denominator:g} /cm above a straight background,"
            " not corrected for the spectrometer's response."
        )
        return report

    def preview(self, data: RunData) -> list[Plot]:
        try:
            return self.analyse(data).plots
        except AnalysisError:
            return [plot_of(self._scans(data, self._spectra(data), 0.0))]


def _carry(report: Report, nudges: list[tuple[Report, Uncertain]]) -> None:
    """Add inputs to the results' budgets. Each comes with the report after a nudge, as its error in such nudges."""
    names = [result.name for result in report.results]
    alike = [(moved, error) for moved, error in nudges if [result.name for result in moved.results] == names]
    results, report.results = report.results, []
    for place, result in enumerate(results):
        number: Uncertain = result.value
        if result.number is not None:
            number = sum(((moved.results[place].value - result.value) * error for moved, error in alike), result.number)
        report.add(result.name, number, result.unit, role=result.role, restates=result.restates)
