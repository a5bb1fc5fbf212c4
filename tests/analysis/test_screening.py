import numpy as np
import pytest

from instrlab import Report, Rows, screen_readings


def screened(values, size=3, **how):
    values = np.asarray(values)
    rows = Rows({"time": np.arange(len(values), dtype=float), "point": np.arange(len(values)) // size, "x": values})
    report = Report()
    kept = screen_readings(report, rows, "x", sets=["point"], **how)
    left_out = sorted(set(range(len(values))) - set(kept["time"].astype(int).tolist()))
    return left_out, [check.name for check in report.checks if not check.passed], report


def readings(sets=40, size=3, seed=1):
    return np.repeat(100.0 * np.arange(sets), size) + np.random.default_rng(seed).normal(size=sets * size)


@pytest.mark.parametrize(("sets", "size"), [(1, 3), (1, 8), (3, 3), (30, 2), (20, 3)])
def test_clean_readings_are_all_kept(sets, size):
    found = [screened(readings(sets, size, seed), size)[:2] for seed in range(100)]
    assert found.count(([], [])) >= 99


@pytest.mark.parametrize("turn", [1, 1j])
def test_a_spike_is_left_out_and_named(turn):
    values = readings() * turn
    values[31] += 12 * turn
    left_out, failed, report = screened(values)
    assert (left_out, failed) == ([31], [])
    assert "point 10, 00:00:31 UTC" in report.notes[0]


def test_spikes_that_hide_each_other_are_found_and_too_many_fail():
    values = readings(1, 30)
    values[[3, 11, 12, 20]] += 15
    assert screened(values, 30)[:2] == ([3, 11, 12, 20], ["spikes in x"])


def test_a_spike_in_a_set_of_two_fails_since_either_may_be_it():
    values = readings(size=2)
    values[7] += 30
    assert screened(values, 2)[:2] == ([], ["spikes in x"])


def test_noise_that_follows_the_level_is_no_spike():
    scale = np.repeat(np.geomspace(1, 1e4, 40), 3)
    values = scale * np.random.default_rng(1).normal(100, 1, 120)
    values[4] *= 1.2
    assert screened(values, scale=scale)[:2] == ([4], [])


def test_a_last_digit_that_flips_is_neither_a_spike_nor_stuck():
    values = np.repeat(np.arange(40.0), 3)
    values[50] += 0.01
    assert screened(values, resolution=0.01)[:2] == ([], [])
    values[20] += 0.5
    assert screened(values, resolution=0.01)[:2] == ([20], [])


@pytest.mark.parametrize(("start", "stop"), [(29, 33), (60, 120), (0, 120)])
def test_a_stuck_reading_fails(start, stop):
    values = readings()
    values[start:stop] = values[start]
    assert "stuck x" in screened(values)[1]


@pytest.mark.parametrize("step", [0.1, 0.5, 1, 3, 10])
def test_coarse_readings_are_not_taken_for_stuck(step):
    for seed in range(20):
        assert screened(step * np.round(readings(10, 12, seed) / step), 12, resolution=step)[:2] == ([], [])


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_readings_to_judge_are_kept(count):
    assert screened(np.arange(float(count)))[:2] == ([], [])


def test_a_quiet_range_among_noisy_ones_is_not_taken_for_stuck():
    values = readings(30, 20)
    values[100:120] = 500.0
    rows = Rows({"time": np.arange(600.0), "point": np.arange(600) // 20, "quiet": values == 500.0, "x": values})
    report = Report()
    screen_readings(report, rows, "x", sets=["point"], pools=["quiet"], resolution=np.where(rows["quiet"], 10, 0.01))
    assert report.passed
