"""`analyse`."""

import dataclasses
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instrlab.cli.output import Json, PlotFile, failure_as_json, print_json, say, show, tell
from instrlab.core.errors import InputError, InstrlabError

if TYPE_CHECKING:
    from instrlab.core.outcome import Outcome
    from instrlab.monte_carlo.validation import Validation


def register(app: typer.Typer) -> None:
    app.command()(analyse)


def analyse(
    paths: Annotated[list[Path], typer.Argument(metavar="RUN... | JOB", help="Runs, or folders of them.")],
    budgets: Annotated[bool, typer.Option("--budget", help="List each result's uncertainty budget.")] = False,
    trials: Annotated[
        int | None, typer.Option("--monte-carlo", metavar="N", help="Check the budgets with N trials.")
    ] = None,
    digits: Annotated[
        int, typer.Option(min=1, max=2, metavar="N", help="With --monte-carlo: how many digits of u must agree.")
    ] = 1,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="With --monte-carlo: repeat the whole analysis for each trial.")
    ] = False,
    dry: Annotated[bool, typer.Option("--dry-run", help="Store no new analysis in the runs.")] = False,
    processes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many runs to analyse at once; by default one per core.")
    ] = None,
    readings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Analyse a job from the readings typed in this table.")
    ] = None,
    station: Annotated[Path | None, typer.Option(metavar="FILE", help="With --readings: the station file.")] = None,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="With --readings: change a parameter.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="With --readings: keep them as a run in this folder.")
    ] = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> int:
    """Analyse runs again, from their files alone, or a job from typed readings."""
    from instrlab.engine.analysing.analysis import analyse_run, check_run
    from instrlab.engine.analysing.reanalysis import runs_named

    check: Callable[[Path], Validation] | None = None
    if trials is not None:
        check = partial(check_run, trials=trials, digits=digits, rerun=rerun)
    elif rerun or digits != 1:
        raise InputError("--rerun and --digits go with --monte-carlo N.")
    validation = None
    if readings:
        if len(paths) > 1:
            raise InputError("--readings takes one job at a time.")
        outcome, validation = _typed(paths[0], readings, station, overrides or [], None if dry else out, check)
    elif station or overrides or out:
        raise InputError("--station, --set and --out go with --readings. A run is analysed from its own file alone.")
    elif paths[0].suffix.lower() == ".toml":
        raise InputError(f"{paths[0]} is not a run. To analyse a job, give its readings with --readings FILE.")
    elif (runs := runs_named(paths)) != paths[:1]:
        if plot or check or (budgets and not as_json):
            raise InputError("--plot, --monte-carlo and --budget take one run at a time.")
        return _many(runs, not dry, budgets, processes, as_json)
    else:
        validation = check(runs[0]) if check else None
        outcome = analyse_run(runs[0], store=not dry)
    return show(outcome, as_json, plot, budgets=budgets, validation=validation)


def _typed(
    job: Path,
    readings: Path,
    station: Path | None,
    overrides: list[str],
    out: Path | None,
    check: "Callable[[Path], Validation] | None",
) -> "tuple[Outcome, Validation | None]":
    from instrlab.engine.loading import parse_override
    from instrlab.engine.typed_readings import analyse_readings

    analysed = partial(analyse_readings, job, readings, station=station, overrides=dict(map(parse_override, overrides)))
    if check is None:
        return analysed(out=out), None
    with tempfile.TemporaryDirectory() as scratch:
        outcome = analysed(out=out or Path(scratch))
        assert outcome.run is not None
        return outcome if out else dataclasses.replace(outcome, run=None), check(outcome.run)


def _many(runs: list[Path], store: bool, budgets: bool, processes: int | None, as_json: bool) -> int:
    from instrlab.engine.analysing.reanalysis import analyse_runs

    listed: list[dict[str, Any]] = []
    errors: list[InstrlabError] = []
    changed = failed = 0
    for path, outcome in analyse_runs(runs, store=store, budgets=budgets, processes=processes):
        if isinstance(outcome, InstrlabError):
            errors.append(outcome)
            tell(str(outcome))
            listed.append({**failure_as_json(outcome), "run": str(path)})
            continue
        changed, failed = changed + bool(outcome.changes), failed + (not outcome.report.passed)
        if as_json:
            listed.append(outcome.as_json(budgets=budgets))
            continue
        names = ", ".join(check.name for check in outcome.report.checks if not check.passed)
        state = f"{len(outcome.changes)} CHANGED" if outcome.changes else "no change"
        if names:
            state += f"; FAILED {names}"
        if outcome.simulated:
            state += "; SIMULATED"
        say(f"{path}: {state}")
        for line in (*outcome.changes, *outcome.warnings):
            say(f"    {line}")
    if as_json:
        print_json({"status": errors[0].status if errors else "complete", "changed": changed, "runs": listed})
    else:
        say(f"{len(runs)} runs: {changed} changed, {failed} failed a check, {len(errors)} could not be analysed.")
    if errors:
        return errors[0].exit_status
    return 3 if failed else 0
