"""A stored run as a script or a notebook sees it."""

import html
import json
import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from instrlab.core.errors import InputError, suggestion
from instrlab.core.outcome import Outcome
from instrlab.core.report import Report
from instrlab.core.rundata import Event
from instrlab.store.reader import StoredRun, read_run
from instrlab.traceability.warnings import reservations

if TYPE_CHECKING:
    import pandas


class RunSetup(NamedTuple):
    """What was fixed before a run's first reading.

    Attributes:
        procedure: The procedure's name.
        job: The job with every parameter written out, and with the fields that were completed later.
        job_text: The job's file as it was given.
        station_text: The station's file as it was given.
        files: The content of each file that they name, under keys such as "station:lamp.csv".
        software: The version of each package that took the readings.
    """

    procedure: str
    job: dict[str, Any]
    job_text: str
    station_text: str
    files: Mapping[str, bytes]
    software: Mapping[str, str]


class Analysis(NamedTuple):
    """An analysis that a run keeps: when it was made, with which versions of the software, and its report."""

    time: datetime
    software: Mapping[str, str]
    report: Report


class LoadedRun:
    """A run's content in memory, from `load_run`. Nothing done with it changes the file.

    Attributes:
        path: The run file.
        status: "complete", "running", "interrupted", "stopped" or "failed".
        simulated: Whether any of it comes from a simulated bench.
        warnings: A sentence for each reason not to rely on it: void, simulated, incomplete or damaged.
        tables: Each table's rows that an analysis may use: unflagged, from finished steps, and as corrected.
        recorded: Each table's rows as they were recorded, flagged and superseded ones included.
        units: The unit of each column, by table.
        setup: The job, the station and the software.
        log: The events, each with its `time`, `kind`, `text` and `data`.
        analyses: The stored analyses, oldest first. One that is older than a correction does not include it.
    """

    def __init__(self, stored: StoredRun) -> None:
        header = stored.header
        warnings = reservations(stored, Report())
        self.path = stored.path
        self.status = stored.status
        self.simulated = "simulated" in warnings
        self.warnings = (*warnings.values(), *stored.remarks)
        self.tables = {name: rows.select(rows.usable) for name, rows in stored.tables.items()}
        self.recorded = stored.original_tables
        self.units = {
            table.name: {"time": "s"} | {name: column.unit for name, column in table.columns.items()}
            for table in header.tables[1:]
        }
        procedure, software = header.details["procedure"], header.details["software"]
        self.setup = RunSetup(procedure, stored.job, header.job, header.station, header.files, software)
        self.log: list[Event] = stored.log
        self.analyses = [
            Analysis(datetime.fromisoformat(each.time), json.loads(each.software), each.report)
            for each in (stored.analyses if stored.intact else ())
        ]
        self._stored = stored

    def dataframe(self, table: str, *, recorded: bool = False) -> "pandas.DataFrame":
        """One table as a pandas DataFrame, with its units in `attrs["units"]`.

        The index is the row's number as `instrlab correct` takes it. A trace is an array in each cell.

        Args:
            table: The table's name.
            recorded: Whether to give every row as it was recorded, and not those of `tables`.

        Raises:
            InputError: If the run has no such table.
        """
        import pandas

        if table not in self.tables:
            raise InputError(f"{self.path} has no table `{table}`. {suggestion(table, self.tables)}")
        rows = self.recorded[table] if recorded else self._stored.tables[table]
        columns = {name: values if values.ndim == 1 else list(values) for name, values in rows.columns.items()}
        frame = pandas.DataFrame(columns, index=pandas.RangeIndex(1, len(rows) + 1, name="row"))
        if not recorded:
            frame = frame[rows.usable]
        frame.attrs["units"] = self.units[table]
        return frame

    def analyse(self, overrides: Mapping[str, Any] | None = None) -> Outcome:
        """Analyse the run's file again, and store nothing.

        Args:
            overrides: Other values for the job's parameters or keys, as `run_job` takes them.

        Raises:
            InputError: If an override does not fit the job, or the run needs code that has not been trusted.
        """
        from instrlab.engine.analysing.analysis import analyse_run

        return analyse_run(self.path, store=False, overrides=overrides)

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}: {len(rows)} rows" for name, rows in self.tables.items())
        marks = "".join(f", {warning.partition(':')[0]}" for warning in reservations(self._stored, Report()).values())
        return f"<LoadedRun {self.path.name}: {self.setup.procedure}, {self.status}{marks}; {tables}>"

    def _repr_html_(self) -> str:
        lines = [("run", self.path.name), ("procedure", self.setup.procedure), ("status", self.status)]
        lines += [("warning", warning) for warning in self.warnings]
        lines += [(name, f"{len(rows)} rows: {', '.join(rows.columns)}") for name, rows in self.tables.items()]
        cells = "".join(f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in lines)
        return f"<table>{cells}</table>"


def load_run(path: str | os.PathLike[str], *, allow_damage: bool = False) -> LoadedRun:
    """Read a finished, live or killed run. No file is changed, and no code that the run holds is run.

    Args:
        path: The run's .h5 file.
        allow_damage: Whether to give what can be read of a run that fails its checksum. It then has no `analyses`.

    Returns:
        Its tables, setup, log and stored analyses.

    Raises:
        InputError: If the file is not a run, or is damaged.

    Examples:
        >>> loaded = load_run("run.h5")
        >>> loaded.status, loaded.setup.procedure
        ('complete', 'double-substitution')
    """
    stored = read_run(Path(path))
    if not allow_damage:
        stored.require_intact()
    return LoadedRun(stored)
