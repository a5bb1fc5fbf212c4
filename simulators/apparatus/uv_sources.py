"""A deuterium lamp and a blackbody or standard lamp, seen by a spectroradiometer and a filter radiometer.

The spectra of the lamps and the responses are illustrative. The stages are the station's `stage` and `slide`.
A standard lamp that is taken `from` an earlier run was that run's item, so the two lamps change places.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from instrlab.core.fields import Seconds, Unit
from instrlab.core.report import Where
from instrlab.core.run import Prompt
from instrlab.core.section import Section
from simulators.apparatus.optical_bench import ELECTRON, PHOTON_ENERGY, OpticalBench
from simulators.world import World

_THERMAL_ENERGY = 1.380649e-23
_SPEED_OF_LIGHT = 299_792_458.0
_BAND = np.linspace(770, 830, 121)
_LEAK = 0.002
"""The filter radiometer's signal from beyond its band, as a share of that within."""
_TUBE_GAIN, _TUBE_DARK, _TUBE_SATURATION = 3e4, 5e-11, 3e-5
_TUBE_PER_KELVIN, _TUBE_COLD, _TUBE_WARM_UP, _ARC_FLICKER = -4e-3, 0.01, 900.0, 1e-3
"""On the rough bench: the tube's gain by the room, its excess at the start, that time constant in s, and the lamp's
rms 1/f noise."""
_TILE = 2.0
"""How much more light a diffusing tile passes than the sphere."""


def deuterium_irradiance(wavelength: Any) -> Any:
    """In W/m²/nm."""
    return 2.2e-3 * np.exp(-(np.sqrt((wavelength - 205) ** 2 + 30**2) - 30) / 45)


def standard_irradiance(wavelength: Any) -> Any:
    """What the standard lamp's certificate tabulates, in W/m²/nm."""
    return 3e-3 * (350 / wavelength) ** 5.2 * np.exp(-4600 * (1 / wavelength - 1 / 350))


def radiometer_responsivity(wavelength: Any) -> Any:
    """What the filter radiometer's certificate tabulates, in A/W."""
    return 0.3 * np.exp(-(((wavelength - 800) / 11) ** 4))


def _refractivity(wavelength: Any) -> Any:
    """(n − 1) × 1e8 of standard air, by Peck and Reeder, J. Opt. Soc. Am. 62 (1972) 958, as others quote it."""
    squared = (1000 / wavelength) ** 2
    return 8060.51 + 2_480_990 / (132.274 - squared) + 17_455.7 / (39.32957 - squared)


def _etendue(first: float, second: float, distance: float) -> float:
    """Of two coaxial discs: the first's area, times π, times the view factor."""
    x = 1 + (distance**2 + second**2) / first**2
    return (math.pi * first) ** 2 * 2 * (second / first) ** 2 / (x + math.sqrt(x * x - 4 * (second / first) ** 2))


