"""The procedure `responsivity`."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Column,
    Condition,
    Context,
    Estimate,
    LivePlot,
    Metres,
    Monochromator,
    Picoammeter,
    Procedure,
    Ratio,
    Report,
    ResultTable,
    Role,
    Rows,
    Run,
    RunData,
    Stage,
    Standard,
    StatedMethod,
    Table,
    axis_label,
    type_a,
)
from instrlab.analysis.radiometry import drift_free_ratio, quantum_efficiency
from procedures.radiometry.beam import View, beam_for
from procedures.radiometry.changer import Changer
from procedures.radiometry.pacing import DECAYS
from procedures.radiometry.parameters import NM, Amperes, Factor, ShutterSettings, Span, relative_u
from procedures.radiometry.plots import by_wavelength
from procedures.radiometry.screening import Screening
from procedures.radiometry.signals import SIGNAL_COLUMNS, Channel, Channels, lit_reading, net_signal
from procedures.radiometry.standards import StandardDetector

_BLOCK = 100.0
"""In nm. Scanning further and back takes longer than exchanging the detectors on a stage."""
_MIN_CYCLES = 2
_NEGLIGIBLE = 0.3
_FILTER_CHANGES = 2.0
"""The seconds that a scan is taken to spend on order filters."""


class _Ratio(NamedTuple):
    value: float
    relative_u: float
    dof: int
    wavelength: float
    currents: dict[str, float]
    """What each detector's meter showed."""


