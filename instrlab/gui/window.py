"""The window: what passes between its views, from the opening of a station to the closing."""

import gc
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QModelIndex, QSettings
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QDialog, QFileDialog, QMessageBox

from instrlab.core.setup import Setup
from instrlab.engine.correcting.row_changes import RowChange
from instrlab.engine.editing.stations import OpenStation, read_station
from instrlab.engine.running.control import SIMULATED_SOURCE
from instrlab.gui.analyses.catalogue import ANALYSES
from instrlab.gui.analyses.form import AnalysisForms
from instrlab.gui.findings import Findings, reopen
from instrlab.gui.frame import Frame
from instrlab.gui.help import VIEW_PAGES
from instrlab.gui.history_view import Listed, list_runs
from instrlab.gui.live import LiveRun
from instrlab.gui.menus import Item, add_menus
from instrlab.gui.run_queue import Entry
from instrlab.gui.theme import use_dark_theme

SIMULATED = "SIMULATED BENCH: no real instrument is in use."


class Window(Frame):
    """`out` is the folder for new runs; by default, the one used last."""

    def __init__(self, settings: QSettings, out: Path | None = None) -> None:
        super().__init__(settings, out)
        self.station: OpenStation | None = None
        self._leaving = self._unattended = False
        self.analyses = AnalysisForms(self, self._records, self._open_files, self.job.is_unsaved)
        self.offer.resumed.connect(self.resume)
        self.resume_button, self.decline_button = self.offer.resume_button, self.offer.decline_button
        self.menu_items = add_menus(self, self._menus())
        self.menu_items["Dark theme"].setCheckable(True)
        self.menu_items["Dark theme"].setChecked(settings.value("dark", False, bool))
        self._apply_theme()
        self._connect()
        self.remembered.restore_layout(self)
        self._offer_recent()
        self.run.remember_in(settings)
        if self.queue.kept or self.run.trouble.text():
            self.tabs.setCurrentWidget(self.run)
        folder = self.queue.folder
        self._records.submit(lambda: list_runs(folder), self._offer_unfinished)

    def _menus(self) -> dict[str, list[Item]]:
        tabs = self.tabs

        def turn_to(number: int) -> None:
            if tabs.isTabEnabled(number):
                tabs.setCurrentIndex(number)

        return {
            "&File": [
                ("&New station…", "", self.station_view.welcome.new_station),
                ("Open a s&tation…", "", self.station_view.welcome.choose_file),
                ("&Open a job…", "Ctrl+O", self._choose_job),
                ("&Save the job", "Ctrl+S", self.job.save),
                ("Save the job &as…", "Ctrl+Shift+S", self.job.save_as),
                ("&Folder for new runs…", "", self._choose_folder),
                ("&Quit", "Ctrl+Q", self.close),
            ],
            "&Run": [
                ("&Start", "F5", self._start),
                ("&Pause, or go on", "F6", self.run.pause),
                ("S&top", "F8", self.run.stop_button.click),
            ],
            "&Analyse": [(f"{each.title}…", "", partial(self.analyses.open, each)) for each in ANALYSES],
            "&View": [
                *((tabs.tabText(n), f"Ctrl+{n + 1}", partial(turn_to, n)) for n in range(tabs.count())),
                ("&Find a certificate or a run", "Ctrl+F", self._find),
                ("&Dark theme", "", self._apply_theme),
            ],
            "&Help": [
                ("This &view", "F1", lambda: self._help(VIEW_PAGES[tabs.tabText(tabs.currentIndex())])),
                ("This &procedure", "Shift+F1", self._help_on_procedure),
                ("&Operator's guide", "", lambda: self._help("operator-guide")),
                ("The whole &manual", "", lambda: self._help("index")),
            ],
        }

    def _apply_theme(self) -> None:
        dark = self.menu_items["Dark theme"].isChecked()
        self.settings.setValue("dark", dark)
        use_dark_theme(dark)

    def _open_files(self) -> dict[str, Path | None]:
        job, station = self.job.draft, self.station
        return {
            "job": job.path if job else None,
            "station": station.path if station else None,
            "out": self.queue.folder,
        }

    def _show_analysis(self, findings: Findings) -> None:
        self.results.show_findings(findings)
        self.tabs.setCurrentWidget(self.results)

    def _connect(self) -> None:
        self.station_view.welcome.chosen.connect(self.open_station)
        self.station_view.saved.connect(self._show_station)
        self.station_view.saved.connect(self.job.station_changed)
        self.queue.changed.connect(lambda: self.station_view.set_waiting(len(self.queue.waiting)))
        self.job.runs_folder = lambda: self.queue.folder
        self.job.queued.connect(self._enqueue)
        self.job.series_queued.connect(self._enqueue_series)
        self.history.repeated.connect(self._repeat)
        self.job.station_edited.connect(self._show_station)
        self.queue.busy_changed.connect(self._busy_changed)
        self.queue.began.connect(self._began)
        self.run.found_simulated.connect(self._found_simulated)
        self.queue.finished.connect(self._finished)
        self.queue.halted.connect(lambda: self.tabs.setCurrentWidget(self.run))
        self.history.opened.connect(self._show_results)
        self.run.table.doubleClicked.connect(self._open_entry)
        self.history.resumed.connect(self.resume)
        self.analyses.analysed.connect(self._show_analysis)
        for rows in (self.run.rows, self.results.rows):
            rows.changed.connect(self.certificates.announce)
        self.results.rows.redo.connect(self._redo)
        self.results.rows.changed.connect(self._show_changed_rows)
        self.queue.halted.connect(self.results.reload_if_withheld)

    def open_station(self, path: Path, job: Path | None = None) -> None:
        """Change to a station, and perhaps open a job on it."""
        if self.queue.current or self.queue.waiting:
            self.complain("The station cannot be changed while the queue holds jobs. Finish, stop or remove them.")
        elif self.job.may_discard():
            self.message.say("Opening the station…")
            self._forms.submit(lambda: read_station(path), lambda station: self._use(station, job), replacing="station")

    def _use(self, station: OpenStation, job: Path | None) -> None:
        self.message.say("")
        if station.fault:
            self.station_view.repair(station, lambda repaired: self._use(repaired, job))
            return
        self.tabs.setTabEnabled(self.tabs.indexOf(self.job), True)
        self.tabs.setCurrentWidget(self.job if job else self.station_view)
        self._show_station(station)
        self.job.use_station(station)
        if job:
            self.job.open(job)
        if not station.shipped:
            self.remembered.add("recent", station.path.resolve())
            self._offer_recent()

    def _offer_recent(self) -> None:
        self.station_view.welcome.offer_recent(self.remembered.paths("recent"))

    def _show_station(self, station: OpenStation) -> None:
        self.station = station
        self.certificates.use_station(station)
        self.queue.use_bench(station.path, simulated=station.simulated)
        self.setWindowTitle(f"{station.station.name} – instrlab")
        if not self.queue.current:
            self._show_simulated(station.simulated)
        self.station_view.use_station(station)

    def _choose_job(self) -> None:
        if self.station is None:
            self.message.say("Choose a station first: a job is checked against its instruments.")
        else:
            self.tabs.setCurrentWidget(self.job)
            self.job.choose_file()

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for new runs", str(self.queue.folder)):
            self.queue.folder = Path(name)
            self.history.use_folder(Path(name))

    def _start(self) -> None:
        (self.job if self.tabs.currentWidget() is self.job else self.run).start_button.click()

    def _enqueue(self, setup: Setup, start: bool) -> None:
        self.queue.add(entry := Entry.of(setup))
        if start:
            self.tabs.setCurrentWidget(self.run)
            self.queue.start(entry)
        else:
            self.job.verdict.say(f"Added. The queue in the Run view has {len(self.queue.waiting)} waiting.", "good")

    def _enqueue_series(self, series: list[tuple[Setup, str]]) -> None:
        for setup, words in series:
            entry = Entry.of(setup)
            entry.title += f", {words}"
            self.queue.add(entry)

    def _repeat(self, run: Path) -> None:
        if self.station is None:
            self.message.say("Choose a station first: a job is checked against its instruments.")
        else:
            self.tabs.setCurrentWidget(self.job)
            self.job.repeat(run)

    def resume(self, path: Path) -> None:
        self.offer.withdraw(path)
        self.tabs.setCurrentWidget(self.run)
        self.queue.resume(path)

    def _redo(self, change: RowChange) -> None:
        self.tabs.setCurrentWidget(self.run)
        self.queue.redo(change)

    def _show_changed_rows(self, path: Path) -> None:
        if self.run.rows.path == path and not self.queue.current:
            self.run.rows.show_run(path)

    def _began(self, live: LiveRun) -> None:
        if self.results.shows(live.path):
            self.results.withhold("This run is being measured again. Its new results come when it ends.")
        # A resumed run brings its own station, which need not be the one that is open.
        self._show_simulated(live.setup.station.simulation is not None)

    def _show_simulated(self, simulated: bool) -> None:
        self.simulated.say(SIMULATED if simulated else "", "warning")

    def _found_simulated(self) -> None:
        if self.queue.current and not self.simulated.text():
            self.simulated.say(SIMULATED_SOURCE, "warning")

    def _finished(self, findings: Findings) -> None:
        if self.results.isVisible() and self.results.findings and not self.results.shows(findings.run):
            # The results that somebody is reading, and may be about to sign, are not swapped for others.
            self.message.say(f"{findings.title} has finished. {findings.verdict} Open it from the queue or History.")
            return
        self.results.show_findings(findings)
        if self.history.isVisible():
            self.history.reload()
        elif self.queue.current is None and self.run.isVisible():
            self.tabs.setCurrentWidget(self.results)

    def _show_results(self, findings: Findings) -> None:
        self.results.show_findings(findings)
        if not self.run.prompt.isVisible() and not self.job.isVisible():
            self.tabs.setCurrentWidget(self.results)

    def _open_entry(self, index: QModelIndex) -> None:
        entry = self.queue.entries[index.row()]
        if (path := entry.path) and entry is not self.queue.current:
            self._records.submit(lambda: reopen(path, store=False), self._show_results, replacing="findings")

    def _busy_changed(self, busy: bool) -> None:
        self.station_view.set_busy(busy)
        self.job.start_button.setVisible(not busy)
        if busy:
            return
        if self.station:
            self._show_simulated(self.station.simulated)
        if self._leaving and self.queue.warning and not self._unattended:
            # The window stays, so that the operator reads which output to switch off.
            self._leaving = False
            self.message.say("")
        elif self._leaving:
            self.close()

    def _offer_unfinished(self, listed: list[Listed]) -> None:
        if not self.queue.current:
            self.offer.choose_from(listed)

    def terminate(self) -> None:
        """Close without asking, as soon as the bench is safe."""
        self._leaving = self._unattended = True
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.close()

    def _may_leave(self) -> bool:
        if self.queue.current:
            text = "A run is in progress. Stop it, make the bench safe and close?\nThe run can be resumed later."
        elif self.queue.waiting and not self.queue.is_saved:
            text = "Jobs are waiting in the queue, which cannot be saved. Close without running them?"
        else:
            return self.job.may_discard()
        if self.job.edited():
            text += "\nThe unsaved changes to the job will be lost."
        buttons = QMessageBox.Yes | QMessageBox.No
        return bool(QMessageBox.question(self, "Close instrlab", text, buttons, QMessageBox.No) == QMessageBox.Yes)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if not self._leaving and self._may_leave():
            self._leaving = True
        if self._leaving and self.queue.current:
            self.message.say("Closing as soon as the bench is safe…")
            self.run.stop()
        if not self._leaving or self.queue.current:
            event.ignore()
            return
        self.settings.setValue("out", str(self.queue.folder))
        self.remembered.save_layout(self)
        for dialog in self.findChildren(QDialog):
            dialog.hide()
        self.shut_down()
        event.accept()

    def shut_down(self) -> None:
        """Stop whatever is going on, and wait until the bench is safe."""
        self.queue.control.stop()
        self.station_view.release()
        for worker in self.workers:
            worker.close()
        self.queue.close()
        self._collector.timer.stop()
        gc.enable()
