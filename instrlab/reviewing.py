"""Shows a certificate before it is issued, and issues only what was shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from instrlab import issuing
from instrlab.core.errors import InputError
from instrlab.engine.loading import load_station
from instrlab.readers.toml import read_source
from instrlab.register.lookup import Found, certificate_of, practice_register
from instrlab.register.places import own_place, place_in
from instrlab.register.signing.keys import Passphrase
from instrlab.reports.calibration import load_calibration
from instrlab.reports.certificate import Issue
from instrlab.reports.documents import documents_of
from instrlab.store.reader import read_run
from instrlab.store.report_json import report_as_json


class ChangedSinceReview(InputError):
    """What would be issued is not what was shown."""


@dataclass(frozen=True)
class Request:
    """The arguments of `issue_certificate`."""

    runs: tuple[Path, ...]
    register: Path | None = None
    by: str = ""
    reason: str = ""
    amend: str = ""
    despite: str = ""
    station: Path | None = None
    may_begin_again: bool = False
    """Whether the user chose the register, and so may begin one where another has gone."""


@dataclass(frozen=True)
class Review:
    """A certificate as a draft, with all that its approver should know."""

    request: Request
    pdf: bytes
    warnings: list[str]
    needs_excuse: bool
    """Whether a failed check or an overdue standard calls for `despite`."""
    obstacle: str = ""
    """Why it cannot be issued as it stands."""
    number: str = ""
    """The register's next. Another computer may take it first."""
    is_signed: bool = False
    grounds: dict[str, Any] = field(default_factory=dict, repr=False)
    """All that the certificate is made of, by name."""


def propose(runs: Sequence[Path], station: Path | None, registers: Iterable[Path]) -> Request:
    """How some runs would be issued, for the user to complete: as an amendment, if the first has a certificate.

    `station` is the one at hand, whose laboratory is taken if that of the first run lacks its name or address.
    `registers` are searched for an earlier certificate, besides the run's own and the station's.
    """
    first = load_calibration(runs[0])
    stored = first.setup.station.laboratory
    at_hand = load_station(read_source(station)).laboratory if station else None
    register = own_place(first.run, "register")
    if register is None and station and at_hand:
        register = place_in(at_hand, "register", station.parent)
    if "simulated" in first.reservations:
        register = practice_register(register, runs[0].absolute().parent)
    is_complete = stored.name.strip() and stored.address.strip()
    request = Request(tuple(runs), register, station=None if is_complete else station)
    earlier = certificate_of(first.run, [*filter(None, [register]), *registers])
    if earlier is None:
        return request
    # An amendment of one run alone would silently drop the certificate's others.
    if len(runs) == 1:
        request = replace(request, runs=earlier.runs_with(first.run))
    return replace(request, register=earlier.register, amend=earlier.certificate.number)


def amendment_of(found: Found, station: Path | None) -> Request:
    """How a certificate would be issued again from its own runs, as they are today."""
    for path in found.runs:
        if not path.is_file():
            raise InputError(
                f"The run of {found.certificate.number} is no longer at {path}. Open the run where it lies, and issue"
                " it from there as the replacement."
            )
    request = propose(found.runs, station, [found.register])
    return replace(request, runs=found.runs, register=found.register, amend=found.certificate.number)


def review(request: Request) -> Review:
    """Make every check of an issue, and typeset the certificate as a draft. Nothing is written.

    Raises:
        InputError: If not even a draft can be made, as of a void run.
    """
    try:
        approval = _prepared(request)
    except InputError as error:
        return _bare_draft(request, str(error))
    issue, *_ = approval.particulars()
    made = documents_of(approval.calibrations, approval.laboratory, replace(issue, marks=("draft", *issue.marks)))
    warnings = [*approval.warnings, *approval.news, *made.warnings]
    if not approval.register.entries:
        kind = "a PRACTICE register, which takes no real run" if approval.simulated else "a new register"
        warnings.append(f"This will begin {kind}.")
    return Review(
        request,
        made.pdf,
        list(dict.fromkeys(warnings)),
        needs_excuse=bool(approval.reservations),
        number=issue.number,
        is_signed=issue.signed,
        grounds=_grounds(approval),
    )


def _bare_draft(request: Request, obstacle: str) -> Review:
    calibrations = [load_calibration(path) for path in request.runs]
    laboratory = issuing.laboratory_of(calibrations, request.station)
    made = documents_of(calibrations, laboratory, Issue("–", date.today(), request.by, marks=("draft",)))
    reservations = [(kind, text) for each in calibrations for kind, text in each.reservations.items()]
    warnings = list(dict.fromkeys([*(text for _, text in reservations), *made.warnings]))
    return Review(request, made.pdf, warnings, any(kind in issuing.EXCUSABLE for kind, _ in reservations), obstacle)


def issue_reviewed(reviewed: Review, passphrase: Passphrase = None) -> issuing.NewCertificate:
    """Issue a certificate, if all that it is made of is as it was at its review.

    Raises:
        ChangedSinceReview: If a run, the laboratory or the register's part in it has changed. No number is taken.
        InputError: As `issue_certificate` does.
    """
    if reviewed.obstacle:
        raise InputError(reviewed.obstacle)

    def require_same_runs() -> None:
        _require_same(reviewed, {"a run": [read_run(path, readings=False).checksum for path in reviewed.request.runs]})

    require_same_runs()
    approval = _prepared(reviewed.request)
    _require_same(reviewed, _grounds(approval))
    # Typesetting and waiting for the register take long enough for somebody to correct a run.
    return issuing.enter(approval, passphrase, require_same_runs)


def _prepared(request: Request) -> issuing.Approval:
    return issuing.prepare(
        request.runs,
        request.register,
        by=request.by,
        reason=request.reason,
        amend=request.amend,
        despite=request.despite,
        station=request.station,
        may_begin_again=request.may_begin_again,
    )


def _grounds(approval: issuing.Approval) -> dict[str, Any]:
    replaced, despite = approval.admit()
    return {
        "a run": [each.run.checksum for each in approval.calibrations],
        "the analysis": repr([report_as_json(each.report) for each in approval.calibrations]),
        "the laboratory": (approval.laboratory, approval.key_file),
        "the register": (replaced.number if replaced else "", despite, approval.news),
        "a run that this one rests on": list(approval.warnings),
    }


def _require_same(reviewed: Review, grounds: dict[str, Any]) -> None:
    for name, found in grounds.items():
        if found != reviewed.grounds[name]:
            raise ChangedSinceReview(f"Nothing was issued: {name} has changed since the preview. Review it again.")
