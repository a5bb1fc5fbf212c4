"""The fit of a procedure's own sweep, whose modes are known by number. It allows for drift."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instrlab.analysis.least_squares import Fit, Vector, f_probability, serial_correlation
from instrlab.analysis.resonance import start
from instrlab.analysis.resonance.model import Complexes, LineShape, Sweep, fit_shape
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, correlated

ORDER_TEST = 0.01
"""A further background term is taken if noise would mimic it less often than this."""
_NO_FIT = (AnalysisError, np.linalg.LinAlgError)


class Mode(NamedTuple):
    """A resonance frequency and half-width in Hz."""

    f: Uncertain
    g: Uncertain


@dataclass(frozen=True)
class ResonanceFit:
    """A fitted sweep. Its modes count in rising frequency."""

    sweep: Sweep
    shape: LineShape
    fit: Fit
    like_ripple: bool = False
    """Whether cable ripple was tried in place of the modes, and did as well."""
    spikes: tuple[float, ...] = ()
    """The frequencies in Hz of the readings that were left out of a bench's sweep as spikes."""
    stuck: int = 0
    """How many of its readings in a row are exactly alike, if chance cannot explain that."""

    @property
    def order(self) -> int:
        """The order of the background polynomial."""
        return len(self.shape.background) - 1

    @property
    def delay(self) -> float:
        """The cable delay in seconds. A background that slopes takes over part of it."""
        return self.shape.turn / (2 * math.pi * self.sweep.half_span)

    @property
    def frequencies(self) -> Vector:
        return np.asarray(self.sweep.centre + self.sweep.half_span * np.sort(self.shape.poles.real))

    @property
    def half_widths(self) -> Vector:
        return np.asarray(self.sweep.half_span * np.abs(self.shape.poles.imag)[self.shape.poles.real.argsort()])

    @property
    def residuals(self) -> Complexes:
        return self.fit.residuals.view(complex)

    @cached_property
    def correlation(self) -> float:
        """The serial correlation of the residuals if it is beyond chance (4.5 standard deviations), and else zero."""
        found = serial_correlation(self.fit.weighted_residuals.view(complex))
        return found if found > 4.5 / math.sqrt(2 * len(self.sweep.x)) else 0.0

    @property
    def widening(self) -> float:
        """How many points count as one, by the rule for first-order autoregressive noise."""
        return (
            min((1 + self.correlation) / (1 - self.correlation + 1e-12), self.fit.dof / 2) if self.correlation else 1.0
        )

    @cached_property
    def covariance(self) -> Vector:
        """Of f₁, g₁, f₂, g₂, ... in Hz². The sign of the fitted g is the instrument's phase convention."""
        poles = self.shape.poles
        index = (2 * poles.real.argsort()[:, None] + np.arange(2)).ravel()
        scale = self.sweep.half_span * np.where(index % 2, np.sign(poles.imag)[index // 2], 1)
        return np.asarray(self.fit.covariance[np.ix_(index, index)] * np.outer(scale, scale) * self.widening)

    @cached_property
    def peak(self) -> float:
        """The height of the weakest mode: the diameter of its circle."""
        return float(np.abs(self.shape.amplitudes / self.shape.poles.imag).min())

    @property
    def misfit(self) -> float:
        """The rms of the residuals' smooth part, as a fraction of the weakest mode's height."""
        return math.sqrt(self.correlation * float(np.mean(np.abs(self.residuals) ** 2))) / self.peak

    @cached_property
    def truncation(self) -> float:
        """How far the first background term left out would move a mode, in its standard uncertainties.

        A neighbouring mode's tail is a geometric series, so the next term is extrapolated from the last two. It can
        bias f by several u while it is still too small for the residuals to show.
        """
        if self.order < 1:
            return 0.0
        modes, u = len(self.shape.poles), self.fit.u
        sizes = np.abs(self.shape.background)
        clarity = sizes / u[4 * modes : 4 * modes + 2 * len(sizes) : 2]
        # In a tail the lower terms stand far clearer of the noise than the last. In a chance pattern they do not.
        if clarity[-1] < 3 or clarity[min(1, self.order - 1) : -1].min() < 6:
            return 0.0
        before, last = sizes[-2:].tolist()
        x = self.sweep.x
        term = last * min(last / before, 1.0) * x ** (self.order + 1) * np.exp(-1j * self.shape.turn * x)
        shifts = np.abs(self.fit.shift_by(term.view(float))[: 2 * modes].view(complex))
        return float((shifts / u[: 2 * modes : 2]).max()) / math.sqrt(self.widening)

    def response(self, frequency: ArrayLike) -> Complexes:
        """The fitted curve."""
        return self.shape.at(
            self.sweep, (np.asarray(frequency, dtype=float) - self.sweep.centre) / self.sweep.half_span
        )

    def modes(self, label: str = "resonance fit", *, group: str = "") -> list[Mode]:
        """The modes as correlated uncertain numbers. Each call makes new ones."""
        count = len(self.shape.poles)
        labels = [f"{label}: {name}{number + 1 if count > 1 else ''}" for number in range(count) for name in "fg"]
        values = np.column_stack([self.frequencies, self.half_widths]).ravel()
        numbers = correlated(values, self.covariance, labels, dof=self.fit.dof / self.widening, group=group, unit="Hz")
        return [Mode(f, g) for f, g in zip(numbers[::2], numbers[1::2], strict=True)]

    @cached_property
    def doubt(self) -> str:
        """Why this is not a set of resonances that the sweep resolves; empty if it is."""
        x, poles = self.sweep.x, self.shape.poles
        widths, u = np.abs(poles.imag), np.sqrt(self.covariance.diagonal())
        if np.abs(poles.real).max() > 1:
            return "the best fit puts a mode outside the sweep"
        if widths.max() > 2:
            return "the best fit is a line much wider than the sweep"
        if (np.abs(x[:, None] - poles.real) < 2 * widths).sum(axis=0).min() < 3:
            return "fewer than three points fall on the line"
        if poles.imag.min() * poles.imag.max() < 0:
            return "the fitted modes turn in opposite senses"
        if (np.maximum(u[::2], u[1::2]) > self.half_widths / 5).any():
            return "a fitted mode is lost in the noise"
        if self.misfit > 0.1:
            return f"the best fit misses the data by {self.misfit:.0%} of its height"
        if self.like_ripple:
            return "cable ripple and noise explain the data as well as a resonance does"
        return ""


def fit_resonance(
    frequency: ArrayLike,
    response: ArrayLike,
    *,
    modes: int = 1,
    order: int | None = None,
    lowest_order: int = 0,
    highest_order: int = 3,
    delay: bool = True,
    u: ArrayLike | None = None,
    times: ArrayLike | None = None,
    near: Sequence[Sequence[float]] = (),
) -> ResonanceFit:
    """Fit a transmission, reflection or notch sweep. Look at the result's `doubt` before using it.

    The background has the given `order`, or else the lowest from `lowest_order` up that an F-test accepts and
    whose `truncation` is small. `u` gives
    relative weights. With `times` the modes may drift steadily, and the result holds at the weighted mean time.
    `near` gives the frequency and half-width of each mode to start from, and so the number of modes.
    """
    modes = len(near) or modes
    sweep = _scaled(frequency, response, u, times)
    lowest = lowest_order if order is None else order
    needed = 2 * modes + lowest + 3
    if len(set(sweep.x[: 50 * needed].tolist())) < needed and len(np.unique(sweep.x)) < needed:
        raise AnalysisError(f"A fit of {modes} mode(s) needs at least {needed} different frequencies. Widen the sweep.")
    highest = lowest if order is not None else max(lowest, min(highest_order, len(np.unique(sweep.x)) - 2 * modes - 3))
    best: ResonanceFit | None = None
    with np.errstate(all="ignore"):
        for shape in _starts(sweep, modes, min(max(lowest, 1), highest), delay, near):
            with contextlib.suppress(*_NO_FIT):
                found = _choose_background(sweep, shape, lowest, highest, delay)
                if best is None or _merit(found) < _merit(best):
                    best = found
                if not best.doubt and best.misfit < 0.02 and (modes == 1 or not best.correlation):
                    break
    if best is None:
        raise AnalysisError("No resonance was found: the fit did not converge. Check the window and the columns.")
    return best


def _merit(found: ResonanceFit) -> float:
    """The Bayesian information criterion; lower is better."""
    count = len(found.fit.residuals)
    return count * math.log(max(found.fit.rss, 1e-300)) + len(found.fit.values) * math.log(count)


def _scaled(frequency: ArrayLike, response: ArrayLike, u: ArrayLike | None, times: ArrayLike | None) -> Sweep:
    f, y = np.asarray(frequency, dtype=float), np.ascontiguousarray(response, dtype=complex)
    if not len(f) or not np.isfinite(y).all() or not 0 <= (low := float(f.min())) < (high := float(f.max())) < math.inf:
        raise AnalysisError("A sweep needs finite readings at several frequencies above zero.")
    centre, half_span = (high + low) / 2, (high - low) / 2
    spread = None if u is None else np.asarray(u, dtype=float)
    moments = None if times is None else np.asarray(times, dtype=float)
    if moments is not None:
        moments = moments - np.average(moments, weights=None if spread is None else spread**-2)
    return Sweep((f - centre) / half_span, y, centre, half_span, spread, moments)


def _starts(sweep: Sweep, modes: int, order: int, delay: bool, near: Sequence[Sequence[float]]) -> Iterator[LineShape]:
    """Starting shapes, the cheapest first."""
    turns = [0.0]

    def distance(shape: LineShape) -> float:
        return float(np.abs(shape.at(sweep, sweep.x) - sweep.y).sum())

    def relocated() -> Iterator[LineShape]:
        for turn in turns:
            with contextlib.suppress(*_NO_FIT):
                yield start.relocated(sweep, start.spread_poles(modes), order, turn, 4 * modes)

    if delay:
        edge = start.edge_turn(sweep)
        # The edges tell the delay only where a background dominates them; a resonance's own tail fades there.
        size = np.abs(sweep.y)
        turns = [edge, 0.0] if np.median(size) > 0.75 * size.max() or abs(edge) > 2 else [0.0, edge]
    if near:
        poles = np.array([complex(mode[0] - sweep.centre, mode[1]) for mode in near]) / sweep.half_span
        # The side of the axis is the instrument's phase convention, which the caller need not know.
        shapes = [start.with_poles(sweep, side, order, turn) for side in (poles, poles.conj()) for turn in turns]
        yield min(shapes, key=distance)
    # A multiplet's own phase can pass for a delay at the edges, and a fit from there is slow to fail.
    yield from sorted(relocated(), key=distance) if modes > 1 else relocated()
    for turn in turns:
        with contextlib.suppress(*_NO_FIT):
            poles = np.empty(0, dtype=complex)
            for _ in range(modes):
                poles = np.append(poles, start.strongest_line(sweep, poles, order, turn))
                shape = start.with_poles(sweep, poles, order, turn)
                with contextlib.suppress(*_NO_FIT):
                    shape = fit_shape(sweep, shape)[0]
                poles = shape.poles
            yield shape


def _choose_background(sweep: Sweep, shape: LineShape, lowest: int, highest: int, delay: bool) -> ResonanceFit:
    """The simplest of the nested backgrounds that the data do not reject.

    The delay is fitted with a constant background and then held: beside a slope it is all but indeterminate.
    """

    def fitted(poles: Complexes, order: int, turn: float, free_delay: bool = False) -> ResonanceFit:
        return ResonanceFit(
            sweep, *fit_shape(sweep, start.with_poles(sweep, poles, order, turn), free_delay=free_delay)
        )

    current = ResonanceFit(sweep, *fit_shape(sweep, shape))
    ladder: list[ResonanceFit] = []
    if delay:
        with contextlib.suppress(*_NO_FIT):
            delayed = fitted(current.shape.poles, 0, shape.turn, free_delay=True)
            sloped = fitted(delayed.shape.poles, current.order, delayed.shape.turn)
            current = min(current, sloped, key=lambda found: found.fit.rss)
            ladder += [delayed] * (lowest == 0)
    if lowest == 0 < current.order and (not ladder or abs(ladder[0].shape.turn) < 1):
        with contextlib.suppress(*_NO_FIT):
            ladder.insert(0, fitted(current.shape.poles, 0, 0.0))
    while current.order < highest and (current.truncation > 0.5 or _wants_more(current, highest)):
        try:
            current, ladder = fitted(current.shape.poles, current.order + 1, current.shape.turn), []
        except _NO_FIT:
            break
    for simpler in ladder:
        if f_probability(simpler.fit.rss, simpler.fit.dof, current.fit.rss, current.fit.dof) > ORDER_TEST:
            return simpler
    return current


def _wants_more(found: ResonanceFit, highest: int) -> bool:
    """Whether the next background term, or the next two, would lower the residuals by more than chance."""
    x = found.sweep.x
    phase = np.exp(-1j * found.shape.turn * x)
    terms = [(unit * phase * x**power).view(float) for power in range(found.order + 1, highest + 1) for unit in (1, 1j)]
    tests = [terms[:2], terms[:4]] if len(terms) > 2 else [terms]
    return any(found.fit.omitted_terms_probability(np.column_stack(test)) < ORDER_TEST / len(tests) for test in tests)
