"""What the Job view offers, says and queues."""

import shutil

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QMessageBox

from instrlab.engine.demos import demo_folder
from instrlab.engine.editing.rehearsal import for_real_bench
from instrlab.engine.running.runner import run_job
from tests.gui import steps
from tests.gui.steps import checked, click, dialog_of, fill_in, keys

EARLIER = """
procedure = "drift"
operator = "Technician 2"
received = 2026-01-02
item = { name = "Cell", serial = "Z-1", condition = "Dented" }
customer = { name = "Customer 1", address = "1 Test Road", order_number = "PO-1" }

[parameters]
drive = "100 mV"  # no more, for this kind of cell
"""


@pytest.fixture
def lab(desk, tmp_path):
    desk.window.station_view.watching.setChecked(False)
    return desk.open_lab(tmp_path)


@pytest.fixture
def modes(desk):
    desk.open_demo("acoustic-resonance")
    return desk.field("modes")


def click_cell(desk, editor, row, column):
    table = editor.table
    click(desk, table.viewport(), table.visualItemRect(table.item(row, column)).center())
    table.setFocus()


def offered(editor):
    return [editor.menu.itemText(number) for number in range(editor.menu.count())]


def test_what_must_be_given_comes_first_and_a_fault_unfolds_the_rest(desk):
    desk.open_demo("weight-set")
    form = desk.job.parameters
    in_sight = [part.shape.name for part in form.parts if part.isVisible()]
    assert in_sight == ["accuracy_class", "material", "range", "pattern", "weights", "missing"]
    assert offered(form.field("accuracy_class"))[:3] == ["E1", "E2", "F1"]
    assert form.field("references").columns[0].offers == ("E2",)
    assert form.field("balances").columns[0].offers == ("comparator", "semi-micro", "micro")
    click(desk, form.more)
    fill_in(desk, form, cycles="0")
    click(desk, form.more)
    assert "1 of" in form.more.text() and not form.field("cycles").isVisible()
    assert "marked in red" in checked(desk) and form.field("cycles").complaint.isVisible()


def test_no_key_is_lost_while_a_check_redraws_the_table(desk, modes):
    click_cell(desk, modes, 0, 1)
    keys(desk, "-1\n61")
    assert "marked in red" in checked(desk)
    keys(desk, "01\n8611\n(0,5)\t11,1 kHz\t2")
    desk.job.finish_typing()
    assert [row[:3] for row in modes.rows] == [
        ["(0,2)", "-1 Hz", "1 Hz"],
        ["(0,3)", "6101 Hz", "1 Hz"],
        ["(0,4)", "8611 Hz", "1 Hz"],
        ["(0,5)", "11.1 kHz", "2 Hz"],
    ]


def test_a_half_typed_cell_is_what_is_queued(desk, modes):
    click_cell(desk, modes, 0, 1)
    keys(desk, "3551")
    desk.job.queue_button.click()  # as a shortcut does, it leaves the focus in the cell
    desk.settle()
    assert desk.queue.entries[0].setup.procedure.modes[0].frequency == 3551
    assert "SPH-1 has been run or queued already" in desk.job.outlook.text()


@pytest.mark.parametrize(
    ("copied", "outcome"),
    [
        ("Half-width [mHz]\tFrequency (kHz)\n900\t3,551\n", "ambiguous"),
        ("Half-width [mHz]\tFrequency (kHz)\n900\t3,55\n", ["(0,2)", "3.55 kHz", "900 mHz"]),
        ("Frequency (kg)\n3.55\n", "cannot be converted"),
        ("Frequency (Hz)\tWidth (Hz)\n3550\t1\n", "“Width” has no place"),
        ("Frequency (Hz)\tHalf-width (Hz)\n3.550\t0,9\n", "thousands separators"),
    ],
)
def test_pasted_titles_decide_the_column_and_the_unit(desk, modes, copied, outcome):
    click_cell(desk, modes, 0, 0)
    QApplication.clipboard().setText(copied)
    desk.qtbot.keyClick(modes.table, Qt.Key_V, Qt.ControlModifier)
    checked(desk)
    assert modes.rows[0][:3] == outcome if isinstance(outcome, list) else outcome in modes.complaint.text()


def test_a_series_is_queued_whole_or_not_at_all(desk, lab):
    click(desk, desk.job.series_button)
    dialog = dialog_of(desk)
    fill_in(desk, dialog.form, parameter="Drive", values="10 mV; -20")
    click(desk, dialog.ok_button)
    desk.settle()
    assert "Drive = -20 mV" in dialog.complaint.text() and not desk.queue.entries
    fill_in(desk, dialog.form, values="10 mV; 20,5\n1 V")
    steps.save(desk, dialog)
    assert [entry.setup.procedure.drive for entry in desk.queue.waiting] == [0.01, 0.0205, 1.0]
    assert "Drive = 20.5 mV" in desk.queue.waiting[1].title


