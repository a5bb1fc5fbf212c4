"""Linear algebra on a few long rows, each with a value for every point of a sweep."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from instrlab.analysis.least_squares import Vector

Numbers = NDArray[Any]
"""Complex where the sweep has a phase, and else real."""

_FEW_PRODUCTS = 64
"""Up to this many, dot products one by one are quicker than a product of matrices, which copies both first."""


def products(first: Numbers, second: Numbers) -> Numbers:
    """The inner product of each row of one array, conjugated, with each row of another."""
    if second.ndim == 1:
        return np.asarray(np.vecdot(first, second))
    if len(first) * len(second) <= _FEW_PRODUCTS:
        return np.asarray(np.vecdot(first[:, None], second))
    return np.asarray(first.conj() @ second.T)


def inner(first: Numbers, second: Numbers) -> Vector:
    """The real inner product of each row of one array with each row of another."""
    return products(first.view(float), second.view(float))


def norms(rows: Numbers) -> Vector:
    """The squared length of each row."""
    parts = rows.view(float)
    return np.asarray(np.vecdot(parts, parts))


def combined(factors: Vector, rows: Numbers) -> Numbers:
    """Real combinations of rows."""
    return np.asarray(factors @ rows.view(float)).view(rows.dtype)


def both_parts(rows: Numbers) -> Numbers:
    """From the derivatives by complex parameters, those by each one's real and imaginary part."""
    both = np.empty((2 * len(rows), rows.shape[1]), dtype=complex)
    both[::2] = rows
    np.multiply(rows, 1j, out=both[1::2])
    return both


def inverse_of(gram: Numbers) -> Numbers:
    """The inverse of a matrix of inner products. A trace of damping lets rows be all but dependent."""
    damped = gram.copy()
    damped.flat[:: len(gram) + 1] = gram.diagonal() * (1 + 1e-13) + 1e-300
    return np.linalg.inv(damped)
