"""What a run has come to so far: its provisional results, and its checklist."""

from collections.abc import Mapping, Sequence

from PyQt5.QtWidgets import QAbstractItemView, QWidget

from instrlab.core.display import percent, stated
from instrlab.core.report import Report
from instrlab.core.result import where
from instrlab.gui.parts import Cell, TextTable, Tone, fill, label, tip
from instrlab.reports.labels import label_of

MAX_RESULTS = 500
_VERDICTS: dict[str, Tone] = {"pass": "good", "fail": "bad", "undecided": "warning"}


class ResultsSoFar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading = label(bold=True, wrap=False)
        self.heading.setMinimumWidth(1)
        self.table = TextTable("At")
        fill(self, self.heading, self.table, grow=self.table)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)
        self.show_report(Report())

    def show_report(self, report: Report, *, final: bool = False) -> None:
        """The table stays where it was scrolled to."""
        failed = [check for check in report.checks if not check.passed] if report.results or final else []
        heading = "Results" if final else "Provisional results"
        if len(report.results) > MAX_RESULTS:
            heading += f", the last {MAX_RESULTS}"
        if failed:
            heading += f". {'Failed' if final else 'Not passed so far'}: {', '.join(check.name for check in failed)}"
        self.heading.setText(heading)
        self.heading.setToolTip("".join(tip(f"{check.name}: {check.detail}") for check in failed[:8]))
        rows: list[list[Cell]] = []
        for result in report.results[-MAX_RESULTS:]:
            verdict = result.verdict or ""
            judged: Cell = (verdict, _VERDICTS[verdict]) if verdict in _VERDICTS else verdict
            rows.append([label_of(result.name), str(stated(result)), judged, where(result.at, report.at_units)])
        titles = ["Result", f"Value ± U ({percent(report.coverage)})", "Verdict", "At"]
        if not any(line[2] for line in rows):
            titles, rows = [*titles[:2], titles[3]], [[*line[:2], line[3]] for line in rows]
        bar = self.table.verticalScrollBar()
        place = bar.value()
        self.table.show_rows(rows, titles)
        bar.setValue(place)


class Checklist(QWidget):
    """A procedure's `checklist_lines`. It keeps the line that is being worked on in sight."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = label(bold=True, wrap=False)
        self.table = TextTable("State")
        self._lines: Sequence[Mapping[str, str]] = ()
        fill(self, self.heading, self.table, grow=self.table)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)
        self.hide()

    def show_lines(self, lines: Sequence[Mapping[str, str]]) -> None:
        if lines == self._lines:
            return
        self._lines = lines
        self.setVisible(bool(lines))
        if not lines:
            return
        titles, states = list(lines[0]), [line.get("State", "") for line in lines]
        rows = [[_cell(title, str(line.get(title, ""))) for title in titles] for line in lines]
        self.table.show_rows(rows, titles)
        self.heading.setText(f"Checklist: {sum(state.startswith('done') for state in states)} of {len(lines)} done")
        now = next((number for number, state in enumerate(states) if state.startswith("now")), None)
        if now is not None:
            self.table.scrollTo(self.table.cells.index(now, 0), QAbstractItemView.PositionAtCenter)


def _cell(title: str, text: str) -> Cell:
    if title != "State" or not text:
        return text
    if text.startswith("done"):
        return f"✓ {text}", "good"
    return (f"▶ {text}", "news") if text.startswith("now") else (text, "warning")
