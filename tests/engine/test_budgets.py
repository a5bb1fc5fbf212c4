"""Linear budgets against published examples, and the Monte Carlo check against distributions known exactly."""

import math

import GTC
import numpy as np
import pytest
from scipy import stats

from instrlab import InputError, Report, RunData, correlated, type_a, type_b
from instrlab.core.uncertainty import coverage_factor
from instrlab.engine.analysing.analysis import check_run
from instrlab.engine.demos import demos
from instrlab.engine.loading import setup_of
from instrlab.monte_carlo.equation import Evaluation, record
from instrlab.monte_carlo.validation import check_budgets
from instrlab.reports.budgets import budget_lines
from instrlab.selftest.uncertainty import end_gauge, impedance
from instrlab.store.reader import read_run
from tests.support.laboratory import Laboratory
from tests.support.stores import latest_analysis


def report_of(**numbers):
    report = Report()
    for name, number in numbers.items():
        report.add(name, number, "")
    return report


def flat(value, half_width, label, **options):
    return type_b(value, half_width / math.sqrt(3), label, distribution="rectangular", **options)


def test_the_end_gauge_of_the_gum():
    (length,) = end_gauge().results
    assert (round(length.value), round(length.u), round(length.dof, 1)) == (
        50_000_838,
        32,
        pytest.approx(16.7, abs=0.11),
    )
    assert round(coverage_factor(int(length.dof), 0.99), 2) == 2.92
    lines = {
        line.label: (line.type, line.distribution, round(abs(line.contribution), 1), line.dof) for line in length.budget
    }
    assert lines["standard"] == ("B", "normal", 25, 18)
    assert lines["temperature difference"] == ("B", "rectangular", 16.6, 2)
    assert lines["expansion difference"] == ("B", "rectangular", 2.9, 50)
    assert lines["readings"] == ("A", "t", 5.8, 24)
    assert length.budget[1].sensitivity == pytest.approx(-50_000_623 * 11.5e-6)


def test_trials_find_the_second_order_terms_of_the_end_gauge():
    """H.1.7 raises u from 32 nm to 34 nm. It takes no account of degrees of freedom, so they are left out here."""

    def exact_variances():
        standard = type_b(50_000_623, 25, "standard")
        expansion = flat(0, 1e-6, "a") * type_b(-0.1, 0.41, "b") + flat(11.5e-6, 2e-6, "c") * flat(0, 0.05, "d")
        return report_of(length=standard + type_b(215, 9.7, "difference") - standard * expansion)

    (comparison,) = check_budgets(exact_variances, 200_000).comparisons
    assert (round(comparison.result.u), round(comparison.u)) == (32, 34)


def test_the_resistance_and_reactance_of_the_gum():
    results = impedance().results
    assert [round(result.value, 3) for result in results] == [127.732, 219.847, 254.260]
    # The GUM prints 0.295 for X by both of its routes; this one gives 0.2956.
    assert [result.u for result in results] == pytest.approx([0.071, 0.295, 0.236], abs=6e-4)
    r, x, z = (result.number for result in results)
    assert [round(GTC.get_correlation(*two), 3) for two in ((r, x), (r, z), (x, z))] == [-0.588, -0.485, 0.993]
    lines = budget_lines(results[0])
    assert lines[-1].label.startswith("correlation") and sum(line.share for line in lines) == pytest.approx(1)
    (joined,) = budget_lines(results[0], 1)
    assert (joined.contribution, joined.dof) == pytest.approx((results[0].u, 4))
    assert {each.verdict for each in check_budgets(impedance, 400_000).comparisons} == {"agrees"}


def test_the_bohr_magneton_has_the_same_uncertainty_by_both_routes_through_codata_1986():
    """Cohen and Taylor, J. Res. NBS 92 (1987) 85, Table 5 and eqs. (5) to (8), in (parts in 10^9)^2."""

    def magneton():
        alpha, volt = correlated([1, 1], np.array([[1997, -1062], [-1062, 87988]]) * 1e-18, ["1/alpha", "K_V"])
        matrix = np.array([[92109, 181159, 175042], [181159, 358197, 349956], [175042, 349956, 349702]])
        e, h, m = correlated([1, 1, 1], matrix * 1e-18, ["e", "h", "m_e"])
        return report_of(adjusted=volt / alpha**3, direct=e * h / m)

    for comparison in check_budgets(magneton, 400_000).comparisons:
        assert round(comparison.result.u * 1e6, 3) == 0.335
        assert comparison.u == pytest.approx(0.335e-6, rel=0.005) and comparison.verdict == "agrees"


EXACT = {
    "lognormal": (lambda: GTC.exp(type_b(0, 0.5, "x")), stats.lognorm(0.5), "differs"),
    "square at zero": (lambda: type_b(0, 1, "x") ** 2, stats.chi2(1), "differs"),
    "rectangular": (lambda: flat(0, 8, "x"), stats.uniform(-8, 16), "differs"),
    "triangular": (lambda: flat(0, 0.5, "x") - flat(0, 0.5, "y"), stats.triang(0.5, -1, 2), "agrees"),
    "student": (lambda: 3 - type_a(1, 1, 5, "x"), stats.t(5, 2), "agrees"),
    "fully correlated": (lambda: sum(correlated([0, 0], [[1, 2], [2, 4]], "xy")), stats.norm(0, 3), "agrees"),
}


