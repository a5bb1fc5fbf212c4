"""A set's plan, and the arithmetic of one comparison, which the bench and the analysis share."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import Section, Standard, Uncertain, value_of
from instrlab.analysis.mass import Ambient, Body, chance_limit, mass_text, subtract_drift
from procedures.mass.cycles import Cycle, halves_fault, window_for
from procedures.mass.process import History, PanEffects, accepted_deviation
from procedures.mass.weights import Kilograms, MeasuredRatio, ShapeOf, Weight

SequenceName = Literal["ABBA", "ABA", "AB1...BnA"]
TypedUnit = Literal["kg", "g", "mg", "lb"]


class Comparator(Standard, PanEffects):
    """How well a balance compares weights. A station states it among its standards."""

    capacity: Kilograms = Field(gt=0)
    min_load: Kilograms = Field(0.0, ge=0)
    readability: Kilograms = Field(gt=0)
    repeatability: Kilograms | None = Field(None, gt=0)
    """The accepted standard deviation of one ABBA difference, which is also that of one reading."""
    repeatability_dof: float | None = Field(None, ge=1)
    repeatability_history: History = ()
    max_drift: Kilograms | None = Field(None, ge=0)
    """How far its zero may move during one cycle; by default five times its repeatability."""
    max_jump: Kilograms | None = Field(None, gt=0)
    """In place of the job's `max_jump`, for this balance."""
    instrument: str = ""
    """The station's instrument that reads it; by default the one of the same name. Without one it is read by eye."""
    gain: MeasuredRatio | None = None
    """Of one that is no instrument."""
    unit: TypedUnit | None = None
    """In which its readings are typed."""

    @model_validator(mode="after")
    def _has_a_repeatability(self) -> Self:
        if not self.accepted[0]:
            raise ValueError("give its `repeatability`, or a `repeatability_history`")
        return self

    @property
    def accepted(self) -> tuple[float, float]:
        """The standard deviation and its degrees of freedom."""
        return accepted_deviation(self.repeatability, self.repeatability_dof, self.repeatability_history)

    @property
    def scatter(self) -> tuple[float, float]:
        """The same for testing readings, which rounding may scatter more than a steady display suggests."""
        return math.hypot(self.accepted[0], self.readability / math.sqrt(12)), self.accepted[1]

    def lasting_terms(self) -> dict[str, float]:
        """The standard uncertainties of a difference that more cycles do not reduce (OIML R 111-1, C.6.4)."""
        return {"rounding": self.readability / math.sqrt(6), **self.pan_terms()}


class PlannedBalance(Section):
    """How one of the plan's balances is read."""

    name: str = Field(description="Its name among the station's standards.")
    instrument: str = Field("", description="The station's instrument, if it is one.")
    typed_unit: TypedUnit | None = Field(default=None, description="The unit of its readings, if they are typed.")


class Comparison(Section):
    """Some cycles of one weight, or of several alike, against a standard."""

    weights: tuple[str, ...] = Field(min_length=1, max_length=5, description="The weights, or one check standard.")
    standard: tuple[str, ...] = Field(min_length=1, description="The standards that are on the pan together.")
    balance: str = Field(description="The balance's name.")
    cycles: int = Field(ge=1, le=100, description="How many cycles are made.")
    U: Kilograms = Field(ge=0, description="The expanded uncertainty that is expected.")


class Plan(Section):
    """What instrlab has chosen for a set. The run stores it, so that it never changes."""

    weights: tuple[Weight, ...] = Field(description="The set, with each weight's density and tolerance.")
    balances: tuple[PlannedBalance, ...] = Field(description="The balances in the order of their use.")
    comparisons: tuple[Comparison, ...] = Field(
        max_length=500, description="The comparisons in the order that they are made."
    )
    air_is_typed: bool = Field(False, description="Whether reading the air needs the operator.")

    def numbered(self) -> list[tuple[Comparison, range]]:
        """Each comparison with the numbers of its cycles, which count through the whole job."""
        found, first = [], 1
        for comparison in self.comparisons:
            found.append((comparison, range(first, first + comparison.cycles)))
            first += comparison.cycles
        return found

    def balance(self, name: str) -> PlannedBalance:
        return next(each for each in self.balances if each.name == name)


