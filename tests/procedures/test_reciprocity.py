import dataclasses
import functools

import numpy as np
import pytest
from pytest import approx

from instrlab import InputError, InstrumentError
from instrlab.core.errors import Stopped
from instrlab.core.table import Rows
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.running.runner import resume_run, run_setup
from instrlab.store.reader import read_run
from procedures.acoustics.bench import PlaneWaveCoupler
from simulators.loopback import LoopbackSimulation
from tests.support.benches import demo_setup
from tests.support.stores import latest_analysis

COUPLER, FIELD = "pressure-reciprocity", "free-field-reciprocity"
BRIEF = {
    COUPLER: {"frequencies": ["63 Hz", "1 kHz", "8 kHz"]},
    FIELD: {
        "frequencies": ["5 kHz", "10 kHz", "20 kHz"],
        "traverse": ["100 mm", "141 mm", "193 mm", "259 mm", "310 mm"],
    },
}


MODEL_ONLY = {
    COUPLER: {"allowances": [], "coefficient_uncertainties": [], "timing": "fixed"},
    FIELD: {"allowances": [], "timing": "fixed"},
}
"""The simulator draws errors from these terms, which would hide those of the model. Fixed timing has fewer readings."""


@pytest.fixture
def run(tmp_path):
    def brief(name, overrides=None, station=None, **options):
        overrides = BRIEF[name] | MODEL_ONLY[name] | (overrides or {})
        return run_setup(demo_setup(name, overrides, station), out=tmp_path, **options)

    return brief


@pytest.fixture(scope="module")
def model_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reciprocity")
    return functools.cache(lambda name: run_setup(demo_setup(name, MODEL_ONLY[name]), out=folder).run)


@pytest.fixture
def reanalyse(model_run):
    """A demo's readings under a changed job or station, or with their voltages changed."""

    def again(name, overrides=None, station=None, voltages=None):
        tables = dict(read_run(model_run(name)).tables)
        if voltages:
            tables["voltages"] = Rows({**tables["voltages"].columns, "voltage": voltages(tables["voltages"])})
        report = analyse_data(demo_setup(name, MODEL_ONLY[name] | (overrides or {}), station), tables)
        truths = {result.key: result.truth for result in latest_analysis(model_run(name)).results}
        report.results = [dataclasses.replace(result, truth=truths[result.key]) for result in report.results]
        return report

    return again


def errors(report, name="level", **at):
    found = [r.value - r.truth for r in report.results if r.name == name and at.items() <= r.at.items()]
    assert found
    return np.array(found)


def failed(report):
    """Apart from the check that `MODEL_ONLY` fails."""
    return [check.name for check in report.checks if not check.passed and check.name != "complete budget"]


def is_right(report):
    return not failed(report) and report.results and all(abs(r.value - r.truth) < 4 * r.u for r in report.results)


@pytest.mark.parametrize(("name", "count", "limit"), [(COUPLER, 42, 0.03), (FIELD, 30, 0.07)])
def test_the_model_recovers_the_levels(reanalyse, name, count, limit):
    found = errors(reanalyse(name))
    assert len(found) == count and np.abs(found).max() < limit


def test_the_demo_claims_no_less_than_the_best_laboratory_of_the_key_comparison(demo_run):
    """Barham, NPL Report CAIR 02, table 2, to its one digit."""
    report = latest_analysis(demo_run(COUPLER))
    for frequency, best in {63: 0.03, 5000: 0.03, 8000: 0.04}.items():
        assert best - 0.005 <= report.result("level", microphone="A", frequency=frequency).U < 0.06


@pytest.mark.parametrize("name", BRIEF)
def test_a_budget_that_lacks_a_term_fails_a_check(demo_run, name):
    stated = demo_setup(name).procedure.model_dump(mode="json", exclude_none=True)["allowances"]
    levels_only = [{key: value for key, value in each.items() if key != "phase"} for each in stated]
    cases = {
        'kind = "acoustic", phase = { value = "0 deg", u = ': {"allowances": levels_only},
        'kind = "reproducibility", level = { value = "0 dB", u = ': {"allowances": stated[1:]},
    }
    if name == COUPLER:
        cases["coefficient_uncertainties"] = {"coefficient_uncertainties": []}
    for complaint, overrides in cases.items():
        report = analyse_data(demo_setup(name, overrides), read_run(demo_run(name)).tables)
        (check,) = (check for check in report.checks if not check.passed)
        assert check.name == "complete budget" and complaint in check.detail


