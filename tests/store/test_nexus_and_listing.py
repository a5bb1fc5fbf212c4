"""What a closed run file offers to NeXus programs and to a listing."""

import json

import h5py
import pytest
from nexusformat.nexus import nxload

from instrlab import correct_run, run_demo
from instrlab.archive.entry import summarise
from instrlab.store import listing
from instrlab.store.seal import add_seal


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return {name: run_demo(name, out=folder).run for name in ("double-substitution", "microwave-resonance")}


@pytest.fixture
def weighing(runs, tmp_path):
    path = tmp_path / "run.h5"
    path.write_bytes(runs["double-substitution"].read_bytes())
    return path


def without_last_lines(path):
    return path.read_bytes().rpartition(b"\ninstrlab listing")[0]


@pytest.mark.parametrize(("demo", "table"), [("double-substitution", "readings"), ("microwave-resonance", "sweep")])
def test_nexus_finds_no_error_and_plots_the_main_table(runs, demo, table):
    root = nxload(str(runs[demo]))
    _, errors = root.check(level="error")
    assert errors == 0
    assert root.plottable_data.nxpath == f"/raw/{table}"


def test_a_run_of_forty_readings_takes_under_150_kb(weighing):
    with h5py.File(weighing) as file:
        assert len(file["raw/readings/time"]) == 40
    assert weighing.stat().st_size < 150_000


def test_the_line_says_what_the_file_says(weighing):
    from_line = listing.read_line(weighing)
    weighing.write_bytes(without_last_lines(weighing))
    add_seal(weighing)
    assert listing.read_line(weighing) is None
    assert summarise(weighing, journalled=False) == from_line
    assert (from_line["status"], from_line["passed"], from_line["serial"]) == ("complete", True, "W-1041")


def test_the_line_does_not_hide_damage_or_a_correction(weighing, tmp_path):
    damaged = tmp_path / "damaged.h5"
    damaged.write_bytes(weighing.read_bytes().replace(b"W-1041", b"W-1042"))
    assert summarise(damaged, journalled=False)["status"] == "damaged"
    correct_run(weighing, {"item.serial": "W-7"}, reason="misread", by="Technician 1")
    assert summarise(weighing, journalled=False)["serial"] == "W-7"


@pytest.mark.parametrize("odd", [{"time": 1e30}, {"subjects": [1]}, {"colour": "red"}, {"item": None}])
def test_a_line_that_instrlab_would_not_write_is_passed_over(weighing, odd):
    fields = listing.read_line(weighing)
    weighing.write_bytes(without_last_lines(weighing))
    add_seal(weighing, b"\ninstrlab listing 1 " + json.dumps(fields | odd).encode())
    assert summarise(weighing, journalled=False) == fields
