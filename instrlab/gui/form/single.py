"""The editors of single values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QCompleter, QFileDialog, QLineEdit, QPlainTextEdit, QWidget

from instrlab.gui.form.editor import Editor, Menu, characters
from instrlab.gui.form.files import name_from
from instrlab.gui.form.shapes import split_quantity
from instrlab.gui.form.text import as_text, from_text
from instrlab.gui.parts import button, row

_EXAMPLES = {"date": "YYYY-MM-DD", "places": "such as: nominal = 1 g to 1 kg"}


class TextEditor(Editor):
    def build(self) -> QWidget:
        self.line = QLineEdit()
        self.line.setAccessibleName(self.shape.title)
        empty = _EXAMPLES.get(self.shape.kind, "not given" if self.shape.optional else "")
        self.line.setPlaceholderText(as_text(self.shape, self.shape.default) or empty)
        self.line.textEdited.connect(self.touch)
        return self.line

    def display(self, value: Any) -> None:
        self.line.setText(as_text(self.shape, value))
        self.line.setCursorPosition(0)

    def read(self) -> Any:
        return from_text(self.shape, self.line.text())


class OfferEditor(TextEditor):
    """Text that is chosen from a list, or typed. Nothing is ever completed unasked."""

    picked = pyqtSignal(str)

    def build(self) -> QWidget:
        self.menu = Menu()
        self.menu.setEditable(True)
        self.menu.setInsertPolicy(QComboBox.NoInsert)
        self.menu.setAccessibleName(self.shape.title)
        self.menu.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.menu.setMinimumContentsLength(12)
        self.menu.setMaxVisibleItems(18)
        self.menu.completer().setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
        self.menu.completer().setFilterMode(Qt.MatchFlag.MatchContains)
        self.line = cast(QLineEdit, self.menu.lineEdit())
        self.offer(dict.fromkeys(self.shape.offers, ""))
        self.menu.editTextChanged.connect(self._edited)
        self.menu.textActivated.connect(self._chosen)
        return self.menu

    def offer(self, notes: Mapping[str, str]) -> None:
        """Replace the list: each text, with a note that is shown after it. What is typed stays."""
        self._texts = {f"{text}  –  {note}" if note else text: text for text, note in notes.items()}
        typed, cursor = self.line.text(), self.line.cursorPosition()
        self.menu.blockSignals(True)
        self.menu.clear()
        self.menu.addItems(self._texts)
        self.menu.setCurrentIndex(-1)
        self.line.setText(typed)
        self.line.setCursorPosition(cursor)
        self.menu.blockSignals(False)
        self.line.setPlaceholderText(as_text(self.shape, self.shape.default) or ("choose or type" if notes else ""))
        self.menu.view().setMinimumWidth(self.menu.view().sizeHintForColumn(0) + 24)

    def _edited(self, line: str) -> None:
        if self._texts.get(line, line) != line:
            self.line.setText(self._texts[line])  # without its note
        self.touch()

    def _chosen(self, line: str) -> None:
        self.line.setText(self._texts.get(line, line))
        self.picked.emit(self.line.text())

    def display(self, value: Any) -> None:
        self.menu.blockSignals(True)
        super().display(value)
        self.menu.blockSignals(False)


class LinesEditor(Editor):
    def build(self) -> QWidget:
        self.lines = QPlainTextEdit()
        self.lines.setTabChangesFocus(True)
        self.lines.setAccessibleName(self.shape.title)
        self.lines.setFixedHeight(3 * self.fontMetrics().height() + 12)
        self.lines.textChanged.connect(self.touch)
        return self.lines

    def display(self, value: Any) -> None:
        self.lines.blockSignals(True)
        self.lines.setPlainText(as_text(self.shape, value))
        self.lines.blockSignals(False)

    def read(self) -> Any:
        return self.lines.toPlainText().strip() or None


class FileEditor(TextEditor):
    def build(self) -> QWidget:
        self.choose_button = button("Choose…", self._choose)
        return row(super().build(), self.choose_button)

    def _choose(self) -> None:
        folder = self.context.folder()
        if self.shape.kind == "folder":
            name = QFileDialog.getExistingDirectory(self, self.shape.title, str(folder))
        else:
            name = QFileDialog.getOpenFileName(self, self.shape.title, str(folder))[0]
        if name:
            self.line.setText(name if self.shape.marks.get("in_full") else name_from(folder, Path(name)))
            self.touch()


class NumberEditor(TextEditor):
    """A number, with its unit in a box of its own, so that typing a new number keeps the unit."""

    def build(self) -> QWidget:
        super().build()
        self.line.setFixedWidth(characters(self, 15))
        self.line.editingFinished.connect(self._tidy)
        self.unit = QLineEdit()
        self.unit.setAccessibleName(f"Unit of {self.shape.title}")
        self.unit.setFixedWidth(characters(self, 9))
        self.unit.textEdited.connect(self.touch)
        box = row(self.line, self.unit, None)
        self.unit.setVisible(self.shape.unit is not None)
        return box

    def display(self, value: Any) -> None:
        number, unit = split_quantity(as_text(self.shape, value))
        if self.shape.unit is None:
            number, unit = as_text(self.shape, value), ""
        self.line.setText(number)
        self.line.setCursorPosition(0)
        self.unit.setText((self.shape.unit or "") if value is None else unit)
        self.unit.setCursorPosition(0)

    def read(self) -> Any:
        return from_text(self.shape, self.line.text(), self.unit.text().strip())

    def _tidy(self) -> None:
        """Show the entry as it was understood."""
        if self._touched and self.line.text().strip():
            unit, value = self.unit.text(), self.read()
            self.display(value)
            if isinstance(value, str) and not self.unit.text():
                self.unit.setText(unit)


class ChoiceEditor(Editor):
    def build(self) -> QWidget:
        self.values = list(self.shape.choices)
        if self.shape.default is None:
            self.values.insert(0, None)
        self.menu = Menu()
        self.menu.setAccessibleName(self.shape.title)
        self.menu.setMinimumWidth(characters(self, 15))
        nothing = "not given" if self.shape.optional else "choose…"
        self.menu.addItems([nothing if value is None else self._words(value) for value in self.values])
        self.menu.activated.connect(self.touch)
        return row(self.menu, None)

    def _words(self, value: Any) -> str:
        return as_text(self.shape, value) or "not stated"

    def display(self, value: Any) -> None:
        if value not in self.values:
            # What the form would give is what it shows, even where the check will refuse it.
            self.values.append(value)
            self.menu.addItem(self._words(value))
        self.menu.setCurrentIndex(self.values.index(value))

    def read(self) -> Any:
        return self.values[self.menu.currentIndex()]
