"""The keys and the cell editors of a table. It works as a spreadsheet does, and no key that is typed is lost."""

from typing import Any, Protocol

from PyQt5.QtCore import QAbstractItemModel, QEvent, QModelIndex, QObject, Qt
from PyQt5.QtGui import QKeyEvent, QKeySequence
from PyQt5.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QWidget,
)

from instrlab.gui.form.shapes import TYPED, Shape
from instrlab.gui.form.text import as_text

IN_PLACE = (*TYPED, "choice")
"""The kinds that are edited within their cell."""
_ENTER = (int(Qt.Key.Key_Return), int(Qt.Key.Key_Enter))


class Cells(Protocol):
    """What a grid asks of the editor that holds its values."""

    columns: list[Shape]

    def text_in(self, line: int, number: int) -> str: ...
    def unit_in(self, line: int, number: int) -> str: ...
    def type_in(self, line: int, number: int, text: str) -> None: ...
    def put(self, line: int, number: int, value: Any) -> None: ...
    def paste(self, text: str) -> None: ...
    def open_cell(self, line: int, number: int, typed: str = "") -> None: ...
    def go_down(self) -> None: ...


class Grid(QTableWidget):
    def __init__(self, cells: Cells) -> None:
        super().__init__()
        self.cells = cells
        self._forwarding = False
        self.setItemDelegate(_CellEditing(self))
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.horizontalHeader().setMinimumSectionSize(20)

    def close_cell(self) -> None:
        """Take in the cell that is being typed."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        editor = self.indexWidget(self.currentIndex())
        if editor and event.text() and not editor.hasFocus() and not self._forwarding:
            # The key was on its way here before the cell's editor had the focus. One that it has no use for comes back.
            self._forwarding = True
            QApplication.sendEvent(editor, QKeyEvent(event.type(), event.key(), event.modifiers(), event.text()))
            self._forwarding = False
        elif event.matches(QKeySequence.Paste):
            self.cells.paste(QApplication.clipboard().text())
        elif event.matches(QKeySequence.Delete) or event.key() == Qt.Key.Key_Backspace:
            for index in self.selectedIndexes():
                self.cells.put(index.row(), index.column(), None)
        elif event.key() in _ENTER:
            self.cells.go_down()
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Tab leaves the table at its last cell, and in an empty row."""
        line, number = self.currentRow(), self.currentColumn()
        is_empty = not any(self.cells.text_in(line, n) for n in range(self.columnCount())) if line >= 0 else True
        at_end = line == self.rowCount() - 1 and (number == self.columnCount() - 1 or (is_empty and line > 0))
        if at_end if forward else (line, number) == (0, 0):
            return bool(QWidget.focusNextPrevChild(self, forward))
        return bool(super().focusNextPrevChild(forward))

    def edit(self, index: QModelIndex, *how: Any) -> Any:  # type: ignore[override]
        if index.isValid() and (kind := self.cells.columns[index.column()].kind) not in IN_PLACE:
            trigger, event = how or (QAbstractItemView.EditKeyPressed, None)
            typed = event.text() if event is not None and event.type() == QEvent.Type.KeyPress else ""
            typed = typed.strip() if typed.isprintable() else ""
            if typed and kind == "measured":
                return super().edit(index, *how)
            if typed or trigger in (QAbstractItemView.DoubleClicked, QAbstractItemView.EditKeyPressed):
                self.cells.open_cell(index.row(), index.column(), typed)
                return True
            return False
        return super().edit(index, *how)


class _CellEditing(QStyledItemDelegate):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._grid = grid

    def createEditor(self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex) -> QWidget:
        shape = self._grid.cells.columns[index.column()]
        if shape.kind != "choice" and not shape.offers:
            line = QLineEdit(parent)
            line.setPlaceholderText(self._grid.cells.unit_in(index.row(), index.column()))
            return line
        menu = QComboBox(parent)
        menu.addItems(["", *shape.offers, *(as_text(shape, choice) for choice in shape.choices)])
        if shape.offers:
            menu.setEditable(True)
            menu.setInsertPolicy(QComboBox.NoInsert)
            menu.setCompleter(None)
        menu.view().setMinimumWidth(menu.view().sizeHintForColumn(0) + 24)
        menu.activated.connect(lambda: self.commitData.emit(menu))
        return menu

    def setEditorData(self, editor: QWidget | None, index: QModelIndex) -> None:
        # Qt calls this again whenever the cell is redrawn, as after a check, which would wipe out what has been typed.
        if editor.property("filled"):
            return
        editor.setProperty("filled", True)
        text = self._grid.cells.text_in(index.row(), index.column())
        if isinstance(editor, QLineEdit):
            editor.setText(text)
        elif isinstance(editor, QComboBox):
            editor.setCurrentText(text)
            if editor.isEditable():
                editor.lineEdit().selectAll()

    def setModelData(self, editor: QWidget | None, model: QAbstractItemModel | None, index: QModelIndex) -> None:
        assert isinstance(editor, QComboBox | QLineEdit)
        text = editor.currentText() if isinstance(editor, QComboBox) else editor.text()
        if text != self._grid.cells.text_in(index.row(), index.column()):
            self._grid.cells.type_in(index.row(), index.column(), text)

    def eventFilter(self, editor: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            # Qt would close the cell only after the keys that are already waiting, and so give them to this one.
            if event.key() in _ENTER:
                self._grid.close_cell()
                self._grid.cells.go_down()
                return True
            if event.matches(QKeySequence.Paste):
                copied = QApplication.clipboard().text()
                if "\t" in copied or "\n" in copied.strip():
                    self._grid.close_cell()
                    self._grid.cells.paste(copied)
                    return True
        return bool(super().eventFilter(editor, event))