class Cycles(NamedTuple):
    """The cycles of a comparison, without any weight that is missing."""

    sequence: SequenceName
    standard: tuple[str, ...]
    weights: tuple[str, ...]

    @classmethod
    def of(cls, sequence: SequenceName, comparison: Comparison, missing: Collection[str] = ()) -> Self:
        return cls(sequence, comparison.standard, tuple(name for name in comparison.weights if name not in missing))

    def loads(self, index: int) -> list[str]:
        """Of the cycle with this index from 0. Several weights come in reverse order in every other one."""
        inner = self.weights * 2 if self.sequence == "ABBA" else self.weights[:: -1 if index % 2 else 1]
        return [" + ".join(self.standard), *inner, " + ".join(self.standard)]

    def differences(self, index: int, indications: Sequence[float]) -> dict[str, float]:
        """Each weight's indication less the standard's, free of a drift that is steady from reading to reading."""
        net = [value_of(each) for each in subtract_drift(indications, range(len(indications)))]
        names = self.loads(index)[1:-1]
        return {name: float(np.mean([net[i] for i, each in enumerate(names) if each == name])) for name in names}

    def noise(self, name: str) -> float:
        """The standard deviation of one cycle's difference, over that of a reading. Either order gives the same."""
        if self.sequence == "ABBA":
            return 1.0
        place = (self.weights.index(name) + 1) / (len(self.weights) + 1)
        return math.sqrt(1 + place**2 + (1 - place) ** 2)

    def cycle(self, index: int, shape_of: ShapeOf, balance: Comparator) -> Cycle:
        shapes, loads = [shape_of(name) for name in self.weights], self.loads(index)
        window = window_for(shapes[0].nominal, shapes, balance.scatter[0])
        return Cycle(loads, [shapes[0].nominal] * len(loads), window)

    def fault(self, cycle: Cycle, indications: Sequence[float], balance: Comparator) -> str:
        """Why one cycle's readings cannot all be right; empty if they can."""
        deviation, dof = balance.scatter
        fault = cycle.far_reading(indications)
        if self.sequence == "ABBA":
            fault = fault or halves_fault("ABBA", indications, deviation, dof)
        drift = abs(indications[-1] - indications[0])
        allowed = 5 * deviation if balance.max_drift is None else balance.max_drift
        if not fault and drift > allowed + chance_limit(math.sqrt(2) * deviation, dof):
            fault = (
                f"The standard's two readings differ by {mass_text(drift)}, which is beyond the balance's `max_drift`"
                " and its noise. Look for a mistyped digit, swapped loads or a balance that is warming up."
            )
        return fault

    def disagreement(self, differences: Sequence[Mapping[str, float]], balance: Comparator) -> str:
        """Why some cycles cannot all be right; empty if they can."""
        deviation, dof = balance.scatter
        for name in self.weights if len(differences) > 1 else ():
            values = np.array([each[name] for each in differences])
            spread = deviation * self.noise(name) * math.sqrt(1 - 1 / len(values))
            if np.abs(values - values.mean()).max() > chance_limit(spread, dof):
                listed = ", ".join(mass_text(value, deviation * 10) for value in values)
                return f"The cycles of {name} disagree: {listed}. Look for a mistyped digit or a wrong weight."
        return ""


def correction_from(body: Body, apparent_mass: Uncertain, air: Ambient) -> Uncertain:
    """A weight's true mass less its nominal mass, from its apparent mass in some air."""
    at_nominal = body.apparent_mass(0.0, air)
    # Where a density is given, what a weight has above its nominal mass is buoyed up too.
    slope = value_of(at_nominal) / body.nominal if body.volume is None else 1.0
    return (apparent_mass - at_nominal) / slope
