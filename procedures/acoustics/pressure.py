"""The procedure `pressure-reciprocity`."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    AnalysisError,
    Condition,
    Hertz,
    Measured,
    Part,
    Plot,
    Ratio,
    Report,
    ResultTable,
    Run,
    RunData,
    Section,
    Series,
    Standard,
    StatedMethod,
    Unit,
    axis_label,
    check_agreement,
    type_b,
    value_of,
)
from instrlab.analysis.acoustics import Coupler, Microphone, Mounting, PressureCalibration, calibrate_in_couplers
from procedures.acoustics.allowances import check_budget
from procedures.acoustics.bench import POSITIVE, Length, PlaneWaveCoupler
from procedures.acoustics.couplers import check_seals, check_volumes
from procedures.acoustics.impedances import TransferImpedances
from procedures.acoustics.results import FREQUENCY_AXIS, LEVEL_AXIS, add_spectra
from procedures.acoustics.transfer import DUMMY, Arrangement, NamedMicrophone, Reciprocity, named_once

_PHASE_LIMIT = 20.0
_UNITS = {
    "depth": "m",
    "total_volume": "m^3",
    "compliance": "m^3/Pa",
    "mass": "kg/m^4",
    "resistance": "Pa*s/m^3",
    "pressure_coefficient": "dB/kPa",
    "temperature_coefficient": "dB/K",
}


class StatedMicrophone(NamedMicrophone):
    """A laboratory standard microphone, at the reference conditions."""

    depth: Length = Field(description="The front cavity's depth.")
    total_volume: Annotated[Measured, Unit("m^3"), POSITIVE] = Field(
        description="Front and equivalent volume together. Where it is fitted, this is only the start."
    )
    compliance: Annotated[Measured, Unit("m^3/Pa"), POSITIVE] = Field(
        description="The diaphragm's acoustic compliance."
    )
    mass: Annotated[Measured, Unit("kg/m^4"), POSITIVE] = Field(description="The diaphragm's acoustic mass.")
    resistance: Annotated[Measured, Unit("Pa*s/m^3"), POSITIVE] = Field(
        description="The diaphragm's acoustic resistance."
    )
    pressure_coefficient: Annotated[Measured, Unit("dB/kPa")] = Field(
        description="The change of level with static pressure, at low frequency."
    )
    temperature_coefficient: Annotated[Measured, Unit("dB/K")] = Field(
        description="The change of level with temperature, at low frequency."
    )


class CouplerInUse(Section):
    """One of the station's couplers."""

    name: str = Field(description="Its name among the station's standards.")
    highest_frequency: Hertz | None = Field(None, gt=0, description="The highest frequency at which it is used.")


class CoefficientRow(Section):
    """The coefficients of the microphones' type at one frequency, less their values at low frequency."""

    frequency: Hertz = Field(gt=0, description="The frequency at which this row holds.")
    level_per_pressure: Annotated[float, Unit("dB/kPa")] = Field(
        0.0, description="The change of level with static pressure."
    )
    level_per_temperature: Annotated[float, Unit("dB/K")] = Field(
        0.0, description="The change of level with temperature."
    )
    phase_per_pressure: Annotated[float, Unit("deg/kPa")] = Field(
        0.0, description="The change of phase with static pressure."
    )
    phase_per_temperature: Annotated[float, Unit("deg/K")] = Field(
        0.0, description="The change of phase with temperature."
    )

    def in_si_units(self) -> tuple[float, ...]:
        level = self.level_per_pressure / 1000, self.level_per_temperature
        return self.frequency, *level, self.phase_per_pressure / 1000, self.phase_per_temperature


