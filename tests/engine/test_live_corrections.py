"""Corrections that are asked for while a run goes on."""

import itertools

import pytest

from instrlab import InputError, Observer, Stopped, run_job
from instrlab.core.run import Prompt
from instrlab.engine.correcting.row_changes import LiveChange, RowAddress, RowChange, change_ended_run, propose
from instrlab.engine.demos import demo_folder
from instrlab.engine.running.answers import EarlierAnswers
from instrlab.engine.running.requests import CorrectingControl
from instrlab.store.reader import read_run


class Asker(Observer):
    """Asks for a change to the first row of a table, when the step of this number begins."""

    def __init__(self, step, table, action, *, stop=False):
        self.step, self.table, self.action, self.stop = step, table, action, stop
        self.control = CorrectingControl()
        self.first, self.steps, self.made, self.refused = None, [], [], []

    def started(self, path, setup):
        self.path = path

    def row(self, table, time, step, values):
        if table.name == self.table and self.first is None:
            self.first = RowAddress(self.path, table.name, 1, time)

    def event(self, event):
        if event.kind == "step":
            self.steps.append(event.text)
            if len(self.steps) == self.step:
                step = propose(self.first, self.action).step
                change = RowChange(self.first, self.action, "Technician 2", "A door slammed", step=step)
                self.control.requests.add(LiveChange(change, self.made.extend, self.refused.append))
                if self.stop:
                    self.control.stop()

    def run(self, demo, out, **overrides):
        files = demo_folder(demo) / "job.toml", demo_folder(demo) / "station.toml"
        return run_job(*files, overrides=overrides, out=out, seed=1, observer=self, control=self.control)


def test_a_redo_waits_for_the_end_of_the_experiment_in_hand_and_takes_its_own_afresh(tmp_path):
    asker = Asker(20, "ratings", "redo")
    outcome = asker.run("calorimetry", tmp_path, warm_up="0 s")
    experiments = [int(number) for number, _ in itertools.groupby(name.split()[1] for name in asker.steps)]
    assert experiments[:4] == [1, 2, 1, 3] and asker.steps[19].startswith("experiment 2")
    assert experiments.count(2) == 1 and asker.steps.count(asker.steps[0]) == 2
    assert outcome.report.passed and asker.made == list(outcome.corrections) and not asker.refused
    assert asker.made[0].text in outcome.report.notes


def test_a_change_asked_for_in_the_last_step_is_made_before_the_run_ends(tmp_path):
    asker = Asker(6, "search", "exclude")
    outcome = asker.run("acoustic-resonance", tmp_path)
    assert len(asker.steps) == 6
    assert read_run(outcome.run).tables["search"]["superseded"].nonzero()[0].tolist() == [0]
    with pytest.raises(InputError, match="not the row shown"):
        change_ended_run(RowChange(asker.first._replace(number=2), "exclude", "Technician 2", "Another row's time"))


def test_a_change_that_a_stop_overtakes_is_refused_and_not_lost_in_silence(tmp_path):
    asker = Asker(2, "search", "exclude", stop=True)
    with pytest.raises(Stopped):
        asker.run("acoustic-resonance", tmp_path)
    asker.control.requests.close()
    assert "nothing was changed" in str(asker.refused[0]) and not read_run(asker.path).history.corrections


@pytest.mark.parametrize(
    ("earlier", "typed", "is_queried"),
    [
        (200.00031, 20.00031, True),
        (20.13, 2013.0, True),
        (20.13, 20.15, False),
        (0.002, 0.02, False),
        (150, 310, False),
    ],
)
def test_a_misplaced_point_is_queried(earlier, typed, is_queried):
    prompt, answers = Prompt("Read the dial.", {"dial": "g"}), EarlierAnswers()
    answers.note(prompt, {"dial": earlier})
    assert bool(answers.doubt(prompt, "dial", typed)) == is_queried
    assert not answers.doubt(Prompt("Read the other dial.", {"dial": "g"}), "dial", typed)
