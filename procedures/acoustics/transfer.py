"""Takes the readings from which a pair's electrical transfer impedance follows, by the insert-voltage technique."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from numpy.typing import NDArray
from pydantic import ConfigDict, Field, field_validator, model_validator

from instrlab import (
    Climate,
    Column,
    Context,
    Estimate,
    Filter,
    Hertz,
    LivePlot,
    LockIn,
    PooledScatter,
    Procedure,
    Prompt,
    Ratio,
    Reading,
    Role,
    Run,
    RunData,
    Seconds,
    Section,
    SineSource,
    Standard,
    Switch,
    Table,
    TimingSettings,
    Volts,
    autorange,
    settling_time,
    take_good_reading,
)
from procedures.acoustics.allowances import Allowance, Quantity, allowed_for
from procedures.acoustics.bench import InsertUnit
from procedures.acoustics.range_comparison import MIN_AMPLITUDE, RangesUsed, compare_ranges

DUMMY = "crosstalk"
"""The name of the arrangement with a dummy in the transmitter's place."""
SIGNALS = {
    "receiver": ("transmitter", "receiver"),
    "receiver insert": ("insert", "receiver"),
    "current insert": ("insert", "current"),
    "current": ("transmitter", "current"),
}
"""The four readings, each with the two channels that it closes."""

Noise = dict[str, PooledScatter]
"""What the readings so far have shown of each signal's noise, scaled to a time constant of 1 s."""

_MIN_RANGE = 1e-5
_SHORT_TIME_CONSTANT, _PERIODS = 0.02, 5
"""With adaptive timing the filter is this short, unless it would then span fewer periods of the signal."""
_FEWEST, _MAX_READINGS = 3, 10_000
_MOUNTING_SECONDS = 40.0
"""Assumed, for the estimate."""
_RANGES = "ranges used"
_REMEDY = "Lower `drive` in the job if it overloads, and check the sync cable if it is unlocked."
_settling_time = functools.lru_cache(settling_time)


def named_once(field: str, names: Sequence[str]) -> None:
    """Refuse a list in which a name comes twice."""
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"`{field}` names {name} twice. Change one")


