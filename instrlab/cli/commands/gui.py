"""`gui`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.core.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(gui)


def gui(
    job: Annotated[Path | None, typer.Argument(metavar="[JOB]", help="A job to open in the form.")] = None,
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The station file. Without it the window offers some.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the runs; by default the one used last.")
    ] = None,
) -> int:
    """Open the operator's window."""
    from instrlab.gui.launch import launch

    if job and not station:
        raise InputError(f'{job} needs a station. Name it: instrlab gui "{job}" --station STATION')
    return launch(station, job, out)
