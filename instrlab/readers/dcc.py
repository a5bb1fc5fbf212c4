"""The results of a Digital Calibration Certificate, of schema 3.0 or later. A signature is not verified."""

import base64
import calendar
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from instrlab.core.errors import InputError
from instrlab.core.report import Where
from instrlab.readers.dcc_numbers import Stated, has_uncertainty, stated_in
from instrlab.readers.dsi import from_dsi
from instrlab.readers.text import decode

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si", "instrlab": "urn:instrlab:analysis:1"}
MAX_DCC_BYTES = 50_000_000
_MAX_UNPACKED_BYTES = 200_000_000
_RESULTS = "dcc:measurementResults/dcc:measurementResult/dcc:results/dcc:result/dcc:data"
_CONDITIONS = "dcc:influenceConditions/dcc:influenceCondition"
_STATEMENTS = "dcc:administrativeData/dcc:statements/dcc:statement"
_ERROR = ("measurementError", "measurementDeviation")
_POINT = {
    "measured": ("measuredValue", "measurementValue", "indicationValue"),
    "reference": ("referenceValue",),
    "nominal": ("nominalValue", "calibrationValue"),
}
_BEFORE = re.compile(r"before.?(adjust|repair)|\bas.?found|_asfound|vor (der )?(justage|justierung|reparatur)", re.I)


@dataclass(frozen=True)
class CertifiedValue:
    """A real value that a certificate states with an uncertainty."""

    names: tuple[str, ...]
    """Its name in each language, English first, and its `refType`."""
    headings: tuple[str, ...]
    """The same for the lists and the result that it stands in."""
    at: Where
    """Its `number` among the certificate's values, and its `item` where the certificate says which that is."""
    value: float
    u: float
    dsi_unit: str
    dof: float | None
    distribution: str
    is_error: bool = False
    """Whether it is a measurement error or a deviation from nominal, whose sign may not be a correction's."""
    measured: Stated | None = None
    """What stands beside it in its row, as do `reference` and `nominal`. Beside a reference it is the indication."""
    reference: Stated | None = None
    nominal: Stated | None = None
    before_adjustment: bool = False
    series: str = ""
    """The same for all the points of one table."""

    @property
    def unit(self) -> str:
        return from_dsi(self.dsi_unit)


@dataclass(frozen=True)
class DigitalCertificate:
    """What a DCC certifies."""

    number: str
    laboratory: str
    values: list[CertifiedValue]
    analysis: bytes
    """In a certificate that instrlab wrote, the budgets as JSON."""
    reservations: dict[str, str]
    """In a certificate that instrlab wrote, the warnings that it shows, by kind."""
    due: date | None = None
    """When the item is to be calibrated again."""
    lowest: Stated | None = None
    """The start of the range that it is valid for, which ends at `highest`."""
    highest: Stated | None = None


def parse_dcc(content: bytes, name: str) -> DigitalCertificate:
    """A certificate from the content of its file."""
    root = root_of(content, name)
    results = [each for data in _all(root, _RESULTS) for each in _quantities(data)]
    adjusted = _all(root, f"dcc:measurementResults//{_CONDITIONS}[starts-with(normalize-space(dcc:status), 'after')]")
    results += [each for condition in adjusted for each in _errors_in(condition)]
    values: list[CertifiedValue] = []
    for quantity in filter(has_uncertainty, results):
        try:
            values += _certified(root, quantity, len(values) + 1)
        except ValueError as error:
            raise InputError(f"{name}, line {quantity.sourceline}: {error}. Ask for a corrected certificate.") from None
    try:
        due, lowest, highest = _due(root), _limit(root, "validityRangeMin"), _limit(root, "validityRangeMax")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}, in its statements: {error}. Ask for a corrected certificate.") from None
    return DigitalCertificate(
        _text(root, "dcc:administrativeData/dcc:coreData/dcc:uniqueIdentifier"),
        _text(root, "dcc:administrativeData/dcc:calibrationLaboratory/dcc:contact/dcc:name/dcc:content"),
        values,
        _unpacked(_all(root, "dcc:comment/instrlab:analysis/text()"), name),
        _reservations(root),
        due,
        lowest,
        highest,
    )


