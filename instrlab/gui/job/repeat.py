"""The choice of an earlier run to repeat, and what is said of a job that was made from one."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget

from instrlab.archive.search import RunEntry
from instrlab.engine.editing.earlier_jobs import Repeat
from instrlab.gui.parts import TextTable, button, fill, label, row
from instrlab.reports.labels import label_in_sentence

_MAX_LISTED = 500


class RepeatDialog(QDialog):
    """Calls `then` with the run, and whether the very same item has come again."""

    def __init__(self, parent: QWidget, runs: list[RunEntry], then: Callable[[Path, bool], None]) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Repeat an earlier run")
        self._runs, self._listed, self._then = runs, runs, then
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search by procedure, item, serial number, customer or date")
        self.search.textChanged.connect(self._list)
        self.table = TextTable("Started", "Procedure", "Item", "Serial number", "Customer", "Bench")
        self.table.activated.connect(self._confirm)
        self.same_item = QCheckBox("The &same item has come again: keep its serial number")
        self.ok_button = button("&Repeat", self._confirm)
        buttons = row(self.same_item, None, self.ok_button, button("Cancel", self.reject))
        about = "The new job begins as this run's did." if runs else "The folder for new runs has none yet."
        fill(self, label(about), self.search, self.table, buttons, grow=self.table)
        self._list()
        self.resize(900, 460)
        self.open()

    def _list(self) -> None:
        words = self.search.text().casefold().split()
        found = (run for run in self._runs if all(word in " ".join(_cells(run)).casefold() for word in words))
        self._listed = list(found)[:_MAX_LISTED]
        self.table.show_rows(list(map(_cells, self._listed)))
        self.table.selectRow(0)
        self.ok_button.setEnabled(bool(self._listed))

    def _confirm(self) -> None:
        for number in self.table.picked():
            path, same_item = self._listed[number].path, self.same_item.isChecked()
            self.accept()
            self._then(path, same_item)


def _cells(run: RunEntry) -> tuple[str, ...]:
    started = f"{run.started.astimezone():%Y-%m-%d %H:%M}"
    return started, run.procedure, run.item, run.serial, run.customer, "simulated" if run.simulated else "real"


def repeat_in_words(repeat: Repeat) -> str:
    sentences = [
        f"This job repeats the run of {repeat.started.astimezone():%Y-%m-%d}. Check that the rest holds for this item."
    ]
    if repeat.serial and "item.serial" not in repeat.left_out:
        sentences.append(f"It has that item's serial number, {repeat.serial}.")
    if repeat.left_out:
        names = [label_in_sentence(key.removeprefix("parameters.")) for key in repeat.left_out]
        sentences.append(f"Not carried over: {', '.join(names)}.")
    return " ".join(sentences)
