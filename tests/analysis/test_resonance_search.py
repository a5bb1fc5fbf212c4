import numpy as np
import pytest
from scipy.optimize import least_squares

from instrlab import InputError, read_sweep, report_sweep
from instrlab.analysis.resonance import find_modes, fit_trace
from instrlab.analysis.resonance.fit import fit_resonance
from tests.support.circuits import with_a_jump
from tests.support.resonance_studies import MEASURED, invented, recovered, window_shifts

X = np.linspace(-1, 1, 301)
UP_AND_DOWN = np.concatenate([X, X[::-1]])


def hertz(x):
    return 1e9 + 1e6 * x


def line(place, width, x=X):
    return 1 / (1 + 1j * (x - place) / width)


def noisy(signal, level, seed=1):
    return signal + level * np.random.default_rng(seed).standard_normal(2 * len(signal)).view(complex)


def duffing(x, shift):
    """A line of half-width 0.1 whose frequency rises by `shift` half-widths at its peak. It stays on its branch."""
    response, energy = [], 0.0
    for detuning in x / 0.1:
        roots = np.roots([shift**2, -2 * shift * detuning, 1 + detuning**2, -1])
        roots = roots[np.abs(roots.imag) < 1e-9].real
        energy = roots[np.abs(roots - energy).argmin()]
        response.append(1 / (1 + 1j * (detuning - shift * energy)))
    return np.array(response)


def failures(report):
    return {check.name: check.detail for check in report.checks if not check.passed}


def test_cables_filters_and_drift_give_no_resonance():
    assert invented([*range(16), 10_009, 10_020]) == []


def test_circuits_behind_rippled_cables_are_found_with_an_uncertainty_of_the_right_size():
    missed, kinds = recovered(range(30))
    assert not missed
    for name in ("f", "Q", "Q_internal", "Q_coupling"):
        assert 0.6 < kinds[name].rms < 1.5, name


@pytest.mark.parametrize(("seed", "modes"), [(20_064, 1), (20_711, 1), (20_563, 1), (20_453, "auto")])
def test_a_filters_edge_or_pass_band_is_no_resonance(seed, modes):
    assert invented([seed], modes=modes) == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(50_015, id="more echoes than the search has waves"),
        pytest.param(50_319, id="drift"),
        pytest.param(50_904, id="a filter's corner at the end of the sweep"),
    ],
)
def test_a_pole_that_takes_up_the_rest_of_an_elaborate_background_is_no_resonance(seed):
    assert invented([seed]) == []


def test_jumps_in_gain_behind_a_rippled_cable_are_no_resonance():
    assert invented([*range(5), 70_061, 70_068, 70_111], with_a_jump) == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(20_016, id="a wide line under two ripples"),
        pytest.param(20_378, id="a transmission whose delay looks like leakage"),
        pytest.param(20_819, id="a slope that a slow echo could stand in for"),
        pytest.param(20_964, id="a coupling whose reactance changes over the line"),
        pytest.param(21_700, id="a ripple as wide as the line"),
    ],
)
def test_a_line_that_is_mixed_up_with_its_cable_is_right_within_its_uncertainty(seed):
    missed, kinds = recovered([seed])
    assert not missed
    assert max(tally.rms for tally in kinds.values()) < 3.3


def test_a_deep_notch_is_kept_where_wide_poles_take_up_the_ripple_under_it():
    assert recovered([20_677])[0] == []


def test_the_model_adds_little_where_noise_dominates():
    """The Cramér-Rao bound of a line on a constant background is the least that u can be."""
    slopes = np.column_stack([0.1 / (X - 0.1j) ** 2, 1 / (X - 0.1j), np.ones(len(X))])
    bound = 1e6 * 0.02 * np.sqrt(np.linalg.inv(slopes.conj().T @ slopes)[0, 0].real)
    found = [report_sweep(hertz(X), noisy(line(0, 0.1) + 0.1, 0.02, seed)).result("f").u for seed in range(20)]
    assert np.median(found) == pytest.approx(bound, rel=0.12)


