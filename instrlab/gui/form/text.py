"""A value as somebody types and reads it, and as a file holds it."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import tomli_w

from instrlab.core.quantities import parse_number
from instrlab.engine.loading import parse_override
from instrlab.gui.form.shapes import Shape, split_quantity
from instrlab.readers.dates import parse_moment
from instrlab.reports.labels import label_in_sentence

LINE_ENDINGS = {"\n": "LF", "\r": "CR", "\r\n": "CR LF"}


def from_text(shape: Shape, text: str, unit: str = "") -> Any:
    """What somebody typed, as a file would hold it. A bare number takes `unit`.

    No locale is asked: a decimal comma and a decimal point are both read, and a point is written. Text that cannot
    be read is passed on as it is, so that the job's own check names its fault.
    """
    if not (text := text.strip()):
        return None
    try:
        if shape.kind == "number":
            digits, given = split_quantity(text)
            number, digits = parse_number(digits), digits.replace(",", ".").replace("−", "-")
            if given or unit or shape.unit:
                return f"{digits} {given or unit}".strip()
            return int(digits) if digits.lstrip("+-").isdecimal() else number
        if shape.kind == "date":
            return parse_moment(text).date()
        if shape.kind == "places":
            return dict(map(_place, filter(str.strip, text.split(";"))))
        if shape.kind == "toml":
            if split_quantity(text) == (text, "") and re.match(r"[+\-−]?[\d.,]", text):
                return from_text(Shape("number"), text, unit)
            return parse_override(f"value={text}")[1]
    except ValueError:
        return text
    if shape.kind == "choice":
        return next((item for item in shape.choices if as_text(shape, item).lower() == text.lower()), text)
    return text


def _place(text: str) -> tuple[str, Any]:
    """One part of "nominal = 1 g to 1 kg; state = as found"."""
    key, place = (part.strip() for part in text.split("="))
    ends = [from_text(Shape("toml"), end) for end in re.split(r"(?<=\S) to (?=[+\-−]?[\d.,])", place)]
    if not key or None in ends:
        raise ValueError(text)
    return key, ends if len(ends) > 1 else ends[0]


def _place_text(place: Any) -> str:
    return " to ".join(as_text(Shape("toml"), end) for end in (place if isinstance(place, list) else [place]))


def as_text(shape: Shape, value: Any, name: Callable[[str], str] = label_in_sentence) -> str:
    """A value on one line: to be edited if its kind is `TYPED`, and otherwise as a summary, with each key's `name`."""
    if value is None:
        return ""
    if shape.kind == "toml":
        needs_no_quotes = isinstance(value, str) and from_text(shape, value) == value
        return value if needs_no_quotes else _inline_toml(value)
    if shape.kind == "places" and isinstance(value, Mapping):
        return "; ".join(f"{key} = {_place_text(place)}" for key, place in value.items())
    if isinstance(value, str) and value in LINE_ENDINGS:
        return LINE_ENDINGS[value]
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        entries = {key: as_text(Shape("text"), item, name) for key, item in value.items()}
        return ", ".join(text if key == "value" else f"{name(key)} = {text}" for key, text in entries.items())
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], list | dict) else ", ").join(
            as_text(Shape("text"), item, name) for item in value
        )
    return str(value)


def _inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_inline_toml(key)} = {_inline_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline_toml, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
