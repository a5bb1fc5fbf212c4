"""Runs of the demos with other instruments."""

import tomllib

import tomli_w

from instrlab.core.job import with_overrides
from instrlab.engine.demos import demo_folder
from instrlab.engine.loading import load_job
from instrlab.readers.toml import read_source
from tests.support.benches import merged
from tests.support.pages import blocks
from tests.support.short_jobs import short_job

BALANCE, AIR, BY_HAND, KEITHLEY = (
    tomllib.loads(text)["instruments"] for text in blocks("your-own-instruments.md", "toml")
)


def write_demo(folder, instruments, demo="double-substitution", **changes):
    """The paths of a demo's job, and of its station with these entries in place of its own."""
    station = merged(tomllib.loads((demo_folder(demo) / "station.toml").read_text("utf-8")), changes)
    station["instruments"] |= instruments
    for path in demo_folder(demo).iterdir():
        if path.is_file():
            (folder / path.name).write_bytes(path.read_bytes())
    (folder / "station.toml").write_text(tomli_w.dumps(station), "utf-8")
    return folder / "job.toml", folder / "station.toml"


def write_short_demo(folder, instruments, demo):
    """The same, with the job cut down."""
    job, station = write_demo(folder, instruments, demo)
    parameters = with_overrides(load_job(read_source(job)), short_job(demo), demo).parameters
    job.write_text(tomli_w.dumps(tomllib.loads(job.read_text("utf-8")) | {"parameters": parameters}), "utf-8")
    return job, station


def result(outcome, name):
    return next(each for each in outcome.report.results if each.name == name and each.role == "item")


def failed(outcome):
    return [(check.name, check.detail) for check in outcome.report.checks if not check.passed]
