"""A terminal to one instrument."""

import contextlib
from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget

from instrlab.core.errors import InputError
from instrlab.core.probing import NOTHING_FOUND, Heard, Probe, command_bytes
from instrlab.engine.editing.stations import OpenStation
from instrlab.engine.editing.trial import terminal_to
from instrlab.gui.background import Worker, message_of
from instrlab.gui.form.shapes import Shape
from instrlab.gui.form.text import as_text
from instrlab.gui.parts import Banner, button, fill, row
from instrlab.gui.station.trial_panel import transcript
from instrlab.reports.labels import label_in_sentence

_UNGUARDED = "The station's limits do not hold here, and what you switch on stays on."


class Terminal(QDialog):
    """It holds the instrument until it is closed, and sends nothing unasked. The probe lives on the bench's thread."""

    def __init__(self, parent: QWidget, bench: Worker, station: OpenStation, name: str) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Terminal to {name}")
        self._bench, self._station, self._name = bench, station, name
        self._held = contextlib.ExitStack()
        self._probe: Probe | None = None
        self._is_open = True
        self.notice, self.log, self.line = Banner(), transcript(), QLineEdit()
        self.line.setAccessibleName("Command")
        self.line.setPlaceholderText(r"Type a command and press Enter. Write ESC as \x1b.")
        self.line.returnPressed.connect(self._send)
        self.raw = QCheckBox("No line ending; show hexadecimal")
        self.identify_button = button("Ask its &identity", lambda: self._exchange(lambda probe: probe.identify()))
        self.listen_button = button("&Listen for 2 s", lambda: self._exchange(lambda probe: probe.listen(2.0)))
        self.search_button = button("&Find serial settings", lambda: self._exchange(self._search, with_port=True))
        self.close_button = button("Close", self.reject)
        others = row(self.identify_button, self.listen_button, self.search_button, self.raw, None, self.close_button)
        fill(
            self,
            self.notice,
            self.log,
            row(self.line, button("Send", self._send), grow=self.line),
            others,
            grow=self.log,
        )
        self.notice.say(f"Connecting to {name}…")
        self._exchange(lambda _: None)
        self.resize(860, 480)
        self.open()
        self.line.setFocus()

    def _connected(self) -> Probe:
        if self._probe is None:
            self._probe, simulated = self._held.enter_context(terminal_to(self._station, self._name))
            address = self._station.station.instruments[self._name].address
            words = f"This is a SIMULATOR of {self._name}." if simulated else f"Connected to {address}. {_UNGUARDED}"
            self._later(lambda: self.notice.say(words, "warning"))
        return self._probe

    def _later(self, call: Callable[[], object]) -> None:
        self._bench.post(lambda: call() if self._is_open else None)

    def _send(self) -> None:
        try:
            command, raw = command_bytes(self.line.text()), self.raw.isChecked()
        except InputError as error:
            self.log.appendPlainText(str(error))
            return
        self.line.clear()
        self._exchange(lambda probe: probe.send(command, raw=raw) if command else probe.listen(1.0))

    def _search(self, probe: Probe) -> Heard:
        def tried(heard: Heard) -> None:
            if not self._is_open:
                raise InputError("The terminal was closed.")
            self._later(lambda: self.log.appendPlainText(f"{_settings(heard)}: {heard.received[:60]!r}"))

        return probe.search(tried) or Heard(b"", b"", advice=NOTHING_FOUND)

    def _exchange(self, exchange: Callable[[Probe], Heard | None], *, with_port: bool = False) -> None:
        def work() -> Heard | None:
            try:
                # What is still waiting to be sent when the terminal is closed is not sent.
                return exchange(self._connected()) if self._is_open else None
            except Exception:
                self._disconnect()  # the next command connects afresh
                raise

        def show(heard: Heard | None) -> None:
            if heard and self._is_open:
                self._show(heard, with_port=with_port)

        def failed(error: BaseException) -> None:
            if self._is_open:
                self.notice.say(message_of(error), "bad")

        self._bench.submit(work, show, failed)

    def _show(self, heard: Heard, *, with_port: bool) -> None:
        for mark, data in ((">", heard.sent), ("<", heard.received)):
            if data:
                self.log.appendPlainText(f"{mark} {repr(data[:4000])[2:-1]}")
                if self.raw.isChecked():
                    self.log.appendPlainText(f"  {data[:4000].hex(' ')}")
        if heard.advice:
            self.log.appendPlainText(heard.advice)
        if heard.drivers:
            self.log.appendPlainText(f"This fits the model {' or '.join(heard.drivers)}.")
        if with_port and heard.understood:
            self.log.appendPlainText(
                f"It answers with {_settings(heard)}. Enter these under Port, in its connection settings."
            )

    def _disconnect(self) -> None:
        self._probe = None
        self._held.close()

    def done(self, result: int) -> None:
        self._is_open = False
        self._bench.submit(self._disconnect)
        super().done(result)


def _settings(heard: Heard) -> str:
    return ", ".join(f"{label_in_sentence(key)} {as_text(Shape('text'), value)}" for key, value in heard.port.items())
