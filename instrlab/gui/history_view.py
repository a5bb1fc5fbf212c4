"""The History view: a folder's runs and the registers' certificates, to search and to go on from."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog, QLineEdit, QTabWidget, QWidget

from instrlab.archive.search import RunEntry, search_runs
from instrlab.gui import findings
from instrlab.gui.background import Worker, message_of
from instrlab.gui.certificates.actions import CertificateActions
from instrlab.gui.certificates.listing import CertificateList, is_numbered
from instrlab.gui.follow_dialog import FollowDialog
from instrlab.gui.parts import Banner, Cell, TextTable, Tone, button, fill, label, row
from instrlab.register.lookup import Found, certificates_in

MOST_OVERLAID = 8
UNFINISHED = ("interrupted", "stopped", "failed")
_ANY = "any status"
_TONES: dict[str, Tone] = {
    "passed": "good",
    "check failed": "bad",
    "not analysed": "warning",
    "interrupted": "warning",
    "stopped": "warning",
    "failed": "bad",
    "running": "news",
    "void": "warning",
    "damaged": "bad",
    "unreadable": "bad",
}


class Listed(NamedTuple):
    run: RunEntry
    status: str
    cells: list[Cell]
    words: str


def list_runs(folder: Path, certificates: Sequence[Found] = ()) -> list[Listed]:
    """The runs of a folder, newest first. A folder that no run has made yet is empty."""
    listed = []
    numbers: dict[str, list[str]] = defaultdict(list)
    for found in certificates:
        one = found.certificate
        for checksum in {checksum for run in found.entry.runs for checksum in run.checksums}:
            numbers[checksum].append(one.number if one.status == "valid" else f"{one.number} ({one.status})")
    for run in search_runs(folder) if folder.exists() else ():
        verdict = "not analysed" if run.passed is None else "passed" if run.passed else "check failed"
        status = verdict if run.status == "complete" else run.status
        issued = dict.fromkeys(
            text for each in (run.checksum, *run.earlier_checksums) for text in numbers.get(each, ())
        )
        bench = "simulated" if run.simulated else ""
        texts = [run.procedure, run.item, run.serial, ", ".join(issued), run.customer, run.operator, bench]
        started = f"{datetime.fromtimestamp(run.time):%Y-%m-%d %H:%M}"
        cells: list[Cell] = [started, (status, _TONES.get(status, "news")), *texts, run.path.name]
        listed.append(Listed(run, status, cells, "\n".join([started, *texts, run.path.name, *run.subjects]).casefold()))
    return listed


def _read(folder: Path, registers: list[Path]) -> tuple[list[Listed], list[Found], list[str]]:
    certificates, complaints = certificates_in(registers)
    return list_runs(folder, certificates), certificates, complaints


class HistoryView(QWidget):
    opened = pyqtSignal(object)
    """With the `Findings` to show."""
    resumed = pyqtSignal(object)
    """With the run's path."""
    repeated = pyqtSignal(object)
    """With the run's path."""

    def __init__(self, worker: Worker, folder: Path, actions: CertificateActions) -> None:
        super().__init__()
        self._worker, self.folder, self._actions = worker, folder, actions
        self._certificates: list[Found] = []
        self._all: list[Listed] = []
        self.shown: list[Listed] = []
        self.search = QLineEdit()
        self.search.setPlaceholderText(
            "Search: certificate number, item, serial, procedure, customer, operator or date"
        )
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(self._open_found)
        self.status = QComboBox()
        self.status.addItems([_ANY, *_TONES])
        self.status.currentIndexChanged.connect(self._filter)
        self._where, self.news = label(), Banner()
        self._where.setMinimumWidth(1)
        titles = (
            "Started",
            "Status",
            "Procedure",
            "Item",
            "Serial",
            "Certificate",
            "Customer",
            "Operator",
            "Bench",
            "File",
        )
        self.table = TextTable(*titles, yielding="Item", several=True)
        self.table.chosen.connect(self._enable)
        self.open_button = button("Open", self._open, main=True)
        self.analyse_button = button("Analyse again", lambda: self.open_run(self._picked()[0].path, store=True))
        self.resume_button = button("Resume", lambda: self.resumed.emit(self._picked()[0].path))
        self.overlay_button = button("Overlay", self._overlay)
        self.overlay_button.setToolTip(f"Hold Ctrl and click from 2 to {MOST_OVERLAID} runs.")
        self.subject = QComboBox()
        self.subject.setToolTip("The item, or one of the standards or modes in its results.")
        self.subject.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.subject.setMinimumContentsLength(14)
        self.chart_button = button("Control chart of", self._chart)
        self.table.activated.connect(self.open_button.click)
        self.repeat_button = button("Repeat", lambda: self.repeated.emit(self._picked()[0].path))
        self.issue_button = button("Issue…", lambda: actions.issue([run.path for run in reversed(self._picked())]))
        self.issue_button.setToolTip("Hold Ctrl and click several runs for one certificate of them all.")
        self.void_button = button("Void…", self._void)
        self.certificates = CertificateList(actions)
        self.certificates.run_wanted.connect(self.open_run)
        self._lay_out()
        for signal in (actions.run_changed, actions.register_changed):
            signal.connect(self._reload_if_in_sight)
        self._enable()

    def _lay_out(self) -> None:
        on_runs = self.resume_button, self.repeat_button, self.analyse_button, self.issue_button, self.void_button
        buttons = row(*on_runs, None, self.overlay_button, self.chart_button, self.subject, None, self.open_button)
        where = row(self._where, self.status, button("Other folder…", self._choose_folder), grow=self._where)
        self.runs = QWidget()
        fill(self.runs, where, self.table, buttons, grow=self.table)
        self.pages = QTabWidget()
        self.pages.addTab(self.runs, "Runs")
        self.pages.addTab(self.certificates, "Certificates")
        self.refresh_button = button("Refresh", self.reload)
        fill(self, row(self.search, self.refresh_button, grow=self.search), self.news, self.pages, grow=self.pages)
        self.setFocusProxy(self.search)

    def _reload_if_in_sight(self) -> None:
        if self.isVisible():
            self.reload()

    def showEvent(self, event: object) -> None:
        self.reload()

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Look at the runs in a folder", str(self.folder)):
            self.use_folder(Path(name))

    def use_folder(self, folder: Path) -> None:
        self.folder = folder
        self._listed(([], self._certificates, []))
        self.reload()

    def reload(self) -> None:
        folder, registers = self.folder, self._actions.registers()
        self._where.setText(f"Reading {folder}…")
        self.news.say("")
        self._worker.submit(lambda: _read(folder, registers), self._listed, self._failed, replacing="listing")

    def _failed(self, error: BaseException) -> None:
        self.news.say(message_of(error), "bad")

    def _listed(self, read: tuple[list[Listed], list[Found], list[str]]) -> None:
        self._all, self._certificates, complaints = read
        if complaints:
            self.news.say(" ".join(complaints), "bad")
        self._filter()

    def _search(self) -> None:
        self._filter()
        is_a_number = any(is_numbered(found, self.search.text()) for found in self.certificates.shown)
        if is_a_number or (self.certificates.shown and not self.shown):
            self.pages.setCurrentWidget(self.certificates)
        elif self.shown and not self.certificates.shown:
            self.pages.setCurrentWidget(self.runs)

    def _open_found(self) -> None:
        (self.open_button if self.pages.currentWidget() is self.runs else self.certificates.view_button).click()

    def _filter(self) -> None:
        words, status = self.search.text().casefold().split(), self.status.currentText()
        shown = [one for one in self._all if status in (_ANY, one.status) and all(word in one.words for word in words)]
        if [one.run.path for one in shown] != [one.run.path for one in self.shown]:
            self.table.clearSelection()
        self.shown = shown
        self.table.show_rows([one.cells for one in shown])
        self._where.setText(f"Runs in {self.folder}: {len(shown)} of {len(self._all)}")
        self.certificates.show_matches(self._certificates, self.search.text())
        self.pages.setTabText(0, f"Runs ({len(shown)})")
        self.pages.setTabText(1, f"Certificates ({len(self.certificates.shown)})")
        if not self.table.picked():
            self.table.selectRow(0)
        self._enable()

    def _picked(self) -> list[RunEntry]:
        return [self.shown[number].run for number in self.table.picked() if number < len(self.shown)]

    def _enable(self) -> None:
        runs = self._picked()
        one = runs[0] if len(runs) == 1 else None
        self.open_button.setEnabled(one is not None)
        self.open_button.setText("Follow" if one and one.status == "running" else "Open")
        self.repeat_button.setEnabled(one is not None and one.status != "unreadable")
        self.issue_button.setEnabled(bool(runs) and all(run.status == "complete" for run in runs))
        self.void_button.setEnabled(one is not None and one.status in ("complete", *UNFINISHED))
        self.analyse_button.setEnabled(one is not None and one.status == "complete")
        self.resume_button.setEnabled(one is not None and one.status in UNFINISHED)
        self.overlay_button.setEnabled(2 <= len(runs) <= MOST_OVERLAID)
        self.subject.clear()
        self.subject.addItems(dict.fromkeys(filter(None, (one.serial or one.item, *one.subjects))) if one else [])
        for widget in (self.chart_button, self.subject):
            widget.setEnabled(self.subject.count() > 0)

    def _prepare(self, work: Callable[[], findings.Findings]) -> None:
        def ready(found: findings.Findings) -> None:
            self.news.say("")
            self.opened.emit(found)

        self.news.say("Analysing…")
        self._worker.submit(work, ready, self._failed, replacing="findings")

    def _open(self) -> None:
        run = self._picked()[0]
        if run.status == "running":
            dialog = FollowDialog(self, self._worker, run.path)
            dialog.results_wanted.connect(self.open_run)
            dialog.show()
        else:
            self.open_run(run.path)

    def _void(self) -> None:
        run = self._picked()[0]
        self._actions.void(run.path, ", ".join(filter(None, (run.procedure, run.item, run.serial))))

    @property
    def procedure(self) -> str:
        """That of the chosen run."""
        return next((run.procedure for run in self._picked()), "")

    def open_run(self, path: Path, *, store: bool = False) -> None:
        self._prepare(lambda: findings.reopen(path, store=store))

    def _overlay(self) -> None:
        paths = [run.path for run in reversed(self._picked())]
        self._prepare(lambda: findings.overlay(paths))

    def _chart(self) -> None:
        folder, item = self.folder, self.subject.currentText()
        self._prepare(lambda: findings.chart(folder, item))
