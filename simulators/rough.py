"""What the rough bench adds outside any one reading: the room, slow noise, the buses and the operator.

docs/rough-bench.md gives the source of each size.
"""

import math

import numpy as np

from instrlab.core.station import InstrumentEntry

ROOM_AMPLITUDE = 0.3
"""In K."""
ROOM_PERIODS = (900.0, 1800.0)
FLICKER_BAND = (1e-4, 1.0)
"""In Hz."""
_FLICKER_LINES = 48
_MESSAGE_TIME = {"gpib": 3e-3, "usb": 1e-3, "lan": 2e-3, "serial": 2e-3}
_BYTE_TIME = {"gpib": 2e-6, "usb": 1e-7, "lan": 1e-7}
_BITS_PER_CHARACTER = 10
_HESITATION, _HESITATION_SPREAD = 4.0, 0.6
_INTERRUPTION, _INTERRUPTION_CHANCE = 60.0, 0.02


class RoomCycle:
    """Air conditioning that swings about its set point."""

    def __init__(self, chance: np.random.Generator) -> None:
        self._rate = 2 * math.pi / float(chance.uniform(*ROOM_PERIODS))
        self._phase = float(chance.uniform(0, 2 * math.pi))

    def at(self, time: float, lag: float) -> float:
        """The swing in K of a body that follows the air with the time constant `lag`."""
        delay = self._rate * lag
        return ROOM_AMPLITUDE * math.sin(self._rate * time + self._phase - math.atan(delay)) / math.hypot(1, delay)


class Flicker:
    """1/f noise of rms 1: sines of equal power, spread evenly over the logarithm of the frequency.

    It is a function of time alone, so it does not depend on how often it is looked at, and goes on after resuming.
    """

    def __init__(self, chance: np.random.Generator) -> None:
        low, high = FLICKER_BAND
        places = (np.arange(_FLICKER_LINES) + chance.random(_FLICKER_LINES)) / _FLICKER_LINES
        self._rates = 2 * math.pi * low * (high / low) ** places
        self._phases = chance.uniform(0, 2 * math.pi, _FLICKER_LINES)
        self._latest = (math.nan, 0.0)

    def at(self, time: float) -> float:
        if time != self._latest[0]:
            total = float(np.sin(self._rates * time + self._phases).sum())
            self._latest = time, total * math.sqrt(2 / _FLICKER_LINES)
        return self._latest[1]


class Bus:
    """How long messages take between the computer and one instrument."""

    def __init__(self, entry: InstrumentEntry, baud_rate: float) -> None:
        kind = entry.interface or _bus_of(entry.address)
        port = {key.strip().lower().replace("-", "_"): value for key, value in entry.port.items()}
        self._per_message = _MESSAGE_TIME[kind]
        self._per_byte = _BYTE_TIME.get(kind) or _BITS_PER_CHARACTER / float(port.get("baud_rate", baud_rate))

    def microseconds(self, length: int) -> int:
        """For a message of so many bytes. Whole numbers add up to the same in any order."""
        return round(1e6 * (self._per_message + length * self._per_byte))


def _bus_of(address: str) -> str:
    starts = {"ASRL": "serial", "COM": "serial", "/DEV/": "serial", "USB": "usb", "TCPIP": "lan"}
    return next((bus for start, bus in starts.items() if address.strip().upper().startswith(start)), "gpib")


def operator_delay(noise: np.random.Generator) -> float:
    """The seconds before an operator turns to a prompt, besides those that the work takes."""
    delay = _HESITATION * math.exp(_HESITATION_SPREAD * noise.standard_normal())
    if noise.random() < _INTERRUPTION_CHANCE:
        delay += _INTERRUPTION
    return delay
