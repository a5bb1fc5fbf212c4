"""The offer, at the start, to go on with a run that was cut short."""

from pathlib import Path

from PyQt5.QtCore import pyqtSignal

from instrlab.gui.history_view import UNFINISHED, Listed
from instrlab.gui.parts import Banner, button
from instrlab.gui.remembered import Remembered


class ResumeOffer(Banner):
    resumed = pyqtSignal(object)
    """With the run's path."""

    def __init__(self, remembered: Remembered) -> None:
        resume_button, decline_button = button("Resume it", self._accept), button("No", self._decline)
        super().__init__(resume_button, decline_button)
        self.resume_button, self.decline_button = resume_button, decline_button
        self._remembered = remembered
        self._offered: Path | None = None

    def choose_from(self, listed: list[Listed]) -> None:
        """Offer the latest run that is worth going on with, if there is one."""
        declined = self._remembered.paths("declined")
        runs = [one for one in listed if one.status in UNFINISHED and one.run.path not in declined]
        # A run that was stopped or failed is offered only while nothing has been measured since.
        one = next((one for one in runs if one.status == "interrupted" or one is listed[0]), None)
        if one:
            run, self._offered = one.run, one.run.path
            what = ", ".join(filter(None, (run.procedure, run.item, run.serial, "simulated" if run.simulated else "")))
            how = "failed" if one.status == "failed" else f"was {one.status}"
            self.say(f"The run of {one.cells[0]} ({what}) {how}. Its readings are kept. Go on with it?")

    def withdraw(self, path: Path) -> None:
        """Take the offer back, if it is for this run."""
        if path == self._offered:
            self.say("")

    def _accept(self) -> None:
        if self._offered:
            self.resumed.emit(self._offered)

    def _decline(self) -> None:
        if self._offered:
            self._remembered.add("declined", self._offered)
        self.say("")
