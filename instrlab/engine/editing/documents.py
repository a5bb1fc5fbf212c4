"""Changes the values in a TOML file, and keeps its comments, its order and its spelling."""

import difflib
import os
import re
import shutil
import tomllib
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable

from instrlab.core.errors import InputError
from instrlab.core.section import folded
from instrlab.readers.text import UNREADABLE
from instrlab.readers.toml import read_source
from instrlab.store.files import cause_of, discard_file, keep_copy, replace_file, sync_file

_JOIN = "\ue000"
"""A character for private use, which stands for a line break within a comment."""
_HEADING = re.compile(r"^((?:[ \t]*#.*\n)+)([ \t]*\[[^\n#=]*\].*)$", re.MULTILINE)
_JOINED = re.compile(f"^(.*) #{_JOIN}(.*)$", re.MULTILINE)


class ChangedOnDisk(InputError):
    """Somebody else has changed a file since it was read."""


def with_values(text: str, values: Mapping[str, Any]) -> str:
    """The text, changed as little as it takes to hold exactly these values."""
    old = tomllib.loads(text)
    if _same(old, values):
        return text
    for inline in (False, True):
        try:
            before = _comments_on_headings(text, old)
            document = tomlkit.parse(before)
            _change_table(document, old, values, depth=0, inline=inline)
            new = _comments_above_headings(_spaced(document.as_string(), before))
            if _same(tomllib.loads(new), values):
                return new
        except (TOMLKitError, ValueError, LookupError, TypeError):
            continue
    # No layout has been seen to come this far. The values must be right even so, and the comments must survive.
    comments = [line[line.index("#") :] for line in text.splitlines() if "#" in line]
    return "\n".join([*comments, tomli_w.dumps(values)])


def _comments_on_headings(text: str, values: Mapping[str, Any]) -> str:
    """tomlkit counts the comment above a heading to the table before it. On the heading's line, it stays with it."""
    moved = _HEADING.sub(lambda found: f"{found[2]} #{_JOIN}" + found[1].replace("\n", _JOIN), text)
    return moved if _JOIN not in text and _same(tomllib.loads(moved), values) else text


def _spaced(text: str, before: str) -> str:
    """With a blank line above each heading that had one, which tomlkit gives to a table that is put in between."""

    def spaced(found: re.Match[str]) -> str:
        return f"\n\n{found[1]}" if f"\n\n{found[1]}\n" in before else found[0]

    return re.sub(r"(?<=[^\n])\n(\[.*)", spaced, text)


def _comments_above_headings(text: str) -> str:
    return _JOINED.sub(lambda found: found[2].replace(_JOIN, "\n") + found[1], text)


