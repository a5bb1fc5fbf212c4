"""The uncertainty budget of one result."""

import re
from dataclasses import replace

from PyQt5.QtCore import QModelIndex, QRect
from PyQt5.QtGui import QColor, QPainter
from PyQt5.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from instrlab.core.quantities import DECIMAL_UNITS, convert
from instrlab.core.report import Result
from instrlab.core.uncertainty import Component
from instrlab.gui.parts import TextTable
from instrlab.reports.budgets import dof_text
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


def _in_unit_of_result(line: Component, unit: str) -> Component:
    """An input of the result's own kind in the result's unit, such as mg for kg, so that its sensitivity reads 1."""
    own, wanted = DECIMAL_UNITS.get(line.unit), DECIMAL_UNITS.get(unit)
    if not (own and wanted and own[0] and own[0] == wanted[0]):
        return line
    factor = convert(1.0, line.unit, unit)
    value = None if line.value is None else line.value * factor
    return replace(line, value=value, u=line.u * factor, sensitivity=line.sensitivity / factor, unit=unit)


def _row(line: Component, unit: str) -> list[str]:
    own_unit = _unit_of(line)
    line = _in_unit_of_result(replace(line, label=line.label.removesuffix(f" ({own_unit})"), unit=own_unit), unit)
    value, u = rounded(line.value or 0.0, line.u)
    is_standardised = (line.value, line.u) == (0, 1)
    return [
        line.label,
        "",
        f"{_two_digits(line.contribution)} {_per(unit, '')}".strip(),
        "" if line.value is None else value if line.value else "0",
        u,
        unit_text(line.unit) or ("own u" if is_standardised else "1"),
        f"{_short_exponent(f'{line.sensitivity:.4g}')} {_per(unit, line.unit)}".strip(),
        line.type,
        dof_text(line.dof),
        line.distribution,
    ]


def _two_digits(number: float) -> str:
    return rounded(number, abs(number))[0]


def _short_exponent(text: str) -> str:
    """`1e+06` as `1e6`, which is how the other columns write it."""
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def budget_heading(subject: str, result: Result) -> str:
    if result.u is None:
        return f"No uncertainty is stated for {subject}."
    u = f"{rounded(result.value, result.u)[1]} {_per(result.unit, '')}".strip()
    freedom = "infinite" if result.dof is None or result.dof > 1e6 else f"{result.dof:.0f}"
    return f"Budget of {subject}: combined standard uncertainty {u}, with {freedom} degrees of freedom."


class BudgetTable(TextTable):
    """An input that is a pure number, such as a ratio, has the unit 1. One that is 0 ± 1 is counted in its own u."""

    def __init__(self) -> None:
        super().__init__(*_COLUMNS, numbers=("Contribution", "Value", "u", "Sensitivity", "dof"), yielding="Input")
        self.bars = _Bars(self)
        self.setItemDelegateForColumn(_BAR, self.bars)

    def show_budget(self, result: Result) -> None:
        largest = max((abs(line.contribution) for line in result.budget), default=0.0) or 1.0
        self.bars.lengths = [abs(line.contribution) / largest for line in result.budget]
        self.show_rows([_row(line, result.unit) for line in result.budget])
        self.setColumnWidth(_BAR, 10 * self.fontMetrics().averageCharWidth())
        self._give_way()
