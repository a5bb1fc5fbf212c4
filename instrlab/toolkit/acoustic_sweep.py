"""Finds and sweeps acoustic modes with a sine source and a lock-in."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from instrlab.analysis.resonance.findings import resonance_checks
from instrlab.analysis.resonance.fit import ResonanceFit
from instrlab.analysis.resonance.plans import classic_sweep, optimal_pass
from instrlab.analysis.resonance.scans import rough_places
from instrlab.analysis.resonance.sweeps import fit_sweep
from instrlab.analysis.settling import settling_time
from instrlab.core.errors import AnalysisError
from instrlab.core.fields import Hertz, Ratio, Seconds, Volts
from instrlab.core.roles.lockin import Filter, LockIn
from instrlab.core.roles.source import SineSource
from instrlab.core.run import Run
from instrlab.core.table import Column, Rows
from instrlab.toolkit.acoustic_search import ResonanceLine as ResonanceLine
from instrlab.toolkit.acoustic_search import close_in, glance, lines_between, lines_of
from instrlab.toolkit.lockin_visits import Row, Visits
from instrlab.toolkit.readings import average_to_target
from instrlab.toolkit.timing import TimingSettings

_SHORT_PASS = 28
"""The readings of an adaptive sweep's first pass, if it has a target."""


class AcousticSweepSettings(TimingSettings):
    """The parameters of any procedure that sweeps acoustic modes. Inherit from it beside `Procedure`."""

    old_keys: ClassVar = {"most_passes": "max_passes"}

    drive: Volts = Field(1.0, gt=0, description="The source's rms voltage.")
    plan: Literal["optimal", "classic"] = Field(
        "optimal", description="Optimal puts the readings where they lower u(f) most; classic is 11 points up and down."
    )
    target_u: Hertz | None = Field(
        None, gt=0, description="The optimal plan adds passes until the fit's u(f) is below this. Without it, one pass."
    )
    pass_readings: int = Field(200, ge=30, le=10_000, description="The readings in the optimal plan's first pass.")
    max_passes: int = Field(10, ge=1, le=1000, description="The most passes to spend on reaching `target_u`.")
    time_constant: Seconds = Field(0.1, gt=0, description="The lock-in's time constant.")
    poles: int = Field(4, ge=1, le=4, description="The lock-in's filter poles, of 6 dB per octave each.")
    settling: Ratio = Field(1.0, gt=0, description="A factor on each wait of the sweep. Below 1 it risks a lag.")

    def seconds_for(self, half_width: float, *, search: bool) -> float:
        """Roughly how many seconds a mode of this `half_width` in Hz takes, with or without its `search`."""

        def wait(tolerance: float, haste: float = 1.0) -> float:
            return settling_time(tolerance, haste * self.time_constant, self.poles, 1 / (2 * math.pi * half_width))

        if self.plan == "classic":
            sweep = 22 * wait(1e-4) * self.settling
        else:
            readings = _first_pass(self)
            visits = 13 if _is_short(self, readings) else 17
            sweep = (
                visits * wait(2e-4 if _is_adaptive(self) else 4e-5) * self.settling
                + (readings - visits) * self.time_constant * self.poles * 0.75
            )
        if not search:
            return sweep
        return sweep + (9 * wait(1e-2, 0.3) if _is_adaptive(self) else 18 * wait(1e-3))


def _is_adaptive(settings: AcousticSweepSettings) -> bool:
    """The classic plan is the paper's under either timing."""
    return settings.timing == "adaptive" and settings.plan == "optimal"


def _first_pass(settings: AcousticSweepSettings) -> int:
    return _SHORT_PASS if _is_adaptive(settings) and settings.target_u else settings.pass_readings


def _is_short(settings: AcousticSweepSettings, readings: int) -> bool:
    return _is_adaptive(settings) and readings < 2 * _SHORT_PASS


