"""Writes the parts of the manual that come from the code: python -m docs.tools.tables [PAGE...]

A page marks such a part with `<!-- generated: WHAT -->` and `<!-- end -->`. WHAT is `commands`, or `parameters`
and a procedure's name. The parts are kept in the pages, so that those can be read without building the site.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import typer

from instrlab.cli.main import build
from instrlab.core.section import Section
from instrlab.gui.form.shapes import Shape, shape_of, split_quantity
from instrlab.gui.form.text import as_text
from instrlab.plugins import registry

DOCS = Path(__file__).resolve().parents[1]
_PART = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 3: "k", 6: "M", 9: "G"}
_SCALED = {"A": "pnµm", "V": "nµmk", "Hz": "mkMG", "m": "nµm", "K": "µm", "Pa": "kM"}
"""Each unit with the prefixes that it usually takes."""


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def _heading(*titles: str) -> list[str]:
    return [_row(*titles), "|" + "---|" * len(titles)]


def _takes(shape: Shape) -> str:
    """What is written for a field."""
    match shape.kind:
        case "number" if shape.unit == "":
            return "number or %"
        case "number":
            return shape.unit or "number"
        case "measured":
            return f"{shape.unit or 'number'} with its uncertainty"
        case "choice":
            return ", ".join(f"`{str(each).lower() if isinstance(each, bool) else each}`" for each in shape.choices)
        case "list":
            return f"list of: {_takes(shape.parts[0])}"
        case "dict":
            return f"by name: {_takes(shape.parts[0])}"
        case "row":
            return "[" + ", ".join(map(_takes, shape.parts)) + "]"
        case "either":
            return ", or ".join(dict.fromkeys(map(_takes, shape.parts)))
        case "section":
            return "table"
        case "places":
            return "by name: any value"
        case "toml":
            return "any value"
    return shape.kind


def _plain(number: Decimal) -> str:
    return f"{number.normalize():{'e' if 0 < abs(number) < Decimal('1e-4') else 'f'}}"


def as_written(default: Any, unit: str | None) -> Any:
    """A default as somebody would write it in a job: 1 µA for 1e-06 A, and 0.5 % for a fraction of 0.005."""
    if isinstance(default, dict):
        return {key: as_written(item, None) for key, item in default.items()}
    digits, symbol = split_quantity(str(default))
    if not re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", digits):
        return default
    number = Decimal(digits)
    if unit == "" and 0 < number < 1:
        return f"{_plain(10**6 * number)} ppm" if number < Decimal("1e-4") else f"{_plain(100 * number)} %"
    if symbol == "s" and number > 3600 and number % 3600 == 0:
        return f"{_plain(number / 3600)} h"
    if symbol == "s" and number > 60 and number % 60 == 0:
        return f"{_plain(number / 60)} min"
    if number and symbol in _SCALED:
        power = 3 * (number.adjusted() // 3)
        prefix = _PREFIXES.get(power, "")
        if prefix and prefix in _SCALED[symbol]:
            return f"{_plain(number.scaleb(-power))} {prefix}{symbol}"
    return f"{_plain(number)} {symbol}".strip()


def _default(shape: Shape) -> str:
    if shape.default is None:
        return "" if shape.optional else "**needed**"
    if shape.kind == "section":
        return ""
    if isinstance(shape.default, bool):
        return str(shape.default).lower()
    default = as_written(shape.default, shape.unit) if shape.kind in ("number", "measured") else shape.default
    return as_text(Shape("text"), default, str)


def _tables_in(shape: Shape) -> Iterator[Shape]:
    if shape.kind == "section":
        yield shape
    else:
        for part in shape.parts:
            yield from _tables_in(part)


def fields_of(table: Shape, prefix: str = "", seen: dict[type, str] | None = None) -> Iterator[tuple[str, Shape, str]]:
    """Each field at any depth: its dotted key, its shape, and the key of an earlier table that has the same fields."""
    seen = {} if seen is None else seen
    renamed = table.model._renamed() if issubclass(table.model, Section) else {}
    for field in table.parts:
        for old in [old for old, new in renamed.items() if new == field.name]:
            field = field.but(description=f"{field.description} `{old}` is another name for it.")
        key, inner = prefix + field.name, list(_tables_in(field))
        new = [each for each in inner if each.model not in seen]
        yield key, field, seen[inner[0].model] if inner and not new else ""
        for each in new:
            seen[each.model] = key
            yield from fields_of(each, f"{key}.", seen)


def parameters(procedure: str) -> list[str]:
    lines = _heading("Key", "Takes", "Default", "Meaning")
    for key, field, twin in fields_of(shape_of(registry.find("procedures", procedure))):
        takes = _takes(field) + (f", like `{twin}`" if twin else "")
        lines.append(_row(f"`{key}`", takes, _default(field), field.description))
    return lines


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    return f"{flags} {parameter.metavar or 'VALUE'}"


def _meaning(parameter: Any) -> str:
    words = parameter.help or ""
    if parameter.default not in (None, False, "", [], ()):
        words += f" By default `{parameter.default}`."
    if parameter.required and parameter.param_type_name == "option":
        words += " Needed."
    return words


def commands(command: Any = None, name: str = "instrlab") -> list[str]:
    command = command or typer.main.get_command(build())
    if hasattr(command, "commands"):
        below = sorted(command.commands.items())
        return [line for word, each in below for line in commands(each, f"{name} {word}")]
    arguments = [_spelling(each) for each in command.params if each.param_type_name == "argument"]
    lines = [f"## {name.removeprefix('instrlab ')}", "", inspect.cleandoc(command.help), ""]
    lines += [f"    {' '.join([name, *arguments])} [OPTIONS]", "", *_heading("Argument or option", "Meaning")]
    lines += [_row(f"`{_spelling(each)}`", _meaning(each)) for each in command.params if not each.hidden]
    return [*lines, ""]


def refreshed(text: str) -> str:
    """A page's text with each generated part as the code gives it today."""

    def part(found: re.Match[str]) -> str:
        kind, *arguments = found[2].split()
        lines = {"commands": commands, "parameters": parameters}[kind](*arguments)
        return found[1] + "\n" + "\n".join(lines).strip() + "\n\n" + found[3]

    return _PART.sub(part, text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or DOCS.rglob("*.md")):
        text = page.read_text("utf-8")
        if (new := refreshed(text)) != text:
            page.write_text(new, "utf-8", newline="\n")
            print(page)
