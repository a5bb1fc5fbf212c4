"""A station's files, changed one entry at a time. A change is checked as a run would check it before it is saved."""

import posixpath
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from instrlab.core.context import Source
from instrlab.core.errors import InputError
from instrlab.core.section import faults_in, folded
from instrlab.core.station import Station
from instrlab.engine.demos import config_folder, copy_demo
from instrlab.engine.editing.documents import ChangedOnDisk, save_bytes, save_text, with_values
from instrlab.engine.editing.rehearsal import for_real_bench, for_rehearsal, with_simulation_of
from instrlab.engine.loading import load_station
from instrlab.engine.running.bench import simulate
from instrlab.plugins import registry
from instrlab.plugins.own_code import using_own_code
from instrlab.readers.text import decode
from instrlab.readers.toml import read_source
from instrlab.store.files import cause_of, discard_file

STATION_FILE = "station.toml"
_GROUPS = ("instruments", "standards", "reference_sets")


class Entry(NamedTuple):
    """A table as its file has it."""

    values: dict[str, Any]
    file: str = ""
    """The included file that holds it, as the station names that. Empty for the station's own."""


@dataclass(frozen=True)
class OpenStation:
    """A station file, with the procedures that there are once its plugins are loaded."""

    path: Path
    source: Source
    station: Station
    procedures: list[str]
    fault: InputError | None = None
    """Why it does not load, where it was read all the same, to be corrected. Its `station` is then empty."""

    @property
    def simulated(self) -> bool:
        return self.station.simulation is not None

    @property
    def shipped(self) -> bool:
        return self.path.resolve().is_relative_to(config_folder())

    @property
    def can_rehearse(self) -> bool:
        """Whether it has a simulation, in use or set aside."""
        return self.simulated or for_rehearsal(self.source.text) != self.source.text

    def differs_from(self, other: "OpenStation") -> bool:
        """Whether its file, or any that this names, has other content."""
        shared = self.source.files.keys() & other.source.files.keys()
        return self.source.text != other.source.text or any(
            self.source.files[name] != other.source.files[name] for name in shared
        )

    def text_of(self, file: str) -> str:
        return decode(self.source.file(file), file, lenient=True) if file else self.source.text

    def folder_of(self, file: str) -> Path:
        """Where the files lie that this one names."""
        return (self.path.parent / (file.replace("\\", "/") or self.path.name)).parent

    def entries(self, group: str) -> dict[str, Entry]:
        """The `instruments`, `standards` or `reference_sets` that are written in it or in an included file."""
        own = tomllib.loads(self.source.text)
        found = {}
        for file in ["", *own.get(_key_in(own, "include"), [])]:
            table = tomllib.loads(self.text_of(file))
            for name, values in table.get(_key_in(table, group), {}).items():
                found[name] = Entry(values, file)
        return found

    def entry(self, group: str, name: str = "") -> Entry | None:
        """One of a group's entries. Without a name, a table such as `laboratory`, or with no group the whole file."""
        if name:
            return self.entries(group).get(name)
        own = tomllib.loads(self.source.text)
        return Entry(own.get(_key_in(own, group), {}) if group else own)

    def faulty_entry(self) -> tuple[str, str] | None:
        """The group and the name of the entry that its `fault` names first. The laboratory has no name."""
        try:
            places = [(group, name) for group in _GROUPS for name in self.entries(group)]
            entries = {place: self.entry(*place) for place in [*places, ("laboratory", "")]}
            tables = [place for place, entry in entries.items() if entry and isinstance(entry.values, dict)]
        except (InputError, ValueError, TypeError, AttributeError):  # its text is not laid out as a station's
            return None
        found = []
        for group, name in tables:
            key = re.escape(f"{group}.{name}" if name else group)
            if named := re.search(f"`{key}[`.]", str(self.fault)):
                found.append((named.start(), -len(name), (group, name)))
        return min(found)[-1] if found else None


@dataclass(frozen=True)
class Change:
    """New values for what `OpenStation.entry` gives. With None for `values`, the entry is removed."""

    group: str
    name: str
    values: Mapping[str, Any] | None
    old_name: str = ""
    """Empty for a new entry."""
    new_files: Mapping[str, bytes] = field(default_factory=dict)
    """Files that the values name, to be written beside the entry's own."""


def _key_in(table: Mapping[str, Any], key: str) -> str:
    return next((own for own in table if folded(own) == key), key)


def open_station(path: Path) -> OpenStation:
    path = path.absolute()
    return _loaded(path, read_source(path))


def read_station(path: Path) -> OpenStation:
    """As `open_station`, but a station that does not load comes with its `fault`."""
    path = path.absolute()
    return loaded_or_faulty(path, read_source(path))


def loaded_or_faulty(path: Path, source: Source) -> OpenStation:
    try:
        return _loaded(path, source)
    except InputError as fault:
        return OpenStation(path, source, Station(name=path.name), registry.names("procedures"), fault)


