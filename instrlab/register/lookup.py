"""Finds certificates among several registers. Nothing is written."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from instrlab.core.errors import InstrlabError
from instrlab.register.certificates import IssuedCertificate, described
from instrlab.register.entries import Entry, IssuedRun
from instrlab.register.folder import Register, is_register
from instrlab.register.validity import RunWatch, latest_for, validity_by_number
from instrlab.store.reader import StoredRun

PRACTICE_FOLDER = "practice-certificates"


class Found(NamedTuple):
    """A certificate, with its register's folder and its entry there."""

    register: Path
    entry: Entry
    certificate: IssuedCertificate

    @property
    def runs(self) -> tuple[Path, ...]:
        """Where its runs lie, or else where they lay when it was issued."""
        return tuple(map(self._place_of, self.entry.runs))

    def runs_with(self, run: StoredRun) -> tuple[Path, ...]:
        """Its runs, of which `run` is the copy to use. Only `run`, if it is none of them."""
        if not any(each.is_same_run(run) for each in self.entry.runs):
            return (run.path,)
        return tuple(run.path if each.is_same_run(run) else self._place_of(each) for each in self.entry.runs)

    def _place_of(self, run: IssuedRun) -> Path:
        beside = Path(os.path.abspath(self.register / run.relative_path))
        return beside if run.relative_path and beside.is_file() else Path(run.path)

    def document(self, kind: str = "pdf") -> bytes:
        """An issued file. Raises InputError if it has been changed."""
        return Register(self.register).file(self.entry, self.entry.documents.get(kind, kind))


def practice_register(named: Path | None, runs: Path) -> Path:
    """Where simulated runs go, so that a rehearsal never turns a station's register into a practice one for good.

    That is the station's register if it is for practice already, else a folder beside it, else one among the `runs`.
    """
    if named is None:
        return runs / PRACTICE_FOLDER
    if is_register(named) and Register(named).practice:
        return named
    return named.parent / f"{named.name}-practice"


def _existing(folders: Iterable[Path]) -> list[Path]:
    by_place: dict[str, Path] = {}
    for folder in folders:
        by_place.setdefault(os.path.realpath(folder), folder)
    return [folder for folder in by_place.values() if is_register(folder)]


def certificates_in(folders: Iterable[Path]) -> tuple[list[Found], list[str]]:
    """The certificates of those folders that are registers, newest first, and what is wrong with any register."""
    found, complaints = [], []
    for folder in _existing(folders):
        try:
            register = Register(folder)
            states, watch = validity_by_number(register), RunWatch(register, quick=True)
            for entry in register.issues:
                found.append(Found(folder, entry, described(register, entry, states[entry.number], watch)))
            complaints += [f"The register {folder} is DAMAGED: {text}." for _, text in register.damage]
        except InstrlabError as error:
            complaints.append(str(error))
    return sorted(found, key=lambda each: (each.entry.time, each.entry.position), reverse=True), complaints


def certificate_of(run: StoredRun, folders: Iterable[Path]) -> Found | None:
    """A run's latest certificate, from the first of these registers that has one."""
    for folder in _existing(folders):
        register = Register(folder)
        if entry := latest_for(register, run):
            validity = validity_by_number(register)[entry.number]
            return Found(folder, entry, described(register, entry, validity, RunWatch(register, [run.path])))
    return None