def test_a_background_that_is_too_simple_shows_in_the_models_own_line_of_the_budget():
    response = noisy(line(0, 0.1) + 0.01 * X + 0.004j * X**2, 1e-5)
    f = report_sweep(hertz(X), response, order=0).result("f")
    assert "window and background: f" in [each.label for each in f.budget]
    assert f.value == pytest.approx(1e9, abs=3 * f.u)


@pytest.mark.parametrize(("coupling", "circles"), [("notch", 1), ("reflection", 2)])
@pytest.mark.parametrize("internal_part", [0.2, 0.8])
def test_the_type_decides_how_the_loss_divides(coupling, circles, internal_part):
    tilted = circles * (1 - internal_part) * (1 + 0.6j)
    response = noisy(0.3 * (1 - tilted * line(0, 0.1)) * np.exp(-4j * X), 1e-4)
    report = report_sweep(hertz(X), response, coupling=coupling)
    assert report.result("Q_internal").value == pytest.approx(5000 / internal_part, rel=2e-3)
    assert report.result("Q_coupling").value == pytest.approx(5000 / (1 - internal_part), rel=2e-3)


@pytest.mark.parametrize(
    ("response", "coupling", "cause"),
    [
        (1 - 0.5 * line(0, 0.1), "transmission", "smaller than its background"),
        (line(0, 0.1) + 0.01, "notch", "is a peak"),
        (1 - 1.5 * line(0, 0.1), "notch", "no passive resonator"),
        (1 - line(0, 0.1), "notch", "too high to be measured"),
        (1 - 0.5 * line(0, 0.1), None, "give --type"),
    ],
)
def test_an_internal_q_that_the_circle_does_not_support_is_withheld(response, coupling, cause):
    report = report_sweep(hertz(X), noisy(response, 1e-3), coupling=coupling)
    assert "Q_internal" not in [result.name for result in report.results]
    assert cause in " ".join(report.notes)


@pytest.mark.parametrize("response", [line(0.1, 0.1) + 0.1j, 1 - 0.9 * np.exp(0.4j) * line(0.1, 0.1)])
def test_a_magnitude_gives_f_and_q_and_says_what_it_cannot(response):
    report = report_sweep(hertz(X), np.abs(noisy(response, 3e-3)), coupling="notch")
    assert report.passed and [result.name for result in report.results] == ["f", "g", "Q"]
    assert report.result("f").value == pytest.approx(hertz(0.1), abs=4 * report.result("f").u)
    assert report.result("g").value == pytest.approx(1e5, abs=4 * report.result("g").u)
    assert "cannot be determined" in report.notes[-1]


@pytest.mark.parametrize(
    ("x", "response", "check", "cause"),
    [
        (X, duffing(X, 0.4), "residuals", "non-linear"),
        (X, duffing(X, 1.2), "residuals", "non-linear"),
        (UP_AND_DOWN, duffing(UP_AND_DOWN, 3), "passes", "hysteresis in a non-linear"),
        (UP_AND_DOWN, line(np.repeat([0.01, -0.01], 301), 0.1, UP_AND_DOWN), "passes", "up against down"),
        (np.tile(X, 2), line(np.repeat([0, 0.01], 301), 0.1, np.tile(X, 2)), "passes", "changed between them"),
        (X, line(0, 0.1) + 0.6 * line(0.1, 0.1), "modes", "further mode"),
        (X, line(0, 0.1) + 0.5 * (np.arange(301) == 155), "outliers", "1000033333 Hz"),
        (X, line(0.002, 0.001), "resonance", "finer steps"),
        (X, np.full(301, 1e-10 + 0j), "resonance", "the same at every frequency"),
    ],
)
def test_each_fault_fails_a_check_that_names_it(x, response, check, cause):
    assert cause in failures(report_sweep(hertz(x), noisy(response, 1e-3 * np.ptp(np.abs(response)))))[check]


