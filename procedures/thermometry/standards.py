"""What the station states of the resonator, the platinum thermometer and the standard resistor."""

import math
from typing import Annotated, Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from instrlab import Measured, Metres, Ratio, RunData, Section, Standard, Uncertain, Unit
from instrlab.analysis.thermometry import GROUPS, Cavity, Duct, ModeCorrection, Shell, is_cylindrical
from procedures.thermometry.modes import acoustic_name, microwave_name

Ohms = Annotated[Measured, Unit("ohm")]
Fraction = Annotated[Measured, Unit("")]


def require_positive(section: object, *names: str) -> None:
    """Refuse a stated value that is zero or less."""
    for name in names:
        if (stated := getattr(section, name)) is not None and stated.value <= 0:
            raise ValueError(f"`{name}` must be above zero")


class Resistor(Standard):
    resistance: Ohms

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        require_positive(self, "resistance")
        return self


class StatedDuct(Section):
    """A tube that opens into the cavity."""

    radius: Annotated[Measured, Unit("m")]
    length: Annotated[Measured, Unit("m")]
    end: Literal["closed", "open"]
    end_correction: Ratio = Field(0.82, ge=0, le=2)
    position: Ratio = Field(0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        require_positive(self, "radius", "length")
        return self

    def duct(self, data: RunData, label: str) -> Duct:
        radius = data.input(self.radius, f"{label}: radius", unit="m", group=GROUPS.acoustic)
        length = data.input(self.length, f"{label}: length", unit="m", group=GROUPS.acoustic)
        return Duct(radius, length, self.end == "open", self.end_correction, self.position)


class StatedMode(Section):
    """What the laboratory knows to move or widen one mode, as fractions of its frequency."""

    name: str
    shift: Fraction | None = None
    width: Fraction | None = None
    pressure_power: Ratio = Field(0.0, ge=-2, le=2)

    @field_validator("name")
    @classmethod
    def _is_a_mode(cls, name: str) -> str:
        return microwave_name(name) if name.strip().upper().startswith("T") else acoustic_name(name)

    @model_validator(mode="after")
    def _is_small(self) -> Self:
        stated = [each for each in (self.shift, self.width) if each]
        if not stated or any(max(abs(each.value), each.u) > 1e-3 for each in stated):
            raise ValueError('give `shift` or `width`, each up to 0.1 % of the frequency. Write its unit, like "2 ppm"')
        return self

    def correction(self, data: RunData, number: int) -> ModeCorrection:
        group = GROUPS.microwave if self.name.startswith("T") else GROUPS.acoustic
        shift, width = (
            data.input(stated, f"resonator: {what} {number}, of {self.name}", group=group) if stated else 0.0
            for what, stated in (("shift", self.shift), ("width", self.width))
        )
        return ModeCorrection(self.name, shift, width, self.pressure_power)


class Resonator(Standard):
    """A quasi-sphere, or with a `length` a cylinder. Its size only serves to find the modes; microwaves measure it."""

    radius: Metres = Field(gt=0)
    length: Metres | None = Field(None, gt=0)
    expansion: Annotated[Measured, Unit("1/K")]
    shell_compliance: Annotated[Measured, Unit("1/Pa")]
    breathing_frequency: Annotated[Measured, Unit("Hz")]
    thermal_conductivity: Annotated[Measured, Unit("W/m/K")]
    heat_capacity: Annotated[Measured, Unit("J/m^3/K")]
    transducers: int = Field(2, ge=0, le=100)
    transducer_radius: Metres = Field(ge=0)
    transducer_compliance: Annotated[Measured, Unit("m/Pa")]
    antennas: Fraction
    other_losses: Fraction
    ducts: tuple[StatedDuct, ...] = Field((), max_length=20)
    modes: tuple[StatedMode, ...] = Field((), max_length=200)
    eccentricities: tuple[Fraction, Fraction] | None = None

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        require_positive(self, "breathing_frequency", "thermal_conductivity", "heat_capacity")
        if any(duct.radius.value > self.radius / 10 for duct in self.ducts):
            raise ValueError("a duct's `radius` must be below a tenth of the cavity's, for its model to hold")
        if any(abs(each.value) > 0.01 for each in self.eccentricities or ()):
            raise ValueError('`eccentricities` must be below 1 %. Write their unit, like "20 ppm"')
        for mode in self.modes:
            self.require_own(mode.name)
        return self

    def require_own(self, mode: str) -> None:
        """Raise ValueError for a mode of the other shape."""
        if is_cylindrical(mode) and not self.length:
            raise ValueError(f"{mode} is a cylinder's mode, and the resonator has no `length`")
        if self.length and not is_cylindrical(mode):
            raise ValueError(f"{mode} is a sphere's mode, and the resonator's `length` makes it a cylinder")

    def size_at(self, temperature: float) -> tuple[float, float]:
        """The rough radius and length in m at a temperature in K. A sphere's length is zero."""
        scale = 1 + self.expansion.value * (temperature - 293.15)
        return self.radius * scale, (self.length or 0.0) * scale

    def cavity(self, data: RunData, acoustic: ArrayLike, microwave: ArrayLike) -> Cavity:
        """The resonator as inputs of the budget, with the timebases' corrections for the frequencies swept."""

        def stated(name: str, unit: str, group: str) -> Uncertain:
            return data.input(getattr(self, name), f"resonator: {name.replace('_', ' ')}", unit=unit, group=group)

        area = self.transducers * math.pi * self.transducer_radius**2
        shell = Shell(
            stated("shell_compliance", "1/Pa", GROUPS.acoustic),
            stated("breathing_frequency", "Hz", GROUPS.acoustic),
            (
                stated("thermal_conductivity", "W/m/K", GROUPS.acoustic)
                * stated("heat_capacity", "J/m^3/K", GROUPS.acoustic)
            )
            ** 0.5,
            stated("transducer_compliance", "m/Pa", GROUPS.acoustic) * area,
        )
        return Cavity(
            shell,
            stated("expansion", "1/K", GROUPS.microwave),
            stated("antennas", "", GROUPS.microwave),
            stated("other_losses", "", GROUPS.microwave),
            data.correction("source", "timebase", group=GROUPS.acoustic, at=acoustic, at_unit="Hz"),
            data.correction("analyser", "timebase", group=GROUPS.microwave, at=microwave, at_unit="Hz"),
            [duct.duct(data, f"duct {number}") for number, duct in enumerate(self.ducts, 1)],
            [mode.correction(data, number) for number, mode in enumerate(self.modes, 1)],
            [
                data.input(each, f"resonator: ε{number}", group=GROUPS.acoustic)
                for number, each in enumerate(self.eccentricities or (), 1)
            ],
        )
