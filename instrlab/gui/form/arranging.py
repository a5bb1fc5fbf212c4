"""Fits a declared shape to its use: what comes first, what is offered, and room for whatever a file holds."""

from collections.abc import Collection, Mapping
from typing import Any

from instrlab.core.section import folded
from instrlab.core.station import Station
from instrlab.gui.form.shapes import Shape, conformed, declared_keys

_FEW = 4
"""So few fields are not worth folding."""


def arranged(shape: Shape, usual: Collection[str], *, fold_few: bool = False) -> Shape:
    """A section with its required fields first, then the `usual` ones, and the others folded away."""
    usual = set(map(folded, usual))
    rare = [
        part.name
        for part in shape.parts
        if not (part.required or part.marks.get("upfront") or folded(part.name) in usual)
    ]
    if len(rare) <= _FEW and not fold_few:
        rare = []
    parts = [part.but(expert=part.name in rare) for part in shape.parts]
    return shape.but(parts=tuple(sorted(parts, key=lambda part: (part.expert, not part.required))))


def with_required_columns_first(shape: Shape) -> Shape:
    """The shape without any table that begins with columns which may be left empty."""
    parts = tuple(map(with_required_columns_first, shape.parts))
    if shape.kind == "list" and parts[0].kind == "section" and parts[0].parts and not parts[0].parts[0].required:
        parts = (parts[0].but(parts=tuple(sorted(parts[0].parts, key=lambda part: not part.required))),)
    return shape.but(parts=parts)


def with_standards(shape: Shape, station: Station) -> Shape:
    """The shape with the station's standards on offer wherever a field is marked `standards_with`."""
    shape = shape.but(parts=tuple(with_standards(part, station) for part in shape.parts))
    if "standards_with" not in shape.marks:
        return shape
    tables = {name: {folded(key): value for key, value in table.items()} for name, table in station.standards.items()}
    names = [name for name, table in tables.items() if shape.marks["standards_with"] in table]
    if shape.marks.get("sets"):
        usable = [name for name in names if tables[name].get("use") != "check"]
        names = list(dict.fromkeys(str(tables[name].get("set") or name) for name in usable))
    if shape.kind == "list":
        return shape.but(parts=(shape.parts[0].but(offers=tuple(names)),))
    return shape.but(offers=tuple(names))


def with_room_for(shape: Shape, value: Any) -> Shape:
    """A shape that can hold the value. What has no field of its own gets a line of text, and so is never lost."""
    try:
        conformed(shape, value)
    except ValueError:
        if shape.kind != "section" or not isinstance(value, Mapping):
            return shape.but(kind="toml", parts=(), default=None)
        table = declared_keys(shape, value)
        known = {part.name for part in shape.parts}
        parts = [with_room_for(part, table.get(part.name)) for part in shape.parts]
        return shape.but(model=None, parts=(*parts, *(Shape("toml", key) for key in table if key not in known)))
    return shape
