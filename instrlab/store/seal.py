"""The last line of a closed run file: a SHA-256 of every byte before it.

HDF5 ignores what follows its own end, and has no checksum on much of its own structure. This one can be checked before
HDF5 is given the file.
"""

import hashlib
import os
from pathlib import Path
from typing import BinaryIO, Literal

SealState = Literal["whole", "broken", "absent"]

_LABEL = b"\ninstrlab sha256 "
_SIZE = len(_LABEL) + 64 + 1


def _seal_of(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while length and (block := file.read(min(length, 1 << 20))):
        digest.update(block)
        length -= len(block)
    return _LABEL + digest.hexdigest().encode() + b"\n"


def add_seal(path: Path, line: bytes = b"") -> None:
    """Seal a file that HDF5 has closed, after adding a `line` that the seal is to cover."""
    with path.open("rb+") as file:
        file.seek(0, os.SEEK_END)
        file.write(line)
        seal = _seal_of(file, file.seek(0, os.SEEK_END))
        file.seek(0, os.SEEK_END)
        file.write(seal)
        file.flush()
        os.fsync(file.fileno())


def seal_state(file: BinaryIO) -> SealState:
    """Whether an open file's bytes are those that were sealed."""
    length = max(file.seek(0, os.SEEK_END) - _SIZE, 0)
    file.seek(length)
    stated = file.read(_SIZE)
    if not stated.startswith(_LABEL):
        return "absent"
    return "whole" if stated == _seal_of(file, length) else "broken"
