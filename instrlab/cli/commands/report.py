"""`report` and `template`."""

from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, tell
from instrlab.core.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(template)


def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Several runs make one certificate.")],
    format: Annotated[
        str, typer.Option(metavar="pdf|dcc|record|csv", help="By default as --out ends, or else pdf.")
    ] = "",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write; by default beside the run.")
    ] = None,
    number: Annotated[str, typer.Option(metavar="TEXT", help="The certificate's number, in place of the job's.")] = "",
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the [laboratory] from this station file.")
    ] = None,
    language: Annotated[str, typer.Option(metavar="CODES", help="One or two languages, such as de or de,en.")] = "",
    annex: Annotated[bool, typer.Option("--annex", help="Add the laboratory's record to the certificate.")] = False,
    schema: Annotated[str, typer.Option(metavar="3.3.0|3.2.1", help="The DCC's version.")] = "",
    as_json: Json = False,
) -> int:
    """Write a certificate, the laboratory's record, or a run's data."""
    from instrlab.reports.export import FORMATS, export_run

    by_ending = {".xml": "dcc", ".csv": "csv"}
    format, run = format.strip().lower() or by_ending.get(out.suffix.lower() if out else "", "pdf"), runs[0]
    stem = f"{run.stem}-record" if format == "record" else run.stem
    out = out or run.parent / (stem + FORMATS.get(format, ""))
    languages = language.replace(",", " ").split()
    export = export_run(
        runs, format, out, number=number, station=station, languages=languages, annex=annex, schema=schema
    )
    for warning in export.warnings:
        tell(warning)
    if as_json:
        files = list(map(str, export.files))
        print_json(
            {
                "status": "complete",
                "run": str(run),
                "runs": list(map(str, runs)),
                "files": files,
                "notes": export.warnings,
            }
        )
    else:
        print("\n".join(map(str, export.files)))
    return 0 if export.passed else 3


def template(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write: .typ for the layout, or .toml for the text.")
    ],
) -> int:
    """Copy the certificate's Typst template, or for a FILE that ends in .toml its text, to change or translate."""
    from instrlab.reports.language import file_to_translate
    from instrlab.reports.pdf import TEMPLATE

    is_text = path.suffix.lower() == ".toml"
    try:
        with path.open("xb") as file:
            file.write(file_to_translate().encode() if is_text else TEMPLATE.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another name.") from None
    key = "in `translations`" if is_text else "as `template`"
    print(f"Wrote {path}. Name it {key} under [laboratory] in the station.")
    return 0
