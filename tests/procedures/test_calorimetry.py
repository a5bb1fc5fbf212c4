"""Bomb calorimetry, against Johnson and Prosen, J. Res. NBS 90 (1985) 295, and against the simulated bomb."""

import dataclasses
import shutil

import pytest
from pytest import approx

from instrlab import Control, InputError, InstrumentError, Observer, Stopped, analyse_readings, resume_run
from instrlab.analysis.calorimetry import Reaction
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.demos import demo_folder
from instrlab.engine.running import runner
from instrlab.store.reader import read_run
from tests.support.benches import demo_setup
from tests.support.pages import blocks
from tests.support.stores import latest_analysis

PAGE = "procedures/calorimetry.md"
# The input rows of Tables 3, 5 and 9. Those of Table 6 are on the page. `contents` is the sum of three printed rows.
BENZOIC_ACID_FOR_I = """\
91,benzoic acid,0.300107,3.150904,4.91,1.02,0.33,6.13,-0.05
92,benzoic acid,0.301380,3.164264,4.95,1.05,1.62,6.16,-0.06
93,benzoic acid,0.301751,3.167566,4.89,0.90,0.45,6.13,-0.05
104,benzoic acid,0.305453,3.206961,4.70,1.06,0.45,6.39,-0.07
107,benzoic acid,0.293930,3.086207,4.57,1.19,0.63,6.14,0.03
110,benzoic acid,0.301931,3.170323,4.64,1.16,0.82,6.32,-0.05
"""
TRIAZINE_IV = """\
160,benzoic acid,0.099721,1.046650,4.58,0.97,0.24,1.85,-0.01
162,benzoic acid,0.101053,1.060647,4.54,0.94,0.24,1.87,-0.01
165,benzoic acid,0.102111,1.071820,4.55,1.02,0.31,1.90,-0.01
172,benzoic acid,0.103369,1.084813,4.58,0.85,0.33,1.92,-0.01
184,benzoic acid,0.126355,1.325942,4.88,0.98,0.31,2.45,-0.05
188,benzoic acid,0.106477,1.117483,4.69,0.86,0.25,2.04,-0.02
200,benzoic acid,0.101802,1.068379,4.64,0.90,0.27,1.94,-0.01
190,Triazine IV,0.240709,1.108844,16.10,0.95,15.65,5.40,0.01
191,Triazine IV,0.226561,1.043991,15.84,0.97,15.51,5.07,0.00
192,Triazine IV,0.235644,1.085806,16.04,1.06,16.06,5.27,0.00
193,Triazine IV,0.230945,1.063969,16.03,1.06,15.32,5.17,0.00
194,Triazine IV,0.226476,1.043179,16.01,1.01,15.19,5.06,0.00
"""
SHORT = {"calibrations": 2, "samples.1.experiments": 2, "rating_readings": 4, "largest_scatter": "0.1 %"}


@pytest.fixture
def paper(tmp_path):
    """The page's job and table for Triazine I, in a folder."""
    (tmp_path / "job.toml").write_text(blocks(PAGE, "toml")[1])
    (tmp_path / "triazine.csv").write_text(blocks(PAGE, "csv")[0])
    return tmp_path


def calibrated(paper, rows, **overrides):
    """With the energy equivalent from typed calibrations, and the demo's benzoic acid, which is the paper's."""
    job = "".join(line for line in blocks(PAGE, "toml")[1].splitlines(True) if "energy_equivalent" not in line)
    (paper / "job.toml").write_text(job)
    (paper / "triazine.csv").write_text(rows)
    station = demo_folder("calorimetry") / "station.toml"
    overrides = {"calibrations": 6, **overrides}
    return analyse_readings(paper / "job.toml", paper / "triazine.csv", station=station, overrides=overrides).report


def test_triazine_i_gives_the_papers_energies_and_enthalpies(cli, paper):
    done = cli("analyse", "job.toml", "--readings", "triazine.csv", "--json")
    assert done.status == 0
    assert done.result("energy_of_combustion")["value"] == pytest.approx(-18524.30, abs=0.5)
    assert done.result("enthalpy_of_combustion")["value"] == pytest.approx(-3168.69, abs=0.1)
    assert done.result("enthalpy_of_formation")["value"] == pytest.approx(-478.60, abs=0.1)
    for experiment, printed in {100: -18523.91, 101: -18524.12, 102: -18525.32}.items():
        assert done.result("single_energy", experiment=experiment)["value"] == pytest.approx(printed, abs=0.5)


