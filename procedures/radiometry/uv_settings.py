"""The parameters and tables of `uv-irradiance`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from instrlab import Column, Kelvin, Measured, Metres, Ratio, Section, Table, Unit, Volts
from procedures.radiometry.parameters import Amperes, Factor, Nanometres, Positive, ShutterSettings, Span
from procedures.radiometry.signals import SIGNAL_COLUMNS

_PLACE = {"calibration": Column(int), "region": Column(str), "sweep": Column(str), "attempt": Column(int)}

SCANS = Table("scans", **_PLACE, **SIGNAL_COLUMNS, current=Column(float, "A"))
"""`sweep` is `before` or `after` for the reference, and `lamp`. Only the last `attempt` at a sweep counts."""
SHAPES = Table(
    "shapes",
    region=Column(str),
    source=Column(str),
    centre=Column(float, "nm"),
    **SIGNAL_COLUMNS,
    current=Column(float, "A"),
)
"""Each source at each wavelength and a little to both sides, for the bandwidth and wavelength corrections."""
THERMOMETRY = Table("thermometry", **_PLACE, moment=Column(str), view=Column(str), voltage=Column(float, "V"))
"""The filter radiometer at the `start` and `end` of a sweep. An `interleaved` sweep has one such pair in all."""
RADIOMETER_DECAY = Table("radiometer_decay", delay=Column(float, "s"), voltage=Column(float, "V"))
"""The filter radiometer from the moment that its shutter is in place, each reading begun after `delay`."""

VIEWS = {"light": 1, "dark": -1, "out_of_band": -1, "out_of_band_dark": 1}
"""The filter radiometer's four readings, with their signs in its signal."""


class Region(Span):
    """Wavelengths that are measured with one set of optics."""

    name: str = Field(coerce_numbers_to_str=True, min_length=1, description="The region's name or number.")
    optics: str = Field(description="The input optics and slits, as the operator is asked for them.")
    absolute: bool = Field(
        True, description="False without a defining aperture. It must then share two wavelengths with another region."
    )
    bandwidth: Annotated[Measured, Unit("nm"), Positive] = Field(
        description="The slit function's full width at half maximum."
    )
    temperature: Kelvin = Field(
        3050.0, gt=0, description="The blackbody's nominal temperature, which picks the absorption table."
    )
    sequence: Literal["scan", "interleaved"] = Field(
        "interleaved",
        description="Whether reference, lamp and reference are read as whole scans, or at each wavelength in turn.",
    )


class StagePositions(Section):
    reference: Metres = Field(
        default=0.0, description="Where the spectroradiometer faces the blackbody or standard lamp."
    )
    lamp: Metres = Field(default=0.3, description="Where the spectroradiometer faces the lamp.")
    radiometer: Metres = Field(default=0.15, description="Where the filter radiometer faces the blackbody.")


class SlidePositions(Section):
    light: Metres = Field(default=0.0, description="Where nothing is in front of the filter radiometer.")
    dark: Metres = Field(default=0.02, description="Where its shutter is in front of it.")
    out_of_band: Metres = Field(default=0.04, description="Where the long-pass filter is in front of it.")
    out_of_band_dark: Metres = Field(default=0.06, description="Where both are in front of it.")


class UvSettings(ShutterSettings):
    old_keys: ClassVar = {"largest_change": "max_change"}

    reference: Literal["blackbody", "lamp"] = Field(
        "blackbody", description="The standard that the lamp is compared with."
    )
    regions: tuple[Region, ...] = Field(min_length=1, max_length=20, description="The spectral regions, up to 20.")
    calibrations: int = Field(3, ge=1, le=20, description="How often the lamp is set up and calibrated.")
    distance: Metres = Field(gt=0, description="The distance at which the lamp is set up.")
    positions: StagePositions = Field(StagePositions(), description="The stage's positions.")
    slide_positions: SlidePositions = Field(
        SlidePositions(), description="The positions of the filter radiometer's slide."
    )
    linear_limit: Amperes = Field(1e-6, gt=0, description="The current above which the detector is saturated.")
    radiometer_range: Volts = Field(10.0, gt=0, description="The filter radiometer's largest signal.")
    max_change: Ratio = Field(
        0.002, gt=0, description="A scan is repeated if the filter radiometer's signal changes by more."
    )
    attempts: int = Field(5, ge=1, le=100, description="How often a scan is tried before the run gives up.")
    bandwidth_correction: bool = Field(True, description="Whether to correct for the bandwidth.")
    side_step: Nanometres = Field(2.5, ge=0.1, le=20, description="How far to each side a signal's shape is measured.")
    overlap_weights: Literal["1/u", "1/u^2"] = Field(
        "1/u", description="The weights for scaling a relative region onto another. The report uses 1/u."
    )
    air_index: Factor = Field(
        Measured(1.00029, 0.00005), description="The air's refractive index in the filter radiometer's band."
    )
    linearity: Factor = Field(description="The measured ratio of the two sources' signals divided by the true one.")
    geometry_match: Factor = Field(description="The response to the lamp's beam divided by that to the reference's.")
    alignment: Factor = Field(description="The lamp's irradiance as set up, divided by that in the defined geometry.")
    stability_in_day: Factor = Field(description="The lamp's irradiance during one region, divided by that of the day.")
    stability_between_days: Factor = Field(
        description="The lamp's irradiance after one switch-on, divided by its mean."
    )

    @model_validator(mode="after")
    def _regions_hold_together(self) -> Self:
        if len({region.name for region in self.regions}) < len(self.regions):
            raise ValueError("two `regions` have the same name. Rename one")
        for name in ("positions", "slide_positions"):
            places = list(getattr(self, name).model_dump().values())
            if len(set(places)) < len(places):
                raise ValueError(f"two of `{name}` are the same. Correct one")
        self.shifts()
        return self

    def shifts(self) -> list[tuple[Region, Region]]:
        """Each relative region with the one that it is shifted onto, in the order in which that can be done."""
        scaled = [region for region in self.regions if region.absolute]
        order: list[tuple[Region, Region]] = []
        while waiting := [region for region in self.regions if region not in scaled]:
            # Neighbours in the list come first, so that region 1 goes through region 2 onto region 3.
            pairs = [
                (abs(self.regions.index(region) - self.regions.index(anchor)), index, (region, anchor))
                for index, region in enumerate(waiting)
                for anchor in scaled
                if len({*region.wavelengths()} & {*anchor.wavelengths()}) >= 2
            ]
            if not pairs:
                raise ValueError(
                    f"region {waiting[0].name} is not absolute, so it must share two wavelengths with a region"
                    " that is, or with one that does"
                )
            order.append(min(pairs, key=lambda pair: pair[:2])[2])
            scaled.append(order[-1][0])
        return order
