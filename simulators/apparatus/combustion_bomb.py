"""A bomb calorimeter with its platinum thermometer, its balance and its operator."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Kelvin, Ratio, Seconds, Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.apparatus.bomb_gases import excess_energy, oxygen_filled
from simulators.apparatus.gas_thermometer.platinum import Capsule
from simulators.world import Apparatus, World

_R, _ROOM = 8.314462618, 298.15
_WEIGHTS = {"C": (12.0096, 12.0116), "H": (1.00784, 1.00811), "N": (14.00643, 14.00728), "O": (15.99903, 15.99977)}
_AIR, _AIR_DENSITY = (293.39, 101015.0, 0.38), 1.195843
"""The room, and its density by CIPM-2007 with a CO2 fraction of 0.0004."""
_CRUCIBLE = 3.2e-3
_BENZOIC_ACID = "benzoic acid"
_ADDED_MASSES = {"fuse": 4e-6, "auxiliary_fuel": 5e-5}
_USUAL_COOLING = 0.002 / 60
_PROBE_LAG, _SHIELD_LAG, _ROOM_COUPLING = 60.0, 600.0, 1e-4
"""On the rough bench: the air probe's lag in s, and how late and how much the room reaches the bomb. All assumed."""


class _Fuel(NamedTuple):
    """`energy` is ΔcU per kg at 25 °C, and `slope` its change per kelvin."""

    energy: float
    slope: float
    density: float
    specific_heat: float
    contents: float
    acid: float
    """The nitric acid formed, in mol/kg."""
    enthalpy: float
    gained: tuple[float, float, float, float]
    """The O2, CO2, N2 and water that burning it adds, in mol/kg."""
    fluorine: bool


def _in_air(fuel: _Fuel, mass: float) -> float:
    """What a balance shows."""
    return mass * (1 - _AIR_DENSITY / fuel.density) / (1 - _AIR_DENSITY / 8000)


