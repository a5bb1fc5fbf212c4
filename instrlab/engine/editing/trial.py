"""Tries one instrument of a station, or opens a terminal to it. In a rehearsal, both go to its simulator."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from instrlab.core.errors import InputError
from instrlab.core.probing import Probe
from instrlab.core.report import Check, Report
from instrlab.core.roles.balance import Balance
from instrlab.core.roles.climate import Air
from instrlab.core.roles.lockin import LockIn
from instrlab.core.roles.picoammeter import Picoammeter
from instrlab.core.roles.pressure_controller import PressureController
from instrlab.core.roles.thermometer import Thermometer
from instrlab.core.roles.voltmeter import Voltmeter
from instrlab.engine.editing.stations import OpenStation
from instrlab.engine.running.bench import Bench, make_drivers, simulate
from instrlab.engine.running.first_contact import probing
from instrlab.engine.running.inspection import check_instrument
from instrlab.traceability.served_simulators import is_simulator

READINGS: tuple[tuple[type, str, str], ...] = (
    (Balance, "weigh", "kg"),
    (LockIn, "measure", "V"),
    (Picoammeter, "measure", "A"),
    (Voltmeter, "measure", "V"),
    (Thermometer, "measure_temperature", "K"),
    (PressureController, "measure_pressure", "Pa"),
)
"""Each role's way to take a reading, with the reading's unit."""


class Trial(NamedTuple):
    """What came of connecting to an instrument and taking one reading."""

    checks: list[Check]
    traffic: list[str]
    simulated: bool

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def reading_in_words(driver: object, value: Any) -> str:
    """What an instrument indicates, with its unit."""
    if isinstance(value, Air):
        return f"{value.temperature - 273.15:.2f} °C, {value.pressure / 100:.2f} hPa, {100 * value.humidity:.1f} %"
    unit = next((unit for role, _, unit in READINGS if isinstance(driver, role)), "(in SI units)")
    if isinstance(value, complex):
        return f"X {value.real:.6g} {unit}, Y {value.imag:.6g} {unit}"
    if unit == "kg":
        return f"{value * 1000:.11g} g"
    return f"{value:.10g} {unit}" if isinstance(value, float) else f"{value} {unit}"


def drivers_of(station: OpenStation, name: str) -> dict[str, Any]:
    """An instrument's driver, with those that it is read through. Making them checks their entries."""
    if station.fault:
        raise station.fault
    names = dict.fromkeys([*station.station.instruments[name].parts.values(), name])
    return make_drivers(station.station, station.source.name, names)


def try_instrument(station: OpenStation, name: str) -> Trial:
    """As `instrlab check --read` does, for this instrument alone: no output is switched on and nothing is moved."""
    drivers, report = drivers_of(station, name), Report()
    simulation = simulate(station.station, station.source.name)
    with Bench(station.station, drivers, simulation, threading.Event()) as bench:
        check_instrument(report, bench, name, reading_in_words)
        traffic = [line for driver in drivers.values() for line in driver.traffic()]
    return Trial(list(report.checks), traffic, bench.simulated)


@contextlib.contextmanager
def terminal_to(station: OpenStation, name: str) -> Iterator[tuple[Probe, bool]]:
    """A probe with the instrument's own line settings, and whether a simulator is at the other end."""
    entry = station.station.instruments[name]
    if not entry.wired:
        raise InputError(f"{name} has no connection of its own, so there is nothing to send to.")
    driver = None if entry.driver.startswith("pymeasure.") else entry.driver
    address, visa = entry.address, station.station.visa
    with contextlib.ExitStack() as held:
        simulation = simulate(station.station, station.source.name, speed=1.0, free_running=True)
        if simulation:
            held.callback(simulation.close)
            address, visa = simulation.start()[name], "@py"
        probe = held.enter_context(probing(address, visa=visa, driver=driver, port=entry.port))
        yield probe, simulation is not None or is_simulator(address)
