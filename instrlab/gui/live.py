"""A run in progress as the window sees it. The cost of a refresh depends on the new rows alone."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instrlab.core.plot import LivePlot, Plot, Series, axis_label
from instrlab.core.rundata import Event
from instrlab.core.setup import Setup
from instrlab.core.table import Column, Rows, Table
from instrlab.engine.correcting.growing import GrowingRecord
from instrlab.engine.provenance import ROOM
from instrlab.engine.running.control import Observer, Progress
from instrlab.reports.labels import label_in_sentence, label_of
from instrlab.reports.typesetting import prefixed, quantity_text, unit_text
from instrlab.store.reader import StoredRun
from instrlab.store.rowcodec import Columns, RowCodec, table_index

MOST_POINTS = 1000
"""Of one curve. Beyond this, neighbouring readings are drawn as their lowest and highest."""
MOST_CURVES = 16

Array = NDArray[Any]


def extremes(x: Array, y: Array, size: int) -> tuple[Array, Array]:
    """The lowest and the highest of every `size` points, in their order, so that no spike is lost."""
    whole = len(y) - len(y) % size
    groups = (np.abs(y) if np.iscomplexobj(y) else y)[:whole].reshape(-1, size)
    ends = np.column_stack([groups.argmin(axis=1), size - 1 - groups[:, ::-1].argmax(axis=1)])
    kept = (np.sort(ends, axis=1) + np.arange(0, whole, size)[:, None]).ravel()
    return np.concatenate([x[kept], x[whole:]]), np.concatenate([y[kept], y[whole:]])


def _nothing() -> tuple[Array, Array]:
    return np.empty(0), np.empty(0)


@dataclass(frozen=True)
class Curve:
    """Any number of points in bounded room: two for every `stride`, and those since the last whole stride."""

    kept: tuple[Array, Array] = field(default_factory=_nothing)
    tail: tuple[Array, Array] = field(default_factory=_nothing)
    stride: int = 2

    def extended(self, x: Array, y: Array) -> "Curve":
        x, y = np.concatenate([self.tail[0], x]), np.concatenate([self.tail[1], y])
        kept, stride = self.kept, self.stride
        while len(kept[0]) + 2 * (len(x) // stride) > MOST_POINTS:
            kept, stride = extremes(*kept, 4), 2 * stride
        whole = len(x) - len(x) % stride
        new = extremes(x[:whole], y[:whole], stride)
        kept = np.concatenate([kept[0], new[0]]), np.concatenate([kept[1], new[1]])
        return Curve(kept, (x[whole:].copy(), y[whole:].copy()), stride)

    def points(self) -> tuple[Array, Array]:
        tail = extremes(*self.tail, len(self.tail[0])) if len(self.tail[0]) > 2 else self.tail
        return np.concatenate([self.kept[0], tail[0]]), np.concatenate([self.kept[1], tail[1]])


class _Drawing:
    """The curves of one declared plot."""

    def __init__(self, declared: LivePlot, table: Table) -> None:
        self.declared, self.table = declared, table
        self.curves: dict[Any, Curve] = {}
        self.finished: dict[Any, Curve] = {}
        """The curves as the last finished step left them."""
        self.newest: Any = None
        self._names: dict[str, int] = {}

    def add(self, columns: Columns, start: float) -> None:
        declared, good = self.declared, columns["flags"] == 0
        if not good.any():
            return
        x, y = columns[declared.x][good], columns[declared.y][good]
        if x.dtype == object:
            x = np.array([self._names.setdefault(name, len(self._names)) for name in x], dtype=float)
        x = (x - start) / 60 if declared.x == "time" else np.real(x)
        keys = columns[declared.by][good] if declared.by else np.zeros(len(x), dtype=int)
        for key in dict.fromkeys(keys.tolist()):
            chosen = keys == key
            xs, ys, curve = x[chosen], y[chosen], self.curves.get(key, Curve())
            if xs.ndim == 2 and ys.ndim == 2:
                xs, ys, curve = xs[-1], ys[-1], Curve()
            elif xs.ndim == 2 or ys.ndim == 2:
                xs, ys = (
                    part.ravel() for part in np.broadcast_arrays(xs.reshape(len(xs), -1), ys.reshape(len(ys), -1))
                )
            finite = np.isfinite(xs) & np.isfinite(ys)
            self.curves[key] = curve.extended(xs[finite], ys[finite])
            self.newest = key
            if len(self.curves) > MOST_CURVES:
                del self.curves[next(iter(self.curves))]

    def _axis(self, name: str, values: list[Array]) -> tuple[str, float]:
        """An axis's label, and the factor that brings its values into the unit there."""
        unit = "min" if name == "time" else self.table.columns[name].unit if name in self.table.columns else ""
        unit, factor = prefixed(unit, max((float(np.abs(part).max()) for part in values), default=0.0))
        return axis_label(label_of(name), unit_text(unit)), factor

    def _curve_name(self, key: Any) -> str:
        column = self.table.columns.get(self.declared.by)
        if column and isinstance(key, float):
            return quantity_text(key, column.unit)
        return str(key)

    def plots(self) -> list[Plot]:
        declared, title = self.declared, self.declared.title
        points = {key: xy for key, curve in self.curves.items() if len((xy := curve.points())[0])}
        if len(points) > 1 and declared.x != "time" and not self._names:
            # Narrow sweeps that lie far apart would be a row of vertical lines, so the newest is shown alone.
            spans = [(x.min(), x.max()) for x, _ in points.values()]
            whole = max(high for _, high in spans) - min(low for low, _ in spans)
            if 0 < max(high - low for low, high in spans) < 0.05 * whole:
                newest = self.newest if self.newest in points else next(reversed(points))
                points = {newest: points[newest]}
        if len(points) == 1 and declared.by:
            title = f"{title}: {self._curve_name(next(iter(points)))}"
        elif declared.by and any(isinstance(key, int) for key in points):
            title = f"{title}, by {label_in_sentence(declared.by)}"
        # The lowest and highest readings of a long record are joined up, unless x goes back on itself.
        line = any(self.curves[key].stride > 2 for key in points)
        line = line and all((np.diff(x) >= 0).all() for x, _ in points.values())
        x_label, x_factor = self._axis(declared.x, [x for x, _ in points.values()])
        y_label, y_factor = self._axis(declared.y, [y for _, y in points.values()])

        def series(x_of: Any, y_of: Any) -> tuple[Series, ...]:
            scaled = ((key, x * x_factor, y * y_factor) for key, (x, y) in points.items())
            return tuple(
                Series(self._curve_name(key) if declared.by else "", x_of(x, y), y_of(y), "line" if line else "points")
                for key, x, y in scaled
            )

        names = tuple(self._names)
        if getattr(self.table.columns.get(declared.y), "kind", float) is not complex:
            return [Plot(title, x_label, y_label, series(lambda x, _: x, np.real), x_names=names)]
        circle = series(lambda _, y: y.real, np.imag)
        return [
            Plot(f"{title}, magnitude", x_label, y_label, series(lambda x, _: x, np.abs), x_names=names),
            Plot(f"{title}, complex plane", f"{y_label}, real", f"{y_label}, imaginary", circle, equal_axes=True),
        ]


