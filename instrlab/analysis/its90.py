"""Platinum resistance thermometers on ITS-90 (Preston-Thomas, Metrologia 27 (1990) 3, section 3.3).

Temperatures are T90 in K. Every function takes floats or GTC numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from instrlab.analysis.scalars import exp, log
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, value_of

WATER = 273.16
FIXED_POINTS = {
    "hydrogen": 13.8033, "neon": 24.5561, "oxygen": 54.3584, "argon": 83.8058, "mercury": 234.3156, "water": WATER,
    "gallium": 302.9146, "indium": 429.7485, "tin": 505.078, "zinc": 692.677, "aluminium": 933.473, "silver": 1234.93,
}  # fmt: skip
MARGIN = 0.1
"""How far beyond its subrange a thermometer may be used, in K, so that a reading at a fixed point is not refused."""

_A = (
    -2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322,
    0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134,
)  # fmt: skip
_B = (
    0.183324722, 0.240975303, 0.209108771, 0.190439972, 0.142648498, 0.077993465, 0.012475611, -0.032267127,
    -0.075291522, -0.056470670, 0.076201285, 0.123893204, -0.029201193, -0.091173542, 0.001317696, 0.026025526,
)  # fmt: skip
_C = (
    2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444,
    0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724,
)  # fmt: skip
_D = (439.932854, 472.418020, 37.684494, 7.472018, 2.920828, 0.005184, -0.963864, -0.188732, 0.191203, 0.049025)


class Subrange(NamedTuple):
    """The limits of a calibration in K, and the names of its deviation function's coefficients."""

    low: float
    high: float
    coefficients: tuple[str, ...]


SUBRANGES = {
    "hydrogen-water": Subrange(13.8033, WATER, ("a", "b", "c1", "c2", "c3", "c4", "c5")),
    "neon-water": Subrange(24.5561, WATER, ("a", "b", "c1", "c2", "c3")),
    "oxygen-water": Subrange(54.3584, WATER, ("a", "b", "c1")),
    "argon-water": Subrange(83.8058, WATER, ("a", "b")),
    "mercury-gallium": Subrange(234.3156, 302.9146, ("a", "b")),
    "water-silver": Subrange(273.15, 1234.93, ("a", "b", "c", "d")),
    "water-aluminium": Subrange(273.15, 933.473, ("a", "b", "c")),
    "water-zinc": Subrange(273.15, 692.677, ("a", "b")),
    "water-tin": Subrange(273.15, 505.078, ("a", "b")),
    "water-indium": Subrange(273.15, 429.7485, ("a",)),
    "water-gallium": Subrange(273.15, 302.9146, ("a",)),
}
_LOG_POWER = {"hydrogen-water": 2, "neon-water": 0, "oxygen-water": 1}
"""The n of the terms c_i (ln W)^(i + n)."""


def _polynomial(coefficients: Sequence[float], x: Uncertain) -> Uncertain:
    total: Uncertain = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _reference(temperature: Uncertain, below_water: bool) -> Uncertain:
    if below_water:
        return exp(_polynomial(_A, (log(temperature / WATER) + 1.5) / 1.5))
    return _polynomial(_C, (temperature - 754.15) / 481)


def reference_ratio(temperature: Uncertain) -> Uncertain:
    """The reference function W_r(T90), from 13.8033 K to 1234.93 K."""
    if not FIXED_POINTS["hydrogen"] - MARGIN <= value_of(temperature) <= FIXED_POINTS["silver"] + MARGIN:
        raise AnalysisError(f"{value_of(temperature):.6g} K is outside the platinum range of ITS-90, 13.8 to 1235 K.")
    return _reference(temperature, value_of(temperature) < WATER)


def reference_temperature(ratio: Uncertain) -> Uncertain:
    """The T90 at which W_r has this value.

    The scale's inverse polynomials are good to 0.13 mK only, so they start Newton's method on the defining function.
    """
    w = value_of(ratio)
    if not 0.00116 < w < 4.2868:
        raise AnalysisError(f"W = {w:.6g} is outside the platinum range of ITS-90. Check the thermometer's wiring.")
    below = w < 1
    if below:
        start = WATER * _polynomial(_B, (w ** (1 / 6) - 0.65) / 0.35)
    else:
        start = 273.15 + _polynomial(_D, (w - 2.64) / 1.64)
    slope = (_reference(start + 1e-3, below) - _reference(start - 1e-3, below)) / 2e-3
    start += (w - _reference(start, below)) / slope
    return start + (ratio - _reference(start, below)) / slope


