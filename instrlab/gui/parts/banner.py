"""Messages, and the colours that say how to take them."""

import sysconfig
from pathlib import Path
from typing import Literal

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QHBoxLayout, QWidget

from instrlab.engine.demos import config_folder
from instrlab.gui.parts.layout import label, tip

Tone = Literal["good", "bad", "warning", "news"]
TONES: dict[Tone, tuple[str, str]] = {
    "good": ("#0b5a1e", "#dcf3e1"),
    "bad": ("#9c0d0d", "#fde3e1"),
    "warning": ("#5c4300", "#ffeeb0"),
    "news": ("#103f66", "#e0eefa"),
}
"""Ink and paper. Each is set together with the other, so that they hold on a dark desktop too."""
_INSTALLED = (
    (config_folder(), "demo "),
    (Path(__file__).resolve().parents[2], "instrlab/"),
    (Path(sysconfig.get_path("purelib")), ""),
)


def without_installation_paths(text: str) -> str:
    """A message in which a file that came with instrlab is named without the folder that it was installed in."""
    for folder, name in _INSTALLED:
        for separator in "/\\":
            text = text.replace(f"{folder}{separator}", name)
    return text


class Banner(QFrame):
    """A coloured strip with a message and perhaps some buttons. It is hidden while it has nothing to say."""

    MOST_CHARACTERS = 700

    def __init__(self, *buttons: QWidget, scale: float = 1.0, bold: bool = False) -> None:
        super().__init__()
        self.words = label(scale=scale, bold=bold)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # A long path has nowhere to wrap, and must not widen the window.
        self.words.setMinimumWidth(1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 5, 10, 5)
        layout.addWidget(self.words, 1)
        for widget in buttons:
            layout.addWidget(widget)
        self.hide()

    def say(self, text: str, tone: Tone = "news") -> None:
        text = without_installation_paths(text)
        ink, paper = TONES[tone]
        strip = f"Banner {{ background: {paper}; border-radius: 3px }}"
        # An empty box would otherwise be filled black by the dark theme, and look ticked.
        boxes = f"QCheckBox, QRadioButton {{ color: {ink}; background: {paper} }}"
        self.setStyleSheet(f"{strip} QLabel {{ color: {ink} }} {boxes}")
        # The end of a message holds its remedy.
        half = self.MOST_CHARACTERS // 2
        self.words.setText(text if len(text) <= 2 * half else f"{text[:half]} … {text[-half:]}")
        self.words.setToolTip(tip(text) if len(text) > 2 * half else "")
        self.setVisible(bool(text))

    def text(self) -> str:
        return self.words.text()
