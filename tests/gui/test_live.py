"""Live plots, whose cost must not grow with the run."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instrlab.core.plot import LivePlot, Plot, Series
from instrlab.core.reading import Flag, Reading
from instrlab.core.rundata import Event
from instrlab.core.table import Column, Table
from instrlab.engine.correcting import growing
from instrlab.gui.live import MOST_POINTS, Curve, LiveRun
from instrlab.gui.plots import PlotPane

TABLE = Table("t", name=Column(str), x=Column(float, "Hz"), y=Column(complex, "V"))


def watched(*plots, table=TABLE):
    procedure = SimpleNamespace(tables=lambda: {"t": table}, live_plots=plots)
    run = LiveRun(SimpleNamespace(procedure=procedure, station=SimpleNamespace(room=None)))
    run.event(Event(600.0, "start", "", {}))
    return run


@given(st.lists(st.integers(0, 30_000), min_size=1, max_size=12), st.integers(0, 2**32))
def test_a_curve_stays_small_and_in_order_and_keeps_its_extremes(batches, seed):
    y = np.random.default_rng(seed).standard_normal(sum(batches) + 1)
    curve = Curve()
    for x in np.split(np.arange(len(y)), np.cumsum(batches)):
        curve = curve.extended(x.astype(float), y[x])
    xs, ys = curve.points()
    assert len(xs) <= MOST_POINTS + 2 and (np.diff(xs) > 0).all() and (y[xs.astype(int)] == ys).all()
    assert (ys.min(), ys.max()) == (y.min(), y.max())
    assert len(xs) == len(y) or len(y) > MOST_POINTS


def test_flagged_and_abandoned_readings_are_not_drawn():
    run = watched(LivePlot("Sweep", "t", "time", "y"))
    for attempt, values in enumerate(([1j], [2j, 3j], [4j, Reading(9j, Flag.OVERLOAD)]), 1):
        run.event(Event(600.0, "step", "", {"attempt": attempt}))
        for value in values:
            run.row(TABLE, 720.0, attempt, {"name": "a", "x": 1.0, "y": value})
        if attempt == 1:
            run.event(Event(600.0, "done", "", {"attempt": attempt, "value": None}))
        run.catch_up()
    magnitude, circle = run.plots()
    assert (magnitude.x_label, magnitude.series[0].x.tolist()) == ("Time (min)", [2, 2])
    assert circle.equal_axes and circle.series[0].y.tolist() == [1, 4]


def test_of_narrow_sweeps_far_apart_the_newest_is_shown():
    run = watched(LivePlot("Sweep", "t", "x", "y", by="name"), LivePlot("Wrong", "t", "x", "z"))
    for name, x in (("low", 100.0), ("low", 101.0), ("high", 900.0), ("high", 901.0)):
        run.row(TABLE, 600.0, 1, {"name": name, "x": x, "y": 1j})
    run.catch_up()
    assert (run.plots()[0].title, run.plots()[0].series[0].x.tolist()) == ("Sweep: high, magnitude", [900, 901])
    assert run.undrawable == ["Wrong"]


def test_small_values_are_drawn_in_a_unit_with_a_prefix():
    table = Table("t", x=Column(float, "m"), y=Column(float, "kg"))
    run = watched(LivePlot("Scan", "t", "x", "y"), table=table)
    run.row(table, 600.0, 1, {"x": 6e-7, "y": -2e-6})
    run.catch_up()
    (plot,) = run.plots()
    assert (plot.x_label, plot.y_label) == ("x (nm)", "y (mg)")
    assert (plot.series[0].x[0], plot.series[0].y[0]) == pytest.approx((600, -2))


def test_a_run_too_large_to_preview_keeps_its_live_plot(monkeypatch):
    monkeypatch.setattr(growing, "MAX_BYTES", 10_000)
    table = Table("t", x=Column(float, trace=True), y=Column(float, trace=True))
    run = watched(LivePlot("Trace", "t", "x", "y"), table=table)
    for level in range(3):
        run.row(table, 600.0, 1, {"x": np.arange(500.0), "y": np.full(500, level)})
        run.catch_up()
    assert not run.record.whole and "y" not in run.record.recorded("t") and run.record.counts == {"t": 3}
    assert run.plots()[0].series[0].y.tolist() == [2] * 500


@pytest.mark.parametrize(("centre", "span"), [(2.111e9, 2e5), (1.0, 4e-9), (3e-12, 1e-12)])
def test_ticks_tell_close_values_apart_and_a_band_is_in_view(qtbot, centre, span):
    pane = PlotPane()
    qtbot.addWidget(pane)
    pane.show()
    values = centre + span * np.linspace(-1, 1, 9)
    pane.draw(Plot("", "", "", (Series("", values, values, "line", u=span),)))
    pane.grab()
    low, high = pane.axes.viewRange()[1]
    assert centre - 3 * span < low <= centre - 2 * span and centre + 2 * span <= high < centre + 3 * span
    axis = pane.axes.getAxis("left")
    spacing, ticks = axis.tickValues(low, high, 300)[0]
    assert [float(text) for text in axis.tickStrings(ticks, 1, spacing)] == pytest.approx(ticks, rel=0, abs=span / 100)
