"""The parameters, standards, instruments and tables of bomb calorimetry."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from instrlab import (
    AnalysisError,
    Balance,
    Climate,
    Column,
    Context,
    InputError,
    Kelvin,
    LivePlot,
    Measured,
    PlatinumStandard,
    Procedure,
    Ratio,
    Role,
    Rows,
    Seconds,
    Standard,
    Table,
    Unit,
    Voltmeter,
)
from instrlab import Thermometer as DirectThermometer
from instrlab.analysis.calorimetry import Reaction
from procedures.calorimetry.substances import (
    BENZOIC_ACID,
    AddedFuel,
    BenzoicAcid,
    Filling,
    HeatCapacity,
    Kilograms,
    Sample,
    folded,
)

MolarEnthalpy = Annotated[Measured, Unit("J/mol")]


def last_row(rows: Rows, number: int, what: str) -> Rows:
    """An experiment's last row: any before it were asked for again."""
    if not len(rows := rows.where(experiment=number)):
        raise AnalysisError(f"Experiment {number} has no {what}. Add it, or leave the experiment out.")
    return rows.select([-1])


class Thermometer(PlatinumStandard):
    """A platinum thermometer with its ITS-90 calibration, and the constant current through it."""

    current: Annotated[Measured, Unit("A")]

    @field_validator("current")
    @classmethod
    def _flows(cls, current: Measured) -> Measured:
        if current.value <= 0:
            raise ValueError("must be above zero")
        return current


