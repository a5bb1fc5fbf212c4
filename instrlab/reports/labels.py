"""The keys of stations and jobs, in the words that a metrologist writes."""

import re

_SPELLINGS = {
    "cmc": "CMC",
    "co2": "CO₂",
    "dcc": "DCC",
    "dof": "degrees of freedom",
    "email": "e-mail",
    "half width": "half-width",
    "cross section": "cross-section",
    "invert y": "invert Y",
    "lockin": "lock-in",
    "lock in": "lock-in",
    "max": "maximum",
    "min": "minimum",
    "off centre": "off-centre",
    "out of band": "out-of-band",
    "size of source": "size-of-source",
    "timebase": "time base",
    "uv": "UV",
    "visa": "VISA",
    "vant hoff": "van 't Hoff",
    "washburn": "Washburn",
}
"""Words that are written otherwise than a key can spell them, wherever they stand."""
_WHOLE_KEYS = {
    "A_minus_1": "A₋₁",
    "T_minus_T90": "T − T₉₀",
    "at": "Where",
    "co2": "CO₂ fraction",
    "due": "Calibration due",
    "epsilon1": "ε₁",
    "epsilon2": "ε₂",
    "from": "From file",
    "less": "Subtract",
    "of": "Of",
    "r_tpw": "R at the triple point of water",
    "serial": "Serial number",
}
_WORDS = re.compile(rf"\b({'|'.join(_SPELLINGS)})\b")
_SYMBOL = re.compile(r"[A-Za-z]\d?")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def label_of(key: str) -> str:
    """A key or a class's name as a label: `max_drift` is "Maximum drift", and `LockIn` is "Lock-in"."""
    if key in _WHOLE_KEYS:
        return _WHOLE_KEYS[key]
    if _SYMBOL.fullmatch(key):
        return key.translate(_SUBSCRIPTS)
    words = re.sub(r"(?<=[a-z])([A-Z])(?=[a-z])", lambda capital: f" {capital[1].lower()}", key).replace("_", " ")
    if words[1:2].islower():
        words = words[0].lower() + words[1:]
    words = _WORDS.sub(lambda word: _SPELLINGS[word[0]], words)
    words = re.sub(r"(?<=[a-z]{3})(?=\d)", " ", words)
    # A symbol such as `u` or `k` keeps its letter case.
    if len(words.partition(" ")[0]) < 2:
        return words
    return words[0].upper() + words[1:]


def label_in_sentence(key: str) -> str:
    """A key, or a dotted path such as `item.serial`, as it reads within a sentence."""
    labels = []
    for part in key.split("."):
        label = label_of(part)
        labels.append(label[0].lower() + label[1:] if label[1:2].islower() else label)
    return " ".join(labels)
