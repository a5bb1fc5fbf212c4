"""The window's runs, taken one after another on the bench's thread."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from PyQt5.QtCore import QObject, QTimer, pyqtSignal

from instrlab.core.errors import InstrlabError, Stopped, StorageError
from instrlab.core.run import Operator
from instrlab.core.setup import Setup
from instrlab.engine.correcting.actions import redo_run
from instrlab.engine.correcting.row_changes import RowChange
from instrlab.engine.loading import setup_of
from instrlab.engine.running.requests import CorrectingControl, Requests
from instrlab.engine.running.runner import resume_run, run_setup
from instrlab.engine.saved_queue import QueueFile, Saved, SavedJob, SavedRun
from instrlab.gui.background import Worker, message_of
from instrlab.gui.findings import Findings, findings_of
from instrlab.gui.live import LiveRun
from instrlab.store.reader import read_run

MOST_ENDED = 50
"""Entries kept in the list once they have ended. The History view has them all."""
QUICK_SECONDS = 20.0

Pace = Literal["quick", "real", "fastest"]
State = Literal["kept", "waiting", "running", "passed", "check failed", "stopped", "failed"]
"""An entry is `kept` from before the window was closed or the bench was switched. It starts only when asked for."""


@dataclass(eq=False)
class Entry:
    """A job to run, or, once it has a `path`, a run to go on with."""

    title: str
    setup: Setup | None = None
    path: Path | None = None
    state: State = "waiting"
    saved: Saved | None = None
    """What is still to be begun, as it outlasts the window."""

    @property
    def bench(self) -> tuple[Path, bool] | None:
        """Of a job that has not begun: its station's file, and whether it was queued for the simulators."""
        return (Path(self.saved.station).resolve(), self.saved.simulated) if isinstance(self.saved, SavedJob) else None

    @classmethod
    def of(cls, setup: Setup) -> "Entry":
        item = setup.job.item.serial or setup.job.item.name
        return cls(f"{setup.job.procedure}: {item}" if item else setup.job.procedure, setup)