class UvSources(OpticalBench):
    places = {
        "stage": {"reference": 0.0, "radiometer": 0.15, "lamp": 0.3},
        "slide": {"light": 0.0, "dark": 0.02, "out_of_band": 0.04, "out_of_band_dark": 0.06},
    }
    disturbances = {**OpticalBench.disturbances, "blocked radiometer": (0.01, 0.1, 1.0)}

    class Settings(Section):
        brightness: float = 1.0
        """A factor on the spectroradiometer's throughput."""
        detector_drift: Annotated[float, Unit("1/h")] = 0.02
        jump: Annotated[float, Unit("K", difference=True)] = 0.0
        jump_time: Seconds = 0.0
        """When the blackbody's temperature steps by `jump`."""

    def __init__(self, world: World, settings: Any) -> None:
        super().__init__(world, settings)
        job, body, meter = world.parameters, self.standard("blackbody"), self.standard("radiometer")
        self._index = self.stated(job, "air_index", default=1.00029)
        self._emissivity = self.stated(body, "emissivity")
        keys = ("aperture_radius", "entrance_radius", "distance")
        source, entrance, distance = (self.stated(body, key, f"blackbody {key}", "m") for key in keys)
        self._solid_angle = _etendue(source, entrance, distance) / (math.pi * entrance**2)
        keys = ("lens_radius", "aperture_radius", "distance")
        self._volts_per_radiance = (
            _etendue(*(self.stated(meter, key, f"radiometer {key}", "m") for key in keys))
            * math.prod(self.stated(meter, key) for key in ("scale", "lens_transmittance", "size_of_source"))
            * self.stated(meter, "transimpedance", unit="ohm")
            * self.stated(body, "uniformity")
        )
        self._band = radiometer_responsivity(_BAND) * (_BAND[1] - _BAND[0])
        # The stated stability is that of one moment less the mean of two others, in the signal at 800 nm.
        self._wander = Unit("").measured(body["stability"]).u / math.sqrt(1.5) / 5.9 if "stability" in body else 0.0
        chance = world.chance("wander")
        self._rates, self._phases = chance.uniform(0.02, 0.5, 12), chance.uniform(0, 2 * math.pi, 12)
        self._amps = 0.0
        self._item, self._standard = deuterium_irradiance, standard_irradiance
        if job.get("reference") == "lamp" and not isinstance(self.standard("lamp").get("irradiance", ""), str):
            self._item, self._standard = self._standard, self._item
        regions = job.get("regions") or [{"name": "", "temperature": "3050 K", "absolute": True}]
        self._regions = {region["name"]: region for region in regions}
        self._set_up(1, regions[0]["name"])

    def operate(self, prompt: Prompt) -> Mapping[str, float]:
        if prompt.action == "region":
            self._set_up(prompt.details["calibration"], prompt.details["region"])
        return super().operate(prompt)

    def _set_point(self, calibration: int, region: str) -> float:
        error = self.world.chance(f"set point {calibration} {region}").uniform(-10, 10)
        return Unit("K").number(self._regions[region]["temperature"]) + float(error)

    def _set_up(self, calibration: int, name: str) -> None:
        job, region = self.world.parameters, self._regions[name]
        self._kelvin = self._set_point(calibration, name)
        self._bandwidth = self.stated(region, "bandwidth", f"slits {region.get('bandwidth')}", "nm")
        self._throughput = self.settings.brightness * (self._bandwidth / 1.46) ** 2
        self._lamp_level = (
            self.stated(job, "linearity")
            * self.stated(job, "geometry_match")
            * self.stated(job, "alignment", f"alignment {calibration}")
            * self.stated(job, "stability_between_days", f"switch-on {calibration}")
            * self.stated(job, "stability_in_day", f"lamp {calibration} {name}")
        )
        if not region["absolute"]:
            # Without a defining aperture, the two sources fill the optics differently.
            self._throughput *= _TILE
            self._lamp_level *= float(self.world.chance(f"tile {calibration} {name}").uniform(0.7, 0.9))
        lamp = self.standard("lamp")
        self._standard_level = self.stated(lamp, "scale", "lamp scale")
        self._standard_level *= self.stated(lamp, "alignment", f"standard {calibration}")
        self._absorption = self._absorption_today(calibration)

    def _absorption_today(self, calibration: int) -> tuple[list[float], list[float]]:
        body = self.standard("blackbody")
        if not body.get("absorption"):
            return [0.0], [0.0]
        table = min(body["absorption"], key=lambda item: abs(Unit("K").number(item["temperature"]) - self._kelvin))
        spread = Unit("").number(body.get("absorption_variability", 0.4))
        today = 1 + spread * float(self.world.chance(f"vapour {calibration} {table['temperature']}").standard_normal())
        points = table["points"]
        losses = [
            today * self.stated(point, "loss", f"{table['temperature']} {point['wavelength']}") for point in points
        ]
        return [Unit("nm").number(point["wavelength"]) for point in points], losses

    def _temperature(self, set_point: float, time: float) -> float:
        wander = self._wander * math.sqrt(2 / len(self._rates)) * float(np.sin(self._rates * time + self._phases).sum())
        return float(set_point * (1 + wander) + self.settings.jump * (time >= self.settings.jump_time))

    def _radiance(self, wavelength: Any) -> Any:
        """In W/m²/sr/nm in air: the modes in a nm, times each one's mean energy, times their speed over 4π."""
        index = 1 + (self._index - 1) * _refractivity(wavelength) / _refractivity(_BAND.mean())
        energy = PHOTON_ENERGY / (index * wavelength)
        occupancy = 1 / np.expm1(energy / (_THERMAL_ENERGY * self._temperature(self._kelvin, self.world.now)))
        modes = 8 * math.pi / (wavelength * 1e-9) ** 4 * 1e-9
        return self._emissivity * modes * energy * occupancy * _SPEED_OF_LIGHT / index / (4 * math.pi)

    def _irradiance(self, source: str, wavelength: Any) -> Any:
        if source == "lamp":
            return self._lamp_level * (1 + _ARC_FLICKER * self.world.flicker("arc")) * self._item(wavelength)
        if self.world.parameters.get("reference") == "lamp":
            return self._standard_level * self._standard(wavelength)
        return self._solid_angle * self._radiance(wavelength) * (1 - np.interp(wavelength, *self._absorption))

    def current(self, name: str) -> float:
        amps = 0.0
        if (source := self.in_beam()) in ("reference", "lamp"):
            amps = self.through_slit(
                lambda at: 4e-5 * np.exp(-3 * np.exp((200 - at) / 15)) * self._irradiance(source, at), self._bandwidth
            )
        amps *= self._throughput * math.exp(-self.settings.detector_drift * self.world.now / 3600)
        gain = 1 + _TUBE_PER_KELVIN * self.world.room_swing(lag=300.0) + _TUBE_COLD * self.world.warm_up(_TUBE_WARM_UP)
        amps *= gain * self.unblocked()
        amps = _TUBE_SATURATION * math.tanh(amps / _TUBE_SATURATION) + _TUBE_DARK * self.dark_level()
        self._amps = self.lagging(name, amps)
        # A photomultiplier's anode current is negative.
        return -self._amps

    def current_noise(self, name: str) -> float:
        """The shot noise of the current that was last asked for."""
        return math.sqrt(2 * ELECTRON * _TUBE_GAIN * self._amps)

    def voltage(self, name: str) -> float:
        share = {"light": 1 + _LEAK, "out_of_band": _LEAK}.get(self.in_beam("slide"), 0.0)
        if self.in_beam() != "radiometer" or not share:
            return 0.003
        share *= 1 - self.disturbance("blocked radiometer")
        return 0.003 + share * self._volts_per_radiance * float(self._band @ self._radiance(_BAND))

    def truth(self, name: str, at: Where) -> tuple[float, str] | None:
        if name == "irradiance":
            return float(self._item(float(at["wavelength"]))), "W/m^2/nm"
        if name == "temperature":
            return self._temperature(self._set_point(int(at["calibration"]), str(at["region"])), float(at["time"])), "K"
        return None
