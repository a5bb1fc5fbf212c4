"""Putting a slip right from the window, during a run and after it."""

import shutil

import pytest
from PyQt5.QtCore import QEvent, QPointF, Qt
from PyQt5.QtGui import QColor, QMouseEvent, QPalette
from PyQt5.QtWidgets import QApplication

from instrlab.core.plot import Plot, Series
from instrlab.engine.demos import demo_folder
from instrlab.gui import attention
from instrlab.gui.plots import PlotPane
from instrlab.store.reader import read_run
from tests.gui.run_steps import Operator
from tests.support.stores import latest_analysis

SMALL_SET = """procedure = "weight-set"
operator = "Technician 1"
[parameters]
accuracy_class = "F1"
material = "stainless steel"
weights = ["500 mg", "200 mg"]
"""


def start_set(desk, tmp_path):
    """Two weights on a balance that is read by eye."""
    shutil.copytree(demo_folder("weight-set"), folder := tmp_path / "bench")
    (folder / "job.toml").write_text(SMALL_SET)
    desk.window.open_station(folder / "station.toml", folder / "job.toml")
    desk.settle()
    desk.click(desk.run.rehearse)
    desk.start()
    return Operator(desk)


def states(desk):
    rows = desk.run.rows.rows
    return [rows.state(index) for index in range(rows.rowCount())]


def drawn(desk):
    return sum(len(series.y) for series in desk.run.readings.plots[0].series)


def assert_true_results(path):
    judged = [result for result in latest_analysis(path).results if result.limits]
    assert judged and all(abs(result.value - result.truth) < 3 * result.u for result in judged)


def test_a_set_is_worked_corrected_and_redone_from_the_keyboard_alone(desk, tmp_path):
    operator, checklist = start_set(desk, tmp_path), desk.run.sheet.checklist
    operator.answer()
    operator.answer()
    right = operator.mistype_and_correct(error=0.1)
    assert states(desk) == ["", "corrected"] and checklist.table.texts("State")[0] == "▶ now, 1 of 2"
    # The weighing's test at the bench sees the corrected value, so it asks nothing.
    prompt = operator.work_until(lambda prompt: prompt.details.get("weighing") != 1)
    assert prompt.details["weighing"] == 2

    operator.work_until(lambda prompt: prompt.details["weighing"] == 3)
    operator.answer()
    operator.next_prompt()
    assert checklist.table.texts("State")[:2] == ["✓ done", "▶ now, 1 of 2"]
    desk.until(desk.run.sheet.results.isVisible)
    operator.redo_a_weighing(row=-2, by="Technician 2")
    order = [operator.answer().details["weighing"] for _ in range(8)]
    assert order == [3, 3, 3, 2, 2, 2, 2, 4], "the weighing in hand is finished first"
    assert states(desk)[4:9] == ["superseded"] * 4 + [""]

    assert operator.work_through() == ["passed"]
    assert checklist.heading.text() == "3 of 3 done"
    run = read_run(desk.queue.entries[0].path)
    replace, redo = (event.data for event in run.history.corrections)
    assert (replace["row"], replace["by"], replace["new"]) == (
        2,
        "Technician 1",
        pytest.approx(right * 1e-6, rel=1e-12),
    )
    assert (redo["step"][:11], redo["by"], redo["reason"]) == ("weighing 2:", "Technician 2", "The door was opened")
    assert run.original_tables["readings"]["indication"][1] == pytest.approx((right + 0.1) * 1e-6, rel=1e-12)
    assert run.intact
    assert_true_results(run.path)


def test_back_a_query_and_a_choice(desk, tmp_path):
    operator, panel = start_set(desk, tmp_path), desk.run.prompt
    assert not operator.next_prompt().back and not panel.back_button.isEnabled()
    assert panel.preamble.isHidden(), "the checklist shows the plan"
    operator.answer("1")
    operator.answer("7")
    assert "numbers on the buttons" in panel.complaint.text()
    desk.click(panel.choices[2])
    first = operator.answer()
    assert desk.run.sheet.checklist.table.texts("State")[-1] == "missing"
    operator.go_back()
    assert operator.next_prompt().text == first.text and states(desk) == ["superseded"]

    right = panel.prompt.simulated_answer["indication"]
    operator.answer(f"{right / 10:.11g}")
    assert "misplaced point" in panel.complaint.text() and len(states(desk)) == 1
    operator.press(Qt.Key_Return)
    operator.next_prompt()
    assert "that this load should show" in panel.complaint.text() and panel.words.text() == first.text
    operator.answer()
    operator.answer("back")
    assert operator.next_prompt().text == first.text and states(desk) == ["superseded"] * 2


@pytest.mark.parametrize("kept_first", [False, True])
def test_a_weighing_that_failed_its_test_is_corrected_and_kept(desk, tmp_path, kept_first):
    operator = start_set(desk, tmp_path)
    operator.work_until(lambda prompt: prompt.details.get("weighing") == 3)
    right = operator.next_prompt().simulated_answer["indication"]
    operator.answer(f"{right + 0.9:.11g}")
    operator.work_until(lambda prompt: prompt.action == "weigh again")
    if kept_first:
        operator.answer("0")
        operator.next_prompt()
    operator.choose_row(9)
    operator.change(Qt.Key_F2, f"{right:.11g}", "Mistyped")
    desk.until(lambda: "corrected" in states(desk))
    if not kept_first:
        assert "before your change" in desk.run.prompt.complaint.text()
        operator.answer("0")
    # The next weighing agrees with it, and nobody is asked to adjust the weight.
    assert operator.work_until(lambda prompt: prompt.details.get("choices")) is None
    assert desk.finish() == ["passed"]
    assert_true_results(desk.queue.entries[0].path)


