"""A series of substitution weighings as a job describes it, and the plan that follows from it."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from instrlab import AnalysisError, Section, suggestion
from instrlab.analysis.mass import NAMED_DESIGNS, SEQUENCES, CircularWeighing, Design
from procedures.mass.circles import Load, circles_of
from procedures.mass.cycles import Cycle, window_for
from procedures.mass.process import History, PanEffects, accepted_deviation
from procedures.mass.weights import (
    SENSITIVITY_WEIGHT,
    Kilograms,
    MeasuredMass,
    ShapeOf,
    WeightName,
    members,
    refuse_repeats,
)

SequenceName = Literal["five", "four", "ABBA"]

MAX_WEIGHINGS = 1000
"""In one series."""


class Added(Section):
    """A small standard that stays with a weight, to bring it within the balance's range."""

    weight: WeightName = Field(description="The station's standard that is added.")
    to: WeightName = Field(description="The weight that it always goes with.")


class Difference(Section):
    """The result of a comparison that was made elsewhere."""

    old_keys: ClassVar = {"less": "subtract"}

    load: str = Field(description="A weight, or several as `A + B`.")
    subtract: str = Field(description="The weights that it was compared with.")
    difference: MeasuredMass = Field(description="`load` minus `subtract`, with its uncertainty.")


class Process(PanEffects):
    """How a series is weighed, and how well that is known to go."""

    sequence: SequenceName = Field(
        "five", description="The order of the loads. five: A, B, B+s, A+s, A. four: A, B, B+s, A+s. Or ABBA."
    )
    sensitivity_weight: str = Field(
        "",
        description="The station's standard `s`, for the sequences five and four.",
        json_schema_extra={"standards_with": "nominal"},
    )
    added: tuple[Added, ...] = Field((), max_length=100, description="Small standards that go with some weights.")
    repeats: int = Field(1, ge=1, le=100, description="How often each comparison is made.")
    opposed: bool = Field(False, description="Make each comparison in both orders, and estimate the order bias.")
    repeatability: Kilograms | None = Field(
        None, gt=0, description="The accepted standard deviation of one weighing. Without it the observed one is used."
    )
    repeatability_dof: float | None = Field(
        None, ge=1, description="The degrees of freedom of `repeatability`; by default infinite."
    )
    repeatability_history: History = ()
    between_days: Kilograms = Field(0.0, ge=0, description="The standard deviation of a weight from day to day.")
    readability: Kilograms | None = Field(None, gt=0, description="The balance's last digit, for its rounding.")

    @property
    def accepted(self) -> tuple[float, float]:
        """The accepted standard deviation of one weighing, or zero if there is none, and its degrees of freedom."""
        return accepted_deviation(self.repeatability, self.repeatability_dof, self.repeatability_history)

    def with_rounding(self, deviation: float) -> float:
        """A standard deviation for testing single readings, each of which is rounded."""
        return math.hypot(deviation, (self.readability or 0.0) / math.sqrt(12))


class Comparison(NamedTuple):
    """One weighing: its number in the job, and its loads in their order. Only a circular one has more than two."""

    number: int
    sides: tuple[Load, ...]

    def reversed(self) -> "Comparison":
        return Comparison(self.number, self.sides[::-1])


