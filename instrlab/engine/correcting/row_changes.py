"""What may be done with one row of a run, and doing it, whether the run has ended or goes on."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.quantities import convert, parse_number
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.table import Column
from instrlab.engine.correcting.actions import correct_run
from instrlab.engine.correcting.entries import Entries
from instrlab.engine.correcting.steps import add_redo, is_afresh, steps_in_order, steps_to_redo, steps_to_redo_midway
from instrlab.engine.correcting.typed import Cell, is_from_a_file, is_from_an_export, typed_at_prompts
from instrlab.engine.correcting.values import find_row, leave_out, parse_cell, replace_values
from instrlab.engine.loading import setup_of
from instrlab.engine.running.requests import Position
from instrlab.store.reader import StoredRun, read_run

Action = Literal["replace", "exclude", "include", "redo"]


class RowAddress(NamedTuple):
    """One stored row. Its number counts from 1, and its time shows that the file's row of that number is the same."""

    path: Path
    table: str
    number: int
    time: float

    @property
    def name(self) -> str:
        return f"{self.table}:{self.number}"


@dataclass(frozen=True)
class RowChange:
    """A change that somebody has decided on."""

    row: RowAddress
    action: Action
    by: str
    reason: str
    values: Mapping[str, str] = field(default_factory=dict)
    """For `replace`, each with its unit."""
    step: str = ""
    """For `redo`."""


class TypedValue(NamedTuple):
    """A value that may be replaced, as text in the unit in which it was typed."""

    column: Column
    text: str
    unit: str

    def with_unit(self, text: str) -> str:
        """A replacement as `correct_run` takes it. A bare number has this value's unit. Raises `ValueError`."""
        text = text.strip()
        if self.column.kind is not str:
            text = "; ".join(_with_unit(part.strip(), self.unit) for part in text.split(";"))
        parse_cell(text, self.column)
        return text


def _with_unit(text: str, unit: str) -> str:
    try:
        parse_number(text)
    except ValueError:
        if not any(letter.isalpha() or letter == "%" for letter in text):
            raise
        return text
    return f"{text} {unit}".strip()


@dataclass(frozen=True)
class Proposal:
    """What a change to a row would come to, for whoever is about to decide on it."""

    row: RowAddress
    action: Action
    operator: str
    typed: Mapping[str, TypedValue] = field(default_factory=dict)
    step: str = ""
    steps: Sequence[str] = ()
    """All that a redo of `step` takes again."""


def propose(row: RowAddress, action: Action) -> Proposal:
    """Read the run, and find what a change involves. Raises `InputError` if the row does not allow it."""
    run = read_run(row.path)
    _require_same(run, row)
    operator = str(run.job.get("operator", ""))
    if action == "replace":
        return Proposal(row, action, operator, _typed_values(run, row))
    if action != "redo":
        return Proposal(row, action, operator)
    if is_from_a_file(run):
        raise InputError("These readings came from a file, so there is no step to take again. Correct the row instead.")
    setup = setup_of(run)
    step = _step_to_name(run, setup, run.history.step_names[int(run.tables[row.table]["step"][row.number - 1])])
    steps = steps_to_redo(run, setup.procedure, step)
    is_afresh(run, setup, step, steps)
    return Proposal(row, action, operator, step=step, steps=steps)


def _require_same(run: StoredRun, row: RowAddress) -> None:
    rows = run.tables.get(row.table)
    if rows is None or len(rows) < row.number or rows["time"][row.number - 1] != row.time:
        raise InputError(f"Row {row.number} of `{row.table}` in the file is not the row shown. Open the run again.")


def _step_to_name(run: StoredRun, setup: Setup, step: str) -> str:
    """A measurement with a `once` step can be taken again only from its first step."""
    procedure = setup.procedure
    measurement = procedure.measurement_of(step)
    together = [name for name in steps_in_order(run) if procedure.measurement_of(name) == measurement]
    return together[0] if measurement and run.history.once.intersection(together) else step


def _typed_values(run: StoredRun, row: RowAddress) -> dict[str, TypedValue]:
    table = next(table for table in run.header.tables[1:] if table.name == row.table)
    rows, index = run.tables[row.table], row.number - 1
    if is_from_an_export(run):
        raise InputError("These readings were exported from another run. Correct that run, or leave this row out.")
    at_prompts = typed_at_prompts(run, {int(rows["step"][index])})
    found = {}
    for name, column in table.columns.items():
        if not column.trace and (is_from_a_file(run) or Cell(row.table, name, index) in at_prompts):
            unit = _unit_as_typed(run, run.original_tables[row.table][name][index], column, row.time)
            found[name] = TypedValue(column, _as_typed(column.kind(rows[name][index]), column, unit), unit)
    if not found:
        raise InputError(
            f"Row {row.number} holds no value that can be retyped: an instrument's reading, and what the procedure has"
            " worked out, stay as they are. Redo its step, or leave the row out."
        )
    return found


def _unit_as_typed(run: StoredRun, value: Any, column: Column, time: float) -> str:
    answers = [event for event in run.log if event.kind == "answer" and event.time <= time]
    for event in reversed(answers if column.kind is float else []):
        for name, unit in event.data.get("units", {}).items():
            with contextlib.suppress(ValueError):
                if math.isclose(convert(float(event.data["numbers"][name]), unit, column.unit), value, rel_tol=1e-13):
                    return str(unit)
    return "g" if column.unit == "kg" else column.unit


def _as_typed(value: Any, column: Column, unit: str) -> str:
    if column.kind is complex:
        return f"{value.real:.15g}; {value.imag:.15g}"
    return f"{convert(value, column.unit, unit):.13g}" if column.kind is float else str(value)


def change_ended_run(change: RowChange) -> Outcome:
    """Replace values, or leave a row out or take it in again. A redo needs the bench: see `redo_run`."""
    _require_same(read_run(change.row.path), change.row)
    return correct_run(
        change.row.path,
        change.values,
        row=change.row.name,
        exclude=change.action == "exclude",
        include=change.action == "include",
        reason=change.reason,
        by=change.by,
    )


class LiveChange:
    """A change as a `Request` to the run in progress."""

    def __init__(
        self, change: RowChange, made: Callable[[list[Event]], object], refused: Callable[[BaseException], object]
    ) -> None:
        self._change, self._made, self._refused = change, made, refused
        self._steps: set[str] | None = None
        """Of a redo that has had to wait."""

    def events(self, position: Position) -> list[Event] | None:
        if self._steps is not None and not self._is_due(position):
            return None
        change, run = self._change, position.read()
        _require_same(run, change.row)
        entries = Entries.of(run, by=change.by, reason=change.reason)
        table, index = find_row(run, change.row.name)
        if change.action == "replace":
            replace_values(entries, table, index, change.values)
        elif change.action == "redo":
            steps = steps_to_redo_midway(run, position.setup.procedure, change.step)
            add_redo(entries, position.setup, change.step, steps)
            self._steps = set(steps)
            if not self._is_due(position):
                return None
        else:
            leave_out(entries, table, index, out=change.action == "exclude")
        return entries.events

    def _is_due(self, position: Position) -> bool:
        return position.may_leave and position.open_steps.issubset(self._steps or ())

    def made(self, events: list[Event]) -> None:
        self._made(events)

    def refused(self, error: BaseException) -> None:
        self._refused(error)
