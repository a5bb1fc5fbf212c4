"""Weights as jobs and stations describe them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, Field, model_validator

from instrlab import Measured, Section, Standard, Unit
from instrlab.analysis.mass import certificate_behind, handed_on, mass_text

SENSITIVITY_WEIGHT = "s"
"""Stands for the sensitivity weight in the name of a load."""
MG = 1e6
CONVENTIONAL_AIR = 1.2

DecisionRule = Literal["binary", "guarded", "simple"]
Kilograms = Annotated[float, Unit("kg")]
MeasuredMass = Annotated[Measured, Unit("kg")]
MeasuredRatio = Annotated[Measured, Unit("")]
MeasuredDensity = Annotated[Measured, Unit("kg/m^3")]
MeasuredExpansion = Annotated[Measured, Unit("1/K")]


def _plain_name(name: str) -> str:
    name = name.strip()
    if not name or "+" in name or name.startswith("-") or name.casefold() == SENSITIVITY_WEIGHT:
        raise ValueError("a weight's name cannot be empty or `s`, hold `+` or begin with `-`")
    return name


WeightName = Annotated[str, AfterValidator(_plain_name)]


def members(load: str) -> tuple[str, ...]:
    """The weights of a load that is written like `500g + 300g + 200g`."""
    return tuple(name.strip() for name in load.split("+"))


def load_key(load: str) -> tuple[str, ...]:
    """The same for any way of writing one load."""
    return tuple(sorted("".join(name.split()).casefold() for name in members(load)))


def refuse_repeats(names: Iterable[str]) -> None:
    """Names must differ by more than letter case and spaces, since typed readings are matched without them."""
    seen = set()
    for name in names:
        if load_key(name) in seen:
            raise ValueError(f"`{name}` is there twice")
        seen.add(load_key(name))


class WeightShape(Section):
    """What buoyancy and gravity depend on."""

    nominal: Kilograms = Field(gt=0, description="The nominal mass.")
    volume: Annotated[Measured, Unit("m^3")] | None = Field(
        default=None, description="The volume at 20 °C. Give this or `density`."
    )
    density: MeasuredDensity | None = Field(None, description="The density at 20 °C. Give this or `volume`.")
    expansion: MeasuredExpansion = Field(
        default=Measured(45e-6, 5e-6), description="The cubical expansion coefficient; by default stainless steel's."
    )
    height: Annotated[Measured, Unit("m")] | None = Field(
        default=None, description="The height of the centre of mass above the base, for the gravity gradient."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if (self.volume is None) == (self.density is None):
            raise ValueError("give either `volume` or `density`, with its uncertainty")
        density = self.density.value if self.density else self.volume and self.nominal / (self.volume.value or 1e-300)
        if not density or not 100 <= density <= 23000:
            raise ValueError(f"its density comes to {density:.4g} kg/m³, which no weight has. Check the units")
        return self

    @property
    def size(self) -> Measured:
        """Its volume in m³, whichever way that is given."""
        if self.density is None:
            return cast(Measured, self.volume)
        volume = self.nominal / self.density.value
        return Measured(volume, volume * self.density.u / self.density.value)


class _Named(Section):
    name: WeightName = Field(description="How prompts, designs and results name it.")


class Weight(WeightShape, _Named):
    """A weight to be calibrated."""

    tolerance: Kilograms | None = Field(None, gt=0, description="The largest error allowed in its conventional mass.")
    marking: str = Field("", coerce_numbers_to_str=True, description="What is marked on it, for the certificate.")
    material: str = Field("", description="What it is made of, for the certificate.")


class KnownMass(Standard):
    """What a station states of a mass."""

    mass_correction: MeasuredMass | None = None
    conventional_correction: MeasuredMass | None = None
    drift: MeasuredMass | None = None
    """Its change since it was calibrated."""

    @model_validator(mode="after")
    def _has_a_mass(self) -> Self:
        if (self.mass_correction is None) == (self.conventional_correction is None):
            raise ValueError("give either `mass_correction` or `conventional_correction`, with its uncertainty")
        return self

    @property
    def stated(self) -> Measured:
        """Whichever correction is given."""
        return cast(Measured, self.mass_correction or self.conventional_correction)

    @property
    def volume_sensitivity(self) -> float:
        """The derivative of `stated` by the volume that its own calibration assumed, or zero if that is not known."""
        return 0.0

    def label(self, name: str) -> str:
        """Of `stated`, in a budget."""
        return f"mass of {name}" if self.mass_correction else f"conventional mass of {name}"


class Summation(KnownMass):
    """Several of a job's weights, whose sum is known from an earlier run. The job gives their sizes."""

    nominal: Kilograms | None = None


