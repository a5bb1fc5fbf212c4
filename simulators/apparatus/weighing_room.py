"""A room in which things are weighed: its weather, its solids, a balance's noise and drift, and an operator's eyes."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from instrlab.core.errors import InputError, InstrumentError
from instrlab.core.fields import Kelvin, Pascals, Ratio, Seconds, Unit
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.blemishes import BALANCE, BALANCE_FILTER_TIME, Blemishes
from simulators.world import Apparatus, World

Kilograms = Annotated[float, Unit("kg")]
HANDLING_TIME = 20.0
_CHAMBER_LAG = 300.0
"""The time constant, in s, with which the air behind a draught shield follows the rough bench's room."""
_VAPOUR_SLOPE = 0.062
"""The relative rise of water's vapour pressure for each K, near 20 °C."""
TYPED_UNITS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "lb": 0.45359237}
# Amplitude and period of each swing of the temperature, the pressure and the humidity.
_WEATHER = (((0.05, 21600.0),), ((300.0, 172800.0), (30.0, 10800.0), (8.0, 600.0)), ((0.01, 28800.0),))


def moist_air_density(kelvin: float, pascals: float, humidity: float, co2: float) -> float:
    """CIPM-2007, in the form of IEC 61094-2:2009, annex F."""
    celsius = kelvin - 273.15
    saturated = math.exp(1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6.3431645e3 / kelvin)
    x = humidity * saturated / pascals * (1.00062 + 3.14e-8 * pascals + 5.6e-7 * celsius**2)
    second = 1.58123e-6 - 2.9331e-8 * celsius + 1.1043e-10 * celsius**2
    second += (5.707e-6 - 2.051e-8 * celsius) * x + (1.9898e-4 - 2.376e-6 * celsius) * x**2
    z = 1 - pascals / kelvin * second + (pascals / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * x**2)
    return (3.483740 + 1.4446 * (co2 - 0.0004)) * 1e-3 * pascals * (1 - 0.3780 * x) / (z * kelvin)


class Solid(NamedTuple):
    """A body as it truly is. Its volume is at 20 °C."""

    nominal: float
    mass: float
    volume: float
    expansion: float
    height: float = 0.0

    def afloat(self, density: float, kelvin: float) -> float:
        """Its mass less that of the fluid that it displaces."""
        return self.mass - density * self.volume * (1 + self.expansion * (kelvin - 293.15))

    @property
    def conventional(self) -> float:
        return self.afloat(1.2, 293.15) / (1 - 1.2 / 8000)


def lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table's entries that have a value, however their keys were written."""
    return {key.lower().replace("-", "_"): value for key, value in table.items() if value is not None}


def _size_handed_on(table: Mapping[str, Any]) -> tuple[float, float]:
    """The volume or the density, and zero for the other, that an earlier run's budget has for one weight."""
    origin = (table.get("mass_correction") or table["conventional_correction"]).get("origin", {})
    for influence in (share["influence"] for share in origin.get("shares", ())):
        what, _, name = influence["labels"][0].partition(" [")[0].partition(" of ")
        if what in ("volume", "density") and f"weight {name}, " in origin["description"]:
            return (influence["values"][0], 0.0) if what == "volume" else (0.0, influence["values"][0])
    raise InputError("The simulation needs the `density` or `volume` of each standard. Add it to the station.")


