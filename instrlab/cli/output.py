"""What every command prints: tables or one JSON object on standard output, and messages on standard error."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instrlab.core.errors import InputError, InstrlabError

if TYPE_CHECKING:
    from instrlab.core.outcome import Outcome
    from instrlab.monte_carlo.validation import Validation

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save the plots to this .png, .svg or .pdf file.")
]


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False), flush=True)


def _harmless(text: str) -> str:
    """Text without a terminal's control sequences."""
    lines = text.split("\n")
    return "\n".join(
        line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line) for line in lines
    )


def tell(message: str) -> None:
    """A message for the person at the terminal."""
    print(_harmless(message), file=sys.stderr, flush=True)


def say(text: str) -> None:
    """Part of a command's answer."""
    print(_harmless(text), flush=True)


def failure_as_json(error: InstrlabError) -> dict[str, Any]:
    run = {"run": str(error.run)} if error.run else {}
    return {"status": error.status, **run, "error": _message(error), "results": [], "checks": []}


def _message(error: InstrlabError) -> str:
    return "\n".join([str(error), *getattr(error, "__notes__", ())])


def fail(error: InstrlabError, as_json: bool) -> int:
    """Report an error, and give its exit status."""
    tell(_message(error))
    if error.run:
        tell(f'The readings so far are kept. To go on: instrlab resume "{error.run}"')
    if as_json:
        print_json(failure_as_json(error))
    return error.exit_status


def show(
    outcome: "Outcome",
    as_json: bool,
    plot: Path | None = None,
    *,
    budgets: bool = False,
    validation: "Validation | None" = None,
    charts: bool = False,
) -> int:
    """Print an outcome, save its plots if a file is named, and give its exit status."""
    results = [each if each.U is not None else each.expanded() for each in outcome.report.results]
    outcome = dataclasses.replace(outcome, report=dataclasses.replace(outcome.report, results=results))
    saved = save_plots(outcome, plot) if plot else False
    if validation:
        report = outcome.report
        checks, notes = [*report.checks, validation.check], [*report.notes, *validation.notes]
        outcome = dataclasses.replace(outcome, report=dataclasses.replace(report, checks=checks, notes=notes))
    if as_json:
        trials = {"monte_carlo": [each.as_json() for each in validation.comparisons]} if validation else {}
        print_json(outcome.as_json(budgets=budgets) | trials)
        return outcome.exit_status
    from rich.console import Console

    from instrlab.reports.rounding import duration
    from instrlab.reports.terminal import plain, print_budgets, print_chart, print_comparisons, print_report

    console = Console(width=None if sys.stdout.isatty() else 120)
    if budgets:
        print_budgets(console, outcome.report)
    if validation and validation.comparisons:
        print_comparisons(console, validation.comparisons)
    for chart in outcome.report.plots if charts else ():
        print_chart(console, chart)
    print_report(console, outcome.report, simulated=outcome.simulated)
    lines = [*outcome.warnings, *(f"CHANGED since the last analysis: {change}" for change in outcome.changes)]
    if outcome.run:
        lines.append(f"Run: {outcome.run} ({outcome.status}; {duration(outcome.bench_time or 0)} on the bench)")
    if saved:
        lines.append(f"Plot: {plot}")
    for line in lines:
        console.print(plain(line), soft_wrap=True)
    return outcome.exit_status


def save_plots(outcome: "Outcome", path: Path) -> bool:
    """Save an outcome's plots, if it has any."""
    from instrlab.reports import figures

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {path}: end the name in .png, .svg or .pdf.")
    if not outcome.report.plots:
        return False
    title = ("SIMULATED   " if outcome.simulated else "") + (outcome.run.name if outcome.run else "")
    try:
        figures.save_plots(outcome.report.plots, path, title.strip())
    except OSError as error:
        tell(f"The plot could not be saved as {path}: {error.strerror}.")
        return False
    return True
