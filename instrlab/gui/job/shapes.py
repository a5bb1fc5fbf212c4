"""The two halves of a job's form, with what a technician must give first."""

import functools
import tomllib
from collections.abc import Mapping
from typing import Any

from instrlab.core.job import Job
from instrlab.core.procedure import Procedure
from instrlab.core.station import Station
from instrlab.engine.demos import demo_folder, demos
from instrlab.engine.editing.catalogue import certified_results
from instrlab.gui.form.arranging import arranged, with_required_columns_first, with_standards
from instrlab.gui.form.shapes import Shape, shape_of

NOT_DETAILS = ("format", "procedure", "parameters")
_FIRST = ("item", "customer", "operator", "received")
_USUAL_WITHIN = {"item": ("name", "serial", "condition"), "certificate": ("specification",)}
_LISTED = {"listed": True}


@functools.cache
def _demo_jobs() -> list[dict[str, Any]]:
    return [tomllib.loads((demo_folder(name) / "job.toml").read_text("utf-8")) for name in demos()]


def parameters_shape(name: str, kind: type[Procedure], station: Station, given: Mapping[str, Any]) -> Shape:
    """A parameter is in sight if it is required or marked `upfront`, or if this job or a demo's gives it."""
    usual = [key for job in _demo_jobs() if job["procedure"] == name for key in job.get("parameters", {})]
    return arranged(with_required_columns_first(with_standards(shape_of(kind), station)), [*usual, *given])


def details_shape(name: str, kind: type[Procedure], station: Station, given: Mapping[str, Any]) -> Shape:
    """What every job has, with a choice among the station's instruments for each role."""
    shape = shape_of(Job).without(*NOT_DETAILS, "instruments").with_part("operator", marks=_LISTED)
    customer = shape.part("customer").with_part("name", marks=_LISTED).with_part("address", kind="lines")
    item = (
        shape.part("item").with_part("name", marks=_LISTED).with_part("instrument", offers=tuple(station.instruments))
    )
    shape = shape.with_part("customer", parts=customer.parts).with_part("item", parts=item.parts)
    for key, keys in _USUAL_WITHIN.items():
        within = arranged(shape.part(key), [*keys, *given.get(key, {})], fold_few=True)
        shape = shape.with_part(key, parts=within.parts, marks={"more": f"More about the {key}"})
    for key in ("tolerances", "budget"):
        entry = shape.part(key).parts[0].with_part("result", offers=certified_results(name))
        shape = shape.with_part(key, parts=(entry,))
    roles = _roles(kind, station)
    usual = [*_FIRST, *given]
    if any("certificate" in job for job in _demo_jobs() if job["procedure"] == name):
        usual += ["certificate"]
    if any(role.default is None and not role.optional for role in roles):
        usual += ["instruments"]
    parts = [*map(shape.part, _FIRST), *shape.without(*_FIRST).parts]
    if roles:
        parts.insert(len(_FIRST), Shape("section", "instruments", parts=roles))
    shape = shape.but(parts=tuple(parts), marks={"more": "Instruments, tolerances, budget and more"})
    return _help_as_tips(arranged(shape, usual))


def _roles(kind: type[Procedure], station: Station) -> tuple[Shape, ...]:
    names = tuple(station.instruments)
    by_name = {name.lower(): name for name in names} | {name: name for name in names}
    return tuple(
        Shape("choice", name, choices=names, default=by_name.get(name), optional=role.optional)
        for name, role in kind.roles().items()
    )


def _help_as_tips(shape: Shape) -> Shape:
    """This half is too narrow for a column of help."""
    if shape.kind == "section":
        return shape.but(parts=tuple(map(_help_as_tips, shape.parts)))
    if shape.kind in ("list", "dict"):
        return shape
    return shape.but(help="", marks={**shape.marks, "tip": shape.help})
