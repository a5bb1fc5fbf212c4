"""Follows a run that another process or computer is writing. It never writes."""

import time
from pathlib import Path
from typing import NamedTuple

from instrlab.core.rundata import Event
from instrlab.store.reader import StoredRun, read_run

INTERVAL = 1.0
_QUIET = ("done", "settings", "sealed")


class Progress(NamedTuple):
    """The run as it is, the events worth telling since the last look, and the seconds to wait before the next."""

    run: StoredRun
    news: list[Event]
    wait: float


class Follower:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._told = 0

    def look(self) -> Progress:
        """Read the run again. Raises InputError if it cannot be read."""
        began = time.monotonic()
        run = read_run(self.path)
        news = [event for event in run.log[self._told :] if event.kind not in _QUIET]
        self._told = len(run.log)
        # A long run must not keep its share busy.
        return Progress(run, news, max(INTERVAL, 4 * (time.monotonic() - began)))
