"""What must be in sight, and readable, on a laptop's screen."""

from itertools import pairwise

import numpy as np
import pytest
from PyQt5.QtGui import QPainter, QPicture

from instrlab import Column, Report, Table
from instrlab.core.plot import Plot, Series
from instrlab.core.rundata import Event
from instrlab.core.uncertainty import type_a, type_b
from instrlab.engine.correcting.growing import GrowingRecord
from instrlab.engine.running.requests import Requests
from instrlab.gui.background import Worker
from instrlab.gui.budget_table import BudgetTable
from instrlab.gui.log_lines import log_line
from instrlab.gui.parts import TONES, TextTable
from instrlab.gui.plots import PlotPane
from instrlab.gui.readings_table import ReadingsTable
from instrlab.gui.rows_model import RowsModel
from instrlab.reports.typesetting import place_text, quantity_text


def shown(qtbot, widget, width):
    qtbot.addWidget(widget)
    widget.resize(width, 250)
    widget.show()
    return widget


def test_a_coloured_cell_keeps_its_colour_in_the_chosen_row(qtbot):
    table = shown(qtbot, TextTable("Standard", "Due"), 500)
    table.show_rows([["S1kg", ("OVERDUE", "bad")]])
    table.selectRow(0)
    picture = table.viewport().grab().toImage()
    cell = table.visualRect(table.cells.index(0, 1))
    assert picture.pixelColor(cell.right() - 20, cell.center().y()).name() == TONES["bad"][1]


def test_a_budget_gives_an_input_of_the_results_kind_in_the_results_unit(qtbot):
    report, table = Report(), shown(qtbot, BudgetTable(), 1300)
    standard, gas = type_b(1.12e-7, 3e-8, "standard", unit="kg"), type_b(0, 1, "property")
    report.add("correction", 1e6 * standard + 2e-5 * gas, "mg")
    table.show_budget(report.results[0])
    columns = [table.texts(title) for title in ("Contribution", "Value", "u", "Unit", "Sensitivity")]
    assert list(zip(*columns, strict=True)) == [
        ("0.030 mg", "0.112", "0.030", "mg", "1"),
        ("2.0e-5 mg", "0", "1.0", "own u", "2e-5 mg"),
    ]


def test_a_budget_needs_no_scrolling_sideways(qtbot):
    report, table = Report(), shown(qtbot, BudgetTable(), 1300)
    report.add("level", type_a(1.0, 0.1, 1e60, "a label of many words " * 8, unit="m^2/s^2"), "W/m^2/nm")
    table.show_budget(report.results[0])
    assert table.horizontalHeader().length() <= table.viewport().width()


def test_the_names_along_an_axis_do_not_run_into_each_other(qtbot):
    pane, names = shown(qtbot, PlotPane(), 400), tuple(f"{number}00mg*" for number in range(1, 26))
    pane.draw(Plot("Set", "Weight", "Correction", (Series("", range(25), range(25)),), x_names=names))
    pane.grab()
    picture = QPicture()
    painter = QPainter(picture)
    labels = pane.axes.getAxis("bottom").generateDrawSpecs(painter)[2]
    painter.end()
    assert len(labels) >= 3
    assert not any(left[0].intersects(right[0]) for left, right in pairwise(labels))


def test_a_reading_stands_before_its_settings_in_a_wide_table(qtbot):
    volts, owner = Column(float, "V"), shown(qtbot, TextTable("Owner"), 100)
    table = Table("sweep", mode=Column(str), poles=Column(int), full_scale=volts, drive=volts, signal=volts)
    rows = RowsModel(owner)
    rows.show_table(GrowingRecord({"sweep": table}), "sweep")
    assert rows.titles[:4] == ["Row", "Mode", "Signal (V)", "Poles"]


def test_a_table_follows_the_newest_row_when_its_size_changes(qtbot):
    record = GrowingRecord({"sweep": Table("sweep", mode=Column(str), signal=Column(complex, "V"))})
    numbers = np.zeros(600, int)
    values = {"mode": np.full(600, "(0,2)", object), "signal": np.full(600, -1.5e-5 - 2e-6j)}
    record.add("sweep", {"time": np.full(600, 2e9), "step": numbers, "flags": numbers, **values})
    readings = shown(qtbot, ReadingsTable(Worker("records")), 900)
    readings.show_record(None, record, Requests())
    assert readings.rows.text(0, 2) == "-1.5e-05 - 2e-06j"
    readings.resize(900, 500)
    qtbot.wait(5)
    bar = readings.view.verticalScrollBar()
    # Qt tells of an earlier place after a later one, when the first move has changed the range.
    bar.valueChanged.emit(bar.maximum() - 1)
    readings.resize(900, 250)
    qtbot.wait(5)
    assert bar.value() == bar.maximum() > 0


def test_the_log_gives_a_typed_reading_with_its_unit():
    data = {"numbers": {"bath_temperature": 23.701, "ratio": 2.0}, "units": {"bath_temperature": "degC", "ratio": ""}}
    assert log_line(Event(time=0.0, kind="answer", text="", data=data)).endswith(
        "  bath temperature = 23.701 °C, ratio = 2"
    )


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(26.5e9, "Hz", "26.5 GHz"), (1000.0, "Hz", "1000 Hz"), (-5, "dBm", "-5 dBm"), (-2e-2, "V", "-20 mV")],
)
def test_a_setting_has_a_handy_prefix(value, unit, text):
    assert quantity_text(value, unit) == text


def test_a_place_is_given_in_words():
    assert place_text({"safety_factor": 2, "bath_level": 20.0}, {"bath_level": "degC"}) == (
        "safety factor 2, bath level 20 °C"
    )
