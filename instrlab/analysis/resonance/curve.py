"""A curve through a sweep about which nothing is known: lines on a background, behind a cable.

    y(x) = exp(−i turn x) × [ Σ b T(x) + Σ a/(x − p) + Σ c exp(−i echo x) ] × Π (1 + w + w² + w³)

x runs from −1 to 1 over the sweep, and T are Chebyshev's polynomials. A ripple is a wave
w = depth exp(−i ripple x) that goes round a mismatched cable, and an echo has bypassed the resonator. The factors a, b
and c are linear, and are projected out (variable projection, with Kaufman's Jacobian, BIT 15 (1975) 49). Data without a
phase are fitted by the real part of the bracket, times the ripples' squared magnitude.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.noise import Noise
from instrlab.analysis.resonance.points import Points, polynomials
from instrlab.analysis.resonance.rows import Numbers, both_parts, inner, inverse_of, norms, products

MAX_ORDER = 14
SLOWEST = 0.5
"""The least phase lag of a wave."""
MAX_DEPTH = 0.4
"""Of a ripple: what is left of a wave after a round trip. It takes a return loss of 4 dB at both ends of a cable."""


@dataclass(frozen=True)
class Terms:
    """What a curve consists of. `turn`, `echoes` and `ripples` are phase lags across half the span."""

    poles: Complexes = field(default_factory=lambda: np.empty(0, dtype=complex))
    order: int = 0
    turn: float = 0.0
    echoes: Vector = field(default_factory=lambda: np.empty(0))
    ripples: Vector = field(default_factory=lambda: np.empty(0))
    depths: Complexes = field(default_factory=lambda: np.empty(0, dtype=complex))
    distorted: bool = False
    """Whether the lines may depart from their shape, so that the background need not make up for it."""
    bouncing: bool = False
    """Whether a ripple's wave goes round for ever, and not three times. Then it has true poles, and can copy a line."""

    @property
    def lags(self) -> Vector:
        return np.concatenate([self.echoes, self.ripples])

    def size(self, points: Points) -> int:
        """The number of real parameters."""
        each_line = 4 + (2 + 2 * points.parts if self.distorted else 0)
        waves = len(self.echoes) + len(self.ripples)
        return points.parts * (self.order + 1) + each_line * len(self.poles) + 3 * waves + points.has_delay

    def waves(self, x: Numbers) -> Complexes:
        """A row for each line, and then for each echo."""
        lines = 1 / (x - self.poles[:, None])
        return np.concatenate([lines, np.exp(-1j * self.echoes[:, None] * x)]) if len(self.echoes) else lines

    def without_pole(self, index: int | list[int]) -> "Terms":
        poles = np.delete(self.poles, index)
        return replace(self, poles=poles, distorted=self.distorted and len(poles) > 0)

    def moved(self, step: Vector) -> "Terms":
        """After a step in the poles' and depths' parts, the echoes, the ripples and, if the step has it, the turn."""
        first = 2 * len(self.poles)
        second = first + 2 * len(self.depths)
        third = second + len(self.echoes)
        fourth = third + len(self.ripples)
        return Terms(
            self.poles + step[:first].view(complex),
            self.order,
            self.turn + float(step[fourth]) if len(step) > fourth else self.turn,
            self.echoes + step[second:third],
            self.ripples + step[third:fourth],
            self.depths + step[first:second].view(complex),
            self.distorted,
            self.bouncing,
        )


def distortions(x: Numbers, poles: Complexes, *, has_phase: bool) -> Complexes:
    """The simplest waves by which lines can depart from their shape. They span a non-linear line's departure."""
    lines = np.abs(poles.imag)[:, None] * np.reciprocal(x - poles[:, None])
    cubes = lines * lines * lines
    return np.concatenate([cubes, lines.conj(), lines.conj() ** 2] if has_phase else [cubes, cubes * lines])