class PressureReciprocity(Reciprocity):
    """Calibrates three microphones in pairs in plane-wave couplers, for level and phase at reference conditions."""

    microphones: tuple[StatedMicrophone, ...] = Field(min_length=3, max_length=3, description="The three microphones.")
    couplers: tuple[CouplerInUse, ...] = Field(min_length=1, max_length=8, description="The couplers to use.")
    fit_volumes: bool = Field(True, description="With several couplers, fit the total volumes that make them agree.")
    fit_from: Hertz = Field(200.0, gt=0, description="The lowest frequency of the volumes' fit.")
    fit_to: Hertz = Field(2000.0, gt=0, description="The highest frequency of the volumes' fit.")
    coefficients: tuple[CoefficientRow, ...] = Field(
        (),
        max_length=200,
        description=(
            "The type's pressure and temperature coefficients by frequency, less their values at low"
            " frequency. Without them, the lumped model gives the variation."
        ),
    )
    coefficient_uncertainties: tuple[CoefficientRow, ...] = Field(
        (),
        max_length=200,
        description=(
            "The standard uncertainties of that variation, whether it is stated or the model's. Each column"
            " is one error for all frequencies and microphones."
        ),
    )
    heat_conduction: bool = Field(
        True,
        description="Whether to correct for heat conduction. Switching it off shows the effect, and fails a check.",
    )
    radial_waves: bool = Field(
        True, description="Whether to correct for radial waves. Switching it off shows the effect, and fails a check."
    )
    # A parabola, which is a diaphragm's shape far below resonance, gives 30 % less: that is taken as a half-width.
    radial_wave_uncertainty: Ratio = Field(
        0.17, ge=0, le=1, description="The relative standard uncertainty of the correction for radial waves."
    )

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        named_once("microphones", [microphone.name for microphone in self.microphones])
        named_once("couplers", [self.unit, *(coupler.name for coupler in self.couplers)])
        reaches = sorted((self._frequencies_in(coupler) for coupler in self.couplers), key=len)
        if not reaches[0] or reaches[-1] != self.frequencies:
            raise ValueError("every coupler needs a frequency, and every frequency a coupler. See `highest_frequency`")
        if self._fitted and not any(self.fit_from <= frequency <= self.fit_to for frequency in reaches[-2]):
            raise ValueError("no frequency from `fit_from` to `fit_to` is measured in two couplers. Add one")
        for key in ("coefficients", "coefficient_uncertainties"):
            covered = [row.frequency for row in getattr(self, key)]
            if covered and max(covered) < self.frequencies[-1]:
                raise ValueError(f"`{key}` must reach the highest frequency")
        if any(min(row.in_si_units()) < 0 for row in self.coefficient_uncertainties):
            raise ValueError("`coefficient_uncertainties` cannot be negative")
        return self

    @property
    def _fitted(self) -> bool:
        return self.fit_volumes and len(self.couplers) > 1

    def _frequencies_in(self, coupler: CouplerInUse) -> tuple[float, ...]:
        return tuple(item for item in self.frequencies if item <= (coupler.highest_frequency or math.inf))

    def standards(self) -> Mapping[str, type[Standard]]:
        return {**super().standards(), **{coupler.name: PlaneWaveCoupler for coupler in self.couplers}}

    def arrangements(self) -> list[Arrangement]:
        names, first = [microphone.name for microphone in self.microphones], self.couplers[0].name
        request = f"In coupler {first}, mount {names[1]} as receiver, and the dummy microphone as transmitter."
        found = [Arrangement(DUMMY, request, {"receiver": names[1], "coupler": first}, self.frequencies)]
        for coupler in self.couplers:
            for transmitter, receiver in combinations(names, 2):
                request = f"In coupler {coupler.name}, mount {transmitter} as transmitter and {receiver} as receiver."
                details = {"transmitter": transmitter, "receiver": receiver, "coupler": coupler.name}
                name = f"{transmitter} to {receiver} in {coupler.name}"
                found.append(Arrangement(name, request, details, self._frequencies_in(coupler)))
        return found

    def remounting_scatter(self, run: Run) -> float:
        couplers = [run.standard(coupler.name, PlaneWaveCoupler) for coupler in self.couplers]
        cavities = 2 * max(microphone.depth.value for microphone in self.microphones)
        return min(coupler.seating / (coupler.length.value + cavities) for coupler in couplers)

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "The microphones were calibrated by reciprocity, in pairs in plane-wave couplers.",
            ["IEC 61094-2"],
            conditions=[
                Condition("polarising voltage", self.polarisation, "V"),
                Condition("reference temperature", 23.0, "degC"),
                Condition("reference pressure", 101.325, "kPa"),
            ],
            tables=[
                ResultTable({"level": "Level"}, "Open-circuit pressure sensitivity level re 1 V/Pa", "microphone"),
                ResultTable({"phase": "Phase"}, "Phase of the pressure sensitivity", "microphone"),
                ResultTable({"total_volume": "Front and equivalent volume"}),
            ],
            remarks=[
                "The results are corrected to the reference temperature and pressure.",
                "Phases leave out the constant 180° of a positively polarised microphone.",
            ],
            part_key="microphone",
            parts=[Part(microphone.name) for microphone in self.microphones],
        )

    def analyse(self, data: RunData) -> Report:
        impedances = TransferImpedances(self, data)
        microphones = {stated.name: self._microphone(data, stated) for stated in self.microphones}
        mountings = [
            Mounting(
                item.details["coupler"],
                self._coupler(data, item),
                (item.details["transmitter"], item.details["receiver"]),
                impedances.spectrum(item),
            )
            for item in self.arrangements()[1:]
        ]
        lengths = [value_of(mounting.coupler.length) for mounting in mountings]
        if self._fitted and max(lengths) < 1.05 * min(lengths):
            raise AnalysisError("Couplers of one length cannot give the volumes. Set `fit_volumes = false`.")
        strength = Measured(1.0, self.radial_wave_uncertainty, distribution="rectangular")
        calibration = calibrate_in_couplers(
            mountings,
            microphones,
            air_corrections=impedances.corrections,
            volume_band=(self.fit_from, self.fit_to) if self._fitted else None,
            coefficients=[row.in_si_units() for row in self.coefficients] or None,
            coefficient_uncertainties=[row.in_si_units() for row in self.coefficient_uncertainties] or None,
            heat_conduction=self.heat_conduction,
            radial_waves=data.input(strength, "radial waves", group="couplers") if self.radial_waves else 0.0,
        )

        report = Report(at_units={"frequency": "Hz"})
        report.meanings |= {"level": "pressure sensitivity level re 1 V/Pa", "phase": "phase of the sensitivity"}
        if calibration.volumes:
            report.meanings["total_volume"] = "front and equivalent volume"
        levels = self.with_allowances(data, "level", calibration.levels)
        phases = self.with_allowances(data, "phase", calibration.phases)
        add_spectra(report, "level", "dB", self.frequencies, levels, "Pressure sensitivity", LEVEL_AXIS)
        add_spectra(report, "phase", "deg", self.frequencies, phases, "Phase", axis_label("Phase", "°"))
        for name, volume in calibration.volumes.items():
            report.add("total_volume", volume * 1e9, "mm^3", {"microphone": name})
        self._check_phases(report, calibration)
        if len(self.couplers) > 1:
            self._check_couplers(report, calibration)
            check_seals(report, calibration.coupler_phases, phases)
            check_volumes(report, calibration.volumes, {each.name: each.total_volume for each in self.microphones})
        impedances.state_air(report)
        impedances.check_readings(report)
        impedances.report_crosstalk(report, self.arrangements()[1:])
        self._check_model(report)
        report.notes += [
            f"Open-circuit pressure sensitivity levels in dB re 1 V/Pa, for {self.polarisation:g} V polarisation, 23 °C"
            " and 101.325 kPa. Phases leave out the constant 180° of a positively polarised microphone.",
            f"Measured at {impedances.conditions()}. The correction from there varies with frequency as"
            f" {'the job states' if self.coefficients else 'in the lumped model'}.",
        ]
        return report

    def _check_model(self, report: Report) -> None:
        if not self.heat_conduction:
            report.check("heat conduction", False, "It was left out, so the levels are too low at low frequency.")
        if not self.radial_waves:
            report.check("radial waves", False, "They were left out, so the results are wrong at high frequency.")
        columns = zip(*(row.in_si_units() for row in self.coefficient_uncertainties), strict=True)
        missing = []
        if not self.coefficient_uncertainties or not all(map(any, columns)):
            missing.append(
                f'[[parameters.coefficient_uncertainties]] with frequency = "{self.frequencies[-1]:g} Hz",'
                ' level_per_pressure = "... dB/kPa", level_per_temperature = "... dB/K",'
                ' phase_per_pressure = "... deg/kPa" and phase_per_temperature = "... deg/K"'
            )
        for key in ("pressure_coefficient", "temperature_coefficient"):
            if exact := [each.name for each in self.microphones if not getattr(each, key).u]:
                missing.append(f"a u above 0 in the {key} of microphone {', '.join(exact)}")
        check_budget(report, self.allowances, self.frequencies, missing)

    def _microphone(self, data: RunData, stated: StatedMicrophone) -> Microphone:
        inputs = {
            key: data.input(
                getattr(stated, key), f"{stated.name} {key.replace('_', ' ')}", unit=unit, group="microphones"
            )
            for key, unit in _UNITS.items()
        }
        inputs["pressure_coefficient"] = inputs["pressure_coefficient"] / 1000
        return Microphone(**inputs)

    def _coupler(self, data: RunData, arrangement: Arrangement) -> Coupler:
        name = arrangement.details["coupler"]
        stated = data.standard(name, PlaneWaveCoupler)
        sizes = {
            key: data.input(size, f"{name} {key.replace('_', ' ')}", unit="m", group="couplers")
            for key in ("length", "diameter", "capillary_length", "capillary_radius")
            if (size := getattr(stated, key))
        }
        seating = type_b(0.0, stated.seating, f"seating of {arrangement.name}", unit="m", group="seating")
        return Coupler(**{**sizes, "length": sizes["length"] + seating}, capillaries=stated.capillaries)

    def _check_phases(self, report: Report, calibration: PressureCalibration) -> None:
        names, gaps = list(calibration.phase_departures), np.array(list(calibration.phase_departures.values()))
        row, column = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
        passed = abs(gaps[row, column]) <= _PHASE_LIMIT
        report.check(
            "phase",
            passed,
            f"{names[row]} is {gaps[row, column]:.1f}° from its lumped model at {self.frequencies[column]:g} Hz;"
            f" the limit is {_PHASE_LIMIT:g}°."
            + ("" if passed else " Check its parameters, the series impedance and the sign of the lock-in's Y."),
        )

    def _check_couplers(self, report: Report, calibration: PressureCalibration) -> None:
        """Each coupler's level against the mean, within the uncertainty of that difference."""
        gaps, series = {}, []
        shared = sorted(len(self._frequencies_in(coupler)) for coupler in self.couplers)[-2]
        for coupler in self.couplers:
            points = []
            for name, mean in calibration.levels.items():
                own = calibration.coupler_levels[name][coupler.name][:shared]
                for frequency, gap in zip(self.frequencies, own - mean[: len(own)], strict=False):
                    gaps[f"{name} in {coupler.name} against the mean at {frequency:g} Hz"] = gap
                    points.append((frequency, gap.x, gap.u))
            x, y, u = np.array(points).T
            series.append(Series(coupler.name, x, y, u=u))
        remedy = "Look for a leak, a wrong mounting, or wrong parameters of the microphones."
        check_agreement(report, "couplers agree", gaps, remedy, tolerance=1e-6, unit="dB")
        axes = FREQUENCY_AXIS, axis_label("Level", "dB")
        report.plots.append(Plot("Each coupler against the mean", *axes, tuple(series), log_x=True))