class Responsivity(Span, ShutterSettings, Procedure):
    """Calibrates a detector by substitution against a standard one, and gives responsivity and quantum efficiency."""

    cycles: int = Field(
        3,
        ge=2,
        le=100,
        description="How often the test detector is scanned, each time between two scans of the standard.",
    )
    standard_position: Metres = Field(0.0, description="Where the stage puts the standard detector in the beam.")
    test_position: Metres = Field(0.1, description="Where the stage puts the test detector in the beam.")
    linear_limit: Amperes = Field(gt=0, description="The current above which the test detector is saturated.")
    monitor_limit: Amperes = Field(1e-4, gt=0, description="The current above which the monitor is saturated.")
    uniformity: Factor = Field(description="The test detector's response where the beam falls, divided by its mean.")
    linearity: Factor = Field(
        description="The measured ratio of the currents divided by the true one, range changes included."
    )
    repeatability: Ratio = Field(
        0.005, gt=0, description="The largest relative type A uncertainty of a ratio that passes."
    )

    monochromator = Role(Monochromator)
    standard = Role(Picoammeter)
    test = Role(Picoammeter)
    monitor = Role(Picoammeter, optional=True)
    stage = Role(Stage, optional=True)

    currents = Table(
        scan=Column(int), detector=Column(str), **SIGNAL_COLUMNS, current=Column(float, "A"), monitor=Column(float, "A")
    )
    decays = DECAYS
    live_plots: ClassVar = (LivePlot("Photocurrent", "currents", "wavelength", "current", by="detector"),)

    max_gap = 3600.0
    """The detectors may be changed by hand between scans."""

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        if len(self.wavelengths()) < 2:
            raise ValueError("give at least two wavelengths: the wavelength error is corrected along their slope")
        if self.standard_position == self.test_position:
            raise ValueError("`standard_position` and `test_position` are the same. Correct one")
        return self

    def standards(self) -> Mapping[str, type[Standard]]:
        return {"detector": StandardDetector}

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return {"monochromator": ["offset"], "standard": ["gain"], "test": ["gain"]}

    def planned_settings(self) -> dict[str, list[float]]:
        return {
            "stage.position": [self.standard_position, self.test_position],
            "monochromator.wavelength": [wavelength * 1e-9 for wavelength in self.wavelengths()],
        }

    def _blocks(self) -> list[list[float]]:
        """The wavelengths that are scanned together. Adaptive timing saves travel where a stage does the exchange."""
        if self.timing == "fixed" or not self.has("stage"):
            return [self.wavelengths()]
        blocks: list[list[float]] = []
        for wavelength in self.wavelengths():
            if not blocks or wavelength - blocks[-1][0] >= _BLOCK:
                blocks.append([])
            blocks[-1].append(wavelength)
        return blocks

    def _expected_scans(self) -> int:
        return 2 * (_MIN_CYCLES if self.timing == "adaptive" else self.cycles) + 1

    def signal_readings(self) -> float:
        """The rest of this budget is so small that an adaptive count is mostly near its limit."""
        return 1.5 * self.max_readings() if self.timing == "adaptive" else super().signal_readings()

    def estimate(self) -> Estimate:
        scans, blocks, count = self._expected_scans(), self._blocks(), len(self.wavelengths())
        seconds = scans * count * self.signal_seconds(scans / 2)
        for block in blocks:
            if len(block) > 1:
                seconds += self.drive_seconds((scans - 1) * (len(block) + 1), 2 * (scans - 1) * (block[-1] - block[0]))
        seconds += self.drive_seconds(count, blocks[-1][-1]) + _FILTER_CHANGES * (scans if len(blocks) == 1 else 2)
        if self.has("stage"):
            seconds += len(blocks) * (scans - 1) * self.stage_seconds(self.test_position - self.standard_position)
        choices = len(blocks) if self.timing == "adaptive" and self.cycles > _MIN_CYCLES else 0
        return Estimate(scans * count + choices, seconds)

    def exchanges(self) -> Mapping[str, float]:
        scans = self._expected_scans()
        signals, moves = scans * len(self.wavelengths()), (scans - 1) * len(self._blocks()) + 1
        readings = signals * self.signal_readings()
        counts = {
            "monochromator": signals * 9,
            "standard": readings / 2 + signals * 7,
            "test": readings / 2 + signals * 7,
        }
        if self.has("monitor"):
            counts["monitor"] = 1.5 * readings + signals * 7
        return counts | ({"stage": 9 * moves + 2 * signals} if self.has("stage") else {"operator": moves})

    def measurement_of(self, step: str) -> str:
        """All the scans at one wavelength, between which the source's drift is interpolated."""
        return step.rpartition(", ")[2]

    def acquire(self, run: Run) -> None:
        reference = run.standard("detector", StandardDetector)
        for wavelength in self.wavelengths():
            self.monochromator.check_wavelength(wavelength * NM)
        reference.curve().require(self.wavelengths())
        monitor = Channel(self.monitor, "monitor", self.monitor_limit) if self.has("monitor") else None
        standard = Channel(self.standard, "standard detector", reference.linear_limit)
        test = Channel(self.test, "test detector", self.linear_limit)
        detectors = {
            "standard": (Channels(self, current=standard, monitor=monitor), self.standard_position),
            "test": (Channels(self, current=test, monitor=monitor), self.test_position),
        }
        beam = beam_for(run, self.monochromator, self)
        changer = Changer(run, self.stage if self.has("stage") else None)

        def measure(scan: int, detector: str, wavelength: float) -> tuple[float, float]:
            """The time and the net signal."""
            read, position = detectors[detector]
            changer.place(detector, position, f"Put the {detector} detector in the beam.")
            record = partial(run.record, self.currents, scan=scan, detector=detector)
            signal = beam.measure(record, View(detector, read, self._rest(reference, wavelength)), wavelength)
            return run.now(), signal

        earlier: list[float] = []
        for block in self._blocks():
            signals: dict[float, list[Sequence[float]]] = {wavelength: [] for wavelength in block}
            noises: list[float] = []
            for scan in range(1, 2 * self.cycles + 2):
                detector = "standard" if scan % 2 else "test"
                for wavelength in block:
                    name = f"scan {scan}, {detector}, {wavelength:.10g} nm"
                    signals[wavelength].append(run.step(name, measure, scan, detector, wavelength))
                if self.timing == "adaptive" and detector == "standard" and _MIN_CYCLES <= scan // 2 < self.cycles:
                    noises = [_noise_of(own) / self._rest(reference, at) for at, own in signals.items()]
                    # As a step, the choice stands when a wavelength is redone, and the others get no further scans.
                    name = f"choose whether {scan} scans are enough from {block[0]:.10g} nm"
                    if run.step(name, self._is_enough, scan // 2, noises, earlier):
                        break
            earlier += noises

    def _rest(self, reference: StandardDetector, wavelength: float) -> float:
        """The relative standard uncertainty that no averaging lowers, as far as the job and the standard state it."""
        stated = relative_u(self.uniformity, self.linearity, reference.scale)
        return math.hypot(stated, float(reference.curve().certified_u(wavelength)), 1e-9)

    def _is_enough(self, cycles: int, noises: list[float], earlier: list[float]) -> bool:
        """Whether the noise that the job's remaining cycles could remove is negligible.

        `noises` are this block's and `earlier` those before it, each over the rest of its budget. A few scans often
        agree by luck, so a block is not believed to be quieter than the usual one.
        """
        variance = max(np.mean(np.square(noises)), np.median(np.square(earlier + noises)))
        return bool(variance * (1 - cycles / self.cycles) <= _NEGLIGIBLE**2)

    def _ratio(self, rows: Rows, wavelength: float) -> _Ratio:
        scans = [(str(scan["detector"][0]), scan) for _, scan in rows.groups("scan")]
        if len(scans) < 4:
            raise AnalysisError(f"{wavelength:g} nm has been scanned {len(scans)} times, and needs 4.")
        signals = [
            net_signal(scan, "current", f"The {name} detector at {wavelength:g} nm", monitor=self.has("monitor"))
            for name, scan in scans
        ]
        values, _, _, indicated, times = np.transpose(signals)
        currents = {name: lit_reading(own, "current") for name, own in rows.groups("detector")}
        ratio = drift_free_ratio(times, values, [name == "test" for name, _ in scans])
        return _Ratio(*ratio, indicated.mean(), currents)

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "The detector was compared by substitution with a standard detector, behind a monochromator.",
            ["A. C. Parr, NIST Technical Note 1421 (1996), section III"],
            [Condition("detector temperature", unit="degC"), Condition("bandwidth", unit="nm"), Condition("beam size")],
            [ResultTable({"responsivity": "Spectral responsivity", "quantum_efficiency": "Quantum efficiency"})],
            remarks=["The quantum efficiency is in electrons per incident photon."],
        )

    def analyse(self, data: RunData) -> Report:
        report, ratios = Report(at_units={"wavelength": "nm"}), {}
        screening, monitor = Screening(), self.has("monitor")
        currents = data.rows(self.currents)
        currents = screening.signals(currents, {"current": "photocurrent"}, ["scan", "nominal"], ["detector"], monitor)
        # The rows of a wavelength that was redone come last, and a slope needs its neighbours.
        for wavelength, rows in sorted(currents.groups("nominal"), key=lambda group: group[0]):
            try:
                ratios[wavelength] = self._ratio(rows, wavelength)
            except AnalysisError as error:
                report.check(f"signal at {wavelength:g} nm", False, str(error))
        if len(ratios) < 2:
            raise AnalysisError(report.checks[0].detail if report.checks else "No wavelength has been measured.")
        reference = data.standard("detector", StandardDetector)
        uniformity, linearity = data.input(self.uniformity, "uniformity"), data.input(self.linearity, "linearity")
        slopes = np.gradient(np.log([ratio.value for ratio in ratios.values()]), list(ratios))
        responsivities = {}
        for (wavelength, ratio), slope in zip(ratios.items(), slopes.tolist(), strict=True):
            label = f"ratio at {wavelength:g} nm"
            measured = type_a(ratio.value, ratio.value * ratio.relative_u, ratio.dof, label, group=REPEATABILITY)
            gains = {role: 1 + data.correction(role, "gain", at=at, at_unit="A") for role, at in ratio.currents.items()}
            common = gains["test"] / gains["standard"] / uniformity / linearity
            offset = data.correction("monochromator", "offset", "m", at=wavelength * NM) / NM
            at_nominal = 1 - slope * (ratio.wavelength + offset - wavelength)
            responsivities[wavelength] = reference.at(data, "standard", wavelength) * measured * common * at_nominal
        for wavelength, responsivity in responsivities.items():
            report.add("responsivity", responsivity, "A/W", {"wavelength": wavelength})
        for wavelength, responsivity in responsivities.items():
            report.add(
                "quantum_efficiency", quantum_efficiency(responsivity, wavelength), "", {"wavelength": wavelength}
            )
        self._judge(report, ratios)
        screening.add_to(report)
        return report

    def _judge(self, report: Report, ratios: dict[float, _Ratio]) -> None:
        worst = max(ratios, key=lambda wavelength: ratios[wavelength].relative_u)
        passed = ratios[worst].relative_u <= self.repeatability
        detail = f"It is worst at {worst:g} nm, {ratios[worst].relative_u:.3%}; {self.repeatability:.3%} passes."
        report.check("repeatability", passed, detail if passed else f"{detail} Check the source and the positions.")
        if not self.has("monitor"):
            report.notes.append("There was no monitor: only a steady drift of the source is removed.")
        report.plots += [
            by_wavelength(report, "responsivity", "Responsivity", axis_label("Responsivity", "A/W")),
            by_wavelength(report, "quantum_efficiency", "Quantum efficiency", "Electrons per photon"),
        ]


def _noise_of(scans: Sequence[Sequence[float]]) -> float:
    """The relative standard uncertainty of the ratio, from the time and signal of each scan, the standard's first."""
    times, signals = np.transpose(scans)
    if not (signals > 0).all():
        return math.inf
    return drift_free_ratio(times, signals, np.arange(len(scans)) % 2)[1]