class ReferenceWeight(WeightShape, KnownMass):
    """A weight of the station, whose mass is known."""

    calibration_air_density: Annotated[float, Unit("kg/m^3")] | None = Field(None, ge=0, le=1.4)
    """The air in which it was calibrated, for the covariance of its mass with its density (OIML R 111-1, C.6.3-1)."""
    set: str = ""
    """The reference set that it belongs to."""
    use: Literal["reference", "check"] = "reference"
    """What a plan takes it for."""

    @model_validator(mode="before")
    @classmethod
    def _size_comes_with_the_mass(cls, given: Any) -> Any:
        table = {str(key).strip().lower(): value for key, value in given.items()} if isinstance(given, dict) else {}
        stated = table.get("mass_correction") or table.get("conventional_correction")
        if not isinstance(stated, dict) or "origin" not in stated or "nominal" not in table:
            return given
        earlier = handed_on(Unit("kg").measured(stated), Unit("kg").number(table["nominal"]))
        if earlier is None:
            return given
        key, size, unit = (
            ("density", earlier.density, "kg/m^3") if earlier.density else ("volume", earlier.volume, "m^3")
        )
        if key in table:
            restated = Unit(unit).measured(table[key])
            if not (math.isclose(restated.value, size.value) and math.isclose(restated.u, size.u)):
                return given
        elif "density" in table or "volume" in table:
            return given
        return {name: value for name, value in given.items() if str(name).strip().lower() != key} | {key: size}

    @model_validator(mode="after")
    def _is_a_correction(self) -> Self:
        if abs(self.stated.value) > 0.5 * self.nominal:
            raise ValueError("a correction is the mass less the nominal mass, not the mass itself")
        if self._buoyancy_u > self.stated.u:
            raise ValueError(
                f"in air of {self.calibration_air_density:g} kg/m³ its density alone gives its mass a u of"
                f" {mass_text(self._buoyancy_u)}, which is more than is stated. Give the density that was used then"
            )
        return self

    @property
    def volume_sensitivity(self) -> float:
        # A value that brings its own correlations has this one among them.
        if self.calibration_air_density is None or not certificate_behind(self.stated, "any"):
            return 0.0
        return self.calibration_air_density - (CONVENTIONAL_AIR if self.conventional_correction else 0.0)

    @property
    def _buoyancy_u(self) -> float:
        return abs(self.volume_sensitivity) * self.size.u

    def without_buoyancy(self) -> Measured:
        """`stated`, with the uncertainty that does not come from the weight's own volume."""
        if not self._buoyancy_u:
            return self.stated
        return replace(self.stated, u=math.sqrt(self.stated.u**2 - self._buoyancy_u**2), origin=None)


ShapeOf = Callable[[str], WeightShape]


def shapes(weights: Sequence[Weight], standard: Callable[[str, type[ReferenceWeight]], ReferenceWeight]) -> ShapeOf:
    """Finds a weight by name: in the job, or else among the station's standards."""
    own = {weight.name: weight for weight in weights}
    return lambda name: own.get(name) or standard(name, ReferenceWeight)


CONVENTIONAL_MASS = (
    "Conventional mass is that of a weight of density 8000 kg/m³ that balances this one in air of 1.2 kg/m³ at 20 °C."
)


def nominal_text(kilograms: float) -> str:
    """A nominal mass as it is marked on a weight."""
    unit, factor = ("kg", 1.0) if kilograms >= 1 else ("g", 1e3) if kilograms >= 1e-3 else ("mg", 1e6)
    return f"{kilograms * factor:.12g} {unit}"
