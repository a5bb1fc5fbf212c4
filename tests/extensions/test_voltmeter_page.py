"""The page that calibrates a voltmeter, run as its reader would run it."""

import ast
import importlib
import shlex

import pytest

from instrlab import load_run
from tests.support.commands import start
from tests.support.pages import blocks

PAGE = "tutorials/own-procedure.md"
FILES = ("voltmeter.py", "calibrator.py", "bench.py", "station.toml", "job.toml")
COMMAND = shlex.split(blocks(PAGE, "console")[0])[1:]
POINTS = [float(volts) for volts in range(-10, 11) if volts]


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in zip(FILES, [*blocks(PAGE, "python"), *blocks(PAGE, "toml")], strict=True):
        (tmp_path / name).write_text(text, "utf-8")


def assert_a_right_row_for_each_point(done):
    rows = done.json["results"]
    assert done.status == 3 and [row["at"]["point"] for row in rows] == POINTS
    for point, row in zip(POINTS, rows, strict=True):
        tolerance = 35e-6 * abs(point) + 80e-6
        assert row["value"] == pytest.approx(50e-6 * point, abs=4 * row["u"])
        assert row["U"] == pytest.approx(1.96 * ((2e-6 * point) ** 2 + 2e-6**2 + 10e-6**2 / 12) ** 0.5, rel=0.1)
        assert row["limits"] == pytest.approx([-tolerance, tolerance])
        margin = tolerance - abs(row["value"])
        assert row["verdict"] == ("fail" if margin < 0 else "pass" if margin >= row["U"] else "undecided")
    assert {row["verdict"] for row in rows} == {"pass", "undecided", "fail"}
    assert {check["kind"] for check in done.json["checks"] if not check["passed"]} == {"conformity"}


def test_the_procedure_is_under_40_lines_and_all_is_made_of_public_names():
    assert len(blocks(PAGE, "python")[0].splitlines()) < 40
    for node in ast.walk(ast.parse("\n".join(blocks(PAGE, "python")))):
        if isinstance(node, ast.ImportFrom) and node.module not in ("functools", "calibrator"):
            assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__)


def test_each_point_has_its_error_uncertainty_tolerance_and_verdict(cli):
    assert_a_right_row_for_each_point(cli(*COMMAND, "--json"))


def test_a_killed_run_resumes_with_its_finished_points(cli, tmp_path):
    with start(*COMMAND, "--speed", 10, cwd=tmp_path) as process:
        next(line for line in process.stderr if line.startswith("[6]"))
        process.kill()
    (run,) = tmp_path.glob("out/*.h5")
    before = load_run(run).tables["readings"]
    assert 50 <= len(before) < 200
    assert_a_right_row_for_each_point(cli("resume", run, "--json"))
    after = load_run(run).tables["readings"]
    assert len(after) == 200 and list(after["indication"][: len(before)]) == list(before["indication"])
