"""Plots as data, drawn by matplotlib for files and by the window on screen."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


def axis_label(quantity: str, unit: str = "") -> str:
    """The label of a plot's axis.

    Args:
        quantity: What the axis shows.
        unit: Its unit, or "" for a plain number.

    Returns:
        The quantity, with the unit in brackets if it has one.

    Examples:
        >>> axis_label("Frequency", "Hz")
        'Frequency (Hz)'
    """
    return f"{quantity} ({unit})" if unit else quantity


@dataclass(frozen=True)
class Series:
    """Points or a curve in a `Plot`."""

    label: str
    """Its name in the legend."""
    x: ArrayLike
    """The values along the x axis, in that axis's unit."""
    y: ArrayLike
    """The values along the y axis, in that axis's unit."""
    style: Literal["points", "line"] = "points"
    """Whether to draw "points" or a "line"."""
    u: ArrayLike | None = None
    """The uncertainty of each `y`, drawn as error bars on points and as a band around a line."""


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Make each label with `axis_label`."""

    title: str
    """The heading."""
    x_label: str
    """The x axis's quantity and unit."""
    y_label: str
    """The y axis's quantity and unit."""
    series: tuple[Series, ...]
    """What is drawn."""
    equal_axes: bool = False
    """Whether both axes have the same scale, so that a circle looks round."""
    log_x: bool = False
    """Whether the x axis is logarithmic."""
    log_y: bool = False
    """Whether the y axis is logarithmic."""
    x_names: tuple[str, ...] = ()
    """Names for the positions 0, 1, 2, ... where x is a category."""


@dataclass(frozen=True)
class DatedPlot(Plot):
    """A plot whose x is in UTC seconds since 1970, and is shown as dates."""


@dataclass(frozen=True)
class LivePlot:
    """Two columns of a table, which the window draws as the rows arrive."""

    title: str
    """The heading."""
    table: str
    """The name of the procedure's table."""
    x: str
    """The column for the x axis, which may be "time"."""
    y: str
    """The column for the y axis."""
    by: str = ""
    """A column for each of whose values a curve is drawn. Without it there is one curve."""
