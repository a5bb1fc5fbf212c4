"""Typed readings, the fits and comparisons from the window."""

import csv
import inspect

import numpy as np
import pytest
import typer
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog

from instrlab.cli.main import build
from instrlab.engine.demos import config_folder
from instrlab.gui import results_view
from instrlab.gui.analyses.catalogue import COMPARISON, FITS
from instrlab.gui.analyses.form import AnalysisDialog
from instrlab.gui.change_dialog import ChangeDialog
from instrlab.reports.typesetting import value_text
from tests.support.stores import latest_analysis

CONFIG = config_folder()
OF_THE_TERMINAL = {"plot", "as_json", "budget", "table", "processes", "pairs", "example"}


def analyse(desk, title, **fields):
    desk.choose("Analyse", f"{title}…")
    dialog = desk.dialog(AnalysisDialog)
    for key, text in fields.items():
        desk.type(dialog.fields[key], str(text))
    desk.press(next(iter(dialog.fields.values())), Qt.Key_Return)
    desk.settle()
    return dialog


def test_every_fit_and_each_of_its_options_has_its_field():
    commands = typer.main.get_command(build()).commands
    assert set(FITS) == set(commands["fit"].commands)
    pairs = [(FITS[name], command) for name, command in commands["fit"].commands.items()]
    for analysis, command in [*pairs, (COMPARISON, commands["compare"])]:
        keys, taken = {field.key for field in analysis.fields}, inspect.signature(analysis.load()).parameters
        options = {option.name: option for option in command.params if option.name not in OF_THE_TERMINAL}
        assert keys == set(options)
        for field in analysis.fields:
            default = taken[field.key].default
            assert field.required if default is inspect.Parameter.empty else default == options[field.key].default
            assert not field.choices or field.choices[0] == (default or "")


@pytest.mark.parametrize(
    ("title", "fields", "command"),
    [
        (
            FITS["lamp"].title,
            {"path": CONFIG / "uv-irradiance" / "standard-lamp.csv", "at": "305nm; 310nm:320nm:5nm"},
            ["fit", "lamp", "--at", "305nm", "--at", "310nm:320nm:5nm"],
        ),
        (
            COMPARISON.title,
            {"path": CONFIG / "comparison" / "ccauv-a-k1.csv", "point": "250", "correlation": "0,5"},
            ["compare", "--point", "250", "--correlation", "0.5"],
        ),
    ],
)
def test_a_file_gives_the_commands_results_and_they_are_exported(
    desk, cli, monkeypatch, tmp_path, title, fields, command
):
    dialog = analyse(desk, title, **fields)
    assert desk.results.isVisible() and not dialog.isVisible(), dialog.news.text()
    monkeypatch.setattr(results_view, "file_to_save", lambda *_: tmp_path / "results.csv")
    desk.click(desk.results.export_buttons["csv"])
    desk.settle()
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        exported = [(row["name"], float(row["value"]), row["U"] and float(row["U"])) for row in csv.DictReader(file)]
    expected = cli(*command, str(fields["path"]), "--json").json["results"]
    assert exported == [(each["name"], each["value"], "" if each.get("U") is None else each["U"]) for each in expected]
    assert len(exported) > 3 and not desk.results.issue_button.isVisible()


def test_a_folder_of_sweeps_is_fitted(desk, tmp_path):
    noise, frequency = np.random.default_rng(1), np.linspace(999, 1001, 101)
    (tmp_path / "sweeps").mkdir()
    for level, centre in ((10, 999.9), (20, 1000.1)):
        signal = 0.1 / (0.1 + 1j * (frequency - centre)) + noise.normal(0, 1e-4, (101, 2)) @ [1, 1j]
        np.savetxt(tmp_path / "sweeps" / f"{level}mK.txt", np.column_stack([frequency, signal.real, signal.imag]))
    dialog = analyse(desk, "Resonance", paths=tmp_path / "sweeps", columns="Hz,re,im", order=0)
    assert desk.results.findings, dialog.news.text()
    found = [result.value for result in desk.results.findings.report.results if result.name == "f"]
    assert found == pytest.approx([999.9, 1000.1], abs=1e-4)


def test_a_wrong_field_is_named_by_its_label(desk):
    lamp = CONFIG / "uv-irradiance" / "standard-lamp.csv"
    for fields, answer in (
        ({}, "“Lamp's certificate” is empty"),
        ({"path": lamp, "k": "20"}, "“Coverage factor”: give a number from 1 to 10"),
        ({"k": "", "at": "blue"}, "“Wavelengths” blue"),
        ({"at": "", "path": lamp.with_name("none.csv")}, "demo uv-irradiance"),
    ):
        dialog = analyse(desk, FITS["lamp"].title, **fields)
        assert dialog.isVisible() and answer in dialog.news.text() and str(CONFIG) not in dialog.news.text()


def test_a_worksheet_is_written_for_the_job_only_as_it_is_saved(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    desk.open_demo("double-substitution")
    desk.type(desk.job.details.field("item").field("serial").line, "Another")
    dialog = analyse(desk, "Typed readings", readings=CONFIG / "double-substitution" / "readings.csv")
    assert "not saved" in dialog.news.text() and not desk.results.findings
    desk.click(dialog.worksheet_button)
    desk.settle()
    assert not (tmp_path / "worksheet.csv").exists()

    desk.job.save_to(tmp_path / "job.toml")
    desk.settle()
    desk.choose("Analyse", "Typed readings…")
    desk.click(dialog.worksheet_button)
    desk.settle()
    assert dialog.fields["job"].text() == str(tmp_path / "job.toml")
    assert dialog.fields["readings"].text() == str(tmp_path / "worksheet.csv")
    assert "indication" in (tmp_path / "worksheet.csv").read_text("utf-8-sig")


def test_typed_readings_of_the_open_job_become_a_run_whose_results_follow_its_corrections(desk, tmp_path):
    desk.open_demo("double-substitution")
    dialog = analyse(desk, "Typed readings", readings=CONFIG / "double-substitution" / "readings.csv")
    assert desk.results.findings, dialog.news.text()
    assert desk.results.findings.run.parent == tmp_path / "out" and desk.results.issue_button.isEnabled()
    assert any("were typed" in note for note in desk.results.checks.texts("Detail"))

    results, before = desk.results, desk.results.findings.rows
    desk.click_tab(results.pages, results.rows)
    desk.settle()
    desk.click_row(results.rows.view, 1)
    desk.click(results.rows.correct_button)
    change = desk.dialog(ChangeDialog)
    typed = float(change.values["indication"].text())
    for field, text in (
        (change.values["indication"], f"{1.2 * typed:.9g}"),
        (change.reason, "A slip"),
        (change.by, "T"),
    ):
        desk.type(field, text)
    desk.click(change.confirm_button)
    desk.until(lambda: results.findings.rows != before)
    stored = latest_analysis(results.findings.run)
    assert results.results.texts("Value ± U (95 %)") == [value_text(result) for result in stored.results]
    assert results.rows.isVisible() and results.issue_button.isEnabled()