def test_the_papers_benzoic_acid_gives_its_energy_equivalent(paper):
    report = calibrated(paper, blocks(PAGE, "csv")[0] + BENZOIC_ACID_FOR_I)
    assert report.result("energy_equivalent").value == pytest.approx(2513.22, abs=0.02)
    assert report.result("energy_of_combustion").value == pytest.approx(-18524.30, abs=0.5)
    assert report.result("enthalpy_of_formation").value == pytest.approx(-478.60, abs=0.1)


def test_triazine_iv_with_fluorine_gives_the_papers_values_at_26_degrees(paper):
    sample = {"name": "Triazine IV", "formula": "C7H8O7N5F", "specific_heat.value": "1.64 J/(g K)"}
    overrides = {f"samples.1.{key}": value for key, value in sample.items()} | {"final_temperature": "26 degC"}
    report = calibrated(paper, blocks(PAGE, "csv")[0].splitlines(True)[0] + TRIAZINE_IV, **overrides)
    assert report.result("energy_equivalent").value == pytest.approx(2514.85, abs=0.02)
    assert report.result("energy_of_combustion").value == pytest.approx(-11566.17, abs=0.5)
    for experiment, printed in {190: -11567.60, 191: -11566.32, 193: -11566.48, 194: -11563.57}.items():
        assert report.result("single_energy", experiment=experiment).value == pytest.approx(printed, abs=0.5)
    assert report.result("enthalpy_of_combustion").value == pytest.approx(-3380.24, abs=0.15)


@pytest.mark.parametrize(
    ("old", "new", "check", "complaint"),
    [
        ("0.420776", "0.402776", "scatter of Triazine I", "experiment 100"),
        ("100,Triazine I", "100,Triazine II", "analysis", "not in the job"),
        ("100,Triazine I", "99,Triazine I", "analysis", "appears twice"),
        ("rise (K)", "rise (degC)", "analysis", "Give the rise in K"),
        ("37.02", "-37.02", "analysis", "cannot be negative"),
    ],
)
def test_a_slip_in_a_typed_table_fails_a_check(paper, old, new, check, complaint):
    (paper / "triazine.csv").write_text(blocks(PAGE, "csv")[0].replace(old, new))
    (failed,) = (c for c in analyse_readings(paper / "job.toml", paper / "triazine.csv").report.checks if not c.passed)
    assert failed.name == check and complaint in failed.detail


@pytest.mark.parametrize(
    ("formula", "oxygen", "water", "gas"),
    [("C3N3(OCH3)3", 6.75, 4.5, 0.75), ("C₉H₆O₁₅N₉F₃", 2.25, 1.5, 11.25), ("C7H8 O7N5F", 5.25, 3.5, 4.25)],
)
def test_a_formula_gives_the_papers_reaction(formula, oxygen, water, gas):
    reaction = Reaction.of(formula)
    assert (reaction.oxygen, reaction.water, reaction.gas) == (oxygen, water, gas)


@pytest.mark.parametrize(
    ("overrides", "station", "complaint"),
    [
        ({"samples.1.formula": "C6H5Cl"}, None, "holds Cl"),
        ({"samples.1.formula": "C6H903N3"}, None, "zero typed"),
        ({"samples.1.formula": "c6h6"}, None, "not a formula"),
        ({"samples.1.formula": "C3(OCH3"}, None, "not a formula"),
        ({"samples.1.density.value": "1.3 kg/m^3"}, None, "too low"),
        ({"calibrations": 0}, None, "energy_equivalent"),
        ({}, {"standards": {"benzoic_acid": {"energy": {"value": "-26434 J/g"}}}}, "bomb conditions"),
        ({}, {"standards": {"thermometer": {"subrange": "water-zinc"}}}, "also needs `b`"),
        ({}, {"standards": {"thermometer": {"current": {"value": "0 mA"}}}}, "above zero"),
    ],
)
def test_a_faulty_job_is_refused_before_any_pellet_is_burnt(overrides, station, complaint):
    with pytest.raises(InputError, match=complaint):
        demo_setup("calorimetry", overrides, station)


def assert_true(report):
    assert report.passed
    for name in ("energy_equivalent", "energy_of_combustion", "enthalpy_of_formation"):
        result = report.result(name)
        assert result.value == pytest.approx(result.truth, abs=3.5 * result.u)


def firings(path):
    return [event.text for event in read_run(path).log if event.kind == "prompt" and "fire the charge" in event.text]


def experiments(report):
    return [result.at["experiment"] for result in report.results if result.name == "rise"]


