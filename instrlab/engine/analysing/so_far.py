"""The analysis of a run that is still being taken."""

import contextlib
from dataclasses import dataclass

import numpy as np

from instrlab.core.procedure import Procedure
from instrlab.core.report import Report
from instrlab.core.rundata import Event, RunData
from instrlab.core.setup import Setup
from instrlab.core.table import Rows
from instrlab.engine.analysing.analysis import analyse_data
from instrlab.engine.correcting.growing import GrowingRecord
from instrlab.store.corrections import corrected_tables
from instrlab.store.history import History
from instrlab.store.rowcodec import Columns


@dataclass(frozen=True)
class Snapshot:
    """The readings so far, for another thread to analyse."""

    setup: Setup
    tables: dict[str, Columns]
    log: list[Event]

    @classmethod
    def of(cls, setup: Setup, record: GrowingRecord) -> "Snapshot":
        return cls(setup, {name: record.recorded(name) for name in record.tables}, list(record.log))

    def report(self) -> Report:
        """The results and plots of the finished steps, as corrected. It is empty while there is too little to show."""
        history, procedure = History.of(self.log), self.setup.procedure
        recorded = {
            name: Rows({**columns, "superseded": ~np.isin(columns["step"], history.finished_attempts)})
            for name, columns in self.tables.items()
        }
        tables, report = corrected_tables(recorded, history), Report()
        # A procedure may count on every step having been taken. A real fault shows at the end.
        with contextlib.suppress(Exception):
            report = analyse_data(self.setup, tables, self.log)
        if type(procedure).preview is not Procedure.preview:
            report.plots = []
            with contextlib.suppress(Exception):
                report.plots = procedure.preview(RunData(self.setup, tables, self.log))
        return report
