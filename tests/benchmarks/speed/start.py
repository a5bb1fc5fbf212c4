"""From the start of the process to the first reading of a headless run."""

import tempfile

from tests.benchmarks.speed import best_of, show
from tests.benchmarks.speed.meter import served
from tests.benchmarks.speed.readings import launch, ours, theirs

ACOUSTIC = """
import os, time, instrlab

class First(instrlab.Observer):
    def row(self, *_):
        print(time.time(), 0, flush=True)
        os._exit(0)

instrlab.run_demo("acoustic-resonance", observer=First())
"""


def main():
    with tempfile.TemporaryDirectory() as folder, served(folder, 2) as address:
        mine, acoustic, whole, first = best_of(
            7,
            ours=lambda: ours(folder)[0],
            acoustic=lambda: launch(["-c", ACOUSTIC], folder)[0],
            whole=lambda: theirs(folder, address, 2)[2],
            first=lambda: theirs(folder, address, 2)[0],
        )
    show("Start to the first reading", mine, "PyMeasure's whole run", whole, 1.0, "s")
    show("The same for the acoustic demo, with its simulators", acoustic, "PyMeasure's whole run", whole, 0.7, "s")
    print(f"  PyMeasure's own first reading comes after {first:.3g} s")
