"""The mass procedures on the rough bench, and with something going wrong."""

import numpy as np
import pytest

from instrlab.engine.running.runner import run_setup
from procedures.mass.air_changes import Limits, fastest_change
from simulators.apparatus.weight_set_room import WeightSetRoom
from tests.support.benches import demo_setup
from tests.support.disturbances import judged, study, table, trial


def test_a_spike_is_read_again_and_without_max_jump_is_silently_wrong():
    spike = {"kind": "spike", "target": "balance", "size": "small", "start": "90 s"}
    guarded, bare = (trial("large-mass", 1, spike, overrides=changes) for changes in ({}, {"max_jump": "1 kg"}))
    assert guarded.world.disturber.hits == 1
    assert not guarded.flags
    assert guarded.worst[0] < 3
    assert judged(bare, guarded, unnoticeable=False)[0] == "silently wrong"
    assert judged(bare, guarded, unnoticeable=True)[0] == "listed"


def test_a_frozen_comparator_is_flagged():
    frozen = trial("large-mass", 1, {"kind": "stuck reading", "target": "balance", "size": "large", "start": "90 s"})
    assert "weighing 1" in frozen.flags


def test_a_jolt_while_zeroing_does_not_reach_a_balances_errors():
    calm = trial("balance-calibration", 1, {"kind": "none"})
    last_zeroing = calm.world.disturber.readings["balance"][-4]
    spike = {"kind": "spike", "target": "balance", "size": "medium", "start": f"{last_zeroing - 1e-4} s"}
    assert judged(trial("balance-calibration", 1, spike), calm, unnoticeable=False)[0] == "right"


@pytest.mark.parametrize(
    ("demo", "start", "flags"),
    [("hydrostatic-density", "3700 s", ["air pressure"]), ("balance-calibration", "100 s", [])],
)
def test_a_jump_of_the_barometer_fails_a_check_only_where_it_matters(demo, start, flags):
    jump = trial(demo, 1, {"kind": "step", "target": "air pressure", "size": "large", "start": "5 s"})
    later = trial(demo, 1, {"kind": "step", "target": "air pressure", "size": "large", "start": start})
    assert "air pressure" not in jump.flags  # no reading comes before it
    assert [flag for flag in later.flags if flag.startswith("air")] == flags


def test_the_air_may_change_slowly_but_not_quickly():
    times, limits = np.arange(5) * 1800.0, Limits(30.0, 300.0, 1e-5, "hPa", 0.01)
    assert fastest_change(times, np.array([0.0, 150, 300, 450, 600]), limits) is None
    assert fastest_change(times, np.array([0.0, 0, -170, -340, -340]), limits) == (1, 3)


def test_the_study_counts_each_case():
    cases = list(study("large-mass", [1], kinds="wrong standard", targets="S500 conv*", sizes=["large"]))
    assert "| large-mass | wrong standard | 1 | 0 | 1 | 0 | 0 | 0 | 0 |" in table({"large-mass": cases})


def test_a_frozen_display_does_not_pass_a_set_of_weights():
    frozen = {"kind": "stuck reading", "target": "comparator", "size": "large", "start": "60 s"}
    assert "display of comparator" in trial("weight-set", 1, frozen, overrides={"range": ["500 g", "1 kg"]}).flags


def test_the_readings_of_an_idle_balance_do_not_pass_a_set_of_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(WeightSetRoom, "pan_load", lambda *_: 0.0)
    station = {"standards": {"comparator": {"max_jump": None}}}
    outcome = run_setup(demo_setup("weight-set", {"range": ["500 g", "1 kg"]}, station), out=tmp_path)
    assert "display of comparator" in [check.name for check in outcome.report.checks if not check.passed]


def test_a_drifting_zero_does_not_pass_for_an_error_of_indication():
    drift = {"kind": "drift", "target": "balance", "size": "large", "start": "1357 s", "duration": "400 s"}
    assert "its zero drifts" in trial("balance-calibration", 1, drift).flags[0]
