"""A certificate, whatever its format: the calibrations that it states, and how it is issued."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from instrlab.core.errors import InputError
from instrlab.core.job import Customer, Job
from instrlab.core.report import first_few
from instrlab.core.section import folded
from instrlab.core.station import Laboratory
from instrlab.reports.calibration import Calibration, Equipment
from instrlab.reports.language import Wording, load_language


@dataclass(frozen=True)
class Amendment:
    """The certificate that an amendment replaces, with its day of issue and its `Documents.content`."""

    replaces: str
    day: date
    reason: str
    earlier: Mapping[str, str] = field(default_factory=dict)
    parts: Sequence[int] = ()
    """If the parts have moved, the place of each in the replaced certificate, from 1. It is 0 for a new part."""


@dataclass(frozen=True)
class Issue:
    """What a certificate says that no run does."""

    number: str
    day: date
    approver: str = ""
    """In place of the laboratory's `signatory`."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why it is issued in spite of a reservation, under "failed" or "overdue"."""
    marks: Sequence[str] = ()
    """Either or both of "draft" and "practice"."""
    amendment: Amendment | None = None
    signed: bool = False
    """Whether the files will be signed digitally."""
    languages: Sequence[str] = ()
    """In place of the job's and the laboratory's."""
    annex: bool = False
    """Whether the laboratory's record is bound in, even if no job asks for that."""


@dataclass(frozen=True)
class Certificate:
    """One or more calibrations for one customer."""

    calibrations: Sequence[Calibration]
    laboratory: Laboratory
    issue: Issue

    def __post_init__(self) -> None:
        seen = set()
        for each in self.calibrations:
            if objection := each.run.history.objection():
                raise InputError(f"{each.run.path} gives no certificate. {objection}")
            if each.run.checksum in seen:
                raise InputError(f"{each.run.path} is given twice, or is a copy of another run. Give each run once.")
            seen.add(each.run.checksum)
        customers = [each.setup.job.customer.name for each in self.calibrations]
        if len({folded(name) for name in customers}) > 1:
            named = first_few([name or "(none)" for name in dict.fromkeys(customers)])
            raise InputError(
                f"These runs are for different customers: {named}. Make a certificate for each, or put the name right"
                " with `instrlab correct RUN --set customer.name=NAME`."
            )

    @cached_property
    def wording(self) -> Wording:
        """Its languages: the issue's, or else the first job's, or else the laboratory's."""
        job, lab = self.calibrations[0].setup.job.certificate, self.laboratory
        codes = [job.language or lab.language or "en", job.second_language or lab.second_language]
        chosen = dict.fromkeys(code.strip().lower() for code in self.issue.languages or codes if code.strip())
        if len(chosen) not in (1, 2):
            raise InputError(f"A certificate has one language or two, and not `{', '.join(chosen)}`.")
        return Wording([load_language(code, lab.translations) for code in chosen])

    @property
    def annex(self) -> bool:
        return self.issue.annex or any(each.setup.job.certificate.annex for each in self.calibrations)

    @property
    def approver(self) -> str:
        return self.issue.approver or self.laboratory.signatory

    @property
    def operators(self) -> list[str]:
        return distinct([each.setup.job.operator for each in self.calibrations])

    @property
    def customer(self) -> Customer:
        """With the order numbers of all the jobs."""
        given = [each.setup.job.customer for each in self.calibrations]
        addresses, orders = distinct([each.address for each in given]), distinct([each.order_number for each in given])
        return Customer(name=given[0].name, address=addresses[0] if addresses else "", order_number=", ".join(orders))

    @property
    def received(self) -> date | None:
        return min((day for each in self.calibrations if (day := each.setup.job.received)), default=None)

    @property
    def days(self) -> tuple[date, date]:
        """The first and last day of all its calibrations."""
        days = [day for each in self.calibrations for day in each.days]
        return min(days), max(days)

    @property
    def reservations(self) -> dict[str, list[str]]:
        """The warnings of all its calibrations, by kind."""
        found: dict[str, list[str]] = {}
        for each in self.calibrations:
            for kind, text in each.reservations.items():
                found[kind] = distinct([*found.get(kind, []), text])
        return found

    @property
    def references(self) -> list[Equipment]:
        """What the results rest on: neither the item nor a check standard, unless that was overdue."""
        used = [used for each in self.calibrations for used in each.equipment]
        return list(dict.fromkeys(each for each in used if each.use == "reference" or _late_check(each)))

    @property
    def traceable(self) -> bool:
        """Whether some of them have a certificate, and none lacks one."""
        used = self.references
        return any(each.certificate for each in used) and not any(each.lacks_certificate for each in used)

    @property
    def accreditation(self) -> str:
        """The laboratory's line, if a CMC covers any of the results."""
        covered = any(result.cmc is not None for each in self.calibrations for result in each.printed_results)
        return self.laboratory.accreditation.strip() if covered else ""

    def shortcomings(self) -> list[str]:
        """What the laboratory should know before it sends the certificate. None of it is required."""
        found = []
        for each in self.calibrations:
            lacking = [f"`conditions.{condition.key}`" for condition in each.conditions if condition.value is None]
            if any(result.verdict for result in each.results) and not each.setup.job.certificate.specification:
                lacking.append("`certificate.specification`")
            if lacking:
                found.append(
                    f"The certificate says that it lacks {', '.join(lacking)}. Complete the run with"
                    f" `instrlab correct {each.run.path.name} --set KEY=VALUE`."
                )
        if bare := distinct([used.name for used in self.references if used.lacks_certificate]):
            found.append(f"The station names no `certificate` for {first_few(bare, 6)}, and the certificate says so.")
        if self.laboratory.accreditation.strip() and not self.accreditation:
            found.append("The accreditation line is left out, since no `[[laboratory.cmc]]` covers these results.")
        if left := list(self.wording.untranslated):
            found.append(f"These have no translation under `[phrases]`, and stay in English: {first_few(left)}")
        return found


def _late_check(used: Equipment) -> bool:
    return used.use == "check" and used.overdue


def distinct(texts: Sequence[str]) -> list[str]:
    """The texts that are not empty, each once."""
    return list(dict.fromkeys(text.strip() for text in texts if text.strip()))


def missing_fields(calibrations: Sequence[Calibration], laboratory: Laboratory) -> list[str]:
    """The keys that every certificate needs (ISO/IEC 17025, 7.8.2.1) and that the station or a job left empty."""
    return [f"`{key}`" for key in empty_fields([each.setup.job for each in calibrations], laboratory)]


def empty_fields(jobs: Sequence[Job], laboratory: Laboratory) -> list[str]:
    """The same keys, as plain dotted paths, for jobs that need not have been run."""
    needed = [("laboratory.name", laboratory.name), ("laboratory.address", laboratory.address)]
    for job in jobs:
        needed += [("customer.name", job.customer.name), ("item.name", job.item.name), ("item.serial", job.item.serial)]
    return distinct([key for key, given in needed if not given.strip()])
