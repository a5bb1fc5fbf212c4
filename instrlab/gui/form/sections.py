"""The editors that are made of others."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QToolButton, QWidget

from instrlab.gui.form.editor import Editor, Hint, Menu, Place, characters
from instrlab.gui.form.measured import MeasuredEditor
from instrlab.gui.form.shapes import fits
from instrlab.gui.parts import column, label, row, tip
from instrlab.reports.labels import label_of

_INDENT = 14


class _Composite(Editor):
    """An editor made of one editor for each part of its shape."""

    def make_parts(self) -> list[Editor]:
        self.parts = [self.context.editor(part) for part in self.shape.parts]
        for part in self.parts:
            part.changed.connect(self.touch)
        return self.parts

    def forgive(self) -> None:
        super().forgive()
        for part in self.parts:
            part.forgive()


class RowEditor(_Composite):
    """A few values in a fixed order, such as the two ends of a range."""

    def build(self) -> QWidget:
        parts = self.make_parts()
        if len(parts) <= 2 and all(part.shape.kind in ("number", "choice", "text") for part in parts):
            return row(*parts, None)
        return column(*parts)

    def display(self, value: Any) -> None:
        for number, part in enumerate(self.parts):
            part.set(value[number] if value and number < len(value) else None)

    def read(self) -> Any:
        values = [part.get() for part in self.parts]
        return None if all(item is None for item in values) else ["" if item is None else item for item in values]


class EitherEditor(_Composite):
    """A field that may be given in one of several ways."""

    _WAYS = {
        "choice": "one of these",
        "number": "a number",
        "measured": "with an uncertainty",
        "file": "a file",
        "text": "text",
    }

    def build(self) -> QWidget:
        self.menu = Menu()
        for part in self.make_parts():
            named = part.shape.label or label_of(getattr(part.shape.model, "__name__", ""))
            self.menu.addItem(named or self._WAYS.get(part.shape.kind, "a table" if part.tall else "values"))
        self.menu.currentIndexChanged.connect(self._reveal)
        self.menu.activated.connect(self.touch)
        return column(row(self.menu, None), *self.parts)

    def _reveal(self) -> None:
        for number, part in enumerate(self.parts):
            part.setVisible(number == self.menu.currentIndex())

    def display(self, value: Any) -> None:
        chosen = next((number for number, part in enumerate(self.parts) if fits(part.shape, value)), 0)
        for number, part in enumerate(self.parts):
            part.set(value if number == chosen else None)
        self.menu.setCurrentIndex(chosen)
        self._reveal()

    def read(self) -> Any:
        return self.parts[self.menu.currentIndex()].get()


class SectionEditor(_Composite):
    """A line for each field: its name, its editor and its help. The experts' fields are folded away below."""

    tall = True

    def build(self) -> QWidget:
        self.make_parts()
        self._experts = [part for part in self.parts if part.shape.expert]
        usual = self._grid_of([part for part in self.parts if not part.shape.expert])
        self.more = QToolButton()
        self.more.setCheckable(True)
        self.more.setAutoRaise(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._folded = self._grid_of(self._experts)
        self._fields = column(usual, self.more, self._folded)
        self._fields.setContentsMargins(_INDENT if self.shape.name else 0, 0, 0, 0)
        self.more.setVisible(bool(self._experts))
        self.more.toggled.connect(self._fold)
        self.changed.connect(self._fold)
        self.used = QCheckBox("Include")
        self.used.setChecked(True)
        self.used.toggled.connect(self._fields.setVisible)
        self.used.clicked.connect(self.touch)
        box = column(self.used, self._fields)
        self.used.setVisible(self.shape.optional and self.shape.default is None)
        self._fold()
        return box

    def _fold(self) -> None:
        given = [part.shape.title for part in self._experts if part.get() not in (None, {}, [])]
        words = self.shape.marks.get("more", "Expert settings")
        self.more.setText(f"{words} ({len(given)} of {len(self._experts)} set)" if given else words)
        self.more.setArrowType(Qt.ArrowType.DownArrow if self.more.isChecked() else Qt.ArrowType.RightArrow)
        self._folded.setVisible(self.more.isChecked())

    def _grid_of(self, parts: list[Editor]) -> QWidget:
        box = QWidget()
        grid = QGridLayout(box)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(4)
        helped = any(part.shape.help for part in parts if not part.tall)
        grid.setColumnStretch(2 if helped else 1, 1)
        # So that the boxes of a section within a section, or of two forms in one dialog, begin at one edge.
        grid.setColumnMinimumWidth(0, characters(self, 15) - (_INDENT if self.shape.name else 0))
        if helped:
            grid.setColumnMinimumWidth(1, characters(self, self.shape.marks.get("width", 27)))
        for part in parts:
            self._add_line(grid, part, helped)
        return box

    def _add_line(self, grid: QGridLayout, part: Editor, helped: bool) -> None:
        line, words = grid.rowCount(), Hint(part.shape.help)
        needed = " *" if part.shape.required else ""
        title = label(part.shape.title + needed, bold=part.tall, wrap=False)
        part.setToolTip(tip(part.shape.marks.get("tip", "")))
        if part.tall:
            heading = row(title, words, grow=words)
            heading.setContentsMargins(0, 8, 0, 0)
            grid.addWidget(heading, line, 0, 1, 3)
            grid.addWidget(part, line + 1, 0, 1, 3)
            return
        title.setMinimumHeight(self.fontMetrics().height() + 8)
        grid.addWidget(title, line, 0, Qt.AlignmentFlag.AlignTop)
        if isinstance(part, MeasuredEditor):
            part.first_line.addWidget(words, 1)
            grid.addWidget(part, line, 1, 1, 2)
        elif helped and part.shape.kind in ("row", "either", "file", "folder"):
            words.setMinimumHeight(title.minimumHeight())
            grid.addWidget(column(words, part) if part.shape.help else part, line, 1, 1, 2)
        else:
            grid.addWidget(part, line, 1)
            if helped:
                grid.addWidget(words, line, 2)
            # A complaint has the whole width beside the name, where its editor may be narrow.
            grid.addWidget(part.complaint, line + 1, 1, 1, 2)

    def field(self, name: str) -> Any:
        """The editor of one part."""
        return next(part for part in self.parts if part.shape.name == name)

    def display(self, value: Any) -> None:
        self.used.setChecked(value is not None or not self.shape.optional)
        for part in self.parts:
            part.set((value or {}).get(part.shape.name))
        self._fold()

    def read(self) -> Any:
        if not self.used.isChecked():
            return None
        return {part.shape.name: value for part in self.parts if (value := part.get()) is not None}

    def complain(self, place: Place, text: str) -> None:
        if place and any(part.shape.name == place[0] for part in self.parts):
            part = self.field(str(place[0]))
            part.complain(place[1:], text)
            if part.shape.expert:
                self.more.setChecked(True)
        else:
            super().complain(place, text)
