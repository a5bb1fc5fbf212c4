"""What the rough bench, and a disturbance, do to an instrument's readings. docs/rough-bench.md has the sources."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instrlab.core.fields import Unit
from simulators.rough import FLICKER_BAND
from simulators.world import World

MAINS = 50.0
_MAINS_ERROR = 1e-3
"""The relative error of the mains frequency, which limits an integration over whole cycles to 60 dB of rejection."""
_FLICKER_CORNER = 0.1
"""The frequency in Hz at which an instrument's flicker noise equals its white noise."""
_COLD, _WARM_UP_TIME = 2.0, 1200.0
"""How many K an instrument's inside has yet to warm at the start, and the time constant of that."""
_SPIKE_CHANCE, _SPIKE_CHANCE_IN_SWEEP = 1e-3, 1e-4
_SPIKE_SIZES = (10.0, 30.0)


@dataclass(frozen=True)
class DataSheet:
    """The limits of a model's blemishes on the rough bench. Each unit draws its own evenly from within ± each limit.

    Attributes:
        gain_per_kelvin: The relative change of gain for each K of the room or of warming up.
        phase_per_kelvin: The same for the phase, in rad.
        nonlinearity: The bow at half scale, as a fraction of the range.
        range_step: The relative error of gain that each range has of its own.
        gain_flicker: The rms 1/f noise of the gain. It is not drawn.
        mains: The amplitude of the mains pick-up at the input, in the reading's unit. It is not drawn.
    """

    gain_per_kelvin: float = 0.0
    phase_per_kelvin: float = 0.0
    nonlinearity: float = 0.0
    range_step: float = 0.0
    gain_flicker: float = 0.0
    mains: float = 0.0


BALANCE = DataSheet(gain_per_kelvin=1e-6)
BALANCE_FILTER_TIME = 0.15
"""In s. With it, the flicker of a balance's zero is about half its repeatability."""


