"""What the Results and History views can do to runs and certificates."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from instrlab.gui.background import Worker
from instrlab.gui.certificates.changes import DetailsDialog, SignedChange, VoidDialog, WithdrawDialog, details_of
from instrlab.gui.certificates.issue_dialog import IssueDialog
from instrlab.gui.certificates.issued import IssuedDialog
from instrlab.gui.dialog import Dialog
from instrlab.gui.drafts import OpenStation
from instrlab.gui.remembered import Remembered
from instrlab.register.lookup import Found
from instrlab.register.places import place_in
from instrlab.reviewing import Request, amendment_of, propose


class CertificateActions(QObject):
    """Opens the dialogs, one of a kind at a time, and knows the registers that this window has met."""

    run_changed = pyqtSignal(object, str)
    """With the path of a run that has been corrected or made void, and any warning."""
    register_changed = pyqtSignal()

    def __init__(self, window: QWidget, worker: Worker, remembered: Remembered) -> None:
        super().__init__(window)
        self._window, self._worker, self._remembered = window, worker, remembered
        self._station: Path | None = None

    def use_station(self, station: OpenStation) -> None:
        self._station = station.path
        if register := place_in(station.station.laboratory, "register", station.path.parent):
            self.add_register(register)

    def registers(self) -> list[Path]:
        return self._remembered.paths("registers")

    def add_register(self, folder: Path) -> None:
        self._remembered.add("registers", folder)
        self.register_changed.emit()

    def _open(self, dialog: Dialog) -> None:
        for other in self._window.findChildren(type(dialog)):
            if other is not dialog:
                other.reject()
        dialog.show()
        dialog.activateWindow()

    def issue(self, runs: Sequence[Path]) -> None:
        """Review the certificate of some runs. It is an amendment if they have one."""
        station, registers = self._station, self.registers()
        self._review(lambda: propose(runs, station, registers))

    def amend(self, found: Found) -> None:
        station = self._station
        self._review(lambda: amendment_of(found, station))

    def _review(self, proposal: Callable[[], Request]) -> None:
        def show(request: Request) -> None:
            dialog = IssueDialog(self._window, self._worker, request, self._station)
            dialog.issued.connect(self.add_register)
            dialog.details_wanted.connect(lambda: self.correct_details(request.runs[0]))
            dialog.details_button.setVisible(len(request.runs) == 1)
            self._open(dialog)

        self._worker.submit(proposal, show, replacing="proposal")

    def view(self, found: Found) -> None:
        self._open(IssuedDialog(self._window, self._worker, found))

    def withdraw(self, found: Found) -> None:
        dialog = WithdrawDialog(self._window, self._worker, found)
        dialog.changed.connect(self.register_changed)
        self._open(dialog)

    def void(self, run: Path, title: str) -> None:
        self._change_run(VoidDialog(self._window, self._worker, run, title))

    def correct_details(self, run: Path) -> None:
        def show(details: dict[str, str]) -> None:
            self._change_run(DetailsDialog(self._window, self._worker, run, details))

        self._worker.submit(lambda: details_of(run), show, replacing="details")

    def _change_run(self, dialog: SignedChange) -> None:
        dialog.changed.connect(lambda outcome: self.announce(outcome.run, " ".join(outcome.warnings)))
        self._open(dialog)

    def announce(self, run: Path, warning: str = "") -> None:
        """Tell the views, and any review that is open, that a run has been changed."""
        for dialog in self._window.findChildren(IssueDialog):
            if dialog.isVisible():
                dialog.preview()
        self.run_changed.emit(run, warning)
