"""The Job view: a procedure's form, checked as it is filled in."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog

from instrlab.core.setup import Setup
from instrlab.engine.editing.earlier_jobs import earlier_runs, repeated
from instrlab.engine.editing.stations import OpenStation
from instrlab.gui.background import Worker
from instrlab.gui.drafts import Draft, check_job, draft_of, new_draft, open_draft
from instrlab.gui.form.complaints import sort_out
from instrlab.gui.form.shapes import Shape
from instrlab.gui.form.text import as_text
from instrlab.gui.job.earlier import offer_earlier
from instrlab.gui.job.form import JOB_FILES, JobForm, Values
from instrlab.gui.job.repeat import RepeatDialog, repeat_in_words
from instrlab.gui.job.series import SeriesDialog
from instrlab.gui.parts import Banner, button, column, fill, label, row
from instrlab.reports.outlook import Outlook, outlook_of
from instrlab.reports.rounding import duration

_CHECK_DELAY_MS = 400
_BEGIN = "Choose a procedure, open a job, or repeat an earlier run."


class Checked(NamedTuple):
    setup: Setup
    seconds: float
    station: OpenStation
    outlook: Outlook


def _checked(draft: Draft, values: Values, station: OpenStation) -> Checked:
    setup, seconds, station = check_job(draft.source(*values), station)
    return Checked(setup, seconds, station, outlook_of(setup, datetime.now(UTC).date()))


def _bench(station: OpenStation, *, served: bool = False) -> str:
    if station.simulated:
        return "as a rehearsal on simulators"
    return "with instruments that instrlab sim serves" if served else "on the real bench"


class JobView(JobForm):
    """Emits `queued` with a checked setup, and whether to start it at once."""

    queued = pyqtSignal(object, bool)
    series_queued = pyqtSignal(object)
    """With a list of checked setups, each with the words that tell it from the others."""
    station_edited = pyqtSignal(object)
    """With the station, when a check finds that its file has changed."""

    def __init__(self, worker: Worker) -> None:
        super().__init__(worker)
        self._submitting = False
        self._queued_items: set[tuple[str, str]] = set()
        self.station: OpenStation | None = None
        self.runs_folder: Callable[[], Path] = Path
        """Where the earlier runs are."""
        self.procedures = QComboBox()
        self.procedures.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        self.procedures.setPlaceholderText("choose…")
        self.procedures.setMaxVisibleItems(24)
        self.procedures.textActivated.connect(self._choose_procedure)
        self.file_name, self.about = label(), label(_BEGIN)
        self.repeat_button = button("Repeat…", self._choose_run)
        self.save_button, self.save_as_button = button("Save", self.save), button("Save as…", self.save_as)
        self.series_button = button("Series…", self._ask_for_series)
        self.queue_button = button("Add to queue", lambda: self.submit(start=False))
        self.start_button = button("Start", lambda: self.submit(start=True), main=True)
        self.notice, self.outlook, self.verdict = Banner(), Banner(), Banner()
        top = row(
            label("Procedure", bold=True, wrap=False),
            self.procedures,
            self.file_name,
            self.repeat_button,
            button("Open job…", self.choose_file),
            self.save_button,
            self.save_as_button,
            grow=self.file_name,
        )
        verdict = column(self.verdict)
        bottom = row(verdict, self.series_button, self.queue_button, self.start_button, grow=verdict)
        fill(self, top, self.about, self.notice, self.forms, self.outlook, bottom, grow=self.forms)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(_CHECK_DELAY_MS)
        self._pause.timeout.connect(self._check)
        self.changed.connect(self._pause.start)
        self.saved.connect(self._enable)
        self._enable()

    def use_station(self, station: OpenStation) -> None:
        """Begin afresh on another station."""
        self._take_station(station)
        self._pause.stop()
        for task in ("check", "draft"):
            self._worker.drop(task)
        self.show_draft(None)
        self.about.setText(_BEGIN)
        for banner in (self.notice, self.outlook, self.verdict):
            banner.say("")
        self._enable()

    def _take_station(self, station: OpenStation) -> None:
        self.station = station
        self.procedures.clear()
        self.procedures.addItems(station.procedures)
        self.procedures.setCurrentIndex(-1)

    def station_changed(self, station: OpenStation) -> None:
        """Go on with the job as it is typed, on a station that has been edited."""
        self._take_station(station)
        if self.draft:
            self.finish_typing()
            values = self.values()
            self._show(self.draft.fitted_to(station, *values), self.notice.text(), values)

    def _enable(self) -> None:
        for widget in (self.save_button, self.save_as_button, self.series_button, self.queue_button, self.start_button):
            widget.setEnabled(self.draft is not None)
        name = self.draft.path.name if self.draft and self.draft.path else "not saved" if self.draft else ""
        self.file_name.setText(f"  {name} (changed)" if self.edited() and self.draft.path else f"  {name}")

    def _choose_procedure(self, name: str) -> None:
        current = self.draft.procedure if self.draft else ""
        self.procedures.setCurrentIndex(self.procedures.findText(current))
        station = self.station
        if station and name != current and self.may_discard():
            details = self.values()[0] if self.draft else {}
            self._worker.submit(lambda: new_draft(name, station, details), self._show, replacing="draft")

    def choose_file(self) -> None:
        if self.station and self.may_discard():
            folder = self.draft.folder if self.draft else self.station.path.parent
            if name := QFileDialog.getOpenFileName(self, "Open a job", str(folder), JOB_FILES)[0]:
                self.open(Path(name))

    def open(self, path: Path) -> None:
        if station := self.station:
            self._worker.submit(lambda: open_draft(path, station), self._show, replacing="draft")

    def _choose_run(self) -> None:
        folder = self.runs_folder()
        self._worker.submit(
            lambda: earlier_runs(folder),
            lambda runs: RepeatDialog(self, runs, lambda path, same: self.repeat(path, same_item=same)),
            replacing="runs to repeat",
        )

    def repeat(self, run: Path, *, same_item: bool = False) -> None:
        """Begin a job from an earlier run's, on the station that is open."""
        station = self.station
        if station is None or not self.may_discard():
            return

        def read() -> tuple[Draft, str]:
            repeat = repeated(run, station, same_item=same_item)
            return draft_of(repeat.source, station), repeat_in_words(repeat)

        def show(found: tuple[Draft, str]) -> None:
            self._show(*found)
            self.details.field("item").field("serial").line.setFocus()

        self._worker.submit(read, show, replacing="draft")

    def _show(self, draft: Draft, notice: str = "", values: Values | None = None) -> None:
        self.show_draft(draft, values)
        self.procedures.setCurrentIndex(self.procedures.findText(draft.procedure))
        self.about.setText(draft.about)
        self.notice.say(notice)
        self.outlook.say("")
        self.verdict.say("Checking…")
        self._check()
        details = self.details
        assert details is not None
        offer_earlier(self._worker, self.runs_folder(), details, lambda: self.details is details)

    def submit(self, *, start: bool) -> None:
        """Check the job, and queue it if it is sound."""
        self.finish_typing()
        # A double click must not queue the job twice.
        if not self._submitting:
            self._submitting = self.draft is not None
            self._check(lambda setup: self.queued.emit(setup, start))

    def _check(self, then: Callable[[Setup], None] | None = None) -> None:
        self._pause.stop()
        draft, station = self.draft, self.station
        if draft is None or station is None:
            return
        self._enable()
        values = self.values()
        name = draft.name_with(*values)

        def sound(checked: Checked) -> None:
            self._submitting = self._submitting and then is None
            if self.draft is None:
                return
            surprise = self._note_station(station, checked.station)
            self.forgive()
            estimate = f"about {duration(checked.seconds)}" if checked.seconds else "its duration is not known"
            bench = _bench(checked.station, served=checked.outlook.served)
            self.verdict.say(surprise or f"The job is ready: {estimate}, {bench}.", "warning" if surprise else "good")
            if then and not surprise:
                self._queued_items.add(self._item_of(checked.setup))
                then(checked.setup)
            self._show_outlook(checked)

        def failed(error: BaseException) -> None:
            self._submitting = self._submitting and then is None
            self.outlook.say("")
            names = {name: "the job", station.source.name: "the station"}
            self.verdict.say(self.mark_faults(error, names, name, reveal=then is not None), "bad")

        self._worker.drop("check")
        self._worker.submit(lambda: _checked(draft, values, station), sound, failed, replacing="" if then else "check")

    def _note_station(self, shown: OpenStation, found: OpenStation) -> str:
        """Take in the station as a check found it. If it is another bench than was shown, say so: nothing may start."""
        if self.station is shown and found.differs_from(shown):
            self.station = found
            self.station_edited.emit(found)
        if self.station.path != found.path:
            return "Another station has been opened. Nothing was queued."
        if found.simulated != shown.simulated:
            return f"The station has been switched, so the job would run {_bench(found)}. Nothing was queued."
        return ""

    def _item_of(self, setup: Setup) -> tuple[str, str]:
        return setup.job.procedure, setup.job.item.serial.strip()

    def _show_outlook(self, checked: Checked) -> None:
        serious, item = list(checked.outlook.serious), self._item_of(checked.setup)
        if item[1] and item in self._queued_items:
            serious.append(f"Serial number {item[1]} has been run or queued already. For another item, change it.")
        self.outlook.say(
            "\n".join(filter(None, map(" ".join, (serious, checked.outlook.minor)))), "warning" if serious else "news"
        )

    def _ask_for_series(self) -> None:
        self.finish_typing()
        if self.draft:
            SeriesDialog(self, self.draft.parameters_shape, self._queue_series)

    def _queue_series(self, dialog: SeriesDialog, parameter: Shape, series: list[Any]) -> None:
        draft, station, (details, parameters) = self.draft, self.station, self.values()
        assert draft is not None and station is not None
        words = [f"{parameter.title} = {as_text(parameter, value)}" for value in series]
        checked: list[Checked] = []

        def check_all() -> None:
            for value in series:
                checked.append(_checked(draft, (details, parameters | {parameter.name: value}), station))

        def sound(_: None) -> None:
            if not dialog.is_open:
                return
            if surprise := next(filter(None, (self._note_station(station, each.station) for each in checked)), ""):
                dialog.refuse(surprise.removesuffix(" Nothing was queued."))
                return
            dialog.accept()
            self._queued_items.add(self._item_of(checked[0].setup))
            self.series_queued.emit([(each.setup, text) for each, text in zip(checked, words, strict=True)])
            total = sum(each.seconds for each in checked)
            lasting = f" about {duration(total)} in all," if total else ""
            bench = _bench(station, served=checked[0].outlook.served)
            self.verdict.say(f"{len(checked)} runs wait in the Run view's queue:{lasting} {bench}.", "good")

        def failed(error: BaseException) -> None:
            name = draft.name_with(details, parameters | {parameter.name: series[len(checked)]})
            text = sort_out(error, self.keys(), {name: "the job", station.source.name: "the station"}, lambda *_: False)
            if dialog.is_open:
                dialog.refuse(f"With {words[len(checked)]}: {text}")

        self._worker.submit(check_all, sound, failed)
