"""What a procedure may ask of the run that it is part of."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, Protocol, TypeVar

from instrlab.core.station import Standard
from instrlab.core.table import Table

T = TypeVar("T")
S = TypeVar("S", bound=Standard)


@dataclass(frozen=True)
class Prompt:
    """A request to the operator."""

    text: str
    """What the operator should do."""
    numbers: Mapping[str, str] = field(default_factory=dict)
    """The readings to type in, each name with its unit. Empty if the operator only confirms."""
    action: str = ""
    """With `details`, the request in a form that the simulated operator can carry out."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """What the simulated operator needs to know to carry out the `action`."""
    simulated_answer: Mapping[str, float] = field(default_factory=dict)
    """In a rehearsal, what the simulated operator read."""
    back: str = ""
    """Set by the engine: the step that is taken again if the operator raises `GoBack`. Empty if there is none."""


class GoBack(Exception):
    """Raised by an `Operator` in place of an answer, to take the step `Prompt.back` again from its start."""


class Operator(Protocol):
    """Whoever answers prompts: the terminal, the window or the simulation."""

    def ask(self, prompt: Prompt, stop: threading.Event) -> Mapping[str, float]:
        """The prompt's numbers in their units, once the request is carried out. Raises `Stopped` if `stop` is set."""


class Clock(Protocol):
    """The bench's time, which is virtual in a simulation."""

    def now(self) -> float:
        """UTC seconds since 1970."""

    def sleep(self, seconds: float, stop: threading.Event) -> None:
        """Let time pass, and return early if `stop` is set."""


class Run(Protocol):
    """The engine, as `Procedure.acquire` sees it."""

    def step(self, name: str, action: Callable[..., T], *arguments: Any, once: bool = False) -> T:
        """Take one step, unless it is already finished. A run can only restart at the beginning of a step.

        After a fault, a sleep or a crash `acquire` runs again from the top. A finished step then only returns what it
        returned before, and an interrupted one is taken again.

        Args:
            name: A name that no other step of this run has.
            action: The function that does the step's work.
            *arguments: What to call it with.
            once: Whether the step must never happen twice. If it was cut short, the run refuses to go on.

        Returns:
            What `action` returned, which must be plain JSON.

        Raises:
            Stopped: The run was stopped.
        """

    @property
    def memory(self) -> dict[str, Any]:
        """Notes on the bench, such as what the operator last set up. They outlast a retry, and not a resume."""

    @property
    def session(self) -> int:
        """1 until the run is first resumed, then 2, and so on. A retry after a link fault does not count."""

    def interrupted(self, name: str) -> bool:
        """Whether the step `name` was begun earlier and never finished."""

    def take_again(self, reason: str) -> NoReturn:
        """Give up the step in hand and start it again. Its rows are kept as superseded, and the log has the reason."""

    def record(self, table: Table, /, **values: Any) -> None:
        """Store one row, within a step. When this returns, the row survives a crash.

        Args:
            table: One of the procedure's tables.
            **values: A value for each column, in the column's unit. Pass a `Reading` whole, so that its flags are
                stored.
        """

    def corrected(self, table: Table, column: str, values: Sequence[float], step: str = "") -> list[float]:
        """Some readings of one step, with what the operator has since put in place of a mistyped one.

        Args:
            table: The table that they were recorded in.
            column: Their column.
            values: One for each unflagged row that the step has recorded there, in order and in the column's unit.
            step: A finished step's name; by default the step in hand. Use the answer only within a step, since which
                steps are taken must not change when `acquire` runs again.
        """

    def wait(self, seconds: float) -> None:
        """Wait for so many `seconds` on the bench's clock. A simulated bench lets them pass at once.

        Raises:
            Stopped: The run was stopped.
        """

    def now(self) -> float:
        """The bench's time, in UTC seconds since 1970."""

    def ask(self, prompt: Prompt) -> Mapping[str, float]:
        """Put a request to the operator, within a step, and wait for the answer.

        Args:
            prompt: The request.

        Returns:
            Each of the prompt's `numbers` by name, in the unit that the prompt gives it.

        Raises:
            Stopped: The run was stopped.
        """

    def note(self, text: str) -> None:
        """Add a line of `text` to the run's log."""

    def standard(self, name: str, model: type[S]) -> S:
        """One of the station's reference standards.

        Args:
            name: The standard's name in the station.
            model: The subclass of `Standard` that declares its values.

        Raises:
            InputError: The station has no such standard, or its values do not fit the model.
        """
