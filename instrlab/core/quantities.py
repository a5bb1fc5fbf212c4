"""Numbers with units as people write them. Inside the program every quantity is a plain SI float."""

import contextlib
import functools
import itertools
import math
import re
from decimal import Decimal
from typing import Any

from instrlab.core.libraries import require

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# pint evaluates a unit as an expression, so numbers are let through only as small powers and in "1/s".
_UNIT = re.compile(r"(?:1 ?/)?(?:[^\W\d_]\w*+|[%°/*·() ⁻]|(?:\^|\*\*)-?\d(?:\.5)?(?![\d^]|\*\*))*")
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
DECIMAL_UNITS: dict[str, tuple[str, int]] = {
    **{
        prefix + base: (base, power)
        for base in ("Hz", "V", "A", "s", "m", "g", "Pa", "K", "W", "ohm", "J")
        for prefix, power in _PREFIXES.items()
    },
    "": ("", 0),
    "%": ("", -2),
    "ppm": ("", -6),
}
"""Units that differ by a power of ten: converted in decimal, so no digit changes and pint need not be loaded."""
_USUAL_PREFIXES = {
    "Hz": "umkMGT", "V": "numk", "A": "fpnum", "s": "pnum", "m": "pnumck", "g": "numk", "Pa": "umhkM", "K": "um",
    "W": "fpnumk", "ohm": "umkMG", "J": "mkM", "F": "fpnu", "bar": "m", "mol": "um", "rad": "um", "L": "um",
}  # fmt: skip
USUAL_UNITS = frozenset(
    [prefix + base for base, prefixes in _USUAL_PREFIXES.items() for prefix in ("", *prefixes)]
    + ["µ" + base for base, prefixes in _USUAL_PREFIXES.items() if "u" in prefixes]
    + ["%", "ppm", "degC", "°C", "deg", "dB", "dBm", "min", "h"]
)
"""The units of a calibration laboratory. A unit in the wrong letter case can only be one of these."""


@functools.cache
def registry() -> Any:
    """The program's one pint registry."""
    require("pint")
    import pint

    return pint.UnitRegistry()


@functools.cache
def _pint_unit(unit: str) -> Any:
    text = unit.replace("\N{OHM SIGN}", "Ω").replace("º", "°").replace("℃", "°C")
    text = re.sub(r"(?i)(?:°|\bdeg(?:rees?)?\.?) ?C\b", "degC", re.sub(r"(?i)^% ?r\.?h\.?$", "%", text))
    text = re.sub(r"(?<=[a-zK])(-[1-4]|[23])\b", r"^\1", text)  # g/cm3, kg m-3
    if len(text) <= 60 and _UNIT.fullmatch(text) and "***" not in text:
        units = registry()
        with contextlib.suppress(Exception):  # pint raises a dozen unrelated types for text that it cannot parse
            parsed = units.parse_units(text)
            _ = parsed.dimensionality  # a compound of a logarithmic unit fails only here
            return parsed
    raise ValueError(f"`{unit}` is not a known unit (letter case matters: mHz is not MHz)")


@functools.cache
def _angle_power(unit: str) -> float:
    return float(dict((1 * registry().get_root_units(_pint_unit(unit))[1]).unit_items()).get("radian", 0))


def convert(value: Any, unit: str, to: str, *, difference: bool = False) -> Any:
    """A number or array in another unit.

    Args:
        value: The number or array.
        unit: The unit that it is in.
        to: The unit that is wanted.
        difference: Whether it is a difference of temperatures, of which 1 degC is 1 K.

    Returns:
        The value in the unit `to`.

    Raises:
        ValueError: A unit is unknown, or the two measure different quantities.

    Examples:
        >>> convert(250.0, "mg", "g")
        0.25
        >>> round(convert(20.0, "degC", "K"), 2), round(convert(20.0, "degC", "K", difference=True), 2)
        (293.15, 20.0)
    """
    if unit == to:
        return value
    if unit.startswith("dB/") and to.startswith("dB/"):
        return value / convert(1.0, unit[3:], to[3:], difference=True)
    source, target = DECIMAL_UNITS.get(unit), DECIMAL_UNITS.get(to)
    if source and target and source[0] == target[0]:
        power = source[1] - target[1]
        if isinstance(value, float):
            return float(Decimal(repr(float(value))).scaleb(power))
        return value * 10.0**power if power >= 0 else value / 10.0**-power
    old, new = _pint_unit(unit), _pint_unit(to)
    # pint takes the radian for 1, which would turn 1 rad/s into 1 Hz.
    if old.dimensionality != new.dimensionality or _angle_power(unit) != _angle_power(to):
        raise ValueError(f"`{unit or 'a plain number'}` cannot be converted to `{to or 'a plain number'}`")
    if difference:
        return value * (registry().get_root_units(old)[0] / registry().get_root_units(new)[0])
    try:
        return registry().Quantity(value, old).to(new).magnitude
    except (TypeError, ArithmeticError):  # pint refuses, say, a temperature in degC as a difference
        raise ValueError(f"`{unit}` cannot be converted to `{to or 'a plain number'}`") from None


