"""Designs with circular weighings, with several balances, and with ready-made differences."""

import csv

import numpy as np
import pytest
import tomli_w
from pytest import approx

from instrlab import InputError, analyse_readings, analyse_run, run_job
from instrlab.engine.demos import demo_folder
from instrlab.readers.toml import parse_toml, read_source
from procedures.mass.circles import circles_of
from tests.support.benches import merged

STEEL = {"value": "8000 kg/m^3", "u": "0 kg/m^3"}
CIRCLE = {"design": "1,1,1", "weights": ["S", "X", "Y"], "restraint": ["S"], "sequence": "circular"}


def weight(name, nominal="1 kg", density=STEEL):
    return {"name": name, "nominal": nominal, "density": density}


def standard(value="0 mg", u="0 mg", nominal="1 kg", density=STEEL):
    return {"nominal": nominal, "density": density, "conventional_correction": {"value": value, "u": u}}


def difference(load, subtract, value, u):
    return {"load": load, "subtract": subtract, "difference": {"value": value, "u": u}}


def failed(outcome):
    return {check.name: check.detail for check in outcome.report.checks if not check.passed}


def corrections(outcome, name="conventional_correction"):
    return {result.at["weight"]: result for result in outcome.report.results if result.name == name}


@pytest.fixture
def files(tmp_path):
    def write(parameters, station, **job):
        job = {"procedure": "weighing-design", "parameters": parameters, **job}
        (tmp_path / "job.toml").write_text(tomli_w.dumps(job))
        (tmp_path / "station.toml").write_text(tomli_w.dumps({"name": "test", **station}))
        return tmp_path / "job.toml", tmp_path / "station.toml"

    return write


@pytest.fixture
def typed(files, tmp_path):
    def go(readings, **series):
        parameters = {"weights": [weight("X"), weight("Y")], "series": [CIRCLE | series], "read_balance": "typed"}
        parameters["air_density"] = {"value": "1.2 kg/m^3", "u": "0 kg/m^3"}
        job, _ = files(parameters, {"standards": {"S": standard(), "balance": {"gain": {"value": 0, "u": 0}}}})
        count = 3 * series.get("cycles", 4)
        lines = [f"{1 + n // count},{'SXY'[n % 3]},{reading}" for n, reading in enumerate(readings)]
        (tmp_path / "in.csv").write_text("\n".join(["weighing,load,indication (mg)", *lines]))
        return analyse_readings(job, tmp_path / "in.csv")

    return go


def test_a_circular_series_gives_msls_appendix_c(typed):
    # The readings less 100 g, and the differences with their u, of procedure MSLT.M.001.008 of the Measurement
    # Standards Laboratory of New Zealand.
    readings = [0.27, 0.14, 0.29, 0.267, 0.15, 0.30, 0.29, 0.15, 0.29, 0.273, 0.16, 0.29]
    outcome = typed(readings, drift="quadratic", readability="0.00001 mg")
    x, y = corrections(outcome).values()
    assert failed(outcome) == {}
    assert (x.value, y.value) == approx((-0.126168, 0.015678), abs=5e-7)
    assert (x.u, y.u, x.dof) == approx((0.0053421, 0.0054538, 7), rel=1e-4)


def test_repeated_circles_are_one_least_squares_fit_with_a_drift_and_a_zero_for_each(typed):
    circle, number = np.divmod(np.arange(27), 9)
    loads = np.eye(3)[number % 3]
    readings = loads @ [0, 0.4, -0.7] + circle * (1 + 0.02 * number) + np.random.default_rng(1).normal(0, 0.01, 27)
    model = np.column_stack([loads[:, 1:], np.eye(3)[circle], np.eye(3)[circle] * number[:, None]])
    values, (squares,), rank, _ = np.linalg.lstsq(model, readings, rcond=None)
    u = np.sqrt(np.linalg.inv(model.T @ model).diagonal() * squares / (27 - rank))
    outcome = typed(readings.tolist(), cycles=3, repeats=3, readability="0.000001 mg")
    found = corrections(outcome).values()
    assert [each.value for each in found] == approx(values[:2], abs=1e-8)
    # The residuals between circles are apparent masses, which are 1.5e-4 smaller than indications.
    assert [each.u for each in found] == approx(u[:2], rel=1.5e-4)
    assert outcome.report.result("standard_deviation").dof == approx(27 - rank)


