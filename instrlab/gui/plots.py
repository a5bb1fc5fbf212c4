"""Plots on screen."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QWidget

from instrlab.core.plot import DatedPlot, Plot, Series
from instrlab.gui.live import Array, extremes
from instrlab.gui.parts import button, fill, label, row, scaled
from instrlab.gui.plot_axis import Axis
from instrlab.gui.readout import Readout
from instrlab.reports.figures import COLOURS

PLOTS_ON_A_PAGE = 3
_MOST_IN_A_LEGEND = 12
MOST_DRAWN = 20_000
"""Points of one series. A longer one is drawn as the lowest and highest of each stretch."""


class PlotPane(QWidget):
    """One pair of axes. Its items are kept from one drawing to the next, where only their data change."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: Plot | None = None
        self._look: object = None
        self._items: list[tuple[Any, ...]] = []
        sides = {side: Axis(side, maxTickLength=4) for side in ("left", "bottom")}
        self.canvas = pg.PlotWidget(axisItems=sides)
        self.canvas.setMinimumSize(160, 80)
        scaled(self.canvas, 0.9)
        self.axes = self.canvas.getPlotItem()
        self.axes.setMenuEnabled(False)
        self.axes.layout.setContentsMargins(4, 6, 14, 4)
        for axis in sides.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, maxTextLevel=1, tickFont=self.canvas.font())
            axis.label.setFont(self.canvas.font())
        # The title and the legend lie above the axes, where they can wrap and hide no point.
        self._heading = scaled(label(), 0.9)
        self._heading.setTextFormat(Qt.TextFormat.RichText)
        self._heading.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._heading.setContentsMargins(0, 3, 0, 0)
        self._heading.setBackgroundRole(QPalette.Base)
        self._heading.setForegroundRole(QPalette.Text)
        self._heading.setAutoFillBackground(True)
        self.readout = Readout(self.canvas)
        fill(self, self._heading, self.canvas, grow=self.canvas)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(0)
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        self.setMinimumSize(160, 100)

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.PaletteChange and self.shown:
            self._look = None
            self.draw(self.shown)

    def draw(self, plot: Plot) -> None:
        kinds = [(series.label, series.style, series.u is None) for series in plot.series]
        look = (plot.title, plot.x_label, plot.y_label, plot.equal_axes, plot.log_x, plot.log_y, plot.x_names, kinds)
        if look != self._look:
            self._look = look
            self._set_up(plot)
        drawn = [self._fill(plot, series, items) for series, items in zip(plot.series, self._items, strict=True)]
        self.readout.use(plot, drawn)
        # A logarithmic axis misjudges the width of its ticks, and they would run into its label.
        self.axes.getAxis("left").setWidth(
            10 * self.canvas.fontMetrics().horizontalAdvance("0") if plot.log_y else None
        )
        self.shown = plot

    def _set_up(self, plot: Plot) -> None:
        axes = self.axes
        axes.clear()
        ink, paper = (self.palette().color(role) for role in (QPalette.Text, QPalette.Base))
        colours = [_visible(COLOURS[number % len(COLOURS)], ink, paper) for number in range(len(plot.series))]
        self.canvas.setBackground(paper)
        self._heading.setText(_heading(plot, colours))
        for side, text, logarithmic in (("bottom", plot.x_label, plot.log_x), ("left", plot.y_label, plot.log_y)):
            axes.getAxis(side).setPen(QColor(ink.red(), ink.green(), ink.blue(), 170))
            axes.getAxis(side).setTextPen(ink)
            axes.getAxis(side).setLabel(html.escape(text), color=ink.name())
            axes.getAxis(side).setLogMode(logarithmic)
            axes.getAxis(side).resizeEvent()
        axes.getAxis("bottom").dated = isinstance(plot, DatedPlot)
        names = list(enumerate(plot.x_names))
        axes.getAxis("bottom").setTicks([names] if names else None)
        axes.setAspectLocked(plot.equal_axes)
        axes.setRange(xRange=(0, 1), yRange=(0, 1))
        axes.enableAutoRange()
        self._items = [self._items_for(series, colour) for series, colour in zip(plot.series, colours, strict=True)]
        for items in self._items:
            for item in items[:2]:
                axes.addItem(item)

    def _items_for(self, series: Series, colour: str) -> tuple[Any, ...]:
        if series.style == "points":
            points = pg.ScatterPlotItem(pen=None, brush=colour, size=5)
            return (points,) if series.u is None else (points, pg.ErrorBarItem(pen=pg.mkPen(colour)))
        line = pg.PlotCurveItem(pen=pg.mkPen(colour))
        if series.u is None:
            return (line,)
        edges = pg.PlotCurveItem(), pg.PlotCurveItem()
        return line, pg.FillBetweenItem(*edges, brush=pg.mkBrush(colour + "50")), *edges

    def _fill(self, plot: Plot, series: Series, items: tuple[Any, ...]) -> tuple[Array, Array]:
        """Gives the points as they are drawn."""
        x, y = np.asarray(series.x, dtype=float).ravel(), np.asarray(series.y, dtype=float).ravel()
        u = np.broadcast_to(np.asarray(0.0 if series.u is None else series.u, dtype=float), y.shape)
        low, high = y - u, y + u
        with np.errstate(all="ignore"):
            x = np.log10(x) if plot.log_x else x
            if plot.log_y:
                y, low, high = np.log10(y), np.log10(np.maximum(low, y / 1000)), np.log10(high)
        drawn = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        if len(drawn) > MOST_DRAWN:
            drawn = extremes(drawn, y[drawn], 2 * len(drawn) // MOST_DRAWN + 1)[0]
        x, y = x[drawn], y[drawn]
        low, high = (np.where(np.isfinite(edge[drawn]), edge[drawn], y) for edge in (low, high))
        if series.style == "points":
            items[0].setData(x=x, y=y, size=5 if len(x) < 300 else 3)
            if series.u is not None:
                items[1].setData(x=x, y=y, top=high - y, bottom=y - low)
            return x, y
        # Smoothing the edges of a line that zigzags through noise takes ten times as long as drawing it.
        calm = len(y) > 1 and np.abs(np.diff(y)).sum() < 20 * np.ptp(y)
        items[0].setData(x=x, y=y, antialias=bool(calm))
        if series.u is not None:
            items[2].setData(x=x, y=low)
            items[3].setData(x=x, y=high)
        return x, y


def _visible(colour: str, ink: QColor, paper: QColor) -> str:
    """A curve's colour, which was chosen for white paper."""
    if paper.lightness() > 127:
        return colour
    return ink.name() if colour == "#000000" else QColor(colour).lighter(135).name()


def _heading(plot: Plot, colours: Sequence[str]) -> str:
    keys = [
        f'<span style="color: {colours[number]}">{"●" if series.style == "points" else "▬"}</span>'
        f"&nbsp;{html.escape(series.label).replace(' ', '&nbsp;')}"
        for number, series in enumerate(plot.series[:_MOST_IN_A_LEGEND])
        if series.label and len(plot.series) > 1
    ]
    if len(plot.series) > _MOST_IN_A_LEGEND:
        keys.append("…")
    return " &nbsp; ".join([f"<b>{html.escape(plot.title)}</b>", *keys])


class PlotSheet(QWidget):
    """Any number of plots, a few at a time."""

    def __init__(self, heading: str = "", empty: str = "", *, on_a_page: int = PLOTS_ON_A_PAGE) -> None:
        super().__init__()
        self._on_a_page = on_a_page
        self.plots: Sequence[Plot] = ()
        self.panes: list[PlotPane] = []
        self._pages: list[list[Plot]] = []
        self.menu = QComboBox()
        self.menu.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.menu.setMinimumContentsLength(16 * on_a_page - 12)
        self.menu.currentIndexChanged.connect(self._draw)
        back, on = button("Previous", lambda: self._turn(-1)), button("Next", lambda: self._turn(1))
        if on_a_page < PLOTS_ON_A_PAGE:
            for arrow, text in ((back, "◀"), (on, "▶")):
                arrow.setAccessibleName(arrow.text())
                arrow.setText(text)
                arrow.setFixedWidth(2 * arrow.fontMetrics().height())
        self._pager = row(back, self.menu, on)
        self._empty = label(empty)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        area = QWidget()
        self._line = QHBoxLayout(area)
        self._line.setContentsMargins(0, 0, 0, 0)
        self._line.addWidget(self._empty)
        self._heading = heading
        self._top = row(label(heading, bold=True, wrap=False), None, self._pager)
        fill(self, self._top, area, grow=area)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)
        self.show_plots(())

    def _turn(self, by: int) -> None:
        self.menu.setCurrentIndex((self.menu.currentIndex() + by) % self.menu.count())

    def show_plots(self, plots: Sequence[Plot], *, follow: bool = False) -> None:
        """Show these. With `follow`, turn to the last page whenever there is a new one."""
        self.plots, self._pages = plots, _paged(plots, self._on_a_page)
        names = [_page_name(page) for page in self._pages]
        if len(set(names)) < len(names):
            names = ["; ".join(plot.title for plot in page) for page in self._pages]
        if names != [self.menu.itemText(number) for number in range(self.menu.count())]:
            page = len(names) - 1 if follow and 0 < self.menu.count() < len(names) else self.menu.currentIndex()
            self.menu.blockSignals(True)
            self.menu.clear()
            self.menu.addItems(names)
            self.menu.setCurrentIndex(max(0, min(page, len(names) - 1)))
            self.menu.blockSignals(False)
        self._pager.setVisible(len(names) > 1)
        self._top.setVisible(len(names) > 1 or bool(self._heading))
        self._draw()

    def showEvent(self, event: Any) -> None:
        self._draw()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        page = self._pages[self.menu.currentIndex()] if self._pages else []
        self._empty.setVisible(not page)
        while len(self.panes) < len(page):
            self.panes.append(PlotPane())
            self._line.addWidget(self.panes[-1], 1)
        for number, pane in enumerate(self.panes):
            pane.setVisible(number < len(page))
            if number < len(page) and pane.shown is not page[number]:
                pane.draw(page[number])


def _paged(plots: Sequence[Plot], on_a_page: int) -> list[list[Plot]]:
    """Pages that keep the plots of one subject, named before the colon of their titles, together where they can."""
    subjects: list[list[Plot]] = []
    for plot in plots:
        if subjects and len(subjects[-1]) < on_a_page and _subject(subjects[-1][0]) == _subject(plot):
            subjects[-1].append(plot)
        else:
            subjects.append([plot])
    pages: list[list[Plot]] = []
    for subject in subjects:
        if pages and len(pages[-1]) + len(subject) <= on_a_page:
            pages[-1] += subject
        else:
            pages.append(subject)
    return pages


def _subject(plot: Plot) -> str:
    return plot.title.partition(": ")[0]


def _page_name(page: list[Plot]) -> str:
    return ", ".join(dict.fromkeys(map(_subject, page)))
