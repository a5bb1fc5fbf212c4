"""The fits of a sweeper's stored rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.resonance.findings import resonance_checks
from instrlab.analysis.resonance.fit import ResonanceFit, fit_resonance
from instrlab.analysis.resonance.model import Complexes
from instrlab.analysis.resonance.survey import is_background
from instrlab.analysis.screening import find_spikes, stuck_stretch
from instrlab.analysis.settling import unsettled, variance_of_mean
from instrlab.core.errors import AnalysisError
from instrlab.core.report import Check
from instrlab.core.table import Rows

_BEYOND_RIPPLE = 0.01
"""Ripple cannot follow a line over several half-widths to within this fraction of its height."""
_SPIKE_CHANCE = 1e-3
_HIDDEN_MODE_CHANCE = 2e-4
_TRUE_SHAPE = 2e-5
"""A scatter below this fraction of the peak is within what the waits and a lock-in's linearity leave."""

Fitted = TypeVar("Fitted")


class FittedSweep(NamedTuple):
    """A sweep's fit, which holds at `time`. It has one point for each visit."""

    found: ResonanceFit
    time: float
    left_over: NDArray[np.float64]
    """For each visit, the fraction of the step to it that its readings still lacked, by the fitted ring-down."""

    def checks(self, label: str) -> list[Check]:
        """Whether there is a resonance, whether it fits, and whether the readings had settled."""
        found = self.found
        steps = np.diff(found.sweep.y, prepend=found.sweep.y[0])
        lag = float((self.left_over * np.abs(steps)).max()) / found.peak
        allowed = min(max(found.fit.s / found.peak, 1e-4), 1e-2)
        # A lag pulls each point towards the one before, whatever its cause.
        pulled = (
            found.fit.omitted_terms_probability(np.column_stack([steps.view(float), (1j * steps).view(float)])) < 1e-5
        )
        detail = f"The waits leave at most {lag:.1e} of the peak unsettled, and {allowed:.1e} is allowed."
        if pulled:
            detail += " The points lag behind the sweep."
        passed = lag <= allowed and not pulled
        settling = Check(f"settling {label}", passed, detail + ("" if passed else " Raise `settling` in the job."))
        checks = [*resonance_checks(found, label), *([] if found.doubt and passed else [settling])]
        unexplained = all(check.passed for check in checks) and found.fit.s > _TRUE_SHAPE * found.peak
        if unexplained and _chance_of_shape(found) < _HIDDEN_MODE_CHANCE:
            detail = (
                "The line is not the shape of one mode, as when a weak second one lies under it, which moves f and g by"
                " more than their uncertainty. Compare it with other modes, and with itself at a lower `drive`."
            )
            checks.append(Check(f"line shape {label}", False, detail))
        return checks


def _chance_of_shape(found: ResonanceFit) -> float:
    """How often noise would look as much like a weak mode under a line.

    Such a mode, d away, is the series 1/(x − p) + d/(x − p)² + d²/(x − p)³ + ... about the line's pole p. The fit takes
    the first two terms for a change of height and of pole, so only the third can show.
    """
    terms = (found.sweep.x[:, None] - found.shape.poles).T ** -3
    return found.fit.omitted_terms_probability(np.column_stack([(k * t).view(float) for t in terms for k in (1, 1j)]))


