"""The gas's temperature from a series of readings in the shell: how far it lags, and how noisy the result is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.thermometry.cylinder import J01
from instrlab.analysis.thermometry.gas import GasState
from instrlab.core.uncertainty import value_of

_FLICKER_LINES = 200
_FLICKER_RATIOS = np.append(0.0, np.geomspace(0.003, 30, 81))
"""The flicker's variance for each factor of e in frequency, over the white variance of one reading."""
_SECONDS_PER_DEGREE = 300.0
"""The shell's own changes are taken for a polynomial that gains a degree in this time."""
_LONGEST_STRETCH = 200
_SIGNIFICANT = 2.7
"""White noise alone gains so much in twice the log-likelihood once in twenty times."""


class ReadingNoise(NamedTuple):
    """The noise of one isotherm's readings."""

    white: float
    flicker: Vector
    """A row for each reading: a root of its covariance, over `white`."""
    dof: float

    def parts(self, weights: Vector) -> Vector:
        """What each independent source of noise adds to a sum of the readings with these weights."""
        return self.white * np.append(weights, weights @ self.flicker)


def relaxation_time(gas: GasState, radius: float, length: float = 0.0) -> float:
    """The slowest time constant with which a gas takes its wall's temperature by conduction (section 10).

    Args:
        gas: Its state.
        radius: The cavity's, in m.
        length: A cylinder's, in m. Zero for a sphere.

    Returns:
        The time constant in s.

    Examples:
        >>> gas = Sample(ARGON, ARGON.molar_mass, exact=True).state(273.16, 100e3)
        >>> round(relaxation_time(gas, radius=0.05))
        14
    """
    diffusivity = value_of(gas.conductivity) / (value_of(gas.density) * value_of(gas.heat_capacity))
    squared = (J01 / radius) ** 2 + (math.pi / length) ** 2 if length else (math.pi / radius) ** 2
    return 1 / (squared * diffusivity)


def lagging_weights(times: Vector, relaxation: float, width: float) -> Vector:
    """The weights that take readings of a smooth quantity to the value, at time zero, of one that lags behind it.

    A parabola T(t) is fitted to the readings around −τ, and what follows it with the time constant τ is
    T − τ T' + τ² T''. With too few readings it is a line, or their mean.

    Args:
        times: Of the readings, in s.
        relaxation: τ, in s. With zero, the weights give the smoothed quantity itself.
        width: The standard deviation in s of the bell that weights the readings in the fit.

    Returns:
        A weight for each reading. They sum to 1.

    Examples:
        What lags by 10 s behind a rise of 1 mK/s is 10 mK low:

        >>> times = np.linspace(-60.0, 60.0, 25)
        >>> round(float(lagging_weights(times, relaxation=10.0, width=30.0) @ (273.16 + 1e-3 * times)), 6)
        273.15
    """
    x = (times + relaxation) / width
    root = np.exp(-(x**2 - (x**2).min()) / 4)
    moments = np.array([1.0, 0.0, (relaxation / width) ** 2])
    for terms in (3, 2, 1):
        weights = moments[:terms] @ np.linalg.pinv(np.vander(x, terms, increasing=True) * root[:, None]) * root
        # A curve that is far noisier than one reading does more harm than good.
        if terms <= len(x) and weights @ weights < 2:
            break
    return np.asarray(weights)


