"""Reports made ready to show. All of this runs off the window's thread."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from instrlab.core.display import limits_text, truth_text
from instrlab.core.outcome import Outcome
from instrlab.core.plot import Plot, Series
from instrlab.core.report import Report, Result
from instrlab.engine.analysing.analysis import analyse_run
from instrlab.gui.parts import Cell, Tone
from instrlab.reports.control_chart import control_chart
from instrlab.reports.labels import label_of
from instrlab.reports.loose_results import Rows, chart_sheet, results_sheet
from instrlab.reports.rounding import duration, stated, where
from instrlab.reports.typesetting import place_text, unit_text, value_text
from instrlab.store.reader import read_run

RESULT_COLUMNS = ("Result", "At", "Value ± U (95 %)", "k", "Simulator's truth", "Limits", "Verdict", "Meaning")
CHART_COLUMNS = ("Date (UTC)", "Result", "Value ± U", "In control", "Run")


@dataclass(frozen=True)
class Findings:
    """A report with its heading, its verdict, and its results as text."""

    title: str
    report: Report
    verdict: str
    tone: Tone
    rows: list[tuple[str, ...]]
    simulated: bool = False
    run: Path | None = None
    procedure: str = ""
    status: str = "complete"
    """Of the run, which may also be void."""
    sheet: Rows | None = None
    """What is exported, where there is no run."""
    chart_rows: Sequence[Sequence[Cell]] = ()
    """Of a control chart: each run's value, under `CHART_COLUMNS`."""
    plots_first: bool = False


def _row(result: Result, report: Report) -> tuple[str, ...]:
    limits = f"{limits_text(result)} {unit_text(result.unit)}".strip() if result.limits else ""
    place, value = place_text(result.at, report.at_units), value_text(result)
    verdict, meaning = result.verdict or "", report.meanings.get(result.name, "")
    return label_of(result.name), place, value, stated(result).k, truth_text(result), limits, verdict, meaning


def _findings(
    title: str, report: Report, simulated: bool, run: Path | None = None, status: str = "complete"
) -> Findings:
    failed = [check.name for check in report.checks if not check.passed]
    tone: Tone = "bad" if failed else "good" if report.checks else "news"
    if status == "void":
        verdict, tone = "VOID: this run's results must not be used. The checks say who made it void, and why.", "bad"
    elif status != "complete":
        verdict = f"NOT COMPLETE: this run is {status}. Resume it from the History view."
    elif failed:
        verdict = f"{len(failed)} of {len(report.checks)} checks FAILED: {', '.join(failed[:4])}"
        if len(failed) > 4:
            verdict += ", …"
    else:
        few = ("There are no checks.", "The check passed.", "Both checks passed.")
        verdict = few[count] if (count := len(report.checks)) < len(few) else f"All {count} checks passed."
    rows = [_row(result, report) for result in report.results]
    return Findings(title, report, verdict, tone, rows, simulated, run, status=status)


def findings_of(outcome: Outcome, job: Mapping[str, Any], *notes: str) -> Findings:
    """The findings of one run."""
    item = ", ".join(filter(None, (job["item"]["name"], job["item"]["serial"])))
    report = dataclasses.replace(outcome.report, notes=[*notes, *outcome.warnings, *outcome.report.notes])
    report.notes.append(f"Run file: {outcome.run} ({duration(outcome.bench_time or 0)} on the bench).")
    title = f"{job['procedure']}: {item}" if item else job["procedure"]
    status = "void" if any(event.kind == "void" for event in outcome.corrections) else outcome.status
    findings = _findings(title, report, outcome.simulated, outcome.run, status)
    return dataclasses.replace(findings, procedure=job["procedure"])


def findings_of_file(title: str, outcome: Outcome) -> Findings:
    """The findings of a fit, a comparison or typed readings."""
    if outcome.run:
        return findings_of(outcome, read_run(outcome.run, readings=False).job)
    results = [each if each.U is not None else each.expanded() for each in outcome.report.results]
    report = dataclasses.replace(outcome.report, results=results, notes=[*outcome.report.notes, *outcome.warnings])
    findings = _findings(title, report, outcome.simulated)
    return dataclasses.replace(findings, sheet=results_sheet(report, outcome.simulated))


