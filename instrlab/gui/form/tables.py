"""Lists, matrices and named entries, edited as tables."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QApplication, QScrollArea, QTableWidgetItem, QWidget

from instrlab.gui.form.editor import PALE, Editor, Hint, Place, characters
from instrlab.gui.form.grid import IN_PLACE, Grid
from instrlab.gui.form.pasting import Block, block_of
from instrlab.gui.form.shapes import Shape, split_quantity
from instrlab.gui.form.table_dialogs import ask_units, edit_apart, type_into
from instrlab.gui.form.text import as_text, from_text
from instrlab.gui.parts import TONES, button, column, row, tip
from instrlab.reports.labels import label_in_sentence
from instrlab.reports.typesetting import unit_text

_MAX_ROWS_IN_SIGHT = 8


class TableEditor(Editor):
    """A row for each entry. A cell that holds more than one value opens an editor of its own."""

    tall = True

    def build(self) -> QWidget:
        entry = self.shape.parts[0]
        self._named = self.shape.kind == "dict"
        self._matrix = entry.kind == "list" and entry.parts[0].kind in IN_PLACE
        self._spread = entry.kind in ("section", "row")
        self.columns = [Shape("text", "name", offers=self.shape.offers)] if self._named else []
        if self._spread:
            self.columns += entry.parts
        elif not self._matrix:
            self.columns.append(entry.but(name="value"))
        self.rows: list[list[Any]] = []
        self._marked = False
        self._scroll = QTimer(self)
        self._scroll.setSingleShot(True)
        self._scroll.setInterval(30)
        self._scroll.timeout.connect(self._keep_in_sight)
        self.table = Grid(self)
        self.table.setAccessibleName(self.shape.title)
        self.add_button, self.remove_button = button("Add row", self.add_row), button("Remove row", self.remove_rows)
        self.paste_button = button("Paste", self._paste_below)
        self.paste_button.setToolTip("Add the rows that you have copied in a spreadsheet.")
        actions = [self.add_button, self.paste_button, self.remove_button, button("Move up", self._move_up)]
        self.edit_button = button("Edit row…", self._open_row)
        if entry.kind == "section":
            actions.append(self.edit_button)
        if self._matrix:
            actions.append(button("Add column", lambda: self._widen(len(self.columns) + 1, redraw=True)))
        self._row_actions = actions[2:]
        self._help = Hint()
        self.table.currentCellChanged.connect(self._explain)
        return column(self.table, row(*actions, self._help, grow=self._help))

    def _explain(self, _: int, number: int) -> None:
        self._help.setText(self.columns[number].help if 0 <= number < len(self.columns) else "")

    def _widen(self, count: int, *, redraw: bool = False) -> None:
        while self._matrix and len(self.columns) < count:
            name = str(len(self.columns) + 1 - self._named)
            self.columns.append(self.shape.parts[0].parts[0].but(name=name))
        for cells in self.rows:
            cells += [None] * (len(self.columns) - len(cells))
        if redraw:
            self._redraw()

    def display(self, value: Any) -> None:
        if self._named:
            self.rows = [[name, *self._cells(entry)] for name, entry in (value or {}).items()]
        else:
            self.rows = [self._cells(entry) for entry in value or ()]
        self._widen(max([1 + self._named, *map(len, self.rows)]), redraw=True)

    def _cells(self, entry: Any) -> list[Any]:
        if self.shape.parts[0].kind == "section":
            return [entry.get(part.name) for part in self.shape.parts[0].parts]
        return list(entry) if self._spread or self._matrix else [entry]

    def _entry(self, cells: list[Any]) -> Any:
        if self.shape.parts[0].kind == "section":
            pairs = zip(self.shape.parts[0].parts, cells, strict=True)
            return {part.name: cell for part, cell in pairs if cell is not None}
        while self._matrix and cells and cells[-1] is None:
            cells = cells[:-1]
        # A gap stays a gap, to be complained of: closing it up would shift the numbers after it.
        cells = ["" if cell is None else cell for cell in cells]
        return cells if self._spread or self._matrix else cells[0]

    def _filled(self) -> list[int]:
        return [number for number, cells in enumerate(self.rows) if any(cell is not None for cell in cells)]

    def read(self) -> Any:
        rows = [self.rows[number] for number in self._filled()]
        if not rows and self.shape.optional:
            return None
        if not self._named:
            return [self._entry(cells) for cells in rows]
        names = [cells[0] or "" for cells in rows]
        if len(set(names)) < len(names):
            # No table can hold one name twice, so the rows go on as a list, which the job's check refuses.
            return names
        return {name: self._entry(cells[1:]) for name, cells in zip(names, rows, strict=True)}

    def _redraw(self) -> None:
        table = self.table
        for widget in (table, *self._row_actions):
            widget.setVisible(bool(self.rows))
        table.setRowCount(len(self.rows))
        table.setColumnCount(len(self.columns))
        for number, shape in enumerate(self.columns):
            heading = QTableWidgetItem(shape.title)
            heading.setToolTip(tip(shape.help))
            table.setHorizontalHeaderItem(number, heading)
            for line in range(len(self.rows)):
                self._draw_cell(line, number)
        self._fit()

    def _fit(self) -> None:
        table = self.table
        table.resizeColumnsToContents()
        least = characters(self, 4 if self._matrix else 10)
        for number in range(len(self.columns)):
            table.setColumnWidth(number, min(max(table.columnWidth(number) + 14, least), 340))
        lines = min(max(len(self.rows), 1), _MAX_ROWS_IN_SIGHT)
        frame = table.horizontalHeader().sizeHint().height() + table.horizontalScrollBar().sizeHint().height() + 4
        table.setFixedHeight(lines * table.verticalHeader().defaultSectionSize() + frame)

    def _draw_cell(self, line: int, number: int) -> None:
        shape, value = self.columns[number], self.rows[line][number]
        item = QTableWidgetItem(as_text(shape, shape.default if value is None else value))
        if shape.kind == "number" or (shape.kind == "measured" and "from" not in (value or {})):
            item.setText(unit_text(item.text()))
        if value is None:
            pale = self.palette().color(QPalette.Text)
            pale.setAlphaF(PALE)
            item.setForeground(pale)
        if shape.kind not in IN_PLACE:
            item.setText(item.text() or "…")
            item.setToolTip(tip(f"{item.text()} (double-click to edit)"))
        self.table.setItem(line, number, item)

    def put(self, line: int, number: int, value: Any) -> None:
        """Change one cell."""
        self.rows[line][number] = value
        self._draw_cell(line, number)
        self._fit()
        self.touch()

    def close_cell(self) -> None:
        self.table.close_cell()

    def _plain(self, line: int, number: int) -> Any:
        """A cell's value, without its uncertainty if it has one."""
        value = self.rows[line][number]
        return value.get("value") if self.columns[number].kind == "measured" and value else value

    def text_in(self, line: int, number: int) -> str:
        """What a cell's editor begins with."""
        return as_text(self.columns[number], self._plain(line, number))

    def unit_in(self, line: int, number: int) -> str:
        """The unit that a bare number takes: the cell's own, that of the nearest above, or that of the default."""
        shape = self.columns[number]
        earlier = (self._plain(above, number) for above in range(min(line, len(self.rows) - 1), -1, -1))
        example = next((value for value in earlier if value is not None), shape.default)
        if example is None and shape.unit == "%":
            return "%"
        return split_quantity(example)[1] if isinstance(example, str) and shape.unit is not None else ""

    def type_in(self, line: int, number: int, text: str) -> None:
        shape, unit, old = self.columns[number], self.unit_in(line, number), self.rows[line][number]
        if shape.kind != "measured":
            self.put(line, number, from_text(shape, text, unit))
        elif text.strip():
            kept = old if old and "from" not in old else {}
            self.put(line, number, {**kept, "value": from_text(shape.but(kind="number"), text, unit)})

    def go_down(self) -> None:
        """To the next row, which is added if there is none. An empty one is begun at its first cell."""
        line, number = self.table.currentRow(), self.table.currentColumn()
        if line + 1 < len(self.rows):
            self.table.setCurrentCell(line + 1, number if line + 1 in self._filled() else 0)
        elif line in self._filled():
            self.add_row()

    def add_row(self) -> None:
        self.close_cell()
        self.rows.append([None] * len(self.columns))
        self._redraw()
        self.table.setCurrentCell(len(self.rows) - 1, 0)
        self.table.setFocus()
        self._scroll.start()

    def _keep_in_sight(self) -> None:
        """A table that has grown may have its last row below the edge of the form."""
        pane = self.parentWidget()
        while pane is not None and not isinstance(pane, QScrollArea):
            pane = pane.parentWidget()
        if pane is not None:
            pane.ensureWidgetVisible(self.add_button, 0, 10)

    def remove_rows(self) -> None:
        self.close_cell()
        chosen = {index.row() for index in self.table.selectedIndexes()}
        self.rows = [cells for number, cells in enumerate(self.rows) if number not in chosen]
        self.table.clearSelection()
        self._redraw()
        self.touch()

    def _move_up(self) -> None:
        self.close_cell()
        if (line := self.table.currentRow()) > 0:
            self.rows.insert(line - 1, self.rows.pop(line))
            self._redraw()
            self.table.setCurrentCell(line - 1, self.table.currentColumn())
            self.touch()

    def _paste_below(self) -> None:
        self.close_cell()
        self._paste(QApplication.clipboard().text(), max(self._filled(), default=-1) + 1, 0)

    def paste(self, text: str) -> None:
        """Fill in cells copied from a spreadsheet, from the current cell on."""
        self._paste(text, max(self.table.currentRow(), 0), max(self.table.currentColumn(), 0))

    def _paste(self, text: str, top: int, left: int) -> None:
        self.forgive()
        try:
            block = block_of(text, self.columns, left, can_widen=self._matrix)
        except ValueError as error:
            self.complain((), str(error))
            return
        present = [self.unit_in(top, number) for number in range(len(self.columns))]
        ask_units(self, block, self.columns, present, lambda units: self._fill(block, units, top))

    def _fill(self, block: Block, units: Mapping[int, str], top: int) -> None:
        units = {**block.units, **units}
        if self._matrix and units:
            # The columns that the block adds hold the same quantity as the last of those that there were.
            units = dict.fromkeys(range(len(self.columns), max(map(max, block.rows)) + 1), units[max(units)]) | units
        self.rows += [[] for _ in range(top + len(block.rows) - len(self.rows))]
        self._widen(max(map(max, block.rows)) + 1)
        for line, cells in enumerate(block.rows, top):
            for number, cell in cells.items():
                self.rows[line][number] = from_text(self.columns[number], cell, units.get(number, ""))
        self._redraw()
        self.touch()

    def open_cell(self, line: int, number: int, typed: str = "") -> None:
        """Edit a cell in a window of its own, which takes the key that was `typed` to open it."""
        shape, value = self.columns[number], self.rows[line][number]
        title = f"{shape.title}, row {line + 1}"
        editor = edit_apart(self, title, shape, value, lambda new: self.put(line, number, new))
        if typed and isinstance(editor, TableEditor):
            editor.add_row()
            editor.table.edit(editor.table.currentIndex())
        type_into(editor, typed)

    def _open_row(self) -> None:
        """Edit a row as a form, which shows all of a wide one together with its help."""
        self.close_cell()
        line, first = max(self.table.currentRow(), 0), int(self._named)

        def keep(entry: Any) -> None:
            self.rows[line][first:] = self._cells(entry or {})
            self._redraw()
            self.touch()

        edit_apart(self, f"Row {line + 1}", self.shape.parts[0], self._entry(self.rows[line][first:]), keep)

    def complain(self, place: Place, text: str) -> None:
        filled, names = self._filled(), [cells[0] or "" for cells in self.rows]
        line = None
        if self._named and isinstance(self.get(), list):
            text = "Two rows have the same name. Rename one."
        elif place and self._named and place[0] in names:
            line = names.index(place[0])
        elif place and not self._named and str(place[0]).isdecimal():
            # A number that comes as text is counted from 1, as in a dotted path.
            entry = int(place[0]) - isinstance(place[0], str)
            line = filled[entry] if entry < len(filled) else None
        if line is not None:
            number, inner = int(self._named), place[1:]
            if inner and (self._spread or self._matrix):
                key = str(inner[0] + 1) if isinstance(inner[0], int) else inner[0]
                number = next((n for n, shape in enumerate(self.columns) if shape.name == key and n >= number), number)
            if item := self.table.item(line, number):
                item.setForeground(QColor(TONES["bad"][0]))
                item.setBackground(QColor(TONES["bad"][1]))
                self._marked = True
            within = "".join(f", {part + 1 if isinstance(part, int) else label_in_sentence(part)}" for part in inner)
            text = f"Row {line + 1}{within}: {text}"
        super().complain(place, text)

    def forgive(self) -> None:
        super().forgive()
        if self._marked:
            self._marked = False
            for line in range(len(self.rows)):
                for number in range(len(self.columns)):
                    self._draw_cell(line, number)
