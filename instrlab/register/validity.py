"""What has become of a certificate since it was issued, and of the runs behind it."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from instrlab.core.errors import InstrlabError
from instrlab.register.entries import Entry, IssuedRun
from instrlab.register.folder import Register
from instrlab.register.numbers import folded
from instrlab.store.journal import journal_path
from instrlab.store.reader import StoredRun, read_run
from instrlab.traceability.lineage import Link

Status = Literal["valid", "replaced", "withdrawn"]


class Validity(NamedTuple):
    """A certificate's state, with the entry that ended it."""

    status: Status = "valid"
    ended_by: Entry | None = None
    replaced_by: tuple[str, ...] = ()
    """Several numbers, where a certificate of several runs was split."""

    @property
    def sentence(self) -> str:
        if self.ended_by is None:
            return ""
        what = "Withdrawn" if self.status == "withdrawn" else f"Replaced by {' and '.join(self.replaced_by)}"
        return f"{what} on {self.ended_by.day} by {self.ended_by.by}: {self.ended_by.reason}"


def validity_by_number(register: Register) -> dict[str, Validity]:
    """The state of each number."""
    found: dict[str, Validity] = {}
    for entry in register.entries:
        found[entry.number] = Validity("withdrawn", entry) if entry.kind == "withdrawal" else Validity()
        if entry.replaces:
            others = found.get(entry.replaces, Validity()).replaced_by
            found[entry.replaces] = Validity("replaced", entry, (*others, entry.number))
    return found


def latest_for(register: Register, run: StoredRun) -> Entry | None:
    """The certificate of a run, or the last amendment that took it on or replaced it. None if it was never issued."""
    latest, serial = None, ""
    for entry in register.issues:
        if same := [each for each in entry.runs if each.is_same_run(run)]:
            latest, serial = entry, folded(same[0].serial)
        elif latest and entry.replaces == latest.number and not _leaves_out(entry, latest, serial):
            latest = entry
    return latest


def _leaves_out(amendment: Entry, replaced: Entry, serial: str) -> bool:
    """Whether an amendment goes on with other runs of a certificate, and has no new run for the item `serial`."""
    known = {checksum for run in replaced.runs for checksum in run.checksums}
    new = [run for run in amendment.runs if known.isdisjoint(run.checksums)]
    return len(replaced.runs) > 1 and serial not in [folded(run.serial) for run in new]


def stamp_of(path: Path) -> tuple[int, int]:
    """A file's size and time of change. It is zero if the file is not there, or has a journal beside it."""
    try:
        status = path.stat()
        return (0, 0) if journal_path(path).exists() else (status.st_size, status.st_mtime_ns)
    except OSError:
        return 0, 0


def change_since(run: StoredRun, checksum: str) -> str:
    """What was done to a run since it had `checksum`, as a clause. Empty if nothing was."""
    if run.history.void:
        return f"has been made void ({run.history.void.rstrip('.')})"
    if not run.intact:
        return "is damaged"
    if run.checksum == checksum:
        return ""
    last = run.history.corrections[-1].text.rstrip(".") if run.history.corrections else "no correction is on record"
    return f"has been corrected ({last})"


class RunWatch:
    """Compares issued runs with what they are today. `others` are runs at hand, which may have been moved or copied."""

    def __init__(self, register: Register, others: Iterable[Path] = (), *, quick: bool = False) -> None:
        self._register, self._quick = register, quick
        self._changes: dict[tuple[Path, str], str | None] = {}
        self._others: dict[str, list[Path]] = {}
        for path in others:
            run = _readable(path)
            for checksum in (run.checksum, *run.earlier_checksums) if run else ():
                self._others.setdefault(checksum, []).append(path)

    def _change(self, path: Path, checksum: str) -> str | None:
        """None if the file is not that run, or is a copy from before."""
        if (path, checksum) not in self._changes:
            run = _readable(path)
            known = run is not None and (checksum in (run.checksum, *run.earlier_checksums) or not run.intact)
            self._changes[path, checksum] = change_since(run, checksum) if run and known else None
        return self._changes[path, checksum]

    def _changes_of(self, checksum: str, paths: Sequence[Path]) -> list[str]:
        places = dict.fromkeys(Path(os.path.abspath(path)) for path in (*paths, *self._others.get(checksum, ())))
        found = [self._change(path, checksum) for path in places]
        return [change for change in found if change is not None]

    def of(self, entry: Entry) -> tuple[list[str], list[str]]:
        """The doubts about a valid certificate that call for an amendment or a withdrawal, and lesser notes."""
        doubts, notes = [], []
        for run in entry.runs:
            paths, name = self._paths(run), run.path.replace("\\", "/").rpartition("/")[2]
            untouched = self._quick and run.stamp != (0, 0) and run.stamp in map(stamp_of, paths)
            changes = [""] if untouched else self._changes_of(run.checksum, paths)
            if any(changes):
                doubts.append(
                    f"{entry.number}: since it was issued, its run {name} {max(changes)}. Amend or withdraw it."
                )
            elif not changes:
                notes.append(f"{entry.number}: its run cannot be read at {run.path}, so a change to it would not show.")
            for link, change in self.earlier_changes(run.links[1:]):
                said = f"{entry.number} rests on the run {link.path}, which {change} since its value was taken."
                if "made void" in change:
                    doubts.append(f"{said} Amend or withdraw it.")
                else:
                    notes.append(said)
        return doubts, notes

    def earlier_changes(self, links: Iterable[Link]) -> Iterator[tuple[Link, str]]:
        """The runs behind a `from` that have changed since."""
        for link in links:
            # A run from elsewhere may name any path, and merely looking at one like \\host\share contacts that host.
            drive = Path(link.path).drive
            is_near = not drive.startswith("\\\\") or drive == Path(os.path.abspath(self._register.path)).drive
            changes = self._changes_of(link.checksum, [Path(link.path)] if link.path and is_near else [])
            if any(changes):
                yield link, max(changes)

    def _paths(self, run: IssuedRun) -> list[Path]:
        beside = [self._register.path / run.relative_path] if run.relative_path else []
        return [*beside, Path(run.path)]


def _readable(path: Path) -> StoredRun | None:
    try:
        return read_run(path, readings=False) if path.is_file() else None
    except (InstrlabError, OSError):
        return None
