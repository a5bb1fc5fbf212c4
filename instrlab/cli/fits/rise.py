"""`fit rise`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("rise")(rise)


def rise(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table of times and temperatures.")],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="regnault-pfaundler or dickinson.")
    ] = "regnault-pfaundler",
    column: Annotated[
        str, typer.Option(metavar="COLUMN", help="The temperatures' title or number, if the file has several.")
    ] = "",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Find the periods in a calorimeter's temperature curve, and give its corrected rise."""
    from instrlab.engine.fits.rise import fit_rise

    return show(fit_rise(path, method, column), as_json, plot)
