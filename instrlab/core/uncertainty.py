"""The inputs of a measurement equation, as GTC numbers that remember how they were evaluated.

Every input is made here and never with `GTC.ureal`, so that each one appears in the budget with its type and
distribution. GTC takes a second to import, so it is loaded at first use.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeGuard, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from instrlab.core.errors import AnalysisError


class UncertainNumber(Protocol):
    """A GTC uncertain real number: a value `x` with its standard uncertainty `u` and degrees of freedom `df`."""

    @property
    def x(self) -> float:
        """The value."""

    @property
    def u(self) -> float:
        """The standard uncertainty."""

    @property
    def df(self) -> float:
        """The degrees of freedom, which may be infinite."""

    def __add__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __radd__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __sub__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __rsub__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __mul__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __rmul__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __truediv__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __rtruediv__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __pow__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __rpow__(self, other: "Uncertain", /) -> "UncertainNumber": ...
    def __neg__(self) -> "UncertainNumber": ...
    def __abs__(self) -> float: ...
    def __lt__(self, other: "Uncertain", /) -> bool: ...
    def __le__(self, other: "Uncertain", /) -> bool: ...
    def __gt__(self, other: "Uncertain", /) -> bool: ...
    def __ge__(self, other: "Uncertain", /) -> bool: ...


Uncertain: TypeAlias = UncertainNumber | float
"""An uncertain number, or a plain float where the value is exact."""


@dataclass(frozen=True)
class Influence:
    """One input, or several that are correlated and share their degrees of freedom: enough to make them again."""

    labels: tuple[str, ...]
    values: tuple[float, ...]
    u: tuple[float, ...]
    dof: float | None = None
    type: str = "B"
    distribution: str = "normal"
    unit: str = ""
    group: str = ""
    correlation: tuple[tuple[float, ...], ...] = ()
    """Empty for one independent input."""
    source: str = ""
    """What identifies it beyond one run, such as a standard with its certificate. Empty if it belongs to the run."""

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Influence":
        """The reverse of `vars`, after a trip through JSON."""
        lists: dict[str, Any] = {name: tuple(map(float, stored[name])) for name in ("values", "u")}
        lists["labels"] = tuple(map(str, stored["labels"]))
        lists["correlation"] = tuple(tuple(map(float, row)) for row in stored["correlation"])
        return cls(**{**stored, **lists})


@dataclass(frozen=True)
class Component:
    """One line of a budget. `contribution` is signed, in the result's unit; `value` and `u` are in the input's."""

    label: str
    type: str
    distribution: str
    value: float | None
    u: float
    unit: str
    sensitivity: float
    contribution: float
    dof: float | None
    group: str = ""
    influence: Influence | None = field(default=None, compare=False, repr=False)
    member: int = field(default=0, compare=False, repr=False)
    """Which of the influence's inputs this is."""

    def as_json(self) -> dict[str, Any]:
        """The line as `--budget --json` prints it."""
        return {name: value for name, value in vars(self).items() if name not in ("influence", "member")}


_origins: WeakKeyDictionary[Any, tuple[Influence, int]] = WeakKeyDictionary()
input_maker: ContextVar[Callable[[Influence], list[UncertainNumber]] | None] = ContextVar("input_maker", default=None)
"""While set, it makes every input in place of `gtc_numbers`. The Monte Carlo check follows or moves inputs with it."""


def is_uncertain(number: object) -> TypeGuard[UncertainNumber]:
    """Whether something is a GTC number, and not a plain one."""
    return hasattr(number, "df")


def value_of(number: Uncertain) -> float:
    """The value of a number, without its uncertainty.

    Args:
        number: An uncertain number or a float.

    Returns:
        The value as a float.

    Examples:
        >>> value_of(2 * type_b(1.5, 0.1, "length"))
        3.0
    """
    return float(number.x if hasattr(number, "x") else number)


def uncertainty_of(number: Uncertain) -> float:
    """The standard uncertainty of a number, which is zero for a plain float.

    Args:
        number: An uncertain number or a float.

    Returns:
        The standard uncertainty as a float, in the number's unit.

    Examples:
        >>> round(uncertainty_of(type_b(1.0, 0.3, "first") + type_b(1.0, 0.4, "second")), 6)
        0.5
    """
    return float(getattr(number, "u", 0.0))


