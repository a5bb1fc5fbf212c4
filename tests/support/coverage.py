"""The coverage study, for any demo: over many seeds, how often the truth lies within the 95 % interval."""

import math
import multiprocessing
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

from instrlab.core.errors import InstrlabError
from instrlab.core.uncertainty import coverage_factor
from instrlab.engine.running.runner import run_setup
from tests.support.benches import demo_setup


@dataclass
class Tally:
    """One kind of result, pooled over seeds and over the places (`at`) where it is given."""

    unit: str = ""
    errors: list = field(default_factory=list)
    relative_errors: list = field(default_factory=list)
    uncertainties: list = field(default_factory=list)
    covered: list = field(default_factory=list)

    @property
    def coverage(self):
        return sum(self.covered) / len(self.covered)

    @property
    def rms(self):
        """The rms of error/u."""
        return math.sqrt(
            sum((e / u) ** 2 for e, u in zip(self.errors, self.uncertainties, strict=True)) / len(self.errors)
        )

    @property
    def honest(self):
        return 0.90 <= self.coverage <= 0.99 and 0.8 <= self.rms <= 1.2


@dataclass
class Study:
    kinds: dict = field(default_factory=lambda: defaultdict(Tally))
    failed_checks: Counter = field(default_factory=Counter)
    bench_times: list = field(default_factory=list)
    flagged_seeds: list = field(default_factory=list)
    """Those whose run failed a check or, on the rough bench, stopped with an error."""

    @property
    def flagged_fraction(self):
        return len(self.flagged_seeds) / len(self.bench_times)


def _one_seed(name, overrides, station, seed):
    with tempfile.TemporaryDirectory() as folder:
        setup = demo_setup(name, overrides, station)
        try:
            outcome = run_setup(setup, out=folder, seed=seed)
        except InstrlabError as error:
            if not setup.station.simulation.rough:
                raise
            return [], [f"stopped: {str(error)[:100]}"], math.nan
    results = [
        (r.name, r.unit, r.value, r.u, r.dof, r.truth) for r in outcome.report.results if r.truth is not None and r.u
    ]
    return results, [check.name for check in outcome.report.checks if not check.passed], outcome.bench_time


def study(name, seeds, overrides=None, station=None, processes=1, rough=False):
    """Run a demo once for each seed, through its drivers and its run file."""
    seeds, station = list(seeds), dict(station or {})
    if rough:
        station["simulation"] = {**station.get("simulation", {}), "rough": True}
    task = partial(_one_seed, name, overrides, station)
    if processes > 1:
        with multiprocessing.get_context("spawn").Pool(processes) as pool:
            runs = pool.map(task, seeds, chunksize=1)
    else:
        runs = map(task, seeds)
    found = Study()
    for seed, (results, failed, bench_time) in zip(seeds, runs, strict=True):
        if failed:
            found.flagged_seeds.append(seed)
        found.failed_checks.update(failed)
        found.bench_times.append(bench_time)
        for kind, unit, value, u, dof, truth in results:
            tally = found.kinds[kind]
            tally.unit = unit
            tally.errors.append(value - truth)
            tally.relative_errors.append((value - truth) / truth if truth else math.nan)
            tally.uncertainties.append(u)
            tally.covered.append(abs(value - truth) <= coverage_factor(dof) * u)
    return found
