"""Results that belong to no one run, such as a fit's or a control chart's, as a table or a picture."""

from collections.abc import Sequence
from pathlib import Path

from instrlab.core.errors import InputError
from instrlab.core.plot import Plot
from instrlab.core.report import Report
from instrlab.reports.control_chart import ControlCharts
from instrlab.reports.export import refuse_to_spoil, whole_or_not_at_all
from instrlab.reports.figures import MOST_PLOTS, save_plots
from instrlab.reports.rounding import where
from instrlab.reports.spreadsheet import write_sheet

Rows = list[list[object]]
_LINES = ("centre", "lower limit", "upper limit")


def results_sheet(report: Report, simulated: bool) -> Rows:
    """A row for each result, with every digit."""
    warnings = ["SIMULATED"] if simulated else []
    if not report.passed:
        warnings.append("FAILED CHECK")
    rows: Rows = [["name", "at", "value", "u", "U", "k", "dof", "unit", "warning"]]
    for each in report.results:
        place = where(each.at, report.at_units)
        rows.append([each.name, place, each.value, each.u, each.U, each.k, each.dof, each.unit, "; ".join(warnings)])
    return rows


def chart_sheet(charts: ControlCharts) -> Rows:
    """A row for each run on each chart, with the centre and the limits at that run."""
    rows: Rows = [["name", "at", "date (UTC)", "value", "u", "U", "unit", *_LINES, "in control", "run", "warning"]]
    for history in charts.histories:
        for index, (run, result) in enumerate(history.points):
            lines = [float(history.lines[name][index]) if history.lines else None for name in _LINES]
            verdict = "no" if index in history.outside else "yes"
            warnings = ["SIMULATED"] if run.simulated else []
            if run.passed is False:
                warnings.append("FAILED CHECK")
            about = [result.name, where(result.at), f"{run.started:%Y-%m-%d %H:%M:%S}"]
            figures = [result.value, result.u, result.U, result.unit, *lines]
            rows.append([*about, *figures, verdict if history.lines else "", run.path.name, "; ".join(warnings)])
    return rows


def save_sheet(rows: Rows, path: Path) -> None:
    """Write a CSV file. Raises InputError if that cannot be done."""
    refuse_to_spoil(path)
    with whole_or_not_at_all(path) as file:
        write_sheet(rows, file)


def save_picture(plots: Sequence[Plot], title: str, path: Path) -> list[str]:
    """Write plots as PNG, SVG or PDF, by the name's ending. Gives warnings, and raises InputError if it cannot."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: end the name in .png, .svg or .pdf.")
    refuse_to_spoil(path)
    with whole_or_not_at_all(path) as file:
        save_plots(plots, file, title, format=kind)
    return [f"It holds the first {MOST_PLOTS} of {len(plots)} plots."] if len(plots) > MOST_PLOTS else []
