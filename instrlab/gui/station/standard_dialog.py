"""Adds or changes a reference standard."""

from PyQt5.QtWidgets import QWidget

from instrlab.core.section import validate
from instrlab.core.station import Standard
from instrlab.engine.editing.catalogue import Catalogue
from instrlab.engine.editing.stations import OpenStation
from instrlab.gui.form.arranging import arranged
from instrlab.gui.form.editor import Hint
from instrlab.gui.form.shapes import Shape, shape_of
from instrlab.gui.station.entry_dialog import EntryDialog, Workbench
from instrlab.reports.labels import label_of

_OTHER = "Other: a certificate and a due date only"
_NAME_HELP = "How jobs call it. A balance's figures go under the name of its instrument."


def kind_in_words(kind: type[Standard]) -> str:
    """Such as "Mass: Reference weight"."""
    if kind is Standard:
        return _OTHER
    package, _, rest = kind.__module__.partition(".")
    return (
        f"{label_of(rest.partition('.')[0])}: {label_of(kind.__name__)}"
        if package == "procedures"
        else label_of(kind.__name__)
    )


def check_standard(station: OpenStation, name: str, kind: type[Standard]) -> None:
    """Raise `InputError` for what a procedure would refuse in it."""
    if kind is not Standard:
        validate(
            kind, station.station.standards[name], station.source.name, "standards", name, files=station.source.file
        )


class StandardDialog(EntryDialog):
    group = "standards"

    def __init__(self, parent: QWidget, workbench: Workbench, name: str = "") -> None:
        super().__init__(parent, workbench, name, f"Standard {name}" if name else "New standard")
        catalogue: Catalogue = workbench.catalogue
        self._kinds = {kind_in_words(kind): kind for kind in sorted(catalogue.standard_kinds, key=kind_in_words)}
        self._kinds[_OTHER] = Standard
        self._kind = catalogue.kind_of(self.written)
        self._kinds[kind_in_words(self._kind)] = self._kind
        fields = (
            Shape("choice", "kind", choices=tuple(self._kinds), required=True),
            Shape("text", "name", _NAME_HELP, required=True, offers=tuple(self.station.station.instruments)),
        )
        given = {"name": name, "kind": kind_in_words(self._kind)} if name else {}
        head = self.make("name", Shape("section", parts=fields), given)
        self._about_kind = Hint()
        body = self.make("values", self._shape(self.written), self.written)
        self.field("kind").changed.connect(self._follow_kind)
        self.show_form(head, self._about_kind, body, tall=True)

    def _shape(self, given: dict[str, object]) -> Shape:
        self._about_kind.setText(" ".join((vars(self._kind).get("__doc__") or "").replace("`", "").split()))
        shape = shape_of(self._kind).with_part("certificate", label="Certificate number")
        # A field that may be left out, and has no default, is one of some alternatives or a certified value.
        open_ended = [part.name for part in shape.parts if part.default is None]
        usual = ["certificate", "due", "description", *open_ended, *given]
        shape = arranged(shape, usual)
        certified = ("certificate", "due", "description")
        return shape.but(parts=tuple(sorted(shape.parts, key=lambda part: part.name not in certified)))

    def _follow_kind(self) -> None:
        kind = self._kinds.get(self.field("kind").get(), Standard)
        if kind is not self._kind:
            self.finish_typing()
            self._kind, given = kind, self.values()
            self.make("values", self._shape(given), given)

    def verify(self, after: OpenStation, name: str) -> None:
        check_standard(after, name, self._kind)
