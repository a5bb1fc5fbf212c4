import numpy as np
import pytest

from instrlab import InstrumentError
from instrlab.engine.running.runner import run_setup
from instrlab.store.reader import read_run
from tests.support.benches import demo_setup
from tests.support.coverage import study

ONE_MODE = {"modes": [{"name": "(0,2)", "frequency": "3550 Hz", "half_width": "1 Hz"}]}


def bench(**settings):
    return {"simulation": {"settings": settings}}


@pytest.fixture
def acoustic(tmp_path):
    return lambda station=None, seed=1, **changes: run_setup(
        demo_setup("acoustic-resonance", ONE_MODE | changes, station), out=tmp_path, seed=seed
    )


def failed(outcome):
    return [check.name for check in outcome.report.checks if not check.passed]


@pytest.mark.parametrize(
    ("name", "changes"),
    [("acoustic-resonance", {"plan": "classic"}), ("acoustic-resonance", {}), ("microwave-resonance", {})],
)
def test_f_is_within_half_a_ppm_and_its_uncertainty_is_of_the_right_size(name, changes):
    found = study(name, range(1, 6), changes)
    assert not found.failed_checks
    assert max(map(abs, found.kinds["f"].relative_errors)) < 0.5e-6
    assert 0.5 < found.kinds["f"].rms < 1.6


def test_the_classic_plan_is_the_papers_22_points(acoustic):
    outcome = acoustic(plan="classic")
    f, g = (outcome.report.result(name).truth for name in "fg")
    offsets = (read_run(outcome.run).tables["sweep"]["frequency"] - f) / g
    assert offsets == pytest.approx([*np.linspace(-1, 1, 11), *np.linspace(1, -1, 11)], abs=0.05)


@pytest.mark.parametrize("plan", ["classic", "optimal"])
def test_a_tenth_of_the_settling_time_gives_a_wrong_sweep_and_a_failed_check(acoustic, plan):
    outcome = acoustic(plan=plan, settling=0.1)
    assert "settling (0,2)" in failed(outcome)
    sweep = read_run(outcome.run).tables["sweep"]
    up, *_, down = sweep["signal"][sweep["frequency"] == sweep["frequency"][sweep["visit"] == 4][0]]
    assert abs(up - down) > 0.05 * np.abs(sweep["signal"]).max()


def test_the_optimal_plan_needs_under_a_fifth_of_the_classic_plans_bench_time():
    def cost(plan):
        found = study("acoustic-resonance", range(1, 5), ONE_MODE | {"plan": plan})
        return np.mean(np.square(found.kinds["f"].uncertainties) * found.bench_times)

    assert cost("optimal") < cost("classic") / 5


def test_asked_for_the_classic_plans_uncertainty_the_demo_takes_under_half_its_time():
    classic = study("acoustic-resonance", [1], {"plan": "classic"})
    target = np.mean(classic.kinds["f"].uncertainties)
    asked = study("acoustic-resonance", [1], {"target_u": f"{target} Hz"})
    assert not asked.failed_checks and max(asked.kinds["f"].uncertainties) <= target
    assert asked.bench_times[0] < classic.bench_times[0] / 2


def test_the_optimal_plan_sweeps_until_it_reaches_its_target_and_no_longer(acoustic):
    loose, tight = acoustic(target_u="1 mHz"), acoustic(target_u="0.03 mHz")
    assert not failed(loose) and not failed(tight)
    assert loose.bench_time < tight.bench_time / 2
    assert failed(acoustic(target_u="1 uHz", most_passes=2)) == ["target (0,2)"]


def test_a_neighbours_tail_and_a_drift_leave_the_uncertainty_honest():
    found = study("acoustic-resonance", range(1, 11), ONE_MODE, bench(neighbour=40, drift="20 mK/h"))
    assert not found.failed_checks
    assert found.kinds["f"].rms < 1.6


@pytest.mark.parametrize("half_width", ["0.3 Hz", "2.2 Hz"])
def test_the_guessed_half_width_may_be_off_threefold(acoustic, half_width):
    f = acoustic(**{"modes.1.half_width": half_width}).report.result("f")
    assert f.value == pytest.approx(f.truth, abs=4 * f.u)


def test_the_sr860_serves_as_well(acoustic):
    f = acoustic({"instruments": {"lockin": {"driver": "sr860"}}}).report.result("f")
    assert f.value == pytest.approx(f.truth, abs=4 * f.u)


@pytest.mark.parametrize(
    ("station", "guess", "cause"),
    [
        (bench(response=0, crosstalk=0), "3550 Hz", "only noise"),
        (bench(response=0), "3550 Hz", "only crosstalk"),
        (None, "4500 Hz", "lies elsewhere"),
        (None, "3560 Hz", "a resonance at 3548.19 Hz"),
    ],
)
def test_a_search_that_fails_does_so_soon_and_shows_what_it_saw(acoustic, station, guess, cause):
    outcome = acoustic(station, **{"modes.1.frequency": guess})
    assert (failed(outcome), outcome.report.results) == (["resonance (0,2)"], [])
    assert cause in next(check.detail for check in outcome.report.checks if not check.passed)
    assert outcome.report.plots[0].title == "(0,2), search: response"
    assert outcome.bench_time < 150


def test_an_overload_on_the_largest_range_names_the_remedy_and_keeps_the_reading(acoustic):
    with pytest.raises(InstrumentError, match=r"lockin \(SR830 .*overload on the 1 V range.*Lower `drive`") as caught:
        acoustic(bench(response=5))
    assert read_run(caught.value.run).tables["search"]["flags"][-1] == 1


def test_the_timebase_is_corrected_and_enters_the_budget(acoustic):
    f = acoustic(
        {"instruments": {"source": {"calibration": {"timebase": {"value": "20 ppm", "u": "1 ppm"}}}}}
    ).report.result("f")
    assert f.value == pytest.approx(f.truth, rel=4e-6)
    assert (f.budget[0].label, f.u) == ("source timebase", pytest.approx(1e-6 * f.value, rel=0.01))


def test_an_unstated_timebase_fails_a_check(acoustic):
    assert failed(acoustic({"instruments": {"source": {"calibration": None}}})) == ["calibration"]


@pytest.mark.parametrize(("driver", "parameter"), [("e5071c", "S21"), ("znb", "S11")])
def test_a_single_microwave_mode_on_the_other_analysers(tmp_path, driver, parameter):
    job = {
        "parameter": parameter,
        "modes": [{"name": "TM11", "frequency": "2.11 GHz", "half_width": "50 kHz", "components": 1}],
    }
    station = bench(splitting=0) | {"instruments": {"analyser": {"driver": driver}}}
    report = run_setup(demo_setup("microwave-resonance", job, station), out=tmp_path).report
    assert report.passed
    assert report.result("f").value == pytest.approx(report.result("f").truth, abs=4 * report.result("f").u)
