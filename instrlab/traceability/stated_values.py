"""Fills in the values that a station or job takes from elsewhere, or states with a covariance matrix.

Both become ordinary tables of `value` and `u`, with an `origin`, before anything else reads them. What was taken is
kept among the source's files, so a run file needs neither the earlier run nor the certificate again.
"""

import contextlib
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np

from instrlab.core.context import Source
from instrlab.core.errors import InputError, suggestion
from instrlab.core.fields import Origin, Unit
from instrlab.core.job import Job
from instrlab.core.plot import axis_label
from instrlab.core.quantities import format_quantity
from instrlab.core.section import Section, faults_in, validate
from instrlab.core.station import Certified, Covariance, Station
from instrlab.core.uncertainty import Influence, split_covariance
from instrlab.traceability.knowledge import Knowledge
from instrlab.traceability.measurement_errors import Use, is_error_of_first_release

_ROUNDING = 0.05
"""How far a stated u may lie from its matrix's diagonal: the most that rounding to two digits does."""


class Reference(Section):
    """What may stand beside `from`."""

    old_keys: ClassVar = {"less": "subtract"}

    result: str = ""
    at: dict[str, str | int | float] = {}
    subtract: str = ""
    """An exact quantity to subtract: the nominal value, where a correction is wanted and the whole is certified."""
    sign: Literal[1, -1] | None = None
    """What the value is multiplied by, in place of the rule for measurement errors."""
    despite_checks: bool = False


Taken = dict[tuple[str, ...], dict[str, Any]]
"""What was kept of each source, by the path of the key that names it."""


def traced_station(station: Station, source: Source, known: Knowledge) -> Station:
    """A station whose standards and corrections all have their values."""
    calibrations = {name: entry.calibration for name, entry in station.instruments.items() if entry.calibration}
    given = {
        "standards": station.standards,
        "instruments": {name: {"calibration": each.model_extra or {}} for name, each in calibrations.items()},
    }
    table, taken = _filled(given, station.covariances, source, station, known)
    instruments, standards = dict(station.instruments), table["standards"]
    for name, calibration in calibrations.items():
        own = [kept for path, kept in taken.items() if path[:2] == ("instruments", name)]
        update = table["instruments"][name]["calibration"] | _due(calibration.due, own)
        # A table of corrections has no `origin` to name its certificate.
        numbers = [kept["certificate"] for kept in own if "table" in kept["stated"]]
        if numbers and not calibration.certificate:
            update["certificate"] = ", ".join(dict.fromkeys(numbers))
        instruments[name] = instruments[name].model_copy(update={"calibration": calibration.model_copy(update=update)})
    for name, standard in standards.items():
        own = [kept for path, kept in taken.items() if path[:2] == ("standards", name) and kept.get("due")]
        if own:
            stated = {key: standard.pop(key) for key in list(standard) if key.strip().lower() == "due"}
            standard |= _due(validate(Certified, stated, source.name, "standards", name).due, own)
    return station.model_copy(update={"standards": standards, "instruments": instruments})


def _due(stated: date | None, sources: Sequence[dict[str, Any]]) -> dict[str, date]:
    """The earliest of the station's due date and the recalibration dates of the certificates that it reads."""
    days = [date.fromisoformat(kept["due"]) for kept in sources if kept.get("due")]
    return {"due": min([*days, stated or date.max])} if days else {}


def traced_parameters(job: Job, source: Source, station: Station, known: Knowledge) -> dict[str, Any]:
    """A job's parameters with all their values."""
    return dict(_filled({"parameters": job.parameters}, job.covariances, source, station, known)[0]["parameters"])


def _filled(
    table: dict[str, Any],
    covariances: Sequence[Covariance],
    source: Source,
    station: Station,
    known: Knowledge,
) -> tuple[Any, Taken]:
    sources: Taken = {}

    def walk(node: Any, path: tuple[str, ...]) -> Any:
        if isinstance(node, list | tuple):
            return [walk(entry, (*path, str(number))) for number, entry in enumerate(node, 1)]
        if not isinstance(node, Mapping):
            return node
        file = next((value for key, value in node.items() if str(key).lower() == "from"), None)
        if isinstance(file, str) and file.strip().lower().endswith((".h5", ".xml")):
            rest = {key: value for key, value in node.items() if str(key).lower() != "from"}
            reference = validate(Reference, rest, source.name, *path)
            try:
                sources[path] = _kept(file.strip(), reference, source, path, known)
                return _stated(sources[path], file.strip(), reference, simulated=station.simulation is not None)
            except (InputError, ValueError) as error:
                raise faults_in(source.name, f"`{'.'.join(path)}`: {error}", [(path, str(error))]) from None
        return {key: walk(value, (*path, key)) for key, value in node.items()}

    filled = walk(table, ())
    taken: set[int] = set()
    for number, covariance in enumerate(covariances, 1):
        try:
            entries = [_entry(filled, path) for path in covariance.of]
            if len(fresh := set(map(id, entries)) - taken) < len(entries):
                raise ValueError("a value is named twice. Put all that are correlated into one matrix, each once")
            taken |= fresh
            _correlate(entries, covariance)
        except ValueError as error:
            raise InputError(f"{source.name}: `covariances[{number}]`: {str(error).rstrip('.')}.") from None
    return filled, sources


