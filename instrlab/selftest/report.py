"""Works every example, and writes the report that a laboratory files."""

import json
import math
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from instrlab.reports.typesetting import printable
from instrlab.reports.typst_process import typeset
from instrlab.selftest import definitions, mass, physics, simulated, uncertainty
from instrlab.selftest.example import Row, Worked, work

EXAMPLES = (*uncertainty.EXAMPLES, *mass.EXAMPLES, *physics.EXAMPLES, *definitions.EXAMPLES, *simulated.EXAMPLES)


def work_all() -> Iterator[Worked]:
    return map(work, EXAMPLES)


def versions() -> dict[str, str]:
    """Those of instrlab, of Python and of each library that instrlab requires."""
    required = [re.split(r"[^\w.-]", line)[0] for line in metadata.requires("instrlab") or () if "extra ==" not in line]
    found = {"instrlab": metadata.version("instrlab"), "Python": platform.python_version()}
    for library in required:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found


def _row_as_json(row: Row) -> dict[str, Any]:
    expected = row.expected
    found = row.found if row.found is not None and math.isfinite(row.found) else None
    decimals = max(0, 1 - math.floor(math.log10(expected.tolerance)))
    return {
        "name": row.name,
        "unit": expected.unit,
        "expected": float(expected.printed),
        "tolerance": expected.tolerance,
        "found": found,
        "passed": row.passed,
        "printed": {
            "expected": expected.printed,
            "tolerance": f"{expected.tolerance:.{decimals}f}".rstrip("0").rstrip("."),
            "found": "none" if found is None else f"{found:.{0 if found.is_integer() else decimals}f}",
        },
    }


def as_json(worked: list[Worked], when: datetime) -> dict[str, Any]:
    """All that the report says."""
    return {
        "date": when.isoformat(timespec="seconds"),
        "passed": all(each.passed for each in worked),
        "computer": printable(platform.node()),
        "system": platform.platform(),
        "environment": printable(sys.prefix),
        "versions": versions(),
        "examples": [
            {
                "title": each.example.title,
                "source": each.example.source,
                "passed": each.passed,
                "error": printable(each.error),
                "rows": list(map(_row_as_json, each.rows)),
            }
            for each in worked
        ],
    }


def as_pdf(content: dict[str, Any]) -> bytes:
    """The report, from what `as_json` gave. Raises TypstError."""
    with tempfile.TemporaryDirectory(prefix="instrlab-selftest-") as name:
        main = Path(name, "main.typ")
        main.write_bytes(Path(__file__).with_name("report.typ").read_bytes())
        Path(name, "selftest.json").write_text(json.dumps(content), "utf-8")
        return typeset(main, "plain")
