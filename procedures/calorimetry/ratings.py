"""Each experiment's thermometer readings, without spikes and without the room's effect on the meter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab import AnalysisError, Report, Rows, RunData, Uncertain, correlated, screen_readings
from procedures.calorimetry.declaration import Declaration, Thermometer, last_row

Vector = NDArray[np.float64]
INITIAL, MAIN, FINAL = "initial", "main", "final"
_SIGNIFICANCE = 3.5
"""In standard uncertainties. A room that only drifts leaves its effect unknown, and a steady drift does no harm."""


class Readings(NamedTuple):
    """Indicated temperatures in K, at rising times in s from the ignition. `periods` names the period of each."""

    times: Vector
    temperatures: Vector
    periods: NDArray[np.str_]
    in_volts: bool
    room_errors: tuple[Uncertain, Uncertain] = (0.0, 0.0)
    """What the room's correction leaves in the initial and in the final period's line, at the ignition."""


def readings_of(job: Declaration, data: RunData, numbers: Sequence[int], report: Report) -> dict[int, Readings]:
    """By experiment. The repeats of a reading become their mean."""
    if not numbers:
        return {}
    tables = {number: _rows_of(job, data, number) for number in numbers}
    rows = Rows({name: np.concatenate([each[name] for each in tables.values()]) for name in tables[numbers[0]].columns})
    if job.rating_repeats > 1:
        rows = _without_spikes(job, rows, report)
    found, rooms = {}, {}
    for number in numbers:
        own = rows.where(experiment=number)
        _, first, point, counts = np.unique(own["point"], return_index=True, return_inverse=True, return_counts=True)
        times, temperatures, clock = (np.bincount(point, own[name]) / counts for name in ("since", "kelvin", "time"))
        found[number] = Readings(times, temperatures, own["period"][first], bool(own["in_volts"].any()))
        room = data.rows(job.room).where(experiment=number)
        if len(room):
            rates = [_rate_of(room.where(step=step)) for step in own["step"][first].tolist()]
            rooms[number] = np.column_stack([np.interp(clock, room["time"], room["temperature"]), rates])
    if len(rooms) == len(found):
        return _without_the_room(job, found, rooms, report)
    return found


def _rate_of(room: Rows) -> float:
    """In K/min, from one step's first and last reading of the room. Zero if it has only one."""
    minutes = (room["time"][-1] - room["time"][0]) / 60 if len(room) else 0.0
    return float(room["temperature"][-1] - room["temperature"][0]) / minutes if minutes else 0.0


def _rows_of(job: Declaration, data: RunData, number: int) -> Rows:
    """One experiment's readings in order. The repeats of a reading share a `point`."""
    ignition = last_row(data.rows(job.ignitions), number, "ignition")
    rows, direct = (data.rows(table).where(experiment=number) for table in (job.ratings, job.temperatures))
    in_volts = len(rows) > 0
    if in_volts and len(direct):
        raise AnalysisError(f"Experiment {number} has both voltages and temperatures. Give one kind only.")
    if in_volts:
        thermometer = data.standard(job.thermometer, Thermometer)
        scale, current = thermometer.nominal(), thermometer.current.value
        temperatures = np.array([scale.temperature(volts / current) for volts in rows["voltage"].tolist()])
    else:
        rows, temperatures = direct, direct["temperature"]
        if len(rows) and not 273.15 < np.median(temperatures) < 373.15:
            celsius = np.median(temperatures) - 273.15
            raise AnalysisError(f"Experiment {number} was at {celsius:.4g} °C. Check the unit of `temperature`.")
    order = np.argsort(rows["time"], kind="stable")
    rows, temperatures = rows.select(order), temperatures[order]
    since = rows["time"] - (ignition["time"] - ignition["seconds_before"]).item()
    # Typed readings may include the main period. The margins allow for a rough time of ignition.
    before = since <= min(0.01 * job.equilibration, ignition["seconds_before"].item()) + 1e-3
    periods = np.where(before, INITIAL, np.where(since >= 0.99 * job.equilibration, FINAL, MAIN))
    # Typed readings all have one step, and none of them is a repeat.
    repeated = job.rating_repeats > 1 and len(np.unique(rows["step"])) > 1
    points = np.unique(rows["step"], return_inverse=True)[1] if repeated else np.arange(len(rows))
    columns = {
        "time": rows["time"],
        "step": rows["step"],
        "since": since,
        "kelvin": temperatures,
        "period": periods,
        "point": points + 1,
    }
    return Rows({**columns, "experiment": np.full(len(rows), number), "in_volts": np.full(len(rows), in_volts)})


