"""Kills a demo at a random moment, and checks what its file holds before and after resuming. POSIX only."""

import hashlib
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from instrlab import Reading, resume_run, run_demo
from instrlab.core.uncertainty import coverage_factor
from instrlab.engine.running.control import Observer
from instrlab.store.reader import read_run
from tests.support.stores import latest_analysis

ADAPTIVE = {
    "acoustic-resonance",
    "far-uv",
    "free-field-reciprocity",
    "gas-thermometry",
    "ls2-reciprocity",
    "pressure-reciprocity",
    "raman-transition",
    "responsivity",
    "uv-irradiance",
    "wavelength-calibration",
}
"""Demos whose number of rows depends on the noise or on ranging, so that only their steps can be compared."""
SETTLING_TABLES = {"approach", "decays", "polls", "radiometer_decay"}
"""A resumed run settles its bench again, and records that in whichever step comes next, or waits in full."""


def rows_by_step(run):
    """How many good rows each finished step has in each table."""
    names = {event.data["attempt"]: event.text for event in run.log if event.kind == "done"}
    return Counter(
        (table, names[step])
        for table, rows in run.tables.items()
        for step in rows["step"][~rows["superseded"] & (rows["flags"] == 0)]
    )


def fingerprint(table, moment, values):
    parts = [repr(float(moment)).encode()]
    for name, column in table.columns.items():
        value = values[name].value if isinstance(values[name], Reading) else values[name]
        parts.append(value.encode() if column.kind is str else np.asarray(value, column.kind).tobytes())
    return f"{table.name} {hashlib.sha256(b' '.join(parts)).hexdigest()}"


def stored_fingerprints(run):
    return Counter(
        fingerprint(table, rows["time"][index], {name: rows[name][index] for name in table.columns})
        for table in run.header.tables[1:]
        for rows in [run.tables[table.name]]
        for index in range(len(rows))
    )


def wrong_results(report):
    """The results that are further from the truth than their uncertainty allows once in a million."""
    known = [result for result in report.results if result.truth is not None and result.u]
    return [r.key for r in known if abs(r.value - r.truth) > coverage_factor(r.dof, 1 - 1e-6) * r.u]


class _Witness(Observer):
    """Writes down each acknowledged row outside the run's own files, and gives the sign for the kill."""

    def __init__(self, path, rows, sign):
        self.file, self.left, self.sign = os.open(path, os.O_WRONLY | os.O_CREAT), rows, sign

    def row(self, table, moment, step, values):
        os.write(self.file, f"{fingerprint(table, moment, values)}\n".encode())
        self.left -= 1
        if self.left == 0:
            self.sign.send(None)

    def event(self, event):
        if event.kind == "end":
            os.write(self.file, b"end\n")


def _victim(name, folder, seed, rows, sign):
    run_demo(name, out=folder, seed=seed, observer=_Witness(Path(folder, "witness"), rows, sign))
    if rows:
        sign.send(None)


def killed_run(name, seed, folder, rows):
    """A demo that is killed soon after a random one of its first `rows` rows."""
    chance = random.Random(seed)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [__name__, "simulators.loopback", "drivers.driver", "pymeasure.instruments.keysight", "GTC"]
    )
    ours, theirs = context.Pipe()
    Path(folder).mkdir(exist_ok=True)
    process = context.Process(target=_victim, args=(name, folder, seed, chance.randint(1, rows), theirs))
    process.start()
    theirs.close()
    ours.recv()
    time.sleep(chance.choice([0.001, 0.01, 0.05]) * chance.random())
    process.kill()
    process.join()
    (path,) = Path(folder).glob("*.h5")
    return path


def kill_once(name, seed, whole_run):
    """Gives the status after the kill, or raises AssertionError at a loss. `whole_run` is an unbroken run."""
    whole = read_run(whole_run)
    with tempfile.TemporaryDirectory() as folder:
        path = killed_run(name, seed, folder, sum(map(len, whole.tables.values())))
        acknowledged = Counter(Path(folder, "witness").read_text().splitlines())
        ended = acknowledged.pop("end", 0)
        killed = read_run(path)
        kept = stored_fingerprints(killed)
        assert not acknowledged - kept, "an acknowledged row is missing or altered"
        assert (kept - acknowledged).total() <= 1, "there are rows that nobody recorded"
        assert killed.intact
        # The kill can fall between the log's last line and the witness's note of it.
        assert killed.status == "interrupted" or ended or killed.log[-2].kind == "settings", f"reads as {killed.status}"
        outcome = resume_run(path)
        resumed = read_run(path)
    assert (resumed.status, resumed.intact) == ("complete", True)
    assert not kept - stored_fingerprints(resumed), "resuming lost a row"
    done = [event.text for event in resumed.log if event.kind == "done"]
    assert len(done) == len(set(done)), "a step was finished twice"
    usual, now = rows_by_step(whole), rows_by_step(resumed)
    # A combustion that was cut short is never fired again: a fresh experiment takes its place.
    replaced = any(event.kind == "note" and "is given up" in event.text for event in resumed.log)
    if name in ADAPTIVE:
        usual, now = ({key: 1 for key in counts if key[0] not in SETTLING_TABLES} for counts in (usual, now))
    if name == "responsivity":
        # The noise also decides which wavelengths get a third cycle, whose scans are 6 and 7.
        optional = set(whole.history.finished) ^ set(resumed.history.finished)
        assert all(step.startswith(("scan 6,", "scan 7,")) for step in optional), optional
        usual, now = ({key: 1 for key in counts if key[1] not in optional} for counts in (usual, now))
    if not replaced:
        assert now == usual, f"gaps or duplicates in {[key for key in usual | now if usual.get(key) != now.get(key)]}"
    found, expected = (
        {result.key for result in report.results if result.u is not None or not replaced}
        for report in (outcome.report, latest_analysis(whole_run))
    )
    assert found == expected, f"the results differ in {found ^ expected}"
    assert not wrong_results(outcome.report), wrong_results(outcome.report)
    return killed.status