class Curve:
    """The least-squares curve with given terms. Its arrays are weighted, and have the delay taken out."""

    def __init__(self, points: Points, terms: Terms) -> None:
        self.points, self.terms, self.size = points, terms, terms.size(points)
        self.dof = points.parts * len(points.x) - self.size
        echoes = len(terms.echoes)
        if terms.turn or echoes or len(terms.ripples):
            turns = points.waves(np.concatenate([terms.echoes, terms.ripples, [-terms.turn]]))
        else:
            turns = np.empty((0, len(points.x)), dtype=complex)
        waves = np.reciprocal(points.z - terms.poles[:, None])
        self._waves = waves = np.concatenate([waves, turns[:echoes]]) if echoes else waves
        if terms.distorted:
            waves = np.concatenate([waves, distortions(points.z, terms.poles, has_phase=points.has_phase)])
        self.scale: Numbers | None = points.weights
        """The ripples' gain times the weights, if there is either."""
        if len(terms.ripples):
            self._ripples = turns[echoes:-1]
            self._trips = self._round_trips(self._ripples)
            self._returns = self._returns_of(self._trips)
            self.scale = points.weighted(self._gain_from(self._returns))
        parts = [waves] if points.has_phase else [waves.real, waves.imag]
        self.rows = self.scaled(np.concatenate([points.polynomials(terms.order), *parts]))
        data = points.weighted(points.y * turns[-1] if terms.turn else points.y)
        self._inverse = inverse_of(products(self.rows, self.rows))
        linear = self._inverse @ np.vecdot(self.rows, data)
        # The normal equations lose digits, which a second pass wins back.
        linear += self._inverse @ np.vecdot(self.rows, data - linear @ self.rows)
        self.fitted = linear @ self.rows
        self.residuals = data - self.fitted
        self.rss = max(float(np.vdot(self.residuals, self.residuals).real), points.least_rss)
        self.background, rest = linear[: terms.order + 1], linear[terms.order + 1 :]
        self.amplitudes = rest if points.has_phase else rest[: len(rest) // 2] - 1j * rest[len(rest) // 2 :]

    def _round_trips(self, ripples: Complexes) -> Complexes:
        """What is left of each wave after one. A squared magnitude ripples twice as deeply as the wave does."""
        return np.asarray((self.terms.depths if self.points.has_phase else self.terms.depths / 2)[:, None] * ripples)

    def _returns_of(self, trips: Complexes) -> Complexes:
        return np.asarray(1 / (1 - trips) if self.terms.bouncing else (1 + trips) * (1 + trips * trips))

    def _gain_from(self, returns: Complexes) -> Numbers:
        factor = returns[0] if len(returns) == 1 else returns.prod(axis=0)
        return np.asarray(factor if self.points.has_phase else np.abs(factor) ** 2)

    def gain(self, x: Vector) -> Numbers:
        """The factor that the ripples make."""
        return self._gain_from(self._returns_of(self._round_trips(np.exp(-1j * self.terms.ripples[:, None] * x))))

    def scaled(self, rows: Numbers) -> Numbers:
        """Rows with the ripples and the weights."""
        return rows if self.scale is None else rows * self.scale

    def as_rows(self, waves: Complexes) -> Numbers:
        """The scaled rows that span any complex multiples of some waves."""
        return self.scaled(waves if self.points.has_phase else np.concatenate([waves.real, waves.imag]))

    def real_rows(self, waves: Complexes) -> Numbers:
        """The scaled rows whose real multiples do so."""
        return both_parts(self.scaled(waves)) if self.points.has_phase else self.as_rows(waves)

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.residuals, self.points.parts, self.size, self.points.least_rss)

    def outside(self, rows: Numbers) -> Numbers:
        """The part of each row that the linear terms cannot take up."""
        return np.asarray(rows - (self._inverse @ products(self.rows, rows)).T @ self.rows)

    def norms_outside(self, rows: Numbers) -> Vector:
        """The squared length of that part."""
        overlaps, whole = products(self.rows, rows), norms(rows)
        taken = np.vecdot(overlaps.T, (self._inverse @ overlaps).T).real
        return np.asarray(np.maximum(whole - taken, 1e-9 * whole + 1e-300))

    @cached_property
    def iterated(self) -> Numbers:
        """The weighted derivatives by the parameters that `Terms.moved` steps."""
        points, terms, count = self.points, self.terms, len(self.terms.poles)
        parts = self.scaled(self.amplitudes[: len(self._waves), None] * self._waves)
        by_complex, by_lag = [parts[:count] * self._waves[:count]], [parts[count:]]
        if len(terms.ripples):
            trips = self._trips
            slopes = self._returns if terms.bouncing else (1 + trips * (2 + 3 * trips)) / self._returns
            by_complex.append(self._ripples * slopes * self.fitted)
            by_lag.append(terms.depths[:, None] * by_complex[-1])
        if points.has_delay:
            by_lag.append(self.fitted[None])
        rows = np.concatenate([both_parts(np.concatenate(by_complex)), *by_lag])
        rows[2 * (count + len(terms.ripples)) :] *= -1j * points.z
        return rows if points.has_phase else rows.real.copy()

    @cached_property
    def reach(self) -> Vector:
        """How far a step is trusted: a pole's by its own half-width, a depth's by 0.1, and a phase lag's by 1."""
        terms = self.terms
        widths = [abs(pole.imag) for pole in terms.poles.tolist() for _ in range(2)]
        lags = len(terms.echoes) + len(terms.ripples) + self.points.has_delay
        return np.array(widths + [0.1] * (2 * len(terms.depths)) + [1.0] * lags)

    @cached_property
    def downhill(self) -> tuple[Vector, Vector, Vector]:
        """For steps in units of their reach: the normal matrix's eigenvalues and axes, and the pull along each axis."""
        reach, rows = self.reach, self.outside(self.iterated)
        sizes, axes = np.linalg.eigh(inner(rows, rows) * reach * reach[:, None])
        return sizes, axes, (reach * inner(rows, self.residuals)) @ axes

    def jacobian(self) -> Numbers:
        """The weighted derivatives by every real parameter: the iterated, the linear, and their imaginary parts."""
        imaginary = [1j * self.rows] if self.points.has_phase else []
        return np.concatenate([self.iterated, self.rows, *imaginary])

    def bare(self, x: Numbers) -> Numbers:
        """The lines, the background and the echoes, without the delay and the ripples."""
        waves = self.terms.waves(x)
        values = self.background @ polynomials(x, self.terms.order) + self.amplitudes[: len(waves)] @ waves
        return np.asarray(values if self.points.has_phase else values.real)

    def response(self, x: Vector) -> Numbers:
        """The whole curve."""
        values = self.bare(x) * self.gain(x) if len(self.terms.ripples) else self.bare(x)
        return np.asarray(values * np.exp(-1j * self.terms.turn * x) if self.terms.turn else values)

    def at_the_points(self) -> Numbers:
        """The whole curve at each point."""
        points = self.points
        values = self.fitted if points.weights is None else self.fitted / points.weights
        return np.asarray(values * points.waves(np.array([self.terms.turn]))[0] if self.terms.turn else values)

    @cached_property
    def residues(self) -> Complexes:
        """The lines' amplitudes, with the ripples' gain at their frequencies."""
        amplitudes = self.amplitudes[: len(self.terms.poles)]
        return np.asarray(amplitudes * self.gain(self.terms.poles.real) if len(self.terms.ripples) else amplitudes)

    def residue(self, index: int) -> complex:
        return complex(self.residues[index])

    def height(self, index: int) -> float:
        """The diameter of a line's circle."""
        return abs(self.residue(index) / float(self.terms.poles[index].imag))


