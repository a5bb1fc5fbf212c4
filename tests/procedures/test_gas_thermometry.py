import dataclasses

import numpy as np
import pytest
from pytest import approx

from instrlab import Control, InputError, InstrumentError, PlatinumStandard, Stopped, resume_run
from instrlab.analysis.thermometry.argon import ARGON
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.helium import HELIUM
from instrlab.core.fields import File
from instrlab.core.table import Rows
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.loading import join, load_job, setup_of
from instrlab.engine.running import runner
from instrlab.engine.running.control import Observer
from instrlab.engine.running.runner import run_setup
from instrlab.store.reader import read_run
from instrlab.toolkit.gas_table import with_gas_table
from tests.support.benches import demo_setup
from tests.support.gas_thermometers import THERMOMETERS
from tests.support.gas_thermometers import setup_of as thermometer_setup
from tests.support.stores import latest_analysis

DEMO = "gas-thermometry"
NO_GRADIENT = {"value": "0 mK", "u": "0.05 mK"}
MERCURY = {
    "name": "mercury",
    "temperature": "234.3156 K",
    "gradient": NO_GRADIENT,
    "wall_conductivity": {"value": "7.5e7 S/m", "u": "0.05e7 S/m"},
}
SMALL = {
    "isotherms": [MERCURY],
    "acoustic_modes": [{"name": "0, 2"}, {"name": "(0,3)"}],
    "microwave_modes": [{"name": "tm11"}, {"name": "TE11"}],
    "state_readings": 3,
    "soak": "40 min",
}
TABLE = """T (K),lambda (mW/m/K),U_lambda,B (cm^3/mol),u_B (cm^3/mol),Remarks
250,15.2,0.02,-27,0.1,from run 12
270,16.2,0.02,-22,0.1
280,16.7,0.02,,
290,17.2,0.04,-17,0.1
310,18.2,0.04,-12,0.1
"""


@pytest.fixture(scope="module")
def report(demo_run):
    return latest_analysis(demo_run(DEMO))


@pytest.fixture(scope="module")
def analysed_again(demo_run):
    """The demo's water isotherm, with changes to the job and to the stored rows."""
    run = read_run(demo_run(DEMO))

    def analysed(spoil=lambda tables: None, **changes):
        setup, tables = (
            setup_of(run),
            {name: Rows({k: v.copy() for k, v in rows.columns.items()}) for name, rows in run.tables.items()},
        )
        job = setup.procedure.model_copy(update={"isotherms": setup.procedure.isotherms[:1], **changes})
        spoil(tables)
        return analyse_data(dataclasses.replace(setup, procedure=job), tables)

    return analysed


def failed(report):
    return {check.name: check.detail for check in report.checks if not check.passed}


def test_both_temperatures_are_within_3_ppm_of_the_truth(report):
    for name, t90 in (("water", 273.16), ("gallium", 302.9146)):
        result = report.result("T", isotherm=name)
        assert result.value == approx(result.truth, rel=3e-6)
        assert report.result("T_minus_T90", isotherm=name).value == approx((result.value - t90) * 1e3, abs=1e-6)


def test_the_budget_has_the_groups_of_table_3_and_the_molar_mass_cancels_in_the_ratio(report):
    absolute, relative = (report.result("T", isotherm=name).budget for name in ("water", "gallium"))
    assert {line.group for line in absolute} == set(GROUPS)
    assert len({line.label for line in relative}) == len(relative)
    shares = [
        sum(abs(line.contribution) for line in budget if line.label == "molar mass") for budget in (absolute, relative)
    ]
    assert shares == approx([273.16 * 12e-6 / 39.9478, 0], abs=1e-7)


def test_switching_off_the_boundary_layer_moves_the_speed_of_sound_by_what_the_paper_says(report, analysed_again):
    without = analysed_again(omit="boundary layer")
    speeds = [result for result in without.results if result.name == "speed_of_sound_squared"]
    assert len(speeds) == 5
    for result in speeds:
        assert 100e-6 < 1 - result.value / report.result(result.name, **result.at).value < 400e-6
    assert "switched off" in failed(without)["corrections"]


def test_spoilt_sweeps_are_named_and_do_not_misalign_the_rest(report, analysed_again):
    def spoil(tables):
        def of(table, mode, pressure):
            return (tables[table]["mode"] == mode) & (tables[table]["setpoint"] == pressure)

        tables["acoustic"]["flags"][of("acoustic", "(0,3)", 220e3)] = 1
        tables["state"]["flags"][of("state", "TM11", 390e3)] = 4
        tables["state"]["thermometer_voltage"][np.flatnonzero(of("state", "(0,2)", 160e3))[3]] *= 1 + 1e-4
        tables["acoustic"]["signal"][np.flatnonzero(of("acoustic", "(0,4)", 100e3))[9]] *= 1.01

    spoilt = analysed_again(spoil)
    assert failed(spoilt).keys() == {"sweeps water"}
    assert (
        "TM11 at 390 kPa: It lacks" in failed(spoilt)["sweeps water"]
        and "(0,3) at 220" in failed(spoilt)["sweeps water"]
    )
    spikes = " ".join(note for note in spoilt.notes if "spike" in note)
    assert "thermometer voltage (water)" in spikes and "(0,4) at 100 kPa" in spikes
    assert spoilt.result("T").value == approx(report.result("T", isotherm="water").value, rel=0.5e-6)


