"""What the register means for `report`, `from` and a correction: a run is either issued, or gives drafts."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from instrlab.core.errors import InputError, InstrlabError
from instrlab.core.report import Report
from instrlab.register.certificates import described
from instrlab.register.entries import analysis_name
from instrlab.register.folder import Register, is_register
from instrlab.register.places import own_place
from instrlab.register.validity import RunWatch, latest_for, validity_by_number
from instrlab.store.reader import StoredRun
from instrlab.store.report_json import report_from_json
from instrlab.traceability.numbers import same_results


class Issued(NamedTuple):
    """The issued file of some runs, or None if what is made of them is a draft, and what to tell the user."""

    content: bytes | None
    warnings: list[str]


def issued_file(path: Path | None, runs: Sequence[StoredRun], kind: str, *, as_issued: bool = True) -> Issued:
    """The `pdf`, `dcc` or `record` of the valid certificate that has these runs as they are today.

    `as_issued` is false where the user asks for something else, such as another number or language.
    """
    if path is None:
        return Issued(None, ["This is a DRAFT: the run names a register that is not yours. Give yours by --station."])
    draft = "This is a DRAFT. `instrlab issue` makes the certificate."
    if not is_register(path):
        return Issued(None, [draft])
    try:
        register = Register(path)
        register.require_whole()
        entry = next(filter(None, (latest_for(register, run) for run in runs)), None)
        if entry is None:
            return Issued(None, [draft])
        certificate = described(
            register, entry, validity_by_number(register)[entry.number], RunWatch(register, quick=True)
        )
        is_same = set(certificate.runs) >= {run.checksum for run in runs} and all(run.intact for run in runs)
        if as_issued and is_same and certificate.status == "valid":
            said = f"This is certificate {entry.number}, as it was issued on {entry.day}."
            return Issued(register.file(entry, entry.documents.get(kind, kind)), [said, *certificate.doubts])
    except InstrlabError as error:
        return Issued(None, [f"This is a DRAFT, since the register cannot be read. {error}"])
    said = f"This is a DRAFT, and not the issued certificate {entry.number}, which `instrlab issue --amend` replaces."
    return Issued(None, [said, *certificate.doubts, *certificate.notes])


def issued_number(run: StoredRun, report: Report) -> str:
    """The number of the valid certificate that has these results of a run, in its station's register. Empty if none.

    Raises InputError if the run's certificate has been withdrawn, or replaced by that of another run.
    """
    path = own_place(run, "register")
    if path is None or not is_register(path):
        return ""
    register = Register(path)
    entry = latest_for(register, run)
    if entry is None:
        return ""
    validity = validity_by_number(register)[entry.number]
    if validity.status == "withdrawn":
        raise InputError(f"{run.path}: its certificate {entry.number} does not hold. {validity.sentence}")
    if not any(each.is_same_run(run) for each in entry.runs):
        raise InputError(f"{run.path}: its certificate was replaced by {entry.number}. Take the value from that one.")
    checksums = [each.checksum for each in entry.runs]
    if validity.status != "valid" or run.checksum not in checksums:
        return ""
    issued = report_from_json(json.loads(register.file(entry, analysis_name(checksums.index(run.checksum) + 1))))
    return entry.number if same_results(issued, report) else ""


def warnings_after_correction(run: StoredRun) -> list[str]:
    """What to tell whoever changes a run, if a valid certificate in its station's register has it or rests on it."""
    path = own_place(run, "register")
    try:
        if path is None or not is_register(path):
            unknown = f"If this run was issued from {run.header.details.get('register')}, amend or withdraw that."
            return [unknown] if path is None and run.header.details.get("register") else []
        register = Register(path)
    except InstrlabError as error:
        return [f"The register cannot be asked whether this run was issued. {error}"]
    states, known, warnings = validity_by_number(register), {run.checksum, *run.earlier_checksums}, []
    for entry in (each for each in register.issues if states[each.number].status == "valid"):
        if any(each.is_same_run(run) for each in entry.runs):
            warnings.append(f"This run was ISSUED as {entry.number}, which is still valid. Amend or withdraw it.")
        elif any(link.checksum in known for each in entry.runs for link in each.links[1:]):
            warnings.append(f"Certificate {entry.number} rests on this run. Decide whether it still holds.")
    return warnings
