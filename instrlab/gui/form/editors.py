"""Chooses the editor for each shape."""

from collections.abc import Callable
from pathlib import Path

from instrlab.gui.form.editor import Context, Editor
from instrlab.gui.form.measured import MeasuredEditor
from instrlab.gui.form.sections import EitherEditor, RowEditor, SectionEditor
from instrlab.gui.form.shapes import Shape
from instrlab.gui.form.single import ChoiceEditor, FileEditor, LinesEditor, NumberEditor, OfferEditor, TextEditor
from instrlab.gui.form.tables import TableEditor

_KINDS: dict[str, type[Editor]] = {
    "lines": LinesEditor,
    "number": NumberEditor,
    "measured": MeasuredEditor,
    "choice": ChoiceEditor,
    "file": FileEditor,
    "folder": FileEditor,
    "section": SectionEditor,
    "row": RowEditor,
    "list": TableEditor,
    "dict": TableEditor,
    "either": EitherEditor,
}


def make_form(shape: Shape, folder: Callable[[], Path]) -> SectionEditor:
    """The editor of a section, with all its parts. File names start from `folder()`."""
    return SectionEditor(shape, Context(_make, folder))


def _make(shape: Shape, context: Context) -> Editor:
    if shape.kind == "text" and (shape.offers or shape.marks.get("listed")):
        return OfferEditor(shape, context)
    return _KINDS.get(shape.kind, TextEditor)(shape, context)
