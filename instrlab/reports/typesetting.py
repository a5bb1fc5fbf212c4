"""Numbers and units as print shows them, in plain Unicode."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from instrlab.core.display import stated
from instrlab.core.quantities import DECIMAL_UNITS
from instrlab.core.result import Result, Where, where

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SYMBOLS = {"degC": "°C", "delta_degC": "K", "deg": "°", "degree": "°", "ohm": "Ω", "percent": "%"}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 3: "k", 6: "M", 9: "G", 12: "T"}
_TAKE_PREFIXES = ("V", "A", "ohm", "Ω", "F", "H", "S", "W", "J", "N", "Pa", "Hz", "s", "m", "g", "K")
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def number_text(text: str) -> str:
    """`-1.5e-07` as `−1.5 × 10⁻⁷`, wherever it stands in a text. No digit is changed."""
    text = re.sub(r"(?<=\d)e([+-]?\d+)", lambda power: "\u00a0×\u00a010" + str(int(power[1])).translate(_RAISED), text)
    return re.sub(r"^-(?=\d)", "−", text)


def unit_text(unit: str) -> str:
    """`ug/cm^3` as `µg/cm³`."""
    unit = re.sub(r"\s*(?:\^|\*\*)\s*(-?\d+)(?![.\d])", lambda power: power[1].translate(_RAISED), unit)
    unit = re.sub(r"[A-Za-z_]+", lambda word: _SYMBOLS.get(word[0], word[0]), unit)
    return re.sub(r"\bu(?=(g|m|s|A|V|K|W|J|L|Hz|Pa)(?![A-Za-z]))", "µ", re.sub(r"\s*(?<!\*)\*(?!\*)\s*", "·", unit))


def with_unit(number: str, unit: str) -> str:
    """A number and its unit, which no line break parts. Only the degree of angle follows without a space."""
    symbol = unit_text(re.sub(r"^1/([A-Za-z]+)$", r"\1^-1", unit))
    return number + symbol if symbol in ("", "°") else f"{number}\u00a0{symbol}"


def value_text(result: Result) -> str:
    """A result with its U in one line, as `(1.20 ± 0.03) W/m²/nm`."""
    return str(stated(result)._replace(unit=unit_text(result.unit)))


def place_text(at: Where, units: Mapping[str, str]) -> str:
    """Where a result holds, with its units as print shows them."""
    places = {key.replace("_", " "): place for key, place in at.items()}
    return where(places, {key.replace("_", " "): unit_text(unit) for key, unit in units.items()})


def prefixed(unit: str, largest: float) -> tuple[str, float]:
    """The unit in which to show numbers of this size, such as nm for 6e-7 m, and the factor into it."""
    base, power = DECIMAL_UNITS.get(unit, ("", 0))
    if not base or not largest or 0.1 <= largest < 1e6:
        return unit, 1.0
    wanted = 3 * math.floor((math.log10(largest) + power) / 3)
    names = [name for name, its in DECIMAL_UNITS.items() if its == (base, wanted)]
    return (names[-1], 10.0 ** (power - wanted)) if names else (unit, 1.0)


def quantity_text(value: float, unit: str) -> str:
    """A setting with a handy prefix on its unit, as `26.5 GHz`."""
    unit, factor = prefixed(unit, abs(value) if math.isfinite(value) else 0.0)
    return f"{value * factor:.11g} {unit_text(unit)}".strip()


def marked_mass(kilograms: float) -> str:
    """A nominal mass as it is marked on a weight."""
    unit, factor = ("kg", 1.0) if kilograms >= 1 else ("g", 1e3) if kilograms >= 1e-3 else ("mg", 1e6)
    return f"{kilograms * factor:.12g} {unit}"


def in_handy_unit(results: Sequence[Result]) -> list[Result]:
    """A column of results, with the prefix on their unit that spares them a power of ten, if there is one."""
    units = {result.unit for result in results}
    largest = max(max(abs(result.value), result.U or 0.0) for result in results)
    if len(units) > 1 or units.isdisjoint(_TAKE_PREFIXES) or not any("e" in stated(each).value for each in results):
        return list(results)
    power = 3 * math.floor(math.log10(largest) / 3) if largest else 0
    if power not in _PREFIXES:
        return list(results)
    return [_scaled(result, 10.0**-power, _PREFIXES[power] + unit_text(result.unit)) for result in results]


def _scaled(result: Result, factor: float, unit: str) -> Result:
    def scaled(number: float | None) -> float | None:
        return None if number is None else number * factor

    limits = result.limits and (scaled(result.limits[0]), scaled(result.limits[1]))
    return replace(
        result, value=result.value * factor, u=scaled(result.u), U=scaled(result.U), limits=limits, unit=unit
    )


def printable(text: str) -> str:
    """Text without what XML cannot hold, and without the marks that would turn the text after it round."""
    return _NOT_TEXT.sub(" ", text)
