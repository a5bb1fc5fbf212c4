"""The small widgets that every view uses. Users' text is never read as markup."""

from instrlab.gui.parts.banner import TONES, Banner, Tone
from instrlab.gui.parts.layout import button, column, fill, label, row, scaled, splitter, tip
from instrlab.gui.parts.table import Cell, TextTable

__all__ = [
    "TONES",
    "Banner",
    "Cell",
    "TextTable",
    "Tone",
    "button",
    "column",
    "fill",
    "label",
    "row",
    "scaled",
    "splitter",
    "tip",
]
