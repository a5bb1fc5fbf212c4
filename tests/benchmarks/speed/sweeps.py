"""`fit resonance` on notch sweeps, beside resonator_tools.

python -m tests.benchmarks.speed.sweeps [--files 1000] [--cpu]

A folder is timed by the clock, from the start of each program, so it needs an idle machine. With `--cpu` it is fitted
in this process instead, and its CPU time is halved, as on two cores without their start-up.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from tests.benchmarks.speed import best_of, show  # isort: skip (it limits BLAS to one thread before numpy loads)

import numpy as np
from resonator_tools.circuit import notch_port

from instrlab import read_sweep, report_sweep
from instrlab.engine.sweep_files import SweepOptions, fit_files

Q, Q_COUPLING = 1e5, 1.6e5
THEIR_LOOP = """
from pathlib import Path
import numpy as np
from resonator_tools.circuit import notch_port
for path in sorted(Path(folder).iterdir()):
    f, level, phase = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    notch_port(f, 10 ** (level / 20) * np.exp(1j * np.radians(phase))).autofit()
"""


def notch(seed, slope=0.0, ripple=0.0):
    """2,001 points over 5 to 30 line widths, behind 50 ns of cable, with noise of 0.1 % to 1 % of the background."""
    chance = np.random.default_rng(seed)
    x = np.linspace(-1, 1, 2001)
    detuning = (x + chance.uniform(-0.1, 0.1)) * 5 * 6 ** chance.random()
    f = 5e9 * (1 + detuning / (2 * Q))
    line = 1 - Q / Q_COUPLING * np.exp(0.3j) / (1 + 1j * detuning)
    cable = 0.3 * np.exp(-2j * np.pi * f * 50e-9) * (1 + slope * x) / (1 - ripple * np.exp(-7j * x))
    return f, line * cable + 3e-4 * 10 ** chance.random() * chance.standard_normal(2 * len(x)).view(complex)


def cpu_time(action, count=1):
    def contender():
        start = time.process_time()
        action()
        return (time.process_time() - start) / count

    return contender


def compare(work, sweeps, rounds):
    def ours():
        for sweep in sweeps:
            assert report_sweep(*sweep, coupling="notch").result("Q_internal").u > 0

    def theirs():
        for sweep in sweeps:
            notch_port(*sweep).autofit()

    times = best_of(rounds, ours=cpu_time(ours, len(sweeps)), peer=cpu_time(theirs, len(sweeps)))
    show(work, times[0], "autofit", times[1], 0.5)


def clock_time(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def compare_folder(count, by_cpu):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"notch_{number}mK.csv") for number in range(count)]
        for seed, path in enumerate(paths):
            f, y = notch(seed)
            columns = np.column_stack([f, 20 * np.log10(np.abs(y)), np.angle(y, deg=True)])
            np.savetxt(path, columns, ["%.1f", "%.6f", "%.6f"], ",", header="Freq(Hz),S21(DB),S21(DEG)", comments="")
        loop = f"folder = {folder!r}{THEIR_LOOP}"
        if by_cpu:
            fit = cpu_time(lambda: fit_files(paths, SweepOptions(coupling="notch"), processes=1), 2)
            ours, theirs = best_of(2, ours=fit, peer=cpu_time(lambda: exec(loop, {})))
        else:
            ours = clock_time("-m", "instrlab", "fit", "resonance", folder, "--type", "notch", "--processes", 2)
            theirs = clock_time("-W", "ignore", "-c", loop)
    work = f"A folder of {count} sweeps, " + ("half the CPU time" if by_cpu else "on two cores")
    show(work, ours, "a resonator_tools loop", theirs, 0.3, "s")


def main(files=1000, by_cpu=False):
    warnings.simplefilter("ignore")
    compare("A notch of 2,001 points", [notch(seed) for seed in range(12)], 3)
    compare("The same on a slope of 2 %", [notch(seed, slope=0.02) for seed in range(6)], 2)
    compare("The same with ripple of 2 %", [notch(seed, ripple=0.02) for seed in range(6)], 2)
    if "INSTRLAB_REFERENCE_DATA" in os.environ:
        for name in ("rgref_-20dB.csv", "temperature/nyu_30mK.csv"):
            path = Path(os.environ["INSTRLAB_REFERENCE_DATA"], "resonance/field", name)
            compare(f"The measured {name}", [read_sweep(path, columns="Hz,dB,deg")], 2)
    compare_folder(files, by_cpu)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--cpu", action="store_true")
    options = parser.parse_args()
    main(options.files, options.cpu)
