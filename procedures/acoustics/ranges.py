"""The correction for each range of the lock-in: measured where ranges were compared, and else as the station states."""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from instrlab import (
    Measured,
    Report,
    Rows,
    RunData,
    Uncertain,
    check_agreement,
    effective_dof,
    screen_readings,
    type_a,
    type_b,
    value_of,
)
from instrlab.analysis.acoustics import MeanVoltage
from procedures.acoustics.bench import InsertUnit

Neighbours = tuple[float, float]
"""The full scales of a lower and an upper range, in V."""


class RangeRatio(NamedTuple):
    """One signal as the upper range read it, over the same as the lower one did."""

    size: Uncertain
    phase: Uncertain
    """In rad."""


def range_corrections(
    report: Report, data: RunData, unit: InsertUnit, comparisons: Rows, used: Collection[float]
) -> dict[float, tuple[Uncertain, Uncertain]]:
    """For each full scale, the relative correction to its gain and the correction to its phase in rad.

    The top of a chain of compared ranges keeps the station's uncertainty, which cancels in a ratio within the chain.
    A phase between ranges grows with frequency, so it is checked and not corrected. `report` gets the checks.
    """
    ratios = _ratios(report, comparisons, unit.resolution)
    compared = {volts for pair in ratios for volts in pair}

    def stated(u: float, name: str, symbol: str) -> dict[float, Uncertain]:
        return {
            volts: data.input(Measured(0.0, u), f"{name} of the {volts:g} V range", unit=symbol, group="ranges")
            for volts in sorted({*used, *compared})
        }

    gains, phases = stated(unit.range_gain, "gain", ""), stated(unit.range_phase, "phase", "rad")
    if ratios:
        means = {pair: _mean_size(pair, by_frequency) for pair, by_frequency in ratios.items()}
        _check_gains(report, means, gains, sorted(set(used) - compared))
        _check_repeat(report, ratios, unit.range_gain)
        _check_phases(report, ratios, phases)
        for (lower, upper), size in sorted(means.items(), reverse=True):
            gains[lower] = (1 + gains[upper]) * size - 1
    return {volts: (gains[volts], phases[volts]) for volts in gains}


def _named(pair: Neighbours) -> str:
    return f"the {pair[1]:g} V range against the {pair[0]:g} V range"


def _ratios(report: Report, rows: Rows, resolution: float) -> dict[Neighbours, dict[float, RangeRatio]]:
    """By pair of ranges and by frequency. The noise is pooled over a range's two comparisons."""
    if not len(rows):
        return {}
    rows = screen_readings(
        report,
        rows,
        "voltage",
        sets=["lower"],
        pools=["frequency", "full_scale"],
        resolution=resolution * rows["full_scale"],
        name="range comparisons",
    )
    pools: dict[tuple[float, float], dict[Neighbours, list[complex]]] = defaultdict(lambda: defaultdict(list))
    columns = (rows[name].tolist() for name in ("frequency", "lower", "upper", "full_scale", "voltage"))
    for frequency, lower, upper, full_scale, voltage in zip(*columns, strict=True):
        pools[frequency, full_scale][lower, upper].append(voltage)
    means: dict[tuple[Neighbours, float], list[MeanVoltage]] = defaultdict(list)
    for (frequency, full_scale), pool in sorted(pools.items()):
        sets = {pair: voltages for pair, voltages in pool.items() if len(voltages) > 1}
        for pair, mean in zip(sets, MeanVoltage.pooled(list(sets.values()), full_scale, resolution), strict=True):
            means[pair, frequency].append(mean)
    ratios: dict[Neighbours, dict[float, RangeRatio]] = defaultdict(dict)
    for (pair, frequency), both in means.items():
        if len(both) == 2 and all(mean.value for mean in both):
            ratios[pair][frequency] = _ratio(f"{_named(pair)} at {frequency:g} Hz", *both)
    return ratios


def _ratio(label: str, lower: MeanVoltage, upper: MeanVoltage) -> RangeRatio:
    errors: list[tuple[float, float]] = []
    for mean in (lower, upper):
        size = abs(mean.value)
        errors += [(math.sqrt(mean.noise) / size, mean.dof), (math.sqrt(mean.rounding) / size, math.inf)]
    u, dof = math.hypot(*(error for error, _ in errors)), effective_dof(errors)
    size, phase = cmath.polar(upper.value / lower.value)
    return RangeRatio(
        type_a(size, u * size, dof, label, group="ranges"),
        type_a(phase, u, dof, f"phase of {label}", unit="rad", group="ranges"),
    )


def _mean_size(pair: Neighbours, by_frequency: Mapping[float, RangeRatio]) -> Uncertain:
    """Between the frequencies of the comparison, the ratio may lie anywhere between the two that were found."""
    sizes = [ratio.size for ratio in by_frequency.values()]
    half_width = float(np.ptp([value_of(size) for size in sizes])) / 2
    label = f"change with frequency of {_named(pair)}"
    return sum(sizes) / len(sizes) + type_b(0.0, half_width / 3**0.5, label, distribution="rectangular", group="ranges")


def _check_gains(
    report: Report, sizes: Mapping[Neighbours, Uncertain], stated: Mapping[float, Uncertain], not_compared: list[float]
) -> None:
    """A wrong `range_gain` spoils the results only if some range still rests on it."""
    departures = {_named(pair): size - 1 + stated[pair[1]] - stated[pair[0]] for pair, size in sizes.items()}
    trial = Report()
    found = math.sqrt(sum((value_of(size) - 1) ** 2 for size in sizes.values()) / len(sizes) / 2)
    complaint = f"The ranges differ by more than the station's `range_gain` states: they show about {found:.3%}."
    check_agreement(trial, "range gains", departures, complaint)
    as_stated, detail = trial.checks[0].passed, trial.checks[0].detail
    if not_compared:
        detail += (
            " The insert voltage could not be fitted to every range, so `range_gain` stands for"
            f" {', '.join(f'{volts:g} V' for volts in not_compared)}."
        )
    if not as_stated:
        remedy = " Correct it in the station."
        if not not_compared:
            remedy = " The results use the measured ratios. Correct the station before a run with fixed timing."
            report.notes.append(complaint + remedy)
        detail += remedy
    report.check("range gains", as_stated or not not_compared, detail)


def _check_repeat(report: Report, ratios: Mapping[Neighbours, Mapping[float, RangeRatio]], tolerance: float) -> None:
    changes = {}
    for pair, by_frequency in ratios.items():
        low, high = min(by_frequency), max(by_frequency)
        if low < high:
            changes[f"{_named(pair)}, from {low:g} to {high:g} Hz"] = by_frequency[high].size - by_frequency[low].size
    remedy = "Look for interference, and measure again. If it stays, the gains change with frequency: split the job."
    check_agreement(report, "ranges repeat", changes, remedy, tolerance=tolerance)


def _check_phases(
    report: Report, ratios: Mapping[Neighbours, Mapping[float, RangeRatio]], stated: Mapping[float, Uncertain]
) -> None:
    departures = {
        f"{_named(pair)} at {frequency:g} Hz": (ratio.phase + stated[pair[1]] - stated[pair[0]]) * (180 / math.pi)
        for pair, by_frequency in ratios.items()
        for frequency, ratio in by_frequency.items()
    }
    remedy = "The ranges differ in phase by more than the station's `range_phase` states. Correct it there."
    check_agreement(report, "range phases", departures, remedy, unit="deg")
