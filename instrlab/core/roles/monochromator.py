"""The scanning monochromator."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class Monochromator(Protocol):
    """Selects a wavelength, in m. The station says which grating and order filter serve each wavelength."""

    def check_wavelength(self, wavelength: float, centre: float | None = None) -> None:
        """Raise `InstrumentError` if `set_wavelength` would refuse this `wavelength` and `centre`. Nothing moves."""

    def set_wavelength(self, wavelength: float, centre: float | None = None) -> float:
        """Approach the wavelength from below, and give the one read back, which is the one to record.

        With a `centre`, the grating and filter are those for that wavelength, so no change breaks a scan around it.
        The true wavelength is the one read back plus the station's correction `offset`.
        """

    def set_shutter(self, is_open: bool) -> None:
        """Let the light through if `is_open`, or else block it. It is blocked when a run starts and after a fault."""
