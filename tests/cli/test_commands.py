import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from instrlab import InstrumentError, run_job
from instrlab.engine.running.control import Observer
from instrlab.store.reader import read_run
from tests.support.commands import start

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
RUN = ("run", "lab/job.toml", "--station", "lab/station.toml")
ONE_MODE = ("--set", "plan=classic", "--set", 'modes=[{name = "(0,2)", frequency = "3550 Hz", half_width = "1 Hz"}]')


@pytest.fixture
def lab(cli):
    """The default demo's files, with a way to edit them."""
    assert cli("init", "acoustic-resonance", "lab").status == 0

    def edit(name, old, new):
        path = Path("lab", f"{name}.toml")
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    return edit


def test_the_demo_ends_with_a_table_and_a_plot(cli):
    done = cli("demo", "--set", "plan=classic")
    assert done.status == 0
    assert "SIMULATED" in done.out and "U (95 %)" in done.out and "left" in done.err
    assert sorted(path.suffix for path in Path("out").iterdir()) == [".h5", ".png"]


def test_json_has_the_documented_shape_and_analyse_repeats_it(cli):
    done = cli("demo", "microwave-resonance", "--json")
    assert done.json.keys() >= {"status", "run", "bench_time_s", "results", "checks"}
    assert done.result("f", mode="TM11", component=1).keys() == {
        "name",
        "at",
        "value",
        "u",
        "unit",
        "dof",
        "U",
        "k",
        "role",
        "time",
        "truth",
    }
    assert cli("analyse", done.json["run"], "--json").json == done.json


def test_a_failed_check_is_exit_status_3(cli):
    assert cli("demo", "--set", "settling=0.1", *ONE_MODE).status == 3


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("job", "drive =", "drvie =", "`parameters.drvie`: unknown key. Did you mean `drive`?"),
        ("job", '"1 V"', "1", "`parameters.drive`: `1` needs a unit"),
        ("job", '"1 V"', "1 V", "not valid TOML"),
        ("job", '"6100 Hz"', '"6100 mm"', "`parameters.modes[2].frequency`: `mm` cannot be converted to `Hz`"),
        ("job", '"acoustic-resonance"', '"acoustic-resonanse"', "Did you mean `acoustic-resonance`?"),
        ("job", "format = 1", "format = 2", "Upgrade instrlab"),
        ("station", '"sr830"', '"sr803"', "`instruments.lockin.driver`: `sr803`"),
        ("station", '"sr830"', '"34401a"', "34401a is not a LockIn"),
        ("station", "[instruments.lockin]", "[instruments.amplifier]", "no `[instruments.lockin]`"),
        ("station", "GPIB0::8::", "GPIB0::10::", "the same address"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(cli, lab, name, old, new, message):
    lab(name, old, new)
    done = cli(*RUN, "--json")
    assert (done.status, done.json["status"]) == (2, "bad-input")
    assert f"{name}.toml" in done.err and message in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ("demo", "nope"),
        ("demo", "--sed", "1"),
        ("demo", "--set", "drive"),
        ("analyse", "missing.h5"),
        ("resume", "lab/job.toml"),
        ("init", "acoustic-resonance", "lab"),
    ],
)
def test_a_wrong_command_is_one_plain_message(cli, lab, arguments):
    done = cli(*arguments)
    assert (done.status, done.err.count("\n")) == (2, 1)


def test_a_dry_run_estimates_and_writes_nothing(cli, lab):
    assert 200 < cli(*RUN, "--dry-run", "--json").json["estimated_time_s"] < 600
    assert not Path("out").exists()


def test_two_jobs_give_one_object_two_files_and_a_traffic_log(cli, lab):
    runs = cli(*RUN, "lab/job.toml", *ONE_MODE, "--traffic", "bus.log", "--json").json["runs"]
    assert len({run["run"] for run in runs}) == 2
    assert "lockin > b'SNAP?1,2" in Path("bus.log").read_text()


def test_check_identifies_and_finds_an_overdue_instrument(cli, lab):
    assert "Stanford_Research_Systems,SR830" in cli("check", "lab/station.toml").out
    lab("station", "2099-12-31", "2020-01-01")
    done = cli("check", "lab/station.toml", "--json")
    assert (done.status, done.failed_checks()) == (3, ["source due date"])


def test_help_imports_no_numerical_library():
    code = "import sys; from instrlab.cli.main import main; main(['--help']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in loaded
    assert not {"numpy", "scipy", "h5py", "pint", "GTC", "pydantic", "PyQt5"} & set(loaded)


@posix
def test_a_served_station_can_be_run_as_a_real_one_by_one_run_at_a_time(cli, lab):
    with start("sim", "lab/station.toml", "--json", "--speed", 100) as server:
        try:
            addresses = json.loads(server.stdout.readline())["instruments"]
            lab("station", '[simulation]\napparatus = "argon-sphere"', "")
            lab("station", "GPIB0::10::INSTR", addresses["source"])
            lab("station", "GPIB0::8::INSTR", addresses["lockin"])
            assert cli("check", "lab/station.toml").status == 0

            class Rival(Observer):
                def row(self, *_):
                    run_job("lab/job.toml", "lab/station.toml")

            with pytest.raises(InstrumentError, match="in use by another run"):
                run_job(
                    "lab/job.toml",
                    "lab/station.toml",
                    overrides={"time_constant": "1 ms", "modes.1.half_width": "30 Hz"},
                    observer=Rival(),
                )
        finally:
            server.terminate()
    done = cli("check", "lab/station.toml", "--json")
    assert done.failed_checks() == ["source", "lockin"]
    assert "cannot connect" in done.json["checks"][0]["detail"]


@posix
@pytest.mark.parametrize(
    ("name", "status"), [("SIGKILL", "interrupted"), ("SIGTERM", "stopped"), ("SIGINT", "stopped")]
)
def test_a_run_ended_by_a_signal_opens_and_resumes(cli, name, status):
    with start("demo", "--speed", 40, "--set", "plan=classic") as process:
        next(line for line in process.stderr if "sweep (0,2)" in line)
        time.sleep(0.3)
        process.send_signal(getattr(signal, name))
        assert process.wait() == (-9 if name == "SIGKILL" else 130)
    (path,) = Path("out").glob("*.h5")
    assert read_run(path).status == status
    done = cli("resume", path, "--json")
    assert (done.status, done.json["status"]) == (0, "complete")
    assert done.result("f", mode="(0,4)")["value"] == pytest.approx(done.result("f", mode="(0,4)")["truth"], rel=5e-7)
    assert (~read_run(path).tables["sweep"]["superseded"]).sum() == 66
    assert cli("analyse", path, "--json").json["results"] == done.json["results"]
