"""The window's menus and their keys."""

from collections.abc import Callable

from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QAction, QMainWindow

Item = tuple[str, str, Callable[[], object]]
"""Its text, its keys, and what it does."""


def add_menus(window: QMainWindow, menus: dict[str, list[Item]]) -> dict[str, QAction]:
    """Fill the menu bar. Gives each item by its text, without the `&`."""
    items = {}
    for title, entries in menus.items():
        menu = window.menuBar().addMenu(title)
        for text, keys, action in entries:
            item = items[text.replace("&", "")] = QAction(text, menu)
            menu.addAction(item)
            item.setShortcut(QKeySequence(keys))
            item.setAutoRepeat(False)
            item.triggered.connect(lambda _, action=action: action())
    return items
