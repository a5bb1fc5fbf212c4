"""The laboratory's budget terms, and the results that they reach."""

import math

import GTC
import pytest

from instrlab import analyse_readings, analyse_run, type_a, type_b
from instrlab.engine.analysing.analysis import check_run
from instrlab.engine.demos import config_folder
from tests.decision.bench import decided, failures, one, points
from tests.support.laboratory import Laboratory

S2 = config_folder() / "published/ea-4-02-s2"
S2_TERMS = [
    {"label": label, "result": "conventional_correction", "half_width": "10 mg"}
    for label in ("eccentricity and magnetism", "buoyancy")
]


def term(keys, result="y"):
    return f'[[budget]]\nlabel = "own"\nresult = "{result}"\n{keys}\n'


def added(result):
    return sum(line.contribution for line in result.budget if line.label.startswith("own"))


def weigh_s2(tmp_path, laboratory="", **overrides):
    station = tmp_path / "station.toml"
    station.write_text(f"{(S2 / 'station.toml').read_text()}[laboratory]\n{laboratory}")
    job, readings = S2 / "job.toml", S2 / "readings.csv"
    return analyse_readings(job, readings, station=station, overrides={"budget": S2_TERMS, **overrides}).report


def test_the_10_kg_weight_of_ea_4_02(tmp_path):
    report = weigh_s2(tmp_path, 'coverage = "95.45 %"')
    result = report.result("conventional_correction")
    assert (round(result.value), round(result.U, 1), round(result.k, 3), result.verdict) == (25, 58.5, 2, "pass")
    assert pytest.approx(result.U) == report.result("conventional_mass").U * 1e3 and report.passed
    assert pytest.approx(result.U, rel=1e-3) == report.result("mass_correction").U


@pytest.mark.parametrize("nominal", ['"10 kg"', '"10000 g"', '"10kg"', '["500 g", "20 kg"]'])
def test_a_cmc_finds_a_weight_by_its_nominal_mass(tmp_path, nominal):
    cmc = f"""cmc = [
        {{result = "conventional_correction", at = {{nominal = {nominal}}}, U = "0.2 g"}},
        {{result = "conventional_correction", at = {{nominal = "1 kg"}}, U = "5 g"}},
    ]"""
    report = weigh_s2(tmp_path, cmc)
    result = report.result("conventional_correction", nominal="10 kg")
    assert (result.U, result.cmc, result.verdict) == (200, 200, "undecided")
    assert [check.name for check in report.checks if not check.passed] == ["tolerance X"]


@pytest.mark.parametrize(
    ("keys", "unit", "u"),
    [
        ('u = "40 mV"', "V", 0.04),
        ('U = "80 mV"\nk = 2', "V", 0.04),
        ('half_width = "1 %"', "V", 0.2 / math.sqrt(3)),
        ('u = "10 mV + 1000 ppm"', "V", 0.03),
        ('u = "40 mK"', "degC", 0.04),
        ('u = "0.04 %"', "%", 0.04),
        ("u = 0.04", "", 0.04),
    ],
)
@pytest.mark.parametrize("place", ["station", "job"])
def test_each_form_of_a_term(keys, unit, u, place):
    (result,) = decided(one(20, 0.03, unit), **{place: term(keys)}).results
    assert (result.value, result.u) == (20, pytest.approx(math.hypot(0.03, u)))


def family(report):
    gain = 1 + type_b(0, 1e-3, "gain")
    volts = type_a(2, 0.01, 9, "readings") * gain
    report.add("y", volts * 1e3, "mV")
    report.add("power", volts**2 / 50, "W")
    report.add("through complex", GTC.magnitude(volts * (3 + 4j)), "V")
    report.add("sibling", 7.3 * gain, "V")


def test_a_term_reaches_what_follows_from_its_result_and_nothing_else():
    results = decided(family, job=term('u = "5 mV"')).results
    assert list(map(added, results)) == pytest.approx([5, 2 * 2 / 50 * 0.005, 0.025, 0])
    assert list(map(added, decided(family, job=term('u = "1 mW"', "power")).results)) == pytest.approx([0, 1e-3, 0, 0])


def test_a_term_at_one_point_does_not_spread_through_a_shared_gain():
    def fill(report):
        gain = 1 + type_a(0, 1e-3, 9, "gain")
        for point in (1.0, 10.0):
            report.add("y", point * gain, "V", {"point": point})

    assert list(map(added, decided(fill, job=term('u = "1 V"\nat = {point = 10}')).results)) == [0, 1]


