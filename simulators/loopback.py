"""A station's simulated bench, as the engine sees it: addresses, a clock, an operator and the truth."""

import threading
import time
from collections.abc import Mapping
from typing import Any

from instrlab.core.errors import InputError, suggestion
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import validate
from instrlab.core.station import Station
from instrlab.plugins import registry
from simulators.disturbances import KINDS, OF_READINGS, Disturbance, Disturber
from simulators.faults import FaultInjector, FaultRates
from simulators.rough import Bus, operator_delay
from simulators.server import Server
from simulators.world import World


class LoopbackSimulation:
    """The clock is virtual: waiting advances it. `speed` only paces it, so a seed gives the same readings at any speed.

    With `free_running` it follows real time instead, for clients that wait on their own clock. A resumed run passes
    the number of its earlier sessions, the `epoch` of its start and the time `elapsed` since.
    """

    def __init__(
        self,
        station: Station,
        source: str,
        parameters: Mapping[str, Any],
        *,
        seed: int | None = None,
        speed: float | None = None,
        session: int = 0,
        epoch: float | None = None,
        elapsed: float = 0.0,
        free_running: bool = False,
        first_port: int = 0,
    ) -> None:
        assert station.simulation is not None
        self._entry = entry = station.simulation
        self.world = world = World(station, parameters, entry.seed if seed is None else seed, session, elapsed)
        if entry.disturbance:
            world.disturber = Disturber(_disturbance(station, source))
        for name, instrument in station.instruments.items():
            where = f"{source}: `instruments.{name}.driver`"
            world.instruments[name] = registry.find("simulators", instrument.driver, where)(name, world)
        kind = registry.find("apparatus", entry.apparatus, f"{source}: `simulation.apparatus`")
        world.apparatus = kind(world, validate(kind.Settings, entry.settings, source, "simulation", "settings"))
        for simulator in world.instruments.values():
            simulator.check_wiring(source)
        self.faults = FaultInjector(validate(FaultRates, entry.faults, source, "simulation", "faults"), world)
        self._epoch = float(int(time.time())) if epoch is None else epoch
        self._speed, self._free_running, self._first_port = speed, free_running, first_port
        self._paced_to = elapsed
        self._operator = world.noise("operator")
        self._buses: dict[str, Bus] = {}
        self._unspent = 0
        """Microseconds that commands have taken, and by which the world has yet to advance."""

    def start(self) -> dict[str, str]:
        self.server = Server(self.faults, self._follow_real_time if self._free_running else lambda: None)
        if self.world.rough and not self._free_running:
            self.server.after_message = self._take_bus_time
        addresses = {
            name: self.server.listen(
                simulator, self._transport_of(name), self._first_port and self._first_port + number
            )
            for number, (name, simulator) in enumerate(self.world.instruments.items())
            if self.world.station.instruments[name].wired
        }
        self._real_time = time.monotonic()
        self.server.start()
        return addresses

    def _transport_of(self, name: str) -> str:
        """An instrument that the station has on a serial line has no bus, and stays on a socket."""
        entry = self.world.station.instruments[name]
        on_serial_line = entry.interface == "serial" or entry.address.strip().upper().startswith(("ASRL", "COM"))
        return "socket" if on_serial_line and self._entry.transport != "pty" else self._entry.transport

    def close(self) -> None:
        if hasattr(self, "server"):
            self.server.close()

    def _follow_real_time(self) -> None:
        earlier, self._real_time = self._real_time, time.monotonic()
        self.world.advance((self._real_time - earlier) * (self._speed or 1.0))

    def _take_bus_time(self, name: str, sent: int, returned: int) -> None:
        """Commands with no reply may reach two instruments in either order, so their time passes at the next reply."""
        if name not in self._buses:
            self._buses[name] = Bus(self.world.station.instruments[name], self.world.instruments[name].baud_rate)
        self._unspent += self._buses[name].microseconds(sent)
        if returned:
            self._unspent += self._buses[name].microseconds(returned)
            self._advance(0.0)

    def _advance(self, seconds: float) -> None:
        unspent, self._unspent = self._unspent, 0
        self.world.advance(seconds + unspent / 1e6)

    def now(self) -> float:
        with self.server.lock:
            self.server.take_in()
            return self._epoch + (self.world.now + self._unspent / 1e6)

    def sleep(self, seconds: float, stop: threading.Event) -> None:
        with self.server.lock:
            self.server.take_in()
            self._advance(seconds)
            self.server.send_unasked()
        if self._speed:
            end = time.monotonic() + (self.world.now - self._paced_to) / self._speed
            self._paced_to = self.world.now
            while (left := end - time.monotonic()) > 0 and not stop.wait(min(left, 0.2)):
                pass

    def ask(self, prompt: Prompt, stop: threading.Event) -> Mapping[str, float]:
        with self.server.lock:
            self.server.take_in()
            if self.world.rough:
                self._advance(operator_delay(self._operator))
            # A driver's own prompt concerns its instrument, and any other the apparatus.
            instrument = self.world.instruments[prompt.details["name"]] if prompt.action == "at instrument" else None
            numbers = (instrument or self.world.apparatus).operate(prompt)
            self.server.send_unasked()
            return self.world.disturber.typed(numbers, self.world.now)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if "time" in at:
            at = {**at, "time": float(at["time"]) - self._epoch}
        return self.world.apparatus.truth(name, at)


def _disturbance(station: Station, source: str) -> Disturbance:
    entry, names = station.simulation, station.instruments
    assert entry is not None
    plan = validate(Disturbance, entry.disturbance, source, "simulation", "disturbance")
    apparatus = registry.find("apparatus", entry.apparatus, f"{source}: `simulation.apparatus`")
    where, kinds = f"{source}: `simulation.disturbance", ("none", *KINDS, *apparatus.disturbances)
    if plan.kind not in kinds:
        raise InputError(f"{where}.kind`: this bench has no `{plan.kind}`. {suggestion(plan.kind, kinds)}")
    if plan.kind in KINDS and not plan.target:
        raise InputError(f"{where}.target` is missing. Name what the {plan.kind} is in.")
    if plan.kind in OF_READINGS and not any(f"{plan.target} ".startswith(f"{name} ") for name in (*names, "display")):
        raise InputError(f"{where}.target`: no instrument `{plan.target}`. {suggestion(plan.target, names)}")
    return plan
