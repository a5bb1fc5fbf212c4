"""Opens the manual at the page that fits."""

from PyQt5.QtCore import QUrl
from PyQt5.QtGui import QDesktopServices

from instrlab import manual
from instrlab.core.errors import InputError

VIEW_PAGES = {
    "Station": "window/setting-up",
    "Job": "window/entering-a-job",
    "Run": "window/running",
    "Results": "window/finishing",
    "History": "window/finishing",
}
OWN_PROCEDURES = "writing-a-procedure"


def open_page(page: str) -> None:
    """Show a page in the browser. Raises InputError if there is no manual, or no browser."""
    if not QDesktopServices.openUrl(QUrl(manual.address_of(page))):
        raise InputError("This computer has no browser to show the manual in. Set one as its default.")


def page_of_procedure(name: str) -> str:
    """A laboratory's own procedure has no page, and gets the one on writing them."""
    page = f"procedures/{name.strip().lower().replace('_', '-')}"
    try:
        manual.address_of(page)
    except InputError:
        return OWN_PROCEDURES
    return page
