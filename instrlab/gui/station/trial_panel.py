"""Shows what came of testing an instrument."""

from PyQt5.QtGui import QFontDatabase
from PyQt5.QtWidgets import QPlainTextEdit, QWidget

from instrlab.core.station import InstrumentEntry
from instrlab.engine.editing.trial import Trial
from instrlab.gui.form.complaints import in_form_words
from instrlab.gui.parts import Banner, Tone, fill

_KEYS = InstrumentEntry.model_fields.keys() | {"baud_rate", "data_bits", "parity", "stop_bits", "flow_control"}


def transcript() -> QPlainTextEdit:
    """A box for the bytes that were sent and received."""
    box = QPlainTextEdit()
    box.setReadOnly(True)
    box.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
    box.setMaximumBlockCount(2000)
    return box


class TrialPanel(QWidget):
    """The identity and one reading, or else the likely cause and the bytes."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.traffic = Banner(), transcript()
        self.traffic.setFixedHeight(6 * self.traffic.fontMetrics().height())
        fill(self, self.verdict, self.traffic)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.clear()

    def clear(self) -> None:
        self.verdict.say("")
        self.traffic.hide()
        self.hide()

    def begin(self, name: str) -> None:
        self.clear()
        self.verdict.say(f"Testing {name}…")
        self.show()

    def fail(self, text: str) -> None:
        self.verdict.say(text, "bad")
        self.show()

    def show_trial(self, name: str, trial: Trial) -> None:
        lines = ["This is a SIMULATOR, and not a real instrument."] if trial.simulated else []
        for check in trial.checks:
            is_reading = check.name.endswith(" reading") and check.name != name
            what = "Reading, without corrections" if is_reading else f"Identity of {check.name}"
            lines.append(f"{what}: {check.detail}" if check.passed else in_form_words(check.detail, _KEYS))
        good: Tone = "warning" if trial.simulated else "good"
        self.verdict.say("\n".join(lines), good if trial.passed else "bad")
        self.traffic.setPlainText("\n".join(trial.traffic) or "No bytes were sent or received.")
        self.traffic.verticalScrollBar().setValue(self.traffic.verticalScrollBar().maximum())
        self.traffic.setVisible(not trial.passed)
        self.show()
