"""Asks which unit the bare numbers of pasted columns are in."""

from collections.abc import Callable, Mapping, Sequence

from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editor import Editor
from instrlab.gui.form.pasting import Block, check_unit
from instrlab.gui.form.shapes import Shape


def ask_units(
    table: Editor,
    block: Block,
    columns: Sequence[Shape],
    offered: Mapping[int, str],
    then: Callable[[dict[int, str]], None],
) -> None:
    """Call `then` with a unit for each column that is `offered` one, unless the operator cancels."""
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
