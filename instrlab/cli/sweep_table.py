"""The fits of a series of sweeps as one table, with a row for each file and mode."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table

from instrlab.core.display import percent, stated
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.plot import axis_label
from instrlab.core.report import Report, Result
from instrlab.reports.spreadsheet import write_sheet
from instrlab.reports.terminal import plain, print_report


class _Row(NamedTuple):
    file: str
    value: str
    mode: str
    results: dict[str, Result]
    failed: str


def _rows(report: Report) -> Iterator[_Row]:
    """A file without results gets a row too, so that it is not overlooked."""
    failed: dict[str, list[str]] = {}
    for check in report.checks:
        name, _, file = check.name.partition(" ")
        failed.setdefault(file, []).extend([] if check.passed else [name])
    modes: dict[str, dict[str, dict[str, Result]]] = {file: {} for file in failed}
    for result in report.results:
        modes[str(result.at["file"])].setdefault(str(result.at["mode"]), {})[result.name] = result
    for file, found in modes.items():
        for mode, results in (found or {"": {}}).items():
            value = results["f"].at.get("value") if results else None
            yield _Row(file, "" if value is None else f"{value:.12g}", mode, results, " ".join(failed[file]))


def print_sweep_table(console: Console, outcome: Outcome) -> None:
    """Print the table, the checks that failed and the notes."""
    report = outcome.report
    names = [name for name in dict.fromkeys(result.name for result in report.results) if name != "g"]
    rows = list(_rows(report))
    columns = {"File": [row.file for row in rows], report.at_units.get("value") or "Value": [row.value for row in rows]}
    if any(row.mode not in ("", "1") for row in rows):
        columns["Mode"] = [row.mode for row in rows]
    for name in names:
        shown = [stated(row.results[name]) if name in row.results else None for row in rows]
        columns[axis_label(name, "Hz" if name == "f" else "")] = [
            f"{each.value} ± {each.U}" if each else "" for each in shown
        ]
    columns["Failed"] = [row.failed for row in rows]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title, cells in columns.items():
        width = max(map(len, (title, *cells)))
        table.add_column(
            plain(title), justify="left" if title in ("File", "Failed") else "right", no_wrap=True, min_width=width
        )
    for cells_of_row in zip(*columns.values(), strict=True):
        table.add_row(*map(plain, cells_of_row))
    console.print(table, "", crop=False)
    failed = [check for check in report.checks if not check.passed]
    notes = [f"Each ± is U, for a coverage of {percent(report.coverage)}.", *report.notes]
    print_report(console, Report(checks=failed, notes=notes), simulated=outcome.simulated)


def save_sweep_table(outcome: Outcome, path: Path) -> None:
    """Write the table as CSV, with every digit and the standard uncertainties."""
    report = outcome.report
    units = {result.name: result.unit for result in report.results}
    titles = ["file", axis_label("value", report.at_units.get("value", "")), "mode"]
    for name, unit in units.items():
        titles += [axis_label(name, unit), axis_label(f"u_{name}", unit)]
    sheet: list[list[object]] = [[*titles, "failed checks", "warning"]]
    for row in _rows(report):
        cells: list[object] = [row.file, float(row.value) if row.value else "", row.mode]
        for name in units:
            cells += [row.results[name].value, row.results[name].u] if name in row.results else ["", ""]
        sheet.append([*cells, row.failed, "SIMULATED" if outcome.simulated else ""])
    try:
        with path.open("wb") as stream:
            write_sheet(sheet, stream)
    except OSError as error:
        raise InputError(
            f"--table {path} cannot be written: {error.strerror}. Close it, or give another name."
        ) from None
