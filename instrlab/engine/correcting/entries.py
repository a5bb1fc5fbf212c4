"""What every correction has: a run that may be changed, and who changed it, when and why."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from instrlab.core.errors import InputError
from instrlab.core.rundata import Event
from instrlab.store.reader import StoredRun, read_run

MAX_TEXT = 2000
"""Characters in a reason, a name or a field, all of which a certificate prints."""


def _signed(by: str, reason: str) -> tuple[str, str]:
    by, reason = " ".join(by.split()), " ".join(reason.split())
    for option, text, wanted in (("--by", by, "who makes the change"), ("--reason", reason, "why it is made")):
        if not 0 < len(text) <= MAX_TEXT:
            raise InputError(f"{option} must say {wanted}, in 1 to {MAX_TEXT} characters. It is kept in the run.")
    return by, reason


@dataclass
class Entries:
    """The corrections that one person makes to one run for one reason, before they are stored."""

    run: StoredRun
    by: str
    reason: str
    events: list[Event]

    @classmethod
    def begin(cls, path: str | Path, *, by: str, reason: str) -> "Entries":
        """Read the run. Raises `InputError` if it is live, damaged or void, or if the name or reason is empty."""
        by, reason = _signed(by, reason)
        run = read_run(Path(path))
        run.require_writable()
        if run.history.void:
            raise InputError(f"{run.path} cannot be changed. {run.history.void}")
        return cls(run, by, reason, [])

    @classmethod
    def of(cls, run: StoredRun, *, by: str, reason: str) -> "Entries":
        """For a run in progress, whose own writer stores the events."""
        return cls(run, *_signed(by, reason), [])

    def add(self, kind: str, what: str, **data: Any) -> None:
        """Add one correction. Its number makes its text differ from every other's."""
        now = time.time()
        number = len(self.run.history.corrections) + len(self.events) + 1
        title = "VOID since" if kind == "void" else f"Correction {number},"
        stop = "" if self.reason.endswith((".", "!", "?")) else "."
        when = f"{datetime.fromtimestamp(now, UTC):%Y-%m-%d %H:%M} UTC"
        text = f"{title} {when}, by {self.by}: {what}. Reason: {self.reason}{stop}"
        self.events.append(Event(now, kind, text, {**data, "by": self.by, "reason": self.reason}))
