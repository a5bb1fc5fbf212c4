"""A client's connection, and its plainest kind: bytes both ways on a socket or a pseudo-terminal."""

import contextlib
import os
import socket
import sys

from instrlab.core.errors import InputError
from simulators.transports.device import Device


class Terminal:
    """A pseudo-terminal with the face of a socket."""

    _ours: int
    _theirs: int
    path: str

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError('Windows has no pseudo-terminals. Set transport = "socket" under `[simulation]`.')
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.path = os.ttyname(self._theirs)

    def fileno(self) -> int:
        return self._ours

    def recv(self, size: int) -> bytes:
        return os.read(self._ours, size)

    def sendall(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._ours, data) :]

    def send_if_room(self, data: bytes) -> None:
        """What nobody reads is lost, as on a line without handshake."""
        if sys.platform != "win32":
            os.set_blocking(self._ours, False)
            with contextlib.suppress(BlockingIOError):
                os.write(self._ours, data)
            os.set_blocking(self._ours, True)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class Connection:
    """One client of one device. To end the connection, a method raises `OSError`."""

    def __init__(self, device: Device, channel: socket.socket | Terminal) -> None:
        self.device, self.channel = device, channel
        self.received = bytearray()

    def carry_out(self) -> None:
        """Act on whatever is whole in `received`."""
        raise NotImplementedError

    def attend(self) -> None:
        """Do what falls due with no word from the client."""


class StreamConnection(Connection):
    def carry_out(self) -> None:
        while (message := self.device.instrument.next_message(self.received)) is not None:
            if reply := self.device.answer(message):
                self.channel.sendall(reply)

    def attend(self) -> None:
        if unasked := bytes(self.device.instrument.unsent):
            if isinstance(self.channel, Terminal):
                self.channel.send_if_room(unasked)
            else:
                self.channel.sendall(unasked)
