"""The procedure `hydrostatic-density`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import (
    AnalysisError,
    Column,
    Condition,
    Context,
    Estimate,
    Measured,
    Metres,
    Plot,
    Prompt,
    Ratio,
    Report,
    ResultTable,
    Role,
    Rows,
    Run,
    RunData,
    Seconds,
    Series,
    Standard,
    StatedMethod,
    Table,
    Thermometer,
    Uncertain,
    Unit,
    axis_label,
    take_good_reading,
    value_of,
)
from instrlab.analysis.mass import (
    DENSITY_FORMULAS,
    Ambient,
    Immersion,
    f_test,
    indicated_to_apparent,
    mass_and_volume,
    subtract_drift,
    water_density,
)
from procedures.mass.air_record import AirRecord
from procedures.mass.cycles import fail_weighing, odd_one_out, offer_again
from procedures.mass.process import History, accepted_deviation, report_deviation
from procedures.mass.reading import Expected
from procedures.mass.weighing import Source, WeighingProcedure, by_weighing, numbered_rows, require_loads
from procedures.mass.weight_box import WeightBox
from procedures.mass.weights import (
    Kilograms,
    MeasuredDensity,
    MeasuredExpansion,
    MeasuredMass,
    MeasuredRatio,
    ReferenceWeight,
    load_key,
)

_WATER_HEAD = 9790.0
"""Pa for each metre of depth."""
_ZERO_DRIFT = 1e-4
"""In kg: a change of the empty balance's reading that is not queried."""
_WATER_FORMULA = Measured(0.0, DENSITY_FORMULAS["Tanaka"].u)
_REQUESTS = {
    "empty pan": "Take everything off the pan.",
    "sample in air": "Put the dry sample on the pan.",
    "empty suspension": "Leave the suspension empty in the liquid, and the pan empty.",
    "sample": "Set the sample alone on the suspension in the liquid, free of bubbles.",
    "standard": "Set the standard alone on the suspension in the liquid, free of bubbles.",
}


class ThermometerByEye(Standard):
    """The certificate of a bath thermometer that has no interface."""

    offset: Annotated[Measured, Unit("K", difference=True)]


def _ask_for_bath(run: Run) -> float:
    """The bath's temperature in °C. One that no laboratory's bath has is queried, and taken if it is typed again."""
    query, doubted = "", None
    while True:
        prompt = Prompt(f"{query}Read the bath's thermometer.", {"temperature": "degC"}, "read bath")
        typed = run.ask(prompt)["temperature"]
        if 3 <= typed <= 40 or (doubted is not None and abs(typed - doubted) < 0.1):
            return typed
        query, doubted = f"{typed:g} °C is unlikely for the bath. If it is right, type it again. ", typed


