"""Tells a library that cannot be imported from any other fault, so that it is never blamed on the user's input."""

import traceback
from importlib import import_module, metadata

from instrlab.core.errors import InstrlabError

_OURS = ("instrlab", "drivers", "procedures", "simulators")


class LibraryError(InstrlabError):
    """A library that instrlab needs is missing, or fails while it is imported."""


def require(module: str) -> None:
    """Raise `LibraryError` unless a library can be imported, where its user would hide the cause."""
    try:
        import_module(module)
    except Exception as error:
        raise_if_import_failed(error)
        raise


def raise_if_import_failed(error: BaseException) -> None:
    """Raise `LibraryError` if `error` is one, or arose from importing a library."""
    if isinstance(error, LibraryError):
        raise error
    importing = [
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_name == "<module>"
    ]
    if isinstance(error, ImportError) and error.name:
        importing.append(error.name.partition(".")[0])
    installed = metadata.packages_distributions() if importing else {}
    for module in importing:
        if module in _OURS:
            continue
        if module in installed:
            library = installed[module][0]
            remedy = f"Install a newer one: pip install --upgrade --upgrade-strategy eager {library}"
            what = f"{library} {metadata.version(library)}"
        elif isinstance(error, ImportError) and module == importing[-1]:
            what, remedy = module, "Install instrlab again, with its dependencies."
        else:
            continue
        cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
        raise LibraryError(f"The library {what} cannot be imported ({cause}). {remedy}") from error
