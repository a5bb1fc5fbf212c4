"""The kinds of parameter that the radiometric procedures share."""

import math
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from instrlab import Measured, Seconds, Section, TimingSettings, Unit

MAX_WAVELENGTHS = 5000
NM = 1e-9
MIN_READINGS = 3
"""The fewest among which a spike can be told."""
_START_OF_MOVE, _SHUTTER, _END_OF_MOVE = 0.05, 0.2, 0.5
"""Typical times in s, for the estimate."""


def _above_zero(stated: Measured) -> Measured:
    if stated.value <= 0:
        raise ValueError('its `value` must be above zero. A factor that only adds uncertainty has value = "1"')
    return stated


def _a_fraction(stated: Measured) -> Measured:
    if not 0 <= stated.value < 1:
        raise ValueError('its `value` must be from 0 to below 100 %, written like "3 %"')
    return stated


Positive = AfterValidator(_above_zero)
Nanometres = Annotated[float, Unit("nm"), AfterValidator(lambda wavelength: round(wavelength, 6))]
Amperes = Annotated[float, Unit("A")]
Length = Annotated[Measured, Unit("m"), Positive]
Factor = Annotated[Measured, Unit(""), Positive]
Loss = Annotated[Measured, Unit(""), AfterValidator(_a_fraction)]

EXACT = Measured(1.0, 0.0)


class Span(Section):
    """Wavelengths at equal steps, with any further ones."""

    start: Nanometres = Field(gt=0, description="The first wavelength.")
    stop: Nanometres = Field(gt=0, description="The last wavelength, at most 5000 steps above the first.")
    step: Nanometres = Field(ge=0.001, description="The step between wavelengths.")
    extra: tuple[Annotated[Nanometres, Field(gt=0)], ...] = Field(
        (), max_length=MAX_WAVELENGTHS, description="Further wavelengths, besides the steps."
    )

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not 0 <= (self.stop - self.start) / self.step < MAX_WAVELENGTHS:
            raise ValueError(f"`stop` must not be below `start`, nor more than {MAX_WAVELENGTHS} steps above it")
        return self

    def wavelengths(self) -> list[float]:
        """In rising order. `stop` is included even where the steps miss it."""
        steps = range(math.floor((self.stop - self.start) / self.step) + 1)
        return sorted({round(self.start + index * self.step, 6) for index in steps} | {self.stop, *self.extra})


def relative_u(*stated: Measured) -> float:
    """The relative standard uncertainty of a product of independent values."""
    return math.hypot(*(each.u / each.value for each in stated))


class MeterSettings(TimingSettings):
    """How a current is read."""

    integration: float = Field(
        5.0, ge=0.01, le=5, description="The length of each reading of a current, in power-line cycles."
    )
    settling: Seconds = Field(0.5, ge=0, description="The wait after a move, or after the shutter has moved.")
    drive_speed: Annotated[float, Unit("nm/s")] = Field(
        100.0, gt=0, description="The monochromator's speed. Only the dry run's estimate uses it."
    )

    def line_cycles(self) -> float:
        """The integration in use."""
        return self.integration

    def reading_seconds(self) -> float:
        """Autozero trebles the integration, which is longest on 50 Hz mains."""
        return 3 * self.line_cycles() / 50

    def drive_seconds(self, moves: float, distance: float) -> float:
        """For so many moves of the monochromator, over this many nm in all."""
        return _START_OF_MOVE * moves + distance / self.drive_speed


class ShutterSettings(MeterSettings):
    """How a signal is read, dark and light."""

    readings: int = Field(
        4, ge=2, le=1000, description="How often each signal is read in the dark, and again in the light."
    )
    stage_speed: Annotated[float, Unit("m/s")] = Field(
        0.1, gt=0, description="The speed of the stages. Only the dry run's estimate uses it."
    )

    def line_cycles(self) -> float:
        """Adaptive timing averages single cycles, the shortest readings that reject the mains."""
        return min(self.integration, 1.0) if self.timing == "adaptive" else self.integration

    def max_readings(self) -> int:
        """As many as integrate for as long as the fixed plan's."""
        return max(math.ceil(self.readings * self.integration / self.line_cycles()), MIN_READINGS)

    def signal_readings(self) -> float:
        """Dark and light together. An adaptive count is guessed, as the geometric mean of its limits."""
        if self.timing == "adaptive":
            return 2 * math.sqrt(MIN_READINGS * self.max_readings())
        return 2 * self.readings

    def signal_seconds(self, visits: float) -> float:
        """The mean for a signal that is measured so many times, without any move."""
        waits = 1 / visits if self.timing == "adaptive" else 2
        return 2 * _SHUTTER + waits * self.settling + self.signal_readings() * self.reading_seconds()

    def stage_seconds(self, distance: float) -> float:
        """For one move of this many m, whose end is polled for."""
        return abs(distance) / self.stage_speed + _END_OF_MOVE
