"""`balance-calibration`: example H1 of EURAMET cg-18, slips, and a balance's errors as its correction in a station."""

import shutil

import pytest
import tomli_w
from pytest import approx

from instrlab import InputError, analyse_readings, analyse_run, correct_run, export_run, redo_run, run_job
from instrlab.analysis.mass import uncertainty_in_use
from instrlab.core.quantities import parse_quantity
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.demos import demo_folder
from instrlab.engine.loading import load_setup
from instrlab.engine.running.runner import run_setup
from instrlab.readers.toml import parse_toml, read_source
from instrlab.store.reader import read_run
from simulators.apparatus.balance_under_test import BalanceUnderTest
from tests.support.benches import demo_setup, merged

DEMO = "balance-calibration"
# Example H1 of EURAMET cg-18 v4.0, second-hand: each weight's correction and U in mg, and the readings in g.
H1_WEIGHTS = {20: (0, 0.024), 50: (0, 0.030), 100: (-0.1, 0.050), 200: (0.1, 0.100)}
H1_JOB = {
    "capacity": "220 g",
    "readability": "0.1 mg",
    "loads": ["50g", "100g", "100g + 50g", "200g + 20g"],
    "repeatability_load": "100g",
    "eccentricity_load": "100g",
    "weight_class": "E2",
    "drift_factor": 1.25,
    "use": {"temperature_range": "3 K", "temperature_coefficient": "1.5 ppm/K", "accuracy": "1 %", "safety_factor": 3},
}
H1_SHEET = """test,load,indication (g)
repeatability,100g,100.0006
repeatability,100g,100.0003
repeatability,100g,100.0005
repeatability,100g,100.0004
repeatability,100g,100.0005
centre,100g,100.0006
front left,100g,100.0004
back left,100g,100.0005
back right,100g,100.0007
front right,100g,100.0005
error,zero,0
error,50g,50.0004
error,100g,100.0006
error,100g + 50g,150.0009
error,200g + 20g,220.0014
"""


@pytest.fixture
def h1(tmp_path):
    def go(sheet=H1_SHEET, out=None, **changes):
        standards = {
            f"{grams}g": {
                "certificate": "E2 set",
                "nominal": f"{grams} g",
                "conventional_correction": {"value": f"{correction} mg", "U": f"{expanded} mg", "k": 2},
                "density": {"value": "7950 kg/m^3", "U": "140 kg/m^3", "k": 2},
            }
            for grams, (correction, expanded) in H1_WEIGHTS.items()
        }
        station = {"name": "H1", "standards": standards, "laboratory": {"coverage": "95.45 %"}}
        (tmp_path / "station.toml").write_text(tomli_w.dumps(station))
        (tmp_path / "job.toml").write_text(tomli_w.dumps({"procedure": DEMO, "parameters": merged(H1_JOB, changes)}))
        (tmp_path / "readings.csv").write_text(sheet)
        return analyse_readings(tmp_path / "job.toml", tmp_path / "readings.csv", out=out)

    return go


def column(outcome, name, field="value"):
    return [getattr(result, field) for result in outcome.report.results if result.name == name]


def failed(outcome):
    return {check.name: check.detail for check in outcome.report.checks if not check.passed}


def test_example_h1_without_adjustment(h1):
    outcome = h1()
    assert failed(outcome) == {}
    assert column(outcome, "error") == approx([0, 0.4, 0.7, 1.0, 1.3], abs=1e-6)
    assert column(outcome, "error", "U") == approx([0.34, 0.93, 1.80, 2.69, 3.94], abs=0.005)
    assert column(outcome, "error", "k") == approx([2.87, 2, 2, 2, 2], abs=0.005)
    assert column(outcome, "repeatability") == [0.114]
    assert column(outcome, "eccentricity") == [-0.2, -0.1, 0.1, -0.1]


