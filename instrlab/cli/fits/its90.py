"""`fit its90`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("its90")(its90)


def its90(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table of the readings at the fixed points.")],
    subrange: Annotated[
        str, typer.Option(metavar="NAME", help="The subrange, such as water-zinc; by default found from the points.")
    ] = "",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a new .toml file for a station's `include`.")
    ] = None,
    name: Annotated[str, typer.Option(metavar="TEXT", help="The standard's name in that file.")] = "thermometer",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Find a platinum thermometer's ITS-90 coefficients and their covariance, from its fixed-point readings."""
    from instrlab.engine.fits.its90 import fit_its90

    return show(fit_its90(path, subrange, out, name), as_json, plot)
