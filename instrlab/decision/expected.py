"""What the laboratory will add to a result's uncertainty, for a procedure that plans before it measures."""

import contextlib

from instrlab.core.context import Context
from instrlab.core.report import Report, Where
from instrlab.core.uncertainty import type_b
from instrlab.decision.capability import apply_cmcs
from instrlab.decision.selection import NotHere, Procedures, Unusable, base_of, numbered, select, size_of


def laboratory_terms(setup: Context, name: str, unit: str, at: Where) -> tuple[dict[str, float], float]:
    """The `[[budget]]` terms and the CMC that will apply to a result whose value is near zero, such as a correction.

    Only a term that names this result counts. A faulty entry is left out, and the analysis reports it.

    Args:
        setup: The job and its station.
        name: The result's name.
        unit: Its unit.
        at: Where it will hold, as for `Report.add`.

    Returns:
        Each term's standard uncertainty by its label, and the CMC or else zero. All are in `unit`.

    Examples:
        In a procedure's `fitted_to`, for a station with no such terms and no CMC:

        >>> laboratory_terms(setup, "correction", "mg", {"weight": "X1kg"})
        ({}, 0.0)
    """
    station, procedures = setup.station, Procedures(setup.job.procedure)
    if not (station.budget or setup.job.budget or station.laboratory.cmc):
        return {}, 0.0
    report = Report()
    report.add(name, type_b(0.0, 1.0, name), unit, at)
    result, terms = report.results[0], {}
    for entry in numbered([*station.budget, *setup.job.budget], "budget"):
        with contextlib.suppress(NotHere, Unusable, ValueError):
            if select(entry, report, procedures):
                term = entry.keys
                terms[term.label] = size_of(term.amount, result, base_of(result, term, report)) / term.divisor
    apply_cmcs(report, numbered(station.laboratory.cmc, "laboratory.cmc"), procedures)
    return terms, report.results[0].cmc or 0.0
