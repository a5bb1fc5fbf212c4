"""The review of a certificate beside its pages, and its issue."""

import re
from dataclasses import replace
from pathlib import Path

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QPlainTextEdit, QWidget

from instrlab.core.errors import InputError
from instrlab.gui.background import Worker
from instrlab.gui.certificates.issued import save_copy
from instrlab.gui.certificates.pages import Pages
from instrlab.gui.dialog import Dialog, reworded
from instrlab.gui.parts import button, column, fill, label, row
from instrlab.gui.parts.banner import without_installation_paths
from instrlab.issuing import NewCertificate
from instrlab.reviewing import ChangedSinceReview, Request, Review, issue_reviewed, review

PAUSE_MS = 600
"""After the last keystroke, before the preview is made again."""
_WORDS = {
    "--by": "“Approved by”",
    "--reason": "“Reason for the amendment”",
    "--despite": "“Reason to issue all the same”",
    "--register": "“Register”",
    "--amend": "“Replaces”",
    "--station": "“Take the laboratory from the open station”",
    "--key": "“Signing key” in the Station view",
    "`instrlab correct`": "“Correct details”",
    "`instrlab resume`": "“Resume” in History",
    "`instrlab analyse`": "“Checks”",
    "`instrlab certificates`": "History",
    "`instrlab trust`": "the command `instrlab trust`",
}


