"""The difference between two loads, A and B, from a sequence of readings. `s` is the sensitivity weight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab.core.uncertainty import Uncertain


class Substitution(NamedTuple):
    """A sequence of loads, with the weights that take its readings to A − B and to the response to `s`.

    Both sums are free of a drift that is linear in the reading's number.
    """

    loads: tuple[str, ...]
    difference: tuple[float, ...]
    response: tuple[float, ...] | None


SEQUENCES: dict[str, Substitution] = {
    # Davis, J. Res. NBS 90 (1985) 263, eq. (4). His eq. (2) has a wrong sign on the fourth reading.
    "five": Substitution(("A", "B", "B+s", "A+s", "A"), (0.5, -0.5, -0.5, 0.5, 0), (0, -0.5, 0.5, 0.5, -0.5)),
    # As the NIST Mass Code reduces a double substitution.
    "four": Substitution(("A", "B", "B+s", "A+s"), (0.5, -0.5, -0.5, 0.5), (0.5, -1.5, 1.5, -0.5)),
    "ABBA": Substitution(("A", "B", "B", "A"), (0.5, -0.5, -0.5, 0.5), None),
}
"""The sequences "five", "four" and "ABBA", each with its `loads`, `difference` and `response`."""


def rest_point(turning_points: Sequence[float]) -> float:
    """The rest point of a swinging beam from five successive turning points (Davis 1985, eq. 1).

    Args:
        turning_points: In scale divisions.

    Returns:
        The rest point in scale divisions, free of damping to first order.

    Examples:
        >>> round(rest_point([12.0, 8.0, 12.0, 8.0, 12.0]), 6)
        10.0
    """
    return float(np.average(turning_points, weights=(2, 3, 2, 3, 2)))


def pressure_drift(pressure: float, reference: float, air_density: float, excess_volume: float) -> float:
    """The mass to add to a reading, to bring it to the `reference` pressure (Davis 1985, section 5.2.1).

    Args:
        pressure: The air's at the reading, in Pa.
        reference: In Pa.
        air_density: At `reference`, in kg/m³.
        excess_volume: The load's volume less the counterweight's, in m³.

    Returns:
        The mass in kg.

    Examples:
        >>> round(pressure_drift(100_100.0, 100_000.0, air_density=1.2, excess_volume=1e-5) * 1e9, 3)
        12.0
    """
    return (pressure - reference) / reference * air_density * excess_volume


def subtract_drift(readings: Sequence[Uncertain], times: Sequence[float]) -> list[Uncertain]:
    """Each inner reading less the line through the first and the last, which are of one load.

    This is the correction of Schoonover, J. Res. NBS 90 (1985) 289, whose drift term is printed with the wrong sign.

    Args:
        readings: In any one unit.
        times: Of the readings, in any one unit. If the first and last are equal, the readings count as evenly spaced.

    Returns:
        Two numbers fewer than `readings`, in their unit.

    Examples:
        >>> subtract_drift([0.0, 11.0, 12.0, 3.0], times=[0, 1, 2, 3])
        [10.0, 10.0]
    """
    if times[-1] == times[0]:
        times = range(len(readings))
    rate = (readings[-1] - readings[0]) / (times[-1] - times[0])
    inner = zip(readings[1:-1], times[1:-1], strict=True)
    return [reading - readings[0] - rate * (time - times[0]) for reading, time in inner]