def _drawable(plot: LivePlot, tables: Mapping[str, Table]) -> bool:
    if plot.table not in tables:
        return False
    columns = {**dict.fromkeys(("time", "step"), Column(float)), **tables[plot.table].columns}
    return {plot.x, plot.y, plot.by or plot.x} <= columns.keys() and columns[plot.y].kind is not str


class LiveRun(Observer):
    """The run's thread only queues what happens. The window's thread takes it in, with `catch_up`."""

    def __init__(self, setup: Setup, earlier: StoredRun | None = None) -> None:
        self.setup = setup
        self.path: Path | None = earlier.path if earlier else None
        self.latest: Progress | None = None
        self.on_started: Callable[[], object] | None = None
        """Called on the run's thread, once the run has its file."""
        tables = setup.procedure.tables() | ({ROOM.name: ROOM} if setup.station.room else {})
        self.record = GrowingRecord.of(earlier) if earlier else GrowingRecord(tables)
        self.count = sum(self.record.counts.values())
        """Of the rows so far."""
        self._codecs = {name: RowCodec(index, table) for index, (name, table) in enumerate(tables.items())}
        self._stream: deque[bytes | Event] = deque()
        declared = setup.procedure.live_plots
        self._drawings = [_Drawing(plot, tables[plot.table]) for plot in declared if _drawable(plot, tables)]
        self.undrawable = [plot.title for plot in declared if not _drawable(plot, tables)]
        """The plots that name no column of numbers. They do not keep the run from being made."""
        self.edition = 0
        """Goes up whenever an analysis of the finished steps would come out differently."""
        self.redraws = 0
        """How often rows that counted have been withdrawn or changed."""
        if earlier:
            self._redraw(earlier.tables)

    def started(self, path: Path, setup: Setup) -> None:
        self.path = path
        if self.on_started:
            self.on_started()

    def event(self, event: Event) -> None:
        self._stream.append(event)

    def row(self, table: Table, time: float, step: int, values: Mapping[str, Any]) -> None:
        self._stream.append(self._codecs[table.name].encode(time, step, values))

    def progress(self, progress: Progress) -> None:
        self.latest = progress

    def catch_up(self) -> list[Event] | None:
        """Take in what has happened. Gives the new events, or None if nothing at all is new."""
        if not self._stream:
            return None
        events, payloads = [], []
        for _ in range(len(self._stream)):
            item = self._stream.popleft()
            if isinstance(item, bytes):
                payloads.append(item)
            else:
                self._decode(payloads)
                payloads = []
                self._note(item)
                events.append(item)
        self._decode(payloads)
        return events

    def _note(self, event: Event) -> None:
        if self.record.note(event):
            self.redraws += 1
            drawn = {drawing.declared.table for drawing in self._drawings} & self.record.tables.keys()
            self._redraw({name: self.record.corrected(name) for name in drawn})
        elif event.kind == "done":
            self.edition += 1
            for drawing in self._drawings:
                drawing.finished = dict(drawing.curves)
        elif event.kind in ("step", "withdraw", "redo"):
            # The readings of a step that was abandoned leave the plot.
            for drawing in self._drawings:
                drawing.curves = dict(drawing.finished)

    def _redraw(self, tables: Mapping[str, Rows]) -> None:
        """Begin the plots afresh from the rows that count. Only a correction or a step back costs this much."""
        self.edition += 1
        for drawing in self._drawings:
            declared, rows = drawing.declared, tables.get(drawing.declared.table)
            drawing.curves, drawing.finished = {}, {}
            # A very large run has not kept its traces.
            if rows and {declared.x, declared.y} <= rows.columns.keys():
                counts, in_hand = ~rows["superseded"], rows["step"] == self.record.in_hand
                drawing.add(rows.select(counts & ~in_hand).columns, self.record.history.started)
                drawing.finished = dict(drawing.curves)
                drawing.add(rows.select(counts & in_hand).columns, self.record.history.started)

    def _decode(self, payloads: list[bytes]) -> None:
        for name, codec in self._codecs.items():
            if own := [payload for payload in payloads if table_index(payload) == codec.index]:
                self._add(name, codec.decode(own))

    def _add(self, table: str, columns: Columns) -> None:
        self.count += len(columns["time"])
        self.record.add(table, columns)
        for drawing in self._drawings:
            if drawing.declared.table == table:
                drawing.add(columns, self.record.history.started)

    def plots(self) -> list[Plot]:
        """The declared live plots. Rows that are flagged, superseded or left out are not in them."""
        plots = [plot for drawing in self._drawings for plot in drawing.plots()]
        # A procedure may declare a plot for each of several instruments, of which a station has one.
        return [plot for plot in plots if plot.series] or plots
