"""The job's parameters."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from instrlab import (
    AcousticSweepSettings,
    AnalysisError,
    File,
    InputError,
    Kelvin,
    Measured,
    MicrowaveSweepSettings,
    Pascals,
    Ratio,
    Seconds,
    Section,
    Unit,
    suggestion,
    with_gas_table,
)
from instrlab.analysis.thermometry import ARGON, HELIUM, MIN_CYLINDER_MODES, MIN_PRESSURES, Gas, is_cylindrical
from procedures.thermometry.modes import acoustic_name, microwave_name
from procedures.thermometry.standards import require_positive

Difference = Annotated[Measured, Unit("K", difference=True)]
_SPECIES = Literal["H2", "He", "H2O", "Ne", "N2", "O2", "Ar", "CO2", "Kr", "Xe"]
RELAXATIONS = 14
"""An adaptive soak lasts so many of the gas's relaxation times. They leave 0.02 mK of the 20 K that a change of
pressure leaves in the gas."""


class IsothermPlan(Section):
    """One temperature to measure."""

    name: str = Field(min_length=1, description="The isotherm's name, such as water or gallium.")
    temperature: Kelvin = Field(gt=0, description="The T90 to hold. The results are reduced to exactly this.")
    gradient: Difference = Field(
        description="The gas's temperature less the thermometer's. Include self-heating and the scale's non-uniqueness."
    )
    relative_to: str = Field("", description="The isotherm that is its reference. If empty, it is measured absolutely.")
    known_difference: Difference | None = Field(None, description="Its T − T90, if it is another's reference.")
    wall_conductivity: Annotated[Measured, Unit("S/m")] | None = Field(
        None, description="The wall's electrical conductivity. Without it, the skin depth comes from the half-widths."
    )
    expansion: Annotated[Measured, Unit("1/K")] | None = Field(
        None, description="The shell's linear expansion at this temperature, in place of the station's."
    )
    wall_thermal_conductivity: Annotated[Measured, Unit("W/m/K")] | None = Field(
        None, description="The wall's thermal conductivity at this temperature, in place of the station's."
    )
    wall_heat_capacity: Annotated[Measured, Unit("J/m^3/K")] | None = Field(
        None, description="The wall's heat capacity per volume at this temperature, in place of the station's."
    )

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        require_positive(self, "wall_conductivity", "wall_thermal_conductivity", "wall_heat_capacity")
        if bool(self.wall_thermal_conductivity) != bool(self.wall_heat_capacity):
            raise ValueError("give both `wall_thermal_conductivity` and `wall_heat_capacity`, or neither")
        return self


class PressurePlan(Section):
    """One pressure to measure at."""

    pressure: Pascals = Field(gt=0, description="The absolute pressure.")
    isotherm: str = Field("", description="The one isotherm that it is for. If empty, it is for all.")


class AcousticMode(Section):
    name: str = Field(description="A sphere's (0,2) to (0,20), or a cylinder's (1,0,0) to (20,0,0).")

    @field_validator("name")
    @classmethod
    def _is_acoustic(cls, name: str) -> str:
        return acoustic_name(name)


class MicrowaveMode(Section):
    name: str = Field(description="A sphere's TM11 to TM16 or TE11 to TE16, or a cylinder's TM010 to TM019.")
    resolved: bool = Field(True, description="Whether a triplet's three components can be told apart.")

    @field_validator("name")
    @classmethod
    def _is_microwave(cls, name: str) -> str:
        return microwave_name(name)

    @property
    def is_unresolved(self) -> bool:
        return not self.resolved and not is_cylindrical(self.name)

    @property
    def lines(self) -> int:
        """How many resonances are fitted to it."""
        return 3 if self.resolved and not is_cylindrical(self.name) else 1


class Smoothing(Section):
    """For a fit across isotherms, the degree of each term's polynomial. One without a degree is free."""

    accommodation: int | None = Field(
        default=None, ge=0, le=4, description="The degree of (2 − h)/h as a polynomial in T90. With 0, h is constant."
    )
    A1: int | None = Field(
        default=None, ge=0, le=4, description="The degree of the fitted β_a less the gas's, as a polynomial in T90."
    )
    A2: int | None = Field(default=None, ge=0, le=4, description="The degree of A2 (RT)²/A0 as a polynomial in 1/T90.")

    def degrees(self) -> dict[str, int]:
        return {name: degree for name, degree in self if degree is not None}


