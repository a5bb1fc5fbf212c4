"""`shortcut`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, say
from instrlab.core.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(shortcut)


def shortcut(
    station: Annotated[Path | None, typer.Option(metavar="FILE", help="The station that the window opens.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the runs.")] = None,
    name: Annotated[str, typer.Option(metavar="TEXT", help="The shortcut's name.")] = "instrlab",
    into: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to put it; by default the desktop.")] = None,
    as_json: Json = False,
) -> int:
    """Put a shortcut to the window on the desktop. The window starts in the present folder."""
    import platformdirs

    from instrlab.shortcut import make_shortcut

    options = []
    if station:
        if not station.is_file():
            raise InputError(f"{station}: there is no such file. Give the station that the window is to open.")
        options += ["--station", str(station.absolute())]
    if out:
        options += ["--out", str(out.absolute())]
    file = make_shortcut((into or platformdirs.user_desktop_path()).absolute(), name, options, Path.cwd())
    if as_json:
        print_json({"status": "complete", "files": [str(file)], "results": [], "checks": []})
    else:
        say(str(file))
    return 0
