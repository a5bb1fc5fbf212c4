"""Starts the window, or says what this computer lacks for it."""

import ctypes
import os
import platform
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instrlab.core.errors import InstrlabError, Stopped
from instrlab.engine.running.control import Control, signals_stop

if TYPE_CHECKING:
    from instrlab.gui.window import Window

DEBIAN_PACKAGES = (
    "libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxext6 libxkbcommon-x11-0 libx11-xcb1 libxcb-icccm4"
    " libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-sync1 libxcb-xfixes0"
    " libxcb-xinerama0 fonts-dejavu-core"
)
_WITHOUT = "Every other instrlab command works without the window."


def _missing_libraries(cause: object) -> InstrlabError:
    has_wheel = sys.platform == "darwin" or platform.machine() in ("x86_64", "AMD64")
    if isinstance(cause, ModuleNotFoundError) and not has_wheel:
        remedy = (
            f"pip has no PyQt5 for this processor ({platform.machine()}). Install the system's own (python3-pyqt5 on"
            " Debian), and make instrlab's environment with --system-site-packages."
        )
    elif isinstance(cause, ModuleNotFoundError) or not sys.platform.startswith("linux"):
        remedy = "Install Qt again: pip install --force-reinstall PyQt5 pyqtgraph"
    else:
        remedy = f"Install Qt's system libraries. On Debian or Ubuntu:\n  sudo apt-get install {DEBIAN_PACKAGES}"
    return InstrlabError(f"The window cannot start: {cause}. {remedy}\n{_WITHOUT}")


def require_qt() -> None:
    """Raise a plain error for whatever would otherwise make Qt abort the process."""
    try:
        from PyQt5 import QtCore, QtWidgets  # noqa: F401
    except ImportError as error:
        raise _missing_libraries(error) from None
    if not sys.platform.startswith("linux") or os.environ.get("QT_QPA_PLATFORM", "xcb") != "xcb":
        return
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InstrlabError(f"The window needs a display. Start it on a desktop, or log in with `ssh -X`. {_WITHOUT}")
    plugin = Path(QtCore.QLibraryInfo.location(QtCore.QLibraryInfo.PluginsPath), "platforms", "libqxcb.so")
    if plugin.exists() and os.environ.get("DISPLAY"):
        try:
            ctypes.CDLL(str(plugin))
        except OSError as error:
            raise _missing_libraries(error) from None


def _application() -> Any:
    from PyQt5.QtCore import Qt, QtMsgType, qInstallMessageHandler
    from PyQt5.QtWidgets import QApplication

    said: list[str] = []

    def listen(kind: QtMsgType, _: object, text: str | None) -> None:
        said.append((text or "").strip())
        if kind == QtMsgType.QtFatalMsg:
            # Qt aborts as soon as this returns.
            advice = "Check that DISPLAY names a display that you may use."
            print(f"The window cannot start: {said[0].rstrip('.')}. {advice} {_WITHOUT}", file=sys.stderr, flush=True)
            os._exit(InstrlabError.exit_status)

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    # Rounded up to 200 %, a laptop set to 150 % would have too little room.
    QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    qInstallMessageHandler(listen)
    application = QApplication(["instrlab"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")
    font = application.font()
    font.setPointSizeF(max(font.pointSizeF(), 10.0))
    application.setFont(font)
    return application


class _Termination(Control):
    """What a signal does: it stops the run directly, in case the window's thread is busy, and closes the window."""

    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window = window

    def stop(self) -> None:
        super().stop()
        self._window.queue.control.stop()
        self._window.workers[0].post(self._window.terminate)


def launch(station: Path | None = None, job: Path | None = None, out: Path | None = None) -> int:
    """Show the window until it is closed, and give the exit status."""
    require_qt()
    from PyQt5.QtCore import QSettings, QtMsgType, qInstallMessageHandler

    application = _application()
    from instrlab.gui.background import message_of
    from instrlab.gui.window import Window

    window = Window(QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "instrlab", "window"), out)
    termination, hook = _Termination(window), sys.excepthook

    def show_error(_: object, error: BaseException, __: object) -> None:
        text = message_of(error)
        window.workers[0].post(lambda: window.complain(text))

    def log_out() -> None:
        # The desktop may kill the process as soon as this returns.
        window.shut_down()
        window.queue.current = None
        window.terminate()

    def hear(kind: QtMsgType, _: object, text: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg or "X11 connection broke" in (text or ""):
            # Qt ends the process as soon as this returns, as when an `ssh -X` session drops.
            window.queue.control.stop()
            window.station_view.release()
            window.workers[0].close()
        print(text, file=sys.stderr)

    qInstallMessageHandler(hear)
    # PyQt aborts the process at an exception in a slot, unless this hook is set.
    sys.excepthook = show_error
    application.commitDataRequest.connect(log_out)
    with signals_stop(termination):
        try:
            window.show()
            if station:
                window.open_station(station, job)
            application.exec()
        finally:
            window.shut_down()
            sys.excepthook = hook
            qInstallMessageHandler(None)
    if window.queue.warning:
        print(window.queue.warning, file=sys.stderr)
    return Stopped.exit_status if termination.stopping.is_set() else 0
