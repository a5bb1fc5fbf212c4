"""Cells that were copied from a spreadsheet, matched to a table's columns and units."""

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from instrlab.core.quantities import convert, meant_unit
from instrlab.core.section import folded
from instrlab.gui.form.shapes import TYPED, Shape, split_quantity
from instrlab.readers.titles import split_title

MAX_CELLS = 100_000
_DO_NOT_FIT = "The copied cells do not fit here. Click the cell for their top left corner, and paste."
_BARE = re.compile(r"[+\-−]?[\d.,]+([eE][+\-−]?\d+)?")


class Block(NamedTuple):
    rows: list[dict[int, str]]
    """Each row's texts by their column."""
    units: dict[int, str]
    """The units that a copied row of titles states."""

    def has_bare_numbers(self, column: int) -> bool:
        return column not in self.units and any(_BARE.fullmatch(cells.get(column, "")) for cells in self.rows)


def block_of(text: str, columns: Sequence[Shape], left: int, *, can_widen: bool) -> Block:
    """Cells for the columns from `left` on, or for those that their titles name. Raises ValueError for the user."""
    if text.count("\t") + text.count("\n") > MAX_CELLS:
        raise ValueError(f"More than {MAX_CELLS} cells were copied. Copy only those that are wanted.")
    try:
        lines = [[cell.strip() for cell in line] for line in csv.reader(io.StringIO(text.rstrip("\r\n")), "excel-tab")]
    except csv.Error:
        raise ValueError(_DO_NOT_FIT) from None
    if not any(map(any, lines)):
        raise ValueError("Nothing has been copied. Copy the cells in your spreadsheet first.")
    targets = list(range(left, left + max(map(len, lines))))
    units = {}
    if len(lines) > 1 and _is_titles(lines[0], columns, left):
        titles = [split_title(title) for title in lines.pop(0)]
        if len(titles) < len(targets):
            raise ValueError("A copied column has no title. Give it one, or leave the row of titles out.")
        targets = (
            _columns_named([name for name, _ in titles], columns)
            if len(titles) > 1
            else _one(titles[0][0], columns, left)
        )
        units = {target: unit for target, (_, unit) in zip(targets, titles, strict=True) if unit}
    fitting = all(shape.kind in (*TYPED, "choice", "file") for shape in columns if columns.index(shape) in targets)
    if not fitting or (max(targets) >= len(columns) and not can_widen):
        raise ValueError(_DO_NOT_FIT)
    block = Block([dict(zip(targets, line or [""], strict=False)) for line in lines], units)
    for target, unit in units.items():
        check_unit(unit, columns[target])
    _refuse_mixed_marks(block, columns)
    return block


def check_unit(unit: str, column: Shape) -> None:
    """Raise ValueError unless a column's numbers can be in this unit."""
    if column.kind == "toml":
        return
    try:
        convert(1.0, meant_unit(unit, column.unit or ""), column.unit or "")
    except ValueError as error:
        raise ValueError(f"{column.title}: {error}.") from None


def _named(title: str, columns: Sequence[Shape]) -> int | None:
    """The column of a title. Letter case tells `u` from `U`, and is otherwise free."""

    def spelling(name: str) -> str:
        return folded(name)[:-1] + name[-1] if re.search(r"(^|[ _])[uU]$", name) else folded(name)

    fitting = (n for n, shape in enumerate(columns) if spelling(title) in (spelling(shape.name), spelling(shape.title)))
    return next(fitting, None)


def _is_titles(cells: list[str], columns: Sequence[Shape], left: int) -> bool:
    if any(_BARE.fullmatch(split_quantity(cell)[0]) for cell in cells):
        return False
    has_name = any(_named(split_title(cell)[0], columns) is not None for cell in cells if cell)
    above_numbers = len(cells) == 1 and columns[left].kind == "number" and split_title(cells[0])[1] is not None
    return has_name or above_numbers


def _one(title: str, columns: Sequence[Shape], left: int) -> list[int]:
    """A single column goes where its title says, and a plain list takes any title."""
    return [left] if len(columns) == 1 else _columns_named([title], columns)


def _columns_named(titles: list[str], columns: Sequence[Shape]) -> list[int]:
    targets: list[int] = []
    for title in titles:
        target = _named(title, columns) if title else None
        if target is None or target in targets:
            known = ", ".join(shape.title for shape in columns)
            raise ValueError(f"The copied column “{title}” has no place here. The columns are: {known}.")
        targets.append(target)
    return targets


def _refuse_mixed_marks(block: Block, columns: Sequence[Shape]) -> None:
    """Beside decimal commas, 1.500 would be one and a half thousand."""
    numbers = [
        split_quantity(text)[0]
        for cells in block.rows
        for target, text in cells.items()
        if columns[min(target, len(columns) - 1)].kind == "number"
    ]
    grouped = [number for number in numbers if re.fullmatch(r"[+\-−]?[1-9]\d{0,2}\.\d{3}", number)]
    if grouped and any("," in number for number in numbers):
        raise ValueError(f"{grouped[0]} stands among decimal commas. Copy the cells without thousands separators.")
