"""`correct_run`, `redo_run` and `void_run`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.report import Report
from instrlab.core.run import Operator
from instrlab.engine.analysing.analysis import analyse_run, analyse_stored
from instrlab.engine.archiving import archived_if_own
from instrlab.engine.correcting.entries import Entries
from instrlab.engine.correcting.steps import add_redo, find_step, steps_to_redo
from instrlab.engine.correcting.values import describe, find_row, leave_out, replace_values
from instrlab.engine.loading import setup_of
from instrlab.engine.running.control import Control, Observer
from instrlab.engine.running.runner import continue_run
from instrlab.store.corrections import corrected_tables
from instrlab.store.history import History
from instrlab.store.reader import StoredRun
from instrlab.store.revisions import append_events


def correct_run(
    path: str | Path,
    values: Mapping[str, object] | None = None,
    *,
    row: str = "",
    exclude: bool = False,
    include: bool = False,
    reason: str,
    by: str,
) -> Outcome:
    """Correct a run on the record, and analyse it again. The file keeps the original, and who changed it, when and why.

    Args:
        path: The run file.
        values: With `row`, typed values to replace, each with its unit: `{"indication": "200.00031 g"}`. Without it,
            descriptive fields to complete: `{"customer.name": "Works 2"}`.
        row: The row as `TABLE:N`. N counts every stored row from 1.
        exclude: Leave the row out, in place of `values`.
        include: Use a row again that was left out.
        reason: Why the change is made.
        by: Who makes it.

    Returns:
        The analysis of the corrected record, whose notes list every correction.

    Raises:
        InputError: The value was not typed or lacks its unit, there is no such row or field, or the run is live,
            damaged or void. Nothing has been changed.
        StorageError: The file cannot be written. It is as it was.

    Examples:
        >>> outcome = correct_run("run.h5", {"customer.name": "Works 2"}, reason="Order arrived", by="Technician 2")
        >>> len(outcome.corrections)
        1
    """
    if bool(values) + exclude + include != 1:
        raise InputError("Give one of --set, --exclude and --include. `instrlab show RUN` lists the rows.")
    if not values and not row:
        raise InputError("Name the row with --row TABLE:N. `instrlab show RUN` lists the rows.")
    entries = Entries.begin(path, by=by, reason=reason)
    if row and values:
        replace_values(entries, *find_row(entries.run, row), values)
    elif values:
        describe(entries, values)
    else:
        leave_out(entries, *find_row(entries.run, row), out=exclude)
    _try_out(entries)
    append_events(entries.run.path, entries.events, expected=entries.run.checksum)
    return _archived(entries.run, analyse_run(entries.run.path))


def _archived(run: StoredRun, outcome: Outcome) -> Outcome:
    return _with_certificates(run, archived_if_own(run, outcome))


def _with_certificates(run: StoredRun, outcome: Outcome) -> Outcome:
    """Warn of the issued certificates that the change puts in doubt."""
    from instrlab.register.drafts import warnings_after_correction

    return dataclasses.replace(outcome, warnings=(*outcome.warnings, *warnings_after_correction(run)))


def _try_out(entries: Entries) -> None:
    """Refuse a change after which the run could not be analysed at all."""
    run = entries.run
    if all(event.kind == "describe" for event in entries.events):
        setup_of(run)
        return
    tables = corrected_tables(run.original_tables, History.of([*run.log, *entries.events]))
    try:
        analyse_stored(dataclasses.replace(run, tables=tables))
    except (LookupError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"{run.path} could not be analysed with this change ({error!r}), so it was not made."
            " Take the row's step again with `instrlab redo`."
        ) from error


def redo_run(
    path: str | Path,
    step: str,
    *,
    reason: str,
    by: str,
    speed: float | None = None,
    operator: Operator | None = None,
    observer: Observer | None = None,
    control: Control | None = None,
) -> Outcome:
    """Take a finished step again on the bench, with the steps that depend on it. Their first rows stay, superseded.

    Args:
        path: The run file.
        step: The step's name, or the part of it before a colon.
        reason: Why it is taken again.
        by: Who decided that.
        speed: For a simulated station, its pace in times real time.
        operator: Who answers the prompts.
        observer: Receives the run's events, rows and progress.
        control: Stops or pauses the run from another thread.

    Returns:
        The analysis of the whole run, whose notes list every correction.

    Raises:
        InputError: There is no such finished step, a `once` step would be repeated, or the run is live, damaged or
            void. Nothing has been changed.
        InstrlabError: The run failed or was `Stopped`. `resume_run` finishes it.

    Examples:
        >>> outcome = redo_run("run.h5", "weighing 1", reason="The door was opened", by="Technician 2")
        >>> outcome.status
        'complete'
    """
    entries = Entries.begin(path, by=by, reason=reason)
    run, step = entries.run, find_step(entries.run, step)
    setup = setup_of(run)
    add_redo(entries, setup, step, steps_to_redo(run, setup.procedure, step))
    return _with_certificates(run, continue_run(run, entries.events[0], speed, operator, observer, control))


def void_run(path: str | Path, *, reason: str, by: str) -> Outcome:
    """Withdraw a run, for good, from certificates, charts and `from`. Its file and all its readings are kept.

    Args:
        path: The run file.
        reason: Why it is withdrawn.
        by: Who withdraws it.

    Returns:
        An outcome with the status `void` and no results.

    Raises:
        InputError: The run is live, damaged or void already.
        StorageError: The file cannot be written. It is as it was.

    Examples:
        >>> void_run("run.h5", reason="The wrong weight was loaded", by="Technician 2").status
        'void'
    """
    entries = Entries.begin(path, by=by, reason=reason)
    run = entries.run
    entries.add("void", "the run is withdrawn")
    append_events(run.path, entries.events, expected=run.checksum)
    corrections = (*run.history.corrections, *entries.events)
    report = Report(notes=[event.text for event in corrections])
    outcome = Outcome(report, "void", run.path, run.history.bench_time, run.simulated, corrections=corrections)
    return _archived(run, outcome)
