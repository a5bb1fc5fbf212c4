"""What a run file holds by itself, and which parts of it are damaged.

`checksum` covers the setup, the log and the readings, and `analyses_checksum` the analyses. Everything else in the
file follows from those, and is worked out again and compared.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from instrlab.core.errors import InputError
from instrlab.core.table import Table
from instrlab.store import layout
from instrlab.store.content import Content, StoredAnalysis, analyses_checksum, earlier_checksums
from instrlab.store.files import cause_of
from instrlab.store.header import FORMAT, FORMAT_VERSION, LOG, Header, group_name
from instrlab.store.quarantine import read_file
from instrlab.store.report_json import budgets_add_up
from instrlab.store.rowcodec import BUILT_IN, DTYPES, Columns, RowCodec, row_count, some_rows
from instrlab.store.seal import SealState
from instrlab.store.snapshot import Node, Refused, Snapshot

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
"""What comes of reading data that do not have the form which instrlab gave them."""


class LaterFormat(InputError):
    """A file that a later release wrote."""


@dataclass
class RunFile:
    """A run file's content, and how far it can be trusted."""

    content: Content
    checksum: str
    """As the file states it; empty if its run never closed it."""
    format_version: int
    seal: SealState
    parts: set[str]
    """The paths of all its groups, datasets and attributes, but for NeXus classes that are not carried over."""
    damage: list[str] = field(default_factory=list)

    @property
    def closed(self) -> bool:
        return bool(self.checksum)


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file from which no run can be had."""
    return InputError(
        f"{path} is not a run file, or is damaged ({cause}). Restore it from a copy. If it was copied from a run that"
        f" had not ended, copy {path.name}.journal to lie beside it."
    )


def open_run_file(path: Path, skip: tuple[str, ...] = ()) -> tuple[Snapshot, SealState, Header]:
    """A run file's nodes and header, as yet unchecked. Raises InputError."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Give the .h5 file that the run wrote.")
        snapshot, seal = read_file(path, skip)
    except Refused as error:
        raise InputError(
            f"{path} is refused, because {error}. No run of instrlab is like that, so it is damaged or was changed by"
            " another program. Get the original."
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}. Check that you may read it.") from None
    if "" not in snapshot.nodes:
        raise damaged(path, snapshot.faults[0])
    root = snapshot.nodes[""].attrs
    if root.get("format") != FORMAT:
        raise InputError(
            f"{path} is an HDF5 file, but not an instrlab run, or a damaged one. Give a file that a run wrote."
        )
    version = root.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        message = f"{path} has format {version}; this instrlab reads up to {FORMAT_VERSION}. Upgrade instrlab."
        raise LaterFormat(message) if seal == "whole" else InputError(f"{message} If none is newer, it is damaged.")
    try:
        return snapshot, seal, _header(snapshot)
    except MALFORMED as error:
        raise damaged(path, snapshot.faults[0] if snapshot.faults else f"its setup is malformed: {error!r}") from None


def read_run_file(path: Path) -> RunFile:
    """Read and check a run file, whatever lies beside it. Raises InputError if it gives no run at all."""
    snapshot, seal, header = open_run_file(path)
    root = snapshot.nodes[""].attrs
    checksum = str(root.get("checksum") or "")
    damage = list(snapshot.faults)
    try:
        tables = [_columns(snapshot, table, damage) for table in header.tables]
        analyses = _analyses(snapshot, damage)
        if checksum:
            content = Content(header, tables, analyses)
            damage += _differences(snapshot, content)
        else:
            content, damage = _unclosed(snapshot, Content(header, tables, analyses))
        _ = content.history
    except MALFORMED as error:
        raise damaged(path, damage[0] if damage else f"its log is malformed: {error!r}") from None
    parts = {f"{name}@{key}" for name, node in snapshot.nodes.items() for key in ("", *node.attrs)}
    parts -= {f"{name}@NX_class" for name in ("setup", "instruments", "log")}
    return RunFile(content, checksum, root["format_version"], seal, parts, damage)


def _header(snapshot: Snapshot) -> Header:
    nodes = snapshot.nodes
    files = {nodes[name].attrs["name"]: nodes[name].data.tobytes() for name in snapshot.children("setup/files")}
    texts = [nodes[f"setup/{name}"].data for name in ("description", "station", "job")]
    if not all(isinstance(text, str) for text in (*texts, *files)):
        raise TypeError("not text")
    header = Header(texts[0], texts[1], texts[2], files)
    check_header(header)
    return header


def check_header(header: Header) -> None:
    """Raise one of `MALFORMED` unless a header's tables and marks can be read and stored again."""
    _ = header.details["procedure"], header.details["simulated"]
    for table in header.tables:
        if table.name in ("", ".") or "/" in table.name:
            raise ValueError(f"a table is named {table.name!r}")
        RowCodec(0, table)


