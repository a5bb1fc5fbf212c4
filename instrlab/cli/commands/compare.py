"""`compare`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show
from instrlab.core.errors import InputError

if TYPE_CHECKING:
    from instrlab.core.report import Report


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    path: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Columns: lab, artefact, point, date, value, U, k.")
    ] = None,
    reference: Annotated[
        str,
        typer.Option(
            metavar="METHOD",
            help="mean, weighted-mean or median; for labs that disagree, dersimonian-laird, mandel-paule or"
            " mean-scatter.",
        ),
    ] = "mean",
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="LAB[@POINT]", help="Leave a lab out of the reference. Repeat for more.")
    ] = None,
    correlation: Annotated[
        float, typer.Option(metavar="R", help="The correlation between one lab's values for different artefacts.")
    ] = 1.0,
    lab_correlation: Annotated[
        list[str] | None,
        typer.Option(metavar="LAB,LAB=R", help="The correlation between labs that share an error. Repeat for more."),
    ] = None,
    transfer: Annotated[
        str, typer.Option(metavar="U", help="The standard uncertainty that travel adds to each value, like 0.002mg.")
    ] = "",
    point: Annotated[list[str] | None, typer.Option(metavar="POINT", help="Only this point. Repeat for more.")] = None,
    pairs: Annotated[bool, typer.Option("--pairs", help="Also print the differences between labs.")] = False,
    example: Annotated[bool, typer.Option("--example", help="Use the shipped key comparison CCAUV.A-K1.")] = False,
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Evaluate an interlaboratory comparison."""
    from instrlab.core.outcome import Outcome
    from instrlab.engine.demos import config_folder
    from instrlab.engine.fits.comparison import compare_file
    from instrlab.reports.figures import MOST_PLOTS

    if example == (path is not None):
        raise InputError("Give either a FILE or --example. See `instrlab compare --help`.")
    path = path or config_folder() / "comparison" / "ccauv-a-k1.csv"
    report = compare_file(path, reference, exclude, correlation, lab_correlation, transfer, point).report
    if example:
        report.notes.append(f"The data are from R. Barham, NPL Report CAIR 02 (2003), and are in {path}")
    if plot and len(report.plots) > MOST_PLOTS:
        report.notes.append(f"The plot holds the first {MOST_PLOTS} points. Choose others with --point.")
    if not as_json:
        _print_tables(report, pairs)
        report = replace(report, results=[])
    return show(Outcome(report), as_json, plot)


def _print_tables(report: "Report", pairs: bool) -> None:
    """The results with their expanded uncertainties, as comparisons state them."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from instrlab.analysis.comparison import COVERAGE_FACTOR
    from instrlab.reports.rounding import rounded
    from instrlab.reports.terminal import plain

    console = Console(width=None if sys.stdout.isatty() else 120)
    errors = iter(result.value for result in report.results if result.name == "En")
    titles = {"reference": "Reference", "tau": "tau", "drift": "Drift", "D": "D", "D_pair": "Lab − other"}
    for name, title in titles.items():
        results = [result for result in report.results if result.name == name]
        if not results or (name == "D_pair" and not pairs):
            continue
        unit = f" / {results[0].unit}" if results[0].unit else ""
        headings = [title + unit]
        if results[0].dof:
            headings += [f"U{unit}", "k"]
        elif name != "tau":
            headings.append(f"U (k = {COVERAGE_FACTOR}){unit}")
        if name == "D":
            headings += ["En", ""]
        places = [key for key in ("point", "artefact", "lab", "other") if key in results[0].at]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for key in places:
            table.add_column(key.capitalize(), overflow="fold")
        for heading in headings:
            table.add_column(plain(heading), justify="right", no_wrap=True)
        for result in results:
            cells = [str(result.at[key]) for key in places]
            cells += [f"{result.value:.3g}"] if result.U is None else rounded(result.value, result.U)
            if result.dof:
                cells.append(f"{result.k:.2f}")
            if name == "D":
                error = next(errors)
                cells += [f"{round(error, 2) + 0.0:.2f}", "|En| > 1" if abs(error) > 1 else ""]
            table.add_row(*map(plain, cells))
        console.print(table, "", crop=False)
