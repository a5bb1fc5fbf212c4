"""The procedure `uv-irradiance`, after Pegrum, Woolliams, Fox and Sibley, NPL report for the UV scale (2004)."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from instrlab import (
    Condition,
    Context,
    Estimate,
    InstrumentError,
    LivePlot,
    Monochromator,
    Picoammeter,
    Procedure,
    Prompt,
    Report,
    ResultTable,
    Role,
    Run,
    RunData,
    Stage,
    Standard,
    StatedMethod,
    Voltmeter,
)
from procedures.radiometry.beam import View, beam_for
from procedures.radiometry.changer import Arrangement, Changer
from procedures.radiometry.pacing import DECAYS
from procedures.radiometry.parameters import MIN_READINGS, NM, relative_u
from procedures.radiometry.signals import Channel, Channels, Record
from procedures.radiometry.standards import Blackbody, FilterRadiometer, StandardLamp
from procedures.radiometry.uv_analysis import IrradianceAnalysis
from procedures.radiometry.uv_radiometer import RADIOMETER_CYCLES, Radiometer
from procedures.radiometry.uv_settings import RADIOMETER_DECAY, SCANS, SHAPES, THERMOMETRY, VIEWS, Region, UvSettings


class UvIrradiance(UvSettings, Procedure):
    """Calibrates a lamp's spectral irradiance against a blackbody or a certified lamp, by NPL's method for the UV."""

    monochromator = Role(Monochromator)
    detector = Role(Picoammeter)
    radiometer = Role(Voltmeter, optional=True)
    stage = Role(Stage, optional=True)
    slide = Role(Stage, optional=True)

    scans, shapes, thermometry = SCANS, SHAPES, THERMOMETRY
    decays, radiometer_decay = DECAYS, RADIOMETER_DECAY
    live_plots: ClassVar = (
        LivePlot("Signals", "scans", "wavelength", "current", by="sweep"),
        LivePlot("Filter radiometer", "thermometry", "time", "voltage", by="view"),
    )

    max_gap = 3600.0
    """The bench may be rearranged by hand between regions, while the lamps burn."""

    def standards(self) -> Mapping[str, type[Standard]]:
        if self.reference == "lamp":
            return {"lamp": StandardLamp}
        return {"blackbody": Blackbody, "radiometer": FilterRadiometer}

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return {"monochromator": ["offset"], "radiometer": ["gain"] if self.reference == "blackbody" else []}

    def planned_settings(self) -> dict[str, list[float]]:
        planned = {
            "stage.position": [self.positions.reference, self.positions.lamp],
            "monochromator.wavelength": [each * 1e-9 for region in self.regions for each in region.wavelengths()],
        }
        if self.reference == "blackbody":
            planned["stage.position"].append(self.positions.radiometer)
            planned["slide.position"] = list(self.slide_positions.model_dump().values())
        return planned

    def _temperatures(self, region: Region) -> int:
        """How often the filter radiometer is read in one calibration of a region."""
        if self.reference == "lamp":
            return 0
        return 4 if region.sequence == "scan" else 2

    def _stage_moves(self, region: Region) -> list[float]:
        """The length in m of each of a region's moves in the whole run."""
        across = self.positions.lamp - self.positions.reference
        aside = self.positions.radiometer - self.positions.reference
        if region.sequence == "interleaved":
            moves = [across] * 2 * len(region.wavelengths()) + [aside] * self._temperatures(region)
        else:
            moves = [aside] * 6 if self._temperatures(region) else [across] * 2
        return moves * self.calibrations + [across] * 2

    def _signals(self, region: Region) -> float:
        """Adaptive timing opens the shutter once for the three wavelengths of a shape."""
        return len(region.wavelengths()) * (3 * self.calibrations + (2 if self.timing == "adaptive" else 6))

    def _radiometer_readings(self) -> int:
        return MIN_READINGS if self.timing == "adaptive" else self.readings

    def estimate(self) -> Estimate:
        slide = self.stage_seconds(self.slide_positions.dark - self.slide_positions.light) if self.has("slide") else 0
        view = slide + self._radiometer_readings() * 2 * RADIOMETER_CYCLES[self.timing] / 50
        if self.timing == "fixed":
            view += self.settling
        seconds = 0.0
        for region in self.regions:
            scans = self.calibrations * (3 if region.sequence == "scan" else 1) + 2
            seconds += self._signals(region) * self.signal_seconds(1.5 * self.calibrations)
            seconds += self.drive_seconds(self._signals(region), 2 * scans * (region.stop - region.start))
            seconds += self.calibrations * self._temperatures(region) * len(VIEWS) * view
            if self.has("stage"):
                seconds += sum(map(self.stage_seconds, self._stage_moves(region)))
        return Estimate(self.calibrations * (1 + len(self.regions)) + len(self.regions), seconds)

    def exchanges(self) -> Mapping[str, float]:
        signals = sum(map(self._signals, self.regions))
        moves = {
            "stage": sum(len(self._stage_moves(region)) for region in self.regions),
            "slide": self.calibrations * len(VIEWS) * sum(map(self._temperatures, self.regions)),
        }
        counts = {"monochromator": 6 * signals, "detector": signals * self.signal_readings()}
        if self.has("radiometer"):
            counts["radiometer"] = moves["slide"] * self._radiometer_readings()
        by_hand = sum(count for role, count in moves.items() if not self.has(role))
        counts["operator"] = self.calibrations * (1 + len(self.regions)) + by_hand
        return counts | {role: 7 * count for role, count in moves.items() if self.has(role)}

    def measurement_of(self, step: str) -> str:
        """Everything that is measured with one alignment of the lamps."""
        return "calibration 1" if step.startswith("shapes") else step.partition(",")[0].partition(":")[0]

    def acquire(self, run: Run) -> None:
        self._check_range(run)
        bench = _Bench(self, run)
        for calibration in range(1, self.calibrations + 1):
            lamps = "lamp and the standard lamp" if self.reference == "lamp" else "lamp"
            request = (
                f"Calibration {calibration}: set up and align the {lamps} afresh, the lamp at"
                f" {self.distance * 1e3:g} mm. Switch on, and wait for the warm-up."
            )
            run.step(f"calibration {calibration}: align", run.ask, Prompt(request, action="align"))
            for region in self.regions:
                run.step(f"calibration {calibration}, region {region.name}", bench.compare, calibration, region)
                if calibration == 1:
                    run.step(f"shapes of the signals, region {region.name}", bench.measure_shapes, region)

    def _check_range(self, run: Run) -> None:
        if self.reference == "blackbody" and not self.has("radiometer"):
            raise InstrumentError(
                "The blackbody's temperature needs a voltmeter for the filter radiometer."
                " Add `[instruments.radiometer]` to the station."
            )
        for region in self.regions:
            for wavelength in region.wavelengths():
                for side in (0, -1, 1):
                    self.monochromator.check_wavelength((wavelength + side * self.side_step) * NM, wavelength * NM)
            if self.reference == "lamp":
                run.standard("lamp", StandardLamp).curve().require(region.wavelengths())
            else:
                run.standard("blackbody", Blackbody).absorption_for(region.temperature, region.wavelengths())

    def stated_method(self) -> StatedMethod:
        reference = "a blackbody" if self.reference == "blackbody" else "a standard lamp"
        results = {
            "irradiance": "Spectral irradiance",
            "u_correlated": "Correlated part of u",
            "u_uncorrelated": "Uncorrelated part of u",
        }
        return StatedMethod(
            f"The lamp was compared with {reference} by a spectroradiometer.",
            ["H. M. Pegrum et al., NPL measurement report for the UV scale 200–350 nm (2004)"],
            [Condition("distance", self.distance * 1e3, "mm"), Condition("lamp current", unit="mA")],
            [ResultTable(results)],
            remarks=[
                "Wavelengths are in air.",
                "The correlated part of the relative standard uncertainty u is common to repeat calibrations.",
            ],
        )

    def analyse(self, data: RunData) -> Report:
        return IrradianceAnalysis(self, data).report()