def test_a_term_reaches_another_form_of_the_same_quantity():
    def fill(report):
        logarithm = type_b(0, 0.01, "a") + type_b(0, 0.02, "b") + type_b(0, 0.03, "c")
        report.add("y", GTC.exp(logarithm), "V")
        report.add("level", 20 / math.log(10) * logarithm, "dB")

    assert added(decided(fill, job=term('u = "1 %"')).results[1]) == pytest.approx(0.08686, rel=1e-4)


@pytest.mark.parametrize(("keys", "u"), [("", 4), ("independent = true", 4 / math.sqrt(3))])
def test_a_term_is_one_error_unless_it_is_independent(keys, u):
    def fill(report):
        points(report)
        report.add("mean", sum(result.number for result in report.results) / 3, "uV")

    mean = decided(fill, job=term(f'u = "4 uV"\n{keys}', "error")).result("mean")
    assert mean.u == pytest.approx(math.hypot(3 / math.sqrt(3), u))


@pytest.mark.parametrize(
    ("result", "keys", "complaint"),
    [
        ("eror", 'u = "1 V"', "Did you mean `error`"),
        ("voltage", 'u = "1 V"\nprocedure = "own"', "does not give"),
        ("error", 'u = "1 V"\nprocedure = "onw"', "`onw`"),
        ("error", 'u = "1 g"', "cannot be converted"),
        ("error", "u = 1", "needs a unit"),
        ("error", 'u = "1 V"\nat = {piont = 1}', "Did you mean `point`"),
        ("error", 'u = "1 V"\nat = {point = "1 Hz"}', "cannot be compared"),
    ],
)
def test_a_mistyped_term_or_cmc_fails_a_check(result, keys, complaint):
    assert complaint in failures(decided(points, station=term(keys, result)))
    assert complaint in failures(decided(points, job=term(keys, result)))
    cmc = f'[[laboratory.cmc]]\nresult = "{result}"\nU{keys[1:]}'
    assert complaint in failures(decided(points, station=cmc))


@pytest.mark.parametrize("entry", [term('u = "1 g"', "mass"), term('u = "1 V"\nat = {point = 5}', "error")])
def test_a_term_that_matches_nothing_fails_in_a_job_and_is_noted_in_a_station(entry):
    assert "budget[1]" in failures(decided(points, job=entry))
    report = decided(points, station=entry)
    assert report.passed and "is not in these budgets" in report.notes[0]


def test_a_term_for_another_procedure_is_left_alone():
    report = decided(points, station=term('u = "1 g"\nprocedure = "other"', "error"))
    assert report.passed and not report.notes and report.results[0].u == 3


def test_a_term_in_both_the_station_and_the_job_does_not_count_twice():
    report = decided(one(1, 3), term('u = "4 V"'), term('u = "4 V"'))
    assert "count twice" in failures(report) and report.results[0].u == 5


def test_a_term_reaches_the_trials_and_a_later_run(tmp_path):
    lab = Laboratory(tmp_path)
    budget = [{"label": "own", "result": "mass", "u": "100 mg"}]
    first = lab.run(job={"budget": budget}, differences=[1e-6, 3e-6] * 10)
    assert check_run(first, 20_000).comparisons[0].u == pytest.approx(100e-6, rel=0.02)
    second = lab.run({"standards": {"R": {"mass": {"from": str(first), "value": None, "u": None}}}}, day="2026-04-01")
    assert added(analyse_run(second).report.result("mass")) == pytest.approx(100e-6)


def test_an_analysis_with_other_values_is_not_stored(tmp_path):
    run = Laboratory(tmp_path).run()
    before = run.read_bytes()
    outcome = analyse_run(run, overrides={"tolerances": [{"result": "mass", "upper": "999 g"}]})
    assert outcome.report.result("mass").verdict == "fail" and "not the run's own" in outcome.report.notes[-1]
    assert run.read_bytes() == before and analyse_run(run).exit_status == 0


@pytest.mark.parametrize(("name", "expected"), [("200 g*", [0, 1, 0]), ("200 g", [1, 0, 0]), ("K9", [0, 0, 0])])
def test_names_that_look_like_quantities_are_told_apart(name, expected):
    def fill(report):
        for weight in ("200 g", "200 g*", "K1"):
            report.add("y", type_b(0, 1, weight), "mg", {"weight": weight})

    report = decided(fill, station=term(f'u = "1 mg"\nat = {{weight = "{name}"}}'))
    assert list(map(added, report.results)) == expected and report.passed
