"""A table of readings on screen, which follows the newest row of a run in progress."""

from typing import TypeVar

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from instrlab.engine.correcting.growing import SUPERSEDED
from instrlab.gui.parts import scaled
from instrlab.gui.parts.table import KeepsTones
from instrlab.gui.rows_model import RowsModel

V = TypeVar("V", bound=QTableView)
_WIDEST_COLUMN = 40
"""In characters."""


def compact(view: V) -> V:
    """Set a table closely, for a laptop's screen that also shows a prompt."""
    scaled(view, 0.9)
    view.horizontalHeader().setFont(view.font())
    view.verticalHeader().setMinimumSectionSize(1)
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 4)
    view.setMinimumHeight(3 * view.fontMetrics().height())
    return view


class RowsView(QTableView):
    """It stands still while it has the keyboard, is sorted, or has been scrolled up."""

    def __init__(self, rows: RowsModel) -> None:
        super().__init__()
        self._rows = rows
        self._follows = False
        self.setModel(rows)
        self.setItemDelegate(KeepsTones(self))
        self.setAccessibleName("Readings")
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QAbstractItemView.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.setSortingEnabled(True)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.Fixed)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setStretchLastSection(True)
        compact(self)
        bar = self.verticalScrollBar()
        bar.valueChanged.connect(self._scrolled)
        bar.rangeChanged.connect(self._keep_up)

    def follow(self, on: bool = True) -> None:
        self._follows = on
        self._keep_up()

    def _scrolled(self) -> None:
        # The signal's own value is out of date if scrolling has made Qt lay the table out again.
        bar = self.verticalScrollBar()
        self._follows = bar.value() == bar.maximum()

    def _keep_up(self) -> None:
        if self._follows and not self._rows.is_sorted and not self.hasFocus():
            self.verticalScrollBar().setValue(self.verticalScrollBar().maximum())

    def fit_columns(self, *, shrink: bool = False) -> None:
        """By the titles and the latest rows. Qt's own fitting reads a thousand rows."""
        metrics, count = self.fontMetrics(), self._rows.rowCount()
        latest = range(max(0, count - (50 if shrink else 4)), count)
        for column, title in enumerate(self._rows.titles):
            texts = [self._rows.text(index, column) for index in latest]
            texts += {"State": [SUPERSEDED], "Row": ["Row   "]}.get(title, [])
            width = max(map(metrics.horizontalAdvance, [*self._rows.heading(column).splitlines(), *texts])) + 14
            width = min(width, _WIDEST_COLUMN * metrics.averageCharWidth())
            if shrink or width > self.columnWidth(column):
                self.setColumnWidth(column, width)
