"""The studies of the resonance fit, which the tests make small and a benchmark makes whole."""

from collections import defaultdict

import numpy as np

from instrlab import report_sweep
from instrlab.core.uncertainty import coverage_factor
from tests.support.circuits import with_resonator, without_resonator
from tests.support.coverage import Tally

_NOTCH, _REFLECTION, _TRANSMISSION = ({"coupling": kind} for kind in ("notch", "reflection", "transmission"))
MEASURED = {
    "field/e5080b_s11_only.s2p": ("", _REFLECTION),
    "field/201903121507.csv": ("GHz,dB,rad", _NOTCH),
    "field/mines_zpin_0in.csv": ("Hz,dB,deg", _REFLECTION),
    "field/mines_in_seal.csv": ("", _REFLECTION),
    "field/glasgow_10dBm.csv": ("Hz,mag,rad", _REFLECTION),
    **{f"field/temperature/nyu_{mk}mK.csv": ("Hz,dB,deg", _NOTCH) for mk in (30, 90, 150, 210, 270, 315)},
    "field/sample_data.csv": ("Hz,dB,deg", _NOTCH),
    "field/rgref_-20dB.csv": ("Hz,dB,deg", _NOTCH),
    "field/nist_lumped.csv": ("GHz,dB,deg", _NOTCH),
    "field/mcta_1.dat": ("-,Hz,re,im", {}),
    "field/mcta_d1.dat": ("-,Hz,re,im", {"modes": 2}),
    "sweeps/Figure6b.txt": ("", _TRANSMISSION),
    "sweeps/Table6c27.txt": ("", _REFLECTION),
    "sweeps/Figure23.txt": ("", _TRANSMISSION),
    "sweeps/S21testdata.s2p": ("", _NOTCH),
}
"""Each measured sweep of one resonance or two, with its columns and the options of its fit."""


def invented(seeds, circuit=without_resonator, **options):
    """The seeds whose sweep has no resonator, and passes every check."""
    cases = ((seed, circuit(seed)) for seed in seeds)
    return [seed for seed, case in cases if report_sweep(case.frequency, case.response, **options).passed]


def recovered(seeds):
    """The seeds whose resonator fails a check, and a tally of each kind of result from the others."""
    missed, kinds = [], defaultdict(Tally)
    for seed in seeds:
        case = with_resonator(seed)
        report = report_sweep(case.frequency, case.response, coupling=case.kind, thru=case.thru)
        if not report.passed:
            missed.append(seed)
            continue
        for result in report.results:
            if result.name in case.truth:
                tally, error = kinds[result.name], result.value - case.truth[result.name]
                tally.errors.append(error)
                tally.uncertainties.append(result.u)
                tally.covered.append(abs(error) <= coverage_factor(result.dof) * result.u)
    return missed, kinds


def window_shifts(sweep, fraction, **options):
    """How far each result moves in the middle part of a sweep: in the larger of its two u, and in that of the whole.

    None if the part gives no results.
    """
    frequency, response = sweep
    keep = np.abs(frequency - (frequency.max() + frequency.min()) / 2) <= fraction * np.ptp(frequency) / 2
    whole, part = report_sweep(*sweep, **options), report_sweep(frequency[keep], response[keep], **options)
    pairs = [(whole.result(each.name, **each.at), each) for each in part.results]
    if not pairs:
        return None
    larger = [abs(first.value - second.value) / max(first.u, second.u) for first, second in pairs]
    return larger, [abs(first.value - second.value) / first.u for first, second in pairs]
