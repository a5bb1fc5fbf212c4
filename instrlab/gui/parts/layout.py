"""Labels and buttons, and the boxes that they are set in."""

import html
from collections.abc import Callable, Sequence
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSplitter, QVBoxLayout, QWidget


def label(text: str = "", *, scale: float = 1.0, bold: bool = False, wrap: bool = True) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setText(text)
    return scaled(widget, scale, bold=bold) if bold or scale != 1 else widget  # type: ignore[no-any-return]


def scaled(widget: Any, scale: float, *, bold: bool = False) -> Any:
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    widget.setFont(font)
    return widget


def button(text: str, action: Callable[[], object], *, main: bool = False) -> QPushButton:
    """A button. The `main` one of a view is large."""
    widget = QPushButton(text)

    def clicked() -> None:
        action()

    widget.clicked.connect(clicked)
    widget.setAutoDefault(False)
    if main:
        scaled(widget, 1.15, bold=True)
        metrics = widget.fontMetrics()
        width = max(6 * metrics.height(), metrics.horizontalAdvance(text) + 2 * metrics.height())
        widget.setMinimumSize(width, 2 * metrics.height())
    return widget


def tip(text: str) -> str:
    """Plain text as a tool tip that wraps."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def row(*items: QWidget | None, grow: QWidget | None = None) -> QWidget:
    """Widgets side by side. None is a gap that stretches, as `grow` does."""
    return _boxed(QHBoxLayout(), items, grow)


def column(*items: QWidget | None, grow: QWidget | None = None) -> QWidget:
    """Widgets one above another."""
    return _boxed(QVBoxLayout(), items, grow)


def _boxed(layout: QHBoxLayout | QVBoxLayout, items: Sequence[QWidget | None], grow: QWidget | None) -> QWidget:
    box = QWidget()
    box.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    for item in items:
        if item is None:
            layout.addStretch(1)
        else:
            layout.addWidget(item, int(item is grow))
    return box


def fill(view: QWidget, *items: QWidget, grow: QWidget | None = None) -> None:
    """Lay out a view from top to bottom."""
    layout = QVBoxLayout(view)
    for item in items:
        layout.addWidget(item, int(item is grow))


def splitter(name: str, *panes: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Panes with their shares of the room. The window remembers the layout under `name`."""
    widget = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    widget.setObjectName(name)
    widget.setChildrenCollapsible(False)
    for pane, _ in panes:
        widget.addWidget(pane)
    widget.setSizes([1000 * share for _, share in panes])
    return widget
