"""The hold-ups that a run's log shows, and whether one of them broke a measurement."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from instrlab.core.procedure import Procedure
from instrlab.core.report import Report
from instrlab.core.rundata import Event
from instrlab.core.table import Rows
from instrlab.store.history import CORRECTIONS, History

_WORTH_A_NOTE = 900.0
"""Seconds of interruption that a report mentions, even where they did no harm."""
_SET_BACK = -5.0
"""Seconds. A run that is resumed earlier than this, after it ended, met a clock that had been set back."""
_LISTED = 5
_CAUSES = {
    "sleep": "The computer slept, or the program was suspended, for {}",
    "resume": "The run was interrupted, and resumed after {}",
    "pause": "The run was paused for {}",
    "hold": "The run was held for the room's air for {}",
    "prompt": "A prompt waited {} for its answer",
}

Place = tuple[int, float]
"""Where something lies in a run, even if the clock was set back: the log's line of its step, and then its time."""


class HoldUp(NamedTuple):
    """A stretch in which the procedure stood still, or a setting of the clock."""

    cause: str
    seconds: float
    place: Place
    step: str
    """The step in which it fell, or the last one before it."""
    in_finished_step: bool
    steps_done: int


def gap_in_words(cause: str, seconds: float) -> str:
    """A sentence without its full stop."""
    units = ((2 * 86400, 86400, "days"), (2 * 3600, 3600, "h"), (120, 60, "min"), (0, 1, "s"))
    length = next(f"{abs(seconds) / size:.0f} {unit}" for least, size, unit in units if abs(seconds) >= least)
    if cause == "clock":
        return f"The computer's clock moved {'forward' if seconds > 0 else 'back'} by {length}"
    return _CAUSES[cause].format(length)


def check_gaps(report: Report, procedure: Procedure, tables: Mapping[str, Rows], log: Sequence[Event]) -> None:
    """Fail the check `continuity` for each measurement that a hold-up broke, and note the other long ones."""
    history = History.of(log)
    hold_ups = list(_hold_ups(log, set(history.finished_attempts)))
    if not hold_ups:
        return
    breaks: list[str] = []
    blamed: set[HoldUp] = set()
    for (first_step, first), last in _spans(procedure, tables, log):
        found = _breaking([each for each in hold_ups if first <= each.place <= last], procedure.max_gap)
        if found:
            blamed.update(found)
            breaks.append(f"{_sentences(found)} Take the measurement again, with `instrlab redo` of `{first_step}`.")
    if breaks:
        more = f" So were {len(breaks) - _LISTED} more." if len(breaks) > _LISTED else ""
        listed = " ".join(breaks[:_LISTED])
        report.check(
            "continuity", False, f"Readings that must follow each other were separated by a gap. {listed}{more}"
        )
    harmless = [each for each in hold_ups if each not in blamed and _is_worth_a_note(each)]
    if harmless:
        report.notes.append(f"{_sentences(harmless)} No measurement that assumes continuity was broken by that.")


def _is_worth_a_note(hold_up: HoldUp) -> bool:
    return hold_up.cause in ("sleep", "clock") or (hold_up.cause != "prompt" and hold_up.seconds > _WORTH_A_NOTE)


def _sentences(hold_ups: Sequence[HoldUp]) -> str:
    longest = sorted(hold_ups, key=lambda each: -abs(each.seconds))[:_LISTED]
    sentences = [
        gap_in_words(each.cause, each.seconds) + (f", in or after `{each.step}`." if each.step else ".")
        for each in hold_ups
        if each in longest
    ]
    if len(hold_ups) > _LISTED:
        sentences.append(f"The log has {len(hold_ups) - _LISTED} shorter hold-ups.")
    return " ".join(sentences)


def _breaking(hold_ups: Sequence[HoldUp], max_gap: float) -> list[HoldUp]:
    """Those of a measurement's hold-ups that it cannot span. All that lie between the same two steps add up."""
    between: dict[int, float] = {}
    for each in hold_ups:
        if not each.in_finished_step:
            between[each.steps_done] = between.get(each.steps_done, 0.0) + each.seconds

    def breaks(each: HoldUp) -> bool:
        if each.cause == "clock":  # every interval across it is wrong
            return True
        if each.in_finished_step:
            return each.cause == "sleep" or each.seconds > max_gap
        return between[each.steps_done] > max_gap

    return list(filter(breaks, hold_ups))


def _hold_ups(log: Sequence[Event], finished: set[int]) -> Iterator[HoldUp]:
    step, step_line, steps_done = "", None, 0
    waiting: Event | None = None
    unseen, latest = 0.0, None
    for line, event in enumerate(log):
        if event.kind in CORRECTIONS:
            continue
        cause, seconds, began = "", 0.0, event.time
        if event.kind == "step":
            step, step_line = event.text, line if event.data["attempt"] in finished else None
        elif event.kind == "done":
            step_line = None
            steps_done += event.data["attempt"] in finished
        elif event.kind in ("pause", "hold", "prompt"):
            waiting, unseen = event, 0.0
        elif event.kind == "gap":
            cause, seconds = event.data["cause"], event.data["seconds"]
            unseen += seconds
        elif event.kind in ("proceed", "answer", "withdraw", "end") and waiting:
            cause, seconds, began = waiting.kind, event.time - waiting.time - unseen, waiting.time
            waiting = None
        elif event.kind == "start" and latest is not None:
            seconds = event.time - latest
            cause = "clock" if seconds < _SET_BACK else "resume"
        latest = event.time
        if cause == "clock" or (cause and seconds > 0):
            place = (line, 0.0) if step_line is None else (step_line, (began + event.time) / 2)
            yield HoldUp(cause, seconds, place, step, step_line is not None, steps_done)


def _spans(
    procedure: Procedure, tables: Mapping[str, Rows], log: Sequence[Event]
) -> list[tuple[tuple[str, Place], Place]]:
    """For each measurement, the step and place of its first reading in use, and the place of its last."""
    times: dict[int, tuple[float, float]] = {}
    for name in procedure.tables().keys() & tables.keys():
        used = ~tables[name]["superseded"]
        attempts, moments = tables[name]["step"][used], tables[name]["time"][used]
        numbers, firsts, counts = np.unique(attempts, return_index=True, return_counts=True)
        for attempt, first, count in zip(numbers.tolist(), firsts, counts, strict=True):
            ends = [moments[first], moments[first + count - 1], *times.get(attempt, ())]
            times[attempt] = min(ends), max(ends)
    spans: dict[str, tuple[tuple[str, Place], Place]] = {}
    for line, event in enumerate(log):
        if event.kind == "step" and event.data["attempt"] in times:
            earliest, last = times[event.data["attempt"]]
            name = procedure.measurement_of(event.text)
            start = spans[name][0] if name in spans else (event.text, (line, earliest))
            spans[name] = start, (line, last)
    return list(spans.values())
