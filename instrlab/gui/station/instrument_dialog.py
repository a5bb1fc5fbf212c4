"""Adds or changes an instrument, and tries it before it is saved."""

from PyQt5.QtWidgets import QWidget

from instrlab.core.errors import InputError
from instrlab.core.section import folded
from instrlab.engine.editing.catalogue import Model, serial_ports
from instrlab.engine.editing.stations import OpenStation, proposed
from instrlab.engine.editing.trial import Trial, drivers_of, try_instrument
from instrlab.gui.form.shapes import Shape
from instrlab.gui.parts import button, label
from instrlab.gui.station.entry_dialog import EntryDialog, Workbench, without_empty
from instrlab.gui.station.instrument_shapes import further_shape, options_shape
from instrlab.gui.station.trial_panel import TrialPanel
from instrlab.reports.labels import label_in_sentence

_LISTED = {"listed": True}
_WIDE = {"width": 42}
_MODEL = Shape("text", "driver", "Type part of its name to find it.", label="Model", required=True, marks=_LISTED)
_ADDRESS = Shape(
    "text",
    "address",
    "A serial port from the list, or a VISA address like GPIB0::8::INSTR.",
    marks=_LISTED,
)
_NAME = Shape(
    "text", "name", "A procedure takes the instrument that is named like its role.", required=True, marks=_LISTED
)


class InstrumentDialog(EntryDialog):
    group = "instruments"

    def __init__(self, parent: QWidget, workbench: Workbench, name: str = "") -> None:
        super().__init__(parent, workbench, name, f"Instrument {name}" if name else "New instrument")
        given = {folded(key): value for key, value in self.written.items()}
        self._model: Model | None = None
        self._fields: Shape | None = None
        self._suggested = ""
        self._trials = 0
        self._model_words = label(bold=True)
        own: dict[str, object] = {key: given.pop(key) for key in ("driver", "address") if key in given}
        head = self.make("head", Shape("section", parts=(_MODEL, _ADDRESS), marks=_WIDE), own)
        named = self.make("name", Shape("section", parts=(_NAME,), marks=_WIDE), {"name": name} if name else {})
        options = self.make("options", Shape("section"), without_empty({"options": given.pop("options", None)}))
        further = self.make("further", Shape("section"), given)
        models = workbench.catalogue.models.values()
        self.field("driver").offer({model.name: _in_words(model) for model in sorted(models, key=_by_kind)})
        self.field("driver").changed.connect(self._follow_model)
        self._follow_model()
        self.trial = TrialPanel()
        self.layout().insertWidget(2, self.trial)
        self.test_button = button("&Test", self._test)
        self.buttons.layout().insertWidget(0, self.test_button)
        self.buttons.layout().insertWidget(1, button("Look for &ports again", self._list_ports))
        self._list_ports()
        self.is_edited = False
        self.show_form(head, named, self._model_words, options, further, tall=True)

    def _list_ports(self) -> None:
        def offer(ports: dict[str, str]) -> None:
            if self.is_open:
                self.field("address").offer(ports)

        self.workbench.forms.submit(serial_ports, offer, lambda _: None)

    def note_edit(self) -> None:
        super().note_edit()
        if hasattr(self, "trial"):
            # The outcome of a test says nothing of what has been typed since.
            self._trials += 1
            self.trial.clear()

    def _follow_model(self) -> None:
        model = self.workbench.catalogue.model(self.field("driver").get() or "")
        if model is None or model is self._model:
            return
        self._model, self._fields = model, None
        self._model_words.setText(_in_words(model))
        self.field("address").setEnabled(model.wired or bool(self.field("address").get()))
        name = self.field("name")
        name.offer(dict.fromkeys(model.roles or self.workbench.catalogue.roles, ""))
        if (name.get() or "") == self._suggested:
            taken = self.station.station.instruments
            self._suggested = next((role for role in model.roles[:1] if role not in taken), "")
            name.set(self._suggested or None)
            name.changed.emit()
        options = without_empty(self.forms["options"].get())
        stated = options.get("options", {})
        self.make("options", options_shape(model.driver, stated if isinstance(stated, dict) else {}), options)
        self.forms["options"].changed.connect(self._follow_options)
        self._follow_options()

    def _follow_options(self) -> None:
        assert self._model is not None
        kind = self._model.with_options(self.forms["options"].get().get("options", {}))
        given = without_empty(self.forms["further"].get())
        fields = further_shape(kind, wired=self._model.wired, given={})
        if fields != self._fields:
            self._fields = fields
            self.make("further", further_shape(kind, wired=self._model.wired, given=given), given)

    def verify(self, after: OpenStation, name: str) -> None:
        drivers_of(after, name)

    def _test(self) -> None:
        self.finish_typing()
        try:
            change = self.change()
        except InputError as error:
            self.complain(error)
            return
        self._trials += 1
        number = self._trials

        def show(trial: Trial) -> None:
            if self.is_open and number == self._trials:
                self.trial.show_trial(change.name, trial)

        def refused(error: BaseException) -> None:
            if self.is_open and number == self._trials:
                self.trial.clear()
                self.complain(error)

        self.trial.begin(change.name)
        self.workbench.bench.submit(
            lambda: try_instrument(proposed(self.station, change).after, change.name), show, refused
        )


def _in_words(model: Model) -> str:
    kinds = ", ".join(map(label_in_sentence, model.kinds))
    title = str(getattr(model.driver, "model", model.name))
    return f"{title}: {kinds}" if kinds and kinds not in title else title


def _by_kind(model: Model) -> tuple[bool, tuple[str, ...], str]:
    return not model.kinds, model.kinds[:1], model.name
