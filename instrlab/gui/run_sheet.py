"""The tables and plots of the Run view, for the run in hand or the one that ended last."""

import contextlib
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QWidget

from instrlab.core.report import Report
from instrlab.engine.analysing.analysis import analyse_stored
from instrlab.engine.analysing.so_far import Snapshot
from instrlab.engine.loading import setup_of
from instrlab.engine.running.requests import Requests
from instrlab.gui.background import Worker
from instrlab.gui.live import LiveRun
from instrlab.gui.parts import fill, splitter
from instrlab.gui.plots import PlotSheet
from instrlab.gui.readings_table import ReadingsTable
from instrlab.gui.so_far import Checklist, ResultsSoFar
from instrlab.store.reader import read_run


class RunSheet(QWidget):
    """Its `checklist` is for the view to place."""

    reviewed = pyqtSignal(object)
    """With the new `Report`, when the ended run's file has been read again after a change."""

    def __init__(self, previews: Worker, records: Worker) -> None:
        super().__init__()
        self._previews = previews
        self._live: LiveRun | None = None
        self._previewed, self._next_preview = 0, 0.0
        self._redraws = 0
        self._listed: object = None
        self._ended: tuple[Path, object] | None = None
        """The file of the run that is shown, once that has ended, and how it was then."""
        self.rows, self.results, self.checklist = ReadingsTable(records), ResultsSoFar(), Checklist()
        self.readings = PlotSheet("Readings", "Readings are drawn here as they arrive.", on_a_page=2)
        self.analysis = PlotSheet("Analysis so far", "It is drawn once there are enough readings.", on_a_page=2)
        tables = splitter("run tables", (self.rows, 3), (self.results, 2), vertical=True)
        plots = splitter("plots", (self.readings, 1), (self.analysis, 1), vertical=True)
        fill(self, splitter("run sheet", (tables, 6), (plots, 5)))
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.rows.changed.connect(self._review)

    def follow(self, live: LiveRun, requests: Requests) -> None:
        """Show a run that is beginning."""
        self._live, self._ended = live, None
        self._previewed, self._next_preview = 0, 0.0
        self._previews.drop("preview")
        self.rows.show_record(live.path, live.record, requests)
        self._show_readings(live)
        self.show_report(Report())

    def _show_readings(self, live: LiveRun) -> None:
        self.readings.show_plots(live.plots())
        self.readings.setVisible(bool(self.readings.plots))
        self._listed = None
        self._list(live)

    def refresh(self, *, is_new: bool, preview: bool) -> None:
        """After the run has caught up."""
        if not (live := self._live):
            return
        self.rows.path = live.path
        if is_new:
            self.readings.show_plots(live.plots())
            self.rows.refresh()
            self._list(live)
        if live.redraws != self._redraws:
            # What was worked out from rows that have since changed is not left standing.
            self._redraws = live.redraws
            self.results.show_report(Report())
            self.analysis.show_plots([])
        is_due = live.edition != self._previewed and time.monotonic() >= self._next_preview
        if preview and is_due and live.record.whole:
            self._preview(live)

    def _list(self, live: LiveRun) -> None:
        history, attempt = live.record.history, live.record.in_hand
        if self._listed != (live.edition, attempt):
            self._listed = live.edition, attempt
            lines: Sequence[Mapping[str, str]] = ()
            # A fault in a laboratory's own checklist must not keep its run from being shown.
            with contextlib.suppress(Exception):
                lines = live.setup.procedure.checklist_lines(history.finished, history.step_names.get(attempt, ""))
            self.checklist.show_lines(lines)

    def _preview(self, live: LiveRun) -> None:
        started = time.monotonic()
        self._previewed, self._next_preview = live.edition, float("inf")
        redraws = live.redraws

        def show(report: Report) -> None:
            # Previews get at most a quarter of the time, because they share the processor with the run.
            self._next_preview = time.monotonic() + max(0.5, 3 * (time.monotonic() - started))
            if redraws == live.redraws and (report.plots or report.results):
                self.show_report(report, follow=True)

        self._previews.submit(Snapshot.of(live.setup, live.record).report, show, replacing="preview")

    def show_report(self, report: Report, *, follow: bool = False, final: bool = False) -> None:
        self.results.show_report(report, final=final)
        self.analysis.show_plots(report.plots, follow=follow)
        self.analysis.setVisible(bool(report.plots) or not self.readings.plots)

    def run_ended(self) -> None:
        self._previews.drop("preview")
        self.rows.run_ended()
        if self._live and self._live.path:
            self._ended = self._live.path, _stamp(self._live.path)
        self._live = None

    def showEvent(self, event: QShowEvent | None) -> None:
        """The ended run may have been corrected in another view."""
        if self._ended and self._ended[1] != _stamp(self._ended[0]):
            self.rows.show_run(self._ended[0])
            self._review(self._ended[0])

    def _review(self, path: Path) -> None:
        if not self._ended or self._ended[0] != path:
            return
        self._ended = path, _stamp(path)

        def read() -> tuple[LiveRun, Report, bool]:
            run = read_run(path)
            return LiveRun(setup_of(run), run), analyse_stored(run), run.status == "complete"

        def show(found: tuple[LiveRun, Report, bool]) -> None:
            live, report, is_complete = found
            self._show_readings(live)
            self.show_report(report, final=is_complete)
            if is_complete:
                self.reviewed.emit(report)

        self._previews.submit(read, show, lambda _: self.show_report(Report()), replacing="preview")


def _stamp(path: Path) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
