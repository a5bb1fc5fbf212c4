"""The differences between the loads of a circular weighing."""

from pathlib import Path
from typing import cast

from instrlab.analysis.mass.circular import DRIFT_ORDERS, Drift, report_circular
from instrlab.core.errors import InputError, suggestion
from instrlab.core.outcome import Outcome
from instrlab.engine.analysing.analysis import report_or_failure
from instrlab.readers.circular import read_circular
from instrlab.traceability.simulated import any_simulated


def fit_circular(path: Path, drift: str = "linear") -> Outcome:
    """The outcome of `instrlab fit circular`."""
    if drift.lower() not in DRIFT_ORDERS:
        raise InputError(f"--drift {drift}: there is no such drift. {suggestion(drift, DRIFT_ORDERS)}")
    loads, indications, lines, unit = read_circular(path)
    report = report_or_failure(lambda: report_circular(loads, indications, unit, cast(Drift, drift.lower()), lines))
    return Outcome(report, simulated=any_simulated(path))