def test_an_earlier_run_gives_its_job_and_its_customer_but_not_its_serial_number(desk, lab, questions):
    (lab / "earlier.toml").write_text(EARLIER)
    run_job(lab / "earlier.toml", lab / "station.toml", overrides={"steps": 2}, out=desk.queue.folder)
    click(desk, desk.job.repeat_button)
    click(desk, dialog_of(desk).ok_button)
    checked(desk)
    assert desk.job.values() == (
        {"item": {"name": "Cell"}, "customer": {"name": "Customer 1", "address": "1 Test Road"}},
        {"drive": "100 mV", "steps": 2},
    )
    assert "item serial number" in desk.job.notice.text() and "item serial number" in desk.job.outlook.text()
    assert "# no more, for this kind of cell" in desk.job.draft.text

    click(desk, desk.job.repeat_button)
    dialog = dialog_of(desk)
    steps.tick(desk, dialog.same_item)
    click(desk, dialog.ok_button)
    checked(desk)
    assert desk.job.values()[0]["item"]["serial"] == "Z-1" and "serial number, Z-1" in desk.job.notice.text()

    desk.job.open(lab / "job.toml")
    checked(desk)
    steps.choose(desk, desk.job.details.field("customer").field("name").menu, "Customer 1")
    checked(desk)
    assert desk.job.values()[0]["customer"] == {"name": "Customer 1", "address": "1 Test Road"}


def test_what_the_certificate_will_lack_is_said_before_the_run(desk, lab):
    said = desk.job.outlook.text()
    assert "without: laboratory name, laboratory address, customer name." in said
    assert "the operator" in said and "no calibration for: source; meter" in said
    fill_in(desk, desk.job.details.field("customer"), name="Customer 1")
    checked(desk)
    assert "customer name" not in desk.job.outlook.text() and "customer's address" in desk.job.outlook.text()


def test_a_correction_that_the_budget_needs_is_named_before_the_run(desk, tmp_path):
    room = shutil.copytree(demo_folder("weight-set"), tmp_path / "room")
    balances = room / "balances.toml"
    balances.write_text(balances.read_text().replace(', gain = { value = 0, u = "0.05 %" }', "", 1))
    desk.window.open_station(room / "station.toml", room / "job.toml")
    checked(desk)
    assert "which will fail the run: gain of comparator. Enter" in desk.job.outlook.text()
    assert desk.job.details.field("tolerances").columns[0].offers == ("conventional_correction",)


def test_a_job_does_not_start_on_a_bench_that_was_switched_behind_it(desk, lab):
    station = lab / "station.toml"
    station.write_text(for_real_bench(station.read_text()))
    desk.click(desk.job.queue_button)
    desk.settle()
    assert not desk.queue.entries and "would run on the real bench" in desk.job.verdict.text()
    assert desk.window.station_view.switch.real.isChecked()


def test_saving_keeps_comments_and_asks_before_replacing_another_change(desk, lab, questions):
    path = lab / "job.toml"
    before = path.read_text()
    fill_in(desk, desk.job.parameters, steps="4")
    click(desk, desk.job.save_button)
    desk.settle()
    assert path.read_text() == before.replace("steps = 3", "steps = 4")

    path.write_text(theirs := before.replace("Z-1", "Z-2"))
    fill_in(desk, desk.job.parameters, steps="5")
    questions.answers += [QMessageBox.No, QMessageBox.Yes]
    for expected in (theirs, before.replace("steps = 3", "steps = 5")):
        click(desk, desk.job.save_button)
        desk.settle()
        assert path.read_text() == expected


def test_a_shorthand_that_was_not_touched_is_saved_as_it_was(desk, tmp_path):
    desk.open_demo("weight-set")
    text = (demo_folder("weight-set") / "job.toml").read_text() + 'weights = ["200 g A"]\n'
    (tmp_path / "set.toml").write_text(text)
    desk.job.open(tmp_path / "set.toml")
    desk.settle()
    fill_in(desk, desk.job.details.field("item"), serial="WS-1")
    click(desk, desk.job.save_button)
    desk.settle()
    assert (tmp_path / "set.toml").read_text() == text.replace("WS-2207", "WS-1")


def test_tab_goes_through_the_form_as_it_is_laid_out(desk, lab):
    click(desk, desk.job.details.field("item").field("serial").line)
    keys(desk, "b\tClean\t\tCustomer 1\t1 Test Road\tPO-1\tTechnician 1")
    details = desk.job.values()[0]
    assert details["item"]["condition"] == "Clean" and details["operator"] == "Technician 1"
    assert details["customer"] == {"name": "Customer 1", "address": "1 Test Road", "order_number": "PO-1"}
