"""Argon from 180 K to 375 K.

B and the conductivity are the polynomials of Moldover et al., Metrologia 51 (2014) R1, supplement A. The viscosity is
a fit to its supplement B: supplement A's polynomial is 0.12 % off that at 273.16 K, which is six times its uncertainty.
C and D are cubics in 1/T through the low-density limit of Tegeler et al., J. Phys. Chem. Ref. Data 28 (1999) 779.
"""

import math
from collections.abc import Mapping

from simulators.apparatus.gas_thermometer.virial_gas import VirialGas
from simulators.world import World

RANGE = (180.0, 375.0)
_VISCOSITY = (3.0417012, 0.8581442, -0.1083108, 0.0023521, 0.0246378)
"""Of the logarithm of µPa s, in powers of ln(T/273.16 K)."""


class Argon(VirialGas):
    VIRIALS = (
        {0: 34.2004e-6, 1: -11585e-6 / 273.16, 2: -962739e-6 / 273.16**2},
        {0: 1134.6e-12, 1: -1325.2e-12, 2: 1624.6e-12, 3: -290.1e-12},
        {0: 9297.3e-18, 1: 22696.1e-18, 2: -37543.3e-18, 3: 10612.3e-18},
    )

    def __init__(self, world: World, molar_mass: float, impurities: Mapping[str, float]) -> None:
        super().__init__(molar_mass, impurities)
        errors: list[float] = world.chance("argon").standard_normal(7).tolist()
        self.virial_error = 0.08e-6 * errors[0]
        self._conductivity_scale, self._excess_scale = 1 + 1.8e-4 * errors[1], 1 + 0.1 * errors[2]
        self._viscosity_scale, self._viscous_excess_scale = 1 + 1.8e-4 * errors[5], 1 + 0.1 * errors[6]
        self._cubic_error = 0.2 * errors[3] * 1.5e-13
        self.polarizability, self.dielectric_virial = (4.14203 + 0.00015 * errors[4] - 0.0000809) * 1e-6, 0.31e-6

    def cubic_error(self, temperature: float) -> float:
        return self._cubic_error

    def transport(self, temperature: float, pressure: float, density: float) -> tuple[float, float]:
        t = temperature
        conductivity = (6.47985e-5 * t - 8.81693e-11 * t**3 + 8.09179e-14 * t**4) * self._conductivity_scale
        viscosity = 1e-6 * math.exp(sum(c * math.log(t / 273.16) ** power for power, c in enumerate(_VISCOSITY)))
        excess = (-1.185e-12 * t**3 + 1.332e-9 * t**2 - 5.253e-7 * t + 7.698e-5) * pressure / 1e3
        viscosity *= self._viscosity_scale * (1 + excess * self._viscous_excess_scale)
        return conductivity + 2.16e-5 * self._excess_scale * density * self.molar_mass, viscosity
