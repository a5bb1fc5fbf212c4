"""The tests that keep a weighing process in control. Masses are in kg."""

import math

from instrlab.core.report import Check
from instrlab.core.uncertainty import Uncertain, coverage_factor, is_uncertain, value_of


def mass_text(kilograms: float, scale: float | None = None) -> str:
    """A mass in g or mg, for a message.

    Args:
        kilograms: The mass.
        scale: A mass in kg whose first three digits set the unit and the last place. By default the mass itself.

    Returns:
        Text such as "0.120 mg".

    Examples:
        >>> mass_text(1.2e-7)
        '0.120 mg'
    """
    size = abs(kilograms if scale is None else scale) or 1e-6
    unit, factor = ("g", 1e3) if size >= 1e-4 else ("mg", 1e6)
    return f"{kilograms * factor:.{max(0, 2 - math.floor(math.log10(size * factor)))}f} {unit}"


def f_test(
    name: str, observed: float, dof: int, accepted: float, accepted_dof: float, significance: float, remedy: str = ""
) -> Check:
    """Test whether an observed standard deviation is no larger than chance allows.

    Args:
        name: The check's name.
        observed: The standard deviation of one weighing, in kg.
        dof: Its degrees of freedom.
        accepted: The process's accepted standard deviation, in kg.
        accepted_dof: Its degrees of freedom, which may be infinite.
        significance: The chance that a process in control fails.
        remedy: What to do if it fails, where the cause is known.

    Returns:
        The check, with F and its limit.

    Examples:
        >>> f_test("F-test", observed=6e-8, dof=4, accepted=2e-8, accepted_dof=math.inf, significance=0.01).passed
        False
    """
    from scipy.special import chdtri, fdtri

    ratio = (observed / accepted) ** 2
    limit = chdtri(dof, significance) / dof if math.isinf(accepted_dof) else fdtri(dof, accepted_dof, 1 - significance)
    detail = (
        f"F = {ratio:.3f}, limit {limit:.2f}: the standard deviation is {mass_text(observed, accepted)} with {dof}"
        f" degrees of freedom, and {mass_text(accepted)} is accepted."
    )
    if ratio > limit:
        usual = "Look for draughts, a weight that has not settled to the room, or a wrong load, and weigh again."
        detail += f" {remedy or usual}"
    return Check(name, bool(ratio <= limit), detail)


def t_test(name: str, observed: Uncertain, accepted: Uncertain, spread: Uncertain, significance: float) -> Check:
    """Test whether a check standard has its accepted value.

    Args:
        name: The check's name.
        observed: The correction that was found, in kg. Only its value counts.
        accepted: The accepted correction, in kg. Only its value counts.
        spread: A number with the uncertainty and degrees of freedom that their difference is allowed, in kg.
        significance: The chance that a check standard that has not changed fails.

    Returns:
        The check, with t and its limit. It fails if `spread` has no uncertainty, since nothing is then tested.

    Examples:
        >>> spread = type_a(0.0, 2e-8, 30, "process")
        >>> t_test("check standard", observed=1.03e-6, accepted=1e-6, spread=spread, significance=0.01).passed
        True
    """
    if not is_uncertain(spread) or not spread.u:
        return Check(name, False, "The check standard is fixed by the restraint, so it tests nothing. Choose another.")
    t, limit = value_of(observed - accepted) / spread.u, coverage_factor(spread.df, 1 - significance)
    detail = (
        f"t = {t:.2f}, limit {limit:.2f}: its correction is {mass_text(value_of(observed), spread.u)}, and"
        f" {mass_text(value_of(accepted), spread.u)} is accepted."
    )
    if abs(t) > limit:
        detail += " The check standard or the restraint has changed: inspect both, and weigh again."
    return Check(name, abs(t) <= limit, detail)
