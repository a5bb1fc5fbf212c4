"""Opens a VISA resource with the framing that an instrument needs, and evens out the backends' differences."""

import re
import select
import socket
from typing import Any, Literal

import pyvisa
from pydantic import Field
from pyvisa import constants

from instrlab.core.errors import InstrumentError
from instrlab.core.libraries import require
from instrlab.core.section import Section


class Port(Section):
    """Line endings, and the settings of a serial line. A station's `port` table overrides any of them."""

    write_termination: str = "\n"
    """What ends each command."""
    read_termination: str = Field(default="\n", min_length=1)
    """A reply ends at the last character of this. A CR before an LF is dropped in any case."""
    serial_read_termination: str = ""
    """What replies end in on a serial line, where that differs."""
    baud_rate: int = 9600
    """The speed of a serial line, in bit/s."""
    data_bits: Literal[7, 8] = 8
    """The data bits in each character."""
    parity: Literal["none", "odd", "even"] = "none"
    """The kind of parity bit."""
    stop_bits: Literal[1, 2] = 1
    """The stop bits after each character."""
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] = "none"
    """The handshake."""
    device_clear: bool = True
    """Whether to clear the device on connecting and after a fault. A serial line or a socket is never cleared."""


class _WatchedSocket(socket.socket):
    """pyvisa-py takes a closed connection for silence and spins until its timeout. This socket raises instead."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


def is_serial(address: str) -> bool:
    """Whether a VISA address is that of a serial port."""
    return re.match(r"ASRL|COM\d+$", address.strip().upper()) is not None


def interface_at(address: str) -> str:
    """The connector that an address stands for: `serial`, `gpib`, `usb` or `lan`."""
    address = address.strip().upper()
    if is_serial(address):
        return "serial"
    if address.startswith("GPIB") or "::GPIB" in address:  # the second is a LAN gateway
        return "gpib"
    return "usb" if address.startswith("USB") else "lan"


def python_session(resource: Any) -> Any:
    """pyvisa-py's own object behind a resource. None under any other VISA."""
    if type(resource.visalib).__module__.startswith("pyvisa_py"):
        return resource.visalib.sessions[resource.session]
    return None


def open_resource(address: str, visa: str, port: Port, timeout: float) -> Any:
    """The open resource. Nothing is sent, not even a device clear, which freezes some serial instruments."""
    if address.startswith("/dev/"):
        raise InstrumentError(f"that is not a VISA address. Write it as ASRL{address}::INSTR.")
    if visa == "@py":
        require("pyvisa_py")
    try:
        manager = pyvisa.ResourceManager(visa)
    except (OSError, ValueError) as error:
        raise InstrumentError(
            f'the VISA library `{visa}` cannot be loaded ({error}). Install it, or set visa = "@py" in the station.'
        ) from None
    if visa == "@py" and (number := re.fullmatch(r"COM(\d+)", address.strip().upper())):
        address = f"ASRL{number[1]}::INSTR"  # a vendor's VISA has this alias, and pyvisa-py does not
    resource: Any = manager.open_resource(address, open_timeout=round(timeout * 1000))
    try:
        resource.timeout = timeout * 1000
        if is_serial(resource.resource_name):
            _frame(resource, port)
        elif resource.resource_class == "SOCKET":
            tune_socket(resource)
        else:
            _tune_vxi11(resource)
    except BaseException:
        resource.close()
        raise
    return resource


def is_bus(resource: Any) -> bool:
    """Whether a resource is on GPIB, USB, VXI-11 or HiSLIP."""
    return resource.resource_class != "SOCKET" and not is_serial(resource.resource_name)


def has_bytes_waiting(resource: Any) -> bool:
    """Whether a serial line or one of pyvisa-py's sockets holds bytes that nobody has read."""
    if is_serial(resource.resource_name):
        return bool(resource.bytes_in_buffer)
    session = python_session(resource)
    if session is None or resource.resource_class != "SOCKET":
        return False
    return bool(session._pending_buffer or select.select([session.interface], [], [], 0)[0])


def clear_device(resource: Any) -> None:
    """Send a bus's device clear, if the backend has one. On USB, pyvisa-py has none."""
    try:
        resource.clear()
    except NotImplementedError:
        pass
    except pyvisa.VisaIOError as error:
        if error.error_code != constants.StatusCode.error_nonsupported_operation:
            raise


def go_to_local(resource: Any) -> None:
    """Send a bus's message that gives the panel back."""
    # pyvisa-py has it for VXI-11 and HiSLIP, and offers neither as `control_ren`.
    session = python_session(resource)
    client: Any = getattr(session, "interface", None)
    if hasattr(client, "device_local"):
        client.device_local(session.link, 0, 0, round(resource.timeout))
    elif hasattr(client, "async_remote_local_control"):
        client.async_remote_local_control("justGTL")
    else:
        resource.visalib.gpib_control_ren(resource.session, constants.RENLineOperation.address_gtl)


def _frame(resource: Any, port: Port) -> None:
    resource.baud_rate = port.baud_rate
    # A pseudo-terminal carries bytes, not frames, and refuses any framing but 8N1.
    if "/dev/pts/" not in resource.resource_name and "/dev/ttys" not in resource.resource_name:
        resource.data_bits = port.data_bits
        resource.parity = constants.Parity[port.parity]
        resource.stop_bits = constants.StopBits.one if port.stop_bits == 1 else constants.StopBits.two
        resource.flow_control = constants.ControlFlow[port.flow_control]


def tune_socket(resource: Any) -> None:
    """Without no-delay, a query that follows a write stalls for some 40 ms."""
    session = python_session(resource)
    if session is None:
        resource.set_visa_attribute(constants.VI_ATTR_TCPIP_NODELAY, constants.VI_TRUE)
        return
    # pyvisa-py raises on that attribute, and reports a refused connection as open.
    session.interface = _watched(session.interface)


def _tune_vxi11(resource: Any) -> None:
    client: Any = getattr(python_session(resource), "interface", None)
    if isinstance(getattr(client, "sock", None), socket.socket):
        client.sock = _watched(client.sock)


def _watched(channel: socket.socket) -> socket.socket:
    if code := channel.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise ConnectionError(code, "the connection was refused, or the host cannot be reached")
    channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    timeout = channel.gettimeout()
    watched = _WatchedSocket(fileno=channel.detach())
    watched.settimeout(timeout)
    return watched
