"""The switch between rehearsing on simulators and the real bench."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QButtonGroup, QGroupBox, QHBoxLayout, QRadioButton, QWidget

from instrlab.engine.demos import demos
from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editors import make_form
from instrlab.gui.form.shapes import Shape
from instrlab.gui.parts import scaled


class BenchSwitch(QGroupBox):
    """It shows what the station's file says, and never what was only asked for. Emits `asked` with True to rehearse."""

    asked = pyqtSignal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.rehearse, self.real = QRadioButton("Rehearse on simulators"), QRadioButton("Real bench")
        self._simulated = False
        self._group = QButtonGroup(self)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 2, 8, 2)
        for choice in (self.rehearse, self.real):
            self._group.addButton(scaled(choice, 1.0, bold=True))
            layout.addWidget(choice)
        self._group.buttonClicked.connect(self._clicked)

    def show_state(self, simulated: bool) -> None:
        self._simulated = simulated
        (self.rehearse if simulated else self.real).setChecked(True)

    def _clicked(self, choice: QRadioButton) -> None:
        wanted = choice is self.rehearse
        self.show_state(self._simulated)
        if wanted != self._simulated:
            self.asked.emit(wanted)


def ask_for_demo(parent: QWidget, then: Callable[[str], None]) -> None:
    """For a station that has never been rehearsed, ask which demo's physics its simulators are to measure."""
    form = make_form(Shape("section", parts=(Shape("choice", "like_the_demo", choices=tuple(demos())),)), Path)
    form.set({})

    def confirm() -> None:
        demo = form.get().get("like_the_demo")
        if demo is None:
            form.complain(("like_the_demo",), "Choose one.")
        else:
            dialog.accept()
            then(demo)

    about = "Simulators stand in for your instruments, and need something to measure. Which demo is this bench like?"
    dialog = FormDialog(parent, "Rehearse on simulators", about, "Rehearse", confirm)
    dialog.show_form(form)
