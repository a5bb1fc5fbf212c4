"""A cylinder of fixed length: its size from the microwave modes TM01p, and what moves its longitudinal modes."""

import math
from collections.abc import Sequence

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.thermometry import acoustic
from instrlab.analysis.thermometry.acoustic import Perturbation
from instrlab.analysis.thermometry.by_mode import fit_uncertain, inconsistency
from instrlab.analysis.thermometry.gas import GasState, R, Sample
from instrlab.analysis.thermometry.geometry import Radius
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.microwave import LIGHT, MU0
from instrlab.analysis.thermometry.observations import Cavity, Isotherm, MicrowavePoint
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, value_of

J01 = 2.404825557695773
"""The first zero of the Bessel function J0."""
MIN_CYLINDER_MODES = 3
"""The length and the radius take two microwave modes, and one more confirms them."""


def is_cylindrical(mode: str) -> bool:
    """Whether a mode is a cylinder's, and not a sphere's.

    Args:
        mode: Its name, such as "(2,0,0)" or "TM011" for a cylinder.

    Returns:
        True for a cylinder's.

    Examples:
        >>> is_cylindrical("(2,0,0)"), is_cylindrical("(0,2)")
        (True, False)
    """
    return mode.startswith("TM01") or mode.endswith(",0,0)")


def half_waves(mode: str) -> int:
    """How many half wavelengths of a mode lie along the axis."""
    return int(mode[4:] if mode.startswith("TM") else mode[1:].partition(",")[0])


def skin_per_depth(mode: str, radius: float, length: float) -> float:
    """g/f, and equally −Δf/f, of TM01p for each metre of skin depth."""
    return (1 / radius + (2 if half_waves(mode) else 1) / length) / 2


def boundary_layers(gas: GasState, frequency: float, radius: float, length: float) -> Perturbation:
    """Eq. (9) at the measured frequency, with the second order, which only changes the width.

    That order comes from expanding Kirchhoff's solution for a tube between two plates. It leaves out the corners.
    """
    thermal, viscous = acoustic.cylinder_boundary_layers(gas, frequency, radius, length)
    ends, ka = 2 * radius / length, 2 * math.pi * frequency * radius / math.sqrt(gas.speed_squared)
    t, v = value_of(thermal.width) / (1 + ends), value_of(viscous.width)
    second = t * t * (1 / (value_of(gas.gamma) - 1) + 3 + 6 * ends + 2 * ends**2) + t * v * (2 + 6 * ends)
    first = thermal.width + viscous.width
    return Perturbation(-first, first - second + (ka * (t + v)) ** 2 / 2)


