"""The procedure `wavelength-calibration`."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Column,
    Condition,
    Estimate,
    LivePlot,
    Measured,
    Monochromator,
    Picoammeter,
    Plot,
    Procedure,
    Prompt,
    Report,
    ResultTable,
    Role,
    Rows,
    Run,
    RunData,
    Series,
    StatedMethod,
    Table,
    Uncertain,
    Unit,
    axis_label,
    mean_of,
    take_good_reading,
    type_a,
    uncertainty_of,
    uncertainty_of_mean,
    value_of,
)
from instrlab.analysis.radiometry import mercury_line, only_peak
from procedures.radiometry.pacing import DECAYS, currents_settled, time_to_settle
from procedures.radiometry.parameters import NM, Amperes, MeterSettings, Nanometres
from procedures.radiometry.screening import Screening
from procedures.radiometry.signals import REMEDIES, Channel, Channels, Record

_REACH = 2.1
"""How many widths a scan reaches on each side: a little more than `only_peak` needs."""
_POINTS_PER_WIDTH = 8
_SEARCH_POINTS_PER_WIDTH = 4
_BACKLASH = 10.0
"""In nm, down and up again, for the estimate."""
_WINGS = (1.25, 1.6, 1.95)
"""In widths: the points of an adaptive scan beyond one width, where there is little light and little noise."""
_SETTLED = 1e-3
"""The part of a step that a reading may lack. It moves a centroid by that part of the distance between points."""
_CORRELATED = 1.7
"""Allowing for correlation raises u this much for a steady drift, and for independent scans once in twenty."""
_CLEAR = 2.7
"""A neighbour this many widths away puts no light where the centroid is taken."""
_COLUMNS = {"line": Column(float, "nm"), "wavelength": Column(float, "nm"), "current": Column(float, "A")}


class WavelengthCalibration(MeterSettings, Procedure):
    """Scans mercury lines, and gives the error of the monochromator's wavelength scale and its bandwidth."""

    lines: tuple[Nanometres, ...] = Field(
        (253.6521, 296.7283, 404.6565, 546.075),
        min_length=1,
        description="The mercury lines to scan, each given to within 0.5 nm.",
    )
    bandwidth: Nanometres = Field(ge=0.05, le=50, description="The expected bandwidth, within a factor of two.")
    search: Nanometres = Field(1.0, gt=0, le=20, description="The largest wavelength error to look for.")
    scans: int = Field(10, ge=2, le=1000, description="How often each line is scanned.")
    lamp_offset: Annotated[Measured, Unit("nm")] = Field(
        Measured(0.0, 0.0), description="How far the lamp, and the way it fills the slit, move every line."
    )
    tolerance: Nanometres = Field(0.5, gt=0, description="The largest wavelength error that passes.")
    linear_limit: Amperes = Field(1e-6, gt=0, description="The current above which the detector is saturated.")

    monochromator = Role(Monochromator)
    detector = Role(Picoammeter)

    searches = Table(**_COLUMNS)
    profile = Table(scan=Column(int), **_COLUMNS)
    decays = DECAYS
    live_plots: ClassVar = (LivePlot("Lines", "profile", "wavelength", "current", by="line"),)

    @field_validator("lines")
    @classmethod
    def _known_lines(cls, wavelengths: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted({mercury_line(wavelength).wavelength for wavelength in wavelengths}))

    def planned_settings(self) -> dict[str, list[float]]:
        ends = min(self.lines) - self.search, max(self.lines) + self.search
        return {"monochromator.wavelength": [wavelength * 1e-9 for wavelength in ends]}

    def _points(self) -> tuple[int, int]:
        """Those of one line's search, and of all its scans."""
        return len(self._search_grid(0.0)), self.scans * len(self._scan_grid(0.0, 1.0))

    def estimate(self) -> Estimate:
        (search, scans), lines = self._points(), len(self.lines)
        points = lines * (search + scans)
        waits = search + lines * (self.scans + 3) if self.timing == "adaptive" else points
        travel = max(self.lines) + lines * self.scans * (4 * _REACH * self.bandwidth + _BACKLASH)
        seconds = waits * self.settling + points * self.reading_seconds() + self.drive_seconds(points, travel)
        return Estimate(1 + lines * (1 + self.scans), seconds)

    def exchanges(self) -> Mapping[str, float]:
        points, steps = len(self.lines) * sum(self._points()), self.estimate().steps
        return {"monochromator": 3 * points + 5 * steps, "detector": points + 7 * steps, "operator": 1}

    def _scan_grid(self, centre: float, width: float) -> NDArray[np.float64]:
        if self.timing == "fixed":
            return _grid(centre, _REACH * width, width / _POINTS_PER_WIDTH)
        core = np.linspace(-1, 1, 2 * _POINTS_PER_WIDTH + 1)
        return np.sort(centre + width * np.concatenate([core, _WINGS, np.negative(_WINGS)]))

    def _search_grid(self, line: float) -> NDArray[np.float64]:
        return _grid(line, self.search + 1.5 * _REACH * self.bandwidth, self.bandwidth / _SEARCH_POINTS_PER_WIDTH)

    def measurement_of(self, step: str) -> str:
        """Each scan stands alone. The lamp is set up for all of them."""
        return "" if step == "mercury lamp" else step

    def depends_on(self, step: str, earlier: str) -> bool:
        """A scan is laid out around what the search found."""
        return step.startswith(earlier.removeprefix("find ") + ", scan")

    def acquire(self, run: Run) -> None:
        for line in self.lines:
            for end in self._search_grid(line)[[0, -1]]:
                self.monochromator.check_wavelength(end * NM, line * NM)
        read = Channels(self, current=Channel(self.detector, "detector", self.linear_limit))
        lamp = Prompt("Fill the entrance slit with light from a mercury lamp, and let the lamp warm up.", action="lamp")
        run.step("mercury lamp", run.ask, lamp)
        search_wait = self.settling
        for line in self.lines:
            found = run.step(f"find {line:.2f} nm", self._find, run, read, line, search_wait)
            if not found:
                continue
            grid, wait = self._scan_grid(*found[:2]), found[2] if self.timing == "adaptive" else self.settling
            for scan in range(1, self.scans + 1):
                record = partial(run.record, self.profile, scan=scan)
                run.step(f"{line:.2f} nm, scan {scan}", self._profile, run, read, record, line, grid, wait)
            search_wait = wait

    def _find(self, run: Run, read: Channels, line: float, wait: float) -> tuple[float, ...]:
        """The line's centre and width and the wait that its scans need, or nothing if it is not there."""
        record = partial(run.record, self.searches)
        points = self._scan(run, read, record, line, self._search_grid(line), wait)
        try:
            centre, width, _ = only_peak(*_distinct(*np.transpose(points)))
        except AnalysisError:
            return ()
        if abs(centre - line) > self.search:
            return ()
        if self.timing == "fixed":
            return centre, width, self.settling
        beside = centre + _WINGS[1] * width
        (_, wing), (_, top) = self._scan(run, read, record, line, np.array([beside, centre]), self.settling)
        self.monochromator.set_wavelength(beside * NM, line * NM)
        tolerance = {"current": _SETTLED * abs(top - wing)}
        has_settled = partial(currents_settled, run, read, line, {"current": wing}, tolerance)
        return centre, width, time_to_settle(run, has_settled, self.settling)

    def _profile(
        self, run: Run, read: Channels, record: Record, line: float, grid: NDArray[np.float64], wait: float
    ) -> None:
        self._scan(run, read, record, line, grid, wait)

    def _scan(
        self, run: Run, read: Channels, record: Record, line: float, grid: NDArray[np.float64], wait: float
    ) -> list[tuple[float, float]]:
        points: list[tuple[float, float]] = []
        for nominal in grid.tolist():
            wavelength = round(self.monochromator.set_wavelength(nominal * NM, line * NM) / NM, 6)
            self.monochromator.set_shutter(True)
            # The first point follows a long move back through the line.
            run.wait(wait if points else self.settling)
            readings = take_good_reading(partial(record, line=line, wavelength=wavelength), read, REMEDIES)
            points.append((wavelength, readings["current"]))
        return points

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "The lines of a mercury lamp were scanned, and their centres compared with their known wavelengths.",
            ["C. J. Sansonetti, M. L. Salit and J. Reader, Appl. Opt. 35 (1996) 74"],
            conditions=[Condition("grating"), Condition("slit width", unit="mm")],
            tables=[
                ResultTable({"offset": "Wavelength error", "bandwidth": "Bandwidth"}),
                ResultTable({"mean_offset": "Mean wavelength error", "mean_bandwidth": "Mean bandwidth"}),
            ],
            headings={"line": "Mercury line"},
            remarks=[
                "The error is the indicated less the true wavelength in air, approached from shorter wavelengths.",
                "The bandwidth is the full width at half maximum.",
            ],
            item_roles=["monochromator"],
            errors=["offset", "mean_offset"],
        )

    def analyse(self, data: RunData) -> Report:
        report, offsets, widths, shapes = Report(at_units={"line": "nm"}), {}, {}, []
        lamp = data.input(self.lamp_offset, "lamp offset", unit="nm")
        screening = Screening()
        screening.profiles(data.rows(self.profile), "current", "photocurrent")
        for line in self.lines:
            rows = data.rows(self.profile).where(line=line)
            try:
                peaks = self._peaks(rows)
            except AnalysisError as error:
                remedy = "Check the lamp and the shutter, `bandwidth` and `search`."
                report.check(f"line {line:.2f} nm", False, f"It cannot be measured: {error}. {remedy}")
                continue
            for column in ("centre", "width"):
                peaks = screening.readings(peaks, column, f"{column} of a scan", ["line"])
            offsets[line] = _mean_of_scans(peaks["centre"] - line, f"centroids at {line:.2f} nm") - lamp
            widths[line] = _mean_of_scans(peaks["width"], f"widths at {line:.2f} nm")
            relative = abs(rows["current"]) / peaks["height"].mean()
            shapes.append(Series(f"{line:.2f} nm", rows["wavelength"] - line, relative))
        limits = -self.tolerance, self.tolerance
        for line, offset in offsets.items():
            report.add("offset", offset, "nm", {"line": line}, limits=limits, rule="simple", check_name="tolerance")
        if offsets:
            report.add("mean_offset", sum(offsets.values()) / len(offsets), "nm")
            for line, width in widths.items():
                report.add("bandwidth", width, "nm", {"line": line})
            report.add("mean_bandwidth", sum(widths.values()) / len(widths), "nm")
            self._judge(report, offsets, widths)
            report.plots.append(
                Plot("Slit function", axis_label("Indicated minus true", "nm"), "Relative signal", tuple(shapes))
            )
            screening.add_to(report)
        return report

    def _peaks(self, rows: Rows) -> Rows:
        """A row for each scan of one line."""
        if not len(rows):
            raise AnalysisError(f"no line was found within {self.search:g} nm")
        scans = [scan for _, scan in rows.groups("scan")]
        found = np.transpose([only_peak(*_distinct(scan["wavelength"], scan["current"])) for scan in scans])
        places = {column: np.array([scan[column][0] for scan in scans]) for column in ("line", "time")}
        return Rows(places | dict(zip(("centre", "width", "height"), found, strict=True)))

    def _judge(self, report: Report, offsets: Mapping[float, Uncertain], widths: Mapping[float, Uncertain]) -> None:
        errors, u = (np.array([part(number) for number in offsets.values()]) for part in (value_of, uncertainty_of))
        crowded = [
            f"{line:.2f}" for line in widths if mercury_line(line).separation() < _CLEAR * value_of(widths[line])
        ]
        detail = f"Another line pulls {', '.join(crowded)} nm at this bandwidth. Leave it out of `lines`."
        report.check("isolated", not crowded, detail if crowded else "No other mercury line falls on those measured.")
        if len(errors) > 1:
            spread = math.hypot(errors.std(ddof=1) * math.sqrt(1 + 1 / len(errors)), u.mean())
            report.notes.append(
                f"For the station, from {min(offsets):.0f} to {max(offsets):.0f} nm and with the scatter between lines:"
                f' offset = {{ value = "{-errors.mean():.3f} nm", u = "{spread:.2g} nm", dof = {len(errors) - 1} }}'
            )
        report.notes.append("An offset is indicated minus true, in air, approached from below. A bandwidth is a FWHM.")
        series = (Series("centroid", list(offsets), errors, u=u),)
        report.plots.append(
            Plot("Wavelength error", axis_label("Line", "nm"), axis_label("Indicated minus true", "nm"), series)
        )


def _mean_of_scans(values: NDArray[np.float64], label: str) -> Uncertain:
    """In nm. Where the scans follow a drift or a slow wander, fewer of them count as independent."""
    independent = mean_of(values, label, unit="nm", group=REPEATABILITY)
    u, dof = uncertainty_of_mean(values)
    if u <= _CORRELATED * uncertainty_of(independent):
        return independent
    return type_a(float(values.mean()), u, dof, label, unit="nm", group=REPEATABILITY)


def _grid(centre: float, reach: float, step: float) -> NDArray[np.float64]:
    count = math.ceil(reach / step)
    return centre + step * np.arange(-count, count + 1)


def _distinct(wavelengths: NDArray[np.float64], currents: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """The mean current at each wavelength. Steps finer than the motor's end at the same one."""
    distinct, which = np.unique(wavelengths, return_inverse=True)
    return distinct, np.bincount(which, currents) / np.bincount(which)
