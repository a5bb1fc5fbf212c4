"""The dry run's estimate over the time taken: python -m tests.benchmarks.estimates [DEMO...] [--seeds 1]"""

import argparse
import os
import sys
import tempfile

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instrlab.engine.demos import demos
from instrlab.engine.running.runner import dry_run, run_setup
from tests.support.benches import demo_setup

CASES = [(timing, rough) for timing in ("fixed", "adaptive") for rough in (False, True)]


def estimate_and_time(demo, timing, rough, seed):
    """Both in seconds."""
    setup = demo_setup(demo, {"timing": timing} if timing else None, {"simulation": {"rough": rough}})
    with tempfile.TemporaryDirectory() as folder:
        return dry_run(setup).seconds, run_setup(setup, out=folder, seed=seed).bench_time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demos", nargs="*", default=list(demos()))
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    print("| Demo | Fixed, smooth | Fixed, rough | Adaptive, smooth | Adaptive, rough |\n|---|---|---|---|---|")
    within = True
    for demo in options.demos:
        has_choice, cells = hasattr(demo_setup(demo).procedure, "timing"), []
        for timing, rough in CASES:
            if timing == "adaptive" and not has_choice:
                cells.append("")
                continue
            seeds = range(1, options.seeds + 1)
            pairs = [estimate_and_time(demo, timing if has_choice else None, rough, seed) for seed in seeds]
            estimate, taken = max(pairs, key=lambda pair: abs(pair[0] / pair[1] - 1))
            within &= abs(estimate / taken - 1) <= 0.2
            cells.append(f"{estimate / taken:.2f} of {taken / 60:.1f} min")
        print(f"| {demo} | {' | '.join(cells)} |", flush=True)
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
