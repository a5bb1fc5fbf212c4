"""Damage never passes, and a run from elsewhere is only data."""

import json
import shutil

import h5py
import numpy as np
import pytest

from instrlab import InputError, analyse_run
from instrlab.archive.copies import MARKER, copy_waiting
from instrlab.archive.search import search_runs
from instrlab.core.report import Report
from instrlab.core.uncertainty import type_a, type_b
from instrlab.store import quarantine
from instrlab.store.analyses import current_analysis
from instrlab.store.reader import read_run
from instrlab.store.report_json import budgets_add_up, report_as_json, report_from_json
from instrlab.store.revisions import append_events
from instrlab.store.seal import add_seal
from instrlab.traceability.earlier_results import from_run
from tests.support.laboratory import Laboratory, alter
from tests.support.stores import contents, latest_analysis, unpack


@pytest.fixture(scope="module")
def originals(demo_run, tmp_path_factory):
    old = unpack("v1", tmp_path_factory.mktemp("v1")) / "double-substitution" / "run.h5"
    return {1: old, 2: demo_run("double-substitution")}


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def run(request, originals, tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "cache"))
    (tmp_path / "runs").mkdir()
    return shutil.copy(originals[request.param], tmp_path / "runs" / "run.h5")


def change_report(file, old, new):
    text = file["analyses/1/report"].asstr()[()]
    assert old in text
    file["analyses/1/report"][()] = text.replace(old, new, 1)


def first_result(file):
    return json.loads(file["analyses/1/report"][()])["results"][0]


def scaled(file, number):
    change_report(file, repr(number), repr(number * 1.001))


def resized(file, name, length):
    values, attributes = file[name][:], dict(file[name].attrs)
    del file[name]
    column = file.create_dataset(name, data=values, maxshape=(None,))
    column.attrs.update(attributes)
    column.resize((length,))


EDITS = {
    "status": lambda file: file.attrs.modify("status", "stopped"),
    "simulated": lambda file: file.attrs.modify("simulated", False),
    "procedure": lambda file: file.attrs.modify("procedure", "large-mass"),
    "superseded": lambda file: file["raw/readings/superseded"].write_direct(np.ones(40, bool)),
    "units": lambda file: file["raw/readings/indication"].attrs.modify("units", "mg"),
    "identity": lambda file: next(iter(file["instruments"].values())).attrs.modify("identity", "another"),
    "column `u`": lambda file: file["analyses/1/u"].write_direct(file["analyses/1/u"][:] * 2),
    "column `value`": lambda file: scaled(file, first_result(file)["value"]),
    "analys": lambda file: scaled(file, first_result(file)["budget"][0]["contribution"]),
    "stored analysis 1": lambda file: (
        change_report(file, '"passed": true', '"passed": trte') or file.pop("analyses/1/at")
    ),
    "differ in length": lambda file: resized(file, "raw/readings/indication", 41),
}


@pytest.mark.parametrize("named", EDITS)
def test_a_change_to_anything_that_a_reader_relies_on_is_named(run, named):
    with h5py.File(run, "r+") as file:
        EDITS[named](file)
    stored = read_run(run)
    assert named in " ".join(stored.damage)
    with pytest.raises(InputError, match="damaged"):
        current_analysis(stored)


def test_a_flipped_digit_of_a_stored_result_reaches_no_later_run_and_is_not_written_over(run, cli):
    value = latest_analysis(run).result("conventional_correction", weight="X1kg").value
    data = bytearray(run.read_bytes())
    data[data.index(f'"value": {value!r}'.encode()) + 11] ^= 4
    run.write_bytes(data)
    before = contents(run.parent)
    with pytest.raises(InputError, match="checksum"):
        from_run(run, "conventional_correction", {"weight": "X1kg"})
    with pytest.raises(InputError, match="damaged"):
        append_events(run, [])
    assert "checksum" in cli("analyse", run, "--json").failed_checks()
    assert cli("verify", run).status == 3 and contents(run.parent) == before


def test_a_removed_analysis_is_noticed_and_a_stored_one_comes_back_whole(tmp_path):
    path = Laboratory(tmp_path).run(limit=0.5)
    fresh = analyse_run(path, store=False).report
    assert (
        report_as_json(latest_analysis(path)) == report_as_json(fresh) and latest_analysis(path).checks == fresh.checks
    )
    with h5py.File(path, "r+") as file:
        del file["analyses/1"]
    assert read_run(path).damage == ("the stored analyses do not match their checksum",)


def virtual(file, other):
    layout = h5py.VirtualLayout((3,), "f8")
    layout[:] = h5py.VirtualSource(other, "mine", (3,))
    file.create_virtual_dataset("raw/room/more", layout)


