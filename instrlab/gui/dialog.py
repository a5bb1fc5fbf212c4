"""What the dialogs that finish a job have in common."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from PyQt5 import sip
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QDialog, QFileDialog, QShortcut, QWidget

from instrlab.core.errors import InputError
from instrlab.gui.background import Worker, message_of
from instrlab.gui.help import open_page
from instrlab.gui.parts import Banner, button

T = TypeVar("T")


def reworded(message: str, words: Mapping[str, str]) -> str:
    """A message with the window's words in place of the command line's flags and commands."""
    for theirs in sorted(words, key=len, reverse=True):
        message = re.sub(rf"(?<![\w-]){re.escape(theirs)}(?![\w-])", words[theirs], message)
    return message


def file_to_save(parent: QWidget, offered: Path, *kinds: tuple[str, str]) -> Path | None:
    """Ask where to write a file. Each kind is its name and its ending."""
    endings = {f"{name} (*.{ending})": ending for name, ending in kinds}
    dialog = QFileDialog(parent, "Save", str(offered.absolute()), ";;".join(endings))
    dialog.setAcceptMode(QFileDialog.AcceptSave)
    dialog.setDefaultSuffix(kinds[0][1])
    dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(endings[name]))
    chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return chosen


class Dialog(QDialog):
    """It never blocks the window, where a prompt or the Stop button may be wanted, and is deleted once closed."""

    help_page = "window/finishing"
    words: Mapping[str, str] = {}
    """What `reworded` replaces in its messages."""

    def __init__(self, parent: QWidget, worker: Worker, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.worker, self.news = worker, Banner()
        self.writing = False
        """Whether a change is being made. The dialog then stays, since its outcome must be read."""
        self.close_button = button("Close", self.reject)
        QShortcut(QKeySequence("F1"), self).activated.connect(self._help)

    def fit_to_window(self, width: int, height: int) -> None:
        """Take this size, or as much of it as the window has."""
        window = self.parentWidget()
        self.resize(min(width, window.width() - 30), min(height, window.height() - 30))

    def submit(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[BaseException], object] | None = None,
        *,
        replacing: str = "",
    ) -> None:
        """As a worker does, but nothing is delivered to a dialog that has gone. An error is shown by default."""

        def deliver(result: T) -> None:
            if not sip.isdeleted(self):
                done(result)

        def complain(error: BaseException) -> None:
            if not sip.isdeleted(self):
                (failed or self.complain)(error)

        self.worker.submit(work, deliver, complain, replacing=f"{replacing} {id(self)}" if replacing else "")

    def complain(self, error: BaseException) -> None:
        self.news.say(reworded(message_of(error), self.words), "bad")

    def reject(self) -> None:
        if not self.writing:
            super().reject()

    def _help(self) -> None:
        try:
            open_page(self.help_page)
        except InputError as error:
            self.complain(error)
