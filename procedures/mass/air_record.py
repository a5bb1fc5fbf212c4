"""The air of a run, at the times of its weighings."""

import math

import numpy as np
from numpy.typing import NDArray

from instrlab import (
    Air,
    AnalysisError,
    Condition,
    Report,
    Rows,
    RunData,
    Uncertain,
    air_density,
    type_b,
    uncertainty_of,
    value_of,
)
from instrlab.analysis.mass import DENSITY_FORMULAS, Ambient
from procedures.mass.air_changes import check_air_changes
from procedures.mass.weighing import AirByEye, MassComparison, WeighingProcedure, implausible, numbered_rows
from procedures.mass.weights import CONVENTIONAL_AIR

_UNITS = {"temperature": "K", "pressure": "Pa", "humidity": ""}
# How a message shows each quantity: scale, offset, decimals and unit.
_SHOWN = {"temperature": (1, -273.15, 2, "°C"), "pressure": (0.01, 0, 1, "hPa"), "humidity": (100, 0, 1, "%")}
_TITLES = {"temperature": "air temperature", "pressure": "air pressure", "humidity": "relative humidity"}


class AirRecord:
    """Interpolates in time between the air's readings, or gives the density that the job states."""

    def __init__(self, procedure: WeighingProcedure, data: RunData) -> None:
        self._procedure, self._data = procedure, data
        self._densities: list[float] = []
        self._excesses: list[float] = []
        self._given = procedure.stated_air()
        self._vacuum = isinstance(procedure, MassComparison) and procedure.vacuum
        self._corrects = not isinstance(procedure, MassComparison) or procedure.buoyancy_correction
        if self._given:
            self._stated = data.input(self._given, "air density", unit="kg/m^3", group="buoyancy")
            return
        rows = numbered_rows(data, procedure.air_readings)
        if not len(rows):
            raise AnalysisError("There is no reading of the air. Add the readings, or state `air_density` in the job.")
        self._rows = rows.select(np.argsort(rows["time"], kind="stable"))
        for state in zip(*(rows[name] for name in _UNITS), strict=True):
            if complaint := implausible(Air(*state)):
                raise AnalysisError(f"{complaint} Check the readings of the air and their units.")
        self._co2 = data.input(procedure.co2, "carbon dioxide", group="buoyancy")
        spread = DENSITY_FORMULAS[procedure.air_formula].relative_u
        self._formula_label = f"{procedure.air_formula} formula"
        self._formula = type_b(1.0, spread, self._formula_label, group="buoyancy")

    def _corrected(self, name: str, indicated: float) -> Uncertain:
        unit = _UNITS[name]
        if self._procedure.read_air == "interface":
            return indicated + self._data.correction("air", name, unit, at=indicated, group="buoyancy")
        stated = getattr(self._data.standard("air", AirByEye), name)
        return indicated + self._data.input(stated, f"air {name}", unit=unit, group="buoyancy")

    def corrected_readings(self) -> Rows:
        """Each reading of air that was measured, in order of time and with the values of its corrections."""
        corrected = {
            name: np.array([value_of(self._corrected(name, reading)) for reading in self._rows[name].tolist()])
            for name in _UNITS
        }
        return Rows({**self._rows.columns, **corrected})

    def indicated(self, name: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """One quantity at each time, without its correction. Air that was not measured is standard and steady."""
        if self._given:
            return np.full(len(times), getattr(Air(293.15, 101325.0, 0.5), name))
        return np.asarray(np.interp(times, self._rows["time"], self._rows[name]))

    def states(self, times: NDArray[np.float64]) -> list[Air]:
        """The air at each time, without its corrections."""
        return [Air(*state) for state in zip(*(self.indicated(name, times).tolist() for name in _UNITS), strict=True)]

    def during(self, times: NDArray[np.float64]) -> Ambient:
        """The air to correct for at these times: its mean, or 1.2 kg/m³ if the job corrects for none."""
        air = self._mean(times)
        if self._corrects:
            return air
        self._excesses.append(math.hypot(value_of(air.density) - CONVENTIONAL_AIR, uncertainty_of(air.density)))
        return Ambient(CONVENTIONAL_AIR)

    @property
    def uncorrected(self) -> float:
        """The largest rms distance so far, in kg/m³, of the air from the density that `during` has given for it."""
        return max(self._excesses, default=0.0)

    def _mean(self, times: NDArray[np.float64]) -> Ambient:
        if self._given:
            return Ambient(self._stated)
        t, p, h = (self._corrected(name, float(self.indicated(name, times).mean())) for name in _UNITS)
        density = air_density(t, p, h, self._co2, self._procedure.air_formula) * self._formula
        self._densities.append(density.x)
        return Ambient(density, t)

    def _is_timed(self) -> bool:
        """Typed readings without times are stored a second or two apart, which is faster than anybody weighs."""
        times = [table["time"] for table in self._data.tables.values()]
        return bool(np.ptp(np.concatenate(times)) > 3 * sum(map(len, times)))

    def describe(self, report: Report) -> None:
        """State the conditions, and check them against the station's limits."""
        if self._vacuum:
            report.remark("The weights were in a vacuum, at 20 °C. No allowance is made for what they adsorb in air.")
            return
        if stated := self._given:
            report.remark(f"The air was not measured. Its density is taken as {stated.value:g} kg/m³, at 20 °C.")
            if not 0.6 <= stated.value <= 1.4:
                remedy = "Correct it, or for a comparison in a vacuum set `vacuum = true`."
                report.check(
                    "air density", False, f"`air_density` is {stated.value:g} kg/m³, which no room has. {remedy}"
                )
            return
        if not self._densities:
            return
        spans = {
            name: tuple(value_of(self._corrected(name, float(end(self._rows[name])))) for end in (np.min, np.max))
            for name in _UNITS
        }
        report.notes.append(
            f"The air was at {', '.join(_span(name, span) for name, span in spans.items())}; its density by"
            f" {self._procedure.air_formula} was {min(self._densities):.5f} to {max(self._densities):.5f} kg/m³."
        )
        for name, title in _TITLES.items():
            scale, offset, decimals, unit = _SHOWN[name]
            low, high = (end * scale + offset for end in spans[name])
            report.conditions.append(Condition(title, (low, high), unit, decimals=decimals))
        densities = min(self._densities), max(self._densities)
        report.conditions.append(Condition("air density", densities, "kg/m^3", decimals=4))
        formula = DENSITY_FORMULAS[self._procedure.air_formula]
        if _beyond(spans["temperature"], formula.temperature) or _beyond(spans["pressure"], formula.pressure):
            report.notes.append("That is outside the formula's recommended range: 15 to 27 °C and 600 to 1100 hPa.")
        if self._is_timed():
            check_air_changes(report, self._rows, self._formula_label)
        # The engine holds a run only between steps, and cannot hold readings that were taken on paper.
        room = self._data.setup.station.room
        if limits := {name: getattr(room, name) for name in _UNITS if getattr(room, name, None)}:
            complaints = [
                f"The {name} was {_span(name, spans[name])}, and the station allows {_span(name, allowed)}."
                for name, allowed in limits.items()
                if _beyond(spans[name], allowed)
            ]
            report.check("room", not complaints, " ".join(complaints) or "The air stayed within the station's limits.")


def _beyond(span: tuple[float, ...], limits: tuple[float, float]) -> bool:
    return span[0] < limits[0] or span[1] > limits[1]


def _span(name: str, span: tuple[float, ...]) -> str:
    scale, offset, decimals, unit = _SHOWN[name]
    return " to ".join(f"{end * scale + offset:.{decimals}f}" for end in span) + f" {unit}"
