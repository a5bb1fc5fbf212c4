"""The control chart of an item or a check standard, from the analyses stored in a folder of runs.

It is a chart of individual values. The limits are those of a new value, predicted from the baseline runs with
Student's t, so that a short history gives wide limits and a value never widens the limits that it is judged by.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Fit, fit_linear
from instrlab.archive.search import RunEntry, search_runs
from instrlab.core.errors import InputError, suggestion
from instrlab.core.plot import DatedPlot, Plot, Series
from instrlab.core.report import Report, Result, Where, is_at, same_place
from instrlab.core.uncertainty import coverage_factor
from instrlab.reports.labels import label_of
from instrlab.reports.rounding import rounded, stated, where
from instrlab.store.reader import read_run
from instrlab.traceability.stored_results import stored_results

FEWEST_BASELINE = 3
ACTION = 0.9973
"""The share of values that lie within the limits while the process is in control: Shewhart's three sigma."""
_DRIFT_IS_REAL = 0.99
_DAY, _YEAR = 86_400.0, 365.25 * 86_400.0


class Point(NamedTuple):
    """One run's value of the charted result."""

    run: RunEntry
    result: Result


class History(NamedTuple):
    """One chart's runs, oldest first, and its plot against the calendar."""

    points: list[Point]
    lines: dict[str, np.ndarray]
    """The centre and the limits at each run, in the result's unit. Empty while there are too few runs."""
    outside: list[int]
    """The places in `points` of the runs that are out of control."""
    plot: DatedPlot


@dataclass(repr=False)
class ControlCharts(Report):
    """The charts of one item."""

    histories: list[History] = field(default_factory=list, compare=False)

    simulated = False
    """Whether they rest on simulated runs, for want of real ones."""


def control_chart(
    folder: str | Path,
    item: str,
    *,
    result: str = "",
    at: Where | None = None,
    procedure: str = "",
    since: date | None = None,
    until: date | None = None,
    baseline: int | None = None,
) -> ControlCharts:
    """A chart for each result of `item`, or for those named `result` whose `at` includes the given entries.

    `item` is a job's item, by its whole serial number or name, or a name in results' `at`, such as a check standard's.
    The first `baseline` runs set the limits; by default all but the latest do. Each chart gives the results `latest`,
    `centre`, `lower_limit`, `upper_limit` and `drift`, a check and a plot.
    """
    if baseline is not None and baseline < FEWEST_BASELINE:
        raise InputError(f"A baseline needs at least {FEWEST_BASELINE} runs.")
    report = ControlCharts()
    runs = search_runs(folder, item=item, procedure=procedure, since=since, until=until)
    runs = [run for run in runs if run.status in ("complete", "void", "damaged")]
    histories = _histories(_usable(runs, item, Path(folder), report), item, report)
    wanted = [points for points in histories if _matches(points[0].result, result, at or {})]
    if not wanted:
        names = suggestion(result, {points[0].result.name for points in histories})
        places = "; ".join(list(dict.fromkeys(where(points[0].result.at) for points in histories))[:10])
        remedy = f"Its results are at: {places}." if at else names
        raise InputError(f"`{item}` has no stored result `{f'{result} {where(at or {})}'.strip()}`. {remedy}")
    for points in wanted:
        _chart(report, item, points, min(baseline or len(points), len(points) - 1))
    return report


def _matches(found: Result, name: str, at: Where) -> bool:
    return name in ("", found.name) and is_at(found.at, at)


def _usable(runs: list[RunEntry], item: str, folder: Path, report: ControlCharts) -> list[RunEntry]:
    """The item's runs, oldest first, without copies, and without simulated ones if there are real ones."""
    own = [run for run in runs if any(same_place(name, item) for name in (run.serial, run.item, *run.subjects))]
    if not item.strip() or not own:
        names = {name for run in search_runs(folder) for name in (run.serial or run.item, *run.subjects) if name}
        raise InputError(f"{folder} has no complete run of `{item}` that matches. {suggestion(item, names)}")
    if (
        len(serials := {run.serial for run in own if same_place(run.item, item) and not same_place(run.serial, item)})
        > 1
    ):
        raise InputError(f"Several items are named `{item}`. Give a serial number: {', '.join(sorted(serials))}.")
    outdated = {checksum for run in own for checksum in run.earlier_checksums}
    # Of several copies, a whole one counts.
    copies = sorted(own, key=lambda run: run.status != "damaged")
    current = {run.checksum: run for run in copies if run.checksum not in outdated}
    own = [run for run in reversed(own) if current.get(run.checksum) is run]
    real = [run for run in own if not run.simulated]
    if not real:
        report.simulated = True
    elif len(real) < len(own):
        report.notes.append(f"{len(own) - len(real)} simulated run(s) were left out.")
    return real or own


