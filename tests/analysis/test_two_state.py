"""The two-state fit of Kirchhoff and Levin, J. Res. NBS 92 (1987) 113, through `instrlab fit two-state`."""

import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from instrlab import AnalysisError, report_two_state
from instrlab.core.uncertainty import coverage_factor

FIGURE_4 = {"A": 0.474, "a": 0.0074, "B": 0.740, "b": 0.0036}
T0 = 40.38
COARSE = np.arange(24.0, 57.0, 2.0)


def ratio(t, midpoint, scale, A, a, B, b):
    x = np.clip((t - midpoint) / scale, -500, 500)
    return (A + a * (t - midpoint)) / (1 + np.exp(x)) + (B + b * (t - midpoint)) / (1 + np.exp(-x))


def profile(t, width, noise=2.0, seed=1, midpoint=T0, **baselines):
    chance, second = np.random.default_rng(seed), 1000 + 300 * np.sin(t)
    first = second * ratio(t, midpoint, width / 4, **(FIGURE_4 | baselines))
    return t, first + chance.normal(0, noise, len(t)), second + chance.normal(0, noise, len(t))


def report(t, first, second, **options):
    return report_two_state(t + 273.15, first, second, **options)


def failed(found):
    return [check.name for check in found.checks if not check.passed]


@pytest.fixture
def fit(cli, tmp_path):
    def run(data, *options, header="T (degC),I1,I2"):
        np.savetxt(tmp_path / "profile.csv", np.column_stack(data), "%.10g", ",", header=header, comments="")
        return cli("fit", "two-state", "profile.csv", "--json", *options)

    return run


def test_a_resolved_profile_agrees_with_scipy_and_with_equation_4(fit):
    t, first, second = data = profile(np.arange(30, 50, 0.25), 1.5)
    done = fit(data, "--enthalpy", "8.5 kcal/mol")
    r = first / second
    values, covariance = curve_fit(ratio, t, r, [40, 0.4, *FIGURE_4.values()], np.hypot(1, r) / second)
    assert done.status == 0
    for name, value, variance in zip(("T0", "width", *FIGURE_4), values, covariance.diagonal(), strict=True):
        scale = 4 if name == "width" else 1
        assert done.result(name)["u"] == pytest.approx(scale * math.sqrt(variance), rel=1e-3)
        assert done.result(name)["value"] == pytest.approx(scale * value, abs=0.01 * done.result(name)["u"])
    expected = 8.314462618 * (values[0] + 273.15) ** 2 / (8500 * 4.184 * values[1])
    assert done.result("cooperative_unit")["value"] == pytest.approx(expected, rel=1e-4)
    assert done.result("width")["dof"] == done.result("points_in_transition")["value"]


def test_with_no_point_inside_there_are_only_bounds(fit):
    done = fit(profile(COARSE, 0.2, midpoint=40.9), "--enthalpy", "8.5 kcal/mol")
    assert done.status == 3 and done.failed_checks() == ["resolved"]
    assert done.result("points_in_transition")["value"] == 0
    assert not {"width", "cooperative_unit"} & {result["name"] for result in done.json["results"]}
    assert [done.result(name)["value"] for name in ("T0_min", "T0", "T0_max")] == pytest.approx([40, 41, 42])
    assert done.result("T0")["u"] == pytest.approx(2 / math.sqrt(12))
    # Eq. (B8), with the noise that was put in: a ratio near 0.6 and I2 near 1000.
    extent = 2 * math.log(0.266 * 1000 / math.hypot(1, 0.6) / (2 * 2.0) - 1)
    assert done.result("width_max")["value"] == pytest.approx(4 * 2 / extent, rel=0.1)
    least = extent * 8.314 * 314.15**2 / (8500 * 4.184 * 2)
    assert done.result("cooperative_unit_min")["value"] == pytest.approx(least, rel=0.1)


