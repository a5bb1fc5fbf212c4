"""`fit mass-code`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command("mass-code")(mass_code)


def mass_code(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The input file, not the report.")],
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Reduce the weighing designs in a NIST Mass Code input file."""
    from instrlab.engine.fits.mass_code import fit_mass_code

    return show(fit_mass_code(path), as_json, plot)
