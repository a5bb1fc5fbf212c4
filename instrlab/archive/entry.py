"""What a listing shows of one run, read without changing its file or hindering whoever is writing it."""

import contextlib
import json
from pathlib import Path
from typing import Any

from instrlab.core.errors import InputError
from instrlab.store import listing
from instrlab.store.journal import journal_path
from instrlab.store.lease import is_live
from instrlab.store.reader import read_run
from instrlab.store.replay import journal_start
from instrlab.store.runfile import MALFORMED, open_run_file

_NOT_LISTED = ("raw", "instruments", "setup/files", "log/kind", "log/text", "log/data", "log/step", "log/flags")
_NOT_LISTED_OF_ANALYSES = tuple(f"analyses/1/{column}" for column in ("name", "at", "unit", "value", "u"))


def summarise(path: Path, *, journalled: bool) -> dict[str, Any]:
    """The fields of a `RunEntry`, as JSON. A run that is in any way out of the ordinary is read whole."""
    try:
        summary = _of_live_run(path) if journalled else listing.read_line(path) or _of_plain_file(path)
        return summary or _of_whole_run(path)
    except (InputError, OSError, *MALFORMED):
        return {"status": "running" if is_live(path) else "unreadable"}


def _of_live_run(path: Path) -> dict[str, Any] | None:
    if is_live(path):
        with contextlib.suppress(FileNotFoundError):  # the run has ended since its folder was read
            content = journal_start(journal_path(path))
            if content is None:
                return {"status": "running"}
            details = content.header.details
            return {
                "status": "running",
                **listing.described(details, details["job"]),
                **listing.start(content.history.started),
            }
    return None


def _of_plain_file(path: Path) -> dict[str, Any] | None:
    """A run that was closed once and never corrected, without reading its rows."""
    snapshot, seal, header = open_run_file(path, _NOT_LISTED + _NOT_LISTED_OF_ANALYSES)
    marks = snapshot.nodes[""].attrs
    as_written = seal == "whole" or (seal == "absent" and marks["format_version"] == 1)
    if not as_written or snapshot.faults or not marks.get("checksum") or marks.get("earlier_checksums"):
        return None
    time = snapshot.nodes["log/time"].data[0] if "log/time" in snapshot.nodes else None
    count = len(snapshot.children("analyses"))
    report = snapshot.nodes[f"analyses/{count}/report"].data if count else ""
    return listing.of_plain_run(header.details, str(marks["status"]), str(marks["checksum"]), time, report)


def _of_whole_run(path: Path) -> dict[str, Any]:
    run = read_run(path, readings=False)
    summary = listing.described(run.header.details, run.job) | {"status": run.status}
    if run.log:
        summary |= listing.start(run.log[0].time)
    if not run.live:
        summary |= {"checksum": run.checksum, "earlier_checksums": run.earlier_checksums}
    if run.analyses:
        report = json.loads(run.analyses[-1].text)
        summary |= listing.verdict(report)
        if not run.intact or run.history.objection(report["notes"]):
            summary["passed"] = None
    if run.history.void:
        summary["status"] = "void"
    if not run.intact:
        summary["status"] = "damaged"
    return summary
