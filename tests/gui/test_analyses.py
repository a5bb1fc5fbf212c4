"""Typed readings, the fits and comparisons from the window."""

import csv
import inspect

import pytest
import typer
from PyQt5.QtCore import Qt

from instrlab.cli.main import build
from instrlab.engine.demos import config_folder
from instrlab.gui import results_view
from instrlab.gui.analyses.catalogue import COMPARISON, FITS
from instrlab.gui.analyses.form import AnalysisDialog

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


def test_typed_readings_of_the_open_job_become_a_run_that_can_be_issued(desk, tmp_path):
    desk.open_demo("double-substitution")
    dialog = analyse(desk, "Typed readings", readings=CONFIG / "double-substitution" / "readings.csv")
    assert desk.results.findings, dialog.news.text()
    assert desk.results.findings.run.parent == tmp_path / "out" and desk.results.issue_button.isEnabled()
    assert any("were typed" in note for note in desk.results.checks.texts("Detail"))
