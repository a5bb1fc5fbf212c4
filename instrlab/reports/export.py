"""Runs as a PDF certificate, a digital certificate, a laboratory's record or CSV tables."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import IO, NamedTuple

import h5py

from instrlab.core.errors import InputError, suggestion
from instrlab.core.station import Laboratory
from instrlab.engine.loading import load_station
from instrlab.readers.toml import read_source
from instrlab.register.certificates import refuse_inside_register
from instrlab.register.drafts import Issued, issued_file
from instrlab.register.places import named_in, own_place, place_in
from instrlab.reports.calibration import Calibration, load_calibration
from instrlab.reports.certificate import Certificate, Issue, missing_fields
from instrlab.store.files import discard_file, replace_file
from instrlab.traceability.numbers import certificate_number

FORMATS = {"pdf": ".pdf", "dcc": ".xml", "csv": ".csv", "record": ".pdf"}
"""Each format with its files' ending."""
DCC_SCHEMAS = "3.3.0", "3.2.1"


class Export(NamedTuple):
    """The files that were written, what the user should know about them, and whether the run passed its checks."""

    files: list[Path]
    warnings: list[str]
    passed: bool


def export_run(
    run: str | Path | Sequence[str | Path],
    format: str,
    out: str | Path,
    *,
    number: str = "",
    station: str | Path | None = None,
    languages: Sequence[str] = (),
    annex: bool = False,
    schema: str = "",
) -> Export:
    """Analyse a run, and write its certificate, its record or its tables. The run's file is not changed.

    With a `register` in the station, an issued run gives its issued file, and any other document is marked as a draft.

    Args:
        run: The run file, or several for one certificate.
        format: "pdf", "dcc", "record" (the laboratory's, as a PDF) or "csv".
        out: The file to write. For "csv" it holds the results, and the other tables go beside it.
        number: The certificate's number, in place of the job's.
        station: A station file whose `[laboratory]` replaces the one that the run stored.
        languages: One or two, such as ["de", "en"], in place of the job's and the laboratory's.
        annex: Whether the certificate also has the laboratory's record.
        schema: The DCC's version, "3.3.0" or "3.2.1", in place of the laboratory's.

    Returns:
        The files, the warnings, and whether every check passed.

    Raises:
        InputError: If a run is void (except for "csv"), if it needs code or a template that has not been accepted,
            if the runs are for different customers, or if `out` cannot be written.

    Examples:
        >>> export_run("run.h5", "csv", "results.csv").files[0].name
        'results.csv'
    """
    format, out = format.strip().lower(), Path(out)
    paths = [run] if isinstance(run, str | os.PathLike) else list(run)
    if format not in FORMATS:
        raise InputError(f"`{format}` is not a format. {suggestion(format, FORMATS)}")
    if schema and schema not in DCC_SCHEMAS:
        raise InputError(f"instrlab writes no DCC of the schema `{schema}`. Choose {' or '.join(DCC_SCHEMAS)}.")
    if not paths or (format == "csv" and len(paths) > 1):
        raise InputError("Give one run for CSV tables, and one or more for a certificate.")
    refuse_to_spoil(out)
    laboratory = load_station(read_source(Path(station))).laboratory if station else None
    calibrations = [load_calibration(path) for path in paths]
    laboratory = laboratory or calibrations[0].setup.station.laboratory
    is_plain = not (number.strip() or languages or annex or schema)
    number = number.strip() or _number_of(calibrations)
    warnings = [text for each in calibrations for text in _warnings_of(each, number)]
    if format == "csv":
        files = _write_sheets(calibrations[0], number, out)
    else:
        if schema:
            laboratory = laboratory.model_copy(update={"dcc_schema": schema})
        languages = [languages] if isinstance(languages, str) else languages
        issued = _from_register(laboratory, station, calibrations, format, is_plain)
        if issued and issued.content is not None:
            content = issued.content
            warnings = [text for each in calibrations for text in each.reservations.values()]
        else:
            issue = Issue(number, date.today(), marks=("draft",) if issued else (), languages=languages, annex=annex)
            content, lacks = _document(Certificate(calibrations, laboratory, issue), format)
            warnings += lacks
        with whole_or_not_at_all(out) as file:
            file.write(content)
        files, warnings = [out], warnings + (issued.warnings if issued else [])
    passed = all(each.report.passed and not each.run.history.void for each in calibrations)
    return Export(files, list(dict.fromkeys(warnings)), passed)


