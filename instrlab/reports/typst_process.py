"""Runs Typst in a process of its own, where a template finds no package and cannot hold instrlab up for ever."""

import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import Literal

from instrlab.core.libraries import require

TIME_LIMIT = 120.0
"""Seconds for one document."""
_PROGRAM = """
import re, sys, time, typst
main, pdf, root, kind, *fonts = sys.argv[1:]
standards = [] if kind == "plain" else ["a-3b"]
options = {"pdf_standards": standards, "pdf_tags": kind == "archival", "timestamp": int(time.time())}
try:
    typst.compile(main, pdf, root=root, font_paths=fonts, package_path=main, package_cache_path=main, **options)
except RuntimeError as error:
    line = re.search(r"template[.]typ:([0-9]+)", getattr(error, "diagnostic", ""))
    sys.stderr.buffer.write((f"{error} (line {line[1]})" if line else str(error)).encode(errors="replace"))
    sys.exit(1)
"""
"""Both package folders are an ordinary file, in which nothing can be found and into which nothing can be unpacked."""


class TypstError(RuntimeError):
    """A document cannot be set."""


def typeset(main: Path, kind: Literal["archival", "stamp", "plain"] = "archival") -> bytes:
    """The PDF of a Typst file, which can read only what lies in its own folder.

    It is PDF/A-3b unless it is `plain`. A `stamp` has no tags, which would clash with those of its page.
    """
    import matplotlib

    # The font of last resort has a box for every character, which would pass for a customer's name.
    shipped = sorted(Path(matplotlib.get_data_path(), "fonts", "ttf").glob("*.ttf"))
    pdf, fonts = main.with_suffix(".pdf"), [str(font) for font in shipped if "LastResort" not in font.name]
    command = [sys.executable, "-P", "-c", _PROGRAM, str(main), str(pdf), str(main.parent), kind, *fonts]
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    # Typst has no switch against downloads, but it obeys a proxy. This port is ours, and takes no connection.
    with socket.socket() as dead_end:
        dead_end.bind(("127.0.0.1", 0))
        environment["https_proxy"] = f"http://127.0.0.1:{dead_end.getsockname()[1]}"
        try:
            finished = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                env=environment,
                timeout=TIME_LIMIT,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except subprocess.TimeoutExpired:
            raise TypstError(f"it takes longer than the limit of {TIME_LIMIT:g} s") from None
    if finished.returncode:
        require("typst")
        raise TypstError(finished.stderr.decode(errors="replace").strip()[-1000:] or "Typst ended without a word")
    return pdf.read_bytes()
