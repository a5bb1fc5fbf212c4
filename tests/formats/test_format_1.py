"""What users stored in format 1 must open, whole, in every later release. Never remake v1.tar.xz.

It holds a station, a job and a finished run of each procedure, a stopped run, and a killed run with its journal.
"""

import shutil

import pytest

from instrlab import analyse_run, resume_run
from instrlab.analysis.resonance import fit_sweep
from instrlab.core.report import Report
from instrlab.engine.loading import load_setup
from instrlab.engine.running.runner import dry_run
from instrlab.store.analyses import add_analysis
from instrlab.store.reader import read_run
from simulators.apparatus.uv_sources import _refractivity
from tests.support.stores import latest_analysis, unpack

PROCEDURES = """acoustic-resonance calorimetry double-substitution far-uv free-field-reciprocity gas-thermometry
hydrostatic-density large-mass microwave-resonance pressure-reciprocity raman-transition responsivity uv-irradiance
wavelength-calibration weighing-design"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack("v1", tmp_path_factory.mktemp("format 1"))


def dispersion(wavelength):
    """What the air's dispersion, which release 0.1.0 left out, does to a blackbody at 3100 K by Wien's law."""
    change = 0.00029 * (_refractivity(wavelength) / _refractivity(800) - 1)
    return 1 + change * (1.4388e7 / (wavelength * 3100) - 2)


def leave_out_the_lags(monkeypatch):
    """Fit the gas thermometer's sweeps without the delays of the ring-down and of the lock-in's filter."""

    def at_the_stamps(rows):
        sweep = fit_sweep(rows)
        return sweep._replace(time=sweep.time + rows["poles"][0] * rows["time_constant"][0])

    monkeypatch.setattr("instrlab.analysis.resonance.sweeps._ring_down_lag", lambda *_: 0)
    monkeypatch.setattr("procedures.thermometry.sweeps.fit_sweep", at_the_stamps)


@pytest.mark.parametrize("name", PROCEDURES.split())
def test_a_station_a_job_and_a_run_open_and_give_the_stored_results(stored, name, monkeypatch):
    assert dry_run(load_setup(stored / name / "job.toml", stored / name / "station.toml")).steps
    path = stored / name / "run.h5"
    assert read_run(path).intact
    # Release 0.1.0 made no correction for radial waves or for a sweep's lags. The next two tests cover them.
    if name == "gas-thermometry":
        leave_out_the_lags(monkeypatch)
    overrides = {"radial_waves": False} if name == "pressure-reciprocity" else None
    now = {result.key: result for result in analyse_run(path, overrides=overrides, store=False).report.results}
    for then in latest_analysis(path).results:
        expected = then.value * (dispersion(then.at["wavelength"]) if then.name == "irradiance" else 1)
        last_digit = 0.0011 if then.name in ("u_correlated", "u_uncorrelated") else 0
        slack = 0.05 * then.u if then.u else last_digit
        assert now[then.key].value == pytest.approx(expected, rel=1e-12 if then.u else 1e-3, abs=slack)
        assert now[then.key].u == (then.u and pytest.approx(then.u, rel=0.02))


@pytest.mark.parametrize("name", ["free-field-reciprocity", "pressure-reciprocity"])
def test_a_microphones_run_is_corrected_and_fails_only_for_the_terms_that_its_budget_lacks(stored, name):
    report = analyse_run(stored / name / "run.h5", store=False).report
    failed = {check.name for check in report.checks if not check.passed}
    # That release's simulated coupler had no radial waves, so correcting for them may part its two couplers.
    assert failed - {"couplers agree"} == {"complete budget"}
    at = {"microphone": "A", "frequency": 5000.0}
    change = report.result("level", **at).value - latest_analysis(stored / name / "run.h5").result("level", **at).value
    assert change == pytest.approx(-0.019 if name == "pressure-reciprocity" else 0, abs=0.003)


def test_the_lags_move_the_gas_runs_temperatures_by_a_small_part_of_their_uncertainty(stored):
    path = stored / "gas-thermometry" / "run.h5"
    now = {result.key: result for result in analyse_run(path, store=False).report.results}
    shifts = [(now[then.key].value - then.value) / then.u for then in latest_analysis(path).results if then.name == "T"]
    assert shifts == pytest.approx([-0.029, 0.054], abs=0.005)


def test_every_file_verifies_and_none_is_changed_by_it(tmp_path, cli):
    folder = unpack("v1", tmp_path / "runs")
    before = {path: path.read_bytes() for path in folder.rglob("*.h5*")}
    finished = cli("verify", folder, "--json")
    assert (finished.status, len(finished.json["files"])) == (0, len(PROCEDURES.split()) + 2)
    assert {path: path.read_bytes() for path in folder.rglob("*.h5*")} == before


def test_storing_an_analysis_keeps_the_checksum_and_the_old_analysis(stored, tmp_path):
    path = shutil.copy(stored / "double-substitution" / "run.h5", tmp_path / "run.h5")
    before = read_run(path)
    add_analysis(path, Report(notes=["Later."]), {})
    after = read_run(path)
    assert (after.intact, after.checksum, after.analyses[0]) == (True, before.checksum, before.analyses[0])
    assert [analysis.checked for analysis in after.analyses] == [False, True] and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "status"), [("killed.h5", "interrupted"), ("stopped.h5", "stopped")])
def test_an_unfinished_run_opens_and_resumes(stored, name, status):
    run = read_run(stored / name)
    assert (run.status, run.intact, len(run.tables["sweep"])) == (status, True, 5)
    assert resume_run(stored / name).report.passed