@pytest.mark.parametrize("known", [{"repeatability": "0.01 mg"}, {"readability": "0.01 mg"}])
def test_a_slip_in_a_circle_is_named(typed, known):
    readings = [1.00, 0.72, 1.25, 1.06, 0.98, 1.29, 1.12, 0.85, 1.36, 1.18, 0.90, 1.42]
    assert "Its reading 5, of X," in failed(typed(readings, **known))["weighing 1"]


def test_loads_that_comparisons_tie_together_go_round_together():
    assert circles_of([("a", "b"), ("c", "d"), ("e", "f"), ("d", "a")]) == [("a", "b", "c", "d"), ("e", "f")]


def demo_station(name):
    return parse_toml(read_source(demo_folder(name) / "station.toml"))


def test_a_turntable_weighs_circles(files, tmp_path):
    station = demo_station("weighing-design")
    station["standards"] = {"S": standard(u="0.001 mg")}
    station["instruments"]["balance"].setdefault("calibration", {})["gain"] = {"value": 0, "u": "100 ppm"}
    station["simulation"]["settings"] = {"counterweight": "1 kg", "repeatability": "1 ug", "drift": "50 ug/h"}
    parameters = {"weights": [weight(name) for name in "XYZW"], "loading": "handler", "significance": "0.1 %"}
    five = {"design": "1,1,1,1,1", "weights": list("SXYZW"), "repeatability": "1 ug", "readability": "1 ug"}
    with pytest.raises(InputError, match=r"5 loads of weighing 1 .* 4 positions"):
        run_job(*files(parameters | {"series": [CIRCLE | five]}, station), out=tmp_path)
    series = [CIRCLE | five | {"design": "1,1,1", "weights": list(names)} for names in ("SXY", "SZW")]
    outcome = run_job(*files(parameters | {"series": series}, station), out=tmp_path)
    assert failed(outcome) == {} and len(corrections(outcome)) == 4
    assert all(abs(each.value - each.truth) < 4 * each.u < 0.01 for each in corrections(outcome).values())


def test_each_series_is_weighed_on_its_own_balance_with_that_balances_gain(files, tmp_path):
    station = demo_station("double-substitution")
    first = station["instruments"].pop("balance")
    for name, gain, port in (("large", "2 %", 3), ("small", "-3 %", 4)):
        changes = {"address": f"ASRL{port}::INSTR", "serial": f"{port}", "calibration": {"gain": {"value": gain}}}
        station["instruments"][name] = merged(first, changes)
    station["standards"] = {"S": standard(u="0.01 mg")}
    heavy = {"X": "40 mg", "Y": "-30 mg", "Z": "5 mg", "W": "60 mg"}
    station["simulation"]["settings"] = {"counterweight": "1 kg", "repeatability": "0.01 mg", "corrections": heavy}
    process = {"repeatability": "0.01 mg", "readability": "0.01 mg"}
    later = {"weights": list("XZW"), "restraint": ["X"], "sequence": "ABBA", "balance": "small"}
    parameters = {"weights": [weight(name) for name in heavy], "significance": "0.01 %"}
    parameters["series"] = [CIRCLE | process | {"balance": "large"}, CIRCLE | process | later]
    outcome = run_job(*files(parameters, station), out=tmp_path)
    found = corrections(outcome, "mass_correction")
    assert failed(outcome) == {}
    assert [each.value for each in found.values()] == approx([40, -30, 5, 60], abs=0.1)
    assert {"large gain", "small gain"} <= {line.label for line in found["W"].budget}
    parameters["series"][1]["balance"] = "smal"
    with pytest.raises(InputError, match=r"no `\[instruments.smal\]`.*small"):
        run_job(*files(parameters, station), out=tmp_path)


TWICE = [difference("X", "S", "1.0 mg", "0.1 mg"), difference("S", "X", "-1.3 mg", "0.2 mg")]
BRASS = {"value": "8400 kg/m^3", "u": "0 kg/m^3"}