def _loaded(path: Path, source: Source) -> OpenStation:
    station = load_station(source)
    with using_own_code(station, source.name):
        return OpenStation(path, source, station, registry.names("procedures"))


def new_station(folder: Path, name: str, demo: str = "") -> Path:
    """Write a station with nothing in it, or a demo's files, and give the station's path. Nothing is overwritten."""
    path = folder / STATION_FILE
    if path.exists():
        raise InputError(f"{folder} has a station already. Open that, or choose another folder.")
    if path.resolve().is_relative_to(config_folder()):
        raise InputError("That folder holds the demos, and an upgrade replaces it. Choose one of your own.")
    if demo:
        copy_demo(demo, folder)
        text = read_source(path).text
        save_text(path, with_values(text, tomllib.loads(text) | {"name": name}))
        return path
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {cause_of(error)}. Choose another folder.") from None
    save_text(path, tomli_w.dumps({"format": 1, "name": name}))
    return path


class Proposal(NamedTuple):
    """A station as it would be after a change, which `save` carries out."""

    after: OpenStation
    before: OpenStation
    file: str = ""
    new_files: Mapping[str, bytes] = {}

    def save(self) -> OpenStation:
        """Write the one file that changes. The files that it names come first, so the station is whole throughout."""
        before, written = self.before, []
        if before.shipped:
            raise InputError("A demo cannot be changed. Make a new station from it.")
        path = before.path.parent / (self.file.replace("\\", "/") or before.path.name)
        try:
            for name, content in self.new_files.items():
                if (path.parent / name).exists():
                    raise ChangedOnDisk(f"Somebody else has just written {name}. Try again.")
                save_bytes(path.parent / name, content)
                written.append(path.parent / name)
            save_text(path, self.after.text_of(self.file), read_as=before.text_of(self.file))
        except InputError:
            for each in written:
                discard_file(each)
            raise
        return read_station(before.path) if before.fault else open_station(before.path)


def proposed(shown: OpenStation, change: Change) -> Proposal:
    """A change, made to the files as they are now. What others changed meanwhile stays, unless it is this entry.

    A station that has a fault may keep one in another entry, so that its faults can be corrected in turn.
    """
    now = read_station(shown.path) if shown.fault else open_station(shown.path)
    if now.fault and now.faulty_entry() is None:
        raise now.fault
    is_new = bool(change.name) and not change.old_name
    old = None if is_new else now.entry(change.group, change.old_name)
    if not is_new and old != shown.entry(change.group, change.old_name):
        raise ChangedOnDisk(
            "Somebody else has changed this in the station's file since it was opened, so nothing was saved."
            " Cancel, and open it again."
        )
    others = now.entries(change.group).keys() - {change.old_name} if change.name != change.old_name else set()
    if folded(change.name) in map(folded, others):
        taken = "The station has one of this name already. Choose another."
        raise faults_in(now.source.name, taken, [(("name",), taken)])
    file = old.file if old else ""
    # A simulation that is set aside takes part as a table, so that no change can come between its lines.
    text = now.text_of(file) if file or now.simulated else for_rehearsal(now.source.text)
    was_aside = text != now.text_of(file)
    values = tomllib.loads(text)
    new_values = _changed(values, change)
    if was_aside:
        new_values |= {key: value for key, value in values.items() if folded(key) == "simulation"}
    text = with_values(text, new_values)
    if was_aside:
        text = for_real_bench(text)
    folder = posixpath.dirname(file.replace("\\", "/"))
    files = {posixpath.join(folder, name): content for name, content in change.new_files.items()}
    if file:
        files[file] = text.encode()
    source = Source(now.source.name, now.source.text if file else text, now.source.folder, files)
    after = loaded_or_faulty(now.path, source)
    if after.fault and (not now.fault or after.faulty_entry() in (None, (change.group, change.name))):
        raise after.fault
    return Proposal(after, now, file, change.new_files)


def _changed(table: dict[str, Any], change: Change) -> dict[str, Any]:
    if not change.group:
        return dict(change.values or {})
    key = _key_in(table, change.group)
    group = dict(change.values or {})
    if change.name:
        group = {name: entry for name, entry in table.get(key, {}).items() if name != change.old_name}
        if change.values is not None:
            group[change.name] = change.values
    return table | {key: group} if group else {own: value for own, value in table.items() if own != key}


def switched(shown: OpenStation, *, rehearse: bool, demo: str = "") -> Proposal:
    """The station on its simulators, or on the real bench. One that has no simulation takes that of a `demo`."""
    now = open_station(shown.path)
    text = now.source.text
    if not rehearse:
        text = for_real_bench(text)
    elif not now.simulated:
        text = with_simulation_of(text, demo) if demo else for_rehearsal(text)
    after = _loaded(now.path, Source(now.source.name, text, now.source.folder))
    if after.simulated != rehearse:
        raise ChangedOnDisk("The station's simulation has been taken out of its file. Open the station again.")
    if demo:
        simulate(after.station, after.source.name)
    return Proposal(after, now)
