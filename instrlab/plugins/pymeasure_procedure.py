"""Runs a PyMeasure `Procedure` unchanged, in the order in which PyMeasure's own worker calls it."""

import contextlib
import functools
import inspect
import itertools
import logging
import math
import numbers
import re
import sys
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import create_model

from instrlab.core.errors import InstrlabError, Stopped
from instrlab.core.plot import LivePlot, Plot, Series
from instrlab.core.procedure import Estimate, Procedure
from instrlab.core.report import Report
from instrlab.core.run import Run
from instrlab.core.table import RESERVED_COLUMNS, Column, Table
from instrlab.plugins.errors import describe_exception
from instrlab.plugins.pymeasure_parameters import fields_of, known_unit

if TYPE_CHECKING:
    from instrlab.core.rundata import RunData

MAX_LOG_LINES = 1000


class PyMeasureProcedure(Procedure):
    """The base of the procedures that `bridge` makes."""

    _stock: ClassVar[Any]
    _columns: ClassVar[dict[str, str]]
    """The column of `_results` for each of the stock procedure's headings."""
    _results: ClassVar[Table]
    _texts: ClassVar[Table] = Table("texts", row=Column(int), column=Column(str), text=Column(str))

    def acquire(self, run: Run) -> None:
        # A stock procedure cannot start in the middle, so resuming takes a whole new pass. A pass that is stopped or
        # fails still ends as a finished step, because many such procedures run until they are stopped.
        for number in itertools.count(1):
            this = _Pass(self, run)
            if run.step(f"pass {number}", this.take):
                return
            if this.failure:
                raise this.failure

    def analyse(self, data: "RunData") -> Report:
        rows = data.tables["results"]
        passes = len(set(rows["step"].tolist()))
        rows = rows.where(step=rows["step"].max(initial=0))
        report = Report()
        report.add("readings", len(rows), "")
        report.notes.append("A PyMeasure procedure records readings and has no analysis, so it gives no uncertainty.")
        if passes > 1:
            report.notes.append(f"It was started {passes} times. The count and the plots are of the last pass.")
        headings = {name: heading for heading, name in self._columns.items()} | {"time": "UTC time (s)"}
        for plot in self.live_plots:
            x, y = rows[plot.x], rows[plot.y]
            if (shown := np.isfinite(x) & np.isfinite(y)).any():
                series = Series(plot.title, x[shown], y[shown])
                report.plots.append(Plot(plot.title, headings[plot.x], headings[plot.y], (series,)))
        return report

    def estimate(self) -> Estimate:
        from pymeasure.experiment.procedure import Procedure as Stock

        seconds = None
        if self._stock.get_estimates is not Stock.get_estimates:
            # It may count on arguments or state that only PyMeasure's window gives, and the run needs no estimate.
            with contextlib.suppress(Exception), contextlib.redirect_stdout(sys.stderr):
                seconds = self._instance().get_estimates()
        return Estimate(1, float(seconds)) if isinstance(seconds, int | float) else Estimate(0, 0.0)

    def _instance(self) -> Any:
        instance = self._stock()
        fields = type(self).model_fields
        instance.set_parameters({info.alias or name: getattr(self, name) for name, info in fields.items()})
        return instance


@functools.cache
def bridge(stock: Any) -> type[Procedure]:
    """The procedure of ours that runs a PyMeasure one."""
    from pymeasure.experiment.parameters import Measurable

    measurables = inspect.getmembers(stock, lambda member: isinstance(member, Measurable) and member.measure)
    headings = stock.DATA_COLUMNS or [member.name for _, member in measurables] or stock().DATA_COLUMNS
    names: dict[str, str] = {}
    columns: dict[str, Column] = {}
    for heading in dict.fromkeys(headings):
        parts = re.fullmatch(r"(.+?)\s*\((.+)\)\s*", heading)
        unit = known_unit(parts[2]) if parts else ""
        name = (parts[1] if parts and unit else heading).replace("/", " per ").strip(". ")
        while not name or name in columns or name in RESERVED_COLUMNS:
            name += "_"
        names[heading], columns[name] = name, Column(float, unit)
    kind = create_model(
        stock.__name__,
        __base__=PyMeasureProcedure,
        __module__=stock.__module__,
        __doc__=inspect.cleandoc(stock.__doc__ or "A PyMeasure procedure."),
        **fields_of(stock),
    )
    kind._stock, kind._columns, kind._results = stock, names, Table("results", **columns)
    x, *others = columns if len(columns) > 1 else ["time", *columns]
    kind.live_plots = tuple(LivePlot(y, "results", x, y) for y in others)
    return kind


