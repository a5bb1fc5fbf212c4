"""The mercury lines in a spectrum, and a correction curve."""

from pathlib import Path

from instrlab.analysis.radiometry.lines_report import report_lines
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.quantities import parse_quantity
from instrlab.readers.spectra import in_unit_of, read_scan
from instrlab.traceability.simulated import any_simulated

_SAME_SCALE = 0.01
"""How far, in nm, a dark spectrum's wavelengths may be from those of the spectrum."""


def fit_lines(
    path: Path,
    dark: Path | None = None,
    column: str = "",
    block: str = "",
    search: str = "5nm",
    correction: Path | None = None,
) -> Outcome:
    """The outcome of `instrlab fit lines`."""
    try:
        reach = parse_quantity(search, "nm")
    except ValueError as error:
        raise InputError(f"--search {search}: {error}.") from None
    if not 0 < reach <= 50:
        raise InputError(f"--search {search}: give more than 0 and at most 50 nm.")
    lit = read_scan(path, column, block, of_mercury=True)
    spectrum, background, notes = lit.scan, lit.dark, lit.notes
    if dark is not None:
        other = read_scan(dark, column, block, of_mercury=True)
        unlit = in_unit_of(lit, other)
        notes += other.notes
        if (
            unlit.signal.shape != spectrum.signal.shape
            or abs(unlit.wavelength - spectrum.wavelength).max() > _SAME_SCALE
        ):
            raise InputError(
                f"{dark} has other wavelengths than {path}. Give the dark spectrum that was taken with it."
            )
        background = unlit.signal
    elif background is not None:
        notes.append("The file's own column of dark readings is subtracted.")
    report, curve = report_lines(spectrum.wavelength, spectrum.signal, background, reach)
    report.notes[:0] = notes
    simulated = any_simulated(path, dark)
    if correction and curve:
        _save(correction, curve.station_entry(), simulated)
    elif correction:
        report.notes.append(f"{correction} is not written, because a check failed.")
    return Outcome(report, simulated=simulated)


def _save(path: Path, entry: str, simulated: bool) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(f"# SIMULATED\n{entry}\n" if simulated else f"{entry}\n")
    except OSError as error:
        raise InputError(f"--correction {path}: {error.strerror}. Give the name of a new file.") from None