class AcousticSweeper:
    """Finds and sweeps acoustic modes. Make one within each step: it sets the lock-in up and switches the source on.

    Args:
        run: The run, on whose clock it waits.
        source: Drives the cavity.
        lockin: Reads the microphone.
        settings: The job's parameters.
        record: Stores a row of `COLUMNS`, adding whatever identifies the sweep. `fit_sweep` takes those rows.
        wait: Passes so many seconds in place of `run.wait`, so that other instruments can be read meanwhile.
    """

    COLUMNS: ClassVar = {
        "visit": Column(int),
        "frequency": Column(float, "Hz"),
        "waited": Column(float, "s"),
        "time_constant": Column(float, "s"),
        "poles": Column(int),
        "full_scale": Column(float, "V"),
        "drive": Column(float, "V"),
        "signal": Column(complex, "V"),
    }
    """A visit is one stay at a frequency, and `waited` counts from its start."""

    def __init__(
        self,
        run: Run,
        source: SineSource,
        lockin: LockIn,
        settings: AcousticSweepSettings,
        record: Callable[..., None],
        *,
        wait: Callable[[float], None] | None = None,
    ) -> None:
        self._settings = settings
        wanted = Filter(settings.time_constant, settings.poles)
        self._visits = Visits(run, source, lockin, wanted, settings.drive, record, wait)

    def find(self, frequency: float, half_width: float, reach: float) -> ResonanceLine | None:
        """Close in on any mode within `reach` of a guess at its `frequency` and `half_width`, all in Hz.

        Of several that it sees, it gives the nearest. None if there is none.
        """
        lines = [line for line in self.find_all(frequency, half_width, reach) if abs(line[0] - frequency) < 1.1 * reach]
        return min(lines, key=lambda line: abs(line.frequency - frequency), default=None)

    def find_all(self, frequency: float, half_width: float, reach: float) -> list[ResonanceLine]:
        """As `find`, but give every mode that the search came upon, in rising frequency, even one beyond its reach.

        It follows the tails of one mode. Only if that fails does it `scan` all of its reach. With adaptive timing
        it first tries whether one hasty scan is enough.

        The `frequency`, `half_width` and `reach` are in Hz.
        """
        line = glance(self._visits, frequency, half_width, reach) if _is_adaptive(self._settings) else None
        line = line or close_in(self._visits, frequency, half_width, reach)
        if line and abs(line.frequency - frequency) < 1.1 * reach:
            return [line]
        return self.scan(frequency - reach, frequency + reach, half_width) or ([line] if line else [])

    def scan(self, start: float, stop: float, half_width: float) -> list[ResonanceLine]:
        """Every mode from `start` to `stop` whose half-width is within a factor of three of `half_width`, all in Hz.

        It takes at most 301 points, and then looks closer at what they do not resolve.
        """
        return lines_between(self._visits, start, stop, half_width)

    def survey(self, frequencies: Sequence[float], half_width: float) -> list[tuple[float, float]]:
        """The start and stop of each stretch of a wide band that is worth a `scan`, in Hz.

        It takes one reading at each of the `frequencies`, whose steps must change smoothly and may be ten times a
        mode's half-width. The waits are for a mode of `half_width`.
        """
        return rough_places(*self._visits.scan(np.array(frequencies), half_width))

    def sweep(self, line: ResonanceLine) -> ResonanceLine | None:
        """Measure a `line` that has been found, and give it as the sweep's own fit has it. None if it has gone."""
        lines, _ = self.sweep_together([line])
        return lines[0] if lines else None

    def sweep_together(self, lines: Sequence[ResonanceLine]) -> tuple[list[ResonanceLine], bool]:
        """Measure close neighbours in one sweep, for `fit_sweep` with these `lines` as `near`.

        Returns:
            The modes as the sweep's own fit has them, or none if one has gone; and whether its residuals or its
            background suggest a further mode close by.
        """
        self._visits.set_range(1.2 * max(line.peak for line in lines))
        found = self._classic_sweep(lines) if self._settings.plan == "classic" else self._optimal_sweep(lines)
        if found is None:
            return [], True
        return lines_of(found), _bends(found) or not all(check.passed for check in resonance_checks(found))

    def _classic_sweep(self, lines: Sequence[ResonanceLine]) -> ResonanceFit | None:
        rows: list[Row] = []
        narrowest, earlier = min(line.half_width for line in lines), math.inf
        for frequency in classic_sweep(lines):
            # The step to a mode's first point is far larger than the others.
            wait = self._visits.wait_for(1e-4 if abs(frequency - earlier) < narrowest else 1e-5, narrowest)
            rows += self._visits.visit(frequency, wait * self._settings.settling, 1)
            earlier = frequency
        return _running_fit(rows, lines)

    def _optimal_sweep(self, lines: Sequence[ResonanceLine]) -> ResonanceFit | None:
        settings = self._settings
        found: ResonanceFit | None = None
        # A search's residuals overstate the noise near another mode, so it counts as small until it has been seen.
        noise = min(min(line.noise, 1e-4 * line.peak) for line in lines)

        def take_pass(readings: int) -> Iterator[Row]:
            nonlocal noise
            known, earlier = lines_of(found) if found else lines, None
            peak, narrowest = max(line.peak for line in known), min(line.half_width for line in known)
            short = found is None and len(lines) == 1 and _is_short(settings, readings)
            for frequency, count in optimal_pass(known, readings, found.order if found else 2, short=short):
                # Each wait brings what is left of this step's own size down to a fraction of the noise.
                shapes = np.array([1 / ((frequency - line.frequency) / line.half_width - 1j) for line in known])
                step = 2.0 if earlier is None else max(float(np.abs(shapes - earlier).sum()), 0.01)
                tolerance = min(max(0.2 * noise / peak, 1e-6), 1e-3) / step
                # Off resonance the ringing beats, and the filter weakens it. The mode may have drifted nearer.
                detuning = min(abs(frequency - line.frequency) - line.half_width / 2 for line in known)
                detuning = max(detuning, 0.0) if _is_adaptive(settings) else 0.0
                wait = self._visits.wait_for(tolerance, narrowest, detuning) * settings.settling
                rows = self._visits.visit(frequency, wait, count)
                if earlier is None and count >= 5:
                    noise = min(known[0].noise, float(np.std([row["signal"] for row in rows])) / math.sqrt(2))
                earlier = shapes
                yield from rows

        def u_of_frequency(rows: Sequence[Row]) -> float | None:
            nonlocal found
            found = _running_fit([*trial, *rows], lines)
            return math.sqrt(found.covariance.diagonal()[::2].max()) if found else None

        target, readings, passes = settings.target_u or math.inf, settings.pass_readings, settings.max_passes
        trial: list[Row] = []
        if _first_pass(settings) < readings:
            trial += take_pass(_SHORT_PASS)
            u = u_of_frequency([])
            if u is None or u <= target:
                return found
            # Readings that follow each other share the filter's noise, so each is worth about half of a short pass's.
            lacking = 2.4 * _SHORT_PASS * ((u / target) ** 2 - 1)
            readings = round(min(max(lacking, _SHORT_PASS), 4 * readings))
        average_to_target(take_pass, target, readings=readings, max_passes=passes, uncertainty=u_of_frequency)
        return found


def _bends(found: ResonanceFit) -> bool:
    """Whether the background is like the tail of a mode within about 20 half-widths.

    A neighbour as strong, n half-widths away, has a quadratic term of 1/n³ of the peak at one half-width.
    """
    if found.order != 3:
        return found.order > 3
    return bool(abs(found.shape.background[2]) * np.abs(found.shape.poles.imag).min() ** 2 > 1e-4 * found.peak)


def _running_fit(rows: Sequence[Row], lines: Sequence[ResonanceLine]) -> ResonanceFit | None:
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    try:
        found = fit_sweep(Rows(columns), lines if len(lines) > 1 else ()).found
    except AnalysisError:
        return None
    return None if found.doubt else found