def thermometer_noise(isotherms: Sequence[tuple[Vector, Vector, Vector]]) -> list[ReadingNoise]:
    """Measure the white and the flicker noise of a thermometer's readings.

    Flicker does not average away, and differs from one pressure to the next, where a fit takes it for a property of
    the gas. Its level is found by restricted maximum likelihood from the scatter within each pressure's readings, and
    taken to go on as 1/f for as long as an isotherm lasts. Slower noise is an offset, for the calibration to state.
    Flicker that the readings do not show with 95 % confidence is taken to be absent.

    Args:
        isotherms: For each, the times of its readings in s, their values, and the pressure that was set for each. They
            share the ratio of flicker to white noise.

    Returns:
        For each isotherm, an object with the `noise_parts` of `Conditions` as `parts(weights)`, for any weighted sum of
        its readings and in their unit, and with their degrees of freedom as `dof`.

    Examples:
        The mean of 100 readings with 0.1 mK of white noise is good to about 0.01 mK:

        >>> readings = np.random.default_rng(1).normal(273.16, 1e-4, 100)
        >>> (noise,) = thermometer_noise([(10.0 * np.arange(100), readings, np.full(100, 100e3))])
        >>> round(float(np.linalg.norm(noise.parts(np.full(100, 0.01)))) * 1e3, 2)
        0.01
    """
    bands = [_band(times) for times, _, _ in isotherms]
    spectra = [_spectrum(*isotherm, band) for isotherm, band in zip(isotherms, bands, strict=True)]
    whites, costs = [], np.zeros(len(_FLICKER_RATIOS))
    for powers, gains in spectra:
        shapes = 1 + np.outer(_FLICKER_RATIOS, gains)
        whites.append((powers / shapes).sum(axis=1) / max(len(powers), 1))
        if powers.any():
            costs += len(powers) * np.log(whites[-1]) + np.log(shapes).sum(axis=1)
    best = int(costs.argmin()) if costs[0] - costs.min() > _SIGNIFICANT else 0
    ratio = float(_FLICKER_RATIOS[best])
    # The Fisher information of the flicker's level, less what the unknown white level takes of it.
    fractions = [ratio * gains / (1 + ratio * gains) for _, gains in spectra if len(gains)]
    flicker_dof = max(sum(len(each) * float(each.var()) for each in fractions), 1.0)
    return [
        ReadingNoise(
            math.sqrt(white[best]),
            math.sqrt(ratio) * _lines(times, band),
            flicker_dof if ratio else max(len(powers), 1),
        )
        for (times, _, _), band, white, (powers, _) in zip(isotherms, bands, whites, spectra, strict=True)
    ]


def _band(times: Vector) -> Vector:
    """The flicker's angular frequencies, from the isotherm's length to the fastest that is not as good as white."""
    spacing = max(float(np.median(np.diff(times))), 1e-3) if len(times) > 1 else 1.0
    duration = max(float(np.ptp(times)) if len(times) else 0.0, spacing)
    return np.geomspace(1 / duration, 4 * math.pi / spacing, _FLICKER_LINES)


def _lines(times: Vector, band: Vector) -> Vector:
    """A root of the covariance of flicker noise that has unit variance for each factor of e in frequency."""
    phases = np.outer(times - times[:1], band)
    return np.asarray(np.hstack([np.cos(phases), np.sin(phases)]) * math.sqrt(math.log(band[1] / band[0])))


def _spectrum(times: Vector, values: Vector, setpoints: Vector, band: Vector) -> tuple[Vector, Vector]:
    """The squares of independent contrasts that no smooth change enters, and the unit flicker's variance in each."""
    from scipy.special import sici

    powers, gains = [np.empty(0)], [np.empty(0)]
    breaks = np.flatnonzero((np.diff(setpoints) != 0) | (np.diff(times) > 2 * _SECONDS_PER_DEGREE)) + 1
    for point in np.split(np.arange(len(times)), breaks):
        for own in np.array_split(point, 1 + len(point) // _LONGEST_STRETCH):
            span = float(np.ptp(times[own])) if len(own) else 0.0
            terms = min(3 + int(span / _SECONDS_PER_DEGREE), len(own) // 2)
            if not (span and terms):
                continue
            smooth = np.polynomial.legendre.legvander(2 * (times[own] - times[own[0]]) / span - 1, terms - 1)
            contrasts = np.linalg.qr(smooth, mode="complete")[0][:, terms:]
            apart = np.maximum(np.abs(times[own][:, None] - times[own]), 1e-6)
            covariance = sici(band[-1] * apart)[1] - sici(band[0] * apart)[1]
            variances, axes = np.linalg.eigh(contrasts.T @ covariance @ contrasts)
            powers.append((axes.T @ contrasts.T @ (values[own] - values[own[0]])) ** 2)
            gains.append(np.maximum(variances, 0))
    return np.concatenate(powers), np.concatenate(gains)
