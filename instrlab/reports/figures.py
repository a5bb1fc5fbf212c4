"""Plots as pictures, drawn by matplotlib without any window."""

import math
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from instrlab.core.errors import InputError
from instrlab.core.plot import DatedPlot, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PLOTS = 24
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")


def draw_plots(plots: Sequence[Plot], file: str | Path | None = None, *, title: str = "") -> "Figure":
    """Draw some plots on one sheet, without opening a window.

    Args:
        plots: A report's `plots`, or your own. The first 24 are drawn.
        file: Where to save the sheet, if anywhere. Its ending gives the format, such as .png, .svg or .pdf.
        title: A heading for the sheet.

    Returns:
        The matplotlib figure, with one pair of axes for each plot.

    Raises:
        InputError: If there is no plot.

    Examples:
        >>> drift = Series("meter", x=[0, 60, 120], y=[5, 2, 1])
        >>> plot = Plot("Warm-up", axis_label("Time", "s"), axis_label("Drift", "ppm"), (drift,))
        >>> draw_plots([plot]).axes[0].get_xlabel()
        'Time (s)'
    """
    if not plots:
        raise InputError("There is no plot to draw. A stored analysis keeps none: analyse the run again for them.")
    return save_plots(plots, None if file is None else Path(file), title)


def save_plots(
    plots: Sequence[Plot],
    target: Path | IO[bytes] | None,
    title: str = "",
    *,
    columns: int = 3,
    format: str | None = None,
    dpi: int = 110,
    wide: bool = False,
) -> "Figure":
    """Draw the first `MOST_PLOTS` plots on one sheet. The format follows the file's ending unless it is given.

    A `wide` sheet has the width of all its `columns`, however few the plots.
    """
    import matplotlib
    from matplotlib.figure import Figure

    plots = plots[:MOST_PLOTS]
    width = 4.6 * columns
    columns = 2 if len(plots) == 4 and columns == 3 else min(columns, len(plots))
    width = width if wide else 4.6 * columns + 0.4 * (columns == 1)
    rows = math.ceil(len(plots) / columns)
    # A dollar sign in a user's text must not start a formula.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9, "axes.formatter.limits": (-4, 6)}):
        figure = Figure(figsize=(width, 3.2 * rows + 0.3 * bool(title)), layout="tight")
        if title:
            figure.suptitle(title, fontweight="bold")
        for number, plot in enumerate(plots, 1):
            _draw(figure.add_subplot(rows, columns, number), plot)
        if target is not None:
            figure.savefig(target, dpi=dpi, format=format)
    return figure


def _draw(axes: Any, plot: Plot) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import FuncFormatter, NullFormatter

    for number, series in enumerate(plot.series):
        x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
        if isinstance(plot, DatedPlot):
            x = (1000 * x).astype("datetime64[ms]")
        style = {"label": series.label, "color": COLOURS[number % len(COLOURS)]}
        if series.style == "line":
            axes.plot(x, y, linewidth=1.2, **style)
            if series.u is not None:
                axes.fill_between(
                    x, y - np.asarray(series.u), y + np.asarray(series.u), color=style["color"], alpha=0.25, linewidth=0
                )
        else:
            size = 4 if len(x) < 100 else 2
            axes.errorbar(x, y, series.u, fmt="o", markersize=size, linewidth=0.8, rasterized=len(x) > 5000, **style)
    axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
    for axis, logarithmic, scale in (
        (axes.xaxis, plot.log_x, axes.set_xscale),
        (axes.yaxis, plot.log_y, axes.set_yscale),
    ):
        if logarithmic:
            scale("log")
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            low, high = axis.get_view_interval()
            few = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
            axis.set_minor_formatter(few if high < 100 * low else NullFormatter())
    if plot.x_names:
        axes.set_xticks(range(len(plot.x_names)), plot.x_names, rotation=45, ha="right")
    elif isinstance(plot, DatedPlot):
        ticks = AutoDateLocator(tz=UTC, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks, tz=UTC))  # type: ignore[no-untyped-call]
    elif not plot.log_x:
        axes.locator_params(axis="x", nbins=6)
    if plot.equal_axes:
        axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)
    if len(plot.series) > 1:
        axes.legend(fontsize=8, ncols=1 + len(plot.series) // 7)
