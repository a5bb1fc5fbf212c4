"""A few of the kills and faulty runs. The full counts are in tests/benchmarks/reliability.py."""

import sys

import pytest

from drivers.driver import Driver
from instrlab.engine.demos import demos
from tests.support.faulty_runs import run_with_faults
from tests.support.kills import kill_once

QUICK_DEMOS = [name for name in demos() if name != "gas-thermometry"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.parametrize("name", sorted({*QUICK_DEMOS[::4], "microwave-resonance"}))
def test_a_kill_loses_nothing_and_the_run_resumes(name, demo_run):
    assert kill_once(name, 3, demo_run(name)) in ("interrupted", "complete")


@pytest.mark.parametrize("name", QUICK_DEMOS)
def test_injected_faults_give_no_silently_wrong_reading_and_are_logged(name):
    attempts = (run_with_faults(name, seed, short=True) for seed in range(2, 6))
    _, injected, run = next(attempt for attempt in attempts if attempt[1])
    if injected.keys() - {"overload", "power_cycle"}:
        assert any(event.kind == "fault" for event in run.log)


def test_the_study_would_notice_a_driver_that_accepts_junk(monkeypatch):
    def gullible(self, reply):
        return float("".join(c if c.isascii() else "0" for c in reply))

    monkeypatch.setattr(Driver, "number", gullible)
    monkeypatch.setattr("tests.support.faulty_runs.KINDS", ["garbled"])
    monkeypatch.setattr("tests.support.faulty_runs.replies_in", lambda *_: 50)
    with pytest.raises(AssertionError, match="not its own"):
        for seed in range(1, 6):
            run_with_faults("acoustic-resonance", seed)