def test_passes_that_agree_are_fitted_together():
    report = report_sweep(hertz(UP_AND_DOWN), noisy(line(0, 0.1, UP_AND_DOWN), 0.01))
    assert report.passed and "passes" in [check.name for check in report.checks]


def test_every_notch_of_a_wide_rippled_sweep_is_found():
    x, places = np.linspace(-1, 1, 3001), [-0.8, -0.55, -0.3, -0.28, 0.05, 0.3, 0.6, 0.85]
    notches = np.prod([1 - (0.3 + 0.2 * place) * line(place, 0.002, x) for place in places], axis=0)
    modes = find_modes(hertz(x), noisy(notches * np.exp(-60j * x) * (1 + 0.05 * np.exp(-25j * x)), 3e-3)).modes
    assert [mode.frequency for mode in modes] == pytest.approx(hertz(np.array(places)), abs=100)


def test_a_survey_gives_the_start_for_fitting_close_neighbours_together():
    x = np.linspace(-1, 1, 41)
    response = noisy(line(-0.2, 0.1, x) + 0.5j * line(0.2, 0.1, x), 2e-3).conj()
    survey = find_modes(hertz(x), response, delay=False)
    found = fit_resonance(hertz(x), response, near=survey.modes, delay=False)
    assert not found.doubt
    assert found.frequencies == pytest.approx(hertz(np.array([-0.2, 0.2])), abs=1500)


def test_a_survey_that_is_too_coarse_says_where_to_look():
    survey = find_modes(hertz(X), noisy(line(0.302, 0.001), 1e-3))
    assert not survey.modes and "finer steps" in survey.doubt
    assert survey.hints[0][0] == pytest.approx(hertz(0.302), abs=1000)


@pytest.mark.parametrize("options", [{"modes": 0}, {"modes": "all"}, {"coupling": "hanger"}, {"thru": 0.9}])
def test_options_that_make_no_sense_are_refused(options):
    with pytest.raises(InputError):
        report_sweep(hertz(X), line(0, 0.1), **options)


def measured(reference, name):
    columns, options = MEASURED[name]
    return read_sweep(reference(f"resonance/{name}"), columns=columns), options


@pytest.mark.parametrize(
    ("name", "f", "q", "tolerance"),
    [
        ("field/e5080b_s11_only.s2p", 6333283512, 2221.6, 0.002),
        ("field/201903121507.csv", 3613345942, 4.3e5, 0.15),
        ("field/mines_zpin_0in.csv", 4432.43e6, 2450, 0.03),
        ("field/mines_in_seal.csv", 4416695104, 2437.2, 0.005),
        ("field/glasgow_10dBm.csv", 5239472494, 2990, 0.01),
        ("field/temperature/nyu_30mK.csv", None, 4881, 0.02),
        ("field/mcta_1.dat", None, 1097.6 / 1.53, 0.02),
    ],
)
def test_sweeps_from_working_laboratories_agree_with_separate_fits(reference, name, f, q, tolerance):
    sweep, options = measured(reference, name)
    report = report_sweep(*sweep, **options)
    assert report.passed
    assert report.result("Q").value == pytest.approx(q, rel=tolerance)
    if f:
        assert report.result("f").value == pytest.approx(f, abs=0.05 * report.result("g").value)


def test_a_plain_fit_of_a_rippled_sweep_agrees_once_it_keeps_near_the_line(reference):
    """Over all 10 MHz, a constant background gives the 48405 that comes with the file, and far larger residuals."""
    (frequency, response), options = measured(reference, "field/nist_lumped.csv")

    def plain_q(reach):
        near = np.abs(frequency - 6257.63e6) < reach
        x, y = (frequency[near] - 6257.63e6) / 6e4, response[near]

        def misses(values):
            place, width, delay = values
            columns = np.column_stack([line(place, width, x), np.ones(len(x))]) * np.exp(-1j * delay * x)[:, None]
            return (y - columns @ np.linalg.lstsq(columns, y)[0]).view(float)

        best = min((least_squares(misses, [0, side, 0]) for side in (1, -1)), key=lambda fit: fit.cost)
        return 6257.63e6 / (2 * 6e4 * abs(best.x[1]))

    report = report_sweep(frequency, response, **options)
    assert report.passed
    assert plain_q(1e7) == pytest.approx(48405, rel=1e-3)
    assert plain_q(1e6) == pytest.approx(report.result("Q").value, abs=report.result("Q").u)


