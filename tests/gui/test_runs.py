"""Steering a run from the window."""

import threading

import pytest
from PyQt5.QtCore import QLocale, Qt
from PyQt5.QtWidgets import QMessageBox

from drivers.link import Link
from instrlab.gui import prompts, run_queue
from instrlab.store.journal import journal_path
from instrlab.store.reader import read_run


def set_field(desk, name, text):
    desk.type(desk.field(name).line, text)


def start_slow_run(desk, tmp_path, dwell="3600"):
    """A run in real time that has taken its first reading."""
    desk.open_lab(tmp_path)
    set_field(desk, "dwell", dwell)
    desk.run.pace.setCurrentText("real time")
    desk.start()
    desk.until(lambda: desk.run.live and desk.run.live.count)


def start_prompted_run(desk, tmp_path):
    desk.open_lab(tmp_path)
    desk.qtbot.keyClick(desk.field("by_hand").menu, Qt.Key_Up)
    desk.click(desk.run.rehearse)
    desk.start()
    desk.until(desk.run.prompt.isVisible)
    return desk.run.prompt


def press(desk, key):
    """A key goes wherever the window has put the cursor."""
    desk.qtbot.keyClick(desk.window.focusWidget(), key)


def source_is_on(simulation):
    return simulation.world.instruments["source"].state["output"]


def test_stop_ends_a_long_wait_and_resume_finishes_the_run(desk, tmp_path, simulations):
    start_slow_run(desk, tmp_path)
    assert source_is_on(simulations[-1]) and "About 3 h 0 min left" in desk.run.status.text()
    desk.click(desk.run.stop_button)
    assert desk.finish() == ["stopped"]
    assert not source_is_on(simulations[-1])
    path = desk.queue.entries[0].path
    assert len(read_run(path).tables["readings"]) == 1

    desk.run.pace.setCurrentText("as fast as possible")
    desk.click(desk.run.resume_button)
    assert desk.finish() == ["passed"]
    assert read_run(path).tables["readings"]["superseded"].tolist() == [True, False, False, False]
    assert len(desk.run.readings.plots[0].series[0].y) == 3


def test_pause_takes_no_reading_until_the_run_goes_on(desk, tmp_path):
    prompt = start_prompted_run(desk, tmp_path)
    press(desk, Qt.Key_Return)
    desk.until(lambda: prompt.fields)
    desk.click(desk.run.pause_button)
    assert desk.run.status.text() == "Pausing after: read"
    desk.click(prompt.done_button)
    desk.until(lambda: desk.run.status.text().startswith("Paused"))
    desk.qtbot.wait(300)
    assert desk.run.live.count == 0 and desk.run.pause_button.text() == "Go on"
    desk.click(desk.run.pause_button)
    assert desk.finish() == ["passed"]


@pytest.mark.parametrize("locale", ["de_DE", "en_GB"])
def test_prompts_are_answered_from_the_keyboard_with_a_comma_or_a_point(new_desk, tmp_path, locale):
    QLocale.setDefault(QLocale(locale))
    try:
        desk = new_desk()
        prompt = start_prompted_run(desk, tmp_path)
        assert (prompt.words.text(), prompt.words.textFormat()) == ("Connect the <i>cell</i>.", Qt.PlainText)
        press(desk, Qt.Key_Space)
        desk.until(lambda: prompt.fields)
        assert prompt.fields["length"].text() == "7.25"
        for text in ("1,500", "1.5"):
            desk.qtbot.keyClicks(desk.window.focusWidget(), text)
            press(desk, Qt.Key_Enter)
        assert "ambiguous" in prompt.complaint.text()
        desk.qtbot.keyClicks(desk.window.focusWidget(), "1,5")
        press(desk, Qt.Key_Enter)
        press(desk, Qt.Key_Enter)
        assert desk.finish() == ["passed"]
    finally:
        QLocale.setDefault(QLocale.system())
    answers = [event.data["numbers"] for event in read_run(desk.queue.entries[0].path).log if event.kind == "answer"]
    assert answers == [{}, {"length": 1.5, "count": 1.5}]


def test_a_typed_reading_may_bring_its_own_unit():
    assert prompts.typed_reading("1,5 cm", "mm") == pytest.approx(15)
    for text in ("", "1.5 V", "1 000", "nan"):
        with pytest.raises(ValueError):
            prompts.typed_reading(text, "mm")


