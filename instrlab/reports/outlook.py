"""What a job's certificate will lack, as far as that can be told before the run."""

import functools
import re
from datetime import date
from typing import NamedTuple

from instrlab.core.air_sources import source_of
from instrlab.core.fields import measured_in
from instrlab.core.report import first_few
from instrlab.core.setup import Setup
from instrlab.core.station import Station
from instrlab.engine.conditions import stated_conditions
from instrlab.engine.demos import config_folder
from instrlab.reports.certificate import empty_fields
from instrlab.reports.labels import label_in_sentence
from instrlab.traceability.served_simulators import is_simulator

_LISTED = 5
_LOCAL = re.compile(r"(::|://)(127\.|localhost)|/dev/", re.IGNORECASE)


class Outlook(NamedTuple):
    """Sentences for the operator. None of them keeps the job from running."""

    serious: list[str]
    """Why the certificate could not be issued, or would be marked or wrong."""
    minor: list[str]
    served: bool
    """Whether `instrlab sim` answers for an instrument of a station that is not rehearsing."""


@functools.cache
def _examples() -> frozenset[str]:
    """The names of the demos' certificates."""
    texts = (path.read_text("utf-8") for path in config_folder().glob("*/*.toml"))
    return frozenset(name for text in texts for name in re.findall(r'\bcertificate = "([^"]+)"', text))


def examples_in(station: Station) -> list[str]:
    """The instruments, standards and reference sets that still have a demo's certificate."""
    names = [
        name
        for name, entry in station.instruments.items()
        if entry.calibration and entry.calibration.certificate in _examples()
    ]
    for name, table in station.standards.items():
        stated = {key.lower(): str(value) for key, value in table.items()}
        if stated.get("certificate", "") in _examples():
            names.append(stated.get("set", name))
    return list(dict.fromkeys(names))


def missing_corrections(setup: Setup) -> list[tuple[str, str]]:
    """The instrument and the key of each correction that the analysis will require, and the station lacks."""
    station, missing = setup.station, []
    for role, keys in setup.procedure.needed_corrections(setup).items():
        for key in keys if role in setup.instruments else ():
            instrument = setup.instruments[role]
            from_dew_point = key == "humidity" and "dew_point" in station.instruments[instrument].parts
            name, stated_as = source_of(station, instrument, "dew_point" if from_dew_point else key)
            calibration = station.instruments[name].calibration
            if calibration is None or stated_as not in calibration.corrections:
                missing.append((name, stated_as))
    return list(dict.fromkeys(missing))


def _served(setup: Setup) -> list[str]:
    """The instruments for which `instrlab sim` answers. No name of another computer is looked up."""
    if setup.station.simulation:
        return []
    addresses = {name: setup.station.instruments[name].address for name in setup.instruments_used}
    return [name for name, address in addresses.items() if _LOCAL.search(address) and is_simulator(address)]


def outlook_of(setup: Setup, today: date) -> Outlook:
    """What the certificate of a checked job will lack if it is run today."""
    serious, served = _serious(setup, today), _served(setup)
    if served:
        serious.append(f"The run will be SIMULATED, since instrlab sim serves {first_few(served, _LISTED)}.")
    if served and setup.procedure.exchanges().get("operator"):
        serious.append(
            "Nobody there does what a prompt asks, such as to load a balance. To rehearse this job, choose"
            " “Rehearse on simulators” in the Station view."
        )
    return Outlook(serious, _minor(setup), bool(served))


def _serious(setup: Setup, today: date) -> list[str]:
    found = []
    if empty := empty_fields([setup.job], setup.station.laboratory):
        found.append(f"No certificate can be issued without: {', '.join(map(label_in_sentence, empty))}.")
    if missing := [f"{label_in_sentence(key)} of {name}" for name, key in missing_corrections(setup)]:
        found.append(
            f"The budget will lack these corrections, which will fail the run: {first_few(missing, _LISTED)}."
            " Enter each with its uncertainty, in the instrument's Calibration in the Station view."
        )
    if late := [f"{name} ({due})" for name, due in setup.overdue(today).items()]:
        found.append(f"Overdue for calibration, which will fail the run: {first_few(late, _LISTED)}.")
    examples = [name for name, each in setup.certificates().items() if each.certificate in _examples()]
    if examples and setup.station.simulation is None:
        found.append(f"These still have a demo's certificate and values: {first_few(examples, _LISTED)}.")
    return found


def _has_tolerance(node: object) -> bool:
    """Whether some part of the item, such as a weight in a list, has a tolerance."""
    if isinstance(node, dict):
        return any(map(_has_tolerance, node.values()))
    entries = node if isinstance(node, list | tuple) else ()
    return any((isinstance(entry, dict) and entry.get("tolerance")) or _has_tolerance(entry) for entry in entries)


def _minor(setup: Setup) -> list[str]:
    job, station, laboratory = setup.job, setup.station, setup.station.laboratory
    lacks = []
    if not job.operator.strip():
        lacks.append("the operator")
    if job.customer.name.strip() and not job.customer.address.strip():
        lacks.append("the customer's address")
    gives_verdicts = job.tolerances or _has_tolerance(setup.procedure.model_dump())
    if gives_verdicts and not job.certificate.specification.strip():
        lacks.append("the specification behind a verdict")
    certified = [
        name
        for name, each in setup.certificates().items()
        if each.certificate.strip() or any(stated.origin for _, stated in measured_in(each))
    ]
    used = [name for name in setup.instruments_used if not station.instruments[name].parts]
    used += list(setup.procedure.standards())
    method = setup.procedure.stated_method()
    results = {name for table in (method.tables if method else ()) for name in table.results}
    covered = any(not results or cmc.result in results for cmc in laboratory.cmc)
    if laboratory.accreditation.strip() and not covered:
        lacks.append("the accreditation line, since no CMC is for these results")
    found = [f"The certificate will lack {'; '.join(lacks)}."] if lacks else []
    bare = [name for name in dict.fromkeys(used) if name not in certified and not setup.is_item(name)]
    if bare:
        found.append(f"The certificate will name no calibration for: {first_few(bare, _LISTED)}.")
    if asked := [condition.name for condition in stated_conditions(setup) if condition.value is None]:
        found.append(f"Before the run you will be asked for: {first_few(asked, _LISTED)}.")
    return found
