"""`fit resonance`."""

import enum
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instrlab.cli.output import Json, PlotFile, save_plots, say, show

if TYPE_CHECKING:
    from instrlab.core.outcome import Outcome


class Coupling(enum.StrEnum):
    TRANSMISSION = "transmission"
    REFLECTION = "reflection"
    NOTCH = "notch"


def register(app: typer.Typer) -> None:
    app.command()(resonance)


def resonance(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Sweeps, or folders of them.")],
    modes: Annotated[str, typer.Option(metavar="N|auto", help="How many modes to report; auto finds them all.")] = "1",
    coupling: Annotated[
        Coupling | None,
        typer.Option(
            "--type",
            case_sensitive=False,
            metavar="KIND",
            help="transmission, reflection or notch. Gives Q_internal and Q_coupling.",
        ),
    ] = None,
    thru: Annotated[
        str, typer.Option(metavar="LEVEL", help="For a transmission, the level of a through line, like 0.87 or -1.2dB.")
    ] = "",
    window: Annotated[
        str, typer.Option(metavar="LOW:HIGH", help="The part of the sweep to fit, like 1.75GHz:2.25GHz.")
    ] = "",
    columns: Annotated[
        str, typer.Option(metavar="LIST", help="What a table's columns hold, like GHz,re,im or Hz,dB,deg.")
    ] = "",
    parameter: Annotated[str, typer.Option(metavar="NAME", help="Which of the file's traces to fit, like S22.")] = "",
    order: Annotated[int | None, typer.Option(min=0, max=14, metavar="N", help="Fix the background's order.")] = None,
    against: Annotated[str, typer.Option(metavar="UNIT", help="The unit of the value in the names, like mK.")] = "",
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a row for each file and mode to this .csv file.")
    ] = None,
    processes: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many files to fit at once.")] = None,
    budget: Annotated[bool, typer.Option("--budget", help="Also give each result's uncertainty budget.")] = False,
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Fit f, g and Q to sweeps in Touchstone files, CITIfiles or tables."""
    from instrlab.engine.fits.resonance import fit_resonance, is_one_sweep

    outcome = fit_resonance(
        paths,
        modes,
        coupling.value if coupling else None,
        thru,
        window,
        columns,
        parameter,
        order,
        against,
        table,
        processes,
    )
    if table:
        from instrlab.cli.sweep_table import save_sweep_table

        save_sweep_table(outcome, table)
    if as_json or budget or is_one_sweep(paths, table, against):
        return show(outcome, as_json, plot, budgets=budget)
    return _show_series(outcome, plot, table)


def _show_series(outcome: "Outcome", plot: Path | None, table: Path | None) -> int:
    from rich.console import Console

    from instrlab.cli.sweep_table import print_sweep_table

    print_sweep_table(Console(width=None if sys.stdout.isatty() else 120), outcome)
    if table:
        say(f"Table: {table}")
    if plot and save_plots(outcome, plot):
        say(f"Plot: {plot}")
    return outcome.exit_status
