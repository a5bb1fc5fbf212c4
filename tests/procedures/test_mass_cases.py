"""Ordinary cases of a mass laboratory, each with an answer that can be worked by hand."""

import math
import shutil
from pathlib import Path

import pytest
import tomli_w
from pytest import approx

from instrlab import InputError, analyse_readings, correct_run, load_run, run_job
from instrlab.engine.demos import demo_folder
from instrlab.engine.running.runner import run_setup
from instrlab.readers.toml import parse_toml, read_source
from instrlab.reports.worksheet import write_worksheet
from procedures.mass.hydrostatic import HydrostaticDensity
from tests.support.benches import demo_setup, merged

CASES = Path(__file__).with_name("mass_cases")
K2 = {"laboratory": {"coverage": "95.45 %"}}


@pytest.fixture
def case(tmp_path):
    """Analyses a case, with overrides on its job and nested changes to its station."""

    def go(name, overrides=None, changes=None, job="job", station="station", readings="readings", out=None):
        folder = tmp_path / name
        if not folder.exists():
            shutil.copytree(CASES / name, folder)
        table = merged(parse_toml(read_source(folder / f"{station}.toml")), changes or {})
        (folder / "changed.toml").write_text(tomli_w.dumps(table), "utf-8")
        if "\n" in readings:
            (folder / "typed.csv").write_text(readings, "utf-8")
            readings = "typed"
        files = folder / f"{job}.toml", folder / f"{readings}.csv"
        return analyse_readings(*files, station=folder / "changed.toml", overrides=overrides, out=out)

    return go


def conventional(outcome, **at):
    return outcome.report.result("conventional_correction", **at)


def doubts(outcome):
    return {
        check.name: check.detail for check in outcome.report.checks if not check.passed and check.kind == "validity"
    }


def abba(a, b, *readings):
    loads = zip((a, b, b, a), readings, strict=True)
    return "weighing,load,indication (mg)\n" + "".join(f"1,{load},{value}\n" for load, value in loads)


def test_a_mistyped_digit_fails_the_check_of_its_weighing(case):
    assert "differ by 0.650 mg" in doubts(case("typo"))["weighing 1"]
    four = {"sequence": "four", "sensitivity_weight": "E2 50mg"}
    assert "differ by 0.650 mg" in doubts(case("typo", four, readings="readings-four"))["weighing 1"]


def test_a_steady_drift_of_any_size_passes_the_test_of_a_cycle(case):
    outcome = case("typo", readings=abba("E2 100g", "X", 0, 0.6, 1.1, 1.5))
    assert not doubts(outcome) and conventional(outcome).value == approx(0.1, abs=0.002)


def test_a_dropped_digit_is_named_and_can_be_corrected(case, tmp_path):
    outcome = case("dropped-digit", out=tmp_path)
    assert list(doubts(outcome)) == ["weighing 1", "F-test"] and "draught" not in doubts(outcome)["F-test"]
    assert "reading 2, of X200g, is 20.00031 g, where about 200 g" in doubts(outcome)["weighing 1"]
    fixed = correct_run(outcome.run, {"indication": "200.00031 g"}, row="readings:2", by="Technician 2", reason="Typo")
    assert fixed.exit_status == 0 and conventional(fixed).value == approx(0.24, abs=0.005)


class Typist:
    """Types some readings in turn, and always chooses to weigh again."""

    def __init__(self, *grams):
        self.grams, self.texts = list(grams), []

    def ask(self, prompt, stop):
        self.texts.append(prompt.text)
        return {name: self.grams.pop(0) if name == "indication" else 1 for name in prompt.numbers}


def at_the_bench(tmp_path, typist):
    folder = CASES / "dropped-digit"
    return run_job(
        folder / "job.toml", folder / "station.toml", overrides={"repeats": 1}, out=tmp_path, operator=typist
    )


def test_a_dropped_digit_is_queried_as_it_is_typed(tmp_path):
    typist = Typist(200.00012, 20.00031, 200.00031, 200.00032, 200.00013)
    outcome = at_the_bench(tmp_path, typist)
    assert sum("20.00031 g is far from the 200 g" in text for text in typist.texts) == 1
    assert outcome.exit_status == 0 and conventional(outcome).value == approx(0.24, abs=0.005)