def _from_register(
    laboratory: Laboratory, station: str | Path | None, calibrations: Sequence[Calibration], format: str, is_plain: bool
) -> Issued | None:
    """With a register, a document is the issued file or a draft. None if there is no register."""
    runs = [each.run for each in calibrations]
    path = place_in(laboratory, "register", Path(station).parent) if station else None
    named = [each.run for each in calibrations if named_in(each.setup.station.laboratory, "register")]
    if path is None and not named:
        return None
    return issued_file(path or own_place(named[0], "register"), runs, format, as_issued=is_plain)


def _number_of(calibrations: Sequence[Calibration]) -> str:
    """A run's own number. That of several runs is the first's, with a code made of them all."""
    numbers = [certificate_number(each.run, each.report) for each in calibrations]
    if len(calibrations) == 1:
        return numbers[0]
    named = " ".join([*numbers, *(each.run.checksum for each in calibrations)])
    return f"{numbers[0]}-C{hashlib.sha256(named.encode()).hexdigest()[:6].upper()}"


def _warnings_of(calibration: Calibration, number: str) -> list[str]:
    run = calibration.run
    warnings = [*calibration.reservations.values(), *(f"Damage: {clause}." for clause in run.damage), *run.remarks]
    if run.history.corrections:
        warnings.append(f"The record has {len(run.history.corrections)} correction(s), which the notes list.")
    if calibration.revised:
        warnings.append(f"The results differ from the run's first analysis, as the notes say. The number is {number}.")
    return warnings


def _write_sheets(calibration: Calibration, number: str, out: Path) -> list[Path]:
    from instrlab.reports.spreadsheet import sheets, write_sheet

    files = []
    for name, rows in sheets(calibration, number).items():
        files.append(out.with_stem(f"{out.stem}-{name}") if name else out)
        refuse_to_spoil(files[-1])
        with whole_or_not_at_all(files[-1]) as file:
            write_sheet(rows, file)
    return files


def _document(certificate: Certificate, format: str) -> tuple[bytes, list[str]]:
    """A file's content, and what it lacks."""
    from instrlab.reports.dcc import dcc_of
    from instrlab.reports.documents import NOT_ARCHIVAL_REMEDY, require_trusted_template
    from instrlab.reports.pdf import certificate_pdf, record_pdf
    from instrlab.reports.sections import sections_of

    if format == "record":
        return record_pdf(certificate).content, []
    lab, lacks = certificate.laboratory, []
    if format == "dcc":
        content = dcc_of(certificate)
    else:
        require_trusted_template(certificate)
        try:
            dcc = dcc_of(certificate)
        except InputError as error:
            dcc = None
            lacks.append(f"The PDF has no DCC inside it. {error}")
        content, not_archival = certificate_pdf(certificate, sections_of(certificate)[0], dcc)
        if not_archival:
            lacks.append(f"The file is not PDF/A: {not_archival}. {NOT_ARCHIVAL_REMEDY}")
    missing = missing_fields(certificate.calibrations, lab)
    if format == "dcc" and not lab.country:
        missing.append("`laboratory.country`")
    if not lab.signatory.strip():
        missing.append("`laboratory.signatory`")
    if missing:
        lacks.append(f"The certificate lacks {', '.join(missing)}.")
    return content, lacks + certificate.shortcomings()


def refuse_to_spoil(path: Path) -> None:
    refuse_inside_register(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the file to write.")
    if path.suffix.lower() in (".h5", ".journal", ".toml") or (path.is_file() and h5py.is_hdf5(path)):
        raise InputError(f"{path} would be taken for a run, a station or a job, or would replace one. Choose another.")


@contextlib.contextmanager
def whole_or_not_at_all(path: Path) -> Iterator[IO[bytes]]:
    unfinished = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            yield file
        replace_file(unfinished, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Close it if it is open, or choose another.") from None
    finally:
        discard_file(unfinished)
