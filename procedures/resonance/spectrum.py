"""Modes without guesses: a band to survey, and a sphere whose modes can be predicted and named."""

import math
import re
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from instrlab import AnalysisError, Hertz, InputError, Kelvin, Metres, Pascals, Ratio, Section
from instrlab.analysis.resonance import sphere_eigenvalues
from instrlab.analysis.thermometry import ARGON, HELIUM, Sample, predicted_line
from procedures.resonance.gauges import State
from procedures.resonance.guesses import ModeGuess

_STEP = 10
"""A survey's step in half-widths. A mode midway between two points shows at a fifth of its height."""
_MAX_POINTS = 20_000
_HIGHEST_EIGENVALUE = 100.0
"""Beyond this a sphere's modes lie far too close together to be named by their frequency."""


class Band(Section):
    """A band in which to find and measure every mode."""

    start: Hertz = Field(gt=0, description="The lowest frequency of the band.")
    stop: Hertz = Field(gt=0, description="The highest frequency of the band.")
    quality: float = Field(3000, ge=10, description="The modes' Q, within a factor of three. It sets the steps.")

    @model_validator(mode="after")
    def _can_be_scanned(self) -> Self:
        if self.stop <= self.start:
            raise ValueError("`stop` must lie above `start`. Swap them.")
        if self.points > _MAX_POINTS:
            raise ValueError(f"it takes {self.points} points, and the limit is {_MAX_POINTS}. Narrow the band.")
        return self

    @property
    def points(self) -> int:
        """Enough that most of them lie clear of any mode."""
        return max(math.ceil(math.log(self.stop / self.start) * 2 * self.quality / _STEP), 41)

    def frequencies(self) -> list[float]:
        return list(np.geomspace(self.start, self.stop, self.points).tolist())

    def half_width(self, frequency: float) -> float:
        return frequency / (2 * self.quality)


class Sphere(Section):
    """A gas-filled sphere."""

    radius: Metres = Field(gt=0, description="The sphere's inner radius.")
    gas: Literal["argon", "helium"] = Field(description="The gas that fills the sphere.")
    temperature: Kelvin | None = Field(
        None, gt=0, description="The gas's temperature. It is needed unless the station has a `cavity_thermometer`."
    )
    pressure: Pascals | None = Field(
        None, gt=0, description="The gas's absolute pressure. It is needed unless the station has a `cavity_manometer`."
    )
    modes: tuple[str, ...] = Field((), max_length=200, description="The radial modes to measure, such as (0,2).")
    search: Ratio = Field(0.002, gt=0, le=0.2, description="How far a mode may lie from its prediction, as a fraction.")

    @field_validator("modes")
    @classmethod
    def _radial(cls, modes: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(mode.replace(" ", "") for mode in modes)
        for name in names:
            if not re.fullmatch(r"\(0,([2-9]|[1-9]\d)\)", name):
                raise ValueError(f"{name} is not a radial mode from (0,2) to (0,99). Find others with a `survey`.")
        return names

    def guess(self, mode: str, measured: State) -> ModeGuess:
        """Where a radial mode should be. What is measured goes before what the job states."""
        temperature = self.temperature if measured.temperature is None else measured.temperature
        pressure = self.pressure if measured.pressure is None else measured.pressure
        if not (temperature and pressure and pressure > 0):
            raise InputError(f"No mode can be predicted at {temperature} K and {pressure} Pa. Check the gauges.")
        gas = {"argon": ARGON, "helium": HELIUM}[self.gas]
        try:
            state = Sample(gas, gas.molar_mass, exact=True).state(temperature, pressure)
        except AnalysisError:
            raise InputError(
                f"`sphere`: the properties of {self.gas} at {temperature:g} K are not built in. Check the temperature,"
                " or give `modes` or a `survey` without `sphere`."
            ) from None
        frequency, half_width = predicted_line(state, mode, self.radius)
        return ModeGuess(name=mode, frequency=frequency, half_width=half_width, search=self.search)

    def names(self, groups: Sequence[Sequence[float]], measured: State) -> list[str]:
        """A name for each group of close frequencies, from the modes (l,n) predicted within `search` of them.

        It is "(0,2)", "(0,2) and (3,1)" for two modes, "(0,8) or (13,2)" where either fits, or empty where none does.
        """
        first = self.guess("(0,2)", measured)
        # The boundary layer lowers a mode by its half-width.
        scale = (first.frequency + first.half_width) / sphere_eigenvalues(5.0)["(0,2)"]
        highest = max(map(max, groups), default=0.0) * (1 + self.search) / scale
        predicted = sphere_eigenvalues(min(highest, _HIGHEST_EIGENVALUE))
        names = []
        for group in groups:
            fitting = [
                " or ".join(name for name, z in predicted.items() if abs(z * scale / frequency - 1) < self.search)
                for frequency in group
            ]
            names.append(" and ".join(dict.fromkeys(name for name in fitting if name)))
        return names


def labels(frequencies: Sequence[float], names: Sequence[str]) -> list[str]:
    """A label of its own for each mode of a survey: its name, and its frequency where that is lacking or shared."""
    found = []
    for frequency, name in zip(frequencies, names, strict=True):
        if not name:
            found.append(f"{frequency:.1f} Hz")
        elif names.count(name) > 1:
            found.append(f"{name} at {frequency:.1f} Hz")
        else:
            found.append(name)
    return found