def test_a_reading_in_kilograms_is_queried_as_it_is_typed(tmp_path):
    typist = Typist(0.20000012, 200.00012, 200.00031, 200.00032, 200.00013)
    assert at_the_bench(tmp_path, typist).exit_status == 0 and not typist.grams


def test_a_tared_display_is_queried_once(tmp_path):
    typist = Typist(50.00012, 50.00012, 50.00031, 50.00032, 50.00013)
    assert at_the_bench(tmp_path, typist).exit_status == 0 and not typist.grams


def test_a_failed_cycle_is_offered_again_and_its_readings_are_kept(tmp_path):
    typist = Typist(200.00012, 200.00091, 200.00032, 200.00013, 200.00012, 200.00031, 200.00032, 200.00013)
    outcome = at_the_bench(tmp_path, typist)
    assert outcome.exit_status == 0 and conventional(outcome).value == approx(0.24, abs=0.005)
    assert any("halves differ" in event.text for event in load_run(outcome.run).log if event.kind == "withdraw")


@pytest.mark.parametrize("station", ["station", "station-correlated"])
def test_the_uncertainties_of_standards_from_one_certificate_add_up(case, station):
    found = conventional(case("sum-of-standards", station=station))
    assert (found.U, found.verdict) == (approx(1.96 * math.hypot(0.25, 0.02), rel=2e-3), "fail")


def test_standards_from_different_certificates_are_independent(case):
    outcome = case("sum-of-standards", changes={"standards": {"E2 500g": {"certificate": "Another"}}})
    assert conventional(outcome).u == approx(math.hypot(0.125, 0.125, 0.02), rel=2e-3)


@pytest.fixture
def first_run(case, tmp_path):
    def go(job="job1", readings="r1", overrides=None):
        outcome = case("handover", overrides, job=job, station="station1", readings=readings, out=tmp_path)
        shutil.copy(outcome.run, tmp_path / "handover" / "run1.h5")
        return outcome

    return go


@pytest.mark.parametrize("key", ["mass_correction", "conventional_correction"])
@pytest.mark.parametrize("density", [{}, {"density": None}], ids=["restated", "brought"])
def test_a_density_enters_once_by_either_route(case, first_run, key, density):
    first_run()
    found = conventional(case("handover", None, {"standards": {"W": density}}, "job2", f"station2-{key}", "r2"))
    # The reference, two weighings, and X's own volume in air that is 0.01 kg/m³ from 1.2.
    assert found.u == approx(math.hypot(0.008, 0.005, 0.005, 0.01 * 0.1108), rel=0.005)


def test_a_better_density_replaces_the_one_that_was_handed_on(case, first_run):
    first_run()
    better = {"standards": {"W": {"density": {"value": "7850 kg/m^3", "U": "1 kg/m^3", "k": 2}}}}
    old, new = (
        conventional(case("handover", None, each, "job2", "station2-mass_correction", "r2")) for each in ({}, better)
    )
    # W only carries the comparison from R to X, in the same air, so its density cannot matter.
    assert (new.value, new.u) == approx((old.value, old.u), abs=2e-4)


def test_a_summation_is_handed_on_to_restrain_its_own_weights(case, first_run):
    halves = [
        {"name": name, "nominal": "50 g", "density": {"value": "7950 kg/m^3", "u": "70 kg/m^3"}}
        for name in ("50g", "50g*")
    ]
    changed = {"weights": halves, "series.1.weights": ["R", "50g + 50g*"]}
    total = conventional(first_run("job-sum", abba("R", "50g + 50g*", 0, 0.05, 0.05, 0), changed))
    stated = {"mass_correction": {"from": "run1.h5", "result": "mass_correction"}}
    readings = abba("50g", "50g*", 0.02, 0, 0, 0.02)
    outcome = case("handover", None, {"standards": {"50g + 50g*": stated}}, "job-sum2", "station1", readings)
    first, second = (conventional(outcome, weight=name) for name in ("50g", "50g*"))
    assert (first.value, second.value) == approx((total.value / 2 + 0.01, total.value / 2 - 0.01), abs=1e-5)
    assert (first.number + second.number).u == approx(total.u, rel=1e-3)


