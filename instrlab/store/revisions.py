"""Changes a run that is not live: by events added to its log, by an analysis, or by opening it to go on.

No file is changed in place. A new one is built beside it and read back, and then takes its name. Whatever was not a
whole, sealed file is kept as `NAME.replaced-N`.
"""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from instrlab.core.errors import InputError, StorageError
from instrlab.core.rundata import Event
from instrlab.store.content import Content, StoredAnalysis
from instrlab.store.files import cause_of, discard_file, keep_copy, remove_file, replace_file
from instrlab.store.journal import Journal, journal_path
from instrlab.store.layout import HDF5Stream
from instrlab.store.lease import Lease, in_progress, is_live
from instrlab.store.recovery import Record, real_path, recover
from instrlab.store.runfile import RunFile, read_run_file

SPARE_BYTES = 8_000_000
"""HDF5 can neither write nor close a file on a full disk, so writing stops while this much is still free."""


def require_space(folder: Path, size: int) -> None:
    """Raise OSError unless `size` bytes fit twice, with some to spare."""
    if shutil.disk_usage(folder).free < 2 * size + SPARE_BYTES:
        raise OSError("the disk is full")


def require_free(path: Path) -> None:
    """Raise InputError if somebody is writing a run."""
    if is_live(real_path(path), to_write=True):
        raise in_progress(path)


def damage_refusal(path: Path, damage: Sequence[str]) -> InputError:
    """The error for a damaged run that was to be relied on."""
    return InputError(
        f"{path} is damaged, and does not match its checksum: {'; '.join(damage[:3])}. Restore it from a copy."
    )


def append_events(path: Path, events: Sequence[Event], *, expected: str = "") -> None:
    """Add events to a run's log, and keep all its rows and analyses. A crash leaves the old run or the new one.

    `expected` is the checksum that the caller saw. Raises InputError if the run is live, damaged or has changed since,
    and StorageError if it cannot be written.
    """
    with _revising(path, expected, "the change") as (path, lease, record):
        _replace_sealed(path, lease, record, going_on(record).with_events(events))


def append_analysis(path: Path, analysis: StoredAnalysis, *, expected: str = "") -> None:
    """Add an analysis, which leaves the run's `checksum` as it is. Otherwise like `append_events`."""
    with _revising(path, expected, "this analysis") as (path, lease, record):
        old = record.content
        _replace_sealed(path, lease, record, Content(old.header, old.tables, [*old.analyses, analysis]))


@contextlib.contextmanager
def _revising(path: Path, expected: str, what: str) -> Iterator[tuple[Path, Lease, Record]]:
    path = real_path(path)
    try:
        with lease_to_change(path) as lease:
            yield path, lease, sound_record(path, expected)
    except (OSError, RuntimeError) as error:
        raise StorageError(f"{what} could not be stored in {path}: {cause_of(error)}. {remedy_for(error)}") from None


def remedy_for(error: Exception) -> str:
    """What to do about a run that could not be replaced."""
    if "read-only" in cause_of(error).lower():
        return "Work on a copy that you may write to."
    return "Check that you may write there and that there is space, close any viewer that has it open, and try again."


def lease_to_change(path: Path) -> Lease:
    """The lease on a run that exists. Raises OSError if the run is read-only, even where its folder is not."""
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP)):
        raise PermissionError("it is read-only")
    return Lease(path)


def sound_record(path: Path, expected: str) -> Record:
    """The run, for the holder of its lease. Raises InputError if it is damaged, or is not the one `expected`."""
    record = recover(path)
    if record.damage:
        raise damage_refusal(path, record.damage)
    if expected and record.checksum != expected:
        raise InputError(f"{path} has changed since it was read a moment ago. Look at it again, and then try again.")
    return record


def going_on(record: Record) -> Content:
    """A run whose log is about to grow, with the checksum that it has had, which others may have named."""
    content, checksum = record.content, record.checksum
    text = f"The run's checksum up to here is {checksum}."
    return content.with_events([Event(content.history.latest, "sealed", text, {"checksum": checksum})])


def read_back(path: Path, checksum: str) -> RunFile:
    """Read a file that was just sealed. Raises OSError unless it is whole and has that checksum."""
    with contextlib.suppress(InputError):
        file = read_run_file(path)
        if file.seal == "whole" and file.checksum == checksum and not file.damage:
            return file
    raise OSError("it does not read back as it was written")


@contextlib.contextmanager
def _building(path: Path, content: Content, *, final: bool = False) -> Iterator[HDF5Stream]:
    """A new file beside the run, which holds `content` and is still open."""
    require_space(path.parent, sum(values.nbytes for columns in content.tables for values in columns.values()))
    partial = path.with_name(path.name + ".rebuilding")
    remove_file(partial)
    stream = HDF5Stream(partial, content.header, final=final)
    try:
        stream.add_content(content)
        if path.exists():
            with contextlib.suppress(OSError):  # some shares have no modes
                shutil.copymode(path, partial)
        yield stream
    except BaseException:
        with contextlib.suppress(OSError, RuntimeError):
            stream.file.close()
        discard_file(partial)
        raise


def _keep_replaced(path: Path, record: Record, parts: set[str]) -> None:
    """Keep the journal, and the file unless it is known that all of it goes on in the new one."""
    file = record.file
    goes_on = file is not None and (file.seal == "whole" or file.parts <= parts)
    if path.exists() and not goes_on:
        keep_copy(path)
    if journal_path(path).exists():
        keep_copy(journal_path(path))


def _replace_sealed(path: Path, lease: Lease, record: Record, content: Content) -> None:
    with _building(path, content, final=True) as stream:
        stream.seal()
        parts = read_back(stream.path, content.checksum).parts
        _keep_replaced(path, record, parts)
        lease.confirm()
        replace_file(stream.path, path)
    discard_file(journal_path(path))


def reopened(path: Path, lease: Lease, content: Content, record: Record | None) -> tuple[Journal, HDF5Stream]:
    """Give `path` a new journal and a new open file, which both hold `content`. `record` is what was there.

    The journal comes first, so that a crash at any moment leaves all rows in one of the two.
    """
    partial = path.with_name(path.name + ".journal-part")
    remove_file(partial)
    try:
        with _building(path, content) as stream:
            stream.flush()
            stream.file.close()
            with contextlib.closing(Journal(partial, content.header.encode())) as journal:
                for batch in content.payloads():
                    journal.extend(batch)
                journal.sync()
            if record is not None:
                _keep_replaced(path, record, set())
            lease.confirm()
            replace_file(partial, journal_path(path))
            replace_file(stream.path, path)
    finally:
        discard_file(partial)
    stream.go_on_at(path)
    return Journal(journal_path(path)), stream
