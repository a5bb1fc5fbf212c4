"""The resonance fit on circuits with and without a resonator, and on measured sweeps in shrinking windows.

python -m tests.benchmarks.resonance [--first SEED] [--count N] [empty] [found] [windows] [filters] [jumps]
"""

import argparse
import os
import time
from pathlib import Path

from instrlab import read_sweep
from tests.support.circuits import with_a_jump, without_resonator
from tests.support.resonance_studies import MEASURED, invented, recovered, window_shifts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["empty", "found", "windows"])
    parser.add_argument("--first", type=int, default=70_000)
    parser.add_argument("--count", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    if "empty" in options.studies:
        print(f"Without a resonator, these of {len(seeds)} seeds pass every check: {invented(seeds)}", flush=True)
    if "filters" in options.studies:
        filters = [seed for seed in seeds if without_resonator(seed).kind == "filter"]
        print(f"With all modes asked for, these of {len(filters)} filters pass: {invented(filters, modes='auto')}")
    if "jumps" in options.studies:
        print(f"As magnitudes alone, these of {len(seeds)} jumps in gain pass: {invented(seeds, with_a_jump)}")
    if "found" in options.studies:
        missed, kinds = recovered(seeds)
        print(f"With one, {len(missed)} of {len(seeds)} fail a check: {missed}")
        for name, tally in kinds.items():
            print(f"  {name}: {len(tally.errors)} results, coverage {tally.coverage:.1%}, rms {tally.rms:.2f}")
            sizes = [abs(error) / u for error, u in zip(tally.errors, tally.uncertainties, strict=True)]
            print(f"    {sum(size > 4 for size in sizes)} are over 4 u off, the worst by {max(sizes):.1f} u")
    if "windows" in options.studies:
        for name, (columns, fit) in MEASURED.items():
            sweep = read_sweep(Path(os.environ["INSTRLAB_REFERENCE_DATA"], "resonance", name), columns=columns)
            shown = []
            for fraction in (0.7, 0.5):
                shifts = window_shifts(sweep, fraction, **fit)
                shown.append(f"{max(shifts[0]):.1f} u ({max(shifts[1]):.1f} u of the whole)" if shifts else "refused")
            print(f"{name}: {' and '.join(shown)}")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
