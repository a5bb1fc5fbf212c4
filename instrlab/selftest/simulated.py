"""Short simulated runs, from the drivers to the certificate."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from instrlab.engine.analysing.analysis import analyse_run
from instrlab.engine.demos import run_demo
from instrlab.register.verification import verify_files
from instrlab.reports.export import export_run
from instrlab.selftest.example import Example, Expected

_EXPECTED = {
    "largest error, in standard uncertainties": Expected("0", within=3),
    "checks that failed": Expected("0"),
    "results that change when analysed again": Expected("0"),
    "faults in the run file": Expected("0"),
    "certificates written, as PDF and DCC": Expected("2"),
}


def _run(demo: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory(prefix="instrlab-selftest-") as folder:
        outcome = run_demo(demo, out=folder, seed=1)
        assert outcome.run is not None
        results, again = outcome.report.results, analyse_run(outcome.run, store=False).report.results
        errors = [abs(each.value - each.truth) / each.u for each in results if each.truth is not None and each.u]
        beginnings = {"pdf": b"%PDF", "dcc": b"<?xml"}
        for kind in beginnings:
            export_run(outcome.run, kind, Path(folder, f"certificate.{'xml' if kind == 'dcc' else kind}"))
        written = [file.read_bytes() for file in Path(folder).glob("certificate.*")]
        found = (
            float(np.max(errors)),
            sum(not check.passed for check in outcome.report.checks),
            sum((old.value, old.u) != (new.value, new.u) for old, new in zip(results, again, strict=True)),
            sum(len(finding.damage) for finding in verify_files([outcome.run])),
            sum(content.startswith(tuple(beginnings.values())) for content in written),
        )
    return dict(zip(_EXPECTED, found, strict=True))


EXAMPLES = tuple(
    Example(f"A simulated run of {demo}", "The simulator's true values, at seed 1", partial(_run, demo), _EXPECTED)
    for demo in ("double-substitution", "acoustic-resonance")
)
