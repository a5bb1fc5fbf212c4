"""Pressure sensitivities from the transfer impedances of three microphones in pairs, in one or more couplers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.analysis.acoustics.coupler import Coupler, Microphone, transfer_impedance
from instrlab.analysis.acoustics.medium import REFERENCE_PRESSURE, REFERENCE_TEMPERATURE, Phasors
from instrlab.analysis.acoustics.propagation import nominal, propagate, values_of
from instrlab.analysis.acoustics.reciprocity import (
    DECIBELS_PER_NEPER,
    AirState,
    ImpedanceSpectrum,
    factor_of,
    logarithm,
)
from instrlab.analysis.least_squares import fit_linear
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, type_b

_VOLUME_STEP = 1e-12
"""0.001 mm³: the step of the volume's slopes, and the change at which its fit has converged."""


class Mounting(NamedTuple):
    """One pair of microphones in one coupler.

    Attributes:
        coupler_name: The same for the three mountings of one coupler.
        coupler: Its size in this mounting.
        pair: The names of the two microphones.
        spectrum: Their electrical transfer impedance, at the first so many of the calibration's frequencies.
    """

    coupler_name: str
    coupler: Coupler
    pair: tuple[str, str]
    spectrum: ImpedanceSpectrum


@dataclass(frozen=True)
class PressureCalibration:
    """What `calibrate_in_couplers` finds, by microphone. Each array has an uncertain number for each frequency.

    Attributes:
        levels: The sensitivity level in dB re 1 V/Pa at 23 °C and 101.325 kPa: the mean of the couplers.
        phases: The same for the phase in degrees, without the constant 180° of a positively polarised microphone.
        phase_departures: The phase less that of the lumped model, in degrees, as floats.
        coupler_levels: The level from each coupler, at the frequencies that it reaches.
        volumes: The fitted total volume in m³. Empty if the volumes were not fitted.
        coupler_phases: As `coupler_levels`, for the phase in degrees.
    """

    levels: Mapping[str, NDArray[Any]]
    phases: Mapping[str, NDArray[Any]]
    phase_departures: Mapping[str, NDArray[np.float64]]
    coupler_levels: Mapping[str, Mapping[str, NDArray[Any]]]
    volumes: Mapping[str, Uncertain]
    coupler_phases: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)


@dataclass(frozen=True)
class CouplerModel:
    """The electrical transfer impedance of a pair whose sensitivities are 1 V/Pa at low frequency."""

    heat_conduction: bool = True
    radial_waves: Uncertain = 1.0
    coefficients: NDArray[np.complex128] | None = None
    """How ln M changes per pascal and per kelvin, beyond its change at low frequency: a column for each frequency."""

    def __call__(
        self,
        spectrum: ImpedanceSpectrum,
        coupler: Coupler,
        pair: tuple[Microphone, Microphone],
        corrections: AirState[float],
    ) -> NDArray[np.complex128]:
        frequency, air = spectrum.frequency, spectrum.air.corrected(corrections)
        model: Phasors = transfer_impedance(
            frequency,
            coupler,
            pair,
            *air,
            heat_conduction=self.heat_conduction,
            radial_waves=nominal(self.radial_waves),
        )
        for microphone in pair:
            if self.coefficients is None:
                model = model * microphone.response(frequency, air.temperature, air.pressure)
            else:
                per_pascal, per_kelvin = self.coefficients[:, : len(frequency)]
                beyond = per_pascal * (air.pressure - REFERENCE_PRESSURE)
                beyond += per_kelvin * (air.temperature - REFERENCE_TEMPERATURE)
                low = np.abs(microphone.response(1e-6, air.temperature, air.pressure))
                model = model * microphone.response(frequency) * low * np.exp(beyond)
        return np.asarray(model)