def gtc_numbers(influence: Influence) -> list[UncertainNumber]:
    """New elementary GTC numbers for an influence."""
    from GTC import multiple_ureal, set_correlation, ureal

    dof = influence.dof or math.inf
    if influence.correlation:
        numbers = multiple_ureal(list(influence.values), list(influence.u), dof, list(influence.labels))
        for i, j in zip(*np.nonzero(np.triu(influence.correlation, 1)), strict=True):
            set_correlation(influence.correlation[i][j], numbers[i], numbers[j])
    else:
        numbers = [ureal(influence.values[0], influence.u[0], dof, influence.labels[0])]
    for member, number in enumerate(numbers):
        if number.is_elementary:
            _origins[number._node] = influence, member
    return list(numbers)


def inputs_of(influence: Influence) -> list[UncertainNumber]:
    """An influence as inputs of a measurement equation."""
    return (input_maker.get() or gtc_numbers)(influence)


def finite_dof(dof: float) -> float | None:
    """Degrees of freedom as they are stored: None when infinite."""
    return None if dof == math.inf else float(dof)


def type_a(value: float, u: float, dof: float, label: str, *, unit: str = "", group: str = "") -> UncertainNumber:
    """An input of a budget that was evaluated from the scatter of readings (type A).

    Args:
        value: The estimate, in `unit`.
        u: Its standard uncertainty, in `unit`.
        dof: The degrees of freedom of `u`.
        label: The input's name in the budget.
        unit: The unit that the budget shows.
        group: The heading under which the budget lists it, such as `REPEATABILITY`.

    Returns:
        An uncertain number, to use in ordinary arithmetic.

    Examples:
        >>> voltage = type_a(1.5, 0.002, 9, "scatter", unit="V")
        >>> voltage.x, voltage.u, voltage.df
        (1.5, 0.002, 9.0)
    """
    return inputs_of(Influence((label,), (float(value),), (float(u),), finite_dof(dof), "A", "t", unit, group))[0]


def type_b(
    value: float,
    u: float,
    label: str,
    *,
    distribution: str = "normal",
    dof: float = math.inf,
    unit: str = "",
    group: str = "",
) -> UncertainNumber:
    """An input of a budget that comes from a certificate, a publication or a stated limit (type B).

    Args:
        value: The estimate, in `unit`.
        u: Its standard uncertainty, in `unit`. This is not the half-width, whatever the distribution.
        label: The input's name in the budget.
        distribution: Its shape, such as "normal" or "rectangular", for the budget and for Monte Carlo.
        dof: The degrees of freedom of `u`.
        unit: The unit that the budget shows.
        group: The heading under which the budget lists it.

    Returns:
        An uncertain number, to use in ordinary arithmetic.

    Examples:
        >>> rounding = type_b(0.0, 0.5 / math.sqrt(3), "rounding", distribution="rectangular", unit="mg")
        >>> round((200 + rounding).u, 3)
        0.289
    """
    influence = Influence((label,), (float(value),), (float(u),), finite_dof(dof), "B", distribution, unit, group)
    return inputs_of(influence)[0]


def mean_of(readings: ArrayLike, label: str, *, unit: str = "", group: str = "") -> UncertainNumber:
    """The mean of independent readings as a type A input, whose uncertainty is the standard deviation of the mean.

    Args:
        readings: Two or more, in `unit`.
        label: The input's name in the budget.
        unit: The unit that the budget shows.
        group: The heading under which the budget lists it, such as `REPEATABILITY`.

    Returns:
        An uncertain number with one degree of freedom fewer than there are readings.

    Raises:
        AnalysisError: There are fewer than two readings.

    Examples:
        >>> mean = mean_of([9.0, 10.0, 11.0], "scatter", unit="V")
        >>> mean.x, round(mean.u, 3)
        (10.0, 0.577)
    """
    values = np.asarray(readings, dtype=float)
    if values.size < 2:
        raise AnalysisError(f"{label}: {values.size} good reading(s) give no scatter. Take at least two.")
    u = float(values.std(ddof=1)) / math.sqrt(values.size)
    return type_a(float(values.mean()), u, values.size - 1, label, unit=unit, group=group)


