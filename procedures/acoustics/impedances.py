"""From a run's tables and the station's insert unit to each arrangement's electrical transfer impedances."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from instrlab import (
    AnalysisError,
    Condition,
    Measured,
    Plot,
    Report,
    Rows,
    RunData,
    Series,
    Uncertain,
    axis_label,
    value_of,
)
from instrlab.analysis.acoustics import AirState, Crosstalk, ImpedanceSpectrum, InsertCircuit, InsertPoint, MeanVoltage
from procedures.acoustics.bench import InsertUnit
from procedures.acoustics.ranges import range_corrections
from procedures.acoustics.results import FREQUENCY_AXIS
from procedures.acoustics.transfer import DUMMY, SIGNALS, Arrangement, Reciprocity
from procedures.acoustics.voltages import Place, check_zero, mean_voltages

_MIN_SIGNAL_TO_NOISE = 20
_AIR_JUMPS = {"temperature": (0.2, 0.3, "K", 1), "pressure": (30.0, 20.0, "Pa", 1), "humidity": (0.02, 0.01, "%", 100)}
"""The change from one reading to the next that is credible, at once and for each minute between. Both are assumed."""


class TransferImpedances:
    """The readings of one run, with the circuit that they were taken in."""

    def __init__(self, procedure: Reciprocity, data: RunData) -> None:
        self._procedure, self._climate = procedure, data.rows(procedure.climate)
        unit, voltages = data.standard(procedure.unit, InsertUnit), data.rows(procedure.voltages)
        self._screening, self._zeros = Report(), data.rows(procedure.zeros)
        self._comparisons = data.rows(procedure.range_comparisons)
        self._readings = _points_of(mean_voltages(self._screening, voltages, unit.resolution), self._climate)
        units = {"temperature": "K", "pressure": "Pa", "humidity": ""}
        corrections = [data.correction("air", name, units[name], at=self._climate[name], group="air") for name in units]
        self.corrections = AirState(*corrections)

        def stated(given: Measured, name: str, symbol: str) -> Uncertain:
            return data.input(given, f"{procedure.unit} {name}", unit=symbol, group="electrical")

        ratios = [point for name, points in self._readings.items() if name != DUMMY for point in points]
        used = {voltage.full_scale for point in ratios for voltage in point.voltages}
        self._circuit = InsertCircuit(
            crosstalk=Crosstalk(self._points(DUMMY, procedure.frequencies)),
            resistance=stated(unit.resistance, "resistance", "ohm") if unit.resistance else None,
            capacitance=stated(unit.capacitance, "capacitance", "F") if unit.capacitance else None,
            loss_tangent=stated(unit.loss_tangent, "loss tangent", ""),
            polarisation_ratio=procedure.polarisation / stated(unit.polarisation, "polarisation", "V"),
            range_errors=range_corrections(self._screening, data, unit, self._comparisons, used),
        )

    def _points(self, name: str, frequencies: Sequence[float]) -> list[InsertPoint]:
        points = self._readings.get(name, [])
        if len(points) != len(frequencies):
            raise AnalysisError(f"`{name}` has readings at {len(points)} of its {len(frequencies)} frequencies.")
        return points

    def spectrum(self, arrangement: Arrangement, *, noise: bool = True) -> ImpedanceSpectrum:
        points = self._points(arrangement.name, arrangement.frequencies)
        return self._circuit.spectrum(arrangement.name, points, noise=noise)

    def conditions(self) -> str:
        """The mean air of the run, for a note."""
        indicated = AirState(*(float(self._climate[column].mean()) for column in AirState._fields))
        temperature, pressure, humidity = map(value_of, indicated.corrected(self.corrections))
        return f"{temperature - 273.15:.1f} °C, {pressure / 1000:.2f} kPa and {100 * humidity:.0f} % humidity"

    def state_air(self, report: Report) -> None:
        """Give the certificate the range of the air during the run."""
        ends = [AirState(*(float(end(self._climate[name])) for name in AirState._fields)) for end in (np.min, np.max)]
        low, high = (AirState(*map(value_of, end.corrected(self.corrections))) for end in ends)
        report.conditions += [
            Condition("air temperature", (low.temperature - 273.15, high.temperature - 273.15), "degC", decimals=1),
            Condition("air pressure", (low.pressure / 1000, high.pressure / 1000), "kPa", decimals=2),
            Condition("relative humidity", (100 * low.humidity, 100 * high.humidity), "%", decimals=0),
        ]

    def check_readings(self, report: Report) -> None:
        """Add the checks on the lock-in's readings and on the air's."""
        report.checks += self._screening.checks
        report.notes += self._screening.notes
        sounds = [point.voltages[0] for name, points in self._readings.items() if name != DUMMY for point in points]
        weakest = min(abs(sound.value) for sound in sounds)
        check_zero(report, self._zeros, self._comparisons, weakest, self._procedure.crosstalk_limit)
        _check_air(report, self._climate)

    def report_crosstalk(self, report: Report, arrangements: Sequence[Arrangement]) -> None:
        """Check the crosstalk against the weakest signal of these arrangements."""
        frequency, limit = np.array(self._procedure.frequencies), self._procedure.crosstalk_limit
        fraction, noise = self._circuit.crosstalk.fraction(self._points(a.name, a.frequencies) for a in arrangements)
        worst = int(np.argmax(fraction - 5 * noise))
        passed = fraction[worst] - 5 * noise[worst] <= limit
        report.check(
            "crosstalk",
            passed,
            f"At {frequency[worst]:g} Hz it is {fraction[worst]:.3%} of the signal, with noise of {noise[worst]:.3%};"
            f" the limit is {limit:.3%}."
            + ("" if passed else " Ground the bench at one point only, and check shields."),
        )
        series = (
            Series("measured", frequency, 100 * fraction, u=100 * noise),
            Series("limit", frequency, np.full(len(frequency), 100 * limit), "line"),
        )
        axes = FREQUENCY_AXIS, axis_label("Relative to the weakest signal", "%")
        report.plots.append(Plot("Crosstalk", *axes, series, log_x=True))


def _check_air(report: Report, climate: Rows) -> None:
    minutes, faults = np.abs(np.diff(climate["time"])) / 60, []
    for name, (at_once, per_minute, unit, scale) in _AIR_JUMPS.items():
        changes = np.diff(climate[name])
        jumps = np.flatnonzero(np.abs(changes) > at_once + per_minute * minutes)
        if jumps.size:
            row = jumps[0] + 1
            where = f"`{climate['arrangement'][row]}` at {climate['frequency'][row]:g} Hz"
            faults.append(f"The {name} jumps by {scale * changes[row - 1]:+.3g} {unit} before {where}.")
    detail = " ".join([*faults, "Check its probe and the room, and correct that row or measure again."])
    report.check("steady air", not faults, detail if faults else "No reading of the air jumps from the one before.")


def _points_of(voltages: Mapping[Place, MeanVoltage], climate: Rows) -> dict[str, list[InsertPoint]]:
    """Each arrangement's points, in rising frequency."""
    points = defaultdict(list)
    columns = (climate[name].tolist() for name in ("arrangement", "frequency", *AirState._fields))
    for name, frequency, *air in sorted(zip(*columns, strict=True)):
        found = []
        for signal in list(SIGNALS)[: 2 if name == DUMMY else 4]:
            mean = voltages.get((name, frequency, signal))
            if mean is None:
                raise AnalysisError(f"`{name}` has no two good readings of `{signal}` at {frequency:g} Hz.")
            absent = abs(mean.value) <= _MIN_SIGNAL_TO_NOISE * math.sqrt(mean.noise + mean.rounding)
            if absent and (name, signal) != (DUMMY, "receiver"):
                raise AnalysisError(
                    f"`{name}`: `{signal}` at {frequency:g} Hz is lost in noise. Check the polarisation, the cables and"
                    " the unit's `channels`, or raise `drive` or `time_constant`."
                )
            found.append(mean)
        points[name].append(InsertPoint(frequency, found, AirState(*air)))
    return points
