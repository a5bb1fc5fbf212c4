"""What follows from a fitted line, with the uncertainty from the noise and that from the choice of model.

Other windows and backgrounds are tried on the linearised fit. Each moves a result by chance too, by a known amount
(Hausman, Econometrica 46 (1978) 1251), and only what exceeds that counts as the model's uncertainty.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.curve import MAX_DEPTH, Curve
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.points import polynomials
from instrlab.analysis.resonance.rows import Numbers, both_parts, combined, inner, inverse_of, norms
from instrlab.analysis.resonance.tangent import SLOW_LAGS, Tangent

WINDOWS = 0.7, 0.5
_MORE_ORDERS = 2
_TURNS = np.outer([-1, 1], np.geomspace(1e-5, 3, 150)).ravel()
_BEND = 16.0
"""The chi-squared of a bend in the cable's gain that the delay has taken up."""


class _Suspicion(NamedTuple):
    """What a background may still hide, judged by what it is known to do.

    These are priors, set so that the coverage test holds both on rippled cables and on plain noise.
    """

    chance_shift: float
    """In standard deviations: how much of the largest of several shifts is put down to noise."""
    odds: float
    """Of a ripple that is too faint to be chosen."""
    size: float
    """The chi-squared that such a ripple would show if the line did not take it up."""


_PLAIN, _CURVED, _RIPPLED = _Suspicion(2.0, 0.15, 30.0), _Suspicion(2.0, 0.5, 30.0), _Suspicion(1.3, 4.0, 100.0)


@dataclass(frozen=True)
class Quantity:
    """A real function of a curve's parameters.

    `gradient` follows `Curve.jacobian`, and `higher` is that by the next terms of the polynomial, as complex numbers
    whose products with those terms count by their real part. `other` is the same quantity defined in another fair way.
    """

    value: float
    gradient: Vector
    higher: Complexes
    other: "Quantity | None" = None
    unseen: float = 0.0
    """A standard uncertainty that the linearised fit cannot show. It has a sign, so that it can cancel in a sum."""

    def __add__(self, more: "Quantity") -> "Quantity":
        other = None
        if self.other or more.other:
            other = (self.other or self) + (more.other or more)
        sums = self.value + more.value, self.gradient + more.gradient, self.higher + more.higher
        return Quantity(*sums, other, self.unseen + more.unseen)

    def __mul__(self, factor: float) -> "Quantity":
        other = self.other * factor if self.other else None
        return Quantity(self.value * factor, self.gradient * factor, self.higher * factor, other, self.unseen * factor)


@dataclass(frozen=True)
class Estimates:
    """Values with the covariance from the noise, its degrees of freedom, and each one's u from the model."""

    values: Vector
    covariance: Vector
    dof: float
    model_u: Vector

    @property
    def u(self) -> Vector:
        """The combined standard uncertainties."""
        return np.asarray(np.sqrt(self.covariance.diagonal() + self.model_u**2))


class Refit(NamedTuple):
    """Values from another fit, with the variances that the noise's white part gives them. NaN where it gives none."""

    values: Vector
    variances: Vector


