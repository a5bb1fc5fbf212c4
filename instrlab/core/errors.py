"""Errors that are shown to the user as one plain message."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InstrlabError(Exception):
    """The base of instrlab's errors. The message names the file, field or instrument, the cause and the remedy."""

    exit_status = 1
    """What the command exits with."""
    status = "failed"
    """The `status` that `--json` prints."""
    run: Path | None = None
    """The run file that holds the readings taken so far, where there is one."""


class InputError(InstrlabError):
    """A file, field or argument cannot be used.

    Args:
        message: What is wrong, and what to do about it.
        problems: Each faulty field's path with its complaint.
    """

    exit_status = 2
    status = "bad-input"

    source = ""
    """The name of the station, job or other file that `problems` lie in."""

    def __init__(self, message: str, problems: Iterable[tuple[tuple[str | int, ...], str]] = ()) -> None:
        super().__init__(message)
        self.problems = list(problems)
        """Each faulty field's path with its complaint, for a form to show beside the field."""


class InstrumentError(InstrlabError):
    """An instrument refused a request, or gave a reading that cannot be used."""


class LinkError(InstrumentError):
    """An exchange failed or settings were lost. The engine reconnects and takes the step again."""

    def __init__(self, message: str, instrument: str = "") -> None:
        super().__init__(message)
        self.instrument = instrument


class FatalReply(InstrumentError):
    """An instrument reported a fatal error. The run ends, and nothing is sent again."""


class StorageError(InstrlabError):
    """The run file or its journal cannot be written."""


class AnalysisError(InstrlabError):
    """The data do not support a result. In a report this becomes a failed check."""


class Stopped(InstrlabError):
    """The operator or a signal stopped the run."""

    exit_status = 130
    status = "stopped"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them.

    Args:
        word: What the user wrote.
        known: The words that would have been understood.

    Returns:
        The sentence, to end an error's message with.

    Examples:
        >>> suggestion("setling", ["settling", "repeats"])
        'Did you mean `settling`?'
    """
    names = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"Did you mean `{names[close[0]]}`?"
    return f"Choose from: {', '.join(sorted(names.values()))}." if names else "There are none to choose from."