def test_a_summation_is_handed_on_as_one_standard(case, first_run):
    first_run("job-sum", abba("R", "50g + 30g + 20g", 0, 0.05, 0.05, 0))
    stated = {"nominal": "100 g", "mass_correction": {"from": "run1.h5", "result": "mass_correction"}}
    found = conventional(case("handover", None, {"standards": {"W": stated}}, "job2", "station1", "r2"))
    assert found.value == approx(0.11 - 0.01 * (1e5 / 7950 - 1e5 / 8010), abs=1e-4)
    assert found.u == approx(math.hypot(0.008, 0.005, 0.005, 0.01 * 0.1108), rel=0.005)


def test_ea_4_02_s2_with_its_terms_for_the_comparator_and_for_buoyancy(case):
    term = {"label": "buoyancy", "result": "conventional_correction", "half_width": "10 mg"}
    found = conventional(case("ea-s2", {"magnetism": "10 mg"}, K2 | {"budget": [term]}))
    assert (found.value, found.U, found.k) == approx((25.0, 58.5, 2.0), abs=0.05)


def test_eccentricity_enters_as_r_111_has_it(case):
    plain, found = (conventional(case("ea-s2", each)) for each in ({}, {"eccentricity": "80 mg", "off_centre": 0.25}))
    assert math.sqrt(found.u**2 - plain.u**2) == approx(0.25 * 80 / (2 * math.sqrt(3)), rel=1e-3)


def test_jcgm_101_does_not_pass(case):
    assert "linear budget" in doubts(case("jcgm101"))
    found = conventional(case("jcgm101", {"decision.propagation": "monte-carlo"}))
    assert (found.u, found.verdict) == (approx(0.0755, abs=5e-4), "fail")


def test_buoyancy_that_is_not_corrected_enters_the_budget(case):
    outcome = case("jcgm101", {"buoyancy_correction": False})
    # To first order in the density, the product of the two spreads that JCGM 101 finds by its second-order terms.
    assert (conventional(outcome).value, conventional(outcome).u) == approx((1.234, 0.0750), abs=1e-4)
    assert not doubts(outcome)


def test_a_reference_calibrated_in_the_same_air_has_r_111s_negative_term(case):
    outcome = case("r111-covariance", changes={"standards": {"R": {"calibration_air_density": "0.89 kg/m^3"}}})
    assert conventional(outcome).u == approx(math.sqrt(0.5**2 - (0.31 * 70e6 / 7950**2) ** 2), abs=1e-3)
    unstated = case("r111-covariance")
    assert conventional(unstated).u == approx(0.61, abs=0.005)
    assert ["`calibration_air_density`" in " ".join(each.report.notes) for each in (outcome, unstated)] == [False, True]
    with pytest.raises(InputError, match="more than is stated"):
        case("r111-covariance", changes={"standards": {"R": {"calibration_air_density": "0.6 kg/m^3"}}})


def test_a_vacuum_is_allowed_where_the_job_says_so(case):
    assert "vacuum = true" in doubts(case("vacuum"))["air density"]
    assert not doubts(case("vacuum", {"vacuum": True, "series.1.repeatability": "0.0026 mg"}))


def test_a_set_gives_the_same_results_from_a_short_job_as_from_25_designs(case):
    title, *lines = (CASES / "set25" / "readings.csv").read_text("utf-8").splitlines()
    short = case("set25-short", readings="\n".join([f"round,{title}", *(f"1,{line}" for line in lines)]))
    before = [result for result in case("set25").report.results if result.verdict]
    assert len(before) == 25 and not doubts(short)
    for old in before:
        new = conventional(short, weight=old.at["weight"])
        assert (new.value, new.u, new.verdict) == (
            approx(old.value, abs=1e-3 * old.u),
            approx(old.u, rel=1e-3),
            old.verdict,
        )