def _histories(runs: list[RunEntry], item: str, report: Report) -> list[list[Point]]:
    histories: dict[object, list[Point]] = defaultdict(list)
    for run in runs:
        try:
            analysis = stored_results(read_run(run.path, readings=False))
        except InputError as error:
            report.notes.append(f"{run.path.name} was left out: {error}")
            continue
        whole = same_place(run.serial, item) or same_place(run.item, item)
        for found in analysis.results:
            if whole or any(same_place(place, item) for place in found.at.values()):
                histories[found.key, found.unit].append(Point(run, found))
    return list(histories.values())


def _design(years: np.ndarray, sloping: bool) -> np.ndarray:
    return np.column_stack([np.ones_like(years), years][: 1 + sloping])


def _slope(years: np.ndarray, values: np.ndarray) -> Fit | None:
    return fit_linear(_design(years, True), values) if len(years) >= 3 and np.ptp(years) > 0 else None


def _chart(report: ControlCharts, item: str, points: list[Point], count: int) -> None:
    """One result's chart, with its limits from the first `count` points."""
    latest = points[-1].result
    label, unit, at = f"{latest.name} {where(latest.at)}".strip(), latest.unit, {"result": latest.name, **latest.at}
    times = np.array([point.run.time for point in points])
    # Differences from the latest run keep every digit of a kilogram that moves by micrograms.
    years, values = (times - times[-1]) / _YEAR, np.array([point.result.value - latest.value for point in points])
    tick, ticks = (_DAY, "days") if np.ptp(times) > 2 * _DAY else (60.0, "minutes")
    elapsed = (times - times[0]) / tick
    report.results.append(replace(latest, name="latest", at=at, budget=(), truth=None, time=None))
    lines: dict[str, np.ndarray] = {}
    outside: list[int] = []
    if count < FEWEST_BASELINE:
        report.notes.append(f"{label}: {len(points)} run(s) give no limits yet; {FEWEST_BASELINE + 1} are needed.")
    else:
        line = _slope(years[:count], values[:count]) if count > FEWEST_BASELINE else None
        sloping = bool(line and abs(line.values[1]) > coverage_factor(line.dof, _DRIFT_IS_REAL) * line.u[1])
        design = _design(years, sloping)
        fit = fit_linear(design[:count], values[:count])
        centre, variance = design @ fit.values, np.einsum("ij,jk,ik->i", design, fit.covariance, design)
        reach = coverage_factor(fit.dof, ACTION) * np.sqrt(fit.s**2 + variance)
        lines = {"centre": centre, "upper limit": centre + reach, "lower limit": centre - reach}
        middle = latest.value + float(centre[-1])
        report.results.append(Result("centre", at, middle, float(np.sqrt(variance[-1])), unit, fit.dof))
        for name, sign in (("lower_limit", -1), ("upper_limit", 1)):
            report.results.append(Result(name, at, middle + sign * float(reach[-1]), None, unit))
        outside = [index for index in range(count, len(points)) if abs(values[index] - centre[index]) > reach[index]]
        chance, worst = fit.outlier_probability()
        if chance < 1 - ACTION:
            outside.insert(0, worst)
        limits = " ± ".join(rounded(middle, float(reach[-1])))
        detail = f"The limits, from {count} of {len(points)} runs, are {f'({limits}) {unit}'.strip()}"
        detail += " and follow a significant drift." if sloping else "."
        if outside:
            names = ", ".join(points[index].run.path.name for index in outside[-5:])
            detail += f" {len(outside)} run(s) are out of control: {names}. Find the cause before going on."
        report.check(f"in control {label}", not outside, detail)
    if drift := _slope(years, values):
        rate = f"({unit})/year" if not unit.isalpha() and unit else f"{unit or 1}/year"
        report.results.append(Result("drift", at, float(drift.values[1]), float(drift.u[1]), rate, drift.dof))
    origin = stated(latest).value if abs(latest.value) > 1000 * np.ptp(values) > 0 else ""
    shift = latest.value - float(origin or 0)
    series = [Series("runs", elapsed, values + shift)]
    series += [Series(name, elapsed, heights + shift, "line") for name, heights in lines.items()]
    if drift:
        series.append(Series("drift", elapsed, values - drift.residuals + shift, "line"))
    x_label = f"{ticks} from {datetime.fromtimestamp(times[0], UTC):%Y-%m-%d %H:%M} UTC"
    y_label = f"{latest.name} − {origin}" if origin else latest.name
    if unit:
        y_label += f" ({unit})"
    report.plots.append(Plot(f"{item}: {label}", x_label, y_label, tuple(series)))
    words = label_of(latest.name)
    title, y_label = f"{words}: {where(latest.at) or item}", words + y_label.removeprefix(latest.name)
    dated = DatedPlot(title, "Date (UTC)", y_label, tuple(replace(each, x=times) for each in series))
    absolute = {name: heights + latest.value for name, heights in lines.items()}
    report.histories.append(History(points, absolute, outside, dated))
