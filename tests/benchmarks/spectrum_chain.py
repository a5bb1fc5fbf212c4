"""The coverage of a job whose standard is the item of the job before: `python -m tests.benchmarks.spectrum_chain`."""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instrlab.engine.running.runner import run_setup
from tests.support.benches import demo_setup


class Chain(NamedTuple):
    standard: str
    result: str
    first: dict
    second: dict
    """It measures at the ends of the first job's range, and between its points."""


def _lamp(step, **more):
    region = {"name": "A", "start": "280 nm", "stop": "340 nm", "step": step, "optics": "the sphere"}
    region["bandwidth"] = {"value": "1.46 nm", "u": "0.05 nm"}
    return {"regions": [region], "calibrations": 1, "timing": "fixed", **more}


def _detector(step):
    return {"start": "400 nm", "stop": "700 nm", "step": step, "extra": [], "cycles": 2, "timing": "fixed"}


CHAINS = {
    "responsivity": Chain("detector", "responsivity", _detector("100 nm"), _detector("150 nm")),
    "uv-irradiance": Chain("lamp", "irradiance", _lamp("20 nm"), _lamp("30 nm", reference="lamp")),
}


def second_setup(name, run, job=None, **keys):
    """On another bench, since each seed draws the instruments' true errors anew."""
    standard, result, _, second = CHAINS[name]
    instruments = demo_setup(name).station.instruments
    station = {
        "standards": {standard: {result: {"from": str(run), **keys}, "scale": None}},
        "instruments": {
            key: {"calibration": {"certificate": "Another"}} for key, entry in instruments.items() if entry.calibration
        },
    }
    return demo_setup(name, second | (job or {}), station)


def chain(name, seed, folder):
    first = run_setup(demo_setup(name, CHAINS[name].first), out=folder, seed=seed)
    return first, run_setup(second_setup(name, first.run, despite_checks=True), out=folder, seed=seed + 10_000)


def study(name, seeds):
    """The part within U and the rms of error/u: of the second job's results, and of the ratio of its two ends."""
    values, ratios = [], []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            results = chain(name, seed, Path(folder))[1].report.results
        results = [result for result in results if result.name == CHAINS[name].result]
        values += [((each.value - each.truth) / each.u, each.k) for each in results]
        ratio = results[0].number / results[-1].number
        shape = results[0].with_number(ratio).expanded()
        ratios.append(((shape.value - results[0].truth / results[-1].truth) / shape.u, shape.k))
    return [(np.mean(np.abs(z) <= k), np.sqrt(np.mean(z**2))) for z, k in map(np.transpose, (values, ratios))]


if __name__ == "__main__":
    for name in CHAINS:
        figures = study(name, range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 60)))
        print(name, *(f"{inside:.1%}, {rms:.2f}" for inside, rms in figures), sep=" | ", flush=True)