@dataclass(frozen=True, init=False)
class PlatinumThermometer:
    """A thermometer's calibration on ITS-90. For one that a station states, see `PlatinumStandard`.

    Args:
        r_tpw: The resistance at the triple point of water, in ohm. `water_resistance` is another name for it.
        subrange: The calibration's subrange, such as "water-zinc".
        coefficients: Those of the subrange's deviation function, by name. Only the terms that are given are applied,
            so with none this is the reference function.

    Raises:
        ValueError: The subrange is unknown, or has no such coefficient.

    Examples:
        >>> round(PlatinumThermometer(25.0, "water-gallium").temperature(25.0 * 1.11813889), 4)
        302.9146
    """

    r_tpw: Uncertain
    subrange: str
    coefficients: Mapping[str, Uncertain]

    def __init__(
        self,
        r_tpw: Uncertain | None = None,
        subrange: str = "",
        coefficients: Mapping[str, Uncertain] | None = None,
        *,
        water_resistance: Uncertain | None = None,
    ) -> None:
        if water_resistance is not None:
            r_tpw = water_resistance
        if r_tpw is None:
            raise TypeError("PlatinumThermometer needs `r_tpw`, the resistance at the triple point of water")
        vars(self).update(r_tpw=r_tpw, subrange=subrange, coefficients=coefficients or {})
        if self.subrange not in SUBRANGES:
            raise ValueError(f"`{self.subrange}` is no subrange of ITS-90. Choose from: {', '.join(SUBRANGES)}.")
        known = SUBRANGES[self.subrange].coefficients
        if unknown := [name for name in self.coefficients if name not in known]:
            raise ValueError(f"the subrange {self.subrange} has the coefficients {', '.join(known)}, not {unknown[0]}.")

    @property
    def water_resistance(self) -> Uncertain:
        """Another name for `r_tpw`."""
        return self.r_tpw

    def deviation(self, ratio: Uncertain) -> Uncertain:
        """The deviation W − W_r from the reference function, at the thermometer's own resistance `ratio` W."""
        total = self._deviation_below_aluminium(ratio)
        if "d" in self.coefficients:
            aluminium = reference = reference_ratio(FIXED_POINTS["aluminium"])
            for _ in range(5):
                aluminium = reference + self._deviation_below_aluminium(aluminium)
            if value_of(ratio) > value_of(aluminium):
                total += self.coefficients["d"] * (ratio - aluminium) ** 2
        return total

    def _deviation_below_aluminium(self, ratio: Uncertain) -> Uncertain:
        x = ratio - 1
        terms = {"a": x, "b": x * (log(ratio) if self.subrange == "argon-water" else x), "c": x * x * x}
        if self.subrange in _LOG_POWER:
            terms |= {f"c{i}": log(ratio) ** (i + _LOG_POWER[self.subrange]) for i in range(1, 6)}
        return sum((value * terms[name] for name, value in self.coefficients.items() if name != "d"), 0.0)

    def temperature(self, resistance: Uncertain) -> Uncertain:
        """The temperature T90 in K for a `resistance`, which is in the unit of `r_tpw`.

        Raises:
            AnalysisError: The resistance is not above zero, or the temperature lies outside the subrange.
        """
        ratio = resistance / self.r_tpw
        if not value_of(ratio) > 0:
            raise AnalysisError(f"The thermometer reads {value_of(resistance):.6g} ohm. Check its wiring.")
        return self._within_subrange(reference_temperature(ratio - self.deviation(ratio)))

    def resistance(self, temperature: Uncertain) -> Uncertain:
        """The resistance, in the unit of `r_tpw`, at a `temperature` T90 in K.

        Raises:
            AnalysisError: The temperature lies outside the subrange, or the deviation function cannot be inverted.
        """
        ratio = reference = reference_ratio(self._within_subrange(temperature))
        # Near 14 K the deviation's slope is some tenths, and elsewhere below a thousandth.
        for _ in range(100):
            earlier, ratio = ratio, reference + self.deviation(ratio)
            if abs(value_of(ratio) - value_of(earlier)) < 1e-14:
                return ratio * self.r_tpw
        raise AnalysisError("The thermometer's deviation function cannot be inverted. Check its coefficients.")

    def _within_subrange(self, temperature: Uncertain) -> Uncertain:
        low, high, _ = SUBRANGES[self.subrange]
        if not low - MARGIN <= value_of(temperature) <= high + MARGIN:
            raise AnalysisError(
                f"{value_of(temperature):.4f} K is outside the thermometer's calibration, {low} K to {high} K."
                " Use the coefficients of a subrange that holds it."
            )
        return temperature
