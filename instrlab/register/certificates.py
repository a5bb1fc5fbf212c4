"""Lists, reprints and withdraws the certificates of a register."""

import os
import uuid
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from instrlab.core.errors import InputError
from instrlab.register.entries import Entry
from instrlab.register.folder import Draft, Register, is_register
from instrlab.register.memory import remember, require_no_lost_entry
from instrlab.register.tracing import Tracer
from instrlab.register.validity import RunWatch, Validity, validity_by_number
from instrlab.store.files import cause_of, discard_file, replace_file

MAX_TEXT = 2000


@dataclass(frozen=True)
class IssuedCertificate:
    """A certificate of a register.

    Attributes:
        number: Its number.
        status: "valid", "replaced" or "withdrawn".
        day: The day of issue.
        approver: Who approved it.
        customer: Whom it is for.
        items: Each item's name and serial number.
        runs: The checksum of each run at the time of issue.
        files: The PDF, the DCC and the laboratory's record, as they lie in the register.
        replaces: For an amendment, the number that it replaces.
        replaced_by: The number of its amendment, if it has one. If it was split, the numbers, with commas between.
        practice: Whether its runs are simulated.
        signer: The subject of the key that signed it. Empty if it is not signed.
        doubts: What calls for an amendment or a withdrawal, such as a run that was made void afterwards.
        notes: What else the user should know, such as why it was withdrawn.
        uses: How it rests on the equipment that was asked about.
    """

    number: str
    status: Literal["valid", "replaced", "withdrawn"]
    day: date
    approver: str
    customer: str
    items: tuple[str, ...]
    runs: tuple[str, ...]
    files: tuple[Path, ...]
    replaces: str = ""
    replaced_by: str = ""
    practice: bool = False
    signer: str = ""
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        """The certificate as `--json` prints it."""
        return {**asdict(self), "day": str(self.day), "files": [str(path) for path in self.files]}


def described(
    register: Register, entry: Entry, validity: Validity, watch: RunWatch | None = None, uses: tuple[str, ...] = ()
) -> IssuedCertificate:
    """An entry as its user sees it."""
    doubts, notes = watch.of(entry) if watch and validity.status == "valid" else ([], [])
    if entry.replaces:
        notes.append(f"{entry.number} replaces {entry.replaces}: {entry.reason}")
    if entry.reservations:
        notes.append(f"{entry.number}: {' '.join(entry.reservations.values())} Issued because: {entry.despite}")
    if validity.sentence:
        notes.append(f"{entry.number}: {validity.sentence}")
    return IssuedCertificate(
        number=entry.number,
        status=validity.status,
        day=entry.day,
        approver=entry.by,
        customer=entry.customer,
        items=tuple(dict.fromkeys(f"{run.item} {run.serial}" for run in entry.runs)),
        runs=tuple(run.checksum for run in entry.runs),
        files=tuple(register.folder_of(entry.position) / name for name in entry.documents.values()),
        replaces=entry.replaces,
        replaced_by=", ".join(validity.replaced_by),
        practice=entry.practice,
        signer=entry.signer,
        doubts=tuple(doubts),
        notes=tuple(notes),
        uses=uses,
    )


def list_certificates(
    register: str | Path, *, rests_on: str = "", since: date | None = None, until: date | None = None
) -> list[IssuedCertificate]:
    """The certificates of a register, oldest first, with those that were replaced or withdrawn. Nothing is written.

    Args:
        register: The register's folder.
        rests_on: The name, serial number, driver or certificate of a standard or an instrument. Only certificates
            that rest on it are listed, be it in their own runs or through any chain of `from`.
        since: The first day. With `rests_on` it bounds the days on which that equipment was used, and else the day
            of issue.
        until: The last day of issue, or with `rests_on` the last day of use.

    Returns:
        The certificates.

    Raises:
        InputError: If the folder is not a register or is damaged, or `since` lies after `until`.

    Examples:
        Continuing the example of `issue_certificate`:

        >>> [each.approver for each in list_certificates("register", rests_on="S1kg")]
        ['Head of mass']
    """
    opened = Register(register)
    opened.require_whole()
    return listed(opened, rests_on, since, until)


