"""Roles that the operator fills."""

import tomllib

import pytest
from pytest import approx

import instrlab as il
from instrlab import InputError
from instrlab.engine.correcting.actions import correct_run
from instrlab.engine.demos import demo_folder
from tests.described.stations import BY_HAND, failed, result, write_demo, write_short_demo
from tests.described.test_air import MIRROR

WHO = {"by": "Technician 2", "reason": "Misread"}


def by_hand(demo, **roles):
    entries = tomllib.loads((demo_folder(demo) / "station.toml").read_text("utf-8"))["instruments"]
    entries["bath"] = {"calibration": {"offset": {"value": "20 mK", "u": "5 mK"}}}
    changed = {}
    for name, role in roles.items():
        entry = entries.get(name, {})
        filters = {key: value for key, value in entry.get("options", {}).items() if key == "filters"}
        changed[name] = {"driver": "by-hand", "options": {"role": role, **filters}}
        changed[name]["calibration"] = entry.get("calibration", {})
    return changed


class Person:
    """Types what the simulated operator read, apart from some slips, and keeps a weighing that fails its test."""

    def __init__(self, **slips):
        self.slips, self.prompts = slips, []

    def ask(self, prompt, stop):
        self.prompts.append(prompt)
        if prompt.action == "weigh again":
            return dict.fromkeys(prompt.numbers, 0)
        slips = {name: values.pop(0) for name, values in self.slips.items() if values and name in prompt.numbers}
        return {**prompt.simulated_answer, **slips}


@pytest.mark.parametrize(
    ("demo", "roles"),
    [
        ("hydrostatic-density", {"balance": "Balance", "air": "Climate", "bath": "Thermometer"}),
        ("responsivity", {"stage": "Stage", "monochromator": "Monochromator", "standard": "Picoammeter"}),
        ("far-uv", {"bias": "BiasSource"}),
        ("raman-transition", {"controller": "TemperatureController"}),
        ("pressure-reciprocity", {"switch": "Switch"}),
    ],
)
def test_a_procedure_finds_the_truth_with_roles_worked_by_hand(cli, tmp_path, demo, roles):
    job, station = write_short_demo(tmp_path, by_hand(demo, **roles), demo)
    job.write_text(job.read_text("utf-8").replace('bias = "diode"', ""), "utf-8")
    settings = ["--set", "read_bath=interface"] if "bath" in roles else []
    if demo in ("raman-transition", "pressure-reciprocity"):
        settings = ["--set", "timing=fixed"]
    done = cli("run", job, "--station", station, *settings, "--json")
    assert done.status == 0
    known = [each for each in done.json["results"] if "truth" in each]
    assert known and all(abs(each["value"] - each["truth"]) < 4 * each["u"] for each in known)


def test_typed_readings_can_be_corrected_also_the_rooms(tmp_path):
    person = Person(indication=[0.003])
    setup = write_demo(tmp_path, BY_HAND | by_hand("double-substitution", air="Climate"))
    outcome = il.run_job(*setup, out=tmp_path, operator=person)
    first = next(prompt for prompt in person.prompts if "indication" in prompt.numbers)
    assert first.numbers == {"indication": "g"} and failed(outcome)
    right = {"indication": f"{first.simulated_answer['indication']} g"}
    correct_run(outcome.run, row="room:2", values={"pressure": "1001 hPa"}, **WHO)
    correct_run(outcome.run, row="air:1", values={"humidity": "44 %"}, **WHO)
    corrected = correct_run(outcome.run, row="readings:1", values=right, **WHO)
    clean = il.run_job(*setup, out=tmp_path)
    name = "conventional_correction"
    assert result(corrected, name).value == approx(result(clean, name).value, abs=0.1 * result(clean, name).u)


def test_two_weighings_in_one_row_can_both_be_corrected(tmp_path):
    setup = write_short_demo(tmp_path, by_hand("calorimetry", balance="Balance"), "calorimetry")
    run = il.run_job(*setup, out=tmp_path).run
    name, rows = next((name, rows) for name, rows in il.load_run(run).tables.items() if "crucible" in rows.columns)
    values = {column: f"{rows[column][0] + 1e-8} kg" for column in ("crucible", "crucible_and_pellet")}
    correct_run(run, row=f"{name}:1", values=values, **WHO)
    assert il.load_run(run).tables[name]["crucible"][0] == approx(rows["crucible"][0] + 1e-8, abs=1e-12)


def test_a_temperature_that_went_into_a_humidity_is_not_replaced(tmp_path):
    thermometer = MIRROR["thermometer"] | {"driver": "by-hand", "options": {"role": "Thermometer"}}
    run = il.run_job(*write_demo(tmp_path, MIRROR | {"thermometer": thermometer}), out=tmp_path).run
    with pytest.raises(InputError, match="cannot be retyped"):
        correct_run(run, row="air:1", values={"temperature": "21 degC"}, **WHO)


def test_an_unlikely_entry_is_queried_and_an_impossible_one_refused(tmp_path):
    person = Person(humidity=[140.0, 140.0, 45.0], indication=[20.0] * 4)
    setup = write_demo(tmp_path, BY_HAND | by_hand("double-substitution", air="Climate"))
    tables = il.load_run(il.run_job(*setup, out=tmp_path, operator=person).run).tables
    texts = [prompt.text for prompt in person.prompts]
    assert sum(text.startswith("140 % cannot be the humidity") for text in texts) == 2
    assert sum(text.startswith("20 g is not within -10 g to 10 g") for text in texts) == 2  # the procedure asks again
    assert tables["room"]["humidity"][0] == approx(0.45) and tables["readings"]["indication"][0] == approx(0.02)


def test_without_an_operator_the_run_says_so_and_a_check_asks_nothing(tmp_path):
    entries = BY_HAND | by_hand("double-substitution", air="Climate")
    job, station = write_demo(tmp_path, entries, simulation=None)
    assert failed(il.check_station(station, read=True)) == []
    with pytest.raises(il.InstrlabError, match=r"needs an operator \(Read air"):
        il.run_job(job, station, out=tmp_path)


def test_a_fast_role_is_refused(tmp_path):
    setup = write_demo(tmp_path, by_hand("acoustic-resonance", lockin="LockIn"), "acoustic-resonance")
    with pytest.raises(InputError, match=r"lockin.options.role`: `LockIn` is not a role that can be worked by hand"):
        il.run_job(*setup, out=tmp_path)


def test_limits_hold_before_the_run_and_an_output_left_on_is_told(tmp_path):
    entries = by_hand("raman-transition", controller="TemperatureController")
    entries["controller"]["limits"] = {"setpoint": "20 degC"}
    with pytest.raises(InputError, match="outside the station's limits"):
        il.run_job(*write_demo(tmp_path, entries, "raman-transition"), out=tmp_path)

    class Leaves(Person):
        def ask(self, prompt, stop):
            if "temperature" in prompt.numbers:
                raise il.InstrlabError("Gone.")
            return super().ask(prompt, stop)

    del entries["controller"]["limits"]
    with pytest.raises(il.InstrlabError, match="Gone") as caught:
        il.run_job(*write_demo(tmp_path, entries, "raman-transition"), out=tmp_path, operator=Leaves())
    assert "controller is worked by hand: switch its output off now." in [
        e.text for e in il.load_run(caught.value.run).log
    ]