def calibrate_in_couplers(
    mountings: Sequence[Mounting],
    microphones: Mapping[str, Microphone],
    *,
    air_corrections: AirState[Uncertain],
    volume_band: tuple[float, float] | None = None,
    coefficients: ArrayLike | None = None,
    coefficient_uncertainties: ArrayLike | None = None,
    heat_conduction: bool = True,
    radial_waves: Uncertain = 1.0,
) -> PressureCalibration:
    """The pressure sensitivities of three microphones from their pairs in plane-wave couplers (IEC 61094-2).

    Args:
        mountings: Each of the three pairs in each coupler.
        microphones: The three, by name.
        air_corrections: What to add to the indicated air.
        volume_band: The lowest and highest frequency in Hz at which the couplers are made to agree, by fitting the
            total volumes. None takes the volumes as stated.
        coefficients: How the sensitivity changes with the air, beyond its change at low frequency, as rows to
            interpolate: Hz, dB/Pa, dB/K, degrees/Pa and degrees/K. None takes them from the lumped model.
        coefficient_uncertainties: Their standard uncertainties, in rows of the same form. Each column is one error,
            common to all frequencies and to the three microphones.
        heat_conduction: False leaves out heat conduction at the walls, to show its effect.
        radial_waves: The strength of the radial modes, as a multiple of that for a Bessel-shaped diaphragm. 0 leaves
            them out.

    Returns:
        The levels and phases at the reference conditions, with what their checks need.

    Raises:
        AnalysisError: No total volumes make the couplers agree.

    Examples:
        Three microphones of about 50 mV/Pa, at a frequency so low that the coupler acts as a plain volume V:

        >>> frequency, air = np.array([250.0]), AirState(296.15, 101325.0, 0.5)
        >>> microphone = Microphone(depth=1.95e-3, total_volume=0.67e-6, compliance=1e-12, mass=350.0, resistance=2e7)
        >>> coupler = Coupler(length=7.5e-3, diameter=18.6e-3)
        >>> volume = math.pi / 4 * coupler.diameter**2 * coupler.length + 2 * microphone.total_volume
        >>> impedance = 0.05**2 * 1.4 * air.pressure / (2j * np.pi * frequency * volume)  # M M' γp / (iωV)
        >>> spectrum = ImpedanceSpectrum(frequency, impedance, air)
        >>> mountings = [Mounting("short", coupler, pair, spectrum) for pair in [("A", "B"), ("A", "C"), ("B", "C")]]
        >>> found = calibrate_in_couplers(
        ...     mountings, dict.fromkeys("ABC", microphone), air_corrections=AirState(0.0, 0.0, 0.0)
        ... )
        >>> round(value_of(found.levels["A"][0]))
        -26
    """
    frequency = max((mounting.spectrum.frequency for mounting in mountings), key=len)
    stated = None if coefficients is None else _interpolated(coefficients, frequency)
    model = CouplerModel(heat_conduction, radial_waves, stated)
    by_coupler, volumes = _log_sensitivities(mountings, microphones, air_corrections, model, volume_band)
    if coefficient_uncertainties is not None:
        errors = _coefficient_errors(_interpolated(coefficient_uncertainties, frequency), mountings, air_corrections)
        for parts in by_coupler.values():
            parts.update({coupler: part + errors[:, : part.shape[1]] for coupler, part in parts.items()})
    means = {name: _mean(list(parts.values())) for name, parts in by_coupler.items()}
    lumped = {name: np.angle(nominal(microphone).response(frequency)) for name, microphone in microphones.items()}
    return PressureCalibration(
        levels={name: mean[0] * DECIBELS_PER_NEPER for name, mean in means.items()},
        phases={name: mean[1] * (180 / math.pi) for name, mean in means.items()},
        phase_departures={name: np.degrees(values_of(mean[1]) - lumped[name]) for name, mean in means.items()},
        coupler_levels={
            name: {coupler: part[0] * DECIBELS_PER_NEPER for coupler, part in parts.items()}
            for name, parts in by_coupler.items()
        },
        volumes=volumes,
        coupler_phases={
            name: {coupler: part[1] * (180 / math.pi) for coupler, part in parts.items()}
            for name, parts in by_coupler.items()
        },
    )


