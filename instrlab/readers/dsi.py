"""Units of the Digital System of Units (D-SI), as in `\\watt\\metre\\tothe{-2}`, to and from those that pint reads."""

import re

from instrlab.core.quantities import registry

_PREFIXES = "yocto zepto atto femto pico nano micro milli centi deci deca hecto kilo mega giga tera peta exa"
_SAME = (
    "second gram ampere kelvin mole candela radian steradian hertz newton pascal joule watt coulomb volt farad ohm"
    " siemens weber tesla henry lumen lux becquerel gray sievert katal minute hour day degree dalton decibel neper"
)
_WRITTEN = {
    **{name: name for name in _SAME.split()},
    "meter": "metre",
    "liter": "litre",
    "degree_Celsius": "degreecelsius",
    "delta_degree_Celsius": "kelvin",
    "electron_volt": "electronvolt",
}
# Later versions of D-SI have `\percent` and `\ppm`. They are read, and written as `\one`, which every version has.
_READ = {dsi: name for name, dsi in _WRITTEN.items()} | {
    "kelvin": "kelvin",
    "kilogram": "kilogram",
    "tonne": "tonne",
    "percent": "percent",
    "ppm": "ppm",
}
_FACTOR = re.compile(rf"(?:\\({_PREFIXES.replace(' ', '|')})(?=\\))?\\([a-z]+)(?:\\tothe\{{([+-]?\d(?:\.5)?)\}})?")


def to_dsi(unit: str) -> tuple[str, float]:
    """A unit in D-SI, and the factor that takes a number into it: 1 unless D-SI lacks the unit."""
    units, factor, parts = registry(), 1.0, []
    for name, power in units.Quantity(1.0, unit or "dimensionless").unit_items():
        prefix, base, _ = units.parse_unit_name(name)[0]
        if base in _WRITTEN and prefix in ("", *_PREFIXES.split()):
            words = ["kilogram"] if name == "kilogram" else [prefix, _WRITTEN[base]]
            written = "".join(f"\\{word}" for word in words if word)
            parts.append(written + (f"\\tothe{{{power:g}}}" if power != 1 else ""))
        else:
            in_base_units = (units.Quantity(1.0, name) ** power).to_base_units()
            if dict(in_base_units.unit_items()).keys() - {*_WRITTEN, "kilogram", "count"}:
                raise ValueError(f"the unit `{unit}` cannot be written in D-SI")
            written = to_dsi(" * ".join(f"{n} ** {p}" for n, p in in_base_units.unit_items() if n != "count"))[0]
            parts += [written] * (written != "\\one")
            factor *= float(in_base_units.magnitude)
    return "".join(parts) or "\\one", factor


def from_dsi(text: str) -> str:
    """A D-SI unit as pint reads it. Raises ValueError for one that is not known."""
    tidy = _with_backslashes(text.strip().lower())
    factors = []
    sides = re.split(r"\\per(?=\\)", tidy)
    for sign, side in zip((1, -1), sides, strict=False):
        found = _FACTOR.findall(side)
        if len(sides) > 2 or not found or _FACTOR.sub("", side) or {name for _, name, _ in found} - {*_READ, "one"}:
            raise ValueError(f"`{text}` is not a D-SI unit that instrlab knows")
        for prefix, name, power in found:
            if name != "one":
                exponent = sign * float(power or 1)
                symbol = registry().get_symbol(prefix + _READ[name])
                factors.append(symbol + (f"^{exponent:g}" if exponent != 1 else ""))
            elif prefix:
                raise ValueError(f"`{text}` puts a prefix on \\one")
    return "*".join(factors)


def _with_backslashes(text: str) -> str:
    """PTB's own example writes /kilogram, and others leave the backslashes out or double them."""
    words = sorted([*_PREFIXES.split(), *_READ, "one", "per", "tothe"], key=len, reverse=True)
    return "".join(re.sub(rf"\\*({'|'.join(words)})", r"\\\1", text.removeprefix("/")).split())
