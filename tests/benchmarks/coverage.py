"""Honest coverage over many seeds: python -m tests.benchmarks.coverage [DEMO...] [--seeds 200] [--rough]"""

import argparse
import math
import os
import statistics
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instrlab.engine.demos import demos
from instrlab.engine.loading import parse_override
from tests.support.coverage import study


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demos", nargs="*", default=list(demos()))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--set", action="append", default=[], help="change a parameter of the job")
    parser.add_argument("--bench", action="append", default=[], help="change a setting of the simulated apparatus")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--rough", action="store_true", help="on the rough bench, where 1 run in 20 may fail a check")
    options = parser.parse_args()
    station = {"simulation": {"settings": dict(map(parse_override, options.bench))}} if options.bench else None
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    bench = "rough" if options.rough else "smooth"
    honest = True
    for name in options.demos:
        found = study(name, seeds, dict(map(parse_override, options.set)), station, options.processes, options.rough)
        seconds = statistics.mean([time for time in found.bench_times if not math.isnan(time)] or [math.nan])
        print(f"{name}: seeds {seeds[0]} to {seeds[-1]}, {seconds:.0f} s on the {bench} bench")
        for kind, tally in found.kinds.items():
            print(
                f"  {kind:22} n={len(tally.errors):<6} covered {tally.coverage:6.1%}  rms error/u {tally.rms:.2f}"
                f"  median u {statistics.median(tally.uncertainties):.2g} {tally.unit}"
                f"  worst error {max(map(abs, tally.errors)):.2g} ({max(map(abs, tally.relative_errors)):.1e} relative)"
                f"{'' if tally.honest else '  NOT HONEST'}"
            )
        print(f"  runs that fail a check: {found.flagged_fraction:.1%}, seeds {found.flagged_seeds[:20]}")
        print(f"  failed checks: {dict(found.failed_checks) or 'none'}", flush=True)
        honest &= bool(found.kinds) and all(tally.honest for tally in found.kinds.values())
        honest &= not options.rough or found.flagged_fraction <= 0.05
    return 0 if honest else 1


if __name__ == "__main__":
    sys.exit(main())