class NamedMicrophone(Section):
    """A microphone of the calibration."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(min_length=1, description="Its serial number, or another name.")


class Arrangement(NamedTuple):
    """Something that the operator sets up, and the frequencies to measure in it."""

    name: str
    request: str
    details: Mapping[str, Any]
    frequencies: Sequence[float]

    @property
    def signals(self) -> list[str]:
        return list(SIGNALS)[: 2 if self.name == DUMMY else 4]


class Reciprocity(TimingSettings, Procedure):
    """The parameters, instruments and readings of both reciprocity procedures."""

    weak_signal: ClassVar[bool] = False
    """Whether the receiver's voltage is likely to need averaging, for the estimate."""

    frequencies: tuple[Annotated[Hertz, Field(ge=2, le=2e5)], ...] = Field(
        min_length=1, max_length=200, description="The frequencies of the calibration, up to 200."
    )
    unit: str = Field(
        "unit",
        description="The station's standard that holds the series impedance.",
        title="Insert-voltage unit",
        json_schema_extra={"standards_with": "polarisation"},
    )
    drive: Volts = Field(3.0, gt=0, description="The source's rms voltage.")
    polarisation: Volts = Field(200.0, gt=0, description="The polarising voltage that the levels are stated for.")
    time_constant: Seconds = Field(
        0.1, gt=0, description="The time constant of the lock-in's four-pole filter. With adaptive timing, the longest."
    )
    readings: int = Field(
        3,
        ge=2,
        le=1000,
        description="How many readings to take of each voltage. With adaptive timing it limits the averaging.",
    )
    stabilise: Seconds = Field(60.0, ge=0, description="The wait after the operator has touched the microphones.")
    crosstalk_limit: Ratio = Field(
        1e-3, gt=0, le=0.1, description="The largest crosstalk allowed, as a fraction of the signal."
    )
    allowances: tuple[Allowance, ...] = Field((), max_length=200, description="Effects that the model leaves out.")

    source = Role(SineSource)
    lockin = Role(LockIn)
    switch = Role(Switch)
    air = Role(Climate)

    voltages = Table(
        arrangement=Column(str),
        frequency=Column(float, "Hz"),
        signal=Column(str),
        attempt=Column(int),
        full_scale=Column(float, "V"),
        voltage=Column(complex, "V"),
    )
    climate = Table(
        arrangement=Column(str),
        frequency=Column(float, "Hz"),
        temperature=Column(float, "K"),
        pressure=Column(float, "Pa"),
        humidity=Column(float),
    )
    zeros = Table(attempt=Column(int), full_scale=Column(float, "V"), voltage=Column(complex, "V"))
    """The receiver's channel with nothing driven, at the end of a run with adaptive timing."""
    range_comparisons = Table(
        frequency=Column(float, "Hz"),
        lower=Column(float, "V"),
        upper=Column(float, "V"),
        full_scale=Column(float, "V"),
        voltage=Column(complex, "V"),
    )
    """One insert voltage on two neighbouring ranges, `lower` and `upper`, in a run with adaptive timing."""
    ratios = Table(arrangement=Column(str), frequency=Column(float, "Hz"), level=Column(float, "dB"))
    live_plots: ClassVar = (LivePlot("Receiver against insert voltage", "ratios", "frequency", "level", "arrangement"),)

    @field_validator("frequencies")
    @classmethod
    def _rising(cls, frequencies: tuple[float, ...]) -> tuple[float, ...]:
        if len({f"{frequency:g}" for frequency in frequencies}) < len(frequencies):
            raise ValueError("a frequency is given twice. Remove one")
        return tuple(sorted(frequencies))

    @field_validator("allowances")
    @classmethod
    def _distinct(cls, allowances: tuple[Allowance, ...]) -> tuple[Allowance, ...]:
        named_once("allowances", [allowance.name for allowance in allowances])
        return allowances

    @model_validator(mode="after")
    def _allowances_reach(self) -> Self:
        for allowance in self.allowances:
            allowance.require_reach(self.frequencies)
        return self

    def with_allowances(
        self, data: RunData, quantity: Quantity, spectra: Mapping[str, NDArray[Any]]
    ) -> dict[str, NDArray[Any]]:
        """Each microphone's levels or phases, with the job's allowances added."""
        return {
            name: spectrum + allowed_for(data, self.allowances, quantity, name, self.frequencies)
            for name, spectrum in spectra.items()
        }

    def arrangements(self) -> list[Arrangement]:
        """All that the operator sets up, in order."""
        raise NotImplementedError

    def standards(self) -> Mapping[str, type[Standard]]:
        return {self.unit: InsertUnit}

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return {"air": ["temperature", "pressure", "humidity"]}

    def planned_settings(self) -> dict[str, list[float]]:
        amplitudes = [self.drive] if self.timing == "fixed" else [self.drive, min(self.drive, MIN_AMPLITUDE)]
        return {"source.amplitude": amplitudes, "source.frequency": list(self.frequencies)}

    def remounting_scatter(self, run: Run) -> float:
        """The relative standard deviation of a transfer impedance from one mounting to the next, at least."""
        raise NotImplementedError

    def _time_constant_at(self, frequency: float) -> float:
        if self.timing == "fixed":
            return self.time_constant
        return min(self.time_constant, max(_SHORT_TIME_CONSTANT, _PERIODS / frequency))

    def _counts(self, time_constant: float, *, crosstalk: bool = False) -> tuple[int, int]:
        """The fewest and the most readings of a voltage. The most average as long as those of the fixed plan."""
        if self.timing == "fixed":
            # The crosstalk enters every pair, and has no like with which to pool its noise.
            count = self.readings * (3 if crosstalk else 1)
            return count, count
        most = math.ceil(self.readings * self.time_constant / time_constant * (1.5 if crosstalk else 1) - 1e-6)
        most = min(max(most, 2 * _FEWEST if crosstalk else _FEWEST), _MAX_READINGS)
        return most if crosstalk else _FEWEST, most

    def _comparison_frequencies(self) -> list[float]:
        """Where the lock-in's ranges are compared."""
        return [] if self.timing == "fixed" else sorted({self.frequencies[0], self.frequencies[-1]})

    def _expected_voltages(self) -> Iterator[tuple[float, float]]:
        """The time constant of each voltage, and how many readings it is likely to take."""
        for item in self.arrangements():
            for frequency, signal in product(item.frequencies, item.signals):
                time_constant = self._time_constant_at(frequency)
                fewest, most = self._counts(time_constant, crosstalk=(item.name, signal) == (DUMMY, "receiver"))
                yield time_constant, (fewest + most) / 2 if self.weak_signal and signal == "receiver" else fewest
        for frequency in self._comparison_frequencies():
            time_constant = self._time_constant_at(frequency)
            count = sum(self._counts(time_constant)) / 2
            # A weak signal takes the lock-in through about ten ranges, and a strong one through three.
            yield from [(time_constant, count)] * (18 if self.weak_signal else 4)

    def estimate(self) -> Estimate:
        arrangements = self.arrangements()
        seconds = len(arrangements) * (_MOUNTING_SECONDS + self.stabilise)
        for time_constant, count in self._expected_voltages():
            # Changes of range lengthen the first wait.
            seconds += 1.4 * _settling_time(1e-5, time_constant, 4) + (count - 1) * _settling_time(
                1e-2, time_constant, 4
            )
        steps = sum(len(item.frequencies) for item in arrangements)
        if self.timing == "adaptive":
            steps += len(self._comparison_frequencies()) + 1
        return Estimate(steps, seconds)

    def exchanges(self) -> dict[str, float]:
        counts, steps = [count for _, count in self._expected_voltages()], self.estimate().steps
        lockin = 2 * sum(counts) + 4 * len(counts) + 15 * steps
        others = {"source": 10 * steps, "air": steps, "operator": len(self.arrangements())}
        return {"lockin": lockin, "switch": 4 * len(counts), **others}

    def measurement_of(self, step: str) -> str:
        """Each ratio is taken with its own climate."""
        return step

    def acquire(self, run: Run) -> None:
        noise: Noise = {}
        used: dict[float, list[RangesUsed]] = {frequency: [] for frequency in self.frequencies}
        for arrangement in self.arrangements():
            for frequency in arrangement.frequencies:
                name = f"{arrangement.name} at {frequency:g} Hz"
                learnt = run.step(name, self._measure, run, arrangement, frequency, noise) or {}
                noise |= {key: PooledScatter(*pool) for key, pool in learnt.items() if key != _RANGES}
                if _RANGES in learnt:
                    used[frequency].append(RangesUsed(*learnt[_RANGES]))
        for frequency in self._comparison_frequencies():
            run.step(f"ranges at {frequency:g} Hz", self._compare_ranges, run, frequency, used)
        if self.timing == "adaptive":
            run.step("zero", self._read_zero, run)

    def _tune(self, frequency: float) -> tuple[float, Filter]:
        low_pass = self.lockin.set_filter(self._time_constant_at(frequency), 4)
        frequency = self.source.set_frequency(frequency)
        self.source.set_amplitude(self.drive)
        self.source.set_output(True)
        return frequency, low_pass

    def _measure(self, run: Run, arrangement: Arrangement, frequency: float, noise: Noise) -> dict[str, Any] | None:
        """One ratio. With adaptive timing it gives the pools of `noise` that it has added to, and its ranges."""
        if run.memory.get("mounted") != arrangement.name:
            run.memory.pop("mounted", None)
            self.source.set_output(False)
            run.ask(Prompt(arrangement.request, action="mount", details=arrangement.details))
            run.wait(self.stabilise)
            run.memory["mounted"] = arrangement.name
        unit = run.standard(self.unit, InsertUnit)
        rest = math.hypot(self.remounting_scatter(run), unit.range_gain)
        frequency, low_pass = self._tune(frequency)
        where, scale = {"arrangement": arrangement.name, "frequency": frequency}, low_pass.time_constant**-0.5
        before, last, ranges = self.lockin.largest_range(), {}, []
        learnt: dict[str, Any] = {}
        for signal in arrangement.signals:
            self.switch.select([getattr(unit.channels, name) for name in SIGNALS[signal]])
            # The room's noise, which only the receiver hears, depends on the frequency.
            key = f"{signal} at {frequency:g} Hz" if signal == "receiver" else signal
            pool = noise.get(key, PooledScatter())
            crosstalk = (arrangement.name, signal) == (DUMMY, "receiver")
            fewest, most = self._counts(low_pass.time_constant, crosstalk=crosstalk)
            needed = functools.partial(pool.readings_needed, scale=scale, fewest=fewest, most=most)
            record = functools.partial(run.record, self.voltages, **where, signal=signal)
            values, before = self._read(run, record, (signal, frequency), low_pass, before, needed, rest)
            last[signal], learnt[key] = values[-1], pool.plus(values, scale)
            ranges.append(before)
        record = functools.partial(run.record, self.climate, **where)
        take_good_reading(record, self.air.measure_air, "Check its probe, and resume.")
        if all(last.values()):
            run.record(self.ratios, **where, level=20 * math.log10(abs(last["receiver"] / last["receiver insert"])))
        if arrangement.name != DUMMY:
            learnt[_RANGES] = RangesUsed(min(ranges), max(ranges), abs(last["current insert"]))
        return learnt if self.timing == "adaptive" else None

    def _compare_ranges(self, run: Run, frequency: float, used: Mapping[float, Sequence[RangesUsed]]) -> None:
        """All the ranges that the run has used, at one frequency."""
        if not used[frequency]:
            return
        every = [each for ratios in used.values() for each in ratios]
        lowest, highest = min(each.lowest for each in every), max(each.highest for each in every)
        span = RangesUsed(lowest, highest, used[frequency][-1].insert)
        unit = run.standard(self.unit, InsertUnit)
        self.switch.select([unit.channels.insert, unit.channels.current])
        frequency, low_pass = self._tune(frequency)
        fewest, most = self._counts(low_pass.time_constant)

        def needed(scatter: PooledScatter, signal: float) -> int:
            return scatter.readings_needed(rest=unit.range_gain * signal, fewest=fewest, most=most)

        record = functools.partial(run.record, self.range_comparisons, frequency=frequency)
        compare_ranges(
            run, self.source, self.lockin, record, used=span, drive=self.drive, low_pass=low_pass, needed=needed
        )

    def _read_zero(self, run: Run) -> None:
        """An offset that arose after the crosstalk was read would pass for sound."""
        frequency, low_pass = self._tune(self.frequencies[0])
        self.switch.select([run.standard(self.unit, InsertUnit).channels.receiver])
        _, count = self._counts(low_pass.time_constant, crosstalk=True)
        record, before = functools.partial(run.record, self.zeros), self.lockin.largest_range()
        self._read(run, record, ("zero", frequency), low_pass, before, lambda rest: count, 0.0)

    def _read(
        self,
        run: Run,
        record: Callable[..., None],
        which: tuple[str, float],
        low_pass: Filter,
        before: float,
        needed: Callable[..., int],
        relative_rest: float,
    ) -> tuple[list[complex], float]:
        """Take the readings of one signal at one frequency, and give them with their range.

        `before` is the previous signal's range. `needed` gives their number, from the `rest` of the budget in V.
        """

        def read(full_scale: float, attempt: int) -> Iterator[Reading[complex]]:
            def take() -> Reading[complex]:
                reading = self.lockin.measure()
                record(attempt=attempt, full_scale=full_scale, voltage=reading)
                return reading

            # What is left of the signal before this one must be small against this range, not against its own.
            run.wait(_settling_time(1e-5 * min(full_scale / before, 1), *low_pass))
            self.lockin.clear_status()
            first = take()
            yield first
            for _ in range(needed(rest=relative_rest * abs(first.value)) - 1):
                run.wait(_settling_time(1e-2, *low_pass))
                yield take()

        signal, frequency = which
        largest, key = self.lockin.largest_range(), f"last range of {signal}"
        values, run.memory[key] = autorange(
            self.lockin.set_range,
            read,
            self.lockin.set_range(run.memory.get(key, largest)),
            largest=largest,
            smallest=_MIN_RANGE,
            remedy=f"This was `{signal}` at {frequency:g} Hz. {_REMEDY}",
        )
        return values, run.memory[key]
