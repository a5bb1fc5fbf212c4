"""A thermometer, barometer or hygrometer of one value, whose request and line the station describes."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from drivers.described.line_format import Layouts, fields_of
from drivers.described.lines import DescribedLines, LineOptions, require_value
from instrlab.core.air_sources import UNITS
from instrlab.core.quantities import convert
from instrlab.core.reading import Flag, Reading
from instrlab.core.section import validate
from instrlab.core.station import InstrumentEntry

OVERLOAD = 9e37
"""SCPI instruments send ±9.9E37 in place of a reading."""
_SPELLINGS = {"c": "degC", "°c": "degC", "ºc": "degC", "'c": "degC", "f": "degF", "°f": "degF", "'f": "degF"}
_SPELLINGS |= {"%rh": "%", "rh": "%", "mb": "hPa", "mbar": "hPa"}


def _spelt(unit: str) -> str:
    return _SPELLINGS.get(unit.lower(), unit)


class MeterOptions(LineOptions):
    quantity: Literal["temperature", "pressure", "humidity", "dew point"]
    unit: str
    reading: Layouts = ()
    fault: Layouts = ()

    @property
    def key(self) -> str:
        return self.quantity.replace(" ", "_")

    @model_validator(mode="after")
    def _gives_its_quantity(self) -> Self:
        require_value("reading", self.reading)
        if self.sends == "by itself":
            raise ValueError('for a meter that prints at intervals, set sends = "continuously"')
        try:
            convert(1.0, _spelt(self.unit), UNITS[self.key])
        except ValueError:
            raise ValueError(f"`unit`: `{self.unit}` is not a unit of {self.quantity}") from None
        return self


class DescribedMeter(DescribedLines):
    """A station's entry becomes the subclass for its `quantity`, so that it fills that role and no other."""

    model = "described meter"

    class Options(MeterOptions):
        pass

    @classmethod
    def from_station(cls, name: str, entry: InstrumentEntry, source: str) -> Any:
        if cls is not DescribedMeter:
            return super().from_station(name, entry, source)
        options = validate(MeterOptions, entry.options, source, "instruments", name, "options")
        return _KINDS[options.key].from_station(name, entry, source)

    def hear(self) -> None:
        self.fresh_line()  # its layout may depend on `setup`, which has not been sent yet

    def check_reading(self) -> Reading[float]:
        self.initialise()
        return self._measure()

    def _measure(self) -> Reading[float]:
        options, line = self.configured, self.fresh_line()
        if fields_of(options.fault, line):
            return self.flagged(math.nan, {Flag.INVALID: f"it reports `{line.strip()}`"})
        if (fields := fields_of(options.reading, line)) is None:
            raise self.not_understood(line, "reading")
        self.check_length(line)
        if (
            fields.unit is not None
            and _spelt(fields.unit).lower() != _spelt(options.unit_shown or options.unit).lower()
        ):
            wrong = f"wrong unit: it shows `{fields.unit}`, and the station's `options.unit` is `{options.unit}`"
            return self.flagged(math.nan, {Flag.INVALID: wrong})
        if abs(number := self.number(fields.digits)) >= OVERLOAD:
            return self.flagged(math.nan, {Flag.OVERLOAD: "overload"})
        value = float(convert(number, _spelt(options.unit), UNITS[options.key]))
        if value < 0 or (options.key == "humidity" and value > 1.05):
            impossible = f"{number:g} {options.unit} is no {options.quantity}. Check its probe, and `options.unit`"
            return self.flagged(value, {Flag.INVALID: impossible})
        return Reading(value)


class DescribedThermometer(DescribedMeter):
    model = "described thermometer"
    corrections: ClassVar = {"temperature": "K", "offset": "K"}

    def measure_temperature(self) -> Reading[float]:
        return self._measure()


class DescribedBarometer(DescribedMeter):
    model = "described barometer"
    corrections: ClassVar = {"pressure": "Pa", "offset": "Pa"}

    def measure_pressure(self) -> Reading[float]:
        return self._measure()


class DescribedHygrometer(DescribedMeter):
    model = "described hygrometer"
    corrections: ClassVar = {"humidity": "", "offset": ""}

    def measure_humidity(self) -> Reading[float]:
        return self._measure()


class DescribedDewPointMeter(DescribedMeter):
    model = "described dew-point meter"
    corrections: ClassVar = {"dew_point": "K", "offset": "K"}

    def measure_dew_point(self) -> Reading[float]:
        return self._measure()


_KINDS: dict[str, type[DescribedMeter]] = {
    "temperature": DescribedThermometer,
    "pressure": DescribedBarometer,
    "humidity": DescribedHygrometer,
    "dew_point": DescribedDewPointMeter,
}
