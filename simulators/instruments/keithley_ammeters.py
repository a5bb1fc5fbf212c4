"""The Keithley 6485, 6487, 6517A and 6517B, measuring current.

The apparatus gives `current(name)`, the current in A at the input now. It may also give `current_noise(name)`, that
current's white noise in A/√Hz, which is then averaged over the integration. Instruments that are started together
ask at the same `world.now`. A 6517B offers `bias`, the voltage of its source against the meter's LO.

The amplifier's own offset and noise are illustrative, not specifications.
"""

import math
import re
from typing import ClassVar, NamedTuple

from simulators.blemishes import DataSheet
from simulators.instruments.options import options_of
from simulators.instruments.scpi import ScpiError, ScpiInstrument, Stored, Switch, Value, command, number

_MAINS = 50.0
_SHARED: dict[str, Stored] = {
    "[SENSe#]:CURRent[:DC]:RANGe:AUTO": Switch("autorange", True),
    "SYSTem:ZCHeck[:STATe]": Switch("zero_check", True),
    "SYSTem:ZCORrect[:STATe]": Switch("zero_correct", False),
}


class _Conversion(NamedTuple):
    amps: float
    overflow: bool
    shunted: bool


class _Ammeter(ScpiInstrument):
    needs = ("current",)
    ranges: ClassVar[tuple[float, ...]]
    floor: ClassVar[float]
    """The rms noise on the lowest range at 5 cycles, in A."""
    bare_overflow = False
    """Whether an overflow is sent as the manuals print it, without a unit."""

    def reset(self) -> None:
        super().reset()
        self.full_scale = self.ranges[-3]
        self._zero_error = 50 * self.floor * float(self.world.chance(f"{self.name} zero").uniform(1, 2))
        self._stored_zero = 0.0
        self._initiated = False
        self.integrating = (0.0, 1.0)
        """When the latest integration began and how long it was, in s."""
        self._latest: _Conversion | None = None

    def respond(self, message: str) -> bytes:
        reply = super().respond(message)
        return reply[:-1] + b"\r" if reply and self.on_serial else reply

    @command("SYSTem:LOCal")
    def local(self) -> None:
        """There is no panel."""

    @command("[SENSe#]:CURRent[:DC]:RANGe[:UPPer]")
    def set_range(self, amps: str) -> None:
        wanted = abs(number(amps))
        if wanted > 1.05 * self.ranges[-1]:
            raise ScpiError(-222, "Parameter data out of range")
        self.full_scale, self.state["autorange"] = self._range_for(wanted), False

    @command("[SENSe#]:CURRent[:DC]:RANGe[:UPPer]?")
    def range(self) -> str:
        return f"{1.05 * self.full_scale:.6E}"

    def _range_for(self, amps: float) -> float:
        return next((full for full in self.ranges if abs(amps) <= 1.05 * full), self.ranges[-1])

    @command("FORMat:ELEMents")
    def set_elements(self, *elements: str) -> None:
        if {element.upper()[:4] for element in elements} != {"READ", "UNIT", "TIME", "STAT"}:
            raise ScpiError(-224, "Only the default elements are simulated")

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        self.busy_until = self.world.now + self.state["nplc"] / _MAINS * (3 if self.state.get("autozero") else 1)
        self.integrating = self.world.now, self.state["nplc"] / _MAINS
        self._initiated, self._latest = True, None

    def evolve(self, seconds: float) -> None:
        # A reading that ends within a longer wait must not see what is switched after that wait.
        if self._initiated and self._latest is None and self.world.now + seconds > self.busy_until + 1e-9:
            self._latest = self._convert()

    @command("FETCh?")
    def fetch(self) -> str:
        if not self._initiated:
            raise ScpiError(-230, "Data corrupt or stale")
        self.finish()
        self._latest = self._latest or self._convert()
        reading, comma, rest = self._format(self._latest).partition(",")
        return ("+9.9E37" if self.bare_overflow and self._latest.overflow else reading) + comma + rest

    @command("READ?", "MEASure[:CURRent][:DC]?")
    def read(self) -> str:
        self.initiate()
        return self.fetch()

    def _convert(self) -> _Conversion:
        shunted, cycles = self.state["zero_check"], self.state["nplc"]
        amps, density = self._zero_error, 0.0
        if not shunted:
            amps += self.world.indicated(self.name, self.apparatus.current(self.name), "A")
            if hasattr(self.apparatus, "current_noise"):
                density = self.apparatus.current_noise(self.name)
        if self.state["autorange"]:
            self.full_scale = self._range_for(amps)
        own = math.hypot(self.floor, 2e-6 * self.full_scale) * math.sqrt(5 / cycles)
        noise = math.hypot(own, density * math.sqrt(_MAINS / cycles / 2))
        amps += noise * self.noise.standard_normal()
        if not shunted:
            shown = self.blemishes.reading(amps, noise, full_scale=self.full_scale, seconds=cycles / _MAINS)
            if shown != amps and self.state["autorange"]:
                self.full_scale = max(self.full_scale, self._range_for(shown))
            amps = shown
        overflow = abs(amps) > 1.05 * self.full_scale or (not shunted and self.take_overload())
        return _Conversion(amps - self._stored_zero * self.state["zero_correct"], overflow, shunted)

    def _format(self, conversion: _Conversion) -> str:
        raise NotImplementedError


