"""`fit responsivity`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, PlotFile, show


def register(app: typer.Typer) -> None:
    app.command()(responsivity)


def responsivity(
    path: Annotated[Path, typer.Argument(metavar="TEST_SCAN", help="The scan with the detector under test.")],
    reference_scan: Annotated[Path, typer.Option(metavar="FILE", help="The same scan with the reference detector.")],
    calibration: Annotated[Path, typer.Option(metavar="FILE", help="The reference detector's responsivity.")],
    area_ratio: Annotated[
        float,
        typer.Option(
            min=1e-6, max=1e6, metavar="RATIO", help="Test area over reference area, if the beam overfills both."
        ),
    ] = 1.0,
    column: Annotated[
        str, typer.Option(metavar="COLUMN", help="The title or number of the current's column in both scans.")
    ] = "",
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """A detector's responsivity and quantum efficiency, from its scan and that of a calibrated one."""
    from instrlab.engine.fits.responsivity import fit_responsivity

    return show(fit_responsivity(path, reference_scan, calibration, area_ratio, column), as_json, plot)
