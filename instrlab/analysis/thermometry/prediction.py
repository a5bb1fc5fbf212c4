"""Where theory puts each mode, for a search to start from."""

import math

from instrlab.analysis.thermometry.acoustic import boundary_layer, bulk_attenuation, radial_eigenvalue
from instrlab.analysis.thermometry.cylinder import J01, boundary_layers, half_waves, is_cylindrical, skin_per_depth
from instrlab.analysis.thermometry.gas import GasState
from instrlab.analysis.thermometry.geometry import radial_index
from instrlab.analysis.thermometry.microwave import LIGHT, MU0, Triplet
from instrlab.core.uncertainty import value_of

_COPPER = 5.8e7
"""In S/m. A poorer conductor gives wider lines, which a search finds all the more easily."""


def predicted_line(gas: GasState, mode: str, radius: float, length: float = 0.0) -> tuple[float, float]:
    """The resonance to expect of an acoustic mode, with the boundary layer and the gas's own attenuation.

    Args:
        gas: The gas's state.
        mode: The mode's name, such as "(0,2)" for a sphere or "(2,0,0)" for a cylinder.
        radius: The cavity's, in m.
        length: A cylinder's, in m.

    Returns:
        The frequency and the half-width, in Hz.

    Examples:
        >>> gas = Sample(ARGON, ARGON.molar_mass, exact=True).state(273.16, 100e3)
        >>> frequency, half_width = predicted_line(gas, "(0,2)", radius=0.05)
        >>> round(frequency, -1)
        4400.0
    """
    if is_cylindrical(mode):
        ideal = half_waves(mode) * math.sqrt(gas.speed_squared) / (2 * length)
        layer = boundary_layers(gas, ideal, radius, length)
    else:
        ideal = radial_eigenvalue(radial_index(mode)) * math.sqrt(gas.speed_squared) / (2 * math.pi * radius)
        layer = boundary_layer(gas, ideal, radius)
    return ideal * value_of(1 + layer.shift), ideal * value_of(layer.width + bulk_attenuation(gas, ideal).width)


def predicted_triplet(gas: GasState, mode: str, radius: float, length: float = 0.0) -> tuple[float, float]:
    """The resonance to expect of a microwave mode, in a copper cavity.

    Args:
        gas: The gas's state.
        mode: The mode's name, such as "TM11" for a sphere or "TM011" for a cylinder.
        radius: The cavity's, in m.
        length: A cylinder's, in m.

    Returns:
        The components' mean frequency and half-width, in Hz.

    Examples:
        >>> gas = Sample(ARGON, ARGON.molar_mass, exact=True).state(273.16, 100e3)
        >>> frequency, half_width = predicted_triplet(gas, "TM11", radius=0.05)
        >>> round(frequency / 1e9, 2)
        2.62
    """
    # Cold copper conducts better. This rough rule only has to keep a search's points close enough.
    conductivity = _COPPER * min(max((200 / gas.temperature) ** 2, 1), 25)
    speed = LIGHT / math.sqrt(value_of(gas.index_squared))
    if is_cylindrical(mode):
        frequency = math.hypot(J01 / radius, math.pi * half_waves(mode) / length) * speed / (2 * math.pi)
        return frequency, math.sqrt(frequency / (math.pi * MU0 * conductivity)) * skin_per_depth(mode, radius, length)
    triplet = Triplet.named(mode)
    frequency = triplet.eigenvalue * speed / (2 * math.pi * radius)
    return frequency, frequency * value_of(triplet.skin_fraction(frequency, radius, conductivity))
