"""Helium-4, from 10 K to 1000 K; its second virial coefficients reach down to 4 K.

B is a fit to values calculated with G. Garberoglio's program TAPPS from the potential of Czachorowski et al.,
Phys. Rev. A 102 (2020) 042810. η and λ are from Hurly and Mehl, J. Res. NIST 112 (2007) 75, Table 5.
"""

import math
from collections.abc import Callable

import numpy as np

from instrlab.analysis.thermometry.gas import Gas, GasProperty, tabulated

_B = (-6.75939637, 47.9737664, -60.0227481, 88.2854031, -105.925367, 71.525263, -29.3608456, 6.59278721, -0.632638651)
"""In cm³/mol, for the powers of (T/100 K)^(−1/4)."""


def _virial(weight: Callable[[float], float]) -> Callable[[float], float]:
    """B with each term weighted by a function of its power of T, which is how T d/dT acts on it."""
    return lambda t: 1e-6 * math.fsum(c * weight(-k / 4) * (t / 100) ** (-k / 4) for k, c in enumerate(_B))


def _second(weight: Callable[[float], float]) -> GasProperty:
    """The uncertainty covers the fit, and the 0.04 cm³/mol by which NIST's older values differ."""
    value = _virial(weight)
    return GasProperty(4, 1000, value, lambda t: math.hypot(0.04e-6, 1e-3 * value(t)), "Czachorowski 2020")


# T in K, η in µPa s and λ in mW/(m K).
_TRANSPORT = (
    (10, 2.1023, 16.427), (11, 2.2463, 17.556), (12, 2.3846, 18.641), (14, 2.6472, 20.699), (16, 2.8947, 22.638),
    (18, 3.1299, 24.481), (20, 3.3550, 26.244), (22, 3.5715, 27.939), (24, 3.7804, 29.575), (26, 3.9828, 31.160),
    (28, 4.1795, 32.700), (30, 4.3709, 34.199), (35, 4.8301, 37.793), (40, 5.2659, 41.204), (45, 5.6828, 44.466),
    (50, 6.0837, 47.603), (60, 6.8465, 53.570), (70, 7.5673, 59.208), (80, 8.2549, 64.585), (90, 8.9149, 69.746),
    (100, 9.5519, 74.726), (120, 10.7689, 84.240), (140, 11.9245, 93.272), (160, 13.0310, 101.919),
    (180, 14.0968, 110.248), (200, 15.1284, 118.308), (225, 16.3769, 128.062), (250, 17.5862, 137.510),
    (273.16, 18.6765, 146.027), (300, 19.9084, 155.649), (325, 21.0288, 164.400), (350, 22.1260, 172.970),
    (375, 23.2024, 181.375), (400, 24.2598, 189.633), (450, 26.3241, 205.753), (500, 28.3298, 221.413),
    (600, 32.1959, 251.596), (700, 35.9049, 280.550), (800, 39.4880, 308.517), (900, 42.9671, 335.670),
    (1000, 46.3584, 362.135),
)  # fmt: skip


def _transport(column: int, scale: float) -> GasProperty:
    """The 0.03 % covers the difference from a calculation with the newer potential."""
    values = [scale * row[column] for row in _TRANSPORT]
    return tabulated([row[0] for row in _TRANSPORT], values, [3e-4 * value for value in values], "Hurly 2007")


_VISCOSITY, _CONDUCTIVITY = _transport(1, 1e-6), _transport(2, 1e-3)
_BETA = _second(lambda n: 2 + 4 / 3 * n + 4 / 15 * n * (n - 1))
_SLOPE, _COVOLUME = _virial(lambda n: n), _virial(lambda n: 1 + n)
"""T dB/dT, and B + T dB/dT, which is the B of the hard spheres that stand for the atoms in Enskog's theory."""
_C = (4.654218, -0.418625, -0.047432, 0.149523, -0.07186)
"""Of ln(C/(cm⁶/mol²)) in powers of ln(T/300 K): a fit to NIST Standard Reference Database 134, from 100 K."""


def _third(temperature: float) -> float:
    """Below 100 K, the C of hard spheres."""
    if temperature < 100:
        return 5 / 8 * _COVOLUME(temperature) ** 2
    return 1e-12 * math.exp(sum(c * math.log(temperature / 300) ** k for k, c in enumerate(_C)))


def _u_third(temperature: float) -> float:
    """NIST states 10 %. Its values turn over below 200 K, where a modern equation of state goes on rising."""
    return _third(temperature) * float(np.interp(temperature, (50, 100, 200), (1.0, 0.4, 0.1)))


def _cubic_bound(temperature: float) -> float:
    """δ_a is a sum of products of three such volumes."""
    return math.hypot(_BETA.value(temperature), _SLOPE(temperature)) ** 3


def _enskog(dilute: GasProperty, factor: float) -> GasProperty:
    """The first density term of Enskog's theory. Its uncertainty is all of it."""

    def slope(t: float) -> float:
        return factor * dilute.value(t) * _COVOLUME(t)

    return GasProperty(10, 1000, slope, slope, "coarse: Enskog estimate")


def _vapour_pressure(temperature: float) -> float:
    """The inverse of the equations that define ITS-90 from 1.25 K to 5 K, extended to the critical point."""
    if temperature > 5.1953:
        return math.inf
    if temperature < 2.1768:
        terms = [1.392408, 0.527153, 0.166756, 0.050988, 0.026514, 0.001975, -0.017976, 0.005409, 0.013259]
        x, middle, scale = np.linspace(-0.4, 1.02, 200), 5.6, 2.9
    else:
        terms = [3.146631, 1.357655, 0.413923, 0.091159, 0.016349, 0.001826, -0.004325, -0.004973]
        x, middle, scale = np.linspace(-0.95, 1.1, 200), 10.3, 1.9
    return math.exp(middle + scale * np.interp(temperature, np.polyval(terms[::-1], x), x))


HELIUM = Gas(
    "helium",
    0.004002602,
    {
        "B": _second(lambda n: 1.0),
        "beta_a": _BETA,
        "C": GasProperty(10, 1000, _third, _u_third, "coarse: NIST SRD 134 or hard spheres"),
        "delta_a": GasProperty(10, 1000, lambda t: 0.0, _cubic_bound, "coarse: zero, within an estimate"),
        "eta": _VISCOSITY,
        "lambda": _CONDUCTIVITY,
        "eta_slope": _enskog(_VISCOSITY, 0.175),
        "lambda_slope": _enskog(_CONDUCTIVITY, 0.575),
        # Table 1 has it at the water point. By section 8.1 it goes from 0 at 4 K to −0.13 cm³/mol at 408 K.
        "b_epsilon": GasProperty(2, 1000, lambda t: -0.0978e-6, lambda t: 0.1e-6, "Table 1"),
    },
    electric=(0.51725419e-6, 0.00000010e-6),
    magnetic=-0.000007921e-6,
    sensitivities={
        "H2": 0.23, "H2O": -3.93, "Ne": -4.0, "N2": -6.27, "O2": -7.3, "Ar": -9.0, "CO2": -10.3, "Kr": -20.0,
        "Xe": -31.8,
    },
    caveat=(
        "Helium's third virial coefficient, its A3 and the rise of its transport properties with density are coarse"
        " estimates, and the budget carries that. Where they matter, supply calculated values in a `gas_table`."
    ),
    vapour_pressure=_vapour_pressure,
)  # fmt: skip
"""The built-in properties of helium, from 10 K to 1000 K. Some are coarse estimates, as its `caveat` says."""
