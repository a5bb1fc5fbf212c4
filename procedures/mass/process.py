"""What is known of a balance's performance, and what a job observes of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

from instrlab import Measured, Ratio, Report, Section, Uncertain, type_a, type_b
from instrlab.analysis.mass import pooled
from procedures.mass.weights import MG, Kilograms, MeasuredMass


def _has_dof(stated: Measured) -> Measured:
    if math.isinf(stated.dof) or stated.value < 0:
        raise ValueError('take it with `from` and result = "standard_deviation", or give it a `dof`')
    return stated


History = Annotated[
    tuple[Annotated[MeasuredMass, AfterValidator(_has_dof)], ...],
    Field(max_length=200, description="Standard deviations of earlier runs, pooled in place of `repeatability`."),
]


def accepted_deviation(stated: float | None, dof: float | None, history: Sequence[Measured]) -> tuple[float, float]:
    """The accepted standard deviation, or zero if there is none, with its degrees of freedom."""
    if history and (stated or dof):
        raise ValueError("give either `repeatability` or `repeatability_history`")
    if history:
        return pooled((each.value, each.dof) for each in history)
    return stated or 0.0, dof or math.inf


def report_deviation(report: Report, observed: float, dof: int, least: float, at: Mapping[str, str | int]) -> None:
    """Store an observed standard deviation. Readings that happen to be equal still leave it the uncertainty `least`."""
    u = (observed or least) / math.sqrt(2 * dof)
    number = type_a(observed * MG, u * MG, dof, "observed standard deviation", unit="mg")
    report.add("standard_deviation", number, "mg", at, role="diagnostic")


class PanEffects(Section):
    """The terms of OIML R 111-1, C.6.4, that repeating a comparison does not reduce."""

    eccentricity: Kilograms = Field(
        0.0, ge=0, description="The highest minus the lowest reading of an eccentricity test."
    )
    off_centre: Ratio = Field(
        1.0,
        ge=0,
        le=1,
        description="The distance between two loads' centres, divided by that from the centre to a corner.",
    )
    magnetism: Kilograms = Field(0.0, ge=0, description="The largest error of a difference from magnetic forces.")

    def pan_terms(self) -> dict[str, float]:
        """The standard uncertainty that each adds to one difference."""
        half_widths = {"eccentricity": self.off_centre * self.eccentricity / 2, "magnetism": self.magnetism}
        return {name: half_width / math.sqrt(3) for name, half_width in half_widths.items() if half_width}


def errors_of(terms: Mapping[str, float], name: str) -> Uncertain:
    """The sum of some rectangular errors of the weight `name`, from the standard uncertainty of each."""
    errors = (
        type_b(0.0, u, f"{term}: {name}", distribution="rectangular", unit="kg", group=term)
        for term, u in terms.items()
    )
    return sum(errors, 0.0)
