"""The dialogs that a table opens: for a cell or a row, and for the units of pasted numbers."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt5.QtWidgets import QLineEdit

from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editor import Editor
from instrlab.gui.form.pasting import Block, check_unit
from instrlab.gui.form.shapes import Shape


def edit_apart(table: Editor, title: str, shape: Shape, value: Any, keep: Callable[[Any], None]) -> Editor:
    """Edit a value in a window of its own, and `keep` it unless the operator cancels."""
    dialog: FormDialog = FormDialog(table, title, shape.help, "OK", lambda: dialog.accept())
    editor = table.context.editor(shape)
    editor.set(value)
    dialog.accepted.connect(lambda: keep(editor.get()))
    dialog.show_form(editor, tall=editor.tall)
    return editor


def type_into(editor: Editor, typed: str) -> None:
    """Begin an editor's first box with the key that opened it."""
    box = next((each for each in editor.findChildren(QLineEdit) if each.isVisible()), None)
    if typed and box:
        box.setFocus()
        box.selectAll()
        box.insert(typed)


def ask_units(
    table: Editor,
    block: Block,
    columns: Sequence[Shape],
    present: Sequence[str],
    then: Callable[[dict[int, str]], None],
) -> None:
    """Call `then` with the unit of each column of bare numbers, unless the operator cancels.

    It is never guessed, since a spreadsheet need not use the unit that is `present` in the table.
    """
    offered = {n: unit for n, unit in enumerate(present) if block.has_bare_numbers(n) and (unit or columns[n].unit)}
    if not offered:
        then({})
        return
    parts = []
    for number in offered:
        first = ";  ".join([cells[number] for cells in block.rows if cells.get(number)][:3])
        parts.append(Shape("text", str(number), f"The copied numbers begin:  {first}", label=columns[number].title))
    form = table.context.editor(Shape("section", parts=tuple(parts)))
    form.set({str(number): unit or None for number, unit in offered.items()})

    def confirm() -> None:
        units = {number: form.get().get(str(number)) or "" for number in offered}
        for number, unit in units.items():
            try:
                check_unit(unit, columns[number])
            except ValueError as error:
                wrong = str(error).replace("`", "") if unit else f"Type a unit, such as {columns[number].unit}."
                form.complain((str(number),), wrong)
                return
        dialog.accept()
        then(units)

    about = "These numbers were copied without a unit. Which unit does your spreadsheet have for each column?"
    dialog = FormDialog(table, "Units of the pasted numbers", about, "Paste", confirm)
    dialog.show_form(form)
