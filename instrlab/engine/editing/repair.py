"""Finds where the fault of a station lies that does not load, and saves a corrected text of one of its files."""

import contextlib
import re
import tomllib
from typing import NamedTuple

from instrlab.core.context import Source
from instrlab.core.section import folded
from instrlab.engine.editing.stations import OpenStation, Proposal, loaded_or_faulty, read_station


class Repair(NamedTuple):
    """A station that does not load, with the text of the file in which to look for the fault."""

    station: OpenStation
    file: str
    """An included file, as the station names it. Empty for the station's own."""
    text: str
    line: int
    """From 1; 0 if it is not known."""
    entry: tuple[str, str] | None
    """The group and the name of the entry that is at fault, if a form can show it."""


def repair_of(station: OpenStation) -> Repair:
    """Raises the station's fault if its file is no station at all, which no correction would make it."""
    assert station.fault is not None
    with contextlib.suppress(ValueError):
        if "procedure" in (table := tomllib.loads(station.source.text)) or table.get("format", 1) != 1:
            raise station.fault
    message, entry = str(station.fault), station.faulty_entry()
    file = next((name for name in _included(station) if message.startswith(name)), "")
    if entry and entry[1]:
        file = station.entries(entry[0])[entry[1]].file
    text = station.text_of(file)
    return Repair(station, file, text, _line_of(message, text), entry)


def _included(station: OpenStation) -> list[str]:
    try:
        table = {folded(key): value for key, value in tomllib.loads(station.source.text).items()}
        return [name for name in table.get("include", []) if isinstance(name, str)]
    except (ValueError, TypeError):
        return []


def _line_of(message: str, text: str) -> int:
    """The line that a message states, or else the one on which the parts of its first key lead farthest."""
    if stated := re.search(r"\(at line (\d+)", message):
        return int(stated[1])
    key = re.search(r"`([^`]+)`", message)
    lines, found = text.split("\n"), 0
    for part in re.split(r"\[\d+\]|\.", key[1]) if key else ():
        word = re.compile(rf"[^#]*(?<![\w-]){re.escape(part)}(?![\w-])", re.IGNORECASE)
        later = (number for number, line in enumerate(lines, 1) if number >= found and part and word.match(line))
        found = next(later, found)
    return found


def with_text(repair: Repair, text: str) -> OpenStation:
    """Save a new text of the file, and give the station, which may have a fault elsewhere still.

    Raises `InputError`, and saves nothing, while this file is at fault or if somebody else has changed it.
    """
    before, path = repair.station, repair.station.path
    if text == repair.text:
        return read_station(path)
    files = {repair.file: text.encode()} if repair.file else {}
    own = before.source.text if repair.file else text
    after = loaded_or_faulty(path, Source(before.source.name, own, before.source.folder, files))
    if after.fault and repair_of(after).file == repair.file:
        raise after.fault
    return Proposal(after, before, repair.file).save()
