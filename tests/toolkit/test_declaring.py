"""Old keys, the platinum thermometer's certificate, and the shared statistics."""

import dataclasses
import math
from typing import ClassVar

import numpy as np
import pytest

from instrlab import InputError, PlatinumThermometer, Report, Section, mean_of, type_a, type_b
from instrlab.analysis.scatter import check_agreement, effective_dof
from instrlab.core.section import validate
from instrlab.toolkit.platinum import PlatinumStandard


class Soak(Section):
    old_keys: ClassVar = {"patience": "timeout"}
    timeout: int = 1


class Scan(Soak):
    old_keys: ClassVar = {"most_passes": "max_passes"}
    max_passes: int = 1


def test_old_keys_are_inherited_and_taken_in_any_letter_case():
    assert validate(Scan, {"Patience": 5, "most-passes": 2}, "job") == Scan(timeout=5, max_passes=2)


def test_a_key_under_both_names_is_refused():
    with pytest.raises(InputError, match=r"given twice\. `patience` is an old name of `timeout`"):
        validate(Scan, {"timeout": 5, "patience": 2}, "job")


CERTIFICATE = {"water_resistance": {"value": "25 ohm", "u": "1 uohm"}, "a": {"value": -1e-4, "u": 1e-6}}


def test_a_missing_coefficient_is_refused_in_a_station_and_fails_a_check_in_a_stored_run():
    assert not validate(PlatinumStandard, CERTIFICATE | {"subrange": "water-indium"}, "station").checks()
    with pytest.raises(InputError, match="water-zinc also needs `b`"):
        validate(PlatinumStandard, CERTIFICATE | {"subrange": "water-zinc"}, "station")
    (check,) = validate(PlatinumStandard, CERTIFICATE | {"subrange": "water-zinc"}, "run", stored=True).checks()
    assert not check.passed and "`b`" in check.detail


def test_a_thermometer_takes_and_gives_its_resistance_under_both_names():
    old = PlatinumThermometer(water_resistance=25.0, subrange="water-gallium")
    assert old == PlatinumThermometer(r_tpw=25.0, subrange="water-gallium")
    assert old.water_resistance == old.r_tpw == 25.0
    assert dataclasses.replace(old, water_resistance=100.0).r_tpw == 100.0


def test_effective_dof_is_that_of_the_gum_s_example():
    # JCGM 100, G.4.1.
    assert effective_dof([(0.25, 9), (0.57, 4), (0.82, 14)]) == pytest.approx(19.0, abs=0.05)
    assert effective_dof([(0.0, 3), (1.0, math.inf)]) == effective_dof([]) == math.inf


def agree(departures, **options):
    report = Report()
    check_agreement(report, "repeats", dict(enumerate(departures)), "Look.", **options)
    return report.passed


def test_agreement_allows_for_the_tolerance_the_degrees_of_freedom_and_the_number_of_comparisons():
    # The two-sided 0.2 % points are 3.09 for the normal distribution and 10.2 for t with 3 degrees of freedom.
    assert agree([type_b(3.0, 1, "d")]) and not agree([type_b(-3.2, 1, "d")])
    assert agree([type_a(10.1, 1, 3, "d")]) and not agree([type_a(10.3, 1, 3, "d")])
    assert agree([type_b(3.2, 1, "d")] * 10) and agree([type_b(5.0, 1, "d")], tolerance=2)
    assert agree([0.0]) and not agree([1e-3]) and not agree([0.0, math.nan])


def test_results_that_agree_seldom_fail():
    random = np.random.default_rng(1)
    assert sum(not agree([mean_of(row, "d") for row in random.normal(size=(5, 4))]) for _ in range(1000)) <= 6
