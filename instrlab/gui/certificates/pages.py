"""The pages of a PDF, on screen."""

import functools

from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QAbstractScrollArea

_GAP = 10
_DESK = QColor("#777b80")


class Pages(QAbstractScrollArea):
    """Pages one below another, as wide as there is room. Each is drawn when it comes into sight.

    PDFium may be used from one thread only, which is the window's.
    """

    def __init__(self) -> None:
        super().__init__()
        self.content = b""
        self._sizes: list[tuple[float, float]] = []
        self._image = functools.lru_cache(maxsize=4)(self._render)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setMinimumSize(300, 200)

    @property
    def count(self) -> int:
        return len(self._sizes)

    def show_pdf(self, content: bytes) -> None:
        """Show a document, or none. The scroll position stays."""
        import pypdfium2

        self._image.cache_clear()
        self.content, self._sizes = content, []
        if content:
            with pypdfium2.PdfDocument(content) as document:
                self._sizes = [document.get_page_size(number) for number in range(len(document))]
        self._set_range()
        self.viewport().update()

    def _places(self) -> list[QRect]:
        places, top, width = [], _GAP, max(1, self.viewport().width() - 2 * _GAP)
        for page_width, page_height in self._sizes:
            places.append(QRect(_GAP, top, width, round(width * page_height / page_width)))
            top += places[-1].height() + _GAP
        return places

    def _set_range(self) -> None:
        places, bar, height = self._places(), self.verticalScrollBar(), self.viewport().height()
        bar.setRange(0, max(0, places[-1].bottom() + _GAP - height) if places else 0)
        bar.setPageStep(height - 4 * _GAP)
        bar.setSingleStep(4 * _GAP)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._set_range()

    def _render(self, number: int, pixels: int) -> QImage:
        import pypdfium2

        with pypdfium2.PdfDocument(self.content) as document:
            bitmap = document[number].render(pixels / self._sizes[number][0], rev_byteorder=True, prefer_bgrx=True)
            content = bytes(bitmap.buffer)
            image = QImage(content, bitmap.width, bitmap.height, bitmap.stride, QImage.Format_RGBX8888).copy()
            bitmap.close()
        return image

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, sight = QPainter(self.viewport()), self.viewport().rect()
        painter.fillRect(sight, _DESK)
        for number, place in enumerate(self._places()):
            place.translate(0, -self.verticalScrollBar().value())
            if place.intersects(sight):
                painter.drawImage(place, self._image(number, round(place.width() * self.devicePixelRatioF())))
        painter.end()
