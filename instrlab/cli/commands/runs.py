"""`runs`."""

import functools
import time
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instrlab.cli.output import Json, PlotFile, print_json, say, show, tell
from instrlab.core.errors import InputError

if TYPE_CHECKING:
    from instrlab.archive.search import RunEntry

_STATUS = "complete, running, interrupted, stopped, failed, void, damaged, unreadable, passed or check-failed."
_WIDEST_CELL = 40


def register(app: typer.Typer) -> None:
    app.command()(runs)


def runs(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of runs.")] = Path("out"),
    item: Annotated[
        str, typer.Option(metavar="TEXT", help="An item's name or serial number, or a check standard's name.")
    ] = "",
    procedure: Annotated[str, typer.Option(metavar="TEXT", help="Part of the procedure's name.")] = "",
    customer: Annotated[str, typer.Option(metavar="TEXT", help="Part of the customer's name.")] = "",
    since: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The first day, in UTC.")] = "",
    until: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The last day, in UTC.")] = "",
    status: Annotated[str, typer.Option(metavar="STATUS", help=_STATUS)] = "",
    chart: Annotated[bool, typer.Option("--chart", help="Give the control chart of --item.")] = False,
    result: Annotated[str, typer.Option(metavar="NAME", help="Chart only the results of this name.")] = "",
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Chart only the results at this place, like weight=K1."),
    ] = None,
    baseline: Annotated[
        int | None, typer.Option(metavar="N", help="Set the chart's limits from this many first runs.")
    ] = None,
    plot: PlotFile = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Rebuild the index from the files.")] = False,
    archive: Annotated[bool, typer.Option("--archive", help="First copy the runs that await their archive.")] = False,
    as_json: Json = False,
) -> int:
    """List and search a folder of runs, or chart an item's history."""
    from instrlab.archive.search import search_runs

    first, last = _day(since, "--since"), _day(until, "--until")
    exit_status = _archive(folder) if archive else 0
    if chart or result or at or baseline is not None or plot:
        from instrlab.core.outcome import Outcome
        from instrlab.engine.loading import parse_override
        from instrlab.reports.control_chart import control_chart

        if not item or status or customer:
            raise InputError("A control chart needs --item, and takes neither --status nor --customer.")
        if faulty := [entry for entry in at or () if "=" not in entry[1:]]:
            raise InputError(f"--at {faulty[0]}: write KEY=VALUE, as in --at weight=K4.")
        if rebuild:
            search_runs(folder, rebuild=True)
        place = dict(map(parse_override, at or ()))
        report = control_chart(
            folder, item, result=result, at=place, procedure=procedure, since=first, until=last, baseline=baseline
        )
        return show(Outcome(report, simulated=report.simulated), as_json, plot, charts=True) or exit_status
    found = search_runs(
        folder,
        item=item,
        procedure=procedure,
        customer=customer,
        since=first,
        until=last,
        status=status,
        rebuild=rebuild,
    )
    if as_json:
        print_json({"status": "complete", "runs": [entry.as_json() for entry in found]})
    else:
        say(_listing(found) if found else f"No run in {folder} matches.")
    return exit_status


def _day(text: str, option: str) -> date | None:
    try:
        return date.fromisoformat(text.strip()) if text else None
    except ValueError:
        raise InputError(f"{option} {text}: write the day as YYYY-MM-DD, like 2026-03-31.") from None


def _archive(folder: Path) -> int:
    from instrlab.archive.copies import copy_waiting

    copies, complaints = copy_waiting(folder)
    for line in [*(f"Archived as {copy}" for copy in copies), *complaints] or ["No run awaits its archive."]:
        tell(line)
    return 1 if complaints else 0


def _listing(entries: "list[RunEntry]") -> str:
    """Laid out by hand, since rich takes seconds over ten thousand rows."""

    @functools.cache
    def cell(text: str) -> str:
        text = " ".join(text.split())
        return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."

    rows = [("Started (UTC)", "Procedure", "Item", "Serial", "Status", "Run")]
    for entry in entries:
        state = "CHECK FAILED" if entry.passed is False else entry.status
        if entry.simulated:
            state += ", simulated"
        words = cell(entry.procedure), cell(entry.item), cell(entry.serial)
        when = time.strftime("%Y-%m-%d %H:%M", time.gmtime(entry.time))
        rows.append((when, *words, state, str(entry.path)))
    layout = "".join(f"{{:{max(map(len, column))}}}  " for column in list(zip(*rows, strict=True))[:-1]) + "{}"
    return "\n".join([*(layout.format(*row) for row in rows), f"{len(entries)} run(s)"])
