"""The temperature controller."""

from typing import Protocol, runtime_checkable

from instrlab.core.reading import Reading


@runtime_checkable
class TemperatureController(Protocol):
    """One control loop: a heater, and the sensor that it holds at a set point. Temperatures are in K."""

    def set_temperature(self, temperature: float) -> float:
        """Switch the loop on at this `temperature` in K, and return the set point read back. It does not wait."""

    def measure_temperature(self) -> Reading[float]:
        """The loop's sensor as indicated, before the correction `offset` is added."""
