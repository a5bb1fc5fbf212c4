"""A balance with a wrong span, a bowed characteristic, a pan whose corners differ and a display that counts."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from instrlab.core.fields import Ratio, Unit
from instrlab.core.quantities import convert
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from simulators.apparatus.weighing_room import HANDLING_TIME, Kilograms, WeighingRoom
from simulators.world import World

# To the right and to the back, where 1 is the middle of a quarter of the pan.
_PLACES = {"front left": (-1, -1), "back left": (-1, 1), "back right": (1, 1), "front right": (1, -1)}


class BalanceUnderTest(WeighingRoom):
    """Its weights are the station's standards. Each fault's size is drawn with the deviation that its setting gives."""

    class Settings(WeighingRoom.Settings):
        capacity: Kilograms = Field(0.22, gt=0)
        span_error: Ratio = Field(0.0, ge=0)
        non_linearity: Kilograms = Field(0.0, ge=0)
        """The height of a bow over the whole range. A wave of half that height lies on it."""
        eccentricity: Ratio = Field(0.0, ge=0)
        """The relative error of a load that is moved to the side, or to the back, as far as a quarter's middle."""
        centring: Ratio = Field(0.5, ge=0, le=1)
        """How far towards there the centre of mass of a load may lie that is meant to be in the centre."""
        air_change: Ratio = Field(0.0, ge=0)
        """Of the air's density since the balance was adjusted, unless the job adjusts it."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        span, bow, wave, side, back, air = world.chance("balance under test").standard_normal(6).tolist()
        self._span = settings.span_error * span
        self._bow, self._wave = settings.non_linearity * bow, settings.non_linearity * wave / 2
        self._levers = settings.eccentricity * side, settings.eccentricity * back
        if not self.job.get("adjusted"):
            self._adjusted_in *= 1 + settings.air_change * air
        self.balance_kind = f"Simulated balance {settings.capacity * 1e3:.4f} g"
        self._load: list[str] = []
        self._place = 0.0, 0.0

    def _error(self, load: float) -> float:
        angle = math.pi * load / self.settings.capacity
        return float(self._span * load + self._bow * math.sin(angle) + self._wave * math.sin(2 * angle))

    def force(self) -> float:
        density, kelvin = self.air_density(self.world.now), self.air()[0]
        force = sum(self.solid(name).afloat(density, kelvin) for name in self._load)
        return float(force * (1 + self._levers[0] * self._place[0] + self._levers[1] * self._place[1]))

    def pan_load(self, name: str) -> float:
        load = super().pan_load(name)
        if load > 1.01 * self.settings.capacity:
            return math.inf
        counts = math.floor((load + self._error(load)) / self.settings.readability + 0.5)
        return float(counts * self.settings.readability)

    def _set_down(self, weights: list[str], position: str) -> None:
        self.world.advance(HANDLING_TIME)
        # A load is stacked the same way each time, so its centre of mass is off by the same amount.
        side, back = self.settings.centring * self.world.chance(f"stack of {weights}").uniform(-1, 1, 2)
        across, along = _PLACES.get(position, (0, 0))
        self._load, self._place = weights, (across + float(side), along + float(back))
        self.disturb()

    def _steady_display(self) -> float:
        self.world.advance(3 * self.settings.settling)
        return self.seen()

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action == "test load":
            self._set_down(list(prompt.details["weights"]), prompt.details["position"])
        elif prompt.action == "zero, load and read":
            self._set_down([], "")
            zero = self._steady_display()
            self._set_down(list(prompt.details["weights"]), prompt.details["position"])
            shown = convert(self._steady_display() - zero, "kg", prompt.numbers["indication"])
            return {"indication": float(f"{shown:.12g}")}
        return super().operate(prompt)

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name != "error":
            return None
        unit = "kg" if Unit("kg").number(self.job["capacity"]) > 20 else "g"
        load = float(convert(float(at["load"]), unit, "kg"))
        if self.job.get("read_balance") == "typed":
            return self._error(load) + load * (self._display.gain().real - 1), "kg"
        # The instrument's simulator adds whatever errors the station's `calibration` states.
        instrument = next(name for name, each in self.world.instruments.items() if "pan_load" in each.needs)
        shown, zero = (self.world.indicated(instrument, each + self._error(each), "kg") for each in (load, 0.0))
        # On the rough bench the sensitivity moves, and the true error is that at the end of the run.
        return (shown - zero) * self.world.instruments[instrument].blemishes.gain().real - load, "kg"
