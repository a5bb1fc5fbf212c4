"""Instruments for one or two quantities of the air. The apparatus gives `air(name)`, as for the PTU300."""

import math
from datetime import datetime, timedelta

from simulators.instruments.instrument import SimulatedInstrument

UNITS = {"temperature": "K", "pressure": "Pa", "humidity": "", "dew_point": "K"}
AIR_NOISE = {"temperature": 0.01, "pressure": 1.0, "humidity": 2e-4, "dew_point": 0.01}
"""What stands for the noise of each quantity in the size of a disturbance."""


def _vapour_pressure(kelvin: float) -> float:
    """Over water, in Pa: Murphy and Koop, Q. J. R. Meteorol. Soc. 131 (2005) 1539."""
    log = math.log(kelvin)
    bend = math.tanh(0.0415 * (kelvin - 218.8)) * (53.878 - 1331.22 / kelvin - 9.44523 * log + 0.014025 * kelvin)
    return math.exp(54.842763 - 6763.22 / kelvin - 4.21 * log + 0.000367 * kelvin + bend)


def _dew_point(kelvin: float, humidity: float) -> float:
    dew_point = kelvin
    for _ in range(40):
        dew_point += 12 * math.log(humidity * _vapour_pressure(kelvin) / _vapour_pressure(dew_point))
    return dew_point


def indication(instrument: SimulatedInstrument, quantity: str) -> float:
    """What an instrument shows, in SI units. A thermometer that is no part of the air is in the apparatus's bath."""
    name, world, apparatus = instrument.name, instrument.world, instrument.apparatus
    entries = world.station.instruments
    in_air = any(name in entry.parts.values() for entry in entries.values()) or hasattr(instrument, "whole_air")
    if quantity == "temperature" and hasattr(apparatus, "temperature") and not in_air:
        true = float(apparatus.temperature(name, "A"))
    else:
        kelvin, pascals, humidity = apparatus.air(name)
        true = {"temperature": kelvin, "pressure": pascals, "humidity": humidity}.get(quantity, math.nan)
        if quantity == "dew_point":
            true = _dew_point(kelvin, humidity)
    calibration = entries[name].calibration
    key = "offset" if calibration and "offset" in calibration.corrections else quantity
    shown = world.indicated(name, true, UNITS[quantity], key)
    return instrument.blemishes.disturbed(shown, AIR_NOISE[quantity], quantity)


class CombinedAir(SimulatedInstrument):
    """Nothing of its own: its parts are simulated."""


class Fluke1620A(SimulatedInstrument):
    """With a sensor on channel 1 only, unless `attached` says otherwise."""

    termination = b"\r"
    default_serial = "A63"
    needs = ("air",)
    whole_air = True
    attached: tuple[int, ...] = (1,)
    period = 2.0
    fahrenheit = False

    def reset(self) -> None:
        self._stamped, self._read = False, -1

    def handle(self, message: str) -> str | None:
        match message.upper().split():
            case ["*IDN?"]:
                return f"HART,1620,{self.serial},1.10"
            case ["FORM:TDST:STAT?"]:
                return str(int(self._stamped))
            case ["FORM:TDST:STAT", "0" | "1" | "OFF" | "ON" as state]:
                self._stamped = state in ("1", "ON")
            case ["STAT:MEAS:COND?"]:
                return str(0 if self.take_overload() else sum(8 << channel for channel in self.attached))
            case ["FETC?" | "MEAS?" | "READ?", "1" | "2" as channel]:
                return self._values(channel)
        return None

    def _values(self, channel: str) -> str:
        degrees, percent = indication(self, "temperature") - 273.15, 100 * indication(self, "humidity")
        if self.fahrenheit:
            degrees = 1.8 * degrees + 32
        count = int(self.world.now // self.period)
        is_new, self._read = count != self._read, count
        if not self._stamped:
            return f"{degrees:.3f},{percent:.2f}"
        taken = (datetime(2003, 9, 16) + timedelta(seconds=count * self.period)).timetuple()[:6]
        unit = "F" if self.fahrenheit else "C"
        return f"{is_new:d},{channel},{degrees:.3f},{unit},{percent:.2f},%,{','.join(map(str, taken))}"
