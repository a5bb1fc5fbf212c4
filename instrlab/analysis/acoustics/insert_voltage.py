"""A pair's electrical transfer impedance, from the four voltages of the insert-voltage technique. Units are SI.

Z = Z_series × (receiver / its insert − crosstalk) / (current / its insert)
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.acoustics.propagation import J, UncertainComplex, nominal
from instrlab.analysis.acoustics.reciprocity import AirState, ImpedanceSpectrum
from instrlab.analysis.scatter import REPEATABILITY, effective_dof
from instrlab.core.uncertainty import Uncertain, type_a, uncertainty_of

_DISTURBED = 10
"""Readings whose variance is this many times that of their like keep their own."""


class MeanVoltage(NamedTuple):
    """The mean of a lock-in's readings on one range.

    Attributes:
        value: In V.
        noise: The variance of its real part, and of its imaginary part, from the readings' scatter, in V².
        rounding: The same from the lock-in's resolution.
        dof: The degrees of freedom of `noise`.
        full_scale: The range, in V.
    """

    value: complex
    noise: float
    rounding: float
    dof: int
    full_scale: float

    @classmethod
    def pooled(cls, readings: Sequence[Sequence[complex]], full_scale: float, resolution: float) -> list[Self]:
        """The means of like voltages, with their noise pooled. One with ten times the others' variance keeps its own.

        Args:
            readings: Two or more of each voltage, in V, all of one signal at one frequency.
            full_scale: The range that they were read on, in V.
            resolution: The step of the readings, as a fraction of full scale.

        Returns:
            One mean for each voltage, in order.
        """
        squares = [float(np.var(each)) * len(each) for each in readings]
        dofs = [2 * len(each) - 2 for each in readings]
        means, rounding = [], (resolution * full_scale) ** 2 / 12
        for each, own, own_dof in zip(readings, squares, dofs, strict=True):
            total, dof = sum(squares), sum(dofs)
            if own * (dof - own_dof) > _DISTURBED * (total - own) * own_dof:
                total, dof = own, own_dof
            means.append(cls(complex(np.mean(each)), total / dof / len(each), rounding, dof, full_scale))
        return means


class InsertPoint(NamedTuple):
    """The readings of one arrangement at one frequency.

    Attributes:
        frequency: In Hz.
        voltages: The receiver's, the receiver's insert, the current's insert and the current's. With a dummy in the
            transmitter's place, only the first two.
        air: As it was indicated.
    """

    frequency: float
    voltages: Sequence[MeanVoltage]
    air: AirState[float]


class Crosstalk:
    """The receiver's voltage over its insert voltage where no sound is made.

    Args:
        points: Taken with a dummy in the transmitter's place, at each frequency of the calibration in turn.
    """

    def __init__(self, points: Sequence[InsertPoint]) -> None:
        self._ratios = [
            _ratio(f"crosstalk at {point.frequency:g} Hz", "crosstalk", *point.voltages) for point in points
        ]

    def fraction(
        self, arrangements: Iterable[Sequence[InsertPoint]]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Its size against the weakest signal.

        Args:
            arrangements: The points of each, which are at the first so many of the calibration's frequencies.

        Returns:
            The fraction at each frequency, and the standard uncertainty of that from noise.
        """
        ratios = np.array([nominal(ratio) for ratio in self._ratios])
        weakest = np.full(len(ratios), np.inf)
        for points in arrangements:
            for place, point in enumerate(points):
                sound, insert, *_ = point.voltages
                weakest[place] = min(weakest[place], abs(sound.value / insert.value - ratios[place]))
        return np.abs(ratios) / weakest, np.array([uncertainty_of(ratio.real) for ratio in self._ratios]) / weakest


@dataclass(frozen=True, kw_only=True)
class InsertCircuit:
    """The electrical side of a reciprocity bench. Its series impedance is a resistor, a capacitor, or both in parallel.

    Attributes:
        crosstalk: What is subtracted from each receiver's voltage.
        resistance: In Ω, or None if there is no resistor.
        capacitance: In F, or None if there is no capacitor.
        loss_tangent: The capacitor's.
        polarisation_ratio: The polarising voltage that the sensitivities are to hold for, over the one applied.
        range_errors: For a range's full scale in V, the relative correction to its gain, and that to its phase in rad.
    """

    crosstalk: Crosstalk
    resistance: Uncertain | None = None
    capacitance: Uncertain | None = None
    loss_tangent: Uncertain = 0.0
    polarisation_ratio: Uncertain = 1.0
    range_errors: Mapping[float, tuple[Uncertain, Uncertain]] = field(default_factory=dict)

    def spectrum(self, name: str, points: Sequence[InsertPoint], *, noise: bool = True) -> ImpedanceSpectrum:
        """The transfer impedances of one arrangement.

        Args:
            name: What the budget calls the arrangement.
            points: At the first so many of the calibration's frequencies.
            noise: False leaves out the readings' own noise, where a fit will find it in their scatter.

        Returns:
            The impedances in Ω, as complex uncertain numbers.
        """
        impedances = []
        for point, crosstalk in zip(points, self.crosstalk._ratios, strict=False):
            sound, its_insert, insert, current = point.voltages
            if noise:
                label = f"{name} at {point.frequency:g} Hz"
                voltage = _ratio(label, REPEATABILITY, sound, its_insert, current, insert) - crosstalk
            else:
                voltage = sound.value / its_insert.value - crosstalk
            scale = self._range_factor((sound, insert), (its_insert, current)) * (insert.value / current.value)
            impedances.append(voltage * scale * self.polarisation_ratio**2 / self._admittance(point.frequency))
        air = AirState(*np.array([point.air for point in points]).T)
        return ImpedanceSpectrum(np.array([point.frequency for point in points]), impedances, air)

    def _admittance(self, frequency: float) -> UncertainComplex:
        conductance = 0.0 if self.resistance is None else 1 / self.resistance
        susceptance = 0.0 if self.capacitance is None else 2 * math.pi * frequency * self.capacitance
        return J * susceptance + (conductance + susceptance * self.loss_tangent)

    def _range_factor(self, over: Sequence[MeanVoltage], under: Sequence[MeanVoltage]) -> UncertainComplex:
        """A range that is used above and below the line cancels."""
        powers = Counter(voltage.full_scale for voltage in over)
        powers.subtract(voltage.full_scale for voltage in under)
        gain: Uncertain = 1.0
        phase: Uncertain = 0.0
        for full_scale, power in powers.items():
            if power and full_scale in self.range_errors:
                gain = gain * (1 + self.range_errors[full_scale][0]) ** power
                phase = phase + power * self.range_errors[full_scale][1]
        return (J * phase + 1.0) * gain


def _ratio(label: str, group: str, over: MeanVoltage, under: MeanVoltage, *others: MeanVoltage) -> UncertainComplex:
    """over / under. The relative noise of `others` goes into the same input, to keep the budget readable."""
    ratio = over.value / under.value
    slopes = [1 / abs(under.value), *(abs(ratio / part.value) for part in (under, *others))]
    errors: list[tuple[float, float]] = []
    for slope, part in zip(slopes, (over, under, *others), strict=True):
        errors += [(slope * math.sqrt(part.noise), part.dof), (slope * math.sqrt(part.rounding), math.inf)]
    u, dof = math.hypot(*(error for error, _ in errors)), effective_dof(errors)
    along = type_a(abs(ratio), u, dof, f"{label}, size", group=group)
    across = type_a(0.0, u, dof, f"{label}, quadrature", group=group)
    return (J * across + along) * (ratio / abs(ratio) if ratio else 1)
