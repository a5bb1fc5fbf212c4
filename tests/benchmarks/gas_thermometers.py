"""Coverage of other gas thermometers than the demo's: python -m tests.benchmarks.gas_thermometers [NAME...]

The simulated apparatus feeds the analysis directly. With --whole, each is run once through its instruments instead.
"""

import argparse
import statistics
import tempfile
from collections import Counter, defaultdict

from instrlab.core.uncertainty import coverage_factor
from instrlab.engine.running.runner import run_setup
from tests.support.coverage import Tally
from tests.support.gas_thermometers import THERMOMETERS, Sweeps, setup_of

KINDS = ("T", "A0", "speed_of_sound_squared", "length", "radius", "epsilon1", "epsilon2", "accommodation")


def study(name, seeds):
    setup, tallies, failed = setup_of(name), defaultdict(Tally), Counter()
    for seed in range(1, seeds + 1):
        sweeps = Sweeps(setup, seed)
        report = sweeps.report()
        failed.update(check.name for check in report.checks if not check.passed)
        for result in report.results:
            if result.name in KINDS and result.u:
                tally, error = tallies[result.name, result.at["isotherm"]], sweeps.error(result)
                tally.errors.append(error / result.value)
                tally.uncertainties.append(result.u / result.value)
                tally.covered.append(abs(error) <= coverage_factor(result.dof) * result.u)
    print(f"{name}: seeds 1 to {seeds}; failed checks: {dict(failed) or 'none'}")
    for (kind, isotherm), tally in tallies.items():
        print(
            f"  {kind} {isotherm}: covered {tally.coverage:.0%}, rms error/u {tally.rms:.2f}, median u"
            f" {statistics.median(tally.uncertainties) * 1e6:.2f} ppm,"
            f" mean error {statistics.mean(tally.errors) * 1e6:+.2f}"
            f" ppm{'' if tally.honest else '  NOT HONEST'}",
            flush=True,
        )


def whole_run(name):
    with tempfile.TemporaryDirectory() as folder:
        report = run_setup(setup_of(name), out=folder, seed=1).report
    print(f"{name}: failed checks: {[(check.name, check.detail) for check in report.checks if not check.passed]}")
    for result in report.results:
        if result.name == "T":
            error, u = (result.value / result.truth - 1) * 1e6, result.u / result.value * 1e6
            print(f"  T {result.at['isotherm']}: error {error:+.2f} ppm, u {u:.2f} ppm", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(THERMOMETERS))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--whole", action="store_true")
    options = parser.parse_args()
    for name in options.names:
        if not options.whole:
            study(name, options.seeds)
        elif name != "helium at 10 K":  # No platinum thermometer reaches it.
            whole_run(name)


if __name__ == "__main__":
    main()
