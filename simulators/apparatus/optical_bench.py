"""What the radiometric benches share: a monochromator's pass band, a flickering source, and stages."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from instrlab.core.errors import InputError
from instrlab.core.run import Prompt
from simulators.instruments.monochromators import SimulatedMonochromator
from simulators.world import Apparatus, World

Spectrum = Callable[[NDArray[np.float64]], NDArray[np.float64]]

ELECTRON = 1.602176634e-19
PHOTON_ENERGY = 6.62607015e-34 * 299_792_458.0 * 1e9
"""In J, for a wavelength of 1 nm."""
_CUT_ON = {2: 320.0, 3: 550.0}
"""The long-pass filters in the wheel, in nm. Its other positions are open."""
_SECOND_ORDER = 0.12
_APERTURE = 1e-3
"""How far from its place, in m, a stage may be before the beam misses."""
_LAG = 0.03
"""On the rough bench, the time constant in s of a detector with its amplifier."""
_SOURCE_FLICKER, _SOURCE_COLD, _SOURCE_WARM_UP = 1e-3, 0.02, 600.0
"""On the rough bench, a source's rms 1/f noise, how much dimmer it starts, and the time constant of that in s."""
_DARK_PER_KELVIN = 0.1
_FLICKER_SPAN = 1.5
"""In integration times: how far apart two readings begin when their flicker's correlation is 1/e."""

_nodes, _weights = np.polynomial.legendre.leggauss(5)
_ACROSS = np.concatenate([(_nodes - 1) / 2, (_nodes + 1) / 2])
_TRIANGLE = np.tile(_weights / 2, 2) * (1 - np.abs(_ACROSS))


class OpticalBench(Apparatus):
    """Wavelengths are in nm. The stages are the station's instruments of the names that `places` lists."""

    places: Mapping[str, Mapping[str, float]] = {}
    """For each stage, what it can put in the beam and where, in m."""
    disturbances: ClassVar[Mapping[str, tuple[float, float, float]]] = {"blocked beam": (0.01, 0.1, 1.0)}
    """The fraction that is lost behind the exit slit and any monitor."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        found = [item for item in world.instruments.values() if isinstance(item, SimulatedMonochromator)]
        if not found:
            raise InputError("This simulated apparatus needs a monochromator. Add one to the station.")
        self.monochromator = found[0]
        self._by_hand: dict[str, str] = {}
        self._flicker = world.noise("flicker")
        self._flickered = (-math.inf, 0.0)
        self._optics, self._changed = (False, 0.0), -math.inf
        self._latest: dict[str, float] = {}
        self._before_change: dict[str, float] = {}

    def evolve(self, seconds: float) -> None:
        if (optics := (self.monochromator.is_open, self.monochromator.indicated)) != self._optics:
            self._optics, self._changed, self._before_change = optics, self.world.now, dict(self._latest)

    def lagging(self, name: str, amps: float) -> float:
        """A detector's current, which on the rough bench is still on its way after the shutter or the drive moved."""
        if not self.world.rough:
            return amps
        self._latest[name] = amps
        return amps + (self._before_change.get(name, amps) - amps) * math.exp((self._changed - self.world.now) / _LAG)

    def source_level(self) -> float:
        """The rough bench's factor on a source that no budget holds steady."""
        cold = _SOURCE_COLD * self.world.warm_up(_SOURCE_WARM_UP)
        return 1 - cold + _SOURCE_FLICKER * self.world.flicker("source")

    def dark_level(self) -> float:
        """The rough bench's factor on dark currents and thermal backgrounds, which follow the room."""
        return 1 + _DARK_PER_KELVIN * self.world.room_swing(lag=300.0)

    def unblocked(self) -> float:
        return 1 - self.disturbance("blocked beam")

    def stated(
        self, table: Mapping[str, Any], key: str, label: str = "", unit: str = "", default: float = 1.0
    ) -> float:
        """The truth behind an entry of the job or of a standard."""
        found = {name.lower(): value for name, value in table.items()}.get(key)
        return default if found is None else self.world.draw(label or key, found, unit, difference=unit == "K")

    def standard(self, name: str) -> Mapping[str, Any]:
        return self.world.station.standards.get(name, {})

    def in_beam(self, stage: str = "stage") -> str:
        """The name of whatever a stage, or the operator in its place, has put in the beam."""
        drive = self.world.instruments.get(stage)
        if drive is None or not hasattr(drive, "position"):
            return self._by_hand.get(stage, "")
        return next((what for what, at in self.places[stage].items() if abs(drive.position - at) < _APERTURE), "")

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action in ("place", "slide"):
            self._by_hand["stage" if prompt.action == "place" else "slide"] = prompt.details["what"]
        return super().operate(prompt)

    def flicker(self, name: str) -> float:
        """A standard normal number, the same for every detector that looks at the source at this moment.

        On the rough bench, meters that are started together begin some ms apart, and share only most of it.
        """
        moment, shared, meter = self.world.now, 0.0, self.world.instruments.get(name)
        if self.world.rough and meter is not None and hasattr(meter, "integrating"):
            moment, seconds = meter.integrating
            shared = math.exp(-(((moment - self._flickered[0]) / (_FLICKER_SPAN * seconds)) ** 2))
        if self._flickered[0] != moment:
            fresh = math.sqrt(1 - shared**2) * float(self._flicker.standard_normal())
            self._flickered = moment, shared * self._flickered[1] + fresh
        return self._flickered[1]

    def filter_passes(self, wavelength: Any) -> Any:
        cut_on = _CUT_ON.get(self.monochromator.filter)
        return 1.0 if cut_on is None else 0.46 * (1 + np.tanh((wavelength - cut_on) / 8))

    def orders(self, wavelength: float) -> tuple[tuple[float, float], ...]:
        """The wavelengths that the grating sends to the exit slit, each with its efficiency."""
        return ((wavelength, 1.0), (wavelength / 2, _SECOND_ORDER)) if self.monochromator.is_open else ()

    def through_slit(self, spectrum: Spectrum, bandwidth: float) -> float:
        """A spectrum's mean over a triangular slit function of this FWHM, with second order. Air stops 190 nm."""
        total = 0.0
        for centre, efficiency in self.orders(self.monochromator.wavelength * 1e9):
            if centre > 190:
                across = centre + bandwidth * _ACROSS
                total += efficiency * float((spectrum(across) * self.filter_passes(across)) @ _TRIANGLE)
        return total
