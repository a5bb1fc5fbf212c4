"""The wavelengths at which an ionisation chamber's gas gives one ion for each photon that it absorbs."""

import re

from instrlab.analysis.radiometry.blackbody import CHARGE, LIGHT, PLANCK

_GASES = {
    "he": ("helium", 24.58739),
    "ne": ("neon", 21.56454),
    "ar": ("argon", 15.75961),
    "kr": ("krypton", 13.99961),
    "xe": ("xenon", 12.12984),
}
"""First ionisation energies in eV, from the NIST Atomic Spectra Database as others quote it."""


def ionisation_range(gas: str) -> tuple[float, float] | None:
    """The wavelengths between which a rare gas gives exactly one ion for each absorbed photon.

    A longer one cannot ionise it. At a shorter one the photon has over twice the ionisation energy, and its electron
    can ionise another atom (Canfield and Swanson, section 3.2.2).

    Args:
        gas: Its name or symbol, in any letter case and with any grade, such as "Argon 5.0".

    Returns:
        The shortest and the longest wavelength in nm, or None if `gas` names anything but one rare gas.

    Examples:
        >>> [round(wavelength, 1) for wavelength in ionisation_range("Argon 5.0")]
        [39.3, 78.7]
    """
    words = re.findall(r"[^\W\d_]+", gas.casefold().replace("é", "e"))
    energies = {energy for symbol, (name, energy) in _GASES.items() if symbol in words or name in words}
    if len(energies) != 1:
        return None
    threshold = PLANCK * LIGHT / (CHARGE * energies.pop()) * 1e9
    return threshold / 2, threshold
