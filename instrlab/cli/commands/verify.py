"""`verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instrlab.cli.output import Json, print_json, say

if TYPE_CHECKING:
    from instrlab.archive.verification import Finding


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Runs, registers, signed certificates, or folders of them.")
    ],
    trust: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="An X.509 certificate that you trust.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Check runs, registers, signed certificates or whole folders for damage. It never writes."""
    from instrlab.register.verification import findings_in

    findings = []
    for finding in findings_in(paths, trust or []):
        findings.append(finding)
        if not as_json:
            say(_described(finding))
    damaged = sum(bool(finding.damage) for finding in findings)
    if as_json:
        checks = [
            {"name": str(each.path), "passed": not each.damage, "detail": "; ".join(each.damage), "kind": "validity"}
            for each in findings
        ]
        files = [finding.as_json() for finding in findings]
        print_json({"status": "complete", "damaged": damaged, "files": files, "results": [], "checks": checks})
    elif damaged:
        remedy = "Unless another remedy is given above, restore each from a copy and keep the damaged one."
        say(f"{len(findings)} checked, {damaged} DAMAGED. {remedy}")
    else:
        say(f"{len(findings)} checked, all intact.")
    return 3 if damaged else 0


def _described(finding: "Finding") -> str:
    heading = f"{'DAMAGED' if finding.damage else 'intact':8} {finding.path} ({finding.status})"
    return "\n         ".join([heading, *finding.damage, *finding.notes])
