"""A certified spectral curve, and its value between the certified points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instrlab.core.errors import InputError

Vector = NDArray[np.float64]

_WIEN_SLOPE = 4640.0
"""c2/T in nm for a tungsten lamp near 3100 K. It only flattens the curve, so the result hardly depends on it."""
_SAME_WAVELENGTH = 1e-6
_REACH = 8


@dataclass(frozen=True)
class SpectralCurve:
    """Values at rising wavelengths, with their relative standard uncertainties if the certificate gives them.

    Args:
        name: What errors call it, such as its file's name.
        wavelength: The certified wavelengths, in nm, as for every method.
        values: The certified values there.
        relative_u: Their relative standard uncertainties.
    """

    name: str
    wavelength: Vector
    values: Vector
    relative_u: Vector | None = None

    def _flattened(self, wavelength: Vector, values: Vector) -> Vector:
        return values

    def _restored(self, wavelength: Vector, flattened: Vector) -> Vector:
        return flattened

    @cached_property
    def _interpolants(self) -> tuple[Callable[[Vector], Any], Callable[[Vector], Any]]:
        from scipy.interpolate import CubicSpline, PchipInterpolator

        flattened = self._flattened(self.wavelength, self.values)
        return CubicSpline(self.wavelength, flattened), PchipInterpolator(self.wavelength, flattened)

    def covers(self, wavelength: ArrayLike) -> NDArray[np.bool_]:
        """Whether each wavelength lies within the certified range."""
        at = np.asarray(wavelength, dtype=float)
        low, high = self.wavelength[0] - _SAME_WAVELENGTH, self.wavelength[-1] + _SAME_WAVELENGTH
        return np.asarray((at >= low) & (at <= high))

    def require(self, wavelength: ArrayLike) -> None:
        """Raise `InputError` if a wavelength lies outside the certified range."""
        for outside in np.atleast_1d(wavelength)[~np.atleast_1d(self.covers(wavelength))]:
            raise InputError(
                f"{self.name} covers {self.wavelength[0]:g} to {self.wavelength[-1]:g} nm, and {outside:g} nm is"
                " outside that. A certificate is not extrapolated: keep within its range."
            )

    def at(self, wavelength: ArrayLike) -> Vector:
        """The value at each `wavelength` in nm, from a cubic spline. Raises `InputError` beyond the certificate."""
        self.require(wavelength)
        at = np.asarray(wavelength, dtype=float)
        return self._restored(at, self._interpolants[0](at))

    def weights(self, wavelength: float) -> Vector:
        """How much the value at one `wavelength` changes with each certified value, both relatively. They sum to 1."""
        from scipy.interpolate import CubicSpline

        # A point's influence on a cubic spline falls by a factor of nearly four from each point to the next.
        nearest = int(np.abs(self.wavelength - wavelength).argmin())
        near = slice(max(nearest - _REACH, 0), nearest + _REACH + 1)
        x, weights = self.wavelength[near], np.zeros(len(self.wavelength))
        growth = self._flattened(x, self.values[near] * 1.001) - self._flattened(x, self.values[near])
        weights[near] = CubicSpline(x, np.diag(growth))(wavelength)
        weights[np.abs(weights) < 1e-4 * np.abs(weights).max()] = 0
        return np.asarray(weights / weights.sum())

    def certified_u(self, wavelength: ArrayLike) -> Vector:
        """The certificate's relative standard uncertainty at each `wavelength` in nm; zero if it gives none.

        It is interpolated linearly.
        """
        stated = np.zeros_like(self.values) if self.relative_u is None else self.relative_u
        return np.asarray(np.interp(np.asarray(wavelength, dtype=float), self.wavelength, stated))

    def interpolation_u(self, wavelength: ArrayLike) -> Vector:
        """The relative standard uncertainty from interpolating to each `wavelength` in nm.

        The gap between the spline and a shape-preserving cubic is taken as a rectangular half-width.
        """
        at = np.asarray(wavelength, dtype=float)
        gap = np.abs(self._restored(at, self._interpolants[1](at)) / self.at(at) - 1)
        return np.where(gap < 1e-12, 0.0, gap / np.sqrt(3))


class LampCurve(SpectralCurve):
    """A lamp's spectral irradiance in W/m²/nm. Wien's law is taken out before interpolating, and put back after.

    It takes the arguments of `SpectralCurve`.
    """

    def _flattened(self, wavelength: Vector, values: Vector) -> Vector:
        return np.asarray(np.log(values * wavelength**5) + _WIEN_SLOPE / wavelength)

    def _restored(self, wavelength: Vector, flattened: Vector) -> Vector:
        return np.asarray(np.exp(flattened - _WIEN_SLOPE / wavelength) / wavelength**5)


def worst_outlier(curve: LampCurve) -> tuple[float, float]:
    """The point that departs most from what its neighbours give, and by what fraction: a typing error.

    With Wien's law taken out, a lamp's curve is nearly straight. A point counts by the smallest of its departures from
    the line through the two beside it and from the parabolas through three, so an honest bend is not held against it.
    """
    x, y = curve.wavelength, curve._flattened(curve.wavelength, curve.values)
    inner = np.arange(1, len(x) - 1)

    def departures(points: NDArray[np.intp], *steps: int) -> Vector:
        expected = np.zeros(len(points))
        for step in steps:
            others = [x[points + other] for other in steps if other != step]
            weights = [(x[points] - other) / (x[points + step] - other) for other in others]
            expected += y[points + step] * np.prod(weights, axis=0)
        return y[points] - expected

    found = np.zeros(len(x))
    found[inner] = departures(inner, -1, 1)
    if len(x) > 4:
        for points, steps in ((inner[:-1], (-1, 1, 2)), (inner[1:], (-2, -1, 1))):
            bent = departures(points, *steps)
            found[points] = np.where(np.abs(bent) < np.abs(found[points]), bent, found[points])
    worst = int(np.abs(found).argmax())
    return float(x[worst]), float(np.expm1(found[worst]))