@pytest.mark.parametrize(
    ("kind", "name"), [("conventional mass", "conventional_correction"), ("mass", "mass_correction")]
)
def test_two_differences_give_their_weighted_mean(files, tmp_path, kind, name):
    series = {"differences": TWICE, "differences_of": kind, "restraint": ["S"]}
    parameters = {"weights": [weight("X", density=BRASS)], "series": [series]}
    outcome = run_job(*files(parameters, {"standards": {"S": standard("0.5 mg", "0.05 mg")}}), out=tmp_path)
    result = corrections(analyse_run(outcome.run), name)["X"]
    assert failed(outcome) == {}
    assert (result.value, result.u) == approx((0.5 + 1.06, (0.008 + 0.05**2) ** 0.5), rel=1e-9)
    assert outcome.report.result("chi_squared").value == approx(0.3**2 / 0.05, rel=1e-3)


def test_differences_that_disagree_fail_a_check_that_names_one(files, tmp_path):
    series = {"differences": [*TWICE, difference("X", "S", "-1.1 mg", "0.2 mg")], "restraint": ["S"]}
    outcome = run_job(
        *files({"weights": [weight("X")], "series": [series]}, {"standards": {"S": standard()}}), out=tmp_path
    )
    assert "difference 3, X less S" in failed(outcome)["chi-squared"]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"differences": TWICE, "repeatability": "1 mg"}, "`repeatability` describes weighings"),
        ({"differences": [difference("X", "S", "1 mg", "0 mg")]}, "difference 1 needs an uncertainty"),
        ({"differences": [*TWICE, difference("Y", "Z", "1 mg", "1 mg")], "weighted_restraint": True}, "determine Y, Z"),
        ({"differences": TWICE, "weights": ["X + Y", "S"]}, "not made of columns"),
        (CIRCLE | {"cycles": 2, "drift": "cubic", "repeatability": "1 mg"}, "too few for 3 loads"),
        (CIRCLE | {"opposed": True}, "cannot be `opposed`"),
        (CIRCLE | {"sequence": "ABBA", "cycles": 6}, "`cycles` belongs to"),
    ],
)
def test_a_series_that_cannot_work_is_refused(files, series, message):
    with pytest.raises(InputError, match=message):
        run_job(*files({"weights": [weight("X")], "series": [{"restraint": ["S"], **series}]}, {}))


def test_msls_appendix_d_with_its_standards_as_observations(files, reference, tmp_path):
    def table(name):
        return list(csv.DictReader(reference(f"mass/msl/appendixD_{name}.csv").read_text().splitlines()))

    expected = {row["id"]: row for row in table("expected")}
    standards = {}
    for row in table("standards"):
        nominal = float(expected[row["id"]]["nominal_g"])
        standards[row["id"]] = standard(f"{float(row['mass_g']) - nominal:.9f} g", f"{row['u_ug']} ug", f"{nominal} g")
    differences = [
        difference(row["plus_group"], row["minus_group"], f"{row['difference_g']} g", f"{row['u_ug']} ug")
        for row in table("differences")
    ]
    weights = [weight(name, f"{row['nominal_g']} g") for name, row in expected.items() if name not in standards]
    series = {"differences": differences, "restraint": list(standards), "weighted_restraint": True}
    outcome = run_job(*files({"weights": weights, "series": [series]}, {"standards": standards}), out=tmp_path)
    found = corrections(outcome)
    assert failed(outcome) == {} and found.keys() == expected.keys()
    for name, row in expected.items():
        nominal = float(row["nominal_g"])
        # MSL adds 0.1 ppm to all but the standards, for the buoyancy that it does not correct.
        u = np.hypot(found[name].u * 1e3, 0.0 if name in standards else 0.1 * nominal)
        assert found[name].value * 1e3 == approx((float(row["mass_g"]) - nominal) * 1e6, abs=0.00051), name
        assert u == approx(float(row["u_ug"]), abs=0.00051), name
    residuals = outcome.report.plots[0].series[0].y * 1e3
    assert residuals @ residuals == approx(244.943, abs=0.0005)
