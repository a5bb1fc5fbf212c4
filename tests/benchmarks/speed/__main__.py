import importlib
import os
import platform
import sys

PARTS = ("bench_time", "readings", "fits", "sweeps", "start", "growth")

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        importlib.import_module(f"tests.benchmarks.speed.{part}").main()