def _spellings(word: str) -> list[str]:
    """The usual units that a word is, but for its letter case."""
    key = word.casefold().replace("μ", "u")
    return sorted(unit for unit in USUAL_UNITS if unit.casefold() == key)


def _converts(unit: str, to: str) -> bool:
    try:
        convert(1.0, unit, to)
    except ValueError:
        return False
    return True


def is_unit(text: str) -> bool:
    """Whether text is a unit, in any letter case."""
    return bool(_spellings(text)) or _converts(text, f"{text} ")


@functools.lru_cache(maxsize=1000)
def meant_unit(unit: str, to: str) -> str:
    """A typed unit that is to become `to`, with its letter case fixed if only one usual unit fits: KHZ is kHz."""
    if unit == to or (unit in USUAL_UNITS and _converts(unit, to)):
        return unit
    parts = re.split(r"([A-Za-zµμΜ]+)", unit)
    if len(parts) > 11:
        return unit
    choices = itertools.product(*(_spellings(part) or [part] for part in parts))
    fitting = [spelling for spelling in map("".join, choices) if _converts(spelling, to)]
    if _converts(unit, to):
        # MV in a title in capitals, or Mg in one with capital initials, would be wrong by a factor of 10^9.
        if not fitting or any(convert(1.0, unit, to) == convert(1.0, spelling, to) for spelling in fitting):
            return unit
        raise ValueError(f"`{unit}` may be meant as {fitting[0]}: write that, or spell the unit out as in `megavolt`")
    if len(fitting) > 1:
        raise ValueError(f"`{unit}` may be {' or '.join(fitting)}: letter case matters here")
    return fitting[0] if fitting else unit


def parse_number(text: str) -> float:
    """A finite number written with a decimal point or a decimal comma."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not re.fullmatch(_NUMBER, text):
        raise ValueError(f"`{text}` is not a number")
    if _THOUSANDS_OR_DECIMAL.fullmatch(text):
        raise ValueError(f"`{text}` is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}")
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"`{text}` is too large")
    return value


def split_quantity(text: str) -> tuple[float, str]:
    """Text such as "20 mm" as its number and its unit, which may be any known one or none. Raises ValueError."""
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise ValueError(f'`{text}` is not a number with a unit; write it like "1.5 mg"')
    unit = " ".join(match[2].split())
    if unit not in DECIMAL_UNITS and not is_unit(unit) and not is_unit(unit.replace("dB/", "1/")):
        raise ValueError(f"`{unit}` in `{text}` is not a known unit")
    return parse_number(match[1]), unit


def parse_quantity(text: str, unit: str, *, difference: bool = False) -> float:
    """Text such as "20 mm" as a float in `unit`. Raises ValueError with a message fit for the user."""
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise ValueError(f'`{text}` is not a number with a unit; write it like "{f"1.5 {unit}".strip()}"')
    number, given = parse_number(match[1]), " ".join(match[2].split())
    if re.match(r"[\d.,']", given) and not re.match(r"1 ?/", given):
        raise ValueError(f"`{text}` has separators inside its number; write the digits together")
    if unit and not given:
        raise ValueError(f'`{text}` needs a unit, as in "{match[1]} {unit}"')
    value = float(convert(number, meant_unit(given, unit), unit, difference=difference))
    if not math.isfinite(value):
        raise ValueError(f"`{text}` is too large")
    return value


def format_quantity(value: float, unit: str) -> str:
    """The text that `parse_quantity` reads back as the same float."""
    return f"{float(value)!r} {unit}".strip()
