"""The values under the cursor of a plot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5.QtCore import QEvent, QObject, QPoint, Qt
from PyQt5.QtWidgets import QFrame, QLabel

from instrlab.core.plot import DatedPlot, Plot
from instrlab.gui.date_ticks import date_text
from instrlab.gui.live import Array

_REACH = 12
"""Pixels, within which the readout is of a drawn point, and not of the cursor's own place."""


class Readout(QLabel):
    """It lies over `canvas`, a pyqtgraph `PlotWidget`."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._plot: Plot | None = None
        self._drawn: Sequence[tuple[Array, Array]] = ()
        self._cursor: QPoint | None = None
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFrameShape(QFrame.Box)
        self.setAutoFillBackground(True)
        self.setMargin(2)
        self.hide()
        canvas.viewport().installEventFilter(self)

    def use(self, plot: Plot, drawn: Sequence[tuple[Array, Array]]) -> None:
        """`drawn` has the points of each series, as logarithms on a logarithmic axis."""
        self._plot, self._drawn = plot, drawn
        self._read()

    def eventFilter(self, watched: QObject | None, event: Any) -> bool:
        if event.type() in (QEvent.Type.MouseMove, QEvent.Type.Leave):
            self._cursor = event.pos() if event.type() == QEvent.Type.MouseMove else None
            self._read()
        return False

    def _read(self) -> None:
        plot, cursor = self._plot, self._cursor
        if plot is None or cursor is None:
            self.hide()
            return
        box, place = self._canvas.getViewBox(), self._canvas.mapToScene(cursor)
        if not box.sceneBoundingRect().contains(place):
            self.hide()
            return
        at, (across, up) = box.mapSceneToView(place), map(abs, box.viewPixelSize())
        x, y, title, nearest = at.x(), at.y(), "", float(_REACH)
        for series, (xs, ys) in zip(plot.series, self._drawn, strict=True):
            distances = np.hypot((xs - at.x()) / across, (ys - at.y()) / up)
            if len(distances) and distances.min() < nearest:
                index = distances.argmin()
                x, y, title, nearest = xs[index], ys[index], f"● {series.label}".strip(), distances[index]
        # A point is given more finely than it is drawn, and the cursor's place as finely as a pixel tells it.
        finer = 1e-3 if title else 1.0
        lines = [
            f"{plot.x_label}: {self._x_text(plot, x, across * finer)}",
            f"{plot.y_label}: {_number(y, up * finer, logarithmic=plot.log_y)}",
        ]
        self.setText("\n".join([title, *lines] if title else lines))
        self.adjustSize()
        left = min(max(0, cursor.x() - self.width() // 2), max(0, self._canvas.width() - self.width()))
        above = cursor.y() - self.height() - _REACH
        self.move(left, above if above >= 0 else min(cursor.y() + 2 * _REACH, self._canvas.height() - self.height()))
        self.show()

    def _x_text(self, plot: Plot, x: float, step: float) -> str:
        if isinstance(plot, DatedPlot):
            return date_text(x, 60).replace("\n", " ")
        if 0 <= round(x) < len(plot.x_names):
            return plot.x_names[round(x)]
        return _number(x, step, logarithmic=plot.log_x)


def _number(value: float, step: float, *, logarithmic: bool) -> str:
    """With the digits that tell values `step` apart."""
    if logarithmic:
        value = 10.0 ** min(float(value), 300.0)
        step *= value * math.log(10)
    if not value or not step > 0:
        return f"{value:g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + 1
    return f"{value:.{min(max(digits, 1), 12)}g}" if abs(value) < 1 else f"{float(f'{value:.{max(digits, 1)}g}'):.12g}"
