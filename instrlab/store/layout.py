"""Writes the HDF5 layout of a run file; docs/run-file.md describes it for readers."""

import contextlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from instrlab.core.rundata import Event
from instrlab.core.table import Table
from instrlab.store import listing
from instrlab.store.content import Content, StoredAnalysis, analyses_checksum, earlier_checksums
from instrlab.store.header import FORMAT, FORMAT_VERSION, LOG, Checksum, Header, group_name
from instrlab.store.history import History, events_of
from instrlab.store.rowcodec import Columns, RowCodec, row_count, table_index
from instrlab.store.seal import add_seal

_CHUNK_BYTES = 16_384
TIME_ATTRIBUTES = {"units": "s", "start": "1970-01-01T00:00:00Z"}


def _open_to_write(path: Path, mode: str) -> h5py.File:
    """Open without HDF5's own locks, which fail on network shares and let a viewer block a run."""
    return h5py.File(path, mode, locking=False)


def nexus_attributes(table: Table) -> dict[str, Any]:
    """What leads a NeXus viewer to the signal and axis of a table that has rows."""
    numeric = [name for name, column in table.columns.items() if column.kind is not str]
    if not numeric:
        return {}
    *others, signal = numeric
    scalars = [name for name in others if table.columns[name].kind is float and not table.columns[name].trace]
    axes = ["time", "."] if table.columns[signal].trace else [*scalars, "time"][:1]
    return {"NX_class": "NXdata", "signal": signal, "axes": axes}


def _other_signals(table: Table) -> list[str]:
    """The columns in the signal's unit, which a viewer draws with it: a detector's current beside its monitor's."""
    shown = nexus_attributes(table)
    if not shown or not table.columns[shown["signal"]].unit:
        return []
    signal, named = table.columns[shown["signal"]], (shown["signal"], *shown["axes"])
    return [name for name, column in table.columns.items() if column == signal and name not in named]


def instrument_attributes(events: Iterable[Event]) -> dict[str, dict[str, str]]:
    """What the events last said of each instrument, by the path of its group."""
    groups: dict[str, dict[str, str]] = {}
    for event in events:
        if event.kind in ("instrument", "settings"):
            group = groups.setdefault("instruments/" + event.data["name"].replace("/", "_"), {})
            group |= {key: value if isinstance(value, str) else json.dumps(value) for key, value in event.data.items()}
    return groups


def summary_columns(analysis: StoredAnalysis) -> Columns:
    """An analysis's results as columns, for those who read the file without instrlab."""
    results = json.loads(analysis.text)["results"]
    return {
        "name": np.array([result["name"] for result in results], object),
        "at": np.array([json.dumps(result["at"]) for result in results], object),
        "unit": np.array([result["unit"] for result in results], object),
        "value": np.array([result["value"] for result in results], float),
        "u": np.array([result["u"] for result in results], float),
    }


def checkpoint_of(checksum: str, analyses: Iterable[StoredAnalysis], counts: Sequence[int]) -> list[int]:
    """The `checkpoint` of a file that is being written: a SHA-256 in four words, and each table's number of rows."""
    return [*np.frombuffer(bytes.fromhex(analyses_checksum(checksum, analyses)), "<u8").tolist(), *counts]