class Blemishes:
    """Those of one instrument. On a smooth, undisturbed bench every method gives back exactly what it is given."""

    def __init__(self, world: World, name: str, sheet: DataSheet) -> None:
        self._world, self._name, self._sheet = world, name, sheet
        if not world.rough:
            return
        self._noise = world.noise(f"{name} blemishes")
        gain, phase, bow = world.chance(f"{name} blemishes").uniform(-1, 1, 3).tolist()
        self._per_kelvin = complex(gain * sheet.gain_per_kelvin, phase * sheet.phase_per_kelvin)
        # A certificate stays true: what it would have shown is held well within the uncertainty that it states.
        certified = _stated_gain_uncertainty(world, name) / 2
        self._bow = bow * min(4 * sheet.nonlinearity, certified)
        self._step_limit = min(sheet.range_step, certified)
        self._steps: dict[float, float] = {}

    def gain(self, value: float = 0.0, full_scale: float = 0.0) -> complex:
        """The factor on a signal now. Without a `full_scale` it has no non-linearity and no step between ranges."""
        world = self._world
        if not world.rough:
            return 1.0
        error = self._per_kelvin * (world.room_swing() - _COLD * world.warm_up(_WARM_UP_TIME))
        if self._sheet.gain_flicker:
            error += self._sheet.gain_flicker * world.flicker(f"{self._name} gain")
        if full_scale:
            if full_scale not in self._steps:
                chance = world.chance(f"{self._name} range {full_scale:.3g}")
                self._steps[full_scale] = self._step_limit * float(chance.uniform(-1, 1))
            error += self._steps[full_scale] + self._bow * (1 - min(abs(value) / full_scale, 1.0))
        return 1 + error

    def reading(
        self,
        value: float,
        noise: float,
        *,
        full_scale: float = 0.0,
        seconds: float = 0.5,
        channel: str = "",
        spikes: bool = True,
    ) -> float:
        """A steady quantity as it is shown.

        Args:
            value: The reading of the smooth bench, with its white noise.
            noise: The rms of that noise, which sets the size of flicker, spikes and disturbances.
            full_scale: The range in use, if the instrument has ranges.
            seconds: The integration time.
            channel: Which of several inputs or quantities it is.
            spikes: False for a display that is read by eye, where nobody writes down a passing jump.
        """
        target = f"{self._name} {channel}".strip()
        if self._world.rough and math.isfinite(value):
            value *= self.gain(value, full_scale).real
            density_squared = 2 * seconds * noise**2
            flicker = math.sqrt(density_squared * _FLICKER_CORNER * math.log(FLICKER_BAND[1] / FLICKER_BAND[0]))
            value += flicker * self._world.flicker(f"{target} zero")
            if spikes:
                value += self._spike(noise)
            if self._sheet.mains:
                angle = math.pi * seconds * MAINS * (1 + _MAINS_ERROR)
                value += self._sheet.mains * math.sin(angle) / angle * math.sin(2 * math.pi * self._noise.random())
        return self.disturbed(value, noise, channel)

    def disturbed(self, value: float, noise: float, channel: str = "") -> float:
        """A reading that has no blemishes, but can be disturbed."""
        if not math.isfinite(value):
            return value
        return self._world.disturber.reading(f"{self._name} {channel}".strip(), value, noise, self._world.now)

    def demodulated(
        self, signal: complex, density: float, full_scale: float, reference: float, time_constant: float, poles: int
    ) -> complex:
        """A lock-in's X + iY, whose input has white noise of this density in V/√Hz."""
        world = self._world
        noise = density * math.sqrt((1 / 4, 1 / 8, 3 / 32, 5 / 64)[poles - 1] / time_constant)
        if world.rough:
            harmonic = 2 * (reference // (2 * MAINS)) + 1  # the nearest odd one
            beat = 2 * math.pi * (harmonic * MAINS * (1 + _MAINS_ERROR) - reference)
            hum = self._sheet.mains / harmonic / (1 + 1j * beat * time_constant) ** poles
            signal = signal * self.gain(abs(signal), full_scale) + hum * cmath.exp(1j * beat * world.now)
            if spike := self._spike(noise):
                signal += cmath.rect(spike, 2 * math.pi * self._noise.random())
        return world.disturber.reading(self._name, signal, noise, world.now)

    def swept(self, trace: NDArray[np.complex128], noise: float, seconds: float) -> NDArray[np.complex128]:
        """An analyser's sweep, which begins now. Each point counts as a reading."""
        world = self._world
        if world.rough:
            trace = trace * self.gain()
            for point in self._noise.integers(
                len(trace), size=self._noise.poisson(_SPIKE_CHANCE_IN_SWEEP * len(trace))
            ):
                trace[point] += cmath.rect(noise * self._noise.uniform(*_SPIKE_SIZES), self._noise.uniform(0, math.tau))
        if world.disturber.plan is None:
            return trace
        times = (world.now + np.linspace(0, seconds, len(trace), endpoint=False)).tolist()
        points = zip(trace.tolist(), times, strict=True)
        return np.array([world.disturber.reading(self._name, point, noise, time) for point, time in points])

    def _spike(self, noise: float) -> float:
        if self._noise.random() >= _SPIKE_CHANCE:
            return 0.0
        return noise * float(self._noise.uniform(*_SPIKE_SIZES) * self._noise.choice((-1, 1)))


def _stated_gain_uncertainty(world: World, name: str) -> float:
    """Of the `gain` or `ratio` on an instrument's certificate. By range or as a table, it has steps of its own."""
    entry = world.station.instruments.get(name)
    corrections = entry.calibration.corrections if entry and entry.calibration else {}
    stated = corrections.get("ratio", corrections.get("gain"))
    if stated is None:
        return math.inf
    if isinstance(stated, dict) and any(key.strip().lower() in ("ranges", "table") for key in stated):
        return 0.0
    return Unit("").measured(stated).u
