"""From each isotherm's fitted sweeps to its temperature."""

from collections.abc import Sequence

from instrlab import AnalysisError, Measured, Report, RunData, Uncertain
from instrlab.analysis.thermometry import (
    GROUPS,
    AcousticPoint,
    Cavity,
    Isotherm,
    IsothermFit,
    Method,
    MicrowavePoint,
    Sample,
    add_isotherm,
    add_temperature,
    fit_across_isotherms,
)
from procedures.thermometry.parameters import IsothermPlan, Parameters
from procedures.thermometry.standards import Resonator

_LAG_FAILS = 4
"""A lag that is not corrected fails a check if it moves T by so many standard uncertainties."""


class Analysis:
    """Holds the inputs that all isotherms share."""

    def __init__(self, job: Parameters, data: RunData, cavity: Cavity) -> None:
        self._job, self._data, self._cavity = job, data, cavity
        self._sample = Sample(
            job.properties(),
            data.input(job.molar_mass, "molar mass", unit="kg/mol", group=GROUPS.purity),
            {
                item.species: data.input(item.fraction, f"{item.species} in the gas", group=GROUPS.purity)
                for item in job.impurities
            },
        )

    def fit(
        self, plan: IsothermPlan, acoustic: Sequence[AcousticPoint], microwave: Sequence[MicrowavePoint]
    ) -> IsothermFit:
        """One isotherm on its own, with the wall as it is at that temperature."""
        job, cavity = self._job, self._cavity

        def stated(value: Measured, name: str, unit: str, group: str) -> Uncertain:
            return self._data.input(value, f"{plan.name}: {name}", unit=unit, group=group)

        gradient, conductivity = stated(plan.gradient, "gradient", "K", GROUPS.thermometry), None
        if plan.wall_conductivity:
            conductivity = stated(plan.wall_conductivity, "wall's conductivity", "S/m", GROUPS.microwave)
        if plan.expansion:
            cavity = cavity._replace(expansion=stated(plan.expansion, "expansion", "1/K", GROUPS.microwave))
        if plan.wall_thermal_conductivity and plan.wall_heat_capacity:
            conduction = stated(plan.wall_thermal_conductivity, "wall's thermal conductivity", "W/m/K", GROUPS.acoustic)
            capacity = stated(plan.wall_heat_capacity, "wall's heat capacity", "J/m^3/K", GROUPS.acoustic)
            cavity = cavity._replace(shell=cavity.shell._replace(effusivity=(conduction * capacity) ** 0.5))
        isotherm = Isotherm(plan.name, plan.temperature, gradient, conductivity, acoustic, microwave)
        return IsothermFit(self._sample, cavity, isotherm, Method(job.shell_margin, job.max_excess, job.omit))

    def add_results(self, report: Report, fits: dict[str, IsothermFit]) -> None:
        """The temperatures, and then the diagnostics, of the isotherms that have a fit."""
        job = self._job
        if degrees := job.smooth.degrees():
            try:
                fits = dict(zip(fits, fit_across_isotherms(report, list(fits.values()), degrees), strict=True))
                terms = ", ".join(f"{name} of degree {degree}" for name, degree in degrees.items())
                report.notes.append(f"The isotherms were fitted together, with {terms}.")
            except AnalysisError as error:
                report.check("smooth", False, f"{error} Each isotherm is fitted on its own.")
        plans = {isotherm.name: isotherm for isotherm in job.isotherms}
        for name, fit in fits.items():
            try:
                self._add_temperature(report, fit, plans.get(plans[name].relative_to), fits)
            except AnalysisError as error:
                report.check(f"analysis {name}", False, str(error))
        for fit in fits.values():
            add_isotherm(report, fit, every_sweep=job.corrections == "all")
        if job.omit != "nothing":
            report.check("corrections", False, f"The correction for {job.omit} is switched off. Remove `omit`.")
        if caveat := job.properties().caveat:
            report.notes.append(caveat)
        self._note_warm_values(report)

    def judge_lag(self, report: Report, lagging: dict[str, IsothermFit]) -> None:
        """Say where `correct_lag`, which would give the fits `lagging`, matters to a temperature in the report."""
        other = Report()
        self.add_results(other, lagging)
        corrected = {result.key: result for result in other.results if result.name == "T"}
        for given in (result for result in report.results if result.key in corrected):
            name, u = given.at["isotherm"], corrected[given.key].u
            change = corrected[given.key].value - given.value
            if not (u and given.u) or (abs(change) < given.u and u < 1.5 * given.u):
                continue
            detail = (
                "The gas's lag behind the drifting shell is not corrected. With `correct_lag = true`, T would change by"
                f" {change * 1e3:+.2f} mK, and its u would be {u * 1e3:.2f} mK in place of {given.u * 1e3:.2f} mK."
                " Set it in the job, or analyse this run again with `--set correct_lag=true`."
            )
            if abs(change) > _LAG_FAILS * given.u:
                report.check(f"gas lag {name}", False, detail)
            else:
                report.notes.append(f"{name}: {detail}")

    def _add_temperature(
        self, report: Report, fit: IsothermFit, reference: IsothermPlan | None, fits: dict[str, IsothermFit]
    ) -> None:
        if reference is None:
            add_temperature(report, fit, fit.absolute_temperature(), "measured absolutely")
            return
        if reference.name not in fits or reference.known_difference is None:
            raise AnalysisError(f"Its reference, {reference.name}, has no result.")
        label = f"{reference.name}: T − T90"
        known = self._data.input(reference.known_difference, label, unit="K", group=GROUPS.thermometry)
        temperature = fit.relative_temperature(fits[reference.name], reference.temperature + known)
        add_temperature(report, fit, temperature, f"measured relative to {reference.name}")

    def _note_warm_values(self, report: Report) -> None:
        """A metal's expansion and heat capacity fall steeply below about 150 K."""
        resonator = self._data.standard("resonator", Resonator)
        for plan in self._job.isotherms:
            if plan.temperature < 150 and not (plan.expansion and plan.wall_heat_capacity):
                report.notes.append(
                    f"{plan.name}: the station's expansion ({resonator.expansion.value:.3g}/K) or wall is taken to hold"
                    f" at {plan.temperature:g} K. If not, give the isotherm its own `expansion`, `wall_heat_capacity`"
                    " and `wall_thermal_conductivity`."
                )
