"""The three tests of a balance, as a job describes them, and what each of their readings should show."""

import math
import statistics
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from instrlab import Column, Ratio, Section, Table, Unit, convert, suggestion
from instrlab.analysis.mass import R111_CLASSES
from procedures.mass.weighing import WeighingProcedure
from procedures.mass.weights import Kilograms, ShapeOf, load_key, members, nominal_text, refuse_repeats

REPEATED, ERROR, ZERO = "repeatability", "error", "zero"
POSITIONS = ("centre", "front left", "back left", "back right", "front right")
"""Of the eccentricity test. Each is a value of the column `test`, as are `REPEATED` and `ERROR`."""

TemperatureRange = Annotated[float, Unit("K", difference=True)]


class Use(Section):
    """How the balance will be used, for its uncertainty in use and its minimum weight."""

    temperature_range: TemperatureRange = Field(
        ge=0, le=60, description="The room's highest minus its lowest temperature between two adjustments."
    )
    temperature_coefficient: Annotated[float, Unit("1/K")] = Field(
        ge=0, le=1e-3, description="The temperature coefficient of the balance's sensitivity, from its maker."
    )
    adjustment_drift: Kilograms = Field(
        0.0, ge=0, description="The most that the error at full load changes between two calibrations."
    )
    tare: bool = Field(True, description="Whether loads are weighed on top of a tare.")
    off_centre: bool = Field(True, description="Whether loads may stand anywhere on the pan.")
    accuracy: Ratio = Field(0.01, gt=0, lt=1, description="The relative accuracy that the minimum weight must reach.")
    safety_factor: float = Field(
        1.0, ge=1, le=100, description="The factor on the uncertainty, for the minimum weight."
    )


class Loading(NamedTuple):
    """One reading of a job. `test` and `load` are its cells in the table."""

    step: str
    test: str
    load: str


class Baseline(NamedTuple):
    """The repeatability test, against which the other readings are held. All is in kg."""

    load: float
    mean_error: float
    deviation: float
    readings: int

    @classmethod
    def of(cls, load: float, indications: Sequence[float]) -> Self:
        return cls(load, statistics.fmean(indications) - load, statistics.stdev(indications), len(indications))

    def expected(self, load: float) -> float:
        """The indication of a linear balance."""
        return load + self.mean_error * load / self.load


def weights_in(load: str) -> tuple[str, ...]:
    """The station's standards that make a load."""
    return () if load_key(load) in ((ZERO,), ("0",)) else members(load)


def nominal_of(load: str, shape_of: ShapeOf) -> float:
    """In kg."""
    return math.fsum(shape_of(name).nominal for name in weights_in(load))


class BalanceTests(WeighingProcedure):
    """The parameters and the table of `balance-calibration`."""

    capacity: Kilograms = Field(gt=0, description="The balance's maximum capacity, Max.")
    readability: Kilograms = Field(gt=0, description="The balance's scale interval, d.")
    loads: tuple[str, ...] = Field(
        min_length=2, max_length=50, description="For the errors of indication: a standard each, or several as `A + B`."
    )
    repeatability_load: str = Field(
        description="The load of the repeatability test: half of Max or more.",
        json_schema_extra={"standards_with": "nominal"},
    )
    repeats: int = Field(5, ge=3, le=100, description="The number of readings in the repeatability test.")
    eccentricity_load: str = Field(
        description="The load that is moved about the pan: a third of Max or more.",
        json_schema_extra={"standards_with": "nominal"},
    )
    adjusted: bool = Field(False, description="Whether the balance is adjusted immediately before the calibration.")
    temperature_range: TemperatureRange | None = Field(
        None, ge=0, le=60, description="The room's highest minus its lowest temperature since the last adjustment."
    )
    buoyancy_correction: bool = Field(False, description="If false, the air's buoyancy enters only the budget.")
    weight_class: str = Field(
        "",
        description="The standards' class by OIML R 111, needed if buoyancy is not corrected.",
        examples=list(R111_CLASSES),
    )
    drift_factor: float = Field(
        1.0, ge=0, le=10, description="How many times its U a standard that states no `drift` may have drifted."
    )
    max_error: Ratio = Field(
        0.001, gt=0, le=0.2, description="The fraction of the load beyond which an error is taken for a wrong weight."
    )
    use: Use | None = Field(None, description="If given, the results include the uncertainty in use.")

    readings = Table(test=Column(str), load=Column(str), indication=Column(float, "kg"))

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        refuse_repeats(self.loads)
        for load in (*self.loads, self.repeatability_load, self.eccentricity_load):
            refuse_repeats(members(load))
        if not weights_in(self.repeatability_load) or not weights_in(self.eccentricity_load):
            raise ValueError("the tests of repeatability and eccentricity each need a load")
        if not 100 <= self.capacity / self.readability <= 1e10:
            raise ValueError("`capacity` must be 100 to 10¹⁰ times `readability`. Check their units")
        if not self.buoyancy_correction and not self.weight_class:
            raise ValueError("give the standards' `weight_class`, or set `buoyancy_correction = true`")
        if self.weight_class and self.weight_class.strip().upper() not in R111_CLASSES:
            raise ValueError(f"no `weight_class` {self.weight_class}. {suggestion(self.weight_class, R111_CLASSES)}")
        if self.air_density and not self.buoyancy_correction:
            raise ValueError("`air_density` is used only with `buoyancy_correction = true`")
        return self

    @property
    def error_loads(self) -> list[str]:
        """Zero, and then the job's loads."""
        return [ZERO, *(load for load in self.loads if weights_in(load))]

    @property
    def units(self) -> tuple[str, str]:
        """Those of the results: for loads, and for errors."""
        return "kg" if self.capacity > 20 else "g", "g" if self.readability > 5e-5 else "mg"

    def decimals(self, unit: str) -> int:
        """The decimal places of the scale interval in a unit."""
        return max(0, math.ceil(-math.log10(convert(self.readability, "kg", unit)) - 1e-9))

    def loadings(self) -> list[Loading]:
        """Every reading, in its order."""
        numbers = range(1, self.repeats + 1)
        return [
            *(Loading(f"{REPEATED} {number}", REPEATED, self.repeatability_load) for number in numbers),
            *(Loading(f"eccentricity {position}", position, self.eccentricity_load) for position in POSITIONS),
            *(Loading(f"{ERROR} {load}", ERROR, load) for load in self.error_loads),
        ]

    def class_tolerance(self, nominal: float) -> float:
        """Of a standard of this nominal mass, in kg. Raises ValueError if its class has no such weight."""
        for mass, limits in R111_CLASSES[self.weight_class.strip().upper()].limits.items():
            if math.isclose(mass, nominal):
                return limits.tolerance
        raise ValueError(f"class {self.weight_class} has no weight of {nominal_text(nominal)}")

    def blunder_limit(self, load: float) -> float:
        """The error, in kg, beyond which the load or the reading is taken to be wrong."""
        return self.max_error * load + 50 * self.readability

    def departure_limit(self, load: float, baseline: Baseline) -> float:
        """How far from `baseline` a reading may be, in kg, before it must be confirmed by a second one."""
        ratio = load / baseline.load
        scatter = math.hypot(baseline.deviation, self.readability / math.sqrt(6))
        return 4 * self.readability * max(ratio, 1.0) + 4 * scatter * math.sqrt(1 + ratio**2 / baseline.readings)
