"""Checks registers and signed certificates, along with runs. Nothing is written, and no network is used."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from instrlab.archive.verification import KINDS, Finding, Kind, verify_paths
from instrlab.core.errors import InputError, InstrlabError
from instrlab.core.files import read_bytes
from instrlab.register.entries import Entry
from instrlab.register.folder import ENTRY, PARTS, Register, is_register, names_in, sha256
from instrlab.register.memory import lost_entry
from instrlab.register.signing.checks import Verdict, check_signature, is_signed
from instrlab.register.signing.keys import load_trusted
from instrlab.register.validity import RunWatch, validity_by_number

_NO_TRUST = "Nothing shows whose key that is: give a certificate that you trust, with --trust."


def verify_files(paths: Iterable[str | Path], *, trust: Iterable[str | Path] = ()) -> list[Finding]:
    """Check runs, registers, signed certificates and folders of them.

    Args:
        paths: Files, folders or patterns with `*`. A PDF or DCC that is named must bear a trusted signature.
        trust: Files with the X.509 certificates that you trust, of signers or of their authorities, as PEM or DER.

    Returns:
        A finding for each, with its `path`, `kind`, `status`, `notes` and `damage`. It is whole if `damage` is empty.

    Raises:
        InputError: If a path is not there or holds nothing to check, or a file of `trust` holds no certificate.

    Examples:
        >>> (finding,) = verify_files(["run.h5"])
        >>> finding.kind, bool(finding.damage)
        ('run', False)
    """
    return list(findings_in([Path(path) for path in paths], [Path(path) for path in trust]))


def findings_in(paths: Sequence[Path], trust: Sequence[Path]) -> Iterator[Finding]:
    """`verify_files`, one finding at a time. Registers come last, to be compared with the runs that were found."""
    trusted = load_trusted(trust) if trust else []
    registers: list[Path] = []
    runs: list[Path] = []

    def put_off(path: Path) -> list[Finding]:
        registers.append(path)
        return []

    def is_certificate(path: Path) -> bool:
        if path.suffix.lower() not in (".pdf", ".xml") or not os.path.isfile(path):
            return False
        if _is_named(path, paths):
            return True
        with contextlib.suppress(InputError):
            return is_signed(read_bytes(path, pipes=False))
        return False

    certificates = Kind(is_certificate, partial(_verify_certificate, trusted=trusted, named=paths))
    for finding in verify_paths(paths, (Kind(is_register, put_off), certificates, *KINDS)):
        if finding.kind == "run":
            runs.append(finding.path)
        yield finding
    for path in registers:
        yield _verify_register(path, trusted, runs)


def _is_named(path: Path, paths: Sequence[Path]) -> bool:
    """Whether the user asked for this very file, or for all with its ending."""
    patterns = [given for given in paths if given.suffix == path.suffix and given.parent == path.parent]
    return path in paths or any("*" in given.name and path.match(given.name) for given in patterns)


def _verify_certificate(path: Path, trusted: list[Any], named: Sequence[Path]) -> Iterator[Finding]:
    try:
        content = read_bytes(path, pipes=False)
    except InputError as error:
        yield Finding(path, "certificate", [str(error)], status="unreadable")
        return
    verdict = check_signature(content, path.name, trusted)
    damage, notes = list(verdict.faults), list(verdict.notes)
    if verdict.signer and not trusted:
        # Anybody can sign a changed file again, so a signature alone proves nothing.
        (damage if _is_named(path, named) else notes).append(_NO_TRUST)
    yield Finding(path, "certificate", damage, notes, _status(verdict, bool(trusted)), sha256(content))


def _status(verdict: Verdict, has_trust: bool) -> str:
    if verdict.faults:
        return "not accepted"
    return "signed, trusted" if has_trust else "signed, signer not checked"


def _verify_register(path: Path, trusted: list[Any], runs: Sequence[Path]) -> Finding:
    try:
        register = Register(path)
        damage = [text for _, text in register.damage]
        if not damage and (lost := lost_entry(register)):
            damage.append(lost)
        for entry in register.entries:
            damage += _damage_in(register, entry, trusted)
    except InstrlabError as error:
        return Finding(path, "register", [str(error)], status="unreadable")
    notes = [f"Its last entry is {len(register.entries)}, with the checksum {register.head}."] if register.head else []
    others = sorted(set(names_in(path)) - set(PARTS))
    if others:
        notes.append(f"These are not part of it, and were not checked: {', '.join(others[:10])}.")
    signed = sum(bool(entry.signer) for entry in register.issues)
    if signed and not trusted:
        notes.append(f"{signed} certificate(s) are signed. With --trust, their signatures are checked too.")
    if trusted and signed < len(register.issues):
        notes.append(f"{len(register.issues) - signed} certificate(s) were issued without a signature.")
    states, watch = validity_by_number(register), RunWatch(register, runs)
    in_doubt = {position for position, _ in register.damage}
    for entry in register.issues:
        if states[entry.number].status == "valid" and entry.position not in in_doubt:
            doubts, remarks = watch.of(entry)
            damage, notes = [*damage, *doubts], [*notes, *remarks]
    status = f"{'practice register' if register.practice else 'register'} of {len(register.issues)} certificate(s)"
    return Finding(path, "register", damage, list(dict.fromkeys(notes)), status, register.head)


def _damage_in(register: Register, entry: Entry, trusted: list[Any]) -> Iterator[str]:
    folder, where = register.folder_of(entry.position), f"entry {entry.position} ({entry.number})"
    for name in sorted(set(names_in(folder)) - {ENTRY, *entry.files}):
        yield f"{where}: {name} does not belong to it"
    for name, checksum in entry.files.items():
        try:
            content = read_bytes(folder / name, pipes=False)
        except InputError:
            yield f"{where}: {name} is missing or cannot be read"
            continue
        if sha256(content) != checksum:
            yield f"{where}: {name} is not the file that was issued"
        elif trusted and entry.signer and name in (entry.documents.get("pdf"), entry.documents.get("dcc")):
            yield from (f"{where}: {name}: {fault}" for fault in check_signature(content, name, trusted).faults)
