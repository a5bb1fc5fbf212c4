"""The Run view: the queue and its controls, the prompt, the tables and plots, and the log."""

from pathlib import Path

from PyQt5.QtCore import QSettings, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QTextCursor
from PyQt5.QtWidgets import QCheckBox, QComboBox, QPlainTextEdit, QProgressBar, QTabWidget, QWidget

from instrlab.core.report import Report
from instrlab.core.rundata import Event
from instrlab.gui.attention import Attention
from instrlab.gui.background import Worker
from instrlab.gui.findings import Findings
from instrlab.gui.live import LiveRun
from instrlab.gui.log_lines import log_line
from instrlab.gui.parts import Banner, Cell, TextTable, Tone, button, column, fill, label, row, scaled, splitter
from instrlab.gui.prompts import PromptPanel
from instrlab.gui.run_queue import Entry, Pace, RunQueue
from instrlab.gui.run_sheet import RunSheet
from instrlab.reports.rounding import duration
from instrlab.store.history import CORRECTIONS

REFRESH_MS = 200
MOST_LOG_LINES = 2000
_LONG_STEP = 25
"""Characters, beyond which the status would not fit into one line."""
_PACES: dict[str, Pace] = {"about 20 s a run": "quick", "real time": "real", "as fast as possible": "fastest"}
_TONES: dict[str, Tone] = {
    "kept": "warning",
    "running": "news",
    "passed": "good",
    "check failed": "bad",
    "stopped": "warning",
    "failed": "bad",
}


