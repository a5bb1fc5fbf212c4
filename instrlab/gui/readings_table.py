"""A run's rows, with Correct, Redo and Leave out. It shows a run in progress, or one from its file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QKeySequence, QShowEvent
from PyQt5.QtWidgets import QComboBox, QPushButton, QShortcut, QWidget

from instrlab.core.outcome import Outcome
from instrlab.core.rundata import Event
from instrlab.engine.correcting.growing import LEFT_OUT, SUPERSEDED, GrowingRecord
from instrlab.engine.correcting.row_changes import (
    Action,
    LiveChange,
    Proposal,
    RowAddress,
    RowChange,
    change_ended_run,
    propose,
)
from instrlab.engine.running.requests import Requests
from instrlab.gui.background import Worker, message_of
from instrlab.gui.change_dialog import ChangeDialog
from instrlab.gui.parts import Banner, button, fill, label, row
from instrlab.gui.rows_model import RowsModel
from instrlab.gui.rows_view import RowsView
from instrlab.reports.labels import label_of
from instrlab.store.reader import read_run


class ReadingsTable(QWidget):
    """`worker` reads and changes the run's file."""

    changed = pyqtSignal(object)
    """With the path of an ended run whose file has just been corrected."""
    redo = pyqtSignal(object)
    """With the `RowChange`, where the run has ended. `RunQueue.redo` takes it."""
    changed_in_run = pyqtSignal()
    """The run in progress has stored a change."""
    left = pyqtSignal()
    """The keyboard is no longer wanted here."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.path: Path | None = None
        self.record: GrowingRecord | None = None
        self.dialog: ChangeDialog | None = None
        self._requests: Requests | None = None
        self._locked = ""
        """Why no row can be changed."""
        self._unread = self._table_is_chosen = False
        self._name = ""
        self._done = ""
        """The message of the last change that was made."""
        self.rows = RowsModel(self)
        self.view = RowsView(self.rows)
        self._scroll_bar = self.view.verticalScrollBar()
        self.menu = QComboBox()
        self.menu.setAccessibleName("Table")
        self.menu.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        self.menu.activated.connect(self._choose_table)
        self.correct_button = self._button("Correct", "F2", "Replace a value that was typed.", "replace")
        self.redo_button = self._button("Redo", "F3", "Measure the row's step again.", "redo")
        self.leave_button = self._button("Leave out", "F4", "Keep the row out of the analysis.", "exclude")
        self.message = Banner(scale=0.9)
        top = row(self.menu, None, self.correct_button, self.redo_button, self.leave_button)
        self._limit = label("The table has reached its limit. The run file holds the later rows.")
        fill(self, top, self.view, self._limit, self.message, grow=self.view)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)
        self._on_key("F7", self, self.take_focus, Qt.ShortcutContext.WindowShortcut)
        self._on_key("Esc", self.view, self.left.emit, Qt.ShortcutContext.WidgetShortcut)
        self.view.selectionModel().selectionChanged.connect(self._enable)
        self.view.doubleClicked.connect(self.correct_button.click)
        self._show(None, None)

    def _button(self, text: str, key: str, about: str, action: Action) -> QPushButton:
        widget = button(f"{text} ({key})", partial(self._begin, action))
        widget.setToolTip(f"{about} First choose the row: click it, or press F7 and the arrow keys.")
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._on_key(key, self, partial(self._press, widget), Qt.ShortcutContext.WindowShortcut)
        return widget

    def _press(self, widget: QPushButton) -> None:
        """While the run goes on, a key is for the latest row unless another is chosen."""
        if self._requests and self.chosen() is None:
            self.take_focus()
        widget.click()

    def _on_key(self, key: str, owner: QWidget, action: Callable[[], None], context: Qt.ShortcutContext) -> None:
        shortcut = QShortcut(QKeySequence(key), owner)
        shortcut.setContext(context)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(action)

    def show_run(self, path: Path | None) -> None:
        """Show a run from its file, which is read once the table is in sight. For the same run, read it again."""
        if path != self.path:
            self._show(path, None)
        self._requests, self._unread = None, path is not None
        self._worker.drop(self._task)
        if self.isVisible():
            self._read()

    def show_record(self, path: Path | None, record: GrowingRecord, requests: Requests | None = None) -> None:
        """Show rows that are in memory. A run in progress takes its changes through `requests`."""
        self._worker.drop(self._task)
        self._requests, self._unread = requests, False
        self._show(path, record)

    def run_ended(self) -> None:
        """From here on, changes go to the file."""
        self._requests = None

    @property
    def _task(self) -> str:
        return f"rows {id(self)}"

    def showEvent(self, event: QShowEvent | None) -> None:
        self._read()
        self.refresh()

    def _read(self) -> None:
        if not self._unread or not (path := self.path):
            return
        self._unread = False

        def read() -> tuple[GrowingRecord, str]:
            run = read_run(path)
            locked = "The run is in progress, and is corrected where it is being taken." if run.live else ""
            return GrowingRecord.of(run), locked

        self._worker.submit(read, lambda found: self._show(path, *found), self._refused, replacing=self._task)

    def _show(self, path: Path | None, record: GrowingRecord | None, locked: str = "") -> None:
        is_same = path is not None and path == self.path and self.record is not None and record is not None
        table, index = (self.rows.table, self.chosen()) if is_same else ("", None)
        header = self.view.horizontalHeader()
        sorting, place = (header.sortIndicatorSection(), header.sortIndicatorOrder()), self._scroll_bar.value()
        if not is_same or locked or self._locked:
            self.message.say("")
        self.path, self.record = path, record
        self._locked = locked or (record.history.void if record else "")
        if self._locked:
            self.message.say(self._locked)
        self._table_is_chosen &= is_same
        self.menu.clear()
        for name in record.tables if record else ():
            self.menu.addItem(label_of(name), name)
        self._show_table(table if record and table in record.tables else self._fullest_table())
        if is_same and table:
            self.view.sortByColumn(*sorting)
            self._scroll_bar.setValue(place)
            if index is not None and index < self.rows.rowCount():
                self.view.selectRow(self.rows.line_of(index))

    def _fullest_table(self, shown: str = "") -> str:
        """The first declared of the fullest. A later one takes over from the one shown only with clearly more rows."""
        counts = self.record.counts if self.record else {}
        fullest = max(counts, key=counts.__getitem__, default="")
        if shown in counts and fullest != next(iter(counts)) and counts[fullest] <= 1.5 * counts[shown]:
            return shown
        return fullest

    def _choose_table(self) -> None:
        self._table_is_chosen = True
        self._show_table(self.menu.currentData())

    def _show_table(self, table: str) -> None:
        self.menu.setCurrentIndex(self.menu.findData(table))
        self.rows.show_table(self.record, table)
        self.view.horizontalHeader().setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        self.view.fit_columns(shrink=True)
        self.view.follow(self._requests is not None)
        self._enable()

    def refresh(self) -> None:
        """Show the rows that have come."""
        if not self.isVisible():
            return
        fullest = self._fullest_table(self.rows.table)
        if not self._table_is_chosen and self.chosen() is None and fullest != self.rows.table:
            self._show_table(fullest)
        if self.rows.catch_up():
            self.view.fit_columns()
            self._enable()

    def move_on(self) -> None:
        """The operator has gone on with the run, so the table follows it again."""
        self.view.clearSelection()
        self.view.follow()
        if self.message.text() == self._done:
            self.message.say("")

    def chosen(self) -> int | None:
        """The chosen row's index in its table, from 0."""
        ranges = self.view.selectionModel().selection()
        return self.rows.index_on(ranges[0].top()) if len(ranges) else None

    def take_focus(self) -> None:
        """Give the keyboard to the table, with its latest row chosen."""
        if count := self.rows.rowCount():
            self.view.setFocus()
            self.view.selectRow(self.rows.line_of(count - 1))

    def _enable(self) -> None:
        index = self.chosen()
        state = SUPERSEDED if index is None or self._locked or not self.path else self.rows.state(index)
        self.correct_button.setEnabled(state not in (SUPERSEDED, LEFT_OUT))
        self.redo_button.setEnabled(state != SUPERSEDED)
        self.leave_button.setEnabled(state != SUPERSEDED)
        self.leave_button.setText("Use again (F4)" if state == LEFT_OUT else "Leave out (F4)")
        self._limit.setVisible(bool(self.record and self.record.full))

    def _begin(self, action: Action) -> None:
        index, table = self.chosen(), self.rows.table
        if index is None or self.record is None or self.path is None:
            return
        if action == "exclude" and self.rows.state(index) == LEFT_OUT:
            action = "include"
        address = RowAddress(self.path, table, index + 1, self.record.time(table, index))
        titles = list(enumerate(self.rows.titles))[1:-3]
        cells = "; ".join(f"{title} {self.rows.text(index, column)}" for column, title in titles)
        words = f"{label_of(table)}, row {index + 1}: {cells}"
        self.message.say("")
        self._worker.submit(
            partial(propose, address, action), partial(self._ask, words), self._refused, replacing="proposal"
        )

    def _ask(self, words: str, proposal: Proposal) -> None:
        if self.dialog:
            self.dialog.reject()
        dialog = self.dialog = ChangeDialog(self, proposal, words, self._name)
        dialog.finished.connect(self._answered)
        dialog.show()

    def _answered(self) -> None:
        dialog, self.dialog = self.dialog, None
        assert dialog is not None
        dialog.deleteLater()
        self.activateWindow()
        self.left.emit()
        if dialog.change:
            self._name = dialog.change.by
            self._make(dialog.change)

    def _make(self, change: RowChange) -> None:
        # While the dialog was open, the run may have ended and another begun.
        if self._requests and change.row.path == self.path:
            if change.action == "redo":
                self.message.say("The redo begins once the measurement in hand has ended.")
            else:
                self.message.say("The change is made at the next prompt, or when the step in hand ends.")
            post = self._worker.post
            made, refused = self._made_in_run, self._refused
            self._requests.add(
                LiveChange(change, lambda events: post(partial(made, events)), lambda why: post(partial(refused, why)))
            )
        elif change.action == "redo":
            self.redo.emit(change)
        else:
            self.message.say("Correcting the run, and analysing it again…")
            self._worker.submit(partial(change_ended_run, change), partial(self._made_in_file, change), self._refused)

    def _made_in_run(self, events: list[Event]) -> None:
        self.changed_in_run.emit()
        self._done = _what_was_done(events)
        self.message.say(self._done, "good")

    def _made_in_file(self, change: RowChange, outcome: Outcome) -> None:
        done = _what_was_done(list(outcome.corrections[-max(1, len(change.values)) :]))
        self.message.say(" ".join([done, *outcome.warnings]), "warning" if outcome.warnings else "good")
        if change.row.path == self.path and not self._requests:
            self.show_run(self.path)
        self.changed.emit(change.row.path)

    def _refused(self, error: BaseException) -> None:
        self.message.say(message_of(error).removeprefix(f"{self.path}: ").replace(str(self.path), "The run"), "bad")


def _what_was_done(events: list[Event]) -> str:
    """The entries' own words, without the date, name and reason that have only just been given."""
    said = [event.text.partition(f"by {event.data['by']}: ")[2].partition(". Reason: ")[0] for event in events]
    return f"On the record: {'; '.join(said)}.".replace("`", "")