class Impurity(Section):
    species: _SPECIES = Field(description="The impurity's formula.")
    fraction: Annotated[Measured, Unit("")] = Field(description="Its mole fraction, up to 0.1 %.")

    @model_validator(mode="after")
    def _is_a_trace(self) -> Self:
        if not 0 <= self.fraction.value <= 1e-3:
            raise ValueError('`fraction` must be from 0 to 0.1 %. Write its unit, like "2 ppm"')
        return self


class Stability(Section):
    """When the gas counts as steady, and how its state is read."""

    old_keys: ClassVar = {"most_drift": "max_drift", "patience": "settling_timeout"}

    soak: Seconds = Field(
        1800.0, ge=10, description="How long temperature and pressure must hold; with adaptive timing, at most."
    )
    temperature_tolerance: Annotated[float, Unit("K", difference=True)] = Field(
        0.05, gt=0, le=0.1, description="How far T90 may lie from the isotherm's."
    )
    max_drift: Annotated[float, Unit("K/s", difference=True)] = Field(1e-6, gt=0, description="How fast T90 may drift.")
    settling_timeout: Seconds = Field(43_200.0, gt=0, description="How long to wait for stability before stopping.")
    cycles: Ratio = Field(50.0, gt=0, description="The voltmeter's integration, in power-line cycles.")
    state_readings: int = Field(
        8,
        ge=2,
        le=1000,
        description="The thermometer's readings on each side of an acoustic sweep, or the fewest during it.",
    )
    approach_time: Seconds = Field(
        3600.0, ge=0, description="How long the thermostat takes to reach an isotherm, for the dry run's estimate."
    )

    def hold(self, relaxation: float) -> float:
        """How long an adaptive soak gives a gas with this relaxation time, both in s."""
        return min(RELAXATIONS * relaxation, self.soak)


