"""Monte Carlo as the source of the reported uncertainty, and as an unasked check of the linear budget."""

import math

import GTC
import pytest
from scipy import stats

from instrlab import analyse_readings, type_a, type_b
from instrlab.engine.demos import config_folder
from instrlab.traceability.earlier_results import from_run
from tests.decision.bench import decided, failures, one

JCGM_101 = config_folder() / "published/jcgm-101-9-3"
TRIALS = 'decision.propagation = "monte-carlo"\n'


def of(equation, **options):
    return lambda report: report.add("y", equation(), "", **options)


def test_the_linear_budget_of_jcgm_101_9_3_fails_a_check():
    outcome = analyse_readings(JCGM_101 / "job.toml", JCGM_101 / "readings.csv")
    assert round(outcome.report.result("conventional_correction").u, 4) == 0.0539
    assert outcome.exit_status == 3 and "understates" in failures(outcome.report)


def test_trials_give_the_mass_of_jcgm_101_9_3(tmp_path):
    overrides = {"decision.propagation": "monte-carlo"}
    outcome = analyse_readings(JCGM_101 / "job.toml", JCGM_101 / "readings.csv", overrides=overrides, out=tmp_path)
    result = outcome.report.result("conventional_correction")
    assert result.u == pytest.approx(0.0755, abs=2e-4)
    assert result.interval == pytest.approx((1.0844, 1.3836), abs=1e-3)
    assert result.verdict == "fail" and [c.name for c in outcome.report.checks if not c.passed] == ["tolerance W"]
    assert from_run(outcome.run, "conventional_correction", {}).stated["u"] == f"{result.u} mg"


@pytest.mark.parametrize(
    ("equation", "distribution"),
    [
        (lambda: GTC.exp(type_b(0, 0.5, "x")), stats.lognorm(0.5)),
        (lambda: type_b(0, 3 / math.sqrt(3), "x", distribution="rectangular"), stats.uniform(-3, 6)),
        (lambda: type_a(0, 1, 8, "x"), stats.t(8)),
    ],
)
def test_trials_find_a_known_distribution(equation, distribution):
    report = decided(of(equation, limits=(None, 2.9)), 'laboratory.coverage = "90 %"', TRIALS)
    (result,) = report.results
    assert result.u == pytest.approx(distribution.std(), rel=0.01) and report.passed
    assert distribution.cdf(result.interval) == pytest.approx([0.05, 0.95], abs=0.002)
    assert result.conformity_probability == pytest.approx(distribution.cdf(2.9), abs=0.002)


def test_the_verdict_follows_each_end_of_a_lopsided_interval():
    """The interval is 0.375 to 2.66, where the linear one is 0.02 to 1.98."""
    verdicts = [
        decided(of(lambda: GTC.exp(type_b(0, 0.5, "x")), limits=limits), job=TRIALS).results[0].verdict
        for limits in ((0.3, None), (None, 2.5))
    ]
    assert verdicts == ["pass", "undecided"]


def test_trials_repeat_with_their_seed_and_include_the_laboratorys_terms():
    job = TRIALS + 'budget = [{label = "own", result = "y", u = "4 V"}]\n'
    first, again, other = (decided(one(0, 3), job=text).results[0] for text in (job, job, job + "decision.seed = 2"))
    assert first == again and first.u != other.u and first.u == pytest.approx(5, abs=0.05)


def test_three_readings_give_an_interval_although_they_have_no_standard_deviation():
    report = decided(one(0, 1, dof=2), job=TRIALS)
    assert report.passed and pytest.approx(4.30, abs=0.06) == report.results[0].U
    assert report.results[0].u == pytest.approx(1.32, abs=0.02) and "68.27 %" in report.notes[-1]


def test_trials_that_cannot_be_trusted_fail_a_check():
    def by_hand():
        x = type_b(0, 0.5, "x")
        return math.exp(x.x) * (1 + x - x.x)

    assert "do not follow" in failures(decided(of(by_hand), job=TRIALS))
    assert "give no value" in failures(decided(of(lambda: GTC.sqrt(type_b(1, 0.5, "x"))), job=TRIALS))


@pytest.mark.parametrize(("ratio", "fails"), [(1.0, False), (1.08, False), (1.12, True), (3, True)])
def test_the_unasked_check_draws_its_line_at_a_tenth(ratio, fails):
    def equation():
        return type_b(0, 1, "a") + type_b(0, 1, "b") * type_b(0, math.sqrt(ratio**2 - 1), "c")

    assert decided(of(equation)).passed != fails
    assert decided(of(equation, role="diagnostic")).passed


@pytest.mark.parametrize("dof", [1, 2, 3])
def test_few_degrees_of_freedom_alone_fail_no_check(dof):
    assert decided(of(lambda: type_a(5, 0.1, dof, "a") * type_a(2, 0.1, dof, "b"))).checks == []


def test_a_budget_of_zero_at_a_minimum_is_found_out():
    assert "understates" in failures(decided(of(lambda: GTC.cos(type_b(0, 0.01, "angle")))))
