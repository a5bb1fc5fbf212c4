"""Serves simulated instruments on loopback ports or pseudo-terminals, from one thread."""

import contextlib
import functools
import selectors
import socket
import threading
from collections.abc import Callable

from instrlab.core.errors import InputError
from simulators.faults import FaultInjector
from simulators.instruments.instrument import SimulatedInstrument
from simulators.transports import hislip, vxi11
from simulators.transports.device import MAX_MESSAGE_BYTES, Device
from simulators.transports.stream import Connection, StreamConnection, Terminal

LOWEST_PORT = 1024
_TRANSPORTS: dict[str, tuple[type[Connection], Callable[[int], str]]] = {
    "socket": (StreamConnection, lambda port: f"TCPIP0::127.0.0.1::{port}::SOCKET"),
    "vxi11": (vxi11.Vxi11Connection, vxi11.address),
    "hislip": (hislip.HislipConnection, hislip.address),
}


class Server:
    """Whoever holds `lock` may touch the instruments and the apparatus."""

    def __init__(self, faults: FaultInjector, before_message: Callable[[], None]) -> None:
        self.lock = threading.RLock()
        self.faults = faults
        self.devices: dict[str, Device] = {}
        self.after_message: Callable[[str, int, int], None] | None = None
        """Told the instrument's name, and the lengths of each message and its reply. Set it before `listen`."""
        self._before_message = before_message
        self._selector = selectors.DefaultSelector()
        self._connections: list[Connection] = []
        self._closing = False
        self._bell, self._ringer = socket.socketpair()
        self._selector.register(self._bell, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve, name="simulators", daemon=True)

    def listen(self, instrument: SimulatedInstrument, transport: str, port: int = 0) -> str:
        """Give an instrument a port, and return its VISA address."""
        device = self.devices[instrument.name] = Device(instrument, self.faults, self._before_message)
        device.after_message = self.after_message
        if transport == "pty":
            terminal = Terminal()
            self._add(StreamConnection(device, terminal))
            return f"ASRL{terminal.path}::INSTR"
        if 0 < port < LOWEST_PORT:
            raise InputError(f"port {port} is kept for the system's own services. Choose one from {LOWEST_PORT} up.")
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise InputError(f"cannot serve {instrument.name} on port {port}: {error}. Choose another port.") from None
        kind, address = _TRANSPORTS[transport]
        self._selector.register(listener, selectors.EVENT_READ, functools.partial(kind, device))
        return address(listener.getsockname()[1])

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self._ringer.close()
            if self._thread.is_alive():
                self._thread.join()
            for key in list(self._selector.get_map().values()):
                key.fileobj.close()  # type: ignore[union-attr]
            self._selector.close()
            self._connections.clear()

    def take_in(self) -> None:
        """Carry out every command that has been sent so far."""
        with self.lock:
            while waiting := self._collect():
                # A caller waits for each reply, so whatever lies beside a query was sent before it.
                for connection in sorted(waiting, key=lambda connection: b"?" in connection.received):
                    self._guarded(connection, connection.carry_out)
            self.send_unasked()

    def send_unasked(self) -> None:
        """Send what the instruments have to say of their own accord."""
        if any(device.instrument.unsent for device in self.devices.values()):
            self._attend()

    def _attend(self) -> None:
        for connection in list(self._connections):
            self._guarded(connection, connection.attend)
        for device in self.devices.values():
            device.instrument.unsent.clear()

    def _collect(self) -> list[Connection]:
        """Receive until nothing more has arrived, and give the clients that sent something, the latest last."""
        heard: dict[int, Connection] = {}
        for _ in range(100):
            if self._closing or not (ready := self._selector.select(0)):
                break
            for key, _events in ready:
                if isinstance(key.data, Connection):
                    self._receive(key.data)
                    heard[id(key.data)] = heard.pop(id(key.data), key.data)
                elif isinstance(key.fileobj, socket.socket) and key.data:
                    self._accept(key.fileobj, key.data)
        return list(heard.values())

    def _serve(self) -> None:
        while not self._closing:
            # Another thread may close a client during this wait. The timeout lets it see one that was added.
            ready: list[object] = []
            with contextlib.suppress(OSError):
                ready += self._selector.select(0.05)
            self.take_in()
            with self.lock:
                if not ready:
                    self._before_message()  # a clock that follows real time goes on between messages too
                self._attend()

    def _accept(self, listener: socket.socket, connect: Callable[[socket.socket], Connection]) -> None:
        with contextlib.suppress(OSError):
            channel = listener.accept()[0]
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            channel.settimeout(10)
            self._add(connect(channel))

    def _add(self, connection: Connection) -> None:
        self._selector.register(connection.channel, selectors.EVENT_READ, connection)
        self._connections.append(connection)

    def _receive(self, connection: Connection) -> None:
        try:
            data = connection.channel.recv(65_536)
            if not data or len(connection.received) > MAX_MESSAGE_BYTES:
                raise ConnectionResetError
            connection.received += data
        except OSError:
            self._drop(connection)

    def _guarded(self, connection: Connection, action: Callable[[], None]) -> None:
        try:
            action()
        except OSError:
            self._drop(connection)

    def _drop(self, connection: Connection) -> None:
        if isinstance(connection.channel, socket.socket) and connection.channel.fileno() >= 0:
            self._selector.unregister(connection.channel)
            self._connections.remove(connection)
            connection.channel.close()
