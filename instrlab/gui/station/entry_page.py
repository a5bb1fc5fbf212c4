"""A page of the Station view."""

from collections.abc import Callable

from PyQt5.QtWidgets import QPushButton, QWidget

from instrlab.gui.form.editor import Hint
from instrlab.gui.parts import TextTable, button, fill, row


class EntryPage(QWidget):
    """A table of a station's entries, with the buttons that change them."""

    def __init__(
        self, table: TextTable, noun: str, about: str, edit: Callable[[str], None], remove: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.table = table
        self.add_button = button(f"Add {noun}…", lambda: edit(""))
        self.edit_button = button("Edit…", lambda: edit(self.chosen()))
        self.remove_button = button("Remove", lambda: remove(self.chosen()))
        self.need_a_row: list[QPushButton] = [self.edit_button, self.remove_button]
        table.activated.connect(lambda _: self.edit_button.click())
        table.chosen.connect(self.enable)
        self.buttons = row(self.add_button, self.edit_button, self.remove_button, None)
        fill(self, self.buttons, Hint(about), table, grow=table)

    def chosen(self) -> str:
        return next((str(self.table.cells.rows[number][0]) for number in self.table.picked()), "")

    def choose(self, name: str) -> None:
        """Choose the row of this name, or else the first."""
        names = [cells[0] for cells in self.table.cells.rows]
        if names:
            self.table.selectRow(names.index(name) if name in names else 0)
        self.enable()

    def enable(self) -> None:
        for each in self.need_a_row:
            each.setEnabled(bool(self.chosen()))
