"""An interlaboratory comparison, from its table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from instrlab.analysis.comparison import Reference
from instrlab.analysis.comparison_report import report_comparison
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.readers.comparisons import (
    find_exclusion,
    find_lab_correlations,
    find_point,
    read_comparison,
    with_transfer,
)


def compare_file(
    path: Path,
    reference: str = "mean",
    exclude: Sequence[str] | None = None,
    correlation: float = 1.0,
    lab_correlation: Sequence[str] | None = None,
    transfer: str = "",
    point: Sequence[str] | None = None,
) -> Outcome:
    """The outcome of `instrlab compare`."""
    if reference.lower() not in list(Reference):
        raise InputError(f"--reference {reference}: choose from {', '.join(Reference)}.")
    comparison = read_comparison(path)
    excluded = [find_exclusion(comparison, text) for text in exclude or ()]
    between_labs = find_lab_correlations(comparison, lab_correlation or ())
    if transfer:
        comparison = with_transfer(comparison, transfer)
    if point:
        wanted = {find_point(comparison, text) for text in point}
        comparison = replace(comparison, entries=[entry for entry in comparison.entries if entry.point in wanted])
    report = report_comparison(
        comparison, reference.lower(), exclude=excluded, correlation=correlation, between_labs=between_labs
    )
    if not report.results:
        raise InputError(f"{path}: {report.checks[0].detail}")
    return Outcome(report)
