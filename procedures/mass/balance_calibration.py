"""The procedure `balance-calibration`."""

from collections.abc import Mapping, Sequence
from functools import partial

from instrlab import (
    Condition,
    Context,
    Estimate,
    InputError,
    InstrumentError,
    Prompt,
    Report,
    ResultTable,
    Run,
    RunData,
    Standard,
    StatedMethod,
    convert,
    take_good_reading,
)
from procedures.mass.balance_analysis import BalanceAnalysis
from procedures.mass.balance_tests import (
    POSITIONS,
    REPEATED,
    BalanceTests,
    Baseline,
    Loading,
    Use,
    nominal_of,
    weights_in,
)
from procedures.mass.cycles import grams
from procedures.mass.reading import LOOK_AGAIN, is_read_by_eye, weigh_steadily
from procedures.mass.weights import ReferenceWeight, nominal_text, shapes

_MAX_ZEROINGS = 5
_MAX_QUERIES = 3
"""Of one reading. The next one is kept, and the analysis judges it."""
_CORRECTED = "The results are corrected for the buoyancy of the air."
_UNCORRECTED = "The buoyancy of the air is not corrected for, and is part of the uncertainty."


class BalanceCalibration(BalanceTests):
    """Calibrates a balance by EURAMET cg-18: its repeatability, eccentricity and errors of indication."""

    def sources(self) -> dict[str, str]:
        return super().sources() if self.buoyancy_correction else {"balance": self.read_balance}

    def needs_gain(self) -> bool:
        return False

    def standards(self) -> Mapping[str, type[Standard]]:
        weights = {name: ReferenceWeight for loading in self.loadings() for name in weights_in(loading.load)}
        return {**super().standards(), **weights}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        super().check_setup(setup, connected=connected)
        shape_of, job = shapes((), setup.standard), setup.job_source.name
        for loading in self.loadings():
            nominal = nominal_of(loading.load, shape_of)
            if nominal > self.capacity * (1 + 1e-9):
                raise InputError(
                    f"{job}: {loading.load} is {nominal_text(nominal)}, and `capacity` is"
                    f" {nominal_text(self.capacity)}. Choose a smaller load."
                )
            for name in () if self.buoyancy_correction else weights_in(loading.load):
                try:
                    self.class_tolerance(shape_of(name).nominal)
                except ValueError as error:
                    remedy = "Correct it, or set `buoyancy_correction = true`."
                    raise InputError(f"{job}: `weight_class`, for {name}: {error}. {remedy}") from None
        seen: dict[str, str] = {}
        for load in self.error_loads:
            other = seen.setdefault(nominal_text(nominal_of(load, shape_of)), load)
            if other != load:
                raise InputError(f"{job}: `loads` has {other} and {load}, of one nominal value. Leave one out.")

    def estimate(self) -> Estimate:
        count = len(self.loadings())
        return Estimate(count + 1, count * 2 * self.reading_time)

    def exchanges(self) -> Mapping[str, float]:
        count = len(self.loadings())
        return self.exchanges_for(2 * count) if self.read_balance == "interface" else {"operator": count}

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        air = ("temperature (degC)", "pressure (hPa)", "humidity (%)") if "air" in self.sources() else ()
        cells = dict.fromkeys([f"indication ({self.typed_unit})", *air], "")
        return [{"test": each.test, "load": each.load, **cells} for each in self.loadings()]

    def measurement_of(self, step: str) -> str:
        """The balance is zeroed for each reading. Its preparation is not repeated, since that may adjust it."""
        return step

    def depends_on(self, step: str, earlier: str) -> bool:
        return earlier == "preparation"

    def acquire(self, run: Run) -> None:
        run.step("preparation", self._prepare, run)
        repeated: list[float] = []
        for loading in self.loadings():
            indication = run.step(loading.step, self._take, run, loading, repeated)
            if loading.test == REPEATED:
                repeated.append(indication)

    def _prepare(self, run: Run) -> None:
        adjust = "Adjust it." if self.adjusted else "Do not adjust it."
        run.ask(Prompt(f"Check that the balance is level and warm, and load it once to about its capacity. {adjust}"))

    def _take(self, run: Run, loading: Loading, repeated: list[float]) -> float:
        """One reading from a fresh zero. One that is in doubt is taken again, until it fits or comes twice."""
        doubted: list[float] = run.memory.setdefault(loading.step, [])
        query = f"The reading {grams(doubted[-1])} is in doubt: check the load and the digits. " if doubted else ""
        is_first = not repeated or loading.test == POSITIONS[0] or not weights_in(loading.load)
        is_last = loading == self.loadings()[-1]
        if is_first:
            self.take_air(run, "typed")
        indication = self._read(run, loading, query)
        self.take_air(run, "interface")
        load = self._stated_mass(run, loading.load)
        expected, limit = load, self.blunder_limit(load)
        # Choosing among the repeated readings would make their scatter too small, so only a blunder is queried there.
        if loading.test != REPEATED:
            baseline = Baseline.of(self._stated_mass(run, self.repeatability_load), repeated)
            expected, limit = baseline.expected(load), min(limit, self.departure_limit(load, baseline))
        is_confirmed = any(abs(indication - earlier) <= limit / 2 for earlier in doubted)
        if abs(indication - expected) > limit and not is_confirmed and len(doubted) < _MAX_QUERIES:
            doubted.append(indication)
            shown = round(expected / self.readability) * self.readability
            run.take_again(f"With {loading.load} the balance shows {grams(indication)}, and not about {grams(shown)}.")
        if abs(indication - expected) > limit and self.max_jump and self.read_balance == "interface":
            self._require_return_to_zero(run, limit)
        if is_last:
            self.take_air(run, "typed")
        return indication

    def _require_return_to_zero(self, run: Run, limit: float) -> None:
        """A zero that drifts steadily puts the same error into a reading each time, which would pass for confirmed."""
        run.ask(Prompt("Empty the pan.", action="test load", details={"weights": [], "position": POSITIONS[0]}))
        run.wait(self.settling)
        shown = weigh_steadily(run, self.balance, self.max_jump).good("Look for a draught, then resume the run.")
        if abs(shown) > limit:
            raise InstrumentError(
                f"The empty balance shows {grams(shown)} after one loading, so its zero drifts. Let it warm up and"
                " settle, then resume the run."
            )

    def _stated_mass(self, run: Run, load: str) -> float:
        weights = [run.standard(name, ReferenceWeight) for name in weights_in(load)]
        return sum((weight.nominal + weight.stated.value for weight in weights), 0.0)

    def _read(self, run: Run, loading: Loading, query: str) -> float:
        weights = weights_in(loading.load)
        position = loading.test if loading.test in POSITIONS else POSITIONS[0]
        where = "in the centre" if position == POSITIONS[0] else f"in the middle of the {position} quarter"
        put = f"Put {loading.load} {where} of the pan." if weights else "Press the pan lightly, and leave it empty."
        details = {"weights": list(weights), "position": position}
        record = partial(run.record, self.readings, test=loading.test, load=loading.load)
        if self.read_balance == "typed":
            text = f"{query}Empty the pan, and zero the balance. {put} Read the balance once it is steady."
            typed = run.ask(Prompt(text, {"indication": self.typed_unit}, "zero, load and read", details))
            indication = float(convert(typed["indication"], self.typed_unit, "kg"))
            record(indication=indication)
            return indication
        run.ask(Prompt(f"{query}Empty the pan.", action="test load", details={**details, "weights": []}))
        run.wait(self.settling)
        self._zero(run)
        run.ask(Prompt(put, action="test load", details=details))
        run.wait(self.settling)
        remedy = f"Check the balance and its load ({loading.load}), then resume the run."
        row = take_good_reading(
            record, lambda: {"indication": weigh_steadily(run, self.balance, self.max_jump)}, remedy
        )
        return float(row["indication"])

    def _zero(self, run: Run) -> None:
        """With `max_jump`, the display must stay at zero, since a jolt while zeroing would be in the next reading."""
        for _ in range(_MAX_ZEROINGS):
            self.balance.zero()
            if self.max_jump is None or is_read_by_eye(self.balance):
                return
            run.wait(LOOK_AGAIN)
            shown = self.balance.weigh()
            if not shown.flags and abs(shown.value) <= self.max_jump * (1 + 1e-6):
                return
            run.note(f"The balance shows {grams(shown.value)} after zeroing, and is zeroed again.")
        raise InstrumentError(
            "The balance does not stay within `max_jump` of zero. Look for a draught, then resume the run."
        )

    def analyse(self, data: RunData) -> Report:
        return BalanceAnalysis(self, data).report()

    def stated_method(self) -> StatedMethod:
        load_unit, error_unit = self.units
        conditions = [
            Condition("maximum capacity", float(convert(self.capacity, "kg", load_unit)), load_unit),
            Condition("scale interval", float(convert(self.readability, "kg", error_unit)), error_unit),
            Condition("readings for the repeatability", self.repeats),
        ]
        if "air" not in self.sources():
            conditions.append(Condition("room temperature", unit="degC"))
        remarks = [
            "The balance was adjusted immediately before the calibration."
            if self.adjusted
            else "The balance was not adjusted before the calibration.",
            "An error is the indication less the reference value. Subtract it from a reading.",
            "The reference values are conventional masses. "
            + (_CORRECTED if self.buoyancy_correction else _UNCORRECTED),
        ]
        if self.use:
            coefficient = self.use.temperature_coefficient * 1e6
            conditions.append(Condition("temperature range in use", self.use.temperature_range, "K"))
            conditions.append(Condition("temperature coefficient of the sensitivity", coefficient, "ppm/K"))
            remarks.append(_remark_on_use(self.use))
        return StatedMethod(
            "The balance was loaded with standard weights, to find its repeatability, the effect of an eccentric load"
            " and its errors of indication. It was zeroed before each loading.",
            ["EURAMET Calibration Guide No. 18, version 4.0 (2015)"],
            conditions,
            self._tables(),
            headings={"pan_position": "Position on the pan", "accuracy": "Required accuracy"},
            remarks=remarks,
            item_roles=["balance"],
            errors=["error"],
        )

    def _tables(self) -> list[ResultTable]:
        shown, fine = (self.decimals(unit) for unit in self.units)
        errors = {"reference": "Reference value", "indication": "Indication", "error": "Error of indication"}
        in_use = {"corrected_uncertainty": "Corrected reading", "global_uncertainty": "Reading as it is"}
        return [
            ResultTable(errors, "Errors of indication", decimals={"reference": shown + 1, "indication": shown}),
            ResultTable({"repeatability": "Standard deviation"}, "Repeatability", decimals={"repeatability": fine + 1}),
            ResultTable(
                {"eccentricity": "Difference from the centre"}, "Eccentricity", decimals={"eccentricity": fine}
            ),
            ResultTable(in_use, "Expanded uncertainty in use", decimals=dict.fromkeys(in_use, fine + 1)),
            ResultTable({"relative_error": "Error per unit of reading"}),
            ResultTable({"minimum_weight": "Minimum weight"}),
        ]


def _remark_on_use(use: Use) -> str:
    sentences = [
        "The uncertainty in use (k = 2) and the minimum weight are estimates for the stated conditions of use, and no"
        " results of the calibration.",
        "They allow for a tare." if use.tare else "They do not allow for a tare.",
        "They allow for eccentric loads." if use.off_centre else "They hold only for loads in the centre of the pan.",
        "A corrected reading is R × (1 − a), where a is the error per unit of reading.",
    ]
    return " ".join(sentences)