def test_a_drifting_shell_a_leak_and_a_stuck_voltmeter_each_fail_a_check(analysed_again):
    def spoil(tables):
        state = tables["state"]
        drifting = state["setpoint"] == 160e3
        state["thermometer_voltage"][drifting] *= 1 + 1e-7 * (state["time"] - state["time"][drifting][0])[drifting]
        state["resistor_voltage"][20:26] = state["resistor_voltage"][20]
        sweeps = tables["acoustic"]
        leaking = sweeps["setpoint"] == 100e3
        sweeps["frequency"][leaking] *= 1 + 2e-8 * (sweeps["time"] - sweeps["time"][leaking][0])[leaking]

    found = failed(analysed_again(spoil))
    assert "look for a leak" in found["sweeps water"]
    assert "(0,2) at 160 kPa" in found["stability water"] and "stuck resistor voltage" in found["readings water"]


def test_adaptive_timing_takes_half_of_the_fixed_plans_526_minutes_as_estimated(demo_run):
    run = read_run(demo_run(DEMO))
    seconds = float(np.ptp([event.time for event in run.log if event.kind in ("step", "done")]))
    assert seconds < 263 * 60 and setup_of(run).procedure.estimate().seconds == approx(seconds, rel=0.1)
    state, sweep = (
        run.tables[name].where(isotherm="water", setpoint=100e3, mode="(0,2)") for name in ("state", "acoustic")
    )
    assert sweep["time"][0] < np.median(state["time"]) < sweep["time"][-1]


