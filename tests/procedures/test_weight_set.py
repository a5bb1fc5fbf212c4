"""A customer's set of weights: its plan, its bench, its worksheet and its results."""

import csv
import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

from instrlab import InputError, Stopped, analyse_readings, analyse_run, export_run, load_run, redo_run, resume_run
from instrlab.analysis.mass import R111_CLASSES
from instrlab.core.quantities import parse_quantity
from instrlab.engine.demos import demo_folder
from instrlab.engine.loading import load_setup
from instrlab.engine.running.control import Control, Observer
from instrlab.engine.running.runner import run_setup
from instrlab.readers.weight_tables import parse_reference_set
from instrlab.reports.worksheet import write_worksheet
from simulators.apparatus.weight_set_room import WeightSetRoom
from tests.support.benches import demo_setup
from tests.support.blunders import study

FEW = {"range": ["100 g", "200 g"]}
STILL_AIR = {"value": "1.2 kg/m^3", "u": "0.001 kg/m^3"}


@pytest.fixture
def run(tmp_path):
    def go(job=FEW, bench=None, **options):
        setup = demo_setup("weight-set", job, {"simulation": {"settings": bench or {}}})
        return run_setup(setup, out=tmp_path, **options)

    return go


@pytest.fixture
def lab(tmp_path):
    """A copy of the demo's files, to edit."""
    return Path(shutil.copytree(demo_folder("weight-set"), tmp_path / "lab"))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def plan_of(lab, **job):
    return load_setup(lab / "job.toml", lab / "station.toml", job).procedure.plan


def failed(outcome):
    return [check.name for check in outcome.report.checks if not check.passed]


def items(outcome):
    return {(each.at["weight"], each.at["state"]): each for each in outcome.report.results if each.role == "item"}


def assert_true(outcome):
    assert items(outcome) and all(abs(each.value - each.truth) < 4 * each.u for each in items(outcome).values())


def test_the_demo_is_a_short_job_whose_25_weights_pass_with_one_action_for_each_reading(demo_run):
    path = demo_run("weight-set")
    outcome = analyse_run(path, store=False)
    assert len((demo_folder("weight-set") / "job.toml").read_text("utf-8").splitlines()) <= 25
    assert [each.verdict for each in items(outcome).values()] == ["pass"] * 25 and not failed(outcome)
    assert sum(event.kind == "prompt" for event in load_run(path).log) == 1 + 2 * 4 * (25 + 3)
    assert_true(outcome)


def test_the_classes_have_r_111s_figures():
    assert R111_CLASSES["F1"].limits[1.0] == (5e-6, 7390, 8730)
    assert R111_CLASSES["E1"].limits[2e-5] == (3e-9, 2300, math.inf)
    assert sum(len(each.limits) for each in R111_CLASSES.values()) == 201


def test_each_balance_is_visited_once_and_its_check_standard_comes_first(lab):
    comparisons = plan_of(lab).comparisons
    firsts = [
        now
        for before, now in zip((None, *comparisons), comparisons, strict=False)
        if not before or before.balance != now.balance
    ]
    assert [(each.balance, *each.weights) for each in firsts] == [
        ("comparator", "check 1kg"),
        ("semi-micro", "check 100g"),
        ("micro", "check 1g"),
    ]


