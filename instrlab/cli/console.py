"""The terminal's side of a run: its progress, and its prompts."""

import contextlib
import queue
import select
import shutil
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from instrlab.cli.output import tell
from instrlab.core.errors import InstrlabError, Stopped

if TYPE_CHECKING:
    from instrlab.core.method import Condition
    from instrlab.core.run import Prompt
    from instrlab.engine.running.control import Observer

_TOLD = ("fault", "hold", "proceed", "note", "unsafe", "gap", "overdue", "withdraw", "redo")
_DOUBLE_PRESS = 0.4
"""Seconds from an answer to the next prompt, so that the second half of a double press falls before it."""


def progress_printer() -> "Observer":
    """An observer that tells each step with the time remaining, and whatever goes wrong."""
    from instrlab.core.rundata import Event
    from instrlab.core.setup import Setup
    from instrlab.engine.running.control import SIMULATED_SOURCE, Observer, Progress

    class Printer(Observer):
        step = ""
        open_line = ""
        said_simulated = False

        def started(self, path: Path, setup: Setup) -> None:
            self.said_simulated = setup.station.simulation is not None
            tell(f"{setup.job.procedure}{' (SIMULATED)' if self.said_simulated else ''}: recording to {path}")

        def event(self, event: Event) -> None:
            if event.kind == "start" and event.data.get("simulated") and not self.said_simulated:
                tell(SIMULATED_SOURCE)
            if event.kind in (*_TOLD, "prompt", "end") and self.open_line:
                self.overwrite("")
            if event.kind in _TOLD:
                tell(event.text)

        def overwrite(self, line: str) -> None:
            # Spaces, since an older Windows console prints an escape code as it stands.
            line = "".join(filter(str.isprintable, line))[: shutil.get_terminal_size().columns - 2]
            print(f"\r{' ' * len(self.open_line)}\r{line}", end="", file=sys.stderr, flush=True)
            self.open_line = line

        def progress(self, progress: Progress) -> None:
            from instrlab.reports.rounding import duration

            if progress.step != self.step:
                self.step = progress.step
                count = (
                    f"{progress.done + 1}/{max(progress.steps, progress.done + 1)}"
                    if progress.steps
                    else progress.done + 1
                )
                left = "" if progress.remaining is None else f", about {duration(progress.remaining)} left"
                line = f"[{count}] {progress.step}{left}"
                if sys.stderr.isatty():
                    self.overwrite(line)
                else:
                    tell(line)

    return Printer()


class TerminalOperator:
    """Puts prompts on standard error and reads the answers from standard input. The answer `back` goes back a step."""

    def __init__(self) -> None:
        self._lines: queue.Queue[str] = queue.Queue()
        self._answered = float("-inf")
        self._hinted = False

    def ask(self, prompt: "Prompt", stop: threading.Event) -> Mapping[str, float]:
        if _is_keyboard():
            stop.wait(max(0.0, self._answered + _DOUBLE_PRESS - time.monotonic()))
            _drop_keys()
        tell(f"\n>>> {prompt.text}")
        if prompt.back and not self._hinted:
            self._hinted = True
            tell("(After a mistake, type `back` to take the step of your last answer again.)")
        if not prompt.numbers:
            self._answer("Press Enter when that is done. ", prompt, stop)
        return {name: self._number(name, unit, prompt, stop) for name, unit in prompt.numbers.items()}

    def ask_conditions(self, wanted: Sequence["Condition"], stop: threading.Event) -> Mapping[str, str]:
        """Only at a keyboard, since the answers in a pipe are meant for the procedure's prompts."""
        from instrlab.engine.conditions import UNANSWERED_SECONDS

        if not _is_keyboard() or not sys.stdout.isatty():
            return {}
        _drop_keys()
        tell("\n>>> The certificate states these conditions. Press Enter for one that you do not know.")
        first, *others = wanted
        print(_question(first), end="", file=sys.stderr, flush=True)
        if not _typing_begins(UNANSWERED_SECONDS, stop):
            _drop_keys()
            tell("\nNobody answered, so the run starts without them.")
            return {}
        answers = {first.key: self._condition(first, "", stop)}
        return answers | {each.key: self._condition(each, _question(each), stop) for each in others}

    def _condition(self, condition: "Condition", question: str, stop: threading.Event) -> str:
        from instrlab.engine.conditions import typed_condition

        while True:
            try:
                return typed_condition(condition, self._read(question, stop))
            except ValueError as error:
                tell(f"{error}. Type it again.")
                question = _question(condition)

    def _number(self, name: str, unit: str, prompt: "Prompt", stop: threading.Event) -> float:
        from instrlab.engine.running.answers import typed_reading

        while True:
            text = self._answer(f"{name} ({unit}): " if unit else f"{name}: ", prompt, stop)
            try:
                return typed_reading(text, unit)
            except ValueError as error:
                tell(f"{error}. Type it again.")

    def _answer(self, question: str, prompt: "Prompt", stop: threading.Event) -> str:
        from instrlab.core.run import GoBack
        from instrlab.engine.running.answers import BACK_WORDS

        while True:
            text = self._read(question, stop).strip()
            if text.lower() not in BACK_WORDS:
                return text
            if prompt.back:
                raise GoBack
            tell("There is no step to go back to from here. After the run, `instrlab correct` or `redo` can fix it.")

    def _read(self, question: str, stop: threading.Event) -> str:
        print(question, end="", file=sys.stderr, flush=True)
        # Reading blocks, so it is left to a thread while this one watches for a stop.
        threading.Thread(target=lambda: self._lines.put(_next_line()), daemon=True).start()
        while not stop.is_set():
            try:
                line = self._lines.get(timeout=0.1)
            except queue.Empty:
                continue
            if not line:
                raise InstrlabError("The job needs an operator, and standard input is closed. Resume it in a terminal.")
            self._answered = time.monotonic()
            return line
        raise Stopped("The run was stopped.")


def _question(condition: "Condition") -> str:
    return f"{condition.name} ({condition.unit}): " if condition.unit else f"{condition.name}: "


def _typing_begins(seconds: float, stop: threading.Event) -> bool:
    """Wait until there is something to read from the keyboard, without reading it."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if stop.wait(0.05):
            raise Stopped("The run was stopped.")
        if sys.platform == "win32":
            import msvcrt

            if msvcrt.kbhit():
                return True
        elif select.select([sys.stdin], [], [], 0)[0]:
            return True
    return False


def _is_keyboard() -> bool:
    """False for a pipe or a file, whose answers were put there on purpose."""
    try:
        return sys.stdin.isatty()
    except (ValueError, AttributeError):
        return False


def _drop_keys() -> None:
    """Throw away whatever was typed before now."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error, OSError):
            termios.tcflush(sys.stdin.fileno(), termios.TCIFLUSH)


def _next_line() -> str:
    """One line of standard input, unbuffered: a thread that waits within a buffer would abort Python's exit."""
    try:
        raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
        return str(raw.readline().decode(errors="replace")) if raw else sys.stdin.readline()
    except (OSError, ValueError, AttributeError):
        return ""