def test_leaving_out_radial_waves_shows_at_high_frequency(reanalyse):
    corrected, plain = reanalyse(COUPLER), reanalyse(COUPLER, {"radial_waves": False})
    assert is_right(corrected) and "radial waves" in failed(plain)
    assert (errors(plain, "phase", frequency=8000) < -0.4).all()
    assert (np.abs(errors(corrected, "phase", frequency=8000)) < 0.15).all()
    assert errors(plain, frequency=5000) - errors(corrected, frequency=5000) == approx(0.019, abs=0.005)


def test_the_coefficients_uncertainties_count_for_more_far_from_the_reference(run):
    row = {"frequency": "8 kHz", "level_per_pressure": "0.01 dB/kPa", "phase_per_pressure": "0.1 deg/kPa"}
    station = {"simulation": {"settings": {"pressure": "91.325 kPa"}}}
    report = run(COUPLER, {"coefficient_uncertainties": [row]}, station).report
    assert is_right(report)
    for name, size in (("level", 0.1), ("phase", 1.0)):
        largest = report.result(name, microphone="A", frequency=8000).budget[0]
        assert "pressure coefficient" in largest.label and abs(largest.contribution) == approx(size, rel=0.02)


def test_a_free_field_phase_is_right_or_withheld(reanalyse, run):
    assert len(errors(reanalyse(FIELD), "phase")) == 30 and is_right(reanalyse(FIELD))
    assert is_right(
        reanalyse(FIELD, voltages=lambda rows: np.where(rows["signal"] == "current", -1, 1) * rows["voltage"])
    )
    conjugated = reanalyse(FIELD, voltages=lambda rows: rows["voltage"].conj())
    assert "phase" in failed(conjugated) and "phase" not in {result.name for result in conjugated.results}
    high = run(FIELD, {"frequencies": ["16 kHz", "20 kHz"], "smoothing_order": 1}).report
    assert is_right(high) and any("No phase is given" in note for note in high.notes)


def test_leaving_out_heat_conduction_shows_at_low_frequency(reanalyse):
    report = reanalyse(COUPLER, {"heat_conduction": False})
    assert (errors(report, frequency=63) < -0.05).all()
    assert (np.abs(errors(report, frequency=4000)) < 0.03).all()
    assert failed(report) == ["couplers agree", "heat conduction"]


def test_the_fit_finds_a_total_volume_that_was_stated_wrongly(reanalyse):
    wrong = {"microphones.1.total_volume.value": "600 mm^3"}
    assert is_right(reanalyse(COUPLER, wrong))
    unfitted = reanalyse(COUPLER, wrong | {"fit_volumes": False})
    assert failed(unfitted) == ["couplers agree"] and errors(unfitted, microphone="A", frequency=250) < -0.1


def test_a_leak_and_a_wrong_length_of_a_coupler_are_noticed(reanalyse):
    def leaking(rows):
        hit = np.char.endswith(rows["arrangement"].astype(str), "in long") & (rows["signal"] == "receiver")
        return rows["voltage"] / np.where(hit, 1 - 1j / rows["frequency"], 1)

    assert "seals" in failed(reanalyse(COUPLER, voltages=leaking))
    length = demo_setup(COUPLER).standard("short", PlaneWaveCoupler).length
    wrong = {"value": f"{length.value + 40 * length.u} m", "u": f"{length.u} m"}
    assert "volumes" in failed(reanalyse(COUPLER, station={"standards": {"short": {"length": wrong}}}))


def test_stated_coefficients_replace_the_lumped_models(reanalyse):
    flat, sloped = (
        reanalyse(COUPLER, {"coefficients": [{"frequency": "8 kHz", **row}]})
        for row in ({}, {"level_per_pressure": "0.02 dB/kPa", "phase_per_temperature": "0.1 deg/K"})
    )
    at = {"microphone": "A", "frequency": 8000}
    # The simulated room is about 0.74 kPa and 0.72 K below the reference conditions.
    assert errors(sloped, **at) - errors(flat, **at) == approx(0.02 * 0.74, abs=0.002)
    assert errors(sloped, "phase", **at) - errors(flat, "phase", **at) == approx(0.1 * 0.72, abs=0.01)
    assert np.abs(errors(flat, frequency=250)).max() < 0.015


