"""The parameters and tables of `far-uv`."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from instrlab import Column, Measured, Metres, Pascals, Seconds, Section, Table, Unit, Volts
from instrlab.analysis.radiometry import ionisation_range
from procedures.radiometry.parameters import EXACT, Amperes, Factor, Loss, Nanometres, Positive, ShutterSettings
from procedures.radiometry.signals import SIGNAL_COLUMNS

_CYCLE = {"cycle": Column(int), **SIGNAL_COLUMNS, "monitor": Column(float, "A")}

PHOTOCURRENTS = Table("photocurrents", **_CYCLE, current=Column(float, "A"))
ION_CURRENTS = Table("ion_currents", fill=Column(str), **_CYCLE, first=Column(float, "A"), second=Column(float, "A"))
"""`fill` is `double` for the double chamber, and else one of `FILLS`."""
GAS = Table(
    "gas",
    nominal=Column(float, "nm"),
    cycle=Column(int),
    fill=Column(str),
    pressure=Column(float, "Pa"),
    temperature=Column(float, "K"),
)
THERMOPILE = Table("thermopile", **_CYCLE, signal=Column(complex, "V"))

FILLS = ("lowest", "low", "high")
_RARE_GASES = ("helium", "neon", "argon", "krypton", "xenon")
_MAX_GROUP = 4
"""More would leave the gas standing for minutes after its pressure was read."""
_TORR = 101_325 / 760


class FarUvPoint(Section):
    wavelength: Nanometres = Field(gt=0, description="The wavelength.")
    source: str = Field("", description="What the operator must set up for it, such as the source's gas.")


class ChamberPoint(FarUvPoint):
    """A wavelength at which each absorbed photon makes one ion, and there is no second order."""

    wavelength: Nanometres = Field(ge=50, le=102.2, description="From 50 nm to xenon's threshold, 102.2 nm.")
    gas: str = Field(min_length=1, description="The rare gas in the chamber.")
    gas_absorption: Factor = Field(
        description="The flux without gas, divided by that with gas leaking into the monochromator."
    )


class ShortPoint(FarUvPoint):
    """A wavelength at which electrons ionise the gas further, and the grating may pass second order."""

    cross_section: Annotated[Measured, Unit("Mbarn"), Positive] = Field(
        description="The gas's absorption cross-section."
    )
    multiple_ionisation: Factor = Field(EXACT, description="The mean charge that one absorbed photon leaves.")
    second_order: bool = Field(False, description="Whether the beam also holds half this wavelength.")


class ThermopilePoint(FarUvPoint):
    photoelectric_loss: Loss = Field(
        description="The fraction of the power that photoelectrons take from the thermopile."
    )


class Positions(Section):
    diode: Metres = Field(default=0.0, description="Where the photodiode is in the beam.")
    chamber: Metres = Field(default=0.05, description="Where the ionisation chamber is in the beam.")
    thermopile: Metres = Field(default=0.1, description="Where the thermopile and its chopper are in the beam.")


class FarUvSettings(ShutterSettings):
    double_chamber: tuple[ChamberPoint, ...] = Field(
        (), max_length=200, description="Up to 200 wavelengths to measure against the double chamber."
    )
    short: tuple[ShortPoint, ...] = Field(
        (), max_length=200, description="Up to 200 wavelengths to measure against the chamber at low pressure."
    )
    thermopile_calibration: tuple[ThermopilePoint, ...] = Field(
        (), max_length=200, description="The wavelengths of `double_chamber` at which the thermopile is calibrated."
    )
    transfer: tuple[ThermopilePoint, ...] = Field(
        (), max_length=200, description="Up to 200 longer wavelengths to measure against the thermopile."
    )
    cycles: int = Field(4, ge=2, le=100, description="How often each wavelength is measured, with fresh gas.")
    short_gas: str = Field("neon", min_length=1, description="The rare gas for the `short` wavelengths.")
    lowest_pressure: Pascals = Field(
        round(0.01 * _TORR, 2),
        gt=0,
        description="The first low pressure. Each typed pressure must be within 15 % of the job's.",
    )
    low_pressure: Pascals = Field(
        round(0.02 * _TORR, 2), gt=0, description="The second low pressure, about twice the first."
    )
    high_pressure: Pascals = Field(
        round(2 * _TORR), gt=0, description="The pressure at which first- and second-order light are told apart."
    )
    positions: Positions = Field(Positions(), description="The stage's positions.")
    diode_bias: Volts = Field(60.0, description="The photodiode's anode voltage.")
    chamber_bias: Volts = Field(22.0, description="The voltage on the chamber's positive plate.")
    linear_limit: Amperes = Field(1e-9, gt=0, description="The current above which the photodiode is saturated.")
    uniformity: Factor = Field(description="The cathode's response where the beam falls, divided by its mean.")
    thermopile_range: Volts = Field(1e-3, gt=0, description="The lock-in's range, which is never changed.")
    time_constant: Seconds = Field(3.0, gt=0, description="The time constant of the lock-in's two-pole filter.")

    @model_validator(mode="after")
    def _points_hold_together(self) -> Self:
        wavelengths = [point.wavelength for point in self.points()]
        if not wavelengths or len(set(wavelengths)) < len(wavelengths):
            raise ValueError("give at least one wavelength in `double_chamber`, `short` or `transfer`, and each once")
        calibrated = [point.wavelength for point in self.thermopile_calibration]
        if len(set(calibrated)) < len(calibrated) or set(calibrated) - {
            point.wavelength for point in self.double_chamber
        }:
            raise ValueError("each wavelength of `thermopile_calibration` must be in `double_chamber`, and come once")
        if self.transfer and not calibrated:
            raise ValueError("`transfer` needs at least one wavelength in `thermopile_calibration`")
        if not 1.3 * self.lowest_pressure <= self.low_pressure < self.high_pressure:
            raise ValueError("`lowest_pressure`, `low_pressure` and `high_pressure` must rise, the first two by 30 %")
        if len(set(self.positions.model_dump().values())) < 3:
            raise ValueError("two of `positions` are the same. Correct one")
        for point in self.short:
            if (
                point.second_order
                and abs(self.half_of(point).cross_section.value / point.cross_section.value - 1) < 0.2
            ):
                raise ValueError(
                    f"the gas absorbs {point.wavelength:g} nm and half of it alike, so it cannot tell them apart."
                    " Choose another `short_gas`"
                )
        return self

    def points(self) -> list[FarUvPoint]:
        """In rising wavelength, so that each comes after those that it depends on."""
        return sorted([*self.short, *self.double_chamber, *self.transfer], key=lambda point: point.wavelength)

    def groups(self) -> list[list[FarUvPoint]]:
        """The points of each cycle. With adaptive timing, neighbours with one source and gas share its fillings."""
        groups: list[list[FarUvPoint]] = []
        last = None
        for point in self.points():
            bench = type(point), point.source, self.gas_of(point)
            shares = self.timing == "adaptive" and self.gas_of(point) and bench == last
            if not shares or len(groups[-1]) == _MAX_GROUP:
                groups.append([])
            groups[-1].append(point)
            last = bench
        return groups

    def gas_of(self, point: FarUvPoint) -> str:
        """What the chamber is filled with; empty for a point that is measured against the thermopile."""
        if isinstance(point, ChamberPoint):
            return point.gas
        return self.short_gas if isinstance(point, ShortPoint) else ""

    def gas_fault(self, point: FarUvPoint) -> str:
        """Why a point's rare gas cannot count its photons, with the remedy; empty if it can."""
        gas, at = self.gas_of(point), point.wavelength
        shortest, longest = ionisation_range(gas) or (0, math.inf)
        if at >= longest:
            fault = f"{at:g} nm cannot ionise {gas}, whose threshold is {longest:.1f} nm."
        elif at < shortest and isinstance(point, ChamberPoint):
            fault = f"Below {shortest:.1f} nm, a photon can make more than one ion in {gas}, and {at:g} nm is measured."
        else:
            return ""
        ranges = {name: limits for name in _RARE_GASES if (limits := ionisation_range(name))}
        suitable = [name for name, (low, high) in ranges.items() if low <= at < high]
        return f"{fault} Use {' or '.join(suitable) or 'the thermopile, with `transfer`'}."

    def half_of(self, point: ShortPoint) -> ShortPoint:
        for other in self.short:
            if math.isclose(2 * other.wavelength, point.wavelength, rel_tol=2e-3):
                return other
        raise ValueError(
            f"the second order at {point.wavelength:g} nm needs {point.wavelength / 2:g} nm in `short` too"
        )

    def pressures(self) -> dict[str, float]:
        return dict(zip(FILLS, (self.lowest_pressure, self.low_pressure, self.high_pressure), strict=True))

    def uses_thermopile(self, point: FarUvPoint) -> bool:
        return any(other.wavelength == point.wavelength for other in (*self.thermopile_calibration, *self.transfer))
