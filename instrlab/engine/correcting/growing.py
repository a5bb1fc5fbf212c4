"""A run's rows in memory, each under its lasting number and with what the log has made of it so far."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instrlab.core.quantities import convert
from instrlab.core.reading import Flag
from instrlab.core.rundata import Event
from instrlab.core.table import Rows, Table
from instrlab.store.corrections import corrected_tables
from instrlab.store.history import History
from instrlab.store.reader import StoredRun
from instrlab.store.rowcodec import Columns, RowCodec

MAX_BYTES = 200_000_000
"""Beyond this the traces and the log are dropped, and when it is reached again no more rows are kept."""
SUPERSEDED, LEFT_OUT, CORRECTED = "superseded", "left out", "corrected"
_BYTES_OF_AN_EVENT = 1000
_DIGITS = {"kg": 12, "Hz": 12}


class GrowingRecord:
    """Adding rows costs the same however many there are. An array that has been handed out never changes."""

    def __init__(self, tables: dict[str, Table]) -> None:
        self.tables = tables
        self.history = History()
        self.log: list[Event] = []
        self.counts = dict.fromkeys(tables, 0)
        self.in_hand = 0
        """The attempt that is under way, or 0."""
        self.revision = 0
        """Goes up whenever rows that were there already change their state or a value."""
        self.whole = True
        """Whether the traces and the log are all kept, as an analysis needs them."""
        self.full = False
        """Whether rows have come that were not kept."""
        self._buffers = {name: RowCodec(0, table).decode([]) for name, table in tables.items()}
        self._finished: set[int] = set()
        self._left_out: set[tuple[str, int]] = set()
        self._replaced: dict[tuple[str, int], dict[str, Any]] = {}
        self._typed_units: dict[str, str] = {}
        self._units: dict[str, dict[str, str]] = {}
        self._bytes = 0

    @classmethod
    def of(cls, run: StoredRun) -> "GrowingRecord":
        """A stored run, to which more may be added."""
        record = cls({table.name: table for table in run.header.tables[1:]})
        for event in run.log:
            record.note(event)
        if not run.live:
            record.in_hand = 0
        for name, rows in run.original_tables.items():
            record.add(name, rows.columns)
        return record

    def note(self, event: Event) -> bool:
        """Take in a line of the log, and say whether it changes rows in another way than by ending their attempt."""
        self.history.add(event)
        if self.whole:
            self.log.append(event)
            self._count_bytes(_BYTES_OF_AN_EVENT)
        if event.kind == "answer":
            self._typed_units.update(event.data.get("units", {}))
        elif event.kind == "done":
            self._finished.add(event.data["attempt"])
            self.in_hand = 0
        elif event.kind in ("step", "start", "end", "withdraw", "redo", "lost"):
            self.revision += bool(self.in_hand)
            self.in_hand = event.data["attempt"] if event.kind == "step" else 0
        changes = self._apply(event)
        self.revision += changes
        return changes

    def _apply(self, event: Event) -> bool:
        if event.kind in ("withdraw", "redo", "lost"):
            before, self._finished = self._finished, set(self.history.finished_attempts)
            return before != self._finished
        if event.kind not in ("replace", "exclude", "include"):
            return False
        row = event.data["table"], event.data["row"] - 1
        if event.kind == "replace":
            new = event.data["new"]
            self._replaced.setdefault(row, {})[event.data["column"]] = complex(*new) if isinstance(new, list) else new
        elif event.kind == "exclude":
            self._left_out.add(row)
        else:
            self._left_out.discard(row)
        return True

    def add(self, table: str, columns: Columns) -> None:
        """Take in some rows."""
        if not len(columns["time"]):
            return
        if self._bytes > MAX_BYTES and self.counts[table]:
            self.full = True
            return
        start, buffers = self.counts[table], self._buffers[table]
        end = start + len(columns["time"])
        for name, buffer in buffers.items():
            if not start:
                buffers[name] = columns[name]
                continue
            if end > len(buffer):
                buffers[name] = np.empty((max(end, start * 3 // 2), *buffer.shape[1:]), buffer.dtype)
                buffers[name][:start] = buffer[:start]
            buffers[name][start:end] = columns[name]
        if not start:
            self._units[table] = {name: self._unit_for(table, name) for name in self.tables[table].columns}
        self.counts[table] = end
        self._count_bytes(sum(map(_size, (columns[name] for name in buffers))))

    def _count_bytes(self, size: int) -> None:
        self._bytes += size
        if self._bytes > MAX_BYTES and self.whole:
            self.whole, self.log, self._bytes = False, [], 0
            for table, buffers in self._buffers.items():
                self._buffers[table] = {name: values for name, values in buffers.items() if values.ndim == 1}
                self._bytes += sum(map(_size, self.recorded(table).values()))

    def _unit_for(self, table: str, name: str) -> str:
        column = self.tables[table].columns[name]
        if column.unit == "kg":
            return "g"
        if column.kind is float and name in self._typed_units:
            with contextlib.suppress(ValueError):
                convert(1.0, column.unit, self._typed_units[name])
                return self._typed_units[name]
        return column.unit

    def unit(self, table: str, column: str) -> str:
        """The unit in which a column is shown: the one in which it is typed, grams for a mass, or else its own."""
        return self._units[table][column] if table in self._units else self._unit_for(table, column)

    def recorded(self, table: str) -> Columns:
        """The rows as they were recorded."""
        return {name: values[: self.counts[table]] for name, values in self._buffers[table].items()}

    def corrected(self, table: str) -> Rows:
        """The rows with their corrections. Those of the step in hand are not superseded."""
        columns = self.recorded(table)
        superseded = ~np.isin(columns["step"], [*self._finished, self.in_hand])
        return corrected_tables({table: Rows({**columns, "superseded": superseded})}, self.history)[table]

    def time(self, table: str, index: int) -> float:
        return float(self._buffers[table]["time"][index])

    def step(self, table: str, index: int) -> str:
        return self.history.step_names.get(int(self._buffers[table]["step"][index]), "")

    def state(self, table: str, index: int) -> str:
        """`SUPERSEDED`, `LEFT_OUT`, the name of a flag, `CORRECTED`, or nothing."""
        attempt, flags = (int(self._buffers[table][name][index]) for name in ("step", "flags"))
        return row_state(
            superseded=attempt not in self._finished and attempt != self.in_hand,
            left_out=(table, index) in self._left_out,
            flags=flags,
            replaced=(table, index) in self._replaced,
        )

    def state_ranks(self, table: str) -> NDArray[np.int64]:
        """A number for each row by which rows of one `state` come together, with the ordinary ones first."""
        columns = self.recorded(table)
        ranks = 2 * columns["flags"].astype(np.int64)
        ranks[[index for name, index in self._replaced if name == table and index < len(ranks)]] += 1
        ranks[[index for name, index in self._left_out if name == table and index < len(ranks)]] = 1000
        ranks[~np.isin(columns["step"], [*self._finished, self.in_hand])] = 1001
        return ranks

    def is_replaced(self, table: str, index: int, column: str) -> bool:
        return column in self._replaced.get((table, index), ())

    def text(self, table: str, index: int, column: str) -> str:
        """A value as corrected, in the column's `unit`."""
        declared, buffers = self.tables[table].columns[column], self._buffers[table]
        if declared.trace:
            return f"{buffers[column].shape[1]} points" if column in buffers else "a trace"
        value = self._replaced.get((table, index), {}).get(column, buffers[column][index])
        if declared.kind in (str, int):
            return str(value)
        value = convert(declared.kind(value), declared.unit, self.unit(table, column))
        digits = 6 if declared.kind is complex else _DIGITS.get(declared.unit, 9)
        return f"{value:.{digits}g}"


def _size(values: Any) -> int:
    return int(values.nbytes) * (8 if values.dtype == object else 1)


def row_state(*, superseded: bool, left_out: bool, flags: int, replaced: bool) -> str:
    """What a listing says of a row."""
    if superseded:
        return SUPERSEDED
    if left_out:
        return LEFT_OUT
    if flags:
        return str(Flag(flags).name).lower()
    return CORRECTED if replaced else ""
