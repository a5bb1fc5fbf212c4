"""What a listing shows of a run, and the line near the end of a closed file that holds it.

Opening a file with HDF5 costs a listing many times as much as checking its seal. The line is covered by the seal, and
nothing but a listing relies on it.
"""

import json
import os
from pathlib import Path
from typing import Any

from instrlab.store.seal import seal_state
from instrlab.store.snapshot import MAX_BYTES

_LABEL = b"\ninstrlab listing 1 "
_TAIL_BYTES = 65_536
_TEXTS = ("procedure", "item", "serial", "customer", "operator", "status", "checksum")
_KINDS = {**dict.fromkeys(_TEXTS, str), "simulated": bool, "passed": bool, "time": float, "subjects": list}


def described(details: dict[str, Any], job: dict[str, Any]) -> dict[str, Any]:
    """The fields that come from a run's description and job."""
    texts = {
        "procedure": details["procedure"],
        "item": job["item"]["name"],
        "serial": job["item"]["serial"],
        "customer": job["customer"]["name"],
        "operator": job["operator"],
    }
    return {**{key: str(text) for key, text in texts.items()}, "simulated": bool(details["simulated"])}


def verdict(report: dict[str, Any]) -> dict[str, Any]:
    """The fields that come from a stored report."""
    places = (place for result in report["results"] for place in result["at"].values())
    subjects = sorted({place for place in places if isinstance(place, str)})
    return {"passed": all(check["passed"] for check in report["checks"]), "subjects": subjects}


def start(time: float) -> dict[str, float]:
    """A run's time, unless it is one that no calendar has."""
    return {"time": float(time)} if 0 <= time < 3e10 else {}


def of_plain_run(
    details: dict[str, Any], status: str, checksum: str, time: float | None, report: str
) -> dict[str, Any]:
    """The fields of a run that was closed once and never corrected. `report` is its last one as JSON, or empty."""
    fields = described(details, details["job"])
    fields |= {"status": "interrupted" if status == "running" else status, "checksum": checksum}
    if time is not None:
        fields |= start(time)
    if report:
        fields |= verdict(json.loads(report))
    return fields


def as_line(fields: dict[str, Any]) -> bytes:
    """The line that holds a run's fields; empty if they are too long for one."""
    line = _LABEL + json.dumps(fields).encode()
    return line if len(line) < _TAIL_BYTES // 2 else b""


def read_line(path: Path) -> dict[str, Any] | None:
    """The fields in a file's line, if it has one and its seal is whole."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _TAIL_BYTES, 0))
        lines = file.read().rsplit(b"\n", 3)
        if len(lines) < 4 or not lines[1].startswith(_LABEL[1:]) or size > MAX_BYTES or seal_state(file) != "whole":
            return None
    fields = dict(json.loads(lines[1].removeprefix(_LABEL[1:])))
    return fields if _is_well_formed(fields) else None


def _is_well_formed(fields: dict[str, Any]) -> bool:
    """A run may come from anywhere, and must not upset the listing of the others."""
    if not fields.keys() >= set(_TEXTS) or any(type(value) is not _KINDS.get(key) for key, value in fields.items()):
        return False
    return bool(start(fields.get("time", 0.0))) and all(type(each) is str for each in fields.get("subjects", ()))
