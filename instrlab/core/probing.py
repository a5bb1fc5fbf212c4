"""What the engine asks of a probe, which talks to one address with no driver in between."""

import codecs
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from instrlab.core.errors import InputError

NOTHING_FOUND = (
    "No setting gave a readable answer. Check the cable (straight or null-modem) and `--flow-control`."
    " If the instrument does not know `*IDN?`, name its `--driver`."
)


def command_bytes(text: str) -> bytes:
    """A typed command, with its escapes turned into the bytes that they stand for."""
    try:
        with warnings.catch_warnings(action="error"):
            return codecs.decode(text.encode("ascii"), "unicode_escape").encode("latin-1")
    except (UnicodeError, Warning):
        raise InputError(rf"`{text}` cannot be sent. Write ASCII, with \r, \n, \\ or \x1b for other bytes.") from None


@dataclass(frozen=True)
class Heard:
    """One exchange of a probe."""

    sent: bytes
    received: bytes
    port: Mapping[str, Any] = field(default_factory=dict)
    """The settings that were used, with the keys of a station's `port`."""
    understood: bool = False
    """Whether an answer came, as text, and from the right model if a driver was named."""
    advice: str = ""
    """The likely cause of what is wrong, and the remedy."""
    drivers: tuple[str, ...] = ()
    """The drivers that accept the answer as their instrument's identity."""

    def as_json(self) -> dict[str, Any]:
        return {
            "sent": self.sent.decode("latin-1"),
            "received": self.received.decode("latin-1"),
            "received_hex": self.received.hex(" "),
            "port": dict(self.port),
            "understood": self.understood,
            "advice": self.advice,
            "drivers": list(self.drivers),
        }


class Probe(Protocol):
    """An open address."""

    def identify(self) -> Heard:
        """Ask who is there."""

    def send(self, command: bytes, *, raw: bool = False) -> Heard:
        """Send a command with the line ending, or with `raw` exactly these bytes, and take what comes back."""

    def listen(self, seconds: float) -> Heard:
        """Take what comes unasked."""

    def search(self, tried: Callable[[Heard], None]) -> Heard | None:
        """Try the usual serial settings, telling `tried` of each, and give the answer under those that work."""

    def close(self) -> None:
        """Close the address."""
