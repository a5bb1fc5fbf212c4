"""Takes readings that may be used: unflagged, on a fitting range, and enough of them."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from instrlab.analysis.pooling import allowed_noise
from instrlab.core.errors import InstrumentError
from instrlab.core.reading import Flag, Reading

T = TypeVar("T")
Signal = TypeVar("Signal", float, complex)
Remedy = str | Mapping[Flag, str]

TRIES = 5
"""How often a flagged reading is taken before the run gives up."""
MAX_RANGE_CHANGES = 10
MIN_FIRST_PASS = 20
"""A scatter from fewer readings is too often small by chance to decide when to stop."""


def take_good_reading(
    record: Callable[..., None], read: Callable[[], Mapping[str, Any] | Reading[Any]], remedy: Remedy = ""
) -> dict[str, Any]:
    """Take and record a row, and again while any reading in it is flagged, five times at most.

    Every row is recorded with its flags, and `RunData.rows` later leaves the flagged ones out.

    Args:
        record: Stores a row given as keywords, such as `partial(run.record, self.voltages, point=3)`.
        read: Gives a fresh row: each column's `Reading` or plain value. It may also give one `Reading` of a named
            tuple, as `Climate.measure_air` does, whose fields are then the columns.
        remedy: What the operator should do if no row is good: one sentence, or one for each `Flag`.

    Returns:
        The good row's plain values, by column.

    Raises:
        InstrumentError: Every try was flagged. The message has the last complaint and the remedy.

    Examples:
        >>> take_good_reading(lambda **row: None, lambda: {"voltage": Reading(1.5)})
        {'voltage': 1.5}
    """
    for _ in range(TRIES):
        row = _as_row(read())
        record(**row)
        flagged = [entry for entry in row.values() if isinstance(entry, Reading) and entry.flags]
        if not flagged:
            return {name: entry.value if isinstance(entry, Reading) else entry for name, entry in row.items()}
    raise _still_flagged(flagged[0], remedy)


def _as_row(taken: Mapping[str, Any] | Reading[Any]) -> Mapping[str, Any]:
    if not isinstance(taken, Reading):
        return taken
    if not hasattr(taken.value, "_asdict"):
        raise TypeError('`read` must name the column of its reading, as in lambda: {"voltage": meter.measure()}')
    return {name: taken._replace(value=value) for name, value in taken.value._asdict().items()}


def complaint_of(reading: Reading[Any]) -> str:
    """What is wrong with a flagged reading, also where its driver has not said."""
    return reading.complaint or f"The reading is flagged as {str(Flag(reading.flags).name).lower()}"


def _still_flagged(reading: Reading[Any], remedy: Remedy) -> InstrumentError:
    if not isinstance(remedy, str):
        remedy = " ".join(text for flag, text in remedy.items() if flag & reading.flags)
    return InstrumentError(f"{complaint_of(reading)}. {remedy}".strip())


def autorange(
    set_range: Callable[[float], float],
    read: Callable[[float, int], Iterable[Reading[Signal]]],
    full_scale: float,
    *,
    largest: float,
    smallest: float | None = None,
    remedy: Remedy = "",
) -> tuple[list[Signal], float]:
    """Take a set of readings on one range, which is found on the way.

    An overload, or a reading above full scale, starts the set again on a larger range. A first reading below 30 % of
    full scale starts it again on a smaller one, if there is one. Any other flag starts it again on the same range.

    Args:
        set_range: Chooses the smallest range that holds a size and gives its full scale, as `LockIn.set_range` does.
        read: Called with the full scale and the attempt's number, from 1. It waits for the instrument to settle, and
            then records and yields each reading of the set. Only the last attempt counts, so record its number.
        full_scale: That of the range in use, in the readings' unit.
        largest: The full scale of the instrument's largest range.
        smallest: The smallest full scale to ask for. Without it, the range is only ever raised.
        remedy: As for `take_good_reading`.

    Returns:
        The values of the last attempt, and the full scale on which they were taken.

    Raises:
        InstrumentError: Five attempts had a flag that no range can cure, or ten changes of range found none.

    Examples:
        A signal of 0.5 V, on a meter that starts on its 0.1 V range:

        >>> def set_range(size):
        ...     return min(scale for scale in (0.1, 1.0, 10.0) if scale >= size)
        >>> def read(full_scale, attempt):
        ...     yield Reading(0.5, Flag.OVERLOAD if full_scale < 0.5 else Flag.GOOD)
        >>> autorange(set_range, read, 0.1, largest=10.0)
        ([0.5], 1.0)
    """
    flagged = changes = 0
    attempts = itertools.count(1)
    while changes <= MAX_RANGE_CHANGES:
        values: list[Signal] = []
        for reading in read(full_scale, next(attempts)):
            size, overloaded = abs(reading.value), bool(reading.flags & Flag.OVERLOAD)
            if overloaded and full_scale < largest:
                wanted = 10 * full_scale
            elif reading.flags:
                flagged += 1
                if flagged == TRIES:
                    raise _still_flagged(reading, remedy)
                break
            elif full_scale < min(size, largest):
                wanted = 1.3 * size
            # A signal at the edge between two ranges would go up and down for ever, so only early changes go down.
            elif smallest is not None and not values and changes < 4 and size < 0.3 * full_scale:
                wanted = max(1.3 * size, full_scale / 1000, smallest)
            else:
                wanted = full_scale
            earlier = full_scale
            if wanted != full_scale:
                full_scale = set_range(min(wanted, largest))
            if full_scale != earlier or wanted > earlier:
                changes += 1
                break
            values.append(reading.value)
        else:
            return values, full_scale
    advice = remedy if isinstance(remedy, str) else remedy.get(Flag.OVERLOAD, "")
    raise InstrumentError(
        f"No range was found in {MAX_RANGE_CHANGES} changes. Look for noise or a loose contact. {advice}".strip()
    )


def _deviation_of_mean(values: Sequence[Any]) -> float:
    if len(values) < 2:
        return math.inf
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def average_to_target(
    take: Callable[[int], Iterable[T]],
    target_u: float | None,
    *,
    rest: float = 0.0,
    readings: int = 30,
    max_passes: int = 10,
    uncertainty: Callable[[Sequence[T]], float | None] = _deviation_of_mean,
) -> list[T]:
    """Take passes of readings until the standard uncertainty from their scatter is at most a target.

    Stopping at the first reading that meets a target favours scatters that are small by chance. So the uncertainty is
    looked at only between passes, the first pass is long, and each further one aims a fifth beyond what seems to be
    lacking. docs/validation.md gives the bias that is left.

    Args:
        take: Takes and records about this many more good readings, and gives their values.
        target_u: The standard uncertainty to reach, in the unit of the result, with `rest` included. It may be None
            if there is a `rest`.
        rest: The standard uncertainty from the rest of the budget. Averaging also ends once the noise is 0.3 of it.
        readings: The size of the first pass, 20 or more. A further one has from a quarter to four times as many.
        max_passes: The most passes to take. Missing the target is no error: let `analyse` check it.
        uncertainty: Gives the result's standard uncertainty from all values so far, or None to give up. The default
            is the standard deviation of their mean, which holds for independent readings.

    Returns:
        All the values.

    Raises:
        ValueError: The target is not above zero, the first pass is too short, or no pass is allowed.

    Examples:
        A noise of 1 mV needs about 100 readings for 0.1 mV:

        >>> random = np.random.default_rng(1)
        >>> volts = average_to_target(lambda count: random.normal(1.0, 1e-3, count), target_u=1e-4)
        >>> mean_of(volts, "scatter").u <= 1e-4
        True
    """
    allowed = allowed_noise(target_u, rest)
    if not allowed > 0 or (target_u is not None and not target_u > 0) or readings < MIN_FIRST_PASS or max_passes < 1:
        raise ValueError(f"`target_u` must be above zero, `readings` at least {MIN_FIRST_PASS} and `max_passes` 1")
    values: list[T] = []
    count = readings
    for _ in range(max_passes):
        values.extend(take(count))
        u = uncertainty(values)
        if u is None or u <= allowed:
            break
        lacking = 1.2 * max(len(values), 1) * ((u / allowed) ** 2 - 1)
        count = round(min(max(lacking, readings / 4), 4 * readings))
    return values
