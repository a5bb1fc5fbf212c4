"""One table of a run as Qt shows it. Only the cells in sight are ever turned into text."""

import re
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QWidget

from instrlab.core.plot import axis_label
from instrlab.engine.correcting.growing import CORRECTED, LEFT_OUT, SUPERSEDED, GrowingRecord
from instrlab.gui.parts import TONES, tip
from instrlab.reports.labels import label_of
from instrlab.reports.typesetting import unit_text

MAX_KEPT_SORTED = 20_000
"""Rows. In a longer table that is sorted, new rows go to the end until it is sorted again."""
_SETTINGS = ("nominal", "visit", "attempt", "waited", "time_constant", "poles", "full_scale", "drive")
"""The toolkit's columns that say how a reading was taken. In a wide table they follow it, so that it stays in sight."""
_MAX_NARROW = 4
"""The most columns of its own that a table has room for beside the plots, on a laptop's screen."""
_ROOT = QModelIndex()
_ROLE = Qt.ItemDataRole
_STYLED = _ROLE.FontRole, _ROLE.ForegroundRole, _ROLE.BackgroundRole


class RowsModel(QAbstractTableModel):
    """A *line* is a place on the screen, and an *index* is a row's lasting place in the record, from 0."""

    def __init__(self, owner: QWidget) -> None:
        super().__init__(owner)
        self._palette = owner.palette
        self.record: GrowingRecord | None = None
        self.table = ""
        self.titles: list[str] = []
        self._columns: list[str] = []
        """The record's name for each column. Only the row's number and its state have none."""
        self._count = self._revision = 0
        self._order: NDArray[np.intp] = np.empty(0, np.intp)
        """The index on each of the first lines. Any later line has the index of its own number."""
        self._sorting = 0, False
        self._states: dict[int, str] = {}

    def show_table(self, record: GrowingRecord | None, table: str) -> None:
        self.beginResetModel()
        self.record, self.table, self.titles, self._columns = record, table, [], []
        self._count, self._order, self._sorting, self._states = 0, np.empty(0, np.intp), (0, False), {}
        if record and table:
            self._count, self._revision = record.counts[table], record.revision
            own = list(record.tables[table].columns)
            if len(own) > _MAX_NARROW:
                own.sort(key=lambda name: name in _SETTINGS)
            self._columns = ["", *own, "", "time", "step"]
            self._name_columns(record)
        self.endResetModel()

    def _name_columns(self, record: GrowingRecord) -> None:
        own = [axis_label(label_of(name), unit_text(record.unit(self.table, name))) for name in self._columns[1:-3]]
        self.titles = ["Row", *own, "State", "Time", "Step"]

    def catch_up(self) -> bool:
        """Show what has come into the record, and say whether anything has."""
        if not self.record or not self.table:
            return False
        count, is_revised = self.record.counts[self.table], self.record.revision != self._revision
        if count == self._count and not is_revised:
            return False
        self._states = {}
        if count > self._count:
            if not self._count:
                self._name_columns(self.record)
                self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self.titles) - 1)
            self.beginInsertRows(_ROOT, self._count, count - 1)
            self._count = count
            self.endInsertRows()
        if is_revised and count:
            self.dataChanged.emit(self.index(0, 0), self.index(count - 1, len(self.titles) - 1))
        self._revision = self.record.revision
        if self.is_sorted and count <= MAX_KEPT_SORTED:
            self._reorder()
        return True

    @property
    def is_sorted(self) -> bool:
        return self._sorting != (0, False)

    def index_on(self, line: int) -> int:
        return int(self._order[line]) if line < len(self._order) else line

    def line_of(self, index: int) -> int:
        return int(np.flatnonzero(self._order == index)[0]) if index < len(self._order) else index

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.titles):
            self._sorting = column, order == Qt.SortOrder.DescendingOrder
            self._reorder()

    def _reorder(self) -> None:
        """The chosen row stays chosen, on whichever line it comes to lie."""
        self.layoutAboutToBeChanged.emit()
        held = self.persistentIndexList()
        indices = [self.index_on(cell.row()) for cell in held]
        order = np.argsort(self._sort_keys(self._sorting[0]), kind="stable")
        self._order = order[::-1] if self._sorting[1] else order
        moved = [self.index(self.line_of(index), cell.column()) for index, cell in zip(indices, held, strict=True)]
        self.changePersistentIndexList(held, moved)
        self.layoutChanged.emit()

    def _sort_keys(self, column: int) -> NDArray[Any]:
        assert self.record is not None
        rows, name = self.record.corrected(self.table).select(slice(self._count)), self._columns[column]
        if column and not name:
            return self.record.state_ranks(self.table)[: self._count]
        if name not in rows.columns or rows[name].ndim > 1:
            return np.arange(self._count)
        return np.abs(rows[name]) if np.iscomplexobj(rows[name]) else rows[name]

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return self._count

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.heading(section) if is_title and section < len(self.titles) else None

    def heading(self, column: int) -> str:
        """A column's title. In a wide table, its unit is on a second line."""
        is_wide = len(self._columns[1:-3]) > _MAX_NARROW
        return self.titles[column].replace(" (", "\n(", 1) if is_wide else self.titles[column]

    def state(self, index: int) -> str:
        assert self.record is not None
        if index not in self._states:
            self._states[index] = self.record.state(self.table, index)
        return self._states[index]

    def text(self, index: int, column: int) -> str:
        assert self.record is not None
        name = self._columns[column]
        if not name:
            return self.state(index) if column else str(index + 1)
        if name == "time":
            return f"{datetime.fromtimestamp(self.record.time(self.table, index)):%H:%M:%S}"
        if name == "step":
            return self.record.step(self.table, index)
        text = self.record.text(self.table, index, name)
        if self.record.tables[self.table].columns[name].kind is complex:
            return re.sub(r"(?<=\d)([+-])", r" \1 ", text)
        return text

    def data(self, cell: QModelIndex, role: int = 0) -> Any:
        if role == _ROLE.DisplayRole:
            return self.text(self.index_on(cell.row()), cell.column())
        if role in _STYLED:
            index = self.index_on(cell.row())
            return self._style(index, cell.column(), role) if self.state(index) else None
        if role == _ROLE.ToolTipRole:
            return tip(self._explanation(self.index_on(cell.row()), cell.column()))
        return None

    def _style(self, index: int, column: int, role: int) -> Any:
        assert self.record is not None
        state, name = self.state(index), self._columns[column]
        if state in (SUPERSEDED, LEFT_OUT):
            if role == _ROLE.FontRole:
                font = QFont()
                font.setStrikeOut(bool(name))
                return font
            faint = self._palette().color(QPalette.Text)
            faint.setAlpha(150)
            return faint if role == _ROLE.ForegroundRole else None
        # The row's number is coloured as its state is, which may be out of sight.
        if role == _ROLE.FontRole or (name and not self.record.is_replaced(self.table, index, name)):
            return None
        ink, paper = TONES["warning" if state == CORRECTED else "bad"]
        return QColor(ink if role == _ROLE.ForegroundRole else paper)

    def _explanation(self, index: int, column: int) -> str:
        assert self.record is not None
        own = [
            event.text
            for event in self.record.history.corrections
            if (event.data.get("table"), event.data.get("row")) == (self.table, index + 1)
        ]
        if self.state(index) == SUPERSEDED:
            own.append("Its step was taken again, or was not finished, so no analysis uses it.")
        return " ".join(own) or self.text(index, column)
