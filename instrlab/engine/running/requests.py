"""Corrections that another thread asks of a run in progress. The run's own thread stores them, between readings."""

import dataclasses
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from instrlab.core.errors import InputError
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.table import Rows
from instrlab.engine.running.control import Control
from instrlab.store.corrections import corrected_tables
from instrlab.store.reader import StoredRun, read_run


def read_so_far(path: Path, attempt: int) -> StoredRun:
    """A run in progress, in which the rows of the attempt in hand count as those of a finished step do."""
    run = read_run(path)
    originals = {
        name: Rows({**rows.columns, "superseded": rows["superseded"] & (rows["step"] != attempt)})
        for name, rows in run.original_tables.items()
    }
    return dataclasses.replace(run, original_tables=originals, tables=corrected_tables(originals, run.history))


def replaced_in(run: StoredRun, attempt: int, table: str, column: str) -> dict[int, float]:
    """The replaced values of a column, each under its place among an attempt's unflagged rows."""
    rows = run.original_tables[table]
    own = (rows["step"] == attempt) & (rows["flags"] == 0)
    old, new = rows[column][own], run.tables[table][column][own]
    return {place: float(new[place]) for place in np.flatnonzero(old != new).tolist()}


class Position(NamedTuple):
    """Where a run stands when it turns to a request."""

    setup: Setup
    read: Callable[[], StoredRun]
    open_steps: frozenset[str]
    """What has been taken of the measurement in hand, which a redo of something else must not cut in two."""
    may_leave: bool
    """False within a `once` step, and at a prompt that belongs to no step."""


class Request(Protocol):
    """One correction. All of its methods are called on the run's thread."""

    def events(self, position: Position) -> list[Event] | None:
        """What to store, or None if it must wait. Raises `InputError` if it cannot be made."""

    def made(self, events: list[Event]) -> None:
        """The events are stored."""

    def refused(self, error: BaseException) -> None:
        """Nothing has been changed."""


class Requests:
    """The requests that wait for one run."""

    def __init__(self) -> None:
        self.waiting: list[Request] = []
        self.at_prompt: Callable[[], None] | None = None
        """Set by the run while a prompt is open."""
        self._closed = False
        self._lock = threading.Lock()

    def add(self, request: Request) -> None:
        with self._lock:
            if not self._closed:
                self.waiting.append(request)
                return
        request.refused(_too_late())

    def serve_at_prompt(self) -> None:
        """For an operator to call while it waits. A redo abandons the prompt, by an exception that must be let pass."""
        if self.waiting and self.at_prompt:
            self.at_prompt()

    def serve(self, position: Position, store: Callable[[Event], None]) -> bool:
        """Make the corrections that are due, and say whether one was a redo. Those behind a redo wait for next time."""
        for request in list(self.waiting):
            try:
                events = request.events(position)
            except Exception as error:  # whatever is wrong with a correction, the run goes on
                self.waiting.remove(request)
                request.refused(error)
                continue
            if events is not None:
                for event in events:
                    store(event)
                self.waiting.remove(request)
                request.made(events)
                if events[0].kind == "redo":
                    return True
        return False

    def close(self) -> None:
        """Refuse what still waits, now that the run has ended."""
        with self._lock:
            self._closed = True
        while self.waiting:
            self.waiting.pop(0).refused(_too_late())


def _too_late() -> InputError:
    return InputError("The run ended before the change could be made, so nothing was changed. Make it again.")


class CorrectingControl(Control):
    """A `Control` through which the run in progress can also be corrected."""

    def __init__(self) -> None:
        super().__init__()
        self.requests = Requests()
