"""One thing that goes wrong on a simulated bench without any instrument reporting it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, TypeVar

from pydantic import Field

from instrlab.core.fields import Seconds
from instrlab.core.section import Section

Number = TypeVar("Number", float, complex)
SIZES = ("small", "medium", "large")
OF_READINGS = ("spike", "step", "drift", "stuck reading")
KINDS = (*OF_READINGS, "wrong standard", "mistyped entry")
_TIMES_THE_NOISE = (10.0, 100.0, 1000.0)
_READINGS_STUCK = (3, 30, math.inf)
_TIMES_THE_UNCERTAINTY = (5.0, 20.0, 100.0)


class Disturbance(Section):
    """The station's `[simulation.disturbance]`."""

    kind: str
    """One of `KINDS`, or of the apparatus's own. `none` only notes what could be disturbed."""
    target: str = ""
    """The instrument, the stated value or the typed number."""
    size: Literal["small", "medium", "large"] = "medium"
    start: Seconds = Field(0.0, ge=0)
    duration: Seconds = Field(600.0, gt=0)
    """How long a drift takes to reach its size. It goes on at that rate."""


class Disturber:
    """Stands between the bench and whatever it shows, and changes what the disturbance is aimed at."""

    def __init__(self, plan: Disturbance | None) -> None:
        self.plan = plan
        self.hits = 0
        """How many values it has changed."""
        self.readings: dict[str, list[float]] = defaultdict(list)
        """With the kind `none`, the times at which each instrument was read."""
        self.entries: dict[str, list[float]] = defaultdict(list)
        """With the kind `none`, the times at which each number was typed."""
        self.stated: set[str] = set()
        """The labels of the stated values that the bench has drawn."""
        self._level = SIZES.index(plan.size) if plan else 0
        self._held: complex | None = None
        self._offset = 0.0

    def reading(self, target: str, value: Number, noise: float, time: float) -> Number:
        """A reading whose rms noise is `noise`, as it is shown."""
        plan = self.plan
        if plan is not None and plan.kind == "none":
            self.readings[target].append(time)
        if plan is None or plan.target != target or plan.kind not in OF_READINGS or time < plan.start:
            return value
        if plan.kind == "stuck reading":
            return self._stuck(value)
        if plan.kind == "spike" and self.hits:
            return value
        self.hits += 1
        self._offset = self._offset or _TIMES_THE_NOISE[self._level] * noise
        if plan.kind == "drift":
            return value + self._offset * (time - plan.start) / plan.duration
        return value + self._offset

    def _stuck(self, value: Number) -> Number:
        if self._held is None:
            self._held = value
        elif self.hits < _READINGS_STUCK[self._level]:
            self.hits += 1
            return self._held  # type: ignore[return-value]
        return value

    def error_of_stated(self, label: str, value: float, u: float) -> float:
        """How far the truth is from a value that the station or job states, besides what its `u` allows."""
        self.stated.add(label)
        if self.plan is None or self.plan.target != label:
            return 0.0
        errors = {
            "wrong standard": _TIMES_THE_UNCERTAINTY[self._level] * u,
            "mistyped entry": mistyped(value, self.plan.size) - value,
        }
        error = errors.get(self.plan.kind, 0.0)
        self.hits += error != 0
        return error

    def typed(self, numbers: Mapping[str, float], time: float) -> Mapping[str, float]:
        """The operator's answer to a prompt, as it is typed."""
        plan = self.plan
        if plan is not None and plan.kind == "none":
            for name in numbers:
                self.entries[name].append(time)
        if plan is None or plan.kind != "mistyped entry" or plan.target not in numbers:
            return numbers
        slip = mistyped(numbers[plan.target], plan.size)
        if self.hits or time < plan.start or slip == numbers[plan.target]:
            return numbers
        self.hits += 1
        return {**numbers, plan.target: slip}

    def own(self, kind: str, sizes: tuple[float, float, float], time: float) -> float:
        """The present size of one of an apparatus's own disturbances."""
        if self.plan is None or self.plan.kind != kind or time < self.plan.start:
            return 0.0
        self.hits += 1
        return sizes[self._level]


def mistyped(value: float, size: str) -> float:
    """A number with its last digit but one wrong (small), two digits swapped (medium) or its point moved (large)."""
    if size == "large" or not value:
        return 10 * value
    written = Decimal(f"{value:.12g}").normalize()
    if len(written.as_tuple().digits) > 10:  # nobody types all the digits of a number that was never rounded
        written = Decimal(f"{value:.6g}")
    sign, figures, exponent = written.as_tuple()
    digits = list(figures)
    unlike = [place for place in range(len(digits) - 1) if digits[place] != digits[place + 1]]
    if size == "medium" and unlike:
        place = unlike[len(unlike) // 2]
        digits[place : place + 2] = digits[place + 1], digits[place]
    else:
        place = max(0, len(digits) - 2)
        digits[place] += 1 if digits[place] < 9 else -1
    return float(Decimal((sign, tuple(digits), int(exponent))))
