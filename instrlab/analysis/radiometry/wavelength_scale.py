"""The error of a wavelength scale between the lines at which it was measured. Everything is in nm."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Fit, Vector, fit_linear
from instrlab.analysis.random_effects import mandel_paule
from instrlab.analysis.scatter import effective_dof

_SIGNIFICANCE = 0.05
_MANY_DOF = 100.0


class Estimate(NamedTuple):
    value: float
    u: float
    dof: float


class ScaleError:
    """A polynomial through the lines' offsets, with the scatter about it that their uncertainties leave out.

    It is a constant for one or two lines, a straight line for three or four, and else a parabola. It is a cubic if that
    fits significantly better and leaves two degrees of freedom.
    """

    def __init__(self, offsets: Mapping[float, Estimate]) -> None:
        self._values, self._u, self._dof = np.transpose(list(offsets.values()))
        self.lines = np.array(list(offsets)) + self._values
        """As indicated, since that is what a correction is looked up by."""
        self.degree = min((len(offsets) - 1) // 2, 2)
        self.scatter, self._fit = self._solve(self.degree)
        if len(offsets) > 5 and self.scatter:
            cubic = self._powers(self.lines, 3)[:, 3]
            if self._fit.omitted_terms_probability(cubic) < _SIGNIFICANCE:
                self.degree = 3
                self.scatter, self._fit = self._solve(self.degree)

    def _powers(self, wavelength: Vector, degree: int) -> Vector:
        return np.vander((wavelength - self.lines.mean()) / 100, degree + 1, increasing=True)

    def _solve(self, degree: int) -> tuple[float, Fit]:
        design = self._powers(self.lines, degree)
        scatter = mandel_paule(design, self._values, np.diag(self._u**2)) if len(design) > degree + 1 else 0.0
        return scatter, fit_linear(design, self._values, np.hypot(self._u, scatter), absolute=True)

    def _weights(self, wavelength: Vector) -> Vector:
        return self._powers(wavelength, self.degree) @ self._fit.estimator

    def at(self, wavelength: float) -> Estimate:
        """The offset at an indicated wavelength, where the scale departs from the curve as it does at the lines."""
        (weights,) = self._weights(np.array([wavelength]))
        parts = list(zip(np.abs(weights) * self._u, self._dof, strict=True))
        if self.scatter:
            parts.append((self.scatter * math.sqrt(1 + weights @ weights), self._fit.dof))
        u = math.hypot(*(part for part, _ in parts))
        return Estimate(float(weights @ self._values), u, effective_dof(parts))

    def expected(self, line: float) -> Estimate:
        """The offset of a line that is not among those fitted, from its true wavelength."""
        return self.at(line + self.at(line).value)

    def widened(self, offset: Estimate) -> Estimate:
        """One line's offset with the scatter, which may be that line's error as well as the scale's.

        Honest uncertainties leave some scatter in four spectra of ten, so it counts only beyond what chance gives.
        """
        from scipy.special import chdtrc

        if not self.scatter:
            return offset
        stated = fit_linear(self._powers(self.lines, self.degree), self._values, self._u, absolute=True)
        if chdtrc(stated.dof, stated.rss) > _SIGNIFICANCE:
            return offset
        parts = [(offset.u, offset.dof), (self.scatter, self._fit.dof)]
        return Estimate(offset.value, math.hypot(offset.u, self.scatter), effective_dof(parts))

    def places(self) -> Vector:
        """Round wavelengths that span the lines, close enough to interpolate between."""
        first, last = 10 * math.floor(self.lines.min() / 10 - 0.1), 10 * math.ceil(self.lines.max() / 10 + 0.1)
        return np.unique(np.round(np.linspace(first, last, (2, 7, 23, 23)[self.degree])))

    def station_entry(self) -> str:
        """The correction, true less indicated, as a station's TOML. No line is too long for a terminal."""
        places = self.places()
        weights = self._weights(places)
        covariance = weights * (self._u**2 + self.scatter**2) @ weights.T + self.scatter**2 * np.eye(len(places))
        u = np.sqrt(covariance.diagonal())
        # A station takes one coefficient for all pairs. That of neighbours serves best within a scan.
        correlation = np.clip(np.mean(covariance.diagonal(1) / (u[1:] * u[:-1])), 0, 1)
        rows = []
        for place in places:
            value, spread, dof = self.at(place)
            digits = max(1 - math.floor(math.log10(spread)), 0)
            freedom = f", dof = {max(dof, 1):.3g}" if dof < _MANY_DOF else ""
            numbers = f'value = "{-value:.{digits}f} nm", u = "{spread:.{digits}f} nm"{freedom}'
            rows.append(f'  {{ at = "{place:g} nm", {numbers} }},')
        return "\n".join([f"offset = {{ correlation = {correlation:.2f}, table = [", *rows, "] }"])


def worst_line(offsets: Mapping[float, Estimate]) -> float | None:
    """The line that departs from the curve through the others by more than chance allows, if there is one."""
    from scipy.special import stdtr

    chances = {}
    for line, offset in offsets.items() if len(offsets) > 3 else ():
        others = {other: each for other, each in offsets.items() if other != line}
        expected = ScaleError(others).expected(line)
        dof = effective_dof([offset[1:], expected[1:]])
        chances[line] = 2 * stdtr(dof, -abs(offset.value - expected.value) / math.hypot(offset.u, expected.u))
    worst = min(chances, key=chances.__getitem__, default=None)
    return worst if worst is not None and chances[worst] * len(offsets) < _SIGNIFICANCE / 5 else None