class Cylinder:
    """Each microwave mode's wavelength is a straight line in the pressure, and k² = (J01/a)² + (pπ/L)² joins them."""

    def __init__(self, sample: Sample, cavity: Cavity, isotherm: Isotherm, modes: Sequence[str], label: str) -> None:
        if len(modes) < MIN_CYLINDER_MODES:
            raise AnalysisError(f"A cylinder needs {MIN_CYLINDER_MODES} microwave modes, and {len(modes)} are usable.")
        self.modes, self._sample, self._cavity = list(modes), sample, cavity
        by_mode = [[point for point in isotherm.microwave if point.mode == mode] for mode in modes]
        squares = np.array([(2 * math.pi * points[0].f[0] / LIGHT) ** 2 for points in by_mode])
        self._design = np.array([(J01**2, (math.pi * half_waves(mode)) ** 2) for mode in modes])
        self._estimator = np.linalg.pinv(self._design / squares[:, None]) / squares
        if (self._estimator @ squares <= 0).any():
            raise AnalysisError("The microwave modes fit no cylinder. Check their names.")
        radius, length = (self._estimator @ squares) ** -0.5
        self._gain = float(np.linalg.norm(self._estimator[1] * squares) * length**2)
        self.points = [self._wavelength(isotherm, point, radius, length) for points in by_mode for point in points]
        pressures = np.array([value_of(each.point.conditions.pressure) for each in self.points])
        own = np.array([[each.point.mode == mode for mode in modes] for each in self.points], dtype=float)
        self._wavelengths = np.array([value_of(each.radius) for each in self.points])
        self.fit, found = fit_uncertain(
            np.column_stack([own, own * pressures[:, None]]),
            [each.radius for each in self.points],
            np.multiply([each.noise for each in self.points], self._wavelengths).tolist(),
            [f"{label}: fit of {mode}{term}" for term in (" (m)", " against pressure (m/Pa)") for mode in modes],
            GROUPS.microwave,
        )
        at_zero, slopes, top = found[: len(modes)], found[len(modes) :], float(pressures.max())
        self.radius, self.size = self._dimensions(at_zero)
        """At zero pressure. The size is the length."""
        self._slope = (
            self._dimensions([a + b * top for a, b in zip(at_zero, slopes, strict=True)])[1] - self.size
        ) / top
        self.departures = [
            (across / self.radius**2 + along / self.size**2) * each**2 - 1
            for (across, along), each in zip(self._design.tolist(), at_zero, strict=True)
        ]
        """How far each mode's squared wavelength lies from the fitted cylinder's, relatively."""

    def _wavelength(self, isotherm: Isotherm, point: MicrowavePoint, radius: float, length: float) -> Radius:
        """1/k at the isotherm's T90, in place of a sphere's radius."""
        cavity, conditions, frequency = self._cavity, point.conditions, float(point.f[0])
        index_squared = self._sample.state(value_of(conditions.t90), conditions.pressure).index_squared
        own, per_depth = cavity.own(point.mode, conditions), skin_per_depth(point.mode, radius, length)
        if isotherm.wall_conductivity is None:
            skin = float(point.g[0]) / frequency - cavity.other_losses - own.width
        else:
            skin = (isotherm.wall_conductivity * (math.pi * frequency * MU0)) ** -0.5 * per_depth
        shift = cavity.antennas - cavity.microwave_timebase + own.shift - skin
        inverse = (1 + shift) / index_squared**0.5 * (LIGHT / (2 * math.pi * frequency))
        slopes = np.array([1.0, isotherm.wall_conductivity is None])
        return Radius(
            point,
            frequency,
            value_of(skin) / per_depth,
            math.sqrt(value_of(index_squared)),
            inverse * (1 - cavity.expansion * (conditions.t90 - isotherm.t90)),
            math.sqrt(slopes @ point.covariance @ slopes) / frequency,
        )

    def _dimensions(self, wavelengths: Sequence[Uncertain]) -> list[Uncertain]:
        """The radius and the length from each mode's 1/k."""
        return [
            sum(weight / each**2 for weight, each in zip(weights, wavelengths, strict=True)) ** -0.5
            for weights in self._estimator.tolist()
        ]

    def at(self, pressure: float) -> Uncertain:
        """The length at the isotherm's T90."""
        return self.size + self._slope * pressure

    def residuals(self) -> Vector:
        """Of each sweep, as a fraction of u²."""
        return np.asarray(2 * self.fit.residuals / self._wavelengths)

    def inconsistency(self, departures: Sequence[Uncertain], label: str) -> Uncertain:
        """The relative error of the squared length that such departures imply."""
        return inconsistency(departures, label, GROUPS.microwave, fitted=2, gain=self._gain)

    def dimensions(self, disagreement: Uncertain) -> dict[str, Uncertain]:
        """In m, with the `inconsistency`. The radius is given only as a value, since no result depends much on it."""
        return {"radius": value_of(self.radius), "length": self.size * (1 + disagreement / 2)}

    def eigenvalue(self, mode: str) -> float:
        """An acoustic mode's kL."""
        return math.pi * half_waves(mode)

    def weight(self, mode: str, position: float) -> float:
        """A mode's squared pressure at a fraction of the length, over twice that integrated over the cavity."""
        volume = math.pi * value_of(self.radius) ** 2 * value_of(self.size)
        return math.cos(self.eigenvalue(mode) * position) ** 2 / volume

    def effects(
        self, gas: GasState, mode: str, frequency: float, length: float, impurities: Uncertain
    ) -> dict[str, Perturbation]:
        """With full accommodation. The transducers lie in the end plates."""
        radius, shell = value_of(self.radius), self._cavity.shell
        layers = boundary_layers(gas, frequency, radius, length)
        # Heat flows to the end plates as well as to the side, as it would to the side alone of this narrower tube.
        narrower = radius / (1 + 2 * radius / length)
        # Section 5.2 has the momentum's accommodation coefficient within a few per cent of 1.
        slip = gas.viscosity / gas.pressure * math.sqrt(math.pi * R * gas.temperature / (2 * gas.molar_mass))
        slip = slip * (1 + 0.06 * self._sample.error("momentum accommodation", GROUPS.acoustic))
        return {
            "boundary layer": layers,
            "shell penetration": acoustic.shell_penetration(gas, frequency, narrower, shell),
            "temperature jump": acoustic.temperature_jump(gas, narrower),
            "momentum jump": Perturbation(slip / radius),
            "bulk attenuation": acoustic.bulk_attenuation(gas, frequency),
            "shell recoil": acoustic.shell_recoil(gas, frequency, shell),
            "transducers": Perturbation(shell.transducer_compliance * -acoustic.stiffness(gas) * self.weight(mode, 0)),
            "finite Q": acoustic.finite_q(value_of(layers.width)),
            "impurities": Perturbation((1 + impurities) ** 0.5 - 1),
        }