def test_with_exact_inputs_every_correction_is_right_to_a_few_ppm(tmp_path):
    """A fluorine compound, a heat capacity that changes, and no stated uncertainty to hide an error in."""

    def exact(table):
        if isinstance(table, dict) and "value" in table:
            return {"value": table["value"], "u": "0 " + str(table["value"]).partition(" ")[2]}
        if isinstance(table, list):
            return [exact(entry) for entry in table]
        return {key: exact(value) for key, value in table.items()} if isinstance(table, dict) else table

    import tomllib

    import tomli_w

    station = exact(tomllib.loads((demo_folder("calorimetry") / "station.toml").read_text("utf-8")))
    station["simulation"]["settings"] = {"scatter": 0, "enthalpy_of_formation": "-697 kJ/mol"}
    changes = {f"{name}_uncertainty": 0 for name in ("ignition", "nitric_acid", "washburn", "contents")}
    changes |= {"samples.1.formula": "C7H8O7N5F", "equivalent_slope": "1.5 J/K^2", "final_temperature": "27 degC"}
    setup = demo_setup("calorimetry", SHORT | changes | {"rating_readings": 12})
    job = {"procedure": "calorimetry", "parameters": exact(setup.procedure.model_dump(mode="json", exclude_none=True))}
    del job["parameters"]["bomb"]
    for name, table in (("station", station), ("job", job)):
        (tmp_path / f"{name}.toml").write_text(tomli_w.dumps(table), "utf-8")
    report = runner.run_job(tmp_path / "job.toml", tmp_path / "station.toml", out=tmp_path).report
    for name, tolerance in {"energy_equivalent": 2e-5, "energy_of_combustion": 6e-5}.items():
        assert report.result(name).value == pytest.approx(report.result(name).truth, rel=tolerance)


def test_flagged_weighings_and_temperatures_are_taken_again(tmp_path):
    station = {"simulation": {"faults": {"overload": 0.15}}}
    outcome = runner.run_setup(demo_setup("calorimetry", SHORT, station), out=tmp_path)
    assert all(read_run(outcome.run).tables[name]["flags"].any() for name in ("weighings", "ratings"))
    assert experiments(outcome.report) == [1, 2, 3, 4]
    assert_true(outcome.report)


def test_the_rooms_effect_on_the_voltmeter_and_a_spike_are_taken_out_on_the_rough_bench(tmp_path):
    spike = {"kind": "spike", "target": "voltmeter", "size": "medium", "start": "2 h"}
    station = {"simulation": {"rough": True, "disturbance": spike}}
    overrides = SHORT | {"rating_readings": 5, "calibrations": 3}
    outcome = runner.run_setup(demo_setup("calorimetry", overrides, station), out=tmp_path, seed=1013)
    assert_true(outcome.report)
    assert sum("Left out as a spike" in note for note in outcome.report.notes) == 1
    tables = {name: rows for name, rows in read_run(outcome.run).tables.items() if name != "room"}
    assert failed(analyse_data(demo_setup("calorimetry", overrides), tables)) == ["rating periods"]


def test_a_balance_that_has_stuck_ends_the_run(tmp_path):
    station = {"simulation": {"disturbance": {"kind": "stuck reading", "target": "balance", "size": "large"}}}
    with pytest.raises(InstrumentError, match="balance has not stuck"):
        runner.run_setup(demo_setup("calorimetry", SHORT, station), out=tmp_path)


def test_a_laboratorys_term_on_the_energy_equivalent_reaches_the_enthalpy_of_formation(paper):
    term = {"label": "stirring", "result": "energy_equivalent", "u": "0.1 %"}
    report = calibrated(paper, blocks(PAGE, "csv")[0] + BENZOIC_ACID_FOR_I, budget=[term])
    (line,) = (line for line in report.result("enthalpy_of_formation").budget if line.label == "stirring")
    assert line.contribution == pytest.approx(3168.69e-3, rel=0.01)
    assert [report.result(name).role for name in ("energy_equivalent", "energy_of_combustion")] == [
        "diagnostic",
        "item",
    ]


class StopAt(Observer):
    def __init__(self, kind, text):
        self.control, self.wanted = Control(), (kind, text)

    def event(self, event):
        if event.kind == self.wanted[0] and self.wanted[1] in event.text:
            self.control.stop()


def stopped_at(folder, kind, text):
    observer = StopAt(kind, text)
    with pytest.raises(Stopped) as stop:
        runner.run_setup(demo_setup("calorimetry", SHORT), out=folder, observer=observer, control=observer.control)
    return stop.value.run


def test_a_run_stopped_at_the_ignition_never_fires_that_charge_again(tmp_path):
    outcome = resume_run(stopped_at(tmp_path, "prompt", "Experiment 3: fire"))
    assert firings(outcome.run) == [f"Experiment {n}: fire the charge, and confirm at once." for n in range(1, 6)]
    assert experiments(outcome.report) == [1, 2, 4, 5]
    assert_true(outcome.report)


