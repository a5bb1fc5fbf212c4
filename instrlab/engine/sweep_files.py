"""Fits the resonances in one file, or in a series of files as one report."""

import dataclasses
import glob
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from instrlab.analysis.resonance.coupling import Coupling
from instrlab.analysis.resonance.report import check_options, report_sweep
from instrlab.core.errors import InputError, InstrlabError
from instrlab.core.outcome import Outcome
from instrlab.core.plot import Plot, Series, axis_label
from instrlab.core.report import Report, Result, first_few
from instrlab.engine.cores import on_all_cores
from instrlab.readers.file_names import NamedValues, values_in_names
from instrlab.readers.sweeps import load_sweep, parse_window
from instrlab.readers.touchstone import is_touchstone_name
from instrlab.traceability.simulated import any_simulated

_ENDINGS = ".csv", ".tsv", ".txt", ".dat", ".prn", ".cti", ".citi", ".xlsx"
_NO_SWEEPS = "readme", "license", "licence", ".", "~$"
_FILES_FOR_A_PROCESS = 10


@dataclasses.dataclass(frozen=True)
class SweepOptions:
    """How each file is read and fitted: the options of `fit resonance`."""

    modes: int | Literal["auto"] = 1
    coupling: Coupling | None = None
    thru: float | None = None
    order: int | None = None
    parameter: str = ""
    columns: str = ""
    window: str = ""

    def __post_init__(self) -> None:
        check_options(self.modes, self.coupling, self.thru)
        if self.window:
            parse_window(self.window)


def sweeps_named(paths: Sequence[Path], output: Path | None = None) -> list[Path]:
    """The files that some files, folders and patterns stand for, each once, without the command's own `output`."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = [path]
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if _may_be_a_sweep(file)]
        elif not path.exists() and "*" in str(path):
            files = sorted(map(Path, glob.glob(str(path))))
        if output and output.exists():
            if files == [path] and path.exists() and path.samefile(output):
                raise InputError(f"--table {output} would overwrite a sweep. Give it another name.")
            files = [file for file in files if not (file.exists() and file.samefile(output))]
        if not files:
            raise InputError(
                f"{path} holds no sweeps. Give Touchstone files, CITIfiles or tables, or a folder of them."
            )
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _may_be_a_sweep(file: Path) -> bool:
    name = file.name.lower()
    return file.is_file() and (name.endswith(_ENDINGS) or is_touchstone_name(name)) and not name.startswith(_NO_SWEEPS)


def fit_file(path: Path, options: SweepOptions) -> Outcome:
    """The fit of one file."""
    loaded = load_sweep(
        path,
        parameter=options.parameter,
        reflection=options.coupling == "reflection",
        columns=options.columns,
        window=options.window,
    )
    report = report_sweep(
        *loaded.sweep, modes=options.modes, order=options.order, coupling=options.coupling, thru=options.thru
    )
    report.notes[:0] = filter(None, [loaded.source, *loaded.warnings])
    return Outcome(report, simulated=any_simulated(path))


def fit_files(
    paths: Sequence[Path], options: SweepOptions, *, against: str = "", processes: int | None = None
) -> Outcome:
    """One report on many files, in the order of the value in their names. A bad file fails a check.

    Each result is `at` its file and that value, and each check's name ends in its file's.

    Raises:
        InputError: No file can be read, or a name lacks the value that `against` asks for.
    """
    named = values_in_names([path.stem for path in paths], against)
    if named is None and len({path.parent for path in paths}) > 1:
        named = values_in_names([path.parent.name for path in paths])
    unique = len({path.name for path in paths}) == len(paths)
    names = [path.name if unique else str(path) for path in paths]
    task = partial(_fitted, options=options)
    outcomes = list(on_all_cores(task, paths, processes=processes, worth_a_process=_FILES_FOR_A_PROCESS))
    errors = [outcome for outcome in outcomes if isinstance(outcome, InstrlabError)]
    if len(errors) == len(paths):
        raise errors[0]
    report = Report(at_units={"value": named.unit} if named else {})
    noted: dict[str, list[str]] = {}
    for index in sorted(range(len(paths)), key=lambda index: named.values[index] if named else index):
        name, outcome = names[index], outcomes[index]
        if isinstance(outcome, InstrlabError):
            report.check(f"file {name}", False, str(outcome))
            continue
        at: dict[str, str | int | float] = {"file": name, "value": named.values[index]} if named else {"file": name}
        report.results += [dataclasses.replace(result, at=at | dict(result.at)) for result in outcome.report.results]
        report.checks += [dataclasses.replace(check, name=f"{check.name} {name}") for check in outcome.report.checks]
        report.meanings |= outcome.report.meanings
        for note in outcome.report.notes:
            noted.setdefault(note, []).append(name)
    for note, files in noted.items():
        report.notes.append(note if len(files) == len(paths) - len(errors) else f"{first_few(files)}: {note}")
    if named is None and len(paths) > 1:
        report.notes.append("The files' names do not show which number varies. Give its unit, as in --against dBm.")
    failed = {
        name
        for name, outcome in zip(names, outcomes, strict=True)
        if isinstance(outcome, Outcome) and outcome.exit_status
    }
    report.plots += _plots(report.results, named, names, failed)
    return Outcome(report, simulated=any(isinstance(outcome, Outcome) and outcome.simulated for outcome in outcomes))


def _fitted(path: Path, options: SweepOptions) -> Outcome | InstrlabError:
    """A file's outcome or error, in a form that can pass between processes."""
    try:
        outcome = fit_file(path, options)
    except InstrlabError as error:
        return error
    results = [dataclasses.replace(result, number=None) for result in outcome.report.results]
    return dataclasses.replace(outcome, report=dataclasses.replace(outcome.report, results=results, plots=[]))


def _plots(results: list[Result], named: NamedValues | None, names: list[str], failed: set[str]) -> list[Plot]:
    """Each kind of result against the value in the names, or else against the files' order."""
    places = dict(zip(names, named.values if named else range(1, len(names) + 1), strict=True))
    axis = axis_label(named.quantity, named.unit) if named else "File number"
    plots = []
    for name in dict.fromkeys(result.name for result in results if result.name != "g"):
        groups: dict[str, list[Result]] = {}
        for result in results:
            if result.name == name:
                doubt = ", a check failed" if result.at["file"] in failed else ""
                groups.setdefault(f"mode {result.at['mode']}{doubt}", []).append(result)
        series = tuple(
            Series(
                label,
                [places[str(result.at["file"])] for result in group],
                [result.value for result in group],
                u=[result.u or math.nan for result in group],
            )
            for label, group in groups.items()
        )
        plots.append(
            Plot(f"{name}, with its standard uncertainty", axis, axis_label(name, "Hz" if name == "f" else ""), series)
        )
    return plots
