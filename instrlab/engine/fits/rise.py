"""The corrected rise of a calorimeter's temperature curve."""

from pathlib import Path

from instrlab.analysis.calorimetry import report_rise
from instrlab.analysis.calorimetry.rise import RiseMethod
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.engine.analysing.analysis import report_or_failure
from instrlab.readers.temperature_curves import read_temperature_curve
from instrlab.traceability.simulated import any_simulated


def fit_rise(path: Path, method: str = "regnault-pfaundler", column: str = "") -> Outcome:
    """The outcome of `instrlab fit rise`."""
    methods: dict[str, RiseMethod] = {"regnault-pfaundler": "regnault-pfaundler", "dickinson": "dickinson"}
    if method.lower() not in methods:
        raise InputError(f"--method {method} is not known. Give {' or '.join(methods)}.")
    curve = read_temperature_curve(path, column)
    report = report_or_failure(lambda: report_rise(curve.times, curve.readings, methods[method.lower()], curve.unit))
    report.notes += curve.notes
    return Outcome(report, simulated=any_simulated(path))