class IssueDialog(Dialog):
    """Issue can be pressed only while the pages show what the fields say, and only once."""

    issued = pyqtSignal(object)
    """With the register's folder."""
    details_wanted = pyqtSignal()
    words = _WORDS

    def __init__(self, parent: QWidget, worker: Worker, request: Request, station: Path | None) -> None:
        super().__init__(parent, worker, "Review and issue")
        self.proposed, self._station = request, station
        self.review: Review | None = None
        self.new: NewCertificate | None = None
        self.by, self.reason, self.despite, self.passphrase = (QLineEdit() for _ in range(4))
        self.register, self.amend = QLineEdit(str(request.register or "")), QLineEdit(request.amend)
        self.amend.setPlaceholderText("For an amendment, the earlier number")
        self.passphrase.setEchoMode(QLineEdit.Password)
        self.own_laboratory = QCheckBox("Take the laboratory from the open station")
        self.own_laboratory.setToolTip("Otherwise it is as the run stored it.")
        self.own_laboratory.setChecked(request.station is not None)
        self.warnings, self.pages = QPlainTextEdit(), Pages()
        self.warnings.setReadOnly(True)
        self.warnings.setTabChangesFocus(True)
        self.issue_button = button("Issue", self._issue, main=True)
        self.details_button = button("Correct details…", self.details_wanted.emit)
        self.save_button = button("Save a copy…", self._save)
        self._lay_out()
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.preview)
        for field in (self.by, self.reason, self.despite, self.register, self.amend):
            field.textChanged.connect(self._edited)
        self.own_laboratory.toggled.connect(self._edited)
        self.preview()

    def _lay_out(self) -> None:
        def titled(title: str, widget: QWidget) -> QWidget:
            box = column(label(title), widget)
            box.layout().setSpacing(1)
            return box

        self._reason_box = titled("Reason for the amendment", self.reason)
        self._despite_box = titled("Reason to issue all the same", self.despite)
        self._passphrase_box = titled("Passphrase of the signing key", self.passphrase)
        self._fields = column(
            titled("Approved by", self.by),
            titled("Replaces", self.amend),
            self._reason_box,
            self._despite_box,
            titled("Register", row(self.register, button("Choose…", self._choose_register), grow=self.register)),
            self.own_laboratory,
            self._passphrase_box,
        )
        notes = titled("To know before you sign", self.warnings)
        self.warnings.setMinimumHeight(40)
        buttons = row(self.details_button, self.save_button, self.close_button, None, self.issue_button)
        side = column(self._fields, notes, self.news, buttons, grow=notes)
        side.setFixedWidth(26 * self.fontMetrics().height())
        fill(self, row(side, self.pages, grow=self.pages))
        for widget in (self.save_button, self._despite_box, self._passphrase_box):
            widget.hide()
        self.own_laboratory.setVisible(self._station is not None)
        self.fit_to_window(1330, 1000)
        self.by.setFocus()

    def _choose_register(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "The register's folder", self.register.text()):
            self.register.setText(name)

    def request(self) -> Request:
        """What the fields say."""
        amend, named = self.amend.text().strip(), self.register.text().strip()
        register = Path(named).expanduser().absolute() if named else None
        return replace(
            self.proposed,
            register=register,
            by=self.by.text(),
            amend=amend,
            reason=self.reason.text() if amend else "",
            despite="" if self._despite_box.isHidden() else self.despite.text(),
            station=self._station if self.own_laboratory.isChecked() else None,
            may_begin_again=register != self.proposed.register,
        )

    def _forget_review(self) -> None:
        self.review = None
        self.worker.drop(f"review {id(self)}")
        self.issue_button.setEnabled(False)
        self._reason_box.setVisible(bool(self.amend.text().strip()))
        self.news.say("Making the preview…")

    def _edited(self) -> None:
        self._forget_review()
        self._pause.start(PAUSE_MS)

    def preview(self, notice: str = "") -> None:
        """Read the runs again, and show the certificate that they would give."""
        if self.new or self.writing:
            return
        self._pause.stop()
        self._forget_review()
        if notice:
            self.news.say(notice, "bad")
        request = self.request()
        self.submit(lambda: review(request), lambda made: self._show(made, notice), self._refuse, replacing="review")

    def _refuse(self, error: BaseException) -> None:
        self.pages.show_pdf(b"")
        self.warnings.clear()
        self.complain(error)

    def _show(self, made: Review, notice: str) -> None:
        self.review = made
        self.pages.show_pdf(made.pdf)
        self._show_warnings(made.warnings)
        self._despite_box.setVisible(made.needs_excuse)
        self._passphrase_box.setVisible(made.is_signed)
        self.issue_button.setEnabled(not made.obstacle)
        signed = "signed digitally" if made.is_signed else "with no digital signature"
        pages = "page" if self.pages.count == 1 else f"{self.pages.count} pages"
        ready = f"Read the {pages}. It will be issued as {made.number}, {signed}."
        # Without `amend`, the command line's --reason stands for --despite.
        words = _WORDS if made.request.amend else {**_WORDS, "--reason": _WORDS["--despite"]}
        text = reworded(made.obstacle, words) or ready
        self.news.say(f"{notice} {text}".strip(), "bad" if notice else "warning" if made.obstacle else "news")

    def _show_warnings(self, warnings: list[str]) -> None:
        text = "\n\n".join(warnings) or "There is no warning."
        text = re.sub(r"`instrlab correct [^`]*`", "“Correct details”", text)
        self.warnings.setPlainText(without_installation_paths(reworded(text, _WORDS)))

    def _issue(self) -> None:
        reviewed, secret = self.review, self.passphrase.text()
        if reviewed is None or self.writing or self.new:
            return

        def passphrase() -> str:
            if not secret:
                raise InputError("The signing key needs its passphrase. Type it, and press Issue again.")
            return secret

        def work() -> tuple[NewCertificate, bytes]:
            new = issue_reviewed(reviewed, passphrase)
            try:
                return new, new.files[0].read_bytes()
            except OSError:  # it has been issued all the same, and that must be said
                return new, b""

        self._set_writing(True)
        self.passphrase.clear()
        self.news.say("Issuing…")
        self.submit(work, lambda made: self._succeeded(*made), self._failed)

    def _set_writing(self, writing: bool) -> None:
        self.writing = writing
        for widget in (self._fields, self.issue_button, self.details_button, self.close_button):
            widget.setEnabled(not writing)

    def _failed(self, error: BaseException) -> None:
        self._set_writing(False)
        if isinstance(error, ChangedSinceReview):
            self.preview(str(error))
        else:
            self.complain(error)

    def _succeeded(self, new: NewCertificate, pdf: bytes) -> None:
        self.new, self.writing = new, False
        self.pages.show_pdf(pdf)
        self._show_warnings(new.warnings)
        certificate = new.certificate
        text = f"Issued as {new.number}"
        if certificate.replaces:
            text += f", which replaces {certificate.replaces}"
        if certificate.practice:
            text += ". It is a PRACTICE certificate of a SIMULATED run"
        text += "." if new.passed else ". A check failed, or the item missed its tolerance."
        self.news.say(text, "good" if new.passed and not certificate.practice else "warning")
        self.details_button.hide()
        self.save_button.show()
        self.close_button.setEnabled(True)
        self.close_button.setFocus()
        self.issued.emit(_register_of(new))

    def _save(self) -> None:
        if self.new:
            save_copy(self, _register_of(self.new), self.new.certificate)


def _register_of(new: NewCertificate) -> Path:
    return new.files[0].absolute().parents[2]
