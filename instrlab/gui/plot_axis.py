"""The axes of a plot on screen."""

import math
from itertools import pairwise
from typing import Any

import pyqtgraph as pg

from instrlab.gui.date_ticks import date_text, date_ticks

_LABEL_GAP = 4
"""Pixels."""


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Ticks with the digits that tell them apart: the stock ones read 2.111e+09 all across a narrow line."""

    dated = False
    """Whether its values are UTC seconds."""

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        return [date_ticks(minVal, maxVal, size)] if self.dated else super().tickValues(minVal, maxVal, size)

    def resizeEvent(self, event: Any = None) -> None:
        """A label that is longer than its axis is set smaller, since its end holds the unit."""
        super().resizeEvent(event)
        if self.orientation == "left" and self.label is not None:
            length, room = self.label.boundingRect().width(), self.size().height()
            self.label.setScale(scale := min(1.0, max(0.6, (room + 30) / max(length, 1))))
            self.label.setY(max((room + scale * length) / 2, scale * length - 6))

    def generateDrawSpecs(self, painter: Any) -> Any:
        """Of labels that would run into each other, only every second or third is drawn."""
        specs = super().generateDrawSpecs(painter)
        if specs is None or self.orientation != "bottom":
            return specs
        line, ticks, labels = specs
        return line, ticks, _spaced(labels)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.dated:
            return [date_text(value, spacing) for value in values]
        if self.logMode:
            few = self.range[1] - self.range[0] > 1
            return ["" if few and f"{10**value:.0e}"[0] not in "125" else f"{10**value:.6g}" for value in values]
        largest = max(map(abs, values), default=0.0) or spacing
        digits = max(1, math.floor(math.log10(largest)) - math.floor(math.log10(spacing)) + 2)
        digits = max(digits, 11 if largest >= 1e4 and spacing < 1e5 else 6)
        return [f"{0.0 if abs(value) < spacing * 1e-6 else value:.{min(digits, 15)}g}" for value in values]


def _spaced(labels: list[Any]) -> list[Any]:
    """As many evenly chosen labels as have room. Each begins with its rectangle."""
    labels = sorted((each for each in labels if each[-1]), key=lambda each: each[0].center().x())
    for stride in range(1, len(labels)):
        chosen = labels[::stride]
        if all(left[0].right() + _LABEL_GAP <= right[0].left() for left, right in pairwise(chosen)):
            return chosen
    return labels[:1]