def _interpolated(rows: ArrayLike, frequency: NDArray[np.float64]) -> NDArray[np.complex128]:
    table = np.array(sorted([[0.0] * 5, *np.asarray(rows, dtype=float).tolist()]))
    columns = np.array([np.interp(frequency, table[:, 0], column) for column in table.T[1:]])
    return np.asarray(columns[:2] / DECIBELS_PER_NEPER + 1j * np.radians(columns[2:]))


def _coefficient_errors(
    u: NDArray[np.complex128], mountings: Sequence[Mounting], corrections: AirState[Uncertain]
) -> NDArray[Any]:
    """What the coefficients' uncertainties leave in ln M, as a row of real parts and one of phases."""
    airs = [mounting.spectrum.air.corrected(nominal(corrections)) for mounting in mountings]
    departures = {
        "pressure": np.mean([np.mean(air.pressure) for air in airs]) - REFERENCE_PRESSURE,
        "temperature": np.mean([np.mean(air.temperature) for air in airs]) - REFERENCE_TEMPERATURE,
    }
    errors = np.zeros((2, u.shape[1]), dtype=object)
    for (cause, departure), sizes in zip(departures.items(), u, strict=True):
        for row, (quantity, size) in enumerate((("level", sizes.real), ("phase", sizes.imag))):
            error = type_b(0.0, 1.0, f"{cause} coefficient of the {quantity} with frequency", group="microphones")
            errors[row] += [error * each for each in (size * departure).tolist()]
    return errors


