"""One reading of a balance, queried at once if it is far from what its load should show."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from instrlab import Balance, Flag, Prompt, Reading, Run, convert, take_good_reading
from procedures.mass.cycles import grams, in_another_unit

LOOK_AGAIN = 1.0
"""The seconds between the two readings that `max_jump` compares."""
_OFFSET = "balance offset"
"""The key, in the run's memory, of the last reading less its load's nominal mass."""


class Expected(NamedTuple):
    """A load's nominal mass, and how far from it the reading may be. Both are in kg."""

    nominal: float
    window: float
    frozen_at: float | None = None
    """The last load's reading, where the same again is so unlikely that the display may have frozen."""

    def fits(self, run: Run, indication: float) -> bool:
        """A comparator may show the whole load, nearly zero, or the load less whatever it was tared with."""
        if in_another_unit(indication, self.nominal):
            return False
        levels = self.nominal, 0.0, self.nominal + run.memory.get(_OFFSET, 0.0)
        return any(abs(indication - level) <= self.window for level in levels)

    def accept(self, run: Run, indication: float) -> None:
        run.memory[_OFFSET] = indication - self.nominal

    def doubt(self, run: Run, indication: float, load: str) -> str:
        """What to ask the operator about a wired balance's reading; empty if it is as expected."""
        if not self.fits(run, indication):
            return f"{self.query(indication)} Check that the pan holds {load}."
        if indication == self.frozen_at:
            return f"{grams(indication)} is exactly the last reading. Take {load} off and on: does the display move?"
        return ""

    def query(self, indication: float) -> str:
        return f"{grams(indication)} is far from the {grams(self.nominal)} that this load should show."


def read_by_eye(run: Run, prompt: Prompt, record: Callable[..., None], expected: Expected | None) -> float:
    """Ask for an `indication` and record it. One that is queried is taken if it is typed again."""
    query, doubted = "", None
    while True:
        typed = run.ask(replace(prompt, text=query + prompt.text))["indication"]
        indication = float(convert(typed, prompt.numbers["indication"], "kg"))
        if expected is None or expected.fits(run, indication):
            break
        # The last digits may have moved on meanwhile.
        if doubted is not None and abs(indication - doubted) <= expected.window:
            break
        query = f"{expected.query(indication)} Check the load, digits and unit. If it is right, type it again. "
        doubted = indication
    record(indication=indication)
    if expected:
        expected.accept(run, indication)
    return indication


def is_read_by_eye(balance: Balance) -> bool:
    """Whether a person reads it, who needs no second reading to see a jolt."""
    return bool(getattr(balance, "read_by_eye", False))


def weigh_steadily(run: Run, balance: Balance, max_jump: float | None) -> Reading[float]:
    """A reading, which with `max_jump` is flagged unless a second one bears it out. The log keeps one that does not."""
    reading = balance.weigh()
    if max_jump is None or reading.flags or is_read_by_eye(balance):
        return reading
    run.wait(LOOK_AGAIN)
    again = balance.weigh()
    if again.flags:
        return again
    if abs(again.value - reading.value) <= max_jump * (1 + 1e-6):
        return reading
    complaint = f"The balance went from {grams(reading.value)} to {grams(again.value)} with one load, beyond `max_jump`"
    run.note(f"{complaint}.")
    return Reading(reading.value, Flag.UNSTABLE, complaint)


def read_by_interface(
    run: Run,
    balance: Balance,
    record: Callable[..., None],
    load: str,
    expected: Expected | None,
    settling: float,
    max_jump: float | None = None,
) -> float:
    """Record a good reading. After a query the balance is read once more, and the log keeps the first reading."""

    def read() -> dict[str, Any]:
        reading = weigh_steadily(run, balance, max_jump)
        if expected and not reading.flags and (query := expected.doubt(run, reading.value, load)):
            run.ask(Prompt(query, action="check load"))
            run.wait(settling)
            reading = weigh_steadily(run, balance, max_jump)
        return {"indication": reading}

    row = take_good_reading(record, read, f"Check the balance and its load ({load}), then resume the run.")
    if expected:
        expected.accept(run, row["indication"])
    return float(row["indication"])
