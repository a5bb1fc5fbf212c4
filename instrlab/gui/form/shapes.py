"""What a declared field looks like in a form, and how its value is written in a job file.

A value here is always in the file's terms (text with units, lists and tables), so the form and the command line are
checked by the same code. None stands for a value that is not given.
"""

import dataclasses
import enum
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from instrlab.core.fields import File, Measured, Unit
from instrlab.core.quantities import format_quantity
from instrlab.core.section import folded
from instrlab.gui.form.help import help_of
from instrlab.reports.labels import label_of

Kind: TypeAlias = Literal[
    "text", "lines", "number", "measured", "choice", "file", "folder", "date", "places", "section", "row", "list",
    "dict", "either", "toml",
]  # fmt: skip
TYPED: tuple[Kind, ...] = ("text", "number", "date", "places", "toml")
"""The kinds that are one line of text."""
_NUMBER_AND_UNIT = re.compile(r"\s*([+\-−]?[\d.,]+(?:[eE][+\-−]?\d+)?)\s*(.*?)\s*", re.DOTALL)


@dataclass(frozen=True)
class Shape:
    """One field. `parts` are a section's fields, a row's places, the entry of a list or dict, or the alternatives."""

    kind: Kind
    name: str = ""
    help: str = ""
    unit: str | None = None
    """None for a number that is not a quantity."""
    optional: bool = False
    default: Any = None
    choices: tuple[Any, ...] = ()
    parts: tuple["Shape", ...] = ()
    model: Any = None
    label: str = ""
    """Where the one that follows from its name will not do."""
    description: str = ""
    """As it is declared, with other fields called by their keys. `help` calls them by their labels."""
    required: bool = False
    offers: tuple[str, ...] = ()
    """Texts to choose from. Any other may be typed."""
    marks: Mapping[str, Any] = field(default_factory=dict)
    """The field's `json_schema_extra`."""
    expert: bool = False
    """Whether its section keeps it folded away."""

    @property
    def title(self) -> str:
        return self.label or label_of(self.name)

    def part(self, name: str) -> "Shape":
        return next(part for part in self.parts if part.name == name)

    def but(self, **changes: Any) -> "Shape":
        """The same, with some attributes changed."""
        return dataclasses.replace(self, **changes)

    def with_part(self, name: str, **changes: Any) -> "Shape":
        """The same, with some attributes of one part changed."""
        return self.but(parts=tuple(part.but(**changes) if part.name == name else part for part in self.parts))

    def without(self, *names: str) -> "Shape":
        return self.but(parts=tuple(part for part in self.parts if part.name not in names))

    def names(self) -> set[str]:
        """Its own and those of all its parts, at any depth."""
        return {self.name}.union(*(part.names() for part in self.parts))


def shape_of(annotation: Any, metadata: Sequence[Any] = (), within: tuple[type, ...] = ()) -> Shape:
    """The shape of a type. Whatever has no better one is edited as a TOML value."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    unit = next((item.symbol for item in metadata if isinstance(item, Unit)), None)
    if origin is Annotated:
        return shape_of(arguments[0], (*arguments[1:], *metadata), within)
    if origin in (Union, UnionType):
        parts = tuple(shape_of(item, metadata, within) for item in arguments if item is not NoneType)
        shape = parts[0] if len(parts) == 1 else Shape("either", parts=parts)
        if len(parts) > 1 and all(part.kind in ("text", "number") and part.unit is None for part in parts):
            shape = Shape("toml")
        return dataclasses.replace(shape, optional=NoneType in arguments)
    if origin is Literal:
        return Shape("choice", choices=arguments)
    if origin is tuple and arguments and arguments[-1] is not ...:
        places = (shape_of(item, (), within) for item in arguments)
        return Shape("row", parts=tuple(dataclasses.replace(part, name=str(n)) for n, part in enumerate(places, 1)))
    if origin in (tuple, list, set, frozenset, Sequence) and arguments:
        return Shape("list", parts=(shape_of(arguments[0], (), within),))
    if origin in (dict, Mapping) and arguments:
        return Shape("dict", parts=(shape_of(arguments[1], (), within),))
    if annotation is bool:
        return Shape("choice", choices=(True, False))
    if annotation in (int, float, Measured):
        return Shape("measured" if annotation is Measured else "number", unit=unit)
    if isinstance(annotation, type) and issubclass(annotation, enum.Enum):
        return Shape("choice", choices=tuple(member.value for member in annotation))
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in within:
        fields = _editable(annotation).items()
        parts = tuple(_field_shape(annotation, name, info, (*within, annotation)) for name, info in fields)
        return Shape("section", parts=parts, model=annotation)
    plain: dict[Any, Kind] = {str: "text", File: "file", date: "date"}
    return Shape(plain.get(annotation, "toml"))


def _editable(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """A model's fields, without those that the procedure fills in itself."""
    return {name: info for name, info in model.model_fields.items() if info.json_schema_extra != {"readOnly": True}}


