"""Readings taken without instrlab, put through the same run file and the same analysis as its own."""

import math
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

from instrlab.archive.copies import archived
from instrlab.core.context import Source
from instrlab.core.errors import InputError, suggestion
from instrlab.core.outcome import Outcome
from instrlab.core.reading import Flag, Reading
from instrlab.core.report import Report
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.engine.analysing.analysis import analyse_run, analyse_stored
from instrlab.engine.loading import join, load_job, load_station
from instrlab.engine.provenance import header_of
from instrlab.readers.exports import RUN_COLUMN, TABLE_ENDINGS, WARNING_COLUMN, marks_in
from instrlab.readers.readings import TypedRow, parse_readings
from instrlab.readers.text import read_bytes
from instrlab.readers.toml import read_source
from instrlab.store.reader import read_run
from instrlab.store.writer import RunWriter
from instrlab.traceability.simulated import TYPED_FILES


def analyse_readings(
    job: str | Path,
    readings: str | Path,
    *,
    station: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
) -> Outcome:
    """Analyse readings that were typed or taken elsewhere, as if the job had taken them.

    Args:
        job: The job file.
        readings: A CSV or xlsx file, or a folder with a file for each table.
        station: The station file. By default station.toml beside the job, if there is one.
        overrides: Parameters that replace the job's, as `--set` gives them.
        out: A folder in which to keep the readings as a run file. Without it, nothing is kept.

    Returns:
        The report, with the path of the run file if there is one.

    Raises:
        InputError: The job, the station or the readings cannot be used.

    Examples:
        >>> outcome = analyse_readings("bench/job.toml", "bench/readings.csv")
        >>> outcome.status, outcome.run
        ('complete', None)
    """
    setup = _setup(Path(job), station, overrides)
    rows, notes = _rows(Path(readings), setup)
    now = datetime.now(UTC)
    timed = rows[0].seconds is not None
    if not timed:
        notes.append("The file gives no times, so its rows are taken to be evenly spaced.")
    if rows[0].day is None:
        notes.append(f"The file gives no date, so the readings are dated {now:%Y-%m-%d}, when they were entered.")
    with tempfile.TemporaryDirectory() as scratch:
        path = _store(setup, rows, _times(rows, now, 1.0), notes, Path(scratch))
        report = _trial(path, setup, rows, readings)
        simulated = read_run(path, readings=False).simulated
        if not timed and len(rows) > 1:
            slower = _trial(_store(setup, rows, _times(rows, now, 2.0), notes, Path(scratch)), setup, rows, readings)
            if not _agree(report, slower):
                raise InputError(
                    f"{readings}: the results of {setup.job.procedure} depend on when each reading was taken."
                    " Add a column `time`, with clock times or with a unit as in `time (min)`."
                )
    if out is None:
        return Outcome(report, simulated=simulated)
    return archived(analyse_run(_store(setup, rows, _times(rows, now, 1.0), notes, Path(out))))


def _setup(job: Path, station: str | Path | None, overrides: Mapping[str, Any] | None) -> Setup:
    job_source, beside = read_source(job), job.with_name("station.toml")
    if station is not None or beside.is_file():
        station_source = read_source(beside if station is None else Path(station))
    else:
        station_source = Source(f"{beside} (not found; name the station with --station)", 'name = "No station"\n')
    return join(
        load_station(station_source), station_source, load_job(job_source, overrides), job_source, connected=False
    )


def _rows(path: Path, setup: Setup) -> tuple[list[TypedRow], list[str]]:
    """The rows of all the files, which are also kept as they are with the job, and notes on them."""
    tables = setup.procedure.tables()
    files = {path: tables}
    if path.is_dir():
        files = {}
        by_name = {name.casefold(): {name: table} for name, table in tables.items()}
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in TABLE_ENDINGS and not file.name.startswith((".", "~$")):
                if file.stem.casefold() not in by_name:
                    raise InputError(f"{file} must be named for its table. {suggestion(file.stem, tables)}")
                if by_name[file.stem.casefold()] in files.values():
                    raise InputError(f"{path} has two files for the table `{file.stem}`. Remove one.")
                files[file] = by_name[file.stem.casefold()]
    rows: list[TypedRow] = []
    notes: list[str] = []
    runs: list[str] = []
    for file, wanted in files.items():
        content = setup.job_source.files[TYPED_FILES + file.name] = read_bytes(file)
        sheet = parse_readings(content, str(file), wanted)
        rows += sheet.rows
        runs += _exported_runs(content, file)
        if ignored := [title for title in sheet.ignored if not runs or title not in (RUN_COLUMN, WARNING_COLUMN)]:
            notes.append(f"These columns of {file.name} were not used: {', '.join(ignored)}.")
    if not rows:
        raise InputError(f"{path} holds no readings for {', '.join(tables)}. Check that it is the right one.")
    if len({(row.day is None, row.seconds is None) for row in rows}) > 1:
        raise InputError(f"{path}: some rows have a date or time and others have none. Give them for all or for none.")
    origin = f"The readings were typed, and come from {path.resolve().name}."
    if runs:
        origin = (
            f"The readings come from {path.resolve().name}, which was exported from the run"
            f" {' and '.join(dict.fromkeys(runs))}. They were not compared with that run."
        )
    return rows, [origin, *notes]


