"""Takes the dark and light readings of a signal, by fixed counts and waits or by adaptive ones."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from instrlab import Monochromator, PooledScatter, Run, take_good_reading
from procedures.radiometry.pacing import Averaging, Row, currents_settled, mean_row, time_to_settle
from procedures.radiometry.parameters import NM, ShutterSettings
from procedures.radiometry.signals import REMEDIES, Channels, Readings, Record

_FIRST_SET = 7
"""Six degrees of freedom, from which a scatter is trusted to size a set."""
_MIN_DARKS = 2
"""On each side of the light, so that a step in the dark current cannot pass for a spike."""
_UNSETTLED = 0.1
"""The fraction of the rest of the budget that a set's first reading may still lack."""
_WITHIN_NOISE = 5.0
_FAINT = 0.1
"""A fall that is lost in the noise with this fraction still to go does not show how slow the detector is."""


class View(NamedTuple):
    """Detectors with something in front of them."""

    name: str
    """Views of one name give the same signal at the same wavelength."""
    read: Channels
    rest: float
    """The relative standard uncertainty beside which this signal's noise should be negligible."""


class Beam:
    """The monochromator's output. The shutter is open only while light readings are taken, which spares a detector."""

    def __init__(self, run: Run, monochromator: Monochromator, settings: ShutterSettings) -> None:
        self._run, self._monochromator, self._settings = run, monochromator, settings
        monochromator.set_shutter(False)

    def go_to(self, record: Record, nominal: float, centre: float | None = None) -> Record:
        """Set the wavelength, and give `record` with that place filled in."""
        wavelength = round(self._monochromator.set_wavelength(nominal * NM, centre and centre * NM) / NM, 6)
        return partial(record, nominal=nominal, wavelength=wavelength)

    def shutter(self, light: int, wait: float = 0.0) -> None:
        self._monochromator.set_shutter(bool(light))
        self._run.wait(wait)

    def take(self, record: Record, read: Callable[[], Readings], light: int, count: int) -> list[Row]:
        return [take_good_reading(partial(record, light=light), read, REMEDIES) for _ in range(count)]

    def measure(self, record: Record, view: View, nominal: float) -> float:
        """Record rows of `SIGNAL_COLUMNS` and of the view's channels, and give the first channel's net signal."""
        return self._measure(record, view, [nominal], nominal)

    def measure_around(self, record: Record, view: View, centre: float, step: float) -> None:
        """The same at a wavelength and `step` to each side of it, all with one grating and filter."""
        self._measure(record, view, [round(centre + side * step, 6) for side in (-1, 0, 1)], centre)

    def _measure(self, record: Record, view: View, nominals: Sequence[float], centre: float) -> float:
        for nominal in nominals:
            here = self.go_to(record, nominal, centre)
            self.shutter(0, self._settings.settling)
            dark = self.take(here, view.read, 0, self._settings.readings)
            self.shutter(1, self._settings.settling)
            light = self.take(here, view.read, 1, self._settings.readings)
            self._monochromator.set_shutter(False)
        return _over_monitor(_net(light, dark))


class _Plan(NamedTuple):
    wait: float
    lights: int
    darks: int


class AdaptiveBeam(Beam):
    """Dark, light and dark again, which cancels a drift of the dark current.

    The first visit to a signal takes the job's whole wait, and finds the noise and the settling for the later ones.
    """

    def __init__(self, run: Run, monochromator: Monochromator, settings: ShutterSettings) -> None:
        super().__init__(run, monochromator, settings)
        self._averaging = Averaging(settings.max_readings())
        self._first_set = min(_FIRST_SET, settings.max_readings())
        self._plans: dict[tuple[str, float], _Plan] = {}
        self._dark_noise: dict[tuple[Channels, str], PooledScatter] = {}

    def _measure(self, record: Record, view: View, nominals: Sequence[float], centre: float) -> float:
        signal = view.name, centre
        known = signal in self._plans
        wait, count, darks = self._plans.get(signal) or (self._settings.settling, self._first_set, 0)
        dark: list[Row] = []
        for nominal in nominals:
            here = self.go_to(record, nominal, centre)
            dark = dark or self._dark(here, view, darks // 2)
            self.shutter(1, wait)
            light = self.take(here, view.read, 1, count)
            self._averaging.learn(signal, light, dark)
            if not known:
                count, darks = self._counts(signal, view, _net(light, dark))
                light += self.take(here, view.read, 1, count - len(light))
        self.shutter(0, wait if known else 0.0)
        if not known:
            closed = self._run.now()
            wait = self._settling(view, centre, _net(light, dark), mean_row(dark))
            self._run.wait(max(closed + wait - self._run.now(), 0.0))
        net = _net(light, dark + self._dark(here, view, darks - len(dark)))
        self._plans[signal] = _Plan(wait, *self._counts(signal, view, net))
        return _over_monitor(net)

    def _dark(self, record: Record, view: View, count: int) -> list[Row]:
        rows = self.take(record, view.read, 0, max(count, _MIN_DARKS))
        for column in view.read.columns:
            pool = self._dark_noise.get((view.read, column), PooledScatter())
            self._dark_noise[view.read, column] = pool.plus([row[column] for row in rows])
        return rows

    def _counts(self, signal: tuple[str, float], view: View, net: Row) -> tuple[int, int]:
        """Of light and of dark readings."""
        noises = {column: self._dark_noise[view.read, column].deviation for column in view.read.columns}
        dark_noise = 1.0
        if all(net[column] for column in noises) and (light_noise := self._averaging.noise(signal)):
            dark_noise = min(math.hypot(*(noises[column] / net[column] for column in noises)) / light_noise, 1.0)
        count = self._averaging.count(signal, view.rest, dark_noise)
        return count, math.ceil(count * dark_noise)

    def _settling(self, view: View, nominal: float, net: Row, dark: Row) -> float:
        tolerances = {
            column: max(
                _UNSETTLED * view.rest * net[column], _WITHIN_NOISE * self._dark_noise[view.read, column].deviation
            )
            for column in view.read.columns
        }
        if any(tolerances[column] > _FAINT * net[column] for column in view.read.columns):
            return self._settings.settling
        has_settled = partial(currents_settled, self._run, view.read, nominal, dark, tolerances)
        return time_to_settle(self._run, has_settled, self._settings.settling)


def beam_for(run: Run, monochromator: Monochromator, settings: ShutterSettings) -> Beam:
    """The kind that the job's `timing` asks for, with its shutter closed."""
    kind = AdaptiveBeam if settings.timing == "adaptive" else Beam
    return kind(run, monochromator, settings)


def _net(light: Sequence[Row], dark: Sequence[Row]) -> Row:
    """The size of each channel's signal."""
    lit, unlit = mean_row(light), mean_row(dark)
    return {column: abs(lit[column] - unlit[column]) for column in lit}


def _over_monitor(net: Row) -> float:
    return float(next(iter(net.values())) / (net.get("monitor") or 1.0))
