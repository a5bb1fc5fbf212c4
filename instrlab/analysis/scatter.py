"""The scatter of results: its group in a budget, its degrees of freedom, and whether results agree within it."""

import math
from collections.abc import Iterable, Mapping

from instrlab.core.report import Report
from instrlab.core.uncertainty import Uncertain, coverage_factor, uncertainty_of, value_of

REPEATABILITY = "repeatability"
"""The group, in a budget, of the type A inputs that come from the scatter of repeated readings."""

_CHANCE = 0.002
"""The most often that a test of agreement may fail although all is well."""
_SCALES = {"%": 1e2, "ppm": 1e6}


def effective_dof(parts: Iterable[tuple[float, float]]) -> float:
    """The degrees of freedom of a sum of independent parts, by GTC's Welch-Satterthwaite formula (JCGM 100, G.4.1).

    Arithmetic on uncertain numbers does this by itself. It is needed only to make one input out of several scatters.

    Args:
        parts: Each part's standard uncertainty, all in one unit, with its degrees of freedom (1 or more, or infinite).

    Returns:
        The effective degrees of freedom, which are infinite if no part has both an uncertainty and finite ones.

    Examples:
        >>> round(effective_dof([(1.0, 4), (1.0, 4)]), 9)
        8.0
    """
    from GTC import dof, ureal

    return float(dof(sum(ureal(0.0, abs(float(u)), float(count)) for u, count in parts if u)))


def check_agreement(
    report: Report,
    name: str,
    departures: Mapping[str, Uncertain],
    remedy: str,
    *,
    tolerance: float = 0.0,
    unit: str = "%",
) -> None:
    """Add a check that some differences are all zero within their uncertainties. With none, no check is added.

    Each may be as large as `tolerance` + k u. Student's k is chosen for its degrees of freedom and for the number of
    differences (Bonferroni), so that results that do agree fail at most once in 500 checks.

    Args:
        report: Where the check goes.
        name: The check's name.
        departures: Each difference under the name of its place. Form it from uncertain numbers, as in `a / b - 1`, so
            that what both sides share cancels.
        remedy: What to look for if it fails.
        tolerance: A difference that does not matter, in the departures' own unit.
        unit: The unit in which the detail shows them: "%" or "ppm" for relative ones, or else their own.

    Examples:
        >>> report = Report()
        >>> up, down = type_a(1.000, 0.001, 20, "up"), type_a(1.020, 0.001, 20, "down")
        >>> check_agreement(report, "hysteresis", {"1 kHz": up / down - 1}, "Wait longer.")
        >>> report.passed
        False
    """
    if not departures:
        return
    probability = 1 - _CHANCE / len(departures)
    least_k = coverage_factor(None, probability)

    def excess(place: str) -> float:
        """How far beyond the tolerance a departure is, in its standard uncertainties."""
        beyond, u = abs(value_of(departures[place])) - tolerance, uncertainty_of(departures[place])
        if math.isnan(beyond + u):
            return math.inf
        if not u:
            return math.inf if beyond > 0 else -math.inf
        return beyond / u

    # Degrees of freedom are slow to find in a large budget, and matter only beyond the normal distribution's k.
    sizes = {place: excess(place) for place in departures}
    failed = [
        place
        for place, size in sizes.items()
        if size > least_k and size > coverage_factor(getattr(departures[place], "df", None), probability)
    ]

    def fraction_of_limit(place: str) -> float:
        limit = tolerance + least_k * uncertainty_of(departures[place])
        return abs(value_of(departures[place])) / limit if limit else sizes[place]

    worst = max(failed or sizes, key=fraction_of_limit)
    scale = _SCALES.get(unit, 1.0)
    found, u = scale * value_of(departures[worst]), scale * uncertainty_of(departures[worst])
    detail = f"The worst departure is {found:+.3g} {unit}".strip() + f", with u = {u:.2g}: {worst}."
    if tolerance:
        detail += f" Beyond its uncertainty, {scale * tolerance:.3g} {unit}".rstrip() + " is allowed."
    report.check(name, not failed, f"{detail} {remedy}" if failed else detail)