@pytest.mark.parametrize(
    ("name", "thru", "internal", "coupling", "tolerance"),
    [
        ("field/sample_data.csv", None, 452259, 934042, 0.03),
        ("field/rgref_-20dB.csv", None, 1.99e6, 314405, 0.15),
        ("sweeps/Figure6b.txt", 0.874, 7546, None, 0.02),
        ("sweeps/Table6c27.txt", None, 862, None, 0.02),
        ("sweeps/Figure23.txt", 0.949, 4789.49, None, 0.02),
    ],
)
def test_internal_q_agrees_with_resonator_tools_and_with_npl(reference, name, thru, internal, coupling, tolerance):
    sweep, options = measured(reference, name)
    report = report_sweep(*sweep, **options, thru=thru)
    assert report.result("Q_internal").value == pytest.approx(internal, rel=tolerance)
    if coupling:
        assert report.result("Q_coupling").value == pytest.approx(coupling, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "columns", "modes", "failed"),
    [
        ("duffing.txt", "-,Hz,re,im", 1, ["passes"]),
        ("mines_probably_ripple.csv", "Hz,dB,deg", 1, ["resonance"]),
        ("mcta_ov.dat", "-,Hz,re,im", 1, ["residuals"]),
        ("mcta_d1.dat", "-,Hz,re,im", 2, []),
    ],
)
def test_the_faults_that_their_owners_report_are_found(reference, name, columns, modes, failed):
    sweep = read_sweep(reference(f"resonance/field/{name}"), columns=columns)
    assert list(failures(report_sweep(*sweep, modes=modes))) == failed


@pytest.mark.parametrize(
    "name",
    ["field/mines_in_seal.csv", "field/glasgow_10dBm.csv", "field/temperature/nyu_30mK.csv", "sweeps/Figure23.txt"],
)
def test_half_the_window_moves_no_result_by_three_u(reference, name):
    sweep, options = measured(reference, name)
    assert max(window_shifts(sweep, 0.5, **options)[1]) < 3


@pytest.mark.parametrize("seed", range(4))
def test_a_jump_in_gain_is_no_resonance(seed):
    report = report_sweep(hertz(X[::3]), np.abs(noisy(1 - 0.02 * (X[::3] > 0.4) + 0j, 2e-3, seed)))
    assert list(failures(report)) == ["resonance"]


def test_one_crest_of_a_badly_mismatched_cable_is_no_resonance():
    cable = np.exp(-1j * X) / (1 - 0.2 * np.exp(-2.2j * (X + 0.15)))
    assert list(failures(report_sweep(hertz(X), noisy(cable, 0.03)))) == ["resonance"]


@pytest.mark.parametrize("modes", [3, "auto"])
def test_a_row_of_wide_lines_is_not_taken_for_ripple(modes):
    places = np.array([-0.5, -0.1, 0.5])
    response = noisy((sum(0.3 * line(place, 0.12) for place in places) - 1) * np.exp(-1j * X), 0.01)
    report = report_sweep(hertz(X), response, modes=modes)
    assert [each.value for each in report.results if each.name == "f"] == pytest.approx(hertz(places), abs=1e4)


def test_a_procedures_trace_must_beat_cable_ripple():
    def doubt(response):
        return fit_trace(np.rec.fromarrays([hertz(X), response], names="frequency,response"), 1).doubt

    ripple = noisy(1 + 0.1 * np.exp(-5j * X), 0.12)
    assert not fit_resonance(hertz(X), ripple, lowest_order=1, highest_order=4).doubt
    assert "cable ripple" in doubt(ripple)
    assert not doubt(noisy(line(0, 0.25), 0.05))
