"""The dc voltmeter with two inputs, for the ratio of two voltages."""

from typing import Protocol, runtime_checkable

from instrlab.core.roles.voltmeter import Voltmeter


@runtime_checkable
class RatioVoltmeter(Voltmeter, Protocol):
    """A voltmeter with two inputs, for the ratio of their voltages.

    With its corrections, true V1/V2 = (1 + `ratio`) × (V1 + `offset`) / (V2 + `offset_2`).
    """

    def select_channel(self, channel: int) -> None:
        """Make `channel`, 1 or 2, the input that is read and that `set_range` acts on."""
