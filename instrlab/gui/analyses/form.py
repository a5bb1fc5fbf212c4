"""The form of one analysis of a file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from instrlab.core.errors import InputError
from instrlab.core.quantities import parse_quantity
from instrlab.gui.analyses.catalogue import TYPED_READINGS, Analysis, Field
from instrlab.gui.background import Worker
from instrlab.gui.dialog import Dialog, reworded
from instrlab.gui.findings import Findings, findings_of_file
from instrlab.gui.parts import button, fill, label, row
from instrlab.reports.worksheet import write_worksheet

_FLAGS = {"coupling": "type"}
"""The keys whose flag has another name."""


def value_of(field: Field, text: str) -> Any:
    """A field's text as its function's argument. Raises InputError."""
    if field.kind in ("number", "count"):
        return _number(field, text)
    if field.kind in ("text", "choice"):
        return text
    parts = [part.strip() for part in text.split(";") if part.strip()]
    if field.kind == "texts":
        return parts
    if field.kind == "files":
        return [_path(text)] if _path(text).exists() else [_path(part) for part in parts]
    return _path(text)


def _path(text: str) -> Path:
    # Windows puts quotes round a path that is copied.
    return Path(text.strip('"')).expanduser()


def _number(field: Field, text: str) -> float:
    try:
        number = parse_quantity(text, "")
    except ValueError as error:
        raise InputError(f"“{field.label}”: {error}.") from None
    low, high = field.limits
    is_count = field.kind == "count"
    if not low <= number <= high or (is_count and not number.is_integer()):
        raise InputError(f"“{field.label}”: give a {'whole ' if is_count else ''}number from {low:g} to {high:g}.")
    return int(number) if is_count else number


class AnalysisDialog(Dialog):
    """It is kept once closed, so that an analysis can be tried again with one field changed."""

    analysed = pyqtSignal(object)
    """With the `Findings`."""

    def __init__(self, parent: QWidget, worker: Worker, analysis: Analysis, is_unsaved: Callable[[str], bool]) -> None:
        super().__init__(parent, worker, analysis.title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
        self.analysis, self.help_page, self._is_unsaved = analysis, analysis.page, is_unsaved
        flags = {_FLAGS.get(field.key, field.key).replace("_", "-"): field.label for field in analysis.fields}
        self.words = {f"--{flag}": f"“{title}”" for flag, title in flags.items()}
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        sheet = QWidget()
        form = QFormLayout(sheet)
        form.setContentsMargins(0, 0, 0, 0)
        for field in analysis.fields:
            form.addRow(label(field.label, bold=field.required, wrap=False), self._editor(field))
        self.analyse_button = button("Analyse", self._analyse, main=True)
        self.analyse_button.setDefault(True)
        self.worksheet_button = button("Write a blank worksheet…", self._write_worksheet)
        buttons = row(self.close_button, button("Help", self._help), self.worksheet_button, None, self.analyse_button)
        fill(self, sheet, self.news, buttons)
        self.worksheet_button.setVisible(analysis is TYPED_READINGS)
        self.setMinimumWidth(46 * self.fontMetrics().height())

    def _editor(self, field: Field) -> QWidget:
        if field.kind == "choice":
            choices = self.fields[field.key] = QComboBox()
            choices.addItems(field.choices)
            return choices
        line = self.fields[field.key] = QLineEdit()
        line.setPlaceholderText(field.hint)
        choosers = []
        if field.kind in ("file", "files", "file or folder", "new file"):
            choosers.append(button("File…", lambda: self._choose_files(field, line)))
        if field.kind in ("files", "file or folder", "folder"):
            choosers.append(button("Folder…", lambda: self._choose_folder(field, line)))
        return row(line, *choosers, grow=line)

    def _choose_files(self, field: Field, line: QLineEdit) -> None:
        if field.kind == "files":
            chosen = "; ".join(QFileDialog.getOpenFileNames(self, field.label)[0])
        elif field.kind == "new file":
            chosen = QFileDialog.getSaveFileName(self, field.label, line.text())[0]
        else:
            chosen = QFileDialog.getOpenFileName(self, field.label, line.text())[0]
        line.setText(chosen or line.text())

    def _choose_folder(self, field: Field, line: QLineEdit) -> None:
        line.setText(QFileDialog.getExistingDirectory(self, field.label, line.text()) or line.text())

    def offer(self, paths: Mapping[str, Path | None]) -> None:
        """Put what the window has open into some fields."""
        for key, path in paths.items():
            if isinstance(line := self.fields[key], QLineEdit) and not line.isModified():
                line.setText(str(path or ""))

    def _text(self, key: str) -> str:
        editor = self.fields[key]
        return (editor.text() if isinstance(editor, QLineEdit) else editor.currentText()).strip()

    def _require_saved_job(self) -> None:
        """The readings would otherwise go with another item, or other weights, than the Job view shows."""
        if self.analysis is TYPED_READINGS and self._is_unsaved(self._text("job")):
            raise InputError("The job in the Job view is not saved as it stands. Save it there, and open this again.")

    def _arguments(self) -> dict[str, Any]:
        self._require_saved_job()
        arguments = {}
        for field in self.analysis.fields:
            if text := self._text(field.key).strip(";"):
                arguments[field.key] = value_of(field, text)
            elif field.required:
                raise InputError(f"“{field.label}” is empty. Choose its file.")
        return arguments

    def _analyse(self) -> None:
        try:
            analysis, arguments = self.analysis, self._arguments()
        except InputError as error:
            self.complain(error)
            return
        names = value_of(Field("", "", "files"), self._text(analysis.fields[0].key))
        title = f"{analysis.title}: {names[0].name if len(names) == 1 else f'{len(names)} files'}"
        self.analyse_button.setEnabled(False)
        self.news.say("Analysing…")
        self.submit(lambda: findings_of_file(title, analysis.load()(**arguments)), self._succeeded, self._failed)

    def _succeeded(self, findings: Findings) -> None:
        self.analyse_button.setEnabled(True)
        self.news.say("")
        self.accept()
        report = replace(findings.report, notes=[reworded(note, self.words) for note in findings.report.notes])
        self.analysed.emit(replace(findings, report=report))

    def _failed(self, error: BaseException) -> None:
        self.analyse_button.setEnabled(True)
        self.complain(error)
        self.show()

    def _write_worksheet(self) -> None:
        def written(path: Path | None) -> None:
            if path and isinstance(line := self.fields["readings"], QLineEdit):
                line.setText(str(path))
                self.news.say(f"Fill in {path}, save it, and press Analyse.", "good")
            else:
                self.news.say("This procedure has no worksheet. Its page in the manual lists the columns.", "warning")

        try:
            self._require_saved_job()
        except InputError as error:
            self.complain(error)
            return
        if not self._text("job"):
            self.news.say("“Job” is empty. Choose its file.", "bad")
        elif folder := QFileDialog.getExistingDirectory(self, "Folder for the worksheet"):
            job = _path(self._text("job"))
            station = _path(self._text("station")) if self._text("station") else job.with_name("station.toml")
            self.submit(lambda: write_worksheet(job, station, Path(folder)), written)


class AnalysisForms(QObject):
    """The window's forms. `open_files` gives the job, the station and the folder that typed readings go with.

    `job_is_unsaved` tells whether the Job view holds anything that no file does.
    """

    analysed = pyqtSignal(object)
    """With the `Findings`."""

    def __init__(
        self,
        window: QWidget,
        worker: Worker,
        open_files: Callable[[], Mapping[str, Path | None]],
        job_is_unsaved: Callable[[], bool],
    ) -> None:
        super().__init__(window)
        self._window, self._worker, self._open_files = window, worker, open_files
        self._dialogs: dict[Analysis, AnalysisDialog] = {}
        self._job_is_unsaved = job_is_unsaved

    def _is_unsaved(self, job: str) -> bool:
        """Whether a form's "Job" stands for the open one, which has changed."""
        own = self._open_files()["job"]
        return self._job_is_unsaved() and (not job or (own is not None and _path(job).resolve() == own.resolve()))

    def open(self, analysis: Analysis) -> None:
        if analysis not in self._dialogs:
            self._dialogs[analysis] = AnalysisDialog(self._window, self._worker, analysis, self._is_unsaved)
            self._dialogs[analysis].analysed.connect(self.analysed)
        dialog = self._dialogs[analysis]
        if analysis is TYPED_READINGS:
            dialog.offer(self._open_files())
        dialog.show()
        dialog.activateWindow()
