"""Takes the readings from which a pair's electrical transfer impedance follows, by the insert-voltage technique."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from numpy.typing import NDArray
from pydantic import ConfigDict, Field, field_validator, model_validator

from instrlab import (
    Climate,
    Column,
    Estimate,
    Filter,
    Hertz,
    LivePlot,
    LockIn,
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
    Volts,
    autorange,
    settling_time,
    take_good_reading,
)
from procedures.acoustics.allowances import Allowance, Quantity, allowed_for
from procedures.acoustics.bench import InsertUnit

DUMMY = "crosstalk"
"""The name of the arrangement with a dummy in the transmitter's place."""
SIGNALS = {
    "receiver": ("transmitter", "receiver"),
    "receiver insert": ("insert", "receiver"),
    "current insert": ("insert", "current"),
    "current": ("transmitter", "current"),
}
"""The four readings, each with the two channels that it closes."""

_MIN_RANGE = 1e-5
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


class Reciprocity(Procedure):
    """The parameters, instruments and readings of both reciprocity procedures."""

    frequencies: tuple[Annotated[Hertz, Field(ge=2, le=2e5)], ...] = Field(
        min_length=1, max_length=200, description="The frequencies of the calibration."
    )
    unit: str = Field(
        "unit",
        description="The station's standard that holds the series impedance.",
        title="Insert-voltage unit",
        json_schema_extra={"standards_with": "polarisation"},
    )
    drive: Volts = Field(3.0, gt=0, description="The source's rms voltage.")
    polarisation: Volts = Field(200.0, gt=0, description="The polarising voltage that the levels are stated for.")
    time_constant: Seconds = Field(0.1, gt=0, description="The lock-in's time constant; its filter has four poles.")
    readings: int = Field(3, ge=2, le=1000, description="How many readings to take of each voltage.")
    stabilise: Seconds = Field(60.0, ge=0, description="The wait after the operator has touched the microphones.")
    crosstalk_limit: Ratio = Field(1e-3, gt=0, le=0.1, description="The most crosstalk, as a fraction of the signal.")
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

    def planned_settings(self) -> dict[str, list[float]]:
        return {"source.amplitude": [self.drive], "source.frequency": list(self.frequencies)}

    def estimate(self) -> Estimate:
        arrangements = self.arrangements()
        voltage = 1.3 * _settling_time(1e-5, self.time_constant, 4)
        voltage += (self.readings - 1) * _settling_time(1e-2, self.time_constant, 4)
        seconds = sum(self.stabilise + len(item.frequencies) * len(item.signals) * voltage for item in arrangements)
        return Estimate(sum(len(item.frequencies) for item in arrangements), seconds)

    def measurement_of(self, step: str) -> str:
        """Each ratio is taken with its own climate."""
        return step

    def acquire(self, run: Run) -> None:
        for arrangement in self.arrangements():
            for frequency in arrangement.frequencies:
                run.step(f"{arrangement.name} at {frequency:g} Hz", self._measure, run, arrangement, frequency)

    def _measure(self, run: Run, arrangement: Arrangement, frequency: float) -> None:
        if run.memory.get("mounted") != arrangement.name:
            run.memory.pop("mounted", None)
            self.source.set_output(False)
            run.ask(Prompt(arrangement.request, action="mount", details=arrangement.details))
            run.wait(self.stabilise)
            run.memory["mounted"] = arrangement.name
        channels = run.standard(self.unit, InsertUnit).channels
        low_pass = self.lockin.set_filter(self.time_constant, 4)
        where = {"arrangement": arrangement.name, "frequency": self.source.set_frequency(frequency)}
        self.source.set_amplitude(self.drive)
        self.source.set_output(True)
        before, last = self.lockin.largest_range(), {}
        for signal in arrangement.signals:
            self.switch.select([getattr(channels, name) for name in SIGNALS[signal]])
            last[signal], before = self._read(run, {**where, "signal": signal}, low_pass, before)
        record = functools.partial(run.record, self.climate, **where)
        take_good_reading(record, self.air.measure_air, "Check its probe, and resume.")
        if all(last.values()):
            run.record(self.ratios, **where, level=20 * math.log10(abs(last["receiver"] / last["receiver insert"])))

    def _read(self, run: Run, where: dict[str, Any], low_pass: Filter, before: float) -> tuple[complex, float]:
        """Take one voltage's readings, and give the last with its range. `before` is the previous signal's range."""
        # The crosstalk enters every pair, and has no like with which to pool its noise.
        count = self.readings * (3 if (where["arrangement"], where["signal"]) == (DUMMY, "receiver") else 1)

        def read(full_scale: float, attempt: int) -> Iterator[Reading[complex]]:
            # What is left of the signal before this one must be small against this range, not against its own.
            run.wait(_settling_time(1e-5 * min(full_scale / before, 1), *low_pass))
            self.lockin.clear_status()
            for number in range(count):
                if number:
                    run.wait(_settling_time(1e-2, *low_pass))
                reading = self.lockin.measure()
                run.record(self.voltages, **where, attempt=attempt, full_scale=full_scale, voltage=reading)
                yield reading

        largest, key = self.lockin.largest_range(), f"last range of {where['signal']}"
        values, run.memory[key] = autorange(
            self.lockin.set_range,
            read,
            self.lockin.set_range(run.memory.get(key, largest)),
            largest=largest,
            smallest=_MIN_RANGE,
            remedy=f"This was `{where['signal']}` at {where['frequency']:g} Hz. {_REMEDY}",
        )
        return values[-1], run.memory[key]
