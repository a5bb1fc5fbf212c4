"""The base of the procedures that are made of substitution weighings."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from instrlab import (
    Air,
    Balance,
    Column,
    Context,
    Estimate,
    InputError,
    Measured,
    Prompt,
    Ratio,
    Role,
    Run,
    Seconds,
    Standard,
    Table,
    Unit,
    WeightHandler,
    air_density,
    suggestion,
    value_of,
)
from instrlab.analysis.mass import SEQUENCES, CircularWeighing, pressure_drift, rest_point
from procedures.mass.circles import circle_fault
from procedures.mass.cycles import Cycle, halves_fault, offer_again
from procedures.mass.loading import Hand, Turntable, fits_turntable, turntable_loadings
from procedures.mass.reading import Expected
from procedures.mass.series import Comparison, Series
from procedures.mass.weighing import BalanceByEye, MassComparison
from procedures.mass.weights import (
    SENSITIVITY_WEIGHT,
    ReferenceWeight,
    ShapeOf,
    Summation,
    Weight,
    refuse_repeats,
    shapes,
)

Vector = NDArray[np.float64]

TURNING_POINTS = tuple(f"point_{number}" for number in range(1, 6))


class SubstitutionProcedure(MassComparison):
    """Weighs the series that `chain` gives. `Reduction` solves them in turn."""

    weights: tuple[Weight, ...] = Field(min_length=1, max_length=200, description="The weights to calibrate.")
    read_balance: Literal["interface", "typed", "turning points"] = Field(  # type: ignore[assignment]
        "interface",
        description="The balance is read by its interface, by eye, or from a beam's five turning points.",
    )
    loading: Literal["operator", "handler"] = Field(
        "operator", description="Who changes the loads: the operator, or the balance's turntable."
    )
    acclimatisation: Seconds = Field(0.0, ge=0, description="The wait after the turntable has been loaded.")
    counterweight_density: Annotated[float, Unit("kg/m^3")] | None = Field(
        None, ge=1000, le=23000, description="If given, each reading is corrected for the drift of the air's pressure."
    )
    air_drift: Literal["pressure", "density"] = Field(
        "pressure",
        description="With `density`, the correction for the air's drift follows its temperature and humidity too.",
    )
    gravity_gradient: Annotated[Measured, Unit("1/m")] = Field(
        Measured(3.1e-7, 3e-8), description="The fraction by which gravity falls for each metre of height."
    )
    significance: Ratio = Field(0.05, gt=0, lt=0.5, description="The chance that the F- or t-test fails by chance.")

    swings = Table(weighing=Column(int), load=Column(str), **dict.fromkeys(TURNING_POINTS, Column(float)))
    whole_masses: ClassVar[bool] = False
    """Whether the report gives masses as well as corrections."""

    def chain(self) -> Sequence[Series]:
        """The series, in the order that they are weighed and solved."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _chain_holds(self) -> Self:
        own = {weight.name for weight in self.weights}
        refuse_repeats(weight.name for weight in self.weights)
        self.summations()
        for series in self.chain():
            checked = [
                name for column, sign in zip(series.columns, series.check_signs, strict=True) if sign for name in column
            ]
            for name in own.intersection([*checked, *series.small_standards]):
                raise ValueError(f"`{name}` is being calibrated, so it cannot be a check standard or a small standard")
            if self.read_balance == "turning points" and not series.sensitivity_weight and not series.differences:
                raise ValueError("turning points are in scale divisions, so they need a sensitivity weight")
            held = [name for column in itertools.compress(series.columns, series.restraint_signs) for name in column]
            if series.weighted_restraint and not own.isdisjoint(held):
                raise ValueError("a `weighted_restraint` can hold only standards of the station")
        weighed = {name for series in self.chain() for name in series.names}
        if missing := sorted(own - weighed):
            raise ValueError(f"no series finds the mass of {', '.join(missing)}. Put each in a column")
        return self

    def summations(self) -> dict[str, list[str]]:
        """The restraints of the job's own weights that no series finds, and that the station must state."""
        own = {weight.name for weight in self.weights}
        found: set[frozenset[str]] = set()
        stated = {}
        for number, series in enumerate(self.chain(), 1):
            held = list(itertools.compress(series.columns, series.restraint_signs))
            names = [name for column in held for name in column]
            unknown = [
                name
                for column in held
                for name in column
                if name in own and found.isdisjoint(map(frozenset, (names, column, [name])))
            ]
            if unknown and (len(names) == 1 or not own.issuperset(names)):
                raise ValueError(
                    f"the restraint of series {number} holds `{unknown[0]}`, which is neither a standard of"
                    " the station nor found by an earlier series"
                )
            if unknown:
                stated[" + ".join(names)] = names
            found.update(map(frozenset, series.columns))
        return stated

    def reported_sums(self) -> list[tuple[str, ...]]:
        """The columns of several weights that are results, since they hold a weight that no series finds alone."""
        columns = dict.fromkeys(column for series in self.chain() for column in series.columns)
        never_alone = {weight.name for weight in self.weights if (weight.name,) not in columns}
        return [column for column in columns if never_alone.intersection(column)]

    def plan(self) -> list[tuple[Series, list[Comparison]]]:
        """Each series with its weighings, which are numbered through the whole job."""
        plan: list[tuple[Series, list[Comparison]]] = []
        for series in self.chain():
            plan.append((series, series.comparisons(1 + sum(len(earlier) for _, earlier in plan))))
        return plan

    def _weighed(self) -> list[Series]:
        return [series for series in self.chain() if not series.differences]

    def sources(self) -> dict[str, str]:
        air = {role: source for role, source in super().sources().items() if role == "air" and self._weighed()}
        return {series.balance: self.read_balance for series in self._weighed()} | air

    def further_roles(self) -> Mapping[str, Role[Any]]:
        named = [role for role, source in self.sources().items() if source == "interface" and role not in self.roles()]
        return {role: Role(Balance, optional=True) for role in named}

    def scaled_balances(self, setup: Context) -> list[str]:
        without_sensitivity_weight = [series.balance for series in self._weighed() if not series.sensitivity_weight]
        return without_sensitivity_weight if self.read_balance == "interface" else []

    def needs_gain(self) -> bool:
        """`standards` asks for the gain of each series' own balance."""
        return False

    def standards(self) -> Mapping[str, type[Standard]]:
        own = {weight.name for weight in self.weights}
        used = [name for series in self.chain() for name in (*series.names, *series.small_standards)]
        weights = {name: ReferenceWeight for name in used if name not in own}
        by_eye = [
            series for series in self._weighed() if self.read_balance == "typed" and not series.sensitivity_weight
        ]
        gains = {series.balance: BalanceByEye for series in by_eye}
        return {**super().standards(), **gains, **weights, **dict.fromkeys(self.summations(), Summation)}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        for name in self.further_roles().keys() - setup.instruments.keys():
            raise InputError(
                f"{setup.station_source.name}: no `[instruments.{name}]`, which a series of {setup.job_source.name}"
                f" names as its balance. {suggestion(name, setup.station.instruments)}"
            )
        super().check_setup(setup, connected=connected)
        for weight in self.weights:
            if weight.name in setup.station.standards:
                raise InputError(
                    f"{setup.job_source.name}: `{weight.name}` is a weight to calibrate, and also a standard of"
                    f" {setup.station_source.name}. Rename one, or take it out of `weights`."
                )
        shape_of = shapes(self.weights, setup.standard)
        for number, series in enumerate(self.chain(), 1):
            if complaint := series.complaint(shape_of):
                place = f"series {number}: " if len(self.chain()) > 1 else ""
                raise InputError(f"{setup.job_source.name}: {place}{complaint}")

    def _reading_count(self) -> int:
        return sum(len(series.loads(each)) for series, comparisons in self.plan() for each in comparisons)

    def exchanges(self) -> Mapping[str, float]:
        counts = self.exchanges_for(self._reading_count())
        if self.loading == "handler":
            counts["operator"] -= self._reading_count()
        return counts

    def estimate(self) -> Estimate:
        plan = self.plan()
        weighings = sum(len(comparisons) for _, comparisons in plan)
        seconds = self._reading_count() * self.reading_time
        if self.loading == "handler":
            loadings = sum(turntable_loadings(*each) for each in plan)
            seconds += loadings * self.acclimatisation + weighings * self.settling
        return Estimate(weighings, seconds)

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        weighings = [
            [" + ".join(load) for load in series.loads(comparison)]
            for series, comparisons in self.plan()
            for comparison in comparisons
        ]
        return self.worksheet_of(weighings, TURNING_POINTS if self.read_balance == "turning points" else ())

    def acquire(self, run: Run) -> None:
        # Every loader is made first, so that a job that the bench cannot do is refused before anything is weighed.
        plan = [(series, each, self._loader(run, series, each)) for series, each in self.plan() if each]
        for series, comparisons, loader in plan:
            for index, comparison in enumerate(comparisons):
                loads = " against ".join(" + ".join(load) for load in comparison.sides)
                step = f"weighing {comparison.number}: {loads}"
                run.step(step, self._weigh, run, series, loader, comparisons[index:], run.interrupted(step))

    def _loader(self, run: Run, series: Series, comparisons: list[Comparison]) -> Hand:
        if self.loading == "operator":
            return Hand(run, series)
        handler = self.instrument_in(series.balance) if self.has(series.balance) else None
        if not isinstance(handler, WeightHandler):
            raise InputError('The station\'s balance has no weight handler. Set loading = "operator" in the job.')
        for comparison in comparisons:
            if not fits_turntable(series, comparison, handler.positions):
                raise InputError(
                    f"The {len(comparison.sides)} loads of weighing {comparison.number} share a weight, or need more"
                    f' than the turntable\'s {handler.positions} positions. Set loading = "operator", or use ABBA.'
                )
        return Turntable(run, series, handler, self.settling, self.acclimatisation)

    def _weigh(self, run: Run, series: Series, loader: Hand, upcoming: list[Comparison], again: bool) -> None:
        comparison, shape_of = upcoming[0], shapes(self.weights, run.standard)
        cycle = series.cycle(comparison, shape_of)
        attended = self.loading == "operator" or self.read_balance != "interface"
        loader.begin([later.sides for later in upcoming], again=again)
        self.take_air(run, "typed")
        indications, airs = [], []
        for load, text, nominal in zip(series.loads(comparison), cycle.loads, cycle.nominals, strict=True):
            loader.place(load)
            if self.read_balance == "turning points":
                indications.append(self._take_swing(run, comparison.number, text))
            else:
                expected = Expected(nominal, cycle.window) if attended else None
                indications.append(self.take_reading(run, comparison.number, text, expected, series.balance))
            airs.append(self.take_air(run, "interface"))
        self.take_air(run, "typed")
        loader.end()
        if self.read_balance != "turning points":
            indications = run.corrected(self.readings, "indication", indications)
        drift = np.zeros(len(indications))
        if measured := [air for air in airs if air]:
            drift = self.buoyancy_drift(series, comparison, shape_of, measured, value_of(air_density(*measured[0])))
        if fault := self.cycle_fault(series, cycle, np.array(indications), drift, *series.accepted):
            offer_again(run, comparison.number, fault, attended=attended)

    def buoyancy_drift(
        self, series: Series, comparison: Comparison, shape_of: ShapeOf, airs: Sequence[Air], density: float
    ) -> Vector:
        """The mass to add to each reading, to bring it to the weighing's mean air."""
        if self.counterweight_density is None or not self.buoyancy_correction:
            return np.zeros(len(airs))
        # Only relative changes count, so a density can stand for the pressure that would have brought it about.
        pressures = np.array(
            [value_of(air_density(*air)) if self.air_drift == "density" else air.pressure for air in airs]
        )
        counterweight = sum(shape_of(name).nominal for name in comparison.sides[0]) / self.counterweight_density
        corrections = []
        for load, pressure in zip(series.loads(comparison), pressures, strict=True):
            volume = sum(shape_of(name).size.value for name in series.with_added(load) if name != SENSITIVITY_WEIGHT)
            corrections.append(pressure_drift(pressure, pressures.mean(), density, volume - counterweight))
        return np.array(corrections)

    def in_kilograms(self, series: Series, cycle: Cycle, indications: Vector, drift: Vector) -> list[float]:
        """A cycle's readings as its test takes them: without the sensitivity weight and the drift of the pressure."""
        readings = indications - indications[0]
        response = SEQUENCES[series.sequence].response if series.sensitivity_weight else None
        if self.read_balance == "turning points" and response and readings @ response:
            readings = readings * (np.array(cycle.nominals) @ response) / (readings @ response)
        return list(readings + drift - (np.array(cycle.nominals) - cycle.nominals[0]))

    def cycle_fault(
        self, series: Series, cycle: Cycle, indications: Vector, drift: Vector, deviation: float, dof: float
    ) -> str:
        """Why a cycle's readings cannot all be right; empty if they can. Without a `deviation`, it tests less."""
        if self.read_balance != "turning points" and (far := cycle.far_reading(indications.tolist())):
            return far
        readings = self.in_kilograms(series, cycle, indications, drift)
        if series.sequence == "circular":
            weighing = CircularWeighing(cycle.loads, readings, series.drift)
            accepted = series.with_rounding(deviation) if deviation else 0.0
            return circle_fault(weighing, cycle.loads, accepted, dof, series.readability or 0.0)
        if not deviation:
            return ""
        return halves_fault(series.sequence, readings, series.with_rounding(deviation), dof)

    def _take_swing(self, run: Run, weighing: int, load: str) -> float:
        run.wait(self.settling)
        complaint = ""
        while True:
            text = f"{complaint}Release the beam with {load}, and read five successive turning points."
            points = run.ask(Prompt(text, dict.fromkeys(TURNING_POINTS, ""), "read turning points"))
            a, b, c, d, e = (points[name] for name in TURNING_POINTS)
            if min(a, c, e) > max(b, d) or max(a, c, e) < min(b, d):
                run.record(self.swings, weighing=weighing, load=load, **points)
                return rest_point([a, b, c, d, e])
            complaint = "Those points do not lie on alternate sides. "
