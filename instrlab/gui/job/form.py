"""A job's form and its file."""

from pathlib import Path
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFileDialog, QMessageBox, QScrollArea, QWidget

from instrlab.engine.editing.documents import ChangedOnDisk
from instrlab.gui.background import Worker, message_of
from instrlab.gui.drafts import Draft, save_draft
from instrlab.gui.form.complaints import scroll_to_complaint, sort_out
from instrlab.gui.form.editor import Place
from instrlab.gui.form.editors import make_form
from instrlab.gui.form.sections import SectionEditor
from instrlab.gui.form.shapes import Shape
from instrlab.gui.form.tab_order import order_tabs
from instrlab.gui.parts import column, splitter

JOB_FILES = "Jobs (*.toml);;All files (*)"
Values = tuple[dict[str, Any], dict[str, Any]]
"""A job's details and its parameters."""


class JobForm(QWidget):
    """The editors of one draft. Emits `changed` at each edit, and `saved` once the draft is that of a file."""

    changed = pyqtSignal()
    saved = pyqtSignal()

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.draft: Draft | None = None
        self.details: SectionEditor | None = None
        self.parameters: SectionEditor | None = None
        self._panes = QScrollArea(), QScrollArea()
        for pane in self._panes:
            pane.setWidgetResizable(True)
        self.forms = splitter("job form", (self._panes[0], 1), (self._panes[1], 2))

    def show_draft(self, draft: Draft | None, values: Values | None = None) -> None:
        """Show a draft with its own values, or with others that were typed into it."""
        self.draft = draft
        if draft is None:
            for pane in self._panes:
                pane.setWidget(QWidget())
            self.details = self.parameters = None
            return
        details, parameters = values or (draft.details, draft.parameters)
        self.details = self._form(self._panes[0], draft.details_shape, details)
        self.parameters = self._form(self._panes[1], draft.parameters_shape, parameters)
        order_tabs(self)

    def _form(self, pane: QScrollArea, shape: Shape, values: dict[str, Any]) -> SectionEditor:
        editor = make_form(shape, lambda: self.draft.folder if self.draft else Path())
        editor.set(values)
        editor.changed.connect(self.changed)
        page = column(editor, None)
        page.setContentsMargins(10, 6, 10, 6)
        pane.setWidget(page)
        return editor

    def values(self) -> Values:
        assert self.draft and self.details and self.parameters
        given = self.details.get() or {}
        details = {key: value for key, value in given.items() if value not in ({}, []) or key in self.draft.details}
        return details, self.parameters.get() or {}

    def edited(self) -> bool:
        """Whether the form holds something that is not saved."""
        return self.draft is not None and self.values() != (self.draft.details, self.draft.parameters)

    def is_unsaved(self) -> bool:
        """Whether there is a job, and no file has it as it stands."""
        self.finish_typing()
        return self.draft is not None and (self.draft.path is None or self.edited())

    def finish_typing(self) -> None:
        for editor in (self.details, self.parameters):
            if editor:
                editor.finish_typing()

    def may_discard(self) -> bool:
        """Whether the form may be replaced. If it was changed, the operator is asked."""
        self.finish_typing()
        question = "The job has changes that are not saved. Discard them?"
        buttons = QMessageBox.Discard | QMessageBox.Cancel
        return not self.edited() or (
            QMessageBox.question(self, "Unsaved job", question, buttons, QMessageBox.Cancel) == QMessageBox.Discard
        )

    def save(self) -> None:
        if self.draft and self.draft.path and not self.draft.shipped:
            self.save_to(self.draft.path)
        else:
            self.save_as()

    def save_as(self) -> None:
        if draft := self.draft:
            offered = (Path.cwd() if draft.shipped else draft.folder) / f"{draft.procedure}.toml"
            dialog = QFileDialog(self, "Save the job", str(offered), JOB_FILES)
            dialog.setAcceptMode(QFileDialog.AcceptSave)
            dialog.setDefaultSuffix("toml")
            if dialog.exec():
                self.save_to(Path(dialog.selectedFiles()[0]))
            dialog.deleteLater()

    def save_to(self, path: Path, *, replace: bool = False) -> None:
        self.finish_typing()
        draft = self.draft
        if draft is None:
            return
        values = self.values()

        def saved(new: Draft) -> None:
            if self.draft is draft:
                self.draft = new
                if new.parameters != values[1]:
                    self.parameters.set(new.parameters)
                self.saved.emit()

        def failed(error: BaseException) -> None:
            if not isinstance(error, ChangedOnDisk):
                self._worker.failed.emit(message_of(error))
            elif self.draft is draft and self._may_replace(error):
                self.save_to(path, replace=True)

        self._worker.submit(lambda: save_draft(draft, *values, path, replace=replace), saved, failed)

    def _may_replace(self, error: ChangedOnDisk) -> bool:
        question = f"{error} Replace it, and lose their changes?\nIf not, use Save as to keep both."
        buttons = QMessageBox.Yes | QMessageBox.No
        return bool(QMessageBox.question(self, "Job changed", question, buttons, QMessageBox.No) == QMessageBox.Yes)

    def forgive(self) -> None:
        for editor in (self.details, self.parameters):
            if editor:
                editor.forgive()

    def mark_faults(self, error: BaseException, names: dict[str, str], job_name: str, *, reveal: bool) -> str:
        """Show each of the job's own faults beside its field, and give what is left to say."""
        self.forgive()

        def mark(source: str, place: Place, text: str) -> bool:
            if source != job_name or place in ((), ("parameters",)) or not (self.parameters and self.details):
                return False
            if place[0] == "parameters":
                self.parameters.complain(place[1:], text)
            else:
                self.details.complain(place, text)
            return True

        left = sort_out(error, self.keys(), names, mark)
        for pane in self._panes if reveal else ():
            scroll_to_complaint(pane)
        return left

    def keys(self) -> set[str]:
        """The form's keys. A role is left out, since a message that has its name speaks of the instrument."""
        if self.draft is None:
            return set()
        return self.draft.parameters_shape.names() | self.draft.details_shape.without("instruments").names()
