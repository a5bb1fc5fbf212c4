"""A detector's responsivity, from its scan and that of a calibrated one."""

from pathlib import Path

from instrlab.analysis.radiometry.detectors import report_scans
from instrlab.core.outcome import Outcome
from instrlab.readers.spectra import in_unit_of, parse_responsivity, read_scan
from instrlab.readers.text import read_bytes
from instrlab.traceability.simulated import any_simulated


def fit_responsivity(
    path: Path, reference_scan: Path, calibration: Path, area_ratio: float = 1.0, column: str = ""
) -> Outcome:
    """The outcome of `instrlab fit responsivity`."""
    test, reference = read_scan(path, column), read_scan(reference_scan, column)
    curve = parse_responsivity(read_bytes(calibration), str(calibration))
    report = report_scans(test.scan, in_unit_of(test, reference), curve, area_ratio)
    report.notes += test.notes + reference.notes
    return Outcome(report, simulated=any_simulated(path, reference_scan, calibration))
