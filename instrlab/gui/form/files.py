"""The files that a form's values name."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from instrlab.gui.form.shapes import Shape, fits


def with_files(shape: Shape, value: Any, rename: Callable[[str], str]) -> Any:
    """A value with each file that it names renamed."""
    if value is None:
        return None
    if shape.kind == "file":
        return rename(value)
    if shape.kind == "measured" and isinstance(value.get("from"), str):
        return {**value, "from": rename(value["from"])}
    if shape.kind == "section":
        parts = {part.name: part for part in shape.parts}
        return {key: with_files(parts[key], item, rename) if key in parts else item for key, item in value.items()}
    if shape.kind == "dict":
        return {key: with_files(shape.parts[0], item, rename) for key, item in value.items()}
    if shape.kind in ("list", "row"):
        places = shape.parts if shape.kind == "row" else shape.parts * len(value)
        return [with_files(part, item, rename) for part, item in zip(places, value, strict=False)]
    if shape.kind == "either":
        return next((with_files(part, value, rename) for part in shape.parts if fits(part, value)), value)
    return value


def name_from(folder: Path, file: Path) -> str:
    """How a job in `folder` names a file: by its short name if it lies within, and otherwise in full."""
    file, folder = Path(os.path.abspath(file)), Path(os.path.abspath(folder))
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()
