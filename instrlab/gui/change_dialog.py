"""Asks for the new value, the reason and the name that go with a change to a row."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from instrlab.engine.correcting.entries import MAX_TEXT
from instrlab.engine.correcting.row_changes import Proposal, RowChange
from instrlab.gui.parts import Banner, button, fill, label, row
from instrlab.reports.labels import label_of
from instrlab.reports.typesetting import unit_text

VERBS = {"replace": "Correct", "exclude": "Leave out", "include": "Use again", "redo": "Redo"}
_NAMED_STEPS = 6


def _consequence(proposal: Proposal) -> str:
    if proposal.action == "replace":
        return "The file keeps the first value beside the new one. What was done on the bench with it stands."
    if proposal.action == "exclude":
        return "The row stays in the file, and no analysis uses it. A method that needs it then fails a check."
    if proposal.action == "include":
        return "The analysis uses the row again."
    steps = list(proposal.steps)
    if len(steps) > _NAMED_STEPS:
        steps[_NAMED_STEPS - 2 : -1] = [f"… {len(steps) - _NAMED_STEPS + 1} more …"]
    return "\n".join(["This is measured again on the bench. Its first rows stay in the file, superseded:", *steps])


class ChangeDialog(QDialog):
    """It belongs to the one row that it was opened for, and leaves the window and its Stop button in use."""

    def __init__(self, parent: QWidget, proposal: Proposal, row_in_words: str, name: str) -> None:
        super().__init__(parent)
        self.proposal = proposal
        self.change: RowChange | None = None
        verb = VERBS[proposal.action]
        self.setWindowTitle(verb)
        self.values = {column: QLineEdit(typed.text) for column, typed in proposal.typed.items()}
        self.reason, self.by = QLineEdit(), QLineEdit(name or proposal.operator)
        self.complaint = Banner()
        form = QWidget()
        layout = QFormLayout(form)
        layout.setContentsMargins(0, 6, 0, 6)
        for column, field in self.values.items():
            field.setAccessibleName(column)
            unit = label(unit_text(proposal.typed[column].unit), wrap=False)
            layout.addRow(label(label_of(column), wrap=False), row(field, unit, grow=field))
        for title, field in (("Reason", self.reason), ("Your name", self.by)):
            field.setAccessibleName(title)
            field.setMaxLength(MAX_TEXT)
            layout.addRow(label(title, wrap=False), field)
        self.confirm_button = button(verb, self._confirm, main=True)
        about = label(f"{_consequence(proposal)}\nThe certificate lists the change, with its reason and your name.")
        buttons = row(None, button("Cancel", self.reject), self.confirm_button)
        fill(self, label(row_in_words, bold=True), about, form, self.complaint, buttons)
        self.setMinimumWidth(80 * self.fontMetrics().averageCharWidth())
        self._go_to(next(iter(self.values.values()), self.reason))

    def _go_to(self, field: QLineEdit, complaint: str = "") -> None:
        self.complaint.say(complaint, "bad")
        field.setFocus()
        field.selectAll()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Enter goes to the next value, or to what is still empty, and at last confirms."""
        assert event is not None
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
            return
        fields, focus = [*self.values.values(), self.reason], self.focusWidget()
        if focus in fields[:-1]:
            self._go_to(fields[fields.index(focus) + 1])
        elif focus is self.reason and self.reason.text().strip() and not self.by.text().strip():
            self._go_to(self.by)
        elif not event.isAutoRepeat():
            (self._confirm if isinstance(focus, QLineEdit) else focus.click)()

    def _confirm(self) -> None:
        proposal, values = self.proposal, {}
        for column, field in self.values.items():
            if field.text().strip() != proposal.typed[column].text:
                try:
                    values[column] = proposal.typed[column].with_unit(field.text())
                except ValueError as error:
                    self._go_to(field, f"{label_of(column)}: {error}.")
                    return
        if self.values and not values:
            self._go_to(next(iter(self.values.values())), "No value has been changed.")
        elif not self.reason.text().strip():
            self._go_to(self.reason, "Give the reason. It is kept in the run.")
        elif not self.by.text().strip():
            self._go_to(self.by, "Give your name. It is kept in the run.")
        else:
            by, reason = self.by.text().strip(), self.reason.text().strip()
            self.change = RowChange(proposal.row, proposal.action, by, reason, values, proposal.step)
            self.accept()
