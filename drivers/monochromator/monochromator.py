"""What every scanning monochromator does: choose the grating and order filter, and approach from one side."""

from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from drivers.driver import Driver
from drivers.settings import Choice, Number, Owner
from instrlab.core.errors import InstrumentError
from instrlab.core.fields import Metres
from instrlab.core.section import Section

_SLOWEST_SLEW = 10.0
"""In nm/s. With the times below, it only sets how long a reply may take."""
_SECONDS = {"grating": 40.0, "order_filter": 4.0, "shutter_open": 0.0}
_LONGEST_MOVE = 2000.0
_SLACK = 1e-15


class Wavelength(Number):
    """The `wavelength` setting of a `ScanningMonochromator`, in nm.

    It is sent with three decimals, and may read back up to 0.5 nm away, since a move ends on a motor step.

    Args:
        command: The command that moves the drive, with `{}` for the wavelength.
        query: The query that gives the wavelength as a bare number, once the move has ended.
    """

    def __init__(self, command: str, query: str) -> None:
        super().__init__(command, 0, 30_000, "nm", query=query, step=0.5)

    def encode(self, driver: Owner, value: float) -> str:
        """The `value` in nm as it is sent, with three decimals, once it is within the limits of the `driver`."""
        return f"{float(super().encode(driver, value)):.3f}"


class Grating(Section):
    """A grating's place on the turret, and the wavelengths for which it is used."""

    number: int = Field(ge=1, le=9)
    range: tuple[Metres, Metres]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not 0 <= self.range[0] < self.range[1]:
            raise ValueError('write `range` with the shorter wavelength first, like ["200 nm", "700 nm"]')
        return self

    def holds(self, wavelength: float) -> bool:
        return self.range[0] - _SLACK <= wavelength <= self.range[1] + _SLACK

    def __str__(self) -> str:
        return f"grating {self.number}, {self.range[0] * 1e9:g} to {self.range[1] * 1e9:g} nm"


class OrderFilter(Section):
    """A position of the filter wheel, used from `start` up to the next filter's."""

    position: int = Field(ge=1, le=6)
    start: Metres = Field(ge=0)


class MonochromatorOptions(Section):
    gratings: tuple[Grating, ...] = Field((Grating(number=1, range=(0.0, 1400e-9)),), min_length=1)
    """The first that holds a wavelength is used."""
    filters: tuple[OrderFilter, ...] = ()
    """Empty where there is no wheel."""
    backlash: Metres = Field(5e-9, ge=0)
    """How far a downward move goes past its target before it comes back up."""


