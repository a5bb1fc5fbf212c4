"""What a new job can take from earlier runs: a customer, or the whole job."""

import tomllib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from instrlab.archive.search import RunEntry, search_runs
from instrlab.core.context import Source
from instrlab.core.section import folded
from instrlab.engine.editing.documents import with_values
from instrlab.engine.editing.stations import OpenStation
from instrlab.engine.loading import join, load_job, setup_of
from instrlab.store.reader import read_run

_OF_ONE_VISIT = (
    "operator",
    "certificate_number",
    "received",
    "conditions",
    "item.condition",
    "item.state",
    "customer.order_number",
    "certificate.deviations",
)
"""What was true of the earlier calibration alone, even if the same item has come again."""


class Repeat(NamedTuple):
    """An earlier run's job, made ready for another calibration."""

    source: Source
    started: datetime
    serial: str
    """The earlier item's."""
    left_out: list[str]
    """The dotted paths of what the earlier job stated and this one does not."""


def earlier_runs(folder: Path) -> list[RunEntry]:
    """The runs whose jobs can be read, newest first."""
    runs = search_runs(folder) if folder.is_dir() else []
    return [run for run in runs if run.procedure and run.status not in ("damaged", "unreadable")]


def address_in(run: Path) -> str:
    """The customer's address in a run, with any later correction."""
    return str(read_run(run, readings=False).job["customer"]["address"])


def repeated(path: Path, station: OpenStation, *, same_item: bool) -> Repeat:
    """The job as it was run, without what belongs to that day. The serial number stays only for the `same_item`."""
    run = read_run(path, readings=False)
    run.require_intact()
    setup = setup_of(run)
    written = load_job(setup.job_source)
    table = {folded(key): value for key, value in tomllib.loads(run.header.job).items()}
    # The text lacks what was given with --set, and what was corrected afterwards.
    for key, value in setup.job.model_dump(by_alias=True, exclude_defaults=True, exclude_none=True).items():
        if key != "parameters" and (
            key in ("item", "customer", "certificate") or getattr(written, key) != getattr(setup.job, key)
        ):
            table[key] = _with_lists(value)
    as_run = setup.procedure.model_dump(mode="json", by_alias=True, exclude_none=True)
    unchanged = join(setup.station, setup.station_source, written, setup.job_source, connected=False).procedure
    as_written = unchanged.model_dump(mode="json", by_alias=True, exclude_none=True)
    renamed = setup.procedure._renamed()
    parameters = {renamed.get(folded(key), folded(key)): value for key, value in written.parameters.items()}
    dropped = list(_OF_ONE_VISIT) if same_item else [*_OF_ONE_VISIT, "item.serial"]
    for name, info in type(setup.procedure).model_fields.items():
        key, marks = info.alias or name, info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
        if as_run.get(key) != as_written.get(key) and not marks.get("readOnly"):
            parameters.pop(folded(key), None)
            parameters |= {key: as_run[key]} if key in as_run else {}
        if marks.get("of_item"):
            dropped.append(f"parameters.{key}")
    table["parameters"] = parameters
    left_out = [key for key in dropped if _taken_out(table, key)]
    earlier = Path(run.header.details["sources"]["job"]).parent
    folder = earlier if earlier.is_absolute() and earlier.is_dir() else station.path.parent
    source = Source(f"the job of {path.name}", with_values(run.header.job, table), folder)
    return Repeat(source, datetime.fromtimestamp(run.history.started, UTC), setup.job.item.serial, left_out)


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(entry) for key, entry in value.items()}
    return [_with_lists(entry) for entry in value] if isinstance(value, tuple | list) else value


def _taken_out(table: dict[str, Any], path: str) -> bool:
    """Remove a key, and say whether it had a value."""
    section, _, key = path.rpartition(".")
    holder = table.get(section, {}) if section else table
    removed = [holder.pop(own) for own in list(holder) if folded(own) == key]
    return any(removed)
