"""The entries that replace a typed value, leave a row out, or complete a descriptive field."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from instrlab.core.errors import InputError, suggestion
from instrlab.core.job import CertificateKeys, Customer, Item, Job
from instrlab.core.quantities import convert, meant_unit, parse_quantity
from instrlab.core.section import folded
from instrlab.core.table import Column, Table
from instrlab.engine.correcting.entries import MAX_TEXT, Entries
from instrlab.engine.correcting.typed import Cell, is_from_a_file, is_from_an_export, typed_at_prompts
from instrlab.store.reader import StoredRun

_DESCRIPTIVE = {
    **{name: field for name, field in Job.model_fields.items() if name != "procedure"},
    **{f"item.{name}": field for name, field in Item.model_fields.items()},
    **{f"customer.{name}": field for name, field in Customer.model_fields.items()},
    **{f"certificate.{name}": field for name, field in CertificateKeys.model_fields.items()},
}
FIELDS = {name: field.annotation for name, field in _DESCRIPTIVE.items() if field.annotation in (str, date | None)}
"""The job's texts and dates, on which no result depends, with their types."""


def find_table(run: StoredRun, name: str) -> Table:
    """One of a run's tables, in any letter case."""
    tables = {table.name: table for table in run.header.tables[1:]}
    return tables[_known(name, tables, f"{run.path} has no table")]


def find_row(run: StoredRun, row: str) -> tuple[Table, int]:
    """The table and the index that `TABLE:N` names."""
    name, _, number = row.rpartition(":")
    if not name or not re.fullmatch(r"[0-9]{1,12}", number.strip()):
        raise InputError(f'--row {row}: write TABLE:N, as in readings:2. `instrlab show "{run.path}"` lists the rows.')
    table = find_table(run, name)
    count = len(run.tables[table.name])
    if not 1 <= int(number) <= count:
        raise InputError(f"--row {row}: the table `{table.name}` has {count} rows, which count from 1.")
    index = int(number) - 1
    if run.original_tables[table.name]["superseded"][index]:
        raise InputError(
            f"--row {row} is from a step that was not finished or was taken again, so no analysis uses it."
            f' `instrlab show "{run.path}"` lists the rows that count.'
        )
    return table, index


def _known(name: str, known: Mapping[str, Any], complaint: str) -> str:
    for each in (name, *known):
        if each in known and each.casefold() == name.strip().casefold():
            return each
    raise InputError(f"{complaint} `{name}`. {suggestion(name, known)}")


def leave_out(entries: Entries, table: Table, index: int, *, out: bool) -> None:
    """Leave a row out, or take one in again that was left out."""
    where = f"row {index + 1} of `{table.name}`"
    if bool(entries.run.tables[table.name]["superseded"][index]) == out:
        raise InputError(f"{entries.run.path}: {where} is {'left out already' if out else 'not left out'}.")
    what = f"{where} is {'left out' if out else 'used again'}"
    entries.add("exclude" if out else "include", what, table=table.name, row=index + 1)


def replace_values(entries: Entries, table: Table, index: int, values: Mapping[str, object]) -> None:
    """Replace typed values in one row."""
    run, rows = entries.run, entries.run.tables[table.name]
    where = f"row {index + 1} of `{table.name}`"
    if rows["superseded"][index]:
        raise InputError(f"{run.path}: {where} is left out. Bring it back first, with --include.")
    for key, given in values.items():
        name = _known(key, table.columns, f"The table `{table.name}` has no column")
        column = table.columns[name]
        _require_typed(run, Cell(table.name, name, index), column)
        try:
            new, unit = parse_cell(str(given).strip(), column)
        except ValueError as error:
            raise InputError(f"--set {key}: {error}.") from None
        old = column.kind(rows[name][index])
        before, after = (in_words(value, column, unit) for value in (old, new))
        if before == after:
            raise InputError(f"{run.path}: `{name}` in {where} is {before} already. Check the row's number.")
        stored = {"old": as_json(old), "new": as_json(new), "unit": column.unit}
        what = f"`{name}` in {where} is changed from {before} to {after}"
        entries.add("replace", what, table=table.name, row=index + 1, column=name, **stored)