def test_a_run_resumed_after_the_ignition_keeps_the_experiment_unless_it_is_too_late(tmp_path, monkeypatch):
    path = stopped_at(tmp_path, "done", "3 (Triazine I): final rating 2")
    next_day = shutil.copy(path, tmp_path / "next day.h5")
    outcome = resume_run(path)
    assert len(firings(path)) == 4 and experiments(outcome.report) == [1, 2, 3, 4]
    assert_true(outcome.report)

    simulate = runner.simulate
    monkeypatch.setattr(runner, "simulate", lambda *a, **how: simulate(*a, **how | {"elapsed": how["elapsed"] + 8e4}))
    assert experiments(resume_run(next_day).report) == [1, 2, 4, 5]


def test_a_link_fault_in_the_ignitions_step_loses_no_experiment(tmp_path, monkeypatch):
    simulate, simulations = runner.simulate, []
    monkeypatch.setattr(
        runner, "simulate", lambda *a, **how: simulations.append(simulate(*a, **how)) or simulations[-1]
    )

    class Fault(Observer):
        def event(self, event):
            if event.kind == "prompt" and "Experiment 2: fire" in event.text:
                simulations[-1].faults.planned.append(("voltmeter", "", "garbled"))

    outcome = runner.run_setup(demo_setup("calorimetry", SHORT), out=tmp_path, observer=Fault())
    assert any("DO NOT FIRE" in event.text for event in read_run(outcome.run).log)
    assert len(firings(outcome.run)) == 4 and experiments(outcome.report) == [1, 2, 3, 4]
    assert_true(outcome.report)


@pytest.mark.parametrize(
    ("settings", "complaint"), [({"leak": "0.05 K/h"}, "not adiabatic"), ({"time_constant": "200 s"}, "off its line")]
)
def test_a_calorimeter_that_leaks_or_lags_fails_its_check_and_a_sooty_burn_is_replaced(tmp_path, settings, complaint):
    setup = demo_setup("calorimetry", SHORT | {"samples": []}, {"simulation": {"settings": settings | {"sooty": [1]}}})
    report = runner.run_setup(setup, out=tmp_path).report
    assert experiments(report) == [2, 3]
    assert [complaint in check.detail for check in report.checks if not check.passed] == [True]


ISOTHERMAL = SHORT | {"jacket": "isothermal"}
OIL = {
    "name": "paraffin oil",
    "formula": "C16H34",
    "energy": {"value": "-47100 J/g", "u": "3 J/g"},
    "density": {"value": "0.8 g/cm^3", "u": "0.01 g/cm^3"},
    "specific_heat": {"value": "2.2 J/(g K)", "u": "0.1 J/(g K)"},
}
COTTON = OIL | {"name": "cotton", "formula": "C1000H1686O843", "energy": {"value": "-16240 J/g", "u": "20 J/g"}}


def reanalysed(outcome, overrides, station=None):
    return analyse_data(demo_setup("calorimetry", overrides, station), read_run(outcome.run).tables)


def failed(report):
    return [check.name for check in report.checks if not check.passed]


def test_an_isothermal_jacket_is_corrected_for_by_either_method_and_shows_if_it_is_not(tmp_path):
    outcome = runner.run_setup(demo_setup("calorimetry", ISOTHERMAL), out=tmp_path)
    assert_true(outcome.report)
    exact, energy = (outcome.report.result(name) for name in ("energy_equivalent", "energy_of_combustion"))
    dickinson = reanalysed(outcome, ISOTHERMAL | {"rise_method": "dickinson"})
    assert dickinson.passed and dickinson.result("energy_equivalent").u > 2 * exact.u
    assert dickinson.result("energy_equivalent").value == approx(exact.truth, abs=2 * dickinson.result(exact.name).u)
    assert dickinson.result("energy_of_combustion").value == approx(energy.value, abs=0.2 * energy.u)
    uncorrected = reanalysed(outcome, SHORT)
    assert "rating periods" in failed(uncorrected)
    assert abs(uncorrected.result("energy_equivalent").value - exact.truth) > 10 * exact.u


