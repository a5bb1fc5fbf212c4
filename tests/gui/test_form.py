"""The job form, and its files."""

import tomllib

import pytest
from PyQt5.QtCore import QLocale, Qt
from PyQt5.QtWidgets import QApplication, QDialog, QMessageBox

from instrlab.core.fields import Measured
from instrlab.engine.loading import load_setup
from instrlab.gui.form.measured import MeasuredEditor
from instrlab.gui.form.sections import SectionEditor

EVERYTHING = """
procedure = "Everything"
received = 2026-01-02
[Parameters]
Radius = { value = "62 mm", U = "2 um", k = 2, dof = 9 }
band = ["20 degC", "25 degC"]
weights = [{ name = "A", mass = { value = "1 kg", half_width = "3 mg" }, Shape = "WIRE", height = "39 mm" }]
design = [[1, -1], [0, 1, -1]]
matrix = [[1.5, 0.25], [0.25, 1e-12]]
offsets = { left = "2 mV" }
curve = "curve.txt"
made = 1999-12-31
"""


@pytest.fixture
def lab(desk, tmp_path):
    """The lab's folder, with a job open that has a field of every kind."""
    folder = desk.open_lab(tmp_path, job=None)
    (folder / "curve.txt").write_text("1 2")
    (folder / "everything.toml").write_text(EVERYTHING)
    desk.open_lab(tmp_path, "everything.toml")
    assert desk.job.verdict.text().startswith("The job is ready"), desk.window.message.text()
    return folder


def saved(desk, path):
    """The procedure that the command line gets from the form's file."""
    desk.job.save_to(path)
    desk.settle()
    return load_setup(path, desk.window.station.path).procedure


def refused(desk):
    desk.click(desk.job.start_button)
    desk.settle()
    return not desk.queue.entries


@pytest.mark.parametrize("typed", ["1,5", "1.5"])
@pytest.mark.parametrize("locale", ["de_DE", "en_US"])
def test_a_comma_and_a_point_both_give_one_and_a_half(desk, lab, locale, typed):
    desk.window.setLocale(QLocale(locale))
    assert desk.field("gain").line.locale().decimalPoint() == {"de_DE": ",", "en_US": "."}[locale]
    desk.type(desk.field("gain").line, typed)
    desk.type(desk.field("radius").value.line, typed)
    desk.type_in_cell(desk.field("weights"), 0, 3, typed)
    desk.type_in_cell(desk.field("matrix"), 1, 1, typed)
    procedure = saved(desk, lab / "new.toml")
    assert (procedure.gain, procedure.matrix[1][1]) == (1.5, 1.5)
    assert (procedure.radius.value, procedure.weights[0].height) == (0.0015, 0.0015), "each keeps its unit, mm"
    assert "1,5" not in (lab / "new.toml").read_text()


def test_a_job_saved_elsewhere_is_the_same_job_and_finds_its_files(desk, lab, tmp_path):
    original = load_setup(lab / "everything.toml", lab / "station.toml").procedure
    for editor in desk.job.parameters.parts:
        editor.touch()
    copy = saved(desk, tmp_path / "copy.toml")
    assert copy.curve.content == b"1 2"
    assert copy.model_dump(exclude={"curve"}, mode="json") == original.model_dump(exclude={"curve"}, mode="json")
    assert not desk.job.edited()


def test_an_unchanged_job_keeps_its_comments_and_a_changed_one_is_not_dropped_unasked(desk, tmp_path, questions):
    lab = desk.open_lab(tmp_path)
    saved(desk, lab / "same.toml")
    assert (lab / "same.toml").read_text() == (lab / "job.toml").read_text()
    desk.type(desk.field("drive").line, "10.000012")
    questions.answers.append(QMessageBox.Cancel)
    desk.window.close()
    assert desk.window.isVisible() and "not saved" in questions[0]
    assert saved(desk, lab / "same.toml").drive == 0.010000012
    assert tomllib.loads((lab / "same.toml").read_text())["item"]["name"] == "<b>Cell</b> & lead"


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ("-1", "greater than 0"),
        ("1,500", "ambiguous"),
        ("3 kg", "cannot be converted"),
        ("", "Fill this in"),
        ("1 000", "separators"),
    ],
)
def test_an_error_is_shown_beside_its_field_until_it_is_mended(desk, tmp_path, typed, complaint):
    desk.open_lab(tmp_path)
    drive = desk.field("drive")
    desk.type(drive.line, typed)
    assert refused(desk)
    assert complaint in drive.complaint.text() and drive.complaint.isVisible()
    assert not desk.field("steps").complaint.isVisible()
    desk.type(drive.line, "1 V")
    desk.until(lambda: not drive.complaint.isVisible())
    assert desk.job.verdict.text().startswith("The job is ready")


