"""One combustion, from the weighing to the analysis of the products."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from instrlab import InstrumentError, Prompt, Reading, Run, take_good_reading, value_of
from procedures.calorimetry.declaration import Declaration, Thermometer

_WEIGHINGS = 5
_ROOM_INTERVAL = 60.0
_LONGEST_DELAY = 60.0
"""Of a reading in the first half of the main period, in s. A rise that was not followed cannot be corrected."""


class Bomb(NamedTuple):
    """What one step hands to the next. Times are UTC seconds; `fired` is None until the ignition."""

    session: int
    loaded: float
    fired: float | None = None


class Experiment:
    """Each reading is a step of its own, because the calorimeter does not wait for one to be taken again."""

    def __init__(self, job: Declaration, run: Run, number: int, substance: str, mass: float) -> None:
        self.job, self.run, self.number, self.substance, self.mass = job, run, number, substance, mass

    def carry_out(self) -> bool:
        """Whether the experiment counts. One that is given up is replaced, with a fresh pellet."""
        self.run.step(self._name("weigh"), self._weigh)
        if self.job.added_fuels(self.substance):
            self.run.step(self._name("additions"), self._enter_additions)
        bomb = self._rating_period("initial", self._step("load", self._load))
        if bomb and self.run.interrupted(self._name("ignite")):
            bomb = self._step("ask about the ignition", self._ask_when_fired, bomb)
        elif bomb:
            bomb = self._step("ignite", self._ignite, bomb, once=True)
        if self.job.jacket == "isothermal":
            bomb = self._main_period(bomb)
        bomb = self._rating_period("final", bomb)
        return bomb is not None and self.run.step(self._name("products"), self._enter_products)

    def _name(self, step: str) -> str:
        return f"experiment {self.number} ({self.substance}): {step}"

    def _step(self, name: str, action: Callable[..., Bomb | None], *arguments: Any, once: bool = False) -> Bomb | None:
        state = self.run.step(self._name(name), action, *arguments, once=once)
        return None if state is None else Bomb(*state)

    def _ask(
        self, action: str, text: str, numbers: Mapping[str, str] | None = None, bomb: Bomb | None = None
    ) -> Mapping[str, float]:
        details: dict[str, Any] = {"experiment": self.number, "substance": self.substance, "mass": self.mass}
        if bomb:
            now = self.run.now()
            details |= {"since_loading": now - bomb.loaded, "since_firing": bomb.fired and now - bomb.fired}
        return self.run.ask(Prompt(f"Experiment {self.number}: {text}", numbers or {}, action, details))

    def _give_up(self, reason: str) -> None:
        self.run.note(
            f"Experiment {self.number} is given up: {reason}. Vent and empty the bomb, which may hold an unburnt"
            " charge. A fresh pellet takes its place."
        )

    def _weigh(self) -> None:
        job, size = self.job, f" of about {self.mass * 1000:g} g" if self.mass else ""

        def read() -> dict[str, Reading[float] | float]:
            self._ask("crucible", "put the empty crucible on the balance.")
            empty = job.balance.weigh()
            self._ask("pellet", f"put a pellet{size} of {self.substance} in the crucible.")
            full, air = job.balance.weigh(), job.air.measure_air()
            return {
                "crucible": empty,
                "crucible_and_pellet": full,
                "air_temperature": Reading(air.value.temperature, air.flags, air.complaint),
                "pressure": air.value.pressure,
                "humidity": air.value.humidity,
            }

        record = partial(self.run.record, job.weighings, experiment=self.number)
        for _ in range(_WEIGHINGS):
            row = take_good_reading(record, read, "Fix that, and resume the run to weigh again.")
            if row["crucible_and_pellet"] > row["crucible"]:
                return
            self.run.note("The crucible weighed no more with the pellet than without it. Weigh both again.")
        raise InstrumentError(
            f"The pellet weighed nothing {_WEIGHINGS} times. Check that the balance has not stuck, and resume the run."
        )

    def _enter_additions(self) -> None:
        fuels = self.job.added_fuels(self.substance)
        units = {f"mass of {column.replace('_', ' ')}": "g" for column in fuels}
        text = f"weigh and add the {' and the '.join(fuel.name for fuel in fuels.values())}."
        while min((entered := self._ask("add", text, units)).values()) < 0:
            self.run.note("A mass cannot be negative. Enter it again.")
        masses = {"fuse": 0.0, "auxiliary_fuel": 0.0}
        masses |= {column: entered[name] / 1000 for column, name in zip(fuels, units, strict=True)}
        self.run.record(self.job.additions, experiment=self.number, **masses)

    def _load(self) -> Bomb:
        minutes, celsius = self.job.rating_period / 60, self.job.ignition_temperature - 273.15
        self._ask(
            "load",
            f"close and fill the bomb, and let it settle in the calorimeter so that it will be at {celsius:g} °C in"
            f" {minutes:g} min. Do not fire yet.",
        )
        return Bomb(self.run.session, self.run.now())

    def _rating_period(self, period: str, bomb: Bomb | None) -> Bomb | None:
        job = self.job
        for index in range(job.rating_readings):
            if bomb is None:
                break
            start = bomb.loaded if bomb.fired is None else bomb.fired + job.equilibration
            due = start + job.rating_period * index / (job.rating_readings - 1)
            bomb = self._step(f"{period} rating {index + 1}", self._read_thermometer, bomb, due, True)
        return bomb

    def _main_period(self, bomb: Bomb | None) -> Bomb | None:
        """The readings lie closest where the temperature moves fastest."""
        job = self.job
        for index in range(1, job.main_readings + 1):
            if bomb is None or bomb.fired is None:
                break
            fraction = (index / (job.main_readings + 1)) ** 2
            due = bomb.fired + job.equilibration * fraction
            bomb = self._step(f"main period {index}", self._follow_rise, bomb, due, fraction < 0.5)
        return bomb

    def _follow_rise(self, bomb: Bomb, due: float, early: bool) -> Bomb | None:
        # A thermometer that is slower than the plan is late for every reading, and leaves no gap.
        late = self.run.now() - max(due, self.run.memory.get(self._name("last reading"), due))
        if early and late > _LONGEST_DELAY:
            self._give_up(f"the rise was not followed for {late / 60:.0f} min")
            return None
        found = self._read_thermometer(bomb, due)
        self.run.memory[self._name("last reading")] = self.run.now()
        return found

    def _too_late(self, due: float) -> bool:
        """A straight line is not trusted across a gap longer than a rating period."""
        late = self.run.now() - due
        if late > self.job.rating_period:
            self._give_up(f"the run was held up for {late / 60:.0f} min, which is too long to extrapolate across")
        return late > self.job.rating_period

    def _read_thermometer(self, bomb: Bomb, due: float, rating: bool = False) -> Bomb | None:
        job, run = self.job, self.run
        if self._too_late(due):
            return None
        if bomb.session != run.session:
            question = "was the calorimeter left running and untouched during the interruption? Enter 1 or 0."
            if self._ask("rejoin", question, {"untouched": ""}, bomb)["untouched"] != 1:
                self._give_up("the calorimeter was disturbed")
                return None
        if job.has("probe"):
            table, column, measure = job.temperatures, "temperature", job.probe.measure_temperature
        else:
            table, column, measure = job.ratings, "voltage", job.voltmeter.measure
            thermometer = run.standard(job.thermometer, Thermometer)
            highest = value_of(thermometer.nominal().resistance(job.final_temperature)) * 1.02
            job.voltmeter.set_range(highest * thermometer.current.value)
            job.voltmeter.set_integration(100)
        # Two readings of the room, some time apart, also say how fast it changes.
        apart = min(_ROOM_INTERVAL, job.rating_period / job.rating_readings / 4)
        both = job.room_correction and rating
        room_first = both and due - run.now() >= apart
        if room_first:
            self._read_room(due - apart)
        run.wait(max(0.0, due - run.now()))
        for _ in range(job.rating_repeats if rating else 1):
            take_good_reading(
                partial(run.record, table, experiment=self.number),
                lambda: {column: measure()},
                "Check the thermometer, its current and its leads, and resume the run.",
            )
        if job.room_correction:
            self._read_room(run.now())
        if both and not room_first:
            self._read_room(run.now() + apart)
        return bomb._replace(session=run.session)

    def _read_room(self, due: float) -> None:
        """A flagged reading is only left out: it is not worth an experiment."""
        self.run.wait(max(0.0, due - self.run.now()))
        air = self.job.air.measure_air()
        temperature = Reading(air.value.temperature, air.flags, air.complaint)
        self.run.record(self.job.room, experiment=self.number, temperature=temperature)

    def _ignite(self, bomb: Bomb) -> Bomb | None:
        if self._too_late(bomb.loaded + self.job.rating_period):
            return None
        self._ask("fire", "fire the charge, and confirm at once.", bomb=bomb)
        self.run.record(self.job.ignitions, experiment=self.number, seconds_before=0.0)
        return Bomb(self.run.session, bomb.loaded, self.run.now())

    def _ask_when_fired(self, bomb: Bomb) -> Bomb | None:
        """The ignition's step was cut short, so only the operator knows whether the charge has burnt."""
        question = (
            "DO NOT FIRE. The run was interrupted at the ignition. If the charge was fired, enter how long ago. If it"
            " was not, or you do not know when, enter 0."
        )
        ago = 60 * self._ask("recall", question, {"time since firing": "min"})["time since firing"]
        now = self.run.now()
        # The operator's figure is rough, but the charge cannot have been fired before it was asked for.
        longest = now - bomb.loaded - self.job.rating_period
        if not 0 < ago <= longest + 120:
            self._give_up("its time of ignition is not known")
            return None
        ago = min(ago, longest - 1e-3)
        self.run.record(self.job.ignitions, experiment=self.number, seconds_before=ago)
        return bomb._replace(fired=now - ago)

    def _enter_products(self) -> bool:
        collect = self.job.recovery != "none" and self.job.sample(self.substance)
        vent = "vent the gases through the absorption tube, and " if collect else ""
        question = f"{vent}open the bomb. Enter 1 if the pellet burnt completely, or 0 if there is soot"
        question += " or it did not ignite."
        if self._ask("inspect", question, {"complete": ""})["complete"] != 1:
            self._give_up("the combustion was not complete")
            return False
        if collect:
            text = "enter the mass in vacuum of the CO2 that was collected from the bomb."
            while (grams := self._ask("collect", text, {"carbon dioxide": "g"})["carbon dioxide"]) <= 0:
                self.run.note("The mass of CO2 must be above zero. Enter it again.")
            self.run.record(self.job.recoveries, experiment=self.number, carbon_dioxide=grams / 1000)
        units = {"ignition energy": "J", "nitric acid": "mmol"}
        if not self.job.computes_washburn(self.substance):
            units["Washburn correction"] = "J"
        while True:
            entered = self._ask("analyse", "titrate the bomb's liquid, and enter the corrections.", units)
            if entered["ignition energy"] >= 0 and entered["nitric acid"] >= 0:
                break
            self.run.note("The ignition energy and the nitric acid cannot be negative. Enter them again.")
        self.run.record(
            self.job.products,
            experiment=self.number,
            substance=self.substance,
            ignition=entered["ignition energy"],
            nitric_acid_amount=entered["nitric acid"] / 1000,
            washburn=entered.get("Washburn correction", 0.0),
        )
        return True
