"""The instruments of a station while they are in use: real, or simulated on loopback."""

import contextlib
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

from instrlab.core.attended import Combining
from instrlab.core.errors import FatalReply, InputError, InstrlabError, InstrumentError, Stopped
from instrlab.core.roles.climate import Climate
from instrlab.core.roles.instrument import Identity, Instrument, Tended
from instrlab.core.run import Clock
from instrlab.core.setup import Setup
from instrlab.core.simulation import Simulation
from instrlab.core.station import Station
from instrlab.engine.running.clock import WallClock
from instrlab.plugins import registry
from instrlab.plugins.own_code import using_own_code
from instrlab.store.locks import try_lock
from instrlab.traceability.served_simulators import is_simulator


def make_drivers(station: Station, source: str, names: Iterable[str]) -> dict[str, Instrument]:
    """The drivers of some instruments, checked against their entries but not connected."""
    drivers = {}
    for name in names:
        entry = station.instruments[name]
        with using_own_code(station, source):
            kind = registry.find("drivers", entry.driver, f"{source}: `instruments.{name}.driver`")
        drivers[name] = kind.from_station(name, entry, source)
    for driver in drivers.values():
        if isinstance(driver, Combining):
            driver.combine(drivers)
    return drivers


def drivers_for(setup: Setup) -> dict[str, Instrument]:
    """The drivers that a job uses, each checked against the role that it fills."""
    station, source = setup.station, setup.station_source.name
    drivers = make_drivers(station, source, setup.instruments_used)
    roles = {**setup.procedure.roles(), **setup.procedure.further_roles()}
    needs: list[tuple[str, type]] = [(name, roles[role].kind) for role, name in setup.instruments.items()]
    if station.room:
        needs.append((station.room.instrument, Climate))
    for name, kind in needs:
        stock_class = getattr(drivers[name], "stock_class", None)
        if not (issubclass(stock_class, kind) if stock_class else isinstance(drivers[name], kind)):
            raise InputError(
                f"{source}: `instruments.{name}.driver`: {station.instruments[name].driver} is not a {kind.__name__},"
                f" which {setup.job.procedure} needs there. Name another driver."
            )
    return drivers


def roughened(station: Station, source: str) -> Station:
    """The station with `rough = true` under its `[simulation]`."""
    if station.simulation is None:
        raise InputError(f"{source} has no `[simulation]`, and only a simulated bench can be rough. Leave out --rough.")
    return station.model_copy(update={"simulation": station.simulation.model_copy(update={"rough": True})})


def simulate(
    station: Station, source: str, parameters: Mapping[str, Any] | None = None, **how: Any
) -> Simulation | None:
    """The simulation of a station that asks for one, not yet started."""
    if station.simulation is None:
        return None
    with using_own_code(station, source):
        simulation: Simulation = registry.find("simulation", "loopback")(station, source, parameters or {}, **how)
    return simulation


def _canonical(address: str) -> str:
    """One spelling for the ways in which VISA lets an address be written."""
    address = re.sub(r"^(GPIB|TCPIP|USB)::", r"\g<1>0::", address.strip().upper().replace("LOCALHOST", "127.0.0.1"))
    return re.sub(r"^COM", "ASRL", address.removesuffix("::INSTR").removesuffix("::INST0"))


@contextlib.contextmanager
def reserved(name: str, address: str) -> Iterator[None]:
    """Keep every other run off an instrument, or refuse if one is using it."""
    lock = try_lock(f"instrument {_canonical(address)}")
    if lock is None:
        raise InstrumentError(f"{name} (at {address}) is in use by another run. Wait for it, or stop it.")
    try:
        yield
    finally:
        lock.release()


class Bench:
    """Connects drivers, keeps other runs off their instruments, and closes everything when left."""

    def __init__(
        self, station: Station, drivers: Mapping[str, Instrument], simulation: Simulation | None, stop: threading.Event
    ) -> None:
        self.station = station
        self.drivers = drivers
        self.simulation = simulation
        self.simulated = simulation is not None
        """Also true once an instrument has turned out to be served by `instrlab sim`."""
        self.clock: Clock = simulation or WallClock()
        self.identities: dict[str, Identity] = {}
        self._stop = stop
        self._addresses = {name: entry.address for name, entry in station.instruments.items()}
        self._held: set[str] = set()
        self._exits = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self.simulation:
            self._exits.callback(self.simulation.close)
            self._addresses |= self.simulation.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def wait(self, seconds: float) -> None:
        """Wait on the bench's clock, unless the run is stopped."""
        if not self._stop.is_set():
            self.clock.sleep(seconds, self._stop)
        if self._stop.is_set():
            raise Stopped("The run was stopped.")

    def connect(self, name: str) -> Identity:
        """Connect or reconnect one instrument. No setting is changed."""
        address, driver = self._addresses[name], self.drivers[name]
        wired = self.station.instruments[name].wired
        if name not in self._held:
            if wired and not self.simulation:
                self._exits.enter_context(reserved(name, address))
            self._exits.callback(driver.close)
            self._held.add(name)
        identity = driver.connect(address, "@py" if self.simulation else self.station.visa, self.wait)
        if wired and not self.simulated and is_simulator(address):
            if name in self.identities:
                raise InstrumentError(
                    f"{name} was a real instrument, and `instrlab sim` answers there now. Stop the simulator."
                )
            self.simulated = True
        if self.identities.setdefault(name, identity).text != identity.text:
            raise InstrumentError(f"{name} was {self.identities[name].text} and is now {identity.text}. Put it back.")
        return identity

    def make_safe(self, report: Callable[[str], None]) -> None:
        """Make every connected instrument safe, whichever of them fails, and then put their panels back.

        It cannot be stopped.
        """
        self._stop = threading.Event()
        safe = []
        for name in reversed(self.identities):
            if error := self._make_one_safe(name):
                report(f"{name} could not be made safe: switch its output off by hand. {error}")
            else:
                safe.append(self.drivers[name])
        for driver in safe:
            if isinstance(driver, Tended):
                with contextlib.suppress(InstrlabError):
                    driver.restore_panel()

    def _make_one_safe(self, name: str) -> Exception | None:
        """Try three times, and give the last error if none succeeds."""
        for tries_left in (2, 1, 0):
            try:
                self.drivers[name].make_safe()
                break
            except Exception as error:
                if not tries_left or isinstance(error, FatalReply):
                    return error
                with contextlib.suppress(InstrlabError):
                    self.connect(name)
        return None
