"""Air from separate instruments."""

import numpy as np
import pytest
from pytest import approx

import instrlab as il
from instrlab import InputError
from instrlab.analysis.air import vapour_fraction
from instrlab.core.air_sources import corrected_air
from instrlab.core.rundata import RunData
from instrlab.core.water_vapour import dew_point_of, relative_humidity, saturated
from instrlab.engine.loading import load_setup
from simulators.instruments.described.air import _vapour_pressure
from tests.described.stations import AIR, BALANCE, failed, result, write_demo, write_short_demo
from tests.described.test_lines import a_real_format_behind_the_description  # noqa: F401
from tests.support.benches import merged

MIRROR = merged(
    AIR,
    {
        "air": {"options": {"humidity": None, "dew_point": "hygrometer"}},
        "hygrometer": {
            "options": {"quantity": "dew point", "unit": "degC", "reading": "Td= {value} {unit}"},
            "calibration": {"humidity": None, "dew_point": {"value": "0.6 K", "u": "0.1 K"}},
        },
    },
)
SHIPPED = {
    "air": {"driver": "combined-air", "options": {"temperature": "dewk", "pressure": "ptb", "humidity": "dewk"}},
    "ptb": {"driver": "ptb330", "address": "ASRL7::INSTR", "calibration": AIR["barometer"]["calibration"]},
    "dewk": {
        "driver": "1620a",
        "address": "ASRL8::INSTR",
        "calibration": AIR["thermometer"]["calibration"] | AIR["hygrometer"]["calibration"],
    },
}


@pytest.mark.parametrize(
    ("air", "inputs"),
    [
        (AIR, {"thermometer temperature", "barometer pressure", "hygrometer humidity"}),
        (MIRROR, {"thermometer temperature", "barometer pressure", "hygrometer dew_point"}),
        (SHIPPED, {"dewk temperature", "ptb pressure", "dewk humidity"}),
    ],
)
def test_a_double_substitution_runs_on_instruments_that_only_the_station_defines(cli, tmp_path, air, inputs):
    job, station = write_demo(tmp_path, BALANCE | air)
    assert cli("check", station, "--read").status == 0
    done = cli("run", job, "--station", station, "--json")
    assert done.status == 0
    for found in done.json["results"]:
        if "truth" in found:
            assert found["value"] == approx(found["truth"], abs=3 * found["u"])
    assert "truth" in done.json["results"][0]
    budget = result(il.analyse_run(done.json["run"]), "conventional_correction").budget
    assert inputs <= {component.label for component in budget}


def test_each_instrument_is_on_the_certificate_and_is_held_to_its_own_due_date(cli, tmp_path):
    from pypdf import PdfReader

    late = merged(MIRROR, {"barometer": {"calibration": {"due": "2001-02-28"}}})
    outcome = il.run_job(*write_demo(tmp_path, late), out=tmp_path)
    ((_, detail),) = failed(outcome)
    assert "barometer" in detail and "thermometer" not in detail
    assert result(outcome, "conventional_correction").u > 0
    cli("report", outcome.run, "--format", "pdf", "--out", "paper.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "paper.pdf").pages).split())
    assert all(part in text for part in ("Thermometer 4", "Barometer 9", "Hygrometer 2", "2099-01-31", "2001-02-28"))
    assert "temperature from thermometer" not in text


@pytest.mark.parametrize("demo", ["calorimetry", "pressure-reciprocity"])
def test_the_other_procedures_take_it_too(tmp_path, demo):
    air = {name: entry | {"address": f"ASRL{len(name)}{name[0]}"} for name, entry in MIRROR.items() if name != "air"}
    setup = write_short_demo(tmp_path, MIRROR | air, demo)
    fewer_readings = {"room_correction": False, "rating_repeats": 1} if demo == "calorimetry" else {"timing": "fixed"}
    outcome = il.run_job(*setup, out=tmp_path, overrides=fewer_readings)
    assert failed(outcome) == []
    assert any("hygrometer dew_point" in str(each.budget) for each in outcome.report.results)


@pytest.mark.parametrize(("dew_point", "temperature"), [(274.0, 293.15), (283.15, 293.15), (290.0, 300.0)])
def test_the_humidity_agrees_with_murphy_and_koop(dew_point, temperature):
    """Their formula is for pure vapour, and the enhancement factors differ by up to 2.5e-4."""
    humidity = relative_humidity(dew_point, temperature)
    assert humidity == approx(_vapour_pressure(dew_point) / _vapour_pressure(temperature), rel=5e-4)
    assert dew_point_of(humidity, temperature) == approx(dew_point, abs=1e-9)


def test_the_water_content_rests_on_the_dew_point_and_not_on_the_thermometer(tmp_path):
    setup = load_setup(*write_demo(tmp_path, MIRROR))
    data, shown = RunData(setup, {}), relative_humidity(283.15, 293.15)
    temperature = 293.15 + data.correction("air", "temperature", "K", at=293.15)
    humidity = shown + data.correction("air", "humidity", at=shown)
    assert humidity.x == approx(relative_humidity(283.75, 293.02))
    assert humidity.x == approx(
        corrected_air(setup.station, "air", "humidity", {"temperature": 293.15, "humidity": shown})
    )
    # The vapour pressure of water rises by 6.7 %/K at 10.6 °C, and by 6.2 %/K at 20 °C.
    assert humidity.u / humidity.x == approx(np.hypot(0.067 * 0.1, 0.062 * 0.03), rel=0.01)
    vapour = vapour_fraction(temperature, 101325.0, humidity)
    assert vapour.u / vapour.x == approx(0.067 * 0.1, rel=0.01)


def test_the_room_is_held_on_the_corrected_humidity(tmp_path):
    """The true humidity is 44 % to 46 %, and the mirror's error makes it look 2 % lower."""
    setup = write_demo(tmp_path, MIRROR, room={"humidity": ["30 %", "43.9 %"], "hold": "0 s"})
    with pytest.raises(il.InstrlabError, match=r"the room's humidity is 4[456]"):
        il.run_job(*setup, out=tmp_path)


def test_a_frost_point_is_flagged(tmp_path):
    station = write_demo(tmp_path, MIRROR, simulation={"settings": {"humidity": "15 %"}})[1]
    assert "dew or frost" in dict(failed(il.check_station(station, read=True)))["air reading"]


def test_a_dew_point_below_zero_is_taken_where_the_station_says_that_it_is_one(tmp_path):
    entries = merged(MIRROR, {"air": {"options": {"below_zero": "dew"}}, "hygrometer": {"calibration": None}})
    station = write_demo(tmp_path, entries, simulation={"settings": {"humidity": "15 %"}})[1]
    (air,) = (check for check in il.check_station(station, read=True).report.checks if check.name == "air reading")
    assert air.passed and float(air.detail.partition("humidity ")[2].split()[0]) == approx(0.15, abs=0.01)
    assert saturated(253.15) == approx(_vapour_pressure(253.15), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"options": {"pressure": "baromter"}}, "Did you mean `barometer`"),
        ({"options": {"pressure": "air"}}, "no instrument `air`"),
        ({"options": {"pressure": "thermometer"}}, "does not measure the air's pressure"),
        ({"options": {"dew_point": "hygrometer"}}, "either `humidity` or `dew_point`"),
        ({"calibration": {"certificate": "1"}}, "state it for each instrument"),
    ],
)
def test_a_faulty_combination_is_refused(tmp_path, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        il.check_station(write_demo(tmp_path, merged(AIR, {"air": changes}))[1])
