"""`plugins` and `trust`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, tell
from instrlab.core.errors import InputError, StorageError


def register(app: typer.Typer) -> None:
    for command in (plugins, trust):
        app.command()(command)


def plugins(
    station: Annotated[
        Path | None,
        typer.Argument(metavar="[STATION]", help="A station whose own procedures and drivers are listed too."),
    ] = None,
    as_json: Json = False,
) -> int:
    """List the procedures and drivers, with those in a station's own Python files."""
    from instrlab.engine.loading import load_station
    from instrlab.plugins.registry import names
    from instrlab.readers.toml import read_source

    if station:
        load_station(read_source(station))
    known = {"procedures": names("procedures"), "drivers": names("drivers")}
    if as_json:
        print_json({"status": "complete", **known})
    else:
        print("\n".join(f"{kind.capitalize()}:\n  " + "\n  ".join(found) for kind, found in known.items()))
    return 0


def trust(
    path: Annotated[Path, typer.Argument(metavar="RUN", help="The run file.")],
    yes: Annotated[
        bool, typer.Option("--yes", help="Accept the code. It then runs with all your permissions.")
    ] = False,
    as_json: Json = False,
) -> int:
    """Show the Python files, template and VISA library that a run brings, and with --yes allow them to be run."""
    from instrlab.engine.loading import stored_code
    from instrlab.plugins import trust as accepted
    from instrlab.plugins.own_code import text_of
    from instrlab.store.reader import read_run

    run = read_run(path, readings=False)
    files = stored_code(run)
    if yes and not run.intact:
        raise InputError(f"{path} does not match its checksum, so its code is not accepted. Ask for a fresh copy.")
    for file in files if yes else ():
        # The name is the sender's, so it must not become a path on this computer.
        if accepted.origin_of(file) is None and not accepted.accept(file, f"<{accepted.module_name(file)}.py>"):
            raise StorageError(f"cannot write in {accepted.folder()}. Set INSTRLAB_TRUST to a folder of your own.")
    listed = [
        {"name": file.name, "accepted": accepted.origin_of(file) is not None, "code": text_of(file)} for file in files
    ]
    if as_json:
        print_json({"status": "complete", "files": listed})
        return 0
    for entry in listed:
        heading = f"==> {entry['name']!r} ({'accepted' if entry['accepted'] else 'not accepted'})"
        print(_visible(heading if yes else f"{heading}\n{entry['code']}"))
    if not files:
        tell(f"{path} holds no Python code, and no template.")
    elif not all(entry["accepted"] for entry in listed):
        tell(f'This code runs with all your permissions. If you trust it: instrlab trust "{path}" --yes')
    return 0


def _visible(text: str) -> str:
    """With control characters spelt out, so that none can hide a line from the reader."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
