"""Puts a run's warnings on every page of a finished PDF, where no template can reach them."""

import io
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from instrlab.reports.typst_process import typeset

_BANNER = """
#set page(width: 210mm, height: auto, margin: (x: 20mm, top: 6mm, bottom: 1mm), fill: none)
#block(
  width: 100%, inset: 4pt, fill: rgb("#fdeeee"), stroke: 0.8pt + rgb("#b00020"),
  text(font: "DejaVu Sans", size: 7pt, weight: "bold", fill: rgb("#b00020"), json("warnings.json").join("  ")),
)
"""
_SMALLEST_SCALE = 0.7
"""That of an A5 page. A smaller page is made wider, so that the words stay legible."""


def with_banner(document: bytes, warnings: Sequence[str], *, archival: bool) -> bytes:
    """The document with the warnings drawn over the top of each page. An `archival` one stays PDF/A."""
    from pypdf import PdfReader, PdfWriter, Transformation
    from pypdf.generic import RectangleObject

    with tempfile.TemporaryDirectory() as name:
        Path(name, "warnings.json").write_text(json.dumps(list(warnings)), "utf-8")
        Path(name, "banner.typ").write_text(_BANNER, "utf-8")
        banner = PdfReader(io.BytesIO(typeset(Path(name, "banner.typ"), "stamp" if archival else "plain"))).pages[0]
    reader = PdfReader(io.BytesIO(document))
    writer = PdfWriter(clone_from=reader)
    writer.pdf_header = reader.pdf_header
    for page in writer.pages:
        box = page.cropbox
        scale = max(_SMALLEST_SCALE, min(box.width, box.height) / banner.mediabox.width)
        width, height = scale * banner.mediabox.width, scale * banner.mediabox.height
        left, bottom = box.left + (box.width - width) / 2, box.top - height
        shown = RectangleObject((min(box.left, left), min(box.bottom, bottom), max(box.right, left + width), box.top))
        page.mediabox = page.cropbox = page.trimbox = page.bleedbox = page.artbox = shown
        page.merge_transformed_page(banner, Transformation().scale(scale).translate(left, bottom))
        page.compress_content_streams()
    stamped = io.BytesIO()
    writer.write(stamped)
    return stamped.getvalue()
