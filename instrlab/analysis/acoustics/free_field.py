"""Free-field reciprocity and acoustic centres, after Burnett and Nedzelnitsky, J. Res. NBS 92 (1987) 129."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike, NDArray

from instrlab.analysis.acoustics.free_field_phase import phases_of, product_phase, wavenumbers
from instrlab.analysis.acoustics.medium import Values, absorption
from instrlab.analysis.acoustics.propagation import nominal, propagate, values_of
from instrlab.analysis.acoustics.reciprocity import (
    DECIBELS_PER_NEPER,
    AirState,
    ImpedanceSpectrum,
    factor_of,
    logarithm,
)
from instrlab.analysis.air import air_density
from instrlab.analysis.least_squares import fit_linear, fit_nonlinear
from instrlab.analysis.scalars import log
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, type_a


class SoundPath(NamedTuple):
    """Two microphones face to face in a free field.

    Attributes:
        distance: From grid to grid, in m.
        spectrum: Their electrical transfer impedance.
    """

    distance: Uncertain
    spectrum: ImpedanceSpectrum


@dataclass(frozen=True)
class FreeFieldCalibration:
    """What `calibrate_in_free_field` finds. Each array has an entry, or a column, for each frequency.

    Attributes:
        levels: For each microphone, its sensitivity level in dB re 1 V/Pa, as uncertain numbers.
        centres: How far the traversed microphones' mean acoustic centre lies in front of the grid, smoothed over
            frequency, in m, as uncertain numbers.
        measured_centres: The same before smoothing, as floats.
        u_measured_centres: Their standard uncertainties, from the scatter about the inverse-distance law alone.
        probability: The chance that this scatter leaves the measured centres so far from the smooth curve.
        departures: From the inverse-distance law in dB, with a row for each distance of the traverse.
        phases: For each microphone, the phase of its sensitivity in degrees, against the free-field pressure at its
            acoustic centre. Empty if the frequencies are too few or too high to follow it up from 0 Hz.
        phase_departures: From a spherical wave at the air's speed of sound in degrees, in rows like `departures`.
        repeat_departures: Of the traversed microphones' own pair from the traverse's law, in dB at each frequency.
    """

    levels: Mapping[str, NDArray[Any]]
    centres: NDArray[Any]
    measured_centres: NDArray[np.float64]
    u_measured_centres: NDArray[np.float64]
    probability: float
    departures: NDArray[np.float64]
    phases: Mapping[str, NDArray[Any]]
    phase_departures: NDArray[np.float64]
    repeat_departures: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Traverse:
    """What a traverse gives at each frequency. A correction is added to the grid-to-grid distance."""

    measured: NDArray[Any]
    smoothed: NDArray[Any]
    u_measured: NDArray[np.float64]
    """From the scatter about the inverse-distance law alone."""
    probability: float
    """The chance that this scatter leaves the measured corrections so far from the smooth curve."""
    departures: NDArray[np.float64]
    """From the inverse-distance law, in Np: a row for each distance."""
    law: NDArray[np.float64]
    """The fitted ln|M M'|, which goes with the measured corrections."""
    scatter: NDArray[np.float64]
    """The standard deviation of the departures, for each metre of distance."""
    dof: int


