"""The checks that two or more couplers make possible, besides that on their levels."""

import math
import statistics
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from instrlab import Measured, Report, Uncertain, check_agreement, uncertainty_of, value_of

_MEDIAN_OF_THREE = 0.67
"""The standard deviation of the median of three normal values, over that of one."""
_MAX_VOLUME_DEPARTURE = 3.1


def check_seals(
    report: Report, by_coupler: Mapping[str, Mapping[str, NDArray[Any]]], phases: Mapping[str, NDArray[Any]]
) -> None:
    """A leak turns the phase at the lowest frequency before it lowers the level. `phases` have their allowances."""
    gaps = {}
    for name, own in by_coupler.items():
        mean, u = sum(each[0] for each in own.values()) / len(own), uncertainty_of(phases[name][0])
        for coupler, each in own.items():
            if u:
                gaps[f"the lowest frequency's phase of {name} in {coupler}"] = (each[0] - mean) / u
    remedy = "Look for a leak at a seal, or a blocked capillary."
    check_agreement(report, "seals", gaps, remedy, tolerance=1.0, unit="times the phase's u")


def check_volumes(report: Report, fitted: Mapping[str, Uncertain], stated: Mapping[str, Measured]) -> None:
    """The fit takes a coupler's wrong length for volume in all three microphones. One alone may be stated wrongly."""
    if not fitted or not all(each.u for each in stated.values()):
        return
    departure = statistics.median(value_of(fitted[name]) - stated[name].value for name in fitted)
    u = math.hypot(
        _MEDIAN_OF_THREE * max(each.u for each in stated.values()), max(map(uncertainty_of, fitted.values()))
    )
    detail = f"The fitted volumes depart from the stated ones by a median of {departure * 1e9:+.1f} mm³, with u = "
    detail += f"{u * 1e9:.1f}."
    passed = abs(departure) <= _MAX_VOLUME_DEPARTURE * u
    remedy = " Check the couplers' lengths, or state each `total_volume` with its true uncertainty."
    report.check("volumes", passed, detail if passed else detail + remedy)
