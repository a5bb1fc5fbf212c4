"""Tables by wavelength: spectra, scans, lamp certificates and detector calibrations. Wavelengths come out in nm."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instrlab.analysis.radiometry.curves import LampCurve, SpectralCurve, Vector
from instrlab.analysis.radiometry.detectors import Scan, quantum_efficiency
from instrlab.core.errors import InputError
from instrlab.core.quantities import convert, meant_unit
from instrlab.readers.blocks import Block
from instrlab.readers.spectral_table import (
    IRRADIANCE_UNIT,
    SpectralTable,
    by_wavelength,
    choose_block,
    not_nanometres,
)
from instrlab.readers.spectral_uncertainty import IRRADIANCE, in_unit, relative_u
from instrlab.readers.tables import TextTable
from instrlab.readers.text import read_bytes

_BRACKETED_UNIT = re.compile(r"[\[(]([a-zµμ]?W ?/ ?\(?c?m[^\]]*?m\)?)[\])]")
_GRID = re.compile(r"(?:^|[,;\s])(\d+[.,]?\d*)[,;\s]+(\d+[.,]?\d*)[,;\s]+(\d+[.,]?\d*)[,;\s]*$")
_POWER_OF_TEN = r"(?<![\d.,-])(?:10 ?(?:\^|\*\*|[eE]) ?\(?[-−+]?\d+|10[-−]\d\d?|10⁻?[¹²³⁴-⁹]+|1(?:\.0)?[eE][-−+]?\d+)"
_MULTIPLE = re.compile(rf"{_POWER_OF_TEN}|(?<![A-Za-z])[x×*] ?10+\b")
_MULTIPLE_OF_UNIT = re.compile(rf"(?:{_MULTIPLE.pattern})[\s()\[x×*·]*[mnuµμ]?W|m\S{{0,4}}[\s)\]]*[x×*] ?1")
_DARK = r"^(d|dark|background)( (spectrum|data|counts))?( ?[(\[].*)?$"
_RAW = r"^(s|sample|raw|scope)( (spectrum|data|counts))?( #1)?( ?[(\[].*)?$"
_ANGSTROMS_FROM = 1500.0
"""No lamp's certificate and no spectrum of mercury begins this far out in nm."""
_DENSE = 200
"""A table with this many rows is a spectrometer's own, whose ends may be noise around zero."""


class Spectrum(NamedTuple):
    """A scan with the unit of its signal, if the file states one."""

    scan: Scan
    unit: str | None
    dark: Vector | None
    """The dark readings, if the file has them beside the raw ones. They are not yet subtracted."""
    notes: list[str]


def _is_a_measurement(block: Block) -> bool:
    return not re.search(r"dark|background|reference|calib|\bcal|panel|peak", block.title, re.IGNORECASE)


def read_scan(path: Path, column: str = "", block: str = "", *, of_mercury: bool = False) -> Spectrum:
    """A spectrum or a scan. One `of_mercury` may be in Å without saying so, and may have a column of dark readings."""
    table, notes = choose_block(read_bytes(path), str(path), block, _is_a_measurement)
    found = by_wavelength(table)
    values, wavelength = found.value_columns, found.wavelength
    raw, dark = found.titled(_RAW), found.titled(_DARK)
    lit = [each for each in values if each not in found.titled(r"^(d|r)$|^dark\b(?! ?(sub|corr))|^ref")] or values
    usual = found.titled("current|signal|count|intensity|irradian", lit)
    index = found.chosen(column) if column else ((raw if of_mercury else []) or usual or lit)[0]
    background = None
    if of_mercury and index in raw and len(dark) == 1:
        background = found.numbers(dark[0])
    if len(found.others) > 1 and not column:
        notes.append(f"{path.name}: column {found.title(index) or index + 1} is read. Choose another with --column.")
    if of_mercury and not found.unit_stated and wavelength[0] >= _ANGSTROMS_FROM:
        wavelength = wavelength / 10
        notes.append(f"{path.name} states no unit, and can hold mercury lines only if it is in Å. It is read so.")
    return Spectrum(Scan(str(path), wavelength, found.numbers(index)), found.table.unit(index), background, notes)


def in_unit_of(first: Spectrum, second: Spectrum) -> Scan:
    """The second spectrum's scan, in the unit of the first's signal."""
    if first.unit == second.unit:
        return second.scan
    unit = first.unit or ""
    try:
        return second.scan._replace(signal=convert(second.scan.signal, meant_unit(second.unit or "", unit), unit))
    except ValueError:
        raise InputError(
            f"{first.scan.name} is in {unit or 'no stated unit'} and {second.scan.name} in"
            f" {second.unit or 'no stated unit'}. Title both signals with units of one kind."
        ) from None


