"""Right or flagged: python -m tests.benchmarks.disturbances [DEMO...] [--seeds 1] [--kind step] [--verbose]"""

import argparse
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instrlab.engine.demos import demos
from instrlab.engine.loading import parse_override
from tests.support.disturbances import SIZES, listed_for, possible, study, table, trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demos", nargs="*", default=list(demos()))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--kind", action="append", help="only this kind, as a shell pattern")
    parser.add_argument("--target", action="append", help="only this target, as a shell pattern")
    parser.add_argument("--size", action="append", choices=SIZES)
    parser.add_argument("--set", action="append", default=[], help="change a parameter of the job")
    parser.add_argument("--smooth", action="store_true", help="on the smooth bench, in place of the rough one")
    parser.add_argument("--list", action="store_true", help="only name what can be disturbed")
    parser.add_argument("--verbose", action="store_true", help="a line for every run")
    options = parser.parse_args()
    how = {"rough": not options.smooth, "overrides": dict(map(parse_override, options.set))}
    if options.list:
        for name in options.demos:
            world = trial(name, options.first_seed, {"kind": "none"}, **how).world
            print(name, *(f"  {kind}: {target}" for kind, target in possible(world, listed_for(name))), sep="\n")
            print(f"  stated values: {sorted(world.disturber.stated)}")
        return 0
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    chosen = {"kinds": options.kind or "*", "targets": options.target or "*", "sizes": options.size or SIZES}
    found = {name: [] for name in options.demos}
    for name, cases in found.items():
        for case in study(name, seeds, **chosen, **how):
            cases.append(case)
            if options.verbose or case.verdict in ("silently wrong", "endless", "no effect"):
                what = f"{name}, seed {case.seed}: {case.size} {case.kind} in `{case.target}` at {case.start:.1f} s"
                print(f"{what}: {case.verdict.upper()}: {case.detail}", flush=True)
    print(table(found))
    return int(any(case.verdict in ("silently wrong", "endless") for cases in found.values() for case in cases))


if __name__ == "__main__":
    sys.exit(main())
