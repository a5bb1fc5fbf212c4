"""What the dialogs of a station share. Each saves as it closes, so no station is ever changed and not saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QWidget

from instrlab.core.errors import InputError
from instrlab.core.section import faults_in
from instrlab.engine.editing.catalogue import Catalogue
from instrlab.engine.editing.documents import spelt_as
from instrlab.engine.editing.stations import Change, OpenStation, proposed
from instrlab.gui.background import Worker
from instrlab.gui.form.arranging import with_room_for
from instrlab.gui.form.complaints import scroll_to_complaint, sort_out
from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editor import Place
from instrlab.gui.form.editors import make_form
from instrlab.gui.form.sections import SectionEditor
from instrlab.gui.form.shapes import Shape, conformed
from instrlab.gui.parts import column


class Workbench(NamedTuple):
    """What a dialog works with. Instruments are spoken to on the `bench` thread, and files read on that of `forms`."""

    station: OpenStation
    catalogue: Catalogue
    bench: Worker
    forms: Worker


def without_empty(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, {}, [])}


class EntryDialog(FormDialog):
    """Edits one table of a station. Emits `saved` with the station as its files then are."""

    saved = pyqtSignal(object)
    group = ""

    def __init__(self, parent: QWidget, workbench: Workbench, name: str, title: str, about: str = "") -> None:
        self.workbench, self.station, self.old_name = workbench, workbench.station, name
        entry = self.station.entry(self.group, name) if name or not self.is_named() else None
        self.written, self.file = entry or ({}, "")
        if self.file:
            about = f"{about} This is kept in {self.file}, which other stations may use too.".strip()
        super().__init__(parent, title, about, "Save", self._save)
        self.forms: dict[str, SectionEditor] = {}
        self._shown: dict[str, Any] = {}
        self._saving = False

    def is_named(self) -> bool:
        return self.group in ("instruments", "standards", "reference_sets")

    def folder(self) -> Path:
        return self.station.folder_of(self.file)

    def make(self, key: str, shape: Shape, values: Mapping[str, Any]) -> QWidget:
        """One of its forms, which replaces an earlier one of that key. It has room for all of the values."""
        shape = with_room_for(shape, values)
        form = make_form(shape, self.folder)
        form.set(conformed(shape, values))
        form.changed.connect(self.note_edit)
        earlier, self.forms[key] = self.forms.get(key), form
        if earlier is None:
            return column(form)
        holder = cast(QWidget, earlier.parentWidget())
        holder.layout().replaceWidget(earlier, form)
        earlier.hide()
        earlier.setParent(None)
        earlier.deleteLater()
        self.order_tabs()
        return holder

    def show_form(self, *widgets: QWidget, tall: bool = False) -> None:
        self._shown = self.values()
        super().show_form(*widgets, tall=tall)

    def field(self, name: str) -> Any:
        """The editor of a field, in whichever of its forms."""
        return next(part for form in self.forms.values() for part in form.parts if part.shape.name == name)

    def values(self) -> dict[str, Any]:
        """The entry as its forms have it."""
        merged = {
            key: value for name, form in self.forms.items() if name != "name" for key, value in form.get().items()
        }
        return without_empty(merged)

    def change(self) -> Change:
        """Raises `InputError` if the form is not complete."""
        name = self.forms["name"].get().get("name", "") if self.is_named() else ""
        if self.is_named() and not name:
            raise faults_in("", "Give it a name.", [(("name",), "Fill this in.")])
        return Change(self.group, name, spelt_as(self.values(), self._shown, self.written), self.old_name)

    def verify(self, after: OpenStation, name: str) -> None:
        """On the forms' thread, raise `InputError` for what only a run would otherwise find."""

    def _save(self) -> None:
        try:
            change = self.change()
        except InputError as error:
            self.complain(error)
            return

        def save() -> OpenStation:
            proposal = proposed(self.station, change)
            if not proposal.after.fault:
                self.verify(proposal.after, change.name)
            return proposal.save()

        self._set_saving(True)
        self.workbench.forms.submit(save, self._done, self._refused)

    def _set_saving(self, saving: bool) -> None:
        self._saving = saving
        for widget in (self.pane, self.buttons):
            widget.setEnabled(not saving)

    def _done(self, station: OpenStation) -> None:
        self._set_saving(False)
        self.saved.emit(station)
        self.accept()

    def _refused(self, error: BaseException) -> None:
        self._set_saving(False)
        self.complain(error)

    def reject(self) -> None:
        if not self._saving:
            super().reject()

    def complain(self, error: BaseException) -> None:
        keys = set().union(*(form.shape.names() for form in self.forms.values()))
        self.complaint.say(sort_out(error, keys, {self.station.source.name: "the station"}, self.mark), "bad")
        scroll_to_complaint(self.pane)

    def mark(self, _: str, place: Place, text: str) -> bool:
        if place != ("name",) or not self.is_named():
            own = [self.group, self.forms["name"].get().get("name")] if self.is_named() else [self.group]
            own = [part for part in own if part]
            if list(place[: len(own)]) != own:
                return False
            place = place[len(own) :]
        for form in self.forms.values():
            if place and any(part.shape.name == place[0] for part in form.parts):
                form.complain(place, text)
                return True
        return False