def test_example_h1_in_a_room_within_5_k_with_its_uncertainty_in_use(h1):
    outcome = h1(temperature_range="5 K")
    assert column(outcome, "error", "U") == approx([0.34, 0.35, 0.50, 0.69, 0.98], abs=0.005)
    assert column(outcome, "error", "k") == approx([2.87, 2.16, 2.03, 2.01, 2.00], abs=0.005)
    assert column(outcome, "relative_error") == [6.71]
    assert column(outcome, "alpha")[0] ** 2 == approx(1.467e-2, abs=5e-6)
    assert column(outcome, "beta")[0] ** 2 == approx(8.39, abs=0.01)
    assert column(outcome, "global_slope") == approx([11.51], abs=0.01)
    assert column(outcome, "minimum_weight") == [0.0729]


def test_example_h1_after_adjustment(h1):
    sheet = H1_SHEET.partition("error,50g")[0].replace(",100.000", ",99.999").replace("99.9997", "100.0000")
    for old, new in (("9996", "9999"), ("9995", "9998"), ("9994", "9997"), ("9993", "9996")):
        sheet = sheet.replace(old, new)
    sheet += "error,50g,50.0000\nerror,100g,99.9998\nerror,100g + 50g,149.9999\nerror,200g + 20g,220.0000\n"
    outcome = h1(sheet, adjusted=True)
    assert failed(outcome) == {}
    assert column(outcome, "error", "U") == approx([0.34, 0.32, 0.33, 0.36, 0.44], abs=0.005)


@pytest.mark.parametrize(
    ("old", "new", "row", "cause"),
    [
        ("100g,100.0003", "100g,100.0093", 2, "scatter of the others"),
        ("left,100g,100.0004", "left,100g,100.004", 7, "leads one to expect"),
        ("150.0009", "150.0090", 14, "leads one to expect"),
        ("50.0004", "50.00004", 12, "no multiple"),
        ("220.0014", "250.0016", 15, "far from the load's 220 g"),
        ("zero,0", "zero,0.002", 11, "far from the zero"),
    ],
)
def test_a_slip_on_paper_fails_a_check_that_names_its_row(h1, old, new, row, cause):
    ((name, detail),) = failed(h1(H1_SHEET.replace(old, new))).items()
    assert name == f"reading {row}" and cause in detail


def test_a_slip_can_be_corrected_and_a_real_fault_confirmed(h1, tmp_path):
    sheet = H1_SHEET.replace("150.0009", "150.0090")
    path = h1(sheet, out=tmp_path).run
    mended = correct_run(path, {"indication": "150.0009 g"}, row="readings:14", by="Technician 2", reason="Slip")
    assert failed(mended) == {}
    confirmed = h1(sheet + "Error,50g+100g,150.0092\n")
    assert failed(confirmed) == {}
    assert column(confirmed, "error")[3] == approx(9.2, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("back left,100g,100.0005\n", "", "of back left with 100g"), ("error,50g", "eror,50g", "Row 12 ")],
)
def test_a_missing_or_stray_reading_is_named(h1, old, new, message):
    assert message in failed(h1(H1_SHEET.replace(old, new)))["analysis"]


def test_a_balance_that_cannot_reach_the_accuracy_has_no_minimum_weight(h1):
    outcome = h1(use={"accuracy": "20 ppm"})
    assert list(failed(outcome)) == ["minimum weight"] and not column(outcome, "minimum_weight")


def test_the_uncertainty_in_use_covers_a_bow_that_the_line_does_not_follow():
    errors = [0.0, 3e-6, 0.0]
    found = uncertainty_in_use([0.0, 0.1, 0.2], errors, [1e-7] * 3, 0.2, 1e-7, {}, tare=False)
    assert found.expanded(0.1) >= (errors[1] - found.slope * 0.1) * (1 - 1e-9) > 2e-6


