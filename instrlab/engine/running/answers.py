"""What an operator types at a prompt, in a terminal or in the window."""

import math
import re
from collections.abc import Mapping

from instrlab.core.quantities import parse_number, parse_quantity
from instrlab.core.run import Prompt

BACK_WORDS = ("back", "b")
_SAME_DIGITS = 0.02
"""How closely a number must be a power of ten times an earlier one, as a fraction, to look like a slip."""
_MIN_DIGITS = 3


def typed_reading(text: str, unit: str) -> float:
    """A reading in `unit`, typed with or without a unit of its own. Raises `ValueError`."""
    if not text.strip():
        raise ValueError("type the reading")
    has_unit = re.search(r"[\d.,]\s*(?![eE][+-]?\d)(?:[^\W\d]|[%°º℃])", text)
    return parse_quantity(text, unit) if has_unit else parse_number(text)


def choices_of(prompt: Prompt) -> Mapping[int, str]:
    """The numbered answers that a prompt offers, each with its words; none if it asks for readings."""
    choices = prompt.details.get("choices") if len(prompt.numbers) == 1 else None
    return choices if isinstance(choices, Mapping) else {}


class EarlierAnswers:
    """What one run's prompts were last answered with, by which a slip and a procedure's own query are known."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], float] = {}
        self._request = ""

    def split(self, prompt: Prompt) -> tuple[str, str]:
        """A prompt's query and its request. A procedure queries an answer by asking again, with the reason in front."""
        if self._request and prompt.numbers and prompt.text.endswith(f" {self._request}"):
            return prompt.text.removesuffix(self._request).strip(), self._request
        return "", prompt.text

    def doubt(self, prompt: Prompt, name: str, value: float) -> str:
        """Why a number looks like the last answer to the same request, with its point misplaced; empty if not."""
        query, request = self.split(prompt)
        earlier = self._numbers.get((request, name))
        if query or not earlier or not value or min(_digits(earlier), _digits(value)) < _MIN_DIGITS:
            return ""
        decades = math.log10(abs(value)) - math.log10(abs(earlier))
        if not round(decades) or abs(decades - round(decades)) > math.log10(1 + _SAME_DIGITS):
            return ""
        unit = prompt.numbers[name]
        now, then = (f"{number:.12g} {unit}".strip() for number in (value, earlier))
        return f"{now} is far from the {then} that it was last time. Look for a dropped digit or a misplaced point."

    def note(self, prompt: Prompt, answer: Mapping[str, float]) -> None:
        """Keep an answer that is given to the run."""
        request = self.split(prompt)[1]
        self._request = request if prompt.numbers else ""
        self._numbers.update({(request, name): value for name, value in answer.items()})


def _digits(value: float) -> int:
    """The significant digits as typed. A tared display's 0.002 and 0.02 are no slip."""
    return len(re.sub(r"\D", "", repr(value).partition("e")[0]).lstrip("0"))
