"""Reduces each experiment's readings to one column of the paper's tables: mass, rise and corrections."""

from typing import NamedTuple

from instrlab import AnalysisError, Measured, Report, Rows, RunData, Uncertain, air_density, value_of
from instrlab.analysis.calorimetry import (
    Fuel,
    Reaction,
    mass_in_vacuum,
    nitric_acid_correction,
    washburn_correction,
)
from procedures.calorimetry.declaration import Declaration, Thermometer, last_row
from procedures.calorimetry.ratings import readings_of
from procedures.calorimetry.rises import curve_of, judge_curves, true_ends
from procedures.calorimetry.substances import BENZOIC_ACID, AddedFuel, BenzoicAcid, Sample, folded

_USUAL_AIR = 1.2
"""In kg/m³, for a typed experiment, which has no weighing."""
_CARBON_DIOXIDE = Reaction.of("CO2").usual_molar_mass


class Burn(NamedTuple):
    """One experiment, in SI units. Each correction is positive where it makes the energy less negative."""

    number: int
    substance: str
    mass: Uncertain
    rise: Uncertain
    contents: Uncertain
    """All that sets the actual calorimeter apart from the standard empty one, in J/K."""
    ignition: float
    nitric_acid: float
    washburn: float
    to_final_temperature: Uncertain
    added_fuels: Uncertain = 0.0
    washburn_computed: bool = False
    recovery: float | None = None
    """The CO2 that was found, over that which the weighed masses should give."""


class Substance(NamedTuple):
    reaction: Reaction
    density: Uncertain
    specific_heat: Uncertain
    expansion: float
    contents: float = 0.0

    def fuel(self, mass: Uncertain) -> Fuel:
        return Fuel(self.reaction, value_of(mass), value_of(self.density), self.expansion)

    @property
    def carbon_dioxide(self) -> float:
        """The mass formed by unit mass."""
        return self.reaction.carbon_dioxide * _CARBON_DIOXIDE / self.reaction.usual_molar_mass


class Addition(NamedTuple):
    """A fuse or an auxiliary fuel in one experiment. `energy` is its specific energy of combustion at 25 °C."""

    substance: Substance
    mass: Uncertain
    energy: Uncertain

    def released(self, temperature: Uncertain) -> Uncertain:
        slope = self.substance.reaction.heat_capacity_change(self.substance.specific_heat)
        return -self.mass * (self.energy + slope * (temperature - 298.15))


def _substance(data: RunData, name: str, formula: str, stated: Sample | BenzoicAcid | AddedFuel) -> Substance:
    return Substance(
        Reaction.of(formula),
        data.input(stated.density, f"density of {name}", unit="kg/m^3", group="weighing"),
        data.input(stated.specific_heat, f"specific heat of {name}", unit="J/(kg*K)", group="corrections"),
        stated.expansion,
    )


def substances(job: Declaration, data: RunData) -> dict[str, Substance]:
    """The properties of the calibrant and the samples, by name."""
    found = {}
    if job.calibrations:
        acid = _substance(data, BENZOIC_ACID, "C7H6O2", data.standard(job.calibrant, BenzoicAcid))
        found[BENZOIC_ACID] = acid._replace(contents=job.calibrant_contents)
    for sample in job.samples:
        found[sample.name] = _substance(data, sample.name, sample.formula, sample)._replace(contents=sample.contents)
    return found


def burns(job: Declaration, data: RunData, report: Report) -> list[Burn]:
    """Every finished experiment, acquired or typed. The rating periods' check and plot go into the report."""
    known = substances(job, data)
    names = {folded(name): name for name in known}

    def named(typed: str) -> str:
        if folded(typed) not in names:
            raise AnalysisError(f"`{typed}` is not in the job, which burns {', '.join(known)}. Correct one of them.")
        return names[folded(typed)]

    typed, found = data.rows(job.reduced), []
    for number, substance, *values in zip(*(typed[name].tolist() for name in job.reduced.columns), strict=True):
        burn = Burn(number, named(substance), *values)
        added = _additions(job, data, number, burn.substance, _USUAL_AIR)
        found.append(_completed(job, data, burn, known[burn.substance], added, job.final_temperature))
    products = data.rows(job.products)
    readings = readings_of(job, data, products["experiment"].tolist(), report)
    curves = {number: curve_of(job, number, each) for number, each in readings.items()}
    ends = true_ends(job, data, curves)
    for number, substance, ignition, acid, washburn in zip(
        *(products[name].tolist() for name in job.products.columns), strict=True
    ):
        name, (initial, final) = named(substance), ends[number]
        what, weighing = known[name], last_row(data.rows(job.weighings), number, "weighing")
        air = _air_density(data, weighing)
        mass = mass_in_vacuum(_indicated(data, weighing), what.density, air)
        added = _additions(job, data, number, name, air)
        from_standard = (initial + final - job.ignition_temperature - job.final_temperature) / 2
        contents = what.contents + mass * what.specific_heat + job.equivalent_slope * from_standard
        for each in added:
            contents += each.mass * each.substance.specific_heat
        to_final = mass * what.reaction.heat_capacity_change(what.specific_heat) * (job.final_temperature - final)
        corrections = ignition, nitric_acid_correction(acid), washburn, to_final
        burn = Burn(number, name, mass, final - initial, contents, *corrections)
        found.append(_completed(job, data, burn, what, added, final))
    numbers = [burn.number for burn in found]
    for number in numbers:
        if numbers.count(number) > 1:
            raise AnalysisError(f"Experiment {number} appears twice. Give each its own number.")
    if curves:
        judge_curves(job, curves, report)
    if any(curve.in_volts for curve in curves.values()):
        report.checks += data.standard(job.thermometer, Thermometer).checks()
    return found