def test_a_thermometer_that_indicates_temperature_takes_the_voltmeters_place(tmp_path):
    calibration = {"certificate": "Example", "offset": {"value": "0.05 K", "u": "0.01 K"}}
    probe = {"driver": "lakeshore-336", "address": "GPIB0::12::INSTR", "calibration": calibration}
    station = {"instruments": {"voltmeter": None, "probe": probe}, "standards": {"thermometer": None}}
    overrides = ISOTHERMAL | {"rating_tolerance": "2 mK", "largest_scatter": "0.2 %", "calibrations": 3}
    assert_true(runner.run_setup(demo_setup("calorimetry", overrides, station), out=tmp_path).report)
    with pytest.raises(InputError, match="exactly one"):
        demo_setup("calorimetry", overrides, {"instruments": {"probe": probe}})


def test_a_rise_that_was_not_followed_is_given_up(tmp_path, monkeypatch):
    observer = StopAt("done", "1 (benzoic acid): main period 3")
    with pytest.raises(Stopped) as stop:
        setup = demo_setup("calorimetry", ISOTHERMAL | {"samples": []})
        runner.run_setup(setup, out=tmp_path, observer=observer, control=observer.control)
    simulate = runner.simulate
    monkeypatch.setattr(runner, "simulate", lambda *a, **how: simulate(*a, **how | {"elapsed": how["elapsed"] + 200}))
    assert experiments(resume_run(stop.value.run).report) == [2, 3]


def test_a_fuse_an_auxiliary_fuel_and_a_wet_sample_whose_mass_comes_from_its_co2(tmp_path):
    overrides = SHORT | {"fuse": COTTON, "samples.1.auxiliary_fuel": OIL, "samples.1.mass": "0.28 g"}
    overrides |= {"recovery": "mass", "recovery_tolerance": "1 %"}
    setup = demo_setup("calorimetry", overrides, {"simulation": {"settings": {"purity": 0.995}}})
    outcome = runner.run_setup(setup, out=tmp_path)
    assert_true(outcome.report)
    energy = outcome.report.result("energy_of_combustion")
    assert {"energy of added paraffin oil", "collection of CO2"} <= {line.label for line in energy.budget}
    weighed = reanalysed(outcome, overrides | {"recovery": "check", "recovery_tolerance": "0.1 %"})
    assert failed(weighed) == ["CO2 recovery of Triazine I"]
    assert weighed.result("energy_of_combustion").value == approx(0.995 * energy.value, rel=5e-4)
    assert "the job states none" in reanalysed(outcome, SHORT).checks[0].detail


def test_a_typed_washburn_correction_is_kept_and_a_zero_is_computed(paper):
    (paper / "triazine.csv").write_text(blocks(PAGE, "csv")[0].replace("6.39", "0"))
    bomb = {"volume": "98 cm^3", "water": "0.3 g", "pressure": "3.204 MPa"}
    report = analyse_readings(paper / "job.toml", paper / "triazine.csv", overrides={"bomb": bomb}).report
    assert report.passed and report.result("washburn").at["experiment"] == 101
    assert report.result("washburn").value == approx(6.39, rel=0.1)


def test_leaving_out_the_washburn_correction_shows(demo_run):
    right = latest_analysis(demo_run("calorimetry")).result("energy_equivalent")
    setup = demo_setup("calorimetry")
    without = dataclasses.replace(setup, procedure=setup.procedure.model_copy(update={"bomb": None}))
    report = analyse_data(without, read_run(demo_run("calorimetry")).tables)
    assert right.truth - report.result("energy_equivalent").value > 6 * right.u
    assert failed(report) == ["Washburn corrections"]


def test_a_typed_curve_in_celsius_gives_the_rise_of_its_run(tmp_path):
    overrides = ISOTHERMAL | {"samples": []}
    outcome = runner.run_setup(demo_setup("calorimetry", overrides), out=tmp_path)
    setup, tables = demo_setup("calorimetry", overrides), read_run(outcome.run).tables
    scale = setup.standard("thermometer", setup.procedure.standards()["thermometer"]).nominal()
    (folder := tmp_path / "typed").mkdir()
    for name in ("weighings", "ignitions", "products", "ratings"):
        units = {"time": "s"} | {key: column.unit for key, column in setup.procedure.tables()[name].columns.items()}
        columns = {f"{key} ({unit})" if unit else key: tables[name][key].tolist() for key, unit in units.items()}
        if name == "ratings":
            celsius = [scale.temperature(volts / 3e-3) - 273.15 for volts in columns.pop("voltage (V)")]
            name, columns["temperature (degC)"] = "temperatures", celsius
        rows = [columns, *zip(*columns.values(), strict=True)]
        (folder / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    typed = analyse_readings(demo_folder("calorimetry") / "job.toml", folder, overrides=overrides).report
    assert typed.result("rise", experiment=1).value == approx(
        outcome.report.result("rise", experiment=1).value, abs=1e-4
    )