def test_a_noisy_balance_gets_as_many_cycles_as_it_takes(lab):
    edit(lab / "balances.toml", 'repeatability = "0.02 mg"', 'repeatability = "0.06 mg"')
    # A third of 0.2 mg allows u = 0.033 mg, and the standard and the rounding take 0.011 mg of that.
    assert plan_of(lab, range=["10 g", "10 g"]).comparisons[-1].cycles == 4


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"accuracy_class": "E2", "range": ["1 kg", "1 kg"]}, "largest term is the calibration of E2 1kg"),
        ({"balances": ["comparator"]}, "20g: U would be .* the repeatability of `comparator`"),
        ({"usual_air_density": "0.6 kg/m^3", "material": "cast iron (grey)"}, "largest term is the buoyancy"),
        ({"range": ["1 kg", "2 kg"]}, "2kg: no balance takes 2 kg"),
        ({"range": ["5 kg", "5 kg"]}, "no standard, and no sum"),
        ({"range": ["1 mg", "300 g"]}, "no weight of 300 g"),
        ({"pattern": "1-2-3-5"}, "class F1 has no weight of 300 g"),
        ({"accuracy_class": "1"}, "give a `class_table`"),
        ({"material": "cheese"}, "no density is known"),
        ({"missing": ["3g"]}, "the set has no `3g`"),
        ({"weights": ["200 g", "200g"]}, "there twice"),
        ({"references": ["E1"]}, "has no `E1`"),
    ],
)
def test_a_set_that_cannot_be_calibrated_is_refused_with_the_cause(lab, job, message):
    with pytest.raises(InputError, match=message):
        plan_of(lab, **job)


def test_a_laboratorys_own_class_and_a_sum_of_standards(lab):
    (lab / "own.csv").write_text("nominal (g);class 4 (mg);class 5 (mg)\n300;6;20\n30;0,9;\n", "utf-8")
    job = {"accuracy_class": 4, "class_table": "own.csv", "range": [], "weights": ["300 g", "30 g A"]}
    outcome = run_setup(load_setup(lab / "job.toml", lab / "station.toml", job), out=lab)
    assert {name: each.limits[1] for (name, _), each in items(outcome).items()} == approx({"300g": 6, "30g A": 0.9})
    assert plan_of(lab, **job).comparisons[1].standard == ("E2 200g", "E2 100g")
    shutil.copy(outcome.run, lab.parent / "kept.h5")
    shutil.rmtree(lab)
    assert not analyse_run(lab.parent / "kept.h5").changes
    assert_true(outcome)


@pytest.mark.parametrize(("sequence", "readings"), [("ABA", 24), ("AB1...BnA", 20)])
def test_each_sequence_finds_the_truth_under_a_drift(run, sequence, readings):
    outcome = run(FEW | {"sequence": sequence})
    assert not failed(outcome) and len(load_run(outcome.run).tables["readings"]["load"]) == readings
    assert_true(outcome)


def test_a_weight_is_adjusted_and_weighed_again_and_another_is_missing(run):
    outcome = run(bench={"corrections": {"200g": "1.4 mg"}, "missing": ["100g"]})
    assert {key: each.verdict for key, each in items(outcome).items()} == {
        ("200g", "as found"): "fail",
        ("200g", "as left"): "pass",
        ("200g*", "as found"): "pass",
    }
    assert failed(outcome) == ["tolerance 200g, as found"]
    assert {"Missing: 100g.", "Adjusted: 200g."} <= set(outcome.report.notes)
    assert_true(outcome)
    again = redo_run(outcome.run, "weighing 3", by="Technician 2", reason="A draught")
    assert "as found, weighing 3" in failed(again)


def test_a_set_is_put_down_and_taken_up_again(run):
    control = Control()

    class Stopper(Observer):
        def event(self, event):
            if event.kind == "step" and "round 2" in event.text:
                control.stop()

    with pytest.raises(Stopped) as stop:
        run(bench={"corrections": {"200g": "1.4 mg"}}, observer=Stopper(), control=control)
    outcome = resume_run(stop.value.run)
    assert failed(outcome) == ["tolerance 200g, as found"] and len(items(outcome)) == 4
    assert_true(outcome)


@pytest.mark.parametrize(("prompt", "retakes"), [("Put E2 200g* on", 0), ("Lift 200g* off", 1)])
def test_a_lunch_break_is_harmless_between_cycles_and_repeats_one_that_it_splits(run, monkeypatch, prompt, retakes):
    operate, lunches = WeightSetRoom.operate, [3600]

    def after_lunch(room, asked):
        if asked.text.startswith(prompt) and lunches:
            room.world.advance(lunches.pop())
        return operate(room, asked)

    monkeypatch.setattr(WeightSetRoom, "operate", after_lunch)
    outcome = run()
    assert not lunches and not failed(outcome)
    assert sum(event.kind == "withdraw" for event in load_run(outcome.run).log) == retakes


