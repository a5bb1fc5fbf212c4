"""A set on the bench: the plan, each cycle in a step of its own, and what is done about a weight that fails."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

from instrlab import Prompt, Run, air_density, value_of
from instrlab.analysis.mass import Ambient, Body, indicated_to_apparent, mass_text
from procedures.mass.cycles import choose, offer_again
from procedures.mass.reading import Expected, read_by_eye, read_by_interface
from procedures.mass.weight_set.comparison import Comparator, Comparison, Cycles, correction_from
from procedures.mass.weight_set.parameters import AIR_INTERVAL, MISSING, TREATMENTS, PlannedSet
from procedures.mass.weights import CONVENTIONAL_AIR, ReferenceWeight, members, shapes

PLAN_STEP = "plan"
_AIR = "air"
"""The key, in the run's memory, of the time and the density of the last air that a finished cycle read."""


class Bench:
    """One pass of `acquire`."""

    def __init__(self, job: PlannedSet, run: Run) -> None:
        self._job, self._run, self._plan = job, run, job.planned
        self._own = {weight.name: weight for weight in self._plan.weights}
        self._shape_of = shapes(self._plan.weights, run.standard)

    def weigh_set(self) -> None:
        missing = self._run.step(PLAN_STEP, self._show_plan)
        for comparison, numbers in self._plan.numbered():
            cycles = Cycles.of(self._job.sequence, comparison, missing)
            if cycles.weights:
                self._compare(comparison, cycles, numbers)

    def _show_plan(self) -> list[str]:
        """Show the plan, and learn which weights are not in the box."""
        known = self._job.known_missing()
        present = [name for name in self._own if name not in known]
        text = "\n".join([*self._job.plan_in_words(), "Look through the box. How many of these weights are missing?"])
        details = {"comparisons": [each.model_dump(mode="json") for each in self._plan.comparisons], "weights": present}
        count = -1.0
        while count not in range(len(present) + 1):
            count = self._run.ask(Prompt(text, {"missing": ""}, "plan", details))["missing"]
        missing: list[str] = []
        for _ in range(int(count)):
            choices = {number: f"for {name}" for number, name in enumerate(present, 1) if name not in missing}
            missing.append(present[choose(self._run, "Which is missing?", choices, "missing", weights=present) - 1])
        for name in missing:
            self._run.record(self._job.actions, round=1, weight=name, action=MISSING)
        return missing

    def _compare(self, comparison: Comparison, cycles: Cycles, numbers: range) -> None:
        """Weigh, and weigh again for as long as the operator does something to a weight."""
        run, treated, round_ = self._run, list[str](), 1
        title = f"{', '.join(cycles.weights)} against {' + '.join(cycles.standard)}"
        while True:
            suffix = f", round {round_}" if round_ > 1 else ""
            done: list[dict[str, Any]] = []
            for number in numbers:
                place = comparison, cycles, number, round_
                step = f"weighing {number}{suffix}: {title}"
                done.append(run.step(step, self._weigh, *place, done, treated) | {"step": step})
            if not self._to_offer(comparison, cycles, done):
                return
            now = run.step(f"after weighing {numbers[-1]}{suffix}", self._treat, comparison, cycles, done, round_ + 1)
            if not now:
                return
            treated, round_ = [*treated, *now], round_ + 1

    def _weigh(
        self,
        comparison: Comparison,
        cycles: Cycles,
        number: int,
        round_: int,
        earlier: Sequence[dict[str, Any]],
        treated: Sequence[str],
    ) -> dict[str, Any]:
        """One cycle. It gives each weight's difference, and the air's density."""
        run, balance = self._run, self._run.standard(comparison.balance, Comparator)
        cycle = cycles.cycle(len(earlier), self._shape_of, balance)
        indications, times = [], []
        for place, load in enumerate(cycle.loads):
            record = partial(run.record, self._job.readings, weighing=number, round=round_, load=load)
            details = {"weights": list(members(load)), "balance": comparison.balance, "weighing": number}
            request = f"Put {load} on {comparison.balance}, and nothing else."
            if place and load == cycle.loads[place - 1]:
                request = f"Lift {load} off {comparison.balance}, and put it on again."
            elif twins := self._twins_of(load):
                request += f" Check its marking: it is not {' or '.join(twins)}."
            prompt = Prompt(request, action="load", details=details | {"treated": list(treated)})
            indications.append(self._read(comparison, prompt, record, load, Expected(cycle.nominals[0], cycle.window)))
            times.append(run.now())
        indications = run.corrected(self._job.readings, "indication", indications)
        differences, earlier = cycles.differences(len(earlier), indications), self._as_corrected(cycles, earlier)
        fault = cycles.fault(cycle, indications, balance)
        fault = fault or cycles.disagreement([*(each["differences"] for each in earlier), differences], balance)
        if max(later - before for before, later in itertools.pairwise(times)) > self._job.max_gap:
            fault = "It was held up between two readings, so the balance's drift does not cancel."
        if fault:
            offer_again(run, number, fault)
            indications = run.corrected(self._job.readings, "indication", indications)
        # The air comes last, so that a break at a cycle's first prompt falls outside its readings.
        air = run.memory[_AIR] = self._air()
        return {"differences": cycles.differences(len(earlier), indications), "air": air[1], "indications": indications}

    def _as_corrected(self, cycles: Cycles, done: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
        """Finished cycles, after any correction to their readings. An older run's steps did not return those."""
        corrected = [dict(each) for each in done]
        for index, each in enumerate(corrected):
            if "indications" in each:
                indications = self._run.corrected(self._job.readings, "indication", each["indications"], each["step"])
                each["differences"] = cycles.differences(index, indications)
        return corrected

    def _twins_of(self, load: str) -> list[str]:
        """Up to three other weights of the set that look like this one. No test notices one that is always taken."""
        if load not in self._own:
            return []
        nominal = self._own[load].nominal
        return [name for name, weight in self._own.items() if weight.nominal == nominal and name != load][:3]

    def _read(self, comparison: Comparison, prompt: Prompt, record: Any, load: str, expected: Expected) -> float:
        """One action of the operator's: to confirm the load, or to type its reading."""
        how, run = self._plan.balance(comparison.balance), self._run
        if how.typed_unit:
            text = f"{prompt.text} Type the reading once it is stable."
            typing = Prompt(text, {"indication": how.typed_unit}, "load and read", prompt.details)
            return read_by_eye(run, typing, record, expected)
        run.ask(prompt)
        run.wait(self._job.settling)
        balance = self._job.instrument_in(how.instrument)
        max_jump = run.standard(comparison.balance, Comparator).max_jump or self._job.max_jump
        return read_by_interface(run, balance, record, load, expected, self._job.settling, max_jump)

    def _air(self) -> tuple[float, float]:
        """When the air was last read, and its density then. It is read now, unless the operator has done so lately."""
        now, last = self._run.now(), self._run.memory.get(_AIR)
        if stated := self._job.stated_air():
            return now, stated.value
        if self._plan.air_is_typed and last and now - last[0] < AIR_INTERVAL:
            return last[0], last[1]
        air = self._job.take_air(self._run, self._job.read_air)
        return now, value_of(air_density(*air)) if air else CONVENTIONAL_AIR

    def _to_offer(self, comparison: Comparison, cycles: Cycles, done: Sequence[dict[str, Any]]) -> dict[str, str]:
        """The weights that the operator is asked about, each with its provisional result."""
        offers = {}
        for name in cycles.weights if self._job.offer_treatment != "never" else ():
            if name in self._own:
                correction, tolerance = self._provisional(name, cycles, done), self._own[name].tolerance or 0.0
                limit = tolerance - (0.0 if self._job.decision_rule == "simple" else comparison.U)
                if abs(correction) > limit or self._job.offer_treatment == "always":
                    figures = (mass_text(mass, tolerance) for mass in (correction, limit))
                    offers[name] = "{} has a correction of about {}, and may have ±{} to conform.".format(
                        name, *figures
                    )
        return offers

    def _provisional(self, name: str, cycles: Cycles, done: Sequence[dict[str, Any]]) -> float:
        """A conventional correction, without the instruments' corrections."""
        density = sum(each["air"] for each in done) / len(done)
        air = Ambient(density if self._job.buoyancy_correction else CONVENTIONAL_AIR)
        apparent = indicated_to_apparent(air.density) * sum(each["differences"][name] for each in done) / len(done)
        for standard in cycles.standard:
            known, body = self._run.standard(standard, ReferenceWeight), self._body(standard)
            correction = known.stated.value if known.mass_correction else body.from_conventional(known.stated.value)
            apparent += body.apparent_mass(correction + (known.drift.value if known.drift else 0.0), air)
        return value_of(self._body(name).conventional(correction_from(self._body(name), apparent, air)))

    def _body(self, name: str) -> Body:
        shape = self._shape_of(name)
        return Body(name, shape.nominal, density=shape.nominal / shape.size.value)

    def _treat(self, comparison: Comparison, cycles: Cycles, done: Sequence[dict[str, Any]], round_: int) -> list[str]:
        """Record what will be done to each weight. The run may be put down while it is."""
        offers = self._to_offer(comparison, cycles, self._as_corrected(cycles, done))
        choices = {0: "to leave it as it is"} | {n: f"if it is to be {done}" for n, done in enumerate(TREATMENTS, 1)}
        chosen = {
            name: choose(self._run, text, choices, "treat", weight=name, round=round_) for name, text in offers.items()
        }
        treated = []
        for name, choice in chosen.items():
            if choice:
                self._run.record(self._job.actions, round=round_, weight=name, action=TREATMENTS[choice - 1])
                self._run.note(f"Go on once {name} has been {TREATMENTS[choice - 1]}, and has settled to the room.")
                treated.append(name)
        return treated
