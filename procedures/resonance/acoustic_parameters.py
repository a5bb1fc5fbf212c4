"""The job of `acoustic-resonance`, with its bench and its tables."""

from typing import ClassVar, Self

from pydantic import Field, field_validator, model_validator

from instrlab import (
    AcousticSweeper,
    AcousticSweepSettings,
    Column,
    Context,
    Estimate,
    InputError,
    LivePlot,
    LockIn,
    Role,
    SineSource,
    Table,
)
from procedures.resonance.gauges import GaugedCavity, State
from procedures.resonance.guesses import ModeGuess, in_rising_frequency
from procedures.resonance.spectrum import Band, Sphere
from procedures.resonance.tracking import Track

SURVEY = "survey"
"""What the column `mode` holds for a survey's own readings."""


class AcousticJob(AcousticSweepSettings, GaugedCavity):
    """Which modes to measure, and how."""

    modes: tuple[ModeGuess, ...] = Field((), max_length=200, description="The modes to measure, each with a guess.")
    survey: Band | None = Field(None, description="A band in which to find every mode, in place of `modes`.")
    sphere: Sphere | None = Field(None, description="Predicts its own `modes`, or names those of a `survey`.")
    track: Track | None = Field(None, description="Goes on sweeping the modes, and gives their Allan deviation.")
    _sorted = field_validator("modes")(in_rising_frequency)

    source = Role(SineSource)
    lockin = Role(LockIn)

    search = Table(mode=Column(str), **AcousticSweeper.COLUMNS)
    sweep = Table(mode=Column(str), **AcousticSweeper.COLUMNS)
    live_plots: ClassVar = (LivePlot("Sweep", "sweep", "frequency", "signal", by="mode"),)

    @model_validator(mode="after")
    def _one_way_to_the_modes(self) -> Self:
        if [bool(self.modes), bool(self.survey), bool(self.predicted_modes)].count(True) != 1:
            raise ValueError("give exactly one of `modes`, `survey` and `sphere.modes`.")
        if self.modes and self.sphere:
            raise ValueError("`sphere` does nothing beside `modes`. Delete it, or list the names in `sphere.modes`.")
        return self

    @property
    def predicted_modes(self) -> list[str]:
        return list(dict.fromkeys(self.sphere.modes)) if self.sphere else []

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        if not self.sphere:
            return
        for key, role in (("temperature", "cavity_thermometer"), ("pressure", "cavity_manometer")):
            if getattr(self.sphere, key) is None and not self.has(role):
                raise InputError(
                    f"{setup.job_source.name}: `parameters.sphere.{key}` is missing. State it, or add"
                    f" `[instruments.{role}]` to {setup.station_source.name}."
                )
        self.sphere.guess("(0,2)", self._planned_state())

    def _planned_state(self) -> State:
        """What the job states. For what only the bench can tell, a laboratory's air stands in."""
        assert self.sphere
        return State(self.sphere.temperature or 293.15, self.sphere.pressure or 100e3)

    def _planned_modes(self) -> list[ModeGuess]:
        if self.sphere:
            return [self.sphere.guess(name, self._planned_state()) for name in self.predicted_modes]
        return list(self.modes)

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return super().needed_corrections(setup) | {"source": ["timebase"]}

    def planned_settings(self) -> dict[str, list[float]]:
        frequencies = [mode.frequency for mode in self._planned_modes()]
        if self.survey:
            frequencies = [self.survey.start, self.survey.stop]
        return {"source.amplitude": [self.drive], "source.frequency": frequencies}

    def estimate(self) -> Estimate:
        if self.survey:
            return Estimate(0, 0.0)  # nobody knows yet how many modes there are
        modes = self._planned_modes()
        steps, seconds = 2 * len(modes), sum(self.seconds_for(mode.half_width, search=True) for mode in modes)
        if self.track:
            return Estimate(steps + 1 + self.track.sweeps * len(modes), seconds + self.track.duration)
        return Estimate(steps, seconds)

    def exchanges(self) -> dict[str, float]:
        modes = len(self._planned_modes())
        return {
            "source": 100 * modes,
            "lockin": modes * (100 + 2 * (22 if self.plan == "classic" else self.pass_readings)),
        }
