"""The corrected temperature rise of a calorimeter that exchanges heat with a jacket at constant temperature."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.least_squares import Fit, Vector, fit_linear
from instrlab.core.errors import AnalysisError

RiseMethod = Literal["regnault-pfaundler", "dickinson"]
_DICKINSON_FRACTION = 0.6
_MIN_RATING, _MIN_MAIN = 3, 3


class CorrectedRise(NamedTuple):
    """What `correct_rise` finds, in K and s.

    Attributes:
        regnault_pfaundler: The rise by Newton's law of cooling, integrated along the curve.
        dickinson: The rise from each period's drift, carried to the time at which 60 % of the rise is reached.
        u: The standard uncertainty of either from the scatter of the readings.
        dof: Its degrees of freedom.
        initial: The temperature at the firing.
        drifts: At the start and at the end of the main period, in K/s.
        cooling_constant: By how much the drift falls for each kelvin, in 1/s.
        times: Of the readings in the two rating periods.
        residuals: Each of those readings less the fit.
        gap_error: The most that the widest gap between the main period's readings can hide of the rise.
    """

    regnault_pfaundler: float
    dickinson: float
    u: float
    dof: int
    initial: float
    drifts: tuple[float, float]
    cooling_constant: float
    times: Vector
    residuals: Vector
    gap_error: float

    def by(self, method: RiseMethod) -> float:
        """The rise in K by the `method` "regnault-pfaundler" or "dickinson"."""
        return self.dickinson if method == "dickinson" else self.regnault_pfaundler


def exposure(times: Vector, temperatures: Vector) -> Vector:
    """The integral of the temperature over time, from the first reading to each."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator(times, temperatures).antiderivative()(times))


def fit_cooling(since: Vector, temperatures: Vector, exposed: Vector, rated: NDArray[np.bool_], *extra: Vector) -> Fit:
    """T = T_a + rise × (after the firing) + drift × t − k × exposure, through the rating periods' readings.

    This is the formula of Regnault and Pfaundler without its straight lines, which Newton's law bends in a long period.
    """
    columns = np.ones(len(since)), since > 0, since, -exposed, *extra
    return fit_linear(np.column_stack(columns)[rated], temperatures[rated])


def correct_rise(times: Vector, temperatures: Vector, fired: float, steady: float) -> CorrectedRise:
    """The rise that the calorimeter would have made without its stirrer and its jacket, by both methods.

    Args:
        times: Of all readings of the three periods, rising, in s.
        temperatures: In K or °C.
        fired: When the initial rating period ends, in s. It may be earlier than the ignition, but not later.
        steady: When the final rating period begins, in s.

    Returns:
        Both rises, with what their checks need.

    Raises:
        AnalysisError: A period has under three readings, or the times do not rise.

    Examples:
        A rise of 2 K, on top of a drift of 0.1 mK/s from the stirrer:

        >>> times = np.arange(0.0, 1500.0, 10.0)
        >>> kelvin = 298 + 1e-4 * times + 2 * (1 - np.exp(-np.maximum(times - 400, 0) / 30))
        >>> round(correct_rise(times, kelvin, fired=400.0, steady=1000.0).regnault_pfaundler, 3)
        2.0
    """
    since, before, after = times - fired, times <= fired, times >= steady
    if (np.diff(times) <= 0).any():
        raise AnalysisError("Two readings of the temperature have the same time, or are out of order. Correct them.")
    if min(before.sum(), after.sum()) < _MIN_RATING or steady <= fired:
        raise AnalysisError(f"Each rating period needs {_MIN_RATING} readings or more. Record for longer.")
    if (~before & ~after).sum() < _MIN_MAIN:
        raise AnalysisError(
            "With a jacket at constant temperature, the rise itself must be followed. Add its readings."
        )
    last, first = int(before.sum()) - 1, int(after.argmax())
    above = temperatures - temperatures[last]
    # The curve has a corner at the firing, so the initial period is interpolated on its own.
    earlier = exposure(times[: last + 1], above[: last + 1])
    exposed = np.concatenate([earlier[:-1] - earlier[-1], exposure(times[last:], above[last:])])
    fit = fit_cooling(since, above, exposed, before | after)
    start, rise, drift, cooling = fit.values.tolist()

    end = above[first] - fit.residuals[last + 1]
    drifts = drift - cooling * start, drift - cooling * end
    progress = np.maximum.accumulate((above[last : first + 1] - start) * np.sign(end - start))
    split = float(np.interp(_DICKINSON_FRACTION * abs(end - start), progress, since[last : first + 1]))
    dickinson = end - start - drifts[0] * split - drifts[1] * (since[first] - split)
    steps = np.diff(above[last : first + 1]) * np.diff(times[last : first + 1])
    return CorrectedRise(
        regnault_pfaundler=rise,
        dickinson=float(dickinson),
        u=float(fit.u[1]),
        dof=fit.dof,
        initial=float(temperatures[last] + start),
        drifts=(float(drifts[0]), float(drifts[1])),
        cooling_constant=cooling,
        times=times[before | after],
        residuals=fit.residuals,
        gap_error=float(abs(cooling) * np.abs(steps).max() / 2),
    )
