"""What the analysis starts from: fitted resonances, the conditions of each, and what is known of the apparatus."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from instrlab.analysis.least_squares import Vector
from instrlab.analysis.thermometry.acoustic import Perturbation, Shell
from instrlab.analysis.thermometry.ducts import Duct
from instrlab.core.uncertainty import Uncertain, value_of


class _FourConditions(NamedTuple):
    """Programs unpack `Conditions` into these four, so its other attributes lie outside the tuple."""

    setpoint: float
    """The pressure that was asked for, in Pa."""
    pressure: Uncertain
    """The measured pressure, in Pa."""
    t90: Uncertain
    """The measured temperature, in K."""
    noise: float
    """The scatter of `t90`, in K."""


class Conditions(_FourConditions):
    """The `pressure` in Pa and `t90` in K at the moment of a sweep, and the `setpoint` of the pressure in Pa.

    The uncertain numbers carry the calibrations, and `noise` is the scatter of `t90`, in K.
    """

    noise_parts: Vector | None = None
    """Where an isotherm's sweeps share readings: what each independent source of scatter adds to `t90`, in K.

    Their root sum of squares is `noise`. With them, an isotherm's fit takes the noise as measured, and its residuals
    can only add to it. Without them, the noise gives only the weights, and the residuals give the uncertainty.
    """
    noise_dof: float = math.inf
    """The degrees of freedom of `noise`."""

    def __new__(
        cls,
        setpoint: float,
        pressure: Uncertain,
        t90: Uncertain,
        noise: float,
        noise_parts: Vector | None = None,
        noise_dof: float = math.inf,
    ) -> "Conditions":
        conditions = super().__new__(cls, setpoint, pressure, t90, noise)
        conditions.noise_parts, conditions.noise_dof = noise_parts, noise_dof
        return conditions

    def _replace(self, **changes: Any) -> "Conditions":  # type: ignore[override]
        return Conditions(**(self._asdict() | vars(self) | changes))


class AcousticPoint(NamedTuple):
    """A mode such as "(0,2)" or "(2,0,0)": its fitted frequency `f` and half-width `g`, with their u, in Hz."""

    mode: str
    """The mode's name."""
    conditions: Conditions
    """The pressure and temperature during the sweep."""
    f: float
    g: float
    u_f: float
    """The standard uncertainty of `f`, in Hz."""
    u_g: float
    """The standard uncertainty of `g`, in Hz."""


class MicrowavePoint(NamedTuple):
    """A triplet such as "TM11", as fitted, in Hz. `covariance` is that of f1, g1, f2, g2, f3, g3.

    A cylinder's mode such as "TM011", and a triplet that is not resolved, have one `f` and one `g`.
    """

    mode: str
    """The mode's name."""
    conditions: Conditions
    """The pressure and temperature during the sweep."""
    f: Vector
    g: Vector
    covariance: Vector


class Isotherm(NamedTuple):
    """The sweeps near one `t90` in K, which the results are reduced to."""

    name: str
    """What the report calls it."""
    t90: float
    gradient: Uncertain
    """The gas's temperature less the thermometer's."""
    wall_conductivity: Uncertain | None
    """In S/m. Without it, the skin depth comes from the measured half-widths."""
    acoustic: Sequence[AcousticPoint]
    """Its acoustic sweeps, at all pressures."""
    microwave: Sequence[MicrowavePoint]
    """Its microwave sweeps, at all pressures."""


class ModeCorrection(NamedTuple):
    """A laboratory's own `shift` Δf/f and `width` g/f of a `mode`, at 100 kPa. Both go as this power of p."""

    mode: str
    shift: Uncertain
    width: Uncertain
    pressure_power: float = 0.0
    """The power of the pressure that both are proportional to."""


class Cavity(NamedTuple):
    """The resonator and its two frequency references.

    `expansion` is the shell's linear one, in 1/K. The rest are fractions of a frequency: the shift by the `antennas`,
    the half-width from `other_losses` than the wall's, and each timebase's correction.
    """

    shell: Shell
    """Its wall and transducers."""
    expansion: Uncertain
    antennas: Uncertain
    other_losses: Uncertain
    acoustic_timebase: Uncertain
    """The relative correction to the acoustic source's frequency."""
    microwave_timebase: Uncertain
    """The relative correction to the network analyser's frequency."""
    ducts: Sequence[Duct] = ()
    """The tubes that open into it."""
    mode_corrections: Sequence[ModeCorrection] = ()
    """The laboratory's own shifts and widths of single modes."""
    eccentricities: Sequence[Uncertain] = ()
    """ε1 and ε2 from the cavity's dimensions, for a quasi-sphere of which no triplet is resolved."""

    def own(self, mode: str, conditions: Conditions) -> Perturbation:
        """The sum of a mode's `mode_corrections` under these conditions."""
        ratio = value_of(conditions.pressure) / 1e5
        parts = [(each, ratio**each.pressure_power) for each in self.mode_corrections if each.mode == mode]
        return Perturbation(
            sum((each.shift * scale for each, scale in parts), 0.0),
            sum((each.width * scale for each, scale in parts), 0.0),
        )
