"""Runs a job from connection to analysis, or goes on with one that was interrupted."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from instrlab.archive.copies import archived
from instrlab.core.errors import InputError, InstrumentError
from instrlab.core.outcome import Outcome
from instrlab.core.procedure import Estimate
from instrlab.core.roles.instrument import Instrument
from instrlab.core.run import Operator
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.simulation import Simulation
from instrlab.engine.analysing.analysis import analyse_run
from instrlab.engine.archiving import archived_if_own
from instrlab.engine.conditions import stated_conditions, with_asked_conditions
from instrlab.engine.loading import load_setup, setup_of
from instrlab.engine.provenance import header_of, tables_of
from instrlab.engine.running.bench import Bench, drivers_for, roughened, simulate
from instrlab.engine.running.control import Control, Observer
from instrlab.engine.running.estimate import estimate_of
from instrlab.engine.running.limits import check_limits
from instrlab.engine.running.on_record import recall_outputs
from instrlab.engine.running.session import run_session
from instrlab.plugins import trust
from instrlab.store.history import History
from instrlab.store.reader import StoredRun, read_run
from instrlab.store.writer import RunWriter


def dry_run(setup: Setup) -> Estimate:
    """Make every check that needs no instrument, and estimate the job."""
    _bench_for(setup)
    stated_conditions(setup, strict=True)
    return estimate_of(setup)


def on_rough_bench(setup: Setup) -> Setup:
    """The same setup with its simulated bench made rough. A real one is refused."""
    return replace(setup, station=roughened(setup.station, setup.station_source.name))


def run_job(
    job: str | Path,
    station: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path = "out",
    seed: int | None = None,
    speed: float | None = None,
    rough: bool = False,
    operator: Operator | None = None,
    observer: Observer | None = None,
    control: Control | None = None,
) -> Outcome:
    """Take a job's readings on a station, store them in a new run file, and analyse them.

    Args:
        job: The job file.
        station: The station file.
        overrides: Parameters that replace the job's, as `--set` gives them: `{"drive": "0.5 V"}`.
        out: The folder for the run file.
        seed: For a simulated station, the seed of its noise and errors.
        speed: For a simulated station, its pace in times real time. By default it does not wait at all.
        rough: Give the simulated bench a real one's blemishes, as `--rough` does.
        operator: Who answers the prompts. A simulated station answers its own by default.
        observer: Receives the run's events, rows and progress.
        control: Stops or pauses the run from another thread.

    Returns:
        The report, with the path of the run file.

    Raises:
        InputError: The job or the station cannot be used. No instrument has been touched.
        InstrlabError: The run failed or was `Stopped`. The error's `run` is the file to resume.

    Examples:
        >>> outcome = run_job("bench/job.toml", "bench/station.toml", overrides={"repeats": 1}, out="runs", seed=1)
        >>> outcome.status, outcome.run.parent.name
        ('complete', 'runs')
    """
    setup = load_setup(job, station, overrides)
    if rough:
        setup = on_rough_bench(setup)
    return run_setup(setup, out=out, seed=seed, speed=speed, operator=operator, observer=observer, control=control)


def run_setup(
    setup: Setup,
    *,
    out: str | Path = "out",
    seed: int | None = None,
    speed: float | None = None,
    operator: Operator | None = None,
    observer: Observer | None = None,
    control: Control | None = None,
) -> Outcome:
    """Acquire and analyse. A stop or failure raises an `InstrlabError` whose `run` is the file to resume.

    `seed` and `speed` apply to a simulated station, whose own operator carries out the prompts and, unless an
    `operator` is given, answers them.
    """
    if setup.station.simulation is None:
        if seed is not None or speed is not None:
            raise InputError(f"{setup.station_source.name} has no `[simulation]`, so it takes no seed or speed.")
    elif seed is None:
        seed = setup.station.simulation.seed
    control = control or Control()
    setup = with_asked_conditions(setup, operator, control.stopping)

    def create(bench: Bench) -> RunWriter:
        header = header_of(setup, seed, simulated=bench.simulated)
        stamp = datetime.fromtimestamp(bench.clock.now(), UTC).strftime("%Y%m%dT%H%M%SZ")
        return RunWriter.create(Path(out), f"{stamp}-{header.details['procedure']}", header)

    drivers, simulation = _bench_for(setup, seed=seed, speed=speed)
    return archived(run_session(setup, drivers, simulation, History(), create, operator, observer, control))


def resume_run(
    path: str | Path,
    *,
    speed: float | None = None,
    operator: Operator | None = None,
    observer: Observer | None = None,
    control: Control | None = None,
) -> Outcome:
    """Recover a run and take its remaining steps, with the job and station that its file holds.

    Args:
        path: The run file. A complete run is only analysed.
        speed: For a simulated station, its pace in times real time.
        operator: Who answers the prompts.
        observer: Receives the run's events, rows and progress.
        control: Stops or pauses the run from another thread.

    Returns:
        The report of the whole run.

    Raises:
        InputError: The file is damaged or void, or its procedure has changed its tables.
        InstrlabError: An instrument is not the one that the run began with, or the run failed or was `Stopped`.

    Examples:
        >>> resume_run("run.h5").status
        'complete'
    """
    return continue_run(read_run(Path(path), readings=False), None, speed, operator, observer, control)


def continue_run(
    run: StoredRun,
    redo: Event | None,
    speed: float | None,
    operator: Operator | None,
    observer: Observer | None,
    control: Control | None,
) -> Outcome:
    """Take a stored run's unfinished steps, and those that `redo` withdraws."""
    if run.history.void:
        raise InputError(f"{run.path} cannot go on. {run.history.void} Start a new run.")
    if run.status != "complete" or redo is not None:
        run.require_writable()  # before any instrument is touched, since a live run may be using it
    setup, history = setup_of(run), run.history
    if run.header.details.get("rough"):
        setup = on_rough_bench(setup)
    seed = run.header.details["seed"]
    drivers, simulation = _bench_for(
        setup,
        seed=seed,
        speed=speed,
        session=history.sessions,
        epoch=history.started or None,
        elapsed=history.latest - history.started,
    )
    recall_outputs(drivers, run.log)
    if run.status == "complete" and redo is None:
        return archived_if_own(run, analyse_run(run.path))
    trust.require(trust.visa_library_of(setup.station), "VISA library", run.path)
    # A procedure may have gained tables for options that this run's job does not use.
    if not run.header.details["tables"].items() <= tables_of(setup).items():
        raise InputError(
            f"{run.path}: {setup.job.procedure} has changed its tables since the run began. Start a new run."
        )

    def reopen(bench: Bench) -> RunWriter:
        if bench.simulated and not run.simulated:
            raise InstrumentError(
                f"{run.path} began on real instruments, and `instrlab sim` answers now. Stop the simulator."
            )
        for name, identity in bench.identities.items():
            if history.identities.get(name, identity.text) != identity.text:
                raise InstrumentError(
                    f"{run.path} began with {history.identities[name]} as its {name}, and {identity.text} is there"
                    " now. Put the first instrument back, or start a new run."
                )
        return RunWriter.reopen(run.path, expected=run.checksum)

    outcome = run_session(setup, drivers, simulation, history, reopen, operator, observer, control, redo)
    return archived_if_own(run, outcome)


def _bench_for(setup: Setup, **how: Any) -> tuple[dict[str, Instrument], Simulation | None]:
    """The setup's drivers, and its simulation if it has one. The drivers come first: their faults are the plainer."""
    drivers = drivers_for(setup)
    check_limits(setup, drivers)
    parameters = setup.procedure.model_dump(mode="json", by_alias=True)
    return drivers, simulate(setup.station, setup.station_source.name, parameters, **how)
