"""A run that another computer or program is taking, as it grows."""

from pathlib import Path

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QPlainTextEdit, QWidget

from instrlab.core.errors import InstrlabError
from instrlab.core.plot import Plot
from instrlab.engine.loading import setup_of
from instrlab.gui.background import Worker, message_of
from instrlab.gui.dialog import Dialog
from instrlab.gui.live import LiveRun
from instrlab.gui.log_lines import log_line
from instrlab.gui.parts import button, fill, row, splitter
from instrlab.gui.plots import PlotSheet
from instrlab.store.following import Follower, Progress

MOST_LOG_LINES = 2000
_RETRY_MS = 5000


class FollowDialog(Dialog):
    """It only reads: the run's prompts and its Stop stay with whoever takes it."""

    results_wanted = pyqtSignal(object)
    """With the run's path."""

    def __init__(self, parent: QWidget, worker: Worker, path: Path) -> None:
        super().__init__(parent, worker, f"Following {path.name}")
        self._follower = Follower(path)
        self.log, self.plots = QPlainTextEdit(), PlotSheet(empty="There is nothing to draw yet.")
        self.log.setReadOnly(True)
        self.log.setMaximumBlockCount(MOST_LOG_LINES)
        self.results_button = button("Open its results", self._open_results, main=True)
        self.results_button.setEnabled(False)
        body = splitter("", (self.log, 1), (self.plots, 2))
        fill(self, self.news, body, row(self.close_button, None, self.results_button), grow=body)
        self.fit_to_window(1200, 640)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._look)
        self.news.say("Reading the run…")
        self._look()

    def _look(self) -> None:
        follower = self._follower
        self.submit(lambda: _with_plots(follower.look()), lambda seen: self._show(*seen), self._lost)

    def _lost(self, error: BaseException) -> None:
        self.news.say(f"{message_of(error)} Trying again…", "bad")
        self._timer.start(_RETRY_MS)

    def _show(self, progress: Progress, plots: list[Plot], remark: str) -> None:
        run = progress.run
        for event in progress.news[-MOST_LOG_LINES:]:
            self.log.appendPlainText(log_line(event))
        self.plots.show_plots(plots)
        rows = sum(map(len, run.tables.values()))
        kind = "The SIMULATED run" if run.simulated else "The run"
        text = f"{kind} is {run.status}, with {len(run.history.finished_attempts)} steps done and {rows} rows. {remark}"
        if run.live:
            self.news.say(text.strip())
            self._timer.start(round(1000 * progress.wait))
            return
        if not run.intact:
            text += f"Its file is DAMAGED: {'; '.join(run.damage[:3])}."
        self.news.say(text.strip(), "good" if run.status == "complete" and run.intact else "bad")
        self.results_button.setEnabled(True)

    def _open_results(self) -> None:
        self.results_wanted.emit(self._follower.path)
        self.accept()


def _with_plots(progress: Progress) -> tuple[Progress, list[Plot], str]:
    """The plots need the procedure, which this computer may lack or may not have accepted."""
    run = progress.run
    try:
        return progress, [plot for plot in LiveRun(setup_of(run), run).plots() if plot.series], ""
    except InstrlabError as error:
        return progress, [], f"Its plots cannot be drawn here. {error} "
