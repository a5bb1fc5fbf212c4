"""Review, issue, amend, withdraw and void."""

import io
import shutil
from dataclasses import replace

import pytest
from pypdf import PdfWriter
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog

from instrlab import issuing, reviewing
from instrlab.engine.correcting.actions import correct_run, void_run
from instrlab.engine.running.runner import run_job
from instrlab.gui.certificates import issue_dialog, issued
from instrlab.gui.certificates.changes import WithdrawDialog
from instrlab.gui.certificates.issued import IssuedDialog
from instrlab.register.certificates import list_certificates
from instrlab.reports.documents import Documents
from tests.gui import finishing
from tests.gui.desk import LAB
from tests.support.registers import IssuingLaboratory, make_key

LABORATORY = '\n[laboratory]\nname = "Example laboratory"\naddress = "1 Example Street"\nregister = "certificates"\n'


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(issue_dialog, "PAUSE_MS", 0)
    monkeypatch.setattr("instrlab.register.folder.SHARE_LAG", 0.0)
    folder = shutil.copytree(LAB, tmp_path / "lab")
    with (folder / "station.toml").open("a") as station:
        station.write(LABORATORY)
    return folder


@pytest.fixture
def blank_pages(monkeypatch):
    """Stands for the typesetting, which takes a second."""

    def documents(calibrations, laboratory, issue, **_):
        writer, pdf = PdfWriter(), io.BytesIO()
        writer.add_blank_page(100, 140)
        writer.write(pdf)
        return Documents(pdf.getvalue(), b"DCC", b"record", {"number": issue.number}, [])

    for module in (issuing, reviewing):
        monkeypatch.setattr(module, "documents_of", documents)


def new_run(lab, seed=1, **overrides):
    overrides = {"customer.name": "Works 2", **overrides}
    return run_job(lab / "job.toml", lab / "station.toml", out=lab.parent / "out", seed=seed, overrides=overrides).run


def open_latest(desk):
    desk.turn_to(desk.history)
    desk.click(desk.history.open_button)
    desk.settle()


def test_a_rehearsal_leaves_the_stations_register_free_and_a_copy_is_saved(lab, desk, blank_pages, monkeypatch):
    new_run(lab)
    open_latest(desk)
    dialog = finishing.review(desk)
    assert dialog.pages.count and not list(lab.glob("certificates*"))
    new = finishing.confirm(desk, dialog)
    desk.settle()
    assert f"PRACTICE certificate {new.number}" in desk.results.standing.text()
    assert [folder.name for folder in lab.glob("certificates*")] == ["certificates-practice"]

    finishing.find_by_number(desk, new.number)
    desk.press(desk.history.search, Qt.Key_Return)
    monkeypatch.setattr(issued, "file_to_save", lambda *_: lab / "copy.pdf")
    desk.click(desk.dialog(IssuedDialog).save_button)
    desk.settle()
    assert (lab / "copy.pdf").read_bytes() == new.files[0].read_bytes()


