"""A job and its station, as a procedure may know them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from instrlab.core.errors import InputError, suggestion
from instrlab.core.fields import Measured, measured_in
from instrlab.core.files import MAX_FILE_BYTES, read_bytes
from instrlab.core.job import Job
from instrlab.core.section import validate
from instrlab.core.station import Standard, Station

S = TypeVar("S", bound=Standard)

MAX_NAMED_BYTES = {
    ".py": 2_000_000,
    ".typ": 2_000_000,
    ".png": 20_000_000,
    ".jpg": 20_000_000,
    ".jpeg": 20_000_000,
    ".svg": 20_000_000,
    ".xml": 50_000_000,
}
"""The limit for a file that a station or job names. `MAX_FILE_BYTES` holds for other endings, and for the sum."""


@dataclass(frozen=True)
class Source:
    """The text of a station or job, with the files that it names."""

    name: str
    text: str
    folder: Path | None = None
    """Where named files are looked for. None when they come out of a run file."""
    files: dict[str, bytes] = field(default_factory=dict)
    standards_in: dict[str, str] = field(default_factory=dict, compare=False)
    """For each standard that another file describes, that file's name."""

    def file(self, name: str) -> bytes:
        """The content of a named file, which is kept from then on."""
        limit = MAX_NAMED_BYTES.get(Path(name).suffix.lower(), MAX_FILE_BYTES)
        if name not in self.files:
            if self.folder is None:
                raise ValueError(f"the file `{name}` was not stored with this run")
            room = MAX_FILE_BYTES - sum(map(len, self.files.values()))
            path = self.folder / name.replace("\\", "/")
            try:
                content = read_bytes(path, max(0, min(limit, room)), pipes=False)
            except InputError as error:
                shared = f" All named files together may have {MAX_FILE_BYTES / 1e6:g} MB." if room < limit else ""
                raise ValueError(f"{error}{shared if self.files and 'limit' in str(error) else ''}") from None
            if path.suffix.lower() in (".p12", ".pfx") or b"PRIVATE KEY-----" in content:
                raise ValueError(
                    f"`{name}` holds a private key, and every run would store it. Name it as `signing_key`"
                )
            self.files[name] = content
        return self.files[name]


@dataclass(frozen=True)
class Context:
    """A job and its station, with the files that they name."""

    station: Station
    """The station, as checked when it was loaded."""
    job: Job
    """The job, likewise."""
    station_source: Source
    """The station's file: its name and its text."""
    job_source: Source
    """The job's file: its name and its text."""
    instruments: dict[str, str]
    """The station's instrument for each role that is filled."""
    _standards: dict[tuple[str, type], Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def instruments_used(self) -> list[str]:
        """The names of the instruments to connect, the room's included. One that combines others follows them."""
        room = [self.station.room.instrument] if self.station.room else []
        names = []
        for name in (*self.instruments.values(), *room):
            names += [*self.station.instruments[name].parts.values(), name]
        return list(dict.fromkeys(names))

    def standard(self, name: str, model: type[S]) -> S:
        """One of the station's standards, with its values checked.

        Args:
            name: The standard's name under the station's `[standards]`.
            model: The subclass of `Standard` that declares its values.

        Returns:
            An instance of `model`.

        Raises:
            InputError: The station has no such standard, or its values do not fit the model.
        """
        source, standards = self.station_source, self.station.standards
        if name not in standards:
            raise InputError(
                f"{source.name}: no `[standards.{name}]`, which the job uses. {suggestion(name, standards)}"
            )
        if (name, model) not in self._standards:
            stored = source.folder is None
            file = source.standards_in.get(name, source.name)
            checked = validate(model, standards[name], file, "standards", name, files=source.file, stored=stored)
            self._standards[name, model] = checked
        standard: S = self._standards[name, model]
        return standard

    def standard_behind(self, stated: Measured) -> str:
        """The standard, certificate and key that the value `stated` was read from; empty if it is no standard's."""
        for (name, _), standard in self._standards.items():
            for path, measured in measured_in(standard):
                if measured is stated:
                    # A renamed key keeps its first name here, to stay correlated with the results of earlier runs.
                    key = next((old for old, new in standard._renamed().items() if new == path), path)
                    return f"standard {name}, certificate {standard.certificate}, {key}"
        return ""
