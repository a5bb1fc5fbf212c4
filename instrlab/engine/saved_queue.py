"""A queue of jobs, kept in a file from one start of the program to the next."""

import hashlib
import itertools
import json
import os
import platform
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from instrlab.core.context import Source
from instrlab.core.errors import InputError, StorageError
from instrlab.core.files import read_bytes
from instrlab.core.job import Job
from instrlab.core.section import validate
from instrlab.core.setup import Setup
from instrlab.engine.loading import join, load_station
from instrlab.readers.toml import read_source
from instrlab.store.files import cause_of, discard_file, replace_file
from instrlab.store.locks import Lock, try_lock

FORMAT, VERSION = "instrlab-queue", 1
MAX_BYTES = 50_000_000


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class SavedJob(_Stored):
    """A job that has not begun, with the bench that it was queued for."""

    kind: Literal["job"] = "job"
    title: str
    station: str
    """The path of the station's file."""
    station_digest: str
    """Of that file's text when the job was queued."""
    station_text: str | None
    """What was in use, where that was not the file's text."""
    simulated: bool
    instruments: dict[str, tuple[str, str, str]]
    """The driver, address and serial number of each one that the job uses."""
    job_name: str
    job_folder: str | None
    job_text: str
    job: dict[str, Any]
    """As it was checked, with any value that replaced the text's."""

    @classmethod
    def of(cls, title: str, setup: Setup) -> "SavedJob":
        station, job = setup.station_source, setup.job_source
        path = station_path(setup)
        try:
            filed = read_source(path).text
        except InputError:
            filed = ""
        return cls(
            title=title,
            station=str(path),
            station_digest=_digest(filed),
            station_text=None if filed == station.text else station.text,
            simulated=setup.station.simulation is not None,
            instruments=_instruments(setup),
            job_name=job.name,
            job_folder=os.path.abspath(job.folder) if job.folder else None,
            job_text=job.text,
            job=setup.job.model_dump(mode="json", exclude_unset=True),
        )

    def setup(self) -> Setup:
        """The job, checked against its station as that now is. Raises `InputError` if it is another bench by now."""
        source = read_source(Path(self.station))
        if self.station_text is not None and _digest(source.text) == self.station_digest:
            source = Source(source.name, self.station_text, source.folder)
        station = load_station(source)
        remedy = "It was not started. Change the station back, or remove the job from the queue and enter it again."
        if (station.simulation is not None) != self.simulated:
            was, now = ("simulated", "real") if self.simulated else ("real", "simulated")
            raise InputError(f"The job was queued for the {was} bench, and {source.name} is now {now}. {remedy}")
        job_source = Source(self.job_name, self.job_text, Path(self.job_folder) if self.job_folder else None)
        setup = join(station, source, validate(Job, self.job, self.job_name), job_source)
        found = _instruments(setup)
        if others := [name for name in {**self.instruments, **found} if self.instruments.get(name) != found.get(name)]:
            raise InputError(
                f"{source.name} has another model, address or serial number for `{'`, `'.join(others)}` than when the"
                f" job was queued. {remedy}"
            )
        return setup


class SavedRun(_Stored):
    """A run that waits to be resumed, or to have a `step` taken again. Its own file holds its bench."""

    kind: Literal["run"] = "run"
    title: str
    path: str
    step: str = ""
    by: str = ""
    reason: str = ""


Saved = SavedJob | SavedRun


class _Content(_Stored):
    format: Literal["instrlab-queue"]
    version: Literal[1]
    entries: list[Saved]


def station_path(setup: Setup) -> Path:
    """Where the station of a new job was read from."""
    source = setup.station_source
    return Path(os.path.abspath((source.folder or Path()) / Path(source.name).name))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _instruments(setup: Setup) -> dict[str, tuple[str, str, str]]:
    entries = {name: setup.station.instruments[name] for name in setup.instruments_used}
    return {name: (entry.driver, entry.address, entry.serial) for name, entry in entries.items()}


def read_queue(path: Path) -> list[Saved]:
    """The entries of a queue's file. Raises `InputError` if it is damaged or of a later version."""
    try:
        content = json.loads(read_bytes(path, MAX_BYTES, pipes=False))
        version = content.get("version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise InputError(f"{path} holds a queue of version {version}, which needs a later instrlab. Upgrade it.")
        return _Content.model_validate(content).entries
    except (ValueError, ValidationError, RecursionError):
        raise InputError(f"The queue in {path} is damaged. Enter its jobs again, and delete the file.") from None


class QueueFile:
    """One program's queue. Each computer has its own files, since an address means another instrument elsewhere."""

    def __init__(self, folder: Path) -> None:
        """Take over the queues that no running program holds. A file that cannot be read is left as it is."""
        self.restored: list[Saved] = []
        self.complaints: list[str] = []
        self._locks: list[Lock] = []
        self._paths: list[Path] = []
        stem = f"queue-{_digest(platform.node().casefold())[:8]}"
        for path in sorted(folder.glob(f"{stem}-*.json")):
            if self._hold(path):
                try:
                    self.restored += read_queue(path) if path.exists() else []
                except InputError as error:
                    self.complaints.append(str(error))
                    self._paths.pop()
                    self._locks.pop().release()
        for number in itertools.count(1):
            path = folder / f"{stem}-{number}.json"
            if self._paths or (not path.exists() and self._hold(path)):
                break

    def _hold(self, path: Path) -> bool:
        lock = try_lock(f"queue {os.path.abspath(path)}")
        if lock:
            self._locks.append(lock)
            self._paths.append(path)
        return lock is not None

    def save(self, entries: Sequence[Saved]) -> None:
        """Replace the queue. Raises `StorageError`, and the file is then as it was."""
        path, *taken_over = self._paths
        partial = path.with_suffix(".saving")
        content = {"format": FORMAT, "version": VERSION, "entries": [each.model_dump(mode="json") for each in entries]}
        try:
            if entries:
                path.parent.mkdir(parents=True, exist_ok=True)
                with partial.open("w", encoding="ascii") as file:
                    json.dump(content, file, indent=1)
                    file.flush()
                    os.fsync(file.fileno())
                replace_file(partial, path)
            for old in taken_over if entries else self._paths:
                old.unlink(missing_ok=True)
        except OSError as error:
            discard_file(partial)
            raise StorageError(
                f"The queue cannot be saved in {path.parent}: {cause_of(error)}. Its jobs will be gone after closing."
            ) from None

    def close(self) -> None:
        while self._locks:
            self._locks.pop().release()