def _require_typed(run: StoredRun, cell: Cell, column: Column) -> None:
    where = f"{run.path}: `{cell.column}` in row {cell.row + 1} of `{cell.table}`"
    if is_from_an_export(run):
        raise InputError(
            f"{where} was exported from another run, so it may be an instrument's reading and cannot be retyped."
            " Correct that run, or leave this row out with --exclude."
        )
    attempt = int(run.tables[cell.table]["step"][cell.row])
    if not is_from_a_file(run) and cell not in typed_at_prompts(run, {attempt}):
        raise InputError(
            f"{where} was not typed in its step, and an instrument's reading cannot be retyped. Leave the row out"
            f' with --exclude, or take it again: instrlab redo "{run.path}" "{run.history.step_names.get(attempt)}"'
        )
    if column.trace:
        raise InputError(f"{where} is a whole trace. Correct its file and analyse that again, then void this run.")


def parse_cell(text: str, column: Column) -> tuple[Any, str]:
    """A value for a column, and the unit in which it was written."""
    if column.kind is str:
        if not text or len(text) > MAX_TEXT or not text.isprintable():
            raise ValueError(f"give one line of 1 to {MAX_TEXT} characters")
        return text, ""
    if column.kind is complex:
        real, semicolon, imaginary = text.partition(";")
        if not semicolon:
            raise ValueError(f'give the real and the imaginary part, as in "1.5 {column.unit}; -0.2 {column.unit}"')
        return complex(parse_quantity(real, column.unit), parse_quantity(imaginary, column.unit)), column.unit
    value = parse_quantity(text, column.unit)
    if column.kind is int:
        if not value.is_integer() or abs(value) > 2**53:
            raise ValueError(f"`{text}` is not a whole number of at most 15 digits")
        return int(value), column.unit
    written = re.sub(r"^\D?[\d.,]+(?:[eE][+-]?\d+)?", "", text)
    return value, meant_unit(" ".join(written.split()), column.unit)


def in_words(value: Any, column: Column, unit: str) -> str:
    """A cell's value in a unit, without the digits that a conversion adds."""
    if column.kind is str:
        return f'"{value}"'
    number = convert(value, column.unit, unit)
    return f"{number:.{15 if unit == column.unit else 12}g} {unit}".strip()


def as_json(value: Any) -> Any:
    """A complex number becomes its two parts."""
    return [value.real, value.imag] if isinstance(value, complex) else value


def describe(entries: Entries, values: Mapping[str, object]) -> None:
    """Complete or correct the job's descriptive fields."""
    job = entries.run.job
    for key, given in values.items():
        if any(key.strip() in table.columns for table in entries.run.header.tables[1:]) and key not in FIELDS:
            raise InputError(f"--set {key}: that is a column, so name its row too, with --row TABLE:N.")
        if re.fullmatch(r"conditions\.[\w -]+", key.strip()):
            typed = folded(key.partition(".")[2])
            name = "conditions." + next((old for old in job.get("conditions", {}) if folded(old) == typed), typed)
        else:
            refusal = "Only what describes a run can be set after it, and not its parameters. There is no"
            name = _known(key, FIELDS, refusal)
        section, _, last = name.rpartition(".")
        old = (job.get(section, {}) if section else job).get(last)
        new: str | None = str(given).strip()
        if FIELDS.get(name, str) is not str:
            new = _day(key, str(given))
        elif len(str(given)) > MAX_TEXT or not "".join(str(given).split()).isprintable():
            raise InputError(f"--set {key}: give at most {MAX_TEXT} characters of plain text.")
        if (new or None) != (old or None):
            before, after = (" ".join(str(text or "").split()) for text in (old, new))
            change = f'changed from "{before}" to "{after}"' if old else f'completed as "{after}"'
            entries.add("describe", f"`{name}` is {change}", field=name, old=old, new=new)
    if not entries.events:
        raise InputError(f"{entries.run.path} has these values already, so nothing was changed.")


def _day(key: str, text: str) -> str | None:
    try:
        return date.fromisoformat(text.strip()).isoformat() if text.strip() else None
    except ValueError:
        raise InputError(f"--set {key}: write the day as YYYY-MM-DD, like 2026-03-31, and not `{text}`.") from None
