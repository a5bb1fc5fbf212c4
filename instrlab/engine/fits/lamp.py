"""The spectral irradiance between the wavelengths of a lamp's certificate."""

from collections.abc import Sequence
from pathlib import Path

from instrlab.analysis.radiometry.lamp import report_lamp
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.quantities import parse_quantity
from instrlab.readers.spectra import lamp_certificate
from instrlab.readers.spectral_uncertainty import with_uncertainties
from instrlab.readers.text import read_bytes
from instrlab.traceability.simulated import any_simulated

MAX_WAVELENGTHS = 20_000


def fit_lamp(
    path: Path,
    at: Sequence[str] | None = None,
    unit: str = "",
    column: str = "",
    block: str = "",
    uncertainty: Path | None = None,
    k: float | None = None,
) -> Outcome:
    """The outcome of `instrlab fit lamp`."""
    wavelengths = list(dict.fromkeys(wavelength for text in at or () for wavelength in _wavelengths(text)))
    certificate, notes = lamp_certificate(read_bytes(path), str(path), unit, column, block, None if uncertainty else k)
    if uncertainty:
        certificate = with_uncertainties(certificate, uncertainty, k, notes)
    report = report_lamp(certificate, wavelengths or certificate.wavelength.tolist())
    report.notes += notes
    return Outcome(report, simulated=any_simulated(path, uncertainty))


def _wavelengths(text: str) -> list[float]:
    """In nm, from one wavelength or from START:STOP:STEP."""
    try:
        numbers = [round(parse_quantity(part, "nm"), 9) for part in text.split(":")]
    except ValueError as error:
        raise InputError(f"--at {text}: {error}.") from None
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or numbers[2] <= 0 or not 0 <= (numbers[1] - numbers[0]) / numbers[2] < MAX_WAVELENGTHS:
        raise InputError(f"--at {text}: write a range like 250nm:400nm:5nm, with at most {MAX_WAVELENGTHS} points.")
    start, stop, step = numbers
    return [round(start + step * index, 9) for index in range(int((stop - start) / step + 1e-9) + 1)]
