"""Spectra in JCAMP-DX: `XYPOINTS`, and `XYDATA` in plain or compressed form, in one block or several."""

import re
from typing import NamedTuple

from instrlab.core.errors import InputError
from instrlab.readers.delimited import MAX_ROWS, Line
from instrlab.readers.numerals import StoredNumber
from instrlab.readers.tables import TextTable

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?"
_TOKEN = re.compile(rf"{_PLAIN}|[@%A-Za-s]\d*\.?\d*|[^\s,;]")
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_WAVELENGTH_UNITS = {"NANOMET": "nm", "NM": "nm", "MICRO": "um", "ANGSTR": "angstrom"}


class Records(NamedTuple):
    """One block's labels, without case and punctuation, and its numbered lines of data."""

    labels: dict[str, str]
    rows: list[tuple[int, str]]


def jcamp_spectra(text: str, name: str) -> list[Records]:
    """The blocks that hold a spectrum."""
    found: list[Records] = []
    label = ""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("$$")[0].strip()
        if line.startswith("##"):
            key, _, value = line[2:].partition("=")
            label = re.sub(r"[\s_/-]", "", key).upper()
            if label == "TITLE":
                found.append(Records({}, []))
            found[-1].labels[label] = value.strip()
        elif line and label in ("XYDATA", "XYPOINTS"):
            found[-1].rows.append((number, line))
    spectra = [records for records in found if records.rows]
    if not spectra:
        raise InputError(f"{name} has no ##XYDATA or ##XYPOINTS. Export the whole spectrum, and not a table of peaks.")
    return spectra


def jcamp_table(records: Records, name: str) -> TextTable:
    """One block's wavelengths and values."""
    labels = records.labels

    def stated(label: str, default: str = "") -> float:
        try:
            return float(labels.get(label, default).replace(",", "."))
        except ValueError:
            raise InputError(f"{name}: ##{label} is missing or not a number. Export the spectrum again.") from None

    x_unit = labels.get("XUNITS", "")
    unit = next((unit for word, unit in _WAVELENGTH_UNITS.items() if word in x_unit.upper()), None)
    if unit is None:
        raise InputError(f"{name}: ##XUNITS is `{x_unit}`, which is not a wavelength unit. Export it in NANOMETERS.")
    x_factor, y_factor = stated("XFACTOR", "1"), stated("YFACTOR", "1")
    stepped = "++" in labels.get("XYDATA", "")
    points = _stepped(records.rows, name) if stepped else _pairs(records.rows, name)
    if (stepped or "NPOINTS" in labels) and len(points) != stated("NPOINTS"):
        raise InputError(f"{name} has {len(points)} points, and ##NPOINTS is {labels['NPOINTS']}. Get the whole file.")
    wavelengths = [x * x_factor for _, x, _ in points]
    if stepped:
        first, last = stated("FIRSTX"), stated("LASTX")
        step = (last - first) / max(len(points) - 1, 1)
        starts = {number: (index, x * x_factor) for index, (number, x, _) in reversed(list(enumerate(points)))}
        for number, (index, x) in starts.items():
            # A line of differences begins at the point before its first new one.
            if abs(first + index * step - x) > 1.5 * abs(step) + abs(x_factor) / 2:
                raise InputError(f"{name}, line {number}: {x:g} is not on the equal steps from ##FIRSTX to ##LASTX.")
        wavelengths = [first + index * step for index in range(len(points))]
    lines = [
        Line(number, [StoredNumber(x), StoredNumber(y * y_factor)])
        for x, (number, _, y) in zip(wavelengths, points, strict=True)
    ]
    return TextTable(name, [], [f"wavelength ({unit})", labels.get("YUNITS") or "signal"], lines, "")


def _pairs(rows: list[tuple[int, str]], name: str) -> list[tuple[int, float, float]]:
    """Each point's line, x and y. Ocean Optics writes "176,36, 32822,795" where the decimal mark is a comma."""
    decimal_comma = all(re.fullmatch(r"[+-]?\d+(,\d+)?[,;]?\s+[+-]?\d+(,\d+)?([eE][+-]?\d+)?", row) for _, row in rows)
    points = []
    for number, row in rows:
        cells = re.findall(r"[^\s,;]+", re.sub(r",(?=\d)", ".", row) if decimal_comma else row)
        try:
            points += [(number, float(x), float(y)) for x, y in zip(cells[::2], cells[1::2], strict=True)]
        except ValueError:
            raise InputError(f"{name}, line {number}: `{row[:40]}` is not pairs of numbers. Correct it.") from None
    return points


def _stepped(rows: list[tuple[int, str]], name: str) -> list[tuple[int, float, float]]:
    """Each point's line, that line's first x, and y. After a line that ends in a difference, its last y is repeated."""
    points: list[tuple[int, float, float]] = []
    repeats_last = False
    if all(re.search(r"\d,\d+\s+[+-]?\d", row) and "." not in row for _, row in rows):
        rows = [(number, row.replace(",", ".")) for number, row in rows]
    for number, row in rows:
        try:
            x, *tokens = _TOKEN.findall(row)
            values, ends_in_difference = _ordinates(tokens, MAX_ROWS - len(points))
            if repeats_last and abs(values.pop(0) - points[-1][2]) > 1e-9 * abs(points[-1][2]):
                raise ValueError("its check value is not the last of the line before")
            points += [(number, float(x), y) for y in values]
        except (ValueError, IndexError) as error:
            raise InputError(f"{name}, line {number} is damaged: {error}. Export the spectrum again.") from None
        repeats_last = ends_in_difference
    return points


def _ordinates(tokens: list[str], room: int) -> tuple[list[float], bool]:
    """A line's values, and whether the last was a difference. A letter stands for a number's sign and first digit."""
    values: list[float] = []
    difference = None
    for token in tokens:
        letter, rest = token[0], token[1:]
        if letter in _REPEAT:
            count = int(f"{_REPEAT[letter]}{rest}")
            if len(values) + count > room:
                raise ValueError(f"it has more points than the limit of {MAX_ROWS}")
            values += [values[-1] + (difference or 0.0) * step for step in range(1, count)]
        elif letter in _DIFFERENCE:
            difference = float(f"{_DIFFERENCE[letter]}{rest}")
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(float(f"{_SQUEEZED[letter]}{rest}" if letter in _SQUEEZED else token))
    return values, difference is not None
