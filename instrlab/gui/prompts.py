"""Prompts: large enough to read from the balance, and answered with one hand."""

import queue
import threading
import time
from collections.abc import Mapping, Sequence
from functools import partial

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QFontDatabase, QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QFrame, QGridLayout, QLineEdit, QPlainTextEdit, QPushButton, QShortcut, QWidget

from instrlab.core.errors import Stopped
from instrlab.core.method import Condition
from instrlab.core.run import GoBack, Prompt
from instrlab.engine.running.answers import BACK_WORDS, EarlierAnswers, choices_of, typed_reading
from instrlab.engine.running.requests import Requests
from instrlab.gui.background import Worker
from instrlab.gui.conditions import ask_conditions
from instrlab.gui.parts import TONES, Banner, button, column, fill, label, row, scaled, tip
from instrlab.reports.labels import label_of
from instrlab.reports.typesetting import unit_text

DEAF_SECONDS = 0.4
"""A new prompt ignores keys this long, so that a double press cannot confirm a step that nobody has done."""
_ROOM_KEPT_MS = 60_000
"""An answered prompt keeps its room this long, so that the tables below do not jump at every reading."""
_READINGS_IN_A_LINE = 3
_CHARACTERS_IN_A_LINE = 130
_LONG_REQUEST = 100
"""Characters, beyond which a request is set smaller."""

Answers = queue.Queue[dict[str, float] | None]
"""None is for going back."""


