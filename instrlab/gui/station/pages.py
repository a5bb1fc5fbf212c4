"""The rows of the Station view's tables."""

from collections.abc import Mapping
from typing import Any

from instrlab.core.section import folded
from instrlab.engine.editing.stations import OpenStation
from instrlab.gui.form.shapes import Shape
from instrlab.gui.form.text import as_text
from instrlab.gui.monitor import due_date
from instrlab.gui.parts import Cell
from instrlab.reports.labels import label_in_sentence, label_of

_TEXT = Shape("text")
_NEEDED: Cell = ("not given, and every certificate needs it", "warning")


def _folded(table: Mapping[str, Any]) -> dict[str, Any]:
    return {folded(key): value for key, value in table.items()}


def standard_rows(station: OpenStation) -> list[tuple[Cell, ...]]:
    rows: list[tuple[Cell, ...]] = []
    for name, entry in station.entries("standards").items():
        stated = _folded(entry.values)
        certificate, description = (str(stated.pop(key, "")) for key in ("certificate", "description"))
        stated.pop("due", None)
        # A DCC's own date counts too, and only the loaded station has that.
        due = due_date(_folded(station.station.standards[name]).get("due"))
        values = "; ".join(f"{label_in_sentence(key)} {as_text(_TEXT, value)}" for key, value in stated.items())
        rows.append((name, certificate, due, description, values))
    return rows


def set_rows(station: OpenStation) -> list[tuple[Cell, ...]]:
    rows: list[tuple[Cell, ...]] = []
    for name, entry in station.entries("reference_sets").items():
        stated = _folded(entry.values)
        weights = {own: table for own, table in station.station.standards.items() if table.get("set") == name}
        due = due_date(min((table["due"] for table in weights.values() if table.get("due")), default=None))
        listed = f"{len(weights)}:  " + ", ".join(own.removeprefix(f"{name} ") for own in weights)
        rows.append((name, str(stated.get("use", "reference")), str(stated.get("certificate", "")), due, listed))
    return rows


def laboratory_rows(station: OpenStation) -> list[tuple[Cell, ...]]:
    laboratory = station.station.laboratory
    rows: list[tuple[Cell, ...]] = [
        ("Name", laboratory.name or _NEEDED),
        ("Address", ", ".join(laboratory.address.splitlines()) or _NEEDED),
        ("Signatory", laboratory.signatory),
        ("Accreditation", laboratory.accreditation),
        ("Coverage", f"{100 * laboratory.coverage:g} %"),
        ("Register", laboratory.register_folder or ("not given: issued certificates are kept there", "warning")),
    ]
    for cmc in laboratory.cmc:
        where = as_text(Shape("places"), cmc.at) or "everywhere"
        rows.append(("CMC", f"{label_of(cmc.result)}, {where}:  U = {cmc.U}"))
    return rows