def _certified(root: Any, quantity: Any, first_number: int) -> list[CertifiedValue]:
    around = [each for each in quantity.iterancestors() if each.tag.endswith(("}list", "}result"))]
    names, headings = _names(quantity), tuple(word for each in around for word in _names(each))
    item, stated, is_error = _item(root, quantity), stated_in(quantity), _is(quantity, *_ERROR)
    beside = {key: _beside(quantity, terms, len(stated)) for key, terms in _POINT.items() if is_error}
    before = _before_adjustment(quantity)
    owner = quantity if len(stated) > 1 else _all(quantity, "ancestor::dcc:measurementResult")[0]
    series = ascii([root.getroottree().getpath(owner), names, headings, item, before])
    values = []
    for index, each in enumerate(stated):
        at: dict[str, str | int] = {"number": first_number + index}
        if item:
            at["item"] = item
        point: dict[str, Any] = {key: column[index] for key, column in beside.items() if column}
        value = CertifiedValue(
            names, headings, at, each.value, each.u or 0.0, each.dsi_unit, each.dof, each.distribution
        )
        values.append(replace(value, is_error=is_error, before_adjustment=before, series=series, **point))
    return values


def _is(element: Any, *terms: str) -> bool:
    """Whether an element has one of these refTypes, with any prefix or none."""
    return any(word.rpartition("_")[2] in terms for word in element.get("refType", "").split())


def _beside(error: Any, terms: tuple[str, ...], count: int) -> list[Stated]:
    """The column of one kind that belongs to an error. Empty if there is none, or it is not clear which."""
    row = _all(error, "../dcc:quantity")
    found = [each for each in row if each is not error and _is(each, *terms)]
    noted = [each for column in row for each in _all(column, "dcc:measurementMetaData/dcc:metaData")]
    found = found or [each for note in noted if _is(note, *terms) for each in _all(note, "dcc:data/dcc:quantity")]
    if len(found) > 1:
        # Several points may follow each other in one list, each with its own reference, indication and error.
        errors = [each for each in row if _is(each, *_ERROR)]
        found = [found[errors.index(error)]] if len(errors) == len(found) else []
    column = stated_in(found[0]) if found else []
    if len(column) not in (0, 1, count):
        raise ValueError("its lists of errors and of calibration points differ in length")
    return column * count if len(column) == 1 else column


def _errors_in(condition: Any) -> list[Any]:
    return [each for data in _all(condition, "dcc:data") for each in _quantities(data) if _is(each, *_ERROR)]


def _before_adjustment(quantity: Any) -> bool:
    """A condition's status is that of the results, unless it has results of its own. Then they are the other state."""
    for element in (quantity, *quantity.iterancestors()):
        if element.tag.endswith("}influenceCondition"):
            return False
        for condition in _all(element, f"{_CONDITIONS}[dcc:status]"):
            before = _text(condition, "dcc:status").startswith("before")
            return before != bool(_errors_in(condition))
        if _BEFORE.search(" ".join(_names(element))):
            return True
    return False


def _limit(root: Any, term: str) -> Stated | None:
    limits = [each for each in _all(root, f"{_STATEMENTS}//dcc:quantity") if _is(each, term)]
    stated = stated_in(limits[0]) if len(limits) == 1 else []
    return stated[0] if stated else None


def _due(root: Any) -> date | None:
    notes = _all(root, f"{_STATEMENTS} | dcc:measurementResults//dcc:metaData")
    days = []
    for statement in (each for each in notes if _is(each, "recalibration")):
        if _text(statement, "dcc:date"):
            days.append(_day(_text(statement, "dcc:date")))
        elif _text(statement, "dcc:period"):
            ended = _day(_text(root, "dcc:administrativeData/dcc:coreData/dcc:endPerformanceDate"))
            days.append(_after(ended, _text(statement, "dcc:period")))
    return min(days, default=None)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise ValueError(f"the date `{text}`, which the recalibration depends on, is not like 2030-01-31") from None


