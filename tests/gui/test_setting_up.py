"""A bench, set up in the window from an empty folder."""

import shutil
import socket
import sys
import tomllib

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QMessageBox

from instrlab.core.quantities import parse_quantity
from instrlab.engine.demos import demo_folder
from instrlab.engine.editing.stations import open_station
from instrlab.engine.running.inspection import check_station
from tests.gui import steps
from tests.gui.steps import click, dialog_of, fill_in, keys, save
from tests.support.serial_line import Framing, serial_instrument


@pytest.fixture
def view(desk):
    desk.window.station_view.watching.setChecked(False)
    return desk.window.station_view


@pytest.fixture
def mass_room(desk, view, tmp_path):
    """A copy of the weight-set demo, whose balances and reference sets are in included files."""
    return steps.new_station(desk, tmp_path / "room", demo="weight-set")


def edit(desk, page, name):
    steps.turn_to_page(desk, page)
    desk.click_row(page.table, [cells[0] for cells in page.table.cells.rows].index(name))
    click(desk, page.edit_button)
    return dialog_of(desk)


def refused(desk, dialog):
    click(desk, dialog.ok_button)
    desk.settle()
    assert dialog.is_open
    return steps.complaints_in(dialog)


def test_an_instrument_is_tested_and_spoken_to_and_its_station_rehearses(desk, view, tmp_path):
    path = steps.new_station(desk, tmp_path / "bench")
    with steps.served("acoustic-resonance") as bench:
        steps.add_instrument(desk, "sr830", bench.addresses["lockin"])
        said = steps.press_test(desk, view)
        assert "SIMULATOR" in said and "SR830" in said and "Reading" in said

        click(desk, view.terminal_button)
        terminal = dialog_of(desk)
        desk.until(terminal.line.hasFocus)
        keys(desk, "*IDN?\n")
        desk.until(lambda: "< Stanford_Research_Systems,SR830" in terminal.log.toPlainText())
        click(desk, terminal.close_button)
        assert "SR830" in steps.press_test(desk, view), "the terminal has let go of it"
        steps.add_instrument(desk, "33500b", bench.addresses["source"])
        assert not bench.world.instruments["source"].state["output"]
    steps.switch_bench(desk, rehearse=True, like="acoustic-resonance")
    assert desk.window.simulated.isVisible() and check_station(path).report.passed


