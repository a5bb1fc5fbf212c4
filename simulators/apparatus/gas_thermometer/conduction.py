"""How the gas follows its wall's temperature: the heat equation, as a series of its own modes.

A high acoustic mode weights a sphere evenly along its radius, and a cylinder evenly throughout its volume.
"""

import math

from scipy.special import jn_zeros, sici

_TERMS = 4


def conduction_modes(aspect: float) -> list[tuple[float, float]]:
    """Each mode's weight in the temperature that the sound sees, and its decay rate in diffusivities per radius².

    `aspect` is a cylinder's length over its radius, and zero for a sphere.
    """
    if aspect:
        modes = [
            (32 / (zero * n * math.pi) ** 2, zero**2 + (n * math.pi / aspect) ** 2)
            for zero in jn_zeros(0, _TERMS).tolist()
            for n in (1, 3, 5)
        ]
    else:
        angles = [n * math.pi for n in range(1, _TERMS + 1)]
        modes = [(-2 * math.cos(angle) * float(sici(angle)[0]) / angle, angle**2) for angle in angles]
    # One fast mode stands for all the rest.
    return [*modes, (1 - sum(weight for weight, _ in modes), 2 * modes[-1][1])]