def test_one_digit_at_a_very_small_load_is_no_slope():
    plain = uncertainty_in_use([0, 0.1, 0.2], [0, 0, 0], [1e-7] * 3, 0.2, 1e-7, {}, tare=True)
    for error, alpha in ((1e-7, 1e-7), (1e-6, 5e-7)):
        found = uncertainty_in_use([0, 1e-5, 0.1, 0.2], [0, error, 0, 0], [1e-7] * 4, 0.2, 1e-7, {}, tare=True)
        assert (found.alpha, found.beta) == approx((alpha, plain.beta), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": ["50g", "200g + 50g"]}, "250 g, and `capacity` is 220 g"),
        ({"loads": ["50g", "100g + 100g"]}, "there twice"),
        ({"loads": ["50g", "500g"]}, "standards.500g"),
        ({"weight_class": None}, "give the standards' `weight_class`"),
        ({"weight_class": "M1-2"}, "has no weight of 100 g"),
        ({"readability": "0.1 kg"}, "Check their units"),
    ],
)
def test_a_job_that_cannot_work_is_refused(h1, changes, message):
    with pytest.raises(InputError, match=message):
        h1(**changes)


def assert_right(outcome):
    assert failed(outcome) == {}
    errors = [result for result in outcome.report.results if result.name == "error"]
    assert len(errors) == 7
    assert all(abs(result.value - result.truth) < 4 * result.u for result in errors)


BY_HAND = {"driver": "by-hand", "address": None, "options": {"role": "balance", "readability": None}}


@pytest.mark.parametrize(
    ("job", "instruments"),
    [
        ({"read_balance": "typed"}, {"balance": None}),
        ({"adjusted": False, "buoyancy_correction": False, "weight_class": "E2"}, {"balance": BY_HAND, "air": None}),
    ],
)
def test_a_balance_without_an_interface(job, instruments, tmp_path):
    assert_right(run_setup(demo_setup(DEMO, job, {"instruments": instruments}), out=tmp_path))


def test_a_wrong_weight_and_a_slip_at_the_bench_are_queried_and_kept_as_superseded(tmp_path, monkeypatch):
    operate, slips, prompts = BalanceUnderTest.operate, {"50g": 0.009, "20g": 30.0}, []

    def careless(self, prompt):
        answer = dict(operate(self, prompt))
        prompts.append(prompt.text)
        if "indication" in answer and len(prompt.details["weights"]) == 1:
            answer["indication"] += slips.pop(prompt.details["weights"][0], 0.0)
        return answer

    monkeypatch.setattr(BalanceUnderTest, "operate", careless)
    outcome = run_setup(demo_setup(DEMO, {"read_balance": "typed"}), out=tmp_path)
    assert_right(outcome)
    assert sum("is in doubt" in text for text in prompts) == 2
    rows = read_run(outcome.run).tables["readings"]
    assert rows["load"][rows["superseded"]].tolist() == ["20g", "50g"]


def test_a_really_faulty_balance_is_confirmed_at_the_bench_and_one_step_can_be_redone(tmp_path):
    outcome = run_setup(demo_setup(DEMO, None, {"simulation": {"settings": {"non_linearity": "20 mg"}}}), out=tmp_path)
    assert_right(outcome)
    assert max(map(abs, column(outcome, "error"))) > 5
    count = len(read_run(outcome.run).tables["readings"])
    assert failed(redo_run(outcome.run, "repeatability 2", by="Technician 2", reason="Draught")) == {}
    assert len(read_run(outcome.run).tables["readings"]) == count + 1


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """A balance that reads 0.5 % high is calibrated, and then compares a weight that is 200 mg heavy."""
    folder = tmp_path_factory.mktemp("chain")
    station = parse_toml(read_source(demo_folder(DEMO) / "station.toml"))
    faulty = merged(station, {"instruments": {"balance": {"calibration": {"gain": {"value": "-0.5 %", "u": 0}}}}})
    (folder / "faulty.toml").write_text(tomli_w.dumps(faulty))
    lenient = {"max_error": "1 %", "use.accuracy": "10 %"}
    first = run_job(demo_folder(DEMO) / "job.toml", folder / "faulty.toml", out=folder, overrides=lenient)
    assert_right(first)
    shutil.copy(first.run, folder / "balance.h5")
    export_run(first.run, "dcc", folder / "balance.xml")
    weight = {"name": "X", "nominal": "100 g", "density": {"value": "7950 kg/m^3", "u": "10 kg/m^3"}}
    parameters = {"standard": "100g", "sequence": "ABBA", "repeats": 2, "repeatability": "0.1 mg", "weights": [weight]}
    (folder / "job.toml").write_text(tomli_w.dumps({"procedure": "double-substitution", "parameters": parameters}))
    settings = {"corrections": {"X": "200 mg"}, "repeatability": "0.05 mg"}
    comparator = {"simulation": {"apparatus": "mass-comparator", "settings": settings}}
    (folder / "faulty.toml").write_text(tomli_w.dumps(faulty | comparator))
    second = run_job(folder / "job.toml", folder / "faulty.toml", out=folder)

    def station_with(calibration):
        changes = {"instruments": {"balance": {"calibration": calibration}}}
        (folder / "station.toml").write_text(tomli_w.dumps(merged(station, changes) | comparator))
        return folder / "job.toml", folder / "station.toml"

    return station_with, read_run(second.run)


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        ({"offset": {"from": "balance.h5"}}, 200.0),
        ({"offset": {"from": "balance.xml"}}, 200.0),
        ({"gain": {"value": 0, "u": "1 ppm"}}, 201.0),
    ],
)
def test_a_later_weighing_is_corrected_by_the_calibration(chain, calibration, expected):
    # The readings were simulated with the balance's own fault, so they owe nothing to the table that corrects them.
    station_with, run = chain
    report = analyse_data(load_setup(*station_with(calibration)), run.tables, run.log)
    assert report.passed
    assert report.result("mass_correction").value == approx(expected, abs=0.25)


