"""What the stated masses of standards have in common: one certificate, or the densities of an earlier run."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from instrlab.core.fields import Measured, Origin
from instrlab.core.uncertainty import Influence, finite_dof

_OWN_RESULT = re.compile(r"\w+ \((?:.*, )?weight (.+?), nominal .*?\), certificate (.*)")
_OTHER_DCC = re.compile(r"certificate (.+), value \d.*")


def certificate_behind(stated: Measured, certificate: str) -> str:
    """The certificate with whose other values a stated one is taken to be fully correlated.

    Args:
        stated: A standard's value.
        certificate: The certificate that the station names for that standard.

    Returns:
        That certificate, or the DCC that the value comes from. Empty if the value is exact, or if it brings its own
        correlations from a covariance matrix or an earlier run.

    Examples:
        >>> certificate_behind(Measured(1e-7, u=2e-8), "M-17"), certificate_behind(Measured(1e-7, u=0.0), "M-17")
        ('M-17', '')
    """
    if not stated.u:
        return ""
    if stated.origin is None:
        return certificate.strip()
    found = [_OTHER_DCC.fullmatch(influence.source) for influence, _ in stated.origin.shares]
    return found[0][1] if len(found) == 1 and found[0] else ""


def fully_correlated(masses: Mapping[str, Measured], certificate: str) -> dict[str, Measured]:
    """The same masses with correlation 1, so that the u of a sum is the sum of their u (OIML R 111-1, C.6.2).

    Args:
        masses: Each in kg, under its label in the budget.
        certificate: Their certificate, by which a later run knows them again.

    Returns:
        The masses under the same labels, for `RunData.input`.

    Examples:
        >>> masses = fully_correlated({"500 g": Measured(1e-7, 4e-8), "200 g": Measured(0.0, 2e-8)}, "M-17")
        >>> data = RunData(setup, tables={})
        >>> total = sum(data.input(stated, label, unit="kg") for label, stated in masses.items())
        >>> round(total.u * 1e9)
        60
    """
    labels = tuple(sorted(masses))
    values, u = (tuple(getattr(masses[label], name) for label in labels) for name in ("value", "u"))
    figures = hashlib.sha256(ascii([labels, [f"{number:.9g}" for number in values + u]]).encode()).hexdigest()[:16]
    influence = Influence(
        labels,
        values,
        u,
        finite_dof(min(stated.dof for stated in masses.values())),
        unit="kg",
        correlation=((1.0,) * len(labels),) * len(labels),
        source=f"standard weights, certificate {certificate}, masses: {figures}",
    )
    origins = {label: Origin("", ((influence, tuple(float(each == label) for each in labels)),)) for label in labels}
    return {label: replace(stated, origin=origins[label]) for label, stated in masses.items()}


class HandedOn(NamedTuple):
    """The size that an earlier run took a weight or a summation to have.

    Attributes:
        volume: In m³, made of that run's own inputs.
        density: The same in kg/m³, for one weight whose density was stated. Otherwise None.
        sensitivity: The derivative of the handed-on mass by that volume, in kg/m³.
    """

    volume: Measured
    density: Measured | None
    sensitivity: float


def handed_on(stated: Measured, nominal: float) -> HandedOn | None:
    """The volume on which a mass from an earlier run depends, as that mass's budget shows it.

    Args:
        stated: A true or conventional correction in kg, taken with `from`.
        nominal: The weight's or summation's nominal mass, in kg.

    Returns:
        None if it is no result of a weighing procedure, or if its budget lacks the size of one of its weights.

    Examples:
        A value that was typed from a certificate hands nothing on:

        >>> handed_on(Measured(1e-7, u=2e-8), nominal=1.0) is None
        True
    """
    described = _OWN_RESULT.fullmatch(stated.origin.description) if stated.origin else None
    if not described:
        return None
    sizes = [_size_in(stated, name.strip(), described[2]) for name in described[1].split("+")]
    found = [size for size in sizes if size]
    if len(found) < len(sizes):
        return None
    # Every member's volume has the same sensitivity c, and a density's is −c·m/ρ², so each member's m follows.
    densities = [(influence, slope) for influence, slope in found if influence.unit == "kg/m^3"]
    slopes = [slope for influence, slope in found if influence.unit == "m^3"]
    sensitivity = slopes[0] if slopes else -sum(slope * each.values[0] ** 2 for each, slope in densities) / nominal
    # In air of just 1.2 kg/m³, a conventional mass depends on the sizes by no more than rounding errors.
    if not sensitivity or (len(found) > 1 and abs(sensitivity) < 1e-9):
        return None
    volume = sum(each.values[0] * (1 if each.unit == "m^3" else -slope / sensitivity) for each, slope in found)
    parts = [(influence, slope / sensitivity * influence.u[0]) for influence, slope in found]
    u = sum(part**2 for _, part in parts) ** 0.5
    origin = Origin("", tuple((influence, (part / u,)) for influence, part in parts))
    density = None
    if len(found) == 1 and densities:
        only = found[0][0]
        density = Measured(only.values[0], only.u[0], origin=Origin("", ((only, (1.0,)),)))
    return HandedOn(Measured(volume, u, origin=origin), density, sensitivity)


def _size_in(stated: Measured, name: str, certificate: str) -> tuple[Influence, float] | None:
    """A weight's density or volume in a budget, with the derivative by it. Earlier runs may have had the same name."""
    for influence, weights in stated.origin.shares if stated.origin else ():
        label = re.fullmatch(rf"(?:density|volume) of {re.escape(name)}(?: \[(.*)\])?", influence.labels[0])
        if label and len(weights) == 1 and (label[1] is None or f"{certificate} ".startswith(f"{label[1]} ")):
            return influence, weights[0] * stated.u / influence.u[0]
    return None
