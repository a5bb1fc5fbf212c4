"""Finds the pages of the manual, which is built when the package is and needs no network."""

from pathlib import Path

from instrlab.core.errors import InputError, suggestion

FOLDER = Path(__file__).resolve().parent / "site"


def address_of(page: str = "index") -> str:
    """The file URL of a page, given by its path without an ending, such as "procedures/weight-set", or by its name."""
    pages = {path.relative_to(FOLDER).with_suffix("").as_posix(): path for path in sorted(FOLDER.rglob("*.html"))}
    if "index" not in pages:
        raise InputError("The manual was not built with this copy of instrlab. Install instrlab again.")
    wanted = page.strip().lower().removesuffix(".md")
    for name in (wanted, f"procedures/{wanted}", *(name for name in pages if name.endswith(f"/{wanted}"))):
        if name in pages:
            return pages[name].as_uri()
    raise InputError(f"The manual has no page `{page}`. {suggestion(wanted, pages)}")