class HydrostaticDensity(WeighingProcedure):
    """Weighs a solid in a liquid, and gives its density and volume at 20 °C against water or a solid standard."""

    expansion: MeasuredExpansion = Field(description="The sample's cubical expansion coefficient.")
    mass: MeasuredMass | None = Field(None, description="The sample's true mass. Without it, it is weighed in air.")
    standard: str = Field(
        "",
        description="The station's solid standard. Without it, the liquid must be water.",
        json_schema_extra={"standards_with": "nominal"},
    )
    repeats: int = Field(6, ge=3, le=100, description="How many weighings are made in the liquid, and in air.")
    linearity: Kilograms = Field(
        ge=0,
        description="The standard uncertainty of the balance at one load, apart from its gain and with its rounding.",
    )
    repeatability: Kilograms | None = Field(
        None, gt=0, description="The accepted standard deviation of one weighing in the liquid, for an F-test."
    )
    repeatability_history: History = ()
    significance: Ratio = Field(0.05, gt=0, lt=0.5, description="The chance that the F-test fails by chance.")
    read_bath: Source = Field("typed", description="Whether the bath's thermometer is read by its interface or by eye.")
    warm_up: Seconds = Field(
        0.0, ge=0, description="The wait for the balance's sensitivity to settle, before weighing."
    )
    depth: Metres = Field(0.1, ge=0, le=5, description="The depth of the sample's centre below the surface.")
    air_saturation: MeasuredRatio = Field(
        Measured(0.5, 0.5 / 3**0.5, distribution="rectangular"),
        description="The air in the water: 0 if there is none, and 1 if it is saturated.",
    )
    water_correction: MeasuredDensity = Field(
        Measured(0.0, 0.01 / 3**0.5, distribution="rectangular"),
        description="The water's density minus that of standard mean ocean water, from isotopes and impurities.",
    )

    bath = Role(Thermometer, optional=True)
    bath_readings = Table("bath", bath_temperature=Column(float, "K"))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not 0 <= self.air_saturation.value <= 1 or (self.mass and self.mass.value <= 0):
            raise ValueError("`air_saturation` is from 0 to 1, and `mass` must be greater than zero")
        accepted_deviation(self.repeatability, None, self.repeatability_history)
        return self

    def sources(self) -> dict[str, str]:
        return super().sources() | {"bath": self.read_bath}

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return super().needed_corrections(setup) | {"bath": ["offset"] if self.read_bath == "interface" else []}

    def standards(self) -> Mapping[str, type[Standard]]:
        by_eye = {"bath": ThermometerByEye} if self.read_bath == "typed" else {}
        return {**super().standards(), **by_eye, **({self.standard: ReferenceWeight} if self.standard else {})}

    def sequences(self) -> list[list[str]]:
        """The loads of each weighing: those in air come first, while the sample is dry."""
        immersed = ["standard", "sample", "sample", "standard"] if self.standard else ["sample"]
        in_air = [] if self.mass else [["empty pan", "sample in air", "empty pan"]] * self.repeats
        return in_air + [["empty suspension", *immersed, "empty suspension"]] * self.repeats

    def estimate(self) -> Estimate:
        steps = len(self.sequences()) + (1 if self.warm_up else 0)
        return Estimate(steps, self.warm_up + sum(map(len, self.sequences())) * self.reading_time)

    def exchanges(self) -> Mapping[str, float]:
        return self.exchanges_for(sum(map(len, self.sequences())))

    def acquire(self, run: Run) -> None:
        if self.warm_up:
            run.step("warm-up", run.wait, self.warm_up)
        nets: dict[str, list[float]] = {"the liquid": [], "air": []}
        for number, loads in enumerate(self.sequences(), 1):
            fluid = "the liquid" if "sample" in loads else "air"
            net = run.step(f"weighing {number} in {fluid}", self._weigh, run, number, loads, nets[fluid])
            if net is not None:  # a step of release 0.1.0 gave none
                nets[fluid].append(net)

    def _weigh(self, run: Run, number: int, loads: list[str], earlier: Sequence[float]) -> float:
        """One weighing, which is offered again if the earlier ones rule it out. It gives the sample's net reading."""
        self._take_conditions(run, loads)
        indications = []
        for load in loads:
            run.ask(Prompt(_REQUESTS[load], action="hydrostatic load", details={"load": load}))
            # A sample has no nominal value, so each load is held against its own last reading.
            last = run.memory.get(load)
            expected = None if last is None else Expected(last, 0.01 * abs(last) + _ZERO_DRIFT)
            run.memory[load] = self.take_reading(run, number, load, expected)
            indications.append(run.memory[load])
            self.take_air(run, "interface")
        self._take_conditions(run, loads)
        nets = zip(loads[1:-1], subtract_drift(indications, range(len(loads))), strict=True)
        net = float(np.mean([value_of(each) for load, each in nets if load.startswith("sample")]))
        accepted, _ = accepted_deviation(self.repeatability, None, self.repeatability_history)
        faults = odd_one_out([*earlier, net], max(accepted, self.linearity, 1e-7 * abs(net)))
        if len(earlier) in faults:
            offer_again(run, number, faults[len(earlier)])
        return net

    def _take_conditions(self, run: Run, loads: list[str]) -> None:
        self.take_air(run, "typed")
        if "sample" in loads and self.read_bath == "interface":
            take_good_reading(
                partial(run.record, self.bath_readings),
                lambda: {"bath_temperature": self.bath.measure_temperature()},
                "Check its sensor, then resume the run.",
            )
        elif "sample" in loads:
            run.record(self.bath_readings, bath_temperature=_ask_for_bath(run) + 273.15)

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        return [{**line, "bath_temperature (degC)": ""} for line in self.worksheet_of(self.sequences())]

    def stated_method(self) -> StatedMethod:
        against = "a solid density standard" if self.standard else "the density of water"
        water = [] if self.standard else ["M. Tanaka et al., Metrologia 38 (2001) 301"]
        return StatedMethod(
            f"The sample was weighed in a liquid, and its volume found against {against}.",
            ["J. B. Patterson and R. S. Davis, J. Res. Natl. Bur. Stand. 90 (1985) 285", *water],
            conditions=[
                Condition("reference temperature", 20.0, "degC"),
                Condition("cubical expansion coefficient", self.expansion.value, "1/K", U=2 * self.expansion.u),
            ],
            tables=[ResultTable({"density": "Density", "volume": "Volume", "mass": "Mass"})],
        )

    def analyse(self, data: RunData) -> Report:
        report, air = Report(), AirRecord(self, data)
        weighings = by_weighing(numbered_rows(data, self.readings), len(self.sequences()))
        for (number, rows), loads in zip(weighings.items(), self.sequences(), strict=True):
            require_loads(rows, number, loads)
        in_air, immersed = list(weighings.values())[: -self.repeats], list(weighings.values())[-self.repeats :]
        equations = _Equations(self, data, air)
        liquids = [equations.liquid(rows) for rows in immersed]
        wet = [equations.sample(rows, "sample", liquid) for rows, liquid in zip(immersed, liquids, strict=True)]
        dry = [equations.sample(rows, "sample in air", air.during(rows["time"])) for rows in in_air]
        if self.mass:
            dry = [Immersion(data.input(self.mass, "mass of the sample", unit="kg", group="mass"), 0.0)]
        mass, volume, residuals = mass_and_volume(dry, wet)
        report.add("density", mass / volume, "kg/m^3")
        report.add("volume", volume * 1e6, "cm^3")
        if not self.mass:
            report.add("mass", mass * 1e3, "g")
        accepted, accepted_dof = accepted_deviation(self.repeatability, None, self.repeatability_history)
        observed, least = float(np.std(residuals, ddof=1)), max(accepted, self.linearity, 1e-7 * value_of(mass))
        report_deviation(report, observed, self.repeats - 1, least, {})
        in_air_masses = [value_of(each.apparent_mass + each.buoyancy * volume) for each in dry]
        for group, values in ((immersed, list(residuals)), (in_air, in_air_masses)):
            for index, fault in odd_one_out(values, least).items():
                fail_weighing(report, int(group[index]["weighing"][0]), fault, group[index])
        if accepted:
            report.checks.append(
                f_test("F-test", observed, self.repeats - 1, accepted, accepted_dof, self.significance)
            )
        kilograms, density = value_of(mass), value_of(mass / volume)
        densities = [kilograms * value_of(each.buoyancy) / (kilograms - value_of(each.apparent_mass)) for each in wet]
        points = Series("each weighing", list(weighings)[-self.repeats :], np.array(densities) - density)
        axes = axis_label("Weighing"), axis_label("Difference", "kg/m³")
        report.plots.append(Plot("Density at 20 °C, from its mean", *axes, (points,)))
        celsius = np.mean([value_of(liquid.temperature) for liquid in liquids]) - 273.15
        reference = f"the solid standard {self.standard}" if self.standard else "water (Tanaka et al. 2001)"
        report.notes.append(
            f"Density and volume are referred to 20 °C, from weighings at {celsius:.2f} °C against {reference}."
        )
        report.conditions.append(Condition("temperature of the liquid", float(celsius), "degC", decimals=2))
        air.describe(report)
        self.note_flagged(data, report)
        return report


