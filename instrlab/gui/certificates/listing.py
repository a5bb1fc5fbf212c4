"""History's list of certificates."""

from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFileDialog, QWidget

from instrlab.gui.certificates.actions import CertificateActions
from instrlab.gui.certificates.issued import standing_of, status_of
from instrlab.gui.parts import Banner, Cell, TextTable, button, fill, row
from instrlab.register.folder import is_register
from instrlab.register.lookup import Found
from instrlab.register.numbers import folded

_TITLES = ("Number", "Status", "Issued", "Item", "Customer", "Approved by", "Replaces", "Replaced by", "Register")


def _cells(found: Found) -> list[Cell]:
    one = found.certificate
    register = f"PRACTICE: {found.register.name}" if one.practice else found.register.name
    texts = [str(one.day), "; ".join(one.items), one.customer, one.approver, one.replaces, one.replaced_by, register]
    return [one.number, status_of(one), *texts]


class CertificateList(QWidget):
    run_wanted = pyqtSignal(object)
    """With the run's path."""

    def __init__(self, actions: CertificateActions) -> None:
        super().__init__()
        self._actions = actions
        self.shown: list[Found] = []
        self.table, self.standing = TextTable(*_TITLES), Banner()
        self.view_button = button("View", lambda: actions.view(self._picked()), main=True)
        self.amend_button = button("Amend…", lambda: actions.amend(self._picked()))
        self.withdraw_button = button("Withdraw…", lambda: actions.withdraw(self._picked()))
        self.run_button = button("Open its run", lambda: self.run_wanted.emit(self._picked().runs[0]))
        self.register_button = button("Other register…", self._choose_register)
        others = self.amend_button, self.withdraw_button, self.run_button, self.register_button
        fill(self, self.table, self.standing, row(*others, None, self.view_button), grow=self.table)
        self.table.chosen.connect(self._enable)
        self.table.activated.connect(self.view_button.click)
        self._enable()

    def show_matches(self, certificates: list[Found], search: str) -> None:
        """Show those that hold every word. One whose number is the whole search is chosen."""
        words, chosen = search.casefold().split(), [self._picked().certificate.files] if self.table.picked() else []
        rows, self.shown = [], []
        for found in certificates:
            cells = _cells(found)
            text = "\n".join(cell if isinstance(cell, str) else cell[0] for cell in cells).casefold()
            if all(word in text for word in words) or is_numbered(found, search):
                rows.append(cells)
                self.shown.append(found)
        self.table.clearSelection()
        self.table.show_rows(rows)
        as_before = [number for number, found in enumerate(self.shown) if found.certificate.files in chosen]
        exact = [number for number, found in enumerate(self.shown) if is_numbered(found, search)]
        self.table.selectRow(([number for number in as_before if number in exact] or exact or as_before or [0])[0])
        self._enable()

    def _picked(self) -> Found:
        return self.shown[self.table.picked()[0]]

    def _enable(self) -> None:
        certificate = self._picked().certificate if self.table.picked() else None
        status = certificate.status if certificate else ""
        self.view_button.setEnabled(certificate is not None)
        self.run_button.setEnabled(certificate is not None)
        self.amend_button.setEnabled(status in ("valid", "withdrawn"))
        self.withdraw_button.setEnabled(status == "valid")
        if certificate:
            self.standing.say(*standing_of(certificate))
        else:
            self.standing.say("No certificate to show. If it lies in another register, press “Other register”.")

    def _choose_register(self) -> None:
        if not (name := QFileDialog.getExistingDirectory(self, "Look into a register too")):
            return
        if is_register(Path(name)):
            self._actions.add_register(Path(name))
        else:
            self.standing.say(f"{name} is not a register. Choose the folder that holds register.json.", "bad")


def is_numbered(found: Found, text: str) -> bool:
    return folded(found.certificate.number) == folded(text)
