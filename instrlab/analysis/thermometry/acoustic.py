"""What moves and widens the acoustic modes of a cavity, each effect as a fraction of the unperturbed frequency."""

import math
from typing import NamedTuple

from instrlab.analysis.thermometry.gas import GasState, R
from instrlab.core.uncertainty import Uncertain, value_of

EFFECTS = (
    "boundary layer", "shell penetration", "temperature jump", "bulk attenuation", "shell recoil", "transducers",
    "shape", "finite Q", "impurities",
)  # fmt: skip


class Perturbation(NamedTuple):
    """(Δf + ig)/f0. The shift is part of the measured frequency, so it is subtracted from that (eq. 2)."""

    shift: Uncertain = 0.0
    width: Uncertain = 0.0


class Shell(NamedTuple):
    """The wall of a cavity, in SI units."""

    compliance: Uncertain
    """(1/a) da/dp for a static pressure inside."""
    breathing_frequency: Uncertain
    """That of the shell's own radial resonance, in Hz."""
    effusivity: Uncertain
    """√(λ ρ c) of its metal."""
    transducer_compliance: Uncertain
    """The volume that all transducers together give way by, for each pascal."""


def radial_eigenvalue(n: int) -> float:
    """The eigenvalue of the mode (0,n) of a sphere, for n from 2: the root of tan z = z."""
    q = (n - 0.5) * math.pi
    z = q - 1 / q
    for _ in range(4):
        z -= (math.sin(z) - z * math.cos(z)) / (z * math.sin(z))
    return z


def thermal_length(gas: GasState, frequency: float) -> Uncertain:
    """δ_T, in m."""
    return (gas.conductivity / (gas.density * (gas.heat_capacity * math.pi * frequency))) ** 0.5


def viscous_length(gas: GasState, frequency: float) -> Uncertain:
    """δ_v, in m."""
    return (gas.viscosity / (gas.density * (gas.molar_mass * math.pi * frequency))) ** 0.5


def accommodation_length(gas: GasState, accommodation: float = 1.0) -> Uncertain:
    """l_a of eq. (14), in m."""
    speed = math.sqrt(math.pi * gas.molar_mass * gas.temperature / (2 * R))
    return gas.conductivity / gas.pressure * (speed * (2 - accommodation) / (2 * accommodation))


def boundary_layer(gas: GasState, frequency: float, radius: float) -> Perturbation:
    """The thermal boundary layer of a sphere's radial mode to second order (eq. 8), at the measured frequency."""
    x = thermal_length(gas, frequency) / (2 * radius)
    first = (gas.gamma - 1) * x
    return Perturbation(-first, first * (1 - (4 * gas.gamma - 2) * value_of(x)))


def cylinder_boundary_layers(
    gas: GasState, frequency: float, radius: float, length: float
) -> tuple[Perturbation, Perturbation]:
    """The thermal and the viscous boundary layer of a cylinder's longitudinal mode (eq. 9)."""
    thermal = (gas.gamma - 1) * thermal_length(gas, frequency) / (2 * radius) * (1 + 2 * radius / length)
    viscous = viscous_length(gas, frequency) / (2 * radius)
    return Perturbation(-thermal, thermal), Perturbation(-viscous, viscous)


def shell_penetration(gas: GasState, frequency: float, radius: float, shell: Shell) -> Perturbation:
    """The wall follows the gas's temperature a little, which weakens the boundary layer.

    The fraction is (δ/λ)_shell / (δ/λ)_gas, as in supplement A; eq. (8) misprints it with δλ.
    """
    length = value_of(gas.conductivity) / math.sqrt(math.pi * frequency) / shell.effusivity
    shift = length * ((gas.gamma - 1) / (2 * radius))
    return Perturbation(shift, -shift)


def temperature_jump(gas: GasState, radius: float, accommodation: float = 1.0) -> Perturbation:
    """Eq. (14)."""
    return Perturbation(accommodation_length(gas, accommodation) * ((gas.gamma - 1) / radius))


def bulk_attenuation(gas: GasState, frequency: float) -> Perturbation:
    """Eq. (11)."""
    lengths = 4 / 3 * viscous_length(gas, frequency) ** 2 + (gas.gamma - 1) * thermal_length(gas, frequency) ** 2
    return Perturbation(0.0, lengths * ((math.pi * frequency) ** 2 / gas.speed_squared))


def stiffness(gas: GasState) -> float:
    """ρu², in Pa."""
    return value_of(gas.density) * gas.molar_mass * gas.speed_squared


def shell_recoil(gas: GasState, frequency: float, shell: Shell) -> Perturbation:
    """Eq. (13), for the breathing mode alone. It does not hold near a resonance of the shell."""
    return Perturbation(-stiffness(gas) * shell.compliance / (1 - (frequency / shell.breathing_frequency) ** 2))


def transducers(gas: GasState, radius: float, shell: Shell) -> Perturbation:
    """Supplement A's −ρu² r² X/(2a³) is this for two transducers, each giving way by πr²X."""
    return Perturbation(shell.transducer_compliance * (-stiffness(gas) / (4 * math.pi * radius**3)))


def ellipsoid(eigenvalue: float, ellipticity: Uncertain) -> Perturbation:
    """The shape in second order, with ellipticity = ε1² − ε1ε2 + ε2². Supplement A gives twice this, for u²."""
    return Perturbation(ellipticity * (4 * eigenvalue**2 / 135))


def finite_q(surface_width: float) -> Perturbation:
    """By how much a fitted f and g exceed the true ones, because g depends on frequency (eq. 10)."""
    excess = (2 * surface_width) ** 2 / 8
    return Perturbation(excess, excess)


def perturbations(
    gas: GasState, n: int, frequency: float, radius: float, shell: Shell, ellipticity: Uncertain, impurities: Uncertain
) -> dict[str, Perturbation]:
    """All of `EFFECTS` for a sphere's (0,n), with full accommodation. `impurities` is their relative effect on u²."""
    layer = boundary_layer(gas, frequency, radius)
    effects = (
        layer,
        shell_penetration(gas, frequency, radius, shell),
        temperature_jump(gas, radius),
        bulk_attenuation(gas, frequency),
        shell_recoil(gas, frequency, shell),
        transducers(gas, radius, shell),
        ellipsoid(radial_eigenvalue(n), ellipticity),
        finite_q(value_of(layer.width)),
        Perturbation((1 + impurities) ** 0.5 - 1),
    )
    return dict(zip(EFFECTS, effects, strict=True))