@pytest.mark.parametrize(
    ("job", "bench", "check"),
    [
        ({}, {"changes": {"E2 100g": "0.25 mg"}}, "t-test, check 100g on semi-micro"),
        ({}, {"warm_spell": ["5 min", "1 h"]}, "room for class F1"),
        ({}, {"humidity": "30 %"}, "room for class F1"),
        ({"material": "cast iron (grey)", "air_density": STILL_AIR}, {"pressure": "1015 hPa"}, "density limits"),
    ],
)
def test_each_fault_fails_its_own_check(run, job, bench, check):
    assert failed(run(FEW | job, bench)) == [check]


@pytest.mark.parametrize("kind", ["h5", "xml"])
def test_a_set_that_was_calibrated_here_serves_as_a_reference_set(run, lab, kind):
    earlier = run(bench={"corrections": {"200g": "1.4 mg"}})
    (lab / "shared").mkdir()
    if kind == "h5":
        shutil.copy(earlier.run, lab / "shared" / "f1.h5")
    else:
        export_run(earlier.run, "dcc", lab / "shared" / "f1.xml")
    (lab / "shared" / "f1.toml").write_text(f'[reference_sets.F1]\nfile = "f1.{kind}"\ndrift = "1 U"\n', "utf-8")
    edit(lab / "station.toml", '"weights.toml"', '"weights.toml", "shared/f1.toml"')
    setup = load_setup(lab / "job.toml", lab / "station.toml", FEW | {"accuracy_class": "M1"})
    # The E2 set is spared.
    assert {each.standard for each in setup.procedure.plan.comparisons} == {("F1 200g",), ("F1 200g*",), ("F1 100g",)}
    standard = setup.standard("F1 200g", setup.procedure.standards()["F1 200g"])
    assert (standard.stated.value * 1e6, standard.density.value) == approx(
        (items(earlier)["200g", "as left"].value, 7950)
    )
    later = run_setup(setup, out=lab.parent)
    shutil.rmtree(lab)
    assert not failed(analyse_run(later.run))


def test_another_laboratorys_dcc_is_a_reference_set(lab, reference):
    shutil.copy(reference("dcc/examples/single_weight_3.0.0.xml"), lab / "ptb.xml")
    with (lab / "weights.toml").open("a") as file:
        file.write('[reference_sets.PTB]\nfile = "ptb.xml"\ndensity = { value = "8000 kg/m^3", u = "1 kg/m^3" }\n')
    setup = load_setup(lab / "job.toml", lab / "station.toml", {"range": ["1 kg", "1 kg"], "references": ["PTB"]})
    stated = setup.standard("PTB 1kg", setup.procedure.standards()["PTB 1kg"]).mass_correction
    assert (stated.value, stated.u) == approx((-2.809e-6, 1.5e-8))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("e2-set.csv", "U (mg)", "u (mg)", "has `u` beside `k`"),
        ("e2-set.csv", "200,*", "200,", "has `E2 200g` twice"),
        ("e2-set.csv", "conventional correction", "correction", "needs one column `conventional correction"),
        ("weights.toml", "[reference_sets.check]", "[standards.micro]", "has `standards.micro` already"),
        ("weights.toml", "[reference_sets.check]", "[laboratory]", "`laboratory` cannot be shared"),
        ("balances.toml", 'readability = "1 ug"', 'readability = "1 s"', "^balances.toml: `standards.micro.read"),
        ("balances.toml", 'driver = "sbi"', 'drivr = "sbi"', "^balances.toml: "),
        ("weights.toml", 'use = "check"', 'use = "chek"', "^weights.toml: `reference_sets.check.use"),
        ("weights.toml", "7950 kg", "7.95 kg", "^weights.toml, `reference_sets.check` from check-weights.csv: "),
        ("station.toml", "weights.toml", "weighs.toml", "`include`: cannot read"),
        ("balances.toml", "[instruments.micro]", "[instruments.tiny]", "is no instrument, so it is read by eye"),
    ],
)
def test_a_faulty_shared_file_is_named(lab, file, old, new, message):
    edit(lab / file, old, new)
    with pytest.raises(InputError, match=message):
        plan_of(lab)