def test_rows_are_added_edited_and_removed_as_a_table(desk, lab):
    weights = desk.field("weights")
    desk.click(weights.add_button)
    desk.click(weights.add_button)
    desk.type_in_cell(weights, 2, 0, "B")
    assert refused(desk) and weights.complaint.text() == "Row 3, mass: Fill this in."

    weights.table.setCurrentCell(2, 1)
    desk.qtbot.keyClick(weights.table, Qt.Key_F2)
    dialog = weights.findChild(QDialog)
    mass = dialog.findChild(MeasuredEditor)
    desk.type(mass.value.line, "500 g")
    desk.type(mass.spread.line, "0,2 mg")
    dialog.accept()
    desk.click_row(weights.table, 0)
    desk.click(weights.remove_button)
    (weight,) = saved(desk, lab / "new.toml").weights
    assert (weight.name, weight.mass, weight.shape) == ("B", Measured(0.5, 2e-7), "knob")


def test_a_row_can_be_edited_as_a_form(desk, lab):
    weights = desk.field("weights")
    desk.click(weights.edit_button)
    dialog = weights.findChild(QDialog)
    desk.type(dialog.findChild(SectionEditor).field("height").line, "41")
    dialog.accept()
    (weight,) = saved(desk, lab / "new.toml").weights
    assert (weight.name, weight.shape, weight.height, weight.mass.distribution) == ("A", "wire", 0.041, "rectangular")


def test_cells_are_pasted_from_a_spreadsheet_and_a_gap_is_not_closed_up(desk, lab):
    matrix = desk.field("matrix")
    matrix.table.setCurrentCell(0, 0)
    QApplication.clipboard().setText("1\t2,5\t3\r\n4\t\t6\r\n7\t8\t9\r\n")
    desk.qtbot.keyClick(matrix.table, Qt.Key_V, Qt.ControlModifier)
    assert refused(desk) and matrix.complaint.text().startswith("Row 2, 2: ")
    desk.type_in_cell(matrix, 1, 1, "5")
    assert saved(desk, lab / "new.toml").matrix == ((1, 2.5, 3), (4, 5, 6), (7, 8, 9))


def test_one_name_given_twice_is_refused(desk, lab):
    offsets = desk.field("offsets")
    desk.click(offsets.add_button)
    desk.type_in_cell(offsets, 1, 0, "left")
    desk.type_in_cell(offsets, 1, 1, "5")
    assert refused(desk) and "same name" in offsets.complaint.text()
    desk.type_in_cell(offsets, 1, 0, "right")
    assert saved(desk, lab / "new.toml").offsets == {"left": 0.002, "right": 0.005}


def test_a_value_from_an_earlier_run_is_shown_and_can_be_replaced(desk, lab):
    (lab / "traced.toml").write_text('procedure = "everything"\nparameters.radius = { from = "gone.h5", result = "a" }')
    desk.job.open(lab / "traced.toml")
    desk.settle()
    radius = desk.field("radius")
    assert radius.reference.field("from").line.text() == "gone.h5" and "no such file" in radius.complaint.text()
    desk.qtbot.keyClick(radius.kind, Qt.Key_Home)
    desk.type(radius.value.line, "2")
    desk.type(radius.spread.line, "1")
    assert saved(desk, lab / "new.toml").radius == Measured(2.0, 1.0)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('procedure = "drift"\nparameters.drvie = "1 V"', "Did you mean `drive`"),
        ('procedure = "drift"\nparameters.drive = 1 V', "not valid TOML"),
        ('procedure = "drift"\nparameters.drive = "1 V"\ninstruments.meter = "dmm"', "instruments.dmm"),
        ('procedure = "drfit"', "Did you mean `drift`"),
    ],
)
def test_a_job_that_the_form_cannot_hold_is_refused_with_its_fault(desk, tmp_path, text, complaint):
    lab = desk.open_lab(tmp_path)
    (lab / "bad.toml").write_text(text)
    desk.job.open(lab / "bad.toml")
    desk.settle()
    assert complaint in desk.window.message.text() and desk.job.draft.path.name == "job.toml"


def test_a_run_uses_the_station_file_as_it_is_now(desk, tmp_path):
    station = desk.open_lab(tmp_path) / "station.toml"
    station.write_text(station.read_text().replace("C-17", "C-18"))
    desk.click(desk.job.queue_button)
    desk.settle()
    assert desk.queue.entries[0].setup.station.standards["cell"]["certificate"] == "C-18"
    assert desk.window.station_view.standards.texts("Certificate") == ["C-18"]
