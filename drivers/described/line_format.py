"""The layout of a line, as a technician copies it from a manual: `ST,{value} {unit}`."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator

from instrlab.core.errors import suggestion

MAX_LINE = 200
MAX_ANY = 3
"""With `MAX_LINE`, this bounds the time that a match can take."""
_UNIT = r"(?:[A-Za-z%°ºµμ'][A-Za-z%]{0,7}+)"
_DIGITS = r"(?:[0-9]{1,15}+(?:[.,][0-9]{0,15}+)?|\.[0-9]{1,15}+)"
_FIELDS = {
    "value": rf"(?<![0-9.+-])(?P<value>(?:[-+] *+)?{_DIGITS}(?:[Ee][-+]?[0-9]{{1,2}})?)(?![0-9.])",
    "unit": rf"(?P<unit>{_UNIT})",
    "sign": r"(?P<sign>[-+]?)",
    "serial": r"(?P<serial>[A-Za-z0-9][A-Za-z0-9./_-]*+)",
    "any": r".*?",
}
_PIECE = re.compile(r"(\{[^{}]*\}| +)")


class Fields(NamedTuple):
    """What a line holds. `digits` has its sign and a decimal point."""

    digits: str
    unit: str | None


def pattern_of(layout: str) -> str:
    """The regular expression for a whole line. Raises ValueError for a layout that could be misread."""
    if not layout.strip() or len(layout) > MAX_LINE or layout.count("{any}") > MAX_ANY:
        raise ValueError(f"a line's layout has 1 to {MAX_LINE} characters, and {{any}} at most {MAX_ANY} times")
    if re.search(r"\{any\}(\{sign\})?\{value\}|\{value\}\{any\}", layout):
        raise ValueError("{any} beside {value} could take some of its digits. Write the character between them")
    if re.search(r"[-+] *\{value\}", layout):
        raise ValueError("the sign is part of {value}. Leave it out of the layout")
    # Text that is copied from a manual may have no-break spaces.
    pieces = [piece for piece in _PIECE.split(layout.replace("\N{NO-BREAK SPACE}", " ").strip(" ")) if piece]
    parts = []
    for index, piece in enumerate(pieces):
        name = piece[1:-1]
        if piece.strip(" ") == "":
            parts.append(" ++" if "{any}" in (pieces[index - 1], pieces[index + 1]) and "{value}" in layout else " *+")
        elif piece[0] != "{" or piece[-1] != "}":
            if "{" in piece or "}" in piece:
                raise ValueError(f"`{layout}` has a brace without its partner")
            parts.append(re.escape(piece))
        elif name not in _FIELDS:
            raise ValueError(f"`{piece}` is no field. {suggestion(name, _FIELDS)}")
        elif name != "any" and pieces.count(piece) > 1:
            raise ValueError(f"`{piece}` may stand only once in a line. Write {{any}} for the other")
        elif name == "value" and "{value}," in layout:
            parts.append(" *+" + _FIELDS[name].replace("[.,]", r"\."))  # this comma parts two fields
        else:
            parts.append(_FIELDS[name] if name == "any" else f" *+{_FIELDS[name]}")
    # An acknowledgement (ACK) may come without a line ending of its own.
    return rf"(?=.{{0,{MAX_LINE}}}$)[\x00\x06]*+ *+{''.join(parts)} *+"


def any_of(layouts: tuple[str, ...]) -> str:
    """The regular expression for a blank line, or one of any of these layouts."""
    unnamed = [re.sub(r"\(\?P<\w+>", "(?:", pattern_of(layout)) for layout in layouts]
    return "|".join([r"[\x00\x06 ]*", *unnamed])


def fields_of(layouts: tuple[str, ...], line: str) -> Fields | None:
    """What a line holds by the first layout that fits it; None if none does."""
    for layout in layouts:
        if match := re.fullmatch(pattern_of(layout), line):
            found = match.groupdict()
            digits = found.get("sign", "") + found.get("value", "").replace(" ", "").replace(",", ".")
            if not re.match("[-+]{2}", digits):
                return Fields(digits.removeprefix("+"), found.get("unit"))
    return None


def likely_layout(line: str) -> str:
    """A layout that fits a line, taking its last number with decimals for the value. Empty if it has no number."""
    numbers = list(re.finditer(r"(?:[-+] *)?[0-9]+(?:\.[0-9]+|,[0-9]+(?![,.0-9]))?(?:E[-+][0-9]+)?", line[:MAX_LINE]))
    if not numbers:
        return ""
    number = ([each for each in numbers if re.search("[.,]", each[0])] or numbers)[-1]
    after = re.sub(rf"^ *{_UNIT}", " {unit}", line[number.end() : MAX_LINE])
    return " ".join(f"{line[: number.start()]}{{value}}{after}".split())


def _checked(layouts: tuple[str, ...]) -> tuple[str, ...]:
    if len(layouts) > 20:
        raise ValueError("give at most 20 layouts")
    for layout in layouts:
        pattern_of(layout)
    return layouts


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Layouts = Annotated[tuple[str, ...], BeforeValidator(_as_list), AfterValidator(_checked)]
"""One layout, or a list of them."""
