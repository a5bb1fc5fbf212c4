"""Changes that go on the record with a name and a reason: a run's details, its voiding, and a withdrawal."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFormLayout, QLineEdit, QPlainTextEdit, QScrollArea, QWidget

from instrlab.engine.conditions import stated_conditions
from instrlab.engine.correcting.actions import correct_run, void_run
from instrlab.engine.correcting.values import FIELDS
from instrlab.engine.loading import setup_of
from instrlab.gui.background import Worker
from instrlab.gui.dialog import Dialog
from instrlab.gui.parts import button, fill, label, row
from instrlab.register.certificates import withdraw_certificate
from instrlab.register.lookup import Found
from instrlab.reports.labels import label_in_sentence
from instrlab.store.reader import read_run

_FIRST = ("item.name", "item.serial", "customer.name", "customer.address", "customer.order_number", "operator")


class SignedChange(Dialog):
    """Asks who and why, and makes the change once."""

    changed = pyqtSignal(object)
    """With what the change gave."""
    words = {"--by": "“Your name”", "--reason": "“Reason”", "--set": "The field"}

    def __init__(self, parent: QWidget, worker: Worker, title: str, about: str, verb: str) -> None:
        super().__init__(parent, worker, title)
        self.by, self.reason = QLineEdit(), QLineEdit()
        self.change_button = button(verb, self._make, main=True)
        self.close_button.setText("Cancel")
        fields = QWidget()
        form = QFormLayout(fields)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Your name", self.by)
        form.addRow("Reason", self.reason)
        fill(self, label(about), fields, self.news, row(self.close_button, None, self.change_button))
        self.setMinimumWidth(34 * self.fontMetrics().height())

    def change(self, by: str, reason: str) -> Callable[[], object]:
        """The work for the worker."""
        raise NotImplementedError

    def _make(self) -> None:
        if self.writing:
            return
        self.writing = True
        self.change_button.setEnabled(False)
        self.submit(self.change(self.by.text(), self.reason.text()), self._succeeded, self._failed)

    def _succeeded(self, result: object) -> None:
        self.writing = False
        self.changed.emit(result)
        self.accept()

    def _failed(self, error: BaseException) -> None:
        self.writing = False
        self.change_button.setEnabled(True)
        self.complain(error)


class VoidDialog(SignedChange):
    def __init__(self, parent: QWidget, worker: Worker, run: Path, title: str) -> None:
        about = (
            f"{title} ({run.name})\n\nA void run keeps its readings, but gives no certificate, leaves the control"
            " charts and lends no value to another run. This cannot be undone. A certificate that was issued from it"
            " must still be amended or withdrawn."
        )
        super().__init__(parent, worker, "Void a run", about, "Void the run")
        self._run = run

    def change(self, by: str, reason: str) -> Callable[[], object]:
        run = self._run
        return lambda: void_run(run, by=by, reason=reason)


class WithdrawDialog(SignedChange):
    def __init__(self, parent: QWidget, worker: Worker, found: Found) -> None:
        certificate = found.certificate
        about = (
            f"{certificate.number}: {'; '.join(certificate.items)}, for {certificate.customer}\n\nThe register records"
            " that this certificate does not hold, and keeps its files. Tell whoever has a copy."
        )
        super().__init__(parent, worker, "Withdraw a certificate", about, "Withdraw it")
        self._found = found

    def change(self, by: str, reason: str) -> Callable[[], object]:
        register, number = self._found.register, self._found.certificate.number
        return lambda: withdraw_certificate(register, number, by=by, reason=reason)


def details_of(path: Path) -> dict[str, str]:
    """The texts of a run's job that may be corrected, with the conditions that nobody measures."""
    run = read_run(path, readings=False)
    job, found = run.job, {}
    for key in dict.fromkeys([*_FIRST, *FIELDS]):
        section, _, name = key.rpartition(".")
        found[key] = str((job.get(section, {}) if section else job).get(name) or "")
    # A register gives the number, and which instrument is the item is no matter of wording.
    del found["certificate_number"], found["item.instrument"]
    unstated = {each.key: "" for each in stated_conditions(setup_of(run)) if each.value is None}
    conditions = unstated | job.get("conditions", {})
    return found | {f"conditions.{key}": str(value) for key, value in conditions.items()}


class DetailsDialog(SignedChange):
    def __init__(self, parent: QWidget, worker: Worker, run: Path, details: Mapping[str, str]) -> None:
        about = f"{run.name}\nNo result depends on these. The run keeps what they were, and who changed them."
        super().__init__(parent, worker, "Correct details", about, "Correct")
        self._run = run
        self.fields: dict[str, QLineEdit | QPlainTextEdit] = {}
        sheet = QWidget()
        form = QFormLayout(sheet)
        for key, text in details.items():
            self.fields[key] = self._field(key, text)
            title = label_in_sentence(key.removeprefix("certificate.").removeprefix("conditions."))
            form.addRow(label(title[:1].upper() + title[1:], wrap=False), self.fields[key])
        self._before = self._texts()
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setWidget(sheet)
        self.layout().insertWidget(1, area, 1)  # type: ignore[attr-defined]
        self.setTabOrder(list(self.fields.values())[-1], self.by)
        self.setTabOrder(self.by, self.reason)
        self.setTabOrder(self.reason, self.change_button)
        self.fields[_FIRST[0]].setFocus()
        self.fit_to_window(700, 760)

    def _field(self, key: str, text: str) -> QLineEdit | QPlainTextEdit:
        if key.endswith("address") or "\n" in text:
            lines = QPlainTextEdit(text)
            lines.setTabChangesFocus(True)
            lines.setFixedHeight(4 * self.fontMetrics().height())
            return lines
        line = QLineEdit(text)
        if FIELDS.get(key, str) is not str:
            line.setPlaceholderText("YYYY-MM-DD")
        return line

    def _texts(self) -> dict[str, str]:
        return {
            key: one.text() if isinstance(one, QLineEdit) else one.toPlainText() for key, one in self.fields.items()
        }

    def change(self, by: str, reason: str) -> Callable[[], object]:
        run, values = self._run, {key: text for key, text in self._texts().items() if text != self._before[key]}
        # With nothing changed, the engine is given a field as it stands, and says so.
        values = values or {_FIRST[0]: self._before[_FIRST[0]]}
        return lambda: correct_run(run, values, by=by, reason=reason)
