"""What described instruments share: a fresh line, whether it is asked for, streamed, or printed."""

import re
import time
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from drivers import diagnosis
from drivers.described.line_format import Layouts, any_of, likely_layout, pattern_of
from drivers.driver import Driver
from drivers.port import Port
from drivers.unasked import lines_answering
from instrlab.core.errors import InstrumentError, LinkError
from instrlab.core.roles.instrument import Identity
from instrlab.core.run import Prompt, Run
from instrlab.core.section import Section

Command = Annotated[str, Field(max_length=100, pattern=r"^[\x00-\x09\x0b\x0c\x0e-\x7f]*$")]
_BACKLOG = 0.5
"""Seconds for the lines that a port or a serial server has held back to come out."""


class LineOptions(Section):
    """How an instrument is made to send a line."""

    model: str = Field("", max_length=100)
    sends: Literal["on request", "continuously", "at a key", "by itself"] = "on request"
    request: Command = ""
    setup: tuple[Command, ...] = Field((), max_length=20)
    ignore: Layouts = ()
    length: int | None = Field(None, ge=1)
    unit_shown: str = ""
    identity_query: Command = ""
    identity_reply: str = ""

    @property
    def prints(self) -> bool:
        """Whether a line comes only when the operator does something."""
        return self.sends in ("at a key", "by itself")

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.sends == "on request" and not self.request:
            raise ValueError(
                'give the `request` for a reading, or set sends = "continuously", "at a key" or "by itself"'
            )
        if self.identity_query:
            if not re.sub(r"\{\w+\}| ", "", self.identity_reply):
                raise ValueError('`identity_query` needs `identity_reply` with some fixed text, like "SN,{serial}"')
            pattern_of(self.identity_reply)
        return self


def require_value(key: str, layouts: tuple[str, ...]) -> None:
    """Raise ValueError unless each layout of a reading has a number, and leaves its unit to be checked."""
    if not layouts or not all("{value}" in layout for layout in layouts):
        raise ValueError(f'give `{key}`, the layout of a line with a reading, like "{{value}} {{unit}}"')
    for layout in layouts:
        if re.search(r"\{value\} *([mk]?g|[hk]?Pa|m?bar|[°']?[CFK]|%(RH)?)(?![A-Za-z])", layout, re.IGNORECASE):
            raise ValueError(f"`{key}`: write {{unit}} for the unit in `{layout}`, so that it is checked")