def test_an_allowance_joins_the_budget_within_its_band(reanalyse):
    allowance = {"name": "alignment", "level": {"value": "0 dB", "u": "0.1 dB"}, "lowest_frequency": "10 kHz"}
    report = reanalyse(FIELD, {"allowances": [allowance]})
    assert report.result("level", microphone="A", frequency=8000).u < 0.03
    largest = report.result("level", microphone="A", frequency=10000).budget[0]
    assert (largest.label, largest.contribution) == ("allowance for alignment", approx(0.1))


def test_a_lockin_with_the_other_sign_of_y_is_noticed(reanalyse):
    assert "phase" in failed(reanalyse(COUPLER, voltages=lambda rows: rows["voltage"].conj()))


def test_the_series_impedance_may_be_wired_either_way_round(reanalyse):
    assert is_right(
        reanalyse(COUPLER, voltages=lambda rows: np.where(rows["signal"] == "current", -1, 1) * rows["voltage"])
    )


def test_a_distance_that_was_set_wrongly_is_named(reanalyse):
    def nearer(rows):
        wrong = (rows["arrangement"] == "traverse 231 mm") & (rows["signal"] == "receiver")
        return np.where(wrong, 231 / 213, 1) * rows["voltage"]

    (check,) = (check for check in reanalyse(FIELD, voltages=nearer).checks if check.name == "inverse-distance law")
    assert not check.passed and "231 mm" in check.detail


def test_a_pair_that_does_not_repeat_its_traverse_fails(reanalyse):
    def weakened(rows):
        return rows["voltage"] * np.where((rows["arrangement"] == "A to B") & (rows["signal"] == "receiver"), 0.95, 1)

    assert failed(reanalyse(FIELD, voltages=weakened)) == ["repeated pair"]


def test_centres_that_a_constant_cannot_describe_fail_their_check(reanalyse):
    assert failed(reanalyse(FIELD, {"smoothing_order": 0})) == ["smooth centres"]


def test_one_coupler_with_a_resistor_and_another_lockin(run):
    unit = {"resistance": {"value": "10 kohm", "u": "1 ohm"}, "capacitance": {"value": "200 pF", "u": "5 pF"}}
    station = {"standards": {"unit": unit}, "instruments": {"lockin": {"driver": "sr830"}}}
    report = run(COUPLER, {"couplers": [{"name": "long"}]}, station).report
    assert is_right(report) and {result.name for result in report.results} == {"level", "phase"}
    assert report.result("level", microphone="A", frequency=1000).budget[0].label == "A total volume"


def test_a_coupler_is_held_to_its_highest_frequency_in_a_room_far_from_the_reference(run):
    station = {"simulation": {"settings": {"pressure": "85 kPa", "temperature": "20 degC"}}}
    report = run(COUPLER, {"couplers.2.highest_frequency": "2 kHz"}, station).report
    assert is_right(report)
    assert not any(
        "long at 8000" in line.label for line in report.result("level", microphone="A", frequency=8000).budget
    )


def test_the_two_microphone_method_with_crosstalk_that_is_subtracted_and_reported(run):
    report = run(FIELD, {"method": "two-microphone"}, {"simulation": {"settings": {"crosstalk": 3e-7}}}).report
    assert failed(report) == ["crosstalk"]
    assert np.abs(errors(report)).max() < 0.05
    budget = report.result("level", microphone="A", frequency=5000).budget
    assert {result.at.get("microphone") for result in report.results} == {"A", "B", None}
    assert sum(abs(line.contribution) for line in budget if line.label == "centre of C") < 1e-5


def test_faults_change_no_result_and_the_operator_is_asked_once_for_each_mounting(run):
    faults = {"garbled": 0.002, "closed": 0.002, "power_cycle": 0.003, "overload": 0.01, "most": 25}
    instruments = {name: {"timeout": "0.3 s"} for name in ("source", "lockin", "switch", "air")}
    outcome = run(COUPLER, station={"simulation": {"faults": faults}, "instruments": instruments})
    kinds = [event.kind for event in read_run(outcome.run).log]
    assert is_right(outcome.report) and kinds.count("fault") > 3 and kinds.count("prompt") == 7


