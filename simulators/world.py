"""What a station's simulated instruments share: the time, the random numbers and the apparatus."""

import math
import zlib
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from instrlab.core.errors import InputError
from instrlab.core.fields import Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from instrlab.core.station import Station
from instrlab.core.uncertainty import Influence
from simulators.disturbances import Disturber
from simulators.rough import Flicker, RoomCycle


class World:
    """The state of one simulated bench. Time stands still until `advance` is called.

    Args:
        station: The station that is simulated.
        parameters: The job's parameters as JSON with units.
        seed: The seed of all its random numbers.
        session: Which session of the run this is, so that noise does not repeat after a resume.
        now: The time since the run first started, in s.
    """

    apparatus: "Apparatus"
    """The bench's physics."""

    def __init__(self, station: Station, parameters: Mapping[str, Any], seed: int, session: int, now: float) -> None:
        self.station = station
        self.parameters = parameters
        """The job's parameters as JSON with units, for the uncertainties that it states. Empty without a job."""
        self.seed, self.session = seed, session
        self.now = now
        """Seconds since the run first started."""
        self.instruments: dict[str, Any] = {}
        """Each simulated instrument, by its name in the station."""
        self._corrections: dict[tuple[str, str, str], tuple[str, list[str], list[float]]] = {}
        self.rough = station.simulation is not None and station.simulation.rough
        """Whether the bench has a real one's blemishes (docs/rough-bench.md)."""
        self.disturber = Disturber(None)
        self._room = RoomCycle(self.chance("room")) if self.rough else None
        self._flickers: dict[str, Flicker] = {}

    def advance(self, seconds: float) -> None:
        """Let so many `seconds` pass. The instruments see the apparatus as it was at the start of the interval."""
        if seconds > 0:
            for instrument in self.instruments.values():
                instrument.evolve(seconds)
            self.apparatus.evolve(seconds)
            self.now += seconds

    def chance(self, label: str) -> np.random.Generator:
        """Random numbers for a fixed property of the bench: the same for this seed and label, also after resuming."""
        return np.random.default_rng([self.seed, zlib.crc32(label.encode())])

    def noise(self, label: str) -> np.random.Generator:
        """A generator of noise for this `label`, which does not repeat when a run is resumed. Make it once, and keep
        it.
        """
        return np.random.default_rng([self.seed, zlib.crc32(label.encode()), self.session + 1])

    def room_swing(self, lag: float = 0.0, time: float | None = None) -> float:
        """How many K the room is above its mean, now or at `time`; zero on the smooth bench.

        With `lag`, the same for a body that follows the air with that time constant in s.
        """
        return self._room.at(self.now if time is None else time, lag) if self._room else 0.0

    def flicker(self, label: str) -> float:
        """1/f noise of rms 1, the same for all who ask with this label at one time; zero on the smooth bench."""
        if not self.rough:
            return 0.0
        if label not in self._flickers:
            self._flickers[label] = Flicker(self.chance(f"{label} flicker"))
        return self._flickers[label].at(self.now)

    def warm_up(self, time_constant: float) -> float:
        """The fraction still to come of a warm-up with this `time_constant` in s; zero on the smooth bench."""
        return math.exp(-self.now / time_constant) if self.rough else 0.0

    def draw(self, label: str, stated: Any, unit: str = "", *, difference: bool = False) -> float:
        """The true value behind one that a station or job states with its uncertainty.

        Values that share a covariance matrix are drawn together, whatever their labels.

        Args:
            label: The value's name. The same label gives the same draw.
            stated: The value with its uncertainty, as the file writes it.
            unit: The unit in which to return it.
            difference: Whether it is a difference of temperatures.
        """
        measured = Unit(unit, difference).measured(stated)
        value = measured.value + self.disturber.error_of_stated(label, measured.value, measured.u)
        if measured.origin and not measured.origin.description:
            errors = (self._joint_errors(influence) @ weights for influence, weights in measured.origin.shares)
            return value + measured.u * float(sum(errors))
        chance = self.chance(label)
        if measured.distribution == "rectangular":
            return value + measured.u * math.sqrt(3) * float(chance.uniform(-1, 1))
        return value + measured.u * float(chance.standard_normal())

    def _joint_errors(self, influence: Influence) -> np.ndarray:
        """The errors of a matrix's values, each in its standard uncertainties. The matrix may be singular."""
        variances, axes = np.linalg.eigh(influence.correlation or [[1.0]])
        root = axes * np.sqrt(np.clip(variances, 0, None)) @ axes.T
        return np.asarray(root @ self.chance(influence.source).standard_normal(len(root)))

    def correction(
        self, instrument: str, name: str, unit: str = "", *, at: float | None = None, at_unit: str | None = None
    ) -> float:
        """An instrument's true correction, where true = indicated × (1 + gain) + offset; zero if none is stated.

        One that the station states by range or as a table needs the reading `at`, in `at_unit` (by default `unit`).
        Beyond its last entry it stays as it is there, since an instrument has an error where no certificate tells it.

        The `instrument` is its name in the station, and `name` is the correction's. Raises `InputError` if the stated
        form does not fit.
        """
        if (instrument, name, unit) not in self._corrections:
            self._corrections[instrument, name, unit] = self._drawn_correction(instrument, name, unit)
        form, places, values = self._corrections[instrument, name, unit]
        if not places:
            return values[0]
        try:
            if at is None:
                raise ValueError("its simulator takes only one value, and no ranges or table")
            numbers = [Unit(unit if at_unit is None else at_unit).number(place) for place in places]
        except ValueError as error:
            raise InputError(f"`instruments.{instrument}.calibration.{name}`: {error}.") from None
        if form == "table":
            return float(np.interp(at, numbers, values))
        return next((value for top, value in zip(numbers, values, strict=True) if abs(at) <= top), values[-1])

    def indicated(self, instrument: str, true: float, unit: str, offset: str = "offset") -> float:
        """What an instrument shows for a true value in `unit`, with its true `gain` and its true `offset`."""
        shown = true
        for _ in range(3):  # the corrections belong to the indication, which is not yet known
            gain = self.correction(instrument, "gain", at=shown, at_unit=unit)
            shown = (true - self.correction(instrument, offset, unit, at=shown)) / (1 + gain)
        return shown

    def _drawn_correction(self, instrument: str, name: str, unit: str) -> tuple[str, list[str], list[float]]:
        """A correction's form, its places if it has any, and its true value at each."""
        calibration, label = self.station.instruments[instrument].calibration, f"{instrument} {name}"
        stated = calibration.corrections.get(name) if calibration else None
        if stated is None:
            return "", [], [0.0]
        table = {key.strip().lower(): value for key, value in stated.items()} if isinstance(stated, dict) else {}
        form = next((key for key in ("ranges", "table") if key in table), "")
        if not form:
            return "", [], [self.draw(label, stated, unit, difference=True)]
        chance, correlation = self.chance(label), Unit("").number(table.get("correlation", 0.5))
        common = math.sqrt(correlation) * float(chance.standard_normal())
        places, values = [], []
        for entry in map(dict, table[form]):
            places.append(entry.pop(next(key for key in entry if key.strip().lower() in ("at", "up_to"))))
            measured = Unit(unit, difference=True).measured(entry)
            own = math.sqrt(1 - correlation) * float(chance.standard_normal())
            values.append(measured.value + measured.u * (common + own))
        return form, places, values


