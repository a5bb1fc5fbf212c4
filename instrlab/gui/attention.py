"""A sound and a desktop notice, for an operator who has turned to something else."""

import html
import math
import shutil
import time

from PyQt5.QtCore import QProcess
from PyQt5.QtWidgets import QApplication, QCheckBox, QStyle, QSystemTrayIcon, QWidget

SILENT_SECONDS = 5.0
"""Somebody who answered this lately is still looking at the screen."""
AT_BENCH_SECONDS = 120.0
"""Somebody who answered this lately is waiting for the sound, and needs no notice."""
_MAX_CHARACTERS = 200


class Attention:
    """Calls the operator to `view`."""

    def __init__(self, view: QWidget) -> None:
        self._view = view
        self._tray: QSystemTrayIcon | None = None
        self._answered = -math.inf
        self.sound = QCheckBox("Sound")
        self.sound.setChecked(True)
        self.sound.setToolTip("A sound when the run needs you, halts or ends.")

    def answered(self) -> None:
        self._answered = time.monotonic()

    def call(self, title: str, text: str, *, always: bool = False) -> None:
        """Unless it is wanted `always`, somebody who is working through the prompts is not called for each."""
        since = time.monotonic() - self._answered
        if always or not (self._view.isVisible() and self._view.isActiveWindow()):
            since = math.inf
        if since > SILENT_SECONDS and self.sound.isChecked():
            self._play()
        if since > AT_BENCH_SECONDS:
            QApplication.alert(self._view)
            self._notify(title, text[:_MAX_CHARACTERS])

    def _play(self) -> None:
        # Few Linux desktops sound the X bell.
        if not _start_on_linux("canberra-gtk-play", "--id=bell"):
            QApplication.beep()

    def _notify(self, title: str, text: str) -> None:
        # GNOME has no tray. A notice's text may be read as markup there.
        if _start_on_linux("notify-send", "--app-name=instrlab", "--", title, html.escape(text, quote=False)):
            return
        if QSystemTrayIcon.isSystemTrayAvailable():
            if self._tray is None:
                icon = self._view.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxInformation)
                self._tray = QSystemTrayIcon(icon, self._view)
                self._tray.setToolTip("instrlab")
                self._tray.messageClicked.connect(self._view.activateWindow)
                self._tray.show()
            self._tray.showMessage(title, text)


def _start_on_linux(name: str, *arguments: str) -> bool:
    program = shutil.which(name) if QApplication.platformName().startswith(("xcb", "wayland")) else None
    return bool(program and QProcess.startDetached(program, list(arguments)))