def test_a_resumed_run_asks_for_its_mounting_again(run, monkeypatch):
    sleep = LoopbackSimulation.sleep

    def stop_once(simulation, seconds, stop):
        if simulation.world.now > 400 and not simulation.world.session:
            raise Stopped("Stopped.")
        sleep(simulation, seconds, stop)

    monkeypatch.setattr(LoopbackSimulation, "sleep", stop_once)
    with pytest.raises(Stopped) as stopped:
        run(COUPLER)
    outcome = resume_run(stopped.value.run)
    assert is_right(outcome.report)
    assert sum(event.kind == "prompt" for event in read_run(outcome.run).log) == 8


def test_adaptive_timing_gives_as_small_an_uncertainty_in_less_time(run):
    fixed, adaptive = (run(FIELD, {"timing": timing, "stabilise": "0 s"}) for timing in ("fixed", "adaptive"))
    mounting = 9 * 40
    assert is_right(adaptive.report) and adaptive.bench_time - mounting < 0.3 * (fixed.bench_time - mounting)
    ratios = [new.u / old.u for new, old in zip(adaptive.report.results, fixed.report.results, strict=True)]
    assert np.mean(ratios) < 1.1

    def spoiled(table, change):
        tables = dict(read_run(adaptive.run).tables)
        tables[table] = Rows({**tables[table].columns, **change(tables[table])})
        overrides = BRIEF[FIELD] | MODEL_ONLY[FIELD] | {"timing": "adaptive"}
        return analyse_data(demo_setup(FIELD, overrides), tables)

    def last(rows, count):
        return np.arange(len(rows)) >= len(rows) - count

    def spike(rows):
        hit = np.flatnonzero((rows["arrangement"] == "A to B") & (rows["signal"] == "receiver"))[-1]
        return {"voltage": rows["voltage"] * np.where(np.arange(len(rows)) == hit, 1.1, 1)}

    def held(rows):
        start = np.flatnonzero(rows["signal"] == "current insert")[-1]
        return {"voltage": np.where(last(rows, len(rows) - start), rows["voltage"][start], rows["voltage"])}

    spiked = spoiled("voltages", spike)
    assert not failed(spiked) and sum("Left out as a spike" in note for note in spiked.notes) == 1
    assert spiked.results[2].value == approx(adaptive.report.results[2].value, abs=0.2 * spiked.results[2].u)
    assert failed(spoiled("zeros", lambda rows: {"voltage": rows["voltage"] + 1e-6})) == ["zero"]
    compared_last = read_run(adaptive.run).tables["range_comparisons"]["voltage"][-1]
    still_shown = spoiled("zeros", lambda rows: {"voltage": np.append(compared_last, rows["voltage"][1:])})
    assert failed(still_shown) == ["zero"]
    assert "steady air" in failed(spoiled("climate", lambda rows: {"pressure": rows["pressure"] + 200 * last(rows, 2)}))
    assert "switching" in failed(spoiled("voltages", held))


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """A run with adaptive timing, analysed as if the lock-in had multiplied each reading by `gain(rows)`."""
    overrides = BRIEF[COUPLER] | MODEL_ONLY[COUPLER] | {"timing": "adaptive"}
    outcome = run_setup(demo_setup(COUPLER, overrides), out=tmp_path_factory.mktemp("ranges"))
    recorded = read_run(outcome.run).tables

    def again(gain, keep=lambda rows: rows):
        tables = dict(recorded)
        for name in ("voltages", "range_comparisons"):
            tables[name] = Rows({**tables[name].columns, "voltage": tables[name]["voltage"] * gain(tables[name])})
        tables["range_comparisons"] = keep(tables["range_comparisons"])
        return analyse_data(demo_setup(COUPLER, overrides), tables)

    return outcome.report, again


def step_of(size):
    return lambda rows: np.where(rows["full_scale"] == 0.05, size, 1)


def test_a_step_between_ranges_is_measured_and_taken_out(compared):
    plain, again = compared
    stepped = again(step_of(1.01))
    assert is_right(plain) and not failed(stepped)
    assert [r.value for r in stepped.results] == approx([r.value for r in plain.results], rel=1e-4)
    said = [any("differ by more than" in note for note in report.notes) for report in (plain, stepped)]
    assert said == [False, True]
    budget = stepped.result("total_volume", microphone="A").budget
    assert any("0.05 V range against the 0.02 V range" in line.label and line.contribution for line in budget)


