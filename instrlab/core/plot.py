"""Plots as data, drawn by matplotlib for files and by the window on screen."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


def axis_label(quantity: str, unit: str = "") -> str:
    """The label of an axis: the name of its `quantity`, and its `unit` in brackets if it has one.

    >>> axis_label("Frequency", "Hz")
    'Frequency (Hz)'
    """
    return f"{quantity} ({unit})" if unit else quantity


@dataclass(frozen=True)
class Series:
    """Points or a curve. `u` gives error bars on points and a band around a line."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["points", "line"] = "points"
    u: ArrayLike | None = None


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Make each label with `axis_label`."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    equal_axes: bool = False
    log_x: bool = False
    log_y: bool = False
    x_names: tuple[str, ...] = ()
    """Names for the positions 0, 1, 2, ... where x is a category."""


@dataclass(frozen=True)
class DatedPlot(Plot):
    """A plot whose x is in UTC seconds since 1970, and is shown as dates."""


@dataclass(frozen=True)
class LivePlot:
    """Two columns of a table, drawn as the rows arrive: one curve for each value of the column `by`."""

    title: str
    table: str
    x: str
    y: str
    by: str = ""
