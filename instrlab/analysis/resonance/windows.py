"""What a user would get from a part of the sweep.

The linearised fit tells how a result moves with the window while the model stays the same. Where the background only
describes the data, a part of the sweep also calls for another model, so it is searched afresh.
"""

from instrlab.analysis.resonance.estimates import WINDOWS
from instrlab.analysis.resonance.points import MIN_FREQUENCIES
from instrlab.analysis.resonance.survey import Line, find_lines, same_mode

_NARROW = 0.05
"""The tails of a narrower line have all but ended within the smallest window."""


def in_windows(lines: list[Line], wanted: int | None, order: int | None) -> list[list[Line]]:
    """For each line, the same line as the middle parts of its sweep give it. The options are those of `find_lines`."""
    found: list[list[Line]] = [[] for _ in lines]
    for fit in {id(line.fit): line.fit for line in lines if _depends_on_the_model(line)}.values():
        points = fit.curve.points
        for fraction in WINDOWS:
            if (abs(points.distinct) <= fraction).sum() < 2 * MIN_FREQUENCIES:
                continue
            reach = fraction * points.half_span * (1 + 1e-9)
            part = points.between(points.centre - reach, points.centre + reach)
            others = [other for other in find_lines(part, wanted, order) if not other.doubt]
            for line, same in zip(lines, found, strict=True):
                nearest = min(others, key=lambda other: abs(other.pole - line.pole), default=None)
                if line.fit is fit and nearest and same_mode(nearest.pole, line.pole):
                    same.append(nearest)
    return found


def _depends_on_the_model(line: Line) -> bool:
    """Whether a wide line stands on more than a cable's slope and ripple, or beside others that leave structure."""
    terms = line.fit.curve.terms
    if abs(terms.poles[line.index].imag) < _NARROW:
        return False
    return terms.order > 2 or len(terms.echoes) > 0 or (len(terms.poles) > 1 and not line.fit.noise.white)
