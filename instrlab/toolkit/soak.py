"""Waits until a quantity has settled."""

import math
import statistics
from collections.abc import Callable

from instrlab.analysis.settling import bound_on_remainder
from instrlab.core.errors import InstrumentError
from instrlab.core.reading import Flag, Reading
from instrlab.core.run import Run
from instrlab.toolkit.readings import complaint_of

_DRIFT_POLLS = 4


def wait_until_settled(
    run: Run,
    read: Callable[[], Reading[float]],
    *,
    soak: float,
    max_drift: float,
    timeout: float,
    interval: float,
    within: tuple[float, float] | None = None,
    what: str = "The reading",
    unit: str = "",
    remedy: str = "",
) -> float:
    """Poll a quantity until it has stayed within its limits, without drifting, for a whole soak.

    The drift is the slope of a line through the last four polls, so it takes at least four. The soak begins anew after
    too fast a drift, a reading outside the limits, one flagged `UNSTABLE`, or two in a row with any other flag.

    Args:
        run: The run, on whose clock it waits.
        read: Gives a fresh reading. Record it there, if the approach is to be kept.
        soak: How long the quantity must hold, in s.
        max_drift: The fastest drift that counts as steady, in the reading's unit per s.
        timeout: The longest wait, the soak included, in s.
        interval: The wait between polls, in s.
        within: The lowest and highest reading that counts. Without it, any level will do.
        what: The quantity as the subject of the error's sentence, such as "The bath at 20 °C".
        unit: The reading's unit, for the error.
        remedy: What the operator should do if it does not settle.

    Returns:
        The last reading's value.

    Raises:
        InstrumentError: It had not settled at the timeout. The message says what last stood in the way.
        ValueError: `interval` is not above zero.

    Examples:
        >>> def read():
        ...     return Reading(293.15 + math.exp(-run.now() / 100))
        >>> round(wait_until_settled(run, read, soak=300, max_drift=1e-5, timeout=3600, interval=10), 3)
        293.15
    """
    if not interval > 0:
        raise ValueError("`interval` must be above zero")
    start, complaint, missed = run.now(), "the soak is not over", False
    steady: list[tuple[float, float]] = []
    while True:
        reading, now = read(), run.now()
        low, high = within or (reading.value, reading.value)
        if reading.flags:
            complaint = complaint_of(reading)
            if missed or reading.flags == Flag.UNSTABLE:
                steady.clear()
        elif not low <= reading.value <= high:
            complaint = f"it reads {reading.value:.7g} {unit}".strip() + f", outside {low:.7g} to {high:.7g}"
            steady.clear()
        else:
            steady.append((now - start, reading.value))
            if len(steady) >= _DRIFT_POLLS:
                drift = statistics.linear_regression(*zip(*steady[-_DRIFT_POLLS:], strict=True)).slope
                if not abs(drift) <= max_drift:
                    complaint = f"it drifts by {drift * 60:.3g} {unit}/min, and {max_drift * 60:.3g} is allowed"
                    del steady[: 1 - _DRIFT_POLLS]
                elif steady[-1][0] - steady[0][0] >= soak:
                    return reading.value
        missed = bool(reading.flags)
        if now - start > timeout:
            waited = f"{timeout / 3600:.3g} h" if timeout >= 7200 else f"{timeout / 60:.3g} min"
            raise InstrumentError(f"{what} did not settle within {waited}: {complaint}. {remedy}".strip())
        run.wait(interval)


def wait_out_transient(
    run: Run,
    read: Callable[[], Reading[float]] | Callable[[], Reading[complex]],
    *,
    tolerance: float,
    time_constant: float,
    interval: float,
    longest: float,
    resolution: float = 0.0,
) -> float:
    """Poll a signal that is on its way to a final value, until what is left of the way is within a tolerance.

    It takes at least six polls. The bound holds for decays of one sign, none slower than `time_constant`, under noise
    that is independent from poll to poll. It cannot see a lag behind the sensor, nor a turning point of an overshoot
    that lasts longer than the polls. A flagged reading starts the polls anew.

    Args:
        run: The run, on whose clock it waits.
        read: Gives a fresh reading, real or complex. Record it there, if the approach is to be kept.
        tolerance: How far from its final value the signal may still be, in the reading's unit.
        time_constant: The longest that the approach can have, in s. Overstating it only costs time.
        interval: The wait between polls, in s.
        longest: The longest wait, in s, such as the fixed plan's. Reaching it is no error.
        resolution: The step of the reading's last digit, under which a drift can hide.

    Returns:
        A bound on what is left, in the reading's unit, for the budget or a check. It is above `tolerance`, and may be
        infinite, only if `longest` ended the wait.

    Raises:
        ValueError: `interval` or `time_constant` is not above zero.

    Examples:
        >>> def read():
        ...     return Reading(1 - math.exp(-run.now() / 2))
        >>> left = wait_out_transient(run, read, tolerance=1e-3, time_constant=2.0, interval=1.0, longest=60.0)
        >>> left <= 1e-3, run.now() < 60
        (True, True)
    """
    if not (interval > 0 and time_constant > 0):
        raise ValueError("`interval` and `time_constant` must be above zero")
    start, earlier = run.now(), math.inf
    times: list[float] = []
    values: list[complex] = []
    while True:
        reading, waited = read(), run.now() - start
        if reading.flags:
            times, values = [], []
        else:
            times.append(waited)
            values.append(reading.value)
        # One bound alone is too often small by chance, when it is looked at after every poll.
        latest = bound_on_remainder(times, values, time_constant, resolution)
        bound = max(latest, earlier * math.exp(-interval / time_constant)) if earlier < math.inf else math.inf
        if bound <= tolerance or waited >= longest - 1e-3:
            return bound
        earlier = latest
        run.wait(min(interval, longest - waited))
