"""Watches a station's instruments between runs. It connects and reads; it resets, zeroes and switches nothing."""

import threading
import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from instrlab.core.errors import InstrlabError, Stopped
from instrlab.core.reading import Reading
from instrlab.core.roles.balance import Balance
from instrlab.core.roles.climate import Climate
from instrlab.engine.editing.stations import OpenStation
from instrlab.engine.editing.trial import READINGS, reading_in_words
from instrlab.engine.running.bench import Bench, make_drivers, simulate
from instrlab.gui.parts import Cell
from instrlab.reports.typesetting import quantity_text
from instrlab.traceability.served_simulators import is_simulator

INTERVAL = 1.0
RETRY_INTERVAL = 10.0

_READINGS = ((Climate, "measure_air", ""), *READINGS)
# A run sets these before it reads. Left otherwise, they would have ohms shown as volts, or psi as hectopascals.
_MEANINGS: dict[str, tuple[str, ...]] = {
    "function_": ("dc volts", "current"),
    "channel_function": ("dc volts",),
    "imode": ("voltage mode",),
    "unit": ("HPA",),
    "range_": (),  # any that the driver knows: a 3458A gives its range together with its function
}
_NOT_SET_UP = "no reading until a run has set it up"


class Sighting(NamedTuple):
    """What one instrument was last seen to be doing."""

    connection: Cell
    identity: str = ""
    reading: Cell = ""


def due_date(due: object) -> Cell:
    """A certificate's due date, marked if it has passed or is within a month."""
    if not isinstance(due, date):
        return str(due or "not stated")
    days = due.toordinal() - datetime.now(UTC).toordinal()
    return (f"{due} OVERDUE", "bad") if days < 0 else (f"{due} (soon)", "warning") if days <= 30 else str(due)


def watch(station: OpenStation, stop: threading.Event, seen: Callable[[str, Sighting], None]) -> None:
    """Report each instrument about once a second, until `stop` is set. One that a run holds is left alone."""
    entries, source = station.station, station.source.name
    drivers = make_drivers(entries, source, entries.instruments)
    simulation = simulate(entries, source, speed=1.0, free_running=True)
    connected: set[str] = set()
    due = dict.fromkeys(sorted(drivers, key=lambda name: bool(entries.instruments[name].parts)), 0.0)
    with Bench(entries, drivers, simulation, stop) as bench:
        while not stop.is_set():
            for name in due:
                if not stop.is_set() and time.monotonic() >= due[name]:
                    try:
                        sighting, well = _look(bench, name, connected)
                    except Stopped:
                        return
                    due[name] = 0.0 if well else time.monotonic() + RETRY_INTERVAL
                    seen(name, sighting)
            stop.wait(INTERVAL)


def _look(bench: Bench, name: str, connected: set[str]) -> tuple[Sighting, bool]:
    driver: Any = bench.drivers[name]
    try:
        if name not in connected:
            bench.connect(name)
            is_part = any(name in entry.parts.values() for entry in bench.station.instruments.values())
            if is_part or isinstance(driver, Climate):
                # It drives nothing, and cannot be read until its output format is set.
                driver.initialise()  # type: ignore[attr-defined]
            connected.add(name)
    except Stopped:
        raise
    except InstrlabError as error:
        return Sighting(("not connected", "bad"), "", (str(error), "bad")), False
    identity = bench.identities[name].text
    entries = bench.station.instruments
    if not all(entries[each].wired for each in entries[name].parts.values() or [name]):
        return Sighting(("by hand", "good"), identity), True
    is_served = bench.simulation is None and bench.simulated and is_simulator(entries[name].address)
    connection: Cell = ("a simulator", "warning") if is_served else ("connected", "good")
    try:
        return Sighting(connection, identity, _glance(driver)), True
    except Stopped:
        raise
    except InstrlabError as error:
        failure = error
    try:
        # An instrument in a state that its driver does not know still says who it is.
        driver.identify()
    except Stopped:
        raise
    except InstrlabError:
        connected.discard(name)
        return Sighting(("not connected", "bad"), identity, (str(failure), "bad")), False
    return Sighting(("connected", "good"), identity, (f"{_NOT_SET_UP}: {_cause(str(failure))}", "warning")), False


def _glance(driver: Any) -> Cell:
    """A reading if the instrument measures something, and otherwise what it is set to."""
    if hasattr(type(driver), "stock_class") or hasattr(driver, "needs_setup"):
        # Nothing is known of what a PyMeasure instrument's properties do.
        return ""
    if isinstance(driver, Balance) and hasattr(driver, "display"):
        # `weigh` would wait for stability, with the last reading left standing meanwhile.
        shown = driver.display()
        text = f"{shown.digits} {shown.unit}".strip()
        return (f"{text} ({shown.complaint or shown.flag.name.lower()})".strip(), "warning") if shown.flag else text
    settings = driver.settings() if hasattr(driver, "settings") else {}
    for role, method, _ in _READINGS:
        if isinstance(driver, role):
            for name in _MEANINGS.keys() & settings.keys():
                if (value := getattr(driver, name)) not in _MEANINGS[name] and _MEANINGS[name]:
                    return f"{_NOT_SET_UP}: it is set to {value}", "warning"
            return _reading(driver, getattr(driver, method)())
    states = []
    for name, setting in settings.items():
        if hasattr(setting, "low"):
            unit = getattr(driver, f"{name}_unit") if f"{name}_unit" in settings else setting.unit
            states.append(f"{name.replace('_', ' ')} {quantity_text(getattr(driver, name), unit)}")
        elif name == "output":
            states.insert(0, "output ON" if driver.output else "output off")
    if not states and hasattr(driver, "identify"):
        driver.identify()  # so that "connected" does not outlast the connection
    return ", ".join(states)


def _cause(complaint: str) -> str:
    """A complaint without the instrument's name, which its row shows."""
    return complaint.partition("): ")[2] or complaint


def _reading(driver: Any, reading: Reading[Any]) -> Cell:
    return (_cause(reading.complaint), "warning") if reading.flags else reading_in_words(driver, reading.value)