@pytest.mark.usefixtures("blank_pages")
class TestWithoutTypesetting:
    def certificates(self, lab):
        folder = lab / "certificates-practice"
        return list_certificates(folder) if list(folder.glob("entries/*")) else []

    def test_a_double_click_issues_once(self, lab, desk, qtbot):
        new_run(lab)
        open_latest(desk)
        dialog = finishing.review(desk)
        desk.click(dialog.issue_button)
        qtbot.mouseDClick(dialog.issue_button, Qt.LeftButton)
        qtbot.keyClick(dialog, Qt.Key_Escape)
        assert desk.window.workers[2].pending == 1
        desk.settle()
        qtbot.mouseClick(dialog.issue_button, Qt.LeftButton)
        desk.settle()
        assert len(self.certificates(lab)) == 1 and dialog.isVisible() and dialog.news.text().startswith("Issued as")

    def test_a_run_corrected_after_its_preview_is_shown_again_and_not_issued(self, lab, desk):
        run = new_run(lab)
        open_latest(desk)
        dialog = finishing.review(desk)
        correct_run(run, {"item.serial": "Z-2"}, reason="Mistyped", by="Technician 2")
        desk.click(dialog.issue_button)
        desk.settle()
        assert "Nothing was issued: a run has changed" in dialog.news.text() and not self.certificates(lab)
        assert finishing.confirm(desk, dialog).certificate.items[0].endswith("Z-2")

    def test_a_run_made_void_while_its_certificate_is_typeset_is_not_issued(self, lab, desk, monkeypatch):
        run, typeset = new_run(lab), issuing.documents_of

        def slowly(*arguments, **how):
            void_run(run, reason="Wrong item", by="Technician 2")
            return typeset(*arguments, **how)

        open_latest(desk)
        dialog = finishing.review(desk)
        monkeypatch.setattr(issuing, "documents_of", slowly)
        desk.click(dialog.issue_button)
        desk.settle()
        assert "Wrong item" in dialog.news.text() and not dialog.issue_button.isEnabled()
        assert not self.certificates(lab)

    def test_a_laboratory_changed_after_the_preview_is_noticed(self, lab):
        station = lab / "station.toml"
        reviewed = reviewing.review(reviewing.Request((new_run(lab),), by="Head of mass", station=station))
        station.write_text(station.read_text().replace("1 Example Street", "2 Other Street"))
        with pytest.raises(reviewing.ChangedSinceReview, match="the laboratory has changed"):
            reviewing.issue_reviewed(reviewed)

    def test_an_edit_needs_a_new_preview_and_what_is_lacking_is_said_in_the_windows_words(self, lab, desk):
        new_run(lab, **{"customer.name": ""})
        open_latest(desk)
        dialog = finishing.review(desk, by="")
        assert "“Approved by”" in dialog.news.text() and dialog.pages.count and not dialog.issue_button.isEnabled()
        desk.type(dialog.by, "Head of mass")
        finishing.previewed(desk, dialog)
        assert "“Correct details”" in dialog.news.text() and "--" not in dialog.news.text()
        finishing.correct_details(desk, {"customer.name": "Works 3"}, "Forgotten", dialog.details_button)
        assert finishing.previewed(desk, dialog).issue_button.isEnabled()
        desk.qtbot.keyClicks(dialog.by, " and volume")
        assert not dialog.issue_button.isEnabled()
        certificate = finishing.confirm(desk, finishing.previewed(desk, dialog)).certificate
        assert (certificate.customer, certificate.approver) == ("Works 3", "Head of mass and volume")

    def test_a_failed_check_needs_a_reason(self, lab, desk):
        station = lab / "station.toml"
        station.write_text(station.read_text().replace('timeout = "1 s"', "calibration = { due = 2001-02-03 }"))
        new_run(lab)
        open_latest(desk)
        dialog = finishing.review(desk)
        assert "“Reason to issue all the same”" in dialog.news.text() and not dialog.issue_button.isEnabled()
        desk.type(dialog.despite, "It was calibrated since")
        new = finishing.confirm(desk, finishing.previewed(desk, dialog))
        assert "It was calibrated since" in " ".join(new.certificate.notes)

    def test_an_amendment_keeps_all_the_runs_of_its_certificate(self, lab, desk):
        for seed in (1, 2):
            new_run(lab, seed, **{"item.serial": f"Z-{seed}"})
        desk.turn_to(desk.history)
        desk.click_row(desk.history.table, 1, Qt.ControlModifier)
        first = finishing.confirm(desk, finishing.review(desk, button=desk.history.issue_button))
        desk.settle()
        desk.click_row(desk.history.table, 0)
        desk.click(desk.history.open_button)
        finishing.amend(desk, "A new address")
        assert [each.runs for each in self.certificates(lab)] == [first.certificate.runs] * 2
        assert len(first.certificate.runs) == 2

    def test_a_void_runs_certificate_is_in_doubt_until_it_is_withdrawn(self, lab, desk, new_desk):
        new_run(lab)
        open_latest(desk)
        number = finishing.issue(desk)
        finishing.void(desk, "Wrong item")
        assert desk.results.verdict.text().startswith("VOID") and not desk.results.issue_button.isEnabled()
        desk.window.close()
        desk = new_desk()
        assert "Wrong item" in finishing.find_by_number(desk, number).doubts[0]
        assert desk.history.table.texts("Status") == ["void"]
        desk.click(desk.history.certificates.withdraw_button)
        dialog = desk.dialog(WithdrawDialog)
        desk.click(dialog.change_button)
        desk.settle()
        assert "“Your name”" in dialog.news.text()
        finishing.sign_change(desk, dialog, "Its run is void")
        assert desk.history.certificates.table.texts("Status") == ["withdrawn"]

    def test_a_certificate_of_another_register_is_amended_from_history(self, lab, desk, monkeypatch, tmp_path):
        number = issuing.issue_certificate(new_run(lab), tmp_path / "elsewhere", by="Head of mass").number
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "elsewhere"))
        desk.turn_to(desk.history)
        listing = desk.history.certificates
        desk.click_tab(desk.history.pages, listing)
        desk.click(listing.register_button)
        finishing.find_by_number(desk, f" {number} ")
        finishing.confirm(desk, finishing.review(desk, reason="A new address", button=listing.amend_button))
        assert [each.status for each in list_certificates(tmp_path / "elsewhere")] == ["replaced", "valid"]


def test_a_real_run_goes_into_its_stations_register_and_never_begins_one_that_has_gone(tmp_path, blank_pages):
    lab = IssuingLaboratory(tmp_path)
    first, second = (lab.run(station={"laboratory": {"register": "register"}}) for _ in range(2))
    request = replace(reviewing.propose([first], None, []), by="Head of mass")
    new = reviewing.issue_reviewed(reviewing.review(request))
    assert request.register == lab.register and not new.certificate.practice
    lab.register.rename(tmp_path / "moved")
    assert "has gone" in reviewing.review(replace(request, runs=(second,))).obstacle


def test_the_signing_key_is_asked_for_its_passphrase(lab, desk, blank_pages, monkeypatch):
    monkeypatch.setattr(issuing, "signed_pdf", lambda pdf, *_: pdf)
    make_key(lab / "key", passphrase="open sesame")
    with (lab / "station.toml").open("a") as station:
        station.write('signing_key = "key.p12"\n')
    new_run(lab)
    open_latest(desk)
    dialog = finishing.review(desk)
    for typed, answer in (("", "needs its passphrase. Type it"), ("wrong", "the passphrase is wrong")):
        desk.type(dialog.passphrase, typed)
        desk.click(dialog.issue_button)
        desk.settle()
        assert answer in dialog.news.text()
    desk.type(dialog.passphrase, "open sesame")
    new = finishing.confirm(desk, dialog)
    assert new.certificate.signer == "CN=Example laboratory"