class _Pass:
    """One pass through `startup`, `execute` and `shutdown`."""

    def __init__(self, owner: PyMeasureProcedure, run: Run) -> None:
        self._owner, self._run = owner, run
        self._rows = self._tenths = 0
        self._unsafe = ""
        self.failure: BaseException | None = None

    def take(self) -> bool:
        """Whether the procedure ran to its end."""
        name = self._owner._stock.__name__
        with contextlib.redirect_stdout(sys.stderr), _logged(self._owner._stock.__module__, self._run):
            try:
                self._execute()
            except InstrlabError as error:
                self.failure = error
            except (Exception, SystemExit) as error:
                self.failure = InstrlabError(f"{name} failed: {self._describe(error)}")
        self.should_stop()
        if self._unsafe:
            self._run.note(self._unsafe)
            self.failure = self.failure or InstrlabError(f"{name} took all its readings.")
            self.failure.add_note(self._unsafe)
        return self.failure is None

    def _execute(self) -> None:
        from pymeasure.experiment import procedure

        statuses = getattr(procedure, "ProcedureStatus", procedure.Procedure)  # the enum comes after PyMeasure 0.16
        stock = self._owner._instance()
        stock.emit, stock.should_stop, stock.is_last = self.emit, self.should_stop, lambda: True
        stock.status = statuses.RUNNING
        try:
            stock.startup()
            if not self.should_stop():
                stock.evaluate_metadata()
                for metadata in stock.metadata_objects().values():
                    self._run.note(f"{metadata.name}: {metadata}")
                stock.execute()
        except BaseException:
            stock.status = statuses.FAILED
            raise
        finally:
            try:
                stock.shutdown()
            except Exception as error:
                self._unsafe = f"Its `shutdown` failed, so switch its outputs off by hand: {self._describe(error)}"

    def _describe(self, error: BaseException) -> str:
        return describe_exception(error, self._owner._stock.__module__)

    def should_stop(self) -> bool:
        try:
            self._run.wait(0.0)
        except Stopped as stop:
            self.failure = self.failure or stop
        return self.failure is not None

    def emit(self, topic: str, record: Any) -> None:
        if topic == "results":
            self._record(record)
        elif topic == "batch results":
            for values in zip(*record.values(), strict=True):
                self._record(dict(zip(record, values, strict=True)))
        elif topic == "progress" and math.isfinite(record) and self._tenths < min(record // 10, 10):
            self._tenths = min(record // 10, 10)
            self._run.note(f"{record:.0f} % done.")

    def _record(self, record: Mapping[str, Any]) -> None:
        """Store a row. Whatever is not a number in a declared column is kept as text."""
        table, names = self._owner._results, self._owner._columns
        values = dict.fromkeys(table.columns, math.nan)
        self._rows += 1
        for heading, value in record.items():
            number = _number(value, table.columns[names[heading]].unit) if heading in names else None
            if number is None:
                self._store(self._owner._texts, row=self._rows, column=str(heading), text=_text(value))
            else:
                values[names[heading]] = number
        self._store(table, **values)

    def _store(self, table: Table, /, **values: Any) -> None:
        # The procedure learns of a stop from `should_stop`, so that it can end in its own way.
        with contextlib.suppress(Stopped):
            self._run.record(table, **values)


def _number(value: Any, unit: str) -> float | None:
    try:
        if hasattr(value, "m_as"):
            value = value.m_as(unit)
        if isinstance(value, numbers.Real | Decimal | np.bool_ | str):
            exact = not isinstance(value, numbers.Integral) or abs(int(value)) <= 2**53
            return float(value) if exact else None
    except (TypeError, ValueError):
        pass
    return None


def _text(value: Any) -> str:
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


@contextlib.contextmanager
def _logged(module: str, run: Run) -> Iterator[None]:
    """Copy the warnings of the procedure and of PyMeasure's instruments into the run's log."""
    lines = itertools.count(1)

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            line = next(lines)
            if line < MAX_LOG_LINES:
                run.note(record.getMessage())
            elif line == MAX_LOG_LINES:
                run.note(f"{record.getMessage()} (No more warnings are kept.)")

    handler = Handler(logging.WARNING)
    with contextlib.ExitStack() as exits:
        for logger in map(logging.getLogger, (module, "pymeasure")):
            logger.addHandler(handler)
            exits.callback(logger.removeHandler, handler)
        yield
