"""The shared statistics of adaptive timing, on made-up readings: python -m tests.benchmarks.adaptive"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import signal, stats

from instrlab import PooledScatter, Reading, Report, Rows, screen_readings, uncertainty_of_mean, wait_out_transient


def first_order(random, correlation, trials, count):
    """Series of variance 1 in which each reading has this correlation with the one before."""
    white = random.normal(size=(trials, count + 200))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 200:]


def coverage_of_means(series):
    """With `uncertainty_of_mean`, and with the readings taken as independent."""
    u, dof = np.transpose([uncertainty_of_mean(each) for each in series])
    errors, count = abs(series.mean(axis=1)), series.shape[1]
    plain = stats.t.ppf(0.975, count - 1) * series.std(axis=1, ddof=1) / np.sqrt(count)
    return np.mean(errors <= stats.t.ppf(0.975, dof) * u), np.mean(errors <= plain)


def pooled_sets(random, needed, runs, sets=20):
    """The mean count after the first set, the pooled deviation over the true one, and the sets' coverage."""
    counts, deviations, covered = [], [], []
    for _ in range(runs):
        pool, taken = PooledScatter(), []
        for _ in range(sets):
            taken.append(random.normal(size=pool.readings_needed(target_u=needed**-0.5, fewest=2, most=40)))
            pool = pool.plus(taken[-1])
        counts += [len(each) for each in taken[1:]]
        deviations.append(pool.deviation)
        limit = stats.t.ppf(0.975, pool.dof) * pool.deviation
        covered += [abs(each.mean()) * np.sqrt(len(each)) <= limit for each in taken]
    return np.mean(counts), np.mean(deviations), np.mean(covered)


class Bench:
    """A clock that stands in for the run."""

    time = 0.0

    def now(self):
        return self.time

    def wait(self, seconds):
        self.time += seconds


def settle(random, time_constant, noise, longest=300.0):
    """A step of 1000 tolerances, polled each 2 s and said to decay in 10 s at most: time, bound and what is left."""
    bench = Bench()

    def read():
        return Reading(5 + 1000 * np.exp(-bench.time / time_constant) + noise * random.normal())

    bound = wait_out_transient(bench, read, tolerance=1.0, time_constant=10.0, interval=2.0, longest=longest)
    return bench.time, bound, 1000 * np.exp(-bench.time / time_constant)


def screened(values, size):
    """How many readings are left out, and whether the checks pass."""
    rows = Rows({"time": np.zeros(len(values)), "set": np.arange(len(values)) // size, "x": values})
    report = Report()
    return len(values) - len(screen_readings(report, rows, "x", sets=["set"])), report.passed


def main():
    random = np.random.default_rng(1)
    for count in (10, 30, 100, 1000):
        cases = [first_order(random, correlation, 1000, count) for correlation in (0, 0.3, 0.6, 0.9)]
        cases.append(first_order(random, 0.95, 1000, count) + 3 * random.normal(size=(1000, count)))
        print(count, *("{:.1%} ({:.0%})".format(*coverage_of_means(each)) for each in cases), sep=" | ")
    for needed in (1, 4, 16):
        print("needed {}: {:.1f} taken, s {:.3f}, {:.1%}".format(needed, *pooled_sets(random, needed, 200)))
    for time_constant, noise in ((10, 0.01), (10, 0.3), (10, 1), (3, 0.3)):
        times, bounds, left = np.transpose([settle(random, time_constant, noise) for _ in range(200)])
        least = time_constant * np.log(1000)
        print(f"{time_constant} s, noise {noise}: {times.mean():.0f} s for {least:.0f}, {np.mean(left <= bounds):.1%}")
    for sets, size in ((1, 10), (5, 3), (30, 3)):
        clean = [screened(random.normal(size=sets * size), size) != (0, True) for _ in range(2000)]
        spiked = [random.normal(size=sets * size) + 10 * (np.arange(sets * size) == 1) for _ in range(300)]
        found = np.mean([screened(values, size)[0] == 1 for values in spiked])
        print(f"{sets} sets of {size}: {np.mean(clean):.2%} of clean calls touched, {found:.1%} of spikes found")


if __name__ == "__main__":
    main()