class Series(Process):
    """One weighing design."""

    sequence: Literal["five", "four", "ABBA", "circular"] = Field(  # type: ignore[assignment]
        "five", description="five: A, B, B+s, A+s, A. four: A, B, B+s, A+s. ABBA. circular: A, B, C, A, B, C, ..."
    )
    cycles: int = Field(4, ge=2, le=50, description="How often a circular weighing goes round its loads.")
    drift: Literal["linear", "quadratic", "cubic"] = Field(
        "linear", description="The polynomial that is fitted to a circular weighing's drift."
    )
    balance: str = Field("balance", min_length=1, description="The station's balance on which it is weighed.")
    weights: tuple[str, ...] = Field(
        (), max_length=100, description="The design's columns: a weight each, or several as `A + B`."
    )
    design: str = Field("", description=f"One of {'; '.join(NAMED_DESIGNS)}. Or give `matrix`.")
    matrix: tuple[tuple[Annotated[int, Field(ge=-1, le=1)], ...], ...] = Field(
        (), max_length=MAX_WEIGHINGS, description="A row for each comparison, with 1, -1 or 0 for each column."
    )
    differences: tuple[Difference, ...] = Field(
        (),
        max_length=MAX_WEIGHINGS,
        description="Differences that were measured elsewhere, in place of a design to weigh.",
    )
    differences_of: Literal["conventional mass", "mass"] = Field(
        "conventional mass", description="The kind of mass that `differences` state."
    )
    weighted_restraint: bool = Field(
        False, description="With `differences`: each standard of the restraint is fitted too, within its uncertainty."
    )
    restraint: tuple[str, ...] = Field(
        min_length=1,
        description="The columns whose sum is known, from the station or from an earlier series.",
        json_schema_extra={"standards_with": "nominal"},
    )
    check_standard: tuple[str, ...] = Field(
        (),
        description="The station's standards whose sum is checked. One that begins with `-` is subtracted.",
        json_schema_extra={"standards_with": "nominal"},
    )
    check_against: Literal["certificate", "history"] = Field(
        "certificate", description="The t-test allows for all uncertainties, or with history for the scatter alone."
    )

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        refuse_repeats(self.names)
        if bool(self.design) + bool(self.matrix) + bool(self.differences) != 1:
            raise ValueError("give either `design` or `matrix`, or else `differences`")
        if self.differences:
            self._check_differences()
        else:
            self._check_weighings()
        held = self.restraint_signs
        if self.check_standard and self.check_signs in (held, tuple(-sign for sign in held)):
            raise ValueError("the check standard is the restraint itself, so it would test nothing")
        if self.weighted_restraint:
            self._check_weighted_restraint()
            return self
        try:
            design = self.solved(self.comparisons(1))
        except AnalysisError as error:
            raise ValueError(str(error)) from None
        has_scatter = design.dof or self.sequence == "circular"
        if not self.differences and not self.accepted[0] and not (has_scatter and self.readability):
            raise ValueError(
                "give the accepted `repeatability`. The observed one can stand in for it only with `readability`, and"
                " with more weighings than unknowns"
            )
        return self

    def _check_weighings(self) -> None:
        if len(self.weights) < 2:
            raise ValueError("give the design's columns as `weights`, at least two")
        if self.design and self.design.replace(" ", "") not in NAMED_DESIGNS:
            raise ValueError(f"no design `{self.design}`. Choose from {'; '.join(NAMED_DESIGNS)}, or give `matrix`")
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(self.weights):
                raise ValueError(
                    f"row {number} of the design has {len(row)} columns, and `weights` has {len(self.weights)}"
                )
            if 1 not in row or -1 not in row:
                raise ValueError(f"row {number} of the design needs a weight on each side")
        if len(self.rows) * self.repeats * (1 + self.opposed) > MAX_WEIGHINGS:
            raise ValueError(f"a series can have at most {MAX_WEIGHINGS} weighings")
        if (self.sequence in ("five", "four")) != bool(self.sensitivity_weight):
            raise ValueError(
                "the sequences five and four need a `sensitivity_weight`, and ABBA takes none, nor does circular"
            )
        if self.sequence == "circular" and self.opposed:
            raise ValueError("a circular weighing has no first load, so it cannot be `opposed`")
        if self.sequence != "circular":
            self._refuse_changed(["cycles", "drift"], 'belongs to sequence = "circular"')
        self._refuse_changed(["differences_of", "weighted_restraint"], "belongs to `differences`")
        for added in self.added:
            if added.to not in self.names:
                raise ValueError(f"`added`: `{added.to}` is not weighed here. {suggestion(added.to, self.names)}")
        refuse_repeats([*self.names, *self.small_standards])

    def _refuse_changed(self, keys: Sequence[str], reason: str) -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` {reason}. Leave it out")

    def _check_differences(self) -> None:
        keys = [*Process.model_fields, "cycles", "drift", "balance", "check_against"]
        self._refuse_changed(keys, "describes weighings, and `differences` bring their own uncertainties")
        for number, (each, (first, second)) in enumerate(zip(self.differences, self.pairs(), strict=True), 1):
            refuse_repeats([*first, *second])
            for load in first, second:
                if set(load) != {name for column in self.columns if column[0] in load for name in column}:
                    raise ValueError(f"difference {number}: `{' + '.join(load)}` is not made of columns of `weights`")
            if not each.difference.u:
                raise ValueError(
                    f"difference {number} needs an uncertainty above zero, which sets its weight in the fit"
                )

    def _check_weighted_restraint(self) -> None:
        """Each standard is a comparison with nothing, whose mass is known."""
        held = [row for row in np.diag(self.restraint_signs).tolist() if any(row)]
        rows = [*([*row, 0] for row in self.rows), *([*row, -1] for row in held)]
        try:
            Design(rows, [0] * len(self.columns) + [1], [*map(" + ".join, self.columns), ""])
        except AnalysisError as error:
            raise ValueError(str(error)) from None
        if any(np.multiply(self.restraint_signs, self.check_signs)):
            raise ValueError("a standard of a `weighted_restraint` cannot be in the check standard as well")

    @property
    def rows(self) -> tuple[tuple[int, ...], ...]:
        if self.differences:
            return tuple(self._row(*pair) for pair in self.pairs())
        return self.matrix or NAMED_DESIGNS[self.design.replace(" ", "")]

    @cached_property
    def columns(self) -> list[Load]:
        """Without `weights`, each weight that a difference names is a column."""
        if self.weights or not self.differences:
            return [members(column) for column in self.weights]
        return list(dict.fromkeys((name,) for pair in self.pairs() for load in pair for name in load))

    @property
    def names(self) -> list[str]:
        """Every weight in the columns."""
        return [name for column in self.columns for name in column]

    @property
    def small_standards(self) -> list[str]:
        names = [added.weight for added in self.added]
        return [*names, self.sensitivity_weight] if self.sensitivity_weight else names

    @property
    def restraint_signs(self) -> tuple[int, ...]:
        return self._signs(self.restraint, "restraint")

    @property
    def check_signs(self) -> tuple[int, ...]:
        return self._signs(self.check_standard, "check_standard")

    def _signs(self, entries: Sequence[str], field: str) -> tuple[int, ...]:
        columns, signs = [set(column) for column in self.columns], [0] * len(self.columns)
        for entry in entries:
            negative = field == "check_standard" and entry.strip().startswith("-")
            column = set(members(entry.strip()[negative:]))
            if column not in columns:
                hint = suggestion(entry, map(" + ".join, self.columns))
                raise ValueError(f"`{field}`: `{entry}` is not among `weights`. {hint}")
            if signs[columns.index(column)]:
                raise ValueError(f"`{field}`: `{entry}` is there twice")
            signs[columns.index(column)] = -1 if negative else 1
        return tuple(signs)

    def _row(self, first: Load, second: Load) -> tuple[int, ...]:
        return tuple((column[0] in first) - (column[0] in second) for column in self.columns)

    def pairs(self) -> list[tuple[Load, Load]]:
        """The two loads of each row of the design."""
        if self.differences:
            return [(members(each.load), members(each.subtract)) for each in self.differences]
        columns = self.columns

        def side(row: Sequence[int], sign: int) -> Load:
            return tuple(name for entry, column in zip(row, columns, strict=True) if entry == sign for name in column)

        return [(side(row, 1), side(row, -1)) for row in self.rows]

    def comparisons(self, first_number: int) -> list[Comparison]:
        """The weighings in their order. An opposed one follows its partner at once."""
        if self.differences:
            return []
        groups: Sequence[tuple[Load, ...]] = circles_of(self.pairs()) if self.sequence == "circular" else self.pairs()
        if self.opposed:
            groups = [sides for pair in groups for sides in (pair, pair[::-1])]
        return [Comparison(number, sides) for number, sides in enumerate([*groups] * self.repeats, first_number)]

    def loads(self, comparison: Comparison) -> list[Load]:
        """What is on the pan at each reading of a weighing, apart from added weights."""
        if self.sequence == "circular":
            return list(comparison.sides * self.cycles)
        both = dict(zip("AB", comparison.sides, strict=True))
        both |= {f"{side}+s": (*load, SENSITIVITY_WEIGHT) for side, load in both.items()}
        return [both[load] for load in SEQUENCES[self.sequence].loads]

    def circle(self, comparison: Comparison, readings: Sequence[float] | None = None) -> CircularWeighing:
        """The fit of a circular weighing. Its covariance needs no `readings`."""
        loads = [" + ".join(load) for load in self.loads(comparison)]
        return CircularWeighing(loads, np.zeros(len(loads)) if readings is None else readings, self.drift)

    def solved(self, comparisons: Sequence[Comparison]) -> Design:
        """The design, with a row for each stated difference, or for each load of a weighing less the next."""
        names = [" + ".join(column) for column in self.columns]
        if self.differences:
            variances = np.diag([each.difference.u**2 for each in self.differences])
            return Design(self.rows, self.restraint_signs, names, covariance=variances)
        rows = [self._row(*pair) for each in comparisons for pair in itertools.pairwise(each.sides)]
        covariance = None
        if self.sequence == "circular":
            from scipy.linalg import block_diag

            covariance = block_diag(*(self.circle(each).covariance for each in comparisons))
        return Design(rows, self.restraint_signs, names, bias=self.opposed, covariance=covariance)

    def with_added(self, load: Sequence[str]) -> tuple[str, ...]:
        """A load together with the small standards that go with it."""
        return (*load, *(added.weight for added in self.added if added.to in load))

    def cycle(self, comparison: Comparison, shape_of: ShapeOf) -> Cycle:
        """A weighing's loads with their nominal masses, small standards included."""
        loads = self.loads(comparison)
        on_pan = [
            [self.sensitivity_weight if name == SENSITIVITY_WEIGHT else name for name in self.with_added(load)]
            for load in loads
        ]
        nominals = [math.fsum(shape_of(name).nominal for name in load) for load in on_pan]
        window = window_for(nominals[0], [shape_of(name) for load in on_pan for name in load], self.accepted[0])
        # The display's scale need not be right where a sensitivity weight gives it.
        return Cycle([" + ".join(load) for load in loads], nominals, window + max(nominals) - min(nominals))

    def complaint(self, shape_of: ShapeOf) -> str:
        """What is wrong with this series once its weights are known; empty if nothing is."""
        for pair in self.pairs():
            loads = [self.with_added(load) for load in pair]
            first, second = (math.fsum(shape_of(name).nominal for name in load) for load in loads)
            if abs(first - second) > 0.01 * first:
                return (
                    f"{' + '.join(loads[0])} ({first * 1e3:g} g) cannot be compared with {' + '.join(loads[1])}"
                    f" ({second * 1e3:g} g). Check the order of the weights and their nominal values."
                )
        flat = [name for name in self.names if shape_of(name).height is None]
        if flat and not self.differences and len(flat) < len(self.names):
            return f"give a `height` for every weight or for none. It is missing for {', '.join(flat)}."
        return ""