def listed(register: Register, rests_on: str, since: date | None, until: date | None) -> list[IssuedCertificate]:
    """`list_certificates` of as much of a register as can be read."""
    if since and until and since > until:
        raise InputError(f"The first day, {since}, lies after the last, {until}. Exchange them.")
    states, watch, tracer = validity_by_number(register), RunWatch(register, quick=True), Tracer(register)
    found = []
    for entry in register.issues:
        uses = tuple(tracer.uses(entry, rests_on, since, until)) if rests_on else ()
        if uses or (not rests_on and (since or date.min) <= entry.day <= (until or date.max)):
            found.append(described(register, entry, states[entry.number], watch, uses))
    return found


def reprint_certificate(
    register: str | Path, number: str, out: str | Path, *, record: bool = False
) -> IssuedCertificate:
    """Write out an issued file, byte for byte. Nothing is analysed or typeset.

    Args:
        register: The register's folder.
        number: The certificate's number.
        out: The file to write. A name that ends in `.xml` gets the DCC, and one in `.pdf` the PDF.
        record: Whether to give the laboratory's record in place of the customer's PDF.

    Returns:
        The certificate. Look at its `status` and `doubts` before you send the file.

    Raises:
        InputError: If there is no such certificate, if its file has been changed, or if `out` cannot be written.

    Examples:
        Continuing the example of `issue_certificate`:

        >>> reprint_certificate("register", issued.number, "copy.pdf").status
        'valid'
    """
    opened, out = Register(register), Path(out)
    entry = opened.find(number)
    kind = {".pdf": "record" if record else "pdf", ".xml": "" if record else "dcc"}.get(out.suffix.lower())
    if not kind:
        raise InputError(f"{out}: end the name in .pdf for the certificate or the record, or in .xml for the DCC.")
    refuse_inside_register(out)
    content = opened.file(entry, entry.documents.get(kind, kind))
    unfinished = out.with_name(f".{uuid.uuid4().hex}.part")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(content)
        replace_file(unfinished, out)
    except OSError as error:
        raise InputError(f"cannot write {out}: {cause_of(error)}. Close it if it is open, or choose another.") from None
    finally:
        discard_file(unfinished)
    return described(opened, entry, validity_by_number(opened)[entry.number], RunWatch(opened, quick=True))


def refuse_inside_register(path: Path) -> None:
    """Raise InputError if writing a file would spoil a register."""
    for folder in Path(os.path.realpath(path)).parents:
        if folder.name in ("entries", "receipts") and is_register(folder.parent):
            raise InputError(f"{path} lies among the entries of the register {folder.parent}. Write it elsewhere.")


def withdraw_certificate(register: str | Path, number: str, *, by: str, reason: str) -> IssuedCertificate:
    """Record that a certificate does not hold. Its files stay, and its number is never used again.

    Args:
        register: The register's folder.
        number: The certificate's number.
        by: Who withdraws it.
        reason: Why.

    Returns:
        The certificate, with the status "withdrawn".

    Raises:
        InputError: If there is no such certificate, if it is not valid, or if the register is damaged.
        StorageError: If the register cannot be written.

    Examples:
        Continuing the example of `issue_certificate`:

        >>> withdraw_certificate("register", issued.number, by="Head of mass", reason="The standard drifted").status
        'withdrawn'
    """
    opened = Register(register)
    by, reason = stated(by, "--by", "who withdraws it"), stated(reason, "--reason", "why it is withdrawn")

    def draft() -> Draft:
        issued = opened.find(number)
        validity = validity_by_number(opened)[issued.number]
        if validity.status != "valid":
            raise InputError(f"{issued.number} is not valid, so it cannot be withdrawn. {validity.sentence}")
        return new_entry("withdrawal", issued.number, by, reason=reason, practice=opened.practice), {}

    opened.require_whole()
    require_no_lost_entry(opened)
    withdrawal = opened.add(draft)
    remember(opened, withdrawal)
    return described(opened, opened.find(number), Validity("withdrawn", withdrawal))


def new_entry(kind: Literal["issue", "withdrawal"], number: str, by: str, **fields: Any) -> Entry:
    """An entry of this moment."""
    time = datetime.now(UTC).isoformat(timespec="seconds")
    return Entry(kind=kind, number=number, by=by, time=time, **{"day": date.today(), **fields})


def stated(text: str, flag: str, what: str) -> str:
    """A name or a reason, in one line. Raises InputError if it is empty or cannot be stored."""
    text = " ".join(text.split())
    if not text:
        raise InputError(f"Say {what}, with {flag}.")
    if len(text) > MAX_TEXT or any("\ud800" <= letter <= "\udfff" or letter < " " for letter in text):
        raise InputError(f"{flag} takes up to {MAX_TEXT} characters of plain text. Type it again.")
    return text
