"""Makes Tab go through a form as it is laid out. Qt's own order is that in which the widgets were made."""

import itertools
from collections.abc import Iterator

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QScrollArea, QSplitter, QWidget


def tab_stops(widget: QWidget) -> Iterator[QWidget]:
    """The widgets within this one that Tab can reach, in the order of their layouts."""
    layout = widget.layout()
    if isinstance(widget, QScrollArea):
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        parts = [widget.widget()]
    elif isinstance(widget, QSplitter):
        parts = [widget.widget(number) for number in range(widget.count())]
    elif layout is not None:
        parts = [layout.itemAt(number).widget() for number in range(layout.count())]
    else:
        parts = []
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
            yield widget
    for part in parts:
        if part is not None:
            yield from tab_stops(part)


def order_tabs(widget: QWidget) -> None:
    for first, second in itertools.pairwise(tab_stops(widget)):
        QWidget.setTabOrder(first, second)
