"""What a run has come to so far: its provisional results, and its checklist."""

from collections import Counter
from collections.abc import Mapping, Sequence

from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QAbstractItemView, QWidget

from instrlab.core.display import percent
from instrlab.core.report import Report, first_few
from instrlab.gui.parts import Cell, TextTable, Tone, fill, label, tip
from instrlab.gui.rows_view import compact
from instrlab.reports.labels import label_of
from instrlab.reports.typesetting import place_text, value_text

MAX_RESULTS = 500
_VERDICTS: dict[str, Tone] = {"pass": "good", "fail": "bad", "undecided": "warning"}


class ResultsSoFar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading = label(bold=True)
        self.heading.setMinimumWidth(1)
        self.table = compact(TextTable("At"))
        fill(self, self.heading, self.table, grow=self.table)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)
        self.hide()

    def show_report(self, report: Report, *, final: bool = False) -> None:
        """The table stays where it was scrolled to."""
        failed = [check for check in report.checks if not check.passed] if report.results or final else []
        heading = "Results" if final else "Provisional results"
        if len(report.results) > MAX_RESULTS:
            heading += f", the last {MAX_RESULTS}"
        if failed:
            names = first_few([check.name for check in failed], 2)
            heading += f". {'Failed' if final else 'Not passed so far'}: {names}"
        self.heading.setText(heading)
        self.setVisible(bool(report.results or failed))
        self.heading.setToolTip("".join(tip(f"{check.name}: {check.detail}") for check in failed[:8]))
        titles, rows = _tabulated(report)
        bar = self.table.verticalScrollBar()
        place = bar.value()
        self.table.show_rows(rows, titles)
        bar.setValue(place)


def _tabulated(report: Report) -> tuple[list[str], list[list[Cell]]]:
    """What tells the results apart comes first, so that the values are in sight in a narrow table."""
    results, value = report.results[-MAX_RESULTS:], f"Value ± U ({percent(report.coverage)})"
    names = Counter(result.name for result in results if result.at)
    is_one_quantity = max(names.values(), default=0) > max(1, len(results) / 2)
    lines: list[dict[str, Cell]] = []
    for result in results:
        places, verdict = list(result.at.items()), result.verdict or ""
        split = 1 if is_one_quantity else 0
        first, others = (place_text(dict(part), report.at_units) for part in (places[:split], places[split:]))
        judged: Cell = (verdict, _VERDICTS[verdict]) if verdict in _VERDICTS else verdict
        name = label_of(result.name)
        lines.append({"Of": first, "Result": name, value: value_text(result), "Verdict": judged, "At": others})
    titles = ["Of", value, "Verdict", "Result", "At"] if is_one_quantity else ["Result", value, "Verdict", "At"]
    titles = [title for title in titles if not lines or any(line[title] for line in lines)]
    return titles, [[line[title] for title in titles] for line in lines]


class Checklist(QWidget):
    """A procedure's `checklist_lines`. It keeps the line that is being worked on in sight."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = label(bold=True, wrap=False)
        self.table = compact(TextTable("State"))
        self.lines: Sequence[Mapping[str, str]] = ()
        fill(self, self.heading, self.table, grow=self.table)
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(3)

    def show_lines(self, lines: Sequence[Mapping[str, str]]) -> None:
        if lines == self.lines:
            return
        self.lines = lines
        if not lines:
            return
        titles, states = list(lines[0]), [line.get("State", "") for line in lines]
        rows = [[_cell(title, str(line.get(title, ""))) for title in titles] for line in lines]
        self.table.show_rows(rows, titles)
        self.heading.setText(f"{sum(state.startswith('done') for state in states)} of {len(lines)} done")
        self._show_now()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._show_now()

    def _show_now(self) -> None:
        states = [line.get("State", "") for line in self.lines]
        now = next((number for number, state in enumerate(states) if state.startswith("now")), None)
        if now is not None:
            self.table.scrollTo(self.table.cells.index(now, 0), QAbstractItemView.PositionAtCenter)


def _cell(title: str, text: str) -> Cell:
    if title != "State" or not text:
        return text
    if text.startswith("done"):
        return f"✓ {text}", "good"
    return (f"▶ {text}", "news") if text.startswith("now") else (text, "warning")