def test_a_labs_table_replaces_its_own_columns_and_names_itself_in_the_budget(analysed_again):
    gas = with_gas_table(ARGON, File("ours.csv", TABLE.encode()))
    assert (gas.curves["lambda"].value(275), gas.curves["lambda"].u(285)) == approx((16.45e-3, 0.015e-3))
    assert (gas.curves["B"].value(280), gas.curves["B"].u(280)) == approx((-19.5e-6, 0.1e-6))
    assert gas.curves["eta"] is ARGON.curves["eta"]
    cubic = TABLE.replace("B (cm^3/mol),u_B (cm^3/mol)", "delta_a (cm^9/mol^3),u_delta_a")
    assert HELIUM.caveat and not with_gas_table(HELIUM, File("ours.csv", cubic.encode())).caveat
    text = "\n".join(",".join(line.split(",")[:3]) for line in TABLE.splitlines())
    budget = analysed_again(gas_table=File("ours.csv", text.encode())).result("T").budget
    assert "argon: thermal conductivity (ours.csv)" in [line.label for line in budget]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("lambda (mW", "lamda (mW", "Did you mean `lambda`"),
        ("lambda (mW/m/K)", "lambda", "states no unit"),
        ("U_lambda", "eta (Pa*s)", "has no uncertainty"),
        ("16.7,0.02", "16.7,", "line 4: `lambda` needs an uncertainty"),
        ("280,", "270,", "270 K is listed twice"),
        ("-22,0.1", ",", "`B` has 3 values"),
    ],
)
def test_a_faulty_table_is_refused(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        with_gas_table(ARGON, File("ours.csv", TABLE.replace(old, new).encode()))


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"isotherms.2.relative_to": "watre"}, "Did you mean `water`"),
        ({"isotherms.1.relative_to": "gallium"}, "state its `known_difference`"),
        ({"pressures.2.isotherm": "water"}, "gallium needs 5 or more"),
        ({"pressures.1.pressure": "50 bar"}, "not a dilute gas"),
        ({"isotherms.1.temperature": "20 K"}, "the data for argon do not reach"),
        (
            {"isotherms.1.temperature": "84 K", "pressures": [{"pressure": f"{p} kPa"} for p in range(40, 90, 10)]},
            "condenses",
        ),
        ({"acoustic_modes.2.name": "(2,0,0)"}, "the resonator has no `length`"),
        ({"microwave_modes.2.resolved": False}, "needs `parameter` S11"),
        ({"microwave_modes.2.resolved": False, "parameter": "S11"}, "State `wall_conductivity`"),
        ({"smooth.A2": 1}, "needs 3 isotherms"),
        ({"gas": "helium"}, "not that of helium"),
        ({"acoustic_modes.2.name": "(1,1)"}, "name a radial mode"),
        ({"microwave_modes.2.name": "tm11"}, "lists TM11 twice"),
        ({"impurities.1.species": "Ar"}, "argon itself"),
    ],
)
def test_a_faulty_job_is_refused_before_it_runs(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        demo_setup(DEMO, changes)


def test_a_certificate_must_have_the_coefficients_of_its_subrange():
    with pytest.raises(InputError, match="also needs `b`"):
        demo_setup(DEMO, station={"standards": {"thermometer": {"b": None}}}).standard("thermometer", PlatinumStandard)


@pytest.mark.parametrize(
    ("job", "settings", "error", "complaint"),
    [
        ({"isotherms.2.temperature": "310 K"}, {}, InputError, "outside the thermometer's calibration"),
        (
            {"settling_timeout": "1 h"},
            {"relaxation": "9 h", "surroundings": "320 K"},
            InstrumentError,
            "outside its calibration",
        ),
        ({"settling_timeout": "3 h"}, {"wander": "20 mK"}, InstrumentError, "drifts by"),
        ({}, {"current": "0 mA"}, InstrumentError, "Switch the thermometer's current on"),
        (SMALL, {"response": 0}, InstrumentError, r"\(0,2\) was not found"),
    ],
)
def test_a_bench_that_cannot_measure_stops_with_the_cause(tmp_path, job, settings, error, complaint):
    with pytest.raises(error, match=complaint):
        run_setup(demo_setup(DEMO, job, {"simulation": {"settings": settings}}), out=tmp_path)


def test_after_a_stop_and_power_cuts_the_gas_is_settled_again_and_the_result_is_right(tmp_path, monkeypatch):
    made, original, control = [], runner.simulate, Control()
    monkeypatch.setattr(runner, "simulate", lambda *given, **how: made.append(original(*given, **how)) or made[-1])
    troubles = {
        "mercury, 500 kPa: TE11": ("voltmeter", "INIT", "overload"),
        "mercury, 390 kPa: (0,3)": ("regulator", "INL?", "power_cycle"),
        "mercury, 160 kPa: settle": ("thermostat", "KRDG?", "power_cycle"),
        "mercury, 100 kPa: (0,2)": ("voltmeter", "FRES?", "power_cycle"),
    }

    class Meddler(Observer):
        def event(self, event):
            if event.kind == "step" and event.text in troubles:
                made[-1].faults.planned.append(troubles.pop(event.text))

        def row(self, table, time, step, values):
            if len(made) == 1 and (table.name, values["setpoint"], values.get("mode")) == ("acoustic", 220e3, "(0,3)"):
                control.stop()

    quick = {name: {"timeout": "1 s"} for name in ("regulator", "thermostat", "voltmeter")}
    with pytest.raises(Stopped) as caught:
        run_setup(demo_setup(DEMO, SMALL, {"instruments": quick}), out=tmp_path, control=control, observer=Meddler())
    instruments = made[0].world.instruments
    assert instruments["thermostat"].target() is None and not instruments["regulator"].state["controlling"]
    outcome = resume_run(caught.value.run, observer=Meddler())
    result, run = outcome.report.result("T"), read_run(outcome.run)
    assert not troubles and failed(outcome.report) == {}
    assert result.value == approx(result.truth, abs=3 * result.u) and result.u < 2e-6 * result.value
    assert sum(event.kind == "fault" for event in run.log) >= 3 and run.tables["state"]["flags"].any()
    assert len(np.unique(run.tables["approach"].where(setpoint=220e3)["step"])) == 2


def test_too_short_a_soak_leaves_the_gas_warm_and_fails_a_check(tmp_path):
    outcome = run_setup(demo_setup(DEMO, {**SMALL, "soak": "4 min"}), out=tmp_path)
    assert {"isotherm mercury", "soak mercury"} <= failed(outcome.report).keys()


@pytest.mark.parametrize(("name", "timing"), [("cylinder", "fixed"), ("helium at 25 K", "adaptive")])
def test_another_thermometer_gives_the_temperature_through_its_instruments(tmp_path, name, timing):
    job, _ = THERMOMETERS[name]
    fewer = {"acoustic_modes": job.get("acoustic_modes", SMALL["acoustic_modes"])[:2], "state_readings": 3}
    report = run_setup(thermometer_setup(name, timing=timing, **fewer), out=tmp_path, seed=1).report
    result = report.result("T")
    assert failed(report) == {}
    assert result.value == approx(result.truth, abs=3 * result.u) and result.u < 2e-5 * result.value


def test_a_stored_job_in_which_the_gas_condenses_still_opens():
    setup = demo_setup(DEMO)
    cold = [{"name": "cold", "temperature": "84 K", "gradient": NO_GRADIENT}]
    changes = {"isotherms": cold, "pressures": [{"pressure": f"{p} kPa"} for p in range(40, 90, 10)]}
    parts = setup.station, setup.station_source, load_job(setup.job_source, changes), setup.job_source
    assert join(*parts, connected=False).procedure.isotherms[0].temperature == 84