def test_a_worksheet_is_filled_in_with_a_weight_as_left(lab):
    edit(lab / "job.toml", '["1 mg", "1 kg"]', '["100 g", "100 g"]\ncycles = 1')
    path = write_worksheet(lab / "job.toml", lab / "station.toml", lab)
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    lines += [line | {"round": 2} for line in lines[4:]]
    lines[8] |= {"weight": "100g", "action": "Cleaned"}
    lines[0] |= {"temperature (degC)": 20, "pressure (hPa)": 1013.8, "humidity (%)": 50}
    for line, grams in zip(lines, [100] * 5 + [100.0009] * 2 + [100] * 2 + [100.0001] * 2 + [100], strict=True):
        line["indication (g)"] = grams
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, lines[0])
        writer.writeheader()
        writer.writerows(lines)
    found = items(analyse_readings(lab / "job.toml", path))
    assert found["100g", "as found"].value - found["100g", "as left"].value == approx(0.8, abs=1e-3)
    assert [each.verdict for each in found.values()] == ["fail", "pass"]


def on_paper(lab, grams, **cells):
    """One cycle of a 100 g weight, after one of the check standard."""
    job = {"range": ["100 g", "100 g"], "cycles": 1, "air_density": STILL_AIR}
    lines = load_setup(lab / "job.toml", lab / "station.toml", job).procedure.worksheet_lines()
    readings = [100, 100.00003, 100.00003, 100, *grams]
    lines = [line | {"indication (g)": reading} for line, reading in zip(lines, readings, strict=True)]
    with (lab / "sheet.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, lines[0])
        writer.writeheader()
        writer.writerows([*lines[:4], *(line | cells for line in lines[4:])])
    return analyse_readings(lab / "job.toml", lab / "sheet.csv", overrides=job)


def test_a_worksheet_that_names_another_balance_fails_a_check(lab):
    grams = [100, 100.0001, 100.0001, 100]
    planned = on_paper(lab, grams, balance="Semi-Micro")
    assert not failed(planned) and any("with one cycle cannot show" in note for note in planned.report.notes)
    assert failed(on_paper(lab, grams, balance="comparator")) == ["balance of weighing 2"]


def test_readings_in_kilograms_are_not_taken_for_a_tared_display_in_grams(lab):
    assert failed(on_paper(lab, [0.1, 0.1000009, 0.1000009, 0.1])) == ["weighing 2"]
    assert failed(on_paper(lab, [0, 0.0009, 0.0009, 0])) == ["tolerance 100g, as found"]


def add(path, text):
    path.write_text(f"{path.read_text('utf-8')}\n{text}\n", "utf-8")


def test_the_plan_expects_the_laboratorys_terms_and_cmc(lab):
    plain = [each.U for each in plan_of(lab, **FEW).comparisons]
    entry = 'result = "conventional_correction"\nat = { nominal = "%s" }\n'
    add(lab / "weights.toml", "[[budget]]\n" + entry % "100 g" + 'label = "handling"\nu = "0.05 mg"')
    add(lab / "station.toml", "[[laboratory.cmc]]\n" + entry % "200 g" + 'U = "1.5 ppm"\nof = "nominal"')
    expected = [plain[0], 0.3e-6, 0.3e-6, math.hypot(plain[3], 0.1e-6)]
    assert [each.U for each in plan_of(lab, **FEW).comparisons] == approx(expected, rel=1e-3)
    edit(lab / "weights.toml", '"0.05 mg"', '"0.09 mg"')
    edit(lab / "station.toml", "1.5 ppm", "2 ppm")
    with pytest.raises(InputError, match=r"(?s)200g: the laboratory's CMC is 0.4.*100g: .* laboratory's `handling`"):
        plan_of(lab, **FEW)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Nominal value (g),Conventional mass (g),Expanded uncertainty (mg),Coverage factor", "200,200.0001,0.09,3"),
        ("nominal mass;conventional mass correction (mg);standard uncertainty (mg);MPE (mg)", "200 g;0,1;0,03;0,3"),
    ],
)
def test_a_reference_set_may_have_the_titles_of_a_certificate(titles, cells):
    (weight,) = parse_reference_set(f"Certificate 12\n\n{titles}\n{cells}\n".encode(), "set.csv")
    correction = parse_quantity(weight.keys["conventional_correction"]["value"], "mg")
    assert (weight.nominal, correction, weight.u * 1e6) == approx((0.2, 0.1, 0.03))


