"""Does one task for many files, on all cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import TypeVar

from instrlab.core.errors import InstrlabError

_MAX_PROCESSES = 61  # Windows can wait for no more
_MAX_AT_ONCE = 8  # More would keep Ctrl-C waiting
_Answer = TypeVar("_Answer")


def on_all_cores(
    task: Callable[[Path], _Answer], paths: Sequence[Path], *, processes: int | None, worth_a_process: int
) -> Iterator[_Answer]:
    """The task's answer for each path in turn.

    A new process spends seconds on its imports. Unless `processes` says how many to use, one is started only for so
    many paths as are `worth_a_process`.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    processes = min(processes or min(cores, len(paths) // worth_a_process), len(paths), _MAX_PROCESSES)
    if processes < 2:
        yield from map(task, paths)
        return
    # Each process has a core to itself, so BLAS's own threads would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(
        processes, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield from pool.map(task, paths, chunksize=min(1 + len(paths) // (50 * processes), _MAX_AT_ONCE))
    except BrokenProcessPool:
        raise InstrlabError("An analysing process died, perhaps for lack of memory. Try --processes 1.") from None
    finally:
        pool.shutdown(cancel_futures=True)
