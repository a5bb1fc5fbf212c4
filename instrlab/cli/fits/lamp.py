"""`fit lamp`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command()(lamp)


def lamp(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="The lamp's certificate, as a table of wavelength and irradiance.")
    ],
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WAVELENGTH", help="A wavelength like 425nm, or a range like 250nm:400nm:5nm. Repeat it for more."
        ),
    ] = None,
    unit: Annotated[
        str, typer.Option(metavar="UNIT", help="The irradiance's unit if the file states none, like uW/cm^2/nm.")
    ] = "",
    column: Annotated[str, typer.Option(metavar="COLUMN", help="The title or number of the irradiance's column.")] = "",
    block: Annotated[
        str, typer.Option(metavar="TABLE", help="The number or title of the table, in a file with several.")
    ] = "",
    uncertainty: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of wavelengths and uncertainties.")
    ] = None,
    k: Annotated[
        float | None,
        typer.Option(
            "--k",
            min=1,
            max=10,
            metavar="K",
            help="The uncertainties' coverage factor, if not stated. For that table, 2 by default.",
        ),
    ] = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Interpolate the spectral irradiance on a lamp's certificate."""
    from instrlab.engine.fits.lamp import fit_lamp

    return show(fit_lamp(path, at, unit, column, block, uncertainty, k), as_json, plot)
