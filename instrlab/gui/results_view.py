"""The Results view: the verdict, the results with their budgets, the checks, the plots, export and the way to issue."""

import functools
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QTabWidget, QWidget

from instrlab.core.display import percent
from instrlab.gui.background import Worker, message_of
from instrlab.gui.budget_table import BudgetTable, budget_heading
from instrlab.gui.certificates.actions import CertificateActions
from instrlab.gui.certificates.issued import standing_of
from instrlab.gui.dialog import file_to_save, reworded
from instrlab.gui.findings import CHART_COLUMNS, RESULT_COLUMNS, Findings, reopen
from instrlab.gui.parts import Banner, Cell, TextTable, Tone, button, column, fill, label, row, splitter
from instrlab.gui.parts.banner import without_installation_paths
from instrlab.gui.plots import PlotSheet
from instrlab.gui.readings_table import ReadingsTable
from instrlab.register.lookup import Found, certificate_of
from instrlab.register.places import own_place
from instrlab.reports.export import FORMATS, Export, export_run
from instrlab.reports.labels import label_in_sentence
from instrlab.reports.loose_results import Rows, save_picture, save_sheet
from instrlab.store.reader import read_run

_EXPORTS = {
    "pdf": ("Certificate (PDF)…", "PDF certificates"),
    "dcc": ("Digital certificate…", "Digital calibration certificates"),
    "record": ("Laboratory record…", "PDF files"),
    "csv": ("Data (CSV)…", "CSV tables"),
}
_VERDICT_TONES: dict[str, Tone] = {"pass": "good", "undecided": "warning", "fail": "bad"}
_WORDS = {"`instrlab issue`": "“Review and issue”", "`instrlab issue --amend`": "“Review and amend”"}
_ISSUE, _AMEND = "Review and issue…", "Review and amend…"


def _saved_table(sheet: Rows, path: Path) -> Export:
    save_sheet(sheet, path)
    return Export([path], [], True)


def _certificate_of(path: Path, registers: list[Path]) -> Found | None:
    run = read_run(path, readings=False)
    return certificate_of(run, [*filter(None, [own_place(run, "register")]), *registers])


