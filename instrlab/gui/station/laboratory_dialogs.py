"""The laboratory with its CMCs and its register, and the bench's own settings."""

from typing import Any

from PyQt5.QtWidgets import QWidget

from instrlab.core.section import folded
from instrlab.core.station import Laboratory, Station
from instrlab.gui.form.arranging import arranged
from instrlab.gui.form.shapes import Shape, shape_of
from instrlab.gui.station.entry_dialog import EntryDialog, Workbench

_USUAL = ("name", "address", "country", "email", "signatory", "accreditation", "coverage", "register", "cmc")
_HELP = {
    "country": "Two letters, such as DE.",
    "signatory": "Who approves the certificates.",
    "accreditation": "The line that is printed where a CMC covers the results.",
    "coverage": "Of every U: 95.45 % is k = 2.",
    "register": "The folder of issued certificates, which may be on a shared drive.",
    "number_pattern": "Such as M-{year}-{number:04}.",
    "signing_key": "The file of the key that signs certificates.",
    "cmc": "The least U that may be reported, such as 0.5 mg or 2 uV + 10 ppm, for a result and a range.",
}
_RESULT = "Choose it from the list, or type it as the Results view names it."
_ELSEWHERE = ("format", "instruments", "standards", "reference_sets", "laboratory", "simulation")


def laboratory_shape(given: dict[str, Any], procedures: list[str], results: tuple[str, ...]) -> Shape:
    shape = shape_of(Laboratory)
    for name, words in _HELP.items():
        shape = shape.with_part(name, help=words)
    shape = shape.with_part("address", kind="lines").with_part("register", kind="folder")
    shape = shape.with_part("coverage", default=f"{100 * Laboratory().coverage:g} %")
    cmc = shape.part("cmc").parts[0].with_part("procedure", offers=tuple(procedures))
    cmc = cmc.with_part("result", offers=results, help=_RESULT)
    cmc = cmc.with_part("at", help="Such as: nominal = 1 g to 1 kg. If empty, everywhere.")
    cmc = cmc.with_part("U", help="Absolute, relative or both, such as 0.5 mg or 2 uV + 10 ppm.")
    cmc = cmc.but(parts=tuple(sorted(cmc.parts, key=lambda part: part.name == "of")))
    shape = shape.with_part("cmc", label="CMCs", parts=(cmc,))
    usual = [shape.part(name) for name in _USUAL]
    shape = shape.but(parts=(*usual, *shape.without(*_USUAL).parts))
    return arranged(shape, [*_USUAL, *given])


class LaboratoryDialog(EntryDialog):
    group = "laboratory"

    def __init__(self, parent: QWidget, workbench: Workbench, name: str = "") -> None:
        super().__init__(parent, workbench, "", "Laboratory")
        shape = laboratory_shape(self.written, self.station.procedures, workbench.catalogue.results)
        self.show_form(self.make("values", shape, self.written), tall=True)


class BenchDialog(EntryDialog):
    """Whatever of a station has no page of its own."""

    def __init__(self, parent: QWidget, workbench: Workbench, name: str = "") -> None:
        super().__init__(parent, workbench, "", "Bench settings")
        self._others = {key: value for key, value in self.written.items() if folded(key) in _ELSEWHERE}
        given = {key: value for key, value in self.written.items() if key not in self._others}
        shape = shape_of(Station).without(*_ELSEWHERE).but(model=None).with_part("archive", kind="folder")
        shape = shape.with_part(
            "visa", offers=("@py", "@ivi"), help="@ivi is a vendor's VISA, which GPIB and USB need."
        )
        room = shape.part("room").with_part("instrument", offers=tuple(self.station.station.instruments))
        shape = shape.but(parts=(shape.part("archive"), *shape.without("archive").parts))
        shape = shape.with_part("room", parts=room.parts, help="The limits within which measuring may go on.")
        shared = Shape(
            "list",
            "include",
            "Files that several stations share.",
            default=[],
            parts=(Shape("file"),),
            label="Shared files",
        )
        shape = arranged(shape.but(parts=(*shape.parts, shared)), ["visa", "archive", "room", *given], fold_few=True)
        self.show_form(self.make("values", shape, given), tall=True)

    def values(self) -> dict[str, Any]:
        return self._others | super().values()
