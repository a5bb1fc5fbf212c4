"""The first screen: a demo, a station of the operator's own, or a new one."""

from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFileDialog, QWidget

from instrlab.core.errors import InputError
from instrlab.engine.demos import DEFAULT_DEMO, demo_folder, demos
from instrlab.engine.editing.stations import new_station
from instrlab.gui.form.dialog import FormDialog
from instrlab.gui.form.editors import make_form
from instrlab.gui.form.shapes import Shape
from instrlab.gui.parts import TextTable, button, fill, label, row

_NOTHING = "nothing"


class Welcome(QWidget):
    """Offers the simulated benches and the operator's own. Emits `chosen` with a station and a job, or None."""

    chosen = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._demos = demos()
        self.table = TextTable("Simulated bench", "What it does")
        self.table.show_rows(list(self._demos.items()))
        self.table.selectRow(list(self._demos).index(DEFAULT_DEMO))
        self.table.activated.connect(self._open_demo)
        self.open_button = button("Open this bench", self._open_demo, main=True)
        self.new_button = button("New station…", self.new_station)
        self._recent: list[Path] = []
        self.recent = TextTable("Stations used before (double-click to open)")
        self.recent.setMaximumHeight(6 * self.recent.verticalHeader().defaultSectionSize())
        self.recent.activated.connect(lambda index: self.chosen.emit(self._recent[index.row()], None))
        self.buttons = row(self.new_button, button("Open a station file…", self.choose_file), None, self.open_button)
        fill(
            self,
            label("Choose a bench", scale=1.5, bold=True),
            label("A simulated bench needs no instruments and comes with a job. For your own, make a new station."),
            self.table,
            self.recent,
            self.buttons,
            grow=self.table,
        )
        self.offer_recent([])

    def offer_recent(self, paths: list[Path]) -> None:
        self._recent = paths
        self.recent.show_rows([(str(path),) for path in paths])
        self.recent.setVisible(bool(paths))

    def _open_demo(self) -> None:
        for number in self.table.picked():
            folder = demo_folder(list(self._demos)[number])
            self.chosen.emit(folder / "station.toml", folder / "job.toml")

    def choose_file(self) -> None:
        folder = str(self._recent[0].parent) if self._recent else ""
        if name := QFileDialog.getOpenFileName(self, "Open a station", folder, "Stations (*.toml);;All files (*)")[0]:
            self.chosen.emit(Path(name), None)

    def new_station(self, demo: str = "") -> None:
        """Ask for a new station's name and folder, make it and open it."""
        fields = (
            Shape("text", "name", "Of the bench, such as Mass laboratory.", required=True),
            Shape("folder", "folder", "Where its files are kept.", required=True, marks={"in_full": True}),
            Shape(
                "choice",
                "start_from",
                "A demo brings example instruments, standards and a job, and begins as a rehearsal.",
                choices=(_NOTHING, *self._demos),
                default=_NOTHING,
            ),
        )
        form = make_form(Shape("section", parts=fields), Path.home)
        form.set({"start_from": demo or _NOTHING})

        def create() -> None:
            given = form.get()
            missing = [key for key in ("name", "folder") if key not in given]
            for key in missing:
                form.complain((key,), "Fill this in.")
            if missing:
                return
            try:
                folder = Path(given["folder"].strip('"')).expanduser()
                if not folder.is_absolute():
                    raise InputError("Give the folder's whole path, or press Choose.")
                path = new_station(
                    folder, given["name"], "" if given["start_from"] == _NOTHING else given["start_from"]
                )
            except (InputError, OSError, RuntimeError) as error:
                form.complain(("folder",), str(error))
                return
            dialog.accept()
            self.chosen.emit(path, None)

        about = "A demo cannot be changed, so this makes a copy of your own." if demo else ""
        dialog = FormDialog(self.window() or self, "New station", about, "Create", create)
        dialog.show_form(form)
