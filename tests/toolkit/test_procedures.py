"""What holds for every shipped procedure, and what the toolkit does for a whole run."""

import ast
import importlib
import pkgutil
import tarfile
import tomllib
from collections.abc import MutableMapping, MutableSequence, MutableSet
from pathlib import Path

import pytest
import tomli_w

import procedures
from instrlab import Procedure, run_job
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.loading import load_setup
from instrlab.store.reader import read_run
from tests.support.pages import DOCS, blocks, write_procedure_example

MODULES = [module.name for module in pkgutil.walk_packages(procedures.__path__, "procedures.")]
CONFIG = DOCS.parent / "config"


@pytest.mark.parametrize("name", MODULES)
def test_a_procedure_keeps_no_state_on_itself_or_in_its_module(name):
    module = importlib.import_module(name)
    tree = ast.parse(Path(module.__file__).read_text("utf-8"))
    assert not any(isinstance(node, ast.Global) for node in ast.walk(tree))
    for key, value in vars(module).items():
        if isinstance(value, MutableMapping | MutableSequence | MutableSet) and not key.startswith("__"):
            assert key.isupper() and value, f"{key} is no constant"
        if isinstance(value, type) and issubclass(value, Procedure):
            # The model is frozen, so a private attribute is the only place for state.
            assert value.model_config["frozen"]
            assert value.__private_attributes__.keys() == Procedure.__private_attributes__.keys(), key


def test_the_pages_toolkit_example_ranges_settles_and_averages(tmp_path):
    write_procedure_example(tmp_path)
    (example,) = (block for block in blocks("toolkit.md", "python") if "SettledRatio" in block)
    with (tmp_path / "resistor.py").open("a", encoding="utf-8") as file:
        file.write(example)
    (tmp_path / "job.toml").write_text('procedure = "settled-ratio"\nparameters.standard = "R100"')
    outcome = run_job(tmp_path / "job.toml", tmp_path / "station.toml", out=tmp_path, seed=1)
    result = outcome.report.result("R")
    (scatter,) = (line for line in result.budget if line.group == "repeatability")
    assert scatter.u <= 2e-6 and scatter.dof >= 29 and outcome.bench_time > 60
    assert result.value == pytest.approx(100.0012, abs=3 * result.u)


@pytest.mark.parametrize(
    ("demo", "old", "new", "given", "value"),
    [
        ("acoustic-resonance", "most_passes", "max_passes", 3, 3),
        ("uv-irradiance", "largest_change", "max_change", "1 %", 0.01),
        ("gas-thermometry", "most_drift", "max_drift", "1 mK/s", 1e-3),
        ("gas-thermometry", "most_excess", "max_excess", "1 ppm", 1e-6),
        ("gas-thermometry", "patience", "settling_timeout", "2 h", 7200),
    ],
)
def test_an_old_key_overrides_a_job_that_uses_the_new_one(demo, old, new, given, value):
    setup = load_setup(CONFIG / demo / "job.toml", CONFIG / demo / "station.toml", {old: given})
    assert getattr(setup.procedure, new) == pytest.approx(value)


def analysed(folder, demo, change):
    """The report on a stored run's readings, before and after a change to each correction of its station."""
    with tarfile.open(DOCS.parent / "tests/formats/v1.tar.xz") as archive:
        for member in archive:
            if member.isfile() and Path(member.name).parent.name == demo:
                (folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    station = tomllib.loads((folder / "station.toml").read_text("utf-8"))
    for role, entry in station["instruments"].items():
        for key, stated in entry.get("calibration", {}).items():
            if isinstance(stated, dict):
                entry["calibration"][key] = change(role, stated)
    (folder / "changed.toml").write_text(tomli_w.dumps(station), "utf-8")
    tables = read_run(folder / "run.h5").tables
    return [
        analyse_data(load_setup(folder / "job.toml", folder / name), tables)
        for name in ("station.toml", "changed.toml")
    ]


TOPS = {"monochromator": "2 um", "source": "1 MHz", "analyser": "50 GHz", "regulator": "10 MPa"}
TOPS |= dict.fromkeys(("voltmeter", "radiometer", "lockin"), "10 V")


@pytest.mark.parametrize(
    "demo", ["acoustic-resonance", "microwave-resonance", "gas-thermometry", "responsivity", "far-uv", "uv-irradiance"]
)
def test_a_correction_stated_for_one_wide_range_gives_the_same_results(tmp_path, demo):
    def one_range(role, stated):
        return stated if role == "thermostat" else {"ranges": [{"up_to": TOPS.get(role, "1 mA"), **stated}]}

    plain, ranged = analysed(tmp_path, demo, one_range)
    assert plain.results and plain.passed == ranged.passed
    for before, after in zip(plain.results, ranged.results, strict=True):
        assert (after.value, after.u or 0) == pytest.approx((before.value, before.u or 0), rel=1e-6, abs=0)


def test_each_wavelength_gets_the_gain_of_its_own_current(tmp_path):
    def rising(role, stated):
        points = [{"at": "-1 uA", "value": -0.1, "u": 0}, {"at": "1 uA", "value": 0.1, "u": 0}]
        return {"table": points} if role == "test" else stated

    plain, sloped = analysed(tmp_path, "responsivity", rising)
    rows = read_run(tmp_path / "run.h5").tables["currents"].where(detector="test", light=1)
    for wavelength, own in rows.groups("nominal"):
        before, after = (report.result("responsivity", wavelength=wavelength).value for report in (plain, sloped))
        assert after / before == pytest.approx((1 + 1e5 * own["current"].mean()) / (1 - 0.002), rel=1e-9)
