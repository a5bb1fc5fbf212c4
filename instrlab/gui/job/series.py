"""A list of values for one parameter, each of which becomes a run."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QWidget

from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editors import make_form
from instrlab.gui.form.shapes import Shape, split_quantity
from instrlab.gui.form.text import as_text, from_text

MAX_RUNS = 100
_ABOUT = "Each value is queued as a run of its own, with the rest of the job as it stands. All are checked first."
_HOW = "One to a line, or with ; between them. A bare number takes the unit of the value before it."


def values_in(text: str, parameter: Shape) -> list[Any]:
    """The values of a typed or pasted list. A comma is always a decimal mark."""
    values, unit = [], ""
    for word in filter(str.strip, re.split(r"[;\n\t]", text)):
        values.append(from_text(parameter, word, unit))
        if parameter.unit is not None and isinstance(values[-1], str):
            unit = split_quantity(values[-1])[1]
    return values


class SeriesDialog(FormDialog):
    """Calls `queue` with itself, the parameter and the values. It stays open until they have all been found good."""

    def __init__(
        self, parent: QWidget, parameters: Shape, queue: Callable[["SeriesDialog", Shape, list[Any]], None]
    ) -> None:
        super().__init__(parent, "A series of runs", _ABOUT, "Add to queue", self._confirm_values)
        self._queue = queue
        single = [part for part in parameters.parts if part.kind in ("number", "choice", "text", "toml")]
        self._parameters = {part.title: part for part in single}
        fields = (
            Shape("choice", "parameter", choices=tuple(self._parameters), required=True),
            Shape("lines", "values", _HOW, required=True),
        )
        self.form = make_form(Shape("section", parts=fields), Path)
        self.form.set({})
        self.form.changed.connect(self._preview)
        self.form.field("values").lines.setFixedHeight(9 * self.fontMetrics().height())
        self.show_form(self.form)

    def _series(self) -> tuple[Shape | None, list[Any]]:
        given = self.form.get()
        parameter = self._parameters.get(given.get("parameter"))
        return parameter, values_in(given.get("values", ""), parameter) if parameter else []

    def _preview(self) -> None:
        parameter, values = self._series()
        listed = ";  ".join(as_text(parameter, value) for value in values) if parameter else ""
        self.complaint.say(f"{len(values)} to run:  {listed}" if values else "")

    def _confirm_values(self) -> None:
        parameter, values = self._series()
        if parameter is None:
            self.form.complain(("parameter",), "Choose one.")
        elif not 0 < len(values) <= MAX_RUNS:
            self.form.complain(("values",), f"Give 1 to {MAX_RUNS} values.")
        else:
            self.ok_button.setEnabled(False)
            self._queue(self, parameter, values)

    def refuse(self, text: str) -> None:
        self.ok_button.setEnabled(True)
        self.complaint.say(f"{text}\nNothing was queued.", "bad")