class Apparatus:
    """The physics that the instruments are wired to. It knows the true values, which no procedure sees.

    Give a subclass the methods that the bench's simulators ask for, such as `voltage(name)`. It has the bench as
    `self.world`, and the station's `[simulation.settings]`, checked against its `Settings`, as `self.settings`.
    """

    class Settings(Section):
        """The station's `[simulation.settings]`."""

    disturbances: ClassVar[Mapping[str, tuple[float, float, float]]] = {}
    """Its own kinds of disturbance, such as `leak`, each with a small, a medium and a large size in any unit."""

    def __init__(self, world: World, settings: Any) -> None:
        self.world = world
        self.settings = settings

    def disturbance(self, kind: str) -> float:
        """The size of one of its own `disturbances`, once the station's has begun and is of this kind; else zero."""
        return self.world.disturber.own(kind, self.disturbances[kind], self.world.now)

    def evolve(self, seconds: float) -> None:
        """Go from `world.now` to so many `seconds` later. No command arrives in between."""

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        """Do what a prompt asks of the operator, and give the numbers that it asks for.

        Raises:
            InputError: The prompt asks for numbers, and the subclass has not defined how to answer.
        """
        if prompt.numbers:
            raise InputError(f"The simulated operator cannot answer `{prompt.text}`. Choose another apparatus.")
        return {}

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        """The true value and unit of the result `name`, or None. No procedure sees it.

        `at` is the result's place. It includes its `time`, on the scale of `world.now`, if it has one.
        """
        return None