class RunView(QWidget):
    found_simulated = pyqtSignal()

    def __init__(self, queue: RunQueue, bench: Worker, previews: Worker, records: Worker | None = None) -> None:
        super().__init__()
        self.queue = queue
        self.live: LiveRun | None = None
        self._paused = self._ended = False
        self.prompt = queue.operator = PromptPanel(bench)
        self.start_button = button("Start", queue.start, main=True)
        self.pause_button = button("Pause", self.pause, main=True)
        self.stop_button = button("Stop", self.stop, main=True)
        self.resume_button, self.remove_button = (
            button("Resume", self._resume, main=True),
            button("Remove", self._remove),
        )
        self.status, self.trouble = label("No run yet. Start one from the Job view.", scale=1.15), Banner()
        self.status.setMinimumWidth(1)
        self.progress = QProgressBar()
        self.progress.setFormat("%v of %m steps")
        self.table = TextTable("State", "Job")
        self.table.setToolTip("Double-click a finished run for its results.")
        self.log = scaled(QPlainTextEdit(), 0.9)
        self.log.setReadOnly(True)
        self.log.setMaximumBlockCount(MOST_LOG_LINES)
        self.sheet = RunSheet(previews, records or previews)
        self.rows, self.readings, self.analysis = self.sheet.rows, self.sheet.readings, self.sheet.analysis
        self.attention = Attention(self)
        self._lay_out()
        self._timer = QTimer(self)
        self._timer.setInterval(REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self.table.chosen.connect(self._enable)
        queue.changed.connect(self._show_queue)
        queue.began.connect(self.follow)
        queue.finished.connect(self._finished)
        queue.halted.connect(self._halted)
        queue.complained.connect(lambda text: self.trouble.say(text, "bad"))
        self.prompt.wanted.connect(self._wanted)
        self.prompt.answered.connect(self.attention.answered)
        self.prompt.answered.connect(self.rows.move_on)
        self.rows.changed_in_run.connect(self.refresh)
        self.rows.redo.connect(queue.redo)
        self.rows.left.connect(self._return_keyboard)
        self.sheet.reviewed.connect(self._reviewed)
        self._enable()

    def _lay_out(self) -> None:
        self.pace = QComboBox()
        self.pace.addItems(_PACES)
        self.pace.currentTextChanged.connect(lambda text: setattr(self.queue, "pace", _PACES[text]))
        self.rehearse = QCheckBox("I answer the prompts myself")
        self.rehearse.toggled.connect(lambda on: setattr(self.queue, "rehearse", on))
        self.simulation = row(label("Pace", wrap=False), self.pace, self.rehearse)
        """The options of a simulated bench, which the window shows in its banner."""
        self.simulation.setToolTip("These apply from the next start or resume.")
        state = column(self.status, self.progress)
        controls = self.start_button, self.pause_button, self.stop_button, self.resume_button
        for control in controls:
            # The space bar belongs to the prompts.
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.attention.sound.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        queue = column(row(label("Queue", bold=True), None, self.remove_button), self.table)
        log = column(label("Log", bold=True), self.log)
        for pane in (self.table, self.log):
            pane.setMinimumHeight(2 * self.fontMetrics().height())
        self.lists = QTabWidget()
        self.lists.setDocumentMode(True)
        self.lists.setTabBarAutoHide(True)
        self.lists.addTab(splitter("queue", (queue, 1), (log, 2), vertical=True), "Queue and log")
        body = splitter("run body", (self.lists, 5), (self.sheet, 16))
        top = row(state, self.attention.sound, *controls, grow=state)
        fill(self, top, self.trouble, self.prompt, body, grow=body)

    def remember_in(self, settings: QSettings) -> None:
        """Keep the queue, and the choice of sound, with the window's settings."""
        self.attention.sound.setChecked(settings.value("sound", True, bool))
        self.attention.sound.toggled.connect(lambda on: settings.setValue("sound", on))
        self.queue.keep_in(Path(settings.fileName()).parent)
        if self.queue.kept:
            self.status.setText("The queue was kept from last time. Nothing runs until you press Start.")

    def _return_keyboard(self) -> None:
        if self.prompt.prompt:
            self.prompt.take_focus()

    def _picked(self) -> Entry | None:
        return next((self.queue.entries[n] for n in self.table.picked() if n < len(self.queue.entries)), None)

    def _resumable(self) -> Entry | None:
        """The chosen entry if it was cut short, or else the latest that was."""
        cut_short = [entry for entry in self.queue.entries if entry.state in ("stopped", "failed")]
        return picked if (picked := self._picked()) in cut_short else next(reversed(cut_short), None)

    def _resume(self) -> None:
        if entry := self._resumable():
            self.queue.start(entry)

    def _remove(self) -> None:
        if entry := self._picked():
            self.queue.remove(entry)

    def pause(self) -> None:
        """Pause before the next step, or go on."""
        if self.queue.current:
            control = self.queue.control
            (control.proceed if control.pausing.is_set() else control.pause)()
            self._enable()

    def stop(self) -> None:
        self.queue.control.stop()
        self._enable()

    def _show_queue(self) -> None:
        rows: list[list[Cell]] = [
            [(entry.state, _TONES[entry.state]) if entry.state in _TONES else entry.state, entry.title]
            for entry in self.queue.entries
        ]
        self.table.show_rows(rows)
        if self.queue.current:
            self.table.scrollTo(self.table.cells.index(self.queue.entries.index(self.queue.current), 0))
        self._enable()

    def _enable(self) -> None:
        queue, control = self.queue, self.queue.control
        running = queue.current is not None and not control.stopping.is_set()
        self.start_button.setEnabled(not queue.current and bool(queue.waiting or queue.kept))
        self.pause_button.setEnabled(running)
        self.pause_button.setText("Go on" if running and control.pausing.is_set() else "Pause")
        self.stop_button.setEnabled(running)
        self.resume_button.setEnabled(not queue.current and self._resumable() is not None)
        self.remove_button.setEnabled(self._picked() not in (None, queue.current))
        if queue.current:
            self.status.setText(self._state())

    def _state(self) -> str:
        control, latest = self.queue.control, self.live.latest if self.live and self._timer.isActive() else None
        if control.stopping.is_set():
            return "Stopping, and making the bench safe…"
        if latest is None:
            return "Paused." if self._paused else "Connecting to the instruments…"
        if self._ended:
            return "Analysing…"
        left = "" if latest.remaining is None else f"About {duration(latest.remaining)} left on the bench."
        if control.pausing.is_set():
            return f"Paused, with the outputs still on. {left}" if self._paused else f"Pausing after: {latest.step}"
        if len(latest.step) > _LONG_STEP and latest.remaining is not None:
            left = f"{duration(latest.remaining)} left."
        return f"Now: {latest.step}.   {left}"

    def follow(self, live: LiveRun) -> None:
        """Show a run that is beginning."""
        self.live, self._paused, self._ended = live, False, False
        self.trouble.say("")
        self.progress.setRange(0, 0)
        self.log.appendPlainText(f"── {Entry.of(live.setup).title}")
        for title in live.undrawable:
            self.log.appendPlainText(f"The live plot `{title}` cannot be drawn: correct its table and columns.")
        requests = self.queue.control.requests
        self.sheet.follow(live, requests)
        checklist = self.sheet.checklist
        if checklist.lines:
            self.lists.setCurrentIndex(self.lists.insertTab(0, checklist, "Checklist"))
        else:
            self.lists.removeTab(self.lists.indexOf(checklist))
        self.prompt.begin(requests, has_checklist=bool(checklist.lines))
        self._timer.start()

    def refresh(self) -> None:
        """Bring the log, the progress, the tables and the plots up to date."""
        if not (live := self.live):
            return
        events = live.catch_up()
        self._tell(events or [])
        if latest := live.latest:
            self.progress.setRange(0, latest.steps)
            self.progress.setValue(latest.done)
        self.sheet.refresh(is_new=events is not None, preview=not self._ended)
        self._enable()

    def _wanted(self, text: str) -> None:
        # The reading that was just typed is in the table by the time that the next is asked for.
        self.refresh()
        self.attention.call("The run needs you", text)

    def _tell(self, events: list[Event]) -> None:
        for event in events:
            self._paused = event.kind == "pause" or (self._paused and event.kind != "proceed")
            self._ended = self._ended or event.kind == "end"
            if event.kind == "start" and event.data.get("simulated"):
                self.found_simulated.emit()
            elif event.kind == "fault":
                self.trouble.say(f"{event.text} Trying again…", "warning")
            elif event.kind == "hold":
                self.trouble.say(event.text, "warning")
                self.attention.call("The run is held", event.text, always=True)
            elif event.kind in ("done", "proceed") and self.trouble.text():
                self.trouble.say("")
            elif event.kind in CORRECTIONS and event is events[-1] and self.prompt.choices and self.prompt.prompt:
                self.prompt.complaint.say("This was asked before your change. The analysis tests the rows afresh.")
        told = [event for event in events if event.kind not in ("done", "settings")][-MOST_LOG_LINES:]
        if told:
            self.log.appendPlainText("\n".join(map(log_line, told)))
            if not self.log.underMouse():
                self.log.moveCursor(QTextCursor.End)

    def _wind_up(self, status: str) -> None:
        self._ended = True
        self.refresh()
        self._timer.stop()
        self.sheet.run_ended()
        self.prompt.give_up_room()
        self.live, self._paused = None, False
        self.status.setText(status)
        if not self.progress.maximum():
            self.progress.setRange(0, 1)
            self.progress.reset()

    def _finished(self, findings: Findings) -> None:
        live = self.live
        self._wind_up(f"Finished. {findings.verdict}")
        done = max(len(live.record.history.finished) if live else 0, 1)
        self.progress.setRange(0, done)
        self.progress.setValue(done)
        self.trouble.say("")
        self.sheet.show_report(findings.report, final=True)
        if self.queue.current is None and not self.queue.warning:
            self.attention.call("The run has finished", f"{findings.title}. {findings.verdict}")

    def _reviewed(self, report: Report) -> None:
        if self.queue.current is None:
            self.status.setText(f"Analysed again. {'No check fails.' if report.passed else 'A check FAILS.'}")
        for entry in self.queue.entries:
            if entry.path == self.rows.path and entry.state in ("passed", "check failed"):
                entry.state = "passed" if report.passed else "check failed"
        self._show_queue()

    def _halted(self, message: str, serious: bool) -> None:
        self._wind_up("The run has halted." if serious else "Stopped. The bench is safe.")
        self.trouble.say(message, "bad" if serious else "warning")
        if serious:
            self.attention.call("The run has halted", message, always=True)
