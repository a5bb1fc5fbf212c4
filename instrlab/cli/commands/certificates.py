"""`issue`, `certificates` and `withdraw`."""

import getpass
import os
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instrlab.cli.output import Json, print_json, say, tell
from instrlab.core.errors import InputError, suggestion

if TYPE_CHECKING:
    from instrlab.register.certificates import IssuedCertificate

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The register's folder.")]


def register(app: typer.Typer) -> None:
    app.command()(issue)
    app.command()(certificates)
    app.command()(withdraw)


def issue(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="The run files. Several runs make one certificate.")
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    folder: Annotated[
        Path | None, typer.Option("--register", metavar="DIR", help="The register's folder; by default the station's.")
    ] = None,
    amend: Annotated[str, typer.Option(metavar="NUMBER", help="The certificate that this one replaces.")] = "",
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why it is amended, or else why a failed check is accepted.")
    ] = "",
    despite: Annotated[
        str, typer.Option(metavar="TEXT", help="Why a failed check or an overdue standard is accepted.")
    ] = "",
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the [laboratory] from this station file.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sign with this .p12 or .pem file; by default the station's.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Issue one certificate of one or more runs, under the register's next number."""
    from instrlab.issuing import issue_certificate

    new = issue_certificate(
        runs,
        folder,
        by=by,
        reason=reason,
        amend=amend,
        despite=despite,
        station=station,
        key=key,
        passphrase=_passphrase,
    )
    for warning in new.warnings:
        tell(warning)
    if as_json:
        print_json({**new.certificate.as_json(), "status": "complete", "notes": new.warnings})
    else:
        say("\n".join([f"Issued {new.number}", *map(str, new.files)]))
    return 0 if new.passed else 3


def _passphrase() -> str:
    given = os.environ.get("INSTRLAB_KEY_PASSPHRASE", "")
    if given or not (sys.stdin and sys.stdin.isatty()):
        return given
    try:
        return getpass.getpass("Passphrase of the signing key: ")
    except EOFError:
        return ""


def certificates(
    folder: Folder,
    number: Annotated[
        str,
        typer.Argument(
            metavar="[NUMBER]", show_default=False, help="The number of the certificate to write with --out."
        ),
    ] = "",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the issued .pdf or .xml file here, byte for byte.")
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="With --out: write the laboratory's record instead.")
    ] = False,
    rests_on: Annotated[
        str, typer.Option(metavar="NAME", help="List only certificates that depend on this standard or instrument.")
    ] = "",
    since: Annotated[
        str, typer.Option(metavar="DAY", help="The first day of issue, or with --rests-on the first day of use.")
    ] = "",
    until: Annotated[
        str, typer.Option(metavar="DAY", help="The last day of issue, or with --rests-on the last day of use.")
    ] = "",
    as_json: Json = False,
) -> int:
    """List a register, or give an issued file."""
    from instrlab.register.certificates import listed, reprint_certificate
    from instrlab.register.folder import Register
    from instrlab.register.numbers import folded
    from instrlab.register.tracing import Tracer

    if (out and not number) or (record and not out) or (number and (rests_on or since or until)):
        raise InputError("Give NUMBER --out FILE for an issued file, or --rests-on, --since and --until for a list.")
    if out:
        return _show_one(reprint_certificate(folder, number, out, record=record), as_json, out)
    opened = Register(folder)
    found = listed(opened, rests_on, _day(since, "--since"), _day(until, "--until"))
    if number:
        issued = opened.find(number)
        found = [each for each in found if each.number == issued.number]
    damage = [f"The register is DAMAGED, so this list is in doubt: {text}." for _, text in opened.damage]
    notes = list(damage)
    known = Tracer(opened).names() if rests_on else set()
    if rests_on and folded(rests_on) not in map(folded, known):
        notes.append(f"No certificate names `{rests_on}` on any day. {suggestion(rests_on, known)}")
    for note in notes:
        tell(note)
    if as_json:
        listing = [each.as_json() for each in found]
        print_json({"status": "complete", "practice": opened.practice, "certificates": listing, "notes": notes})
    else:
        for each in found:
            say(_described(each, with_files=bool(number)))
        say(f"{len(found)} certificate(s){' in a PRACTICE register of simulated runs' if opened.practice else ''}.")
    return 3 if damage or any(each.doubts for each in found) else 0


def withdraw(
    folder: Folder,
    number: Annotated[str, typer.Argument(metavar="NUMBER", help="The certificate's number.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is withdrawn.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who withdraws it.")],
    as_json: Json = False,
) -> int:
    """Record that an issued certificate does not hold. Its files are kept."""
    from instrlab.register.certificates import withdraw_certificate

    return _show_one(withdraw_certificate(folder, number, by=by, reason=reason), as_json)


def _show_one(certificate: "IssuedCertificate", as_json: bool, out: Path | None = None) -> int:
    files = [str(out)] if out else []
    if as_json:
        print_json(
            {
                "status": "complete",
                "number": certificate.number,
                "files": files,
                "certificates": [certificate.as_json()],
            }
        )
    else:
        say("\n".join([_described(certificate), *files]))
    return 3 if certificate.doubts else 0


def _described(certificate: "IssuedCertificate", *, with_files: bool = False) -> str:
    status = "IN DOUBT" if certificate.doubts else certificate.status
    signed = ", signed" if certificate.signer else ""
    heading = (
        f"{certificate.number}  {certificate.day}  {status:9}  {'; '.join(certificate.items)}"
        f" for {certificate.customer}, approved by {certificate.approver}{signed}"
    )
    files = map(str, certificate.files if with_files else ())
    return "\n    ".join([heading, *certificate.doubts, *certificate.notes, *certificate.uses, *files])


def _day(text: str, flag: str) -> date | None:
    try:
        return date.fromisoformat(text.strip()) if text else None
    except ValueError:
        raise InputError(f"{flag} {text}: write the day like 2026-03-31.") from None
