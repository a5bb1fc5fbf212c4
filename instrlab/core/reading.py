"""A reading together with what the instrument said of it."""

import enum
from typing import Generic, NamedTuple, TypeVar

from instrlab.core.errors import InstrumentError

T = TypeVar("T")


class Flag(enum.IntFlag):
    """Why a reading must not be used. These bits are stored in the run file."""

    GOOD = 0
    """Nothing is wrong."""
    OVERLOAD = 1
    """The signal was beyond the range."""
    UNLOCKED = 2
    """The instrument was not locked to its reference."""
    UNSTABLE = 4
    """The reading had not settled."""
    INVALID = 8
    """The instrument reported another fault, or its reading cannot be used."""


class Reading(NamedTuple, Generic[T]):
    """A value in SI units. `Run.record` stores its flags in the row that it goes into."""

    value: T
    """What was measured, before any correction."""
    flags: Flag = Flag.GOOD
    """What was wrong with it, if anything."""
    complaint: str = ""
    """For a flagged reading, the instrument's name and what was wrong."""

    def good(self, remedy: str = "") -> T:
        """The value of a reading that has no flag. Record the reading first, so that a flagged one is kept.

        Args:
            remedy: What the operator should do if it is flagged.

        Raises:
            InstrumentError: It is flagged.
        """
        if self.flags:
            raise InstrumentError(f"{self.complaint}. {remedy}".strip())
        return self.value
