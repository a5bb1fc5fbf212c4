"""What a calorimetry job and its station state about the things that burn, and about the bomb."""

from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from instrlab import Kelvin, Measured, Pascals, Section, Standard, Unit
from instrlab.analysis.calorimetry import BombFilling, Reaction

BENZOIC_ACID = "benzoic acid"


def folded(name: str) -> str:
    """A substance's name without differences of letter case and spacing."""
    return " ".join(name.split()).casefold()


def _solid_or_liquid(density: Measured) -> Measured:
    if density.value < 100:
        raise ValueError("is too low for a solid or a liquid. Check its unit")
    return density


def _can_burn(formula: str) -> str:
    Reaction.of(formula)
    return formula


Kilograms = Annotated[float, Unit("kg")]
HeatCapacity = Annotated[float, Unit("J/K")]
Density = Annotated[Measured, Unit("kg/m^3"), AfterValidator(_solid_or_liquid)]
SpecificHeat = Annotated[Measured, Unit("J/(kg*K)")]
Expansion = Annotated[float, Unit("m^3/(kg*K)")]
Formula = Annotated[str, AfterValidator(_can_burn)]


class BenzoicAcid(Standard):
    """`energy` is the standard specific energy of combustion at `temperature`, per mass in vacuum."""

    energy: Annotated[Measured, Unit("J/kg")]
    temperature: Kelvin
    density: Density
    specific_heat: SpecificHeat
    expansion: Expansion = Field(4.4e-7, ge=0, le=1e-5)
    """∂v/∂T. The default is from table 1 of Johnson and Prosen."""

    @field_validator("energy")
    @classmethod
    def _is_benzoic_acid(cls, energy: Measured) -> Measured:
        if not -26.425e6 < energy.value < -26.3e6:
            raise ValueError(
                "must be the standard energy of combustion, about -26414 J/g at 25 degC. Reduce the certificate's"
                " value for bomb conditions, about 26434 J/g, to the standard state, and give it a minus sign"
            )
        return energy


class AddedFuel(Section):
    """A fuse or an auxiliary fuel, whose energy is known."""

    name: str = Field(min_length=1, description="What the prompt and the budget call it.")
    formula: Formula = Field(description="Its formula in whole numbers: write CH1.686O0.843 as C1000H1686O843.")
    energy: Annotated[Measured, Unit("J/kg")] = Field(description="Its standard energy of combustion at 25 °C.")
    density: Density = Field(description="Its density, for the buoyancy of the air.")
    specific_heat: SpecificHeat = Field(description="Its specific heat capacity at constant pressure.")
    expansion: Expansion = Field(
        0.0, ge=0, le=1e-5, description="Its ∂v/∂T, with v the specific volume, for the Washburn correction."
    )

    @field_validator("energy")
    @classmethod
    def _is_released(cls, energy: Measured) -> Measured:
        if not -60e6 < energy.value < -1e6:
            raise ValueError("must be between -1000 J/g and -60000 J/g. Check its unit, and give it a minus sign")
        return energy


class Sample(Section):
    """A compound to burn."""

    name: str = Field(min_length=1, description="What the results call it.")
    formula: Formula = Field(description="Its formula in C, H, O, N and F, like C6H9O3N3 or C3N3(OCH3)3.")
    experiments: int = Field(5, ge=2, le=100, description="How many pellets to burn.")
    mass: Kilograms = Field(0.0, ge=0, description="The pellet's mass to ask for. Zero leaves it to the operator.")
    density: Density = Field(description="Its density, for the buoyancy of the air.")
    specific_heat: SpecificHeat = Field(description="Its specific heat capacity at constant pressure.")
    expansion: Expansion = Field(
        0.0, ge=0, le=1e-5, description="Its ∂v/∂T, with v the specific volume, for the Washburn correction."
    )
    contents: HeatCapacity = Field(
        0.0,
        ge=0,
        description="The heat capacity of crucible, water and oxygen. Give it with `calibrant_contents`, or neither.",
    )
    auxiliary_fuel: AddedFuel | None = Field(None, description="What is burnt with it, such as oil or a bag.")
    enter_washburn: bool = Field(False, description="Ask for its Washburn correction, though it could be computed.")


class Filling(Section):
    """The bomb, as it is filled for every experiment."""

    volume: Annotated[float, Unit("m^3")] = Field(ge=5e-6, le=5e-3, description="The volume inside the bomb.")
    water: Kilograms = Field(ge=0, le=0.5, description="The mass of water put in.")
    pressure: Pascals = Field(ge=5e5, le=6e6, description="The oxygen's absolute pressure.")
    temperature: Kelvin = Field(
        298.15, ge=283.15, le=313.15, description="The temperature at which the pressure is read."
    )

    def in_si_units(self) -> BombFilling:
        return BombFilling(self.volume, self.water, self.pressure, self.temperature)
