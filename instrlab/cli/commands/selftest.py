"""`selftest`."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instrlab.cli.output import Json, print_json, say, tell
from instrlab.core.errors import InputError
from instrlab.core.libraries import LibraryError

if TYPE_CHECKING:
    from instrlab.selftest.example import Worked


def register(app: typer.Typer) -> None:
    app.command()(selftest)


def selftest(
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="The report, as a .pdf or .json file, or a folder for a dated PDF.")
    ] = Path("."),
    as_json: Json = False,
) -> int:
    """Work published examples and simulated runs on this installation, and write a report to file as its validation."""
    from instrlab.selftest import report

    when = datetime.now().astimezone()
    file = _report_file(out, when)
    worked = []
    for each in report.work_all():
        worked.append(each)
        line = f"{'pass' if each.passed else 'FAIL'}  {each.example.title}"
        (tell if as_json else say)(line + _faults(each, indent=" " * 6))
    content = report.as_json(worked, when)
    file = _write(content, file)
    if as_json:
        checks = [
            {"name": each.example.title, "passed": each.passed, "detail": _faults(each).strip(), "kind": "validity"}
            for each in worked
        ]
        print_json({"status": "complete", **content, "files": [str(file)], "results": [], "checks": checks})
    else:
        say(f"{'PASSED' if content['passed'] else 'FAILED. Do not use this installation'}. The report is {file}")
    return 0 if content["passed"] else 3


def _faults(worked: "Worked", indent: str = "") -> str:
    """A line for each figure that is wrong, or one that says why there are none."""
    if worked.error:
        return f"\n{indent}{worked.error}"
    wrong = [row for row in worked.rows if not row.passed]
    return "".join(f"\n{indent}{row.name} is {row.found}, and should be {row.expected.printed}" for row in wrong)


def _report_file(out: Path, when: datetime) -> Path:
    if out.suffix and out.suffix.lower() not in (".pdf", ".json") and not out.is_dir():
        raise InputError(f"--out {out}: end the name in .pdf or .json, or give a folder.")
    file = out if out.suffix and not out.is_dir() else out / f"instrlab-selftest-{when:%Y-%m-%d-%H%M%S}.pdf"
    if file.exists():
        raise InputError(f"{file} is there already, and a report is never overwritten. Choose another name.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {file.parent}: {error.strerror}. Choose another --out.") from None
    return file


def _write(content: dict[str, Any], file: Path) -> Path:
    """An installation that cannot set a PDF has failed, and still gets its report."""
    from instrlab.reports.typst_process import TypstError
    from instrlab.selftest.report import as_pdf

    written = json.dumps(content, indent=1).encode()
    if file.suffix.lower() == ".pdf":
        try:
            written = as_pdf(content)
        except (TypstError, LibraryError, ImportError) as error:
            tell(f"The report cannot be set as a PDF, and is written as JSON: {error}")
            content["passed"], file = False, file.with_suffix(".json")
            written = json.dumps(content, indent=1).encode()
    try:
        with file.open("xb") as stream:
            stream.write(written)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}. Choose another --out.") from None
    return file
