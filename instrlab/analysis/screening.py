"""Leaves spikes out of repeated readings, on the record, and notices a reading that has stuck."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.analysis.least_squares import Vector
from instrlab.core.report import Report, first_few
from instrlab.core.table import Rows

_CHANCE = 1e-3
"""The most often that clean readings may lose one of their number, or be taken for stuck."""
_MIN_DEPARTURE = 5.0
"""In standard deviations. Real noise has heavier tails than the normal distribution."""
_MAX_SPIKES = _MAX_STRETCHES = 200
_ALWAYS_ALLOWED = 2
_MAX_TIES = 0.2
"""Readings that repeat more often than this are too coarse to show that they have stuck."""


@dataclass(frozen=True, order=True)
class Spike:
    index: int
    deviations: float
    """How far it lies from the others of its set, in standard deviations."""
    certain: bool
    """False if only one other reading was left in its set, so that either may be the spike."""


def screen_readings(
    report: Report,
    rows: Rows,
    column: str,
    *,
    sets: Sequence[str] = (),
    pools: Sequence[str] = (),
    scale: ArrayLike = 1.0,
    resolution: ArrayLike = 0.0,
    max_fraction: float = 0.02,
    name: str = "",
) -> Rows:
    """The rows without their spikes. The report gets a note on each one left out, and two checks.

    A spike lies at least five standard deviations from the rest of its set, and so far that clean readings lose one
    in under 1 of 1000 calls (Rosner's generalised extreme studentised deviate, on the scatter pooled over sets).
    The check "spikes in NAME" fails if there are too many, or if a set has no majority that agrees. The check
    "stuck NAME" fails if one value comes more times in a row than the other readings make credible.

    Args:
        report: Where the notes and checks go.
        rows: In the order taken, as from `RunData.rows`.
        column: The readings, real or complex.
        sets: The columns whose values are the same throughout a set of repeated readings. With none, all are one set.
        pools: The columns whose values are the same for sets that are alike in their noise. With none, all are alike.
        scale: What each row's noise is proportional to, above zero, if it differs within a pool. It must not follow
            the single reading: take it from the range, or from the set's median.
        resolution: The last digit's step, in the column's unit, for all rows or for each. Give it for readings that
            may show no noise.
        max_fraction: The fraction of the rows that may be spikes. Two always may.
        name: What the checks call the readings; by default `column`.

    Returns:
        The rows that are not spikes, in their order.

    Examples:
        >>> volts = np.random.default_rng(1).normal(1.0, 1e-6, 30)
        >>> volts[7] += 1e-3
        >>> len(screen_readings(Report(), Rows({"time": np.arange(30.0), "voltage": volts}), "voltage"))
        29
    """
    name, values = name or column, rows[column]
    scales, steps = (np.broadcast_to(np.asarray(given, dtype=float), values.shape) for given in (scale, resolution))
    set_of, pool_of = _numbered(rows, [*pools, *sets]), _numbered(rows, pools)
    pool_count = len(np.unique(pool_of))
    spikes: list[Spike] = []
    for pool in range(pool_count):
        (own,) = np.nonzero(pool_of == pool)
        found = find_spikes(values[own], set_of[own], scales[own], steps[own], _CHANCE / pool_count)
        spikes += [replace(spike, index=int(own[spike.index])) for spike in found]

    def place(index: int) -> str:
        clock = datetime.fromtimestamp(float(rows["time"][index]), UTC).strftime("%H:%M:%S UTC")
        return ", ".join([*(f"{key} {_shown(rows[key][index])}" for key in dict.fromkeys([*pools, *sets])), clock])

    kept = np.ones(len(rows), dtype=bool)
    for spike in sorted(spikes):
        if spike.certain:
            kept[spike.index] = False
            report.notes.append(
                f"Left out as a spike: {name} {_shown(values[spike.index])} ({place(spike.index)}), which is"
                f" {spike.deviations:.0f} standard deviations from the rest of its set."
            )
    split = [spike.index for spike in spikes if not spike.certain or kept[set_of == set_of[spike.index]].mean() <= 0.5]
    left_out, allowed = int((~kept).sum()), max(_ALWAYS_ALLOWED, math.floor(max_fraction * len(rows)))
    detail = f"{left_out} of {len(rows)} readings were left out as spikes, and {allowed} may be."
    if split:
        detail += f" No majority of the readings agrees at {first_few([place(index) for index in split], 2)}."
    passed = left_out <= allowed and not split
    remedy = " Look for interference, a loose contact or a step in the signal, and measure again."
    report.check(f"spikes in {name}", passed, detail if passed else detail + remedy)

    start, length = stuck_stretch(values, set_of, pool_of, steps)
    detail = "No value repeats more often than its noise allows."
    if length:
        detail = (
            f"{length} readings in a row are exactly {_shown(values[start])}, from {place(start)}. Check that the"
            " instrument is triggered and not on hold, and measure again."
        )
    report.check(f"stuck {name}", not length, detail)
    return rows.select(kept)


def _shown(value: Any) -> str:
    return str(value) if isinstance(value, str) else f"{value:.7g}"


def _numbered(rows: Rows, columns: Sequence[str]) -> NDArray[np.intp]:
    """For each row, the number of its combination of values in these columns."""
    if not columns:
        return np.zeros(len(rows), dtype=np.intp)
    numbers: dict[Any, int] = {}
    keys = zip(*(rows[column].tolist() for column in columns), strict=True)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def find_spikes(
    values: NDArray[Any], set_of: NDArray[np.intp], scales: Vector, steps: Vector, chance: float
) -> list[Spike]:
    """Take out the most extreme reading again and again. All up to the last that stood out are spikes.

    Going on past one that does not stand out finds spikes that hide each other. A complex reading is judged as if
    all its noise lay in one direction, which errs towards keeping it.
    """
    from scipy.special import stdtrit

    _, first, set_of = np.unique(set_of, return_index=True, return_inverse=True)
    # Readings whose noise is below their last digit differ by a whole digit now and then.
    gaps = np.diff(np.unique(values.real))
    floors = np.where(steps > 0, steps, gaps.min() if gaps.size else 0.0) / 2 / scales
    values = (values - values[first][set_of]) / scales
    weights = np.ones(len(values))
    candidates: list[Spike] = []
    confirmed = 0
    for _ in range(min(max(len(values) // 5, 1), _MAX_SPIKES)):
        sizes = np.bincount(set_of, weights)
        dof = int(weights.sum()) - len(sizes) - 1
        if dof < 1:
            break
        sums = np.bincount(set_of, weights * values.real) + 1j * np.bincount(set_of, weights * values.imag)
        squares = weights * np.abs(values - (sums / sizes)[set_of]) ** 2
        savings = squares * (sizes / np.maximum(sizes - 1, 1))[set_of]
        worst = int(savings.argmax())
        if not savings[worst] > 0:
            break
        variance = max((squares.sum() - savings[worst]) / dof, floors[worst] ** 2, 1e-24 * savings[worst])
        candidates.append(Spike(worst, math.sqrt(savings[worst] / variance), bool(sizes[set_of[worst]] > 2)))
        if candidates[-1].deviations > max(_MIN_DEPARTURE, -stdtrit(dof, chance / 4 / weights.sum())):
            confirmed = len(candidates)
        weights[worst] = 0.0
    return candidates[:confirmed]


def stuck_stretch(
    values: NDArray[Any], set_of: NDArray[np.intp], pool_of: NDArray[np.intp], steps: Vector
) -> tuple[int, int]:
    """The start and length of the longest stretch of equal readings that chance cannot explain. Else zeros."""
    changes = np.abs(np.diff(values))
    ties = changes == 0
    edges = np.flatnonzero(np.diff(np.concatenate([[0], ties, [0]])))
    stretches = sorted(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True), key=lambda ends: ends[0] - ends[1])
    # Only neighbours within a set say how often the noise gives the same digits twice.
    neighbours = set_of[1:] == set_of[:-1]
    if not neighbours.any():
        neighbours[:] = True
    for start, stop in stretches[:_MAX_STRETCHES]:
        others = neighbours.copy()
        others[start:stop] = False
        alike = others & (pool_of[1:] == pool_of[start])
        if not (alike.any() or steps[start]):
            alike = others
        ties_alike = float(ties[alike].mean()) if alike.any() else 0.0
        noise = float(np.median(changes[alike])) if alike.any() else 0.0
        if ties_alike > _MAX_TIES or noise < 1.5 * steps[start]:
            continue
        chance_of_tie = max(ties_alike, (ties[others].sum() + 1) / (others.sum() + 2))
        if len(values) * chance_of_tie ** (stop - start) <= _CHANCE:
            return start, stop - start + 1
    return 0, 0
