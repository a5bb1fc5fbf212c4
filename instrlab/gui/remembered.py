"""What the window keeps from one start to the next."""

from pathlib import Path
from typing import Literal

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QMainWindow, QSplitter

ListName = Literal["recent", "declined", "registers"]
_LONGEST: dict[ListName, int] = {"recent": 5, "declined": 200, "registers": 20}


class Remembered:
    def __init__(self, settings: QSettings) -> None:
        self.settings = settings

    def paths(self, name: ListName) -> list[Path]:
        """A list of files or folders, the latest first."""
        return [Path(str(each)) for each in self.settings.value(name, [], list)]

    def add(self, name: ListName, path: Path) -> None:
        paths = list(dict.fromkeys([path, *self.paths(name)]))
        self.settings.setValue(name, [str(each) for each in paths[: _LONGEST[name]]])

    def restore_layout(self, window: QMainWindow) -> None:
        room = window.screen().availableGeometry()
        window.resize(min(1360, room.width()), min(860, room.height() - 40))
        if geometry := self.settings.value("geometry"):
            window.restoreGeometry(geometry)
        for splitter in _named_splitters(window):
            if state := self.settings.value(f"splitters/{splitter.objectName()}"):
                splitter.restoreState(state)

    def save_layout(self, window: QMainWindow) -> None:
        self.settings.setValue("geometry", window.saveGeometry())
        for splitter in _named_splitters(window):
            self.settings.setValue(f"splitters/{splitter.objectName()}", splitter.saveState())
        self.settings.sync()


def _named_splitters(window: QMainWindow) -> list[QSplitter]:
    return [splitter for splitter in window.findChildren(QSplitter) if splitter.objectName()]