class ScanningMonochromator(Driver):
    """The base of a driver for the role `Monochromator`.

    It chooses the grating and the order filter, approaches each wavelength from below, and reads everything back. A
    subclass declares the settings `wavelength` (a `Wavelength`), `grating` and `order_filter` (each a `Choice` of
    positions) and `shutter_open` (a `Choice` of True and False). Each one's query must be answered only when the move
    has ended.

    The station's `options` are `gratings`, `filters` and `backlash`, and its correction is `offset`.

    Attributes:
        shutter_time: How long the shutter takes to move after it has been read back, in s.
        patience: How much longer than usual the next reply may take, in s. A subclass's own `ask` must allow for it.
    """

    corrections: ClassVar = {"offset": "m"}
    wavelength: Wavelength
    grating: Choice[int]
    order_filter: Choice[int]
    shutter_open: Choice[bool]
    outputs: ClassVar[dict[str, Any]] = {"shutter_open": False}
    shutter_time: ClassVar[float] = 0.2
    patience = 0.0

    class Options(MonochromatorOptions):
        pass

    _target: float | None = None
    """The last wavelength asked for, in nm, if the drive is known to have come up to it."""
    _wanted_filter: int | None = None

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """Send a `command`, and allow `patience` more seconds for its reply. PyMeasure's `query_delay` is ignored."""
        return self.link.query(command, self.patience)

    def initialise(self) -> None:
        """Forget where the drive is, and block the beam."""
        self.applied.clear()
        self._target = self._wanted_filter = None
        self.block_beam()

    def block_beam(self) -> None:
        """Close the shutter, whatever it is believed to be. Override this and `set_shutter` if there is none."""
        self.shutter_open = False

    def set_shutter(self, is_open: bool) -> None:
        """Let the light through or block it, and wait for the shutter.

        Args:
            is_open: Whether the light is to get through.

        Raises:
            InstrumentError: The shutter did not move, or had moved by itself.
        """
        if self.applied.get("shutter_open") != is_open:
            self._select("shutter_open", is_open)
            self.wait(self.shutter_time)

    def check_reading(self) -> str:
        """The wavelength and the grating as they stand. Nothing moves."""
        return f"at {self.wavelength:g} nm on grating {self.grating}"

    def check_wavelength(self, wavelength: float, centre: float | None = None) -> None:
        """Check a wavelength and a centre, in m, as `set_wavelength` would. Nothing moves.

        Raises:
            InstrumentError: No grating or filter of the station serves it, or it is outside the station's limits.
        """
        self._optics(wavelength, centre)

    def _optics(self, wavelength: float, centre: float | None) -> tuple[Grating, int | None]:
        deciding = wavelength if centre is None else centre
        gratings: tuple[Grating, ...] = self.configured.gratings
        grating = next((item for item in gratings if item.holds(deciding) and item.holds(wavelength)), None)
        if grating is None:
            raise InstrumentError(
                f"{self.link.label}: {wavelength * 1e9:.6g} nm is outside the grating's range"
                f" ({'; '.join(map(str, gratings))}). Change the job, or `options.gratings` in the station."
            )
        type(self).wavelength.encode(self, round(wavelength * 1e9, 3))
        if not self.configured.filters:
            return grating, None
        begun = [item for item in self.configured.filters if item.start <= deciding + _SLACK]
        if not begun:
            raise InstrumentError(
                f"{self.link.label}: no order filter is named for {deciding * 1e9:.6g} nm."
                ' Add an open position with start = "0 nm" to `options.filters` in the station.'
            )
        return grating, max(begun, key=lambda item: item.start).position

    def set_wavelength(self, wavelength: float, centre: float | None = None) -> float:
        """Approach a wavelength from below, with the grating and the order filter that the station gives it.

        Args:
            wavelength: Where to go, in m.
            centre: The wavelength, in m, that chooses the grating and filter, so that no change breaks a scan.

        Returns:
            The wavelength read back, in m, before the correction `offset` is added.

        Raises:
            InstrumentError: The wavelength is refused, or an exchange failed.
        """
        grating, self._wanted_filter = self._optics(wavelength, centre)
        target = round(wavelength * 1e9, 3)
        with self.link.lock:
            self._confirm("wavelength")
            last, self._target = self._target, None
            if self.applied.get("grating") != grating.number:
                self.applied.pop("wavelength", None)
                self._select("grating", grating.number)
                last = None
            if last is None or target < last:
                lowest = self.limits.get("wavelength", (0.0, 0.0))[0]
                self._move(max(target - self.configured.backlash * 1e9, lowest))
            if target != last:
                self._move(target)
            self._target = target
            self.place_filter()
            return float(f"{self.applied['wavelength']!r}e-9")

    def place_filter(self) -> None:
        """Bring in the order filter for the present wavelength."""
        if self._wanted_filter is not None:
            self._select("order_filter", self._wanted_filter)

    def _move(self, target: float) -> None:
        distance = abs(target - self.applied["wavelength"]) if "wavelength" in self.applied else _LONGEST_MOVE
        self._apply("wavelength", target, distance / _SLOWEST_SLEW)

    def _select(self, name: str, value: Any) -> None:
        if self.applied.get(name) != value:
            if self._confirm(name) == value:
                self.applied[name] = value
            else:
                self._apply(name, value, _SECONDS[name])

    def _confirm(self, name: str) -> Any:
        """A setting's present value. A change would hide a power cut, so this is asked before each."""
        actual = getattr(self, name)
        if (expected := self.applied.get(name, actual)) != actual:
            raise self.link.fault(
                f"`{name}` changed from {expected} to {actual}. Check its power, and that nobody else is using it"
            )
        return actual

    def _apply(self, name: str, value: Any, seconds: float) -> None:
        self.patience = seconds if seconds > self.link.timeout / 4 else 0.0
        try:
            setattr(self, name, value)
        finally:
            self.patience = 0.0
