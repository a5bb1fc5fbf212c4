"""`fit circular`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("circular")(circular)


def circular(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of the readings, in the order in which they were taken.")
    ],
    drift: Annotated[
        str, typer.Option(metavar="NAME", help="The balance's drift: linear, quadratic or cubic.")
    ] = "linear",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Find the differences between the loads of a circular weighing, from the columns load and indication."""
    from instrlab.engine.fits.circular import fit_circular

    return show(fit_circular(path, drift), as_json, plot)