def reopen(path: Path, *, store: bool) -> Findings:
    """Analyse a stored run, and say whether that gives the results that it holds. With `store` it keeps new ones."""
    outcome = analyse_run(path, store=store)
    job = read_run(path, readings=False).job
    findings = findings_of(
        outcome, job, *(f"Changed since the stored analysis: {change}." for change in outcome.changes)
    )
    if not outcome.changes or findings.status == "void":
        if not store:
            return findings
        return dataclasses.replace(findings, verdict=f"{findings.verdict} Analysed again: nothing changed.")
    news = f"{len(outcome.changes)} result(s) or verdict(s) DIFFER from the analysis stored earlier: see the notes."
    tone: Tone = "bad" if findings.tone == "bad" else "warning"
    return dataclasses.replace(findings, verdict=f"{findings.verdict}\n{news}", tone=tone)


def overlay(paths: Sequence[Path]) -> Findings:
    """Several runs' results side by side, and their plots on shared axes."""
    combined = Report()
    results: dict[object, list[Result]] = {}
    plots: dict[object, Plot] = {}
    simulated, coverages = False, set()
    for number, path in enumerate(paths, 1):
        outcome, name = analyse_run(path, store=False), f"run {number}"
        report, simulated = outcome.report, simulated or outcome.simulated
        combined.notes.append(f"Run {number} is {path.name}{' (SIMULATED)' if outcome.simulated else ''}.")
        coverages.add(report.coverage)
        for result in report.results:
            results.setdefault(result.key, []).append(dataclasses.replace(result, at={**result.at, "run": number}))
        failed = ", ".join(check.name for check in report.checks if not check.passed)
        combined.check(name, not failed, f"Failed: {failed}." if failed else "All its checks passed.")
        for plot in report.plots:
            series = tuple(dataclasses.replace(item, label=f"{name}: {item.label}") for item in plot.series)
            _lay_over(plots, dataclasses.replace(plot, series=series))
    combined.results = [result for same in results.values() for result in same]
    if len(coverages) == 1:
        (combined.coverage,) = coverages
    else:
        combined.results = [result.expanded(combined.coverage) for result in combined.results]
        combined.notes.append("The runs state different coverage probabilities, so each U is the budget's for 95 %.")
    combined.plots = list(plots.values())
    findings = findings_of_file(f"Overlay of {len(paths)} runs", Outcome(combined, simulated=simulated))
    return dataclasses.replace(findings, plots_first=bool(combined.plots))


def _lay_over(plots: dict[object, Plot], plot: Plot) -> None:
    """Plots share axes only if those mean the same in both. An axis counted from another origin is shifted to fit."""
    (x_name, x_origin), (y_name, y_origin) = _origin(plot.x_label), _origin(plot.y_label)
    key = plot.title, x_name, y_name, plot.x_names
    if (first := plots.setdefault(key, plot)) is not plot:
        dx, dy = x_origin - _origin(first.x_label)[1], y_origin - _origin(first.y_label)[1]
        moved = (Series(s.label, np.asarray(s.x) + dx, np.asarray(s.y) + dy, s.style, s.u) for s in plot.series)
        plots[key] = dataclasses.replace(first, series=(*first.series, *moved))


def _origin(axis: str) -> tuple[str, float]:
    """An axis such as `f − 3548.1 Hz (Hz)` without its origin, and that origin."""
    match = re.fullmatch(r"(.+) − (\d+(?:\.\d+)?(?:e[+-]?\d+)?) (\S+) \(\3\)", axis)
    return (f"{match[1]} − origin ({match[3]})", float(match[2])) if match else (axis, 0.0)


def chart(folder: Path, item: str) -> Findings:
    """The control charts of an item or a check standard, against the calendar."""
    charts = control_chart(folder, item)
    rows: list[list[Cell]] = []
    for history in charts.histories:
        for index, (run, result) in reversed(list(enumerate(history.points))):
            verdict: Cell = ("NO", "bad") if index in history.outside else ("yes", "good")
            name, when = f"{label_of(result.name)} {where(result.at)}".strip(), f"{run.started:%Y-%m-%d %H:%M}"
            rows.append([when, name, value_text(result), verdict if history.lines else "", run.path.name])
    report = dataclasses.replace(charts, plots=[history.plot for history in charts.histories])
    findings = _findings(f"Control chart of {item}", report, charts.simulated)
    verdict_text = findings.verdict if report.checks else "There are too few runs for limits yet."
    if left_out := sum("left out" in note for note in report.notes):
        verdict_text += f" {left_out} note(s) say which runs were left out."
    return dataclasses.replace(
        findings, verdict=verdict_text, sheet=chart_sheet(charts), chart_rows=rows, plots_first=True
    )
