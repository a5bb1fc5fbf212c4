"""Instruments that speak their real protocols on loopback, and the physics behind them.

Nothing here shares code with the drivers, the procedures or the analysis, so that one mistake cannot sit on both sides.
The names here are the public API for simulating a bench of your own (docs/writing-a-simulator.md).
"""

from simulators.blemishes import DataSheet
from simulators.instruments.instrument import SimulatedInstrument
from simulators.instruments.scpi import ScpiError, ScpiInstrument, Switch, Value, Word, command
from simulators.world import Apparatus, World

__all__ = [
    "Apparatus", "DataSheet", "ScpiError", "ScpiInstrument", "SimulatedInstrument", "Switch", "Value", "Word", "World",
    "command",
]  # fmt: skip