def _completed(
    job: Declaration, data: RunData, burn: Burn, what: Substance, added: list[Addition], final: Uncertain
) -> Burn:
    """With the added fuels' energy, the mass that the CO2 gives, and the Washburn correction where none was entered."""
    _require_sense(burn)
    burn = burn._replace(added_fuels=sum((each.released(final) for each in added), 0.0))
    if job.recovery != "none" and job.sample(burn.substance):
        row = last_row(data.rows(job.recoveries), burn.number, "mass of CO2 in `recoveries`")
        collected = row["carbon_dioxide"].item()
        from_added = sum((each.mass * each.substance.carbon_dioxide for each in added), 0.0)
        burn = burn._replace(recovery=collected / value_of(burn.mass * what.carbon_dioxide + from_added))
        if job.recovery == "mass":
            collected *= data.input(Measured(1.0, job.recovery_uncertainty), "collection of CO2", group="weighing")
            burn = burn._replace(mass=(collected - from_added) / what.carbon_dioxide)
            _require_sense(burn)
    if job.bomb and not burn.washburn:
        fuels = [what.fuel(burn.mass), *(each.substance.fuel(each.mass) for each in added)]
        acid = burn.nitric_acid / nitric_acid_correction(1.0)
        try:
            washburn = washburn_correction(job.bomb.in_si_units(), fuels, value_of(final), acid)
        except AnalysisError as error:
            raise AnalysisError(f"Experiment {burn.number}: {error}") from None
        burn = burn._replace(washburn=washburn, washburn_computed=True)
    return burn


def _additions(job: Declaration, data: RunData, number: int, substance: str, air: Uncertain) -> list[Addition]:
    fuels, rows = job.added_fuels(substance), data.rows(job.additions).where(experiment=number)
    if not fuels and not len(rows):
        return []
    row, found = last_row(rows, number, "masses in `additions`"), []
    for column in ("fuse", "auxiliary_fuel"):
        indicated = row[column].item()
        if indicated < 0 or (indicated and column not in fuels):
            fault = "is negative" if indicated < 0 else f"is given, but the job states none for {substance}"
            raise AnalysisError(f"Experiment {number}: the mass of `{column}` {fault}. Correct that.")
        if column in fuels:
            stated = fuels[column]
            # It may be benzoic acid too, with values of its own.
            label = f"added {stated.name}"
            what = _substance(data, label, stated.formula, stated)
            energy = data.input(stated.energy, f"energy of {label}", unit="J/kg", group="added fuels")
            found.append(Addition(what, mass_in_vacuum(indicated, what.density, air), energy))
    return found


def _require_sense(burn: Burn) -> None:
    if not 0 < value_of(burn.rise) < 50:
        raise AnalysisError(f"Experiment {burn.number} rose by {value_of(burn.rise):.4g} K. Give the rise in K.")
    if value_of(burn.mass) <= 0 or min(burn.ignition, burn.nitric_acid) < 0:
        raise AnalysisError(
            f"Experiment {burn.number}: the mass must be above zero, and the ignition and nitric acid"
            " corrections cannot be negative."
        )


def _air_density(data: RunData, weighing: Rows) -> Uncertain:
    temperature, pressure, humidity = (
        weighing[column].item() + data.correction("air", name, unit, at=weighing[column], group="weighing")
        for column, name, unit in (
            ("air_temperature", "temperature", "K"),
            ("pressure", "pressure", "Pa"),
            ("humidity", "humidity", ""),
        )
    )
    density: Uncertain = air_density(temperature, pressure, humidity)
    return density


def _indicated(data: RunData, weighing: Rows) -> Uncertain:
    """For the pellet. The balance's offset and the crucible's buoyancy cancel in the difference."""
    full, empty = (
        indicated * (1 + data.correction("balance", "gain", at=indicated, at_unit="kg", group="weighing"))
        for indicated in (weighing["crucible_and_pellet"].item(), weighing["crucible"].item())
    )
    difference: Uncertain = full - empty
    return difference