def _after(day: date, period: str) -> date:
    parts = re.fullmatch(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T.*)?", period)
    if not parts:
        raise ValueError(f"the recalibration period `{period}` is not like P2Y or P18M")
    years, months, days = (int(part or 0) for part in parts.groups())
    year, month = divmod(12 * (day.year + years) + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1])) + timedelta(days)


def _reservations(root: Any) -> dict[str, str]:
    marked = f"{_STATEMENTS}[dcc:valid][starts-with(@refType, 'instrlab_')]"
    return {
        statement.get("refType").removeprefix("instrlab_"): _text(statement, "dcc:declaration/dcc:content")
        for statement in _all(root, marked)
    }


def packed(analysis: bytes) -> list[str]:
    """Budgets as the texts of `instrlab:analysis`: deflated, in base64, and in parts that any XML parser takes."""
    text = base64.b64encode(zlib.compress(analysis)).decode()
    return [text[start : start + 1_000_000] for start in range(0, len(text), 1_000_000)]


def _unpacked(parts: list[str], name: str) -> bytes:
    try:
        return zlib.decompressobj().decompress(base64.b64decode("".join(parts)), _MAX_UNPACKED_BYTES)
    except (ValueError, zlib.error):
        raise InputError(f"{name}: its budgets cannot be read, so it has been edited. Get the original.") from None


def root_of(content: bytes, name: str) -> Any:
    """The root element of a DCC. Raises InputError for any other file, and for one that could draw others in."""
    from lxml import etree

    if len(content) > MAX_DCC_BYTES:
        raise InputError(f"{name} is larger than {MAX_DCC_BYTES // 10**6} MB. Is it the right file?")
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
    )
    declares = InputError(
        f"{name} has a DOCTYPE or entities, which could draw other files into it and which a DCC does not need."
        " Ask for a certificate without them."
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError:
        # An editor may have changed the encoding and left its declaration, or put a blank line before that.
        text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(content, name))
        if "<!DOCTYPE" in text:
            raise declares from None
        try:
            root = etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            raise InputError(f"{name} is not well-formed XML: {error.msg}. Get the file again.") from None
    if root.getroottree().docinfo.doctype:
        raise declares
    if root.tag != f"{{{NAMESPACES['dcc']}}}digitalCalibrationCertificate":
        raise InputError(f"{name} is XML, but not a Digital Calibration Certificate. Check that it is the right file.")
    return root


def _all(element: Any, path: str) -> list[Any]:
    return list(element.xpath(path, namespaces=NAMESPACES))


def _text(element: Any, path: str) -> str:
    return str(element.findtext(path, "", NAMESPACES)).strip()


def _quantities(element: Any) -> Iterator[Any]:
    """The results proper, and not the conditions and limits that hang from them."""
    for child in _all(element, "dcc:quantity | dcc:list"):
        yield from _quantities(child) if child.tag.endswith("}list") else [child]


def _names(element: Any) -> tuple[str, ...]:
    contents = sorted(_all(element, "dcc:name/dcc:content"), key=lambda content: content.get("lang") != "en")
    return (*(" ".join((content.text or "").split()) for content in contents), *element.get("refType", "").split())


def _item(root: Any, quantity: Any) -> str:
    """The serial number, or else the name, of the item that a quantity refers to."""
    items = {item.get("id"): item for item in _all(root, "dcc:administrativeData/dcc:items/dcc:item")}
    for element in (quantity, *quantity.iterancestors()):
        for reference in items.keys() & element.get("refId", "").split():
            marks = _all(items[reference], "dcc:identifications/dcc:identification")
            serials = [_text(mark, "dcc:value") for mark in marks if "serial" in " ".join(_names(mark)).lower()]
            return str([*serials, *_names(items[reference]), reference][0])
    return ""
