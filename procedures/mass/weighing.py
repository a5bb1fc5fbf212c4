"""What every weighing procedure shares: reading the balance and the air, by interface or by eye."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from instrlab import (
    Air,
    AnalysisError,
    Balance,
    Climate,
    Column,
    Context,
    InputError,
    LivePlot,
    Measured,
    Procedure,
    Prompt,
    Report,
    Role,
    Rows,
    Run,
    RunData,
    Seconds,
    Standard,
    Table,
    Uncertain,
    Unit,
    take_good_reading,
)
from procedures.mass.reading import LOOK_AGAIN, Expected, read_by_eye, read_by_interface
from procedures.mass.weights import DecisionRule, Kilograms, MeasuredDensity, MeasuredRatio, load_key

Source = Literal["interface", "typed"]

HANDLING_TIME = 20.0
"""The time that a change of load is expected to take, in seconds."""


class BalanceByEye(Standard):
    """The certificate of a balance that has no interface."""

    gain: MeasuredRatio


class AirByEye(Standard):
    """The corrections of a thermometer, barometer and hygrometer that have no interface."""

    temperature: Annotated[Measured, Unit("K", difference=True)]
    pressure: Annotated[Measured, Unit("Pa")]
    humidity: MeasuredRatio


def implausible(air: Air) -> str:
    """Why these numbers cannot be the air of a place where people weigh; empty if they can."""
    if 253.15 <= air.temperature <= 323.15 and 40e3 <= air.pressure <= 120e3 and 0 <= air.humidity <= 1:
        return ""
    return (
        f"{air.temperature - 273.15:g} °C, {air.pressure / 100:g} hPa and {air.humidity * 100:g} % is not a room's air."
    )


def numbered_rows(data: RunData, table: Table) -> Rows:
    """A table's good rows, with the column `row`: the number by which `instrlab correct` knows each."""
    good = data.tables[table.name].usable
    return Rows({**data.rows(table).columns, "row": np.flatnonzero(good) + 1})


def has_offset_table(setup: Context, balance: str) -> bool:
    """Whether the instrument in a role has a table of offsets, which stands for its gain."""
    entry = setup.station.instruments.get(setup.instruments.get(balance, balance))
    offset = entry.calibration.corrections.get("offset") if entry and entry.calibration else None
    return isinstance(offset, Mapping) and any(str(key).strip().lower() == "table" for key in offset)


def instrument_gain(data: RunData, indications: ArrayLike, balance: str) -> Uncertain:
    """The factor on a difference of these indications in kg, from the calibration of the instrument in a role.

    A table of offsets adds its slope from the lowest indication to the highest, or from zero to a single one.
    """
    has_table = has_offset_table(data.setup, balance)
    correction = partial(data.correction, balance, at_unit="kg", group="balance")
    gain = 1 + correction("gain", at=indications, required=not has_table)
    ends = np.ravel(indications) if np.size(indications) > 1 else np.append(indications, 0.0)
    low, high = float(ends.min()), float(ends.max())
    if not has_table or low == high:
        return gain
    return gain + (correction("offset", "kg", at=high) - correction("offset", "kg", at=low)) / (high - low)


def spoken(balance: str) -> str:
    """How a prompt names the balance in a role."""
    return "the balance" if balance == "balance" else f"the balance {balance}"


def by_weighing(rows: Rows, count: int) -> dict[int, Rows]:
    """The readings of each weighing from 1 to `count`, which may be none."""
    if extra := set(rows["weighing"].tolist()).difference(range(1, count + 1)):
        raise AnalysisError(f"There are readings of a weighing {min(extra)}, and the job has weighings 1 to {count}.")
    return {number: rows.where(weighing=number) for number in range(1, count + 1)}


def has_loads(rows: Rows, loads: Sequence[str]) -> bool:
    """Whether a weighing has one reading of each of these loads, in this order."""
    return list(map(load_key, rows["load"])) == list(map(load_key, loads))


