import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from instrlab import InputError
from instrlab.analysis.comparison import Reference, equivalence
from instrlab.analysis.comparison_report import report_comparison
from instrlab.analysis.comparison_values import Comparison, Entry
from instrlab.engine.demos import config_folder
from instrlab.readers.comparisons import read_comparison


def published(name, folder=Path(__file__).parent / "published"):
    return list(csv.DictReader((folder / name).read_text().splitlines()[1:]))


def entries(*rows):
    return [Entry(lab, artefact, 1, value, u) for lab, artefact, value, u in rows]


@pytest.fixture(scope="module")
def ccauv():
    return read_comparison(config_folder() / "comparison" / "ccauv-a-k1.csv")


def test_the_157_degrees_of_equivalence_of_ccauv_a_k1_are_reproduced(ccauv):
    found = {(r.at["lab"], r.at["point"]): r for r in report_comparison(ccauv).results if r.name == "D"}
    rows = published("ccauv-a-k1-equivalence.csv", config_folder() / "comparison")
    assert len(rows) == len(found) == 157
    for row in rows:
        result = found[row["lab"], int(row["point"])]
        assert (result.value, 2 * result.u) == approx((float(row["D"]), float(row["U"])), abs=0.01), row


@pytest.mark.parametrize(("nist", "tolerance"), [(0.040, 0.006), (0.044, 0.005)])
def test_the_pairwise_table_at_250_hz_is_reproduced(ccauv, nist, tolerance):
    # The table was made with the 0.044 dB of NIST's budget (appendix D), which its results round to 0.04 dB.
    chosen = [e._replace(u=nist / 2) if e.lab == "NIST" else e for e in ccauv.entries if e.point == 250]
    report = report_comparison(replace(ccauv, entries=chosen))
    rows = published("ccauv-a-k1-pairs.csv")
    assert len(rows) == 132
    for row in rows:
        result = report.result("D_pair", lab=row["lab"], other=row["other"])
        assert result.value == approx(float(row["D"]), abs=0.005 + 1e-12), row
        assert 2 * result.u == approx(float(row["U"]), abs=tolerance), row


THREE = entries(("a", "", 10.0, 1.0), ("b", "", 13.0, 2.0), ("c", "", 11.0, 2.0))


def test_the_weighted_mean_takes_its_own_variance_off_each_lab_in_it_and_adds_it_to_the_others():
    found = equivalence([*THREE, *entries(("d", "", 30.0, 1.0))], Reference.WEIGHTED_MEAN, excluded={"d"})
    assert (found.reference, found.u_reference**2) == approx((32 / 3, 2 / 3))
    assert found.u_differences**2 == approx([1 - 2 / 3, 4 - 2 / 3, 4 - 2 / 3, 1 + 2 / 3])
    assert found.chi_squared == approx(11 / 6)
    assert found.probability == approx(np.exp(-11 / 12))
    assert found.normalised_errors[3] == approx((30 - 32 / 3) / (2 * np.sqrt(5 / 3)))


def test_the_median_of_three_equal_labs_has_the_variance_of_the_middle_order_statistic():
    assert equivalence(THREE, Reference.MEDIAN).reference == 11
    found = equivalence(entries(*((lab, "", 5.0, 1.0) for lab in "abc")), Reference.MEDIAN)
    variance = 1 - np.sqrt(3) / np.pi
    assert found.u_reference**2 == approx(variance, rel=0.02)
    assert found.u_differences**2 == approx([1 + variance - 2 / 3] * 3, rel=0.02)


@pytest.mark.parametrize(("correlation", "u"), [(1, 2.0), (0, np.sqrt(10) / 2), (0.5, np.sqrt(13) / 2)])
def test_a_labs_artefacts_are_averaged_with_their_correlation(correlation, u):
    both = entries(*((lab, name, 1.0, size) for lab in "ab" for name, size in (("x", 1.0), ("y", 3.0))))
    assert equivalence(both, Reference.MEAN, correlation=correlation).u_pairs[0, 1] == approx(u * np.sqrt(2))


LOOPS = [("pilot", "x"), ("pilot", "y"), ("a", "x"), ("b", "y"), ("c", "x"), ("c", "y"), ("d", "y")]


def test_a_lab_that_lacks_an_artefact_is_not_blamed_for_the_artefacts_difference():
    bias, level = {"pilot": 0.0, "a": 0.3, "b": -0.1, "c": -0.2, "d": 0.0}, {"x": 100.0, "y": 200.0}
    found = equivalence(entries(*((lab, a, level[a] + bias[lab], 1.0) for lab, a in LOOPS)), Reference.MEAN)
    assert found.reference == approx(150)
    assert dict(zip(found.labs, found.differences, strict=True)) == approx(bias)


@pytest.mark.parametrize("reference", [Reference.MEAN, Reference.WEIGHTED_MEAN])
def test_uncertainties_with_gaps_and_exclusions_match_the_scatter_of_simulated_comparisons(reference):
    chance, u, outcomes = np.random.default_rng(1), np.linspace(0.5, 2, len(LOOPS)), []
    for _ in range(800):
        common = {lab: chance.standard_normal() for lab, _ in LOOPS}
        errors = [0.6**0.5 * common[lab] + 0.4**0.5 * chance.standard_normal() for lab, _ in LOOPS] * u
        rows = entries(*((*names, error, size) for names, error, size in zip(LOOPS, errors, u, strict=True)))
        found = equivalence(rows, reference, {"d"}, 0.6)
        outcomes.append([*found.differences, found.reference, found.chi_squared])
    assert np.std(outcomes, axis=0)[:-1] == approx([*found.u_differences, found.u_reference], rel=0.08)
    assert np.mean(outcomes, axis=0)[-1] == approx(3, rel=0.1)


def test_an_outlier_fails_the_consistency_check_until_it_is_left_out():
    comparison = Comparison([*THREE, *entries(("d", "", 30.0, 1.0))])
    assert not report_comparison(comparison).passed
    assert report_comparison(comparison, exclude=[("d", None)]).passed
    assert not report_comparison(comparison, exclude=[("d", 2)]).passed


def test_a_point_that_supports_no_reference_fails_alone():
    unlinked = [Entry("a", "x", 2, 1.0, 1.0), Entry("b", "y", 2, 9.0, 1.0)]
    report = report_comparison(Comparison([*THREE, *unlinked, Entry("a", "", 3, 1.0, 1.0)]))
    assert [check.passed for check in report.checks] == [True, False, False]
    assert "not linked" in report.checks[1].detail
    assert {result.at["point"] for result in report.results} == {1}


@pytest.mark.parametrize("correlation", [1.5, -1, np.nan])
def test_an_impossible_correlation_is_refused(ccauv, correlation):
    with pytest.raises(InputError, match="correlation"):
        report_comparison(ccauv, correlation=correlation)
