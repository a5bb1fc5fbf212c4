"""The speed of sound that one acoustic sweep gives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.thermometry.acoustic import Perturbation, accommodation_length, thermal_length
from instrlab.analysis.thermometry.cylinder import Cylinder
from instrlab.analysis.thermometry.ducts import duct_effect
from instrlab.analysis.thermometry.gas import Sample
from instrlab.analysis.thermometry.geometry import Geometry
from instrlab.analysis.thermometry.observations import AcousticPoint, Cavity, Isotherm
from instrlab.core.uncertainty import Uncertain, value_of


class Speed(NamedTuple):
    """What one acoustic sweep gives, at the isotherm's T90 and with full accommodation. `noise` is relative."""

    point: AcousticPoint
    effects: dict[str, Perturbation]
    squared: Uncertain
    noise: float
    excess: float
    """The measured less the calculated half-width, as a fraction of the frequency."""
    stated_width: Uncertain
    """The part of the calculated one that comes from the station's ducts and own corrections."""
    duct_spreads: list[float]
    """The relative change of u² for one standard uncertainty of each dimension of each duct."""
    second_jump: float
    """The temperature jump's second order, relative in u², which goes as the square of the fitted jump."""

    @property
    def pressure(self) -> float:
        return value_of(self.point.conditions.pressure)


def noise_covariance(speeds: Sequence[Speed]) -> Vector:
    """The relative covariance of some sweeps' u², from the noise of the lock-in and of the thermometer."""
    conditions = [speed.point.conditions for speed in speeds]
    parts = [each.noise_parts / value_of(each.t90) for each in conditions if each.noise_parts is not None]
    covariance = np.zeros((len(speeds), len(speeds)))
    if len(parts) == len(speeds):
        covariance += np.array(parts) @ np.array(parts).T
    np.fill_diagonal(covariance, [speed.noise**2 for speed in speeds])
    return covariance


def speed_of(
    sample: Sample, cavity: Cavity, isotherm: Isotherm, geometry: Cylinder | Geometry, point: AcousticPoint, omit: str
) -> Speed:
    """Eq. (2), reduced to the isotherm's T90 as in supplement A. The shift of the effect `omit` is left in."""
    nominal, impurities = isotherm.t90, sample.impurity_effect()
    pressure, t90, t90_noise = point.conditions.pressure, point.conditions.t90, point.conditions.noise
    t, p = value_of(t90), value_of(pressure)
    size, gas = geometry.at(p) * (1 + cavity.expansion * (t90 - nominal)), sample.state(t, pressure)
    effects = geometry.effects(gas, point.mode, point.f, value_of(size), impurities)
    ducts = [
        duct_effect(duct, gas, complex(point.f, point.g), geometry.weight(point.mode, duct.position))
        for duct in cavity.ducts
    ]
    effects["ducts"] = Perturbation(sum(each.shift for each in ducts), sum(each.width for each in ducts))
    effects["mode corrections"] = cavity.own(point.mode, point.conditions)
    # Impurities scale the frequency that all the rest are fractions of.
    applied = {name: effect.shift for name, effect in effects.items() if name != omit}
    purity = 1 + applied.pop("impurities", 0.0)
    unperturbed = point.f / (1 + sum(applied.values()))
    wavelength = size * (2 * math.pi / geometry.eigenvalue(point.mode))
    speed = unperturbed * wavelength * (1 + cavity.acoustic_timebase) / purity
    virial = sample.speed_squared(nominal, p) / nominal / (sample.speed_squared(t, p) / t)
    return Speed(
        point,
        effects,
        speed * speed * (nominal * virial) / (t90 + isotherm.gradient),
        math.hypot(2 * point.u_f / point.f, t90_noise / t),
        point.g / value_of(unperturbed) - sum(value_of(effect.width) for effect in effects.values()),
        effects["ducts"].width + effects["mode corrections"].width,
        [2 * spread for each in ducts for spread in each.spreads],
        -2 * value_of(effects["temperature jump"].shift * accommodation_length(gas) / thermal_length(gas, point.f)),
    )
