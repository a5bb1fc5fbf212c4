"""Every demo, from the first screen to its results."""

import re

import pytest
from PyQt5.QtWidgets import QScrollArea

from instrlab.core.job import with_overrides
from instrlab.engine.demos import demo_folder, demos
from instrlab.engine.loading import load_setup
from instrlab.gui.drafts import check_job
from instrlab.gui.form.editor import Editor
from instrlab.reports.typesetting import value_text
from tests.support.short_jobs import short_job
from tests.support.stores import latest_analysis

LAPTOP = (1366, 690)
"""What a 1366×768 screen leaves inside the window's frame and above a task bar."""


def test_a_first_run_takes_two_clicks(desk):
    desk.click(desk.window.station_view.welcome.open_button)
    desk.settle()
    desk.start()
    assert desk.finish() == ["passed"]
    assert "SIMULATED" in desk.window.simulated.text() and "SIMULATED" in desk.results.title.text()
    titles = [plot.title for plot in desk.run.analysis.plots]
    assert "(0,2): circle" in titles and "(0,2): residuals" in titles


@pytest.mark.parametrize("name", demos())
def test_a_demo_goes_from_its_form_to_its_results(desk, name):
    window = desk.window
    window.resize(*LAPTOP)
    desk.open_demo(name)
    assert desk.job.verdict.text().startswith("The job is ready: about"), window.message.text()
    assert not any(pane.horizontalScrollBar().maximum() for pane in desk.job.findChildren(QScrollArea))

    # With every editor made to give what it displays, the job must still be the file's.
    for editor in desk.job.findChildren(Editor):
        editor.touch()
    source = desk.job.draft.source(desk.job.details.get(), desk.job.parameters.get())
    displayed = check_job(source, window.station)[0]
    filed = load_setup(demo_folder(name) / "job.toml", demo_folder(name) / "station.toml")
    assert displayed.procedure.model_dump(mode="json") == filed.procedure.model_dump(mode="json")
    assert (displayed.job.item, displayed.instruments) == (filed.job.item, filed.instruments)

    desk.turn_to(window.station_view)
    instruments = window.station_view.instruments
    desk.until(lambda: "connecting…" not in instruments.texts("Connection"))
    assert set(instruments.texts("Connection")) <= {"connected", "by hand"}, instruments.texts("Reading")

    desk.turn_to(desk.job)
    if shorter := short_job(name):
        desk.job.parameters.set(with_overrides(filed.job, shorter, name).parameters)
    desk.start()
    assert desk.finish() == ["passed"], desk.run.trouble.text() or desk.results.verdict.text()
    assert desk.results.isVisible()
    stored = latest_analysis(desk.queue.entries[0].path)
    assert desk.results.results.texts(f"Value ± U ({100 * stored.coverage:g} %)") == [
        value_text(result) for result in stored.results
    ]
    assert not re.search(r"\^|degC", str(desk.results.findings.rows))
    assert desk.results.checks.texts("Verdict").count("passed") == len(stored.checks)
    desk.click_row(desk.results.results, len(stored.results) - 1)
    for shown, line in zip(desk.results.budget.texts("Input"), stored.results[-1].budget, strict=True):
        assert shown == line.label or line.label.startswith(f"{shown} (")

    sheet = desk.results.plots
    desk.results.pages.setCurrentWidget(sheet)
    for page in range(min(sheet.menu.count(), 3)):
        sheet.menu.setCurrentIndex(page)
        sheet.grab()
    desk.turn_to(desk.run)
    window.grab()
    assert (
        all(plot.series for plot in desk.run.readings.plots[:1]) and "cannot be drawn" not in desk.run.log.toPlainText()
    )
    assert (window.width(), window.height()) == LAPTOP and not window.message.text()
