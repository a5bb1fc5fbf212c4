"""A run's steps and numbered rows, for whoever must name one in a correction. Nothing is written."""

import math
from typing import Any

import numpy as np

from instrlab.core.table import Table
from instrlab.engine.correcting.growing import row_state
from instrlab.engine.correcting.steps import steps_in_order
from instrlab.engine.correcting.typed import Cell, is_from_a_file, is_from_an_export, typed_at_prompts
from instrlab.store.reader import StoredRun


def list_steps(run: StoredRun) -> list[dict[str, Any]]:
    """Each step's name, whether it is finished, and the first and last of its rows in each table."""
    steps: dict[str, dict[str, Any]] = {
        name: {"name": name, "finished": name in run.history.finished, "rows": {}} for name in steps_in_order(run)
    }
    for table, rows in run.original_tables.items():
        for attempt, indices in _by_attempt(rows["step"], ~rows["superseded"]).items():
            if (name := run.history.step_names.get(attempt)) in steps:
                steps[name]["rows"][table] = indices
    return list(steps.values())


def _by_attempt(attempts: Any, used: Any) -> dict[int, list[int]]:
    numbers = np.flatnonzero(used) + 1
    found, firsts = np.unique(attempts[used], return_index=True)
    _, from_end = np.unique(attempts[used][::-1], return_index=True)
    return {
        int(attempt): [int(numbers[first]), int(numbers[-1 - last])]
        for attempt, first, last in zip(found, firsts, from_end, strict=True)
    }


def list_rows(run: StoredRun, table: Table, indices: range) -> list[dict[str, Any]]:
    """Some rows as corrected: each with its number, step, state and values, and the columns that may be replaced."""
    rows, original = run.tables[table.name], run.original_tables[table.name]
    typed = typed_at_prompts(run, {int(rows["step"][index]) for index in indices})
    all_typed = is_from_a_file(run) and not is_from_an_export(run)
    scalars = [name for name, column in table.columns.items() if not column.trace]
    replaced = {(each.data["table"], each.data["row"]) for each in run.history.corrections if each.kind == "replace"}
    listed = []
    for index in indices:
        state = row_state(
            superseded=original["superseded"][index],
            left_out=rows["superseded"][index],
            flags=int(rows["flags"][index]),
            replaced=(table.name, index + 1) in replaced,
        )
        listed.append(
            {
                "row": index + 1,
                "time": float(rows["time"][index]),
                "step": run.history.step_names.get(int(rows["step"][index]), ""),
                "state": state,
                "values": {name: _plain(table.columns[name].kind(rows[name][index])) for name in scalars},
                "typed": [name for name in scalars if all_typed or Cell(table.name, name, index) in typed],
            }
        )
    return listed


def _plain(value: Any) -> Any:
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value
