"""Results, export and the runs of the past."""

import csv
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QSplitter

from instrlab.core.plot import DatedPlot, Plot, Series
from instrlab.engine.running.control import Control, Observer
from instrlab.engine.running.runner import run_job
from instrlab.gui import findings, results_view
from instrlab.gui.change_dialog import ChangeDialog
from instrlab.gui.date_ticks import date_text, date_ticks
from instrlab.gui.follow_dialog import FollowDialog
from instrlab.store import following
from instrlab.store.reader import read_run
from tests.gui import finishing
from tests.gui.desk import LAB
from tests.support.stores import latest_analysis


@pytest.fixture
def runs(tmp_path):
    """Five runs of one item, and one of another."""
    serials = [{}] * 5 + [{"item.serial": "Other-9"}]
    out = tmp_path / "out"
    return [
        run_job(LAB / "job.toml", LAB / "station.toml", out=out, seed=seed, overrides=serial).run
        for seed, serial in enumerate(serials)
    ]


def test_results_are_rounded_with_their_budget_and_exported(desk, tmp_path):
    desk.open_lab(tmp_path)
    desk.start()
    desk.finish()
    results = desk.results
    # 1.96 × √(0.03² + 0.015²) = 0.0657
    assert results.results.texts("Value ± U (95 %)")[0] == "(2.000 ± 0.066) V"
    assert (results.budget.texts("Contribution"), results.bars.lengths) == (["0.030 V", "0.015 V"], [1, 0.5])
    assert results.verdict.text() == "The check passed."
    for kind, start in (("pdf", b"%PDF"), ("dcc", b"<?xml"), ("csv", b"")):
        results.export(results.findings.run, kind, tmp_path / f"export.{kind}")
        desk.settle()
        content = (tmp_path / f"export.{kind}").read_bytes()
        assert content.startswith(start) and len(content) > 100
        assert "simulated" in results.export_news.text().lower()
    results.export(results.findings.run, "pdf", tmp_path)
    desk.settle()
    assert "is a folder" in results.export_news.text()


def test_runs_are_searched_reopened_overlaid_and_charted(runs, desk):
    history, results = desk.history, desk.results
    desk.turn_to(history)
    assert history.table.texts("Status") == ["passed"] * 6
    desk.type(history.search, "other DRIFT")
    assert history.table.texts("File") == [runs[-1].name]
    desk.click(history.open_button)
    desk.settle()
    assert results.isVisible() and results.findings.run == runs[-1]

    desk.turn_to(history)
    desk.type(history.search, "z-1")
    desk.click_row(history.table, 0)
    desk.click_row(history.table, 2, Qt.ControlModifier)
    desk.click(history.overlay_button)
    desk.settle()
    assert results.results.texts("At") == ["run 1", "run 2"] * 2
    assert [series.label for series in results.plots.panes[0].shown.series] == ["run 1: voltage", "run 2: voltage"]
    assert not results.export_buttons["pdf"].isEnabled()

    desk.turn_to(history)
    desk.click_row(history.table, 0)
    desk.click(history.chart_button)
    desk.settle()
    assert results.title.text() == "Control chart of Z-1  (SIMULATED)", history.news.text()
    assert [len(plot.series[0].y) for plot in results.plots.plots] == [5, 5]


