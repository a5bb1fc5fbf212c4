"""Bench time, fixed and adaptive, smooth and rough: python -m tests.benchmarks.bench_time [DEMO...] [--seeds 1]"""

import argparse
import os
import statistics
import sys
import tempfile
from collections import defaultdict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instrlab import run_demo

RELEASE_MINUTES = {
    "wavelength-calibration": 19.6,
    "uv-irradiance": 30.5,
    "responsivity": 4.9,
    "far-uv": 52.6,
    "gas-thermometry": 526.0,
    "free-field-reciprocity": 84.6,
    "raman-transition": 144.5,
}
"""Release 0.1.0 on the smooth bench, at seed 1."""


def measured(demo, seeds, timing, rough):
    """The mean minutes, and the u at each seed of each result that has a true value, by its name."""
    minutes, uncertainties = [], defaultdict(list)
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            outcome = run_demo(demo, overrides={"timing": timing}, out=folder, seed=seed, rough=rough)
        minutes.append(outcome.bench_time / 60)
        for result in outcome.report.results:
            if result.truth is not None and result.u:
                uncertainties[result.name].append(result.u)
    return statistics.mean(minutes), uncertainties


def ratios_of_u(adaptive, fixed):
    """For each kind of result, the ratio of the geometric means of u over its places and the seeds."""
    return {name: statistics.geometric_mean(adaptive[name]) / statistics.geometric_mean(fixed[name]) for name in fixed}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demos", nargs="*", default=list(RELEASE_MINUTES))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="the ratio of u for every kind of result")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| Demo | Bench | 0.1.0, min | Fixed, min | Adaptive, min | Adaptive / 0.1.0 | Largest ratio of u |")
    print("|---|---|---|---|---|---|---|")
    for bench in ("smooth", "rough"):
        fractions = []
        for demo in options.demos:
            fixed, fixed_u = measured(demo, seeds, "fixed", bench == "rough")
            adaptive, adaptive_u = measured(demo, seeds, "adaptive", bench == "rough")
            ratios = sorted(ratios_of_u(adaptive_u, fixed_u).items(), key=lambda pair: -pair[1])
            shown = ", ".join(f"{ratio:.2f} (`{name}`)" for name, ratio in ratios[: None if options.verbose else 1])
            release = fraction = ""
            if demo in RELEASE_MINUTES:
                fractions.append(adaptive / RELEASE_MINUTES[demo])
                release, fraction = f"{RELEASE_MINUTES[demo]:g}", f"{fractions[-1]:.2f}"
            print(f"| {demo} | {bench} | {release} | {fixed:.1f} | {adaptive:.1f} | {fraction} | {shown} |", flush=True)
        if fractions:
            print(f"| Geometric mean | {bench} | | | | {statistics.geometric_mean(fractions):.2f} | |")
    return 0


if __name__ == "__main__":
    sys.exit(main())
