"""The steps that finish a job, by mouse and keys. Each adds to `desk.actions`."""

import io

from pypdf import PdfReader

from instrlab.gui.certificates.changes import DetailsDialog, VoidDialog
from instrlab.gui.certificates.issue_dialog import IssueDialog

APPROVER = "Head of laboratory"


def text_of(pages):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pages.content)).pages).split())


def previewed(desk, dialog):
    """Wait until the pages show what the fields say."""
    desk.until(lambda: not dialog._pause.isActive() and not dialog.worker.pending)
    return dialog


def review(desk, by=APPROVER, *, reason="", despite="", button=None):
    """From the Results view, open the review and fill it in. Gives the dialog."""
    desk.settle()
    desk.click(button or desk.results.issue_button)
    dialog = desk.dialog(IssueDialog)
    for field, text in ((dialog.by, by), (dialog.reason, reason), (dialog.despite, despite)):
        if text:
            desk.type(field, text)
    return previewed(desk, dialog)


def confirm(desk, dialog):
    """Press Issue, and close the review. Gives the new certificate."""
    assert dialog.issue_button.isEnabled(), dialog.news.text()
    desk.click(dialog.issue_button)
    desk.settle()
    assert dialog.new, dialog.news.text()
    new = dialog.new
    desk.click(dialog.close_button)
    return new


def issue(desk, by=APPROVER, *, despite=""):
    """Issue the run that the Results view shows. Gives the certificate's number."""
    return confirm(desk, review(desk, by, despite=despite)).number


def amend(desk, reason, by=APPROVER):
    """Amend the certificate of the run that the Results view shows. Gives the new number."""
    new = confirm(desk, review(desk, by, reason=reason))
    assert new.certificate.replaces
    return new.number


def find_by_number(desk, number):
    """Search History for a certificate. Gives the one that is then chosen."""
    if not desk.history.isVisible():
        desk.turn_to(desk.history)
    desk.settle()
    desk.type(desk.history.search, number)
    listing = desk.history.certificates
    assert listing.isVisible() and listing.table.picked(), f"{number} is not found"
    return listing.shown[listing.table.picked()[0]].certificate


def sign_change(desk, dialog, reason, by="Technician 1"):
    """Say who makes a change and why, and make it."""
    desk.type(dialog.by, by)
    desk.type(dialog.reason, reason)
    desk.click(dialog.change_button)
    desk.settle()


def correct_details(desk, changes, reason, button=None):
    """In the Results view, correct texts of the job, such as {"item.serial": "W-2"}."""
    desk.click(button or desk.results.details_button)
    dialog = desk.dialog(DetailsDialog)
    for key, text in changes.items():
        desk.type(dialog.fields[key], text)
    sign_change(desk, dialog, reason)


def void(desk, reason, button=None):
    desk.click(button or desk.results.void_button)
    sign_change(desk, desk.dialog(VoidDialog), reason)
