"""Newport ESP300 and ESP301 motion controllers, with one linear axis. They acknowledge no command."""

import re
from typing import Any, Literal

from pydantic import Field
from pymeasure.instruments import newport

from drivers.driver import Driver
from drivers.port import Port
from drivers.settings import Number
from instrlab.core.errors import InstrumentError
from instrlab.core.fields import Metres, Seconds
from instrlab.core.section import Section

_MILLIMETRES = 2
_POLL = 0.2
_MAX_ERRORS = 20


class ESP300(Driver, newport.ESP300):  # type: ignore[misc]
    model = "ESP300"
    identity_query = "VE?"
    identity_pattern = r"ESP30[01] Version [ -~]*$"
    port = Port(write_termination="\r", baud_rate=19_200, flow_control="rts_cts")

    position = Number("PA{}", -10_000, 10_000, "mm", query="TP")
    """Set it with `move_to`, which waits for the move."""

    _reached: float | None = None

    class Options(Section):
        axis: int = Field(1, ge=1, le=3)
        tolerance: Metres = Field(10e-6, gt=0)
        """How far from its target a move may end."""
        longest_move: Seconds = Field(300.0, gt=0)
        home: Literal["controller", "index"] = "controller"
        """The search that the controller holds for this stage, or the home switch and then the index pulse."""

    def write(self, command: str) -> None:
        self.link.write(f"{self.configured.axis}{command}")

    def ask(self, command: str, query_delay: float | None = None) -> str:
        return self.link.query(f"{self.configured.axis}{command}")

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS:
            reply = self.link.query("TB?")
            if not (match := re.fullmatch(r"(\d+), ?\d+, ?([ -~]*)", reply)):
                raise self.link.unexpected(reply, "an entry of the error buffer")
            if not int(match[1]):
                break
            errors.append(f"{match[2].strip().lower()} ({match[1]})")
        return errors

    def initialise(self) -> None:
        self._reached = None
        self.write("ST")
        self._errors()
        if self.number(self.ask("SN?")) != _MILLIMETRES:
            raise InstrumentError(
                f"{self.link.label}: axis {self.configured.axis} does not count in millimetres."
                " Set its units to mm, or correct `options.axis` in the station."
            )
        self.write("MO")
        # The position counts from wherever the stage stood at power-on, until it is homed.
        self.switching_on("motion")
        self.write("OR1" if self.configured.home == "index" else "OR")
        self._finish("home")

    def move_to(self, position: float) -> float:
        target = round(position * 1e3, 6)
        text = type(self).position.encode(self, target)
        with self.link.lock:
            self.verify()
            self._reached = None
            self.switching_on("motion")
            self.write(f"PA{text}")
            reached = self._finish(f"go to {target:g} mm")
        if abs(reached - target) > self.configured.tolerance * 1e3:
            raise InstrumentError(
                f"{self.link.label} stopped at {reached:g} mm on its way to {target:g} mm. Look for an obstruction."
            )
        return reached / 1e3

    def _finish(self, what: str) -> float:
        """Wait for the end of a move. A refused move also reads as done, so the errors are asked for."""
        waited, pause = 0.0, _POLL
        while not self._yes_or_no("MD?"):
            if waited > self.configured.longest_move:
                raise InstrumentError(
                    f"{self.link.label} did not {what} within {waited:.0f} s."
                    " Look for an obstruction, or raise `options.longest_move` in the station."
                )
            self.wait(pause)
            waited, pause = waited + pause, min(2 * pause, 1.0)
        if errors := self._errors():
            raise InstrumentError(
                f"{self.link.label} could not {what}: {'; '.join(errors)}. Check the job's positions and the stage."
            )
        reached = self.position
        self._check_motor()
        self._reached = reached
        return reached

    def _check_motor(self) -> None:
        if not self._yes_or_no("MO?"):
            raise self.link.fault("its motor is off, so its position is lost. Check its power")

    def verify(self) -> None:
        self._check_motor()
        if self._reached is not None and abs((now := self.position) - self._reached) > self.configured.tolerance * 1e3:
            raise self.link.fault(f"it moved from {self._reached:g} to {now:g} mm. Check that nobody else is using it")

    def snapshot(self) -> dict[str, Any]:
        return {} if self._reached is None else {"position": self._reached}

    def make_safe(self) -> None:
        # The motor stays on, because it may be holding a load.
        self._reached = None
        if self.was_switched_on("motion"):
            self.write("ST")
            self._yes_or_no("MD?")
        super().make_safe()


class ESP301(ESP300):
    model = "ESP301"
    identity_pattern = r"ESP301 Version [ -~]*$"
