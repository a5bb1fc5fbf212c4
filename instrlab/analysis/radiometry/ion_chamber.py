"""Photon flux from a rare-gas ionisation chamber with two equal plates, and from a thermopile calibrated with it.

Equation numbers are those of Canfield and Swanson, J. Res. NBS 92 (1987) 97. Fluxes are in photons/s.
"""

import math
from collections.abc import Sequence

from instrlab.analysis.radiometry.blackbody import BOLTZMANN, CHARGE, LIGHT, PLANCK
from instrlab.core.uncertainty import Uncertain


def double_chamber_flux(first: Uncertain, second: Uncertain) -> Uncertain:
    """The photon flux into a double ionisation chamber, at one ion for each absorbed photon (eq. 1).

    Args:
        first: The current on the first plate, in A.
        second: The current on the second plate, in A.

    Returns:
        The flux in photons/s.

    Examples:
        >>> round(double_chamber_flux(500 * CHARGE, 250 * CHARGE))
        1000
    """
    return first**2 / (CHARGE * (first - second))


def plate_transmission(
    cross_section: Uncertain, pressure: Uncertain, temperature: Uncertain, plate_length: Uncertain
) -> Uncertain:
    """The fraction of photons that passes one plate: the exponential of eq. (7), with the length that it lacks.

    Args:
        cross_section: The gas's absorption cross section, in m².
        pressure: In Pa.
        temperature: In K.
        plate_length: In m.

    Returns:
        A fraction from 0 to 1.

    Examples:
        >>> round(plate_transmission(3e-21, pressure=10.0, temperature=295.0, plate_length=0.1), 2)
        0.48
    """
    return math.e ** (-cross_section * pressure / (BOLTZMANN * temperature) * plate_length)


def ion_current(flux: Uncertain, transmission: Uncertain, ions_per_photon: Uncertain) -> Uncertain:
    """The current that a photon flux gives on both plates together.

    Args:
        flux: In photons/s.
        transmission: The fraction of photons that passes one plate.
        ions_per_photon: How many ions each absorbed photon makes.

    Returns:
        The current in A.

    Examples:
        >>> round(ion_current(1000.0, transmission=0.5, ions_per_photon=1.0) / CHARGE)
        750
    """
    return CHARGE * flux * ions_per_photon * (1 - transmission**2)


def single_chamber_flux(current: Uncertain, transmission: Uncertain, ions_per_photon: Uncertain) -> Uncertain:
    """The photon flux from the current on both plates together (eqs. 7 and 11).

    Args:
        current: In A.
        transmission: The fraction of photons that passes one plate.
        ions_per_photon: How many ions each absorbed photon makes.

    Returns:
        The flux in photons/s.

    Examples:
        >>> round(single_chamber_flux(750 * CHARGE, transmission=0.5, ions_per_photon=1.0))
        1000
    """
    return current / ion_current(1.0, transmission, ions_per_photon)


def at_zero_pressure(pressures: Sequence[Uncertain], fluxes: Sequence[Uncertain]) -> Uncertain:
    """Extrapolate a flux along a line to zero pressure, where there is no secondary ionisation.

    Args:
        pressures: Two low pressures, in any one unit.
        fluxes: The apparent flux at each, in photons/s.

    Returns:
        The flux in photons/s.

    Examples:
        >>> at_zero_pressure([1.0, 2.0], [1010.0, 1020.0])
        1000.0
    """
    return (fluxes[0] * pressures[1] - fluxes[1] * pressures[0]) / (pressures[1] - pressures[0])


def second_order_flux(
    first: Uncertain, second: Uncertain, primary: Uncertain, half: Uncertain, ions_per_photon: Uncertain
) -> Uncertain:
    """The flux of second-order light, at half the wavelength, from the plates' currents at high pressure.

    First order alone gives second = primary × first, so whatever is left over is second order. This is eq. (8) solved
    without the primary wavelength's secondary ionisation, which cannot be measured by itself.

    Args:
        first: The current on the first plate, in A.
        second: The current on the second plate, in A.
        primary: One plate's transmission at the primary wavelength.
        half: One plate's transmission at half that wavelength.
        ions_per_photon: How many ions each absorbed photon of half the wavelength makes.

    Returns:
        The flux in photons/s.

    Examples:
        1000 photons/s of first order give 900 and 90 ions/s, and 100 of second order add 50 and 25:

        >>> round(second_order_flux(950 * CHARGE, 115 * CHARGE, primary=0.1, half=0.5, ions_per_photon=1.0))
        100
    """
    return (second - primary * first) / (CHARGE * ions_per_photon * (1 - half) * (half - primary))


def electrons_per_photon(current: Uncertain, flux: Uncertain) -> Uncertain:
    """A photodiode's quantum efficiency (eqs. 2, 5 and 13).

    Args:
        current: Its current, in A.
        flux: What falls on it, in photons/s.

    Returns:
        The electrons for each photon.

    Examples:
        >>> round(electrons_per_photon(150 * CHARGE, flux=1000.0), 3)
        0.15
    """
    return current / (CHARGE * flux)


def absorbed_power(flux: Uncertain, wavelength: float, photoelectric_loss: Uncertain) -> Uncertain:
    """The power that heats a thermopile, after its photoelectrons have carried some away (eqs. 4 and 5).

    Args:
        flux: In photons/s.
        wavelength: In nm.
        photoelectric_loss: The fraction of the power that is carried away.

    Returns:
        The power in W.

    Examples:
        >>> round(absorbed_power(1e9, wavelength=100.0, photoelectric_loss=0.02) * 1e9, 2)
        1.95
    """
    return flux * (PLANCK * LIGHT / (wavelength * 1e-9)) * (1 - photoelectric_loss)
