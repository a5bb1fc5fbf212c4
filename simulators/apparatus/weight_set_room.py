"""A room with several balances, in which an operator works through a customer's set of weights.

Beyond what the analysis allows for, each balance warms up and wanders, reads differently off its centre, and feels the
convection around a weight that has just come out of its box.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from instrlab.core.errors import InputError
from instrlab.core.fields import Ratio, Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.apparatus.weighing_room import HANDLING_TIME, TYPED_UNITS, Kilograms, Solid, WeighingRoom, lower_keys
from simulators.world import World

_WARM_UP, _WANDER, _COOLING = 3600.0, 2400.0, 600.0
"""Seconds: the time constant of a balance's drift, the period of its wander, and the time constant of convection."""
_LEFT = " as left"


class TrueBalance(Section):
    """How a balance really behaves."""

    repeatability: Kilograms = Field(ge=0)
    drift: Annotated[float, Unit("kg/s")] = 0.0
    corner_error: Ratio = 0.0
    """The relative error of a load that stands as far off the centre as the operator usually puts it."""
    convection: Kilograms = 0.0
    """How much lighter a customer's weight seems at first."""


class WeightSetRoom(WeighingRoom):
    """The set is that of the job's plan. A balance that the settings leave out is just as good as the station says."""

    class Settings(WeighingRoom.Settings):
        balances: dict[str, TrueBalance] = {}
        corrections: dict[str, Kilograms] = {}
        """The conventional corrections of some weights as found. The others are drawn within tolerance."""
        missing: tuple[str, ...] = ()
        treatment: int = Field(2, ge=0, le=3)
        """What the operator chooses, once, for a weight that fails."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        plan = self.job.get("plan") or {}
        self._set = {weight["name"]: lower_keys(weight) for weight in plan.get("weights", ())}
        self._instruments = {each["name"]: each["instrument"] for each in plan.get("balances", ())}
        self._balance, self._load = "", list[str]()
        self._first_touched: dict[str, float] = {}
        self._not_told = list(settings.missing)
        self._true: dict[str, TrueBalance] = dict(settings.balances)

    def solid(self, name: str) -> Solid:
        weight = name.removesuffix(_LEFT)
        if name not in self._solids and weight in self._set:
            found = self._make(weight, self._set[weight])
            self._solids[weight] = found
            shift = 0.3 * self._draw_correction(weight + _LEFT, self._set[weight]) + found.nominal - found.conventional
            self._solids[weight + _LEFT] = found._replace(mass=found.mass + shift)
        return super().solid(name)

    def unknown_correction(self, name: str, table: Mapping[str, Any]) -> tuple[float, bool]:
        return self.settings.corrections.get(name, self._draw_correction(name, table)), True

    def _draw_correction(self, name: str, table: Mapping[str, Any]) -> float:
        return Unit("kg").number(table["tolerance"]) * float(self.world.chance(name).uniform(-0.4, 0.4))

    def _stated(self, key: str) -> float:
        table = lower_keys(self.world.station.standards[self._balance])
        if key not in table:
            raise InputError(f"The simulation needs the true `{key}` of {self._balance} under its `balances`. Add it.")
        return Unit("kg").number(table[key])

    def _set_down(self, details: Mapping[str, Any]) -> None:
        self.world.advance(HANDLING_TIME)
        self._balance = details["balance"]
        self._load = [name + _LEFT if name in details["treated"] else name for name in details["weights"]]
        if self._balance not in self._true:
            self._true[self._balance] = TrueBalance(repeatability=self._stated("repeatability"))
        true, (noise, place) = self._true[self._balance], self.noise.standard_normal(2).tolist()
        self._disturbed = self.world.now
        self._scatter = true.repeatability * noise + true.corner_error * place * self.solid(self._load[0]).nominal

    def pan_noise(self, name: str) -> float:
        return self._true[self._balance].repeatability if self._balance else 0.0

    def pan_load(self, name: str) -> float:
        if not self._balance or name not in (self._balance, self._instruments[self._balance]):
            return 0.0
        now, true = self.world.now, self._true[self._balance]
        density, kelvin = self.air_density(now), self.air()[0]
        force = sum(self.solid(each).afloat(density, kelvin) for each in self._load)
        for each in self._load:
            if each.removesuffix(_LEFT) in self._set:
                force -= true.convection * math.exp((self._first_touched.setdefault(each, now) - now) / _COOLING)
        zero = -_WARM_UP * math.expm1(-now / _WARM_UP) + 0.1 * _WANDER * math.sin(2 * math.pi * now / _WANDER)
        return float(force / (1 - self._adjusted_in / 8000) + true.drift * zero + self._scatter)

    def _read_by_eye(self, unit: str) -> float:
        self.world.advance(self.settings.settling)
        load, instrument = self.on_display(self.pan_load(self._balance)), self._instruments[self._balance]
        if instrument:
            shown = self.world.indicated(instrument, load, "kg")
        else:
            shown = load / (1 + self.certified(self._balance, "gain"))
        digit = self._stated("readability")
        return round(round(shown / digit) * digit / TYPED_UNITS[unit], 12)

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action in ("load", "load and read"):
            self._set_down(prompt.details)
            return {name: self._read_by_eye(unit) for name, unit in prompt.numbers.items()}
        if prompt.action == "plan":
            self._not_told = [name for name in self.settings.missing if name in prompt.details["weights"]]
            return {"missing": len(self._not_told)}
        if prompt.action == "missing":
            if not self._not_told:  # in a rehearsal, the person may say that more are missing
                return {"choice": min(prompt.details["choices"])}
            return {"choice": prompt.details["weights"].index(self._not_told.pop()) + 1}
        if prompt.action == "treat":
            return {"choice": self.settings.treatment if prompt.details["round"] == 2 else 0}
        return super().operate(prompt)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name != "conventional_correction":
            return None
        solid = self.solid(f"{at['weight']}{_LEFT}" if at.get("state") == "as left" else str(at["weight"]))
        return solid.conventional - solid.nominal, "kg"
