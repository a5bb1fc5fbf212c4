"""Corrects a station whose files do not load: in the form of the faulty entry, or in the text."""

from collections.abc import Callable

from PyQt5.QtGui import QTextCursor
from PyQt5.QtWidgets import QWidget

from instrlab.engine.editing.catalogue import catalogue_of
from instrlab.engine.editing.repair import Repair, repair_of, with_text
from instrlab.engine.editing.stations import OpenStation
from instrlab.gui.background import Worker, message_of
from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.parts import button
from instrlab.gui.station.entry_dialog import Workbench
from instrlab.gui.station.instrument_dialog import InstrumentDialog
from instrlab.gui.station.laboratory_dialogs import LaboratoryDialog
from instrlab.gui.station.set_dialog import SetDialog
from instrlab.gui.station.standard_dialog import StandardDialog
from instrlab.gui.station.trial_panel import transcript

_FORMS = {dialog.group: dialog for dialog in (InstrumentDialog, StandardDialog, SetDialog, LaboratoryDialog)}


class RepairDialog(FormDialog):
    """It goes from fault to fault, and calls `repaired` with the station once that loads."""

    def __init__(
        self, parent: QWidget, bench: Worker, forms: Worker, repair: Repair, repaired: Callable[[OpenStation], object]
    ) -> None:
        super().__init__(parent, "The station has a fault", " ", "Check and save", self._save_text)
        self._bench, self._forms, self._repaired = bench, forms, repaired
        self.text = transcript()
        self.text.setReadOnly(False)
        self.text.setMaximumBlockCount(0)
        self.text.setAccessibleName("The file's text")
        self.form_button = button("", self._open_form, main=True)
        self.buttons.layout().insertWidget(0, self.form_button)
        self.text.textChanged.connect(self._note_typing)
        self.show_form(self.text, tall=True)
        self.pane.widget().layout().setStretch(0, 1000)
        self._show(repair)

    def _show(self, repair: Repair) -> None:
        self.repair = repair
        way = "Correct it in its form, or in" if repair.entry else "Correct it in"
        self.about.setText(
            f"The station cannot be used until this is put right. {way} the text of"
            f" {repair.file or repair.station.path.name} below. If a drive was not connected, connect it and press"
            " Check and save."
        )
        self.text.setPlainText(repair.text)
        self._note_typing()
        if repair.line:
            self.text.setTextCursor(QTextCursor(self.text.document().findBlockByNumber(repair.line - 1)))
            self.text.centerCursor()
        self.form_button.setVisible(repair.entry is not None)
        if repair.entry:
            self.form_button.setText(f"Edit {(repair.entry[1] or 'the laboratory').replace('&', '&&')} in its form…")
        self._complain(repair.station.fault)

    def _typed(self) -> str:
        """Qt's plain text would have spaces for no-break spaces."""
        return str(self.text.document().toRawText()).replace("\N{PARAGRAPH SEPARATOR}", "\n")

    def _note_typing(self) -> None:
        self.is_edited = self.text.document().isModified()
        self.form_button.setEnabled(not self.is_edited)

    def _complain(self, error: BaseException | None) -> None:
        if self.is_open and error:
            self.setEnabled(True)
            self.text.setFocus()
            self.complaint.say(message_of(error).replace(str(self.repair.station.path), "The station"), "bad")

    def _save_text(self) -> None:
        repair, text = self.repair, self._typed()
        self.setEnabled(False)
        self._forms.submit(lambda: with_text(repair, text), self._go_on, self._complain)

    def _go_on(self, station: OpenStation) -> None:
        if station.fault:
            self._forms.submit(lambda: repair_of(station), self._show_next, self._complain)
        elif self.is_open:
            self.accept()
            self._repaired(station)

    def _show_next(self, repair: Repair) -> None:
        if self.is_open:
            self._show(repair)

    def _open_form(self) -> None:
        station, (group, name) = self.repair.station, self.repair.entry or ("", "")

        def show(workbench: Workbench) -> None:
            if self.is_open:
                self.setEnabled(True)
                dialog = _FORMS[group](self, workbench, name)
                dialog.saved.connect(self._go_on)
                if station.fault:
                    dialog.complain(station.fault)

        self.setEnabled(False)
        self._forms.submit(
            lambda: Workbench(station, catalogue_of(station), self._bench, self._forms), show, self._complain
        )
