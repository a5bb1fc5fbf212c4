"""A dilute monatomic gas: its properties against temperature, and its state at a pressure. All values are SI."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, type_b, value_of

R = 8.31446261815324
GAMMA0 = 5 / 3
MAX_DENSITY = 1000.0
"""In mol/m³. With `MAX_NONIDEALITY`, the limit on |Bρ|, it keeps the virial series to a few terms."""
MAX_NONIDEALITY = 0.05


class Property(NamedTuple):
    description: str
    unit: str


PROPERTY_NAMES = {
    "B": Property("second virial coefficient", "m^3/mol"),
    "C": Property("third virial coefficient", "m^6/mol^2"),
    "beta_a": Property("second acoustic virial coefficient", "m^3/mol"),
    "delta_a": Property("coefficient of (p/RT)³ in u²/u0², which fixes A3", "m^9/mol^3"),
    "eta": Property("viscosity", "Pa*s"),
    "lambda": Property("thermal conductivity", "W/m/K"),
    "eta_slope": Property("viscosity's rise with density", "Pa*s*m^3/mol"),
    "lambda_slope": Property("thermal conductivity's rise with density", "W*m^2/K/mol"),
    "b_epsilon": Property("second dielectric virial coefficient", "m^3/mol"),
}


@dataclass(frozen=True)
class GasProperty:
    """A property from `low` to `high` kelvin, with its standard uncertainty. `source` goes into the budget."""

    low: float
    high: float
    value: Callable[[float], float]
    u: Callable[[float], float]
    source: str


class _Spline:
    """A cubic spline, as supplement B recommends. It is made at first use, since scipy is slow to import."""

    def __init__(self, x: Sequence[float], y: Sequence[float]) -> None:
        self._x, self._y = x, y

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self._x, self._y)

    def __call__(self, x: float) -> float:
        return float(self._spline(x))


def tabulated(temperatures: Sequence[float], values: Sequence[float], u: Sequence[float], source: str) -> GasProperty:
    """A property from a table in rising temperature."""
    spline = _Spline(temperatures, values)
    return GasProperty(
        temperatures[0], temperatures[-1], spline, lambda t: float(np.interp(t, temperatures, u)), source
    )


@dataclass(frozen=True)
class Gas:
    """What is known of one gas. The polarizabilities A_ε and A_μ are those of Table 1, each with its uncertainty."""

    name: str
    """What messages call it."""
    molar_mass: float
    """A typical value. A sample's own is the job's to state."""
    curves: Mapping[str, GasProperty]
    """Each property against temperature, under the name of its column in a gas table."""
    electric: tuple[float, float]
    """The molar electric polarizability A_ε and its standard uncertainty, in m³/mol."""
    magnetic: float
    """The molar magnetic polarizability A_μ, in m³/mol."""
    sensitivities: Mapping[str, float]
    """(1/u²) du²/dx for each impurity's mole fraction x (Table 2)."""
    caveat: str = ""
    """What a report must say while the built-in A3 is used."""
    vapour_pressure: Callable[[float], float] = lambda temperature: math.inf
    """In Pa at a temperature in K, over the liquid or the solid. It is infinite above the critical point."""

    def require(self, temperature: float) -> None:
        """Raise `AnalysisError` if a property is not known at this `temperature` in K.

        Within 0.5 K of a range's end counts as known.
        """
        lacking = [
            f"`{name}` from {curve.low:g} K to {curve.high:g} K"
            for name, curve in self.curves.items()
            if not curve.low - 0.5 <= temperature <= curve.high + 0.5
        ]
        if lacking:
            raise AnalysisError(
                f"At {temperature:g} K the data for {self.name} do not reach: there is only {', '.join(lacking)}."
                " Supply these columns in a `gas_table`."
            )

    def require_uncondensed(self, temperature: float, pressure: float) -> None:
        """Raise `AnalysisError` if the gas condenses at this `temperature` in K and `pressure` in Pa."""
        if pressure >= (limit := self.vapour_pressure(temperature)):
            raise AnalysisError(
                f"{self.name.capitalize()} condenses at {temperature:g} K and {pressure / 1e3:g} kPa: its vapour"
                f" pressure there is {limit / 1e3:.4g} kPa. Choose pressures well below that."
            )

    def require_dilute(self, temperature: float, pressure: float) -> None:
        """Raise `AnalysisError` if the virial series is too short at this `temperature` in K and `pressure` in Pa."""
        density = pressure / (R * temperature)
        if not 0 < density <= MAX_DENSITY or abs(self.curves["B"].value(temperature)) * density > MAX_NONIDEALITY:
            raise AnalysisError(
                f"{self.name.capitalize()} at {temperature:g} K and {pressure / 1e3:g} kPa is not a dilute gas: the"
                f" limits are {MAX_DENSITY:g} mol/m³ and {MAX_NONIDEALITY} for |Bρ|. Choose another pressure."
            )


