"""A run's content in memory: all that `Procedure.analyse` may use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.core.air_sources import source_of
from instrlab.core.context import Context
from instrlab.core.correction_tables import CORRELATION, CorrectionTable, read_correction
from instrlab.core.errors import AnalysisError, InputError
from instrlab.core.fields import Measured
from instrlab.core.quantities import convert
from instrlab.core.station import Standard
from instrlab.core.table import Rows, Table
from instrlab.core.uncertainty import Influence, Uncertain, UncertainNumber, finite_dof, inputs_of, split_covariance
from instrlab.core.water_vapour import dew_point_of, relative_humidity

S = TypeVar("S", bound=Standard)


class Event(NamedTuple):
    """One line of a run's log."""

    time: float
    kind: str
    text: str
    data: Mapping[str, Any]


@dataclass
class RunData:
    """The readings of a run with the setup that they were taken under. Make a new one for each analysis."""

    setup: Context
    """The job and the station that the run stored."""
    tables: Mapping[str, Rows]
    """Every stored row, flagged and superseded ones included."""
    log: list[Event] = field(default_factory=list)
    """The run's events, oldest first."""
    uncalibrated: set[tuple[str, str]] = field(default_factory=set)
    """The instruments and corrections that the analysis needed and the station did not state."""
    _inputs: dict[str, tuple[Measured, Uncertain]] = field(default_factory=dict)
    _sources: dict[str, list[UncertainNumber]] = field(default_factory=dict)
    _corrections: dict[tuple[str, str], Measured | CorrectionTable] = field(default_factory=dict)
    _air_temperatures: dict[str, float] = field(default_factory=dict)
    unusable_corrections: dict[str, str] = field(default_factory=dict)
    """For each table of corrections that could not serve a reading, the reason."""
    _entries_used: dict[str, set[int]] = field(default_factory=dict)

    def rows(self, table: Table) -> Rows:
        """The rows of a `table` that an analysis may use: unflagged, from finished steps, and not left out.

        Since rows may be missing, match them by a column and never by their position. A run that was made before the
        procedure had this table has no rows in it.
        """
        rows = self._stored(table)
        return rows.select(rows.usable)

    def flagged(self, table: Table) -> Rows:
        """The rows of a `table` that are from finished steps, and that `rows` leaves out for their flags."""
        rows = self._stored(table)
        return rows.select((rows["flags"] != 0) & ~rows["superseded"])

    def _stored(self, table: Table) -> Rows:
        if table.name in self.tables:
            return self.tables[table.name]
        kinds = {"time": float, "step": int, "flags": int, "superseded": bool}
        kinds |= {name: column.kind for name, column in table.columns.items()}
        return Rows({name: np.empty(0, kind) for name, kind in kinds.items()})

    def standard(self, name: str, model: type[S]) -> S:
        """One of the station's reference standards.

        Args:
            name: The standard's name in the station.
            model: The subclass of `Standard` that declares its values.

        Raises:
            InputError: The station has no such standard, or its values do not fit the model.
        """
        return self.setup.standard(name, model)

    def input(self, stated: Measured, label: str, *, unit: str = "", group: str = "") -> Uncertain:
        """A value that the station or the job states, as an input of the budget.

        Args:
            stated: The value with its uncertainty.
            label: Its name in the budget. One label always gives the same uncertain number.
            unit: The unit that the budget shows. Nothing is converted.
            group: The heading under which the budget lists it.

        Returns:
            An uncertain number, with any correlations that the value brings with it.

        Raises:
            ValueError: Another value already has this label.
        """
        return self._input(
            stated, label, unit, group, "" if label in self._inputs else self.setup.standard_behind(stated)
        )

    def _input(self, stated: Measured, label: str, unit: str, group: str, owner: str) -> Uncertain:
        if label not in self._inputs:
            if stated.origin:
                number: Uncertain = stated.value
                for influence, weights in stated.origin.shares:
                    shared = self._shared(replace(influence, group=group or label))
                    for each, value, u, weight in zip(shared, influence.values, influence.u, weights, strict=True):
                        if weight:
                            number = number + (each - value) * (weight * stated.u / u)
            else:
                # A new calibration states other numbers, and is another influence.
                source = f"{owner}: {stated.value:.14g}, u {stated.u:.6g}" if owner else ""
                how = finite_dof(stated.dof), "B", stated.distribution, unit, group
                (number,) = self._shared(Influence((label,), (stated.value,), (stated.u,), *how, source=source))
            self._inputs[label] = stated, number
        if self._inputs[label][0] != stated:
            raise ValueError(f"two different inputs are labelled {label!r}")
        return self._inputs[label][1]

    def _shared(self, influence: Influence) -> list[UncertainNumber]:
        """An influence's inputs: the same ones by whichever route it comes into this analysis."""
        if not influence.source:
            return inputs_of(influence)
        if influence.source not in self._sources:
            self._sources[influence.source] = inputs_of(influence)
        return self._sources[influence.source]

    def correction(
        self,
        role: str,
        name: str,
        unit: str = "",
        *,
        at: ArrayLike | None = None,
        at_unit: str | None = None,
        group: str = "",
        required: bool = True,
    ) -> Uncertain:
        """A correction from the certificate of a role's instrument: true = indicated × (1 + gain) + offset.

        For air from separate instruments it comes from the certificate of the one that measures this quantity. Ask for
        `temperature` and then `humidity`, each with `at`: a humidity from a dew point depends on the temperature.

        Args:
            role: The role that the instrument fills.
            name: The correction's key in the instrument's `calibration`.
            unit: The unit that it is wanted in.
            at: The indicated reading that it is for, which a station needs that states the correction by range or as
                a table. With several readings it is the mean of their corrections.
            at_unit: The unit of `at`; by default `unit`.
            group: The heading under which a short budget lists it.
            required: Whether the report fails its calibration check if the station states none. It is then zero.

        Returns:
            The correction in `unit`, as an input of the budget.

        Raises:
            InputError: If the station's entry is faulty.
            AnalysisError: If the station's table does not cover `at`, or one correction cannot serve all of `at`.
        """
        instrument = self.setup.instruments.get(role, role)
        entry = self.setup.station.instruments.get(instrument)
        if entry and "dew_point" in entry.parts:
            if name == "temperature" and at is not None:
                self._air_temperatures[instrument] = convert(_mean(at), at_unit or unit, "K")
            elif name == "humidity":
                humidity = None if at is None else convert(_mean(at), unit if at_unit is None else at_unit, "")
                return self._from_dew_point(role, instrument, humidity, group, required) * float(convert(1.0, "", unit))
        instrument, name = source_of(self.setup.station, instrument, name)
        entry = self.setup.station.instruments.get(instrument)
        if entry is None or entry.calibration is None or name not in entry.calibration.corrections:
            if required:
                self.uncalibrated.add((instrument, name))
            return 0.0
        label, key = f"{instrument} {name}", f"`instruments.{instrument}.calibration.{name}`"
        if (label, unit) not in self._corrections:
            try:
                self._corrections[label, unit] = read_correction(entry.calibration.corrections[name], unit)
            except ValueError as error:
                raise InputError(f"{self.setup.station_source.name}: {key}: {error}") from None
        stated = self._corrections[label, unit]
        known_as = (
            f"{entry.driver.lower()} {entry.serial}" if entry.serial else f"{instrument} of {self.setup.station.name}"
        )
        owner = f"instrument {known_as}, certificate {entry.calibration.certificate}, {name}"
        if isinstance(stated, Measured):
            return self._input(stated, label, unit, group, owner)
        try:
            if at is None:
                raise ValueError("this procedure does not say at which reading it needs it. State it as one value")
            weights = stated.weights(at, unit if at_unit is None else at_unit)
            if not stated.correlation_is_stated:
                self._entries_used.setdefault(key, set()).update(np.flatnonzero(weights.any(axis=0)).tolist())
            return self._from_table(stated, weights, Influence((label,), (), (), unit=unit, group=group, source=owner))
        except ValueError as error:
            # A procedure may catch the error and go on with its other readings, which must not hide it.
            self.unusable_corrections.setdefault(key, f"The station's {key} cannot be used: {error}.")
            raise AnalysisError(f"The station's {key} cannot be used: {error}.") from None

    def assumptions(self) -> list[str]:
        """A sentence for each table whose corrections were used with a correlation that nobody stated."""
        return [
            f"The station's {key} states no `correlation`, so {CORRELATION} is assumed between its entries. The"
            " uncertainty of a difference or a mean of its corrections depends on that."
            for key, used in self._entries_used.items()
            if len(used) > 1
        ]

    def _from_dew_point(
        self, role: str, instrument: str, humidity: float | None, group: str, required: bool
    ) -> Uncertain:
        """The correction of a humidity that was worked out from an indicated dew point and temperature.

        The thermometer's correction is the same input as in the temperature, so it cancels in the air's water content.
        """
        temperature = self._air_temperatures.get(instrument)
        if humidity is None or temperature is None:
            raise AnalysisError(
                f"`{instrument}` has its humidity from a dew point, so the procedure must ask for the correction"
                " `temperature` and then for `humidity`, each with `at`. Change it, or use a hygrometer."
            )
        true_dew_point, true_temperature = (
            value + self.correction(role, name, "K", at=value, group=group, required=required)
            for name, value in (("dew_point", dew_point_of(humidity, temperature)), ("temperature", temperature))
        )
        return relative_humidity(true_dew_point, true_temperature) - humidity

    def _from_table(self, table: CorrectionTable, weights: NDArray[np.float64], named: Influence) -> Uncertain:
        """The mean correction of some readings, each of which has a row of `weights`."""
        values, u = np.array([(each.value, each.u) for each in table.corrections]).T
        spread = np.abs(weights @ values - np.mean(weights @ values)).max()
        if spread > np.mean(weights @ u) + 1e-12 * np.abs(values).max():
            raise ValueError(
                "this procedure applies one correction to readings whose corrections differ by more than their"
                " uncertainty. State one value whose uncertainty covers them all"
            )
        covariance = np.outer(u, u) * (table.correlation + (1 - table.correlation) * np.eye(len(u)))
        word = "up to" if table.by_range else "at"
        figures = "; ".join(f"{value:.14g}, u {spread:.6g}" for value, spread in zip(values, u, strict=True))
        influence = replace(
            named,
            labels=tuple(f"{named.labels[0]} {word} {place}" for place in table.places),
            values=tuple(values.tolist()),
            u=tuple(u.tolist()),
            dof=finite_dof(min(each.dof for each in table.corrections)),
            distribution=table.corrections[0].distribution if len(u) == 1 else "normal",
            correlation=split_covariance(covariance)[1] if len(u) > 1 else (),
            source=f"{named.source}: {figures}",
        )
        mean = weights.mean(axis=0)
        # A correction is known no better between two points than at them, so u is interpolated as the value is.
        variance = float(mean @ covariance @ mean)
        scale = float(mean @ u) / math.sqrt(variance) if variance else 1.0
        number: Uncertain = float(mean @ values)
        for point, value, weight in zip(self._shared(influence), influence.values, mean.tolist(), strict=True):
            if weight:
                number = number + (point - value) * (weight * scale)
        return number


def _mean(readings: ArrayLike) -> float:
    return float(np.mean(np.asarray(readings, dtype=float)))
