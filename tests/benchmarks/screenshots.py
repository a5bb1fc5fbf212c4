"""Pictures of every view of the window for every demo, to be looked through after a change to it.

    export QT_QPA_PLATFORM=xcb
    xvfb-run -s "-screen 0 1366x768x24 -dpi 96" python -m tests.benchmarks.screenshots FOLDER [DEMO ...]

Every third demo is in the dark theme. Each demo's run is kept in the folder, and a second call shows that run and does
not measure again, so its Run view has all the readings. Tables and forms that scroll sideways are listed.
"""

import argparse
import contextlib
import os
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PyQt5.QtCore import QEventLoop, QSettings, QTimer
from PyQt5.QtWidgets import QAbstractScrollArea

from instrlab.engine.demos import demo_folder, demos
from instrlab.engine.loading import setup_of
from instrlab.gui.certificates.issue_dialog import IssueDialog
from instrlab.gui.launch import _application
from instrlab.gui.live import LiveRun
from instrlab.gui.window import Window
from instrlab.store.reader import read_run
from tests.gui.test_demos import LAPTOP

VIEWS = ("station", "job", "run", "results", "history", "review")
HELD_AT = 0.7
"""The fraction of its steps after which a run waits for its picture."""
TIMEOUT = 600.0


def wait(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition):
    end = time.monotonic() + TIMEOUT
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError(f"The window has not got there in {TIMEOUT:g} s.")
        wait(0.05)


@contextlib.contextmanager
def held_in_mid_run():
    """Hold a run's thread part of the way through, until the block ends. Gives the event that says it is held."""
    held, released = threading.Event(), threading.Event()

    def progress(live, latest):
        live.latest = latest
        if latest.steps and latest.done >= int(HELD_AT * latest.steps):
            held.set()
            released.wait()

    with mock.patch.object(LiveRun, "progress", progress):
        try:
            yield held
        finally:
            released.set()


class Tour:
    """One demo in a window of its own."""

    def __init__(self, demo, folder, settings, views):
        self.demo, self.folder, self.views = demo, folder, views
        self.runs = folder / "runs" / demo
        self.window = Window(settings, self.runs)
        self.window.resize(*LAPTOP)
        self.window.show()
        self.window.run.pace.setCurrentText("as fast as possible")

    def settle(self):
        wait(0.1)
        until(lambda: not any(worker.pending for worker in self.window.workers[1:]))
        wait(0.1)

    def turn_to(self, view):
        self.window.tabs.setCurrentWidget(view)
        self.settle()

    def take(self, view, widget=None):
        if view not in self.views:
            return
        widget = widget or self.window
        self.settle()
        widget.grab().save(str(self.folder / f"{self.demo}-{view}.png"))
        if widget.width() > LAPTOP[0] or widget.height() > LAPTOP[1]:
            print(f"{self.demo}, {view}: the window has grown to {widget.width()}×{widget.height()}")
        for area in widget.findChildren(QAbstractScrollArea):
            if area.isVisible() and (hidden := area.horizontalScrollBar().maximum()):
                print(f"{self.demo}, {view}: {hidden} px of a {type(area).__name__} are out of sight")

    def prepare(self):
        window, files = self.window, demo_folder(self.demo)
        window.open_station(files / "station.toml", files / "job.toml")
        self.settle()
        self.take("job")
        if "station" in self.views:
            self.turn_to(window.station_view)
            until(lambda: "connecting…" not in window.station_view.instruments.texts("Connection"))
            self.take("station")
            self.turn_to(window.job)

    def measure(self):
        window = self.window
        with held_in_mid_run() as held:
            window.job.start_button.click()
            until(lambda: window.queue.entries)
            until(lambda: held.is_set() or window.queue.current is None)
            self.take_run()
        until(lambda: window.queue.current is None)

    def show_again(self, path):
        if "run" in self.views:
            run = read_run(path)
            self.turn_to(self.window.run)
            self.window.run.follow(LiveRun(setup_of(run), run))
            self.window.run.status.setText("A kept run, shown again.")
            self.take_run()

    def take_run(self):
        self.settle()
        # The view rations its analyses, and the picture is to have the latest.
        self.window.run.sheet._next_preview = 0.0
        self.window.run.refresh()
        self.take("run")

    def finish(self):
        window = self.window
        self.turn_to(window.history)
        self.take("history")
        if not {"results", "review"} & set(self.views):
            return
        if not window.results.findings:
            window.history.open_button.click()
        self.turn_to(window.results)
        window.results.pages.setCurrentIndex(0)
        self.take("results")
        if "review" in self.views:
            window.results.issue_button.click()
            self.settle()
            dialog = window.findChild(IssueDialog)
            dialog.by.setText("Head of laboratory")
            dialog.preview()
            self.take("review", dialog)
            dialog.reject()

    def go(self):
        try:
            self.prepare()
            if kept := sorted(self.runs.glob("*.h5")):
                self.show_again(kept[-1])
            else:
                self.measure()
            self.finish()
        finally:
            self.window.hide()
            self.window.shut_down()
            self.window.deleteLater()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("demos", nargs="*", help="by default, all of them")
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=VIEWS)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    application, names = _application(), list(demos())
    for demo in arguments.demos or names:
        with tempfile.TemporaryDirectory() as temporary:
            settings = QSettings(str(Path(temporary, "window.ini")), QSettings.IniFormat)
            settings.setValue("dark", names.index(demo) % 3 == 2)
            Tour(demo, arguments.folder.absolute(), settings, arguments.views).go()
            settings.sync()
        print(f"{demo}: done", flush=True)
    application.quit()


if __name__ == "__main__":
    main()
