"""The lines of a microphone's budget for effects that are not modelled, and the check that none is missing."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import Hertz, Measured, Ratio, Report, RunData, Section, Uncertain, Unit

Quantity = Literal["level", "phase"]
_UNITS: dict[Quantity, str] = {"level": "dB", "phase": "deg"}
_KINDS = ("reproducibility", "acoustic", "electrical")


class Factor(Section):
    """The size of an allowance at one frequency."""

    frequency: Hertz = Field(gt=0, description="The frequency at which this row holds.")
    factor: Ratio = Field(description="What the allowance is multiplied by there.")


class Allowance(Section):
    """An effect that is not modelled, such as alignment, a front cavity's thread or a ground shield."""

    name: str = Field(min_length=1, description="Its line in the budget.")
    kind: Literal["reproducibility", "acoustic", "electrical", "other"] = Field(
        "other", description="A budget needs each of the first three, for level and for phase."
    )
    level: Annotated[Measured, Unit("dB")] | None = Field(None, description="The correction to add to the level.")
    phase: Annotated[Measured, Unit("deg")] | None = Field(None, description="The correction to add to the phase.")
    factors: tuple[Factor, ...] = Field(
        (),
        max_length=200,
        description=(
            "How its size varies with frequency. The rows are interpolated, the first also holds below it,"
            " and the last must reach the highest frequency."
        ),
    )
    independent: bool = Field(False, description="Whether each microphone has an error of its own.")
    lowest_frequency: Hertz = Field(0.0, ge=0, description="The lowest frequency at which it applies.")
    highest_frequency: Hertz = Field(2e5, gt=0, description="The highest frequency at which it applies.")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.level is None and self.phase is None:
            raise ValueError("give `level`, `phase` or both")
        if len({row.frequency for row in self.factors}) < len(self.factors):
            raise ValueError("`factors` has a frequency twice. Remove one")
        return self

    def is_uncertain(self, quantity: Quantity) -> bool:
        stated: Measured | None = getattr(self, quantity)
        return stated is not None and stated.u > 0

    def applies(self, frequency: float) -> bool:
        return self.lowest_frequency <= frequency <= self.highest_frequency

    def factor(self, frequency: float) -> float:
        """Interpolated between the rows of `factors`. Below the first it is the first's."""
        if not self.applies(frequency):
            return 0.0
        rows = sorted((row.frequency, row.factor) for row in self.factors)
        return float(np.interp(frequency, [row[0] for row in rows], [row[1] for row in rows])) if rows else 1.0

    def require_reach(self, frequencies: Sequence[float]) -> None:
        """These effects grow with frequency, so a table is not extended upwards."""
        highest = max(filter(self.applies, frequencies), default=0.0)
        if self.factors and highest > max(row.frequency for row in self.factors):
            raise ValueError(f"the `factors` of the allowance `{self.name}` must reach {highest:g} Hz. Add a row")


def allowed_for(
    data: RunData, allowances: Sequence[Allowance], quantity: Quantity, microphone: str, frequencies: Sequence[float]
) -> list[Uncertain]:
    """The sum of the allowances for a microphone's level or phase at each frequency, in dB or degrees."""
    totals: list[Uncertain] = [0.0] * len(frequencies)
    for item in allowances:
        stated = getattr(item, quantity)
        if stated is None:
            continue
        label = f"allowance for {item.name}" if quantity == "level" else f"phase allowance for {item.name}"
        if item.independent:
            label += f" of {microphone}"
        number = data.input(stated, label, unit=_UNITS[quantity], group="allowances")
        for place, frequency in enumerate(frequencies):
            if factor := item.factor(frequency):
                totals[place] += number * factor
    return totals


def check_budget(
    report: Report, allowances: Sequence[Allowance], frequencies: Sequence[float], also_missing: Sequence[str] = ()
) -> None:
    """The model alone gives a U several times below that of any national institute, which no certificate may state."""
    missing = list(also_missing)
    quantities = [quantity for quantity in _UNITS if any(result.name == quantity for result in report.results)]
    for kind in _KINDS:
        lines = []
        for quantity in quantities:
            stated = [item for item in allowances if item.kind == kind and item.is_uncertain(quantity)]
            bare = [hertz for hertz in frequencies if not any(item.factor(hertz) for item in stated)]
            if bare:
                unit = _UNITS[quantity]
                where = f" at {', '.join(f'{hertz:g}' for hertz in bare)} Hz" if len(bare) < len(frequencies) else ""
                lines.append(f'{quantity} = {{ value = "0 {unit}", u = "... {unit}" }}{where}')
        if lines:
            missing.append(f'[[parameters.allowances]] with a name, kind = "{kind}", {" and ".join(lines)}')
    detail = "It allows for reproducibility and for the acoustic and electrical effects that the model leaves out."
    if missing:
        detail = (
            f"The uncertainties are too small. Add to the job, with your own figures: {'; '.join(missing)}. The demo's"
            " job has examples: see `instrlab init`."
        )
    report.check("complete budget", not missing, detail)
