"""A certificate as it was issued."""

from pathlib import Path

from PyQt5.QtWidgets import QWidget

from instrlab.gui.background import Worker
from instrlab.gui.certificates.pages import Pages
from instrlab.gui.dialog import Dialog, file_to_save
from instrlab.gui.parts import Banner, Tone, button, fill, row
from instrlab.register.certificates import IssuedCertificate, reprint_certificate
from instrlab.register.lookup import Found


def status_of(certificate: IssuedCertificate) -> tuple[str, Tone]:
    if certificate.doubts:
        return "IN DOUBT", "bad"
    return certificate.status, "good" if certificate.status == "valid" else "warning"


def standing_of(certificate: IssuedCertificate) -> tuple[str, Tone]:
    """What has become of a certificate, in sentences."""
    status, tone = status_of(certificate)
    kind = "PRACTICE certificate" if certificate.practice else "Certificate"
    heading = f"{kind} {certificate.number} of {certificate.day}, approved by {certificate.approver}, is {status}."
    return " ".join([heading, *certificate.doubts, *certificate.notes]), tone


def save_copy(dialog: Dialog, register: Path, certificate: IssuedCertificate) -> None:
    """Ask where to put the issued PDF or DCC, and write it there byte for byte."""
    kinds = ("PDF certificate", "pdf"), ("Digital calibration certificate", "xml")
    target = file_to_save(dialog, register.parent / certificate.files[0].stem, *kinds)

    def saved(now: IssuedCertificate) -> None:
        text, tone = standing_of(now)
        dialog.news.say(f"Saved as {target}." if tone == "good" else f"Saved as {target}. {text}", tone)

    if target:
        dialog.submit(lambda: reprint_certificate(register, certificate.number, target), saved)


class IssuedDialog(Dialog):
    def __init__(self, parent: QWidget, worker: Worker, found: Found) -> None:
        super().__init__(parent, worker, f"Certificate {found.certificate.number}")
        self.standing, self.pages = Banner(), Pages()
        self.standing.say(*standing_of(found.certificate))
        self.save_button = button("Save a copy…", lambda: save_copy(self, found.register, found.certificate))
        buttons = row(self.save_button, None, self.close_button)
        fill(self, self.standing, self.news, self.pages, buttons, grow=self.pages)
        self.fit_to_window(900, 1000)
        self.submit(found.document, self.pages.show_pdf)