def _same(first: Any, second: Any) -> bool:
    """Equality that tells `true` from 1."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    return isinstance(first, bool) == isinstance(second, bool) and (first == second or repr(first) == repr(second))


def _change_table(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], *, depth: int, inline: bool) -> None:
    gone, added = [key for key in old if key not in new], [key for key in new if key not in old]
    inline = inline or isinstance(table, InlineTable)
    is_renamed = depth == 1 and len(gone) == len(added) == 1
    if is_renamed and isinstance(old[gone[0]], Mapping) and isinstance(new[added[0]], Mapping):
        table[added[0]] = table.pop(gone[0])
        old, gone = {**old, added[0]: old[gone[0]]}, []
    for key in gone:
        del table[key]
    for key, value in new.items():
        if key in old:
            _change(table, key, old[key], value, depth=depth, inline=inline)
        else:
            table[key] = _item(value, depth=depth, inline=inline)


def _change(parent: Any, key: str | int, old: Any, new: Any, *, depth: int, inline: bool) -> None:
    if _same(old, new):
        return
    if isinstance(old, Mapping) and isinstance(new, Mapping) and new:
        _change_table(parent[key], old, new, depth=depth + 1, inline=inline)
    elif isinstance(old, list) and isinstance(new, list) and old and new:
        _change_list(parent[key], old, new, inline=inline)
    else:
        parent[key] = _item(new, depth=depth, inline=True)


def _change_list(entries: Any, old: list[Any], new: list[Any], *, inline: bool) -> None:
    matcher = difflib.SequenceMatcher(None, list(map(_signature, old)), list(map(_signature, new)), autojunk=False)
    for _, start, end, new_start, new_end in reversed(matcher.get_opcodes()):
        paired = min(end - start, new_end - new_start)
        for place in reversed(range(start + paired, end)):
            del entries[place]
        for place, value in enumerate(new[new_start + paired : new_end], start + paired):
            if isinstance(entries, AoT):
                entries.insert(place, _table(value, depth=2))
            else:
                entries.insert(place, _item(value, depth=2, inline=True))
        for step in range(paired):
            _change(entries, start + step, old[start + step], new[new_start + step], depth=2, inline=inline)


def _signature(value: Any) -> str:
    return repr(sorted(value.items()) if isinstance(value, Mapping) else value)


def _item(value: Any, *, depth: int, inline: bool) -> Any:
    """A new value, laid out as the demos' files are."""
    if isinstance(value, Mapping):
        has_tables = any(isinstance(entry, Mapping) for entry in value.values())
        if not inline and value.keys().isdisjoint({"value", "from"}) and (depth < 2 or (depth == 2 and has_tables)):
            return _table(value, depth=depth)
        table = tomlkit.inline_table()
        for key, entry in value.items():
            table[key] = _item(entry, depth=depth + 1, inline=True)
        return table
    if isinstance(value, list):
        entries = tomlkit.array()
        entries.extend(_item(entry, depth=depth + 1, inline=True) for entry in value)
        return entries.multiline(not inline and any(isinstance(entry, Mapping | list) for entry in value))
    return value


def _table(values: Mapping[str, Any], *, depth: int) -> Any:
    table = tomlkit.table()
    for key, value in values.items():
        table[key] = _item(value, depth=depth + 1, inline=False)
    return table


def spelt_as(new: Any, shown: Any, written: Any) -> Any:
    """A form's `new` values in a file's own spelling. The file has `written`, which the form showed as `shown`."""
    if _same(new, shown):
        return written
    if all(isinstance(each, Mapping) for each in (new, shown, written)):
        spellings = {folded(key): key for key in written if key not in shown}
        table = {}
        for key, value in new.items():
            own = spellings.get(folded(key), key) if key in shown and key not in written else key
            table[own] = spelt_as(value, shown[key], written[own]) if key in shown and own in written else value
        return table
    if all(isinstance(each, list) for each in (new, shown, written)) and len(shown) == len(written):
        return [written[shown.index(entry)] if entry in shown else entry for entry in new]
    return new


def save_text(path: Path, text: str, *, read_as: str | None = None) -> None:
    """Replace a file in one step. With `read_as`, raise `ChangedOnDisk` unless it still has that text."""
    path = path.resolve()
    content = text.encode()
    if path.exists():
        present = read_source(path).text
        if read_as is not None and present != read_as:
            raise ChangedOnDisk(f"{path.name} has been changed by somebody else since it was opened.")
        if b"\r" in path.read_bytes():
            content = content.replace(b"\n", b"\r\n")
        if UNREADABLE in present:
            # Its comments are in a code page that cannot be told, so only the old file has them whole.
            keep_copy(path)
    save_bytes(path, content)


def save_bytes(path: Path, content: bytes) -> None:
    """Write a file so that a reader, or a power cut, finds either the old one or the new."""
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only, so nothing was saved. Ask whoever looks after it.")
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        partial.write_bytes(content)
        sync_file(partial)
        if path.exists():
            shutil.copymode(path, partial)
        replace_file(partial, path)
    except OSError as error:
        discard_file(partial)
        raise InputError(f"{path} cannot be saved: {cause_of(error)}. Check its folder, and try again.") from None
