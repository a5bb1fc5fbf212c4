"""How long a job will take at its station. docs/toolkit.md states the assumed times."""

from instrlab.core.procedure import Estimate
from instrlab.core.section import folded
from instrlab.core.setup import Setup
from instrlab.core.station import InstrumentEntry

_QUERY_SECONDS = 0.005
_QUERY_BITS = 250
_BAUD_RATE = 9600.0
_PROMPT_SECONDS = 6.0


def estimate_of(setup: Setup) -> Estimate:
    """The procedure's own estimate, with the time that the buses and the operator add."""
    steps, seconds = setup.procedure.estimate()
    simulation = setup.station.simulation
    if not seconds or (simulation and not simulation.rough):
        return Estimate(steps, seconds)
    for role, count in setup.procedure.exchanges().items():
        if role in setup.instruments:
            seconds += count * _query_seconds(setup.station.instruments[setup.instruments[role]])
        elif role == "operator":
            seconds += count * _PROMPT_SECONDS
    return Estimate(steps, seconds)


def _query_seconds(entry: InstrumentEntry) -> float:
    if entry.interface != "serial" and not entry.address.strip().upper().startswith(("ASRL", "COM", "/DEV/")):
        return _QUERY_SECONDS
    stated = {folded(key): value for key, value in entry.port.items()}.get("baud_rate")
    baud_rate = stated if isinstance(stated, int | float) and stated > 0 else _BAUD_RATE
    return _QUERY_SECONDS + _QUERY_BITS / baud_rate
