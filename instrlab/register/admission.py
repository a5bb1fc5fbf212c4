"""What a register asks of the runs that are to be issued into it."""

import re
from collections.abc import Sequence

from instrlab.core.errors import InputError
from instrlab.register.entries import Entry
from instrlab.register.folder import Register
from instrlab.register.numbers import folded
from instrlab.register.validity import latest_for, validity_by_number
from instrlab.store.reader import StoredRun


def replaced_entry(register: Register, runs: Sequence[StoredRun], amend: str) -> Entry | None:
    """The certificate that is amended. Raises InputError if a run would be issued twice, or `amend` does not fit."""
    replaced = register.find(amend) if amend else None
    earlier = [latest_for(register, run) for run in runs]
    # A run that an amendment left out still has the replaced certificate as its latest, and may have one of its own.
    if replaced and validity_by_number(register)[replaced.number].status == "replaced" and replaced not in earlier:
        sentence = validity_by_number(register)[replaced.number].sentence
        raise InputError(f"{replaced.number} cannot be amended twice: amend its amendment. {sentence}")
    for run, entry in zip(runs, earlier, strict=True):
        if entry and entry is not replaced:
            raise InputError(
                f"{run.path} has been issued, and its latest certificate is {entry.number}. `instrlab certificates`"
                f' reprints it. To replace it, add --amend "{entry.number}" and --reason.'
            )
    if replaced and not any(earlier):
        serials = {folded(run.job.get("item", {}).get("serial", "")) for run in runs}
        if serials.isdisjoint(folded(run.serial) for run in replaced.runs):
            items = ", ".join(f"{run.item} {run.serial}" for run in replaced.runs)
            raise InputError(
                f"{replaced.number} is for {items}, and shares neither a run nor a serial number with this. Check the"
                " number. If it is right, withdraw that certificate and issue a new one."
            )
    return replaced


def earlier_parts(replaced: Entry, runs: Sequence[StoredRun]) -> list[int]:
    """The part of the replaced certificate that each run goes on from, counted from 1, or 0 if it is new.

    That is the part with the same run, or else one for the same item. Empty if every part keeps its place.
    """
    issued = dict(enumerate(replaced.runs, 1))
    parts = [next((part for part, each in issued.items() if each.is_same_run(run)), 0) for run in runs]
    for index, run in enumerate(runs):
        serial = folded(run.job.get("item", {}).get("serial", ""))
        alike = [part for part, each in issued.items() if part not in parts and folded(each.serial) == serial]
        if alike and not parts[index]:
            parts[index] = alike[0]
    return [] if parts == list(issued) else parts


def require_same_kind(register: Register, simulated: bool) -> None:
    """Real and simulated runs never share a register."""
    if register.entries and register.practice != simulated:
        holds, given = ("a practice register, of simulated", "real") if register.practice else ("for real", "simulated")
        raise InputError(f"{register.path} is {holds} runs, and this one is {given}. Give another with --register.")


def require_independent(approver: str, runs: Sequence[StoredRun]) -> None:
    """The approver must be none of the operators."""
    rule = "The laboratory requires an approver who is not the operator (`independent_approval`)"
    for run in runs:
        operator = run.job.get("operator", "")
        if not operator.strip():
            raise InputError(f"{rule}, and {run.path} names no operator. Add it with `instrlab correct`.")
        operators = [operator, *re.split(r"[,;/&+]| and | und ", operator)]
        if _name(approver) in map(_name, operators):
            raise InputError(f"{rule}, and {approver} made {run.path}. Have somebody else approve it.")


def _name(text: str) -> list[str]:
    """A name's words, in any order and without stops."""
    return sorted(re.findall(r"\w+", text.casefold()))