def test_with_one_point_inside_the_papers_figure_4_gives_its_bound_on_the_width():
    t = np.concatenate([39.58 - 2.0 * np.arange(8)[::-1], [40.67], 41.78 + 2.0 * np.arange(8)])
    # The caption's scatter is 1.70 % of the ratio at the midpoint. An alternating sign keeps it off the fit.
    r = ratio(t, T0, 0.22, **FIGURE_4)
    r += 0.0170 * 0.607 * math.sqrt(12 / 16) * (-1.0) ** np.arange(17) * (t != 40.67)
    found = report(t, r * np.hypot(1, r), np.hypot(1, r))
    assert found.result("points_in_transition").value == 1 and failed(found) == ["resolved"]
    assert found.result("width_max").value == pytest.approx(1.76, abs=0.06)
    assert found.result("T0").value == pytest.approx(T0, abs=0.08)
    assert (found.result("T0_min").value, found.result("T0_max").value) == pytest.approx((39.58, 41.78))
    assert "width" not in {result.name for result in found.results}


def test_with_two_points_inside_both_are_fitted_with_two_degrees_of_freedom(fit):
    done = fit(profile(np.sort([*COARSE[COARSE != 40], 40.2, 40.6]), 0.6))
    assert done.status == 0 and done.result("points_in_transition")["value"] == 2
    for name, truth in (("T0", T0), ("width", 0.6)):
        found = done.result(name)
        assert found["dof"] == 2 and found["value"] == pytest.approx(truth, abs=4.3 * found["u"])


def test_made_up_data_without_noise_still_give_bounds():
    assert report(*profile(COARSE, 0.1, 0.0, midpoint=40.02)).result("points_in_transition").value == 1


def test_sparse_profiles_hold_the_truth_within_their_bounds_and_intervals():
    chance, held = np.random.default_rng(7), []
    for seed in range(40):
        width, midpoint = chance.uniform(0.1, 1.2), chance.uniform(40, 42)
        found = report(*profile(COARSE, width, seed=seed, midpoint=midpoint))
        t0, names = found.result("T0"), {result.name for result in found.results}
        held.append(abs(t0.value - midpoint) <= coverage_factor(t0.dof) * t0.u)
        if "width_max" in names:
            assert found.result("T0_min").value <= midpoint <= found.result("T0_max").value
            assert width <= found.result("width_max").value
    assert sum(held) >= 36


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_a_falling_ratio_in_any_order_with_repeats_is_fitted(noise):
    t = np.random.default_rng(2).permutation(np.repeat(np.arange(34, 47, 0.5), 2))
    found = report(*profile(t, 2.0, noise, A=0.9, B=0.5))
    assert found.passed
    assert found.result("width").value == pytest.approx(2.0, abs=3 * found.result("width").u + 1e-6)


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_a_ratio_without_a_step_gives_no_result(noise):
    with pytest.raises(AnalysisError, match="no step"):
        report(*profile(COARSE, 1.0, noise, B=0.474, b=0.0074))


NO_TRANSITION = {
    "cubic": lambda x: 0.1 * x + 0.05 * x**3,
    "corner": lambda x: 0.1 * x + 0.08 * abs(x),
    "bend": lambda x: 0.1 * x + 0.08 * np.hypot(x, 0.2),
    "swell": lambda x: 0.03 * np.sin(3 * x),
    "peak": lambda x: 0.1 * np.exp(-25 * x * x),
}


WITHOUT_A_STEP = {
    "wave": lambda x, u: np.sin(u(1.5, 12) * x + u(0, 6.3)) + u(-1, 1) * x,
    "two waves": lambda x, u: np.sin(u(2, 6) * x + u(0, 6.3)) + u(0.2, 1) * np.sin(u(4, 12) * x + u(0, 6.3)),
    "chirp": lambda x, u: np.exp(u(-1, 1) * x) * np.sin(u(2, 7) * x + u(-2, 2) * x * x + u(0, 6.3)),
    "zigzag": lambda x, u: np.arcsin(np.sin(u(2, 9) * x + u(0, 6.3))),
    "bump": lambda x, u: 1 / (1 + ((x - u(-0.7, 0.7)) / u(0.05, 0.4)) ** 2) + u(-1, 1) * x,
    "lopsided bump": lambda x, u: np.exp(-((x / np.where(x > 0, u(0.1, 0.6), u(0.1, 0.6))) ** 2)),
    "kink": lambda x, u: np.hypot(x - u(-0.6, 0.6), u(0, 0.2)) + u(-2, 2) * x,
    "slope": lambda x, u: u(-2, 2) * x + u(-0.5, 0.5) * x * x,
    "random walk": lambda x, u: np.cumsum(u(-0.17, 0.17, len(x))),
}