def require_loads(rows: Rows, number: int, loads: Sequence[str]) -> None:
    if not has_loads(rows, loads):
        taken = ", ".join(rows["load"]) or "none"
        raise AnalysisError(f"Weighing {number} needs good readings of {', '.join(loads)}. It has {taken}.")


class WeighingProcedure(Procedure):
    """The base of the procedures that weigh in air."""

    read_balance: Source = Field("interface", description="Whether the balance is read by its interface or by eye.")
    typed_unit: Literal["kg", "g", "mg", "lb"] = Field("g", description="The unit in which readings are typed.")
    settling: Seconds = Field(20.0, ge=0, description="The wait between loading the balance and reading it.")
    max_jump: Kilograms | None = Field(
        None,
        gt=0,
        description="If given, a connected balance is read twice, and again if the two differ by more than this.",
    )
    read_air: Source = Field("interface", description="Whether the air is read by its instrument or by eye.")
    air_density: MeasuredDensity | None = Field(
        None, description="If given, the air is not measured, and is taken to be at 20 °C."
    )
    air_formula: Literal["CIPM-2007", "CIPM-81"] = Field("CIPM-2007", description="The formula for the density of air.")
    co2: MeasuredRatio = Field(Measured(0.0004, 0.0001), description="The mole fraction of carbon dioxide in the air.")

    balance = Role(Balance, optional=True)
    air = Role(Climate, optional=True)

    readings = Table(weighing=Column(int), load=Column(str), indication=Column(float, "kg"))
    air_readings = Table("air", temperature=Column(float, "K"), pressure=Column(float, "Pa"), humidity=Column(float))
    live_plots: ClassVar = (
        LivePlot("Indications", "readings", "time", "indication", by="load"),
        LivePlot("Air pressure", "air", "time", "pressure"),
    )

    def sources(self) -> dict[str, str]:
        """How each role that this job uses is read."""
        return {"balance": self.read_balance} | ({} if self.stated_air() else {"air": self.read_air})

    def needs_gain(self) -> bool:
        """Whether the results rest on the balance's own scale."""
        return True

    def scaled_balances(self, setup: Context) -> list[str]:
        """The roles of the balances whose gain comes from their instrument's calibration."""
        return ["balance"] if self.needs_gain() and self.read_balance == "interface" else []

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        needed = {"air": ["temperature", "pressure", "humidity"]} if self.sources().get("air") == "interface" else {}
        return needed | {role: ["gain"] for role in self.scaled_balances(setup) if not has_offset_table(setup, role)}

    def standards(self) -> Mapping[str, type[Standard]]:
        by_eye = {"air": AirByEye} | ({"balance": BalanceByEye} if self.needs_gain() else {})
        return {role: model for role, model in by_eye.items() if self.sources().get(role) == "typed"}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        for role, source in self.sources().items():
            if connected and source == "interface" and not self.has(role):
                raise InputError(
                    f"{setup.station_source.name}: no `[instruments.{role}]`, which {setup.job.procedure} needs."
                    f' Add it, or set read_{role} = "typed" in {setup.job_source.name} to read it by eye.'
                )

    def measurement_of(self, step: str) -> str:
        """Each weighing cancels the balance's drift by itself."""
        return step

    def stated_air(self) -> Measured | None:
        """The density of air that is not measured."""
        return self.air_density

    @property
    def reading_time(self) -> float:
        """The seconds that one load is expected to take."""
        confirms = self.max_jump is not None and self.read_balance == "interface"
        return self.settling + HANDLING_TIME + (LOOK_AGAIN if confirms else 0.0)

    def exchanges_for(self, readings: int) -> dict[str, float]:
        """What `exchanges` gives for so many readings, where the operator changes each load."""
        if self.read_balance != "interface":
            return {"operator": 2 * readings, "air": readings}
        return {"operator": readings, "air": readings, "balance": readings if self.max_jump is None else 2 * readings}

    def take_reading(
        self, run: Run, weighing: int, load: str, expected: Expected | None = None, balance: str = "balance"
    ) -> float:
        """Wait for the balance to settle, and record what it shows. A reading far from `expected` is queried."""
        run.wait(self.settling)
        record = partial(run.record, self.readings, weighing=weighing, load=load)
        if self.read_balance == "interface":
            instrument = self.instrument_in(balance)
            return read_by_interface(run, instrument, record, load, expected, self.settling, self.max_jump)
        prompt = Prompt(f"Read {spoken(balance)} with {load}.", {"indication": self.typed_unit}, "read balance")
        return read_by_eye(run, prompt, record, expected)

    def take_air(self, run: Run, source: Source) -> Air | None:
        """Record the air if it is read in this way: by interface at each reading, by eye around each weighing."""
        if self.sources().get("air") != source:
            return None
        if source == "interface":
            record = partial(run.record, self.air_readings)
            row = take_good_reading(record, self.air.measure_air, "Check its probe, then resume the run.")
            return Air(**row)
        complaint = ""
        while True:
            units = {"temperature": "degC", "pressure": "hPa", "humidity": "%"}
            typed = run.ask(Prompt(f"{complaint} Read the air beside the balance.".strip(), units, "read air"))
            air = Air(typed["temperature"] + 273.15, typed["pressure"] * 100, typed["humidity"] / 100)
            complaint = implausible(air)
            if not complaint:
                run.record(self.air_readings, **air._asdict())
                return air

    def worksheet_of(
        self, weighings: Sequence[Sequence[str]], blanks: Sequence[str] = ()
    ) -> list[dict[str, str | int]]:
        """A line for each load of each weighing, with these blanks or else one for the indication, and the air's."""
        air = () if self.stated_air() else ("temperature (degC)", "pressure (hPa)", "humidity (%)")
        empty = dict.fromkeys([*(blanks or [f"indication ({self.typed_unit})"]), *air], "")
        return [
            {"weighing": number, "load": load, **empty} for number, loads in enumerate(weighings, 1) for load in loads
        ]

    def gain(self, data: RunData, indications: ArrayLike, balance: str = "balance") -> Uncertain:
        """The factor on a difference of these indications, which are in kg."""
        if self.read_balance == "interface":
            return instrument_gain(data, indications, balance)
        return 1 + data.input(data.standard(balance, BalanceByEye).gain, f"{balance} gain", group="balance")

    def note_flagged(self, data: RunData, report: Report) -> None:
        """Say how many readings were left out."""
        stored = [table for table in self.tables().values() if table.name in data.tables]
        if count := sum(len(data.flagged(table)) for table in stored):
            report.notes.append(f"{count} flagged reading(s) are kept in the run file and were not used.")


class MassComparison(WeighingProcedure):
    """The base of the procedures that compare weights with standards."""

    buoyancy_correction: bool = Field(True, description="If false, the air's buoyancy enters only the budget.")
    vacuum: bool = Field(False, description="Whether the weighings are made in a vacuum, where no air is read.")
    decision_rule: DecisionRule = Field("binary", description="How a verdict allows for the uncertainty.")

    @model_validator(mode="after")
    def _vacuum_has_no_air(self) -> Self:
        if self.vacuum and self.air_density and not 0 <= self.air_density.value <= 0.01:
            raise ValueError("a `vacuum` has an `air_density` of at most 0.01 kg/m³. Leave one of the two out")
        if self.vacuum and not self.buoyancy_correction:
            raise ValueError("conventional mass from a `vacuum` needs the `buoyancy_correction`")
        return self

    def stated_air(self) -> Measured | None:
        return self.air_density or (Measured(0.0, 0.0) if self.vacuum else None)

    def buoyancy_in_words(self) -> str:
        """For the method on the certificate."""
        if self.vacuum:
            return "The weighings were made in a vacuum."
        if self.buoyancy_correction:
            return "The results are corrected for the buoyancy of the air."
        return "The buoyancy of the air is not corrected for, and is part of the uncertainty."