class Declaration(Procedure):
    """What acquiring and analysing share."""

    samples: tuple[Sample, ...] = Field(
        (), max_length=20, description="The compounds to burn. Leave them out to calibrate only."
    )
    calibrations: int = Field(5, ge=0, le=100, description="How many pellets of benzoic acid to burn.")
    calibrant: str = Field(
        "benzoic_acid",
        description="The station's standard of benzoic acid.",
        json_schema_extra={"standards_with": "energy"},
    )
    calibrant_mass: Kilograms = Field(
        0.0, ge=0, description="The mass of benzoic acid to ask for. Zero leaves it to the operator."
    )
    calibrant_contents: HeatCapacity = Field(
        0.0, ge=0, description="The heat capacity of the crucible, water and oxygen in a calibration."
    )
    energy_equivalent: Annotated[Measured, Unit("J/K")] | None = Field(
        None, description="The empty calorimeter's value from an earlier calibration, if `calibrations` is 0."
    )
    equivalent_slope: Annotated[float, Unit("J/K^2")] = Field(
        0.0, description="How the energy equivalent changes with the mean temperature of the rise."
    )
    thermometer: str = Field(
        "thermometer",
        description="The station's standard that describes the thermometer.",
        json_schema_extra={"standards_with": "r_tpw"},
    )
    ignition_temperature: Kelvin = Field(
        298.15, ge=283.15, le=313.15, description="The temperature at which each rise should start."
    )
    final_temperature: Kelvin = Field(
        301.15,
        ge=283.15,
        le=323.15,
        description="The temperature at which it should end, and energies of combustion hold.",
    )
    jacket: Literal["adiabatic", "isothermal"] = Field(
        "adiabatic", description="Whether the jacket follows the calorimeter, or stays at one temperature."
    )
    rise_method: Literal["regnault-pfaundler", "dickinson"] = Field(
        "regnault-pfaundler", description="The correction for the heat exchanged with an isothermal jacket."
    )
    main_readings: int = Field(
        24,
        ge=10,
        le=1000,
        description="With an isothermal jacket, the readings of the rise. They are densest at its start.",
    )
    rating_period: Seconds = Field(2700.0, gt=0, description="The length of each of the two rating periods.")
    rating_readings: int = Field(10, ge=4, le=1000, description="The readings in each rating period.")
    rating_repeats: int = Field(
        1, ge=1, le=20, description="How many repeats each reading is the mean of. With three, a spike is left out."
    )
    warm_up: Seconds = Field(0.0, ge=0, description="The wait for the instruments before the first experiment.")
    room_correction: bool = Field(
        False, description="Whether to read the room too, and remove its effect on the meter."
    )
    equilibration: Seconds = Field(1200.0, gt=0, description="The time from the ignition to the final rating period.")
    rating_tolerance: Annotated[float, Unit("K", difference=True)] = Field(
        2e-4, gt=0, description="How far a reading may lie from its period's straight line."
    )
    largest_scatter: Ratio = Field(
        5e-4, gt=0, description="The largest relative standard deviation of a series that passes."
    )
    bomb: Filling | None = Field(
        None, description="The bomb's filling. With it, Washburn corrections are computed instead of asked for."
    )
    fuse: AddedFuel | None = Field(None, description="A fuse that burns, such as cotton, in every experiment.")
    recovery: Literal["none", "check", "mass"] = Field(
        "none", description="Whether a sample's CO2 is weighed, and whether its mass is then taken from that."
    )
    recovery_tolerance: Ratio = Field(1e-3, gt=0, le=0.5, description="How far the mean recovery may be from 1.")
    recovery_uncertainty: Ratio = Field(
        1e-4, ge=0, le=1, description="The relative standard uncertainty common to the masses of CO2."
    )
    ignition_uncertainty: Ratio = Field(
        0.1, ge=0, le=1, description="The relative standard uncertainty common to the ignition energies."
    )
    nitric_acid_uncertainty: Ratio = Field(
        0.01, ge=0, le=1, description="The relative standard uncertainty common to the nitric acid corrections."
    )
    washburn_uncertainty: Ratio = Field(
        0.05,
        ge=0,
        le=1,
        description="The relative standard uncertainty common to one substance's Washburn corrections.",
    )
    contents_uncertainty: Ratio = Field(
        0.01, ge=0, le=1, description="The relative standard uncertainty common to the heat capacities of the contents."
    )
    # CODATA key values, whose ± is taken as twice u.
    carbon_dioxide: MolarEnthalpy = Field(Measured(-393_510.0, 65.0), description="ΔfH° of CO2(g) at 25 °C.")
    water: MolarEnthalpy = Field(Measured(-285_830.0, 20.0), description="ΔfH° of H2O(l) at 25 °C.")
    # What Table 12 of Johnson and Prosen implies for each of its four fluorine compounds.
    hydrofluoric_acid: MolarEnthalpy = Field(Measured(-322_360.0, 150.0), description="ΔfH° of HF in 100 H2O at 25 °C.")

    balance = Role(Balance)
    air = Role(Climate)
    voltmeter = Role(Voltmeter, optional=True)
    probe = Role(DirectThermometer, optional=True)

    weighings = Table(
        experiment=Column(int),
        crucible=Column(float, "kg"),
        crucible_and_pellet=Column(float, "kg"),
        air_temperature=Column(float, "K"),
        pressure=Column(float, "Pa"),
        humidity=Column(float),
    )
    ratings = Table(experiment=Column(int), voltage=Column(float, "V"))
    temperatures = Table(experiment=Column(int), temperature=Column(float, "K"))
    """In place of `ratings`, from a thermometer that indicates temperature."""
    room = Table(experiment=Column(int), temperature=Column(float, "K"))
    """The air beside the thermometer's meter, around the times of its readings."""
    additions = Table(experiment=Column(int), fuse=Column(float, "kg"), auxiliary_fuel=Column(float, "kg"))
    """As a balance shows them."""
    recoveries = Table(experiment=Column(int), carbon_dioxide=Column(float, "kg"))
    ignitions = Table(experiment=Column(int), seconds_before=Column(float, "s"))
    """The charge was fired this long before the row's time."""
    products = Table(
        experiment=Column(int),
        substance=Column(str),
        ignition=Column(float, "J"),
        nitric_acid_amount=Column(float, "mol"),
        washburn=Column(float, "J"),
    )
    """An experiment counts once it has a row here. With a `bomb`, a Washburn correction of 0 is computed."""
    reduced = Table(
        experiment=Column(int),
        substance=Column(str),
        mass=Column(float, "kg"),
        rise=Column(float, "K"),
        contents=Column(float, "J/K"),
        ignition=Column(float, "J"),
        nitric_acid=Column(float, "J"),
        washburn=Column(float, "J"),
        to_final_temperature=Column(float, "J"),
    )
    """For typed readings only: whole experiments as a paper tabulates them."""

    live_plots = (
        LivePlot("The thermometer's voltage", "ratings", "time", "voltage", by="experiment"),
        LivePlot("The temperature", "temperatures", "time", "temperature", by="experiment"),
    )

    @model_validator(mode="after")
    def _is_a_plan(self) -> Self:
        if self.calibrations == 1:
            raise ValueError("one calibration gives no scatter. Set `calibrations` to 2 or more")
        if bool(self.calibrations) == (self.energy_equivalent is not None):
            raise ValueError("give either `calibrations`, or an `energy_equivalent` with calibrations = 0")
        if self.energy_equivalent and not (self.samples and self.energy_equivalent.value > 0):
            raise ValueError("with an `energy_equivalent`, which must be above zero, give some `samples` to burn")
        if self.final_temperature <= self.ignition_temperature:
            raise ValueError("`final_temperature` must be above `ignition_temperature`")
        names = [BENZOIC_ACID, *(folded(sample.name) for sample in self.samples)]
        if len(set(names)) < len(names):
            raise ValueError(f"each sample needs a name of its own, other than `{BENZOIC_ACID}`")
        added = [fuel for fuel in (self.fuse, *(sample.auxiliary_fuel for sample in self.samples)) if fuel]
        if len({fuel.name for fuel in added}) < len(set(added)):
            raise ValueError("two different added fuels have one name. Change one")
        if self.recovery != "none" and not all(Reaction.of(sample.formula).carbon_dioxide for sample in self.samples):
            raise ValueError('a sample without carbon gives no CO2. Set `recovery = "none"`')
        return self

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        if connected and self.has("voltmeter") == self.has("probe"):
            raise InputError(
                f"{setup.station_source.name}: calorimetry needs exactly one of the instruments `voltmeter`, across a"
                " platinum thermometer, and `probe`, which indicates temperature."
            )

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        air = ["temperature", "pressure", "humidity"]
        return {"balance": ["gain"], "air": air, "voltmeter": ["gain", "offset"], "probe": ["offset"]}

    def sample(self, substance: str) -> Sample | None:
        """The sample of this name, or None for the calibrant."""
        return next((sample for sample in self.samples if sample.name == substance), None)

    def added_fuels(self, substance: str) -> dict[str, AddedFuel]:
        """What burns with a substance, by its column of `additions`."""
        sample = self.sample(substance)
        both = {"fuse": self.fuse, "auxiliary_fuel": sample.auxiliary_fuel if sample else None}
        return {column: fuel for column, fuel in both.items() if fuel}

    def computes_washburn(self, substance: str) -> bool:
        """Whether the operator is spared a substance's Washburn correction."""
        sample = self.sample(substance)
        if self.bomb is None or (sample and sample.enter_washburn):
            return False
        formulas = [fuel.formula for fuel in self.added_fuels(substance).values()]
        if sample:
            formulas.append(sample.formula)
        return not any(Reaction.of(formula).acid for formula in formulas)

    def standards(self) -> Mapping[str, type[Standard]]:
        calibrant = {self.calibrant: BenzoicAcid} if self.calibrations else {}
        return {**calibrant, **({self.thermometer: Thermometer} if self.has("voltmeter") else {})}

    def series(self) -> list[tuple[str, float, int]]:
        """Each substance in turn, with its pellet's mass and its number of experiments."""
        calibration = [(BENZOIC_ACID, self.calibrant_mass, self.calibrations)] if self.calibrations else []
        return calibration + [(sample.name, sample.mass, sample.experiments) for sample in self.samples]
