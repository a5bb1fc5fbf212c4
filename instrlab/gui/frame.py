"""The five views in their frame: the banners above them, the keyboard, and Help on the one in sight."""

from pathlib import Path

from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QMainWindow, QTabWidget, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from instrlab.core.errors import InputError
from instrlab.gui.background import Worker
from instrlab.gui.certificates.actions import CertificateActions
from instrlab.gui.help import open_page, page_of_procedure
from instrlab.gui.history_view import HistoryView
from instrlab.gui.job_view import JobView
from instrlab.gui.parts import Banner, button, fill, scaled
from instrlab.gui.remembered import Remembered
from instrlab.gui.results_view import ResultsView
from instrlab.gui.resume_offer import ResumeOffer
from instrlab.gui.run_queue import RunQueue
from instrlab.gui.run_view import RunView
from instrlab.gui.station_view import StationView

_TABS = """
QTabBar::tab { min-width: 6em; padding: 5px; border: none; border-bottom: 3px solid transparent }
QTabBar::tab:selected { background: palette(base); border-bottom-color: palette(highlight) }
"""


class Frame(QMainWindow):
    def __init__(self, settings: QSettings, out: Path | None) -> None:
        super().__init__()
        # Qt's objects must be destroyed on Qt's thread, and Python collects cycles on whichever thread is running.
        self._collector = GarbageCollector(interval=0.25)
        self.settings, self.remembered = settings, Remembered(settings)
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
        self._lay_out()
        for worker in self.workers:
            worker.failed.connect(self.complain)
        self.tabs.currentChanged.connect(self._place_cursor)
        self.run.prompt.waiting.connect(self._prompted)

    def _lay_out(self) -> None:
        self.setWindowTitle("instrlab")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.simulated = Banner(self.run.simulation, bold=True)
        self.message = Banner(button("Dismiss", lambda: self.message.say("")))
        self.offer = ResumeOffer(self.remembered)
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
