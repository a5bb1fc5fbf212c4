"""`init`, `check` and `sim`."""

import contextlib
import enum
from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, show, tell
from instrlab.core.errors import InputError
from instrlab.engine.demos import copy_demo

StationFile = Annotated[Path, typer.Argument(metavar="STATION", help="The station file.")]


class Transport(enum.StrEnum):
    SOCKET = "socket"
    PTY = "pty"
    VXI11 = "vxi11"
    HISLIP = "hislip"


def register(app: typer.Typer) -> None:
    for command in (init, check, sim):
        app.command()(command)


def init(
    name: Annotated[str, typer.Argument(help="A demo, or a job of yours to write the worksheet of.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write into.")],
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A job's station; by default station.toml beside it.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Copy a demo's station and job, to edit for a real bench. For a weighing job, write a worksheet."""
    from instrlab.reports.worksheet import write_worksheet

    own_job = name.lower().endswith(".toml")
    if station and not own_job:
        raise InputError(f"--station goes with a job's file, and `{name}` is not one. Leave it out.")
    files = [] if own_job else copy_demo(name, folder)
    job = Path(name) if own_job else folder / "job.toml"
    station = station or job.with_name("station.toml")
    worksheet = write_worksheet(job, station, folder)
    if worksheet:
        files.append(worksheet)
    elif own_job:
        raise InputError(f"The procedure of {job} has no worksheet. Its page lists the columns for typed readings.")
    if as_json:
        print_json({"status": "complete", "files": [str(file) for file in files]})
    elif own_job:
        print(f"Wrote {worksheet}. Fill it in, and then:")
        print(f'  instrlab analyse "{job}" --station "{station}" --readings "{worksheet}"')
    else:
        print(f"Wrote {', '.join(map(str, files))}.")
        print("For a real bench, enter your addresses and certificates and delete the station's [simulation]. Then:")
        print(f'  instrlab check "{station}"\n  instrlab run "{job}" --station "{station}"')
    return 0


def check(
    station: StationFile,
    read: Annotated[
        bool, typer.Option("--read", help="Also set each up and take one reading. Nothing is switched on or moved.")
    ] = False,
    traffic: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add every exchange with the instruments to this file.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Connect to a station's instruments, identify them and check the due dates."""
    from instrlab.engine.running.inspection import check_station

    return show(check_station(station, read=read, traffic=traffic), as_json)


def sim(
    path: StationFile,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The first instrument's port; 0 takes free ones.")
    ] = 0,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="The simulation's seed.")] = None,
    speed: Annotated[
        float, typer.Option(min=1e-6, metavar="FACTOR", help="Run the clock at this many times real time.")
    ] = 1.0,
    transport: Annotated[
        Transport | None,
        typer.Option(metavar="socket|pty|vxi11|hislip", help="The connection to serve, in place of the station's."),
    ] = None,
    as_json: Json = False,
    rough: Annotated[bool, typer.Option("--rough", help="Add a real bench's imperfections to the simulation.")] = False,
) -> int:
    """Serve a station's simulated instruments on loopback to any VISA client, until Ctrl-C."""
    from instrlab.engine.loading import load_station
    from instrlab.engine.running.bench import roughened, simulate
    from instrlab.engine.running.control import Control, signals_stop
    from instrlab.readers.toml import read_source
    from instrlab.traceability.served_simulators import announced

    source = read_source(path)
    station = load_station(source)
    if rough:
        station = roughened(station, source.name)
    if transport and station.simulation:
        chosen = station.simulation.model_copy(update={"transport": transport.value})
        station = station.model_copy(update={"simulation": chosen})
    simulation = simulate(station, source.name, seed=seed, speed=speed, free_running=True, first_port=port)
    if simulation is None:
        raise InputError(f"{path} has no `[simulation]` table. Add one; `instrlab init` writes examples.")
    control = Control()
    with signals_stop(control), contextlib.ExitStack() as serving:
        try:
            addresses = simulation.start()
            serving.enter_context(announced(addresses.values()))
            if as_json:
                print_json({"status": "serving", "simulated": True, "instruments": dict(addresses)})
            else:
                print("\n".join(f"{name:16}{address}" for name, address in addresses.items()), flush=True)
            tell("These instruments are SIMULATED. Press Ctrl-C to end.")
            while not control.stopping.wait(0.2):
                pass
        finally:
            simulation.close()
    return 130
