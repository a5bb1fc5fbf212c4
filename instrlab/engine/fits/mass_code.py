"""The weighing designs in a NIST Mass Code input file."""

from pathlib import Path

from instrlab.analysis.mass.mass_code import reduce_mass_code
from instrlab.core.outcome import Outcome
from instrlab.engine.analysing.analysis import report_or_failure
from instrlab.readers.mass_code import read_mass_code


def fit_mass_code(path: Path) -> Outcome:
    """The outcome of `instrlab fit mass-code`."""
    given = read_mass_code(path)
    return Outcome(report_or_failure(lambda: reduce_mass_code(given)))
