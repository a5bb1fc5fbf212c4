"""How a resonance's loss divides between the resonator itself and its couplings.

A notch is S = 1 − (Q/Q_c) exp(iφ) / (1 + 2iQ δ), and a reflection has twice that circle. With the diameter correction
1/Q_i = 1/Q − cos φ / |Q_c| (Khalil et al., J. Appl. Phys. 111 (2012) 054510), the zero of a notch lies g_i from the
axis and that of a reflection g_i − g_c, where g_i = f/2Q_i. A transmission's circle has the diameter 1 − Q/Q_i beside
a through connection, if its two couplings are equal (Gregory, NPL Report MAT 58, 2021).
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from instrlab.analysis.resonance.estimates import Quantity
from instrlab.analysis.resonance.survey import Line
from instrlab.core.errors import AnalysisError

Coupling = Literal["transmission", "reflection", "notch"]


def coupling_width(line: Line, coupling: Coupling, thru: float) -> Quantity:
    """The part of a line's half-width that its couplings cause, in x.

    Raises:
        AnalysisError: The line does not have the shape of this kind of measurement.
    """
    fit, index = line.fit, line.index
    curve = fit.curve
    pole = curve.terms.poles[index]
    if coupling == "transmission":
        top = curve.amplitudes[index] / (pole.real - pole)
        if abs(curve.bare(np.array([pole.real]))[0] - top) > abs(top):
            raise AnalysisError("The line is smaller than its background, as in a notch or a reflection. Check --type.")
        return fit.area(index) * (curve.points.scale / thru)
    zero = fit.zero_width(index)
    if zero is None or zero.value > 1.5 * abs(pole.imag):
        raise AnalysisError(f"The line is a peak, and not the dip of a {coupling}. Check --type.")
    coupled = (fit.width(index) + zero * -1.0) * (1.0 if coupling == "notch" else 0.5)
    # A coupling's reactance X changes over the line by g/f, which moves 1/(1 + X²) by up to half of that fraction.
    return replace(coupled, unseen=coupled.value * abs(line.pole.imag) / line.pole.real / 2 / math.sqrt(3))
