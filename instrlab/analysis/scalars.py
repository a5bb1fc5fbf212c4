"""Functions of a number that may be a float or a GTC number. GTC is not imported for a float."""

import math
from typing import cast, overload

from instrlab.core.uncertainty import Uncertain, UncertainNumber


@overload
def exp(number: float) -> float: ...
@overload
def exp(number: UncertainNumber) -> UncertainNumber: ...
def exp(number: Uncertain) -> Uncertain:
    """The exponential of an uncertain or exact number.

    Args:
        number: The exponent, without a unit.

    Returns:
        A float for a float, and otherwise an uncertain number.

    Examples:
        >>> uncertainty_of(exp(type_b(0.0, 0.01, "exponent")))
        0.01
    """
    return _apply("exp", number)


@overload
def log(number: float) -> float: ...
@overload
def log(number: UncertainNumber) -> UncertainNumber: ...
def log(number: Uncertain) -> Uncertain:
    """The natural logarithm of an uncertain or exact number.

    Args:
        number: Above zero.

    Returns:
        A float for a float, and otherwise an uncertain number.

    Examples:
        >>> round(uncertainty_of(log(type_b(50.0, 0.5, "ratio"))), 6)
        0.01
    """
    return _apply("log", number)


def _apply(function: str, number: Uncertain) -> Uncertain:
    if not hasattr(number, "x"):
        return float(getattr(math, function)(number))
    import GTC

    return cast(Uncertain, getattr(GTC, function)(number))