def calibrate_in_free_field(
    pairs: Mapping[tuple[str, str], SoundPath],
    traverse: Sequence[SoundPath],
    *,
    distance: float,
    centre_offsets: Mapping[str, Uncertain],
    air_corrections: AirState[Uncertain],
    absorption_error: Uncertain = 0.0,
    sound_speed_error: Uncertain = 0.0,
    smoothing_order: int = 2,
) -> FreeFieldCalibration:
    """The sensitivities of three microphones at normal incidence (Burnett and Nedzelnitsky, J. Res. NBS 92 (1987) 129).

    Where the third is only a source for both others, its sensitivity and centre cancel in theirs.

    Args:
        pairs: The path of each of the three pairs, by the names of its microphones.
        traverse: The paths of the first two microphones at several distances, without the readings' own noise.
        distance: The nominal distance of `pairs` from grid to grid, in m.
        centre_offsets: For each microphone, how far its centre lies in front of its type's, in m. The two of the
            traverse come first.
        air_corrections: What to add to the indicated air.
        absorption_error: The relative error of the air's absorption by ISO 9613-1.
        sound_speed_error: The relative error of the air's speed of sound by IEC 61094-2, annex F.
        smoothing_order: Of the polynomial in frequency through the acoustic centres.

    Returns:
        The levels and phases, the acoustic centres, and how well the traverse fits.

    Raises:
        AnalysisError: The traverse is far from the inverse-distance law.

    Examples:
        Three microphones of 10 mV/Pa, whose acoustic centres lie in their grids:

        >>> frequency, air = np.array([1000.0, 1250.0, 1600.0, 2000.0]), AirState(296.15, 101325.0, 0.5)
        >>> def path(distance):
        ...     wave = np.exp(-2j * np.pi * frequency * distance / 346) / distance
        ...     impedance = 0.5j * air_density(*air) * frequency * 0.01**2 * wave
        ...     return SoundPath(distance, ImpedanceSpectrum(frequency, impedance, air))
        >>> found = calibrate_in_free_field(
        ...     {pair: path(0.2) for pair in [("A", "B"), ("A", "C"), ("B", "C")]},
        ...     [path(distance) for distance in (0.15, 0.2, 0.25, 0.3)],
        ...     distance=0.2,
        ...     centre_offsets=dict.fromkeys("ABC", 0.0),
        ...     air_corrections=AirState(0.0, 0.0, 0.0),
        ... )
        >>> round(value_of(found.levels["A"][0]), 1)
        -40.0
    """
    found = fit_traverse(traverse, air_corrections, absorption_error, smoothing_order)
    if np.abs(values_of(found.smoothed)).max() > min(path.distance for path in traverse) / 2:
        raise AnalysisError("The traverse is far from the inverse-distance law. Check that each distance was set.")
    # The traverse has measured the sum of the first two centres.
    traversed, products, angles = sum(list(centre_offsets.values())[:2], 0.0), {}, {}
    air_errors = air_corrections, sound_speed_error, absorption_error
    for pair, path in pairs.items():
        own = traversed - centre_offsets[pair[0]] - centre_offsets[pair[1]]
        between_centres = np.array([path.distance + correction + own for correction in found.smoothed])
        spreading = np.array([log(each) for each in between_centres])
        products[pair] = log_product(path, air_corrections, absorption_error) + spreading
        angles[pair] = product_phase(path.spectrum, wavenumbers(path.spectrum, *air_errors) * between_centres)
    frequency = traverse[0].spectrum.frequency
    repeat = next(path for pair, path in pairs.items() if set(pair) == set(list(centre_offsets)[:2]))
    repeated = values_of(log_product(repeat, nominal(air_corrections), nominal(absorption_error)))
    repeated = repeated + np.log(nominal(repeat.distance) + values_of(found.measured))

    def reflections(name: str) -> NDArray[Any]:
        """Microphones of one size at one distance meet the same ones, so these stay in the product once."""
        labels = [f"{name} at {hertz:g} Hz" for hertz in frequency]
        both = zip(labels, found.scatter * distance, strict=True)
        return np.array([type_a(0.0, u, found.dof, label, group="sound field") for label, u in both])

    in_phase, quadrature = reflections("reflections"), reflections("reflections in quadrature")
    phases = phases_of(frequency, angles, list(centre_offsets))
    # Each of the two microphones has half of the correction to their distance.
    return FreeFieldCalibration(
        levels={name: (factor_of(name, products) + in_phase / 2) * DECIBELS_PER_NEPER for name in centre_offsets},
        phases={name: (phase + quadrature / 2) * (180 / math.pi) for name, phase in phases.items()},
        phase_departures=_phase_departures(traverse, *nominal(air_errors)),
        repeat_departures=(repeated - found.law) * DECIBELS_PER_NEPER,
        centres=-found.smoothed / 2,
        measured_centres=-values_of(found.measured) / 2,
        u_measured_centres=found.u_measured / 2,
        probability=found.probability,
        departures=found.departures * DECIBELS_PER_NEPER,
    )


