"""The window under load: python -m tests.benchmarks.gui [--rows 1000000] [--runs 200]

A refresh against PyMeasure's `Results.data`, the time that Stop takes, and the memory over a long queue.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import psutil
from pymeasure import experiment
from PyQt5.QtCore import QEventLoop, QSettings, QTimer
from PyQt5.QtWidgets import QApplication

from instrlab.engine.demos import demo_folder
from instrlab.engine.loading import load_setup
from instrlab.gui.run_queue import Entry
from instrlab.gui.window import Window

NEW_ROWS = 100
REFRESHES = 15
STATION = 'name = "Flood"\nplugins = ["flood.py"]\n'
PROCEDURE = f"""
import threading
from typing import ClassVar

import numpy as np

from instrlab import Column, LivePlot, Procedure, Report, Table

more = threading.Semaphore(0)


class Flood(Procedure):
    rows: int
    readings = Table(x=Column(float, "s"), y=Column(float, "V"))
    live_plots: ClassVar = (LivePlot("Readings", "readings", "x", "y"),)

    def acquire(self, run):
        run.step("flood", self._take, run)

    def _take(self, run):
        values = np.random.default_rng(1).standard_normal(self.rows + {NEW_ROWS * REFRESHES}).tolist()
        for number, value in enumerate(values):
            if number >= self.rows and (number - self.rows) % {NEW_ROWS} == 0:
                more.acquire()
            run.record(self.readings, x=float(number), y=value)
        run.wait(3600)

    def analyse(self, data):
        return Report()
"""


class Stock(experiment.Procedure):
    DATA_COLUMNS = ["x", "y"]


def until(condition, every_ms=5):
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start(every_ms)
    loop.exec()


def cost(action):
    """This thread's processor time, in ms, which other work on the computer does not add to."""
    start = time.thread_time()
    action()
    return 1000 * (time.thread_time() - start)


def pymeasure_refresh(folder, rows):
    path = folder / "stock.csv"
    results = experiment.Results(Stock(), str(path))
    table = np.column_stack(
        [np.arange(rows + NEW_ROWS * REFRESHES), np.random.default_rng(1).standard_normal(rows + NEW_ROWS * REFRESHES)]
    )
    costs = []
    for block in np.split(table, range(rows, len(table), NEW_ROWS)):
        with path.open("a") as file:
            file.writelines(f"{x!r},{y!r}\n" for x, y in block.tolist())
        costs.append(cost(lambda: results.data))
    assert len(results.data) == len(table)
    return statistics.median(costs[1:])


def refresh_and_stop(window, folder, rows):
    """The median cost of a refresh with its plot and table painted, and the seconds from Stop to a sealed file."""
    for name, text in (("flood.py", PROCEDURE), ("station.toml", STATION), ("job.toml", 'procedure = "flood"')):
        (folder / name).write_text(text)
    setup = load_setup(folder / "job.toml", folder / "station.toml", {"rows": rows})
    more = sys.modules[type(setup.procedure).__module__].more
    run = window.run
    window.queue.add(Entry.of(setup))
    run.start_button.click()
    until(lambda: run.live and run.live.count >= rows)
    run._timer.setInterval(3_600_000)
    table = run.rows.view
    assert table.isVisible() and run.rows.rows.rowCount() == rows
    table.selectRow(rows - 1)

    def refresh():
        run.refresh()
        # Whatever Qt has put off, such as laying out the table's rows, is part of the cost.
        for viewport in (run.readings.panes[0].canvas.viewport(), table.viewport()):
            viewport.update()
        QApplication.processEvents()
        QApplication.processEvents()

    costs = []
    for _ in range(REFRESHES):
        more.release()
        until(lambda: len(run.live._stream) >= NEW_ROWS, 50)
        costs.append(cost(refresh))
    assert run.live.count == rows + NEW_ROWS * REFRESHES
    assert table.rowAt(table.viewport().height() - 2) in (-1, run.live.count - 1), "the newest row is in sight"
    run._timer.setInterval(200)
    return statistics.median(costs), seconds_to_stop(window)


def seconds_to_stop(window):
    """The time that passes, and the processor time within it, which is all that it takes on an idle computer."""
    start, used = time.perf_counter(), time.process_time()
    window.run.stop_button.click()
    until(lambda: window.queue.current is None)
    assert window.queue.entries[-1].state == "stopped"
    return time.perf_counter() - start, time.process_time() - used


def demo(name):
    return load_setup(demo_folder(name) / "job.toml", demo_folder(name) / "station.toml")


def stop_in_a_wait(window):
    window.run.pace.setCurrentText("real time")
    window.queue.add(Entry.of(demo("acoustic-resonance")))
    window.run.start_button.click()
    until(lambda: window.run.live and window.run.live.count)
    return seconds_to_stop(window)


def memory_over(window, runs, name):
    """The resident memory in MB after each run of a queue."""
    window.run.pace.setCurrentText("as fast as possible")
    sizes = []
    window.queue.finished.connect(lambda: sizes.append(psutil.Process().memory_info().rss / 1e6))
    for _ in range(runs):
        window.queue.add(Entry.of(demo(name)))
    window.run.start_button.click()
    until(lambda: window.queue.current is None, 200)
    assert len(sizes) == runs, window.run.trouble.text()
    return sizes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--demo", default="double-substitution", help="the job that fills the queue")
    options = parser.parse_args()
    application = QApplication([])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["INSTRLAB_TRUST"] = str(folder / "accepted")
        window = Window(QSettings(str(folder / "window.ini"), QSettings.IniFormat), folder / "out")
        window.resize(1366, 700)
        window.show()
        try:
            # First, so that memory which the million rows leave free cannot hide any growth.
            window.tabs.setCurrentWidget(window.run)
            sizes = memory_over(window, options.runs, options.demo)
            marks = sorted({1, *(options.runs * quarter // 4 for quarter in range(1, 5))} - {0})
            print("memory:", ", ".join(f"{sizes[mark - 1]:.0f} MB after {mark}" for mark in marks), flush=True)
            growth = sizes[-1] - sizes[len(sizes) // 2]
            print(f"  growth over the second half: {growth:.1f} MB")
            window.tabs.setCurrentWidget(window.run)
            waiting = stop_in_a_wait(window)
            ours, flooded = refresh_and_stop(window, folder, options.rows)
        finally:
            window.shut_down()
        theirs = pymeasure_refresh(folder, options.rows)
    print(
        f"refresh at {options.rows} rows: {ours:.1f} ms with plot and table; PyMeasure's Results.data: {theirs:.0f} ms"
    )
    print(f"  ratio: {ours / theirs:.3f}")
    for (seconds, used), when in ((waiting, "in a wait"), (flooded, f"with {options.rows} rows to seal and verify")):
        print(f"stop {when}: {seconds:.2f} s, with {used:.2f} s of processor time")
    application.quit()
    return 0 if ours < theirs / 10 and max(waiting[0], flooded[0]) < 1 and growth < 5 else 1


if __name__ == "__main__":
    sys.exit(main())
