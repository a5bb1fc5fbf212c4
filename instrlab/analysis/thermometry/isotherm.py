"""From one isotherm's sweeps to the speed of sound at zero pressure, and from that to T."""

import copy
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from instrlab.analysis.least_squares import Fit, Vector, fit_linear
from instrlab.analysis.thermometry.by_mode import contrasts, fit_uncertain, inconsistency, scatter_of, with_last
from instrlab.analysis.thermometry.cylinder import Cylinder, is_cylindrical
from instrlab.analysis.thermometry.gas import GAMMA0, R, Sample
from instrlab.analysis.thermometry.geometry import Geometry
from instrlab.analysis.thermometry.groups import GROUPS
from instrlab.analysis.thermometry.observations import AcousticPoint, Cavity, Isotherm, MicrowavePoint
from instrlab.analysis.thermometry.speed import Speed, noise_covariance, speed_of
from instrlab.core.errors import AnalysisError
from instrlab.core.uncertainty import Uncertain, type_a, value_of

MIN_PRESSURES = 5
"""Four coefficients are fitted, and one more pressure gives their scatter."""
MAX_JUMP = 19.0
"""The largest (2 − h)/h that a real wall has given, at h = 0.1 (section 5.2)."""
NEGLIGIBLE_JUMP = 4e-8
"""Of the jump's second order in u². Argon in a sphere stays below it, and helium does not."""


class Method(NamedTuple):
    """The choices of an analysis."""

    shell_margin: float = 0.15
    """A mode this near the shell's breathing frequency, relatively, is left out."""
    max_excess: float = 20e-6
    """So is one whose excess half-width grows with pressure to this fraction of its frequency."""
    omit: str = ""
    """One effect, by its name, whose shift is not corrected for."""


def measured_modes(points: Sequence[AcousticPoint] | Sequence[MicrowavePoint]) -> list[str]:
    """The modes that were measured at three pressures or more, which a line with its scatter needs."""
    names = [point.mode for point in points]
    return [name for name in dict.fromkeys(names) if names.count(name) >= 3]