def _field_shape(model: type[BaseModel], name: str, info: FieldInfo, within: tuple[type, ...]) -> Shape:
    shape = shape_of(info.annotation, info.metadata, within)
    default = None if info.is_required() else _written(shape, info.get_default(call_default_factory=True))
    if shape.kind == "section" and default == {p.name: p.default for p in shape.parts if p.default is not None}:
        default = {}  # or else a change to one of its fields would write all the others out
    if shape.kind == "dict" and name == "at":
        shape = Shape("places")
    if default is None:
        shape = in_usual_unit(shape, name)
    return shape.but(
        name=info.alias or name,
        label=info.title or "",
        help=help_of(model, name),
        description=(info.description or "").replace("`", ""),
        default=default,
        required=info.is_required(),
        offers=tuple(example for example in info.examples or () if isinstance(example, str)),
        marks=info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {},
    )


def in_usual_unit(shape: Shape, name: str) -> Shape:
    """A humidity is typed in %, as every hygrometer and certificate gives it. In a file, a bare 2 would be 200 %."""
    if "humidity" not in name:
        return shape
    parts = tuple(in_usual_unit(part, name) for part in shape.parts) if shape.kind in ("row", "either") else shape.parts
    return shape.but(unit="%" if shape.unit == "" else shape.unit, parts=parts)


def _written(shape: Shape, value: Any) -> Any:
    """A default as a file would give it."""
    if isinstance(value, BaseModel) and shape.kind == "section":
        given = zip(shape.parts, _editable(type(value)), strict=False)
        table = {part.name: _written(part, getattr(value, name)) for part, name in given}
        return {name: item for name, item in table.items() if item is not None}
    if isinstance(value, Measured):
        table = Unit(shape.unit or "")._dump_measured(value)
        limit = float(f"{value.u * math.sqrt(3):.12g}")
        if value.distribution == "rectangular" and limit / math.sqrt(3) == value.u:
            del table["u"], table["distribution"]
            table["half_width"] = format_quantity(limit, shape.unit or "")
        return tidied(table)
    if isinstance(value, enum.Enum):
        return value.value
    if shape.kind == "either":
        options = ((part, _written(part, value)) for part in shape.parts)
        return next((written for part, written in options if fits(part, written)), None)
    if shape.kind == "row" and isinstance(value, tuple):
        return [_written(part, item) for part, item in zip(shape.parts, value, strict=False)]
    if shape.kind == "list" and isinstance(value, tuple | list | set | frozenset):
        return [_written(shape.parts[0], item) for item in value]
    if shape.kind == "dict" and isinstance(value, Mapping):
        return {str(key): _written(shape.parts[0], item) for key, item in value.items()}
    if shape.kind == "number" and shape.unit and isinstance(value, int | float):
        return tidied(f"{value!r} {shape.unit}")
    return value


def tidied(value: Any) -> Any:
    """A written quantity without the `.0` of a whole number."""
    if isinstance(value, dict):
        return {key: tidied(item) for key, item in value.items()}
    return re.sub(r"^(-?\d+)\.0(?= |$)", r"\1", value) if isinstance(value, str) else value


def conformed(shape: Shape, value: Any) -> Any:
    """A file's value with its keys spelt as declared. Raises ValueError if the form has no place for some of it."""
    if value is None or shape.kind == "toml":
        return value
    if shape.kind == "section" and isinstance(value, Mapping):
        parts = {part.name: part for part in shape.parts}
        table = shape.model._match_keys(value) if hasattr(shape.model, "_match_keys") else declared_keys(shape, value)
        if table.keys() <= parts.keys():
            return {name: conformed(parts[name], item) for name, item in table.items() if item is not None}
    elif shape.kind == "either":
        for part in shape.parts:
            if fits(part, value):
                return conformed(part, value)
    elif shape.kind == "row" and isinstance(value, list) and len(value) <= len(shape.parts):
        return [conformed(part, item) for part, item in zip(shape.parts, value, strict=False)]
    elif shape.kind == "list" and isinstance(value, list):
        return [conformed(shape.parts[0], item) for item in value]
    elif shape.kind == "dict" and isinstance(value, Mapping):
        return {key: conformed(shape.parts[0], item) for key, item in value.items()}
    elif shape.kind == "measured" and isinstance(value, Mapping):
        table = {key if key == "U" else key.strip().lower(): item for key, item in value.items()}
        if len(table) == len(value) and not any(isinstance(item, list) for item in table.values()):
            return table
    elif shape.kind == "choice":
        if value in shape.choices:
            return value
    elif (shape.kind == "places" and isinstance(value, Mapping)) or (
        shape.kind in (*TYPED, "lines", "file", "folder") and not isinstance(value, Mapping | list)
    ):
        return value
    raise ValueError(f"the form cannot hold {value!r}")


def declared_keys(shape: Shape, table: Mapping[str, Any]) -> dict[str, Any]:
    """A table with each key that differs from a part's name only in its spelling under that name."""
    names = {part.name for part in shape.parts}
    spellings = {folded(name): name for name in names if name not in table}
    return {key if key in names else spellings.pop(folded(key), key): item for key, item in table.items()}


def fits(shape: Shape, value: Any) -> bool:
    """Whether a value is of this shape, where there are alternatives."""
    if shape.kind in ("text", "file"):
        return isinstance(value, str)
    if shape.kind == "number":
        return isinstance(value, int | float) or (isinstance(value, str) and bool(split_quantity(value)[1]))
    try:
        conformed(shape, value)
    except ValueError:
        return False
    return True


def split_quantity(text: str) -> tuple[str, str]:
    """The number and the unit of some text. Text that does not begin with a number is all "number"."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text.strip(), "")
