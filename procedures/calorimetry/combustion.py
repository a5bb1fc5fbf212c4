"""Combustion calorimetry in a bomb (Johnson and Prosen, J. Res. NBS 90 (1985) 295)."""

import itertools

from instrlab import Condition, Estimate, Part, Report, ResultTable, Run, RunData, StatedMethod
from procedures.calorimetry.declaration import Declaration
from procedures.calorimetry.energies import Energies
from procedures.calorimetry.experiment import Experiment


class Calorimetry(Declaration):
    """The energy and enthalpy of combustion and the enthalpy of formation, in a bomb calibrated with benzoic acid."""

    max_gap = float("inf")
    """An experiment that is held up for too long is given up and replaced by `Experiment` itself."""

    def estimate(self) -> Estimate:
        experiments = sum(count for _, _, count in self.series())
        seconds = 2 * self.rating_period + self.equilibration
        steps = 2 * self.rating_readings + 4 + (self.main_readings if self.jacket == "isothermal" else 0)
        additions = sum(count for substance, _, count in self.series() if self.added_fuels(substance))
        return Estimate(experiments * steps + additions + bool(self.warm_up), experiments * seconds + self.warm_up)

    def exchanges(self) -> dict[str, float]:
        """The thermometer is read by the clock, so only the operator adds time."""
        return {"operator": 6 * sum(count for _, _, count in self.series())}

    def measurement_of(self, step: str) -> str:
        """All the steps of one experiment."""
        return step.partition(" (")[0]

    def acquire(self, run: Run) -> None:
        if self.warm_up:
            run.step("warm up", run.wait, self.warm_up)
        numbers = itertools.count(1)
        for substance, mass, wanted in self.series():
            done = 0
            while done < wanted:
                done += Experiment(self, run, next(numbers), substance, mass).carry_out()

    def stated_method(self) -> StatedMethod:
        energies = {
            "energy_of_combustion": "Energy of combustion",
            "enthalpy_of_combustion": "Enthalpy of combustion",
            "enthalpy_of_formation": "Enthalpy of formation",
        }
        remarks = ["The energy equivalent is that of the empty calorimeter, between these two temperatures."]
        if self.samples:
            remarks = [
                "Energies of combustion hold at the final temperature, and enthalpies at 25 °C. Masses are in vacuum.",
                "The samples are taken to be pure.",
            ]
            if self.recovery == "mass":
                remarks[1] = "The amount of each sample was found from the carbon dioxide that it formed."
        method = "Pellets were burnt in oxygen in an adiabatic bomb calorimeter, calibrated with benzoic acid."
        if self.jacket == "isothermal":
            method = "Pellets were burnt in oxygen in an isoperibol bomb calorimeter, calibrated with benzoic acid."
        return StatedMethod(
            method,
            ["W. H. Johnson and E. J. Prosen, J. Res. Natl. Bur. Stand. 90 (1985) 295"],
            conditions=[
                Condition("ignition temperature", self.ignition_temperature - 273.15, "degC"),
                Condition("final temperature", self.final_temperature - 273.15, "degC"),
            ],
            tables=[ResultTable(energies), ResultTable({"energy_equivalent": "Energy equivalent"})],
            remarks=remarks,
            part_key="sample",
            parts=[Part(sample.name, [Condition("formula", sample.formula)]) for sample in self.samples],
        )

    def analyse(self, data: RunData) -> Report:
        return Energies(self, data).report