class _Bench:
    """The sequences of section 3.2. Each is one step, because a pause within it would let the detector drift."""

    def __init__(self, job: UvIrradiance, run: Run) -> None:
        self._job, self._run = job, run
        self._beam = beam_for(run, job.monochromator, job)
        self._read = Channels(job, current=Channel(job.detector, "detector", job.linear_limit))
        self._stage = Changer(run, job.stage if job.has("stage") else None)
        self._optics = Arrangement(run, "region")
        if job.reference == "blackbody":
            slide = Changer(run, job.slide if job.has("slide") else None, "slide")
            self._radiometer = Radiometer(run, job, job.radiometer, slide)

    def _view(self, region: Region, source: str) -> View:
        job = self._job
        rest = relative_u(
            job.linearity, job.geometry_match, job.alignment, job.stability_in_day, job.stability_between_days
        )
        # The lamp's signal and the reference's each take half.
        return View(f"{source}, region {region.name}", self._read, rest / math.sqrt(2))

    def _set_up(self, calibration: int, region: Region) -> None:
        blackbody = ""
        if self._job.reference == "blackbody":
            blackbody = f" Bring the blackbody to {region.temperature:g} K."
        text = f"Region {region.name}: fit {region.optics}.{blackbody} Leave the lamp on and where it is."
        self._optics.require(text, calibration=calibration, region=region.name)

    def _face(self, source: str) -> None:
        name = {"lamp": "lamp under test", "reference": self._job.reference.replace("lamp", "standard lamp")}[source]
        self._stage.place(source, getattr(self._job.positions, source), f"Turn the spectroradiometer to the {name}.")

    def compare(self, calibration: int, region: Region) -> None:
        self._set_up(calibration, region)
        place = {"calibration": calibration, "region": region.name}

        def scan(sweeps: tuple[str, ...], attempt: int) -> None:
            for wavelength in region.wavelengths():
                for sweep in sweeps:
                    source = "lamp" if sweep == "lamp" else "reference"
                    self._face(source)
                    record = partial(self._run.record, SCANS, **place, sweep=sweep, attempt=attempt)
                    self._beam.measure(record, self._view(region, source), wavelength)

        if region.sequence == "interleaved":
            self._while_steady(partial(scan, ("before", "lamp", "after")), **place, sweep="interleaved")
        else:
            self._while_steady(partial(scan, ("before",)), **place, sweep="before")
            scan(("lamp",), 1)
            self._while_steady(partial(scan, ("after",)), **place, sweep="after")

    def _while_steady(self, scan: Callable[[int], None], **place: object) -> None:
        """Scan between two temperatures, and again until they agree."""
        if self._job.reference == "lamp":
            scan(1)
            return
        for attempt in range(1, self._job.attempts + 1):
            record = partial(self._run.record, THERMOMETRY, **place, attempt=attempt)
            start = self._radiometer_signal(record, "start")
            scan(attempt)
            change = self._radiometer_signal(record, "end") / start - 1
            if abs(change) <= self._job.max_change:
                return
            self._run.note(
                f"The filter radiometer moved by {change:+.2%}, so that scan of region {place['region']} is dropped."
            )
        raise InstrumentError(
            f"The blackbody is not steady: the filter radiometer moved by more than {self._job.max_change:.2%} in"
            f" each of {self._job.attempts} scans, last by {change:+.2%}. Let it settle, then resume."
        )

    def _radiometer_signal(self, record: Record, moment: str) -> float:
        self._stage.place("radiometer", self._job.positions.radiometer, "Turn the filter radiometer to the blackbody.")
        return self._radiometer.signal(record, moment)

    def measure_shapes(self, region: Region) -> None:
        self._set_up(1, region)
        for source in ("reference", "lamp"):
            self._face(source)
            for centre in region.wavelengths():
                record = partial(self._run.record, SHAPES, region=region.name, source=source, centre=centre)
                self._beam.measure_around(record, self._view(region, source), centre, self._job.side_step)
