"""Chooses each weight's standard, balance and cycles from what the station has."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from instrlab import Context, InputError, Unit, laboratory_terms, suggestion
from instrlab.analysis.mass import mass_text
from procedures.mass.weighing import MassComparison
from procedures.mass.weight_set.comparison import Comparator, Comparison, Cycles, Plan, PlannedBalance, SequenceName
from procedures.mass.weight_set.contents import Contents
from procedures.mass.weights import CONVENTIONAL_AIR, ReferenceWeight, Weight, WeightShape, load_key, nominal_text

MAX_CYCLES = 10
MAX_IN_A_SUM = 6
MAX_IN_A_CYCLE = 5
"""Weights between two readings of the standard (OIML R 111-1, C.4)."""
_USUAL_CYCLES = 2
"""One cycle has nothing to be tested against, so swapped loads or a twin weight would go unnoticed."""
_WEATHER = 0.04
"""How far the air's density may be from the usual one on the day, in kg/m³."""
_AMPLE = 1 / 8
"""A standard whose U is within this fraction of the tolerance is about a class better, which is enough."""


class Choices(Contents, MassComparison):
    """What a job may say of its plan."""

    sequence: SequenceName = Field(
        "ABBA", description="The order of the loads. AB1...BnA takes up to five weights of one nominal mass."
    )
    cycles: int | None = Field(
        None, ge=1, le=100, description="The fewest cycles for a weight; by default two. The class may need more."
    )
    references: tuple[str, ...] = Field(
        (),
        description="The reference sets or standards to use; by default any.",
        json_schema_extra={"standards_with": "nominal", "sets": True},
    )
    balances: tuple[str, ...] = Field(
        (), description="The balances to use; by default any.", json_schema_extra={"standards_with": "capacity"}
    )
    usual_air_density: Annotated[float, Unit("kg/m^3")] = Field(
        1.2, ge=0.6, le=1.4, description="The laboratory's usual air density, for the plan. State it at altitude."
    )


class _Option(NamedTuple):
    """One way to make a comparison. `terms` are standard uncertainties, by what is to blame for each."""

    comparison: Comparison
    terms: dict[str, float]