class HDF5Stream:
    """Builds a run file, for a live run and for a recovery or correction alike.

    A `final` one takes each table's rows only once. It leaves no room for more, which is most of a small run's size.
    """

    def __init__(self, path: Path, header: Header, *, final: bool = False) -> None:
        self.path, self.header = path.absolute(), header
        self._final = final
        self.codecs = [RowCodec(index, table) for index, table in enumerate(header.tables)]
        self.history = History()
        self.checksum = Checksum(header)
        self._counts = [0] * len(self.codecs)
        self._analyses: list[StoredAnalysis] = []
        self._earlier_checksums: list[str] = []
        self.file = _open_to_write(path, "w")
        self.file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, status="running", default="raw")
        self.file.attrs.update({key: header.details[key] for key in ("procedure", "simulated")})
        setup = self._group("setup")
        setup["description"], setup["station"], setup["job"] = header.description, header.station, header.job
        for number, (name, content) in enumerate(header.files.items(), 1):
            setup.create_dataset(f"files/{number}", data=np.frombuffer(content, np.uint8)).attrs["name"] = name
        self._group("raw", "NXentry")
        self._group("instruments")
        self._group(group_name(LOG))
        for table in header.tables[1:]:
            self._group(group_name(table), "NXcollection")
        self.file.create_dataset("checkpoint", (4 + len(self.codecs),), "<u8")

    def _group(self, name: str, nexus_class: str = "") -> h5py.Group:
        """NeXus allows no class beside an entry but another entry, and passes over a group that has none."""
        group = self.file.create_group(name, track_order=True)
        if nexus_class:
            group.attrs["NX_class"] = nexus_class
        return group

    def add(self, payloads: list[bytes]) -> None:
        """Append a batch of rows of any tables."""
        batches: list[list[bytes]] = [[] for _ in self.codecs]
        for payload in payloads:
            batches[table_index(payload)].append(payload)
        for codec, batch in zip(self.codecs, batches, strict=True):
            if batch:
                self._append(codec, codec.decode(batch))

    def add_content(self, content: Content) -> None:
        """Fill a new file with what a run holds so far."""
        for codec, columns in zip(self.codecs, content.tables, strict=True):
            if row_count(columns):
                codec.expect_traces(columns)
                self._append(codec, columns)
        for analysis in content.analyses:
            self._add_analysis(analysis)

    def _append(self, codec: RowCodec, columns: Columns) -> None:
        table = codec.table
        self.checksum.add(table, columns)
        group = self.file[group_name(table)]
        if not self._counts[codec.index]:
            self._create_columns(group, table, columns)
        self._counts[codec.index] += row_count(columns)
        for name, values in columns.items():
            dataset = group[name]
            if not self._final:
                dataset.resize(self._counts[codec.index], axis=0)
            dataset[-len(values) :] = values
        if table is LOG:
            self._follow(events_of(columns))

    def _create_columns(self, group: h5py.Group, table: Table, columns: Columns) -> None:
        for name, values in columns.items():
            row = values.shape[1:]
            chunk = (max(1, _CHUNK_BYTES // (values.nbytes // len(values))), *row)
            dtype = h5py.string_dtype() if values.dtype == object else values.dtype
            if self._final:
                dataset = group.create_dataset(name, values.shape, dtype)
            else:
                dataset = group.create_dataset(name, (0, *row), dtype, maxshape=(None, *row), chunks=chunk)
            if name in table.columns and table.columns[name].kind is not str:
                dataset.attrs["units"] = table.columns[name].unit
        group["time"].attrs.update(TIME_ATTRIBUTES)
        group.attrs.update(nexus_attributes(table))
        if others := _other_signals(table):
            group.attrs["auxiliary_signals"] = others

    def _follow(self, events: list[Event]) -> None:
        for event in events:
            self.history.add(event)
        self._earlier_checksums += earlier_checksums(events)
        for name, attributes in instrument_attributes(events).items():
            self.file.require_group(name).attrs.update(attributes)

    def _add_analysis(self, analysis: StoredAnalysis) -> None:
        self._analyses.append(analysis)
        group = self.file.create_group(f"analyses/{len(self._analyses)}")
        group.attrs.update(NX_class="NXcollection", time=analysis.time, software=analysis.software)
        group.attrs["format_version"] = analysis.format_version
        group["report"] = analysis.text
        for name, values in summary_columns(analysis).items():
            group.create_dataset(name, data=values, dtype=h5py.string_dtype() if values.dtype == object else None)

    def flush(self) -> None:
        """Hand the rows so far to the operating system, with a checkpoint that vouches for them."""
        checkpoint = checkpoint_of(self.checksum.hexdigest(), self._analyses, self._counts)
        self.file["checkpoint"][:] = np.array(checkpoint, "<u8")
        self.file.flush()

    def go_on_at(self, path: Path) -> None:
        """Open the file again, after it was closed and renamed."""
        self.path, self.file = path.absolute(), _open_to_write(path, "r+")

    def seal(self) -> None:
        """Mark the superseded rows, write the status and the checksums, and close the file."""
        with self.file:
            first_rows = []
            for index, table in enumerate(self.header.tables):
                if index and self._counts[index]:
                    group = self.file[group_name(table)]
                    self._mark_superseded(group)
                    if nexus_attributes(table):
                        first_rows.append((group["time"][0], index, table.name))
            if first_rows:
                self.file["raw"].attrs["default"] = self._main_table([name for *_, name in sorted(first_rows)])
            checksum = self.checksum.hexdigest()
            self.file.attrs.update(
                status=self.history.status,
                checksum=checksum,
                analyses_checksum=analyses_checksum(checksum, self._analyses),
                earlier_checksums=" ".join(self._earlier_checksums),
            )
            del self.file["checkpoint"]
            line = self._listing_line(checksum)
        add_seal(self.path, line)

    def _main_table(self, filled: list[str]) -> str:
        """The first that the description names and that has rows, or else the one whose rows began last."""
        named = self.header.details.get("main_tables", [])
        return str(next((name for name in named if name in filled), filled[-1]))

    def _listing_line(self, checksum: str) -> bytes:
        """A run that was resumed or corrected has none, and is read whole."""
        if not self._earlier_checksums:
            report = self._analyses[-1].text if self._analyses else ""
            began = self.file["log/time"][0] if self._counts[0] else None
            with contextlib.suppress(LookupError, TypeError):  # the description lacks a job
                fields = listing.of_plain_run(self.header.details, self.history.status, checksum, began, report)
                return listing.as_line(fields)
        return b""

    def _mark_superseded(self, group: h5py.Group) -> None:
        steps = group["step"]
        superseded = group.create_dataset("superseded", steps.shape, bool)
        for start in range(0, len(steps), 1_000_000):
            block = slice(start, start + 1_000_000)
            superseded[block] = ~np.isin(steps[block], self.history.finished_attempts)
