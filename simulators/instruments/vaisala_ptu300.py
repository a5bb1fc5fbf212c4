"""Vaisala PTU300 and PTB330.

The apparatus gives `air(name)`: the true temperature in K, pressure in Pa and relative humidity (0 to 1) at the probe
now. The simulator takes off the station's corrections `temperature`, `pressure` and `humidity`, and adds no noise.
"""

import math
import re

from simulators.instruments.described.air import AIR_NOISE
from simulators.instruments.instrument import SimulatedInstrument

_FACTORY_FORM = '"P=" 5.1 P " " U4 "T=" 3.1 T " " U3 "RH=" 3.1 RH " " U4 #r #n'
_PASCALS = {"hPa": 100.0, "mbar": 100.0, "kPa": 1000.0, "Pa": 1.0, "mmHg": 101325 / 760}


class VaisalaPTU300(SimulatedInstrument):
    termination = b"\r\n"
    default_serial = "K2410007"
    needs = ("air",)
    baud_rate = 4800
    version = "PTU300 / 5.16"
    modules: tuple[str, ...] = ("BARO-1", "EMPTY")
    factory_form = _FACTORY_FORM
    starts_running = False
    """Whether its start mode is RUN, in which it sends a line each second and hears only `S`."""
    probe_decimals = 9
    """The most that it gives for temperature and humidity."""

    def reset(self) -> None:
        # A real unit may keep its settings through a power cut. Losing them is the harder case for a driver.
        self.echo, self.metric, self.pressure_unit, self.form = True, True, "hPa", self.factory_form
        self.running = self.starts_running

    def evolve(self, seconds: float) -> None:
        for _ in range(min(math.ceil(seconds), 50) if self.running else 0):
            self.send_unasked(self._line().encode("latin-1") + self.termination)

    def respond(self, message: str) -> bytes:
        if self.running:
            self.running = message.strip().upper() != "S"
            return b""
        echo = message.encode("latin-1") + self.termination if self.echo and message.strip() else b""
        reply = super().respond(message)
        return echo + reply + (b">" if echo and self.echo else b"")

    def handle(self, message: str) -> str | None:
        command, _, argument = message.strip().partition(" ")
        match command.upper(), argument.upper().split():
            case "S", []:
                return None
            case "R", []:
                self.running = True
                return self._line()
            case "SEND", []:
                return self._line()
            case "ECHO", ["ON" | "OFF" as state]:
                self.echo = state == "ON"
                return f"Echo           : {state}"
            case "?", []:
                return self._listing()
            case "ERRS", []:
                return "No errors"
            case "UNIT", [] | ["M" | "N"]:
                self.metric = {"M": True, "N": False}.get(argument.upper(), self.metric)
                return f"Output units   : {'metric' if self.metric else 'non metric'}"
            case "UNIT", ["P", _] if argument.split()[1] in _PASCALS:
                self.pressure_unit = argument.split()[1]
                return f"P units        : {self.pressure_unit}"
            case "FORM", ["?"]:
                return self._shown_form()
            case "FORM", [_, *_]:
                self.form = argument
                return "OK"
        return "Unknown command"

    def _shown_form(self) -> str:
        return "Output format  : " + self.form.replace("#", "\\")

    def _listing(self) -> str:
        lines = [f"Serial number  : {self.serial}", "Serial mode    : STOP", "Baud P D S     : 4800 E 7 1"]
        modules = [f"Module {number}       : {name}" for number, name in enumerate(self.modules, 1)]
        return "\r\n".join([self.version, *lines, self._shown_form(), *modules])

    def _line(self) -> str:
        true = self.apparatus.air(self.name)
        units = {"temperature": "K", "pressure": "Pa", "humidity": ""}
        kelvin, pascals, humidity = (
            self.blemishes.disturbed(self.world.indicated(self.name, value, units[name], name), AIR_NOISE[name], name)
            for name, value in zip(units, true, strict=True)
        )
        celsius = kelvin - 273.15
        quantities = {
            "P": (pascals / _PASCALS[self.pressure_unit], self.pressure_unit),
            "T": (celsius, "'C") if self.metric else (1.8 * celsius + 32, "'F"),
            "RH": (100 * humidity, "%RH"),
        }
        failed = self.take_overload()
        line, unit, whole, decimals = "", "", 4, 1
        for token in re.findall(r'"[^"]*"|\S+', self.form):
            if token[0] == '"':
                line += token[1:-1]
            elif re.fullmatch(r"\d\.\d", token):
                whole, decimals = int(token[0]), int(token[2])
            elif token.upper() in quantities:
                value, unit = quantities[token.upper()]
                width = whole + 1 + decimals
                given = decimals if token.upper() == "P" else min(decimals, self.probe_decimals)
                text = f"{value:{width}.{given}f}"
                line += "*" * width if failed or len(text) > width else text
            elif re.fullmatch(r"[Uu]\d", token):
                line += unit.ljust(int(token[1]))
            elif token.upper() == "SN":
                line += self.serial
        return line


class VaisalaPTB330(VaisalaPTU300):
    default_serial = "A1234567"
    version = "PTB330 / 1.01"
    modules = ("BARO-1", "EMPTY", "EMPTY", "EMPTY")
    factory_form = '4.2 P " " U5 #r #n'

    def handle(self, message: str) -> str | None:
        reply = super().handle(message)
        if message.strip().upper().startswith("UNIT"):
            # It lists each quantity's unit, where the PTU300 gives one line.
            units = {"P": self.pressure_unit, **dict.fromkeys(("P3h", "P1", "HCP", "QFE", "QNH"), "hPa"), "TP1": "'C"}
            return "\r\n".join(f"{quantity:15}: {unit}" for quantity, unit in units.items())
        return f"PASS\r\n{reply}" if message.strip().upper() == "ERRS" else reply
