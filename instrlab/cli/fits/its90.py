"""`fit its90`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("its90")(its90)


def its90(
    path: Annotated[Path, typer.Argument(metavar="FILE")],
    subrange: Annotated[str, typer.Option(help="Such as water-zinc. By default the points decide.")] = "",
    out: Annotated[Path | None, typer.Option(help="Write a new .toml file for a station's `include`.")] = None,
    name: Annotated[str, typer.Option(help="The standard's name in that file.")] = "thermometer",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Find a platinum thermometer's ITS-90 coefficients and their covariance, from its fixed-point readings."""
    from instrlab.engine.fits.its90 import fit_its90

    return show(fit_its90(path, subrange, out, name), as_json, plot)
