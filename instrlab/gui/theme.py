"""The dark theme. Qt 5 does not follow the desktop's on Windows."""

from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QApplication

_DARK = {
    QPalette.Window: "#2d2f33",
    QPalette.WindowText: "#ececec",
    QPalette.Base: "#1d1e21",
    QPalette.AlternateBase: "#27292d",
    QPalette.Text: "#ececec",
    QPalette.PlaceholderText: "#a3a7ad",
    QPalette.Button: "#41444a",
    QPalette.ButtonText: "#ececec",
    QPalette.Highlight: "#2a6db0",
    QPalette.HighlightedText: "#ffffff",
    QPalette.ToolTipBase: "#1d1e21",
    QPalette.ToolTipText: "#ececec",
    QPalette.Link: "#82bfff",
}
_DISABLED = QColor("#8d9096")
_of_the_desktop: list[QPalette] = []


def use_dark_theme(dark: bool) -> None:
    """Colour every window dark, or as the desktop does."""
    if dark == bool(_of_the_desktop):
        return
    if dark:
        _of_the_desktop.append(QApplication.palette())
    QApplication.setPalette(_dark_palette() if dark else _of_the_desktop.pop())
    # A widget with a style sheet keeps the colours that it was made with.
    for widget in QApplication.allWidgets():
        if sheet := widget.styleSheet():
            widget.setStyleSheet(sheet)


def _dark_palette() -> QPalette:
    palette = QPalette(QColor(_DARK[QPalette.Button]), QColor(_DARK[QPalette.Window]))
    for role, colour in _DARK.items():
        palette.setColor(role, QColor(colour))
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText):
        palette.setColor(QPalette.Disabled, role, _DISABLED)
    return palette