def test_a_run_without_comparisons_rests_on_the_stations_range_gain(compared):
    plain, again = compared
    unmeasured = again(step_of(1.01), lambda rows: rows.select([]))
    before, after = (report.result("total_volume", microphone="C") for report in (plain, unmeasured))
    assert abs(after.value - before.value) > 10 * after.u and after.u > before.u


def test_ranges_that_differ_in_phase_or_with_frequency_fail_a_check(compared):
    _, again = compared
    assert "range phases" in failed(again(step_of(np.exp(0.003j))))
    assert "ranges repeat" in failed(again(lambda rows: step_of(1 + 0.003 * rows["frequency"] / 8000)(rows)))


def test_a_wrong_range_gain_fails_where_a_weak_insert_voltage_leaves_ranges_uncompared(run):
    overrides = BRIEF[COUPLER] | MODEL_ONLY[COUPLER] | {"timing": "adaptive", "couplers": [{"name": "long"}]}
    outcome = run(COUPLER, overrides, {"simulation": {"settings": {"insert_ratio": 1e-3}}})
    assert is_right(outcome.report)
    tables = dict(read_run(outcome.run).tables)
    rows = tables["range_comparisons"]
    stepped = rows["voltage"] * np.where(rows["full_scale"] == 0.01, 1.005, 1)
    tables["range_comparisons"] = Rows({**rows.columns, "voltage": stepped})
    (check,) = (
        each for each in analyse_data(demo_setup(COUPLER, overrides), tables).checks if each.name == "range gains"
    )
    assert not check.passed and "`range_gain` stands for 0.02 V, 0.05 V" in check.detail


def test_a_lasting_overload_ends_the_run_with_its_remedy(run):
    with pytest.raises(InstrumentError, match=r"overload.*Lower `drive`"):
        run(COUPLER, station={"simulation": {"settings": {"insert_ratio": 1.0}}})


def test_a_disturbed_reading_keeps_its_own_scatter(reanalyse):
    def disturbed(rows):
        hit = (rows["arrangement"] == "A to B") & (rows["frequency"] == 10_000) & (rows["signal"] == "receiver")
        return rows["voltage"] * np.where(np.arange(len(rows)) == np.flatnonzero(hit)[-1], 1.03, 1)

    result = reanalyse(FIELD, voltages=disturbed).result("level", microphone="A", frequency=10_000)
    assert result.budget[0].label == "A to B at 10000 Hz, size" and result.budget[0].dof < 3


def test_a_pressure_coefficient_may_be_given_per_hectopascal():
    setup = demo_setup(COUPLER, {"microphones.1.pressure_coefficient.value": "-0.0012 dB/hPa"})
    assert setup.procedure.microphones[0].pressure_coefficient.value == approx(-0.012)


def test_a_dead_signal_gives_no_result(reanalyse):
    report = reanalyse(COUPLER, voltages=lambda rows: np.where(rows["signal"] == "current", 0, rows["voltage"]))
    assert not report.results and "`current` at 63 Hz is lost in noise" in report.checks[0].detail


@pytest.mark.parametrize(
    ("name", "overrides", "station", "complaint"),
    [
        (COUPLER, {"microphones.2.name": "A"}, None, "names A twice"),
        (COUPLER, {"frequencies": ["1 kHz", "1000 Hz"]}, None, "given twice"),
        (COUPLER, {"frequencies": ["63 Hz"]}, None, "fit_from"),
        (COUPLER, {"couplers": [{"name": "short", "highest_frequency": "2 kHz"}]}, None, "every frequency a coupler"),
        (COUPLER, {"microphones.1.depth.value": "-2 mm"}, None, "above zero"),
        (COUPLER, None, {"standards": {"unit": {"capacitance": None}}}, "series impedance"),
        (COUPLER, None, {"standards": {"long": {"capillaries": None}}}, "together"),
        (COUPLER, {"frequencies": ["1 kHz", "12.5 kHz"]}, None, "must reach"),
        (FIELD, {"allowances": [{"name": "alignment"}]}, None, "`level`, `phase` or both"),
        (FIELD, {"distance": "500 mm"}, None, "within the `traverse`"),
        (FIELD, {"frequencies": ["5 kHz"]}, None, "smoothing_order"),
    ],
)
def test_a_job_that_cannot_be_solved_is_refused_before_it_starts(name, overrides, station, complaint):
    with pytest.raises(InputError, match=complaint):
        demo_setup(name, overrides, station)
