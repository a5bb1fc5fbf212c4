"""The acoustic modes of a rigid sphere."""

import math

import numpy as np


def sphere_eigenvalues(highest: float) -> dict[str, float]:
    """The eigenvalue z of each acoustic mode (l,n) of a rigid sphere.

    The mode's frequency is z u/(2πa), for the speed of sound u and the radius a. Each z is a root of the slope of the
    spherical Bessel function of order l. The root z = 0 counts as (0,1), so the first radial mode is (0,2).

    Args:
        highest: The largest eigenvalue to include.

    Returns:
        Each mode's eigenvalue under its name, in rising order.

    Examples:
        >>> {name: round(z, 3) for name, z in sphere_eigenvalues(5.0).items()}
        {'(1,1)': 2.082, '(2,1)': 3.342, '(0,2)': 4.493, '(3,1)': 4.514}
    """
    from scipy.optimize import brentq
    from scipy.special import spherical_jn

    found = {}
    for order in range(math.ceil(highest)):

        def slope(z: float, order: int = order) -> float:
            return float(spherical_jn(order, z, derivative=True))

        # The roots lie above the order, and more than π apart.
        grid = np.arange(max(order, 1), highest + 1, 1.0)
        signs = np.sign(spherical_jn(order, grid, derivative=True))
        for number, index in enumerate(np.flatnonzero(np.diff(signs)), 1 if order else 2):
            found[f"({order},{number})"] = float(brentq(slope, grid[index], grid[index + 1]))
    return {name: z for name, z in sorted(found.items(), key=lambda item: item[1]) if z <= highest}
