"""Carries out `Procedure.acquire`: steps, rows, prompts, holds and retries."""

import dataclasses
import functools
import json
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NoReturn, TypeVar, cast

from instrlab.core.attended import Attended
from instrlab.core.errors import InstrlabError, LinkError, Stopped
from instrlab.core.run import GoBack, Operator, Prompt
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.station import Standard
from instrlab.core.table import Table
from instrlab.engine.gaps import gap_in_words
from instrlab.engine.provenance import ROOM
from instrlab.engine.running.bench import Bench
from instrlab.engine.running.clock import Gap, WallClock
from instrlab.engine.running.control import Control, Observer, Progress
from instrlab.engine.running.estimate import estimate_of
from instrlab.engine.running.requests import CorrectingControl, Position, Requests, read_so_far, replaced_in
from instrlab.engine.running.room import hold_for_room
from instrlab.store.history import History
from instrlab.store.writer import RunWriter

T = TypeVar("T")
S = TypeVar("S", bound=Standard)

MAX_RETRIES = 3
"""Reconnections in a row, with no step finished between them, before a run gives up."""


class _TakeAgain(BaseException):
    """Abandons the step in hand. It is no `Exception`, so that a procedure's own `except` cannot swallow it."""


class Acquisition:
    """The `Run` that a procedure sees."""

    def __init__(
        self,
        setup: Setup,
        bench: Bench,
        writer: RunWriter,
        history: History,
        operator: Operator | None,
        observer: Observer | None,
        control: Control,
    ) -> None:
        self._setup, self._bench, self._writer, self._history = setup, bench, writer, history
        self._operator, self._observer, self._control = operator, observer, control
        self._estimate = estimate_of(setup)
        self._attempt = 0
        self._named: set[str] = set()
        self._retries = 0
        self._settings_logged = False
        self._stopping = control.stopping.is_set
        self.now = bench.clock.now
        self._gaps: deque[Gap] = bench.clock.gaps if isinstance(bench.clock, WallClock) else deque()
        self._spoilt = False
        """Whether a gap has fallen within the step in hand."""
        self._retakes = 0
        self._step = self._previous_step = ""
        self._once = False
        self._answered: dict[str, int] = {}
        """For each step that the operator has answered in this session, the attempt in which that was."""
        self.memory: dict[str, Any] = {}
        self._requests = control.requests if isinstance(control, CorrectingControl) else Requests()
        self._has_recorded = False
        """In the attempt in hand."""

    def carry_out(self) -> None:
        """Run `acquire` to its end. After a link fault, a gap or a step back, run it again from the top."""
        procedure = self._setup.procedure
        procedure._drivers = {role: self._bench.drivers[name] for role, name in self._setup.instruments.items()}
        for driver in self._bench.drivers.values():
            if isinstance(driver, Attended):
                driver.attend(self)
        to_initialise, to_reconnect = list(self._bench.drivers), set()
        while True:
            try:
                while to_initialise:
                    self._bring_up(to_initialise[0], reconnect=to_initialise[0] in to_reconnect)
                    to_reconnect.discard(to_initialise.pop(0))
                self._named.clear()
                self._step = ""
                procedure.acquire(self)  # type: ignore[arg-type]
                self._step = ""
                if self._serve_requests():
                    continue
                self._withdraw_unreached()
                self._log_settings("at the end")
                return
            except _TakeAgain:
                continue
            except LinkError as error:
                failed = [error.instrument] if error.instrument in self._bench.drivers else list(self._bench.drivers)
                traffic = [line for name in failed for line in self._bench.drivers[name].traffic()]
                self.log("fault", str(error), instrument=error.instrument, traffic=traffic)
                self._retries += 1
                if self._retries > MAX_RETRIES:
                    raise
                to_reconnect.update(failed)
                to_initialise = list(dict.fromkeys([*failed, *to_initialise]))
                self.wait(2.0 ** (self._retries - 1))

    def _bring_up(self, name: str, *, reconnect: bool) -> None:
        if reconnect:
            self._bench.connect(name)
            self.note(f"{name} is connected again. Its settings are restored and any unfinished step is taken again.")
        self._bench.drivers[name].initialise()

    def step(self, name: str, action: Callable[..., T], *arguments: Any, once: bool = False) -> T:
        if self._attempt or name in self._named:
            raise RuntimeError(f"step {name!r}: steps cannot be nested, and each needs a name of its own")
        self._named.add(name)
        self._previous_step, self._step, self._once = self._step, name, once
        if name in self._history.finished:
            return cast(T, json.loads(json.dumps(self._history.finished[name])))
        if once and self.interrupted(name):
            raise InstrlabError(f"The step `{name}` was interrupted and must not be repeated. Start a new run.")
        self._pause_if_asked()
        air = hold_for_room(self._bench, self.log)
        attempt = self._history.attempts + 1
        self.log("step", name, attempt=attempt, **({"once": True} if once else {}))
        self._attempt, self._spoilt = attempt, False
        self._has_recorded = False
        try:
            self._report_progress(name)
            if air is not None:
                self.record(ROOM, **air)
            value = json.dumps(action(*arguments), default=_plain)
            for driver in self._bench.drivers.values():
                driver.verify()
            if not self._settings_logged:
                self._log_settings("in the first step")
            self._abandon_after_gap()
            self.log("done", name, attempt=self._attempt, value=json.loads(value))
        finally:
            self._attempt = 0
        self._retries = self._retakes = 0
        self._report_progress(name)
        return cast(T, json.loads(value))

    @property
    def session(self) -> int:
        return self._history.sessions

    def interrupted(self, name: str) -> bool:
        return self._history.interrupted(name)

    def take_again(self, reason: str) -> NoReturn:
        if not self._attempt or self._once:
            raise RuntimeError("only the current step, if it is not `once`, can be taken again")
        self.log("withdraw", f"{reason} `{self._step}` is taken again.", steps=[self._step])
        raise _TakeAgain

    def record(self, table: Table, /, **values: Any) -> None:
        if not self._attempt:
            raise RuntimeError(f"`{table.name}` must be recorded within a step, or resuming would record it twice")
        if table.name not in self._writer.header.details["tables"]:
            raise InstrlabError(
                f"This run's file has no table `{table.name}`, which its procedure did not declare when the run began."
                " Start a new run."
            )
        time = self.now()
        self._writer.record(table.name, time, self._attempt, values)
        self._has_recorded = True
        if self._observer:
            self._observer.row(table, time, self._attempt, values)
        if self._stopping():
            raise Stopped("The run was stopped.")
        if self._gaps or self._spoilt:
            self._abandon_after_gap()

    def corrected(self, table: Table, column: str, values: Sequence[float], step: str = "") -> list[float]:
        history = self._history
        if not any(event.kind == "replace" for event in history.corrections):
            return list(values)
        finished = {history.step_names[attempt]: attempt for attempt in history.finished_attempts}
        attempt = finished[step] if step else self._attempt
        replaced = replaced_in(read_so_far(self._writer.path, self._attempt), attempt, table.name, column)
        return [replaced.get(place, value) for place, value in enumerate(values)]

    def wait(self, seconds: float) -> None:
        self._bench.wait(seconds)
        self._abandon_after_gap()

    def ask(self, prompt: Prompt) -> Mapping[str, float]:
        if self._operator is None:
            raise InstrlabError(f"This job needs an operator ({prompt.text}). Resume it in a terminal or the window.")
        self.wait(0.0)
        self.log("prompt", prompt.text)
        back = self._step_back()
        self._requests.at_prompt = self._serve_at_prompt
        try:
            given = self._operator.ask(dataclasses.replace(prompt, back=back), self._control.stopping)
        except GoBack:
            if not back:
                raise InstrlabError(f"There is no step to go back to from: {prompt.text} Resume the run.") from None
            self.log("withdraw", f"The operator went back, and `{back}` is taken again.", steps=[back])
            self.memory.clear()  # the mistake may lie in what the operator set up
            raise _TakeAgain from None
        finally:
            self._requests.at_prompt = None
        answer = {name: float(given[name]) for name in prompt.numbers}
        text = ", ".join(f"{name} = {value!r}" for name, value in answer.items()) or "Done."
        derived = {"derived": True} if prompt.action == "at instrument" and prompt.details.get("derived") else {}
        self.log("answer", text, numbers=answer, units=dict(prompt.numbers), **derived)
        if self._attempt and not self._once:
            self._answered[self._step] = self._attempt
        self._abandon_after_gap()
        return answer

    def _step_back(self) -> str:
        """The step of the operator's last answer, if that is this step or the one before and it may be repeated."""
        if not self._attempt or self._once:
            return ""
        if self._answered.get(self._step) == self._attempt:
            return self._step
        return self._previous_step if self._previous_step in self._answered else ""

    def _serve_at_prompt(self) -> None:
        if self._serve_requests(may_leave=bool(self._attempt) and not self._once):
            self.log("withdraw", f"`{self._step}` starts again after the redo.", steps=[self._step])
            raise _TakeAgain

    def _serve_requests(self, *, may_leave: bool = True) -> bool:
        """Store the corrections that are due, and say whether `acquire` must start again for a redo."""
        if not self._requests.waiting:
            return False
        in_hand = self._step if self._attempt and (self._has_recorded or self._step_back() == self._step) else ""
        read = functools.partial(read_so_far, self._writer.path, self._attempt)
        position = Position(self._setup, read, self._open_steps(in_hand), may_leave)
        if not self._requests.serve(position, self.store):
            return False
        self.memory.clear()
        self._answered.clear()
        return True

    def _open_steps(self, in_hand: str) -> frozenset[str]:
        if not self._step:
            return frozenset()
        measurement_of = self._setup.procedure.measurement_of
        taken = [name for name in self._history.finished if measurement_of(name) == measurement_of(self._step)]
        return frozenset([*taken, in_hand] if in_hand else taken)

    def note(self, text: str) -> None:
        self.log("note", text)

    def standard(self, name: str, model: type[S]) -> S:
        return self._setup.standard(name, model)

    def log(self, kind: str, text: str, **data: Any) -> None:
        """Store an event and pass it on."""
        time = self.now()
        if self._gaps:
            self._log_gaps()
            time = self.now()
        self.store(Event(time, kind, text, data))

    def store(self, event: Event) -> None:
        """Store an event that has its time already."""
        self._writer.log(event)
        self._history.add(event)
        if self._observer:
            self._observer.event(event)

    def _log_gaps(self) -> None:
        while self._gaps:
            gap = self._gaps.popleft()
            text = f"{gap_in_words(gap.cause, gap.seconds)}."
            if self._attempt and not self._once and not self._spoilt:
                self._spoilt = True
                text += f" The step `{self._step}` is taken again."
            self.store(Event(self.now(), "gap", text, gap._asdict()))
        self.warn_of_overdue()

    def _abandon_after_gap(self) -> None:
        """Readings from the two sides of a gap do not belong together. A `once` step goes on, and fails a check."""
        self.now()
        if self._gaps:
            self._log_gaps()
        if self._spoilt and self._attempt:
            self._retakes += 1
            if self._retakes > MAX_RETRIES:
                raise InstrlabError(
                    f"The computer slept, stalled or had its clock set in {self._retakes} attempts at `{self._step}`."
                    " Look at its power and time settings, then resume the run."
                )
            raise _TakeAgain

    def warn_of_overdue(self) -> None:
        """Say at once what the analysis will fail the run for."""
        for name, due in self._setup.overdue(datetime.fromtimestamp(self.now(), UTC).date()).items():
            self.store(Event(self.now(), "overdue", f"{name} was due for calibration on {due}.", {}))

    def _withdraw_unreached(self) -> None:
        """A step that is taken again may lead another way, and the steps of the old way must not count."""
        unreached = [name for name in self._history.finished if name not in self._named]
        if unreached and any(event.kind == "redo" for event in self._history.corrections):
            self.log("withdraw", f"These steps are not needed after the redo: {'; '.join(unreached)}.", steps=unreached)

    def _log_settings(self, when: str) -> None:
        self._settings_logged = True
        for name, driver in self._bench.drivers.items():
            self.log("settings", f"{name} {when}", name=name, settings=driver.snapshot())

    def _pause_if_asked(self) -> None:
        """Corrections are made here too, since no reading is under way."""
        is_redone = self._serve_requests()
        if self._control.pausing.is_set() and not is_redone:
            self.log("pause", "Paused.")
            while self._control.pausing.is_set() and not self._stopping():
                self._control.stopping.wait(0.05)
                is_redone |= self._serve_requests()
            self.log("proceed", "The pause is over.")
        if is_redone:
            raise _TakeAgain
        self.wait(0.0)

    def _report_progress(self, step: str) -> None:
        if self._observer:
            done, (steps, seconds) = len(self._history.finished), self._estimate
            remaining = None
            if steps:
                steps = max(steps, done)
                # The expected total moves from the procedure's estimate to the pace so far as steps finish.
                fraction = done / steps
                remaining = (1 - fraction) * ((1 - fraction) * seconds + self._history.bench_time)
            self._observer.progress(Progress(step, done, steps, remaining))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist") and not isinstance(value, complex):
        return value.tolist()
    raise TypeError(f"a step must return plain JSON (numbers, text, lists and dicts), not {type(value).__name__}")