class PromptPanel(QFrame):
    """The `Operator` of the window's runs."""

    waiting = pyqtSignal(bool)
    wanted = pyqtSignal(str)
    """With what the operator is asked."""
    answered = pyqtSignal()

    def __init__(self, bench: Worker) -> None:
        super().__init__()
        self._bench = bench
        self.prompt: Prompt | None = None
        self.fields: dict[str, QLineEdit] = {}
        self.choices: dict[int, QPushButton] = {}
        self._answers: Answers = queue.Queue()
        self._since = 0.0
        self._requests, self._earlier, self._has_checklist = Requests(), EarlierAnswers(), False
        self._doubted: set[tuple[str, float]] = set()
        self._lay_out()
        back = QShortcut(QKeySequence("Alt+Left"), self)
        back.setAutoRepeat(False)
        back.activated.connect(self._go_back)
        self._room = QTimer(self)
        self._room.setSingleShot(True)
        self._room.timeout.connect(self.give_up_room)
        self.hide()

    def _lay_out(self) -> None:
        ink, paper = TONES["news"]
        self.setStyleSheet(f"PromptPanel {{ background: {paper}; border: 3px solid {ink} }} QLabel {{ color: {ink} }}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.words, self.complaint = label(bold=True), Banner(scale=1.2)
        self._point_size = self.words.font().pointSizeF()
        self.preamble = QPlainTextEdit()
        self.preamble.setReadOnly(True)
        self.preamble.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
        self.preamble.setFixedHeight(7 * self.preamble.fontMetrics().height())
        self._readings, self._offered = QWidget(), QWidget()
        self._grid, self._choice_grid = QGridLayout(self._readings), QGridLayout(self._offered)
        for grid, spacing in ((self._grid, 24), (self._choice_grid, 4)):
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setHorizontalSpacing(spacing)
            grid.setVerticalSpacing(4)
        self.done_button = scaled(button("Done  (Enter)", self._confirm, main=True), 1.3, bold=True)
        self.back_button = button("Back  (Alt+←)", self._go_back)
        self.back_button.setMinimumHeight(self.done_button.minimumHeight())
        for each in (self.done_button, self.back_button):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        answer = row(self._readings, None, self.back_button, self.done_button)
        fill(self, self.preamble, self.complaint, self.words, self._offered, answer)

    def begin(self, requests: Requests, *, has_checklist: bool) -> None:
        """Get ready for another run, which makes its corrections while a prompt waits."""
        self._requests, self._earlier, self._has_checklist = requests, EarlierAnswers(), has_checklist

    def ask(self, prompt: Prompt, stop: threading.Event) -> Mapping[str, float]:
        """On the run's thread: wait for the answer."""
        answers: Answers = queue.Queue()
        self._bench.post(lambda: self._put(prompt, answers))
        try:
            while not stop.is_set():
                try:
                    answer = answers.get(timeout=0.05)
                except queue.Empty:
                    self._requests.serve_at_prompt()
                    continue
                if answer is None:
                    raise GoBack
                return answer
            raise Stopped("The run was stopped.")
        finally:
            self._bench.post(self._withdraw)

    def ask_conditions(self, wanted: Sequence[Condition], stop: threading.Event) -> Mapping[str, str]:
        """On the run's thread: ask for the conditions that the job leaves open."""
        self._bench.post(lambda: self.wanted.emit("Give the conditions that the certificate states."))
        return ask_conditions(self, self._bench, wanted, stop)

    def _put(self, prompt: Prompt, answers: Answers) -> None:
        self.prompt, self._answers, self._doubted = prompt, answers, set()
        for grid in (self._grid, self._choice_grid):
            while item := grid.takeAt(0):
                item.widget().hide()
                item.widget().deleteLater()
        self._show_words(prompt)
        self._show_choices(choices_of(prompt))
        self._show_fields(prompt)
        self.back_button.setEnabled(bool(prompt.back))
        self.back_button.setToolTip(
            tip(f"Take `{prompt.back}` again." if prompt.back else "There is no step to go to.")
        )
        self._room.stop()
        self._keep_room(True)
        self.show()
        self.waiting.emit(True)
        self.wanted.emit(self.words.text())

    def _show_words(self, prompt: Prompt) -> None:
        query, request = self._earlier.split(prompt)
        *before, request = request.strip().split("\n")
        if choices := choices_of(prompt):
            request = request.removesuffix(f" Type {', '.join(f'{n} {words}' for n, words in choices.items())}.")
        if before and prompt.action == "plan" and self._has_checklist:
            request, before = f"{before[0]} {request}", []
        elif before and len(before) < 3:
            request, before = "\n".join([*before, request]), []
        self.preamble.setPlainText("\n".join(before))
        self.preamble.setVisible(bool(before))
        font = self.words.font()
        font.setPointSizeF(self._point_size * (1.4 if len(request) > _LONG_REQUEST else 1.8))
        self.words.setFont(font)
        self.words.setText(request)
        self.complaint.say(query, "warning")

    def _show_choices(self, choices: Mapping[int, str]) -> None:
        self.choices = {}
        texts = {number: f"{number}  {words}".replace("&", "&&") for number, words in choices.items()}
        in_a_line = max(1, _CHARACTERS_IN_A_LINE // (4 + max(map(len, texts.values()), default=0)))
        for place, (number, text) in enumerate(texts.items()):
            choice = self.choices[number] = button(text, partial(self._choose, number))
            choice.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._choice_grid.addWidget(choice, *divmod(place, in_a_line))
        self._offered.setVisible(bool(choices))

    def _show_fields(self, prompt: Prompt) -> None:
        self.fields = {}
        for number, (name, unit) in enumerate(prompt.numbers.items()):
            field = self.fields[name] = scaled(QLineEdit(), 1.6)
            field.setAccessibleName(name)
            field.setFixedWidth(field.fontMetrics().horizontalAdvance("0") * 14)
            if name in prompt.simulated_answer:
                field.setText(f"{prompt.simulated_answer[name]:.11g}")
                field.setCursorPosition(0)
            title, symbol = (label(text, scale=1.3, wrap=False) for text in (label_of(name), unit_text(unit)))
            if len(prompt.numbers) == 1:
                self._grid.addWidget(row(title, field, symbol, None), 0, 0)
            else:
                self._grid.addWidget(column(title, row(field, symbol, None)), *divmod(number, _READINGS_IN_A_LINE))

    def take_focus(self) -> None:
        self._since = time.monotonic()
        if field := next(iter(self.fields.values()), None):
            field.parentWidget().show()
            self._go_to(field)
        else:
            self.setFocus()

    def _go_to(self, field: QLineEdit) -> None:
        field.setFocus()
        field.selectAll()

    def _withdraw(self) -> None:
        if self.prompt is None:
            return
        self.prompt = None
        # Focus would pass to the next button, where one more press of the space bar could stop the run.
        if self.isVisible():
            self.window().setFocus()
        self.hide()
        self._room.start(_ROOM_KEPT_MS)
        self.waiting.emit(False)

    def _keep_room(self, keep: bool) -> None:
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(keep)
        self.setSizePolicy(policy)

    def give_up_room(self) -> None:
        """No prompt is expected soon."""
        self._keep_room(False)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event is not None
        enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not enter and not (event.key() == Qt.Key.Key_Space and not self.fields):
            event.ignore()
        elif self.fields and not any(field is self.window().focusWidget() for field in self.fields.values()):
            self.take_focus()
        elif not event.isAutoRepeat():
            fields = list(self.fields.values())
            at = next((number for number, field in enumerate(fields) if field is self.focusWidget()), None)
            if at is not None and fields[at].text().strip().lower() in BACK_WORDS:
                self._go_back()
            elif at is None or at == len(fields) - 1:
                self._confirm()
            else:
                self._go_to(fields[at + 1])

    def _is_deaf(self) -> bool:
        return time.monotonic() - self._since < DEAF_SECONDS

    def _go_back(self) -> None:
        if self.prompt is None or self._is_deaf():
            return
        if self.prompt.back:
            self._give(None)
        else:
            self.complaint.say("There is no step to go back to. Choose a row, and correct it or redo its step.", "bad")

    def _choose(self, number: int) -> None:
        if not self._is_deaf():
            next(iter(self.fields.values())).setText(str(number))
            self._confirm()

    def _confirm(self) -> None:
        if self.prompt is None or self._is_deaf():
            return
        answer = {}
        for name, field in self.fields.items():
            try:
                answer[name] = typed_reading(field.text(), self.prompt.numbers[name])
                if self.choices and answer[name] not in self.choices:
                    raise ValueError("type one of the numbers on the buttons")
            except ValueError as error:
                self.complaint.say(f"{label_of(name)}: {error}.", "bad")
                self._go_to(field)
                return
        for name, value in answer.items():
            doubt = self._earlier.doubt(self.prompt, name, value)
            if doubt and (name, value) not in self._doubted:
                self._doubted.add((name, value))
                self.complaint.say(f"{doubt} If it is right, press Enter again.", "warning")
                self._go_to(self.fields[name])
                self._since = time.monotonic()
                return
        self._earlier.note(self.prompt, answer)
        self._give(answer)

    def _give(self, answer: dict[str, float] | None) -> None:
        self._withdraw()
        self.answered.emit()
        self._answers.put(answer)
