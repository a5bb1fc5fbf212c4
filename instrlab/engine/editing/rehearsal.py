"""Switches a station between its simulators and the real bench.

The switch is the file's `[simulation]` table, so the command line agrees with the window. On the real bench that table
stays in the file as a comment, with a mark before each line.
"""

import contextlib
import re
import tomllib

import tomli_w

from instrlab.core.section import folded
from instrlab.engine.demos import demo_folder
from instrlab.engine.editing.documents import with_values

_MARK = "#rehearsal# "
_HEADING = re.compile(r"""\s*\[+\s*["']?([\w-]+)[^=]*\]\s*(#.*)?""")


def for_real_bench(text: str) -> str:
    """A station's text with its `[simulation]` made a comment."""
    values = tomllib.loads(text)
    rest = {key: value for key, value in values.items() if folded(key) != "simulation"}
    if len(rest) == len(values):
        return text
    lines, inside = [], False
    for line in text.split("\n"):
        if heading := _HEADING.fullmatch(line):
            inside = folded(heading[1]) == "simulation"
        is_setting = inside and line.strip() and not line.lstrip().startswith("#")
        if not line.startswith(_MARK):
            lines.append(_MARK + line if is_setting else line)
    with contextlib.suppress(ValueError):
        if tomllib.loads("\n".join(lines)) == rest:
            return "\n".join(lines)
    # The table is written with dotted keys, or on one line.
    table = tomli_w.dumps({key: values[key] for key in values.keys() - rest.keys()})
    return with_values(text, rest) + "\n" + "".join(f"{_MARK}{line}\n" for line in table.splitlines())


def for_rehearsal(text: str) -> str:
    """The text with the `[simulation]` that `for_real_bench` set aside. Without one, the text as it is."""
    lines = text.split("\n")
    aside = [line.removeprefix(_MARK) for line in lines if line.startswith(_MARK)]
    in_place = [line.removeprefix(_MARK) for line in lines]
    at_end = [*(line for line in lines if not line.startswith(_MARK)), *aside, ""]
    for candidate in ("\n".join(in_place), "\n".join(at_end)):
        with contextlib.suppress(ValueError):
            table = tomllib.loads("\n".join(aside))
            is_simulation = set(map(folded, table)) == {"simulation"}
            if is_simulation and tomllib.loads(candidate) == tomllib.loads(text) | table:
                return candidate
    return text


def with_simulation_of(text: str, demo: str) -> str:
    """The text with the simulated physics of a demo, at its default settings."""
    example = tomllib.loads((demo_folder(demo) / "station.toml").read_text("utf-8"))
    return with_values(text, tomllib.loads(text) | {"simulation": {"apparatus": example["simulation"]["apparatus"]}})
