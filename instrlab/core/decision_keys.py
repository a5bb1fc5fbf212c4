"""What a station or job asks of the decision step: budget terms, CMCs, tolerances and the rule."""

import math
import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from instrlab.core.fields import Ratio
from instrlab.core.quantities import convert, parse_number, parse_quantity, split_quantity
from instrlab.core.report import Rule
from instrlab.core.section import Section

RELATIVE_UNITS = ("%", "ppm")


class Amount(NamedTuple):
    """A size that is absolute, relative or both, as in "2 uV + 10 ppm". Each part is text, or empty."""

    absolute: str
    relative: str

    @classmethod
    def read(cls, given: str | float) -> "Amount":
        """Raises ValueError with a message fit for the user."""
        parts = {"absolute": "", "relative": ""}
        for text in re.split(r"(?<!\d[eE])\+", str(given).strip().lstrip("±+")):
            number, unit = split_quantity(text)
            kind = "relative" if unit.lower() in RELATIVE_UNITS else "absolute"
            if number < 0 or parts[kind]:
                raise ValueError('write a size that is not negative, like "0.5 mg", "0.01 %" or "2 uV + 10 ppm"')
            parts[kind] = text.strip()
        return cls(**parts)

    @property
    def fraction(self) -> float:
        """The relative part as a plain number."""
        return parse_quantity(self.relative, "") if self.relative else 0.0


def multiple_of_u(guard_band: str | float) -> float | None:
    """The factor of a guard band that is written like "1.5 U", and None for any other."""
    match = re.fullmatch(r"\s*([\d.,]*)\s*[*×]?\s*U\s*", str(guard_band))
    return parse_number(match[1] or "1") if match else None


def _amount(given: str | float | None) -> str | float | None:
    if given is not None:
        Amount.read(given)
    return given


def _guard_band(given: str | float | None) -> str | float | None:
    return given if given is None or multiple_of_u(given) is not None else _amount(given)


def _quantity(given: str | float | None) -> str | float | None:
    if given is not None:
        split_quantity(str(given))
    return given


def _places(at: dict[str, Any]) -> dict[str, Any]:
    for key, place in at.items():
        ends = place if isinstance(place, list) else [place]
        if any(isinstance(end, bool) or not isinstance(end, str | int | float) for end in ends):
            raise ValueError(f'`{key}` is a name, a quantity like "1 kg", or a range like ["1 g", "1 kg"]')
        if isinstance(place, list):
            if len(place) != 2:
                raise ValueError(f'a range of `{key}` has two ends, like ["1 g", "1 kg"]')
            (low, unit), (high, high_unit) = (split_quantity(str(end)) for end in place)
            if low > convert(high, high_unit, unit):
                raise ValueError(f"give the lower end of `{key}` first")
    return at


Size = Annotated[str | float | None, AfterValidator(_amount)]
Quantity = Annotated[str | float | None, AfterValidator(_quantity)]
GuardBand = Annotated[str | float | None, AfterValidator(_guard_band)]


class Selection(Section):
    """Names some results."""

    result: str = Field(min_length=1, description="The result's name.")
    at: Annotated[dict[str, Any], AfterValidator(_places)] = Field(
        {}, description="Narrows it to some places: a name, a quantity, or a range of two."
    )
    of: str = Field("", description="The key of the result's `at` that a size in % or ppm is a fraction of.")


class BudgetTerm(Selection):
    """A term that the laboratory adds to a result's budget. Its estimate is zero."""

    label: str = Field(min_length=1, description="Its name in the budget.")
    u: Size = Field(None, description="A standard uncertainty. Give this, `U` and `k`, or `half_width`.")
    U: Size = Field(None, description="An expanded uncertainty.")
    k: Ratio | None = Field(None, gt=0, description="The coverage factor of `U`.")
    half_width: Size = Field(None, description="The half-width of a rectangular distribution.")
    dof: float | None = Field(None, ge=1, description="Its degrees of freedom, if they are finite.")
    independent: bool = Field(False, description="Whether each result has an error of its own, and not the same one.")
    procedure: str = Field("", description="In a station: the only procedure that it is for.")

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        given = {name for name in ("u", "U", "k", "half_width") if getattr(self, name) is not None}
        if given not in ({"u"}, {"U", "k"}, {"half_width"}):
            raise ValueError("give one of `u` (standard), `U` and `k` (expanded), or `half_width` (rectangular)")
        return self

    @property
    def amount(self) -> Amount:
        """The size as it is stated."""
        return Amount.read(next(size for size in (self.u, self.U, self.half_width) if size is not None))

    @property
    def divisor(self) -> float:
        """What turns the stated size into a standard uncertainty."""
        return math.sqrt(3) if self.half_width is not None else self.k or 1.0


class Cmc(Selection):
    """A calibration and measurement capability: the least U that the laboratory may report."""

    U: Annotated[str | float, AfterValidator(_amount)]
    quadrature: bool = Field(False, description="Whether the two parts of `U` add as squares, as in Q[a, b].")
    procedure: str = Field("", description="The only procedure that it is for.")


class _Ruled(Section):
    rule: Rule | None = Field(
        default=None, description="Whether a verdict allows for U. By default as the procedure has it."
    )
    guard_band: GuardBand = Field(
        default=None,
        description='How far inside its limits a result must lie: "0.2 mg", "1.5 U", or "10 %" of the tolerance.',
    )

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.rule == "simple" and self.guard_band is not None:
            raise ValueError("simple acceptance has no guard band. Remove `rule` or `guard_band`")
        return self


class Tolerance(_Ruled, Selection):
    """The limits that a job sets on a result."""

    within: Size = Field(None, description="The largest distance from `nominal`. Give this, or `lower` or `upper`.")
    nominal: Quantity = Field(None, description="The middle of the tolerance; zero by default.")
    lower: Quantity = Field(None, description="The lowest value allowed.")
    upper: Quantity = Field(None, description="The highest value allowed.")

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if (self.within is None) == (self.lower is None and self.upper is None):
            raise ValueError("give either `within`, or one or both of `lower` and `upper`")
        if self.within is None and (self.nominal is not None or self.of):
            raise ValueError("`nominal` and `of` go with `within`")
        if self.lower is not None and self.upper is not None:
            lower, unit = split_quantity(str(self.lower))
            if lower > parse_quantity(str(self.upper), unit):
                raise ValueError("`lower` lies above `upper`")
        return self


class Decision(_Ruled):
    """How a job's uncertainties are propagated and its verdicts reached."""

    propagation: Literal["linear", "monte-carlo"] = Field(
        default="linear", description="Which method supplies the reported u, the coverage interval and the verdict."
    )
    seed: int = Field(default=1, ge=0, description="The seed of the Monte Carlo trials.")