def correlated(
    values: ArrayLike,
    covariance: ArrayLike,
    labels: Sequence[str],
    *,
    dof: float = math.inf,
    type: str = "A",
    group: str = "",
    unit: str = "",
) -> list[UncertainNumber]:
    """Inputs with a covariance matrix and shared degrees of freedom, such as the parameters of a fit.

    Args:
        values: The estimates.
        covariance: Their covariance matrix.
        labels: Their names in the budget. Where their units differ, end each with its own, as in "slope (V/K)".
        dof: The degrees of freedom that they share.
        type: "A" or "B", for the budget.
        group: The heading under which the budget lists them.
        unit: The unit of them all.

    Returns:
        An uncertain number for each value.

    Examples:
        >>> first, second = correlated([1.0, 2.0], [[1.0, 0.5], [0.5, 1.0]], ["first", "second"])
        >>> round((first - second).u, 3), round((first + second).u, 3)
        (1.0, 1.732)
    """
    u, correlation = split_covariance(covariance)
    estimates = tuple(np.asarray(values, dtype=float).tolist())
    distribution = "t" if math.isfinite(dof) else "normal"
    return inputs_of(
        Influence(tuple(labels), estimates, u, finite_dof(dof), type, distribution, unit, group, correlation)
    )


def split_covariance(covariance: ArrayLike) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """The standard uncertainties and the correlation matrix."""
    matrix = np.asarray(covariance, dtype=float)
    u = np.sqrt(np.diag(matrix))
    scale = np.where(u > 0, u, np.inf)
    above = np.triu(np.clip(matrix / scale / scale[:, None], -1, 1), 1)
    return tuple(u.tolist()), tuple(map(tuple, (above + above.T + np.eye(len(u))).tolist()))


def budget_of(number: UncertainNumber) -> tuple[Component, ...]:
    """The components of an uncertain number, largest first."""
    components = []
    internals = cast(Any, number)
    for vector in (internals._u_components, internals._d_components):
        for leaf, contribution in vector.iteritems():
            if contribution:
                known, member = _origins.get(leaf, (None, 0))
                components.append(
                    Component(
                        label=leaf.label or "unnamed input",
                        type=known.type if known else "B",
                        distribution=known.distribution if known else "normal",
                        value=known.values[member] if known else None,
                        u=leaf.u,
                        unit=known.unit if known else "",
                        sensitivity=float(contribution / leaf.u),
                        contribution=float(contribution),
                        dof=finite_dof(leaf.df),
                        group=known.group if known else "",
                        influence=known,
                        member=member,
                    )
                )
    return tuple(sorted(components, key=lambda component: -abs(component.contribution)))


def by_influence(components: Iterable[Component]) -> list[tuple[Influence, np.ndarray]]:
    """Each influence in a budget, with the contribution of each of its inputs."""
    found: dict[int, tuple[Influence, np.ndarray]] = {}
    for line in components:
        influence = line.influence or Influence((line.label,), (line.value or 0.0,), (line.u,), line.dof, line.type)
        _, contributions = found.setdefault(id(influence), (influence, np.zeros(len(influence.u))))
        contributions[line.member] = line.contribution
    return list(found.values())


def combined(components: Iterable[Component]) -> tuple[float, float | None]:
    """The standard uncertainty from some components, correlations included, and its effective degrees of freedom."""
    parts = [
        (
            max(0.0, float(contributions @ np.array(influence.correlation or [[1.0]]) @ contributions)),
            influence.dof or math.inf,
        )
        for influence, contributions in by_influence(components)
    ]
    total = math.fsum(variance for variance, _ in parts)
    inverse = math.fsum((variance / total) ** 2 / dof for variance, dof in parts) if total else 0.0
    return math.sqrt(total), 1 / inverse if inverse else None


def coverage_factor(dof: float | None, probability: float = 0.95) -> float:
    """Student's two-sided factor k; `dof` is None when infinite (JCGM 100, annex G)."""
    from scipy.special import ndtri, stdtrit

    quantile = (1 + probability) / 2
    return float(ndtri(quantile) if dof is None or math.isinf(dof) else stdtrit(dof, quantile))
