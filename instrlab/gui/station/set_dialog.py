"""Adds or changes a reference set, whose weights are typed, pasted or imported."""

import dataclasses
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QFileDialog, QWidget

from instrlab.core.context import MAX_NAMED_BYTES
from instrlab.core.errors import InputError
from instrlab.core.files import read_bytes
from instrlab.core.report import first_few
from instrlab.core.section import folded
from instrlab.engine.editing import weight_lists
from instrlab.engine.editing.stations import Change, OpenStation
from instrlab.gui.form.arranging import arranged
from instrlab.gui.form.editor import Hint, Place
from instrlab.gui.form.files import name_from
from instrlab.gui.form.shapes import Shape, shape_of
from instrlab.gui.parts import button, row
from instrlab.gui.station.entry_dialog import EntryDialog, Workbench
from instrlab.gui.station.standard_dialog import check_standard
from instrlab.traceability.reference_sets import ReferenceSet

_FILES = "Spreadsheets, DCCs and runs (*.csv *.tsv *.txt *.xlsx *.xml *.h5);;All files (*)"
_NAME = Shape("text", "name", "Short, such as E2: its weights are then called like E2 200g.", required=True)


def _set_shape(given: dict[str, Any]) -> Shape:
    shape = shape_of(ReferenceSet).without("file").but(model=None)
    shape = shape.with_part("certificate", label="Certificate number")
    shape = shape.with_part("use", help="Check standards are weighed and tested, and are not used as references.")
    shape = shape.with_part(
        "density", kind="measured", unit="kg/m^3", parts=(), help="Where a weight has none of its own."
    )
    shape = shape.with_part(
        "drift", help="How far each may have changed, such as 0.5 U. Without it, no drift is allowed for."
    )
    shape = shape.with_part("calibration_air_density", kind="number", unit="kg/m^3", default=None, optional=True)
    return arranged(shape, ["certificate", "due", "use", "density", "drift", *given], fold_few=True)


class SetDialog(EntryDialog):
    """Its table shows a spreadsheet as that is understood. A changed table goes into a new file."""

    group = "reference_sets"

    def __init__(self, parent: QWidget, workbench: Workbench, name: str = "") -> None:
        super().__init__(parent, workbench, name, f"Reference set {name}" if name else "New reference set")
        given = {folded(key): value for key, value in self.written.items()}
        self._file = str(given.pop("file", ""))
        self._imported: tuple[str, bytes] | None = None
        """The name and content of a file that is to be copied to the station."""
        self._rows: list[dict[str, Any]] = []
        self._doubted: bytes | None = None
        head = self.make("name", Shape("section", parts=(_NAME,)), {"name": name} if name else {})
        body = self.make("values", _set_shape(given), given)
        weights = shape_of(weight_lists.WeightList).with_part("weights", help="Type or paste them, or import a file.")
        self._table = self.make("weights", weights, {})
        self.origin = Hint()
        self.import_button = button("&Import a file…", self._choose)
        if self._file:
            self._show_file(self.folder() / self._file.replace("\\", "/"))
        self.show_form(head, body, row(self.import_button, self.origin, grow=self.origin), self._table, tall=True)

    def _choose(self) -> None:
        name = QFileDialog.getOpenFileName(self, "Import a reference set", str(self.folder()), _FILES)[0]
        if name:
            self.finish_typing()
            path = Path(name)
            content = self._show_file(path)
            if content is not None:
                self.note_edit()
                self._file = name_from(self.folder(), path)
                # A file on a stick or a desktop may be gone tomorrow. A run stays where its archive has it.
                is_copied = Path(self._file).is_absolute() and path.suffix.lower() != ".h5"
                self._imported = (path.name, content) if is_copied else None

    def _show_file(self, path: Path) -> bytes | None:
        """Show a file's weights, and give its content unless it cannot be used."""
        is_table = weight_lists.is_spreadsheet(path.name)
        try:
            content = b"" if path.suffix.lower() == ".h5" else read_bytes(path, MAX_NAMED_BYTES[".xml"], pipes=False)
            self._rows = weight_lists.rows_of(content, path.name) if is_table else []
        except InputError as error:
            self.complain(error)
            return None
        self.forms["weights"].set({"weights": self._rows})
        self.origin.setText(f"From {path.name}." if is_table else f"The weights are read from {path.name} on saving.")
        return content

    def values(self) -> dict[str, Any]:
        values = super().values()
        values.pop("weights", None)
        return {"file": self._file, **values}

    def change(self) -> Change:
        change = super().change()
        rows = self.forms["weights"].get().get("weights", [])
        if rows and self._file and not weight_lists.is_spreadsheet(self._file):
            raise InputError(
                f"This set's weights are read from {Path(self._file).name}, and typed ones cannot be added to them."
                " Remove the rows, and make a set of their own for them."
            )
        if rows != self._rows or not self._file:
            suffix, content = ".csv", weight_lists.as_spreadsheet(rows)
        elif self._imported:
            suffix, content = Path(self._imported[0]).suffix, self._imported[1]
        elif rows and self._file != self._shown["file"]:
            self._query(weight_lists.as_spreadsheet(rows), "the table")
            return change
        else:
            return change
        name = weight_lists.free_name(self.folder(), change.name, suffix)
        if weight_lists.is_spreadsheet(name):
            self._query(content, name)
        values = {key: value for key, value in change.values.items() if folded(key) != "file"}
        return dataclasses.replace(change, values={"file": name, **values}, new_files={name: content})

    def _query(self, content: bytes, name: str) -> None:
        doubts = weight_lists.doubts_about(content, name)
        if doubts and content != self._doubted:
            self._doubted = content
            raise InputError(f"{first_few(doubts)}. Is a unit wrong? If the table is right, press Save again.")

    def mark(self, source: str, place: Place, text: str) -> bool:
        if source == weight_lists.TYPED_WEIGHTS:
            self.forms["weights"].complain(place, text)
            return True
        return super().mark(source, place, text)

    def verify(self, after: OpenStation, name: str) -> None:
        for weight, table in after.station.standards.items():
            if table.get("set") == name:
                check_standard(after, weight, self.workbench.catalogue.kind_of(table))