def test_a_key_that_comes_too_soon_confirms_nothing_and_stop_withdraws_the_prompt(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(prompts, "DEAF_SECONDS", 3600)
    prompt = start_prompted_run(desk, tmp_path)
    press(desk, Qt.Key_Return)
    assert prompt.isVisible()
    desk.click(desk.run.stop_button)
    assert desk.finish() == ["stopped"] and not prompt.isVisible()


def test_a_prompt_does_not_take_the_keyboard_from_somebody_who_is_typing(desk, tmp_path):
    prompt = start_prompted_run(desk, tmp_path)
    press(desk, Qt.Key_Return)
    desk.window.tabs.setCurrentWidget(desk.job)
    name = desk.job.details.field("item").field("serial").line
    name.setFocus()
    desk.until(lambda: prompt.fields)
    typed_in = name.focusProxy() or name
    assert desk.window.focusWidget() is typed_in
    assert "Read the dials" in desk.window.calling.text()


def test_a_lost_instrument_halts_the_queue_with_a_message_and_the_run_resumes(desk, tmp_path, simulations):
    prompt = start_prompted_run(desk, tmp_path)
    simulations[-1].faults.planned += [("meter", "READ?", "closed")] * 10
    desk.turn_to(desk.job)
    desk.click(desk.job.queue_button)
    desk.turn_to(desk.run)
    desk.click(desk.run.rehearse)
    press(desk, Qt.Key_Return)
    desk.until(lambda: prompt.fields)
    desk.click(prompt.done_button)
    assert desk.finish() == ["failed", "waiting"]
    assert "meter (34401A" in desk.run.trouble.text() and "Check its power" in desk.run.trouble.text()
    assert "meter is connected again" in desk.run.log.toPlainText()
    desk.click(desk.run.resume_button)
    assert desk.finish() == ["passed", "passed"]


def test_the_queue_keeps_each_job_as_it_was_added_and_forgets_old_entries(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(run_queue, "MOST_ENDED", 2)
    desk.open_lab(tmp_path)
    for steps in "1234":
        set_field(desk, "steps", steps)
        desk.click(desk.job.queue_button)
        desk.settle()
    desk.turn_to(desk.run)
    desk.click_row(desk.run.table, 1)
    desk.click(desk.run.remove_button)
    desk.click(desk.run.start_button)
    assert desk.finish() == ["passed", "passed"]
    assert sorted(len(read_run(path).tables["readings"]) for path in (tmp_path / "out").glob("*.h5")) == [1, 3, 4]


def test_closing_during_a_run_asks_and_then_makes_the_bench_safe(desk, tmp_path, simulations, questions):
    start_slow_run(desk, tmp_path)
    questions.answers += [QMessageBox.No, QMessageBox.Yes]
    desk.window.close()
    assert desk.window.isVisible() and source_is_on(simulations[-1]) and "A run is in progress" in questions[0]
    desk.window.close()
    desk.until(lambda: not desk.window.isVisible())
    assert not source_is_on(simulations[-1])
    path = desk.queue.entries[0].path
    assert not journal_path(path).exists() and read_run(path).status == "stopped"


def test_the_window_stays_open_if_an_output_could_not_be_switched_off(desk, tmp_path, simulations, questions):
    start_slow_run(desk, tmp_path)
    simulations[-1].faults.planned += [("source", "", "closed")] * 20
    questions.answers.append(QMessageBox.Yes)
    desk.window.close()
    desk.finish()
    assert desk.window.isVisible() and "switch its output off by hand" in desk.run.trouble.text()


def test_no_exchange_and_no_analysis_is_on_the_windows_thread(desk, tmp_path, monkeypatch):
    threads = {}

    def note(owner, name):
        method = getattr(owner, name)

        def noted(*arguments):
            threads.setdefault(name, set()).add(threading.current_thread())
            return method(*arguments)

        monkeypatch.setattr(owner, name, noted)

    note(Link, "_send")
    desk.open_lab(tmp_path)
    kind = desk.job.draft.parameters_shape.model
    for name in ("analyse", "preview", "estimate"):
        note(kind, name)
    desk.turn_to(desk.window.station_view)
    desk.until(lambda: "_send" in threads)
    desk.turn_to(desk.job)
    set_field(desk, "steps", "9000")
    set_field(desk, "dwell", "0.1")
    desk.run.pace.setCurrentText("real time")
    desk.start()
    desk.until(lambda: desk.run.analysis.plots)
    assert desk.queue.current, "the analysis is drawn while the run goes on"
    assert threads.keys() == {"_send", "analyse", "preview", "estimate"}
    assert threading.main_thread() not in set().union(*threads.values())


def test_a_fault_in_a_procedure_is_a_message(desk, tmp_path, monkeypatch):
    desk.open_lab(tmp_path)
    monkeypatch.setattr(desk.job.draft.parameters_shape.model, "_read", lambda *_: 1 / 0)
    desk.start()
    assert desk.finish() == ["failed"]
    assert "ZeroDivisionError" in desk.run.trouble.text() and "readings so far" in desk.run.trouble.text()


def test_a_pymeasure_procedure_gets_its_form_and_live_plot(desk, tmp_path):
    desk.open_lab(tmp_path, job=None)
    desk.turn_to(desk.job)
    desk.job.procedures.textActivated.emit("ramp")
    desk.settle()
    assert (desk.field("top").line.text(), desk.field("top").unit.text()) == ("2", "V")
    set_field(desk, "top", "4")
    desk.start()
    assert desk.finish() == ["passed"]
    (plot,) = desk.run.readings.plots
    assert (plot.x_label, plot.series[0].x.tolist()) == ("Voltage (V)", [0, 1, 2, 3, 4])
