"""Analyses a run, and adds the checks that hold for every procedure."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instrlab.core.changes import changes
from instrlab.core.errors import AnalysisError, InputError, StorageError
from instrlab.core.job import with_overrides
from instrlab.core.outcome import Outcome
from instrlab.core.quantities import convert
from instrlab.core.report import Check, Report, Result, Where
from instrlab.core.rundata import Event, RunData
from instrlab.core.setup import Setup
from instrlab.core.table import Rows
from instrlab.engine.loading import join, setup_of
from instrlab.engine.provenance import software
from instrlab.engine.record import check_record, last_on_bench
from instrlab.plugins import registry
from instrlab.plugins.own_code import using_own_code
from instrlab.store.analyses import add_analysis, last_analysis
from instrlab.store.reader import StoredRun, read_run
from instrlab.store.report_json import report_as_json

if TYPE_CHECKING:
    from instrlab.monte_carlo.validation import Validation

Truth = Callable[[str, Where], tuple[float, str] | None]
_UNFINISHED = LookupError, ValueError, ArithmeticError
"""What a procedure may raise that counts on every step having been taken."""


def report_or_failure(analyse: Callable[[], Report]) -> Report:
    """The report, or one with no results and a failed check where the data support none."""
    try:
        return analyse()
    except AnalysisError as error:
        report = Report()
        report.check("analysis", False, str(error))
        return report


def _measured(setup: Setup, tables: Mapping[str, Rows], log: Sequence[Event]) -> Report:
    """The procedure's report, with the checks on the corrections that it asked for."""
    data = RunData(setup, tables, list(log))
    report = report_or_failure(lambda: setup.procedure.analyse(data))
    if setup.procedure.stated_method() is None and not report.remarks:
        report.remarks = list(report.notes)
    if data.uncalibrated:
        missing = ", ".join(f"`instruments.{name}.calibration.{key}`" for name, key in sorted(data.uncalibrated))
        report.check("calibration", False, f"The budget lacks {missing}. State each in the station, with its `u`.")
        report.lacks_terms = True
    report.notes += data.assumptions()
    said = " ".join(check.detail for check in report.checks if not check.passed)
    if unsaid := [reason for reason in data.unusable_corrections.values() if reason not in said]:
        report.check("correction tables", False, " ".join(unsaid))
    return report


def analyse_data(setup: Setup, tables: Mapping[str, Rows], log: Sequence[Event] = ()) -> Report:
    """The procedure's report after the decision step, with the checks on calibrations and the bench."""
    from instrlab.decision.step import decide

    report = decide(partial(_measured, setup, tables, log), setup, _procedures(setup))
    dated = any(item.due for item in setup.certificates().values())
    if log and dated:
        overdue = setup.overdue(datetime.fromtimestamp(last_on_bench(log), UTC).date())
        late = "; ".join(f"{name} was due for calibration on {due}" for name, due in overdue.items())
        detail = f"{late}." if overdue else "No stated due date had passed."
        report.checks.append(Check("due dates", not overdue, detail, run_fault="overdue"))
    if log and log[0].data.get("typed"):
        report.notes += [event.text for event in log if event.kind == "note"]
    last_start = max((index for index, event in enumerate(log) if event.kind == "start"), default=0)
    for event in log[last_start:]:
        if event.kind == "unsafe":
            report.checks.append(Check("safe shutdown", False, event.text, run_fault="unsafe"))
    check_record(report, setup.procedure, tables, log)
    return report


def _procedures(setup: Setup) -> list[str]:
    with using_own_code(setup.station, setup.station_source.name):
        return registry.names("procedures")


def check_run(path: str | Path, trials: int, *, digits: int = 1, rerun: bool = False) -> "Validation":
    """Check the linear budgets of a run by Monte Carlo, the laboratory's terms included. Nothing is stored."""
    from instrlab.decision.step import with_laboratory_terms
    from instrlab.monte_carlo.validation import check_budgets

    run = read_run(Path(path))
    setup = setup_of(run)

    def analyse() -> Report:
        try:
            return _measured(setup, run.tables, run.log)
        except _UNFINISHED:
            if run.status == "complete":
                raise
            return Report()

    return check_budgets(with_laboratory_terms(analyse, setup, _procedures(setup)), trials, digits=digits, rerun=rerun)