class Parameters(AcousticSweepSettings, MicrowaveSweepSettings, Stability):
    """What to measure and how to analyse it."""

    old_keys: ClassVar = {"most_excess": "max_excess"}

    gas: Literal["argon", "helium"] = Field("argon", description="The thermometric gas.")
    molar_mass: Annotated[Measured, Unit("kg/mol")] = Field(
        description="The molar mass of the pure gas, from its isotopic composition."
    )
    impurities: tuple[Impurity, ...] = Field((), description="The traces of other gases in it.")
    gas_table: File | None = Field(None, description="A file of gas properties that replace the built-in ones.")
    isotherms: tuple[IsothermPlan, ...] = Field(
        min_length=1, max_length=100, description="The temperatures, in the order of measuring."
    )
    pressures: tuple[PressurePlan, ...] = Field(
        min_length=1, max_length=2000, description="The pressures, in the order of measuring. An isotherm needs five."
    )
    acoustic_modes: tuple[AcousticMode, ...] = Field(min_length=2, description="The acoustic modes, two or more.")
    microwave_modes: tuple[MicrowaveMode, ...] = Field(
        min_length=2, description="The microwave modes: two or more, and for a cylinder three or more."
    )
    smooth: Smoothing = Field(Smoothing(), description="The terms that are fitted across the isotherms.")
    search: Ratio = Field(0.002, gt=0, le=0.02, description="How far from its predicted frequency to look for a mode.")
    tolerance: Ratio = Field(
        3e-6, gt=0, description="The fraction of u² that the checks allow on top of the uncertainty."
    )
    shell_margin: Ratio = Field(
        0.15, ge=0, lt=1, description="A mode within this fraction of the shell's breathing frequency is left out."
    )
    max_excess: Ratio = Field(
        20e-6, gt=0, description="A mode is left out if its excess g/f grows by more than this with the pressure."
    )
    correct_lag: bool = Field(
        False,
        description="Correct for the gas's lag behind the shell, and fit with the thermometer's measured noise."
        " Adaptive timing always does.",
    )
    corrections: Literal["summary", "all"] = Field(
        "summary", description="List the corrections of the first mode at the lowest pressure, or of all sweeps."
    )
    omit: Literal[
        "nothing", "boundary layer", "shell penetration", "temperature jump", "shell recoil", "transducers", "shape",
        "finite Q", "impurities", "ducts", "mode corrections", "gas lag",
    ] = Field("nothing", description="A correction to switch off, to see its effect. It fails a check.")  # fmt: skip

    def properties(self) -> Gas:
        """The gas's data, with the lab's own table where there is one."""
        gas = ARGON if self.gas == "argon" else HELIUM
        return with_gas_table(gas, self.gas_table) if self.gas_table else gas

    def corrects_lag(self) -> bool:
        return self.correct_lag or self.timing == "adaptive"

    def pressures_of(self, isotherm: IsothermPlan) -> list[float]:
        return [plan.pressure for plan in self.pressures if plan.isotherm in ("", isotherm.name)]

    @model_validator(mode="after")
    def _names_hold(self) -> Self:
        for key in ("isotherms", "acoustic_modes", "microwave_modes", "impurities"):
            names = [item.species if key == "impurities" else item.name for item in getattr(self, key)]
            for name in names:
                if names.count(name) > 1:
                    raise ValueError(f"`{key}` lists {name} twice. Remove or rename one.")
        isotherms = {isotherm.name: isotherm for isotherm in self.isotherms}
        named = [("pressures", plan.isotherm) for plan in self.pressures]
        for key, name in named + [("relative_to", isotherm.relative_to) for isotherm in self.isotherms]:
            if name and name not in isotherms:
                raise ValueError(f"`{key}`: there is no isotherm `{name}`. {suggestion(name, isotherms)}")
        for isotherm in self.isotherms:
            if isotherm.relative_to == isotherm.name:
                raise ValueError(f"the isotherm {isotherm.name} cannot be relative to itself.")
            if isotherm.relative_to and isotherms[isotherm.relative_to].known_difference is None:
                raise ValueError(
                    f"the isotherm {isotherm.relative_to} is a reference, so state its `known_difference`."
                )
            pressures = self.pressures_of(isotherm)
            if len(set(pressures)) < max(len(pressures), MIN_PRESSURES):
                raise ValueError(f"`pressures`: {isotherm.name} needs {MIN_PRESSURES} or more, all different.")
        return self

    @model_validator(mode="after")
    def _method_holds(self) -> Self:
        if is_cylindrical(self.microwave_modes[0].name) and len(self.microwave_modes) < MIN_CYLINDER_MODES:
            raise ValueError(f"`microwave_modes`: a cylinder needs {MIN_CYLINDER_MODES} or more.")
        if any(mode.is_unresolved for mode in self.microwave_modes):
            if self.parameter not in ("S11", "S22"):
                raise ValueError(
                    "an unresolved triplet needs `parameter` S11 or S22. In transmission its components can differ in"
                    " sign, and the line can then lie anywhere."
                )
            if not all(isotherm.wall_conductivity for isotherm in self.isotherms):
                raise ValueError("an unresolved triplet is too wide to give the skin depth. State `wall_conductivity`.")
        for name, degree in self.smooth.degrees().items():
            if len(self.isotherms) < degree + 2:
                raise ValueError(f"`smooth.{name}`: the degree {degree} needs {degree + 2} isotherms or more.")
        return self

    @model_validator(mode="after")
    def _gas_is_known(self) -> Self:
        try:
            gas = self.properties()
            for isotherm in self.isotherms:
                gas.require(isotherm.temperature)
                gas.require_dilute(isotherm.temperature, max(self.pressures_of(isotherm), default=1.0))
        except (AnalysisError, InputError) as error:
            raise ValueError(str(error)) from None
        if abs(self.molar_mass.value / gas.molar_mass - 1) > 0.002:
            raise ValueError(f"`molar_mass` is not that of {gas.name}, which is near {gas.molar_mass * 1e3:.5g} g/mol.")
        if any(impurity.species not in gas.sensitivities for impurity in self.impurities):
            raise ValueError(f"`impurities` lists {gas.name} itself. Remove it.")
        if self.settling_timeout <= self.soak:
            raise ValueError("`settling_timeout` must be longer than `soak`.")
        return self