@pytest.mark.parametrize("name", EXACT)
def test_the_interval_is_that_of_the_true_distribution(name):
    equation, distribution, verdict = EXACT[name]
    validation = check_budgets(lambda: report_of(y=equation()), 200_000)
    (found,) = validation.comparisons
    assert distribution.cdf([found.low, found.high]) == pytest.approx([0.025, 0.975], abs=0.0012)
    assert (found.verdict, validation.check.passed) == (verdict, verdict == "agrees")


def test_every_operation_is_recorded_as_gtc_does_it():
    def equation():
        x, y = type_b(0.5, 0.05, "x"), type_b(2, 0.1, "y")
        names = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh magnitude mag_squared"
        numbers = {name: getattr(GTC, name)(x) for name in names.split()} | {"acosh": GTC.acosh(y)}
        constant = GTC.constant(3.0)
        numbers |= {
            "atan2": GTC.atan2(x, y) + GTC.atan2(1.0, y) * GTC.atan2(x, 3.0),
            "fmod": GTC.fmod(y, 1.5) + y % 1.5,
        }
        numbers |= {"powers": x**y + 2**x + y**3, "reflected": (1 - x) * (2 / y) + np.float64(2) * -x + (+y)}
        return report_of(**numbers, plain=(constant - x) / (constant / y), named=GTC.result(x * y, "xy") ** 2)

    validation = check_budgets(equation, 1000)
    assert max(each.departure for each in validation.comparisons) < 1e-14
    assert not any("complex" in note for note in validation.notes)


def by_hand():
    x = type_b(0, 0.5, "x")
    return math.exp(x.x) * (1 + x - x.x)


def implicit():
    x = type_b(0, 0.5, "x")
    return GTC.function.implicit(lambda y: GTC.log(y) - x, 1e-3, 1e3)


@pytest.mark.parametrize("equation", [by_hand, implicit, lambda: GTC.exp(type_b(0, 0.5, "x") * (1 + 1e-9j)).real])
def test_a_step_that_the_procedure_linearised_is_found_out_and_rerun_follows_it(equation):
    quick = check_budgets(lambda: report_of(y=equation()), 1000)
    assert quick.comparisons[0].verdict == "unconfirmed" and not quick.check.passed and "--rerun" in quick.check.detail
    assert quick.notes[-1].endswith("say with: x.")
    (slow,) = check_budgets(lambda: report_of(y=equation()), 1000, rerun=True).comparisons
    assert stats.lognorm(0.5).cdf([slow.low, slow.high]) == pytest.approx([0.025, 0.975], abs=0.015)


def test_draws_outside_the_equations_domain_fail_the_check():
    validation = check_budgets(lambda: report_of(y=GTC.sqrt(type_b(1, 0.5, "x"))), 10_000)
    assert not validation.check.passed and validation.comparisons[0].as_json()["low"] is None


def test_too_few_trials_give_no_verdict():
    validation = check_budgets(lambda: report_of(y=type_b(0, 9, "x")), 1000)
    assert validation.comparisons[0].verdict == "undecided" and not validation.check.passed
    with pytest.raises(InputError, match="from 1000"):
        check_budgets(impedance, 10)


@pytest.mark.parametrize("name", demos())
def test_a_demos_recorded_equation_gives_its_results(name, demo_run):
    run = read_run(demo_run(name))
    setup = setup_of(run)
    equation, report = record(lambda: setup.procedure.analyse(RunData(setup, run.tables, run.log)))
    results = [result for result in report.results if result.u]
    assert [result.value for result in results] == [r.value for r in latest_analysis(run.path).results if r.u]
    # Steps of a thousandth of u, each way, find the slopes of the budget again.
    steps = {id(each): np.outer(each.u, [0, 1e-3, -1e-3]) for each in equation.influences}
    evaluate = Evaluation(equation, [equation.step_of(result.number) for result in results])
    for result, (value, up, down) in zip(
        results, evaluate(lambda n: steps[id(equation.influences[n])], 3), strict=True
    ):
        assert value == pytest.approx(result.value, rel=0, abs=1e-4 * result.u)
        slope = sum(line.contribution for line in result.budget)
        assert (up - down) / 2e-3 == pytest.approx(slope, rel=0, abs=0.02 * result.u), result.key


@pytest.mark.parametrize("name", ["acoustic-resonance", "double-substitution"])
def test_a_demos_budgets_agree_with_the_trials(name, demo_run):
    assert check_run(demo_run(name), 50_000).check.passed


def test_the_command_lists_budgets_and_gives_the_verdict(tmp_path, cli):
    lab = Laboratory(tmp_path)
    sound = lab.run(differences=[1e-6, 3e-6] * 10)
    finished = cli("analyse", sound, "--monte-carlo", 100_000, "--budget", "--json")
    assert finished.status == 0 and finished.json["monte_carlo"][0]["verdict"] == "agrees"
    line = finished.result("mass")["budget"][0]
    assert (line["label"], line["type"], line["sensitivity"], line["contribution"]) == ("R mass", "B", 1, 3e-6)
    limits = lab.run(differences=[1e-6, 3e-6] * 10, tare={"value": "0 g", "half_width": "1 g"})
    finished = cli("analyse", limits, "--monte-carlo", 100_000, "--budget")
    assert finished.status == 3 and "differs" in finished.out and "rectangular" in finished.out
