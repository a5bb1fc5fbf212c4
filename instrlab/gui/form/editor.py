"""What every editor of a field does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import QComboBox, QLabel, QVBoxLayout, QWidget

from instrlab.gui.form.shapes import Shape
from instrlab.gui.parts import Banner

Place = tuple[str | int, ...]
PALE = 0.62
"""The opacity of help and of defaults."""


class Hint(QLabel):
    """Words of help, in a paler shade of whatever colour the theme gives to text."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setText(text)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setOpacity(PALE)
        painter.drawText(self.contentsRect(), int(self.alignment()) | int(Qt.TextFlag.TextWordWrap), self.text())


def characters(widget: QWidget, count: int) -> int:
    """The width of a box for so many digits."""
    return count * widget.fontMetrics().horizontalAdvance("0") + 12


class Menu(QComboBox):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        # Scrolling the form must not change a choice that passes under the pointer.
        event.ignore()


class Context(NamedTuple):
    """What the editors of one form share: how to make an editor, and the folder that file names start from."""

    make: Callable[[Shape, "Context"], "Editor"]
    folder: Callable[[], Path]

    def editor(self, shape: Shape) -> "Editor":
        return self.make(shape, self)


class Editor(QWidget):
    """Edits one value. Until it is touched it gives back exactly what it was given."""

    changed = pyqtSignal()
    tall = False
    """Whether it needs the form's whole width."""

    def __init__(self, shape: Shape, context: Context) -> None:
        super().__init__()
        self.shape, self.context = shape, context
        self.complaint = Banner()
        self._given: Any = None
        self._touched = False
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.build())
        layout.addWidget(self.complaint)

    def build(self) -> QWidget:
        raise NotImplementedError

    def display(self, value: Any) -> None:
        raise NotImplementedError

    def read(self) -> Any:
        """The value on display."""
        raise NotImplementedError

    def set(self, value: Any) -> None:
        """Show a value, or the default in place of None."""
        self.display(self.shape.default if value is None else value)
        self._given, self._touched = value, False

    def get(self) -> Any:
        """The value, or None if none is given."""
        return self.read() if self._touched else self._given

    def finish_typing(self) -> None:
        """Take in any table's cell that is still being typed, which a keyboard shortcut does not make it do."""
        for editor in [self, *self.findChildren(Editor)]:
            editor.close_cell()

    def close_cell(self) -> None:
        """Only a table has one."""

    def touch(self, *_: object) -> None:
        self._touched = True
        self.changed.emit()

    def complain(self, place: Place, text: str) -> None:
        """Show a complaint as near as possible to the entry that `place` leads to."""
        self.complaint.say("\n".join(filter(None, [self.complaint.text(), text])), "bad")

    def forgive(self) -> None:
        """Take every complaint away."""
        if self.complaint.text():
            self.complaint.say("")
