"""`fit lines`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command()(lines)


def lines(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The spectrum of a mercury lamp.")],
    dark: Annotated[Path | None, typer.Option(metavar="FILE", help="A dark spectrum to subtract.")] = None,
    column: Annotated[str, typer.Option(metavar="COLUMN", help="The title or number of the signal's column.")] = "",
    block: Annotated[
        str, typer.Option(metavar="TABLE", help="The number or title of the table, in a file with several.")
    ] = "",
    search: Annotated[
        str, typer.Option(metavar="WAVELENGTH", help="The largest wavelength error to look for.")
    ] = "5nm",
    correction: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the correction curve as the lines for a station.")
    ] = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Find the mercury lines in a spectrum, and give each one's offset and width, and a correction curve."""
    from instrlab.engine.fits.lines import fit_lines

    return show(fit_lines(path, dark, column, block, search, correction), as_json, plot)
