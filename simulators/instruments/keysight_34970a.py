"""The 34970A, 34972A and DAQ970A, with a 20-channel module in each of their three slots."""

import re

from simulators.instruments.scpi import ScpiError, ScpiInstrument, block, command, number

_RELAY_TIME = 0.01


def _channels(text: str) -> list[int]:
    """The channels of a list such as `(@101,103:105)`."""
    if not re.fullmatch(r"\(@(?:\d{3}(?::\d{3})?(?:,\d{3}(?::\d{3})?)*)?\)", text.replace(" ", "")):
        raise ScpiError(-102, "Syntax error")
    spans = re.findall(r"(\d+)(?::(\d+))?", text.replace(" ", ""))
    channels = [channel for first, last in spans for channel in range(int(first), int(last or first) + 1)]
    if not all(1 <= channel // 100 <= 3 and 1 <= channel % 100 <= 20 for channel in channels):
        raise ScpiError(112, "Channel list: channel number out of range")
    return channels


class Keysight34970A(ScpiInstrument):
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    baud_rate = 57_600
    modules: tuple[str, ...] = ("34901A", "34901A", "34901A")
    module_identity = "HEWLETT-PACKARD,{},0,2.3"

    def reset(self) -> None:
        super().reset()
        self.closed: set[int] = set()
        self.scan_list: list[int] = []

    @command("ROUTe:CLOSe")
    def close(self, text: str) -> None:
        for channel in _channels(text):
            if any(scanned // 100 == channel // 100 for scanned in self.scan_list):
                self._open_module_of(channel)
            self.closed.add(channel)
        self.busy_until = self.world.now + _RELAY_TIME

    @command("ROUTe:CLOSe:EXCLusive")
    def close_exclusively(self, text: str) -> None:
        for channel in _channels(text):
            self._open_module_of(channel)
        self.close(text)

    def _open_module_of(self, channel: int) -> None:
        self.closed = {other for other in self.closed if other // 100 != channel // 100}

    @command("ROUTe:OPEN")
    def open(self, text: str) -> None:
        self.closed -= set(_channels(text))

    @command("ROUTe:CLOSe?")
    def which_are_closed(self, text: str) -> str:
        return ",".join(str(int(channel in self.closed)) for channel in _channels(text))

    @command("ROUTe:OPEN?")
    def which_are_open(self, text: str) -> str:
        return ",".join(str(int(channel not in self.closed)) for channel in _channels(text))

    @command("ROUTe:SCAN")
    def set_scan_list(self, text: str) -> None:
        self.scan_list = sorted(_channels(text))

    @command("ROUTe:SCAN?")
    def show_scan_list(self) -> bytes:
        return block(f"(@{','.join(map(str, self.scan_list))})".encode())

    @command("SYSTem:CTYPe?")
    def module(self, slot: str) -> str:
        return self.module_identity.format(self.modules[round(number(slot)) // 100 - 1])

    @command("SYSTem:LOCal")
    def local(self) -> None:
        """There is no panel."""

    @command("ABORt")
    def abort(self) -> None:
        """No scan is ever running: the internal voltmeter is not simulated."""


class Keysight34972A(Keysight34970A):
    identity = "Agilent Technologies,34972A,{serial},1.17-1.12-02-02"
    default_serial = "MY59000001"


class KeysightDAQ970A(Keysight34970A):
    identity = "Keysight Technologies,DAQ970A,{serial},A.02.04-00.16-11.29-00.02-02-01"
    default_serial = "MY58000001"
    modules = ("DAQM901A", "DAQM901A", "DAQM901A")
    module_identity = "Keysight Technologies,{},MY58000002,01.02"

    def close_exclusively(self, text: str) -> None:
        # A user's driver notes that only the first channel of a list is closed.
        super().close_exclusively(f"(@{_channels(text)[0]})")