def test_observed_deviations_are_stored_and_pooled_as_the_accepted_one(case, tmp_path):
    earlier = case("ea-s2", out=tmp_path)
    observed = earlier.report.result("standard_deviation")
    assert (observed.value, observed.dof, observed.role) == (approx(10, rel=1e-3), approx(2), "diagnostic")
    history = [{"from": str(earlier.run), "result": "standard_deviation"}, {"value": "20 mg", "u": "5 mg", "dof": 8}]
    found = conventional(case("ea-s2", {"repeatability": None, "repeatability_history": history}))
    (line,) = (line for line in found.budget if line.group == "repeatability")
    assert (abs(line.contribution), line.dof) == approx((math.sqrt((2 * 100 + 8 * 400) / 10 / 3), 10), rel=1e-3)


@pytest.mark.parametrize("demo", ["double-substitution", "weighing-design", "large-mass", "hydrostatic-density"])
def test_a_worksheet_has_a_line_for_each_reading_of_the_bench(demo, demo_run, tmp_path):
    folder = demo_folder(demo)
    lines = write_worksheet(folder / "job.toml", folder / "station.toml", tmp_path).read_text("utf-8-sig").splitlines()
    assert [line.split(",")[3] for line in lines[1:]] == list(load_run(demo_run(demo)).tables["readings"]["load"])


def test_large_mass_observes_its_scatter_between_weighings_and_takes_a_history(tmp_path):
    size = {"nominal": "10 kg", "density": {"value": "7950 kg/m^3", "u": "70 kg/m^3"}, "tolerance": "500 mg"}
    job = parse_toml(read_source(CASES / "ea-s2" / "job.toml"))["parameters"]
    standard, history = job["standard"], [{"value": "20 mg", "u": "5 mg", "dof": 8}]
    parameters = {"standard": standard, "group": 1, "largest_drift": "100 mg", "repeatability_history": history}
    parameters |= {"weights": [size | {"name": name} for name in "WXYZ"], "read_balance": "typed"}
    parameters["air_density"] = {"value": "1.2 kg/m^3", "u": "0.01 kg/m^3"}
    # The standard changes by 30 and 10 mg between weighings, and then the comparator gets a new zero.
    readings = {"W": (0, 50, 10), "X": (40, 90, 40), "Y": (30, 60, 20), "Z": (-5000, -4950, -5000)}
    sheet = "weighing,load,indication (mg)\n"
    for number, (name, values) in enumerate(readings.items(), 1):
        for load, value in zip((standard, name, standard), values, strict=True):
            sheet += f"{number},{load},{value}\n"
    (tmp_path / "job.toml").write_text(tomli_w.dumps({"procedure": "large-mass", "parameters": parameters}))
    (tmp_path / "sheet.csv").write_text(sheet)
    outcome = analyse_readings(tmp_path / "job.toml", tmp_path / "sheet.csv", station=CASES / "ea-s2" / "station.toml")
    observed = outcome.report.result("standard_deviation")
    assert (observed.value, observed.dof) == approx((math.sqrt((900 + 100) / 4), 2))
    (line,) = (line for line in conventional(outcome, weight="W").budget if line.label == "reading of W")
    assert (abs(line.contribution), line.dof) == approx((20, 8), rel=1e-3)


def test_a_hydrostatic_weighing_with_a_bubble_is_offered_again(tmp_path, monkeypatch):
    take, bubbles = HydrostaticDensity.take_reading, [5e-5]

    def with_a_bubble(self, run, weighing, load, expected):
        indication = take(self, run, weighing, load, expected)
        is_last = load == "sample" and weighing == len(self.sequences())
        return indication - bubbles.pop() if is_last and bubbles else indication

    monkeypatch.setattr(HydrostaticDensity, "take_reading", with_a_bubble)
    outcome = run_setup(demo_setup("hydrostatic-density"), out=tmp_path)
    retakes = [event.text for event in load_run(outcome.run).log if event.kind == "withdraw"]
    assert len(retakes) == 1 and "from the other weighings" in retakes[0] and outcome.exit_status == 0