def _kept(file: str, reference: Reference, source: Source, path: tuple[str, ...], known: Knowledge) -> dict[str, Any]:
    """What is taken from a source, as the run file keeps it."""

    def key_of(*parts: object) -> str:
        asked = json.dumps([reference.result, reference.at, *parts], sort_keys=True, ensure_ascii=False)
        return f"{file}, {asked}.json"

    is_dcc, is_instrument = file.lower().endswith(".xml"), path[0] == "instruments"
    sign = reference.sign or (1 if "error" in path[-1].lower() and not is_instrument else 0)
    by_reading = is_instrument and len(path) == 4 and not reference.subtract
    use = Use(is_instrument, by_reading, sign, correction="correction" in path[-1].lower() and not is_instrument)
    key = key_of(path[0], is_instrument, by_reading, sign) if is_dcc or is_instrument or reference.sign else key_of()
    if use.correction and (source.folder is not None or key_of(path[0], *use) in source.files):
        key = key_of(path[0], *use)
    if source.folder is not None and is_dcc:
        source.files[key] = json.dumps(_from_dcc(file, reference, source, use, path[0] == "parameters")).encode()
    elif source.folder is not None:
        from instrlab.traceability.earlier_results import from_run
        from instrlab.traceability.earlier_spectra import SPECTRA, spectrum_from_run

        run, field = source.folder / file.replace("\\", "/"), path[-1].strip().lower()
        whole = path[0] == "standards" and field in SPECTRA and not reference.subtract
        spectrum = spectrum_from_run(run, reference.result or field, reference.at, known) if whole else None
        extract = spectrum or from_run(run, reference.result, reference.at, use, known)
        source.files[key] = json.dumps(extract._asdict()).encode()
    elif key not in source.files:
        kept = _stored(source, key_of(), file)
        return _read_again(kept, file, reference, source, use) if is_dcc else _with_sign(kept, use)
    return _stored(source, key, file)


def _from_dcc(file: str, reference: Reference, source: Source, use: Use, is_parameter: bool) -> dict[str, Any]:
    from instrlab.traceability.earlier_results import from_dcc

    extract = from_dcc(source.file(file), file, reference.result, reference.at, use)
    # A standard or an instrument takes the date as its `due`. A parameter has no such key.
    if is_parameter and extract.due and extract.due < str(date.today()):
        extract.reservations["overdue"] = f"OVERDUE: its recalibration was due on {extract.due}."
    return extract._asdict()


def _read_again(kept: dict[str, Any], file: str, reference: Reference, source: Source, use: Use) -> dict[str, Any]:
    """Release 0.1.0 kept a measurement error with its own sign, and no date. It kept the DCC too, which has both."""
    with contextlib.suppress(InputError, LookupError, ValueError):
        again = _from_dcc(file, reference, source, use._replace(by_reading=False), is_parameter=False)
        if again["stated"]["value"].lstrip("-") == kept["stated"]["value"].lstrip("-"):
            return again
    return kept


def _with_sign(kept: dict[str, Any], use: Use) -> dict[str, Any]:
    """Release 0.1.0 kept an earlier run's error with its own sign, as an instrument's correction."""
    from instrlab.traceability.earlier_results import opposite

    if use.instrument and is_error_of_first_release(kept["stated"].get("origin", {}).get("description", "")):
        return kept | {"stated": opposite(kept["stated"])}
    return kept


def _stored(source: Source, key: str, file: str) -> dict[str, Any]:
    kept = json.loads(source.file(key))
    if not isinstance(kept, dict) or not all(isinstance(kept.get(part), dict) for part in ("stated", "reservations")):
        raise ValueError(f"what the run holds of {file} is not a value. Get the run again")
    return kept


