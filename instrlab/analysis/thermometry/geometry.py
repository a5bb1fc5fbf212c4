"""A quasi-sphere's radius and shape on one isotherm, from all of its microwave sweeps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.thermometry.acoustic import Perturbation, perturbations, radial_eigenvalue
from instrlab.analysis.thermometry.by_mode import contrasts, fit_uncertain, inconsistency, with_last
from instrlab.analysis.thermometry.gas import GasState, Sample
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.microwave import Triplet, ellipticity, triplet_mean
from instrlab.analysis.thermometry.observations import Cavity, Isotherm, MicrowavePoint
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, mean_of, type_b, uncertainty_of, value_of


class Radius(NamedTuple):
    """What one triplet gives at one pressure, at the isotherm's T90. `noise` is relative."""

    point: MicrowavePoint
    mean_frequency: float
    skin_depth: float
    refractive_index: float
    radius: Uncertain
    noise: float


def radial_index(mode: str) -> int:
    """The n of "(0,n)"."""
    return int(mode[3:-1])


class Geometry:
    """The radius is a straight line in the pressure, which squeezes the shell, with an offset for each mode."""

    def __init__(self, sample: Sample, cavity: Cavity, isotherm: Isotherm, modes: Sequence[str], label: str) -> None:
        self.modes, self._shell = list(modes), cavity.shell
        by_mode = {mode: [point for point in isotherm.microwave if point.mode == mode] for mode in modes}
        resolved = [mode for mode in modes if len(by_mode[mode][0].f) == 3]
        self.eccentricities: list[Uncertain] = []
        """As measured. There are none if no triplet is resolved."""
        if resolved:
            # The lowest triplet's splitting has the smallest second order.
            lowest = min(resolved, key=lambda mode: Triplet.named(mode).eigenvalue)
            self.eccentricities = _eccentricities(by_mode[lowest], uncertainty_of(cavity.antennas), label)
        shape = self.eccentricities or cavity.eccentricities
        if not shape or (resolved != self.modes and isotherm.wall_conductivity is None):
            raise AnalysisError("Unresolved triplets need the cavity's eccentricities and the wall's conductivity.")
        self.ellipticity = ellipticity(*shape)
        expected = value_of(self.ellipticity) + sum(uncertainty_of(each) ** 2 for each in shape)
        self.spreads = {
            mode: Triplet.named(mode).splitting * math.sqrt(2 / 9 * expected) for mode in modes if mode not in resolved
        }
        """For each unresolved triplet, the rms distance of its components from their mean, relatively."""
        self.points = []
        for mode, points in by_mode.items():
            offset: Uncertain = 0.0
            if mode in self.spreads:
                # The line lies at the mean weighted by the squared cosines between the antenna's field and the axes.
                # For any direction alike, that has 2/5 of the components' variance.
                direction = sample.error(f"unresolved {mode[:2]} triplets", GROUPS.microwave)
                offset = math.sqrt(0.4) * self.spreads[mode] * direction
            self.points += _radii(sample, cavity, isotherm, points, self.ellipticity, offset)
        pressures = np.array([value_of(each.point.conditions.pressure) for each in self.points])
        design = np.column_stack(
            [np.ones_like(pressures), pressures, contrasts([each.point.mode for each in self.points], modes)]
        )
        names = ["radius (m)", "radius against pressure (m/Pa)", *(f"radius from {mode} (m)" for mode in modes[:-1])]
        self.fit, (self.size, self._slope, *departures) = fit_uncertain(
            design,
            [each.radius for each in self.points],
            [each.noise for each in self.points],
            [f"{label}: fit of the {name}" for name in names],
            GROUPS.microwave,
        )
        self.departures = [each * (2 / value_of(self.size)) for each in with_last(departures)]
        """How far u² would lie from the mean of all modes, relatively, with the radius of each mode alone."""

    def at(self, pressure: float) -> Uncertain:
        """The radius at the isotherm's T90. `size` is that at zero pressure."""
        return self.size + self._slope * pressure

    def residuals(self) -> Vector:
        """Of each sweep, as a fraction of u²."""
        return 2 * self.fit.residuals / value_of(self.size)

    def inconsistency(self, departures: Sequence[Uncertain], label: str) -> Uncertain:
        """The relative error of the squared radius that such departures imply."""
        return inconsistency(departures, label, GROUPS.microwave)

    def dimensions(self, disagreement: Uncertain) -> dict[str, Uncertain]:
        """In m, with the `inconsistency`."""
        return {"radius": self.size * (1 + disagreement / 2)}

    def eigenvalue(self, mode: str) -> float:
        """An acoustic mode's ka."""
        return radial_eigenvalue(radial_index(mode))

    def weight(self, mode: str, position: float) -> float:
        """A radial mode's squared pressure anywhere on the wall, over twice that integrated over the cavity."""
        return 1 / (4 * math.pi * value_of(self.size) ** 3)

    def effects(
        self, gas: GasState, mode: str, frequency: float, radius: float, impurities: Uncertain
    ) -> dict[str, Perturbation]:
        """With full accommodation."""
        return perturbations(gas, radial_index(mode), frequency, radius, self._shell, self.ellipticity, impurities)


def _eccentricities(points: Sequence[MicrowavePoint], antennas: float, label: str) -> list[Uncertain]:
    triplet = Triplet.named(points[0].mode)
    found = np.array([triplet.eccentricities(point.f.tolist()) for point in points])
    series = triplet.eccentricity_error(float(found[:, 0].mean()))
    unmodelled = math.hypot(series, math.sqrt(2) * antennas / triplet.splitting)
    return [
        mean_of(values, f"{label}: ε{number} from {points[0].mode}", group=GROUPS.microwave)
        + type_b(0.0, unmodelled, f"{label}: ε{number}, antennas and higher orders", group=GROUPS.microwave)
        for number, values in enumerate(found.T, 1)
    ]


def _radii(
    sample: Sample,
    cavity: Cavity,
    isotherm: Isotherm,
    points: Sequence[MicrowavePoint],
    shape: Uncertain,
    offset: Uncertain,
) -> list[Radius]:
    triplet = Triplet.named(points[0].mode)
    # The narrowest component is the one whose currents do not cross the joint (section 4.1).
    narrowest = int(np.mean([point.g for point in points], axis=0).argmin())
    slopes = np.array([1 / len(points[0].f), 0] * len(points[0].f))
    slopes[2 * narrowest + 1] = isotherm.wall_conductivity is None
    steady = triplet.shape_fraction(shape) + cavity.antennas - cavity.microwave_timebase + offset
    radii = []
    for point in points:
        conditions, frequency = point.conditions, triplet_mean(point.f.tolist())
        index_squared = sample.state(value_of(conditions.t90), conditions.pressure).index_squared
        rough = value_of(triplet.radius(frequency, value_of(index_squared), 0.0))
        own = cavity.own(point.mode, conditions)
        if isotherm.wall_conductivity is None:
            skin = float(point.g[narrowest]) / frequency - cavity.other_losses - own.width
        else:
            skin = triplet.skin_fraction(frequency, rough, isotherm.wall_conductivity)
        radius = triplet.radius(frequency, index_squared, steady + own.shift - skin)
        radius = radius * (1 - cavity.expansion * (conditions.t90 - isotherm.t90))
        noise = math.sqrt(slopes @ point.covariance @ slopes) / frequency
        depth = triplet.skin_depth(value_of(skin), rough)
        radii.append(Radius(point, frequency, depth, math.sqrt(value_of(index_squared)), radius, noise))
    return radii