class RunQueue(QObject):
    """A stop or a failure halts the queue, since the bench then needs somebody's attention."""

    changed = pyqtSignal()
    busy_changed = pyqtSignal(bool)
    began = pyqtSignal(object)
    """With the `LiveRun`."""
    finished = pyqtSignal(object)
    """With the `Findings`."""
    halted = pyqtSignal(str, bool)
    """With the message, and whether it is more than a clean stop."""
    complained = pyqtSignal(str)
    """Of the queue's file, or of kept jobs that cannot start."""

    def __init__(self, bench: Worker, folder: Path) -> None:
        super().__init__()
        self._bench = bench
        self.folder = folder
        self.operator: Operator | None = None
        self.pace: Pace = "quick"
        self.rehearse = False
        """Whether a person answers the prompts of a simulated bench."""
        self.entries: list[Entry] = []
        self.current: Entry | None = None
        self.control = CorrectingControl()
        self.warning = ""
        """What the latest run could not make safe."""
        self._goes_on = True
        self._open_bench: tuple[Path, bool] | None = None
        self._file: QueueFile | None = None
        self._in_file: list[Saved] | None = None
        # A series of jobs is saved once, and not after each.
        self._saving = QTimer(self)
        self._saving.setSingleShot(True)
        self._saving.timeout.connect(self._save)
        self.changed.connect(lambda: self._saving.start(0))

    def keep_in(self, folder: Path) -> None:
        """List the jobs that were left in this folder, and from here on keep the queue there."""
        try:
            self._file = QueueFile(folder)
        except StorageError as error:
            self.complained.emit(f"The queue will be gone after closing: {error}")
            return
        for saved in self._file.restored:
            path = Path(saved.path) if isinstance(saved, SavedRun) else None
            self.entries.append(Entry(saved.title, path=path, state="kept", saved=saved))
        self.changed.emit()
        if self._file.complaints:
            self.complained.emit("\n".join(self._file.complaints))

    def _save(self) -> None:
        wanted = [entry.saved for entry in self.entries if entry.saved]
        if self._file and wanted != self._in_file:
            try:
                self._file.save(wanted)
                self._in_file = wanted
            except StorageError as error:
                self.complained.emit(str(error))

    @property
    def is_saved(self) -> bool:
        """Whether the entries that wait will be there after closing."""
        self._save()
        return self._in_file == [entry.saved for entry in self.entries if entry.saved]

    def close(self) -> None:
        """Leave the queue's file to the next window."""
        self._save()
        if self._file:
            self._file.close()
        self._file = None

    def use_bench(self, station: Path, *, simulated: bool) -> None:
        """Say which station is open. Jobs that wait for another bench are kept, and start only once it is open."""
        self._open_bench = station.resolve(), simulated
        for entry in self.waiting:
            if entry.bench not in (None, self._open_bench):
                entry.state, entry.setup = "kept", None
                self.changed.emit()

    @property
    def waiting(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.state == "waiting"]

    @property
    def kept(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.state == "kept"]

    def add(self, entry: Entry) -> None:
        if entry.setup and not entry.path:
            entry.saved = SavedJob.of(entry.title, entry.setup)
        self.entries.append(entry)
        self.changed.emit()

    def remove(self, entry: Entry) -> None:
        if entry is not self.current:
            self.entries.remove(entry)
            self.changed.emit()

    def _entry_of(self, path: Path) -> Entry | None:
        return next((entry for entry in self.entries if entry.path and entry.path.resolve() == path.resolve()), None)

    def resume(self, path: Path) -> None:
        """Go on with a run: now if the bench is free, and otherwise in its turn."""
        entry = self._entry_of(path)
        if entry is None:
            self.add(entry := Entry(path.stem, path=path))
        if self.current not in (None, entry) and entry.saved is None:
            entry.saved = SavedRun(title=entry.title, path=str(path.absolute()))
        self.start(entry)

    def redo(self, change: RowChange) -> None:
        """Take a step of an ended run again: now if the bench is free, and otherwise in its turn."""
        path, was_idle = change.row.path, self.current is None
        entry = self._entry_of(path)
        if entry is None or entry is self.current or entry.saved:
            self.add(entry := Entry(entry.title if entry else path.stem, path=path))
        entry.saved = SavedRun(
            title=entry.title, path=str(path.absolute()), step=change.step, by=change.by, reason=change.reason
        )
        self.start(entry)
        if was_idle:
            self._goes_on = False

    def start(self, entry: Entry | None = None) -> None:
        """Run this entry, or else the first that waits, and then the others that wait. If none does, run the kept."""
        if entry is None and self.current is None and not self.waiting:
            self._take_up_kept()
        entry = entry or next(iter(self.waiting), None)
        if entry is None or entry is self.current:
            return
        entry.state, self._goes_on = "waiting", True
        if self.current is None:
            self.control = CorrectingControl()
            self.current = entry
            self.busy_changed.emit(True)
            self._begin(entry)
        self.changed.emit()

    def _take_up_kept(self) -> None:
        """Those of the open station, or, while none is open, those of the first job's."""
        benches = {entry: entry.bench for entry in self.kept if entry.bench}
        bench = self._open_bench or next(iter(benches.values()), None)
        for entry in self.kept:
            if benches.get(entry, bench) == bench:
                entry.state = "waiting"
        if self.kept and not self.waiting:
            station, simulated = benches[self.kept[0]]
            self.complained.emit(
                f"The kept jobs were queued for the {'simulated' if simulated else 'real'} bench of {station}, which is"
                " not the one that is open. Open that one to start them, or remove them."
            )

    def _begin(self, entry: Entry) -> None:
        self.current, entry.state, self.warning = entry, "running", ""
        self.control.requests = Requests()
        self._bench.submit(lambda: self._carry_out(entry), self._succeeded, self._failed)

    def _carry_out(self, entry: Entry) -> Findings:
        control, saved = self.control, entry.saved
        if control.stopping.is_set():
            raise Stopped("The run was stopped before it began.")
        earlier = read_run(entry.path) if entry.path else None
        if earlier:
            setup = setup_of(earlier)
        else:
            assert isinstance(saved, SavedJob)
            setup = entry.setup or saved.setup()
        live = LiveRun(setup, earlier)
        live.on_started = partial(self._has_begun, entry)
        del earlier
        self._bench.post(lambda: self.began.emit(live))
        simulated = setup.station.simulation is not None
        speeds = {"quick": max(1.0, (setup.procedure.estimate().seconds or 2000.0) / QUICK_SECONDS), "real": 1.0}
        speed = speeds.get(self.pace) if simulated else None
        operator = self.operator if self.rehearse or not simulated else None
        if entry.path is None:
            take = partial(run_setup, setup, out=self.folder)
        elif isinstance(saved, SavedRun) and saved.step:
            take = partial(redo_run, entry.path, saved.step, by=saved.by, reason=saved.reason)
        else:
            take = partial(resume_run, entry.path)
        try:
            outcome = take(speed=speed, operator=operator, observer=live, control=control)
        finally:
            entry.path = live.path
            control.requests.close()
        entry.saved = None
        return findings_of(outcome, setup.job.model_dump())

    def _has_begun(self, entry: Entry) -> None:
        """On the run's thread. From here on the run's own file says what is left to do."""
        entry.saved = None
        self._bench.post(self._save)

    def _succeeded(self, findings: Findings) -> None:
        unsafe = [check for check in findings.report.checks if check.run_fault == "unsafe" and not check.passed]
        self.warning = "\n".join(check.detail for check in unsafe)
        self._end("passed" if findings.report.passed else "check failed", go_on=not unsafe)
        self.finished.emit(findings)
        if unsafe:
            self.halted.emit(self.warning, True)
        self._announce()

    def _failed(self, error: BaseException) -> None:
        # The engine's notes on an error are its complaints of the shutdown and, after a crash, where the readings are.
        self.warning = "\n".join(getattr(error, "__notes__", ()))
        has_readings = self.current.path is not None and self.current.saved is None
        self._end("stopped" if isinstance(error, Stopped) else "failed", go_on=False)
        text = message_of(error)
        if has_readings and isinstance(error, InstrlabError):
            text += "\nThe readings so far are kept: Resume goes on from the last finished step."
        self.halted.emit(text, not isinstance(error, Stopped) or bool(self.warning))
        self._announce()

    def _end(self, state: State, *, go_on: bool) -> None:
        entry, self.current = self.current, None
        assert entry is not None
        entry.state = state
        if entry.path:
            entry.setup = None
        ended = [old for old in self.entries if old.state != "waiting" and not old.saved and old is not entry]
        for old in ended[: -MOST_ENDED + 1]:
            self.entries.remove(old)
        if go_on and self._goes_on and self.waiting and not self.control.stopping.is_set():
            self._begin(self.waiting[0])

    def _announce(self) -> None:
        self.changed.emit()
        if self.current is None:
            self.busy_changed.emit(False)
