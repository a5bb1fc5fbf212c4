"""Issues a certificate: checks its runs, takes a number, has it typeset and signed, and enters it in the register."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from instrlab.core.errors import InputError
from instrlab.core.station import Laboratory
from instrlab.engine.loading import load_station
from instrlab.engine.provenance import software
from instrlab.readers.toml import read_source
from instrlab.register.admission import earlier_parts, replaced_entry, require_independent, require_same_kind
from instrlab.register.certificates import IssuedCertificate, described, new_entry, refuse_inside_register, stated
from instrlab.register.entries import CONTENT, Entry, IssuedRun, analysis_name
from instrlab.register.folder import MARKER, Draft, Register
from instrlab.register.memory import remember, require_no_lost_entry, vanished_register
from instrlab.register.numbers import DEFAULT_PATTERN, Number, file_stem, next_number
from instrlab.register.places import Key, named_in, own_place, place_in
from instrlab.register.signing.keys import Passphrase, SigningKey, load_key, subject_of
from instrlab.register.signing.pdf import signed_pdf
from instrlab.register.signing.xml import signed_dcc
from instrlab.register.validity import RunWatch, Validity, stamp_of
from instrlab.reports.calibration import Calibration, load_calibration
from instrlab.reports.certificate import Amendment, Issue, missing_fields
from instrlab.reports.documents import documents_of
from instrlab.store.report_json import report_as_json
from instrlab.traceability.lineage import lineage_of

_REMEDIES = {
    "void": "Use another run.",
    "incomplete": "Finish it with `instrlab resume`.",
    "altered": "Restore it from a copy.",
}
EXCUSABLE = ("failed", "overdue")


class NewCertificate(NamedTuple):
    """A certificate that has just been issued.

    Attributes:
        number: Its number.
        files: The PDF, the DCC and the laboratory's record, as they lie in the register.
        warnings: What the approver should know.
        passed: Whether every check passed, the item's tolerances included.
        certificate: The same as `list_certificates` gives it.
    """

    number: str
    files: list[Path]
    warnings: list[str]
    passed: bool
    certificate: IssuedCertificate


def issue_certificate(
    runs: str | Path | Sequence[str | Path],
    register: str | Path | None = None,
    *,
    by: str,
    reason: str = "",
    amend: str = "",
    despite: str = "",
    station: str | Path | None = None,
    key: str | Path | None = None,
    passphrase: Passphrase = None,
) -> NewCertificate:
    """Issue one certificate of one or more runs, under the register's next number. No run's file is changed.

    Args:
        runs: The run file, or several for the same customer.
        register: The register's folder, which is made if it is new. By default the station's `laboratory.register`.
        by: Who approves it.
        reason: Why it is amended. Without `amend`, it stands for `despite`.
        amend: The number of the certificate that this one replaces.
        despite: Why it is issued in spite of a failed check or an overdue standard. The certificate shows this.
        station: A station file whose `[laboratory]` replaces the one that the first run stored.
        key: The file of the key to sign with. By default the station's `laboratory.signing_key`, if it has one.
        passphrase: The key's, or a function that gives it and is called only if one is needed. It is stored nowhere.

    Returns:
        Its number and files, with warnings.

    Raises:
        InputError: If a run is void, incomplete, altered, already issued or short of a required field; if a reason or
            an independent approver is lacking; if the key cannot be used; or if the register is damaged or is for the
            other kind of run, real or simulated. No number is taken.
        StorageError: If the register cannot be written.

    Examples:
        >>> issued = issue_certificate("run.h5", "register", by="Head of mass")
        >>> issued.certificate.status
        'valid'
    """
    paths = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    approval = prepare(paths, register, by=by, reason=reason, amend=amend, despite=despite, station=station, key=key)
    return enter(approval, passphrase)


def prepare(
    paths: Sequence[str | Path],
    register: str | Path | None,
    *,
    by: str,
    reason: str,
    amend: str,
    despite: str,
    station: str | Path | None,
    key: str | Path | None = None,
    may_begin_again: bool = True,
) -> "Approval":
    """Read the runs and the register, and make every check of `issue_certificate`. Nothing is written.

    Without `may_begin_again`, a `register` that has gone is refused, as a station's is.
    """
    by, amend = stated(by, "--by", "who approves it"), amend.strip()
    if amend or reason.strip():
        reason = stated(reason, "--reason", "why it is amended")
    despite = stated(despite, "--despite", "why") if despite.strip() else ""
    if not paths:
        raise InputError("Give the run to issue.")
    stamps = [stamp_of(Path(path)) for path in paths]
    calibrations = [load_calibration(path) for path in paths]
    laboratory = laboratory_of(calibrations, station)
    _require_fit(calibrations, laboratory)
    place = partial(_place, calibrations[0], laboratory, station)
    folder = register or place("register", "--register")
    if not folder:
        raise InputError("Give the register's folder with --register, or as `register` under [laboratory].")
    opened, news = _opened(Path(folder), is_named=bool(register) and may_begin_again)
    issued_runs = [_as_issued(each, stamp, opened) for each, stamp in zip(calibrations, stamps, strict=True)]
    approval = Approval(
        opened,
        calibrations,
        issued_runs,
        laboratory,
        bool(station),
        by,
        reason,
        amend,
        despite,
        _warnings(calibrations),
    )
    approval.warnings.extend(_earlier_runs(opened, issued_runs))
    approval.admit()  # before anybody types a passphrase
    key = key or place("signing_key", "--key")
    return replace(approval, key_file=Path(key).expanduser() if key else None, news=tuple(news))


def enter(
    approval: "Approval", passphrase: Passphrase, last_check: Callable[[], None] = lambda: None
) -> NewCertificate:
    """Issue what has been prepared. `last_check` may still refuse it, once its files have been made."""
    if approval.key_file:
        approval = replace(approval, key=load_key(approval.key_file, passphrase))

    def draft() -> Draft:
        made = approval.draft()
        last_check()
        return made

    opened = approval.register
    entry = opened.add(draft)
    remember(opened, entry)
    warnings = [*approval.warnings, *approval.news, *_news(opened, entry)]
    certificate = described(opened, entry, Validity())
    passed = all(each.report.passed for each in approval.calibrations)
    return NewCertificate(entry.number, list(certificate.files), list(dict.fromkeys(warnings)), passed, certificate)


def _opened(folder: Path, *, is_named: bool) -> tuple[Register, list[str]]:
    """The register, with warnings. Only a folder that the user names is begun again where a register has been."""
    refuse_inside_register(folder / MARKER)
    register = Register(folder, may_be_new=True)
    register.require_whole()
    require_no_lost_entry(register)
    gone = vanished_register(register)
    if gone and not is_named:
        raise InputError(
            f"{gone} A new one would give the same numbers again. Connect its share, or give its new place with"
            " --register. To begin a new register here all the same, give this folder with --register."
        )
    return register, [f"{gone} Its numbers may be given a second time."] if gone else []


def laboratory_of(calibrations: Sequence[Calibration], station: str | Path | None) -> Laboratory:
    """That of a station file, or else the one that the runs stored."""
    if station:
        return load_station(read_source(Path(station))).laboratory
    stored = [each.setup.station.laboratory for each in calibrations]
    if len({each.name for each in stored}) > 1:
        raise InputError("The runs' stations name different laboratories. Say which one issues, with --station.")
    return stored[0]


def _place(first: Calibration, laboratory: Laboratory, station: str | Path | None, key: Key, flag: str) -> Path | None:
    if station:
        return place_in(laboratory, key, Path(station).parent)
    place = own_place(first.run, key)
    if place is None and named_in(laboratory, key):
        raise InputError(
            f"{first.run.path} names a `{key}` that no run of yours has used, so it is not followed. Give yours with"
            f" {flag}, or your station with --station."
        )
    return place


def _require_fit(calibrations: Sequence[Calibration], laboratory: Laboratory) -> None:
    seen: set[str] = set()
    for each in calibrations:
        run = each.run
        for kind, remedy in _REMEDIES.items():
            if kind in each.reservations:
                raise InputError(f"{run.path} cannot be issued. {each.reservations[kind]} {remedy}")
        if not each.results:
            raise InputError(f"{run.path} has no result for the item. `instrlab analyse` shows why.")
        if not seen.isdisjoint([run.checksum, *run.earlier_checksums]):
            raise InputError(f"{run.path} is the same run as another that is given. Give each once.")
        seen |= {run.checksum, *run.earlier_checksums}
    if len({"simulated" in each.reservations for each in calibrations}) > 1:
        raise InputError("Some of these runs are simulated and some are real. They cannot share a certificate.")
    missing = missing_fields(calibrations, laboratory)
    if missing:
        raise InputError(
            f"The certificate would lack {', '.join(missing)}. Complete a job's field with `instrlab correct`, and"
            " give a complete [laboratory] with --station."
        )


def _as_issued(calibration: Calibration, stamp: tuple[int, int], register: Register) -> IssuedRun:
    run, job = calibration.run, calibration.setup.job
    used = [*calibration.setup.instruments_used, *calibration.setup.procedure.standards()]
    try:
        relative = Path(os.path.relpath(run.path, register.path)).as_posix()
    except ValueError:  # on another drive
        relative = ""
    return IssuedRun(
        checksum=run.checksum,
        earlier_checksums=tuple(run.earlier_checksums),
        path=os.path.abspath(run.path),
        relative_path=relative,
        stamp=stamp,
        procedure=calibration.procedure,
        operator=job.operator,
        item=job.item.name,
        serial=job.item.serial,
        lineage=tuple(link.as_json() for link in lineage_of(run, calibration.report, used)),
    )


def _earlier_runs(register: Register, runs: Sequence[IssuedRun]) -> list[str]:
    warnings = []
    for run in runs:
        for link, change in RunWatch(register).earlier_changes(run.links[1:]):
            said = f"{run.path} rests on the run {link.path}, which {change} since its value was taken."
            if "made void" in change:
                raise InputError(f"{said} Calibrate again with a standard whose value holds.")
            warnings.append(said)
    return warnings


def _warnings(calibrations: Sequence[Calibration]) -> list[str]:
    warnings = [text for each in calibrations for text in each.reservations.values()]
    for each in calibrations:
        if each.revised:
            warnings.append(f"The results of {each.run.path} differ from those of its first analysis.")
        if each.setup.job.certificate_number.strip():
            warnings.append("The job's `certificate_number` is not used: the register gives the number.")
    return warnings


def _news(register: Register, entry: Entry) -> list[str]:
    if entry.position == 1:
        kind = "a PRACTICE register, for simulated runs only" if entry.practice else "a new register"
        return [f"This began {kind}: {os.path.abspath(register.path)}."]
    if not entry.signer and register.issues and register.issues[-1].signer:
        return [f"{entry.number} is NOT SIGNED, though the certificate before it was."]
    return []


@dataclass(frozen=True)
class Approval:
    """What is to be issued. All that depends on the register is decided anew whenever another writer comes first."""

    register: Register
    calibrations: Sequence[Calibration]
    runs: Sequence[IssuedRun]
    laboratory: Laboratory
    has_own_station: bool
    by: str
    reason: str
    amend: str
    despite: str
    warnings: list[str]
    news: tuple[str, ...] = ()
    """Warnings about the register."""
    key_file: Path | None = None
    key: SigningKey | None = None

    @property
    def simulated(self) -> bool:
        return "simulated" in self.calibrations[0].reservations

    @property
    def reservations(self) -> dict[str, str]:
        texts = {kind: [each.reservations.get(kind, "") for each in self.calibrations] for kind in EXCUSABLE}
        return {kind: " ".join(dict.fromkeys(found)).strip() for kind, found in texts.items() if any(found)}

    @property
    def independent(self) -> bool:
        """A register keeps to the rule, so that a run from an older station is no way round it."""
        if self.has_own_station and self.laboratory.independent_approval is not None:
            return self.laboratory.independent_approval
        asked = [each.setup.station.laboratory.independent_approval for each in self.calibrations]
        return any(asked) or any(entry.independent_approval for entry in self.register.issues[-1:])

    def admit(self) -> tuple[Entry | None, str]:
        """The certificate that is replaced, and why the reservations are accepted. Raises InputError."""
        runs = [each.run for each in self.calibrations]
        require_same_kind(self.register, self.simulated)
        replaced = replaced_entry(self.register, runs, self.amend)
        if self.independent:
            require_independent(self.by, runs)
        if not self.reservations:
            return replaced, ""
        despite = self.despite or ("" if replaced else self.reason)
        if replaced and not despite and replaced.reservations == self.reservations:
            despite = replaced.despite
        if not despite:
            raise InputError(
                f"{' '.join(self.reservations.values())} To issue it all the same, say why with"
                f" {'--despite' if replaced else '--reason'}. The certificate will show both."
            )
        return replaced, despite

    @property
    def pattern(self) -> str:
        issues = self.register.issues
        return self.laboratory.number_pattern or (issues[-1].pattern if issues else DEFAULT_PATTERN)

    def particulars(self) -> tuple[Issue, Number, Entry | None, str]:
        """What the certificate says of its issue, the register's next number, and what `admit` gives."""
        (replaced, despite), day, register = self.admit(), date.today(), self.register
        number = next_number(register.entries, self.pattern, day, self.laboratory.first_number)
        amendment = None
        if replaced:
            earlier = json.loads(register.file(replaced, CONTENT))
            parts = earlier_parts(replaced, [each.run for each in self.calibrations])
            amendment = Amendment(replaced.number, replaced.day, self.reason, earlier, parts)
        marks = ("practice",) if self.simulated else ()
        reasons = dict.fromkeys(self.reservations, despite)
        issue = Issue(number.text, day, self.by, reasons, marks, amendment, signed=self.key_file is not None)
        return issue, number, replaced, despite

    def draft(self) -> Draft:
        """The entry and its files, under the register's next number."""
        issue, number, replaced, despite = self.particulars()
        names, files = self._files(issue)
        entry = new_entry(
            "issue",
            number.text,
            self.by,
            day=issue.day,
            reason=self.reason,
            practice=self.simulated,
            replaces=replaced.number if replaced else "",
            reservations=self.reservations,
            despite=despite,
            pattern=self.pattern,
            series=number.series,
            count=number.place,
            independent_approval=self.independent,
            customer=self.calibrations[0].setup.job.customer.name,
            runs=tuple(self.runs),
            signer=subject_of(self.key.certificate) if self.key else "",
            software=software(),
            documents=names,
        )
        return entry, files

    def _files(self, issue: Issue) -> tuple[dict[str, str], dict[str, bytes]]:
        sign_dcc = partial(signed_dcc, key=self.key) if self.key else None
        made = documents_of(self.calibrations, self.laboratory, issue, sign_dcc=sign_dcc, record=True)
        self.warnings.extend(made.warnings)
        stem = file_stem(issue.number)
        names = {"pdf": f"{stem}.pdf", "dcc": f"{stem}.xml", "record": "laboratory-record.pdf"}
        files = {
            names["pdf"]: signed_pdf(made.pdf, self.key, self.by) if self.key else made.pdf,
            names["dcc"]: made.dcc,
            names["record"]: made.record or b"",
            CONTENT: json.dumps(made.content, indent=1).encode(),
        }
        for count, each in enumerate(self.calibrations, 1):
            files[analysis_name(count)] = json.dumps(report_as_json(each.report)).encode()
        return names, files
