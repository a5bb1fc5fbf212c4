"""A balance of any make, whose request and lines the station describes."""

from typing import Literal, Self

from pydantic import model_validator

from drivers.balance.balance import OVERLOAD, POLL_INTERVAL, Display, PolledBalance
from drivers.described.line_format import Layouts, fields_of
from drivers.described.lines import Command, DescribedLines, LineOptions, require_value
from instrlab.core.errors import InstrumentError
from instrlab.core.quantities import convert
from instrlab.core.reading import Flag, Reading
from instrlab.core.run import Prompt

_ALIKE = 3
"""Readings in a row that show a balance to be stable, where it does not say so."""
_ZERO_DIGITS = 50


class BalanceOptions(PolledBalance.Options, LineOptions):
    stable: Layouts = ()
    unstable: Layouts = ()
    overload: Layouts = ()
    stability: Literal["marked", "only stable lines", "repeated"] = "marked"
    zero: Command = ""

    @model_validator(mode="after")
    def _lines_can_be_told_apart(self) -> Self:
        require_value("stable", self.stable)
        if self.stability == "marked" and not self.unstable:
            raise ValueError(
                "give `unstable`, the layout of an unstable line. If its lines do not tell, set stability ="
                ' "only stable lines" where the balance sends no others, or "repeated" to wait for three alike'
            )
        if self.stability == "repeated" and self.prints:
            raise ValueError('it prints single lines, so set it to print when stable: stability = "only stable lines"')
        if self.readability is None and not all("{unit}" in layout for layout in self.stable):
            raise ValueError("give `readability`: in a line without {unit}, only the decimals show a change of unit")
        return self


class DescribedBalance(DescribedLines, PolledBalance):
    model = "described balance"

    class Options(BalanceOptions):
        pass

    def hear(self) -> None:
        self._shown()

    def display(self) -> Display:
        shown = self._shown()
        for _ in range(_ALIKE - 1 if self.configured.stability == "repeated" else 0):
            if shown.flag:
                break
            self.wait(POLL_INTERVAL)
            earlier, shown = shown, self._shown()
            if not shown.flag and shown != earlier:
                return shown._replace(flag=Flag.UNSTABLE)
        return shown

    def _shown(self) -> Display:
        options = self.configured
        line = self.fresh_line(options.stable_within if options.stability == "only stable lines" else 0.0)
        if fields_of(options.overload, line):
            return OVERLOAD._replace(complaint=f"overload or underload (`{line.strip()}`)")
        unstable = fields_of(options.unstable, line)
        fields = unstable or fields_of(options.stable, line)
        if fields is None:
            raise self.not_understood(line, "stable")
        if "E" in fields.digits.upper():
            return Display(flag=Flag.INVALID, complaint=f"it sends `{line.strip()}`, which is not a weight reading")
        unit = options.unit
        if fields.unit is not None and fields.unit.lower() != (options.unit_shown or unit).lower():
            unit = fields.unit
        if unstable:
            return Display(fields.digits, unit, Flag.UNSTABLE)
        self.check_length(line)
        last_digit = convert(10.0 ** -len(fields.digits.partition(".")[2]), options.unit, "kg")
        if fields.unit is None and last_digit < 0.101 * options.readability:
            finer = f"it shows {fields.digits}, with more digits than `options.readability`. Check its unit"
            return Display(fields.digits, unit, Flag.INVALID, finer)
        return Display(fields.digits, unit)

    def check_reading(self) -> Reading[float] | str:
        self.initialise()
        reading = self.weigh()
        if reading.flags & Flag.UNSTABLE:
            # A layout of unstable lines that fits the stable ones too looks just like this.
            hint = ". If its display is stable, `options.unstable` fits its stable lines too: correct that key"
            return reading._replace(flags=Flag.INVALID, complaint=reading.complaint + hint)
        if reading.flags & Flag.OVERLOAD:
            return reading._replace(complaint=f"{reading.complaint}, so `options.stable` was not tried: load the pan")
        return reading

    def zero(self) -> None:
        if self.configured.zero and not self.configured.prints:
            self.weigh().good("It cannot be zeroed until that is fixed.")
            self.write(self.configured.zero)
        elif self._run is not None:
            details = {"name": self.link.name, "zero": True}
            self._run.ask(Prompt(f"Press the zero key of {self.link.name}.", action="at instrument", details=details))
        else:
            raise InstrumentError(f"{self.link.label} cannot be zeroed: give the command as `options.zero`.")
        # Not every balance acknowledges it, so the next stable reading has to show that it was done.
        self.wait(1.0)
        self.weigh().good("It cannot be zeroed until that is fixed.")
        digits = self.display().digits
        if not digits or abs(int(digits.replace(".", ""))) > _ZERO_DIGITS:
            raise InstrumentError(f"{self.link.label} shows `{digits}` after it was zeroed. Check what is on the pan.")
