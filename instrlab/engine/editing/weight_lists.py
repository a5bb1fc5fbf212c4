"""A reference set's weights as rows that somebody types, and as the spreadsheet that a station names."""

import csv
import io
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from instrlab.analysis.mass.classes import R111_CLASSES
from instrlab.core.errors import InputError
from instrlab.core.fields import Unit
from instrlab.core.quantities import convert, parse_quantity
from instrlab.core.section import Section, validate
from instrlab.readers.weight_tables import MAX_WEIGHTS, parse_reference_set

Mass = Annotated[float, Unit("kg")]
Density = Annotated[float, Unit("kg/m^3")]
Volume = Annotated[float, Unit("m^3")]
TYPED_WEIGHTS = "the table of weights"
_UNITS = {
    "nominal": ("kg", "g"),
    "conventional_correction": ("kg", "mg"),
    "mass_correction": ("kg", "mg"),
    "U": ("kg", "mg"),
    "k": ("", ""),
    "density": ("kg/m^3", "kg/m^3"),
    "density_U": ("kg/m^3", "kg/m^3"),
    "volume": ("m^3", "cm^3"),
    "volume_U": ("m^3", "cm^3"),
    "drift": ("kg", "mg"),
}
"""Each column's unit inside the program, and the one in which it is shown and written."""


class CertifiedWeight(Section):
    """One line of a reference set's certificate."""

    nominal: Mass = Field(gt=0, description="With its unit, such as 200 g.")
    marking: str = Field("", pattern=r"^([^=+@-].*)?$", description="What tells it from its twin, such as *.")
    conventional_correction: Mass | None = Field(None, description="The conventional mass less the nominal mass.")
    U: Mass = Field(ge=0, description="The expanded uncertainty.")
    k: float = Field(2, ge=1, description="The coverage factor of each U in this row.")
    mass_correction: Mass | None = Field(None, description="In place of the conventional correction.")
    density: Density | None = Field(None, gt=0, description="Where it is not the set's.")
    density_U: Density | None = Field(None, ge=0)
    volume: Volume | None = Field(None, gt=0, description="In place of its density.")
    volume_U: Volume | None = Field(None, ge=0)
    drift: Mass | None = Field(None, ge=0, description="The half-width of its change, where it is not the set's.")


class WeightList(Section):
    weights: tuple[CertifiedWeight, ...] = Field(min_length=1, max_length=MAX_WEIGHTS)


def is_spreadsheet(file: str) -> bool:
    """Whether a set's file is a table, and neither a run nor a DCC."""
    return not file.strip().lower().endswith((".h5", ".xml"))


def rows_of(content: bytes, name: str) -> list[dict[str, Any]]:
    """A spreadsheet's weights as they are understood, with each U for k = 2."""
    rows = []
    for weight in parse_reference_set(content, name):
        numbers = {"nominal": weight.nominal, "U": 2 * weight.u}
        for key, stated in weight.keys.items():
            numbers[key] = parse_quantity(stated.get("half_width", stated["value"]), _UNITS[key][0])
            if f"{key}_U" in _UNITS:
                numbers[f"{key}_U"] = 2 * parse_quantity(stated["u"], _UNITS[key][0])
        row = {key: f"{_digits(key, number)} {_UNITS[key][1]}" for key, number in numbers.items()}
        rows.append(row | {"marking": weight.marking} if weight.marking else row)
    return rows


def _digits(key: str, number: float | None) -> str:
    return "" if number is None else f"{convert(float(number), *_UNITS[key]):.12g}"


def as_spreadsheet(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Typed rows as a CSV file. Raises an `InputError` whose source is `TYPED_WEIGHTS`."""
    weights = validate(WeightList, {"weights": rows}, TYPED_WEIGHTS).weights
    used = [key for key in _UNITS if any(getattr(weight, key) is not None for weight in weights)]
    corrections = [key for key in used if key.endswith("correction")]
    if len(corrections) != 1 or any(getattr(weight, corrections[0]) is None for weight in weights):
        raise InputError("Give every weight its conventional correction, or else every weight its mass correction.")
    titles = [f"{key.replace('_', ' ')} ({_UNITS[key][1]})".removesuffix(" ()") for key in used]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([titles[0], "marking", *titles[1:]])
    for weight in weights:
        cells = [_digits(key, getattr(weight, key)) for key in used]
        writer.writerow([cells[0], weight.marking, *cells[1:]])
    return text.getvalue().encode()


def doubts_about(content: bytes, name: str) -> list[str]:
    """The weights whose figures look as if a column had the wrong unit: beyond class M1, or far finer than E1."""
    doubts = []
    for weight in parse_reference_set(content, name):
        stated = weight.keys.get("conventional_correction")
        correction = abs(parse_quantity(stated["value"], "kg")) if stated else 0.0
        coarse, fine = (R111_CLASSES[grade].limits.get(weight.nominal) for grade in ("M1", "E1"))
        called = f"{_digits('nominal', weight.nominal)} g {weight.marking}".strip()
        if coarse and max(correction, 2 * weight.u) > coarse.tolerance:
            doubts.append(f"{called} has a correction or a U beyond the tolerance of class M1")
        elif fine and 2 * weight.u < fine.tolerance / 100:
            doubts.append(f"{called} has a U below a hundredth of the tolerance of class E1")
    return doubts


def free_name(folder: Path, stem: str, suffix: str) -> str:
    """A name for a new file. An old one is never written over, since another station may use it."""
    stem = re.sub(r"[^\w-]+", "-", stem).strip("-") or "set"
    names = (f"{stem}-weights{f'-{number}' if number > 1 else ''}{suffix}" for number in itertools.count(1))
    return next(name for name in names if not (folder / name).exists())
