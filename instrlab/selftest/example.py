"""A worked example: what its source prints, and how instrlab works it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from instrlab.core.libraries import LibraryError, raise_if_import_failed


class Expected(NamedTuple):
    """A figure as its source prints it. Unless it is `within` more, it must agree to half of its last digit."""

    printed: str
    unit: str = ""
    within: float | None = None

    @property
    def tolerance(self) -> float:
        return 0.5 * 10.0 ** int(Decimal(self.printed).as_tuple().exponent) if self.within is None else self.within


class Row(NamedTuple):
    """One figure beside instrlab's. `found` is None where the example gave none."""

    name: str
    expected: Expected
    found: float | None

    @property
    def passed(self) -> bool:
        return self.found is not None and abs(self.found - float(self.expected.printed)) <= self.expected.tolerance


@dataclass(frozen=True)
class Example:
    """`work` gives a number for each name in `expected`, in its unit."""

    title: str
    source: str
    work: Callable[[], Mapping[str, float]]
    expected: Mapping[str, Expected]


@dataclass(frozen=True)
class Worked:
    """An example's rows, and why it could not be worked, if it could not."""

    example: Example
    rows: list[Row]
    error: str = ""

    @property
    def passed(self) -> bool:
        return all(row.passed for row in self.rows)


def work(example: Example) -> Worked:
    """Work an example. Whatever goes wrong fails that example alone, so that the report is still written."""
    found: dict[str, float] = {}
    cause = ""
    try:
        found = {name: float(number) for name, number in example.work().items()}
    except Exception as error:
        try:
            raise_if_import_failed(error)
            cause = f"{type(error).__name__}: {error}"
        except LibraryError as failure:
            cause = str(failure)
    return Worked(example, [Row(name, each, found.get(name)) for name, each in example.expected.items()], cause)
