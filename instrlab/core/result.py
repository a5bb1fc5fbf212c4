"""One result with its budget and verdict, and one check."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from instrlab.core.uncertainty import (
    Component,
    Uncertain,
    UncertainNumber,
    budget_of,
    coverage_factor,
    finite_dof,
    is_uncertain,
    value_of,
)

Where = Mapping[str, str | int | float]
ResultRole = Literal["item", "check", "diagnostic"]
Verdict = Literal["pass", "fail", "undecided"]
CheckKind = Literal["validity", "conformity"]
Limits = tuple[float | None, float | None]
Rule = Literal["simple", "guarded", "binary"]
RunFault = Literal["incomplete", "altered", "overdue", "unsafe"]

COVERAGE = 0.95
"""The coverage probability where the laboratory states none."""


class Acceptance(NamedTuple):
    """How a procedure wants a result judged against its limits. `Report.add` describes the fields."""

    rule: Rule = "guarded"
    max_uncertainty: float | None = None
    check_name: str = ""


def where(at: Where, units: Mapping[str, str] | None = None) -> str:
    """A result's `at` as text, with a report's `at_units` if they are given."""
    texts = {key: f"{value:.10g}" if isinstance(value, float) else value for key, value in at.items()}
    return ", ".join(f"{key} {text} {(units or {}).get(key, '')}".rstrip() for key, text in texts.items())


def same_place(first: object, second: object) -> bool:
    """Whether two entries of an `at` are equal as a person would type them: to ten digits, and in any letter case."""
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-9)
    return str(first).strip().casefold() == str(second).strip().casefold()


def is_at(at: Where, wanted: Where) -> bool:
    """Whether `at` includes the entries that a person has asked for."""
    return all(key in at and same_place(at[key], place) for key, place in wanted.items())


@dataclass(frozen=True)
class Result:
    """One value of a report, with its uncertainty, its budget and any verdict. `Report.add` makes it."""

    name: str
    """What it is. With `at`, this identifies the result."""
    at: Where
    """Where it holds, such as {"frequency": 1000.0}."""
    value: float
    """The value, in `unit`."""
    u: float | None
    """The standard uncertainty, in `unit`. None if it is unknown."""
    unit: str
    """The unit, or "" for a plain number."""
    dof: float | None = None
    """The effective degrees of freedom. None if they are infinite."""
    budget: tuple[Component, ...] = ()
    """The contribution of each input to `u`."""
    truth: float | None = None
    """The true value in `unit`, where a simulated bench knows it."""
    time: float | None = None
    """For a quantity that drifts, when it had this value, in UTC seconds since 1970."""
    number: UncertainNumber | None = field(default=None, compare=False, repr=False)
    """The GTC number, which keeps correlations. None in a result read back from a file."""
    role: ResultRole = "item"
    """Whose result it is: the customer's item's, a check standard's, or a diagnostic of the bench."""
    limits: Limits | None = None
    """The lowest and highest value that the tolerance allows, with None for an open side."""
    U: float | None = None
    """The expanded uncertainty as reported, after the coverage rule and any CMC floor."""
    k: float | None = None
    """The coverage factor."""
    verdict: Verdict | None = None
    """"pass", "fail" or "undecided". None for a result without limits."""
    conformity_probability: float | None = None
    """The probability that the true value lies within the limits (JCGM 106, clause 7)."""
    cmc: float | None = None
    """The least U that the laboratory may report for this result. None if no CMC of the station covers it."""
    interval: tuple[float, float] | None = None
    """The coverage interval, where Monte Carlo supplied it and `u`. Otherwise it is value ± U."""
    acceptance: Acceptance = field(default=Acceptance(), compare=False, repr=False)
    """How the procedure wants it judged: the `rule`, `max_uncertainty` and `check_name` of `Report.add`."""
    restates: Uncertain | None = field(default=None, compare=False, repr=False)
    """As `Report.add` takes it. The decision step uses and drops it."""

    def with_number(self, number: Uncertain) -> "Result":
        """This result with the value, uncertainty and budget of another number, and as yet no U."""
        bare = replace(self, value=value_of(number), u=None, dof=None, budget=(), number=None, U=None, k=None)
        if not is_uncertain(number):
            return bare
        dof = finite_dof(number.df)
        return replace(bare, u=float(number.u), dof=dof, budget=budget_of(number), number=number)

    def expanded(self, coverage: float = COVERAGE) -> "Result":
        """This result with the U and k that Student's t gives for the probability `coverage`."""
        if self.u is None:
            return self
        k = coverage_factor(self.dof, coverage)
        return replace(self, U=k * self.u, k=k)

    def title(self, at_units: Mapping[str, str] | None = None) -> str:
        """The name and the place, for a message. `at_units` are the report's."""
        return f"{self.name} ({where(self.at, at_units)})" if self.at else self.name

    @property
    def key(self) -> tuple[str, tuple[tuple[str, str | int | float], ...]]:
        """What identifies this result within a report."""
        return self.name, tuple(sorted(self.at.items()))

    def as_json(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        fields = {name: getattr(self, name) for name in ("name", "at", "value", "u", "unit", "dof", "U", "k", "role")}
        names = "limits", "verdict", "conformity_probability", "cmc", "interval", "time", "truth"
        optional = {name: getattr(self, name) for name in names}
        return fields | {name: value for name, value in optional.items() if value is not None}


@dataclass(frozen=True)
class Check:
    """A verdict on the data or the result, with the figures behind it and, if it failed, the remedy."""

    name: str
    """What was checked."""
    passed: bool
    """Whether it passed."""
    detail: str
    """The figures behind it and, if it failed, the remedy."""
    kind: CheckKind = "validity"
    """What a failure means: the measurement is in doubt (validity), or the item misses its tolerance (conformity)."""
    run_fault: RunFault | None = None
    """Set by the engine on its own checks of the run, so that nothing has to know them by name."""

    def as_json(self) -> dict[str, Any]:
        """The check as `--json` prints it."""
        return {name: value for name, value in vars(self).items() if value is not None}
