"""The ticks of an axis of dates, whose values are UTC seconds since 1970."""

import math
from datetime import UTC, datetime

_DAY = 86_400
_MONTH = 30.44 * _DAY
_SECONDS = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, _DAY, 2 * _DAY, 7 * _DAY, 14 * _DAY)
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 600, 2400)
_LAST = 3e10
_PIXELS_FOR_A_DATE = 95


def _utc(seconds: float) -> datetime:
    return datetime.fromtimestamp(min(max(seconds, 0), _LAST), UTC)


def date_ticks(low: float, high: float, pixels: float) -> tuple[float, list[float]]:
    """The spacing in seconds, and the ticks: at whole minutes, days, months or years."""
    low, high = max(low, 0), min(high, _LAST)
    least = (high - low) / max(1.5, pixels / _PIXELS_FOR_A_DATE)
    for step in _SECONDS:
        if step >= least:
            return step, [float(step * n) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    months = next((each for each in _MONTHS if each * _MONTH >= least), _MONTHS[-1])
    counts = range(12 * _utc(low).year, 12 * _utc(high).year + 12)
    firsts = [datetime(n // 12, n % 12 + 1, 1, tzinfo=UTC).timestamp() for n in counts if n % months == 0]
    return months * _MONTH, [first for first in firsts if low <= first <= high]


def date_text(seconds: float, spacing: float) -> str:
    """A day, with its time below it where ticks are closer than a day."""
    moment = _utc(seconds)
    if spacing >= _DAY:
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%Y-%m-%d}\n{moment:%H:%M}" if spacing >= 60 else f"{moment:%Y-%m-%d}\n{moment:%H:%M:%S}"