def fit_curve(points: Points, terms: Terms, tolerance: float = 0.1, *, hopeless: float = math.inf) -> Curve:
    """The curve that iteration reaches from some terms. The options are those of `refined`."""
    return refined(Curve(points, terms), tolerance, hopeless=hopeless)


def refined(curve: Curve, tolerance: float = 0.1, *, hopeless: float = math.inf) -> Curve:
    """Iterate until a step gains less than `tolerance` in chi-squared (Levenberg and Marquardt).

    It gives up early where the steps are far too small to bring the sum of squares down to `hopeless`.
    """
    damping = 0.0
    for _ in range(30):
        if not len(curve.iterated):
            break
        sizes, axes, pull = curve.downhill
        variance = curve.rss / max(curve.dof, 1)
        enough, better = max(tolerance * variance, 0.1 * (curve.rss - hopeless)), None
        for _ in range(8):
            # The floor keeps a step that the data say nothing about within the trusted reach.
            step = pull / (np.abs(sizes) + np.maximum(damping, np.abs(pull) / 1.5) + 0.1 * variance)
            if not step @ (2 * pull - sizes * step) > enough:
                break
            terms = curve.terms.moved(curve.reach * (axes @ step))
            trial = Curve(curve.points, terms) if _is_bounded(terms, curve.points) else curve
            if trial.rss < curve.rss:
                better, damping = trial, damping / 5
                break
            damping = max(5 * damping, float(np.abs(pull).min() + (pull @ step) / (step @ step)) / 2)
        if better is None:
            break
        curve, gain = better, curve.rss - better.rss
        if gain < enough:
            break
    return curve


def _is_bounded(terms: Terms, points: Points) -> bool:
    """Whether every pole is still something that the points could show, and every echo a path of its own."""
    return (
        all(abs(pole) < 8 and abs(pole.imag) > 0.02 * points.finest_step for pole in terms.poles.tolist())
        and all(abs(lag) >= SLOWEST for lag in terms.echoes.tolist() + terms.ripples.tolist())
        and all(abs(depth) <= MAX_DEPTH for depth in terms.depths.tolist())
    )
