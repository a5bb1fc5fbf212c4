"""The `instrlab` command. Each module of `commands` and of `fits` adds its own commands in `register`."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from instrlab.cli import commands, fits
from instrlab.cli.output import fail
from instrlab.cli.streams import outlasting_their_readers
from instrlab.core.errors import InputError, InstrlabError, Stopped
from instrlab.core.libraries import LibraryError, raise_if_import_failed


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"instrlab {version('instrlab')}")
        raise typer.Exit


def build() -> typer.Typer:
    """The command with all its subcommands."""
    app, fit = (
        typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
        for _ in range(2)
    )

    @app.callback()
    def instrlab(
        version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    ) -> None:
        """Takes a calibration from the instrument to the certificate. Begin with `instrlab demo`."""

    @fit.callback()
    def fit_kind() -> None:
        """Analyse a file made elsewhere."""

    for package, group in ((commands, app), (fits, fit)):
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}").register(group)
    app.add_typer(fit, name="fit")
    return app


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and give its exit status."""
    # Left as None, the arguments have their wildcards expanded on Windows, whose shell does not do it.
    as_json = "--json" in (sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows pipe cannot show every character
    with outlasting_their_readers():
        return _carry_out(arguments, as_json)


def _carry_out(arguments: list[str] | None, as_json: bool) -> int:
    try:
        return int(build()(arguments, prog_name="instrlab", standalone_mode=False) or 0)
    except InstrlabError as error:
        return fail(error, as_json)
    except (KeyboardInterrupt, typer.Abort):
        return fail(Stopped("Stopped."), as_json)
    except Exception as error:
        if not hasattr(error, "format_message"):
            try:
                raise_if_import_failed(error)
            except LibraryError as failure:
                return fail(failure, as_json)
            raise
        context = getattr(error, "ctx", None)
        if type(error).__name__ == "NoArgsIsHelpError":
            print(error.format_message(), file=sys.stderr)
            return InputError.exit_status
        return fail(
            InputError(f"{error.format_message()} See `{context.command_path if context else 'instrlab'} --help`."),
            as_json,
        )