class Planner:
    """Plans one job."""

    def __init__(self, job: Choices, setup: Context) -> None:
        self._job, self._setup = job, setup
        self._weights = job.contents()
        keys = {name: {key.strip().lower() for key in table} for name, table in setup.station.standards.items()}
        self._balances = {name: setup.standard(name, Comparator) for name in keys if "capacity" in keys[name]}
        weights = {
            name: setup.standard(name, ReferenceWeight)
            for name in keys
            if "nominal" in keys[name]
            and keys[name] & {"mass_correction", "conventional_correction"}
            and "+" not in name
        }
        self._checks = {name: weight for name, weight in weights.items() if weight.use == "check"}
        self._references = {name: weight for name, weight in weights.items() if weight.use == "reference"}
        self._narrow()
        self._terms, self._cmcs = dict[str, dict[str, float]](), dict[str, float]()
        for weight in self._weights:
            at = {"weight": weight.name, "nominal": nominal_text(weight.nominal), "state": "as found"}
            added = laboratory_terms(setup, "conventional_correction", "kg", at)
            self._terms[weight.name], self._cmcs[weight.name] = added
        least = job.weight_class().min_cycles[job.sequence != "ABBA"]
        self._least_cycles = max(least, job.cycles or _USUAL_CYCLES)

    def _narrow(self) -> None:
        """Keep what the job names."""
        job, station = self._job, self._setup.station_source.name
        sets = [*self._references, *(weight.set for weight in self._references.values() if weight.set)]
        for key, names, known in (("references", job.references, sets), ("balances", job.balances, self._balances)):
            for name in set(names).difference(known):
                raise InputError(
                    f"{self._setup.job_source.name}: `{key}`: {station} has no `{name}`. {suggestion(name, known)}"
                )
        if job.references:
            self._references = {
                name: weight for name, weight in self._references.items() if {name, weight.set} & set(job.references)
            }
        self._balances = {name: each for name, each in self._balances.items() if name in (job.balances or [name])}
        if not self._balances:
            raise InputError(
                f"{station} describes no balance. Add `[standards.NAME]` for each, with its `capacity`, `readability`"
                " and `repeatability`."
            )

    def plan(self) -> Plan:
        """The plan, or an `InputError` with all that stands in its way."""
        comparisons, refusals = [], []
        for group in self._groups():
            try:
                comparisons.append(self._best(group))
            except ValueError as error:
                refusals.append(f"{', '.join(weight.name for weight in group)}: {error}")
        if refusals:
            more = [f"and {len(refusals) - 10} more."] if len(refusals) > 10 else []
            heading = f"{self._setup.job_source.name}: {self._setup.station_source.name} cannot calibrate this set."
            raise InputError("\n  ".join([heading, *refusals[:10], *more]))
        # One visit to each balance, and its check standard first, so that trouble shows before the work is done.
        names = list(dict.fromkeys(comparison.balance for comparison in comparisons))
        ordered = []
        for name in names:
            own = [comparison for comparison in comparisons if comparison.balance == name]
            ordered += [*self._check_on(name, own), *own]
        air = self._setup.station.instruments.get(self._setup.job.instruments.get("air", "air"))
        sources = [self._setup.station.instruments[name] for name in air.parts.values()] or [air] if air else []
        return Plan(
            weights=tuple(self._weights),
            balances=tuple(map(self._how_read, names)),
            comparisons=tuple(ordered),
            air_is_typed=self._job.read_air == "typed" or not all(source.wired for source in sources),
        )

    def _groups(self) -> list[list[Weight]]:
        missing = set(map(load_key, self._job.missing))
        present = [weight for weight in self._weights if load_key(weight.name) not in missing]
        if not present:
            raise InputError(f"{self._setup.job_source.name}: every weight is `missing`, so there is nothing to weigh.")
        size = MAX_IN_A_CYCLE if self._job.sequence == "AB1...BnA" else 1
        alike = [list(group) for _, group in itertools.groupby(present, lambda weight: f"{weight.nominal:.9g}")]
        return [group[start : start + size] for group in alike for start in range(0, len(group), size)]

    def _best(self, group: Sequence[Weight]) -> Comparison:
        nominal, tolerance = group[0].nominal, min(weight.tolerance or 0.0 for weight in group)
        standards = self._standards_for(nominal, tolerance)
        if standards and (twin := self._marked_alike(standards[0], group[0])):
            standards.insert(0, twin)
        balances = [name for name, balance in self._balances.items() if _takes(balance, nominal)]
        if not standards:
            raise ValueError(
                f"no standard, and no sum of up to {MAX_IN_A_SUM}, makes {nominal_text(nominal)}. Add one."
            )
        if not balances:
            raise ValueError(
                f"no balance takes {nominal_text(nominal)}. Add one, or look at `capacity` and `min_load`."
            )
        cmc = max(self._cmcs[weight.name] for weight in group)
        if cmc > tolerance / 3 * (1 + 1e-9):
            raise ValueError(
                f"the laboratory's CMC is {mass_text(cmc)}, and a third of the tolerance is {mass_text(tolerance / 3)}."
            )
        weights, most = {weight.name: weight for weight in group}, max(MAX_CYCLES, self._least_cycles)
        for standard, cycles in itertools.product(standards, range(self._least_cycles, most + 1)):
            options = [self._option(weights, standard, balance, cycles).comparison for balance in balances]
            best = min(options, key=lambda comparison: comparison.U)
            if tolerance / 3 >= best.U:
                return best.model_copy(update={"U": max(best.U, cmc)})
        nearest, terms = min(
            (self._option(weights, *choice, most) for choice in itertools.product(standards, balances)),
            key=lambda option: option.comparison.U,
        )
        blamed = max(terms, key=terms.__getitem__)
        raise ValueError(
            f"U would be {mass_text(nearest.U)} after {most} cycles, and a third of the tolerance is"
            f" {mass_text(tolerance / 3)}. The largest term is {blamed}, with u = {mass_text(terms[blamed])}."
        )

    def _marked_alike(self, standard: tuple[str, ...], weight: Weight) -> tuple[str, ...]:
        """The standard of the same set with the weight's own marking, so that 200g* goes with `E2 200g*`."""
        name = f"{self._references[standard[0]].set or standard[0].rpartition(' ')[0]} {weight.name}"
        is_there = name in self._references and _is_equal(self._references[name].nominal, weight.nominal)
        return (name,) if is_there else ()

    def _standards_for(self, nominal: float, tolerance: float) -> list[tuple[str, ...]]:
        """The standard or smallest sum of each set, in order of preference, which spares the best sets."""
        sets: dict[str, dict[str, float]] = {}
        for name, weight in self._references.items():
            sets.setdefault(weight.set or weight.certificate, {})[name] = weight.nominal
        singles = [(name,) for name, weight in self._references.items() if _is_equal(weight.nominal, nominal)]
        every = {name: weight.nominal for name, weight in self._references.items()}
        sums = [_smallest_sum(nominals, nominal) for nominals in [*sets.values(), every]]

        def preference(standard: tuple[str, ...]) -> tuple[bool, int, float]:
            expanded = 2 * sum(self._references[name].stated.u for name in standard)
            is_ample = expanded <= _AMPLE * tolerance
            return not is_ample, len(standard), -expanded if is_ample else expanded

        return sorted(dict.fromkeys(filter(None, [*singles, *sums])), key=preference)

    def _option(self, weights: Mapping[str, WeightShape], standard: tuple[str, ...], name: str, count: int) -> _Option:
        from scipy.special import stdtrit

        balance, references = self._balances[name], [self._references[each] for each in standard]
        cycles = Cycles(self._job.sequence, standard, tuple(weights))
        deviation, dof = balance.accepted
        scatter = deviation * max(map(cycles.noise, weights)) / math.sqrt(count)
        terms = {
            f"the calibration of {' + '.join(standard)}": sum(each.stated.u for each in references),
            f"the drift of {' + '.join(standard)}": math.hypot(*(each.drift.u for each in references if each.drift)),
            f"the repeatability of `{name}`": scatter,
            **{f"the {term} of `{name}`": u for term, u in balance.lasting_terms().items()},
            "the buoyancy, which a measured `density` or air would lessen": max(
                self._buoyancy(weight, references) for weight in weights.values()
            ),
        }
        for weight in weights:
            for label, added in self._terms.get(weight, {}).items():
                term = f"the laboratory's `{label}`"
                terms[term] = max(added, terms.get(term, 0.0))
        u = math.hypot(*terms.values())
        k = float(stdtrit(min(dof * (u / scatter) ** 4, 1e6), (1 + self._setup.station.laboratory.coverage) / 2))
        return _Option(
            Comparison(weights=tuple(weights), standard=standard, balance=name, cycles=count, U=k * u), terms
        )

    def _buoyancy(self, weight: WeightShape, references: Sequence[ReferenceWeight]) -> float:
        stated = self._job.stated_air()
        density, u_air = (stated.value, stated.u) if stated else (self._job.usual_air_density, 0.001)
        excess = abs(density - CONVENTIONAL_AIR) + (0.0 if stated else _WEATHER)
        volume = weight.size.value - sum(each.size.value for each in references)
        if not self._job.buoyancy_correction:
            u_volume = math.hypot(weight.size.u, *(each.size.u for each in references))
            return math.hypot(excess, u_air) * math.hypot(volume, u_volume)
        variance = (u_air * volume) ** 2 + (excess * weight.size.u) ** 2
        for each in references:
            slope = density if each.mass_correction else math.copysign(excess, density - CONVENTIONAL_AIR)
            variance += slope * (slope - 2 * each.volume_sensitivity) * each.size.u**2
        return math.sqrt(max(variance, 0.0))

    def _check_on(self, balance: str, comparisons: Sequence[Comparison]) -> list[Comparison]:
        """The comparison of one check standard: if possible against a standard that the set uses on this balance."""
        nominals = {weight.name: weight.nominal for weight in self._weights}
        options = []
        for name, check in self._checks.items():
            used = [each.standard for each in comparisons if _is_equal(nominals[each.weights[0]], check.nominal)]
            standards = used or self._standards_for(check.nominal, 0.0)
            if standards and _takes(self._balances[balance], check.nominal):
                option = self._option({name: check}, standards[0], balance, self._least_cycles)
                options.append(((bool(used), check.nominal), option.comparison))
        return [max(options, key=lambda option: option[0])[1]] if options else []

    def _how_read(self, name: str) -> PlannedBalance:
        balance, station = self._balances[name], self._setup.station
        source = self._setup.station_source
        file = source.standards_in.get(name, source.name)
        instrument, place = balance.instrument or name, f"{file}: `standards.{name}`"
        entry = station.instruments.get(instrument)
        if entry is None and balance.instrument:
            raise InputError(f"{place}: no instrument `{instrument}`. {suggestion(instrument, station.instruments)}")
        if entry is None and balance.gain is None:
            raise InputError(f"{place} is no instrument, so it is read by eye and needs its `gain`. Add it.")
        if entry and (balance.gain or balance.certificate or balance.due):
            raise InputError(
                f"{place}: move `gain`, `certificate` and `due` to `instruments.{instrument}.calibration`."
            )
        if entry and entry.wired and self._job.read_balance == "interface":
            return PlannedBalance(name=name, instrument=instrument)
        options = {key.lower(): value for key, value in entry.options.items()} if entry else {}
        shown = options.get("unit") if options.get("unit") in ("kg", "g", "mg", "lb") else self._job.typed_unit
        return PlannedBalance(name=name, instrument=instrument if entry else "", typed_unit=balance.unit or shown)


def _is_equal(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-7)


def _takes(balance: Comparator, nominal: float) -> bool:
    return balance.min_load * (1 - 1e-7) <= nominal <= balance.capacity * (1 + 1e-7)


def _smallest_sum(nominals: Mapping[str, float], wanted: float) -> tuple[str, ...]:
    """The fewest weights that make a nominal mass, the largest first; empty if none do."""
    pieces = sorted(nominals.items(), key=lambda piece: -piece[1])

    def search(start: int, left: float, count: int) -> tuple[str, ...] | None:
        if abs(left) <= 1e-7 * wanted:
            return ()
        for index, (name, nominal) in enumerate(pieces[start:], start):
            if count * nominal < left - 1e-7 * wanted:
                break
            is_repeat = index > start and nominal == pieces[index - 1][1]
            if nominal <= left + 1e-7 * wanted and not is_repeat:
                rest = search(index + 1, left - nominal, count - 1)
                if rest is not None:
                    return (name, *rest)
        return None

    return next(filter(None, (search(0, wanted, count) for count in range(1, MAX_IN_A_SUM + 1))), ())
