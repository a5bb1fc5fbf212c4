"""Makes a desktop shortcut that opens the window."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from instrlab.core.errors import InputError

_ENDINGS = {"win32": ".lnk", "darwin": ".command"}
# The paths reach PowerShell as variables, so that none is ever read as code. Style 7 minimises the console.
_POWERSHELL = (
    "$ErrorActionPreference = 'Stop';"
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK_FILE);"
    "$link.TargetPath = $env:LINK_PROGRAM; $link.Arguments = $env:LINK_ARGUMENTS;"
    "$link.WorkingDirectory = $env:LINK_FOLDER; $link.WindowStyle = 7; $link.Save()"
)


def make_shortcut(place: Path, name: str, options: Sequence[str], folder: Path) -> Path:
    """Write a shortcut into `place` that starts `instrlab gui OPTIONS` in `folder`. Nothing is overwritten."""
    if not re.fullmatch(r"\w[\w .()-]*", name):
        raise InputError(f"`{name}` cannot name a shortcut. Use letters, digits, spaces and hyphens.")
    command = [sys.executable, "-P", "-m", "instrlab", "gui", *options]
    if not all(word.isprintable() for word in (*command, str(folder))):
        raise InputError("A path for the shortcut has a line break or a tab in it. Rename that file or folder.")
    file = place / (name + _ENDINGS.get(sys.platform, ".desktop"))
    if not place.is_dir():
        raise InputError(f"There is no folder {place}. Name one for the shortcut with --into.")
    if os.path.lexists(file):
        raise InputError(f"{file} is there already. Delete it, or choose another --name.")
    try:
        if file.suffix == ".lnk":
            _windows_link(file, command, folder)
        else:
            text = _script(command, folder) if file.suffix == ".command" else _desktop_entry(name, command, folder)
            file.write_text(text, "utf-8")
            file.chmod(0o755)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}. Name another folder with --into.") from None
    return file


def _windows_link(file: Path, command: list[str], folder: Path) -> None:
    values = {"FILE": file, "PROGRAM": command[0], "ARGUMENTS": subprocess.list2cmdline(command[1:]), "FOLDER": folder}
    done = subprocess.run(
        ["powershell", "-NoProfile", "-NonInteractive", "-Command", _POWERSHELL],
        env=os.environ | {f"LINK_{key}": str(value) for key, value in values.items()},
        capture_output=True,
    )
    if done.returncode:
        raise OSError(done.stderr.decode(errors="replace").strip().partition("\n")[0])


def _script(command: list[str], folder: Path) -> str:
    return f"#!/bin/sh\ncd {shlex.quote(str(folder))} && exec {shlex.join(command)}\n"


def _desktop_entry(name: str, command: list[str], folder: Path) -> str:
    """Quoted as the Desktop Entry Specification of freedesktop.org asks: once for the command, and once as text."""
    words = ['"' + re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") + '"' for word in command]
    keys = {"Type": "Application", "Name": name, "Exec": " ".join(words), "Path": str(folder), "Terminal": "false"}
    lines = [f"{key}={value}".replace("\\", "\\\\") for key, value in keys.items()]
    return "\n".join(["[Desktop Entry]", *lines, "Categories=Science;", ""])
