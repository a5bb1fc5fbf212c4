"""Which steps a redo must take again."""

import contextlib
import difflib
import json
from typing import Any, cast

from instrlab.core.errors import InputError
from instrlab.core.procedure import Procedure
from instrlab.core.run import Run
from instrlab.core.setup import Setup
from instrlab.engine.correcting.entries import Entries
from instrlab.engine.correcting.typed import is_from_a_file
from instrlab.store.history import History
from instrlab.store.reader import StoredRun

_NAMED_STEPS = 6


def steps_in_order(run: StoredRun) -> list[str]:
    """The steps that were begun, each where it first came."""
    return [name for name in dict.fromkeys(run.history.step_names.values()) if name in run.history.begun]


def find_step(run: StoredRun, given: str) -> str:
    """A finished step, by its name in any letter case, or by the part of it before a colon."""
    if is_from_a_file(run):
        raise InputError(f"{run.path} was read from a file, so it has no step to take again. Use `instrlab correct`.")
    finished, wanted = list(run.history.finished), given.strip().casefold()
    if given in finished:
        return given
    found = [name for name in finished if wanted in (name.casefold(), name.partition(":")[0].casefold())]
    if len(found) == 1:
        return found[0]
    if given in run.history.begun:
        raise InputError(f"{run.path}: the step `{given}` is not finished. `instrlab resume` takes it again.")
    close = found[:3] or difflib.get_close_matches(given, finished, n=1)
    hint = f" Did you mean `{'` or `'.join(close)}`?" if close else ""
    raise InputError(f'{run.path} has no finished step `{given}`.{hint} `instrlab show "{run.path}"` lists them.')


def steps_to_redo(run: StoredRun, procedure: Procedure, step: str) -> list[str]:
    """A step, those that depend on it and those that set the bench up for it, in the order in which they were taken."""
    steps = steps_in_order(run)
    measurement = {name: procedure.measurement_of(name) for name in steps}
    tables = _tables_of_steps(run, procedure)
    chosen: set[str] = set()
    waiting = [step if measurement[step] else _first_to_redo(steps, tables, step)]
    while waiting:
        name = waiting.pop()
        if name not in chosen:
            later = steps[steps.index(name) :]
            together = (
                [each for each in steps if measurement[each] == measurement[name]] if measurement[name] else later
            )
            chosen.update(together)
            waiting += [each for each in later if any(procedure.depends_on(each, other) for other in together)]
    last = max(map(steps.index, chosen))
    # A step that records nothing is there for what it does to the bench, and the bench has been used since.
    chosen.update(name for name in steps[:last] if not measurement[name] and not tables.get(name))
    return [name for name in steps if name in chosen]


def steps_to_redo_midway(run: StoredRun, procedure: Procedure, step: str) -> list[str]:
    """The same in a run that goes on afterwards, for which the bench must be set up again as it is now."""
    chosen, tables = set(steps_to_redo(run, procedure, step)), _tables_of_steps(run, procedure)
    chosen.update(name for name in run.history.finished if not procedure.measurement_of(name) and not tables.get(name))
    return [name for name in steps_in_order(run) if name in chosen]


def add_redo(entries: Entries, setup: Setup, step: str, steps: list[str]) -> None:
    """Add the entry that withdraws some steps. Raises `InputError` if one of them must not be repeated."""
    others = [f"`{name}`" for name in steps if name != step]
    what = f"the step `{step}` is taken again"
    if len(others) > _NAMED_STEPS:
        what += f", with {len(others)} others from {others[0]} to {others[-1]}"
    elif others:
        what += f", with {', '.join(others)}"
    entries.add("redo", what, step=step, steps=steps, afresh=is_afresh(entries.run, setup, step, steps))


def _first_to_redo(steps: list[str], tables: dict[str, set[str]], step: str) -> str:
    """Where a procedure does not say, the last earlier step of another kind is taken to prepare for this one."""
    others = [name for name in steps[: steps.index(step)] if tables.get(name) not in (None, tables.get(step))]
    return others[-1] if others and step in tables else step


def _tables_of_steps(run: StoredRun, procedure: Procedure) -> dict[str, set[str]]:
    tables: dict[str, set[str]] = {}
    for table in procedure.tables().keys() & run.tables.keys():
        for attempt in set(run.tables[table]["step"].tolist()) & run.history.step_names.keys():
            tables.setdefault(run.history.step_names[attempt], set()).add(table)
    return tables


class _Replay:
    """A `Run` that takes no step, and only notes which are `once`. The log of release 0.1.0 does not say."""

    def __init__(self, setup: Setup, history: History) -> None:
        self._history = history
        self.once = set(history.once)
        self.standard, self.session = setup.standard, history.sessions
        self.memory: dict[str, Any] = {}
        self.ask = self.record = None  # a procedure may name them as a step's action

    def step(self, name: str, *_: Any, once: bool = False) -> Any:
        if once:
            self.once.add(name)
        return json.loads(json.dumps(self._history.finished[name]))

    def interrupted(self, name: str) -> bool:
        return self._history.interrupted(name)


def _once_steps(setup: Setup, history: History) -> set[str]:
    replay = _Replay(setup, history)
    # It ends at the first unfinished step, or where `acquire` needs the bench. The engine still guards any step beyond.
    with contextlib.suppress(Exception):
        setup.procedure.acquire(cast(Run, replay))
    return replay.once


def is_afresh(run: StoredRun, setup: Setup, step: str, steps: list[str]) -> bool:
    """Whether a whole measurement is asked for from its first step, which alone lets a `once` step come again.

    Raises `InputError` if it is not, and the steps include one that is `once`.
    """
    procedure, all_once = setup.procedure, _once_steps(setup, run.history)
    measurement = procedure.measurement_of(step)
    first = next(name for name in steps if procedure.measurement_of(name) == measurement)
    once = [name for name in steps if name in all_once]
    if measurement and step == first and all(procedure.measurement_of(name) == measurement for name in once):
        return True
    if once:
        whole = measurement and step != first
        remedy = f"To take all of {measurement} afresh, redo `{first}`." if whole else "Start a new run."
        raise InputError(
            f"{run.path}: to redo `{step}` would repeat `{once[0]}`, which must be done once only. {remedy}"
        )
    return False
