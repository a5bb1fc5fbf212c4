"""Works the window with the mouse and the keyboard."""

import shutil
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLineEdit

from instrlab.engine.demos import demos

PATIENCE_MS = 120_000
LAB = Path(__file__).parent / "lab"


class Desk:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.job, self.run, self.results, self.history = window.job, window.run, window.results, window.history
        self.queue = window.queue
        self.actions = 0
        """Each click, each key pressed by itself, and each field typed into."""

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        """Wait for whatever is being loaded, checked or analysed."""
        self.until(lambda: not any(worker.pending for worker in self.window.workers[1:3]))

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled(), f"`{widget.text()}` cannot be clicked"
        self.actions += 1
        self.qtbot.mouseClick(widget, Qt.LeftButton)

    def press(self, widget, key, modifier=Qt.NoModifier):
        self.actions += 1
        self.qtbot.keyClick(widget, key, modifier)

    def choose(self, menu, text):
        """Click a menu's title, and then the item."""
        bar = self.window.menuBar()
        title = next(each for each in bar.actions() if each.text().replace("&", "") == menu)
        self.qtbot.mouseClick(bar, Qt.LeftButton, pos=bar.actionGeometry(title).center())
        items = title.menu()
        self.qtbot.mouseClick(items, Qt.LeftButton, pos=items.actionGeometry(self.window.menu_items[text]).center())
        self.actions += 2

    def click_tab(self, tabs, page):
        self.actions += 1
        bar = tabs.tabBar()
        self.qtbot.mouseClick(bar, Qt.LeftButton, pos=bar.tabRect(tabs.indexOf(page)).center())

    def dialog(self, kind):
        """The dialog of this class, once it is open."""

        def open_ones():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.settle()
        assert open_ones(), self.window.message.text()
        return open_ones()[-1]

    def click_row(self, table, number, modifier=Qt.NoModifier):
        index = table.model().index(number, 0)
        table.scrollTo(index)
        self.actions += 1
        self.qtbot.mouseClick(table.viewport(), Qt.LeftButton, modifier, table.visualRect(index).center())

    def turn_to(self, view):
        self.click_tab(self.window.tabs, view)
        self.settle()

    def type(self, line, text):
        assert line.isVisible() and line.isEnabled(), f"`{text}` cannot be typed there"
        self.actions += 1
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key_Delete)
        self.qtbot.keyClicks(line, text)

    def type_in_cell(self, editor, row, column, text):
        editor.table.setCurrentCell(row, column)
        self.qtbot.keyClick(editor.table, Qt.Key_F2)
        line = next(line for line in editor.table.viewport().findChildren(QLineEdit) if line.isVisible())
        self.type(line, text)
        self.qtbot.keyClick(line, Qt.Key_Return)
        self.until(lambda: editor.table.state() != editor.table.EditingState)

    def open_demo(self, name):
        welcome = self.window.station_view.welcome
        self.click_row(welcome.table, list(demos()).index(name))
        self.click(welcome.open_button)
        self.settle()

    def open_lab(self, folder, job="job.toml"):
        """A copy of the tests' own station, with one of its jobs."""
        if not (folder / "lab").exists():
            shutil.copytree(LAB, folder / "lab")
        self.window.open_station(folder / "lab" / "station.toml", job and folder / "lab" / job)
        self.settle()
        return folder / "lab"

    def field(self, name):
        return self.job.parameters.field(name)

    def start(self):
        self.click(self.job.start_button)
        self.settle()
        assert self.queue.entries, self.job.verdict.text()

    def finish(self):
        """Wait for the queue to end, and give the state of each entry."""
        self.until(lambda: self.queue.current is None)
        return self.run.table.texts("State")
