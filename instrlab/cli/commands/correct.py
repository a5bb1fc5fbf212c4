"""`correct`, `redo` and `void`, and `show`, which lists the rows and steps that they name."""

from pathlib import Path
from typing import Annotated, Any

import typer

from instrlab.cli import output
from instrlab.cli.commands.acquire import Speed, Traffic, conclude, operator_for_stored
from instrlab.cli.console import progress_printer
from instrlab.cli.output import Json, print_json, say, tell
from instrlab.core.errors import InputError
from instrlab.engine.running.traffic import traffic_to

RunFile = Annotated[Path, typer.Argument(metavar="RUN", help="The run file.")]
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="The reason. It is kept in the run, and printed with its results.")
]
By = Annotated[str, typer.Option(metavar="NAME", help="Who is responsible for the change.")]
_SET = "With --row, a column and its value with the unit. Without, a field such as customer.name."


def register(app: typer.Typer) -> None:
    for command in (correct, redo, void, show):
        app.command()(command)


def correct(
    path: RunFile,
    reason: Reason,
    by: By,
    row: Annotated[str, typer.Option(metavar="TABLE:N", help="The row, as `instrlab show` numbers it.")] = "",
    changes: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET)] = None,
    exclude: Annotated[bool, typer.Option("--exclude", help="Leave the row out.")] = False,
    include: Annotated[bool, typer.Option("--include", help="Use a row again that was left out.")] = False,
    as_json: Json = False,
) -> int:
    """Replace a typed value, leave a row out, or complete the customer or item. The original stays in the file."""
    from instrlab.engine.correcting.actions import correct_run

    values: dict[str, str] = {}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not equals or key.strip() in values:
            raise InputError(f'--set {change}: write KEY=VALUE once for each key, as in "indication=200.00031 g".')
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" and value[0] not in value[1:-1]
        values[key.strip()] = value[1:-1] if quoted else value
    outcome = correct_run(path, values, row=row, exclude=exclude, include=include, reason=reason, by=by)
    # The plot that the run left beside its file must not go on showing the old values.
    plot = path.with_suffix(".png")
    return output.show(outcome, as_json, plot if row and plot.exists() else None)


def redo(
    path: RunFile,
    step: Annotated[str, typer.Argument(metavar="STEP", help="The step's name, as `instrlab show` lists it.")],
    reason: Reason,
    by: By,
    speed: Speed = None,
    traffic: Traffic = None,
    as_json: Json = False,
) -> int:
    """Take a finished step again on the bench, and those that depend on it."""
    from instrlab.engine.correcting.actions import redo_run
    from instrlab.engine.running.control import hangup_ignored

    operator = operator_for_stored(path)
    with hangup_ignored(), traffic_to(traffic):
        outcome = redo_run(
            path, step, reason=reason, by=by, speed=speed, operator=operator, observer=progress_printer()
        )
        return conclude(outcome, as_json)


def void(path: RunFile, reason: Reason, by: By, as_json: Json = False) -> int:
    """Keep a run, and withdraw it for good from certificates, charts and `from`."""
    from instrlab.engine.correcting.actions import void_run

    outcome = void_run(path, reason=reason, by=by)
    if as_json:
        print_json(outcome.as_json())
    else:
        say("\n".join([f"{path}: {outcome.report.notes[-1]}", *outcome.warnings]))
    tell("A certificate that was issued from this run, and any run that took a value from it, are not changed.")
    return 0


def show(
    path: RunFile,
    table: Annotated[str, typer.Option(metavar="NAME", help="List only the rows of this table.")] = "",
    first: Annotated[int, typer.Option(min=1, metavar="N", help="The first row to list.")] = 1,
    count: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="The most rows to list of each table.")
    ] = 60,
    as_json: Json = False,
) -> int:
    """List a run's steps, numbered rows and corrections. It changes nothing."""
    from instrlab.engine.correcting.contents import list_rows, list_steps
    from instrlab.engine.correcting.values import find_table
    from instrlab.store.reader import read_run

    run = read_run(path)
    tables = [
        {
            "name": each.name,
            "count": len(run.tables[each.name]),
            "units": {name: column.unit for name, column in each.columns.items() if not column.trace},
            "rows": list_rows(run, each, range(len(run.tables[each.name]))[first - 1 : first - 1 + count]),
        }
        for each in ([find_table(run, table)] if table else run.header.tables[1:])
    ]
    steps = [] if table else list_steps(run)
    status = "void" if run.history.void else run.status
    notes = [event.text for event in run.history.corrections]
    if not run.intact:
        notes.append("The run does not match its checksum, so these values may be damaged. See `instrlab verify`.")
    if as_json:
        about = {"status": status, "run": str(run.path), "simulated": run.simulated}
        print_json({**about, "steps": steps, "tables": tables, "notes": notes})
    else:
        parts = [f"{run.path} ({status}{', SIMULATED' if run.simulated else ''})", _steps_text(steps)]
        parts += [_table_text(each) for each in tables if each["count"] or table]
        say("\n\n".join(filter(None, [*parts, "\n".join(notes)])))
    return 0 if run.intact else 3


def _steps_text(steps: list[dict[str, Any]]) -> str:
    lines = [["Step", "Rows"]]
    for step in steps:
        rows = ", ".join(f"{name}:{low}-{high}" for name, (low, high) in step["rows"].items())
        lines.append([step["name"], rows if step["finished"] else "not finished"])
    return _aligned(lines) if steps else ""


def _table_text(table: dict[str, Any]) -> str:
    lines = [["Row", "Step", *(f"{name} ({unit})" if unit else name for name, unit in table["units"].items()), ""]]
    for row in table["rows"]:
        cells = [_cell_text(value) + (" *" if name in row["typed"] else "") for name, value in row["values"].items()]
        lines.append([f"{table['name']}:{row['row']}", row["step"], *cells, row["state"]])
    text = _aligned(lines)
    if any(row["typed"] for row in table["rows"]):
        text += "\n* typed, so `instrlab correct` can replace it"
    if len(table["rows"]) < table["count"]:
        text += f"\nThe table has {table['count']} rows. For others, give --table {table['name']} --first N."
    return text


def _cell_text(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(_cell_text, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return "nan" if value is None else str(value)


def _aligned(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