def needs_plugin(file, other):
    file.create_dataset("raw/room/more", (3,), "f8", compression=32004, allow_unknown_filter=True)


def link(file, other):
    del file["analyses"]
    file["analyses"] = h5py.ExternalLink(other, "/")


def own_parent(file, other):
    file["raw/room/up"] = file["raw"]


TRICKS = {
    "an external link": link,
    "a soft link": lambda file, other: file.update(more=h5py.SoftLink("/raw")),
    "external storage": lambda file, other: file.create_dataset("log/more", (8,), "u1", external=[(other, 0, 8)]),
    "a virtual dataset": virtual,
    "the filter plugin 32004": needs_plugin,
    "declares a size": lambda file, other: resized(file, "raw/room/time", 2 * 10**9),
    "deep": own_parent,
}


@pytest.mark.parametrize("run", [2], indirect=True)
@pytest.mark.parametrize("trick", TRICKS)
@pytest.mark.parametrize("sealed_again", [False, True])
def test_a_file_that_stands_for_other_files_or_is_too_large_is_refused(run, tmp_path, trick, sealed_again):
    other = tmp_path / "other.hdf"
    with h5py.File(other, "w") as file:
        file["mine"] = [1.0, 2.0, 3.0]
    before = other.read_bytes()
    with h5py.File(run, "r+") as file:
        TRICKS[trick](file, str(other))
    if sealed_again:
        add_seal(run)
    with pytest.raises(InputError, match=f"refused, because .*{trick}"):
        analyse_run(run)
    search_runs(run.parent)
    assert other.read_bytes() == before


def test_a_file_that_sends_hdf5_into_a_loop_is_named_and_the_next_one_is_read(originals, tmp_path):
    data = bytearray(originals[1].read_bytes())
    heap = data.index(b"GCOL")
    data[heap + 16 : heap + 32] = bytes(16)  # free space of no length, which a reader never gets past
    (tmp_path / "run.h5").write_bytes(data)
    quarantine._reader.stop()
    with pytest.raises(InputError, match="damaged"):
        read_run(tmp_path / "run.h5")
    assert read_run(originals[1]).intact


def test_what_another_program_added_to_a_file_is_kept_when_the_file_is_replaced(run):
    with h5py.File(run, "r+") as file:
        file.attrs["remark"] = "Shelf 3"
    append_events(run, [])
    with h5py.File(run.with_name("run.h5.replaced-1")) as file:
        assert file.attrs["remark"] == "Shelf 3"


def test_verify_goes_through_an_archive_and_names_each_damaged_file(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "cache"))
    lab = Laboratory(tmp_path)
    good, altered, cut, padded = (lab.run(day=f"2026-03-0{day}") for day in (1, 2, 3, 4))
    assert cli("verify", "out").status == cli("verify", "out/*.h5", good).status == 0
    alter(altered)
    cut.write_bytes(cut.read_bytes()[:-5000])
    data = bytearray(padded.read_bytes())
    data[data.index(bytes(1000)) + 900] = 1
    padded.write_bytes(data)
    (lab.out / "2025").mkdir()
    (lab.out / "2025" / "empty.h5").touch()
    finished = cli("verify", "out", "--json")
    assert [file["intact"] for file in finished.json["files"]] == [False, True, False, False, False]
    assert finished.status == 3 and "5 checked, 4 DAMAGED" in cli("verify", "out").out
    listed = {entry.path: entry.status for entry in search_runs(lab.out)}
    assert [listed[path] for path in (good, altered, cut, padded)] == ["complete", "damaged", "unreadable", "complete"]
    (tmp_path / "nothing").mkdir()
    assert cli("verify", "nothing").status == cli("verify", good, "missing.h5").status == 2


def test_a_damaged_run_is_not_archived(tmp_path):
    (tmp_path / "share").mkdir()
    path = Laboratory(tmp_path).run({"archive": "share"})
    alter(path)
    path.with_name(path.name + MARKER).touch()
    copies, complaints = copy_waiting(path.parent)
    assert copies == list((tmp_path / "share").iterdir()) == [] and "damaged" in complaints[0]


@pytest.mark.parametrize("u_of_the_mean", [1.0, 1e-2, 1e-3, 1e-9])
@pytest.mark.parametrize("dof", [4, 2e5])
def test_a_sound_budget_is_never_taken_for_a_damaged_one(u_of_the_mean, dof):
    report = Report()
    report.add("sum", 3 * type_a(1.0, u_of_the_mean, dof, "mean") + type_b(2.0, 1.0, ""), "")
    assert budgets_add_up(report_from_json(json.loads(json.dumps(report_as_json(report)))))