def test_a_failed_test_shows_the_cause_and_the_bytes(desk, view, tmp_path):
    steps.new_station(desk, tmp_path / "bench")
    with steps.served("acoustic-resonance") as bench, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        dialog = steps.begin_instrument(desk, "sr830", f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET")
        assert "refused" in steps.press_test(desk, dialog)
        fill_in(desk, dialog, address=bench.addresses["source"])
        assert not dialog.trial.isVisible(), "the outcome was that of another address"
        click(desk, dialog.forms["further"].more)
        fill_in(desk, dialog, timeout="0.2")
        assert "335" in steps.press_test(desk, dialog)
        assert dialog.trial.traffic.isVisible() and "*IDN?" in dialog.trial.traffic.toPlainText()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_silent_serial_instrument_has_its_settings_found(desk, view, tmp_path):
    steps.new_station(desk, tmp_path / "bench")
    with serial_instrument({"*IDN?": "HEWLETT-PACKARD,34401A,0,11-5-2"}.get, Framing(9600, 7, "even")) as meter:
        dialog = steps.begin_instrument(desk, "34401a", meter.address)
        click(desk, dialog.forms["further"].more)
        fill_in(desk, dialog, timeout="0.2")
        assert "“Find serial settings”, in the Terminal" in steps.press_test(desk, dialog)
        save(desk, dialog)
        click(desk, view.terminal_button)
        terminal = dialog_of(desk)
        click(desk, terminal.search_button)
        desk.until(lambda: not desk.window.workers[0].pending)
        assert "baud rate 9600, data bits 7, parity even" in terminal.log.toPlainText().partition("It answers with")[2]
        click(desk, terminal.close_button)


def test_serial_ports_are_listed_and_none_is_opened(desk, view, tmp_path, monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    ports = [ListPortInfo("COM12", True), ListPortInfo("/dev/ttyUSB7", True)]
    ports[0].description = "USB Serial Port (COM12)"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    opened = []
    monkeypatch.setattr("serial.Serial.open", lambda port: opened.append(port))
    path = steps.new_station(desk, tmp_path / "bench")
    dialog = steps.begin_instrument(desk, "sbi")
    menu = dialog.field("address").menu
    assert menu.findText("ASRL/dev/ttyUSB7::INSTR", Qt.MatchStartsWith) >= 0
    steps.choose(desk, menu, "ASRL12::INSTR  –  USB Serial Port")
    save(desk, dialog)
    assert tomllib.loads(path.read_text())["instruments"] == {"balance": {"driver": "sbi", "address": "ASRL12::INSTR"}}
    assert not opened


def test_a_model_is_found_by_part_of_its_name_and_corrected_by_range(desk, view, tmp_path):
    path = steps.new_station(desk, tmp_path / "bench")
    click(desk, view.instrument_page.add_button)
    dialog = dialog_of(desk)
    model = dialog.field("driver").line
    click(desk, model)
    for key in [*"4401", Qt.Key_Down, Qt.Key_Return]:
        desk.qtbot.keyClick(QApplication.activePopupWidget() or model, key)
    assert model.text() == "34401a"
    fill_in(desk, dialog, address="GPIB0::22::INSTR")
    gain = dialog.field("calibration").field("gain")
    steps.choose(desk, gain.menu, "one for each range")
    click(desk, gain.parts[1].field("ranges").add_button)
    keys(desk, "120 mV\t50 ppm\t20 ppm\t2\n1.2 V\t-10\t10\t2")
    save(desk, dialog)
    ranges = open_station(path).station.instruments["voltmeter"].calibration.corrections["gain"]["ranges"]
    assert ranges[1] == {"up_to": "1.2 V", "value": "-10 ppm", "U": "10 ppm", "k": 2}


def test_an_instrument_read_by_hand_gets_the_corrections_of_its_kind(desk, view, tmp_path):
    path = steps.new_station(desk, tmp_path / "bench")
    dialog = steps.begin_instrument(desk, "by-hand")
    steps.choose(desk, dialog.field("options").field("role").menu, "Balance")
    fill_in(desk, dialog.field("calibration"), gain=("0", "0,0005"))
    assert "Fill this in" in refused(desk, dialog)
    fill_in(desk, dialog, name="micro")
    save(desk, dialog)
    entry = open_station(path).station.instruments["micro"]
    assert entry.options == {"role": "Balance"} and entry.calibration.corrections["gain"] == {"value": 0, "u": 0.0005}


def test_an_edit_changes_one_line_of_the_file_that_holds_it(desk, view, mass_room):
    before = {path.name: path.read_text() for path in mass_room.parent.glob("*.toml")}
    dialog = edit(desk, view.standard_page, "comparator")
    assert "balances.toml" in dialog.about.text()
    fill_in(desk, dialog, repeatability="-1 mg")
    assert "greater than 0" in refused(desk, dialog)
    fill_in(desk, dialog, repeatability="0,12 mg")
    save(desk, dialog)
    before["balances.toml"] = before["balances.toml"].replace('"0.15 mg"', '"0.12 mg"')
    assert {path.name: path.read_text() for path in mass_room.parent.glob("*.toml")} == before
    assert "0.12 mg" in view.standards.texts("Values")[0]


def test_what_somebody_else_changed_meanwhile_is_never_written_over(desk, view, mass_room, questions):
    dialog = edit(desk, view.instrument_page, "air")
    fill_in(desk, dialog, serial="K2")
    mass_room.write_text(mass_room.read_text().replace("Head of laboratory", "Deputy"))
    save(desk, dialog)
    assert '"Deputy"' in mass_room.read_text() and 'serial = "K2"' in mass_room.read_text()

    dialog = edit(desk, view.instrument_page, "air")
    fill_in(desk, dialog, serial="K3")
    mass_room.write_text(theirs := mass_room.read_text().replace("12 Pa", "14 Pa"))
    assert "Somebody else has changed" in refused(desk, dialog) and mass_room.read_text() == theirs
    questions.answers.append(QMessageBox.Cancel)
    desk.qtbot.keyClick(dialog, Qt.Key_Escape)
    assert dialog.is_open, "what was typed is not dropped unasked"


def test_a_pasted_set_is_asked_for_its_units_and_a_wrong_one_is_queried(desk, view, tmp_path):
    path = steps.new_station(desk, tmp_path / "bench")
    dialog = steps.begin_reference_set(desk)
    weights = dialog.field("weights")
    QApplication.clipboard().setText("200\t\t-0,031\t0,09\r\n200\t*\t0,025\t0,09\r\n")
    click(desk, weights.paste_button)
    asking = dialog_of(desk)
    assert "Type a unit" in refused(desk, asking)
    fill_in(desk, steps.form_of(asking), **{"0": "g", "2": "g", "3": "mg"})
    save(desk, asking)
    assert "Is a unit wrong?" in refused(desk, dialog) and not list(path.parent.glob("*.csv"))

    click(desk, weights.table.viewport(), weights.table.visualItemRect(weights.table.item(0, 2)).center())
    keys(desk, "-0,031 mg\n0,025 mg\n100\t\t0,016\t0,048")
    save(desk, dialog)
    standards = open_station(path).station.standards
    assert list(standards) == ["E2 200g", "E2 200g*", "E2 100g"]
    assert standards["E2 100g"]["conventional_correction"] == {"value": "1.6e-08 kg", "u": "2.4e-08 kg"}


def test_a_set_that_a_procedure_would_refuse_is_not_saved(desk, view, mass_room):
    dialog = edit(desk, view.set_page, "E2")
    assert dialog.field("weights").rows[0][:4] == ["1000 g", None, "-0.34 mg", "0.48 mg"]
    steps.enter(desk, dialog.field("density").value, "8")
    assert "which no weight has" in refused(desk, dialog)
    assert (mass_room.parent / "weights.toml").read_text() == (demo_folder("weight-set") / "weights.toml").read_text()


def test_a_dcc_is_imported_as_a_set_and_a_typed_weight_does_not_replace_it(desk, view, tmp_path, reference):
    path = steps.new_station(desk, tmp_path / "bench")
    steps.import_reference_set(desk, reference("dcc/examples/single_weight_3.0.0.xml"), "PTB")
    stated = open_station(path).station.standards["PTB 1kg"]["mass_correction"]
    assert parse_quantity(stated["value"], "mg") == pytest.approx(-2.809)
    dialog = edit(desk, view.set_page, "PTB")
    click(desk, dialog.field("weights").add_button)
    keys(desk, "500 g\t\t0,1 mg\t0,2 mg")
    assert "typed ones cannot be added" in refused(desk, dialog)


def test_a_station_whose_spreadsheets_have_gone_is_repaired_in_their_forms(desk, view, tmp_path):
    path = shutil.copytree(demo_folder("weight-set"), tmp_path / "room") / "station.toml"
    moved = [path.with_name(name).rename(tmp_path / name) for name in ("e2-set.csv", "check-weights.csv")]
    desk.window.open_station(path)
    repair = dialog_of(desk)
    for file, name in zip(moved, ("E2", "check"), strict=True):
        desk.settle()
        assert file.name in repair.complaint.text() and name in repair.form_button.text()
        assert repair.text.textCursor().block().text() == f"[reference_sets.{name}]"
        click(desk, repair.form_button)
        dialog = dialog_of(desk)
        assert file.name in refused(desk, dialog)
        steps.import_into(desk, dialog, file)
    assert view.sets.texts("Set") == ["E2", "check"] and desk.window.station.path == path
    assert (
        desk.window.station.station.standards == open_station(demo_folder("weight-set") / path.name).station.standards
    )


def test_a_slip_in_a_file_is_corrected_in_its_text(desk, view, mass_room):
    balances = mass_room.with_name("balances.toml")
    sound = balances.read_text()
    balances.write_text(broken := sound.replace('"220 g"', "220 g"))
    click(desk, steps.turn_to_page(desk, view.standard_page).add_button)
    repair = dialog_of(desk)
    assert repair.text.textCursor().block().text() == "capacity = 220 g" and not repair.form_button.isVisible()
    desk.until(repair.text.hasFocus)
    desk.press(repair.text, Qt.Key_End)
    keys(desk, '"')
    assert "not valid TOML" in refused(desk, repair) and balances.read_text() == broken
    for _ in '220 g"':
        desk.press(repair.text, Qt.Key_Left)
    keys(desk, '"')
    save(desk, repair)
    assert balances.read_text() == sound


def test_a_cmc_is_typed_without_brackets_or_quotes(desk, view, mass_room):
    steps.turn_to_page(desk, view.laboratory_page)
    click(desk, view.laboratory_button)
    dialog = dialog_of(desk)
    assert {"conventional_correction", "f", "level"} <= set(dialog.field("cmc").columns[0].offers)
    click(desk, dialog.field("cmc").add_button)
    keys(desk, "conventional_correction\tnominal = 1 g to 1 kg\t0,5 mg")
    save(desk, dialog)
    (cmc,) = open_station(mass_room).station.laboratory.cmc
    assert cmc.at == {"nominal": ["1 g", "1 kg"]} and parse_quantity(cmc.U, "mg") == 0.5
    assert '"95.45 %"  # k = 2, as OIML R 111 has it' in mass_room.read_text()


def test_the_switch_asks_before_the_real_bench_and_holds_while_jobs_wait(desk, view, mass_room, questions):
    rehearsing = mass_room.read_text()
    questions.answers += [QMessageBox.No, QMessageBox.Yes]
    steps.switch_bench(desk, rehearse=False)
    assert view.switch.rehearse.isChecked() and "demo's certificate" in questions[0]
    steps.switch_bench(desk, rehearse=False)
    assert view.switch.real.isChecked() and not desk.window.simulated.isVisible()
    assert open_station(mass_room).station.simulation is None
    steps.switch_bench(desk, rehearse=True)
    assert mass_room.read_text() == rehearsing

    desk.job.open(mass_room.with_name("job.toml"))
    desk.turn_to(desk.job)
    desk.click(desk.job.queue_button)
    desk.settle()
    steps.switch_bench(desk, rehearse=False)
    assert "Jobs wait in the queue" in view.notice.text() and mass_room.read_text() == rehearsing


def test_a_demo_is_copied_and_not_changed(desk, view, tmp_path):
    desk.open_demo("acoustic-resonance")
    click(desk, steps.turn_to_page(desk, view.instrument_page).add_button)
    dialog = dialog_of(desk)
    taken = shutil.copytree(demo_folder("far-uv"), tmp_path / "taken")
    fill_in(desk, steps.form_of(dialog), name="Mine", folder=str(taken))
    assert "has a station already" in refused(desk, dialog)
    fill_in(desk, steps.form_of(dialog), folder=str(tmp_path / "mine"))
    save(desk, dialog)
    assert view.instruments.texts("Instrument") == ["source", "lockin"] and desk.window.station.station.name == "Mine"
