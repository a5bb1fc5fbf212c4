"""Argon, from 80 K to 1500 K."""

import math

from instrlab.analysis.thermometry.argon_table import TABLE
from instrlab.analysis.thermometry.gas import Gas, GasProperty, tabulated

_MOLAR_MASS = 0.039948
_T, *_COLUMNS = zip(*(map(float, line.split()) for line in TABLE.strip().splitlines()), strict=True)
_ZERO_DENSITY = {
    name: tabulated(_T, [scale * x for x in values], [scale * x / 2 for x in expanded], "Mehl 2013")
    for name, scale, values, expanded in zip(
        ("B", "beta_a", "eta", "lambda"), (1e-6, 1e-6, 1e-6, 1e-3), _COLUMNS[:4], _COLUMNS[4:], strict=True
    )
}

# T in K, C in cm⁶/mol² and δ_a in 10³ cm⁹/mol³, from expanding in density the equation of state of Tegeler, Span and
# Wagner, J. Phys. Chem. Ref. Data 28 (1999) 779. Above 700 K that equation is extrapolated. It states no uncertainty
# for these terms: the 10 % and 20 % are estimates. Near a zero they are fractions of the step between rows.
_HIGHER = (
    (80, -18731, -83190), (85, -10521, -52840), (90, -5512, -34500), (100, -474, -15710), (110, 1487, -7638),
    (120, 2207, -3854), (135, 2409, -1381), (150, 2269, -413.4), (170, 1984, 59.4), (200, 1617, 221.5),
    (230, 1366, 213.6), (260, 1198, 172.7), (273.16, 1143, 153.8), (300, 1056, 118.4), (350, 952, 67.0),
    (400, 890, 32.2), (500, 823, -6.2), (700, 757, -29.9), (1000, 695, -29.3), (1500, 610, -15.1),
)  # fmt: skip


def _higher(column: int, scale: float, fraction: float) -> GasProperty:
    values = [scale * row[column] for row in _HIGHER]
    u = [
        fraction * max(abs(x), abs(y - z) / 2)
        for x, y, z in zip(values, [values[0], *values], [*values[1:], values[-1]], strict=False)
    ]
    return tabulated([row[0] for row in _HIGHER], values, u, "Tegeler 1999")


def _viscosity_slope(temperature: float) -> float:
    """The terms linear in density of Lemmon and Jacobsen, Int. J. Thermophys. 25 (2004) 21."""
    tau = 150.687 / temperature
    return float((12.19e-6 * tau**0.42 - 6.698e-6 * tau**0.9) / 13407.43)


def _vapour_pressure(temperature: float) -> float:
    """Over the solid and over the liquid, by the equations of Tegeler, Span and Wagner."""
    if temperature < 83.8058:
        x = 1 - temperature / 83.8058
        return 68891 * math.exp((-11.391604 * x - 0.39513431 * x**2.7) / (1 - x))
    if temperature > 150.687:
        return math.inf
    x = 1 - temperature / 150.687
    return 4.863e6 * math.exp((-5.9409785 * x + 1.3553888 * x**1.5 - 0.46497607 * x**2 - 1.5399043 * x**4.5) / (1 - x))


_CONDUCTIVITY_SLOPE = 2.16e-5 * _MOLAR_MASS
"""Supplement A gives it from 180 K to 375 K. Lemmon and Jacobsen differ by 7 % there, and by up to 30 % elsewhere."""

ARGON = Gas(
    "argon",
    _MOLAR_MASS,
    {
        **_ZERO_DENSITY,
        "C": _higher(1, 1e-12, 0.1),
        "delta_a": _higher(2, 1e-15, 0.2),
        "eta_slope": GasProperty(80, 1500, _viscosity_slope, lambda t: 0.1 * _viscosity_slope(t), "Lemmon 2004"),
        "lambda_slope": GasProperty(
            80,
            1500,
            lambda t: _CONDUCTIVITY_SLOPE,
            lambda t: _CONDUCTIVITY_SLOPE * (0.1 if 180 <= t <= 375 else 0.3),
            "Moldover 2014",
        ),
        # Table 1 has 0.28 to 0.34 cm³/mol at the water point, and section 8.1 has 0.52 at 100 K.
        "b_epsilon": GasProperty(
            80, 1500, lambda t: 0.31e-6, lambda t: 0.03e-6 if 250 < t < 410 else 0.2e-6, "Table 1"
        ),
    },
    electric=(4.14203e-6, 0.00015e-6),
    magnetic=-0.0000809e-6,
    sensitivities={
        "H2": 0.68, "He": 0.9, "H2O": 0.12, "Ne": 0.5, "N2": 0.03, "O2": -0.07, "CO2": -0.37, "Kr": -1.1, "Xe": -2.3,
    },
    vapour_pressure=_vapour_pressure,
)  # fmt: skip
"""The built-in properties of argon, from 80 K to 1500 K. The manual's page on gas properties has their sources."""