@pytest.mark.parametrize("title", ["densty (kg/m^3)", "density at 20 C (kg/m^3)", "annual drift (mg)"])
def test_a_column_that_is_nearly_known_is_not_left_out(title):
    with pytest.raises(InputError, match="would not be used"):
        parse_reference_set(f"nominal (g),mass correction (mg),U (mg),{title}\n200,0.1,0.09,8\n".encode(), "set.csv")


def test_twelve_real_calibrations_agree_with_their_recomputed_values(tmp_path, reference):
    results, cycles = (
        list(csv.DictReader(reference(f"mass/abba/{name}").read_text("utf-8").splitlines()))
        for name in ("results.csv", "readings.csv")
    )
    references = {row["nominal_mg"]: f"{row['reference_correction_mg']},{row['reference_U_mg']}" for row in results}
    rows = "".join(f"{nominal},{stated}\n" for nominal, stated in references.items())
    (tmp_path / "set.csv").write_text(f"nominal (mg),conventional correction (mg),U (mg)\n{rows}")
    (tmp_path / "station.toml").write_text(
        'name = "Mass"\n[reference_sets.E2]\nfile = "set.csv"\ncertificate = "1"\n'
        'density = { value = "7950 kg/m^3", u = "70 kg/m^3" }\n'
        '[standards.micro]\ncapacity = "5 g"\nreadability = "1 ug"\nrepeatability = "1.5 ug"\n'
        "gain = { value = 0, u = 1e-4 }\n"
    )
    (tmp_path / "job.toml").write_text(
        'procedure = "weight-set"\n[parameters]\naccuracy_class = "F1"\nmaterial = "stainless steel"\ncycles = 3\n'
        'range = ["1 mg", "500 mg"]\nair_density = { value = "1.198 kg/m^3", u = "0.001 kg/m^3" }\n'
    )
    results.sort(key=lambda row: -float(row["nominal_mg"]))
    taken = [cycle for row in results for cycle in cycles if cycle["weight"] == row["weight"]]
    readings = [cycle[key] for cycle in taken for key in ("A1_g", "B1_g", "B2_g", "A2_g")]
    lines = load_setup(tmp_path / "job.toml", tmp_path / "station.toml").procedure.worksheet_lines()
    typed = "".join(
        f"{line['weighing']},1,{line['load']},{grams}\n" for line, grams in zip(lines, readings, strict=True)
    )
    (tmp_path / "typed.csv").write_text(f"weighing,round,load,indication (g)\n{typed}")
    outcome = analyse_readings(tmp_path / "job.toml", tmp_path / "typed.csv")
    expected = [float(row["recomputed_correction_mg"]) for row in results]
    assert [each.value for each in items(outcome).values()] == approx(expected, abs=1e-6)
    assert not failed(outcome)


def test_with_two_cycles_no_single_blunder_gives_a_wrong_verdict_unflagged():
    tallies = study(cycles=2, cases=2, every=4).values()
    assert sum(each.wrong_passes + each.wrong_fails for each in tallies) == 0
    assert sum(each.flagged for each in tallies) > 0.8 * sum(each.cases for each in tallies)