def analyse_stored(run: StoredRun, overrides: Mapping[str, Any] | None = None) -> Report:
    """Analyse a run that has been read, and say so if it is incomplete or altered. Nothing is written."""
    try:
        return _analyse_stored(run, overrides)
    except Exception:
        run.require_intact()  # damaged data can fail in any way, and then the damage is the cause to name
        raise


def _analyse_stored(run: StoredRun, overrides: Mapping[str, Any] | None) -> Report:
    setup = setup_of(run)
    if overrides:
        job = with_overrides(setup.job, overrides, setup.job_source.name)
        setup = join(setup.station, setup.station_source, job, setup.job_source, connected=False)
    if run.status == "complete":
        report = analyse_data(setup, run.tables, run.log)
    else:
        try:
            report = analyse_data(setup, run.tables, run.log)
        except _UNFINISHED:
            report = Report()
        remedy = "Wait for it to end." if run.live else "Resume it to finish."
        detail = f"The run is {run.status}; only finished steps count. {remedy}"
        report.checks.append(Check("complete", False, detail, run_fault="incomplete"))
    if not run.intact:
        detail = f"The file is damaged: {'; '.join(run.damage[:3])}. Restore it from a copy."
        report.checks.append(Check("checksum", False, detail, run_fault="altered"))
    if overrides:
        changed = "; ".join(f"{key} = {value}" for key, value in overrides.items())
        report.notes.append(f"This is not the run's own analysis. It was made with {changed}.")
    return report


def analyse_run(
    path: str | Path, *, store: bool = True, truth: Truth | None = None, overrides: Mapping[str, Any] | None = None
) -> Outcome:
    """Analyse a run from its file alone.

    Args:
        path: The run file.
        store: Whether a complete run keeps the analysis, if it differs from its last one.
        truth: Gives a simulator's true value and unit for a result's name and place.
        overrides: Other values for the job's parameters or keys, as `run_job` takes them, such as
            {"decision.rule": "simple"}. Such an analysis is never stored, and a note says how it was made.

    Returns:
        The report, with what differs from the analysis that the run stored last.

    Raises:
        InputError: If the file is not a run, or an override does not fit the job.

    Examples:
        >>> outcome = analyse_run("run.h5", overrides={"decision.rule": "simple"})
        >>> outcome.report.passed
        True
    """
    run = read_run(Path(path))
    report = analyse_stored(run, overrides)
    earlier = last_analysis(run)
    if truth:
        report.results = [_with_truth(result, truth(result.name, _where_and_when(result))) for result in report.results]
    elif earlier:
        known = {result.key: (result.truth, result.unit) for result in earlier.results if result.truth is not None}
        report.results = [_with_truth(result, known.get(result.key)) for result in report.results]
    warnings = list(run.remarks)
    changed = earlier is None or report_as_json(earlier) != report_as_json(report)
    if store and not overrides and changed and run.status == "complete" and run.intact:
        try:
            add_analysis(run.path, report, software(), expected=run.checksum)
        except (StorageError, InputError) as error:
            warnings.append(str(error))
    differences = changes(earlier, report) if earlier else ()
    outcome = Outcome(report, run.status, run.path, run.history.bench_time, run.simulated, tuple(warnings), differences)
    return dataclasses.replace(outcome, corrections=tuple(run.history.corrections))


def _where_and_when(result: Result) -> Where:
    return result.at if result.time is None else {**result.at, "time": result.time}


def _with_truth(result: Result, truth: tuple[float, str] | None) -> Result:
    if truth is None:
        return result
    return dataclasses.replace(result, truth=float(convert(float(truth[0]), truth[1], result.unit)))
