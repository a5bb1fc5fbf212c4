"""A gas thermometer's job of format 1 does not correct for the gas's lag, and says where that matters."""

import dataclasses

import pytest

from instrlab import analyse_run
from instrlab.core.table import Rows
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.loading import setup_of
from instrlab.store.reader import read_run
from tests.support.stores import unpack


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return unpack("v1", tmp_path_factory.mktemp("format 1")) / "gas-thermometry" / "run.h5"


def failed(report):
    return {check.name: check.detail for check in report.checks if not check.passed}


def test_it_says_what_correcting_for_the_lag_would_change(path, monkeypatch):
    # The lag would move the water point by 1.5 u, and the gallium point by 3.3 u.
    monkeypatch.setattr("procedures.thermometry.analysis._LAG_FAILS", 3)
    plain, corrected = (analyse_run(path, overrides={"correct_lag": on}, store=False).report for on in (False, True))
    (note,) = [note for note in plain.notes if "lag" in note and note.startswith("water")]
    assert (list(failed(plain)), failed(corrected)) == (["gas lag gallium"], {})
    for name, text in (("water", note), ("gallium", failed(plain)["gas lag gallium"])):
        change = corrected.result("T", isotherm=name).value - plain.result("T", isotherm=name).value
        assert f"would change by {change * 1e3:+.2f} mK" in text


def test_a_shell_that_moves_between_the_readings_on_each_side_of_a_sweep_fails_a_check(path):
    run = read_run(path)
    setup, state = setup_of(run), Rows({name: column.copy() for name, column in run.tables["state"].columns.items()})
    after = (state["setpoint"] == 160e3) & (state["mode"] == "(0,3)") & (state["moment"] == "after")
    state["thermometer_voltage"][after] *= 1 + 1e-5
    job = setup.procedure.model_copy(update={"isotherms": setup.procedure.isotherms[:1]})
    report = analyse_data(dataclasses.replace(setup, procedure=job), {**run.tables, "state": state})
    assert "(0,3) at 160 kPa" in failed(report)["stability water"]
