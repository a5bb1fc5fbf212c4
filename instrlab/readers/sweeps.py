"""A sweep from a Touchstone file, a CITIfile or a table: which trace is meant, and which of its points."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instrlab.core.errors import InputError
from instrlab.core.quantities import parse_quantity
from instrlab.core.report import first_few
from instrlab.readers.citi import is_citi_text, parse_citi
from instrlab.readers.plain_rows import plain_table
from instrlab.readers.sweep_tables import blocks_of, table_traces
from instrlab.readers.tables import MAX_ROWS, parse_table
from instrlab.readers.text import decode, read_bytes
from instrlab.readers.touchstone import is_touchstone_name, is_touchstone_text, parse_touchstone
from instrlab.readers.traces import Trace

MAX_MISSING = 0.1
"""The fraction of its points that a sweep may lack."""
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class SweepFile(NamedTuple):
    """Frequencies in Hz, with the complex response at each."""

    frequency: NDArray[np.float64]
    response: NDArray[np.complex128]


class LoadedSweep(NamedTuple):
    """A sweep, with a sentence on which trace it is, and one on each thing that was assumed or left out."""

    sweep: SweepFile
    source: str
    warnings: list[str]


def read_sweep(
    path: str | Path, *, parameter: str = "", reflection: bool = False, columns: str = "", window: str = ""
) -> SweepFile:
    r"""Read a sweep from a Touchstone file, a CITIfile or a table. Missing points are left out, with a warning.

    Args:
        path: The file.
        parameter: The trace to take, such as "S22". Without it, the only one that was measured; or else, from
            Touchstone and CITI, S21.
        reflection: Prefer S11 to S21.
        columns: What a table's columns hold, such as "GHz,re,im", where its header does not say.
        window: The part to keep, such as "1.75GHz:2.25GHz".

    Returns:
        The `frequency` in Hz and the `response`, whose phase is zero if the file has magnitudes alone. The frequencies
        rise, unless the file has several passes: those stay in the order taken.

    Raises:
        InputError: The file cannot be read, or leaves the trace or its columns in doubt.

    Examples:
        >>> lines = ["# GHz S RI R 50", *(f"{2 + point / 1000} 0.5 {point / 100}" for point in range(20))]
        >>> _ = Path("cavity.s1p").write_bytes("\n".join(lines).encode())
        >>> sweep = read_sweep("cavity.s1p")
        >>> float(sweep.frequency[0]), complex(sweep.response[0])
        (2000000000.0, (0.5+0j))
    """
    loaded = load_sweep(Path(path), parameter=parameter, reflection=reflection, columns=columns, window=window)
    for warning in loaded.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return loaded.sweep


def load_sweep(
    path: Path, *, parameter: str = "", reflection: bool = False, columns: str = "", window: str = ""
) -> LoadedSweep:
    """As `read_sweep`, with what a report should say about the file."""
    traces, is_table = _traces(path, columns)
    trace, source = _chosen(traces, path, parameter, reflection, is_table)
    known = np.isfinite(trace.frequency) & np.isfinite(trace.response)
    notes = [trace.note] if trace.note else []
    if not known.all():
        missing = np.flatnonzero(~known)
        which = f"{len(missing)} of {len(known)} points (number {first_few([str(each + 1) for each in missing])})"
        if len(missing) > MAX_MISSING * len(known):
            raise InputError(
                f"{path} has no value at {which}, and at most {MAX_MISSING:.0%} may lack one. Check its columns."
            )
        notes.append(f"Left out for lack of a value: {which}.")
    frequency, response = trace.frequency[known], trace.response[known]
    if frequency.min() < 0:
        raise InputError(f"{path} holds a negative frequency. Check its columns.")
    keep = np.arange(len(frequency)) if _has_passes(frequency) else np.argsort(frequency, kind="stable")
    if window:
        low, high = parse_window(window)
        keep = keep[(frequency[keep] >= low * (1 - 1e-14)) & (frequency[keep] <= high * (1 + 1e-14))]
        if not len(keep):
            covered = f"{frequency.min():.10g} Hz to {frequency.max():.10g} Hz"
            raise InputError(f"{path} covers {covered}, and has no point in --window {window}. Change the window.")
    return LoadedSweep(SweepFile(frequency[keep], response[keep]), source, notes)


def _has_passes(frequency: NDArray[np.float64]) -> bool:
    """Whether the frequency goes over the same ground again, in runs of several points."""
    steps = np.diff(frequency)
    senses = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(senses))
    return bool(0 < turns < len(senses) / 3 and np.abs(steps).sum() > 1.2 * np.ptp(frequency))


def _traces(path: Path, columns: str) -> tuple[list[Trace], bool]:
    """Every trace in a file, and whether it is a table."""
    content, name = read_bytes(path), str(path)
    if not content.startswith(_WORKBOOKS):
        text = decode(content, name, lenient=True)
        if (count := text.count("\n")) > MAX_ROWS:
            raise InputError(f"{path} has {count} lines, and the limit is {MAX_ROWS}. Save a part of the sweep.")
        is_citi = is_citi_text(text)
        if is_citi or is_touchstone_name(name) or (not columns and is_touchstone_text(text)):
            if columns:
                kind = "CITIfile" if is_citi else "Touchstone file"
                raise InputError(f"{path} is a {kind}, which states its own columns. Use --parameter instead.")
            return (parse_citi if is_citi else parse_touchstone)(text, name), False
        if blocks := blocks_of(text, name):
            found = [(channel, trace) for channel, table in blocks for trace in table_traces(table, columns)]
            return [trace._replace(name=f"{channel} {trace.name}".strip()) for channel, trace in found], True
        if plain := plain_table(text, name):
            return table_traces(plain, columns), True
    return table_traces(parse_table(content, name), columns), True


def _chosen(traces: list[Trace], path: Path, parameter: str, reflection: bool, is_table: bool) -> tuple[Trace, str]:
    """The trace that is meant, and a sentence that names it."""
    names = [trace.name for trace in traces]
    if len(set(names)) < len(names):
        traces = [trace._replace(name=f"#{number} {trace.name}".strip()) for number, trace in enumerate(traces, 1)]
    if parameter:
        found = _named(traces, parameter)
        if not found and not any(names):
            raise InputError(f"{path} does not name its traces, so --parameter cannot choose. Use --columns instead.")
        if len(found) != 1:
            count = f"{len(found)} traces called" if found else "no"
            raise InputError(f"{path} has {count} {parameter.upper()}. Choose from {_listed(found or traces)}.")
        return found[0], f"The parameter is {found[0].name}."
    measured = [trace for trace in traces if _varies(trace)] or traces
    if len(measured) == 1:
        only = ", the only one that was measured" if len(traces) > 1 else ""
        return measured[0], f"The parameter is {measured[0].name}{only}." if measured[0].name else ""
    found = []
    if reflection or not is_table:
        # An analyser fills what it did not measure with a constant, so the usual parameter may be missing.
        same_kind = [trace for trace in measured if bool(re.search(r"S(\d+)_?\1$", trace.name)) == reflection]
        found = _named(measured, "S11" if reflection else "S21") or same_kind
    if len(found) != 1:
        raise InputError(f"{path} holds the traces {_listed(measured)}. Choose one with --parameter.")
    return found[0], f"The parameter is {found[0].name}; --parameter chooses another."


def _named(traces: list[Trace], parameter: str) -> list[Trace]:
    wanted = set(parameter.upper().split())
    return [trace for trace in traces if wanted <= set(trace.name.upper().split())]


def _listed(traces: list[Trace]) -> str:
    return ", ".join(trace.name for trace in traces[:16]) + (", ..." if len(traces) > 16 else "")


def _varies(trace: Trace) -> bool:
    known = trace.response[np.isfinite(trace.response)]
    return bool((known != known[:1]).any())


def parse_window(text: str) -> tuple[float, float]:
    """The two frequencies of `--window`, in Hz."""
    try:
        low, high = sorted(parse_quantity(end, "Hz") for end in text.split(":"))
    except ValueError as error:
        cause = "" if "unpack" in str(error) else f" {error}."
        raise InputError(f"--window {text}:{cause} Write two frequencies, like 1.75GHz:2.25GHz.") from None
    return low, high
