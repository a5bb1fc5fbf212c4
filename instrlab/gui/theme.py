"""The dark theme. Qt 5 does not follow the desktop's on Windows."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QApplication, QWidget

_DARK = {
    QPalette.Window: "#36393e",
    QPalette.WindowText: "#ececec",
    QPalette.Base: "#17181a",
    QPalette.AlternateBase: "#232528",
    QPalette.Text: "#ececec",
    QPalette.PlaceholderText: "#bcc0c6",
    QPalette.Button: "#34373c",
    QPalette.ButtonText: "#ececec",
    QPalette.Highlight: "#2a6db0",
    QPalette.HighlightedText: "#ffffff",
    QPalette.ToolTipBase: "#17181a",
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
    # Qt leaves the pages of tabs, and any widget with a style sheet, in the colours that they were made with.
    for window in QApplication.topLevelWidgets():
        for widget in window.findChildren(QWidget):
            if sheet := widget.styleSheet():
                widget.setStyleSheet(sheet)
            elif not widget.testAttribute(Qt.WidgetAttribute.WA_SetPalette):
                widget.setPalette(QPalette())


def _dark_palette() -> QPalette:
    palette = QPalette(QColor(_DARK[QPalette.Button]), QColor(_DARK[QPalette.Window]))
    for role, colour in _DARK.items():
        palette.setColor(role, QColor(colour))
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText):
        palette.setColor(QPalette.Disabled, role, _DISABLED)
    return palette
