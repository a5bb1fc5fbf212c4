"""From each experiment's thermometer readings to its corrected rise, with the check and plots of its periods."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab import AnalysisError, Measured, Plot, Report, RunData, Series, Uncertain, axis_label, value_of
from instrlab.analysis.calorimetry import CorrectedRise, RatingPeriod, correct_rise, fit_rating_period
from procedures.calorimetry.declaration import Declaration, Thermometer
from procedures.calorimetry.ratings import FINAL, INITIAL, Readings

DRIFT_LIMIT = 1e-3
"""The largest fraction of the rise that a change in drift, or a gap in the main period, may make up."""
Vector = NDArray[np.float64]


class Curve(NamedTuple):
    """One experiment's indicated temperatures in K, at times in s from the ignition, and what was fitted to them."""

    times: Vector
    temperatures: Vector
    in_volts: bool
    lines: tuple[RatingPeriod, RatingPeriod]
    cooling: CorrectedRise | None
    """With a jacket at constant temperature, this takes the place of the lines."""
    room_errors: tuple[Uncertain, Uncertain]


def curve_of(job: Declaration, number: int, readings: Readings) -> Curve:
    times, temperatures = readings.times, readings.temperatures

    def line(name: str, chosen: NDArray[np.bool_]) -> RatingPeriod:
        if chosen.sum() < 3:
            raise AnalysisError(f"Experiment {number} has fewer than 3 good readings in its {name} rating period.")
        return fit_rating_period(times[chosen], temperatures[chosen])

    lines = line("initial", readings.periods == INITIAL), line("final", readings.periods == FINAL)
    cooling = None
    if job.jacket == "isothermal":
        try:
            cooling = correct_rise(times, temperatures, lines[0].times[-1], lines[1].times[0])
        except AnalysisError as error:
            raise AnalysisError(f"Experiment {number}: {error}") from None
    return Curve(times, temperatures, readings.in_volts, lines, cooling, readings.room_errors)


def true_ends(job: Declaration, data: RunData, curves: Mapping[int, Curve]) -> dict[int, tuple[Uncertain, Uncertain]]:
    """For each experiment, the temperature at the ignition, and that which the burn alone would have led to."""
    coolings = [curve.cooling for curve in curves.values() if curve.cooling]
    scale: Uncertain = 1.0
    if coolings and job.rise_method == "dickinson":
        # Its 60 % suits one shape of curve. The error is alike in all experiments, and cancels in a sample's energy.
        u = abs(float(np.mean([each.dickinson / each.regnault_pfaundler for each in coolings])) - 1)
        scale = data.input(Measured(1.0, u), "Dickinson's approximation", group="thermometry")
    ends = {}
    for number, curve in curves.items():
        indicated = [line.at_ignition for line in curve.lines]
        if curve.cooling:
            indicated = [curve.cooling.initial, curve.cooling.initial + curve.cooling.by(job.rise_method)]
        initial, final = ((_from_volts if curve.in_volts else _from_probe)(job, data, each) for each in indicated)
        initial, final = initial + curve.room_errors[0], final + curve.room_errors[1]
        ends[number] = initial, initial + (final - initial) * scale
    return ends


def _from_volts(job: Declaration, data: RunData, indicated: float) -> Uncertain:
    """The true temperature, with the uncertainties of the voltmeter, the current and the thermometer."""
    stated, group = data.standard(job.thermometer, Thermometer), "thermometry"
    read = value_of(stated.nominal().resistance(indicated)) * stated.current.value
    gain = data.correction("voltmeter", "gain", at=read, at_unit="V", group=group)
    volts = read * (1 + gain) + data.correction("voltmeter", "offset", "V", at=read, group=group)
    scale = stated.calibration(data, job.thermometer, group=group)
    return scale.temperature(volts / data.input(stated.current, f"{job.thermometer} current", unit="A", group=group))


def _from_probe(job: Declaration, data: RunData, indicated: float) -> Uncertain:
    return indicated + data.correction("probe", "offset", "K", at=indicated, group="thermometry")


def _residuals(curve: Curve) -> tuple[Vector, Vector]:
    """The rating periods' times, and each reading less the fit."""
    if curve.cooling:
        return curve.cooling.times, curve.cooling.residuals
    initial, final = curve.lines
    return np.concatenate([initial.times, final.times]), np.concatenate([initial.residuals, final.residuals])


def _faults(job: Declaration, curve: Curve) -> Iterator[str]:
    initial, final = curve.lines
    worst = abs(_residuals(curve)[1]).max()
    if worst > job.rating_tolerance:
        yield f"a reading is {worst * 1e3:.2g} mK off its line (let the bomb settle, or lengthen `equilibration`)"
    if curve.cooling:
        if curve.cooling.gap_error > DRIFT_LIMIT * curve.cooling.regnault_pfaundler:
            yield "the main period's readings are too far apart (raise `main_readings`, and fire when asked to)"
    elif abs(final.drift - initial.drift) * job.equilibration > DRIFT_LIMIT * (final.at_ignition - initial.at_ignition):
        drifts = f"{initial.drift * 3600:.4f} to {final.drift * 3600:.4f} K/h"
        remedy = 'check its shield, or set `jacket = "isothermal"`'
        yield f"the drift changed from {drifts}, so the calorimeter is not adiabatic ({remedy})"
    if any(abs(period.times).min() > job.equilibration + np.ptp(period.times) for period in curve.lines):
        yield "a rating period is too short for its distance from the ignition (fire when asked to)"


def judge_curves(job: Declaration, curves: Mapping[int, Curve], report: Report) -> None:
    faults = [f"Experiment {number}: {fault}." for number, curve in curves.items() for fault in _faults(job, curve)]
    times, residuals = np.concatenate([_residuals(curve) for curve in curves.values()], axis=1)
    agree = ", and the drifts agree" if job.jacket == "adiabatic" else ""
    straight = f"No reading is more than {abs(residuals).max() * 1e3:.2g} mK off its line{agree}."
    report.check("rating periods", not faults, " ".join(faults) or straight)
    number, curve = list(curves.items())[-1]
    series = [Series("readings", curve.times / 60, curve.temperatures - 273.15)]
    if not curve.cooling:
        for name, line in zip(("initial", "final"), curve.lines, strict=True):
            ends = np.array([0.0, line.times[np.argmax(abs(line.times))]])
            celsius = line.at_ignition - 273.15 + line.drift * ends
            series.append(Series(f"{name}, extrapolated", ends / 60, celsius, "line"))
    from_ignition = axis_label("Time from ignition", "min")
    readings = Series("readings", times / 60, residuals * 1e6)
    report.plots += [
        Plot(f"Experiment {number}", from_ignition, axis_label("Temperature", "°C"), tuple(series)),
        Plot("All rating periods", from_ignition, axis_label("Residual", "µK"), (readings,)),
    ]
