"""The two-state fit on made-up profiles, from dense to sparse: python -m tests.benchmarks.two_state [PROFILES]"""

import os
import sys
from collections import Counter, defaultdict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from instrlab import AnalysisError
from instrlab.core.uncertainty import coverage_factor
from tests.analysis.test_two_state import WITHOUT_A_STEP, gives_enthalpy, profile, report, without_a_step


def main(count):
    chance, held, refused = np.random.default_rng(1), defaultdict(lambda: defaultdict(list)), Counter()
    for seed in range(count):
        step, noise = chance.choice([0.5, 1.0, 2.0]), 10 ** chance.uniform(-0.5, 1)
        truth = {"width": 10 ** chance.uniform(-1, 0.5), "T0": chance.uniform(39, 42)}
        try:
            found = report(*profile(np.arange(26, 55, step), truth["width"], noise, seed, truth["T0"]))
        except AnalysisError as error:
            refused[str(error)[:40]] += 1
            continue
        results = {result.name: result for result in found.results}
        tally = held[min(results["points_in_transition"].value, 3)]
        for name in truth.keys() & results.keys():
            result = results[name]
            tally[f"{name} covered"].append(abs(result.value - truth[name]) <= coverage_factor(result.dof) * result.u)
        if "width_max" in results:
            tally["width bounded"].append(truth["width"] <= results["width_max"].value)
            tally["T0 bounded"].append(results["T0_min"].value <= truth["T0"] <= results["T0_max"].value)
        tally["other checks passed"].append(all(check.passed or check.name == "resolved" for check in found.checks))
    for inside, tally in sorted(held.items()):
        shares = ", ".join(f"{name} {np.mean(values):.1%}" for name, values in sorted(tally.items()))
        print(f"{inside:.0f}{'+' * (inside == 3)} inside, {len(tally['T0 covered'])} profiles: {shares}")
    print(f"refused: {dict(refused) or 'none'}")
    for family in WITHOUT_A_STEP:
        given = sum(gives_enthalpy(*without_a_step(family, chance)) for _ in range(count // 10))
        print(f"{family}: {given} of {count // 10} traces gave an enthalpy")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