def _off_drift(job: Declaration, times: Vector, values: Vector) -> Vector:
    """A rating period's values less their drift, which an isothermal jacket bends."""
    design = np.vander((times - times.mean()) / job.rating_period, 2 if job.jacket == "adiabatic" else 3)
    centred = values - values.mean(axis=0)
    return np.asarray(centred - design @ np.linalg.lstsq(design, centred, rcond=None)[0])


def _without_spikes(job: Declaration, rows: Rows, report: Report) -> Rows:
    """The calorimeter drifts by far more than its noise between two repeats, so the drift is taken off first."""
    departures = np.zeros(len(rows))
    for number in np.unique(rows["experiment"]):
        for period in (INITIAL, FINAL):
            own = (rows["experiment"] == number) & (rows["period"] == period)
            if own.any():
                departures[own] = 1e3 * _off_drift(job, rows["since"][own], rows["kelvin"][own])
    rated = Rows({**rows.columns, "departure": departures, "index": np.arange(len(rows))})
    rated = rated.select(rows["period"] != MAIN)
    gaps = np.diff(np.unique(rows["kelvin"]))
    resolution, name = 1e3 * gaps.min() if gaps.size else 0.0, "departures from the drift in mK"
    kept = screen_readings(report, rated, "departure", sets=["experiment", "point"], resolution=resolution, name=name)
    return rows.select(np.union1d(kept["index"], np.flatnonzero(rows["period"] == MAIN)))


def _without_the_room(
    job: Declaration, found: dict[int, Readings], rooms: dict[int, Vector], report: Report
) -> dict[int, Readings]:
    """`rooms` has columns for the temperature and its rate, which allows for a lag between the probe and the meter.

    Two coefficients serve all experiments. They come from how the rating periods' residuals follow the room's.
    """
    swings, residuals, dof = [], [], -2
    for number, readings in found.items():
        for period in (INITIAL, FINAL):
            own = readings.periods == period
            if own.sum() < 4:
                return found
            swings.append(_off_drift(job, readings.times[own], rooms[number][own]))
            residuals.append(_off_drift(job, readings.times[own], readings.temperatures[own]))
            dof += int(own.sum()) - (2 if job.jacket == "adiabatic" else 3)
    swing, residual = np.concatenate(swings), np.concatenate(residuals)
    coefficients = np.linalg.lstsq(swing, residual, rcond=None)[0]
    explained = swing @ coefficients
    variance = float(np.sum((residual - explained) ** 2)) / max(dof, 1)
    swings_enough = np.linalg.matrix_rank(swing, tol=1e-6) == 2
    if dof < 2 or not swings_enough or explained @ explained <= _SIGNIFICANCE**2 * variance:
        report.notes.append("The thermometer's readings do not follow the room, and are not corrected for it.")
        return found
    report.notes.append(
        f"The thermometer's readings are corrected for {coefficients[0] * 1e3:+.2f} mK for each K of the room, and"
        f" {coefficients[1] * 1e3:+.2f} mK for each K/min of its change."
    )
    covariance, labels = variance * np.linalg.inv(swing.T @ swing), ["effect of the room", "effect of its change"]
    errors = correlated([0.0, 0.0], covariance, labels, dof=dof, group="thermometry")
    mean, corrected = np.concatenate(list(rooms.values())).mean(axis=0), {}
    for number, readings in found.items():
        room = rooms[number] - mean
        left: list[Uncertain] = []
        for period in (INITIAL, FINAL):
            own = readings.periods == period
            level, rate = np.polyfit(readings.times[own], room[own], 1)[1].tolist()
            left.append(level * errors[0] + rate * errors[1])
        temperatures = readings.temperatures - room @ coefficients
        corrected[number] = readings._replace(temperatures=temperatures, room_errors=(left[0], left[1]))
    return corrected
