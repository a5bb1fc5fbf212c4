"""The temperature and pressure of a cavity, where its station measures them."""

import functools
from functools import partial
from typing import NamedTuple, Self, cast

import numpy as np

from instrlab import (
    REPEATABILITY,
    Barometer,
    Column,
    Condition,
    Context,
    Procedure,
    Report,
    Role,
    Run,
    RunData,
    Table,
    Thermometer,
    Uncertain,
    fit_linear,
    take_good_reading,
    type_a,
)

_READINGS = 3
_TABLES = {
    "cavity_thermometer": Table("temperatures", temperature=Column(float, "K")),
    "cavity_manometer": Table("pressures", pressure=Column(float, "Pa")),
}
STATE_HEADINGS = {"temperature": "Resonator temperature", "pressure": "Gas pressure"}


class State(NamedTuple):
    """The indicated temperature in K and pressure in Pa. Each is None if nothing measures it."""

    temperature: float | None
    pressure: float | None


@functools.cache
def _with_tables(kind: type[Procedure], roles: tuple[str, ...]) -> type[Procedure]:
    tables = {_TABLES[role].name: _TABLES[role] for role in roles}
    return type(kind.__name__, (kind,), {"__module__": kind.__module__, "__doc__": kind.__doc__, **tables})


class GaugedCavity(Procedure):
    """A procedure that reads the cavity's gauges before and after each sweep."""

    cavity_thermometer = Role(Thermometer, optional=True)
    cavity_manometer = Role(Barometer, optional=True)

    def fitted_to(self, setup: Context) -> Self:
        """Add a table for each gauge that the station has.

        A run resumes only with the tables that it began with, so one without gauges must have no more than format 1's.
        """
        names = {name.lower() for name in (*setup.station.instruments, *setup.job.instruments)}
        roles = tuple(role for role, table in _TABLES.items() if role in names and table.name not in self.tables())
        if not roles:
            return self
        return cast(Self, _with_tables(type(self), roles).model_construct(self.model_fields_set, **dict(self)))

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        gauge = setup.station.instruments.get(setup.instruments.get("cavity_manometer", ""))
        is_barometer = gauge and gauge.calibration and "pressure" in gauge.calibration.corrections
        return {"cavity_thermometer": ["offset"], "cavity_manometer": ["pressure" if is_barometer else "offset"]}

    def read_state(self, run: Run) -> State:
        """Record a few readings of each gauge, and give the last."""
        state: dict[str, float] = {}
        for _ in range(_READINGS):
            for role, table in _TABLES.items():
                if self.has(role):
                    run.wait(0.5)
                    read = partial(self._read_gauge, role)
                    state |= take_good_reading(partial(run.record, table), read, f"Check `{role}` and its sensor.")
        return State(state.get("temperature"), state.get("pressure"))

    def _read_gauge(self, role: str) -> dict[str, object]:
        if role == "cavity_thermometer":
            return {"temperature": self.cavity_thermometer.measure_temperature()}
        return {"pressure": self.cavity_manometer.measure_pressure()}

    def unmeasured_conditions(self) -> list[Condition]:
        """Those that the job or the operator must state."""
        conditions = [Condition("gas")]
        if not self.has("cavity_thermometer"):
            conditions.insert(0, Condition("resonator temperature", unit="degC"))
        if not self.has("cavity_manometer"):
            conditions.append(Condition("gas pressure", unit="kPa"))
        return conditions

    def state_at(self, data: RunData, step: int, time: float, label: str) -> dict[str, tuple[Uncertain, str]]:
        """Each measured quantity with its unit, from a straight line through the readings of one step."""
        state: dict[str, tuple[Uncertain, str]] = {}
        for role, table in _TABLES.items():
            if not self.has(role) or table.name not in data.tables:
                continue
            ((name, column),) = table.columns.items()
            rows = data.rows(table).where(step=step)
            fit = fit_linear(np.column_stack([np.ones(len(rows)), rows["time"] - time]), rows[name])
            value, u = float(fit.values[0]), float(fit.u[0])
            shown = type_a(value, u, fit.dof, f"{name} readings of {label}", unit=column.unit, group=REPEATABILITY)
            correction = partial(data.correction, role, at=value, at_unit=column.unit)
            # A barometer's certificate calls its offset `pressure`.
            offset = correction("pressure", column.unit, required=False) if name == "pressure" else 0.0
            offset = offset + correction("offset", column.unit, required=isinstance(offset, float))
            state[name] = shown * (1 + correction("gain", required=False)) + offset, column.unit
        return state


def add_measured_conditions(report: Report) -> None:
    """State the span of the temperatures and pressures among the results that the certificate prints."""
    report.meanings |= {name: heading.lower() for name, heading in STATE_HEADINGS.items()}
    printed = [result for result in report.results if result.role == "item"]
    if kelvin := [result.value for result in printed if result.name == "temperature"]:
        span = min(kelvin) - 273.15, max(kelvin) - 273.15
        report.conditions.append(Condition("resonator temperature", span, "degC", decimals=3))
    if pascals := [result.value for result in printed if result.name == "pressure"]:
        span = min(pascals) / 1e3, max(pascals) / 1e3
        report.conditions.append(Condition("gas pressure", span, "kPa", decimals=3))
