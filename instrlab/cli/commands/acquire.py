"""`demo`, `run` and `resume`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instrlab.cli.console import TerminalOperator, progress_printer
from instrlab.cli.output import Json, fail, failure_as_json, print_json, save_plots, show, tell
from instrlab.core.errors import InstrlabError
from instrlab.engine.demos import DEFAULT_DEMO, demo_folder, demos
from instrlab.engine.running.traffic import traffic_to

if TYPE_CHECKING:
    from instrlab.core.outcome import Outcome
    from instrlab.core.setup import Setup

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the run file and its plot.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="The simulation's seed.")]
Speed = Annotated[
    float | None, typer.Option(min=1e-6, metavar="FACTOR", help="Pace the simulation at this many times real time.")
]
Rough = Annotated[bool, typer.Option("--rough", help="Add a real bench's imperfections to the simulation.")]
Traffic = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Add every exchange with the instruments to this file.")
]


def register(app: typer.Typer) -> None:
    for command in (demo, run, resume):
        app.command()(command)


def demo(
    name: Annotated[str, typer.Argument(help="The demo to run; --list names them.")] = DEFAULT_DEMO,
    seed: Seed = None,
    speed: Speed = None,
    list_them: Annotated[bool, typer.Option("--list", help="List the demos.")] = False,
    out: Out = Path("out"),
    overrides: Overrides = None,
    as_json: Json = False,
    rough: Rough = False,
) -> int:
    """Run a shipped job on its simulated station."""
    if list_them:
        if as_json:
            print_json(
                {"status": "complete", "demos": [{"name": key, "description": text} for key, text in demos().items()]}
            )
        else:
            print("\n".join(f"{key:24}{text}" for key, text in demos().items()))
        return 0
    folder = demo_folder(name)
    return run([folder / "job.toml"], folder / "station.toml", False, out, overrides, seed, speed, None, as_json, rough)


def run(
    jobs: Annotated[list[Path], typer.Argument(metavar="JOB...", help="The job files.")],
    station: Annotated[Path, typer.Option(metavar="FILE", help="The station file.")],
    dry: Annotated[bool, typer.Option("--dry-run", help="Only check the jobs and estimate their duration.")] = False,
    out: Out = Path("out"),
    overrides: Overrides = None,
    seed: Seed = None,
    speed: Speed = None,
    traffic: Traffic = None,
    as_json: Json = False,
    rough: Rough = False,
) -> int:
    """Run jobs one after another. All are checked first, and a failure ends the queue."""
    from instrlab.engine.loading import load_setup, parse_override
    from instrlab.engine.running.control import hangup_ignored
    from instrlab.engine.running.runner import dry_run, on_rough_bench, run_setup

    setups = [load_setup(job, station, dict(map(parse_override, overrides or ()))) for job in jobs]
    if rough:
        setups = [on_rough_bench(setup) for setup in setups]
    if dry or len(setups) > 1:
        estimates = [dry_run(setup).seconds for setup in setups]
        if dry:
            return _show_estimates(setups, estimates, as_json)
    finished: list[dict[str, Any]] = []
    status = 0
    with hangup_ignored(), traffic_to(traffic):
        for setup in setups:
            operator = None if setup.station.simulation else TerminalOperator()
            if operator is None:  # a real operator gets the plan in a prompt
                for line in setup.procedure.plan_in_words():
                    tell(line)
            try:
                outcome = run_setup(
                    setup, out=out, seed=seed, speed=speed, operator=operator, observer=progress_printer()
                )
            except InstrlabError as error:
                if len(setups) == 1:
                    raise
                status = fail(error, False)
                finished.append(failure_as_json(error))
                break
            status = max(status, conclude(outcome, as_json, quiet=as_json and len(setups) > 1))
            finished.append(outcome.as_json())
    if as_json and len(setups) > 1:
        print_json({"status": finished[-1]["status"], "runs": finished})
    return status


def resume(
    path: Annotated[Path, typer.Argument(metavar="RUN", help="The run file.")],
    speed: Speed = None,
    traffic: Traffic = None,
    as_json: Json = False,
) -> int:
    """Recover an interrupted run and finish it."""
    from instrlab.engine.running.control import hangup_ignored
    from instrlab.engine.running.runner import resume_run

    path = path.with_suffix("") if path.suffix == ".journal" else path
    operator = operator_for_stored(path)
    with hangup_ignored(), traffic_to(traffic):
        return conclude(resume_run(path, speed=speed, operator=operator, observer=progress_printer()), as_json)


def operator_for_stored(path: Path) -> TerminalOperator | None:
    """Who answers a stored run's prompts. Only a station's own simulation, which has a seed, does so by itself."""
    from instrlab.store.reader import read_run

    return TerminalOperator() if read_run(path, readings=False).header.details.get("seed") is None else None


def conclude(outcome: "Outcome", as_json: bool, *, quiet: bool = False) -> int:
    """Show the outcome of a run on the bench, with its plot saved beside it."""
    assert outcome.run is not None
    plot = outcome.run.with_suffix(".png")
    if quiet:
        save_plots(outcome, plot)
        return outcome.exit_status
    return show(outcome, as_json, plot)


def _show_estimates(setups: list["Setup"], estimates: list[float], as_json: bool) -> int:
    from instrlab.engine.running.limits import unchecked_limits
    from instrlab.reports.outlook import missing_corrections
    from instrlab.reports.rounding import duration

    simulated = setups[0].station.simulation is not None
    for setup in setups:
        for warning in unchecked_limits(setup):
            tell(warning)
        for name, key in missing_corrections(setup):
            tell(f"The budget will lack `instruments.{name}.calibration.{key}`. State it in the station, with its `u`.")
    if as_json:
        found = {"status": "valid", "simulated": simulated, "estimated_time_s": sum(estimates)}
        plan = [line for setup in setups for line in setup.procedure.plan_in_words()]
        print_json({**found, "results": [], "checks": [], **({"plan": plan} if plan else {})})
        return 0
    for setup, seconds in zip(setups, estimates, strict=True):
        estimate = f"about {duration(seconds)} on the bench" if seconds else "its duration is not known"
        for line in setup.procedure.plan_in_words():
            print(line)
        print(f"{setup.job_source.name}: valid; {estimate}.")
    if simulated:
        tell("The station is SIMULATED.")
    return 0
