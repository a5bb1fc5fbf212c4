"""The coverage of `fit lines` on simulated array spectra: `python -m tests.benchmarks.line_offsets`."""

import numpy as np

from instrlab.analysis.radiometry.lines_report import report_lines
from tests.support.array_spectra import mercury

CASES = {
    "straight error": (lambda at: 0.3 + 1e-3 * (at - 400), {}),
    "bent error": (lambda at: 0.3 - 1e-5 * (at - 400) ** 2, {}),
    "smoothed over 3 pixels": (lambda at: 0.3 + 0 * at, {"smoothing": 3}),
    "dim": (lambda at: 0.3 + 0 * at, {"peak": 4000}),
    "0.5 nm lines": (lambda at: 0.3 + 0 * at, {"width": 0.5, "step": 0.15}),
    "under two points to a width": (lambda at: 0.3 + 0 * at, {"step": 0.65}),
    "no weak neighbours": (lambda at: 0.3 + 0 * at, {"step": 0.65, "extra": {407.7837: 0, 434.7506: 0}}),
    "neighbours 1.5 times as strong": (lambda at: 0.3 + 0 * at, {"extra": {407.7837: 0.018, 434.7506: 0.0225}}),
    "wavy error": (lambda at: 0.3 + 0.02 * np.sin(at / 17), {}),
}


def study(case, seeds):
    """For each kind of result, the part within U and the rms of error/u; and the runs with a mark or a failed check."""
    error, settings = CASES[case]
    found, flagged = {"offset": [], "correction": []}, 0
    for seed in seeds:
        report, _ = report_lines(*mercury(seed, error, **settings))
        flagged += not report.passed or any(result.role != "item" for result in report.results)
        for result in report.results:
            if result.name in found:
                (at,) = result.at.values()
                miss = result.value - error(at) if result.name == "offset" else result.value + error(at - error(at))
                found[result.name].append((abs(miss) <= result.U, miss / result.u, result.u))
    columns = {name: np.transpose(rows) for name, rows in found.items()}
    return {name: (a.mean(), np.sqrt(np.mean(z**2)), np.median(u)) for name, (a, z, u) in columns.items()}, flagged


if __name__ == "__main__":
    for name in CASES:
        figures, flagged = study(name, range(1, 101))
        cells = [f"{kind} {inside:.1%}, {rms:.2f}, u {u:.2g} nm" for kind, (inside, rms, u) in figures.items()]
        print(name, *cells, f"{flagged} flagged", sep=" | ")