def _only_column(found: SpectralTable, candidates: list[int], what: str, stored: bool) -> int:
    if len(candidates) > 1 and not stored:
        raise InputError(
            f"{found.table.name}: the {what} may be in column {' or '.join(map(found.label, candidates))}."
            " Keep one and title any column of uncertainties, or choose with --column for `fit lamp`."
        )
    return candidates[0]


def parse_responsivity(content: bytes, name: str, *, stored: bool = False) -> SpectralCurve:
    r"""Read a detector's calibration: its responsivity against wavelength.

    Args:
        content: The bytes of a table file, as a `File` holds them.
        name: The file's name, for messages.
        stored: Whether the file comes from a stored run, which must still open. Of columns that are in doubt, the first
            that can be read is then taken.

    Returns:
        The responsivity in A/W against the wavelength in nm.

    Raises:
        InputError: It holds no wavelengths or no responsivity, a column is in doubt, or a value is impossible.

    Examples:
        >>> lines = ["wavelength (nm),responsivity (A/W)", "400,0.2", "500,0.3", "600,0.4", "700,0.5"]
        >>> curve = parse_responsivity("\n".join(lines).encode(), "detector.csv")
        >>> round(float(curve.at(550)), 3)
        0.35
    """
    table, _ = choose_block(content, name, "", lambda block: "respons" in " ".join(block.heading[-3:]).casefold())
    found = by_wavelength(table)
    columns = found.value_columns
    rivals = found.titled("A ?/ ?W", columns) or found.titled("respons", columns) or columns[:1]
    column = _only_column(found, rivals, "responsivity", stored)
    stated = found.table.unit(column) is not None
    values = found.numbers(column, "A/W" if stated else None)
    efficiency = quantum_efficiency(values, found.wavelength)
    other_quantity = re.match(r"e?qe\b|quantum", found.title(column), re.IGNORECASE)
    if not stated and (other_quantity or efficiency.max() > 1.5):
        raise InputError(
            f"{name}: column {column + 1} does not look like A/W. Title the responsivity with its unit,"
            " like `responsivity (mA/W)`."
        )
    if (values < 0).any() or not values.any():
        raise InputError(f"{name}: the responsivity at {found.wavelength[values.argmin()]:g} nm is not above zero.")
    return SpectralCurve(
        name, found.wavelength, values, relative_u(found, column, rivals, values, "A/W", None, [], stored)
    )


def _with_wavelengths(table: TextTable) -> TextTable:
    """Optronic's interpolated files hold one value a line, under a heading that ends in start, stop and step."""
    grid = _GRID.search(table.preamble[-1]) if table.preamble else None
    if not grid or any(len(line.cells) > 1 for line in table.lines):
        return table
    start, stop, step = (float(number.replace(",", ".")) for number in grid.groups())
    if abs(start + step * (len(table.lines) - 1) - stop) > 1e-6:
        raise InputError(
            f"{table.name} has {len(table.lines)} values, which does not fit {start:g} to {stop:g} nm in steps of"
            f" {step:g}. Get the whole file again."
        )
    lines = [line._replace(cells=[f"{start + step * row:.6f}", *line.cells]) for row, line in enumerate(table.lines)]
    return replace(table, titles=[], lines=lines)


def parse_lamp_certificate(
    content: bytes, name: str, unit: str = "", column: str = "", *, stored: bool = False
) -> LampCurve:
    r"""Read a lamp's certificate: its spectral irradiance against wavelength.

    Args:
        content: The bytes of a table file, as a `File` holds them.
        name: The file's name, for messages.
        unit: The irradiance's unit, for a file that states none.
        column: Which column to take, where there are several.
        stored: As for `parse_responsivity`.

    Returns:
        The spectral irradiance in W/m²/nm against the wavelength in nm.

    Raises:
        InputError: It holds no wavelengths or no irradiance, a column is in doubt, or a value is impossible.

    Examples:
        >>> lines = ["wavelength (nm),irradiance (mW/m^2/nm)", "250,0.2", "300,2", "350,8", "400,22"]
        >>> lamp = parse_lamp_certificate("\n".join(lines).encode(), "lamp.csv")
        >>> round(float(lamp.at(300)), 6)
        0.002
    """
    return lamp_certificate(content, name, unit, column, stored=stored)[0]


def _is_a_lamp(block: Block) -> bool:
    return _is_a_measurement(block) and bool(re.search("irradian|lamp|W ?/ ?c?m", " ".join(block.heading[-3:]), re.I))


def _unit_in_heading(table: TextTable) -> str:
    """The irradiance's unit, if the lines above the table name just one."""
    units = [match[0] for line in table.preamble for match in IRRADIANCE_UNIT.finditer(line)]
    if len({in_unit(unit, IRRADIANCE) for unit in units}) > 1:
        return ""
    return next(iter(units or [match[1] for line in table.preamble for match in _BRACKETED_UNIT.finditer(line)]), "")


