"""A design whose differences were found elsewhere, each with its own uncertainty."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from instrlab import AnalysisError, Plot, Report, RunData, Series, Uncertain, axis_label, uncertainty_of, value_of
from instrlab.analysis.mass import adjust, f_test
from procedures.mass import series as job
from procedures.mass.weight_box import WeightBox
from procedures.mass.weights import MG


class StatedDifferences:
    """Solves one series by weighted least squares, and tests it."""

    def __init__(self, series: job.Series, data: RunData, box: WeightBox, suffix: str) -> None:
        self._series, self._box, self._suffix = series, box, suffix
        self._names: list[str] = []
        self._u = [each.difference.u for each in series.differences]
        self._differences = []
        for number, (each, pair) in enumerate(zip(series.differences, series.pairs(), strict=True), 1):
            self._names.append(f"difference {number}, {each.load} less {each.subtract}")
            stated = data.input(each.difference, self._names[-1] + suffix, unit="kg", group="differences")
            self._differences.append(stated - (self._nominal(pair[0]) - self._nominal(pair[1])))
        self._residuals, self._dof = np.zeros(0), 0

    def _nominal(self, names: Sequence[str]) -> float:
        return math.fsum(self._box.body(name).nominal for name in names)

    def _as_stated(self, names: Sequence[str], correction: Uncertain) -> Uncertain:
        """A true correction as one of the mass that the differences are of."""
        return correction if self._series.differences_of == "mass" else self._box.conventional(names, correction)

    def _as_true(self, values: list[Uncertain]) -> list[Uncertain]:
        if self._series.differences_of == "mass":
            return values
        return [
            sum(
                body.from_conventional(value * (body.nominal / self._nominal(column)))
                for body in map(self._box.body, column)
            )
            for column, value in zip(self._series.columns, values, strict=True)
        ]

    def restrained(self, names: Sequence[str], known: Uncertain) -> list[Uncertain]:
        """Each column's true correction, where the weights `names` together have the true correction `known`."""
        design = self._series.solved([])
        values = design.estimates(self._differences, self._as_stated(names, known))
        observed, fitted = (np.array([value_of(each) for each in numbers]) for numbers in (self._differences, values))
        self._residuals, self._dof = observed - design.matrix @ fitted, design.dof
        return self._as_true(values)

    def adjusted(self, known: Mapping[int, Uncertain]) -> list[Uncertain]:
        """The same, with the `known` true correction of each of some columns as one more observation."""
        standards = {index: self._as_stated(self._series.columns[index], each) for index, each in known.items()}
        for index, correction in standards.items():
            self._names.append(f"the standard {' + '.join(self._series.columns[index])}")
            self._u.append(uncertainty_of(correction))
            if self._u[-1] < 1e-6 * min(self._u[: len(self._differences)]):
                raise AnalysisError(f"A `weighted_restraint` needs an uncertainty for {self._names[-1]}. State it.")
        values, self._residuals, self._dof = adjust(self._series.rows, self._differences, standards, self._u)
        return self._as_true(values)

    def describe(self, report: Report, where: Mapping[str, int], significance: float) -> None:
        """Add the test of the residuals against the stated uncertainties, and their plot."""
        sizes = self._residuals / self._u
        if self._dof:
            chi_squared = float(sizes @ sizes)
            report.add("chi_squared", chi_squared, "", dict(where), role="diagnostic")
            passed = f_test("", math.sqrt(chi_squared / self._dof), self._dof, 1.0, math.inf, significance).passed
            worst = int(np.abs(sizes).argmax())
            detail = (
                f"χ² = {chi_squared:.2f} with {self._dof} degrees of freedom. The largest residual is"
                f" {abs(sizes[worst]):.1f} times its u: {self._names[worst]}."
            )
            if not passed:
                detail += (
                    " The differences disagree. Look for a wrong sign or digit, or an uncertainty that is too small."
                )
            report.check(f"chi-squared{self._suffix}", passed, detail)
        else:
            report.notes.append(f"No difference is spare{self._suffix}, so nothing tests them against each other.")
        report.plots.append(_plot(self._suffix[2:] or "all differences", self._residuals.tolist(), self._u))


def _plot(name: str, residuals: Sequence[float], u: Sequence[float]) -> Plot:
    numbers = list(range(1, len(u) + 1))
    points = Series("observed − fitted", numbers, np.array(residuals) * MG, u=np.array(u) * MG)
    return Plot(f"Residuals, {name}", axis_label("Observation"), axis_label("Residual", "mg"), (points,))