class WeighingRoom(Apparatus):
    """A subclass gives `force()`, and calls `disturb` whenever the load changes."""

    class Settings(Section):
        temperature: Kelvin = 293.45
        pressure: Pascals = 100_900.0
        humidity: Ratio = 0.45
        weather: Ratio = Field(1.0, ge=0)
        """Scales the swings of the air."""
        warm_spell: tuple[Seconds, Seconds] = (0.0, 0.0)
        """From when to when the room is 3 K warmer."""
        repeatability: Kilograms = Field(0.0, ge=0)
        drift: Annotated[float, Unit("kg/s")] = 0.0
        settling: Seconds = Field(8.0, gt=0)
        """How long the balance stays unstable after a change of load."""
        readability: Kilograms = Field(1e-10, gt=0)
        """Of a display that is read by eye."""
        changes: dict[str, Kilograms] = {}
        """What some standards have gained since they were calibrated, unknown to the station."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self.job = lower_keys(world.parameters)
        self.noise = world.noise("balance")
        self._display = Blemishes(world, "display", BALANCE)
        chance = world.chance("weather")
        self._phases = [chance.uniform(0, 2 * math.pi, len(swings)).tolist() for swings in _WEATHER]
        self._co2 = self.stated(self.job, "co2", "carbon dioxide", "", 0.0004)
        self._formula_error = 1 + 22e-6 * float(chance.standard_normal())
        self._drift = settings.drift * float(chance.uniform(0.5, 1.0))
        self._adjusted_in = self.air_density(0.0)
        self._solids: dict[str, Solid] = {}
        self._disturbed, self._swing, self._scatter = -math.inf, 0.0, 0.0

    def stated(self, table: Mapping[str, Any], key: str, label: str, unit: str, default: float = 0.0) -> float:
        """The true value behind an entry of the job or the station."""
        return self.world.draw(label, table[key], unit, difference=True) if key in table else default

    def certified(self, standard: str, key: str, unit: str = "") -> float:
        """The true correction of an instrument that is read by eye."""
        return self.stated(lower_keys(self.world.station.standards.get(standard, {})), key, f"{standard} {key}", unit)

    def _air_at(self, time: float) -> tuple[float, float, float]:
        kelvin, pascals, humidity = (
            self.settings.weather
            * sum(
                size * math.sin(2 * math.pi * time / period + phase)
                for (size, period), phase in zip(swings, phases, strict=True)
            )
            for swings, phases in zip(_WEATHER, self._phases, strict=True)
        )
        swing = self.world.room_swing(_CHAMBER_LAG, time)
        kelvin, humidity = kelvin + swing, humidity - self.settings.humidity * _VAPOUR_SLOPE * swing
        kelvin += 3.0 * (self.settings.warm_spell[0] <= time < self.settings.warm_spell[1])
        return self.settings.temperature + kelvin, self.settings.pressure + pascals, self.settings.humidity + humidity

    def air(self, name: str = "") -> tuple[float, float, float]:
        return self._air_at(self.world.now)

    def air_density(self, time: float) -> float:
        if self.job.get("vacuum"):
            return 0.0
        return moist_air_density(*self._air_at(time), self._co2) * self._formula_error

    def solid(self, name: str) -> Solid:
        """A weight of the job or a standard of the station."""
        if name not in self._solids:
            own = [lower_keys(weight) for weight in self.job.get("weights", ()) if weight["name"] == name]
            self._solids[name] = self._make(name, own[0] if own else lower_keys(self.world.station.standards[name]))
        return self._solids[name]

    def unknown_correction(self, name: str, table: Mapping[str, Any]) -> tuple[float, bool]:
        """The correction of a weight whose mass nobody states, and whether that is of its conventional mass."""
        return 0.0, True

    def _make(self, name: str, table: Mapping[str, Any]) -> Solid:
        def true(key: str, unit: str, default: float = 0.0) -> float:
            return self.stated(table, key, f"{name} {key}", unit, default)

        nominal, volume, density = Unit("kg").number(table["nominal"]), true("volume", "m^3"), true("density", "kg/m^3")
        if "mass_correction" in table or "conventional_correction" in table:
            correction = true("mass_correction", "kg") + true("conventional_correction", "kg")
            conventional = "conventional_correction" in table
        else:
            correction, conventional = self.unknown_correction(name, table)
        if not volume and not density:
            volume, density = _size_handed_on(table)
        mass = nominal + correction
        if conventional:
            balanced = mass * (1 - 1.2 / 8000)
            mass = balanced / (1 - 1.2 / density) if density else balanced + 1.2 * volume
        mass += true("drift", "kg") + self.settings.changes.get(name, 0.0)
        return Solid(nominal, mass, volume or mass / density, true("expansion", "1/K", 45e-6), true("height", "m"))

    def force(self) -> float:
        """What pulls on the balance now, in kg."""
        raise NotImplementedError

    def disturb(self, scale: float = 1.0) -> None:
        """The load has changed: the balance swings, and will settle a little differently."""
        self._disturbed = self.world.now
        self._scatter, self._swing = (scale * self.settings.repeatability * self.noise.standard_normal(2)).tolist()

    def pan_stable(self, name: str) -> bool:
        return bool(self.world.now - self._disturbed >= self.settings.settling)

    def pan_noise(self, name: str) -> float:
        return float(self.settings.repeatability)

    def pan_load(self, name: str) -> float:
        swing = 300 * self._swing * math.exp(-6 * (self.world.now - self._disturbed) / self.settings.settling)
        return float(
            self.force() / (1 - self._adjusted_in / 8000) + self._drift * self.world.now + self._scatter + swing
        )

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action == "weigh again":
            return {"choice": float(not prompt.details["retakes"])}
        if prompt.action == "read air":
            kelvin, pascals, humidity = self.air()
            if not 0 <= humidity - self.certified("air", "humidity") <= 1:
                raise InstrumentError("The simulated hygrometer is off its scale. Check its correction in the station.")
            return {
                "temperature": round(kelvin - self.certified("air", "temperature", "K") - 273.15, 2),
                "pressure": round((pascals - self.certified("air", "pressure", "Pa")) / 100, 2),
                "humidity": round(100 * (humidity - self.certified("air", "humidity")), 1),
            }
        if prompt.action == "read balance":
            steps = round(self.seen() / (1 + self.certified("balance", "gain")) / self.settings.readability)
            return {"indication": steps * self.settings.readability / TYPED_UNITS[prompt.numbers["indication"]]}
        return super().operate(prompt)

    def seen(self) -> float:
        """What an operator sees on the balance."""
        if not math.isfinite(load := self.pan_load("")):
            raise InstrumentError("The simulated balance is off its scale. Check the loads, and add weights to one.")
        return self.on_display(load)

    def on_display(self, load: float) -> float:
        """A load with the rough bench's blemishes, on a balance that is no instrument of the station."""
        return self._display.reading(load, self.pan_noise(""), seconds=BALANCE_FILTER_TIME, spikes=False)
