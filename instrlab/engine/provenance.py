"""A setup on its way into a run file's header. `loading.setup_of` takes it out again."""

import functools
import json
import os
import platform
import sys
from importlib import metadata
from typing import Any

from instrlab.core.fields import File
from instrlab.core.setup import Setup
from instrlab.core.table import Column, Table
from instrlab.plugins import trust
from instrlab.register.places import places_for_header
from instrlab.store.header import Header, describe_tables
from instrlab.store.reader import StoredRun
from instrlab.traceability.simulated import holds_simulated

ROOM = Table("room", temperature=Column(float, "K"), pressure=Column(float, "Pa"), humidity=Column(float))
"""The room's air at the start of each step, as indicated, where the station sets limits for it."""

_PACKAGES = ("instrlab", "numpy", "scipy", "GTC", "h5py", "pint", "pydantic", "pymeasure", "pyvisa", "pyvisa-py")


@functools.cache
def software() -> dict[str, str]:
    """The versions of whatever a number depends on."""
    versions = {"python": platform.python_version(), "platform": sys.platform}
    for package in _PACKAGES:
        try:
            # The folder's name holds the version; parsing each package's whole metadata would delay the first reading.
            folder = getattr(metadata.distribution(package), "_path", None)
            named = folder is not None and folder.suffix == ".dist-info"
            versions[package] = folder.stem.rpartition("-")[2] if folder and named else metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


def tables_of(setup: Setup) -> dict[str, Any]:
    """The tables that a run of this setup has, as its header describes them."""
    return describe_tables(setup.procedure.tables() | ({ROOM.name: ROOM} if setup.station.room else {}))


def header_of(setup: Setup, seed: int | None, *, simulated: bool = False) -> Header:
    """The header of a new run. Every parameter is written out, so a later change of a default cannot alter it.

    The run is simulated if it has a `seed`, if the caller knows that it is, or if a file brings simulated numbers in.
    """
    job = {**setup.job.model_dump(mode="json"), "parameters": setup.procedure.model_dump(mode="json", by_alias=True)}
    sources = {"station": setup.station_source, "job": setup.job_source}
    files = {f"{kind}:{name}": data for kind, source in sources.items() for name, data in source.files.items()}
    description = {
        "procedure": setup.job.procedure.strip().lower(),
        "job": job,
        "simulated": simulated or seed is not None or holds_simulated(files),
        "seed": seed,
        "sources": {kind: source.name for kind, source in sources.items()},
        "archive": _archive_of(setup),
        **places_for_header(setup.station.laboratory, setup.station_source.folder),
        "software": software(),
        "tables": tables_of(setup),
        "main_tables": setup.procedure.main_tables(),
    }
    if setup.station.simulation and setup.station.simulation.rough:
        description["rough"] = True
    return Header(json.dumps(description, indent=1), setup.station_source.text, setup.job_source.text, files)


def _archive_of(setup: Setup) -> str:
    """The archive's whole path, since a resumed run no longer knows where its station file lay."""
    given, folder = setup.station.archive.strip(), setup.station_source.folder
    if not given:
        return ""
    archive = os.path.abspath(os.path.join(folder or "", os.path.expanduser(given)))
    if folder is not None:
        trust.accept(_as_trusted(archive), archive)
    return archive


def has_own_archive(run: StoredRun) -> bool:
    """Whether a run's archive is one that this user's stations have used. A run from elsewhere may name any folder."""
    return trust.origin_of(_as_trusted(str(run.header.details.get("archive", "")))) is not None


def _as_trusted(archive: str) -> File:
    return File("station.archive", archive.encode(errors="replace"))