def test_a_control_chart_has_dates_leaves_out_a_void_run_and_is_exported(runs, desk, tmp_path, monkeypatch):
    history, results = desk.history, desk.results
    desk.turn_to(history)
    desk.click_row(history.table, history.table.texts("File").index(runs[2].name))
    finishing.void(desk, "A loose lead", history.void_button)
    desk.click(history.chart_button)
    desk.settle()
    kept = [read_run(path, readings=False) for path in runs[:5] if path != runs[2]]
    plot = results.plots.panes[0].shown
    assert isinstance(plot, DatedPlot) and list(plot.series[0].x) == sorted(run.history.started for run in kept)
    axis = results.plots.panes[0].axes.getAxis("bottom")
    assert axis.tickStrings([1_774_915_200.0], 1.0, 86_400) == ["2026-03-31"]
    assert "left out" in results.verdict.text() and runs[2].name not in results.charted.texts("Run")
    for button, name in ((results.export_buttons["csv"], "chart.csv"), (results.picture_button, "chart.svg")):
        monkeypatch.setattr(results_view, "file_to_save", lambda *_, name=name: tmp_path / name)
        desk.click(button)
        desk.settle()
    with (tmp_path / "chart.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == "voltage"]
    assert {(row["run"], row["date (UTC)"][:10], float(row["value"]), row["warning"]) for row in rows} == {
        (
            run.path.name,
            str(datetime.fromtimestamp(run.history.started, UTC).date()),
            latest_analysis(run.path).results[1].value,
            "SIMULATED",
        )
        for run in kept
    }
    assert all(float(row["lower limit"]) < float(row["centre"]) < float(row["upper limit"]) for row in rows)
    assert "Date (UTC)" in (tmp_path / "chart.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("last", "ticks"),
    [
        ("2026-03-31T09:50", ["2026-03-31\n09:15", "2026-03-31\n09:30", "2026-03-31\n09:45"]),
        ("2026-04-03T09:00", ["2026-04-01", "2026-04-02", "2026-04-03"]),
        ("2026-12-20T00:00", ["2026-04-01", "2026-07-01", "2026-10-01"]),
        ("2029-12-20T00:00", ["2027-01-01", "2028-01-01", "2029-01-01"]),
    ],
)
def test_an_axis_of_dates_has_ticks_at_whole_minutes_days_months_or_years(last, ticks):
    low, high = (datetime.fromisoformat(f"{moment}Z").timestamp() for moment in ("2026-03-31T09:01", last))
    spacing, values = date_ticks(low, high, 400)
    assert [date_text(value, spacing) for value in values] == ticks


def test_a_run_that_somebody_else_is_taking_is_followed_to_its_results(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "INTERVAL", 0.02)
    control = Control()

    class PauseAfterOneStep(Observer):
        def event(self, event):
            if event.kind == "done" and event.text == "reading 0":
                control.pause()

    how = {"out": tmp_path / "out", "control": control, "observer": PauseAfterOneStep()}
    with ThreadPoolExecutor(1) as elsewhere:
        outcome = elsewhere.submit(run_job, LAB / "job.toml", LAB / "station.toml", **how)
        try:
            desk.until(control.pausing.is_set)
            desk.turn_to(desk.history)
            assert desk.history.open_button.text() == "Follow"
            desk.click(desk.history.open_button)
            dialog = desk.dialog(FollowDialog)
            desk.until(lambda: "is running, with 1 steps done and 1 rows" in dialog.news.text())
            assert len(dialog.plots.plots[0].series[0].y) == 1 and not dialog.results_button.isEnabled()
        finally:
            control.proceed()
    desk.until(dialog.results_button.isEnabled)
    assert len(dialog.plots.plots[0].series[0].y) == 3 and dialog.log.toPlainText().count("reading 0") == 1
    desk.click(dialog.results_button)
    desk.settle()
    assert desk.results.isVisible() and desk.results.findings.run == outcome.result().run


def test_a_changed_analysis_is_announced_and_stored_only_on_request(desk, tmp_path, monkeypatch):
    desk.open_lab(tmp_path)
    desk.start()
    desk.finish()
    path, kind = desk.results.findings.run, desk.job.draft.parameters_shape.model
    analyse = kind.analyse

    def stricter(self, data):
        report = analyse(self, data)
        report.check("count", False, "Too few.")
        report.checks.pop(0)
        return report

    monkeypatch.setattr(kind, "analyse", stricter)
    for button, stored in ((desk.history.open_button, False), (desk.history.analyse_button, True)):
        desk.turn_to(desk.history)
        desk.click(button)
        desk.settle()
        assert "FAILED: count" in desk.results.verdict.text() and "DIFFER" in desk.results.verdict.text()
        assert latest_analysis(path).passed is not stored


def test_results_that_somebody_is_reading_are_not_replaced_by_the_next_run(desk, tmp_path):
    desk.open_lab(tmp_path)
    desk.start()
    desk.finish()
    first = desk.results.findings.run
    desk.job.submit(start=False)
    desk.settle()
    desk.queue.start()
    desk.finish()
    assert desk.results.findings.run == first and "has finished" in desk.window.message.text()
    desk.run.table.doubleClicked.emit(desk.run.table.model().index(1, 0))
    desk.settle()
    assert desk.results.findings.run == desk.queue.entries[1].path != first


def test_results_are_withheld_while_a_step_is_taken_again(desk, tmp_path):
    desk.open_lab(tmp_path)
    desk.start()
    desk.finish()
    results, seen = desk.results, []
    desk.queue.began.connect(lambda _: seen.append((results.results.texts("Result"), results.issue_button.isEnabled())))
    desk.click_tab(results.pages, results.rows)
    desk.settle()
    desk.click_row(results.rows.view, 1)
    desk.click(results.rows.redo_button)
    change = desk.dialog(ChangeDialog)
    desk.type(change.reason, "A door slammed")
    desk.type(change.by, "Technician 2")
    desk.click(change.confirm_button)
    desk.until(lambda: seen and desk.queue.current is None)
    assert seen == [([], False)] and results.isVisible() and results.issue_button.isEnabled()
    assert any("A door slammed" in note for note in results.checks.texts("Detail"))


def test_overlaid_sweeps_are_shifted_to_one_origin():
    plots = {}
    for origin in ("3548.25", "3548.75"):
        findings._lay_over(plots, Plot("Mode", f"f − {origin} Hz (Hz)", "V", (Series("fit", [0.0], [1.0]),)))
    (plot,) = plots.values()
    assert (plot.x_label, [series.x[0] for series in plot.series]) == ("f − 3548.25 Hz (Hz)", [0.0, 0.5])


def test_a_damaged_run_is_a_message(desk, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "broken.h5").write_text("not a run")
    desk.turn_to(desk.history)
    desk.click(desk.history.open_button)
    desk.settle()
    assert desk.history.table.texts("Status") == ["unreadable"] and "is not a run file" in desk.history.news.text()


def test_the_layout_and_the_stations_are_remembered(new_desk, tmp_path):
    first = new_desk()
    lab = first.open_lab(tmp_path)
    first.window.resize(780, 560)
    first.turn_to(first.run)
    split = first.window.findChild(QSplitter, "run body")
    split.setSizes([1000, 1000])
    size, sizes = first.window.size(), split.sizes()
    first.window.close()
    second = new_desk()
    second.turn_to(second.run)
    restored = second.window.findChild(QSplitter, "run body").sizes()
    assert restored[0] / restored[1] == pytest.approx(sizes[0] / sizes[1], abs=0.05)
    assert second.window.width() <= size.width()
    assert second.window.station_view.welcome.recent.cells.rows == [(str((lab / "station.toml").resolve()),)]