def _columns(snapshot: Snapshot, table: Table, damage: list[str]) -> Columns:
    """A table's rows, as far as all its columns have them."""
    group, empty = group_name(table), RowCodec(0, table).decode([])
    if not snapshot.children(group):
        return empty
    columns = {}
    for name in empty:
        column = table.columns.get(name)
        dtype = np.dtype(DTYPES[column.kind] if column else BUILT_IN[name])
        values = snapshot.nodes.get(f"{group}/{name}", Node()).data
        if not isinstance(values, np.ndarray) or (values.dtype, values.ndim) != (dtype, empty[name].ndim):
            damage.append(f"/{group}/{name} is missing, or is not of its declared type")
            return empty
        columns[name] = values
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        damage.append(f"the columns of /{group} differ in length")
    return some_rows(columns, slice(min(lengths)))


def _analyses(snapshot: Snapshot, damage: list[str]) -> list[StoredAnalysis]:
    """The analyses that can be read. One that no checksum covered when it was made must agree with itself."""
    found = []
    for number in range(1, len(snapshot.children("analyses")) + 1):
        group = f"analyses/{number}"
        try:
            marks, text = snapshot.nodes[group].attrs, snapshot.nodes[f"{group}/report"].data
            analysis = StoredAnalysis(marks["time"], marks["software"], text, marks.get("format_version", 1))
            for name, values in layout.summary_columns(analysis).items():
                if not _holds(snapshot, f"{group}/{name}", values):
                    damage.append(f"stored analysis {number}: its report and its column `{name}` disagree")
            if not analysis.checked and not budgets_add_up(analysis.report):
                damage.append(f"stored analysis {number}: its results and their budgets disagree")
            if not all(json.dumps(json.loads(each)) == each for each in (analysis.text, analysis.software)):
                raise ValueError("not as it was written")
            found.append(analysis)
        except MALFORMED:
            damage.append(f"stored analysis {number} cannot be read")
    return found


def _holds(snapshot: Snapshot, name: str, expected: Any) -> bool:
    values = snapshot.nodes.get(name, Node()).data
    if not isinstance(values, np.ndarray):
        return False
    return np.array_equal(values, expected, equal_nan=values.dtype.kind == expected.dtype.kind == "f")


def _differences(snapshot: Snapshot, content: Content) -> Iterator[str]:
    """Where a closed file is not what its checksums say."""
    root = snapshot.nodes[""].attrs
    if content.checksum != root["checksum"]:
        yield "the setup, log or readings do not match the checksum"
        return
    marks = {key: content.header.details[key] for key in ("procedure", "simulated")}
    marks["status"] = content.history.status
    if root["format_version"] > 1 or "analyses_checksum" in root:
        marks["earlier_checksums"] = " ".join(earlier_checksums(content.log))
        if root.get("analyses_checksum") != analyses_checksum(content.checksum, content.analyses):
            yield "the stored analyses do not match their checksum"
    yield from _other_attributes(snapshot, "", marks)
    for name, attributes in layout.instrument_attributes(content.log).items():
        yield from _other_attributes(snapshot, name, attributes)
    for table, columns in zip(content.header.tables, content.tables, strict=True):
        if row_count(columns):
            yield from _table_differences(snapshot, table, columns, content.history.finished_attempts)


def _table_differences(snapshot: Snapshot, table: Table, columns: Columns, finished: list[int]) -> Iterator[str]:
    group = group_name(table)
    yield from _other_attributes(snapshot, group, layout.nexus_attributes(table))
    yield from _other_attributes(snapshot, f"{group}/time", layout.TIME_ATTRIBUTES)
    for name, column in table.columns.items():
        if column.kind is not str:
            yield from _other_attributes(snapshot, f"{group}/{name}", {"units": column.unit})
    if table is not LOG and not _holds(snapshot, f"{group}/superseded", ~np.isin(columns["step"], finished)):
        yield f"/{group}/superseded does not match the log"


def _other_attributes(snapshot: Snapshot, name: str, expected: Mapping[str, Any]) -> Iterator[str]:
    found = snapshot.nodes.get(name, Node()).attrs
    for key, value in expected.items():
        if found.get(key) != value:
            yield f"the attribute `{key}` of /{name} does not match the setup and log"


def _unclosed(snapshot: Snapshot, content: Content) -> tuple[Content, list[str]]:
    """The rows of a file that was never closed: those up to its checkpoint, or else all that were written at all."""
    checkpoint = snapshot.nodes.get("checkpoint", Node()).data
    if isinstance(checkpoint, np.ndarray) and checkpoint.shape == (4 + len(content.tables),):
        counts = checkpoint[4:].tolist()
        tables = [some_rows(columns, slice(count)) for columns, count in zip(content.tables, counts, strict=True)]
        covered = Content(content.header, tables, content.analyses)
        if checkpoint.tolist() == layout.checkpoint_of(covered.checksum, covered.analyses, counts):
            return covered, []
    tables = []
    for columns in content.tables:
        blank = columns["data"] == "" if columns is content.tables[0] else columns["step"] == 0
        tables.append(some_rows(columns, slice(int(blank.argmax()) if blank.any() else None)))
    return Content(content.header, tables), ["it has no checksum, as if its run had never closed it"]
