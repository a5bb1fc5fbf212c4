"""Whether the air's readings changed as no room's air does, by enough to matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab import Report, Rows

_HOUR = 3600.0


class Limits(NamedTuple):
    """How one quantity may change, in SI units. These are assumptions, and generous for a weighing room."""

    jump: float
    per_hour: float
    density: float
    """The relative change of the air's density for each unit."""
    unit: str
    scale: float


_LIMITS = {
    "temperature": Limits(0.7, 2.0, 1 / 293, "K", 1),
    "pressure": Limits(50.0, 300.0, 1e-5, "hPa", 0.01),
    "humidity": Limits(0.05, 0.1, 0.009, "%", 100),
}


def fastest_change(times: NDArray[np.float64], values: NDArray[np.float64], limits: Limits) -> tuple[int, int] | None:
    """The two readings whose difference is furthest beyond the limits, if any is."""
    worst, pair = limits.jump, None
    for sign in (1, -1):
        rise = sign * values - limits.per_hour * (times - times[0]) / _HOUR
        excess = rise - np.minimum.accumulate(rise)
        last = int(excess.argmax())
        if excess[last] > worst:
            worst, pair = float(excess[last]), (int(rise[:last].argmin()), last)
    return pair


def check_air_changes(report: Report, air: Rows, factor: str) -> None:
    """Fail a check for a change that would move a result by more than its u if it were the instrument's own.

    Every density of the air in the results has been multiplied by the input with the label `factor`, whose value is 1.
    """
    # By how many u a result moves, at most, for each unit of relative change of the air's density.
    leverage = 0.0
    for result in report.results:
        for component in result.budget:
            if component.label == factor and result.u:
                leverage = max(leverage, abs(component.sensitivity) / result.u)
    for name, limits in _LIMITS.items():
        if (pair := fastest_change(air["time"], air[name], limits)) is None:
            continue
        change, seconds = (float(air[column][pair[1]] - air[column][pair[0]]) for column in (name, "time"))
        first, last = (int(air["row"][index]) for index in pair)
        what = (
            f"The air's {name} changed by {change * limits.scale:+.2f} {limits.unit} in {seconds / 60:.1f} min,"
            f" from row {first} to row {last} of `air`."
        )
        if abs(change) * limits.density * leverage > 1:
            remedy = "Correct a mistyped reading, or check the instrument against another and weigh again."
            report.check(f"air {name}", False, f"{what} That is faster than a closed room changes. {remedy}")
        else:
            report.notes.append(f"{what} That is unusually fast, but moves no result by as much as its u.")