class ResultsView(QWidget):
    def __init__(self, worker: Worker, actions: CertificateActions) -> None:
        super().__init__()
        self._worker, self._actions = worker, actions
        self.findings: Findings | None = None
        self.title = label("No results yet. Run a job, or open a run in the History view.", scale=1.15, bold=True)
        self.verdict, self.standing = Banner(scale=1.15, bold=True), Banner()
        self._withheld = False
        self._exported: Path | None = None
        self._open_button = button("Open it", self._open_export)
        self.export_news = Banner(self._open_button)
        self.export_buttons = {
            kind: button(text, functools.partial(self._choose_export, kind)) for kind, (text, _) in _EXPORTS.items()
        }
        self.picture_button = button("Plots (picture)…", self._choose_picture)
        self.issue_button = button(_ISSUE, lambda: actions.issue([self._run()]), main=True)
        self.details_button = button("Correct details…", lambda: actions.correct_details(self._run()))
        self.void_button = button("Void…", lambda: actions.void(self._run(), self.title.text()))
        self.results = TextTable(*RESULT_COLUMNS, numbers=RESULT_COLUMNS[2:-2], yielding="At")
        self.checks = TextTable("Verdict", "Check", "Detail", wrap=True)
        self.charted = TextTable(*CHART_COLUMNS, numbers=("Value ± U",))
        self.budget, self.budget_title = BudgetTable(), label(bold=True)
        self.bars, self.plots = self.budget.bars, PlotSheet(empty="There are no plots.")
        self.rows = ReadingsTable(worker)
        self._lay_out()
        self.results.chosen.connect(self._show_budget)
        actions.run_changed.connect(self._run_changed)
        actions.register_changed.connect(self._look_up_certificate)
        self._enable(None)

    def _lay_out(self) -> None:
        self.pages = QTabWidget()
        values = splitter("results", (self.results, 1), (column(self.budget_title, self.budget), 1), vertical=True)
        self.pages.addTab(values, "Values and budgets")
        self.pages.addTab(self.checks, "Checks and notes")
        self.pages.addTab(self.plots, "Plots")
        self.pages.addTab(self.rows, "Readings")
        self.pages.addTab(self.charted, "Runs on the chart")
        self._buttons = row(
            label("Save", wrap=False),
            *self.export_buttons.values(),
            self.picture_button,
            None,
            self.void_button,
            self.details_button,
        )
        top = row(self.title, self.issue_button, grow=self.title)
        fill(self, top, self.verdict, self.standing, self.export_news, self.pages, self._buttons, grow=self.pages)
        self.layout().setSpacing(4)

    def _run(self) -> Path:
        assert self.findings and self.findings.run
        return self.findings.run

    def _enable(self, findings: Findings | None) -> None:
        status = findings.status if findings and findings.run else ""
        self.issue_button.setEnabled(status == "complete")
        self.issue_button.setVisible(bool(status))
        for widget in (self.void_button, self.details_button):
            widget.setEnabled(status not in ("", "void", "running"))
        for kind, widget in self.export_buttons.items():
            widget.setEnabled(findings is not None if kind == "csv" else status not in ("", "void"))
        self.picture_button.setEnabled(bool(findings and findings.report.plots))
        self.pages.setTabVisible(self.pages.indexOf(self.charted), bool(findings and findings.chart_rows))

    def shows(self, run: Path | None) -> bool:
        """Whether the results are those of this run."""
        return bool(run and self.findings and self.findings.run and self.findings.run.resolve() == run.resolve())

    def _run_changed(self, run: Path, warning: str) -> None:
        if self.shows(run):
            self.reload(warning)

    def withhold(self, why: str) -> None:
        """Put results that no longer hold out of sight and reach."""
        self._withheld = True
        self._enable(None)
        for table in (self.results, self.checks):
            table.show_rows([])
        self.plots.show_plots([])
        self._show_budget()
        self.verdict.say(why)

    def reload_if_withheld(self) -> None:
        if self._withheld:
            self.reload()

    def reload(self, warning: str = "") -> None:
        """Show the run as it is after a change."""
        path, page = self._run(), self.pages.currentIndex()

        def show(findings: Findings) -> None:
            if self.shows(path):
                self.show_findings(findings)
                self.export_news.say(warning, "warning")
                if findings.status != "void":
                    self.pages.setCurrentIndex(page)

        def fail(error: BaseException) -> None:
            if self.shows(path):
                self.verdict.say(f"The run has changed, and cannot be analysed again. {message_of(error)}", "bad")

        self.withhold("The run has changed. Analysing it again…")
        self._worker.submit(lambda: reopen(path, store=False), show, fail, replacing="changed results")

    def _look_up_certificate(self) -> None:
        def show(found: Found | None) -> None:
            if found and self.shows(path):
                self.standing.say(*standing_of(found.certificate))
                self.issue_button.setText(_AMEND)

        def fail(error: BaseException) -> None:
            self.standing.say(f"It is not known whether this run has a certificate. {message_of(error)}", "warning")

        self.standing.say("")
        self.issue_button.setText(_ISSUE)
        self._worker.drop("standing")
        if self.findings and (path := self.findings.run):
            registers = self._actions.registers()
            self._worker.submit(lambda: _certificate_of(path, registers), show, fail, replacing="standing")

    def show_findings(self, findings: Findings) -> None:
        self.findings, report = findings, findings.report
        self.title.setText(f"{findings.title}  (SIMULATED)" if findings.simulated else findings.title)
        self.verdict.say(findings.verdict, findings.tone)
        self.export_news.say("")
        self._open_button.hide()
        self._withheld = False
        self.rows.show_run(findings.run)
        self._enable(findings)
        self.pages.setTabVisible(self.pages.indexOf(self.rows), findings.run is not None)
        self._look_up_certificate()
        self.charted.show_rows(findings.chart_rows)
        self.results.clearSelection()
        self._show_results(findings)
        verdicts: list[list[Cell]] = [
            [
                ("passed", "good") if check.passed else ("FAILED", "bad"),
                check.name,
                without_installation_paths(check.detail),
            ]
            for check in sorted(report.checks, key=lambda check: check.passed)
        ]
        self.checks.show_rows([*verdicts, *(["", "note", without_installation_paths(note)] for note in report.notes)])
        self.plots.show_plots(report.plots)
        self.results.selectRow(next((number for number, each in enumerate(report.results) if each.budget), 0))
        self._show_budget()
        self.pages.setTabText(1, f"Checks ({len(report.checks)}) and notes ({len(report.notes)})")
        if findings.plots_first:
            self.pages.setCurrentWidget(self.plots)
        else:
            self.pages.setCurrentIndex(int(findings.tone in ("bad", "warning")))

    def _show_results(self, findings: Findings) -> None:
        headings = list(RESULT_COLUMNS)
        headings[2] = f"Value ± U ({percent(findings.report.coverage)})"
        rows: list[list[Cell]] = [
            [*cells, (verdict, _VERDICT_TONES[verdict]) if verdict else "", meaning]
            for *cells, verdict, meaning in findings.rows
        ]
        self.results.cells.numbers = headings[2:-2]
        filled = [not rows or any(line[index] for line in rows) for index in range(len(headings))]
        # The last column stays even when it is empty, since it takes up the spare width.
        if not filled[-1]:
            headings[-1] = ""
        self.results.show_rows(rows, headings)
        for index, is_filled in enumerate(filled[:-1]):
            self.results.setColumnHidden(index, not is_filled)

    def _show_budget(self) -> None:
        picked = self.results.picked()
        if not (self.findings and picked):
            self.budget_title.setText("Choose a result above.")
            self.budget.show_rows([])
            return
        result, (_, at, *_) = self.findings.report.results[picked[0]], self.findings.rows[picked[0]]
        self.budget.show_budget(result)
        words = label_in_sentence(result.name)
        about = ", ".join(filter(None, (self.findings.report.meanings.get(result.name), at)))
        self.budget_title.setText(budget_heading(f"{words} ({about})" if about else words, result))

    def _choose_export(self, kind: str) -> None:
        findings = self.findings
        if findings and (run := findings.run):
            name = f"{run.stem}-record.pdf" if kind == "record" else f"{run.stem}{FORMATS[kind]}"
            if target := file_to_save(self, run.with_name(name), (_EXPORTS[kind][1], FORMATS[kind].lstrip("."))):
                self.export(run, kind, target)
        elif findings and (table := file_to_save(self, Path("results"), ("CSV tables", "csv"))):
            self._write(table, lambda: _saved_table(findings.sheet or [], table))

    def _choose_picture(self) -> None:
        findings, kinds = self.findings, [(f"{ending.upper()} pictures", ending) for ending in ("png", "svg", "pdf")]
        if findings and (target := file_to_save(self, Path("plots"), *kinds)):
            title = self.title.text() + ("  (VOID)" if findings.status == "void" else "")
            self._write(target, lambda: Export([target], save_picture(findings.report.plots, title, target), True))

    def export(self, run: Path, kind: str, target: Path) -> None:
        self._write(target, lambda: export_run(run, kind, target))

    def _write(self, target: Path, work: Callable[[], Export]) -> None:
        def written(export: Export) -> None:
            self._exported = target
            self._open_button.show()
            further = f", with {len(export.files) - 1} more tables beside it" if len(export.files) > 1 else ""
            text = " ".join([f"Saved as {target}{further}.", *export.warnings])
            self.export_news.say(reworded(text, _WORDS), "warning" if export.warnings else "good")

        self._open_button.hide()
        self.export_news.say(f"Writing {target.name}…")
        self._worker.submit(work, written, lambda error: self.export_news.say(message_of(error), "bad"))

    def _open_export(self) -> None:
        if self._exported and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._exported.resolve()))):
            self.export_news.say(f"This computer has no program that opens {self._exported}.", "warning")
