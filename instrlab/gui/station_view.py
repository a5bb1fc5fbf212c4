"""The Station view: the choice of a bench, and then its instruments, standards and laboratory."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QDialog, QMessageBox, QStackedWidget, QTabWidget, QWidget

from instrlab.core.report import first_few
from instrlab.engine.editing.catalogue import Catalogue, catalogue_of
from instrlab.engine.editing.repair import Repair, repair_of
from instrlab.engine.editing.stations import Change, OpenStation, Proposal, proposed, read_station, switched
from instrlab.engine.editing.trial import Trial, try_instrument
from instrlab.gui.background import Worker, message_of
from instrlab.gui.parts import Banner, TextTable, button, fill, label, row
from instrlab.gui.station import pages
from instrlab.gui.station.entry_dialog import EntryDialog, Workbench
from instrlab.gui.station.entry_page import EntryPage
from instrlab.gui.station.instrument_dialog import InstrumentDialog
from instrlab.gui.station.laboratory_dialogs import BenchDialog, LaboratoryDialog
from instrlab.gui.station.repair_dialog import RepairDialog
from instrlab.gui.station.set_dialog import SetDialog
from instrlab.gui.station.standard_dialog import StandardDialog
from instrlab.gui.station.switch import BenchSwitch, ask_for_demo
from instrlab.gui.station.terminal import Terminal
from instrlab.gui.station.trial_panel import TrialPanel
from instrlab.gui.station.watching import InstrumentTable
from instrlab.gui.station.welcome import Welcome
from instrlab.reports.outlook import examples_in

Editing = Callable[[QWidget, Workbench, str], EntryDialog]


class StationView(QStackedWidget):
    """Watches the instruments while it is in sight. Emits `saved` with the station after each change to its files."""

    saved = pyqtSignal(object)

    def __init__(self, bench: Worker, forms: Worker) -> None:
        super().__init__()
        self._bench, self._forms = bench, forms
        self.station: OpenStation | None = None
        self._busy, self._waiting, self._holds = False, 0, 0
        self.welcome = Welcome()
        self._name, self._path, self.notice = label(scale=1.3, bold=True, wrap=False), label(), Banner()
        self._path.setMinimumWidth(1)
        self.switch = BenchSwitch()
        self.switch.asked.connect(self._switch)
        self.trial = TrialPanel()
        self.pages = QTabWidget()
        self._add_pages()
        self._page = QWidget()
        top = row(self._name, self._path, self.switch, button("Change station…", self.offer), grow=self._path)
        fill(self._page, top, self.notice, self.pages, grow=self.pages)
        self.back_button = button("Keep the present station", lambda: self.setCurrentWidget(self._page))
        self.welcome.buttons.layout().insertWidget(2, self.back_button)
        self.back_button.hide()
        self.addWidget(self.welcome)
        self.addWidget(self._page)
        self.currentChanged.connect(self._reconsider)

    @property
    def _open(self) -> OpenStation:
        """The station, for what can be reached only once there is one."""
        assert self.station is not None
        return self.station

    def _add_pages(self) -> None:
        self.instruments = InstrumentTable(self._bench)
        self.instruments.failed.connect(lambda text: self.notice.say(text, "bad"))
        self.standards = TextTable("Standard", "Certificate", "Calibration due", "Description", "Values")
        self.sets = TextTable("Set", "Use", "Certificate", "Calibration due", "Weights")
        self.laboratory = TextTable("Laboratory", " ")
        about = "Test sets an instrument up and takes one reading. It switches no output on, and moves nothing."
        self.instrument_page = page = self._entry_page(self.instruments, InstrumentDialog, "instrument", about)
        self.test_button, self.terminal_button = button("Test", self._test), button("Terminal…", self._terminal)
        self.watching = QCheckBox("Live readings")
        self.watching.setToolTip("Untick this to leave the instruments to another program.")
        self.watching.setChecked(True)
        self.watching.toggled.connect(self._reconsider)
        page.need_a_row += [self.test_button, self.terminal_button]
        page.buttons.layout().insertWidget(3, self.test_button)
        page.buttons.layout().insertWidget(4, self.terminal_button)
        page.buttons.layout().addWidget(self.watching)
        page.layout().addWidget(self.trial)
        about = "Single standards. A balance for weight sets is also listed here, as a comparator of the same name."
        self.standard_page = self._entry_page(self.standards, StandardDialog, "standard", about)
        about = "Sets of weights that have one certificate. Each weight becomes a standard."
        self.set_page = self._entry_page(self.sets, SetDialog, "reference set", about)
        self.laboratory_page = QWidget()
        self.laboratory_button = button(
            "Edit the laboratory, its CMCs and its register…", lambda: self.edit(LaboratoryDialog)
        )
        self.bench_button = button("Bench settings…", lambda: self.edit(BenchDialog))
        fill(
            self.laboratory_page,
            row(self.laboratory_button, self.bench_button, None),
            self.laboratory,
            grow=self.laboratory,
        )
        self._entry_pages = self.instrument_page, self.standard_page, self.set_page
        titles = "Instruments", "Standards", "Reference sets", "Laboratory"
        for each, title in zip((*self._entry_pages, self.laboratory_page), titles, strict=True):
            self.pages.addTab(each, title)

    def _entry_page(self, table: TextTable, dialog: Any, noun: str, about: str) -> EntryPage:
        return EntryPage(table, noun, about, partial(self.edit, dialog), partial(self.remove, dialog.group))

    def offer(self) -> None:
        """Go back to the choice of a bench."""
        self.back_button.setVisible(self.station is not None)
        self.setCurrentWidget(self.welcome)

    def use_station(self, station: OpenStation) -> None:
        if self.station is None or self.station.path != station.path:
            self.pages.setCurrentIndex(0)
        earlier = [(page.chosen(), {cells[0] for cells in page.table.cells.rows}) for page in self._entry_pages]
        self.station = station
        self.instruments.use_station(station)
        self._name.setText(station.station.name)
        self._path.setText(f"  {'a demo' if station.shipped else station.path}")
        self.switch.show_state(station.simulated)
        self.standards.show_rows(pages.standard_rows(station))
        self.sets.show_rows(pages.set_rows(station))
        self.laboratory.show_rows(pages.laboratory_rows(station))
        self.trial.clear()
        self.setCurrentWidget(self._page)
        self._reconsider()
        for page, (chosen, names) in zip(self._entry_pages, earlier, strict=True):
            page.choose(next((str(cells[0]) for cells in page.table.cells.rows if cells[0] not in names), chosen))

    def set_busy(self, busy: bool) -> None:
        """Whether runs have the bench."""
        self._busy = busy
        self._reconsider()

    def set_waiting(self, count: int) -> None:
        """How many jobs wait in the queue. Each holds the station as it was, so that must not change under them."""
        self._waiting = count

    def showEvent(self, event: object) -> None:
        self._reconsider()

    def hideEvent(self, event: object) -> None:
        self.release()

    def release(self) -> None:
        """Stop watching, and free the instruments."""
        self.instruments.release()

    def _reconsider(self) -> None:
        if self.station is None:
            return
        in_sight = self.isVisible() and self.currentWidget() is self._page
        self.notice.say("A run has the instruments. Their readings are in the Run view." if self._busy else "")
        if self._busy or self._holds or not in_sight or not self.watching.isChecked():
            self.release()
            self.instruments.mark_all("left to the run" if self._busy else "not watched")
        else:
            self.instruments.watch()

    def _hold(self, change: int) -> None:
        """While a test, a terminal or a dialog needs the instruments, they are not watched."""
        self._holds += change
        self._reconsider()

    def _hold_for(self, dialog: QDialog) -> None:
        self._hold(+1)
        dialog.finished.connect(lambda: self._hold(-1))

    def _is_free(self) -> bool:
        if self._busy:
            self.notice.say("A run has the bench. Wait for it to end, or stop it.", "warning")
        return not self._busy

    def _may_change(self) -> bool:
        if self.station.shipped:
            self.welcome.new_station(self.station.path.parent.name)
            return False
        if self._waiting and not self._busy:
            self.notice.say(
                "Jobs wait in the queue, and would run with the station as it is now. Run or remove them first.",
                "warning",
            )
        return self._is_free() and not self._waiting

    def edit(self, editing: Editing, name: str = "") -> None:
        """Open the dialog of an entry, as the station's files have it now."""
        if not self._may_change():
            return
        path = self.station.path

        def read() -> tuple[OpenStation, Catalogue]:
            station = read_station(path)
            return station, catalogue_of(station)

        def show(found: tuple[OpenStation, Catalogue]) -> None:
            if self.station.path != path or not self._may_change():
                return
            if found[0].fault:
                self.repair(found[0], self.saved.emit)
                return
            if found[0].differs_from(self._open):
                self.saved.emit(found[0])
            dialog = editing(self, Workbench(*found, self._bench, self._forms), name)
            dialog.saved.connect(self.saved)
            self._hold_for(dialog)

        self._forms.submit(read, show, self._refused, replacing="station dialog")

    def repair(self, faulty: OpenStation, repaired: Callable[[OpenStation], object]) -> None:
        """Offer to correct a station that does not load."""

        def show(repair: Repair) -> None:
            self._hold_for(RepairDialog(self, self._bench, self._forms, repair, repaired))

        self._forms.submit(lambda: repair_of(faulty), show, replacing="station dialog")

    def _refused(self, error: BaseException) -> None:
        self.notice.say(message_of(error), "bad")

    def _save(self, propose: Callable[[], Proposal]) -> None:
        def done(station: OpenStation) -> None:
            if self.station.path == station.path:
                self.saved.emit(station)

        self._forms.submit(lambda: propose().save(), done, self._refused)

    def _agrees(self, title: str, question: str) -> bool:
        return bool(
            QMessageBox.question(self, title, question, QMessageBox.Yes | QMessageBox.No, QMessageBox.No)
            == QMessageBox.Yes
        )

    def remove(self, group: str, name: str) -> None:
        station = self._open
        if not self._may_change():
            return
        file = station.entries(group)[name].file
        shared = f" It is kept in {file}, so every station that includes that file loses it." if file else ""
        if self._agrees("Remove", f"Remove {name}, with all that is entered for it?{shared}"):
            self._save(lambda: proposed(station, Change(group, name, None, name)))

    def _switch(self, rehearse: bool) -> None:
        station = self._open
        if not self._may_change():
            return
        if rehearse and not station.can_rehearse:
            ask_for_demo(self, lambda demo: self._save(lambda: switched(station, rehearse=True, demo=demo)))
            return
        if not rehearse:
            question = "From now on, jobs will drive the real instruments at the station's addresses."
            if examples := examples_in(station.station):
                question += f"\nThese still have a demo's certificate and values: {first_few(examples, 8)}."
            if not self._agrees("Real bench", f"{question}\nSwitch to the real bench?"):
                return
            # Its addresses may still be a demo's, and lead to somebody else's instruments.
            self.watching.setChecked(False)
        self._save(lambda: switched(station, rehearse=rehearse))

    def _test(self) -> None:
        station, name = self._open, self.instrument_page.chosen()
        if not self._is_free():
            return

        def show(trial: Trial) -> None:
            self._hold(-1)
            if self.station is station:
                self.trial.show_trial(name, trial)

        def failed(error: BaseException) -> None:
            self._hold(-1)
            self.trial.fail(message_of(error))

        self._hold(+1)
        self.trial.begin(name)
        self._bench.submit(lambda: try_instrument(station, name), show, failed)

    def _terminal(self) -> None:
        if self._is_free():
            self._hold_for(Terminal(self, self._bench, self._open, self.instrument_page.chosen()))
