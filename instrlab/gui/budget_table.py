"""The uncertainty budget of one result."""

import re

from PyQt5.QtCore import QModelIndex, QRect
from PyQt5.QtGui import QColor, QPainter, QResizeEvent
from PyQt5.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from instrlab.core.report import Result
from instrlab.core.uncertainty import Component
from instrlab.gui.parts import TextTable
from instrlab.reports.budgets import two_digits
from instrlab.reports.rounding import rounded
from instrlab.reports.typesetting import unit_text

_COLUMNS = ("Input", "Size", "Contribution", "Value", "u", "Unit", "Sensitivity", "Type", "dof", "Distribution")
_BAR_COLOUR = QColor("#D55E00")
_BAR = _COLUMNS.index("Size")
_DIFFERENCES = {"degC": "K"}
"""The unit of a difference, where it is not that of the value."""


class _Bars(QStyledItemDelegate):
    """Draws each contribution against the largest."""

    lengths: list[float] = []

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().paint(painter, option, index)
        room = option.rect.adjusted(4, 4, -4, -4)
        length = max(1, round(room.width() * self.lengths[index.row()]))
        painter.fillRect(QRect(room.left(), room.top(), length, room.height()), _BAR_COLOUR)


def _per(result_unit: str, input_unit: str) -> str:
    """The unit of a sensitivity coefficient."""
    above, below = (unit_text(_DIFFERENCES.get(unit, unit)) for unit in (result_unit, input_unit))
    if above == below or not below:
        return "" if above == below else above
    above, below = (f"({unit})" if set(unit) & set("/· ") else unit for unit in (above, below))
    return f"{above or 1}/{below}"


def _unit_of(line: Component) -> str:
    """Correlated inputs of different units have each one in brackets at the end of its label."""
    is_one_of_several = line.influence is not None and len(line.influence.labels) > 1
    named = re.search(r" \(([^()]+)\)$", line.label)
    return named[1] if named and is_one_of_several and not line.unit else line.unit


def _row(line: Component, unit: str) -> list[str]:
    value, u = rounded(line.value, line.u) if line.value else ("0", two_digits(line.u))
    own_unit = _unit_of(line)
    return [
        line.label,
        "",
        f"{line.contribution:.2g} {_per(unit, '')}".strip(),
        "" if line.value is None else value,
        u,
        unit_text(own_unit) or "1",
        f"{line.sensitivity:.4g} {_per(unit, own_unit)}".strip(),
        line.type,
        "∞" if line.dof is None else f"{line.dof:.0f}",
        line.distribution,
    ]


def budget_heading(subject: str, result: Result) -> str:
    if result.u is None:
        return f"{subject} has no uncertainty."
    u = f"{rounded(result.value, result.u)[1]} {_per(result.unit, '')}".strip()
    freedom = "infinite" if result.dof is None or result.dof > 1e6 else f"{result.dof:.0f}"
    return f"Budget of {subject}: combined standard uncertainty {u}, with {freedom} degrees of freedom."


class BudgetTable(TextTable):
    """An input that is a pure number, such as a ratio, has the unit 1."""

    def __init__(self) -> None:
        super().__init__(*_COLUMNS, numbers=("Contribution", "Value", "u", "Sensitivity", "dof"))
        self.bars, self._label_width = _Bars(self), self.columnWidth(0)
        self.setItemDelegateForColumn(_BAR, self.bars)

    def show_budget(self, result: Result) -> None:
        largest = max((abs(line.contribution) for line in result.budget), default=0.0) or 1.0
        self.bars.lengths = [abs(line.contribution) / largest for line in result.budget]
        self.show_rows([_row(line, result.unit) for line in result.budget])
        self.setColumnWidth(_BAR, 10 * self.fontMetrics().averageCharWidth())
        self._label_width = self.columnWidth(0)
        self._fit_labels()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit_labels()

    def _fit_labels(self) -> None:
        """A long label gives way to the figures. Its tool tip has all of it."""
        letter = self.fontMetrics().averageCharWidth()
        others = sum(map(self.columnWidth, range(1, len(_COLUMNS) - 1))) + 14 * letter
        self.setColumnWidth(0, min(self._label_width, max(34 * letter, self.viewport().width() - others)))
