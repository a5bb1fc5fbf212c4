"""The acoustic demo's bench time: against the classic plan's for the same u(f), and against the Cramér-Rao bound."""

import statistics
import tempfile

import numpy as np

from instrlab.engine.running.bench import simulate
from instrlab.engine.running.runner import run_setup
from tests.support.benches import demo_setup

DEMO, SEEDS = "acoustic-resonance", range(1, 11)


def least_variance_time(offsets, order):
    """The least u²(f) × time for readings at any of these offsets, with unit peak, half-width and noise density.

    The line's height and half-width and a background of this order are unknown too. Each part of a reading that is
    averaged for a time t has the variance 1/(2t). This is the multiplicative algorithm for a c-optimal design.
    """
    slopes = np.column_stack([1 / (offsets - 1j) ** 2, 1 / (offsets - 1j), np.vander(offsets, order + 1)])
    fractions = np.full(len(offsets), 1 / len(offsets))
    for _ in range(3000):
        column = np.linalg.inv(slopes.conj().T @ (fractions[:, None] * slopes))[:, 0]
        fractions *= np.abs(slopes @ column)
        fractions /= fractions.sum()
    return column[0].real / 2


def runs(overrides):
    """For each seed: the bench time, each mode's u(f) from its fit, and its true half-width × noise density / peak."""
    setup, found = demo_setup(DEMO, overrides), []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            outcome = run_setup(setup, out=folder, seed=seed)
        sphere = simulate(setup.station, "station", seed=seed).world.apparatus
        results = [result for result in outcome.report.results if result.name == "f"]
        fitted = [next(abs(line.contribution) for line in result.budget if line.type == "A") for result in results]
        scales = sphere._modes.imag * sphere.settings.noise / np.abs(sphere._gains * setup.procedure.drive)
        found.append((outcome.bench_time, np.array(fitted), scales[: len(results)]))
    return found


def main():
    bound = least_variance_time(np.linspace(-3, 3, 121), 2)
    print(f"The bound within 3 half-widths, on a quadratic background: u² × time = {bound:.2f} (g × noise / peak)²")
    classic = runs({"plan": "classic"})
    target = f"{statistics.median(u for _, each, _ in classic for u in each) * 1e3:.2f} mHz"
    plans = {
        "classic": classic,
        f"adaptive, target_u = {target}": runs({"target_u": target}),
        "adaptive, no target": runs({}),
    }
    for name, found in plans.items():
        seconds = statistics.mean(time for time, _, _ in found)
        # A median, because one sweep that takes a higher background order would dominate a mean.
        over = statistics.median(x for time, u, scale in found for x in (u / scale) ** 2 * time / len(u) / bound)
        millihertz = np.median([u for _, u, _ in found], axis=0) * 1e3
        fraction = seconds / statistics.mean(time for time, _, _ in classic)
        print(f"{name}: {seconds:.0f} s, {fraction:.2f} of classic; u(f) {millihertz.round(2)} mHz; {over:.1f} × bound")