class Linearised:
    """A curve near its best fit."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.noise, self.jacobian = curve, curve.noise, curve.jacobian()
        self._gram = inner(self.jacobian, self.jacobian)
        self._suspicion = _CURVED if curve.terms.order else _PLAIN
        if len(curve.terms.lags) or curve.terms.order > 3:
            self._suspicion = _RIPPLED

    def inverse(self, gram: Vector) -> Vector:
        """The inverse of a normal matrix. Beside a polynomial the delay is all but free, so it is held to a radian."""
        if self.curve.points.has_delay:
            gram, turn = gram.copy(), len(self.curve.iterated) - 1
            gram[turn, turn] += self.noise.variance
        return inverse_of(gram)

    @cached_property
    def solver(self) -> Vector:
        return self.inverse(self._gram)

    @cached_property
    def _tangent(self) -> Tangent:
        return Tangent(self.curve)

    def outside(self, rows: Numbers) -> Numbers:
        """The part of each row that no change of the parameters can take up."""
        return np.asarray(rows - combined(inner(rows, self.jacobian) @ self.solver, self.jacobian))

    def position(self, index: int) -> Quantity:
        """A line's x."""
        return self._parameter(2 * index, self.curve.terms.poles[index].real)

    def width(self, index: int) -> Quantity:
        """A line's half-width in x. Its pole's side of the axis is the instrument's phase convention."""
        width = self.curve.terms.poles[index].imag
        return self._parameter(2 * index + 1, width) * math.copysign(1, width)

    def _parameter(self, index: int, value: float) -> Quantity:
        gradient = np.zeros(len(self.jacobian))
        gradient[index] = 1
        return Quantity(float(value), gradient, np.zeros(_MORE_ORDERS, dtype=complex))

    def zero_width(self, index: int) -> Quantity | None:
        """How far from the axis the response has its zero beside a line, on the pole's side. None without a zero.

        No factor that multiplies the response moves the zero: neither gain and delay, nor a slope or ripple.
        """
        curve, terms = self.curve, self.curve.terms
        used = np.append(np.ones(len(terms.poles), bool), ~self._bypasses(index))
        pole = complex(terms.poles[index])
        step = 1e-4 * abs(pole.imag) * np.array([0, 1, -1])

        def response(x: Complexes) -> Complexes:
            return np.asarray(
                curve.background @ polynomials(x, terms.order) + (curve.amplitudes * used) @ terms.waves(x)
            )

        zero = complex(pole.real)
        for _ in range(30):
            x = zero + step
            here, above, below = response(x) * (x - pole)
            slope = (above - below) / (2 * step[1])
            zero -= here / slope
            if not abs(zero - pole) < 30 * abs(pole.imag):
                return None
            if abs(here / slope) < 1e-9 * abs(pole.imag):
                break
        else:
            return None
        x = np.array([zero])
        waves, powers = terms.waves(x) * used[:, None], polynomials(x, terms.order + _MORE_ORDERS)[:, 0]
        linear = np.append(powers[: terms.order + 1], waves)
        count = len(terms.poles)
        by_pole = both_parts(curve.amplitudes[:count, None] * waves[:count] ** 2)[:, 0]
        others = np.zeros(len(curve.iterated) - len(by_pole), dtype=complex)
        others[2 * len(terms.depths) :][: len(terms.echoes)] = -1j * zero * (curve.amplitudes * waves[:, 0])[count:]
        factor = 1j * math.copysign(1, pole.imag) * (zero - pole) / slope
        gradient = factor * np.concatenate([by_pole, others, linear, 1j * linear])
        return Quantity(zero.imag * math.copysign(1, pole.imag), gradient.real, factor * powers[terms.order + 1 :])

    def _echo_sizes(self, index: int) -> Complexes:
        """Each echo as a fraction of the polynomial at a line."""
        curve, terms = self.curve, self.curve.terms
        level = curve.background @ polynomials(terms.poles[index : index + 1].real, terms.order)[:, 0]
        return np.asarray(curve.amplitudes[len(terms.poles) :] / level)

    def _bypasses(self, index: int) -> Numbers:
        """Which echoes have bypassed the resonator. A slow one is part of the polynomial, and so is a somewhat faster
        one that is large, since then the two cancel."""
        terms = self.curve.terms
        large = np.abs(self._echo_sizes(index)) > MAX_DEPTH
        return np.asarray(np.abs(terms.echoes) >= np.where(large, terms.order + 3, max(terms.order, SLOW_LAGS[0])))

    def area(self, index: int) -> Quantity:
        """A line's height times its half-width in x."""
        curve, terms = self.curve, self.curve.terms
        pole, amplitude, area = terms.poles[index], curve.amplitudes[index], abs(curve.residue(index))
        # These are the derivatives of the area's complex logarithm.
        linear = np.zeros(len(curve.rows), dtype=complex)
        linear[terms.order + 1 + index] = 1 / amplitude
        ripples = np.exp(-1j * terms.ripples * pole.real)
        by_pole = np.zeros(2 * len(terms.poles), dtype=complex)
        by_pole[2 * index] = -1j * (terms.ripples * terms.depths) @ ripples
        by_depth, by_lag = np.outer(ripples, [1, 1j]).ravel(), -1j * pole.real * terms.depths * ripples
        unmoved = np.zeros(len(terms.echoes)), np.zeros(int(curve.points.has_delay))
        gradient = np.concatenate([by_pole, by_depth, unmoved[0], by_lag, unmoved[1], linear, 1j * linear])
        unseen = area * abs(pole.imag) * self._further_turn() if curve.points.has_delay else 0.0
        found = Quantity(area, area * gradient.real, np.zeros(_MORE_ORDERS, dtype=complex), unseen=unseen)
        if not terms.order and not len(terms.lags):
            return found
        # Ripple turns the phase across the line, which the fit cannot tell from leakage. Then the peak is the height.
        peak = abs(curve.response(np.array([pole.real]))[0] * pole.imag)
        return replace(found, other=replace(found, value=peak))

    def _further_turn(self) -> float:
        """The uncertainty of the turn that the linearised fit leaves out.

        A lone line that is turned in phase looks like the same line with leakage, and only the second order tells them
        apart. So the likelihood is far from normal and often has two peaks, and a faint bend in the cable's gain moves
        it. Its spread is worked out from turns on both sides.
        """
        curve, turn = self.curve, len(self.curve.iterated) - 1
        held = Tangent(Curve(replace(curve.points, delay=False), curve.terms))
        turned = held.binned(curve.fitted + curve.residuals) * np.exp(1j * _TURNS[:, None] * held.x)
        variance = self.noise.level(self.outside(curve.fitted[None] * curve.points.x**2)[0])
        misfits = held.misfits(turned) / variance
        misfits -= misfits.min()
        bent = self._suspicion.odds / math.sqrt(_BEND) * np.exp(-misfits / 2 / _BEND)
        weights = (np.exp(-misfits / 2) + bent) * np.abs(_TURNS) * np.exp(-(_TURNS**2) / 2)
        return math.sqrt(max(float(weights @ _TURNS**2 / weights.sum()) - variance * self.solver[turn, turn], 0.0))

    def influence(self, quantities: list[Quantity]) -> Numbers:
        """A row for each quantity, whose inner product with a change in the data is the change in the quantity."""
        return combined(np.array([each.gradient for each in quantities]) @ self.solver, self.jacobian)

    def estimates(self, quantities: list[Quantity], index: int, refits: Sequence[Refit] = ()) -> Estimates:
        """Some quantities that belong to the line with this index. `refits` have them from parts of the sweep."""
        influence = self.influence(quantities)
        covariance = self.noise.covariance(influence)
        dof = min(self.noise.dof_of(row) for row in influence)
        widening, local_dof = self._local_noise(influence)
        if widening > 1:
            covariance, dof = covariance * widening, min(dof, local_dof)
        floor = self.noise.floor * widening
        excess = np.zeros(len(quantities))
        for shifts, change in self._variants(quantities, index, influence):
            chance = floor * norms(change)
            excess = np.maximum(excess, shifts**2 - self._suspicion.chance_shift**2 * chance)
        values = np.array([each.value for each in quantities])
        for refit in refits:
            chance = np.maximum(refit.variances - covariance.diagonal(), 0)
            excess = np.fmax(excess, (refit.values - values) ** 2 - self._suspicion.chance_shift**2 * chance)
        model = excess / 3 + self._swapped_waves(index, influence) + self._hidden_ripple(index, influence)
        model += np.array([each.unseen for each in quantities]) ** 2
        return Estimates(values, covariance, dof, np.sqrt(model))

    def _swapped_waves(self, index: int, influence: Numbers) -> Vector:
        """The variance from not knowing whether each wave is a ripple, which the lines share, or an echo.

        Each shift counts by the probability of the other reading, given the data.
        """
        from scipy.special import expit

        curve, terms, x = self.curve, self.curve.terms, self.curve.points.x
        count = len(terms.poles)
        if not len(terms.lags):
            return np.zeros(len(influence))
        echoes = self._echo_sizes(index)
        depths = np.concatenate([echoes * (self._bypasses(index) & (np.abs(echoes) < MAX_DEPTH)), -terms.depths])
        waves, lines = (
            depths[:, None] * np.exp(-1j * terms.lags[:, None] * x),
            curve.amplitudes[:count] @ terms.waves(x)[:count],
        )
        changes = curve.scaled(waves * lines if curve.points.has_phase else waves.real * lines.real)
        free = self.outside(changes)
        losses = (inner(free, free).diagonal() - 2 * inner(free, curve.residuals)) / self.noise.level(influence[0])
        return np.asarray(inner(influence, changes) ** 2 @ expit(-losses / 2))

    def _hidden_ripple(self, index: int, influence: Numbers) -> Vector:
        """The variance from a ripple that is too faint to be chosen, and as wide as the line, which takes it up.

        Each lag's shift counts by the probability that the ripple is there, given the data.
        """
        curve, tangent = self.curve, self._tangent
        waves = tangent.slow_waves[: SLOW_LAGS.searchsorted(4 / abs(curve.terms.poles[index].imag))]
        if not len(waves):
            return np.zeros(len(influence))
        fitted, variance = tangent.binned(curve.fitted), self.noise.level(influence[0])
        scores = tangent.scores(waves, fitted)
        # The prior holds the depth as damping would.
        damping = float(np.vdot(fitted, fitted).real) * curve.points.parts / 2 / self._suspicion.size
        gains, depths = scores.best(damping)
        free = scores.free + damping
        determinant = free**2 - np.abs(scores.skew) ** 2
        odds = damping / np.sqrt(determinant) * np.exp(np.minimum(gains / variance / 2, 40))
        odds *= self._suspicion.odds / len(odds)
        effects = tangent.overlaps(waves, fitted, tangent.binned(influence).conj()).T
        spread = (free * np.abs(effects) ** 2 - (scores.skew.conj() * effects**2).real) * variance / determinant
        return np.asarray(((effects * depths).real ** 2 + spread) @ odds / (1 + odds.sum()))

    def _local_noise(self, influence: Numbers) -> tuple[float, float]:
        """How much larger the variance is where it matters than over the whole sweep, if that is beyond chance.

        A resonance that jitters is noisy on the line alone. Also gives the degrees of freedom of the factor.
        """
        from scipy.special import chdtrc

        weights = 1 / norms(influence) @ np.abs(influence) ** 2
        weights /= weights.sum()
        parts = self.curve.points.parts
        squares = np.abs(self.curve.residuals) ** 2
        leverage = np.einsum("ij,ij->j", self.solver @ self.jacobian.view(float), self.jacobian.view(float))
        leverage = leverage[::2] + leverage[1::2] if parts == 2 else leverage
        squares /= np.maximum(parts - leverage, 0.1)
        factor, dof = float(weights @ squares) / self.noise.variance, parts / float(weights @ weights)
        if chdtrc(dof, dof * factor) > 1e-3:
            return 1.0, dof
        # Misfit on the line has raised the slow octaves already, and is not to count twice.
        coloured = self.noise.level(influence[0]) / self.noise.variance
        return max(factor / max(coloured, 1.0), 1.0), dof

    def _variants(self, quantities: list[Quantity], index: int, influence: Numbers) -> Iterator[tuple[Vector, Numbers]]:
        """For each other way to fit, how far it moves each quantity, and the change in the quantities' influence."""
        curve, points = self.curve, self.curve.points
        gradients = np.array([each.gradient for each in quantities])

        def moved(change: Numbers) -> tuple[Vector, Numbers]:
            return inner(change, curve.residuals), change

        middle = curve.terms.poles[index].real
        for fraction in WINDOWS:
            first = points.x.searchsorted(middle - fraction * (middle + 1))
            last = points.x.searchsorted(middle + fraction * (1 - middle), "right")
            if points.parts * (last - first) > curve.size + 4:
                rows, change = self.jacobian[:, first:last], -influence
                change[:, first:last] += combined(gradients @ self.inverse(inner(rows, rows)), rows)
                yield moved(change)
        powers = curve.scaled(points.polynomials(curve.terms.order + _MORE_ORDERS)[-_MORE_ORDERS:])
        higher = np.array([each.higher for each in quantities])
        for count in range(1, _MORE_ORDERS + 1):
            rows, direct = powers[:count], higher[:, :count].real
            if points.has_phase:
                rows, direct = np.concatenate([rows, 1j * rows]), np.hstack([direct, -higher[:, :count].imag])
            if curve.dof > len(rows) + 4:
                yield moved(self._with_more(rows, direct, influence))
        rows = curve.real_rows(nonlinearity(curve, index))
        if curve.dof > len(rows) + 4:
            yield moved(self._with_more(rows, np.zeros((len(quantities), len(rows))), influence))
        if any(each.other for each in quantities):
            others = [each.other or each for each in quantities]
            shifts = np.array([other.value - each.value for each, other in zip(quantities, others, strict=True)])
            yield shifts, self.influence(others) - influence

    def _with_more(self, rows: Numbers, direct: Vector, influence: Numbers) -> Numbers:
        """The change in the influence when further rows are fitted, on which the quantities depend by `direct`."""
        free = self.outside(rows)
        return combined((direct - inner(influence, rows)) @ inverse_of(inner(free, free)), free)


def nonlinearity(curve: Curve, index: int) -> Complexes:
    """What a line gains when its pole moves with the energy stored, by one half-width at the peak (Duffing)."""
    pole = curve.terms.poles[index]
    line = abs(pole.imag) * np.reciprocal(curve.points.z - pole)
    return np.asarray(curve.amplitudes[index] / abs(pole.imag) * line**2 * np.abs(line) ** 2)[None]
