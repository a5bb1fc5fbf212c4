"""The resonances in one sweep, or in a series of them."""

import math
from collections.abc import Sequence
from pathlib import Path

from instrlab.analysis.resonance.coupling import Coupling
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.engine.sweep_files import SweepOptions, fit_file, fit_files, sweeps_named


def fit_resonance(
    paths: Sequence[Path],
    modes: str = "1",
    coupling: Coupling | None = None,
    thru: str = "",
    window: str = "",
    columns: str = "",
    parameter: str = "",
    order: int | None = None,
    against: str = "",
    table: Path | None = None,
    processes: int | None = None,
) -> Outcome:
    """The outcome of `instrlab fit resonance`. `table` is a file that the caller will write, and so is no sweep."""
    if modes.lower() != "auto" and not (modes.isdecimal() and len(modes) < 9):
        raise InputError(f"--modes {modes}: give a number, or auto.")
    level = _level(thru) if thru else None
    options = SweepOptions(
        "auto" if modes.lower() == "auto" else int(modes), coupling, level, order, parameter, columns, window
    )
    files = sweeps_named(paths, table)
    if is_one_sweep(paths, table, against):
        return fit_file(files[0], options)
    if table:
        _check_table_name(table)
    return fit_files(files, options, against=against, processes=processes)


def is_one_sweep(paths: Sequence[Path], table: Path | None, against: str) -> bool:
    """Whether one file's own fit is wanted, and not a series."""
    return len(paths) == 1 and not table and not against and sweeps_named(paths) == list(paths)


def _level(text: str) -> float:
    """A magnitude, from a plain number or a level in dB."""
    number = text.lower().replace("\N{MINUS SIGN}", "-").strip()
    try:
        return math.pow(10, float(number[:-2]) / 20) if number.endswith("db") else float(number)
    except (ValueError, OverflowError):
        raise InputError(f"--thru {text}: give a magnitude like 0.87, or a level like -1.2dB.") from None


def _check_table_name(path: Path) -> None:
    """Refuse to write over anything but an earlier table, since that might be a sweep."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"--table {path}: end the name in .csv.")
    if path.is_file():
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            first = stream.readline(200)
        if first and not first.startswith("file,value"):
            raise InputError(
                f"--table {path} would overwrite a file that is not a table of fits. Give it another name."
            )
