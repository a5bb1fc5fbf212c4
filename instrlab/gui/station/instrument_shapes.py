"""The fields of an instrument's form, which follow from its driver."""

from collections.abc import Mapping
from typing import Any

from instrlab.core.station import InstrumentEntry
from instrlab.gui.form.arranging import arranged
from instrlab.gui.form.shapes import Shape, in_usual_unit, shape_of
from instrlab.gui.form.text import LINE_ENDINGS

_CORRECTIONS = "Corrections are added: true = indicated × (1 + gain) + offset. Leave out those that are not certified."


def options_shape(driver: Any, given: Mapping[str, Any]) -> Shape:
    """The model's own options, as the one part of a section."""
    options = shape_of(driver.Options) if hasattr(driver, "Options") else Shape("section")
    options = arranged(options, given).but(name="options", default={})
    return Shape("section", parts=(options,) if options.parts else ())


def further_shape(driver: Any, *, wired: bool, given: Mapping[str, Any]) -> Shape:
    """Its serial number and calibration, and below the fold its limits and its connection."""
    entry = shape_of(InstrumentEntry)
    parts = []
    if getattr(driver, "corrections", None) is not None or wired:
        must = "If given, the instrument must answer with it." if wired else "For the certificate."
        parts += [entry.part("serial").but(help=must), _calibration(driver, entry.part("calibration"))]
    limits = _limits(driver)
    if limits.parts:
        parts.append(limits)
    if wired:
        parts += [entry.part("timeout").but(help="For a reply."), entry.part("identity"), entry.part("interface")]
    if wired and hasattr(driver, "port"):
        parts.append(_port(driver.port))
    shape = Shape("section", parts=tuple(parts), marks={"more": "Limits and connection settings"})
    return arranged(shape, ["serial", "calibration", *given], fold_few=True)


def _calibration(driver: Any, declared: Shape) -> Shape:
    corrections = [_correction(name, unit) for name, unit in getattr(driver, "corrections", {}).items()]
    certified = declared.with_part("certificate", label="Certificate number").parts
    about = _CORRECTIONS if corrections else ""
    return Shape("section", "calibration", about, default={}, parts=(*certified, *corrections))


def _correction(name: str, unit: str) -> Shape:
    """One value, one for each range, or a table of them."""
    unit = in_usual_unit(Shape("number", unit=unit), name).unit or ""
    sizes = [Shape("number", key, unit=unit) for key in ("value", "U")]
    sizes += [Shape("number", "k"), *(Shape("number", key, unit=unit) for key in ("u", "half_width"))]
    ways = [Shape("measured", unit=unit, label="one value")]
    for key, place, words in (("ranges", "up_to", "one for each range"), ("table", "at", "a table by reading")):
        reading = Shape("toml", place, "A reading, with its unit.", label="Up to" if key == "ranges" else "At")
        points = Shape("list", key, parts=(Shape("section", parts=(reading, *sizes, Shape("number", "dof"))),))
        correlation = Shape("number", "correlation", "Between any two entries, from 0 to 1; 0.5 if not given.")
        ways.append(Shape("section", label=words, parts=(points, correlation)))
    return Shape("either", name, parts=tuple(ways), optional=True)


def _limits(driver: Any) -> Shape:
    settings = driver.settings() if hasattr(driver, "settings") else {}
    limits = []
    for name, setting in settings.items():
        if hasattr(setting, "unit"):
            number = Shape("number", unit=setting.unit, optional=True)
            ways = number.but(label="at most"), Shape("row", label="lowest and highest", parts=(number, number))
            limits.append(Shape("either", name, parts=ways, optional=True))
    return Shape("section", "limits", "What a job may set.", default={}, parts=tuple(limits))


def _port(port: Any) -> Shape:
    """With the driver's own settings as the defaults."""
    parts = []
    for part in shape_of(type(port)).parts:
        shown = part.but(default=getattr(port, part.name))
        if part.name.endswith("termination"):
            shown = shown.but(kind="choice", choices=tuple(dict.fromkeys([shown.default, *LINE_ENDINGS])))
        parts.append(shown)
    return Shape("section", "port", "As the instrument is set.", default={}, parts=tuple(parts), label="Port")
