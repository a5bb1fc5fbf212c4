"""`fit two-state`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("two-state")(two_state)


def two_state(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table of temperatures and the two intensities.")],
    enthalpy: Annotated[
        str,
        typer.Option(
            metavar="QUANTITY", help='The calorimetric enthalpy, for the cooperative unit, like "8.5 kcal/mol".'
        ),
    ] = "",
    enthalpy_u: Annotated[
        str, typer.Option(metavar="QUANTITY", help="The standard uncertainty of that enthalpy.")
    ] = "",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Fit a phase transition to a table with the columns T (degC), I1 and I2."""
    from instrlab.engine.fits.two_state import fit_two_state

    return show(fit_two_state(path, enthalpy, enthalpy_u), as_json, plot)
