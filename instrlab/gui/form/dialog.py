"""A form in a window of its own."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QMessageBox, QScrollArea, QWidget

from instrlab.gui.form.editor import Editor, characters
from instrlab.gui.form.tab_order import order_tabs, tab_stops
from instrlab.gui.parts import Banner, button, column, fill, label, row

_WIDTH_IN_DIGITS, _MAX_HEIGHT = 112, 640


class FormDialog(QDialog):
    """Its main button calls `confirm`, which closes it once the form has been found good."""

    def __init__(self, parent: QWidget, title: str, about: str, action: str, confirm: Callable[[], object]) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.is_open = True
        self.is_edited = False
        self._confirm = confirm
        self.about = label(about)
        self.complaint = Banner()
        self.pane = QScrollArea()
        self.pane.setWidgetResizable(True)
        self.pane.setFrameShape(QScrollArea.NoFrame)
        self.pane.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ok_button, self.cancel_button = button(f"&{action}", self.confirm), button("Cancel", self.reject)
        self.buttons = row(None, self.ok_button, self.cancel_button)
        fill(self, self.about, self.pane, self.complaint, self.buttons, grow=self.pane)
        self.about.setVisible(bool(about))

    def show_form(self, *widgets: QWidget, tall: bool = False) -> None:
        """Open with these one above another. One that may grow is `tall`."""
        page = column(*widgets, None)
        page.setContentsMargins(0, 0, 8, 0)
        self.pane.setWidget(page)
        for editor in page.findChildren(Editor):
            editor.changed.connect(self.note_edit)
        room = min(_MAX_HEIGHT, self.parentWidget().window().height() - 30)
        width = min(characters(self, _WIDTH_IN_DIGITS), self.parentWidget().window().width())
        self.resize(width, room if tall else min(room, page.sizeHint().height() + 130))
        self.open()
        self.order_tabs()
        first = next((each for each in tab_stops(page) if each.isVisible() and each.isEnabled()), None)
        if first:
            first.setFocus()

    def order_tabs(self) -> None:
        order_tabs(self)

    def note_edit(self) -> None:
        self.is_edited = True

    def finish_typing(self) -> None:
        for editor in self.findChildren(Editor):
            editor.close_cell()
            editor.forgive()
        self.complaint.say("")

    def confirm(self) -> None:
        self.finish_typing()
        self._confirm()

    def reject(self) -> None:
        buttons = QMessageBox.Discard | QMessageBox.Cancel
        question = "What you have entered is not saved. Discard it?"
        if not self.is_edited or (
            QMessageBox.question(self, self.windowTitle(), question, buttons, QMessageBox.Cancel) == QMessageBox.Discard
        ):
            super().reject()

    def done(self, result: int) -> None:
        self.is_open = False
        super().done(result)