class GasState(NamedTuple):
    """The gas at one temperature and pressure, as `Sample.state` gives it."""

    temperature: float
    """In K."""
    pressure: Uncertain
    """In Pa."""
    molar_mass: float
    """In kg/mol."""
    density: Uncertain
    """The molar density, in mol/m³."""
    heat_capacity: Uncertain
    """The molar heat capacity at constant pressure, in J/(mol K)."""
    gamma: Uncertain
    """The ratio of the heat capacities."""
    speed_squared: float
    """From the tables: good enough for the corrections, and no part of the result."""
    conductivity: Uncertain
    """The thermal conductivity, in W/(m K)."""
    viscosity: Uncertain
    """In Pa s."""
    index_squared: Uncertain
    """The square of the refractive index."""


@dataclass
class Sample:
    """One filling. Each property has one error at all temperatures, so that it cancels in a ratio as far as it should.

    With `exact`, nothing is uncertain and GTC is not needed.

    Args:
        gas: Its kind, such as `ARGON`.
        molar_mass: That of its isotopes, without impurities, in kg/mol.
        impurities: The mole fraction of each, by its formula.
        exact: Whether to leave the properties' uncertainties out.
    """

    gas: Gas
    molar_mass: Uncertain
    impurities: Mapping[str, Uncertain] = field(default_factory=dict)
    exact: bool = False
    _errors: dict[str, Uncertain] = field(default_factory=dict)

    def error(self, label: str, group: str = GROUPS.properties) -> Uncertain:
        """An input that is 0 ± 1, and the same for this `label` on every isotherm. It is listed in `group`."""
        if label not in self._errors:
            self._errors[label] = 0.0 if self.exact else type_b(0.0, 1.0, f"{self.gas.name}: {label}", group=group)
        return self._errors[label]

    def at(self, name: str, temperature: float) -> Uncertain:
        """The property `name`, such as "B" or "lambda", at a `temperature` in K. It is in SI units."""
        self.gas.require(temperature)
        curve = self.gas.curves[name]
        error = self.error(f"{PROPERTY_NAMES[name].description} ({curve.source})")
        return curve.value(temperature) + curve.u(temperature) * error

    def impurity_effect(self) -> Uncertain:
        """The fraction by which the impurities raise u². The 0.03 stands for the rounding of Table 2."""
        return sum(
            (self.gas.sensitivities[name] + 0.03 * self.error(f"effect of {name} on u²", GROUPS.purity)) * fraction
            for name, fraction in self.impurities.items()
        )

    def ideal_speed_squared(self, temperature: float) -> float:
        """The squared speed of sound u² in m²/s², at zero pressure and a `temperature` in K."""
        return GAMMA0 * R * temperature / value_of(self.molar_mass)

    def speed_squared(self, temperature: float, pressure: float) -> float:
        """u² in m²/s² at a `temperature` in K, to first order in the `pressure` in Pa (eq. 1)."""
        beta = self.gas.curves["beta_a"].value(temperature)
        return self.ideal_speed_squared(temperature) * (1 + beta * pressure / (R * temperature))

    def cubic_coefficient(self, temperature: float) -> Uncertain:
        """A3 of eq. (1) in m²/s²/Pa³, at a `temperature` in K."""
        return self.at("delta_a", temperature) * (self.ideal_speed_squared(temperature) / (R * temperature) ** 3)

    def state(self, temperature: float, pressure: Uncertain) -> GasState:
        """The gas at a `temperature` in K and a `pressure` in Pa.

        The density holds to second order in the pressure, and the rest to first order in the density.

        Raises:
            AnalysisError: The gas's data do not reach that temperature, or it is not a dilute gas there.
        """
        t, curves = temperature, self.gas.curves
        b, ideal = self.at("B", t), pressure / (R * t)
        self.gas.require_dilute(t, value_of(pressure))
        self.gas.require_uncondensed(t, value_of(pressure))
        density = ideal / (1 + ideal * (b + ideal * (self.at("C", t) - value_of(b) ** 2)))
        # T dB/dT and T² d²B/dT², the second from β_a = 2B + (4/3) T B' + (4/15) T² B''.
        slope = (curves["B"].value(t * 1.001) - curves["B"].value(t * 0.999)) / 0.002
        bend = 15 / 4 * (curves["beta_a"].value(t) - 2 * curves["B"].value(t)) - 5 * slope
        rho = value_of(density)
        cv = 1.5 - (2 * slope + bend) * rho
        cp = cv + (1 + (value_of(b) + slope) * rho) ** 2 / (1 + 2 * value_of(b) * rho)
        return GasState(
            t,
            pressure,
            value_of(self.molar_mass),
            density,
            cp * R,
            cp / cv,
            self.speed_squared(t, value_of(pressure)),
            self.at("lambda", t) + self.at("lambda_slope", t) * rho,
            self.at("eta", t) + self.at("eta_slope", t) * rho,
            self.index_squared(t, density),
        )

    def index_squared(self, temperature: float, density: Uncertain) -> Uncertain:
        """n² at a `temperature` in K and a molar `density` in mol/m³, by the Lorentz-Lorenz relation (eq. 15)."""
        electric, u = self.gas.electric
        second = electric * (self.gas.magnetic + self.at("b_epsilon", temperature)) * value_of(density)
        lorentz = (electric + self.gas.magnetic + u * self.error("polarizability (Table 1)") + second) * density
        return 3 / (1 - lorentz) - 2
