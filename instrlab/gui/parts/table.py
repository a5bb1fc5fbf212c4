"""A table of text."""

from collections.abc import Sequence
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QResizeEvent
from PyQt5.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from instrlab.gui.parts.banner import TONES, Tone
from instrlab.gui.parts.layout import tip

_ROOT = QModelIndex()
_WIDEST_COLUMN = 44
"""In characters, as the next two are."""
_NARROWEST_YIELDING = 26
_ROOM_FOR_THE_LAST = 16

Cell = str | tuple[str, Tone]


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell[0]


class _Cells(QAbstractTableModel):
    def __init__(self, view: QTableView, numbers: Sequence[str]) -> None:
        # Without a parent, Python may collect it while Qt still has the view.
        super().__init__(view)
        self.numbers = numbers
        self.titles: Sequence[str] = ()
        self.rows: Sequence[Sequence[Cell]] = ()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Horizontal and section < len(self.titles):
            if role == Qt.ItemDataRole.TextAlignmentRole:
                return self._alignment(section)
            return self._padded(self.titles[section]) if role == Qt.ItemDataRole.DisplayRole else None
        return None

    def _padded(self, text: str, section: int | None = None) -> str:
        """A number is set right, and would touch the next column's text."""
        title = text if section is None else self.titles[section]
        return f"{text}\N{EM SPACE}" if title in self.numbers else text

    def _alignment(self, section: int) -> int:
        side = Qt.AlignmentFlag.AlignRight if self.titles[section] in self.numbers else Qt.AlignmentFlag.AlignLeft
        return int(side) | int(Qt.AlignmentFlag.AlignVCenter)

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        cell = self.rows[index.row()][index.column()]
        text, tone = (cell, None) if isinstance(cell, str) else cell
        if role == Qt.ItemDataRole.DisplayRole:
            return self._padded(text, index.column())
        if role == Qt.ItemDataRole.ToolTipRole:
            return tip(text)
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self._alignment(index.column())
        if tone and role in (Qt.ItemDataRole.ForegroundRole, Qt.ItemDataRole.BackgroundRole):
            ink, paper = TONES[tone]
            return QColor(paper if role == Qt.ItemDataRole.BackgroundRole else ink)
        return None


class KeepsTones(QStyledItemDelegate):
    """A coloured cell keeps its colour in the chosen row, or "overdue" and "fail" would look like any other word."""

    def initStyleOption(self, option: QStyleOptionViewItem | None, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        if option.backgroundBrush.style() != Qt.BrushStyle.NoBrush:
            option.state &= ~QStyle.StateFlag.State_Selected


class TextTable(QTableView):
    """A table to read and to choose rows from. The columns titled in `numbers` are set right, and never cut short.

    The column titled `yielding` is cut short where that keeps the others in sight. A tool tip has all of a cell.
    """

    chosen = pyqtSignal()

    def __init__(
        self, *titles: str, numbers: Sequence[str] = (), yielding: str = "", wrap: bool = False, several: bool = False
    ) -> None:
        super().__init__()
        self._yielding, self._full_width = yielding, 0
        self.cells = _Cells(self, numbers)
        self.cells.titles = titles
        self.setModel(self.cells)
        self.setItemDelegate(KeepsTones(self))
        self.setWordWrap(wrap)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.ExtendedSelection if several else QAbstractItemView.SingleSelection)
        self.setVerticalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.sectionResized.connect(self._fit_rows)
        self.selectionModel().selectionChanged.connect(self.chosen)

    def show_rows(self, rows: Sequence[Sequence[Cell]], titles: Sequence[str] = ()) -> None:
        """Replace the rows. If there are as many as before, the choice and the scroll position stay."""
        cells = self.cells
        if len(rows) == len(cells.rows) and list(titles or cells.titles) == list(cells.titles):
            cells.rows = rows
            self.viewport().update()
        else:
            cells.beginResetModel()
            cells.rows, cells.titles = rows, titles or cells.titles
            cells.endResetModel()
        metrics = self.fontMetrics()
        for number, title in enumerate(cells.titles):
            texts = {_text(line[number]) for line in rows}
            width = max(map(metrics.horizontalAdvance, [title, *sorted(texts, key=len)[-20:]]))
            if title in cells.numbers:
                self.setColumnWidth(number, width + metrics.height() + 12)
            elif title != cells.titles[-1]:
                widest = _WIDEST_COLUMN * metrics.averageCharWidth() * (1 if self.wordWrap() else 2)
                self.setColumnWidth(number, min(width, widest) + 16)
            if title == self._yielding:
                self._full_width = self.columnWidth(number)
        self._give_way()
        self._fit_rows()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._give_way()
        self._fit_rows()

    def _give_way(self) -> None:
        if not self._full_width:
            return
        number, letter = list(self.cells.titles).index(self._yielding), self.fontMetrics().averageCharWidth()
        others = sum(self.columnWidth(n) for n in range(len(self.cells.titles) - 1) if n != number)
        room = self.viewport().width() - others - _ROOM_FOR_THE_LAST * letter
        self.setColumnWidth(number, min(self._full_width, max(_NARROWEST_YIELDING * letter, room)))

    def _fit_rows(self) -> None:
        if self.wordWrap():
            metrics, wrapping = self.fontMetrics(), int(Qt.TextFlag.TextWordWrap)
            for number, line in enumerate(self.cells.rows):
                heights = (
                    metrics.boundingRect(0, 0, self.columnWidth(n) - 12, 0, wrapping, _text(cell)).height()
                    for n, cell in enumerate(line)
                )
                self.setRowHeight(number, max(heights) + 8)

    def picked(self) -> list[int]:
        """The numbers of the chosen rows."""
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def texts(self, title: str) -> list[str]:
        """One column."""
        number = list(self.cells.titles).index(title)
        return [_text(line[number]) for line in self.cells.rows]
