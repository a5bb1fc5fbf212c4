"""Adaptive timing and the screening of readings in the four radiometric procedures."""

import numpy as np
import pytest

from instrlab import Report, Rows, redo_run
from instrlab.core.errors import Stopped
from instrlab.engine.running.control import Control
from instrlab.engine.running.runner import resume_run, run_setup
from instrlab.store.reader import read_run
from procedures.radiometry.screening import Screening
from simulators.apparatus import optical_bench
from tests.procedures.test_radiometry import SMALL, AtLight, bench, is_right
from tests.support.benches import demo_setup
from tests.support.disturbances import trial

ROUGH = {"simulation": {"rough": True}}
LOW_PRESSURE = {"double_chamber": [], "thermopile_calibration": [], "transfer": [], "cycles": 2}


def run(folder, name, job=None, station=None, **options):
    return run_setup(demo_setup(name, SMALL[name] | (job or {}), station), out=folder, seed=1, **options)


def disturbed(name, kind, size, start, target="", job=None):
    plan = {"kind": kind, "target": target, "size": size, "start": f"{start} s"}
    return trial(name, 1, plan, rough=False, overrides=job or SMALL[name])


@pytest.mark.parametrize(
    ("name", "release_minutes", "fraction"),
    [
        ("wavelength-calibration", 19.6, 0.35),
        ("responsivity", 4.9, 0.5),
        ("uv-irradiance", 30.5, 0.5),
        ("far-uv", 52.6, 0.35),
    ],
)
def test_a_demo_takes_at_most_half_the_fixed_plans_time(demo_run, name, release_minutes, fraction):
    times = np.concatenate([rows["time"] for rows in read_run(demo_run(name)).tables.values()])
    assert np.ptp(times) / 60 < fraction * release_minutes


def test_a_weak_signal_gets_more_readings_than_a_strong_one_up_to_the_fixed_plans_time(demo_run):
    rows = read_run(demo_run("uv-irradiance")).tables["scans"].where(calibration=2, region="1", attempt=1, light=1)
    assert len(rows.where(sweep="lamp", nominal=230)) == 3
    assert len(rows.where(sweep="before", nominal=200)) == 2 * 5


def test_the_fixed_plan_takes_the_stated_readings_dark_first(tmp_path):
    tables = read_run(run(tmp_path, "responsivity", {"timing": "fixed"}).run).tables
    assert tables["currents"]["light"].tolist() == [0, 0, 1, 1] * 2 * 5
    assert tables["currents"]["nominal"][::4].tolist() == [800, 900] * 5 and not len(tables["decays"])


@pytest.mark.parametrize(("name", "lag"), [("responsivity", 0.15), ("wavelength-calibration", 0.3)])
def test_a_slow_detector_is_waited_for(tmp_path, monkeypatch, name, lag):
    monkeypatch.setattr(optical_bench, "_LAG", lag)
    outcome = run(tmp_path, name, {"settling": "3 s"}, ROUGH)
    found = outcome.report.results[0]
    assert outcome.report.passed and abs(found.value - found.truth) < 3 * found.u
    assert 4 * lag < read_run(outcome.run).tables["decays"]["delay"].max() < 10 * lag


def test_a_signal_too_faint_to_show_its_settling_keeps_the_whole_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(optical_bench, "_LAG", 0.3)
    station = {"simulation": {"rough": True, "settings": {"power": "3 nW"}}}
    outcome = run(tmp_path, "responsivity", {"settling": "3 s", "readings": 4, "repeatability": 0.1}, station)
    rows = read_run(outcome.run).tables["currents"].where(detector="test", nominal=800)
    moved = (np.diff(rows["light"]) != 0) & (np.diff(rows["scan"]) == 0)
    assert np.diff(rows["time"])[moved].min() >= 3 and is_right(outcome)


def test_a_redone_wavelength_keeps_its_place_and_gives_the_others_no_further_scans(tmp_path):
    station = {"simulation": {"rough": True, "settings": {"power": "300 nW"}}}
    first = run(tmp_path, "responsivity", {"start": "600 nm", "stop": "800 nm", "cycles": 4}, station)
    taken = len(read_run(first.run).tables["currents"].where(nominal=700))
    again = redo_run(first.run, "scan 2, test, 600 nm", reason="A door was opened", by="Technician 2")
    assert len(read_run(again.run).tables["currents"].where(nominal=700)) == taken
    assert [each.key for each in again.report.results] == [each.key for each in first.report.results]


@pytest.mark.parametrize("dark_noises", [(0.1, 3, 3), (0.3, 1, 10), (0.7, 0.7, 0.7)])
def test_wings_that_repeat_a_meters_last_digit_are_not_called_stuck(dark_noises):
    def passes(digits):
        screening, report = Screening(), Report()
        screening.profiles(Rows(places | {"current": digits}), "current", "photocurrent")
        screening.add_to(report)
        return report.passed

    random, count = np.random.default_rng(1), np.arange(1050)
    places = {"time": count * 1.0, "line": count // 350, "scan": count // 35 % 10}
    light = 2e4 * np.clip(1 - abs(count % 35 - 17) / 8, 0, None) * random.normal(1, 1e-3, 1050)
    digits = np.round(light + random.normal(3, np.repeat(dark_noises, 350)))
    assert passes(digits)
    digits[12:26] = digits[12]
    assert not passes(digits)


def test_cycles_go_on_only_while_they_lower_the_uncertainty(tmp_path):
    def scans(station):
        outcome = run(tmp_path, "responsivity", {"cycles": 4}, station)
        return read_run(outcome.run).tables["currents"]["scan"].max()

    assert (scans(None), scans(bench(power="50 nW"))) == (5, 9)


def test_a_stopped_run_resumes_with_what_its_finished_steps_found(tmp_path):
    for name, after in (("responsivity", 25), ("wavelength-calibration", 70)):
        control = Control()
        with pytest.raises(Stopped) as caught:
            run(tmp_path, name, control=control, observer=AtLight(control.stop, after))
        assert is_right(resume_run(caught.value.run))


def test_wavelengths_with_one_source_and_gas_share_each_filling(demo_run):
    tables = read_run(demo_run("far-uv")).tables
    assert len(tables["gas"]) == 3 * 3
    diode = tables["photocurrents"].where(cycle=1, light=1)["nominal"]
    assert diode[np.diff(diode, prepend=0) != 0][:3].tolist() == [12, 24, 12]


@pytest.mark.parametrize("target", ["standard", "monitor"])
def test_a_spike_is_left_out_on_the_record(tmp_path, target):
    plan = {"kind": "spike", "target": target, "size": "large", "start": "11.9 s"}
    outcome = run(tmp_path, "responsivity", station={"simulation": {"disturbance": plan}})
    assert is_right(outcome) and sum("Left out as a spike" in note for note in outcome.report.notes) == 1


def test_a_meter_that_sticks_for_a_few_readings_is_flagged():
    assert "stuck readings" in disturbed("wavelength-calibration", "stuck reading", "small", 45, "detector").flags


def test_a_meter_that_sticks_through_a_whole_signal_is_named_as_the_cause(tmp_path):
    plan = {"kind": "stuck reading", "target": "standard", "size": "medium", "start": "5 s"}
    report = run(tmp_path, "responsivity", station={"simulation": {"disturbance": plan}}).report
    assert "not on hold" in report.checks[0].detail and not report.checks[0].passed


def test_air_in_the_chamber_fails_the_check_on_the_low_pressures():
    assert "low pressures" in disturbed("far-uv", "leak", "medium", 0, job=LOW_PRESSURE).flags
