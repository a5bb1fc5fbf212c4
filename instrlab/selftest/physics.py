"""Published examples of thermometry, radiometry, acoustics and calorimetry."""

import math

import numpy as np

from instrlab.analysis.acoustics.free_field import SoundPath, log_product
from instrlab.analysis.acoustics.propagation import J
from instrlab.analysis.acoustics.reciprocity import DECIBELS_PER_NEPER, AirState, ImpedanceSpectrum
from instrlab.analysis.its90 import FIXED_POINTS, PlatinumThermometer, reference_ratio
from instrlab.analysis.radiometry import blackbody, ion_chamber
from instrlab.analysis.radiometry.curves import SpectralCurve
from instrlab.analysis.thermometry.acoustic import accommodation_length
from instrlab.analysis.thermometry.argon import ARGON
from instrlab.analysis.thermometry.gas import Sample
from instrlab.analysis.thermometry.helium import HELIUM
from instrlab.core.uncertainty import type_b, uncertainty_of, value_of
from instrlab.selftest.example import Example, Expected
from instrlab.selftest.mass import typed_example

_RATIOS = {"argon": "0.21585975", "mercury": "0.84414211", "gallium": "1.11813889", "zinc": "2.56891730"}


def _platinum() -> dict[str, float]:
    thermometer = PlatinumThermometer(25.0, "argon-water", {"a": -1.2579994e-4, "b": 1.0678395e-5})
    found = {f"W at the {point} point": value_of(reference_ratio(FIXED_POINTS[point])) for point in _RATIOS}
    return found | {"deviation at −100 °C": value_of(thermometer.deviation(reference_ratio(173.15)))}


def _gases() -> dict[str, float]:
    argon, helium = (Sample(gas, gas.molar_mass, exact=True) for gas in (ARGON, HELIUM))
    return {
        "accommodation length in argon at 100 kPa": 1e9 * value_of(accommodation_length(argon.state(273.16, 100e3))),
        "n² of argon at 200 mol/m³": value_of(argon.index_squared(273.16, 200)),
        "n² of helium at 400 mol/m³": value_of(helium.index_squared(273.16, 400)),
    }


def _blackbody() -> dict[str, float]:
    """The report gives no curve for its 800 nm radiometer. The shape of so narrow a band does not matter here."""
    band, index = np.linspace(780, 820, 401), 1.00029
    radiometer = SpectralCurve("radiometer", band, np.exp(-(((band - 800) / 11) ** 4)))
    found = {}
    for kelvin in (3050, 3160):
        signal = float(np.trapezoid(radiometer.values * blackbody.radiance(band, float(kelvin), index), band))
        temperature = blackbody.radiometer_temperature(signal * type_b(1.0, 0.0005, "stability"), radiometer, index)
        found[f"0.050 % of the signal at {kelvin} K"] = uncertainty_of(temperature)
    return found


def _ion_chamber() -> dict[str, float]:
    flux = value_of(ion_chamber.double_chamber_flux(1e-10, 1e-11))
    return {"photon flux": flux * blackbody.CHARGE / 1.6e-19 / 1e8}


def _free_field() -> dict[str, float]:
    dry, frequency, capacitance = AirState(296.15, 101_325.0, 0.0), 100.0, 2e-11
    impedance = [J * (-1 / (2 * math.pi * frequency * capacitance))]
    path = SoundPath(0.2, ImpedanceSpectrum(np.array([frequency]), impedance, dry))
    (product,) = log_product(path, AirState(0.0, 0.0, 0.0), -1.0)
    level = DECIBELS_PER_NEPER * value_of(product) / 2
    return {"constant": level - 10 * math.log10(296.15 / (101_325 * capacitance * frequency**2))}


def _triazine() -> dict[str, float]:
    report = typed_example("triazine")
    names = ("energy_of_combustion", "enthalpy_of_combustion", "enthalpy_of_formation")
    return {name.replace("_", " "): report.result(name).value for name in names}


EXAMPLES = (
    Example(
        "Platinum thermometers",
        "The ITS-90, Table 1, and the example of NIST SP 250-81, both second-hand",
        _platinum,
        {
            **{f"W at the {point} point": Expected(ratio) for point, ratio in _RATIOS.items()},
            "deviation at −100 °C": Expected("0.000053258"),
        },
    ),
    Example(
        "The gases of acoustic thermometry, at 273.16 K",
        "Moldover et al., Metrologia 51 (2014) R1",
        _gases,
        {
            "accommodation length in argon at 100 kPa": Expected("118", "nm"),
            "n² of argon at 200 mol/m³": Expected("1.0025"),
            "n² of helium at 400 mol/m³": Expected("1.00062"),
        },
    ),
    Example(
        "A blackbody's temperature from a filter radiometer",
        "Pegrum et al., NPL report on the UV irradiance scale (2004), Table 3",
        _blackbody,
        {
            "0.050 % of the signal at 3050 K": Expected("0.258", "K"),
            "0.050 % of the signal at 3160 K": Expected("0.277", "K"),
        },
    ),
    Example(
        "A double ionisation chamber with 100 pA and 10 pA",
        "Canfield and Swanson, J. Res. NBS 92 (1987) 97, with its charge of 1.6e-19 C",
        _ion_chamber,
        {"photon flux": Expected("6.944", "10⁸/s")},
    ),
    Example(
        "The free-field reciprocity equation",
        "Burnett and Nedzelnitsky, J. Res. NBS 92 (1987) 129, eq. (5). Recomputed elsewhere for dry air, it is 19.608",
        _free_field,
        {"constant": Expected("19.605", "dB", within=0.003)},
    ),
    Example(
        "The combustion of Triazine I",
        "Johnson and Prosen, J. Res. NBS 90 (1985) 295, from its rounded input rows",
        _triazine,
        {
            "energy of combustion": Expected("-18524.30", "J/g", within=0.5),
            "enthalpy of combustion": Expected("-3168.69", "kJ/mol", within=0.1),
            "enthalpy of formation": Expected("-478.60", "kJ/mol", within=0.1),
        },
    ),
)
