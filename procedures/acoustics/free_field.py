"""The procedure `free-field-reciprocity`."""

from itertools import combinations
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    Condition,
    Measured,
    Metres,
    Part,
    Plot,
    Report,
    ResultTable,
    Run,
    RunData,
    Series,
    StatedMethod,
    Unit,
    axis_label,
    type_b,
    value_of,
)
from instrlab.analysis.acoustics import FreeFieldCalibration, SoundPath, calibrate_in_free_field
from procedures.acoustics.allowances import check_budget
from procedures.acoustics.impedances import TransferImpedances
from procedures.acoustics.results import FREQUENCY_AXIS, LEVEL_AXIS, add_spectra
from procedures.acoustics.transfer import DUMMY, Arrangement, NamedMicrophone, Reciprocity, named_once

Distance = Annotated[Metres, Field(ge=0.01, le=10)]
_PHASE_LIMIT = 20.0


class FreeFieldReciprocity(Reciprocity):
    """Calibrates two or three microphones of one type face to face in an anechoic room, at normal incidence."""

    weak_signal: ClassVar = True

    method: Literal["three-microphone", "two-microphone"] = Field(
        "three-microphone",
        description="In the two-microphone method the third is only a source, of any type, and gets no result.",
    )
    microphones: tuple[NamedMicrophone, ...] = Field(
        min_length=3, max_length=3, description="The three microphones. The first two make the traverse."
    )
    distance: Distance = Field(0.2, description="The distance from grid to grid for the three pairs.")
    traverse: tuple[Distance, ...] = Field(
        min_length=5,
        max_length=100,
        description=(
            "From 5 to 100 distances that give the acoustic centre. Space them unevenly, in the far field"
            " and on both sides of the calibration's distance."
        ),
    )
    smoothing_order: int = Field(
        2, ge=0, le=5, description="The order of the polynomial in frequency that smooths the acoustic centres."
    )
    distance_zero: Annotated[Measured, Unit("m")] = Field(
        description="What to add to the distance scale's readings. It moves the centres, and cancels in the levels."
    )
    distance_setting: Metres = Field(ge=0, description="The standard deviation of setting a distance.")
    centre_spread: Metres = Field(
        ge=0, description="The standard deviation of the acoustic centre among microphones of the type."
    )
    absorption_error: Annotated[Measured, Unit("")] = Field(
        Measured(0.0, 0.1 / 3**0.5, distribution="rectangular"),
        description="The relative error of the air's absorption.",
    )
    sound_speed_error: Annotated[Measured, Unit("")] = Field(
        Measured(0.0, 3e-4),
        description="The relative error of the air's speed of sound, for the phase. The default is an assumption.",
    )
    field_limit: Annotated[float, Unit("dB")] = Field(
        0.2, gt=0, description="The largest departure from the inverse-distance law."
    )

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        named_once("microphones", self._names)
        named_once("traverse", [f"{distance * 1000:g} mm" for distance in self.traverse])
        if not min(self.traverse) <= self.distance <= max(self.traverse):
            raise ValueError("`distance` must lie within the `traverse`")
        if len(self.frequencies) <= self.smoothing_order:
            raise ValueError("`smoothing_order` must be below the number of frequencies. Lower it")
        return self

    @property
    def _names(self) -> list[str]:
        return [microphone.name for microphone in self.microphones]

    def _facing(self, name: str, transmitter: str | None, receiver: str, distance: float) -> Arrangement:
        request = (
            f"Mount {transmitter or 'the dummy microphone'} as transmitter and {receiver} as receiver, and set"
            f" {distance * 1000:g} mm from grid to grid."
        )
        details = {"transmitter": transmitter, "receiver": receiver, "distance": distance}
        return Arrangement(name, request, details, self.frequencies)

    def arrangements(self) -> list[Arrangement]:
        a, b, c = self._names
        found = [self._facing(DUMMY, None, b, self.distance)]
        for distance in self.traverse:
            item = self._facing(f"traverse {distance * 1000:g} mm", a, b, distance)
            moved = f"With {a} as transmitter and {b} as receiver, set {distance * 1000:g} mm from grid to grid."
            found.append(item if len(found) == 1 else item._replace(request=moved))
        pairs = [(a, b), (c, b), (c, a)] if self.method == "two-microphone" else combinations(self._names, 2)
        return found + [self._facing(f"{first} to {second}", first, second, self.distance) for first, second in pairs]

    def remounting_scatter(self, run: Run) -> float:
        return self.distance_setting / self.distance

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "The microphones were calibrated by reciprocity, face to face in a free field.",
            ["E. D. Burnett and V. Nedzelnitsky, J. Res. Natl. Bur. Stand. 92 (1987) 129"],
            conditions=[
                Condition("polarising voltage", self.polarisation, "V"),
                Condition("angle of incidence", 0.0, "deg"),
                Condition("distance between the grids", self.distance * 1e3, "mm"),
            ],
            tables=[
                ResultTable({"level": "Level"}, "Open-circuit free-field sensitivity level re 1 V/Pa", "microphone"),
                ResultTable({"phase": "Phase"}, "Phase of the free-field sensitivity", "microphone"),
                ResultTable({"acoustic_centre": "Acoustic centre"}, "Acoustic centre of the first two microphones"),
            ],
            remarks=[
                "The levels hold for the air in which they were measured.",
                "An acoustic centre is positive in front of the grid.",
                "A phase is against the sound pressure that there would be at the acoustic centre in a free field.",
                "Phases leave out the constant 180° of a positively polarised microphone.",
            ],
            part_key="microphone",
            parts=[Part(name) for name in self._names[: 2 if self.method == "two-microphone" else 3]],
        )

    def analyse(self, data: RunData) -> Report:
        impedances = TransferImpedances(self, data)
        error = data.input(self.absorption_error, "air absorption", group="air")
        zero = data.input(self.distance_zero, "zero of the distance scale", unit="m", group="distance")

        def path(item: Arrangement, noise: bool = True) -> SoundPath:
            setting = type_b(0.0, self.distance_setting, f"setting of {item.name}", unit="m", group="distance")
            return SoundPath(item.details["distance"] + zero + setting, impedances.spectrum(item, noise=noise))

        arrangements, report = self.arrangements()[1:], Report(at_units={"frequency": "Hz"})
        report.meanings |= {
            "level": "free-field sensitivity level re 1 V/Pa",
            "phase": "phase of the sensitivity",
            "acoustic_centre": "acoustic centre of the first two microphones, in front of the grid",
        }
        paths = {(item.details["transmitter"], item.details["receiver"]): path(item) for item in arrangements[-3:]}
        stops = [path(item, noise=False) for item in arrangements[:-3]]
        calibration = calibrate_in_free_field(
            paths,
            stops,
            distance=self.distance,
            centre_offsets={
                name: type_b(0.0, self.centre_spread, f"centre of {name}", unit="m", group="acoustic centres")
                for name in self._names
            },
            air_corrections=impedances.corrections,
            absorption_error=error,
            sound_speed_error=data.input(self.sound_speed_error, "speed of sound", group="air"),
            smoothing_order=self.smoothing_order,
        )
        names = self._names[: 2 if self.method == "two-microphone" else 3]
        levels = self.with_allowances(data, "level", {name: calibration.levels[name] for name in names})
        add_spectra(report, "level", "dB", self.frequencies, levels, "Free-field sensitivity", LEVEL_AXIS)
        self._add_phases(report, data, calibration, names)
        self._add_centres(report, calibration)
        self._check_traverse(report, calibration)
        self._check_repeat(report, calibration)
        impedances.state_air(report)
        impedances.check_readings(report)
        impedances.report_crosstalk(report, arrangements[-3:])
        check_budget(report, self.allowances, self.frequencies)
        report.notes.append(
            f"Open-circuit free-field sensitivity levels at normal incidence in dB re 1 V/Pa, for"
            f" {self.polarisation:g} V polarisation, as measured at {impedances.conditions()}."
            " An acoustic centre is positive in front of the grid."
        )
        return report

    def _add_phases(self, report: Report, data: RunData, calibration: FreeFieldCalibration, names: list[str]) -> None:
        departures = calibration.phase_departures
        row, column = np.unravel_index(np.abs(departures).argmax(), departures.shape)
        passed = abs(departures[row, column]) <= _PHASE_LIMIT
        detail = (
            f"The traverse is {departures[row, column]:+.1f}° from a travelling wave at {self.traverse[row] * 1000:g}"
            f" mm and {self.frequencies[column]:g} Hz; the limit is {_PHASE_LIMIT:g}°."
        )
        if not passed:
            detail += " Check the distances, the air's temperature and the sign of the lock-in's Y."
        report.check("phase", passed, detail)
        if not calibration.phases:
            report.notes.append(
                "No phase is given, since it cannot be followed up from 0 Hz. Add frequencies: two well below the"
                " resonance, and no step of more than an octave."
            )
        elif passed:
            phases = self.with_allowances(data, "phase", {name: calibration.phases[name] for name in names})
            add_spectra(report, "phase", "deg", self.frequencies, phases, "Phase", axis_label("Phase", "°"))

    def _add_centres(self, report: Report, calibration: FreeFieldCalibration) -> None:
        centres, u = calibration.centres * 1000, calibration.u_measured_centres * 1000
        for frequency, centre in zip(self.frequencies, centres, strict=True):
            report.add("acoustic_centre", centre, "mm", {"frequency": frequency})
        series = (
            Series("measured", self.frequencies, calibration.measured_centres * 1000, u=u),
            Series("smoothed", self.frequencies, [value_of(centre) for centre in centres], "line"),
        )
        axes = FREQUENCY_AXIS, axis_label("In front of the grid", "mm")
        report.plots.append(Plot("Acoustic centre", *axes, series, log_x=True))

    def _check_repeat(self, report: Report, calibration: FreeFieldCalibration) -> None:
        worst = int(np.abs(calibration.repeat_departures).argmax())
        departure = float(calibration.repeat_departures[worst])
        detail = (
            f"The first pair is {departure:+.3f} dB from its own traverse at {self.frequencies[worst]:g} Hz; the limit"
            f" is {self.field_limit:g} dB."
        )
        passed = abs(departure) <= self.field_limit
        remedy = " Look for something in the sound's path, a wrong distance or a microphone that has changed."
        report.check("repeated pair", passed, detail if passed else detail + remedy)

    def _check_traverse(self, report: Report, calibration: FreeFieldCalibration) -> None:
        departures = calibration.departures
        row, column = np.unravel_index(np.abs(departures).argmax(), departures.shape)
        passed = abs(departures[row, column]) <= self.field_limit
        report.check(
            "inverse-distance law",
            passed,
            f"The largest departure is {departures[row, column]:+.3f} dB, at {self.traverse[row] * 1000:g} mm and"
            f" {self.frequencies[column]:g} Hz; the limit is {self.field_limit:g} dB."
            + ("" if passed else " Look for a reflecting object, or a distance that was set wrongly."),
        )
        if len(self.frequencies) > self.smoothing_order + 1:
            smooth = calibration.probability >= 1e-3
            detail = f"The chance of centres this far from a smooth curve is {calibration.probability:.2g}."
            report.check("smooth centres", smooth, detail + ("" if smooth else " Raise `smoothing_order`."))
        order = np.argsort(self.traverse)
        series = tuple(
            Series(f"{self.frequencies[place]:g} Hz", 1000 * np.sort(self.traverse), departures[order, place], "line")
            for place in sorted({0, int(column), len(self.frequencies) - 1})
        )
        axes = axis_label("Distance", "mm"), axis_label("Level", "dB")
        report.plots.append(Plot("Departure from the inverse-distance law", *axes, series))