def _mean(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The mean of the couplers that reach each frequency."""
    total = np.zeros((2, max(part.shape[1] for part in parts)), dtype=object)
    counts = np.zeros(total.shape[1])
    for part in parts:
        total[:, : part.shape[1]] += part
        counts[: part.shape[1]] += 1
    return total / counts


def _log_sensitivities(
    mountings: Sequence[Mounting],
    microphones: Mapping[str, Microphone],
    corrections: AirState[Uncertain],
    model: CouplerModel,
    volume_band: tuple[float, float] | None,
) -> tuple[dict[str, dict[str, NDArray[Any]]], dict[str, Uncertain]]:
    """ln M of each microphone from each coupler, as a row of real parts and one of phases; and the fitted volumes."""
    if volume_band:
        microphones, slopes, estimator = _fit_volumes(mountings, microphones, nominal(corrections), model, volume_band)
    products = [_log_product(mounting, microphones, corrections, model) for mounting in mountings]
    volumes = {}
    if volume_band:
        # One more step of the fit, on uncertain numbers, moves no value and gives the volumes their budgets.
        levels = np.concatenate([product[0] for product in products])
        used = np.abs(estimator).max(axis=0) > 0
        shifts = estimator[:, used] @ levels[used]
        volumes = {
            name: item.total_volume + shift for (name, item), shift in zip(microphones.items(), shifts, strict=True)
        }
        for index, (mounting, slope) in enumerate(zip(mountings, slopes, strict=True)):
            own = [name in mounting.pair for name in microphones]
            products[index] = products[index] - np.stack([slope.real, slope.imag])[..., own] @ shifts[own]
    by_coupler: dict[str, dict[str, NDArray[Any]]] = {name: {} for name in microphones}
    for coupler in dict.fromkeys(mounting.coupler_name for mounting in mountings):
        chosen = [index for index, mounting in enumerate(mountings) if mounting.coupler_name == coupler]
        three = {mountings[index].pair: products[index] for index in chosen}
        frequency = mountings[chosen[0]].spectrum.frequency
        for name, microphone in microphones.items():
            lumped = np.log(nominal(microphone).response(frequency))
            by_coupler[name][coupler] = factor_of(name, three) + np.stack([lumped.real, lumped.imag])
    return by_coupler, volumes


def _log_product(
    mounting: Mounting, microphones: Mapping[str, Microphone], corrections: AirState[Uncertain], model: CouplerModel
) -> NDArray[Any]:
    """ln(M M') less that of the lumped responses, which keeps its phase far from the logarithm's cut."""
    spectrum = mounting.spectrum
    arguments = (mounting.coupler, tuple(microphones[name] for name in mounting.pair), corrections)
    centre = model(spectrum, *nominal(arguments))
    lumped = math.prod(nominal(microphones[name]).response(spectrum.frequency) for name in mounting.pair)

    def departure(
        coupler: Coupler, pair: tuple[Microphone, Microphone], corrections: AirState[float], radial_waves: float
    ) -> ArrayLike:
        # The lumped responses are only a reference for the phase: their own uncertainty must not enter.
        responses = pair[0].response(spectrum.frequency) * pair[1].response(spectrum.frequency)
        moved = replace(model, radial_waves=radial_waves)(spectrum, coupler, pair, corrections)
        logged = np.log(moved / responses * lumped / centre)
        return np.stack([logged.real, logged.imag])

    # The product is positive at low frequency, whichever way round the series impedance is wired.
    sign = math.copysign(1, (nominal(spectrum.impedance[0]) / centre[0]).real)
    return np.asarray(logarithm(spectrum, sign * centre) - propagate(departure, *arguments, model.radial_waves))


def _fit_volumes(
    mountings: Sequence[Mounting],
    stated: Mapping[str, Microphone],
    corrections: AirState[float],
    model: CouplerModel,
    band: tuple[float, float],
) -> tuple[dict[str, Microphone], list[NDArray[np.complex128]], NDArray[np.float64]]:
    """The microphones with fitted volumes, the slopes of ln(model) by volume, and the volumes' by each level."""
    frequency = np.concatenate([mounting.spectrum.frequency for mounting in mountings])
    keys = [(mounting.pair, place) for mounting in mountings for place in range(len(mounting.spectrum.frequency))]
    inside = (band[0] <= frequency) & (frequency <= band[1])
    labels = np.unique(np.array([str(key) for key in keys]), return_inverse=True)[1][inside]
    alike = labels[:, None] == labels
    # Taking off the mean over the couplers removes the unknown product of each pair at each frequency.
    centred = np.eye(len(labels)) - alike / alike.sum(axis=1)
    measured = [values_of(np.array(mounting.spectrum.impedance, dtype=object)) for mounting in mountings]
    volumes = np.array([nominal(microphone.total_volume) for microphone in stated.values()])

    def with_volumes(volumes: NDArray[np.float64]) -> dict[str, Microphone]:
        both = zip(stated.items(), volumes.tolist(), strict=True)
        return {name: microphone._replace(total_volume=volume) for (name, microphone), volume in both}

    def predict(mounting: Mounting, volumes: NDArray[np.float64]) -> NDArray[np.complex128]:
        pair = tuple(with_volumes(volumes)[name] for name in mounting.pair)
        return model(mounting.spectrum, nominal(mounting.coupler), nominal(pair), corrections)

    for _ in range(12):
        levels = []
        slopes: list[NDArray[np.complex128]] = []
        for mounting, impedance in zip(mountings, measured, strict=True):
            centre, *moved = map(
                partial(predict, mounting), [volumes, *(volumes + _VOLUME_STEP * np.eye(len(volumes)))]
            )
            levels.append(np.log(np.abs(impedance / centre)))
            slopes.append(np.asarray(np.log(np.array(moved) / centre).T / _VOLUME_STEP, dtype=np.complex128))
        fit = fit_linear(centred @ np.concatenate(slopes).real[inside], centred @ np.concatenate(levels)[inside])
        if np.abs(fit.values).max() < _VOLUME_STEP:
            estimator = np.zeros((len(volumes), len(frequency)))
            estimator[:, inside] = fit.estimator @ centred
            return with_volumes(volumes), slopes, estimator
        volumes = volumes + fit.values
        if volumes.min() <= 0:
            break
    raise AnalysisError(
        "No total volumes make the couplers agree. Check the couplers' lengths in the station, and that each pair was"
        " mounted as asked."
    )
