"""Sizing sets, ending waits, correlated noise, and what the dry run adds for the buses and the operator."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from instrlab import (
    AnalysisError,
    Flag,
    PooledScatter,
    Reading,
    average_to_target,
    uncertainty_of_mean,
    wait_out_transient,
)
from instrlab.engine.running.runner import dry_run
from tests.benchmarks.adaptive import Bench, coverage_of_means, first_order, pooled_sets, settle
from tests.support.benches import demo_setup


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize("correlation", [0.0, 0.6, 0.9])
def test_the_mean_of_correlated_readings_is_covered(random, correlation):
    covered, as_independent = coverage_of_means(first_order(random, correlation, 300, 200))
    assert 0.9 <= covered <= 0.99
    assert as_independent < 0.8 or not correlation


@pytest.mark.parametrize(("ar", "ma"), [([1], [1]), ([1, -0.8], [1]), ([1, -0.5], [1, 0.7]), ([1], [1, -0.5])])
def test_the_uncertainty_agrees_with_the_process_and_with_newey_and_west(random, ar, ma):
    from scipy.signal import lfilter
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    series = lfilter(ma, ar, random.normal(size=(10, 4000)))
    u = np.mean([uncertainty_of_mean(each)[0] for each in series])
    newey_west = np.mean([math.sqrt(S_hac_simple(each - each.mean(), nlags=60).item()) / 4000 for each in series])
    assert u == approx(sum(ma) / sum(ar) / math.sqrt(4000), rel=0.07)
    assert u == approx(newey_west, rel=0.1)


def test_short_series_pool_their_degrees_of_freedom(random):
    u, dof = uncertainty_of_mean(random.normal(size=(200, 3)) + 10 * np.arange(200)[:, None])
    assert u == approx(1 / math.sqrt(3), rel=0.1) and dof >= 200


@pytest.mark.parametrize("readings", [[], [1.0], [1.0, math.nan, 2.0]])
def test_readings_that_give_no_scatter_are_refused(readings):
    with pytest.raises(AnalysisError, match="at least two"):
        uncertainty_of_mean(readings)


def test_counts_from_earlier_sets_leave_the_scatter_unbiased(random):
    taken, deviation, covered = pooled_sets(random, needed=4, runs=40)
    assert 4 <= taken <= 6 and deviation == approx(1, abs=0.03) and 0.93 <= covered <= 0.97


def test_a_pool_asks_for_the_most_until_it_knows_the_noise_and_outlasts_json(random):
    assert PooledScatter().plus([1.0, 1.0, 1.0]).readings_needed(rest=1.0, most=50) == 50
    pool = PooledScatter(*json.loads(json.dumps(PooledScatter().plus(random.normal(0, 20, 5000), scale=10))))
    assert pool.readings_needed(rest=2.0, scale=3, most=500) == approx((6 / 0.6) ** 2, rel=0.07)
    assert pool.readings_needed(rest=2.0, target_u=2.5, scale=3, most=500) == approx((6 / 1.5) ** 2, abs=2)
    assert pool.readings_needed(most=500) == 500


def test_averaging_ends_once_the_noise_is_negligible_beside_the_rest(random):
    values = average_to_target(lambda count: random.normal(size=count), None, rest=1 / 3)
    assert 70 < len(values) < 170 and np.std(values, ddof=1) / math.sqrt(len(values)) <= 0.1


@pytest.mark.parametrize(("time_constant", "noise"), [(10, 0.0), (10, 0.3), (3, 0.3)])
def test_a_wait_ends_soon_after_the_signal_has_settled_and_bounds_what_is_left(random, time_constant, noise):
    times, bounds, left = np.transpose([settle(random, time_constant, noise) for _ in range(15)])
    assert (left <= bounds * (1 + 1e-9)).all() and (bounds <= 1).all()
    assert times.mean() < time_constant * math.log(1000) + 30


def test_a_wait_that_is_cut_short_says_what_is_left(random):
    time, bound, left = settle(random, 10, 0.1, longest=31.0)
    assert time == 31.0 and 1 < left <= bound


@pytest.mark.parametrize(("reading", "resolution"), [(Reading(1.0, Flag.OVERLOAD), 0.0), (Reading(1.0), 1.0)])
def test_flagged_or_coarse_readings_do_not_pass_for_settled(reading, resolution):
    bench, how = Bench(), {"tolerance": 0.1, "time_constant": 10.0, "interval": 1.0, "longest": 20.0}
    assert wait_out_transient(bench, lambda: reading, resolution=resolution, **how) > 0.1
    assert bench.time == 20.0


def test_the_dry_run_adds_the_buses_and_the_operator_except_on_the_smooth_bench():
    stations = None, {"simulation": {"rough": True}}, {"simulation": None}
    smooth, rough, real = (dry_run(demo_setup("ls2-reciprocity", None, station)).seconds for station in stations)
    assert rough == real and 7 * 6 < rough - smooth < 0.15 * smooth
