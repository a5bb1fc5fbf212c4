"""What an analysis gives: results with budgets, checks with verdicts, and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

from instrlab.core.display import as_html, result_columns
from instrlab.core.errors import AnalysisError
from instrlab.core.method import Condition
from instrlab.core.plot import Plot
from instrlab.core.result import (
    COVERAGE,
    Acceptance,
    Check,
    CheckKind,
    Limits,
    Result,
    ResultRole,
    Rule,
    RunFault,
    Verdict,
    Where,
    is_at,
    same_place,
    where,
)
from instrlab.core.uncertainty import Uncertain

__all__ = [
    "COVERAGE",
    "Acceptance",
    "Check",
    "CheckKind",
    "Limits",
    "Report",
    "Result",
    "ResultRole",
    "Rule",
    "RunFault",
    "Verdict",
    "Where",
    "checked_limits",
    "first_few",
    "is_at",
    "rule_as_note",
    "same_place",
    "where",
]


@dataclass(repr=False)
class Report:
    """The results of one analysis, with their checks, plots and notes. `Procedure.analyse` builds and returns one.

    Examples:
        >>> report = Report()
        >>> report.add("R", type_b(100.0012, 0.0002, "standard"), "ohm", {"current": 0.001})
        >>> report.check("drift", True, "The ratio drifted by 0.1 ppm.")
        >>> report.result("R", current=0.001).u, report.passed
        (0.0002, True)
    """

    results: list[Result] = field(default_factory=list)
    """The results, in the order in which `add` added them."""
    checks: list[Check] = field(default_factory=list)
    """The checks, in the order in which `check` added them."""
    plots: list[Plot] = field(default_factory=list)
    """The plots. Append your own."""
    notes: list[str] = field(default_factory=list)
    """Statements that belong with the results: reference conditions, a decision rule, a limit of the method."""
    at_units: dict[str, str] = field(default_factory=dict)
    """For a certificate, the unit of each key of `at` whose values are quantities, as in {"frequency": "Hz"}."""
    meanings: dict[str, str] = field(default_factory=dict)
    """For a certificate, the words for each result whose name is a symbol, as in {"g": "half-width"}."""
    decision_rules: list[str] = field(default_factory=list)
    """Each rule by which a verdict was reached, in words. The decision step also puts them among the notes."""
    coverage: float = COVERAGE
    """The coverage probability of every U."""
    conditions: list[Condition] = field(default_factory=list)
    """For a certificate, the conditions that the run measured."""
    remarks: list[str] = field(default_factory=list)
    """Those of the notes that the customer must read too. See `remark`."""
    whole_dof: bool = field(default=False, compare=False)
    """Set by a procedure whose method takes k for the degrees of freedom rounded down, as EURAMET cg-18 does."""
    lacks_terms: bool = field(default=False, init=False, compare=False)
    """Set beside a failed check where a correction, budget term or CMC that belongs in U could not be applied."""

    def add(
        self,
        name: str,
        number: Uncertain,
        unit: str,
        at: Where | None = None,
        *,
        time: float | None = None,
        role: ResultRole = "item",
        limits: Limits | None = None,
        rule: Rule = "guarded",
        max_uncertainty: float | None = None,
        check_name: str = "",
        restates: Uncertain | None = None,
    ) -> None:
        """Add a result.

        Args:
            name: What it is. With `at`, this identifies the result.
            number: Its value in `unit`. A plain float is reported without an uncertainty.
            unit: Its unit, or "" for a plain number.
            at: Where it holds, such as {"frequency": 1000.0}. Give the units in `at_units`.
            time: For a quantity that drifts, when it had this value, in UTC seconds since 1970.
            role: Whose it is: the customer's item's, a check standard's, or a diagnostic of the bench.
            limits: The lowest and highest value allowed, in `unit`, with None for an open side. The decision step
                gives the verdict and its check.
            rule: The decision rule where the job states none: "guarded" or "simple".
            max_uncertainty: The largest U that can pass, as a fraction of half the distance between the limits.
                Simple acceptance ignores it.
            check_name: The name of the verdict's check. Results that give the same name share one check.
            restates: The number of the analysis that this result expresses in another way, as a conventional mass
                does a mass. A laboratory's budget term on this result then reaches all that follows from that number.

        Raises:
            AnalysisError: If the value or its uncertainty is not finite.
            ValueError: If the limits, the role or the rule make no sense.
        """
        place = {key: value.item() if hasattr(value, "item") else value for key, value in (at or {}).items()}
        if role not in get_args(ResultRole) or rule not in get_args(Rule):
            raise ValueError(f"`{name}`: the role is item, check or diagnostic, and the rule is simple or guarded")
        result = Result(
            name,
            place,
            0.0,
            None,
            unit,
            time=time,
            role=role,
            limits=None if limits is None else checked_limits(*limits),
            acceptance=Acceptance(rule, max_uncertainty, check_name),
            restates=restates,
        ).with_number(number)
        if not math.isfinite(result.value) or not math.isfinite(result.u or 0.0):
            raise AnalysisError(f"`{name}` {place or ''} is not a finite number. Look for a zero or missing reading.")
        self.results.append(result.expanded(self.coverage))

    def check(self, name: str, passed: object, detail: str, *, kind: CheckKind = "validity") -> None:
        """Add a check. One that fails makes the exit status 3.

        Args:
            name: What it checks.
            passed: Whether it passed.
            detail: The figures behind it and, if it failed, the remedy.
            kind: What a failure means: the measurement is in doubt ("validity"), or the item misses its tolerance
                ("conformity").
        """
        self.checks.append(Check(name, bool(passed), detail, kind))

    def remark(self, text: str) -> None:
        """Add the note `text`, and print it on the customer's certificate as well as in the laboratory's record."""
        self.notes.append(text)
        self.remarks.append(text)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    @property
    def other_notes(self) -> list[str]:
        """The notes that do not repeat one of the `decision_rules`."""
        rules = [rule_as_note(rule) for rule in self.decision_rules]
        return [note for note in self.notes if note not in rules]

    def result(self, name: str, **at: str | int | float) -> Result:
        """The one result with this name whose `at` includes the given entries. Raises KeyError if there is not one."""
        found = [item for item in self.results if item.name == name and at.items() <= item.at.items()]
        if len(found) != 1:
            raise KeyError(f"{len(found)} results match {name} {at}")
        return found[0]

    def summary(self) -> str:
        """The number of results and checks, with the first checks that failed."""
        failed = [check.name for check in self.checks if not check.passed]
        text = f"{len(self.results)} result(s), {len(self.checks)} check(s)"
        if not failed:
            return f"{text}, none failed"
        return f"{text}, {len(failed)} FAILED: {first_few(failed, 2)}"

    def __repr__(self) -> str:
        return f"<Report: {self.summary()}>"

    def _repr_html_(self) -> str:
        return as_html(result_columns(self.results, self.at_units, self.coverage), self.checks, self.notes)


def rule_as_note(rule: str) -> str:
    """A decision rule as it stands among the notes."""
    return f"Decision rule: {rule}"


def first_few(names: Sequence[str], count: int = 3) -> str:
    """The start of a list of names, for a message."""
    if len(names) <= count:
        return "; ".join(names)
    return f"{'; '.join(names[:count])} and {len(names) - count} more"


def checked_limits(low: float | None, high: float | None) -> Limits:
    """Limits as plain floats, with None for an infinite one. Raises ValueError if they bound nothing."""
    low = None if low is None or low == -math.inf else float(low)
    high = None if high is None or high == math.inf else float(high)
    given = [limit for limit in (low, high) if limit is not None]
    if not given or not all(map(math.isfinite, given)) or given != sorted(given):
        raise ValueError(f"the limits {low} and {high} allow no value or every value. Give the lower one first")
    return low, high