def test_a_weight_set_is_corrected_by_the_calibration(chain):
    station_with, _ = chain
    folder = station_with({})[0].parent
    described = {"capacity": "220 g", "readability": "0.1 mg", "repeatability": "0.1 mg"}
    station = parse_toml(read_source(station_with({"offset": {"from": "balance.h5"}})[1]))
    (folder / "station.toml").write_text(tomli_w.dumps(merged(station, {"standards": {"balance": described}})))
    air = {"value": "1.2 kg/m^3", "u": "0.001 kg/m^3"}
    parameters = {"accuracy_class": "M3", "material": "iron", "weights": ["100 g A"], "cycles": 1, "air_density": air}
    (folder / "set.toml").write_text(tomli_w.dumps({"procedure": "weight-set", "parameters": parameters}))
    # On a balance that reads 0.5 % high, 40.2 mg are 40 mg.
    lines = ["100g,100.5", "100g A,100.5402", "100g A,100.5402", "100g,100.5"]
    (folder / "set.csv").write_text("weighing,round,load,indication (g)\n" + "".join(f"1,1,{x}\n" for x in lines))
    found = analyse_readings(folder / "set.toml", folder / "set.csv").report.result("conventional_correction")
    standard = parse_quantity(station["standards"]["100g"]["conventional_correction"]["value"], "mg")
    assert found.value - standard == approx(40.0, abs=0.005) and found.u < 0.13


def test_a_run_that_uses_the_calibration_keeps_it(chain, tmp_path):
    outcome = run_job(*chain[0]({"offset": {"from": "balance.h5"}}), out=tmp_path)
    result = outcome.report.result("mass_correction")
    assert failed(outcome) == {} and result.value == approx(200, abs=0.25)
    assert any(line.label.startswith("balance offset at") for line in result.budget)
    assert analyse_run(outcome.run).report.result("mass_correction").value == result.value


@pytest.mark.parametrize("demo", ["hydrostatic-density", "large-mass"])
def test_a_straight_table_of_offsets_acts_as_the_gain_of_its_slope(demo, demo_run):
    table = [{"at": f"{load} kg", "value": f"{load * 1e-3} kg", "u": "0 kg"} for load in (-1000, 1000)]
    run, found = read_run(demo_run(demo)), []
    for calibration in {"gain": {"value": "0.1 %"}}, {"gain": None, "offset": {"table": table}}, {}:
        setup = demo_setup(demo, station={"instruments": {"balance": {"calibration": calibration}}})
        found.append([result.value for result in analyse_data(setup, run.tables, run.log).results])
    assert found[1] == approx(found[0], rel=1e-7) and found[1] != approx(found[2], rel=1e-5)