def _exported_runs(content: bytes, file: Path) -> list[str]:
    """The runs that a file was exported from. Reading it in must not make a sound run out of an unfit one."""
    marks = marks_in(content, str(file))
    if unfit := sorted(marks.warnings - {"SIMULATED", "INCOMPLETE"}):
        raise InputError(
            f"{file} was exported from a run that is marked {' and '.join(unfit)}, so its readings cannot make a new"
            " run. Export a sound run."
        )
    return [f"{run}, which was incomplete" if "INCOMPLETE" in marks.warnings else run for run in marks.runs]


def _times(rows: list[TypedRow], now: datetime, spacing: float) -> list[float]:
    """UTC seconds. Without times, the rows that come from one line share one."""
    times, count = [], -1
    for index, row in enumerate(rows):
        count += not index or row.line != rows[index - 1].line
        midnight = datetime.combine(row.day or now.date(), time(), UTC).timestamp()
        times.append(midnight + (count * spacing if row.seconds is None else row.seconds))
    return times


def _store(setup: Setup, rows: list[TypedRow], times: list[float], notes: list[str], folder: Path) -> Path:
    header = header_of(setup, None)
    start, end = min(times), max(times)
    stamp = datetime.fromtimestamp(start, UTC).strftime("%Y%m%dT%H%M%SZ")
    writer = RunWriter.create(folder, f"{stamp}-{header.details['procedure']}", header)
    typed = {name: content for name, content in header.files.items() if name.startswith(f"job:{TYPED_FILES}")}
    runs = [run for name, content in typed.items() for run in marks_in(content, name).runs]
    try:
        origin = {"exported_from": list(dict.fromkeys(runs))} if runs else {}
        writer.log(Event(start, "start", "Entered from typed readings.", {"typed": True, **origin}))
        for note in notes:
            writer.log(Event(start, "note", note, {}))
        attempts = {step: number for number, step in enumerate(sorted({row.step for row in rows}), 1)}
        for step, attempt in attempts.items():
            writer.log(Event(start, "step", f"typed readings {step}", {"attempt": attempt}))
            writer.log(Event(start, "done", f"typed readings {step}", {"attempt": attempt, "value": None}))
        for row, moment in zip(rows, times, strict=True):
            first, value = next(iter(row.values.items()))
            writer.record(row.table, moment, attempts[row.step], row.values | {first: Reading(value, Flag(row.flags))})
        writer.log(Event(end, "end", "Complete.", {"status": "complete"}))
    finally:
        writer.close()
    return writer.path


def _trial(path: Path, setup: Setup, rows: list[TypedRow], readings: str | Path) -> Report:
    try:
        return analyse_stored(read_run(path))
    except InputError as error:
        message = str(error).replace(f"{path} (station)", setup.station_source.name)
        raise InputError(message.replace(f"{path} (job)", setup.job_source.name)) from None
    except (LookupError, ValueError, ArithmeticError) as error:  # a procedure may count on every step having been taken
        empty = [f"`{name}`" for name in setup.procedure.tables() if all(row.table != name for row in rows)]
        raise InputError(
            f"{readings} lacks readings that {setup.job.procedure} needs ({error!r})."
            + (f" It has no rows for {', '.join(empty)}." if empty else " Compare its rows with the job.")
        ) from error


def _agree(one: Report, other: Report) -> bool:
    """Whether two analyses give the same results, to well within their uncertainties."""
    return [check.passed for check in one.checks] == [check.passed for check in other.checks] and (
        len(one.results) == len(other.results)
        and all(
            math.isclose(a.value, b.value, rel_tol=1e-12 if a.u else 1e-6, abs_tol=0.01 * (a.u or 0))
            for a, b in zip(one.results, other.results, strict=True)
        )
    )
