"""The peak heights whose ratio follows a bilayer's transition (Kirchhoff and Levin, J. Res. NBS 92 (1987) 113)."""

import numpy as np

from instrlab.analysis.least_squares import Vector, fit_linear
from instrlab.core.errors import AnalysisError


def scattered_wavelength(shift: Vector, laser: float) -> Vector:
    """The wavelengths of Stokes scattering at some Raman shifts.

    Args:
        shift: In 1/cm.
        laser: The exciting wavelength, in m.

    Returns:
        The wavelengths in m, in the same medium as `laser`.

    Examples:
        >>> (scattered_wavelength(np.array([2000.0]), laser=500e-9) * 1e9).round(1).tolist()
        [555.6]
    """
    return 1 / (1 / laser - 100 * shift)


def raman_shift(wavelength: Vector, laser: float) -> Vector:
    """The inverse of `scattered_wavelength`.

    Args:
        wavelength: Of the scattered light, in m.
        laser: The exciting wavelength, in m.

    Returns:
        The Raman shifts in 1/cm, positive on the Stokes side.

    Examples:
        >>> raman_shift(np.array([625e-9]), laser=500e-9).round().tolist()
        [4000.0]
    """
    return (1 / laser - 1 / wavelength) / 100


def subtract_background(shift: Vector, signal: Vector, edge_points: int) -> Vector:
    """Take off dark signal and fluorescence, as a straight line through both ends of a scan.

    Args:
        shift: The Raman shifts in 1/cm, in any order.
        signal: At each shift, in any unit.
        edge_points: How many points at each end fix the line.

    Returns:
        The signal above the line, in the same order and unit.

    Raises:
        AnalysisError: A shift comes twice, or under three points lie between the ends.

    Examples:
        >>> shift = np.arange(2800.0, 3000.0, 2.0)
        >>> signal = 5 * np.exp(-(((shift - 2880) / 12) ** 2)) + 0.01 * shift
        >>> round(float(subtract_background(shift, signal, edge_points=4).max()), 3)
        5.0
    """
    needed = 2 * edge_points + 3
    if len(np.unique(shift)) < max(len(shift), needed):
        raise AnalysisError(f"A scan needs {needed} good points or more, each wavelength once.")
    order = np.argsort(shift)
    ends = np.concatenate([order[:edge_points], order[-edge_points:]])
    design = np.vander(shift - shift.mean(), 2)
    background: Vector = design @ fit_linear(design[ends], signal[ends]).values
    return signal - background


def peak_height(shift: Vector, signal: Vector, at: float) -> float:
    """The signal at a fixed shift, from a parabola through the three nearest points.

    The highest point nearby would not do: it is not linear in the fractions of two states, as their model requires.

    Args:
        shift: The Raman shifts in 1/cm, each once.
        signal: Above the background at each shift, in any unit.
        at: The band's shift, in 1/cm.

    Returns:
        The height, in the signal's unit.

    Raises:
        AnalysisError: There are under three points, or `at` is not between them.

    Examples:
        >>> round(peak_height(np.array([2878.0, 2880.0, 2882.0]), np.array([1.0, 5.0, 1.0]), at=2881.0), 6)
        4.0
    """
    if len(shift) < 3 or not shift.min() < at < shift.max():
        raise AnalysisError(f"The scan does not reach beyond {at:g} /cm on both sides.")
    nearest = np.argsort(abs(shift - at))[:3]
    return float(np.linalg.solve(np.vander(shift[nearest] - at, 3), signal[nearest])[-1])
