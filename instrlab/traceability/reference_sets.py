"""Turns a station's `[reference_sets.NAME]` into a standard for each of its weights."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any, Literal

from pydantic import Field

from instrlab.core.context import Source
from instrlab.core.errors import InputError
from instrlab.core.quantities import convert, format_quantity, parse_quantity
from instrlab.core.report import Result
from instrlab.core.section import Section
from instrlab.readers.dcc import CertifiedValue, parse_dcc
from instrlab.readers.dsi import from_dsi
from instrlab.readers.weight_tables import ListedWeight, parse_reference_set
from instrlab.store.reader import read_run
from instrlab.store.report_json import report_from_json
from instrlab.traceability.stored_results import stored_results

_CONVENTIONAL = re.compile(r"[ck]onven[tc]ion", re.IGNORECASE)


class ReferenceSet(Section):
    """A set of weights with one certificate. What it states holds for each weight of which the file says nothing."""

    file: str
    certificate: str = ""
    due: date | None = None
    use: Literal["reference", "check"] = "reference"
    density: dict[str, Any] | None = None
    calibration_air_density: str = ""
    drift: str = Field("", pattern=r"^(\d+\.?\d* ?U)?$")
    """The half-width of each weight's change since its calibration, as a multiple of its U for k = 2."""
    despite_checks: bool = False


def standards_of(name: str, given: ReferenceSet, source: Source) -> dict[str, dict[str, Any]]:
    """The set's weights, each named like `E2 200g*`."""
    standards: dict[str, dict[str, Any]] = {}
    shared = given.model_dump(include={"certificate", "due", "use", "calibration_air_density"}, exclude_defaults=True)
    for weight in _weights(given, source):
        unit, factor = ("kg", 1.0) if weight.nominal >= 1 else ("g", 1e3) if weight.nominal >= 1e-3 else ("mg", 1e6)
        marking = f" {weight.marking}" if weight.marking[:1].isalnum() else weight.marking
        own_name = f"{name} {weight.nominal * factor:.12g}{unit}{marking}"
        if own_name in standards:
            raise InputError(f"{given.file} has `{own_name}` twice. Give one a `marking`, such as *.")
        standard = {"set": name, "nominal": format_quantity(weight.nominal, "kg"), **shared, **weight.keys}
        if given.density and standard.keys().isdisjoint({"density", "volume"}):
            standard["density"] = given.density
        if given.drift and "drift" not in standard:
            half_width = float(given.drift.removesuffix("U")) * 2 * weight.u
            standard["drift"] = {"value": "0 kg", "half_width": format_quantity(half_width, "kg")}
        standards[own_name] = standard
    return standards


def _weights(given: ReferenceSet, source: Source) -> list[ListedWeight]:
    file = given.file.strip()
    if not file.lower().endswith((".h5", ".xml")):
        if not given.certificate.strip():
            raise InputError("give its `certificate`, by which its weights are known to be correlated.")
        return parse_reference_set(source.file(file), file)
    # An earlier run is not stored with this one, so the list of its weights is.
    key = f"{file}, weights.json"
    if source.folder is not None:
        if file.lower().endswith(".h5"):
            run = read_run(source.folder / file.replace("\\", "/"), readings=False)
            weights = _from_results(stored_results(run).results)
        else:
            weights = _from_dcc(source.file(file), file)
        if not weights:
            raise InputError(f"{file} states no weight's mass or conventional mass with an uncertainty.")
        source.files[key] = json.dumps(weights).encode()
    reference = {"from": file, "despite_checks": given.despite_checks}
    return [
        ListedWeight(nominal, marking, u, {key: reference | asked for key, asked in keys.items()})
        for nominal, marking, u, keys in json.loads(source.file(key))
    ]


def _from_results(results: Sequence[Result]) -> list[ListedWeight]:
    """Each of the item's weights as it was left."""
    last = {
        result.at["weight"]: result
        for result in results
        if result.name == "conventional_correction"
        and result.role == "item"
        and "+" not in str(result.at.get("weight", "+"))
    }
    weights = []
    for name, result in last.items():
        nominal = str(result.at["nominal"])
        marking = str(name).removeprefix(nominal.replace(" ", "")).strip()
        u = float(convert((result.U or 0.0) / (result.k or 1.0), result.unit, "kg"))
        keys = {"conventional_correction": {"result": result.name, "at": dict(result.at)}}
        weights.append(ListedWeight(parse_quantity(nominal, "kg"), marking, u, keys))
    return weights


def _in(value: CertifiedValue, unit: str) -> float | None:
    """A value's factor to a unit, if it is of that kind."""
    try:
        return float(convert(1.0, value.unit, unit))
    except (ValueError, InputError):
        return None


def _from_dcc(content: bytes, file: str) -> list[ListedWeight]:
    certificate = parse_dcc(content, file)
    if certificate.analysis:
        try:
            return _from_results(report_from_json(json.loads(certificate.analysis)).results)
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(f"{file}: its budgets cannot be read, so it has been edited. Get the original.") from None
    values = [value for value in certificate.values if not value.before_adjustment]
    masses = [value for value in values if _in(value, "kg") and (value.nominal or not value.is_error)]
    chosen = [value for value in masses if _CONVENTIONAL.search(" ".join([*value.names, *value.headings]))]
    key = "conventional_correction" if chosen else "mass_correction"
    chosen = chosen or [value for value in masses if "mass" in map(str.lower, value.names)]
    chosen = [value for value in chosen if not value.is_error] or chosen
    weights, seen = [], Counter[float]()
    for value in chosen:
        factor = _in(value, "kg") or 1.0
        stated = value.value * factor
        if value.is_error and value.nominal:
            stated = value.nominal.value * float(convert(1.0, from_dsi(value.nominal.dsi_unit), "kg"))
        nominal = float(f"{stated:.2g}")
        asked: dict[str, Any] = {"at": {"number": value.at["number"]}}
        keys = {key: asked if value.is_error else asked | {"subtract": format_quantity(nominal, "kg")}}
        is_own = [other for other in values if other.at.get("item") == value.at.get("item")]
        for size, unit in (("volume", "m^3"), ("density", "kg/m^3")):
            found = [other for other in is_own if _in(other, unit)]
            if len(found) == 1 and len(keys) == 1 and sum(other in chosen for other in is_own) == 1:
                keys[size] = {"at": {"number": found[0].at["number"]}}
        # Weights of one nominal value are told apart by their items, and never by their order.
        seen[nominal] += 1
        weights.append(ListedWeight(nominal, str(value.at.get("item", value.at["number"])), value.u * factor, keys))
    return [weight if seen[weight.nominal] > 1 else weight._replace(marking="") for weight in weights]
