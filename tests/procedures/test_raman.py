"""The Raman transition on its simulated bench."""

import numpy as np
import pytest

from instrlab import InputError, InstrumentError, Rows
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.running.runner import run_setup
from instrlab.store.reader import read_run
from procedures.raman.approach import lag_of
from tests.support.benches import demo_setup
from tests.support.disturbances import trial
from tests.support.stores import latest_analysis

FEW = {"temperatures": [{"start": "34 degC", "stop": "48 degC", "step": "2 K"}], "timing": "fixed"}


def test_the_demo_finds_the_baselines_of_the_papers_figure_4(demo_run):
    report = latest_analysis(demo_run("raman-transition"))
    for name, printed in {"A": 0.474, "a": 0.0074, "B": 0.740, "b": 0.0036}.items():
        assert report.result(name).value == pytest.approx(printed, abs=4 * report.result(name).u)


def test_a_laboratorys_term_on_the_width_reaches_the_cooperative_unit(demo_run):
    term = {"label": "gradient in the cell", "result": "width", "u": "10 %"}
    station = {"instruments": {"monochromator": {"calibration": {"offset": {"value": "0 nm", "u": "0.02 nm"}}}}}
    setup = demo_setup("raman-transition", {"budget": [term]}, station)
    found = analyse_data(setup, read_run(demo_run("raman-transition")).tables).result("cooperative_unit")
    assert found.budget[0].label == "gradient in the cell"
    assert found.budget[0].contribution == pytest.approx(-0.1 * found.value, rel=1e-3)


def test_the_demo_shortens_its_soaks_and_allows_for_the_lag_that_is_left(demo_run):
    run, midpoint = read_run(demo_run("raman-transition")), latest_analysis(demo_run("raman-transition")).result("T0")
    assert np.ptp(run.tables["sensor"]["time"]) < 0.55 * 144.5 * 60
    assert abs(run.tables["sensor"]["temperature"] - run.tables["sensor"]["set_point"]).max() <= 0.021
    (lag,) = (line for line in midpoint.budget if line.label == "lag of the sample")
    assert 0 < abs(lag.contribution) < 0.3 * midpoint.u


def test_a_sample_lags_behind_a_steady_ramp_by_its_time_constant():
    times = np.cumsum(np.random.default_rng(1).uniform(1, 20, 100))
    assert lag_of(times, 300 + 0.01 * times, 30.0) == pytest.approx(0.3)


def test_an_overdrive_that_overshoots_fails_its_check(demo_run):
    tables = dict(read_run(demo_run("raman-transition")).tables)
    polls = tables["polls"]
    beyond = np.arange(len(polls)) == np.flatnonzero(polls["scan"] == 9)[-3]
    tables["polls"] = Rows({**polls.columns, "temperature": polls["temperature"] + 0.1 * beyond})
    report = analyse_data(demo_setup("raman-transition"), tables)
    assert [check.name for check in report.checks if not check.passed] == ["overshoot"]


def test_a_spike_on_a_band_is_left_out_on_the_rough_bench():
    found = trial("raman-transition", 1, {"kind": "spike", "target": "detector", "size": "large", "start": "0 s"})
    assert not found.flags and found.worst[0] < 4


def test_coarse_steps_give_bounds_that_hold_the_truth_despite_overloads(tmp_path):
    station = {"simulation": {"settings": {"domain": 200}, "faults": {"overload": 0.01, "most": 6}}}
    report = run_setup(demo_setup("raman-transition", FEW, station), out=tmp_path).report
    assert [check.name for check in report.checks if not check.passed] == ["resolved"]
    assert report.result("T0_min").value < report.result("T0").truth < report.result("T0_max").value
    gap = report.result("T0_max").value - report.result("T0_min").value
    unit_times_width = 4 * 8.314 * 313.5**2 / (8500 * 4.184)
    # The true width is 4RT²/(200 ΔH). The bounds vary with the noise, but must say more than the gap does.
    assert unit_times_width / 200 < report.result("width_max").value < gap
    assert unit_times_width / gap < report.result("cooperative_unit_min").value < 200


@pytest.mark.parametrize(
    ("overrides", "station", "complaint"),
    [
        ({"current_range": "20 nA"}, None, "Raise `current_range`"),
        ({"patience": "1 min"}, None, "did not settle within 4 min"),
        ({"settling_timeout": "10 min", "max_drift": "1 uK/min"}, None, "it drifts by"),
        ({"laser": "1064 nm"}, None, "outside the grating's range"),
    ],
)
def test_a_bench_that_cannot_do_the_job_stops_with_the_remedy(tmp_path, overrides, station, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        run_setup(demo_setup("raman-transition", overrides, station), out=tmp_path)


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"numerator": "2990 1/cm"}, "Widen it"),
        ({"numerator": "2885 1/cm"}, "same band"),
        ({"temperatures": [{"start": "30 degC", "stop": "33 degC", "step": "1 K"}]}, "from 8 to"),
        ({"laser": "514.53 um"}, "Check the units"),
    ],
)
def test_a_faulty_job_is_refused(overrides, complaint):
    with pytest.raises(InputError, match=complaint):
        demo_setup("raman-transition", overrides)