class Keithley6485(_Ammeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6485,{serial},C01   Jun 23 2010 12:22:00/A02  /J"
    default_serial = "4000001"
    ranges = tuple(float(f"2e{power}") for power in range(-9, -1))
    floor = 2e-14
    data_sheet = DataSheet(gain_per_kelvin=1e-4, nonlinearity=5e-5, range_step=1e-3, mains=10e-12)
    stored: ClassVar[dict[str, Stored]] = _SHARED | {
        "[SENSe#]:CURRent[:DC]:NPLCycles": Value("nplc", 5.0, 0.01, 5.0, ".2f", decimals=2),
        "SYSTem:AZERo[:STATe]": Switch("autozero", True),
        "[SENSe#]:MEDian[:STATe]": Switch("median", False),
        "[SENSe#]:AVERage[:STATe]": Switch("average", False),
    }

    @command("SYSTem:ZCORrect:ACQuire")
    def acquire_zero(self) -> None:
        if not self.state["zero_check"] or self.state["zero_correct"] or not self._initiated:
            raise ScpiError(-221, "Settings conflict")
        self.finish()
        self._stored_zero = (self._latest or self._convert()).amps

    def _format(self, conversion: _Conversion) -> str:
        status = conversion.overflow | conversion.shunted << 9 | self.state["zero_correct"] << 10
        amps = 9.9e37 if conversion.overflow else conversion.amps
        return f"{amps:+.6E}A,{self.world.now % 100_000:+.6E},{status:+.6E}"


class Keithley6487(Keithley6485):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6487,{serial},A06   Jun 20 2006 15:08:40/A02  /C/G"


class Keithley6517B(_Ammeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6517B,{serial},A13/700x"
    default_serial = "4400001"
    ranges = tuple(float(f"2e{power}") for power in range(-11, -1))
    floor = 1e-15
    data_sheet = DataSheet(gain_per_kelvin=1e-4, nonlinearity=5e-5, range_step=1e-3, mains=1e-12)
    stored: ClassVar[dict[str, Stored]] = _SHARED | {
        "[SENSe#]:CURRent[:DC]:NPLCycles": Value("nplc", 1.0, 0.01, 10.0, ".2f", decimals=2),
        "[SENSe#]:CURRent[:DC]:DIGits": Value("digits", 6, 4, 7, ".0f", decimals=0),
        "[SENSe#]:CURRent[:DC]:MEDian:STATe": Switch("median", False),
        "[SENSe#]:CURRent[:DC]:AVERage:STATe": Switch("average", False),
        "SOURce:VOLTage:RANGe": Value("source_range", 100.0, 0.0, 1000.0, "+.6E", steps=(100.0, 1000.0)),
        "SOURce:VOLTage[:LEVel][:IMMediate][:AMPLitude]": Value("volts", 0.0, -1000.0, 1000.0, "+.6E", decimals=3),
        "OUTPut#[:STATe]": Switch("output", False),
        "SOURce:VOLTage:MCONnect": Switch("meter_connect", False),
    }
    lid_closed = True
    shorted = False
    """Whether the source is short-circuited, and so at its current limit."""

    def reset(self) -> None:
        super().reset()
        self._function = "VOLT:DC"
        self._count = 0

    @property
    def bias(self) -> float:
        # A station that turns meter-connect off has a strap between the LO terminals in its place.
        has_return = self.state["meter_connect"] or options_of(self).get("meter_connect") is False
        if not (self.state["output"] and has_return and self.lid_closed) or self.shorted:
            return 0.0
        limit = self.state["source_range"]
        return float(min(max(self.state["volts"], -limit), limit))

    @command("SYSTem:INTerlock?")
    def interlock(self) -> str:
        return str(int(self.lid_closed))

    @command("SOURce:CURRent:LIMit[:STATe]?")
    def compliance(self) -> str:
        return str(int(self.shorted and self.state["output"]))

    @command("[SENSe#]:FUNCtion")
    def set_function(self, function: str) -> None:
        if not re.fullmatch(r"CURR(ENT)?(:DC)?", function.upper()):
            raise ScpiError(-224, "Only current is simulated")
        self._function = "CURR:DC"

    @command("[SENSe#]:FUNCtion?")
    def function(self) -> str:
        return f'"{self._function}"'

    @command("SYSTem:ZCORrect:ACQuire")
    def acquire_zero(self) -> None:
        if not self.state["zero_check"]:
            raise ScpiError(-221, "Settings conflict")
        self._stored_zero = self._zero_error + self.floor * self.noise.standard_normal()

    def _format(self, conversion: _Conversion) -> str:
        self._count += 1
        if conversion.shunted or conversion.overflow:
            reading = "+9.910000E+37Z" if conversion.shunted else "+9.900000E+37O"
        else:
            # The mantissa is that of the display: in pA, nA, µA or mA, with the range's whole digits.
            decade = round(math.log10(self.full_scale / 2))
            power, digits = decade // 3 * 3, int(self.state["digits"])
            reading = f"{conversion.amps / 10.0**power:+0{digits + 2}.{digits - 1 - decade + power}f}E{power:+03d}N"
        unit = "ADC" if self._function == "CURR:DC" else "VDC"
        return f"{reading}{unit},{self.world.now:+015.6f}secs,{self._count:+06d}RDNG#"


class Keithley6517A(Keithley6517B):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6517A,{serial},C05  /A02"