def lamp_certificate(
    content: bytes,
    name: str,
    unit: str = "",
    column: str = "",
    block: str = "",
    k: float | None = None,
    stored: bool = False,
) -> tuple[LampCurve, list[str]]:
    """As `parse_lamp_certificate`, with notes on how the file was read. `k` is for a column that does not state it."""
    table, notes = choose_block(content, name, block, _is_a_lamp, _is_a_measurement)
    table = _with_wavelengths(table)
    # Optronic puts a comma and a tab between columns, and a spreadsheet then keeps the comma.
    table = replace(
        table, lines=[line._replace(cells=[cell.rstrip(",") for cell in line.cells]) for line in table.lines]
    )
    if any(_BRACKETED_UNIT.fullmatch(title) for title in table.titles) and table.width > len(table.lines[0].cells):
        table = replace(table, titles=[])  # Optronic's heading, which is no row of titles
    found = by_wavelength(table)
    if not found.unit_stated and found.wavelength[0] >= _ANGSTROMS_FROM:
        raise InputError(not_nanometres(name, found.wavelength, "angstrom"))
    columns = found.value_columns
    rivals = found.titled(IRRADIANCE_UNIT, columns) or found.titled(r"irradian|^p$|W ?/", columns) or columns
    index = found.chosen(column) if column else _only_column(found, rivals, "irradiance", stored)
    if not stored:
        _refuse_a_multiple(found, index)
    factor = _irradiance_factor(found, index, unit)
    values = found.numbers(index) * factor
    u = relative_u(found, index, rivals, values, IRRADIANCE, k, notes, stored)
    unknown = [each for each in columns if each not in rivals or not found.title(each)]
    unused = [found.label(each) for each in unknown if each != index]
    if u is None and unused:
        notes.append(f"Not used: column {', '.join(unused)}. If one is the uncertainty, title it like `U k=2 (%)`.")
    kept = _positive_stretch(found, values, notes)
    return LampCurve(name, found.wavelength[kept], values[kept], None if u is None else u[kept]), notes


def _refuse_a_multiple(found: SpectralTable, column: int) -> None:
    """Tables differ on whether "E × 10³" has been multiplied or is yet to be."""
    texts = [found.title(column)] if _MULTIPLE.search(found.title(column)) else []
    if found.table.unit(column) is None:
        texts += [line.strip() for line in found.table.preamble if _MULTIPLE_OF_UNIT.search(line)]
    if texts:
        raise InputError(
            f"{found.table.name}: `{texts[0][:80]}` has a power of ten, which is not applied. Title the column with"
            " the unit that its numbers are in, like `irradiance (uW/cm^2/nm)`."
        )


def _irradiance_factor(found: SpectralTable, column: int, option: str) -> float:
    """What takes a column to W/m²/nm."""
    name, stated = found.table.name, found.table.unit(column) or _unit_in_heading(found.table)
    if re.fullmatch(r"[mnuµμ]?W/c?m\^?[2²]", stated):
        if not option:
            raise InputError(f"{name} is in {stated}. If that is for each nm, say so with --unit {stated}/nm.")
        stated += "/nm"
    if not (stated or option):
        raise InputError(
            f"{name} states no unit of irradiance. Title the column like `irradiance (uW/cm^2/nm)`, or give --unit."
        )
    try:
        factors = [in_unit(text, IRRADIANCE) for text in (stated, option) if text]
    except ValueError as error:
        raise InputError(f"{name}: {error}. Write the unit like uW/cm^2/nm.") from None
    if not np.isclose(factors[0], factors[-1], rtol=1e-9, atol=0):
        raise InputError(f"{name} says that it is in {stated}, not {option}. Leave out --unit, or correct the file.")
    return factors[0]


def _positive_stretch(found: SpectralTable, values: Vector, notes: list[str]) -> slice:
    """All the rows of a certificate; or of a spectrometer's export, the longest stretch that is above zero."""
    dark = np.flatnonzero(values <= 0)
    if not len(dark):
        return slice(None)
    edges = np.array([-1, *dark, len(values)])
    longest = int(np.diff(edges).argmax())
    kept = slice(edges[longest] + 1, edges[longest + 1])
    name, wavelength = found.table.name, found.wavelength[kept]
    if len(values) < _DENSE or len(wavelength) < _DENSE / 10:
        raise InputError(f"{name}: the irradiance at {found.wavelength[values.argmin()]:g} nm is not above zero.")
    notes.append(f"{name} is used from {wavelength[0]:g} to {wavelength[-1]:g} nm, where it stays above zero.")
    return kept