class CombustionBomb(Apparatus):
    """Every sample has the enthalpy of formation in the settings. Hess's law gives the energy that it releases."""

    class Settings(Section):
        energy_equivalent: Annotated[float, Unit("J/K")] = Field(2513.2, gt=0)
        """Each seed moves it by up to 0.1 %. A job that states one overrides it."""
        enthalpy_of_formation: Annotated[float, Unit("J/mol")] = -478.6e3
        self_heating: Annotated[float, Unit("K/s", difference=True)] = 1 / 3600
        time_constant: Seconds = Field(80.0, gt=0)
        scatter: Ratio = Field(3e-5, ge=0)
        """Of the energy released, from one experiment to the next."""
        leak: Annotated[float, Unit("K/s", difference=True)] = 0.0
        """The drift that is lost after the ignition, as with a shield that lags."""
        cooling_constant: Annotated[float, Unit("1/s")] | None = Field(None, ge=0, le=1e-3)
        """Towards the jacket. By default none, or 0.002/min if the job says that the jacket is isothermal."""
        jacket_temperature: Kelvin = 300.65
        purity: Ratio = Field(1.0, gt=0, le=1)
        """Of each sample, by mass. The rest does not burn."""
        sooty: tuple[int, ...] = ()
        """The experiments that do not burn completely."""

    disturbances: ClassVar = {"leak": (1e-7, 1e-6, 1e-5)}
    """The drift in K/s that is lost after each ignition, as the setting `leak` is."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        self._job = job = world.parameters
        name = job.get("thermometer", "thermometer")
        self._thermometer = None
        if name in world.station.standards:
            stated = world.station.standards[name]
            self._thermometer = Capsule(world, stated)
            self._current = world.draw("current", stated["current"], "A")
        self._cooling = settings.cooling_constant
        if self._cooling is None:
            self._cooling = _USUAL_COOLING if job.get("jacket") == "isothermal" else 0.0
        self._start, self._end = (
            Unit("K").number(job.get(key, "298.15 K")) for key in ("ignition_temperature", "final_temperature")
        )
        self._equivalent = settings.energy_equivalent * (1 + world.chance("bomb").uniform(-1e-3, 1e-3))
        if job.get("energy_equivalent"):
            self._equivalent = world.draw("equivalent", job["energy_equivalent"], "J/K")
        self._fuels = {sample["name"]: self._sample(sample) for sample in job.get("samples", ())}
        if job.get("calibrations"):
            self._fuels[_BENZOIC_ACID] = self._calibrant(world.station.standards[job["calibrant"]])
        self._pan, self._loaded, self._rise = 0.0, world.now, 0.0
        self._last_wait = 0.0
        self._fired: float | None = None

    def _fuel(self, name: str, formula: str, stated: Mapping[str, Any], contents: str) -> _Fuel:
        """A compound with the settings' enthalpy of formation."""
        world, job = self.world, self._job
        while group := re.search(r"\(([^()]*)\)(\d*)", formula):
            formula = formula[: group.start()] + group[1] * int(group[2] or 1) + formula[group.end() :]
        c, h, n, o, f = (sum(int(count or 1) for count in re.findall(rf"{each}(\d*)", formula)) for each in "CHNOF")
        weights = [world.chance(f"{name} {element}").uniform(*limits) for element, limits in _WEIGHTS.items()]
        molar_mass = (
            sum(count * weight for count, weight in zip((c, h, n, o), weights, strict=True)) + 18.998403 * f
        ) / 1e3
        water = (h - f) / 2
        oxygen = (2 * c + water - o) / 2
        formed = zip((c, water, f), ("carbon_dioxide", "water", "hydrofluoric_acid"), strict=True)
        enthalpy = sum(moles * world.draw(key, job[key], "J/mol") for moles, key in formed)
        enthalpy -= self.settings.enthalpy_of_formation
        specific_heat = world.draw(f"{name} heat", stated["specific_heat"], "J/(kg*K)")
        return _Fuel(
            (enthalpy - (c + n / 2 - oxygen) * _R * _ROOM) / molar_mass,
            (28.82 * c + 20.81 * n / 2 + 75.3 * water - 21.06 * oxygen) / molar_mass - specific_heat,
            world.draw(f"{name} density", stated["density"], "kg/m^3"),
            specific_heat,
            Unit("J/K").number(contents),
            0.04 + 0.085 * n / molar_mass,
            enthalpy,
            (-oxygen / molar_mass, c / molar_mass, n / 2 / molar_mass, water / molar_mass),
            f > 0,
        )

    def _additions(self, details: Mapping[str, Any]) -> dict[str, tuple[_Fuel, float]]:
        """An experiment's fuse and auxiliary fuel, each with its true mass."""
        samples = [sample for sample in self._job["samples"] if sample["name"] == details["substance"]]
        stated = {
            "fuse": self._job.get("fuse"),
            "auxiliary_fuel": samples[0].get("auxiliary_fuel") if samples else None,
        }
        found = {}
        for column, table in stated.items():
            if table:
                name = f"added {table['name']}"
                fuel = self._fuel(name, table["formula"], table, "0 J/K")
                mass = _ADDED_MASSES[column] * self.world.chance(f"{column} {details['experiment']}").uniform(0.8, 1.2)
                found[column] = fuel._replace(energy=self.world.draw(name, table["energy"], "J/kg")), mass
        return found

    def _burning(self, details: Mapping[str, Any]) -> list[tuple[_Fuel, float]]:
        """All that burns in an experiment, the pellet first."""
        fuel, mass = self._pellet(details)
        purity = 1.0 if details["substance"] == _BENZOIC_ACID else self.settings.purity
        return [(fuel, mass * purity), *self._additions(details).values()]

    def _washburn(self, burning: list[tuple[_Fuel, float]]) -> float:
        """From the state of the gases if the job describes the bomb, or else a usual fraction of the energy."""
        bomb = self._job.get("bomb")
        if not bomb or any(fuel.fluorine for fuel, _ in burning):
            return sum(-8e-4 * fuel.energy * mass for fuel, mass in burning)
        units = {"volume": "m^3", "water": "kg", "pressure": "Pa", "temperature": "K"}
        volume, water, pascals, kelvin = (Unit(unit).number(bomb[key]) for key, unit in units.items())
        room = volume - sum(mass / fuel.density for fuel, mass in burning)
        before = np.array([oxygen_filled(pascals, kelvin, room - water / 997), 0, 0, water / 0.018015])
        after = before + sum(np.multiply(fuel.gained, mass) for fuel, mass in burning)
        return excess_energy(before[:3], before[3], room, self._end) - excess_energy(
            after[:3], after[3], volume, self._end
        )

    def _sample(self, sample: Mapping[str, Any]) -> _Fuel:
        return self._fuel(sample["name"], sample["formula"], sample, sample["contents"])

    def _calibrant(self, stated: Mapping[str, Any]) -> _Fuel:
        fuel = self._fuel(_BENZOIC_ACID, "C7H6O2", stated, self._job["calibrant_contents"])
        certified = self.world.draw("benzoic acid", stated["energy"], "J/kg")
        return fuel._replace(energy=certified - fuel.slope * (Unit("K").number(stated["temperature"]) - _ROOM))

    def _error(self, label: str, parameter: str) -> float:
        """The true value of a kind of correction, as a multiple of the one entered."""
        return 1 + float(self._job[parameter] * self.world.chance(label).standard_normal())

    def _pellet(self, details: Mapping[str, Any]) -> tuple[_Fuel, float]:
        """An experiment's fuel and its true mass."""
        fuel, chance = self._fuels[details["substance"]], self.world.chance(f"experiment {details['experiment']}")
        wanted = details["mass"] or self._equivalent * (self._end - self._start) / abs(fuel.energy)
        return fuel, wanted * chance.uniform(0.98, 1.02)

    def _entries(self, details: Mapping[str, Any]) -> dict[str, float]:
        """The corrections that the operator finds."""
        fuel, mass = self._pellet(details)
        _, ignition, acid = self.world.chance(f"experiment {details['experiment']}").random(3)
        return {
            "ignition energy": 0.9 + 0.3 * ignition,
            "nitric acid": 1e3 * fuel.acid * mass * (0.97 + 0.06 * acid),
            "Washburn correction": self._washburn(self._burning(details)),
        }

    def _burn(self, details: Mapping[str, Any], when: float) -> None:
        (pellet, weighed), burning, entries = self._pellet(details), self._burning(details), self._entries(details)
        washburn = entries["Washburn correction"]
        # The analysis has its own error where it computes this, and none is drawn.
        typed = any(each["name"] == details["substance"] and each["enter_washburn"] for each in self._job["samples"])
        if typed or not self._job.get("bomb") or any(fuel.fluorine for fuel, _ in burning):
            washburn *= self._error(f"Washburn {details['substance']}", "washburn_uncertainty")
        extra = (
            entries["ignition energy"] * self._error("ignition", "ignition_uncertainty")
            + 59.7 * entries["nitric acid"] * self._error("acid", "nitric_acid_uncertainty")
            + washburn
        )
        burnt = 1 + self.settings.scatter * self.world.chance(f"burn {details['experiment']}").standard_normal()
        burnt *= 0.97 if details["experiment"] in self.settings.sooty else 1
        cold, slope = self._undisturbed(when), Unit("J/K^2").number(self._job["equivalent_slope"])
        loaded = pellet.contents + weighed * pellet.specific_heat
        loaded += sum(mass * fuel.specific_heat for fuel, mass in burning[1:])
        self._fired, self._rise = when, 0.0
        for _ in range(4):
            contents = loaded + slope * (cold + self._rise / 2 - (self._start + self._end) / 2)
            energy = sum(mass * (fuel.energy + fuel.slope * (cold + self._rise - _ROOM)) for fuel, mass in burning)
            capacity = self._equivalent + contents * self._error("contents", "contents_uncertainty")
            self._rise = (extra - burnt * energy) / capacity

    def _undisturbed(self, time: float) -> float:
        """With no burn, the temperature makes for that at which the jacket takes away the self-heating."""
        since = time - self._loaded - Unit("s").number(self._job.get("rating_period", "0 s"))
        cold, cooling = self._start - 0.02, self._cooling
        drift = self.settings.self_heating + cooling * (self.settings.jacket_temperature - cold)
        return float(cold + drift * (-math.expm1(-cooling * since) / cooling if cooling else since))

    def evolve(self, seconds: float) -> None:
        self._last_wait = seconds

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        details, now = prompt.details, self.world.now
        # A prompt's times count from when it was put, and the rough bench's operator has just hesitated.
        asked = now - self._last_wait if self.world.rough else now
        if "since_loading" in details:
            # After a resumed run has built this bench anew, this is what puts it back as it was.
            self._loaded = asked - details["since_loading"]
        match prompt.action:
            case "crucible":
                self._pan = _CRUCIBLE
            case "pellet":
                self._pan = _CRUCIBLE + _in_air(*self._pellet(details))
            case "add":
                added = self._additions(details)
                return {f"mass of {key.replace('_', ' ')}": round(1e3 * _in_air(*added[key]), 6) for key in added}
            case "collect":
                grams = 44.0095 * sum(fuel.gained[1] * mass for fuel, mass in self._burning(details))
                scatter = self.settings.scatter * self.world.chance(f"CO2 {details['experiment']}").standard_normal()
                return {"carbon dioxide": grams * (1 + scatter) / self._error("collection", "recovery_uncertainty")}
            case "load":
                self._loaded, self._fired = now, None
            case "fire":
                self._burn(details, now)
            case "recall":
                return {
                    "time since firing": 0.0 if self._fired is None else max(0.1, round((now - self._fired) / 60, 1))
                }
            case "rejoin":
                if details["since_firing"] is not None:
                    self._burn(details, asked - details["since_firing"])
                return {"untouched": 1.0}
            case "inspect":
                return {"complete": float(details["experiment"] not in self.settings.sooty)}
            case "analyse":
                return {name: value for name, value in self._entries(details).items() if name in prompt.numbers}
        return super().operate(prompt)

    def temperature(self, name: str, sensor: str = "") -> float:
        temperature = self._undisturbed(self.world.now)
        if self._fired is not None:
            # The bomb gives up its heat with one time constant, and the jacket draws it off with another.
            since, lag = self.world.now - self._fired, self.settings.time_constant
            held = (math.exp(-self._cooling * since) - math.exp(-since / lag)) / (1 - self._cooling * lag)
            temperature += self._rise * held - (self.settings.leak + self.disturbance("leak")) * since
        return temperature + _ROOM_COUPLING * self.world.room_swing(_SHIELD_LAG)

    def voltage(self, name: str) -> float:
        if self._thermometer is None:
            standard = self._job.get("thermometer", "thermometer")
            raise InputError(f"The simulated calorimeter needs `[standards.{standard}]` in its station.")
        return self._current * self._thermometer.resistance(self.temperature(name))

    def pan_load(self, name: str) -> float:
        return self._pan + 1e-9 * float(self.world.instruments[name].noise.standard_normal())

    def air(self, name: str) -> tuple[float, float, float]:
        return _AIR[0] + self.world.room_swing(_PROBE_LAG), _AIR[1], _AIR[2]

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name == "energy_equivalent":
            return self._equivalent, "J/K"
        if (fuel := self._fuels.get(str(at.get("sample")))) is None:
            return None
        return {
            "energy_of_combustion": (fuel.energy + fuel.slope * (self._end - _ROOM), "J/kg"),
            "enthalpy_of_combustion": (fuel.enthalpy, "J/mol"),
            "enthalpy_of_formation": (self.settings.enthalpy_of_formation, "J/mol"),
        }.get(name)
