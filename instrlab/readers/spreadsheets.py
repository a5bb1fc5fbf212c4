"""The cells of an xlsx workbook, as the text that stands for each."""

import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from instrlab.core.errors import InputError
from instrlab.core.libraries import raise_if_import_failed
from instrlab.readers.delimited import MAX_CELLS, MAX_PREAMBLE_ROWS, MAX_ROWS, Line
from instrlab.readers.numerals import StoredNumber, is_number
from instrlab.readers.titles import names_all

MAX_UNPACKED_BYTES = 500_000_000


def split_workbook(content: bytes, name: str, expect: Sequence[str]) -> list[Line]:
    """The rows of the one visible sheet that has the expected header, or else numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(content, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise_if_import_failed(error)
        raise InputError(f"{name} cannot be read as a spreadsheet ({error}). Save it as .xlsx or CSV.") from None
    found = (
        [key for key, rows in sheets.items() if any(names_all(row.cells, expect) for row in rows[:MAX_PREAMBLE_ROWS])]
        or [key for key, rows in sheets.items() if any(is_number(cell) for row in rows for cell in row.cells)]
        or [key for key, rows in sheets.items() if rows]
    )
    if len(found) > 1:
        raise InputError(f"{name} has tables on several sheets ({', '.join(found)}). Save the one to read on its own.")
    return sheets[found[0]] if found else []


def _sheets(content: bytes, name: str) -> dict[str, list[Line]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save the table alone.")
    if "content.xml" in archive.namelist():
        raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
    # openpyxl gives a formula or its stored value, never both. A formula that has none must not pass for a gap.
    computed = any(re.search(rb"[<:]f[ >]", archive.read(part)) for part in archive.namelist() if "sheets/" in part)
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if computed else None
    return {
        sheet.title: _rows(sheet, formulas[sheet.title] if formulas else None, name)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _rows(sheet: Any, formulas: Any, name: str) -> list[Line]:
    # Some programs state a wrong size for the sheet, which would cut rows off.
    for view in filter(None, (sheet, formulas)):
        view.reset_dimensions()
    sources = formulas.iter_rows(values_only=True) if formulas else itertools.repeat(())
    lines, size = [], 0
    for number, (row, source) in enumerate(zip(sheet.iter_rows(), sources, strict=False), 1):
        if number > MAX_ROWS or (size := size + len(row)) > MAX_CELLS:
            raise InputError(f"{name} is beyond the limit of {MAX_ROWS} rows or {MAX_CELLS} cells. Split it.")
        cells = [_text(cell, formula) for cell, formula in itertools.zip_longest(row, source)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    return lines


def _text(cell: Any, formula: object) -> str:
    value = cell.value
    if value is None:
        return "" if formula is None or cell.data_type == "str" else str(getattr(formula, "text", formula))
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell that shows 0.5% stores 0.005. A quoted or escaped % in the format is only a label.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
            return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
        return StoredNumber(repr(value))
    return unicodedata.normalize("NFC", str(value)).strip().replace("\N{MINUS SIGN}", "-")
