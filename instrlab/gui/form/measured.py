"""The editor of a value with its uncertainty."""

import dataclasses
from typing import Any, cast

from PyQt5.QtWidgets import (
    QHBoxLayout,
    QWidget,
)

from instrlab.gui.form.editor import Editor, Menu, characters
from instrlab.gui.form.shapes import Shape, shape_of, split_quantity
from instrlab.gui.form.single import NumberEditor
from instrlab.gui.parts import column, label, row
from instrlab.traceability.stated_values import Reference


class MeasuredEditor(Editor):
    """A value with its uncertainty, in each of the ways that a certificate states one."""

    KINDS = {"u": "standard u", "U": "expanded U", "half_width": "limits ±", "from": "from a run or DCC"}

    def build(self) -> QWidget:
        quantity, plain = Shape("number", unit=self.shape.unit or ""), Shape("number")
        self.value = NumberEditor(quantity.but(label=self.shape.title), self.context)
        self.spread = NumberEditor(quantity.but(label=f"Uncertainty of {self.shape.title}"), self.context)
        self.k, self.dof = (NumberEditor(plain.but(name=name), self.context) for name in ("k", "dof"))
        self.kind = Menu()
        self.kind.addItems(self.KINDS.values())
        self.kind.activated.connect(self.touch)
        self.kind.currentIndexChanged.connect(self._reveal)
        for part in (self.value, self.spread, self.k, self.dof):
            part.changed.connect(self.touch)
        self.value.changed.connect(self._share_unit)
        for part in (self.k, self.dof):
            part.line.setFixedWidth(characters(self, 4))
        self.dof.line.setPlaceholderText("∞")
        self.spread.line.setPlaceholderText("uncertainty")
        self.dof.setToolTip("Degrees of freedom")
        self._k_box, self._dof_box = row(label("k", wrap=False), self.k), row(label("ν", wrap=False), self.dof)
        self._k_box.hide()
        self._others: dict[str, Any] = {}
        self._further = label(wrap=False)
        self.reference: Editor | None = None
        first = row(self.value)
        self.first_line = cast(QHBoxLayout, first.layout())
        self._box = column(first, row(self.spread, self.kind, self._k_box, self._dof_box, self._further, None))
        self._box.layout().setSpacing(3)
        return self._box

    def _share_unit(self) -> None:
        """An uncertainty that is typed as a bare number is in its value's unit, and not in the SI one."""
        unit = split_quantity(str(self.value.get() or ""))[1]
        if unit and not self.spread.line.text().strip():
            self.spread.unit.setText(unit)

    def _key(self) -> str:
        return list(self.KINDS)[self.kind.currentIndex()]

    def _reveal(self) -> None:
        taken = self._key() == "from"
        if taken and self.reference is None:
            shape = shape_of(Reference)
            self.reference = self.context.editor(
                dataclasses.replace(shape, parts=(Shape("file", "from"), *shape.parts))
            )
            self.reference.set(None)
            self.reference.changed.connect(self.touch)
            self._box.layout().addWidget(self.reference)
        for part in (self.value, self.spread, self._dof_box):
            part.setVisible(not taken)
        self._k_box.setVisible(self._key() == "U")
        if self.reference:
            self.reference.setVisible(taken)

    def display(self, value: Any) -> None:
        table = dict(value or {})
        key = next((key for key in reversed(self.KINDS) if key in table), "u")
        self.kind.setCurrentIndex(list(self.KINDS).index(key))
        if key == "from":
            self.reference.set(table)
            table = {}
        for name, part in (("value", self.value), (key, self.spread), ("k", self.k), ("dof", self.dof)):
            part.set(table.pop(name, None))
        self._share_unit()
        self._others = {name: item for name, item in table.items() if name not in self.KINDS}
        self._further.setText(str(self._others.get("distribution", "")))

    def read(self) -> Any:
        if (key := self._key()) == "from":
            return self.reference.get()
        table = {"value": self.value.get(), key: self.spread.get(), "dof": self.dof.get()}
        if key == "U":
            table["k"] = self.k.get()
        given = {name: item for name, item in table.items() if item is not None}
        return given | self._others if given else None