def _without_spikes(
    fit: Callable[[NDArray[np.bool_]], tuple[Fitted, Complexes]], count: int
) -> tuple[Fitted, NDArray[np.bool_]]:
    """A fit of all but the spikes, and which readings it kept. `fit` gives a residual for each one that it is to keep.

    A spike pulls the fit towards itself, so they go one at a time. More than two and 1 % are no spikes, and all stay.
    """
    kept = np.ones(count, dtype=bool)
    whole, residuals = fit(kept)
    latest = whole
    for left in range(max(2, count // 100), -1, -1):
        one_set = np.zeros(len(residuals), dtype=np.intp)
        spikes = find_spikes(residuals, one_set, np.ones(len(residuals)), np.zeros(len(residuals)), _SPIKE_CHANCE)
        if not spikes:
            return latest, kept
        if not left or len(spikes) > 3 * left:
            break
        kept[np.flatnonzero(kept)[spikes[0].index]] = False
        try:
            latest, residuals = fit(kept)
        except AnalysisError:
            break
    return whole, np.ones(count, dtype=bool)


def _screened(found: ResonanceFit, spikes: NDArray[np.float64], readings: Complexes) -> ResonanceFit:
    """The fit with the frequencies of its spikes, and with any stretch of stuck readings."""
    one_set = np.zeros(len(readings), dtype=np.intp)
    _, stuck = stuck_stretch(readings, one_set, one_set, np.zeros(len(readings)))
    return replace(found, spikes=tuple(spikes.tolist()), stuck=stuck)


def fit_sweep(rows: Rows, near: Sequence[Sequence[float]] = ()) -> FittedSweep:
    """Fit the good rows of one sweep, allowing for a steady drift.

    The readings of one visit share the filter's noise, so their inverse-variance weighted means are fitted.
    They lag behind a drifting mode by the filter's delay and the mode's own ring-down, and both are corrected.
    A few spikes are left out, and the check `residuals` names them.

    Args:
        rows: Those that an `AcousticSweeper` recorded for one sweep.
        near: To fit close neighbours together, the frequency and half-width in Hz of each, such as the modes that
            `find_modes` gives. The sweep must reach over them all. Without it, one mode is fitted.

    Returns:
        The fit as `found`, the `time` at which it holds in UTC seconds, and `checks(label)`.

    Raises:
        AnalysisError: There are too few rows, or the fit does not converge.

    Examples:
        One reading at each of 41 visits, on a mode at 1000 Hz:

        >>> frequency = np.random.default_rng(1).permutation(np.linspace(994, 1006, 41))
        >>> noise = np.random.default_rng(2).normal(0, 1e-7, (2, 41))
        >>> signal = 1e-3 / (2 + 1j * (frequency - 1000)) + noise[0] + 1j * noise[1]
        >>> columns = {"time": 5.0 * np.arange(41), "visit": np.arange(41), "frequency": frequency, "signal": signal}
        >>> settings = {"waited": 5.0, "time_constant": 0.1, "poles": 4, "full_scale": 1e-3, "drive": 1.0}
        >>> rows = Rows(columns | {name: np.full(41, value) for name, value in settings.items()})
        >>> round(float(fit_sweep(rows).found.frequencies[0]), 1)
        1000.0
    """
    if not len(rows):
        raise AnalysisError("The sweep has no good readings.")
    sweep, kept = _without_spikes(lambda kept: _fit_visits(rows.select(kept), near), len(rows))
    return sweep._replace(found=_screened(sweep.found, rows["frequency"][~kept], rows["signal"]))


def _fit_visits(rows: Rows, near: Sequence[Sequence[float]]) -> tuple[FittedSweep, Complexes]:
    """The fit of each visit's mean, and each reading's residual."""
    time_constant, poles = float(rows["time_constant"][0]), int(rows["poles"][0])
    starts = np.flatnonzero(np.diff(rows["visit"], prepend=-1))
    counts = np.diff(starts, append=len(rows))

    def by_visit(values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.asarray(np.add.reduceat(values, starts) / counts)

    u = np.sqrt([variance_of_mean(waits, time_constant, poles) for waits in np.split(rows["waited"], starts[1:])])
    # Each pole of the filter delays a slowly changing signal by one time constant.
    moments = rows["time"] - rows["time"][0] - poles * time_constant
    times = by_visit(moments)
    middle = float(np.average(times, weights=u**-2))
    # Over the wide span of the optimal plan, a neighbour's tail curves too little to be detected and enough to bias f.
    lowest_order = 2 if counts.max() > 1 else 1
    fit = partial(
        fit_resonance,
        rows["frequency"][starts],
        lowest_order=lowest_order,
        highest_order=4,
        delay=False,
        u=u,
        times=times,
    )
    signal = by_visit(rows["signal"])
    found = fit(signal, near=near)
    if not found.doubt:
        x, shape = found.sweep.x, found.shape
        fitted = found.sweep.lines(shape.poles + shape.drift * (times - middle)[:, None]) @ shape.amplitudes
        excess = by_visit(_moving_lines(found, x.repeat(counts), moments - middle)) - fitted
        if (np.abs(excess) > 0.02 * found.fit.s * u).any():
            found = fit(signal - excess, near=np.column_stack([found.frequencies, found.half_widths]).tolist())
    ring_time = 1 / (2 * math.pi * float(found.half_widths.min()))
    detuning = np.abs(rows["frequency"][:, None] - found.frequencies).min(axis=1)
    left_over = by_visit(unsettled(rows["waited"], time_constant, poles, ring_time, detuning))
    residuals = rows["signal"] - (signal - found.residuals).repeat(counts)
    if not found.doubt:
        moving = _moving_lines(found, found.sweep.x.repeat(counts), moments - middle)
        residuals -= moving - by_visit(moving).repeat(counts)
    return FittedSweep(found, float(rows["time"][0] + middle), left_over), residuals


def _moving_lines(found: ResonanceFit, x: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The modes' signal at these scaled frequencies and times, with the ring-down's lag behind the drift."""
    poles = found.shape.poles + found.shape.drift * times[:, None]
    return np.asarray((found.sweep.lines(poles, x) * (1 + _ring_down_lag(found, x, poles))) @ found.shape.amplitudes)


def _ring_down_lag(
    found: ResonanceFit, x: NDArray[np.float64], poles: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """The fraction by which each drifting mode's signal differs from its steady one.

    A mode F driven at f follows a change with the complex delay 1/(2πi (f − F)), which is 1/(2πg) at its peak. For a
    drift r, that multiplies its signal by 1 + i r/(2π (f − F)²). The other phase convention has the conjugate.
    """
    rate = found.shape.drift / found.sweep.half_span
    return np.asarray(1j * np.sign(poles.imag) * rate / (2 * math.pi * (x[:, None] - poles) ** 2))


def fit_trace(rows: Rows, components: int) -> ResonanceFit:
    """Fit the good traces of one microwave mode together. A fit that is not plainly right must beat cable ripple.

    A few spikes are left out, and the check `residuals` names them.

    Args:
        rows: Those that a `MicrowaveSweeper` recorded for it.
        components: 1 for a single mode, and 3 for a triplet.

    Returns:
        The fit. Look at its `doubt` before using its `modes()`, or its `frequencies` and `half_widths` in Hz.

    Raises:
        AnalysisError: There is no trace, or the fit does not converge.

    Examples:
        >>> frequency = np.linspace(2e9 - 5e5, 2e9 + 5e5, 101)
        >>> noise = np.random.default_rng(1).normal(0, 1e-5, (2, 101))
        >>> response = 1e4 / (1e5 + 1j * (frequency - 2e9)) + noise[0] + 1j * noise[1]
        >>> rows = Rows({"time": np.zeros(1), "frequency": np.array([frequency]), "response": np.array([response])})
        >>> found = fit_trace(rows, components=1)
        >>> found.doubt, round(float(found.half_widths[0]), -3)
        ('', 100000.0)
    """
    if not len(rows):
        raise AnalysisError("The sweep has no good trace.")
    frequency, response = rows["frequency"].ravel(), rows["response"].ravel()

    def fit(kept: NDArray[np.bool_]) -> tuple[ResonanceFit, Complexes]:
        found = fit_resonance(frequency[kept], response[kept], modes=components, lowest_order=1, highest_order=4)
        return found, found.residuals

    found, kept = _without_spikes(fit, len(frequency))
    found = _screened(found, frequency[~kept], response)
    if found.doubt or (not found.correlation and found.residuals.std() < _BEYOND_RIPPLE * found.peak):
        return found
    return replace(found, like_ripple=is_background(frequency[kept], response[kept], components))