class IsothermFit:
    """u² − A3 p³ = A0 + A1 p + A2 p² + A−1/p (eqs. 1 and 14), with A3 fixed.

    Each mode has its own A1, which takes up the errors of the shell's model, and its own A0, so that they can be
    compared. `a0` and `a1` are the means over the modes. All values are SI.

    Args:
        sample: The gas.
        cavity: The resonator.
        isotherm: The fitted sweeps.
        method: The choices of the analysis.
        only: The acoustic and microwave modes to use. Without it, all are.
        label: What its inputs are called in a budget. Without it, the isotherm's name.

    Raises:
        AnalysisError: Too few microwave modes were measured at three pressures, or the acoustic ones cover too few.

    Examples:
        Idealised sweeps of argon at 273.16 K, in a rigid copper sphere of 50 mm radius:

        >>> sample = Sample(ARGON, ARGON.molar_mass)
        >>> cavity = Cavity(Shell(0.0, 1e6, 37e3, 0.0), 0.0, 0.0, 0.0, 0.0, 0.0)
        >>> def isotherm_at(t90):
        ...     acoustic, microwave = [], []
        ...     for pressure in np.linspace(100e3, 400e3, 6).tolist():
        ...         gas, conditions = sample.state(t90, pressure), Conditions(pressure, pressure, t90, 1e-4)
        ...         for mode in ("(0,2)", "(0,3)"):
        ...             acoustic.append(AcousticPoint(mode, conditions, *predicted_line(gas, mode, 0.05), 1e-3, 1e-3))
        ...         f, g = predicted_triplet(gas, "TM11", 0.05)
        ...         split = (f - g) * np.array([0.9995, 1.0, 1.0005])  # the skin effect lowers f by g
        ...         microwave.append(MicrowavePoint("TM11", conditions, split, np.full(3, g), 1e4 * np.eye(6)))
        ...     return Isotherm(f"{t90} K", t90, 0.0, None, acoustic, microwave)
        >>> fit = IsothermFit(sample, cavity, isotherm_at(273.16), Method())
        >>> round(value_of(fit.absolute_temperature()), 2)
        273.16
    """

    def __init__(
        self,
        sample: Sample,
        cavity: Cavity,
        isotherm: Isotherm,
        method: Method,
        *,
        only: Collection[str] | None = None,
        label: str = "",
    ) -> None:
        if method.omit == "mode corrections":
            cavity = cavity._replace(mode_corrections=())
        self.sample, self.cavity, self.isotherm, self.method = sample, cavity, isotherm, method
        self.label = label or isotherm.name
        triplets = [mode for mode in measured_modes(isotherm.microwave) if only is None or mode in only]
        if not triplets:
            raise AnalysisError("No microwave mode was resolved at three pressures or more, so there is no radius.")
        shape = Cylinder if is_cylindrical(triplets[0]) else Geometry
        self.geometry: Cylinder | Geometry = shape(sample, cavity, isotherm, triplets, self.label)
        radial = [mode for mode in measured_modes(isotherm.acoustic) if only is None or mode in only]
        self.speeds = {
            mode: [
                speed_of(sample, cavity, isotherm, self.geometry, point, method.omit)
                for point in isotherm.acoustic
                if point.mode == mode
            ]
            for mode in radial
        }
        self.widths = {mode: _excess_line(speeds) for mode, speeds in self.speeds.items()}
        self.left_out = {mode: reason for mode in radial if (reason := self._coupling_to_shell(mode))}
        self.modes = [mode for mode in radial if mode not in self.left_out]
        self.used = [speed for mode in self.modes for speed in self.speeds[mode]]
        self._fit_pressures()
        self._disagreements = self._disagreement()

    def _coupling_to_shell(self, mode: str) -> str:
        """Why eq. (13) does not hold for a mode; empty if it does."""
        speeds = self.speeds[mode]
        fraction = speeds[0].point.f / value_of(self.cavity.shell.breathing_frequency)
        if abs(fraction - 1) < self.method.shell_margin:
            return f"it lies at {fraction:.0%} of the shell's breathing frequency"
        growth = self.widths[mode].values[1] * max(speed.pressure for speed in speeds)
        if growth > self.method.max_excess:
            return f"its excess half-width grows with pressure to {growth * 1e6:.0f} ppm, as near a shell resonance"
        return ""

    def _fit_pressures(self) -> None:
        used, modes, t90 = self.used, self.modes, self.isotherm.t90
        if (count := len({speed.point.conditions.setpoint for speed in used})) < MIN_PRESSURES:
            reasons = "".join(f" {mode} is left out: {reason}." for mode, reason in self.left_out.items())
            raise AnalysisError(
                f"Usable acoustic modes cover {count} pressures, and {MIN_PRESSURES} are needed.{reasons}"
            )
        p, by_mode = np.array([speed.pressure for speed in used]), contrasts([s.point.mode for s in used], modes)
        self.a3 = self.sample.cubic_coefficient(t90)
        self._slope = self.sample.speed_squared(t90, 1.0) - self.sample.ideal_speed_squared(t90)
        observed = [self._at_pressure(speed, speed.pressure) - self.a3 * speed.pressure**3 for speed in used]
        units = {"A0": "m^2/s^2", "A1": "m^2/s^2/Pa", "A2": "m^2/s^2/Pa^2", "A−1": "m^2/s^2*Pa"}
        names = [f"{term} ({unit})" for term, unit in units.items()]
        names += [f"{term} of {mode} ({units[term]})" for term in ("A0", "A1") for mode in modes[:-1]]
        design = np.column_stack([np.ones_like(p), p, p**2, 1 / p, by_mode, by_mode * p[:, None]])
        squares = np.array([value_of(speed.squared) for speed in used])
        noise = squares * [speed.noise for speed in used]
        self._noise_dof: float | None = None
        if all(speed.point.conditions.noise_parts is not None for speed in used):
            noise = noise_covariance(used) * np.outer(squares, squares)
            self._noise_dof = min(speed.point.conditions.noise_dof for speed in used)
        lowest = min(used, key=lambda speed: speed.pressure)
        first = fit_linear(design, [value_of(each) for each in observed], noise).values
        self._second_jump = self._squared_jump(lowest, first[3] / first[0])
        self.fit, (self.a0, self.a1, self.a2, self._rest_of_jump, *departures) = fit_uncertain(
            design,
            [each - self._second_order(speed) for each, speed in zip(observed, used, strict=True)],
            noise,
            [f"{self.label}: fit of {name}" for name in names],
            GROUPS.acoustic,
            (np.array([speed.duct_spreads for speed in used]).T * squares).tolist(),
            self._noise_dof,
        )
        self.departures = [each / value_of(self.a0) for each in with_last(departures[: len(modes) - 1])]
        """How far each mode's own A0 lies from their mean, relatively."""
        self.full_jump = lowest.effects["temperature jump"].shift * (2 * value_of(self.a0) * lowest.pressure)
        self.a_minus_1 = self._rest_of_jump + (0.0 if self.method.omit == "temperature jump" else self.full_jump)

    def _squared_jump(self, lowest: Speed, fitted: float) -> float:
        """The factor on the jump's second order, from a first fit's A−1/A0. It is zero where that is negligible."""
        scale = 1 + fitted / (2 * lowest.pressure * value_of(lowest.effects["temperature jump"].shift))
        square = min(max(scale, 0.0), MAX_JUMP) ** 2
        if self.method.omit == "temperature jump" or abs(square * lowest.second_jump) < NEGLIGIBLE_JUMP:
            return 0.0
        return square

    def _second_order(self, speed: Speed) -> float:
        """What the fitted temperature jump adds to u² beyond A−1/p."""
        return self._second_jump * speed.second_jump * value_of(speed.squared)

    def residuals(self) -> Vector:
        """Of each sweep in use, as a fraction of u²."""
        return self.fit.residuals[: len(self.used)] / value_of(self.a0)

    def _at_pressure(self, speed: Speed, pressure: float) -> Uncertain:
        """u² moved from the true pressure, which is uncertain, to an exact one nearby."""
        return speed.squared + self._slope * (pressure - speed.point.conditions.pressure)

    def _disagreement(self, reference: "IsothermFit | None" = None) -> tuple[Uncertain, Uncertain]:
        """The relative errors of u² from the acoustic and from the microwave modes not agreeing."""
        acoustic, microwave, label = self.departures, self.geometry.departures, self.label
        if reference:
            acoustic = _subtract(self.modes, acoustic, reference.modes, reference.departures)
            microwave = _subtract(
                self.geometry.modes, microwave, reference.geometry.modes, reference.geometry.departures
            )
            label += f" against {reference.isotherm.name}"
        return (
            inconsistency(acoustic, f"{label}: inconsistency among acoustic modes", GROUPS.acoustic),
            self.geometry.inconsistency(microwave, f"{label}: inconsistency among microwave modes"),
        )

    @property
    def jump_scale(self) -> Uncertain:
        """The fitted temperature jump as a multiple of that with full accommodation, which is (2 − h)/h."""
        return self.a_minus_1 / self.full_jump

    @property
    def radius(self) -> Uncertain:
        """The cavity's radius at zero pressure, in m."""
        return self.dimensions()["radius"]

    def dimensions(self) -> dict[str, Uncertain]:
        """The `radius`, and a cylinder's `length`, in m at zero pressure."""
        return self.geometry.dimensions(self._disagreements[1])

    def width_at_zero_pressure(self, mode: str) -> Uncertain:
        """A mode's excess g/f, with the uncertainties of its fit and of the widths that the station states."""
        line, speeds = self.widths[mode], self.speeds[mode]
        errors = [speed.stated_width - value_of(speed.stated_width) for speed in speeds]
        stated = sum(weight * error for weight, error in zip(line.estimator[0].tolist(), errors, strict=True))
        return line.numbers([f"{self.label}: excess width of {mode}"])[0] - stated

    @property
    def zero_pressure_speed_squared(self) -> Uncertain:
        """A0, with the uncertainty from the modes not agreeing."""
        return self.a0 * (1 + sum(self._disagreements))

    def speed_squared(self, setpoint: float) -> Uncertain:
        """The modes' mean u² in m²/s² at the pressure `setpoint` in Pa, corrected with the fitted temperature jump."""
        speeds = [speed for speed in self.used if speed.point.conditions.setpoint == setpoint]
        total = sum(self._at_pressure(speed, setpoint) - self._second_order(speed) for speed in speeds)
        mean = total / len(speeds) - self._rest_of_jump / setpoint
        scale, dof = scatter_of(self.fit, self._noise_dof)
        noise = scale * math.sqrt(noise_covariance(speeds).mean())
        scatter = type_a(0.0, noise, dof, f"{self.label}: scatter at {setpoint:.10g} Pa", group=GROUPS.acoustic)
        return mean * (1 + scatter + sum(self._disagreements))

    def absolute_temperature(self) -> Uncertain:
        """The thermodynamic temperature in K, from A0 and the gas's molar mass (eq. 4)."""
        return self.zero_pressure_speed_squared * self.sample.molar_mass / (GAMMA0 * R)

    def relative_temperature(self, reference: "IsothermFit", temperature: Uncertain) -> Uncertain:
        """The thermodynamic temperature in K, relative to another isotherm's (eq. 6).

        Only the modes that both use count, so that their eigenvalues cancel.

        Args:
            reference: The other isotherm's fit.
            temperature: Its thermodynamic temperature, in K.
        """
        common = {*self.modes, *self.geometry.modes} & {*reference.modes, *reference.geometry.modes}
        own, other = (fit.restricted(common, f"{self.label}/{reference.label}") for fit in (self, reference))
        return temperature * own.a0 / other.a0 * (1 + sum(own._disagreement(other)))

    def moved(self, changes: Sequence[Uncertain]) -> "IsothermFit":
        """A copy with these `changes` added to A0, A1, A2 and A−1."""
        fit = copy.copy(self)
        fit.a0, fit.a1, fit.a2 = self.a0 + changes[0], self.a1 + changes[1], self.a2 + changes[2]
        fit.a_minus_1, fit._rest_of_jump = self.a_minus_1 + changes[3], self._rest_of_jump + changes[3]
        return fit

    def restricted(self, modes: set[str], pair: str) -> "IsothermFit":
        """The fit of these `modes` alone. `pair` says in the budget whose common modes they are."""
        if {*self.modes, *self.geometry.modes} == modes:
            return self
        label = f"{self.label} (modes of {pair})"
        return IsothermFit(self.sample, self.cavity, self.isotherm, self.method, only=modes, label=label)


def _subtract(
    modes: Sequence[str], values: Sequence[Uncertain], other_modes: Sequence[str], others: Sequence[Uncertain]
) -> list[Uncertain]:
    return [value - others[other_modes.index(mode)] for mode, value in zip(modes, values, strict=True)]


def _excess_line(speeds: Sequence[Speed]) -> Fit:
    """A mode's excess half-width as a straight line in the pressure, which should pass through zero (section 5.1)."""
    design = [(1.0, speed.pressure) for speed in speeds]
    return fit_linear(design, [speed.excess for speed in speeds], [speed.point.u_g / speed.point.f for speed in speeds])
