"""Readings from paper, through the same analysis as a run's own."""

import csv
import datetime
import shutil

import pytest
from pytest import approx

from instrlab import Column, InputError, Table, analyse_run, run_job
from instrlab.engine.demos import demo_folder
from instrlab.engine.typed_readings import analyse_readings
from instrlab.readers.readings import parse_readings
from instrlab.store.reader import read_run
from tests.support.stores import latest_analysis

JOB = demo_folder("double-substitution") / "job.toml"
EXAMPLE = JOB.with_name("readings.csv")
TABLES = {
    "points": Table("points", name=Column(str), count=Column(int), signal=Column(complex, "V")),
    "traces": Table("traces", name=Column(str), level=Column(float, "m", trace=True)),
}


def values(report):
    return [result.value for result in report.results]


def example_rows():
    return list(csv.reader(EXAMPLE.read_text("utf-8").splitlines()[1:]))


def saved(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def test_the_shipped_example_gives_the_results_of_the_run_that_it_was_copied_from(cli, tmp_path):
    done = cli("analyse", JOB, "--readings", EXAMPLE, "--json")
    assert done.status == 0 and not done.json["simulated"] and "run" not in done.json
    # The example has one reading of each load, as the demo has without `max_jump`.
    lines = JOB.read_text("utf-8").splitlines(keepends=True)
    (tmp_path / "job.toml").write_text("".join(line for line in lines if not line.startswith("max_jump")), "utf-8")
    original = run_job(tmp_path / "job.toml", JOB.with_name("station.toml"), seed=1).report
    for typed, run in zip(done.json["results"], original.results, strict=True):
        assert typed["value"] == approx(run.value, abs=0.02 * run.u, rel=0)


def test_a_spreadsheet_in_other_units_reads_like_the_csv(tmp_path):
    import openpyxl

    book, (_, *rows) = openpyxl.Workbook(), example_rows()
    book.active.append(["Worksheet 17"])
    book.active.append(
        ["Date", "Time", "Weighing", "Load", "Indication / g", "Temperature [°F]", "Pressure (kPa)", "Humidity (%)"]
    )
    for day, time, number, load, milligrams, *air in rows:
        air = [float(air[0]) * 1.8 + 32, float(air[1]) / 10, float(air[2])] if air[0] else []
        when = [datetime.date.fromisoformat(day) if day else None, datetime.time.fromisoformat(time)]
        book.active.append([*when, int(number), load.replace(" ", "").upper(), float(milligrams) / 1000, *air])
    book.save(tmp_path / "sheet.xlsx")
    assert values(analyse_readings(JOB, tmp_path / "sheet.xlsx").report) == approx(
        values(analyse_readings(JOB, EXAMPLE).report)
    )


def test_kept_readings_are_an_ordinary_run_with_their_date_and_their_file(tmp_path):
    outcome = analyse_readings(JOB, EXAMPLE, out=tmp_path)
    stored = read_run(outcome.run)
    assert outcome.run.name == "20260331T090000Z-double-substitution.h5"
    assert stored.intact and not stored.simulated and EXAMPLE.read_bytes() in stored.header.files.values()
    assert analyse_run(outcome.run).report.results == outcome.report.results
    assert any("were typed" in note for note in outcome.report.notes)


@pytest.mark.parametrize("demo", ["acoustic-resonance", "microwave-resonance", "large-mass", "hydrostatic-density"])
def test_the_readings_that_a_run_exports_give_its_results_again(demo, demo_run, tmp_path):
    from instrlab.reports.export import export_run

    run = shutil.copy(demo_run(demo), tmp_path / "run.h5")
    (tmp_path / "tables").mkdir()
    for file in export_run(run, "csv", tmp_path / "run.csv").files:
        if "raw-" in file.name and len(read_run(run).tables[file.stem.partition("raw-")[2]]):
            file.rename(tmp_path / "tables" / file.name.partition("raw-")[2])
    outcome = analyse_readings(demo_folder(demo) / "job.toml", tmp_path / "tables")
    assert values(outcome.report) == approx(values(latest_analysis(run)), rel=1e-12)


def test_without_times_the_rows_are_evenly_spaced_and_the_report_says_so(tmp_path):
    report = analyse_readings(JOB, saved(tmp_path / "r.csv", [row[2:] for row in example_rows()])).report
    assert values(report) == approx(values(analyse_readings(JOB, EXAMPLE).report))
    assert sum("gives no times" in note or "gives no date" in note for note in report.notes) == 2


def test_results_that_depend_on_the_clock_are_refused_without_times(tmp_path, monkeypatch):
    from instrlab import Report
    from procedures.mass.double_substitution import DoubleSubstitution

    def duration(self, data):
        report = Report()
        report.add("duration", float(data.rows(self.readings)["time"][-1] - data.rows(self.readings)["time"][0]), "s")
        return report

    monkeypatch.setattr(DoubleSubstitution, "analyse", duration)
    assert values(analyse_readings(JOB, EXAMPLE).report) == [39 * 40]
    with pytest.raises(InputError, match="depend on when"):
        analyse_readings(JOB, saved(tmp_path / "r.csv", [row[2:] for row in example_rows()]))


@pytest.mark.parametrize(
    ("change", "check", "detail"),
    [
        (lambda text: text.replace(",1,X1kg + s,", ",1,S1kg + s,"), "analysis", "Weighing 1 needs good readings of"),
        (lambda text: text.replace(",8,", ",9,"), "analysis", "readings of a weighing 9"),
        (lambda text: text.replace("humidity (%)", "humidity"), "analysis", "not a room's air"),
        (lambda text: text.replace("indication (mg)", "indication (g)"), "sensitivity", "the unit of the readings"),
        (lambda text: text.replace(",20.", ",24."), "room", "the station allows 18.00 to 23.00 °C"),
    ],
)
def test_a_mistake_on_the_worksheet_fails_a_check(tmp_path, change, check, detail):
    (tmp_path / "r.csv").write_text(change(EXAMPLE.read_text("utf-8")), "utf-8")
    failed = {
        each.name: each.detail for each in analyse_readings(JOB, tmp_path / "r.csv").report.checks if not each.passed
    }
    assert detail in failed[check]


def test_a_job_without_its_station_says_where_it_was_looked_for(tmp_path):
    with pytest.raises(InputError, match=r"station.toml \(not found.*standards.S1kg"):
        analyse_readings(shutil.copy(JOB, tmp_path), EXAMPLE)


def test_one_sheet_fills_several_tables_with_complex_numbers_traces_and_flags():
    text = """name;count;signal re (mV);signal im (mV);level (mm);flags;remark
        a;3;1,5;-2;;;fine
        b;4;0;1;7;overload;
        b;;;;8;overload;
        c;;;;1;;
        c;;;;2;;"""
    rows, ignored = parse_readings(text.encode(), "sheet", TABLES)
    assert [(row.table, row.flags) for row in rows] == [("points", 0), ("points", 1), ("traces", 1), ("traces", 0)]
    assert rows[0].values == {"name": "a", "count": 3, "signal": 0.0015 - 0.002j}
    assert rows[2].values["level"].tolist() == [0.007, 0.008]
    assert ignored == ["remark"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,height (m)\na,1", r"needs a header with .*`level \(m\)`.*Its columns are name, height"),
        ("name,level (m),count\na,1,2", "no column `signal`"),
        ("name,level\na,1", "states no unit"),
        ("name,level (kg)\na,1", "cannot be converted"),
        ("name,level (m)\na,1\n,2", "line 3, column `name`: the cell is empty"),
        ("name,level (m)\na,1\na,2\nb,3", "line 4: this trace has 1 points"),
        ("name,count,signal real (V),signal imag (V)\na,1.5,1,1", "line 2, column `count`: it needs a whole number"),
        ("time,name,level (m)\n23:59,a,1\n00:01,b,2", "line 3, column `time`: 00:01 is earlier"),
        ("date,name,level (m)\n03/04/2026,a,1", "Write a date as 2026-03-31"),
        ("time,name,level (m)\n5,a,1", "`time` states no unit"),
        ("table,name,level (m)\ntrace,a,1", "Did you mean `traces`"),
    ],
)
def test_a_faulty_sheet_is_refused_with_its_line_and_column(text, message):
    with pytest.raises(InputError, match=message):
        parse_readings(text.encode(), "sheet", TABLES)


@pytest.mark.parametrize(
    "when", ["2026-03-31T11:05+02:00", "31.03.2026 9:05", "3/31/2026 09:05", "31/3/2026 9:05:00", "31 Mar 2026 09:05"]
)
def test_a_date_that_has_one_meaning_is_read(when):
    (row,), _ = parse_readings(f"time,name,level (m)\n{when},a,1".encode(), "sheet", TABLES)
    assert (row.day, row.seconds) == (datetime.date(2026, 3, 31), 9 * 3600 + 300)
