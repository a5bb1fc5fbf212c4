"""The corrections that are named before a run are those that its analysis finds missing."""

from dataclasses import replace

import pytest

from instrlab.core.rundata import RunData
from instrlab.engine.demos import demo_folder, demos
from instrlab.engine.loading import setup_of
from instrlab.reports.outlook import missing_corrections
from instrlab.store.reader import read_run


@pytest.mark.parametrize("name", demos())
def test_what_is_said_before_a_run_is_what_its_budget_lacks(demo_run, name):
    run = read_run(demo_run(name))
    setup = setup_of(run)
    assert not missing_corrections(setup)
    bare = {key: entry.model_copy(update={"calibration": None}) for key, entry in setup.station.instruments.items()}
    setup = replace(setup, station=setup.station.model_copy(update={"instruments": bare}))
    data = RunData(setup, run.tables, list(run.log))
    setup.procedure.analyse(data)
    assert set(missing_corrections(setup)) == data.uncalibrated


def test_a_dry_run_names_a_missing_correction(cli, tmp_path):
    demo = demo_folder("acoustic-resonance")
    station = tmp_path / "station.toml"
    station.write_text((demo / "station.toml").read_text("utf-8").replace("\ntimebase = {", "\n# {"), "utf-8")
    done = cli("run", demo / "job.toml", "--station", station, "--dry-run")
    assert done.status == 0 and "will lack `instruments.source.calibration.timebase`" in done.err
