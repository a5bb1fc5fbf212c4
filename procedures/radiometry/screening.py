"""Leaves spikes out of dark and light readings, on the record, and notices a meter that has stuck."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instrlab import Report, Rows, screen_readings
from procedures.radiometry.parameters import MIN_READINGS

_CHECKS = {"spikes": "spikes in ", "stuck readings": "stuck "}
_WINGS = 0.01
"""The fraction of a line's height under which a reading belongs to its wings."""


class Screening:
    """Gathers what is found in every meter's readings into two checks."""

    def __init__(self) -> None:
        self._found = Report()

    def readings(
        self, rows: Rows, column: str, name: str, sets: Sequence[str], pools: Sequence[str] = (), scale: Any = 1.0
    ) -> Rows:
        """As `screen_readings`. Sets of two keep their spikes, which their own scatter then carries into u."""
        if not len(rows):
            return rows
        if np.median(np.bincount(_numbered(rows, [*pools, *sets]))) < MIN_READINGS:
            self.only_stuck(rows, column, name, sets, pools)
            return rows
        return screen_readings(self._found, rows, column, sets=sets, pools=pools, scale=scale, name=name)

    def only_stuck(self, rows: Rows, column: str, name: str, sets: Sequence[str], pools: Sequence[str] = ()) -> None:
        if len(rows):
            found = Report()
            screen_readings(found, rows, column, sets=sets, pools=pools, name=name)
            self._found.checks += [check for check in found.checks if check.name.startswith("stuck")]

    def profiles(self, rows: Rows, column: str, name: str) -> None:
        """Only for stuck readings. A line's wings are judged apart, since they may repeat a meter's last digit."""
        lit = np.zeros(len(rows), dtype=bool)
        for line in np.unique(rows["line"]):
            own = rows["line"] == line
            sizes = np.abs(rows[column][own])
            lit[own] = sizes - sizes.min() > _WINGS * np.ptp(sizes)
        self.only_stuck(Rows(rows.columns | {"lit": lit}), column, name, ["scan"], ["line", "lit"])

    def signals(
        self,
        rows: Rows,
        names: Mapping[str, str],
        visit: Sequence[str],
        kinds: Sequence[str] = (),
        monitor: bool = False,
    ) -> Rows:
        """Dark and light rows without their spikes.

        Args:
            rows: With `SIGNAL_COLUMNS`.
            names: What to call each column of readings.
            visit: The columns that are the same for some light readings and the dark ones that go with them.
            kinds: The columns that tell apart detectors or sources whose noise differs at the same current.
            monitor: Whether the column `monitor` follows the source's flicker, under which small spikes hide.
        """
        rows = Rows(rows.columns | {"lit at": rows["nominal"] * rows["light"]})
        for column, name in (dict(names) | ({"monitor": "monitor"} if monitor else {})).items():
            rows = self._by_level(rows, column, name, visit, kinds)
        for column, name in names.items() if monitor else ():
            rows = self._against_monitor(rows, column, name, visit, kinds)
        return rows

    def _by_level(self, rows: Rows, column: str, name: str, visit: Sequence[str], kinds: Sequence[str]) -> Rows:
        """Pools signals within an octave, where any noise goes as their square root to within √2.

        Dark readings go by their light's octave too, since a trace of it may linger in them.
        """
        if not len(rows):
            return rows
        visits, sets = _numbered(rows, visit), [*visit, "lit at"]
        level = np.abs(_set_medians(rows[column], _numbered(rows, sets))).clip(1e-30)
        brightest = np.zeros(visits.max() + 1)
        np.maximum.at(brightest, visits, level)
        rows = Rows(rows.columns | {"octave": np.floor(np.log2(brightest[visits]))})
        scale = np.where(rows["light"] == 1, np.sqrt(level), 1.0)
        return self.readings(rows, column, name, sets, [*kinds, "light", "octave"], scale)

    def _against_monitor(self, rows: Rows, column: str, name: str, visit: Sequence[str], kinds: Sequence[str]) -> Rows:
        visits, is_lit = _numbered(rows, visit), rows["light"] == 1
        if not is_lit.any() or not np.isin(visits[is_lit], visits[~is_lit]).all():
            return rows
        signal, monitor = (_net(rows[each], visits, is_lit) for each in (column, "monitor"))
        if not monitor.all():
            return rows
        lit = Rows(rows.select(is_lit).columns | {"ratio": signal / monitor, "index": np.flatnonzero(is_lit)})
        kept = self.readings(lit, "ratio", f"{name} over the monitor", visit, [*kinds, "nominal"])
        return rows.select(~is_lit | np.isin(np.arange(len(rows)), kept["index"]))

    def add_to(self, report: Report) -> None:
        report.notes += self._found.notes
        passes = {
            "spikes": f"{len(self._found.notes)} spike(s) were left out.",
            "stuck readings": "No value repeats more often than its noise allows.",
        }
        for name, start in _CHECKS.items():
            own = [check for check in self._found.checks if check.name.startswith(start)]
            faults = [f"In the {each.name.removeprefix(start)}: {each.detail}" for each in own if not each.passed]
            if own:
                report.check(name, not faults, faults[0] if faults else passes[name])


def _numbered(rows: Rows, columns: Sequence[str]) -> NDArray[np.intp]:
    """For each row, the number of its combination of values in these columns."""
    numbers: dict[Any, int] = {}
    keys = zip(*(rows[column].tolist() for column in columns), strict=True)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def _set_medians(values: NDArray[Any], set_of: NDArray[np.intp]) -> NDArray[Any]:
    """For each row, the middle reading of its set."""
    sizes = np.bincount(set_of)
    middles = np.cumsum(sizes) - (sizes + 1) // 2
    return np.asarray(values[np.lexsort((np.abs(values), set_of))][middles[set_of]])


def _net(values: NDArray[Any], visits: NDArray[np.intp], is_lit: NDArray[np.bool_]) -> NDArray[Any]:
    """The light readings, each less the mean dark one of its visit."""
    totals, counts = (np.bincount(visits, weights) for weights in (values * ~is_lit, ~is_lit))
    return np.asarray(values[is_lit] - totals[visits[is_lit]] / counts[visits[is_lit]])
