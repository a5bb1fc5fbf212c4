"""From the lock-in's readings to each mean voltage, with the checks that those readings can be trusted."""

import math
from collections import defaultdict

import numpy as np

from instrlab import Report, Rows, screen_readings
from instrlab.analysis.acoustics import MeanVoltage

Place = tuple[str, float, str]
"""An arrangement, a frequency and a signal."""


def mean_voltages(report: Report, readings: Rows, resolution: float) -> dict[Place, MeanVoltage]:
    """The last attempt at each voltage. The noise is pooled over all that share its signal, frequency and range."""
    attempts = defaultdict(list)
    columns = (readings[name].tolist() for name in ("arrangement", "frequency", "signal", "attempt"))
    for index, attempt in enumerate(zip(*columns, strict=True)):
        attempts[attempt].append(index)
    last = {key[:3]: indices for key, indices in sorted(attempts.items()) if len(indices) > 1}
    _check_switching(report, readings)
    spikes = _spikes(report, readings, [indices for indices in last.values() if len(indices) > 2], resolution)
    pools: dict[tuple[float, str, float], dict[str, list[complex]]] = defaultdict(dict)
    for (name, frequency, signal), indices in last.items():
        kept = [index for index in indices if index not in spikes]
        pools[frequency, signal, float(readings["full_scale"][indices[0]])][name] = readings["voltage"][kept].tolist()
    means = {}
    for (frequency, signal, full_scale), pool in pools.items():
        for name, mean in zip(pool, MeanVoltage.pooled(list(pool.values()), full_scale, resolution), strict=True):
            means[name, frequency, signal] = mean
    return means


def _spikes(report: Report, readings: Rows, sets: list[list[int]], resolution: float) -> set[int]:
    """The indices of the spikes. A set of two cannot lose one, and keeps its own scatter instead."""
    indices = sorted(index for each in sets for index in each)
    if not indices:
        return set()
    rows = Rows({**readings.columns, "index": np.arange(len(readings))}).select(indices)
    kept = screen_readings(
        report,
        rows,
        "voltage",
        sets=["arrangement"],
        pools=["frequency", "signal", "full_scale"],
        resolution=resolution * rows["full_scale"],
        name="lock-in readings",
    )
    return set(indices) - set(kept["index"].tolist())


def _check_switching(report: Report, readings: Rows) -> None:
    """A strong signal repeats its digits anyway, so a reading that has stuck shows only when the signal changes."""
    voltages, signals = readings["voltage"], readings["signal"]
    # The two inserts come from one source, and amplifiers of unity gain show them alike.
    changed = (signals[1:] != signals[:-1]) & (signals[1:] != "current insert")
    held = np.flatnonzero(changed & (voltages[1:] == voltages[:-1]) & (voltages[1:] != 0)) + 1
    detail = "Each change of signal changed the reading."
    if held.size:
        row = held[0]
        detail = (
            f"`{readings['arrangement'][row]}`: `{signals[row]}` at {readings['frequency'][row]:g} Hz reads exactly as"
            f" `{signals[row - 1]}` did before it. Check that the lock-in has not stuck and that the switch works, and"
            " measure again."
        )
    report.check("switching", not held.size, detail)


def check_zero(report: Report, zeros: Rows, comparisons: Rows, weakest: float, limit: float) -> None:
    """With nothing driven, the lock-in must show no more than the fraction `limit` of the `weakest` signal, in V."""
    if not len(zeros):
        return
    # A lock-in that stuck while its ranges were compared makes them look alike, and shows only here.
    if len(comparisons) and zeros["voltage"][0] == comparisons["voltage"][-1] != 0:
        detail = "With nothing driven, the lock-in still shows the reading before. Check that it has not stuck,"
        report.check("zero", False, detail + " and measure again.")
        return
    values = zeros.where(attempt=zeros["attempt"].max())["voltage"]
    size, noise = abs(values.mean()), float(np.std(values, ddof=1)) / math.sqrt(2 * len(values))
    passed = size - 5 * noise <= limit * weakest
    detail = (
        f"With nothing driven, the lock-in ends at {size / weakest:.3%} of the weakest signal, with noise of"
        f" {noise / weakest:.3%}; the limit is {limit:.3%}."
    )
    remedy = " Look for an offset in the lock-in or a new ground loop, and measure again."
    report.check("zero", passed, detail if passed else detail + remedy)