class _Equations:
    """Turns the readings of each weighing into what it says of the liquid and of the sample."""

    def __init__(self, procedure: HydrostaticDensity, data: RunData, air: AirRecord) -> None:
        self._procedure, self._data, self._air = procedure, data, air
        self._box = WeightBox(data, ())
        bath = data.rows(procedure.bath_readings)
        self._bath = bath.select(np.argsort(bath["time"], kind="stable"))
        low, high = (200.0, 400.0) if procedure.standard else DENSITY_FORMULAS["Tanaka"].temperature
        if not len(bath) or not low <= bath["bath_temperature"].min() <= bath["bath_temperature"].max() <= high:
            raise AnalysisError(
                f"The bath's temperature must be read, and lie between {low - 273.15:.0f} and {high - 273.15:.0f} °C."
            )

    def apparent_mass(self, rows: Rows, load: str) -> Uncertain:
        net = subtract_drift(rows["indication"].tolist(), rows["time"].tolist())
        indicated = np.mean(
            [
                value_of(each)
                for each, name in zip(net, rows["load"][1:], strict=False)
                if load_key(name) == load_key(load)
            ]
        )
        linearity = Measured(0.0, self._procedure.linearity)
        error = self._data.input(linearity, f"linearity with the {load}", unit="kg", group="balance")
        air = self._air.during(rows["time"])
        scale = self._procedure.gain(self._data, indicated) * indicated_to_apparent(air.density)
        return (float(indicated) + error) * scale

    def sample(self, rows: Rows, load: str, fluid: Ambient) -> Immersion:
        expansion = self._data.input(self._procedure.expansion, "expansion of the sample", unit="1/K", group="sample")
        return Immersion.of(self.apparent_mass(rows, load), fluid, expansion)

    def liquid(self, rows: Rows) -> Ambient:
        procedure, data = self._procedure, self._data
        indicated = float(np.interp(rows["time"].mean(), self._bath["time"], self._bath["bath_temperature"]))
        if procedure.read_bath == "interface":
            offset = data.correction("bath", "offset", "K", at=indicated, group="liquid")
        else:
            offset = data.input(data.standard("bath", ThermometerByEye).offset, "bath offset", unit="K", group="liquid")
        temperature = indicated + offset
        if procedure.standard:
            standard, correction = self._box.body(procedure.standard), self._box.correction(procedure.standard)
            displaced = standard.nominal + correction - self.apparent_mass(rows, "standard")
            return Ambient(displaced / standard.volume_at(correction, temperature), temperature)
        pressure = float(self._air.indicated("pressure", rows["time"]).mean()) + _WATER_HEAD * procedure.depth
        saturation = data.input(procedure.air_saturation, "air in the water", group="liquid")
        corrections = {"isotopes and impurities": procedure.water_correction, "formula for water": _WATER_FORMULA}
        density = water_density(temperature, pressure, saturation)
        for label, stated in corrections.items():
            density += data.input(stated, label, unit="kg/m^3", group="liquid")
        return Ambient(density, temperature)