def without_a_step(family, chance):
    x = np.linspace(-1, 1, chance.choice([8, 9, 10, 12, 16, 20, 30, 50]))
    first = 600 + 100 * WITHOUT_A_STEP[family](x, chance.uniform)
    return 40 + 15 * x, *chance.normal([first, 1000 + 0 * x], 10 ** chance.uniform(-1.5, 1))


def gives_enthalpy(t, first, second):
    try:
        return any("enthalpy" in result.name for result in report(t, first, second).results)
    except AnalysisError:
        return False


@pytest.mark.parametrize("shape", NO_TRANSITION)
@pytest.mark.parametrize(("points", "noise"), [(16, 0.3), (31, 0.3), (61, 2.0)])
def test_a_trace_with_no_transition_gives_no_enthalpy(shape, points, noise):
    x, chance = np.linspace(-1, 1, points), np.random.default_rng(points)
    first, second = chance.normal([1000 * (0.6 + NO_TRANSITION[shape](x)), 1000 + 0 * x], noise)
    try:
        found = report(40 + 15 * x, first, second, enthalpy=35e3)
    except AnalysisError:
        return
    assert not found.passed
    assert not [result.name for result in found.results if "enthalpy" in result.name or "cooperative" in result.name]


@pytest.mark.parametrize("family", WITHOUT_A_STEP)
def test_waves_bumps_and_bends_of_any_size_give_no_enthalpy(family):
    chance = np.random.default_rng(3)
    assert not any(gives_enthalpy(*without_a_step(family, chance)) for _ in range(6))


@pytest.mark.parametrize(("cycles", "phase"), [(1.0, 0.0), (0.9, 0.1), (1.1, math.pi), (0.8, 0.0)])
def test_twenty_points_of_a_sine_wave_fail_as_a_transition(cycles, phase):
    x = np.linspace(-1, 1, 20)
    first = np.random.default_rng(1).normal(600 + 100 * np.sin(math.pi * cycles * x + phase), 1.0)
    assert not gives_enthalpy(40 + 15 * x, first, np.full(20, 1000.0))


def test_a_transition_whose_baselines_slope_against_it_keeps_its_enthalpy():
    assert gives_enthalpy(*profile(np.arange(26, 55, 0.5), 1.5, a=-0.0074, b=-0.0074))


def test_an_outlier_a_second_transition_and_a_missing_baseline_fail_their_checks():
    t, first, second = profile(np.arange(30, 50, 0.25), 1.5)
    assert failed(report(t, first + 40 * (t == 35), second)) == ["residuals"]
    assert failed(report(t, first + 0.03 * second * (t > 35), second)) == ["residuals"]
    assert "baselines" in failed(report(*profile(np.arange(30, 41.3, 0.25), 1.5, noise=0.3)))


@pytest.mark.parametrize(
    ("header", "options", "complaint"),
    [
        ("T,I1,I2", (), "states no unit"),
        ("T (degC),I1,I3", (), "no column `I2`"),
        ("T (degC),I1 (nA),I2 (pA)", (), "different units"),
        ("T (degC),I1,I2", ("--enthalpy", "8.5"), "needs a unit"),
        ("T (degC),I1,I2", ("--enthalpy", "-8.5 kJ/mol"), "above zero"),
    ],
)
def test_bad_input_is_named(fit, header, options, complaint):
    refused = fit(profile(COARSE, 1.0), *options, header=header)
    assert refused.status == 2 and complaint in refused.err
