"""What a command or a call gives back."""

import html
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from instrlab.core.changes import Change
from instrlab.core.report import Report
from instrlab.core.rundata import Event


@dataclass(frozen=True, repr=False)
class Outcome:
    """A report, with the run that it came from if there is one."""

    report: Report
    """The results, checks, plots and notes."""
    status: str = "complete"
    """How the work ended, as `--json` prints it: "complete" for a finished run."""
    run: Path | None = None
    """The run file."""
    bench_time: float | None = None
    """How long the run took on the bench's clock, in s."""
    simulated: bool = False
    """Whether the readings came from a simulated bench."""
    warnings: tuple[str, ...] = ()
    """What the user should know that is not a failed check."""
    changes: tuple[Change, ...] = ()
    """What differs from the analysis that the run had stored before."""
    corrections: tuple[Event, ...] = ()
    """What was corrected, taken again or voided after the readings were recorded."""

    @property
    def exit_status(self) -> int:
        """0 if every check passed, and otherwise 3."""
        return 0 if self.report.passed else 3

    def _heading(self) -> str:
        parts = [self.status]
        if self.simulated:
            parts.append("SIMULATED")
        if self.run:
            parts.append(self.run.name)
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"<Outcome: {self._heading()}; {self.report.summary()}>"

    def _repr_html_(self) -> str:
        report = replace(self.report, notes=[*self.report.notes, *self.warnings])
        return f"<p><b>{html.escape(self._heading())}</b></p>{report._repr_html_()}"

    def as_json(self, *, budgets: bool = False) -> dict[str, Any]:
        """The object that `--json` prints. With `budgets`, each result has its uncertainty budget."""
        run = {"run": str(self.run), "bench_time_s": self.bench_time} if self.run else {}
        corrections = [
            {"time": each.time, "kind": each.kind, "text": each.text, **each.data} for each in self.corrections
        ]
        return {
            "status": self.status,
            **run,
            "simulated": self.simulated,
            "coverage": self.report.coverage,
            "results": [
                result.as_json() | ({"budget": [line.as_json() for line in result.budget]} if budgets else {})
                for result in self.report.results
            ],
            "checks": [check.as_json() for check in self.report.checks],
            "notes": [*self.report.notes, *self.warnings],
            **({"changes": [change.as_json() for change in self.changes]} if self.changes else {}),
            **({"corrections": corrections} if corrections else {}),
        }