class DescribedLines(Driver):
    """The base of the drivers whose `options` hold the protocol."""

    identity_pattern = ""
    port = Port(write_termination="\r\n")
    pause: ClassVar[float] = 0.0
    """Real seconds that the model needs between two commands on a serial line."""
    _run: Run | None = None

    def attend(self, run: Run) -> None:
        self._run = run

    def _check_origin(self, command: str, is_question: bool) -> None:
        if self.pause and self.link.serial:
            time.sleep(self.pause)

    @property
    def _fence(self) -> tuple[str, str] | None:
        """The query whose answer shows that all before it has been answered, with that answer's pattern."""
        options = self.configured
        if options.identity_query and options.sends == "on request":
            return options.identity_query, f"^{pattern_of(options.identity_reply)}$"
        return None

    def identify(self) -> Identity:
        name = self.configured.model or self.model
        if self._fence:
            match = self.link.synchronise(*self._fence)
            serial = match.groupdict().get("serial") or ""
            return Identity(f"{name}, {serial or match[0].strip()}", serial)
        self.link.discard()
        if not self.configured.prints:
            self.hear()
        return Identity(f"{name} (as the station states: it does not tell its identity)", self._serial)

    def hear(self) -> None:
        """Show that the instrument is there, without asking what it is."""
        raise NotImplementedError

    def initialise(self) -> None:
        for command in self.configured.setup:
            self.write(command)
        if self.configured.setup:
            self.wait(_BACKLOG)  # whatever it answers is then passed over

    def snapshot(self) -> dict[str, Any]:
        return {"sends": self.configured.sends}

    def fresh_line(self, extra_time: float = 0.0) -> str:
        """A whole line that was sent after this call began. `extra_time` is added to the station's `timeout`."""
        options = self.configured
        skip = any_of(options.ignore)
        with self.link.lock:
            if options.sends == "on request":
                return self._answer(skip, extra_time)
            if not self.link.in_step:
                self.link.open(self.link.address, self._visa)
            if options.sends == "continuously":
                return self._streamed(skip, extra_time)
            if options.sends == "by itself" and self._run is not None:
                return self._confirmed(self._run, skip)
            return self._printed(skip)

    def connect(self, address: str, visa: str = "@py", wait: Callable[[float], None] = time.sleep) -> Identity:
        self._visa = visa
        return super().connect(address, visa, wait)

    def _answer(self, skip: str, extra_time: float) -> str:
        request = self.configured.request
        if self._fence and not extra_time:
            lines = lines_answering(self.link, request, *self._fence)
            return ([line for line in lines if not re.fullmatch(skip, line)] or lines)[-1]
        # An old line may still be on its way when a request goes out. The next line cannot be older than that request.
        self.link.query(request, extra_time, skip=skip)
        return self.link.query(request, extra_time, skip=skip)

    def _streamed(self, skip: str, extra_time: float) -> str:
        for _ in range(2):
            self.link.discard()
            self.wait(_BACKLOG)
        remedy = "Switch its continuous output on, and make `timeout` longer than its interval"
        self._listen(None, extra_time, remedy)  # this one may have lost its beginning
        return self._listen(skip, extra_time, remedy)

    def _printed(self, skip: str) -> str:
        self.link.discard()
        remedy = "Press its print key within that time, and check that it prints to this port"
        if self._run is not None:
            text = f"Press the print key of {self.link.name} once its display has settled."
            self._run.ask(Prompt(text, action="at instrument", details={"name": self.link.name}))
            remedy = "Press its print key before you confirm, and check that it prints to this port"
        lines = [self._listen(skip, 0.0, remedy)]
        # The key may have been pressed more than once, and the last press counts.
        self.wait(_BACKLOG)
        return (lines + self._waiting_lines(skip))[-1]

    def _confirmed(self, run: Run, skip: str) -> str:
        """Only the operator can tell whether a line that came by itself belongs to what is on the pan now."""
        lines = self._waiting_lines(skip)
        text = f"Wait until {self.link.name} has settled and printed. If it does not print, press its print key."
        if lines:
            shown = " ".join("".join(filter(str.isprintable, lines[-1])).split())
            text = (
                f"{self.link.name} last printed `{shown}`. Check that its display has settled there."
                " If not, wait until it prints again, or press its print key."
            )
        run.ask(Prompt(text, action="at instrument", details={"name": self.link.name}))
        self.wait(_BACKLOG)
        lines += self._waiting_lines(skip)
        remedy = "Confirm only once it has printed, and check that it prints to this port"
        return lines[-1] if lines else self._listen(skip, 0.0, remedy)

    def _waiting_lines(self, skip: str) -> list[str]:
        lines: list[str] = []
        usual, self.link.on_unasked = self.link.on_unasked, lines.append
        try:
            self.link.discard()
        finally:
            self.link.on_unasked = usual
        return [line for line in lines if not re.fullmatch(skip, line)]

    def _listen(self, skip: str | None, extra_time: float, remedy: str) -> str:
        try:
            return self.link.read(extra_time, skip=skip)
        except LinkError as error:
            if "no reply to" in str(error):
                waited = self.link.timeout + extra_time
                raise self.link.fault(f"it sent nothing in {waited:g} s. {remedy}. Check the cable too") from None
            raise LinkError(str(error).replace("`` was answered by", "it sent"), self.link.name) from None

    def check_length(self, line: str) -> None:
        """A line that has lost a character may still fit its layout."""
        if self.configured.length not in (None, len(line)):
            raise self.link.fault(
                f"it sent {line!r}, which has {len(line)} characters, and `options.length` is {self.configured.length}."
                " Check the cable, or correct that key: it does not count the line ending"
            )

    def not_understood(self, line: str, key: str) -> InstrumentError:
        """The error for a line that fits no layout, with one that would fit it."""
        data = line.encode("latin-1", "replace")
        remedy = diagnosis.framing_cause(data.translate(None, b"\x02\x03\x06"))
        if not remedy and line.strip() == self.configured.request:
            remedy = "That is the echo of the request: add it to `options.ignore`"
        elif not remedy and (layout := likely_layout(line)):
            remedy = (
                f"If that is a good reading, write `options.{key}` as {layout!r}. Otherwise add it to the key that"
                " says what it is, or to `options.ignore`"
            )
        remedy = remedy or "Look it up in the manual. It may be refusing `options.request`, or its line ending"
        return self.link.fault(f"it sent {diagnosis.shown(data)}, which fits no layout of its `options`. {remedy}")
