"""The window: five views on one engine."""

import gc
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QModelIndex, QSettings, Qt
from PyQt5.QtGui import QCloseEvent, QKeyEvent
from PyQt5.QtWidgets import QDialog, QFileDialog, QMainWindow, QMessageBox, QTabWidget, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from instrlab.core.errors import InputError
from instrlab.core.setup import Setup
from instrlab.engine.correcting.row_changes import RowChange
from instrlab.engine.running.control import SIMULATED_SOURCE
from instrlab.gui.analyses.catalogue import ANALYSES
from instrlab.gui.analyses.form import AnalysisForms
from instrlab.gui.background import Worker
from instrlab.gui.certificates.actions import CertificateActions
from instrlab.gui.drafts import OpenStation, open_station
from instrlab.gui.findings import Findings, reopen
from instrlab.gui.help import VIEW_PAGES, open_page, page_of_procedure
from instrlab.gui.history_view import HistoryView, Listed, list_runs
from instrlab.gui.job_view import JobView
from instrlab.gui.live import LiveRun
from instrlab.gui.menus import Item, add_menus
from instrlab.gui.parts import Banner, button, fill, scaled
from instrlab.gui.remembered import Remembered
from instrlab.gui.results_view import ResultsView
from instrlab.gui.resume_offer import ResumeOffer
from instrlab.gui.run_queue import Entry, RunQueue
from instrlab.gui.run_view import RunView
from instrlab.gui.station_view import StationView
from instrlab.gui.theme import use_dark_theme

SIMULATED = "SIMULATED BENCH: no real instrument is in use."
_TABS = """
QTabBar::tab { min-width: 6em; padding: 5px; border: none; border-bottom: 3px solid transparent }
QTabBar::tab:selected { background: palette(base); border-bottom-color: palette(highlight) }
"""


class Window(QMainWindow):
    """`out` is the folder for new runs; by default, the one used last."""

    def __init__(self, settings: QSettings, out: Path | None = None) -> None:
        super().__init__()
        # Qt's objects must be destroyed on Qt's thread, and Python collects cycles on whichever thread is running.
        self._collector = GarbageCollector(interval=0.25)
        self.settings, self.remembered = settings, Remembered(settings)
        self.station: OpenStation | None = None
        self._leaving = self._unattended = False
        self.workers = bench, self._forms, self._records, previews = [
            Worker(name) for name in ("bench", "forms", "records", "previews")
        ]
        folder = (out or Path(str(settings.value("out", "out")))).absolute()
        self.queue = RunQueue(bench, folder)
        self.station_view, self.job = StationView(bench, self._forms), JobView(self._forms)
        self.run = RunView(self.queue, bench, previews, self._records)
        self.certificates = CertificateActions(self, self._records, self.remembered)
        self.results = ResultsView(self._records, self.certificates)
        self.history = HistoryView(self._records, folder, self.certificates)
        self.analyses = AnalysisForms(self, self._records, self._open_files)
        self._lay_out()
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
        self._records.submit(lambda: list_runs(folder), self._offer_unfinished)

    def _lay_out(self) -> None:
        self.setWindowTitle("instrlab")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.simulated = Banner(self.run.simulation, bold=True)
        self.message = Banner(button("Dismiss", lambda: self.message.say("")))
        self.offer = ResumeOffer(self.remembered, self.resume)
        self.resume_button, self.decline_button = self.offer.resume_button, self.offer.decline_button
        self.calling = Banner(button("Go to it  (Ctrl+3)", lambda: self.tabs.setCurrentWidget(self.run)), bold=True)
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        scaled(self.tabs.tabBar(), 1.15)
        self.tabs.tabBar().setStyleSheet(_TABS)
        views = self.station_view, self.job, self.run, self.results, self.history
        for view, title in zip(views, ("Station", "Job", "Run", "Results", "History"), strict=True):
            self.tabs.addTab(view, title)
        self.tabs.setTabEnabled(self.tabs.indexOf(self.job), False)
        page = QWidget()
        fill(page, self.simulated, self.offer, self.calling, self.message, self.tabs, grow=self.tabs)
        page.layout().setContentsMargins(3, 3, 3, 0)
        page.layout().setSpacing(3)
        self.setCentralWidget(page)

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

    def _find(self) -> None:
        self.tabs.setCurrentWidget(self.history)
        self.history.search.setFocus()
        self.history.search.selectAll()

    def _help(self, page: str) -> None:
        try:
            open_page(page)
        except InputError as error:
            self.complain(str(error))

    def _help_on_procedure(self) -> None:
        view, live, findings = self.tabs.currentWidget(), self.run.live, self.results.findings
        name = self.job.draft.procedure if self.job.draft else ""
        if view is self.run and live:
            name = live.setup.job.procedure
        elif view is self.results and findings:
            name = findings.procedure or name
        elif view is self.history:
            name = self.history.procedure or name
        if name:
            self._help(page_of_procedure(name))
        else:
            self.message.say("Choose a procedure in the Job view, or a run in History. Help then opens its page.")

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
        for worker in self.workers:
            worker.failed.connect(self.complain)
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
        self.tabs.currentChanged.connect(self._place_cursor)
        self.run.prompt.waiting.connect(self._prompted)

    def _prompted(self, waiting: bool) -> None:
        # Where somebody may be typing, the next space would confirm a step that nobody has done.
        if waiting and self.tabs.currentWidget() not in (self.job, self.history):
            self.tabs.setCurrentWidget(self.run)
        self._place_cursor()

    def _place_cursor(self) -> None:
        prompt, in_sight = self.run.prompt, self.tabs.currentWidget() is self.run
        self.calling.say(f"The run is waiting for you: {prompt.prompt.text}" if prompt.prompt and not in_sight else "")
        if in_sight and prompt.prompt:
            prompt.take_focus()
        elif in_sight:
            self.setFocus()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Enter answers a prompt even after a click on a plot or the log."""
        if self.run.prompt.isVisible():
            self.run.prompt.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def complain(self, text: str) -> None:
        """Show an error. It never blocks the window, where a prompt or the Stop button may be wanted."""
        self.message.say(text, "bad")

    def open_station(self, path: Path, job: Path | None = None) -> None:
        """Change to a station, and perhaps open a job on it."""
        if self.queue.current or self.queue.waiting:
            self.complain("The station cannot be changed while the queue holds jobs. Finish, stop or remove them.")
        elif self.job.may_discard():
            self.message.say("Opening the station…")
            self._forms.submit(lambda: open_station(path), lambda station: self._use(station, job), replacing="station")

    def _use(self, station: OpenStation, job: Path | None) -> None:
        self.message.say("")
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