def _phase_departures(
    traverse: Sequence[SoundPath], corrections: AirState[float], speed_error: float, absorption_error: float
) -> NDArray[np.float64]:
    """With the delay taken off, the phase should be the same at every distance."""
    rows = []
    for path in traverse:
        delay = values_of(wavenumbers(path.spectrum, corrections, speed_error, absorption_error)) * nominal(
            path.distance
        )
        rows.append(np.exp(1j * (np.angle(values_of(np.array(path.spectrum.impedance, dtype=object))) + delay)))
    return np.asarray(np.angle(np.array(rows) * np.sum(rows, axis=0).conj(), deg=True))


def log_product(path: SoundPath, corrections: AirState[Uncertain], absorption_error: Uncertain) -> NDArray[Any]:
    """ln(|M M'| / r), where |M M'| = 2 r |Z| exp(α r) / (ρ f) and r is the distance between the acoustic centres.

    That is the paper's eq. (2), without the speed of sound that it prints by mistake.
    """
    frequency = path.spectrum.frequency

    def factor(distance: float, corrections: AirState[float], error: float) -> Values:
        air = path.spectrum.air.corrected(corrections)
        density = np.asarray(air_density(*air))
        return np.asarray(np.log(2 / (density * frequency)) + absorption(frequency, *air) * (1 + error) * distance)

    return np.asarray(logarithm(path.spectrum)[0] + propagate(factor, path.distance, corrections, absorption_error))


def smoother(frequency: ArrayLike, order: int) -> NDArray[np.float64]:
    """The matrix that takes values at these frequencies to their unweighted polynomial fit."""
    scaled = np.asarray(frequency, dtype=float) / np.max(frequency)
    design = polyvander(scaled, order)
    return np.asarray(design @ fit_linear(design, np.zeros(len(scaled)), absolute=True).estimator)


def fit_traverse(
    paths: Sequence[SoundPath], corrections: AirState[Uncertain], absorption_error: Uncertain, order: int
) -> Traverse:
    """The distance correction that makes the pressure fall as 1/r at each frequency, and its smooth curve.

    Reflections and noise both grow with distance against the direct sound, and the fit weights the points so.
    Their scatter gives the effect of those two; whatever uncertainty the paths carry is propagated as well.
    """
    from scipy.special import fdtrc

    frequency = paths[0].spectrum.frequency
    distances = np.array([path.distance for path in paths], dtype=object)
    levels = np.array([log_product(path, corrections, absorption_error) for path in paths])
    grid = values_of(distances)
    measured, fits = np.empty(len(frequency), dtype=object), []
    for column, hertz in enumerate(frequency):
        observed = values_of(levels[:, column])
        fit = fit_nonlinear(
            lambda p: p[1] - np.log(grid + p[0]),
            [0.0, np.mean(observed + np.log(grid))],
            observed,
            grid,
            jacobian=lambda p: np.column_stack([-1 / (grid + p[0]), np.ones(len(grid))]),
        )
        errors = levels[:, column] - observed + (distances - grid) / (grid + fit.values[0])
        own = type_a(fit.values[0], fit.u[0], fit.dof, f"traverse at {hertz:g} Hz", unit="m", group="acoustic centres")
        measured[column] = own + fit.estimator[0] @ errors
        fits.append(fit)
    u = np.array([fit.u[0] for fit in fits])
    spare = len(frequency) - order - 1
    probability = 1.0
    if spare and u.all():
        curve = fit_linear(polyvander(frequency / frequency.max(), order), values_of(measured), u, absolute=True)
        probability = float(fdtrc(spare, fits[0].dof, curve.rss / spare))
    return Traverse(
        measured=measured,
        smoothed=smoother(frequency, order) @ measured,
        u_measured=u,
        probability=probability,
        departures=np.column_stack([fit.residuals for fit in fits]),
        law=np.array([fit.values[1] for fit in fits]),
        scatter=np.array([fit.s for fit in fits]),
        dof=fits[0].dof,
    )