def _stated(kept: dict[str, Any], file: str, reference: Reference, *, simulated: bool) -> dict[str, Any]:
    doubts = {kind: text for kind, text in kept["reservations"].items() if kind != "simulated" or not simulated}
    if fatal := [text for kind, text in doubts.items() if kind not in ("failed", "overdue")]:
        raise ValueError(f"{file} cannot give a standard its value. {' '.join(fatal)}")
    if doubts and not reference.despite_checks:
        raise ValueError(f"{file}: {' '.join(doubts.values())} If the value holds, add `despite_checks = true`.")
    stated: dict[str, Any] = kept["stated"]
    if reference.subtract:
        value, _, unit = stated["value"].partition(" ")
        stated["value"] = format_quantity(float(value) - Unit(unit, difference=True).number(reference.subtract), unit)
    if doubts and "origin" in stated:
        stated["origin"]["description"] += f" ({' '.join(doubts.values())})"
    return stated


def _entry(table: Any, path: str) -> dict[str, Any]:
    parts = path.strip().split(".")
    node = table["parameters"] if "parameters" in table and parts[0].lower() != "parameters" else table
    while parts:
        children = {str(n): entry for n, entry in enumerate(node, 1)} if isinstance(node, list) else node
        names = list(children) if isinstance(children, dict) else []
        # A standard's name may hold a dot, as in "0.5 kg".
        heads = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
        found = [(name, head) for head in heads for name in names if name == head]
        found = found or [(name, head) for head in heads for name in names if name.lower() == head.lower()]
        if not found:
            raise ValueError(f"there is no `{path}`. {suggestion(parts[0], names)}")
        node, parts = children[found[0][0]], parts[found[0][1].count(".") + 1 :]
    if not isinstance(node, dict) or "value" not in map(str.lower, node):
        raise ValueError(f'`{path}` must be a table with a `value`, like {{ value = "1 kg" }}')
    if "origin" in node and Origin.from_json(node["origin"]).description:
        raise ValueError(f"`{path}` is taken from elsewhere, and brings its own correlations")
    return node


def _correlate(entries: list[dict[str, Any]], covariance: Covariance) -> None:
    count = len(entries)
    units = (covariance.unit,) * count if isinstance(covariance.unit, str) else covariance.unit
    if {len(units), len(covariance.matrix), *map(len, covariance.matrix)} != {count}:
        raise ValueError(f"`of` names {count} values, so give {count} rows of {count} numbers, and 1 or {count} units")
    matrix = np.array(covariance.matrix)
    if (matrix.diagonal() <= 0).any():
        raise ValueError("every variance on the matrix's diagonal must be above zero")
    scaled = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    if not np.allclose(scaled, scaled.T, rtol=0, atol=1e-6):
        raise ValueError("the matrix is not symmetric. Look for a mistyped entry")
    if np.linalg.eigvalsh(scaled).min() < -1e-4:
        raise ValueError("no quantities can have this matrix: it is not positive semidefinite. Check its digits")
    u, correlation = split_covariance(matrix)
    values = []
    for entry, path, unit, spread in zip(entries, covariance.of, units, u, strict=True):
        stated = {"u": format_quantity(spread, unit), **entry} if len(entry) == 1 else entry
        try:
            measured = Unit(unit).measured(stated)
        except ValueError as error:
            raise ValueError(f"`{path}`: {error}") from None
        if not math.isclose(measured.u, spread, rel_tol=_ROUNDING):
            raise ValueError(f"`{path}` states u = {measured.u:.3g} {unit}, and the matrix gives {spread:.3g} {unit}")
        if measured.distribution != "normal" or measured.dof not in (math.inf, covariance.dof):
            raise ValueError(f"`{path}`: correlated values are normal, and share the `dof` given beside their matrix")
        values.append(measured.value)
    identity = json.dumps([covariance.of, [f"{value:.12g}" for value in values], covariance.matrix])
    mixed = len(set(units)) > 1
    names = [path.removeprefix("standards.").removeprefix("parameters.") for path in covariance.of]
    influence = Influence(
        tuple(axis_label(name, unit) if mixed else name for name, unit in zip(names, units, strict=True)),
        tuple(values),
        u,
        covariance.dof,
        distribution="t" if covariance.dof else "normal",
        unit="" if mixed else units[0],
        correlation=correlation,
        source=f"covariance {hashlib.sha256(identity.encode()).hexdigest()[:16]}",
    )
    for index, entry in enumerate(entries):
        value = next(value for key, value in entry.items() if key.lower() == "value")
        origin = Origin("", ((influence, tuple(np.eye(count)[index].tolist())),))
        entry.clear()
        entry.update(value=value, u=format_quantity(u[index], units[index]), origin=origin.as_json())
        entry.update({"dof": covariance.dof} if covariance.dof else {})
