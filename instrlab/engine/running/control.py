"""How a run is watched and steered from outside."""

import contextlib
import dataclasses
import signal
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from instrlab.core.run import Operator, Prompt
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.table import Table
from instrlab.engine.running.windows import closing_calls

SIMULATED_SOURCE = "SIMULATED: an instrument is served by `instrlab sim`, or a value comes from a simulated run."
"""What to say where the `start` event has `simulated`, and the station has no `[simulation]`."""


class Control:
    """Stops or pauses a run, from any thread. A stop acts at once; a pause, before the next step."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.pausing = threading.Event()

    def stop(self) -> None:
        """Stop the run at once. Its readings are kept, and it can be resumed."""
        self.stopping.set()

    def pause(self) -> None:
        """Hold the run before its next step."""
        self.pausing.set()

    def proceed(self) -> None:
        """End a pause."""
        self.pausing.clear()


class Progress(NamedTuple):
    """How far a run has come. `steps` is 0 and `remaining` is None where the procedure gives no estimate."""

    step: str
    done: int
    steps: int
    remaining: float | None
    """Seconds of bench time."""


class Observer:
    """Receives a run's stream, on the run's thread. Override what you need, and return quickly."""

    def started(self, path: Path, setup: Setup) -> None:
        """Called when the run file at `path` is open. `setup` holds the job, the station and the procedure."""

    def event(self, event: Event) -> None:
        """Called with each `event` that goes into the run's log."""

    def row(self, table: Table, time: float, step: int, values: Mapping[str, Any]) -> None:
        """Called when a row is safely stored.

        Args:
            table: The table that it went into.
            time: When it was recorded, in UTC seconds since 1970.
            step: The number of the step that recorded it.
            values: Its values by column. A value may be a `Reading`.
        """

    def progress(self, progress: Progress) -> None:
        """Called with the run's `progress` whenever a step begins or finishes."""


class Rehearsal:
    """A person answers the prompts of a simulated bench, whose own operator does the handwork."""

    def __init__(self, person: Operator, simulation: Operator) -> None:
        self._person, self._simulation = person, simulation

    def ask(self, prompt: Prompt, stop: threading.Event) -> Mapping[str, float]:
        read = self._simulation.ask(prompt, stop)
        return self._person.ask(dataclasses.replace(prompt, simulated_answer=read), stop)


@contextlib.contextmanager
def signals_stop(control: Control) -> Iterator[None]:
    """Turn Ctrl-C and termination into a stop, so that they never cut an exchange, a write or the shutdown short.

    A signal that is ignored stays ignored. On Windows, closing the console or logging off is a stop too.
    """

    def handle(*_: object) -> None:
        # The handler runs between two bytecodes of a thread that may hold the event's own lock.
        threading.Thread(target=control.stop, daemon=True).start()

    with _handled(("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"), handle), closing_calls(control.stop):
        yield


def hangup_ignored() -> contextlib.AbstractContextManager[None]:
    """Go on when the terminal is lost, as when an SSH link drops."""
    return _handled(("SIGHUP",), signal.SIG_IGN)


@contextlib.contextmanager
def _handled(names: tuple[str, ...], handler: Any) -> Iterator[None]:
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if in_main_thread and hasattr(signal, name)]
    earlier = {
        number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)