def test_an_ended_run_has_a_row_of_its_sorted_table_left_out_and_a_step_redone(desk, tmp_path):
    desk.open_lab(tmp_path)
    desk.start()
    assert desk.finish() == ["passed"]
    desk.turn_to(desk.run)
    operator, rows, path = Operator(desk), desk.run.rows, desk.queue.entries[0].path
    header = rows.view.horizontalHeader()
    desk.qtbot.mouseClick(header.viewport(), Qt.LeftButton, pos=header.rect().topLeft() + header.rect().center() / 40)
    desk.click_row(rows.view, 0)
    assert rows.rows.index(0, 0).data() == "3"

    desk.click(rows.correct_button)
    desk.until(rows.message.text)
    assert "an instrument's reading" in rows.message.text() and rows.dialog is None

    desk.click(rows.leave_button)
    desk.until(lambda: rows.dialog)
    dialog = rows.dialog
    for field, text, complaint in ((dialog.reason, "A spike", "reason"), (dialog.by, "Technician 2", "name")):
        desk.click(dialog.confirm_button)
        assert complaint in dialog.complaint.text()
        desk.type(field, text)
    desk.click(dialog.confirm_button)
    desk.until(lambda: states(desk) == ["", "", "left out"] and drawn(desk) == 2)
    assert read_run(path).tables["readings"].usable.tolist() == [True, True, False]
    assert desk.run.table.texts("State") == ["check failed"] and rows.chosen() == 2

    operator.change(Qt.Key_F4, "It was no spike")
    desk.until(lambda: states(desk) == ["", "", ""] and drawn(desk) == 3)
    operator.redo_a_weighing(row=3)
    assert desk.finish() == ["passed"]
    run = read_run(path)
    assert run.tables["readings"].usable.tolist() == [True, True, False, True] and drawn(desk) == 3
    assert [(event.kind, event.data["by"]) for event in run.history.corrections] == [
        (kind, "Technician 2") for kind in ("exclude", "include", "redo")
    ]


def test_the_row_chosen_in_a_sorted_table_that_grows_is_the_row_left_out(desk, tmp_path):
    desk.open_lab(tmp_path)
    for name, text in (("steps", "9000"), ("dwell", "0.05")):
        desk.type(desk.field(name).line, text)
    desk.run.pace.setCurrentText("real time")
    desk.start()
    operator, rows = Operator(desk), desk.run.rows
    desk.until(lambda: rows.rows.rowCount() > 2)
    rows.view.sortByColumn(0, Qt.DescendingOrder)
    desk.click_row(rows.view, 0)
    number = int(rows.rows.index(0, 0).data())
    desk.until(lambda: rows.rows.rowCount() > number + 2)
    assert rows.view.selectionModel().selectedRows()[0].data() == str(number)
    operator.change(Qt.Key_F4, "A spike", by="Technician 2")
    desk.until(lambda: "left out" in states(desk))
    assert drawn(desk) == desk.run.live.count - 1
    desk.click(desk.run.stop_button)
    desk.finish()
    assert [event.data["row"] for event in read_run(desk.queue.entries[0].path).history.corrections] == [number]


def test_the_operator_is_called_unless_already_at_work(desk, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(attention.Attention, "_play", lambda _: calls.append("sound"))
    monkeypatch.setattr(attention.Attention, "_notify", lambda _, title, text: calls.append(text))
    monkeypatch.setattr(attention, "SILENT_SECONDS", 100)
    operator = start_set(desk, tmp_path)
    operator.answer()
    operator.next_prompt()
    assert len(calls) == 2 and calls[0] == "sound" and "How many of these weights are missing?" in calls[1]
    desk.click(desk.run.attention.sound)
    desk.turn_to(desk.job)
    desk.run.prompt.done_button.click()
    assert [operator.next_prompt().text] == calls[2:]


def test_the_readout_gives_the_point_under_the_cursor_on_a_dark_plot(qtbot):
    pane = PlotPane()
    qtbot.addWidget(pane)
    palette = pane.palette()
    palette.setColor(QPalette.Base, QColor("#202020"))
    pane.setPalette(palette)
    pane.resize(500, 400)
    pane.show()
    series = Series("mode", [2111000100.0, 2111000250.5, 2111000400.0], [1e-3, 2.5e-2, 1.0])
    pane.draw(Plot("", "f (Hz)", "Signal (V)", (series,), log_y=True))
    assert pane.canvas.grab().toImage().pixelColor(250, 20) == QColor("#202020")
    place = pane.canvas.mapFromScene(pane.axes.vb.mapViewToScene(QPointF(2111000252, -1.59)))
    move = QMouseEvent(QEvent.MouseMove, place, Qt.NoButton, Qt.NoButton, Qt.NoModifier)
    QApplication.sendEvent(pane.canvas.viewport(), move)
    assert pane.readout.text().splitlines() == ["● mode", "f (Hz): 2111000250.5", "Signal (V): 0.025"]
    QApplication.sendEvent(pane.canvas.viewport(), QEvent(QEvent.Leave))
    assert pane.readout.isHidden()
