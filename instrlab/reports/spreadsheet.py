"""A run as CSV tables, with units and every digit."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import IO, Any

import numpy as np

from instrlab.core.report import rule_as_note, where
from instrlab.core.table import Rows, Table
from instrlab.readers.exports import RUN_COLUMN, WARNING_COLUMN, run_mark
from instrlab.reports.calibration import Calibration
from instrlab.reports.typesetting import printable

Sheet = Iterable[Sequence[object]]
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")


def sheets(calibration: Calibration, number: str) -> dict[str, Sheet]:
    """Each table's rows under the part that it adds to the file's name; the results add none."""
    found = {"": _results(calibration, number), "budgets": _budgets(calibration), "checks": _checks(calibration)}
    run = calibration.run
    mark = run_mark(run.path.name, run.checksum, simulated="simulated" in calibration.reservations)
    for count, table in enumerate(run.header.tables[1:], 1):
        name = "raw-" + re.sub(r"[^\w-]", "_", table.name).lower()
        rows = _with_column(_raw(table, run.tables[table.name]), RUN_COLUMN, mark)
        found[f"{name}-{count}" if name in found else name] = rows
    words = [text.partition(":")[0] for text in calibration.reservations.values()]
    if any(event.kind != "void" for event in run.history.corrections):
        words.append("CORRECTED")
    warning = "; ".join(words)
    return {name: _with_column(rows, WARNING_COLUMN, warning) for name, rows in found.items()}


def write_sheet(rows: Sheet, file: IO[bytes]) -> None:
    """Write UTF-8 with the mark by which a spreadsheet recognises it."""
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    csv.writer(text).writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text.detach()


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, even in quotes, unless an apostrophe comes first."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) else text


def _with_column(rows: Sheet, title: str, text: str) -> Sheet:
    """Every row says it, since rows get copied without their heading."""
    for number, row in enumerate(rows):
        yield [*row, text if number else title]


def _results(calibration: Calibration, number: str) -> Sheet:
    results, job = calibration.report.results, calibration.setup.job
    places = list(dict.fromkeys(key for result in results for key in result.at))
    units = calibration.report.at_units
    figures = "value", "u", "U", "k", "dof", "unit"
    yield (
        "result",
        *(f"at {key} ({units[key]})" if key in units else f"at {key}" for key in places),
        *figures,
        "item",
        "serial",
        "certificate",
        "checksum",
        "role",
        "lower limit",
        "upper limit",
        "verdict",
    )
    for result in results:
        spread = (None,) * 4 if result.u is None else (result.u, result.U, result.k, result.dof or "inf")
        judgement = result.role, *(result.limits or (None, None)), result.verdict
        about = job.item.name, job.item.serial, number, calibration.run.checksum
        yield result.name, *map(result.at.get, places), result.value, *spread, result.unit, *about, *judgement


def _budgets(calibration: Calibration) -> Sheet:
    names = "label", "group", "type", "distribution", "value", "u", "unit", "sensitivity", "contribution"
    yield "result", "at", "input", *names[1:], "result unit", "dof", "correlated set"
    sets: dict[int, int] = {}
    for result in calibration.report.results:
        for line in result.budget:
            joint = line.influence is not None and len(line.influence.u) > 1
            number = sets.setdefault(id(line.influence), len(sets) + 1) if joint else None
            cells = (getattr(line, name) for name in names)
            yield (
                result.name,
                where(result.at, calibration.report.at_units),
                *cells,
                result.unit,
                line.dof or "inf",
                number,
            )


def _checks(calibration: Calibration) -> Sheet:
    yield "check", "verdict", "detail", "kind"
    for check in calibration.report.checks:
        yield check.name, "passed" if check.passed else "failed", check.detail, check.kind
    for note in (*map(rule_as_note, calibration.report.decision_rules), *calibration.notes):
        yield "note", None, note, None


def _raw(table: Table, rows: Rows) -> Sheet:
    """A complex column becomes two, and a row that holds traces becomes a row for each point."""
    columns: dict[str, Any] = {}
    for name, column in table.columns.items():
        unit = f" ({column.unit})" if column.unit else ""
        if column.kind is complex:
            columns |= {f"{name} real{unit}": rows[name].real, f"{name} imaginary{unit}": rows[name].imag}
        else:
            columns[name + unit] = rows[name]
    traces = any(column.trace for column in table.columns.values())
    yield "time (s)", "time (UTC)", "step", "flags", "superseded", *["point"] * traces, *columns
    for index, time in enumerate(rows["time"].tolist()):
        marks = (int(rows[name][index]) for name in ("step", "flags", "superseded"))
        start = (time, datetime.fromtimestamp(time, UTC).isoformat(timespec="microseconds"), *marks)
        cells = [np.asarray(values[index]).tolist() for values in columns.values()]
        yield from ((*start, *point) for point in (_points(cells) if traces else [cells]))


def _points(cells: list[Any]) -> Iterator[tuple[Any, ...]]:
    count = max(1, *(len(cell) for cell in cells if isinstance(cell, list)))
    spread = (cell if isinstance(cell, list) else [cell] * count for cell in cells)
    return itertools.zip_longest(range(1, count + 1), *spread)
