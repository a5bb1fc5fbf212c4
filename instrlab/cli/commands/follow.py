"""`follow`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, tell


def register(app: typer.Typer) -> None:
    app.command()(follow)


def follow(path: Annotated[Path, typer.Argument(metavar="RUN", help="The run file.")], as_json: Json = False) -> int:
    """Show a live run's log as it grows, from any computer, until the run ends. It never writes."""
    from instrlab.store.files import pause
    from instrlab.store.following import Follower

    follower = Follower(path)
    while True:
        run, news, wait = follower.look()
        for event in news:
            tell(f"{event.time - run.history.started:9.0f} s  {event.kind}: {event.text}")
        if not run.live:
            break
        pause(wait)
    run.require_intact()
    rows = {name: len(table) for name, table in run.tables.items()}
    tell(f"The run is {run.status}. Rows: {', '.join(f'{name} {count}' for name, count in rows.items())}.")
    if as_json:
        print_json({"status": run.status, "run": str(path), "simulated": run.simulated, "rows": rows})
    return {"complete": 0, "stopped": 130}.get(run.status, 1)
